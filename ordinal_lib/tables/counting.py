"""From subjects to a table of counts."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from ..inputs.checks import warn
from ..inputs.counts import MAX_TOTAL
from ..inputs.response import frequency_weights
from ..inputs.variables import as_variables, coded

_MAX_CELLS = 20_000_000


def crosstab(rows: Any, columns: Any, weights: Any = None) -> pd.DataFrame:
    """Count subjects into a table that every table function takes.

    Unlike ``pd.crosstab``, it keeps a declared level that nobody chose, never makes a level of
    missing or blank values, and ties numbers that differ only by rounding error.

    Parameters
    ----------
    rows : array_like of shape (n,), or a list of them
        One value for each subject. In a list the last variable gives the rows, and those before
        it the strata. Every stratum that occurs gets all the rows.
    columns : array_like of shape (n,)
        The response. pandas Series are paired by their index, anything else by position.
    weights : array_like of shape (n,), optional
        How many subjects each value stands for.

    Returns
    -------
    DataFrame
        The counts. Levels follow the categories of a pandas Categorical or a polars Enum, and
        otherwise are sorted. Sorted text is seldom in its true order, so declare that first.

    Warns
    -----
    OrdinalWarning
        If subjects are left out for a missing value. It says how many.

    Examples
    --------
    >>> scale = ["mild", "moderate", "severe"]
    >>> pain = pd.Categorical(["mild", "severe", "mild", "mild"], scale, ordered=True)
    >>> ol.crosstab(["a", "a", "b", "b"], pain)
       mild  moderate  severe
    a     1         0       1
    b     2         0       0
    """
    several = isinstance(rows, list | tuple) and any(
        pd.api.types.is_list_like(each) and not isinstance(each, tuple) for each in rows[:1]
    )
    given = [*(("rows", each) for each in (rows if several else [rows])), ("columns", columns)]
    variables = as_variables(given if weights is None else [*given, ("weights", weights)])
    counts = np.ones(len(variables[0])) if weights is None else frequency_weights(variables.pop())
    codes, levels = zip(*map(coded, variables), strict=True)
    complete = (np.array(codes) >= 0).all(axis=0) & ~np.isnan(counts)
    if not complete.any():
        raise ValueError("No subject has a value for every variable, so there is nobody to count.")
    if not complete.all():
        subjects = np.nan_to_num(counts, nan=1)
        warn(
            f"{subjects[~complete].sum():.10g} of {subjects.sum():.10g} subjects have a missing "
            "value and are left out. To do this without a warning, call "
            "data.dropna(subset=[...]) first."
        )

    *stratum_codes, i, j = (code[complete] for code in codes)
    strata, k = np.zeros((1, 0), int), np.zeros_like(i)
    if stratum_codes:
        strata, k = np.unique(np.column_stack(stratum_codes), axis=0, return_inverse=True)
    shape = len(strata), len(levels[-2]), len(levels[-1])
    if math.prod(shape) > _MAX_CELLS:
        raise ValueError(
            f"The table would have {math.prod(shape):,} cells. Is a variable an identifier, or a "
            "measurement? Group its values with pd.cut."
        )
    cells = np.ravel_multi_index((k.ravel(), i, j), shape)
    table = np.bincount(cells, counts[complete], math.prod(shape)).reshape(-1, shape[2])
    if len(cells) > 5 * table.size and counts[complete].mean() > 20 and (table % 1).any():
        warn(
            f"The weights are read as counts, so that these {len(cells)} rows are "
            f"{table.sum():.6g} subjects. If they are a survey's weights, tests and intervals from "
            "this table are wrong: pass them as sampling_weights to ol.cumulative instead."
        )
    if not (table % 1).any() and table.sum() < MAX_TOTAL:
        table = table.astype(np.int64)
    positions = [*strata.repeat(shape[1], axis=0).T, np.tile(np.arange(shape[1]), shape[0])]
    labels = [level[position] for level, position in zip(levels, positions, strict=False)]
    index = pd.MultiIndex.from_arrays(labels) if stratum_codes else labels[0]
    return pd.DataFrame(table, index, levels[-1])
