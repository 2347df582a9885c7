"""Tables of counts, strata and scores: checked once here, plain arrays from then on."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .checks import warn
from .counts import (
    MAX_TOTAL,
    Floats,
    as_numbers,
    check_counts,
    check_order,
    is_ascending,
    is_declared,
    labels_of,
    order_line,
    refuse_nested,
    refuse_proportions,
    refuse_subjects,
    refuse_totals,
)
from .mistakes import doubt_levels, doubt_steps, doubt_subjects
from .variables import table_from_polars

Scores = ArrayLike | str | None


@dataclass(frozen=True)
class Table:
    """A private copy of the counts, with labels (1, 2, ... for an array).

    `counts` is rows by columns, or strata by rows by columns. Empty levels are kept.
    `order` has a line for a result to print about each labelled side whose order matters.
    """

    counts: Floats
    rows: pd.Index
    columns: pd.Index
    order: tuple[str, ...] = ()

    @property
    def row_totals(self) -> Floats:
        return self.counts.sum(axis=-1).reshape(-1, len(self.rows)).sum(axis=0)

    @property
    def column_totals(self) -> Floats:
        return self.counts.reshape(-1, len(self.columns)).sum(axis=0)

    @property
    def empty_rows(self) -> list[Any]:
        return self.rows[self.row_totals == 0].tolist()

    @property
    def empty_columns(self) -> list[Any]:
        return self.columns[self.column_totals == 0].tolist()

    def occupied(self) -> Table:
        """The table without its empty rows and columns."""
        rows, columns = self.row_totals > 0, self.column_totals > 0
        counts = self.counts[..., rows, :][..., columns]
        return Table(counts, self.rows[rows], self.columns[columns], self.order)

    def frame(self, values: ArrayLike) -> pd.DataFrame:
        """One value for each cell, under the table's labels."""
        return pd.DataFrame(values, index=self.rows, columns=self.columns)


def as_table(
    table: ArrayLike, ordered_rows: bool = True, ordered_columns: bool = True, min_levels: int = 2
) -> Table:
    """Check a two-way table. An axis that is not ordered gets no warning about its order."""
    table = table_from_polars(table)
    refuse_subjects(table, "ol.crosstab(x, y)")
    counts = as_numbers(table, "table", 2, "rows by columns, as ol.crosstab(x, y) makes")
    rows, columns = labels_of(table, counts.shape)
    refuse_nested(rows, columns)
    check_counts(counts, {"row": rows, "column": columns})
    refuse_totals(counts, rows, columns)
    checked = _checked(Table(counts, rows, columns), ordered_rows, ordered_columns, min_levels)
    refuse_proportions(counts, table)
    doubt_subjects(table, counts, "ol.crosstab(x, y)")
    return checked


def as_square_table(table: ArrayLike, ordered: bool = True, min_levels: int = 2) -> Table:
    """Check a table whose rows and columns are the same levels in the same order."""
    checked = as_table(table, ordered, ordered, min_levels)
    rows, columns = checked.rows, checked.columns
    if rows.tolist() == columns.tolist():
        return replace(checked, order=order_line(rows, "Levels", named=False) if ordered else ())
    if isinstance(rows, pd.CategoricalIndex) and rows.dtype == columns.dtype:
        # pd.crosstab leaves out a level that one of the two variables never took.
        levels = rows.append(columns).unique().sort_values()
        full = checked.frame(checked.counts).reindex(index=levels, columns=levels, fill_value=0)
        order = order_line(levels, "Levels", named=False) if ordered else ()
        return Table(
            full.to_numpy(float), levels.rename(rows.name), levels.rename(columns.name), order
        )
    if len(rows) != len(columns) or set(rows) & set(columns):
        raise ValueError(
            f"The table must be square, with the same levels in the same order, but its rows are "
            f"{rows.tolist()} and its columns {columns.tolist()}. Use "
            "table.reindex(index=levels, columns=levels, fill_value=0), or declare the same levels "
            "for both variables with pd.Categorical and count with ol.crosstab."
        )
    return checked


