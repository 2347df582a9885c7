"""The ledger: every printed number that the book recomputes, and the known gaps."""

import csv
import tomllib
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import pandas as pd

from ..paths import data_folder

SOURCES = {
    "trend_lecture": "Lecture on trend tests (2005)",
    "li_shepherd_2010": "Li and Shepherd (2010)",
    "liu_2020": "Liu et al. (2020)",
    "agresti_first_hand": "Agresti, first-hand",
    "agresti": "Agresti, second-hand",
}
FIRST_HAND = "agresti_first_hand"
SECOND_HAND = "agresti"
R_REFERENCE = "r_reference"


@dataclass(frozen=True)
class Gap:
    """A known difference from print, or a setting left open there, with our values pinned by id."""

    chapter: str
    title: str
    reason: str
    ours: dict[str, str] = field(default_factory=dict)
    minor: bool = False  # too small to change what a reader would conclude


@dataclass(frozen=True)
class Entry:
    """One number to check. `published` is text, because its last digit sets the tolerance."""

    id: str
    source: str
    quantity: str
    published: str
    chapter: str = ""
    locator: str = ""
    dataset: str = ""
    model: str = ""
    kind: str = "exact"
    replicates: str = ""
    reported_by: str = ""
    note: str = ""
    document: str = ""  # which of Agresti's, for a first-hand value
    pasted: str = ""  # "yes" for software's output, printed beyond its optimiser's accuracy
    gap: Gap | None = None
    optional: str = ""  # "yes" if its data set does not come with the book
    released: str = ""  # ours under a setting since given up, which students' copies still check

    @property
    def citation(self) -> str:
        """Where the value comes from, in words."""
        if self.source == R_REFERENCE:
            return f"Reference values computed in R ({self.reported_by}), not published."
        if self.source == SECOND_HAND:
            return f"Agresti, {self.locator}; second-hand, from {self.reported_by}."
        return f"{self.work}, {self.locator}."

    @property
    def work(self) -> str:
        """The name of the document that prints the value."""
        return documents()[self.document]["name"] if self.document else SOURCES[self.source]


def documents() -> dict[str, dict[str, str]]:
    """The `name` of each of Agresti's documents and its `path` on his site, by citation key."""
    return {row["document"]: row for row in _rows(data_folder() / "ledger" / "documents.csv")}


def confirmations() -> dict[str, str]:
    """For a second-hand id, the first-hand id of the same quantity."""
    rows = _rows(data_folder() / "ledger" / "confirmed.csv")
    return {row["second_hand"]: row["first_hand"] for row in rows}


def known_gaps() -> list[Gap]:
    return [
        Gap(chapter=path.stem, **gap)
        for path in sorted((data_folder() / "ledger" / "gaps").glob("*.toml"))
        for gap in tomllib.loads(path.read_text(encoding="utf-8"))["gap"]
    ]


def published_entries() -> dict[str, Entry]:
    """The published numbers by id, in the order of their files."""
    gaps = {id_: gap for gap in known_gaps() for id_ in gap.ours}
    return {
        row["id"]: Entry(source=source, gap=gaps.get(row["id"]), **row)
        for source in SOURCES
        for row in _source_rows(source)
    }


def _source_rows(source: str) -> list[dict[str, str]]:
    """A source has one file, or a folder with a file for each notebook."""
    folder = data_folder() / "ledger" / source
    if not folder.is_dir():
        return _rows(folder.with_suffix(".csv"))
    files = sorted(folder.glob("*.csv"))
    return [row | {"chapter": path.stem} for path in files for row in _rows(path)]


def published_numbers() -> pd.DataFrame:
    """The ledger: every number that the book takes from print, indexed by its id.

    Returns
    -------
    DataFrame
        With the ``source``, the ``locator`` within it, the ``chapter`` that recomputes the
        number, the ``quantity``, and the ``published`` value as text, exactly as printed.
        For a value read from one of Agresti's own documents, ``source`` is
        ``agresti_first_hand`` and ``document`` says which; ``agresti`` marks a second-hand one.

    Examples
    --------
    >>> ol.published_numbers().loc["lecture/pearson-x2", "published"]
    '12.082'
    """
    columns = ["id", "source", "locator", "chapter", "quantity", "published", "document"]
    return pd.DataFrame(map(vars, published_entries().values()), columns=columns).set_index("id")


def r_entries() -> dict[str, Entry]:
    """R's value for each quantity in the Agresti examples, whether printed or not."""
    return {
        row["id"]: Entry(
            row["id"],
            R_REFERENCE,
            row["quantity"],
            row["value"],
            dataset=row["dataset"],
            model=row["model"],
            reported_by=row["r_function"],
        )
        for row in _rows(data_folder() / "ledger" / f"{R_REFERENCE}.csv")
    }


def consecutive(entries: dict[str, Entry], first: str, count: int) -> list[Entry]:
    """`count` entries in file order, starting at the id `first`."""
    if first not in entries:
        raise ValueError(f"The ledger has no id {first!r}; its ids are in data/ledger/.")
    start = list(entries).index(first)
    run = list(entries.values())[start : start + count]
    if not run or len(run) < count:
        raise ValueError(f"The ledger has no run of {count} rows from {first!r}.")
    return run


@cache
def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
