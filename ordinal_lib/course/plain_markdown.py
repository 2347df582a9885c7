"""The book's markup as Markdown that plain JupyterLab shows."""

import json
import re
from functools import cache
from pathlib import Path

from ..paths import book_folder, chapters

_CITATION = re.compile(r"\{cite:([tp])\}`([^`]+)`")
_ADMONITION = re.compile(r"^(:::|```+)\{(note|warning|tip)\}(.*?)\n\1$", re.M | re.S)
_PAGE_LINK = re.compile(r"\[([^\[\]]*)\]\(([\w./-]+\.(?:md|ipynb))(#[\w-]+)?\)")
_FIELD = re.compile(r"(\w+)\s*=\s*(\{(?:[^{}]|\{[^{}]*\})*\}|\w+)")


@cache
def _bibliography() -> dict[str, dict[str, str]]:
    """The fields of each entry, as plain text."""
    text = (book_folder() / "references.bib").read_text(encoding="utf-8")
    return {
        key: {
            name.lower(): " ".join(re.sub(r"[{}\\]", "", value).replace("--", "–").split())
            for name, value in _FIELD.findall(fields)
        }
        for key, fields in re.findall(r"@\w+\{([^,]+),(.*?)\n\}", text, re.S)
    }


def plain_markdown(source: str) -> str:
    """Citations, links and notes in the forms that need no Sphinx."""
    text = _CITATION.sub(_citation, source.strip())
    return _ADMONITION.sub(_quotation, _PAGE_LINK.sub(_link, text))


def references(source: str) -> list[str]:
    """A line for each work that the text cites."""
    cited = (entry for _, keys in _CITATION.findall(source) for entry in _entries(keys))
    return sorted(set(map(_reference, cited)))


def _link(match: re.Match[str]) -> str:
    words, page, anchor = match.groups("")
    if page.endswith(".ipynb"):
        return f"[{words or title_of(page)}]({page}{anchor})"
    title = title_of(page)
    if Path(page).stem == "glossary":
        return f"[{words or title}]({page.removesuffix('.md')}.ipynb)"
    # The other pages are not copied, so the student is told where to find them.
    if words.casefold() in ("", title.casefold()):
        return f"*{words or title}* (a page of the book)"
    return f"{words} (the book's page *{title}*)"


def _citation(match: re.Match[str]) -> str:
    works = [(_names(entry), entry["year"]) for entry in _entries(match[2])]
    if match[1] == "t":
        return ", ".join(f"{names} ({year})" for names, year in works)
    return "(" + "; ".join(f"{names}, {year}" for names, year in works) + ")"


def _quotation(match: re.Match[str]) -> str:
    # On one line, or the ">" that starts each line would become part of the formula.
    body = re.sub(r"\$[^$]+\$", lambda math: math[0].replace("\n", " "), match[3].strip())
    lines = f"**{match[2].title()}.** {body}".splitlines()
    return "\n".join(f"> {line}".rstrip() for line in lines)


@cache
def title_of(link: str) -> str:
    """The first heading of one of the book's pages."""
    page = Path(link)
    path = chapters().get(page.stem) if page.suffix == ".ipynb" else book_folder() / page.name
    if path is None or not path.is_file():
        raise ValueError(f"The book links to {link}, but has no such page. Correct the link.")
    text = path.read_text(encoding="utf-8")
    if page.suffix == ".ipynb":
        text = "".join(json.loads(text)["cells"][0]["source"])
    return re.findall(r"^# (.*)", text, re.M)[0]


def _entries(citation: str) -> list[dict[str, str]]:
    keys = [key.strip() for key in citation.split(",")]
    if unknown := set(keys) - _bibliography().keys():
        raise ValueError(f"The book cites {min(unknown)!r}. Add it to references.bib.")
    return [_bibliography()[key] for key in keys]


def _names(entry: dict[str, str]) -> str:
    surnames = [author.partition(",")[0] for author in entry["author"].split(" and ")]
    return f"{surnames[0]} et al." if len(surnames) > 2 else " and ".join(surnames)


def _reference(entry: dict[str, str]) -> str:
    fields = ("journal", "booktitle", "volume", "pages", "publisher", "howpublished")
    where = ", ".join(entry[field] for field in fields if field in entry)
    return f"- {_names(entry)} ({entry['year']}). *{entry['title']}*. {where}".rstrip(". ") + "."