def as_strata(strata: ArrayLike, ordered_rows: bool = True, ordered_columns: bool = True) -> Table:
    """Check a 3-D array, strata first, or a DataFrame with rows indexed by (stratum, row)."""
    strata = table_from_polars(strata)
    if isinstance(strata, pd.DataFrame) and strata.index.nlevels > 1:
        flat = as_numbers(strata, "strata", 2, "rows by columns")
        rows, columns = labels_of(strata, flat.shape)
        check_counts(flat, {"row": rows, "column": columns})
        refuse_totals(flat, rows, columns)
        doubt_levels(rows[flat.any(axis=1)].droplevel(-1).unique(), "stratum")
        checked = _stack(flat, rows, columns)
    else:
        layout = "strata by rows by columns, or ol.crosstab([stratum, x], y); one table is [table]"
        counts = as_numbers(strata, "strata", 3, layout)
        names, rows, columns = labels_of(None, counts.shape)
        if isinstance(strata, list | tuple) and isinstance(strata[0], pd.DataFrame):
            rows, columns = labels_of(strata[0], counts.shape[1:])
            if any(
                list(map(list, each.axes)) != [list(rows), list(columns)]
                for each in strata
                if isinstance(each, pd.DataFrame)
            ):
                raise ValueError("The strata's labels differ; use ol.crosstab([stratum, x], y).")
        check_counts(counts, {"stratum": names, "row": rows, "column": columns})
        refuse_totals(counts.sum(axis=0), rows, columns)
        checked = Table(counts, rows, columns)
    refuse_nested(checked.rows, checked.columns)
    checked = _checked(checked, ordered_rows, ordered_columns, min_levels=2)
    refuse_proportions(checked.counts, strata)
    return checked


def as_margin(counts: ArrayLike, name: str = "counts") -> pd.Series:
    """Check the counts, or proportions, of one ordinal variable."""
    counts = table_from_polars(counts)
    refuse_subjects(counts, ".value_counts().sort_index()")
    values = as_numbers(counts, name, 1, "one count for each level, as table.sum() gives")
    (levels,) = labels_of(counts, values.shape)
    refuse_nested(levels)
    check_counts(values, {"level": levels})
    refuse_totals(values[:, None], levels, pd.Index([name]))
    if len(values) < 2:
        raise ValueError(f"{name} has a single level; give the counts of at least two.")
    from_value_counts = getattr(counts, "name", None) in ("count", "proportion")
    if from_value_counts and (np.diff(values) <= 0).all() and not is_ascending(levels):
        warn(
            f"The levels {levels.tolist()} seem to be sorted by frequency. Declare their order "
            "with pd.Categorical and call .value_counts().sort_index()."
        )
    else:
        check_order(levels, "levels")
    doubt_levels(levels[values > 0], "level", ranked=True)
    doubt_subjects(counts, values, ".value_counts().sort_index()")
    return pd.Series(values, index=levels)


def as_scores(
    scores: Scores, totals: Floats, name: str, levels: pd.Index | None = None, used: bool = True
) -> Floats:
    """One score for each level: 1, 2, ... by default, the midranks of `totals`, or as given.

    A dict or a labelled Series is matched to `levels` by label. Default scores that will be
    `used` get a warning if the levels have a gap.
    """
    if levels is not None:
        scores = _in_order(scores, levels, name)
    if scores is None:
        if levels is not None and used:
            doubt_steps(levels)
        return np.arange(1.0, len(totals) + 1)
    if isinstance(scores, str):
        if scores != "midrank":
            raise ValueError(f"{name} is {scores!r}; give 'midrank' or one number for each level.")
        return midranks_of(totals)
    values = as_numbers(scores, name, 1, "a list with one number for each level")
    if len(values) != len(totals):
        raise ValueError(
            f"{name} has length {len(values)} but the table has {len(totals)} levels there; give "
            "one score for each. (ol.crosstab keeps a declared level that nobody chose.)"
        )
    if not (np.abs(values) < 1e100).all():
        raise ValueError(f"{name} is {values.tolist()}; every score must be finite, below 1e100.")
    if np.ptp(values[totals > 0]) == 0:
        raise ValueError(f"{name} is the same for every observed level; give scores that differ.")
    return values


