"""What can be wrong with an array of counts or its labels, and what to tell the user."""

import sys
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .checks import warn

Floats = NDArray[np.float64]

MAX_TOTAL = 9e15  # beyond this, floating point cannot count in ones
_NAMES_OF_TOTALS = {"all", "total", "totals", "sum", "grand total", "overall"}


def as_numbers(data: Any, name: str, ndim: int, layout: str) -> Floats:
    """A copy of the data as floats. `layout` tells the user what was expected."""
    if isinstance(data, pd.DataFrame | pd.Series):
        data = data.astype(object).where(data.notna(), np.nan)
    elif np.ma.isMaskedArray(data):
        data = np.ma.filled(data.astype(float), np.nan)
    try:
        values = np.asarray(data)
    except ValueError:
        raise ValueError(f"The rows of {name} differ in length; it must be {layout}.") from None
    if values.ndim != ndim:
        raise ValueError(f"{name} has {values.ndim} dimensions but needs {ndim}: {layout}.")
    if values.size == 0:
        raise ValueError(f"{name} is empty; it must be {layout}.")
    if values.dtype.kind not in "iuf":
        for value in np.array(data, dtype=object).flat:
            if value is None or value is pd.NA:
                raise ValueError(f"{name} holds a missing value, which is not finite; fill it in.")
            if isinstance(value, bool) or not isinstance(value, Real):
                raise ValueError(f"{name} holds {value!r}, not a number; it must be {layout}.")
            if isinstance(value, int) and abs(value) > sys.float_info.max:
                raise ValueError(f"{name} holds a number beyond the limit of floating point.")
    return values.astype(float)


def dimensions_of(data: Any) -> int:
    """The number of axes. Ragged rows count as two, for `as_numbers` to explain."""
    try:
        return np.ndim(data)
    except ValueError:
        return 2


def refuse_subjects(data: Any, cure: str) -> None:
    """A categorical column holds responses, whatever its values look like."""
    parts = data if isinstance(data, list | tuple) else [data]
    for part in parts:
        dtypes = part.dtypes if isinstance(part, pd.DataFrame) else [getattr(part, "dtype", None)]
        if any(isinstance(dtype, pd.CategoricalDtype) for dtype in dtypes):
            raise ValueError(f"These are subjects' responses, not counts. Count them with {cure}.")


def labels_of(data: Any, shape: tuple[int, ...]) -> list[pd.Index]:
    """The labels along each axis, which are 1, 2, ... for an array."""
    if not isinstance(data, pd.DataFrame | pd.Series):
        return [pd.Index(np.arange(1, size + 1)) for size in shape]
    for axis in data.axes:
        if axis.has_duplicates:
            label = axis[axis.duplicated()].tolist()[0]
            raise ValueError(f"The label {label!r} appears twice; add the two up, or rename one.")
    return [axis.copy() for axis in data.axes]


def refuse_nested(*axes: pd.Index) -> None:
    if any(axis.nlevels > 1 for axis in axes):
        raise ValueError(
            "The labels along one side come from several variables. Cross-tabulate two, or give "
            "ol.crosstab([stratum, x], y) to cmh_test or common_odds_ratio."
        )


def check_counts(counts: Floats, axes: dict[str, pd.Index]) -> None:
    for fault, bad in [("not finite", ~np.isfinite(counts)), ("negative", counts < 0)]:
        if bad.any():
            cell = tuple(np.argwhere(bad)[0])
            where = ", ".join(
                f"{axis} {axes[axis].tolist()[i]!r}" for axis, i in zip(axes, cell, strict=True)
            )
            raise ValueError(
                f"The count at {where} is {fault} ({counts[cell]:g}). Counts are numbers of "
                "subjects; write 0 for an empty cell."
            )
    if not counts.any():
        raise ValueError("All the counts are zero; there is nobody to analyse.")
    if counts.max() > MAX_TOTAL or counts.sum() > MAX_TOTAL:
        raise ValueError(f"The counts add up to more than the limit of {MAX_TOTAL:g}.")


