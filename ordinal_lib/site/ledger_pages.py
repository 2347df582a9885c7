"""The scoreboard, the full ledger and the discrepancies, from the chapters' records."""

import re
from collections import Counter, defaultdict
from functools import cache
from html import escape
from pathlib import Path

from .. import notebooks
from ..ledger.checking import badge, tally
from ..ledger.entries import SECOND_HAND, SOURCES, Entry, known_gaps, published_entries
from ..ledger.verdicts import VERDICTS, Record, shown
from ..ledger.verification import collect_records, summary
from ..paths import chapters

_HANDS = {
    "First-hand: read from the source itself": [name for name in SOURCES if name != SECOND_HAND],
    "Second-hand: as others report them": [SECOND_HAND],
}


@cache
def _records(book: Path) -> list[Record]:
    return collect_records({name: notebooks.read(book / f"{name}.ipynb") for name in chapters()})


def _by_locator(book: Path, source: str) -> dict[str, list[Record]]:
    groups = defaultdict(list)
    for record in _records(book):
        if record.source == source:
            groups[record.locator].append(record)
    # Padding the numbers puts Table 9 before Table 10.
    order = sorted(groups, key=lambda text: re.sub(r"\d+", lambda n: n[0].zfill(3), text))
    return {locator: groups[locator] for locator in order}


def _label(source: str, locator: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", f"{source} {locator}".lower()).strip("-")


def _bar(source: str, records: list[Record]) -> str:
    counts, left, pieces = Counter(record.verdict for record in records), 0.0, []
    for verdict in filter(counts.get, VERDICTS):
        width = 100 * counts[verdict] / len(records)
        pieces.append(f'<rect class="verdict-{verdict}" x="{left}%" width="{width}%" height="28"/>')
        left += width
    key = ", ".join(f"{counts[v]} {badge(v)}" for v in filter(counts.get, VERDICTS))
    return (
        f'<div class="verdict-bar"><strong>{SOURCES[source]}</strong>, {len(records)} numbers'
        f'<svg role="img" aria-label="{SOURCES[source]}: {tally(records)}" width="100%" '
        f'height="28">{"".join(pieces)}</svg>{key}</div>'
    )


def scoreboard(book: Path) -> str:
    records, blocks = _records(book), []
    for hand, sources in _HANDS.items():
        blocks.append(f'<p class="verdict-hand">{hand}</p>')
        blocks += [_bar(name, [r for r in records if r.source == name]) for name in sources]
    blocks += [f"In all, {summary(records)}.", "## Find a number"]
    blocks.append(
        "Choose a table or section to see each printed value beside ours. "
        "There, each verdict links to the cell that computed it."
    )
    for source, title in SOURCES.items():
        blocks.append(f"### {title}, {'second' if source == SECOND_HAND else 'first'}-hand")
        rows = [
            f"| [{locator}](#{_label(source, locator)}) | {tally(group)} |"
            for locator, group in _by_locator(book, source).items()
        ]
        blocks.append("\n".join(["| Where | Verdicts |", "|---|---|", *rows]))
    return "\n\n".join(blocks)


def _table(records: list[Record], entries: dict[str, Entry]) -> str:
    rows, model = [], ""
    for record in records:
        entry = entries[record.id]
        if entry.model != model:
            model = entry.model
            rows.append(f'<tr><th colspan="4">{escape(f"{entry.dataset}: {model}")}</th></tr>')
        link = f'<a href="{record.chapter}.html#{record.anchor}">{badge(record.verdict)}</a>'
        rows.append(
            f'<tr title="{escape(record.id)}"><td>{escape(entry.quantity)}</td>'
            f"<td>{record.published}</td><td>{shown(record.computed, record.published)}</td>"
            f"<td>{link} <small>{record.detail}</small></td></tr>"
        )
    header = "<tr><th>quantity</th><th>printed</th><th>ours</th><th>verdict and cell</th></tr>"
    return (
        f'<div class="ordinal-check"><table><thead>{header}</thead>'
        f"<tbody>{''.join(rows)}</tbody></table></div>"
    )


def every_number(book: Path) -> str:
    entries, blocks = published_entries(), []
    for source, title in SOURCES.items():
        blocks.append(f"## {title}")
        for locator, group in _by_locator(book, source).items():
            own = [entries[record.id] for record in group]
            notes = [entry.citation for entry in own if source == SECOND_HAND]
            notes += [_note(entry, own) for entry in own if entry.note]
            blocks += [f"({_label(source, locator)})=\n### {locator}", _table(group, entries)]
            blocks.append(f"<p><small>{escape(' '.join(dict.fromkeys(notes)))}</small></p>")
    return "\n\n".join(blocks)


def _note(entry: Entry, neighbours: list[Entry]) -> str:
    """An entry's note as a sentence, led by its quantity if it concerns that one alone."""
    alone = len(neighbours) > 1 and sum(other.note == entry.note for other in neighbours) == 1
    text = f"{entry.quantity}: {entry.note}" if alone else entry.note
    return text[0].upper() + text[1:].rstrip(".") + "."


def discrepancies(book: Path) -> str:
    entries, records, blocks = published_entries(), _records(book), []
    for gap in sorted(known_gaps(), key=lambda gap: list(chapters()).index(gap.chapter)):
        own = [record for record in records if record.id in gap.ours]
        places = dict.fromkeys(entries[record.id].citation for record in own)
        blocks += [f"## {gap.title}", gap.reason.strip()]
        blocks.append(f"{' '.join(places)} Chapter: []({gap.chapter}.ipynb)".strip())
        if own:
            blocks.append(_table(own, entries))
    return "\n\n".join(blocks)