def as_reference(reference: Any, table: Table) -> Floats:
    """The counts of an outside distribution over the table's columns, matched by label."""
    margin = as_margin(_in_order(reference, table.columns, "reference"), "reference")
    if len(margin) != len(table.columns) or len(margin) != len(reference):
        levels = table.columns.tolist()
        raise ValueError(f"reference must give one count for each of the columns {levels}.")
    return margin.to_numpy()


def require_two_rows(table: Table, purpose: str) -> Table:
    """The occupied part of a table that must compare exactly two groups."""
    occupied = table.occupied()
    if len(occupied.rows) != 2:
        raise ValueError(
            f"{purpose} compares two rows, but there are {len(occupied.rows)}. Select two, or "
            "merge the rows into two groups."
        )
    return occupied


def midranks_of(totals: Floats) -> Floats:
    """The average rank of the subjects at each level, along the last axis."""
    return totals.cumsum(axis=-1) - (totals - 1) / 2


def whole_counts(
    table: Table, purpose: str, cure: str = "method='asymptotic'"
) -> NDArray[np.int64]:
    """The counts as integers, for methods that shuffle subjects."""
    if (table.counts % 1).any():
        raise ValueError(f"{purpose} needs whole counts; for weights use {cure}.")
    return table.counts.astype(np.int64)


def _in_order(values: Any, levels: pd.Index, name: str) -> Any:
    """Labelled values in the order of `levels`. Values without labels are in order already."""
    if isinstance(values, pd.Series) and not values.index.equals(pd.RangeIndex(len(values))):
        (labels,) = labels_of(values, values.shape)
        if levels.tolist() == list(range(1, len(levels) + 1)) and not set(labels) & set(levels):
            return values  # an array has no labels to match
        values = values.to_dict()
    if not isinstance(values, Mapping):
        return values
    if missing := [level for level in levels if level not in values]:
        raise ValueError(
            f"{name} has no value for {missing}; its labels are {list(values)}. Use the table's "
            "labels, or give a list in the table's order."
        )
    return [values[level] for level in levels]


def _checked(table: Table, ordered_rows: bool, ordered_columns: bool, min_levels: int) -> Table:
    """The table with its `order`, once its levels have passed."""
    order: list[str] = []
    for axis, labels, totals, ordered in [
        ("row", table.rows, table.row_totals, ordered_rows),
        ("column", table.columns, table.column_totals, ordered_columns),
    ]:
        if np.count_nonzero(totals) < min_levels:
            raise ValueError(
                f"Every subject is in {axis} {labels[totals > 0].tolist()[0]!r}. A single level "
                f"shows no association: at least two {axis}s must have counts."
            )
        if totals[totals > 0].min() < totals.sum() / MAX_TOTAL:
            raise ValueError(f"A {axis}'s total is too small a fraction to use; round it to 0.")
        if ordered:
            check_order(labels, f"{axis}s")
            order += order_line(labels, f"{axis}s".capitalize())
        doubt_levels(labels[totals > 0], axis, ordered)
    return replace(table, order=tuple(order))


def _stack(flat: Floats, index: pd.MultiIndex, columns: pd.Index) -> Table:
    """Strata by rows by columns, with zeros where a stratum lacks a row."""
    stratum, _ = index.droplevel(-1).factorize(use_na_sentinel=False)
    labels = index.get_level_values(-1)
    rows = labels[stratum == np.bincount(stratum).argmax()]
    if len(rows) < len(labels.unique()):  # no stratum shows the whole order
        rows = labels.unique().sort_values()
        steps = pd.Series(rows.get_indexer(labels)).groupby(stratum).diff()
        if (steps < 0).any() and not is_declared(labels):
            raise ValueError(
                "No stratum has every row, so the rows' order is unknown. Declare it with "
                "pd.Categorical(values, categories=[...], ordered=True)."
            )
    counts = np.zeros((stratum.max() + 1, len(rows), len(columns)))
    counts[stratum, rows.get_indexer(labels)] = flat
    return Table(counts, rows, columns)