def refuse_totals(counts: Floats, rows: pd.Index, columns: pd.Index) -> None:
    """A margin is the sum of the other levels, and is named as one or comes with its twin."""
    sums = []
    for axis, labels, values in [("row", rows, counts), ("column", columns, counts.T)]:
        names = labels.get_level_values(0)
        is_sum = np.isclose(2 * values, values.sum(axis=0), rtol=1e-9, atol=0).all(axis=1)
        for name in names[is_sum]:
            if str(name).strip().lower() in _NAMES_OF_TOTALS and not is_declared(labels):
                raise _totals_error(f"{axis} {name!r}")
        if is_sum[-1] and len(names) > 2:
            sums.append(names[-1])
    if len(sums) == 2:
        if isinstance(sums[0], str) and sums[0] == sums[1] and not is_declared(rows):
            raise _totals_error(f"row and column {sums[0]!r}")
        warn("The last row and column are the sums of the others. If they are totals, drop them.")


def _totals_error(where: str) -> ValueError:
    return ValueError(
        f"The table has totals in the {where}, which would be taken for a level. Drop them, or "
        "count the subjects with ol.crosstab(x, y)."
    )


def refuse_proportions(counts: Floats, data: Any = None) -> None:
    """Weighted or fitted counts may be fractions, but shares do not give the sample size."""
    fractions = (counts % 1).any()
    floats = isinstance(data, pd.DataFrame) and all(dtype.kind == "f" for dtype in data.dtypes)
    for axis in (None, -1, -2, (-2, -1)):
        totals = np.atleast_1d(counts.sum(axis=axis))
        cells, totals = counts.size / totals.size, totals[totals > 0]
        if fractions and (counts.sum() < 2 or np.allclose(totals, 1)):
            raise ValueError(
                "The table holds proportions, which hide the sample size. Give the counts, as "
                "ol.crosstab(x, y) makes them."
            )
        off = np.abs(totals - 100).max()
        if fractions:
            shares = off <= min(0.05 * cells, 0.5) or np.abs(totals - 1).max() <= 0.005 * cells
        elif floats:  # as pandas' percentages are, even when rounded
            shares = off <= min(cells / 2, 2)
        else:  # groups of exactly 100 are planned, but three that miss it by one look rounded
            shares = counts.ndim == 2 and off == 1 and len(totals) > 2
        if shares:
            warn(
                "The table may hold percentages or proportions, which standard errors and tests "
                "will read as counts. Give the counts, as ol.crosstab(x, y) makes them."
            )
            return


def is_declared(labels: pd.Index) -> bool:
    return isinstance(labels, pd.CategoricalIndex) and labels.ordered


def _has_order(labels: pd.Index) -> bool:
    return is_declared(labels) or labels.dtype.kind in "iufb"


def is_ascending(labels: pd.Index) -> bool:
    return _has_order(labels) and labels.is_monotonic_increasing


def check_order(labels: pd.Index, axis: str) -> None:
    """Levels are used in the order given; warn if that order looks like an accident."""
    names = labels.tolist()
    if labels.nlevels == 1 and labels.hasnans:
        raise ValueError(
            f"One of the {axis} counts missing values, which have no rank. Drop it, or "
            "use ol.crosstab, which leaves them out."
        )
    if _has_order(labels):
        if not (labels.is_monotonic_increasing or labels.is_monotonic_decreasing):
            warn(f"The {axis} are used in the order {names}, not their own; try .sort_index().")
    elif len(names) > 2 and all(isinstance(name, str) for name in names) and names == sorted(names):
        parsed = pd.to_numeric(pd.Series(names), errors="coerce")
        if not parsed.is_monotonic_increasing:
            warn(
                f"The {axis} are in alphabetical order, and are used as {' < '.join(names)}. "
                "Declare the order with pd.Categorical(values, categories=[...], ordered=True), "
                "then count with ol.crosstab."
            )


def order_line(labels: pd.Index, side: str, named: bool = True) -> tuple[str, ...]:
    """The order in use, as a line to print. An array's 1, 2, ... need none."""
    if labels.name is None and labels.tolist() == list(range(1, len(labels) + 1)):
        return ()
    names = [str(label) for label in labels]
    if any(sign in name for name in names for sign in "<>"):
        names = [f'"{name}"' for name in names]
    if len(names) > 10:
        names[4:-4] = ["..."]
    variable = f" ({labels.name})" if named and labels.name is not None else ""
    return (f"{side}{variable}: {' < '.join(names)}",)
