"""From a page of Agresti's, or a table of his books, to the example that redoes it."""

import re
from collections import defaultdict
from functools import cache
from html import escape
from pathlib import Path

from .. import notebooks
from ..catalogue import catalogue_entries
from ..ledger.checking import RECORDS_KEY
from ..ledger.entries import documents, published_entries
from ..ledger.verdicts import Record
from ..paths import chapters, is_example, place_in_book
from .ledger_pages import book_records, cell_address, grouped
from .markup import as_text, markdown_table

_NO_NUMBERS = "We have no printed result to check."
_BOOKS = {
    "OrdCDA": "Analysis of Ordinal Categorical Data",
    "CDA": "Categorical Data Analysis",
    "ICDA": "An Introduction to Categorical Data Analysis",
}


@cache
def _section_titles(book: Path, name: str) -> dict[str, str]:
    """For each id that a notebook checks, the heading above the check."""
    titles: dict[str, str] = {}
    heading = ""
    for cell in notebooks.read(book / place_in_book(name)).cells:
        if cell.cell_type == "markdown":
            heading = [heading, *re.findall(r"^##? (.*)", cell.source, re.M)][-1]
        for output in cell.get("outputs", []):
            titles |= {r["id"]: heading for r in output.get("metadata", {}).get(RECORDS_KEY, [])}
    return titles


def _links(book: Path, records: list[Record]) -> str:
    """Each notebook, and a link for each of its sections to the first of these checks there."""
    links: dict[str, dict[str, str]] = defaultdict(dict)
    for record in records:
        title = _section_titles(book, record.chapter).get(record.id, record.chapter)
        link = f'<a href="{cell_address(record)}">{as_text(escape(title, quote=False))}</a>'
        links[record.chapter].setdefault(title, link)
    return "; <br>".join(
        f"{', '.join(sections.values())} (in []({place_in_book(name)}))"
        for name, sections in links.items()
    )


def _page(record: Record) -> str:
    """The locator without its asides, such as "(data: Table I)"."""
    return re.sub(r" *\(.*", "", record.locator) or record.locator


def source_index(book: Path) -> str:
    entries, records = published_entries(), book_records(book)
    examples = [record for record in records if is_example(chapters()[record.chapter])]
    by_data = grouped(examples, lambda record: entries[record.id].dataset)
    blocks = []
    for short, title in _BOOKS.items():
        places = defaultdict(list)
        for name, entry in catalogue_entries().items():
            for place in re.findall(
                rf"\b{short} (\d\w\w ed\.[^;]*?)(?: credits [^;]*)?(?:;|$)", entry["credit"]
            ):
                places[place].append(name)
        order = sorted(places, key=lambda text: [int(n) for n in re.findall(r"\d+", text)])
        rows = [
            [as_text(place), f"`{name}`", _links(book, by_data.get(name, [])) or _NO_NUMBERS]
            for place in order
            for name in places[place]
        ]
        blocks += [f"## *{title}*", markdown_table(["Place", "Data set", "Examples"], rows)]
    blocks.append("## Papers, notes and supplements")
    by_document = grouped((r for r in records if r.document), lambda r: entries[r.id].work)
    for name, own in by_document.items():
        pages: dict[str, list[str]] = defaultdict(list)  # pages with the same examples share a row
        for page, group in grouped(own, _page).items():
            pages[_links(book, group)].append(as_text(page))
        key = own[0].document
        blocks += [
            f"### {as_text(name)}",
            f"{{cite:t}}`{key}`; on his site as `{documents()[key]['path']}`.",
            markdown_table(["Where", "Example"], [["; ".join(at), to] for to, at in pages.items()]),
        ]
    return "\n\n".join(blocks)
