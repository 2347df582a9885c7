"""Signs that counts and sampling weights have been confused."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from .checks import warn
from .design import Array
from .response import is_number

_NAME_OF_COUNTS = re.compile(r"(^|[\W_])(n|counts?|freqs?|frequency|size|weights?|wt)$", re.I)
_MOST_COLUMNS_OF_A_TABLE = 30
_MOST_CELLS = 20_000
_LARGE_WEIGHT = 20


def doubt_weights(
    data: pd.DataFrame,
    response: str,
    used: list[str],
    name: str | None,
    weights: Array | None,
    groups: Array | None = None,
) -> None:
    """Warn of counts that were not given as weights, and of weights that are not counts."""
    if name is None or weights is None:
        return _check_unused_counts(data, response, used)
    # A pattern of repeated responses is a group, and may well stand for many subjects.
    grouped = groups is not None and pd.Series(weights).groupby(groups).nunique().max() == 1
    large = weights.mean() > _LARGE_WEIGHT and not grouped
    fractional = (weights % 1).any()
    # One weight for nearly all is usually a deliberate change of the sample size.
    varied = np.ptp(np.quantile(weights, [0.02, 0.98])) > 0
    suspect = (large or fractional) if varied else (large and fractional)
    # A survey's weights are fractional or large, and its rows are people.
    if suspect and not _is_table(data, response, used, name):
        warn(
            f"The weights {name!r} are read as counts, so that these {len(weights)} rows are "
            f"{weights.sum():.6g} subjects. If they are a survey's weights, the standard errors "
            f"are wrong: pass sampling_weights={name!r} to ol.cumulative or its kin instead."
        )
    elif fractional and varied and np.isclose(weights.sum(), [1, 100], rtol=0.005).any():
        warn(
            f"The weights {name!r} add up to {weights.sum():.3g}, and standard errors and tests "
            "will take that for the number of subjects. If they are shares, give the counts."
        )


def _check_unused_counts(data: pd.DataFrame, response: str, used: list[str]) -> None:
    """Warn if the rows are the cells of a table, whose counts the model was not given."""
    if len(data) > _MOST_CELLS or not len(used) < data.shape[1] <= _MOST_COLUMNS_OF_A_TABLE:
        return
    others = [name for name in data.columns if name not in used]
    suspects = [name for name in others if _NAME_OF_COUNTS.search(str(name))]
    if len(others) == 1 and not suspects and _is_crossed(data, used):
        suspects = others
    for name in suspects if data.columns.is_unique else ():
        column = data[name]
        is_count = is_number(column) and column.min() >= 0 and column.max() > 1
        if is_count and not (column % 1).any() and _is_table(data, response, used, name):
            rename = "" if isinstance(name, str) else "give the column a name in text and "
            warn(
                f"Each row counts as one subject, but the rows look like the cells of a table with "
                f"its counts in {name!r}. If so, {rename}pass weights={str(name)!r}; if not, drop "
                "that column."
            )
            return


def _is_crossed(data: pd.DataFrame, names: list[str]) -> bool:
    """Whether there are just as many rows as combinations of some columns' values."""
    rows = len(data)
    for name in names:
        rows, remainder = divmod(rows, max(len(data[name].unique()), 1))
        if remainder:
            return False
    return rows == 1


def _is_table(data: pd.DataFrame, response: str, used: list[str], counts: str) -> bool:
    """Whether each cell has one row, and the rows share their covariates across the levels."""
    if data.shape[1] > _MOST_COLUMNS_OF_A_TABLE or not data.columns.is_unique:
        return False
    try:
        # Leave out what differs from cell to cell: identifiers, percentages, levels' scores.
        margins = [
            name
            for name, column in data.drop(columns=[response, counts]).items()
            if name in used
            or (
                column.nunique() <= len(data) / 2
                and column.groupby(data[response], observed=True).nunique().max() > 1
            )
        ]
        if data.duplicated([*margins, response]).any():
            return False
        groups = len(data[margins].drop_duplicates()) if margins else 1
    except TypeError:  # a column of lists
        return False
    return len(data) >= 1.3 * groups
