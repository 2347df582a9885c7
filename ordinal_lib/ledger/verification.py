"""Gathering the chapters' checks into one report on the whole ledger."""

from collections import Counter
from dataclasses import replace

from nbformat import NotebookNode

from .. import notebooks
from ..paths import chapters as all_chapters
from .checking import RECORDS_KEY, CheckFailed
from .entries import published_entries
from .verdicts import VERDICTS, Record, shown


def collect_records(chapters: dict[str, NotebookNode]) -> list[Record]:
    """One record for each ledger entry of these chapters; one never computed is a fail."""
    found: dict[tuple[str, str], Record] = {}
    for name, notebook in chapters.items():
        for output in notebooks.outputs(notebook):
            for fields in output.get("metadata", {}).get(RECORDS_KEY, []):
                # If a chapter checks a number twice, a pass must not hide a fail.
                if (name, fields["id"]) not in found or fields["verdict"] == "fail":
                    found[name, fields["id"]] = Record(**fields)
    # An entry whose chapter is missing or misspelt belongs to every report, or none would fail.
    elsewhere = all_chapters().keys() - chapters.keys()
    entries = published_entries()
    own = [
        found.get((entry.chapter, entry.id))
        or Record.of(entry, None, "fail", "its chapter did not compute it")
        for entry in entries.values()
        if entry.chapter not in elsewhere
    ]
    # A chapter's headline numbers have their home in the worked examples, which may not have run.
    headlines = {
        id_: replace(record, chapter=name)
        for (name, id_), record in sorted(found.items(), key=lambda item: item[1].verdict == "fail")
        if id_ in entries and entries[id_].chapter in elsewhere
    }
    return own + list(headlines.values())


def problems(chapters: dict[str, NotebookNode], records: list[Record]) -> list[str]:
    """A line for each failed number and each exception. All is well if there are none."""
    failed = [record for record in records if record.verdict == "fail"]
    lines = [
        f"FAIL {record.id} ({record.chapter}): printed {record.published}, "
        f"ours {shown(record.computed, record.published)}  {record.detail}".rstrip()
        for record in failed
    ]
    named = {record.id for record in failed}
    for name, notebook in chapters.items():
        for error in notebooks.errors(notebook):
            ids = set(error.rpartition(": ")[2].split(", "))
            if not (error.startswith(CheckFailed.__name__) and ids <= named):
                lines.append(f"ERROR in {name}: {error}")
    return lines


def summary(records: list[Record]) -> str:
    counts = Counter(record.verdict for record in records)
    tallies = ", ".join(f"{counts[verdict]} {verdict}" for verdict in VERDICTS)
    return f"{len(records)} published numbers: {tallies}"
