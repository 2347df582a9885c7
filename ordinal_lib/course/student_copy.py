"""A chapter as a notebook for plain JupyterLab: no book markup and no solutions."""

import json
import re
from pathlib import Path
from typing import Any

from ..paths import book_folder

Cell = dict[str, Any]
Bibliography = dict[str, dict[str, str]]
_CITATION = re.compile(r"\{cite:([tp])\}`([^`]+)`")
_FIELD = re.compile(r"(\w+)\s*=\s*(\{(?:[^{}]|\{[^{}]*\})*\}|\w+)")


def read_bibliography() -> Bibliography:
    """The fields of each entry, as plain text."""
    text = (book_folder() / "references.bib").read_text(encoding="utf-8")
    return {
        key: {
            name.lower(): " ".join(re.sub(r"[{}\\]", "", value).replace("--", "–").split())
            for name, value in _FIELD.findall(fields)
        }
        for key, fields in re.findall(r"@\w+\{([^,]+),(.*?)\n\}", text, re.S)
    }


def student_copy(chapter: Path, following: Path | None, bibliography: Bibliography) -> str:
    """The text of the notebook, with its outputs cleared for the student to make."""
    notebook = json.loads(chapter.read_text(encoding="utf-8"))
    cells: list[Cell] = []
    cited: set[str] = set()
    exercises, in_solution = 0, False
    for cell in notebook["cells"]:
        source = "".join(cell["source"])
        if source.startswith((":::{solution-start}", ":::{solution-end}")):
            in_solution = source.startswith(":::{solution-start}")
        elif in_solution:
            continue
        elif cell["cell_type"] == "code":
            cells.append(_code(source, folded="hide-input" in cell["metadata"].get("tags", [])))
        else:
            cited.update(key for _, keys in _CITATION.findall(source) for key in _keys(keys))
            text = _plain_markdown(source, bibliography)
            if task := re.fullmatch(r":::+\{exercise\} *(.*)\n(?::\w+:.*\n)*((?s:.*))\n:::+", text):
                exercises += 1
                heading = f"### Exercise {exercises}. {task[1]}"
                cells += [_markdown(f"{heading}\n\n{task[2].strip()}"), _code("")]
            else:
                cells.append(_markdown(text))
    if cited:
        references = sorted(_reference(bibliography[key]) for key in cited)
        cells.append(_markdown("\n".join(["## References\n", *references])))
    if following:  # a folder lists the chapters by name, and not in their order
        cells.append(_markdown(f"Next chapter: [{_title(following.name)}]({following.name})"))
    notebook["cells"] = [cell | {"id": f"cell-{k}"} for k, cell in enumerate(cells)]
    return json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"


def _markdown(source: str) -> Cell:
    return {"cell_type": "markdown", "metadata": {}, "source": source}


def _code(source: str, folded: bool = False) -> Cell:
    metadata = {"jupyter": {"source_hidden": True}} if folded else {}
    blank: Cell = {"execution_count": None, "outputs": []}
    return {"cell_type": "code", "metadata": metadata, "source": source} | blank


def _plain_markdown(source: str, bibliography: Bibliography) -> str:
    def citation(match: re.Match[str]) -> str:
        works = [(_names(bibliography[key]), bibliography[key]["year"]) for key in _keys(match[2])]
        if match[1] == "t":
            return ", ".join(f"{names} ({year})" for names, year in works)
        return "(" + "; ".join(f"{names}, {year}" for names, year in works) + ")"

    text = _CITATION.sub(citation, source.strip())
    text = re.sub(r"\[\]\((\w+\.\w+)\)", lambda link: f"[{_title(link[1])}]({link[1]})", text)
    # The book's other pages are not copied, so a link to one keeps only its words.
    text = re.sub(r"\[([^\[\]]+)\]\([\w/-]+\.md(#[\w-]+)?\)", r"\1", text)
    return re.sub(r"^:::\{(note|warning|tip)\}(.*?)\n:::$", _quotation, text, flags=re.M | re.S)


def _quotation(match: re.Match[str]) -> str:
    # On one line, or the ">" that starts each line would become part of the formula.
    body = re.sub(r"\$[^$]+\$", lambda math: math[0].replace("\n", " "), match[2].strip())
    lines = f"**{match[1].title()}.** {body}".splitlines()
    return "\n".join(f"> {line}".rstrip() for line in lines)


def _title(name: str) -> str:
    """The first heading of one of the book's pages."""
    text = (book_folder() / name).read_text(encoding="utf-8")
    if name.endswith(".ipynb"):
        text = "".join(json.loads(text)["cells"][0]["source"])
    return re.findall(r"^# (.*)", text, re.M)[0]


def _keys(text: str) -> list[str]:
    return [key.strip() for key in text.split(",")]


def _names(entry: dict[str, str]) -> str:
    surnames = [author.partition(",")[0] for author in entry["author"].split(" and ")]
    return f"{surnames[0]} et al." if len(surnames) > 2 else " and ".join(surnames)


def _reference(entry: dict[str, str]) -> str:
    fields = ("journal", "booktitle", "volume", "pages", "publisher", "howpublished")
    where = ", ".join(entry[field] for field in fields if field in entry)
    return f"- {_names(entry)} ({entry['year']}). *{entry['title']}*. {where}".rstrip(". ") + "."
