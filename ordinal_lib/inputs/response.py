"""The response of a regression model, and its frequency weights."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .checks import warn
from .design import Array


def response_codes(response: pd.Series, needs_order: bool = True) -> tuple[Array, list[Any]]:
    """Codes 0, 1, ... and the levels that occur, lowest first. The order is never guessed."""
    name = response.name
    if response.dtype == object:
        response = response.infer_objects()
    is_categorical = isinstance(response.dtype, pd.CategoricalDtype)
    if is_categorical and (response.cat.ordered or not needs_order):
        codes, levels = response.array.codes, response.dtype.categories.tolist()
        seen = np.bincount(codes, minlength=len(levels)) > 0
        if not seen.all() and seen.sum() > 1:
            absent = [level for level, found in zip(levels, seen, strict=True) if not found]
            warn(
                f"{name!r} is never observed at level {listed(absent)}, so the model is fitted "
                "to the other levels."
            )
        codes = (seen.cumsum() - 1).take(codes)
        levels = [level for level, found in zip(levels, seen, strict=True) if found]
    elif is_number(response) or not needs_order:
        codes, values = pd.factorize(response.to_numpy(), sort=True)
        levels = values.tolist()
        if values.dtype.kind == "f":
            if not np.isfinite(values).all():
                raise ValueError(f"{name!r} has infinite values. Recode or remove them.")
            if (values == values.round()).all() and np.abs(values).max() < 1e15:
                levels = [int(level) for level in levels]  # a missing value makes 1 into 1.0
    else:
        raise ValueError(
            f"The response {name!r} has labels ({listed(list(response.unique()))}) but no "
            f"declared order. List them from lowest to highest: data[{name!r}] = "
            f"pd.Categorical(data[{name!r}], categories=[...], ordered=True)."
        )
    if len(levels) < 2:
        raise ValueError(
            f"The response {name!r} takes only the value {listed(levels)} in the rows used; a "
            "model needs at least two levels."
        )
    return codes, levels


def has_order(response: pd.Series) -> bool:
    """Whether a column is an ordered categorical, a number or a boolean."""
    return getattr(response.dtype, "ordered", False) or is_number(response)


def _one_number_each(scores: Any, levels: list[Any]) -> Array | None:
    try:
        if isinstance(scores, Mapping):
            scores = [scores[level] for level in levels]
        values = np.array(scores, dtype=float)
    except (TypeError, ValueError, KeyError):
        return None
    return values if values.shape == (len(levels),) and np.isfinite(values).all() else None


def fixed_scores(scores: Any, levels: list[Any]) -> Array:
    """A score for each level, rescaled so that the first is 0 and the last is 1."""
    values = _one_number_each(scores, levels)
    if values is None or values[0] == values[-1]:
        raise ValueError(
            f"scores must be 'free', 'ordered' or {len(levels)} numbers, one for each level that "
            f"occurs ({listed(levels)}), with the first and last different."
        )
    return (values - values[0]) / (values[-1] - values[0])


def level_scores(scores: Any, levels: list[Any], response: pd.Series) -> Array:
    """The scores given; failing that, numeric levels themselves or the labels' declared ranks."""
    if scores is None:
        numeric = is_number(pd.Series(levels))
        scores = levels if numeric else response.cat.categories.get_indexer(levels) + 1
    values = _one_number_each(scores, levels)
    if values is None:
        raise ValueError(
            f"scores must be {len(levels)} numbers, one for each level that occurs "
            f"({listed(levels)})."
        )
    return values


def frequency_weights(column: pd.Series) -> Array:
    """A column of frequencies as floats, with NaN where one is missing."""
    if not is_number(column):
        raise ValueError(f"The weights {column.name!r} must be numbers, not {column.dtype}.")
    weights = column.to_numpy(dtype=float, na_value=np.nan, copy=True)
    bad = (weights < 0) | (weights > 1e100) | ((weights > 0) & (weights < 1e-100))
    if bad.any():
        raise ValueError(
            f"The weights {column.name!r} hold {weights[bad][0]} in row "
            f"{listed(column.index[bad][:1].tolist())}; a weight must be zero, or positive "
            "and between 1e-100 and 1e100."
        )
    return weights


def is_number(column: pd.Series) -> bool:
    """Whether a column holds real numbers or booleans."""
    return (column.infer_objects() if column.dtype == object else column).dtype.kind in "biuf"


def listed(values: list[Any], most: int = 6) -> str:
    """The first few values, for a message."""
    plain = [value.item() if isinstance(value, np.generic) else value for value in values[:most]]
    return ", ".join(map(repr, plain)) + (", ..." if len(values) > most else "")
