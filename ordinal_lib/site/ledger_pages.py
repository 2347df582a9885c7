"""The scoreboard, the full ledger and the discrepancies, from the notebooks' records."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from functools import cache
from html import escape
from pathlib import Path

from .. import notebooks
from ..ledger.checking import badge, citations, tally
from ..ledger.entries import (
    FIRST_HAND,
    SECOND_HAND,
    SOURCES,
    Entry,
    Gap,
    confirmations,
    known_gaps,
    published_entries,
)
from ..ledger.verdicts import VERDICTS, Record, shown
from ..ledger.verification import collect_records, summary
from ..paths import chapters, place_in_book
from .markup import as_text, markdown_table

_HANDS = {
    "First-hand: read from the source itself": [name for name in SOURCES if name != SECOND_HAND],
    "Second-hand: as others report them": [SECOND_HAND],
}
_entries = cache(published_entries)


@cache
def book_records(book: Path) -> list[Record]:
    return collect_records(
        {name: notebooks.read(book / place_in_book(name)) for name in chapters()}
    )


def grouped(records: Iterable[Record], key: Callable[[Record], str]) -> dict[str, list[Record]]:
    groups = defaultdict(list)
    for record in records:
        groups[key(record)].append(record)
    # Padding the numbers puts Table 9 before Table 10.
    order = sorted(groups, key=lambda text: re.sub(r"\d+", lambda n: n[0].zfill(4), text))
    return {name: groups[name] for name in order}


def _sections(book: Path, source: str) -> dict[str, list[Record]]:
    """A source's records by locator, or Agresti's first-hand ones by document."""
    own = (record for record in book_records(book) if record.source == source)
    return grouped(own, lambda r: _entries()[r.id].work if source == FIRST_HAND else r.locator)


def _label(source: str, section: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", f"{source} {section}".lower()).strip("-")


def _bar(source: str, records: list[Record]) -> str:
    counts, left, pieces = Counter(record.verdict for record in records), 0.0, []
    for verdict in filter(counts.get, VERDICTS):
        width = 100 * counts[verdict] / len(records)
        pieces.append(f'<rect class="verdict-{verdict}" x="{left}%" width="{width}%" height="28"/>')
        left += width
    key = ", ".join(f"{counts[v]:,} {badge(v)}" for v in filter(counts.get, VERDICTS))
    return (
        f'<div class="verdict-bar"><strong>{SOURCES[source]}</strong>, {len(records):,} numbers'
        f'<svg role="img" aria-label="{SOURCES[source]}: {tally(records)}" width="100%" '
        f'height="28">{"".join(pieces)}</svg>{key}</div>'
    )


def scoreboard(book: Path) -> str:
    records, blocks = book_records(book), []
    for hand, sources in _HANDS.items():
        blocks.append(f'<p class="verdict-hand">{hand}</p>')
        blocks += [_bar(name, [r for r in records if r.source == name]) for name in sources]
    blocks.append(
        f"In all, {summary(records)}. A first-hand value confirms {len(_confirmed())} of the "
        "second-hand ones; each counts once under either heading."
    )
    blocks += [
        "## Find a number",
        "Choose a document, table or section to see each printed value beside ours. "
        "There, each verdict links to the cell that computed it.",
    ]
    for source, title in SOURCES.items():
        rows = [
            [f"[{as_text(section)}](#{_label(source, section)})", tally(group)]
            for section, group in _sections(book, source).items()
        ]
        blocks += [f"### {title}", markdown_table(["Where", "Verdicts"], rows)]
    return "\n\n".join(blocks)


@cache
def _confirmed() -> dict[str, Entry]:
    return {old: _entries()[new] for old, new in confirmations().items() if new in _entries()}


def cell_address(record: Record) -> str:
    return f"{place_in_book(record.chapter).removesuffix('.ipynb')}.html#{record.anchor}"


def _rows_name_documents(records: list[Record]) -> bool:
    """The rows of a table from several of Agresti's documents name their own."""
    return len({record.document for record in records}) > 1


def _table(records: list[Record]) -> str:
    rows, heading, named = [], "", _rows_name_documents(records)
    for record in records:
        entry, detail = _entries()[record.id], record.detail
        if entry.model and heading != (heading := f"{entry.dataset}: {entry.model}".lstrip(": ")):
            rows.append(f'<tr><th colspan="4">{escape(heading)}</th></tr>')
        quantity = escape(entry.quantity)
        if entry.document:
            place = f"{entry.work}, {entry.locator}" if named else entry.locator
            quantity += f" <small>({escape(place)})</small>"
        if first := _confirmed().get(entry.id):
            quantity += f" <small>(confirmed first-hand: {escape(first.citation[:-1])})</small>"
        link = f'<a href="{cell_address(record)}">{badge(record.verdict)}</a>'
        rows.append(
            f'<tr title="{escape(record.id)}"><td>{quantity}</td><td>{escape(record.published)}'
            f"</td><td>{shown(record.computed, record.published)}</td>"
            f"<td>{link} <small>{escape(detail)}</small></td></tr>"
        )
    header = "<tr><th>quantity</th><th>printed</th><th>ours</th><th>verdict and cell</th></tr>"
    return (
        f'<div class="ordinal-check"><table><thead>{header}</thead>'
        f"<tbody>{''.join(rows)}</tbody></table></div>"
    )


def every_number(book: Path) -> str:
    blocks = []
    for source, title in SOURCES.items():
        blocks.append(f"## {title}")
        for section, group in _sections(book, source).items():
            own = [_entries()[record.id] for record in group]
            notes = [entry.citation for entry in own if source == SECOND_HAND]
            notes += [_note(entry, own) for entry in own if entry.note]
            blocks += [f"({_label(source, section)})=\n### {as_text(section)}", _table(group)]
            blocks.append(f"<p><small>{escape(' '.join(dict.fromkeys(notes)))}</small></p>")
    return "\n\n".join(blocks)


def _note(entry: Entry, neighbours: list[Entry]) -> str:
    """An entry's note as a sentence, led by its quantity if it concerns that one alone."""
    alone = len(neighbours) > 1 and sum(other.note == entry.note for other in neighbours) == 1
    text = f"{entry.quantity}: {entry.note}" if alone else entry.note
    return text[0].upper() + text[1:].rstrip(".") + "."


def discrepancies(book: Path) -> str:
    """Gaps of one title have one cause, and so one section, whichever notebooks meet them."""
    causes: dict[str, list[Gap]] = defaultdict(list)
    for gap in sorted(known_gaps(), key=lambda gap: list(chapters()).index(gap.chapter)):
        causes[gap.title].append(gap)
    blocks = []
    for minor, heading in {False: "Gaps that matter", True: "Small gaps"}.items():
        blocks.append(f"## {heading}")
        for title, gaps in causes.items():
            if all(gap.minor for gap in gaps) == minor:
                blocks += [f"### {title}", *_one_cause(book, gaps)]
    return "\n\n".join(blocks)


def _one_cause(book: Path, gaps: list[Gap]) -> list[str]:
    own = [record for record in book_records(book) if any(record.id in gap.ours for gap in gaps)]
    named = _rows_name_documents(own)
    uncited = [_entries()[record.id] for record in own if not (named and record.document)]
    places = as_text(" ".join(citations(uncited)))
    links = "; ".join(dict.fromkeys(f"[]({place_in_book(gap.chapter)})" for gap in gaps))
    blocks = [*dict.fromkeys(gap.reason.strip() for gap in gaps), f"{places} See: {links}".strip()]
    if len(own) > 6:
        summary_line = f"<summary>{len(own)} numbers</summary>"
        return [*blocks, f"<details>{summary_line}{_table(own)}</details>"]
    return [*blocks, _table(own)] if own else blocks
