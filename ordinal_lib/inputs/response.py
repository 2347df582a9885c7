"""The response of a regression model, signs that it is not what it seems, and its weights."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .checks import warn
from .design import Array
from .variables import without_rounding_error

_HIGH_CODE = re.compile(r"[7-9]|9+[5-9]|6{2,}|7{2,}|8{2,}")
NO_ANSWER = re.compile(
    r"\b(do ?n.?t|do not|does ?n.?t|does not|did ?n.?t|did not|can.?t|can ?not) "
    r"(know|say|choose|tell|remember|recall|apply|answer|(want|wish) to (say|answer))"
    r"|\b(not|no) (applicable|answer|response|opinion|sure|asked|stated|known|given|ascertained"
    r"|available|reported|recorded|assessed|evaluable|in universe)"
    r"|\b(prefer|rather) not|\brefus(ed|al)\b|\bdeclined? to|\binapplicable|\b(n/a|dk)\b"
    r"|^\W*(nan?|n\.a|dk\W+\w+|iap|nap|ns/nc|unknown|unsure|undecided|missing|skipped)\W*$"
    r"|wei(ss|s) nicht|keine angabe|ne sai[st] pas|sans réponse|no sabe|no contesta|non so\b"
    r"|não sabe|weet (het )?niet|ve[dt] (ikke|ej|inte)|nie wiem|не знаю"
)


def response_codes(
    response: pd.Series, needs_order: bool = True, stacked: list[str] | None = None
) -> tuple[Array, list[Any]]:
    """Codes 0, 1, ... and the levels that occur, lowest first. The order is never guessed.

    If the response was `stacked` from several columns, the advice names those.
    """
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
        cure = f"data[{name!r}] = pd.Categorical(data[{name!r}], categories=[...], ordered=True)"
        if response.attrs.get("polars"):
            cure = f"data = data.cast({{{name!r}: pl.Enum([...])}})"
        raise ValueError(
            f"The response {name!r} has labels ({listed(list(response.unique()))}) but no "
            f"declared order. List them from lowest to highest: {cure}."
        )
    if len(levels) < 2:
        raise ValueError(
            f"The response {name!r} takes only the value {listed(levels)} in the rows used; a "
            "model needs at least two levels."
        )
    if suspects := codes_for_no_answer(levels, needs_order):
        warn(
            f"{name!r} has the level {listed(suspects)}, which looks like a code for no answer but "
            f"is fitted as an answer. To leave it out: {leaving_out(response, suspects, stacked)}. "
            "If it is a real level, recode it: only the order matters."
        )
    check_rounding(response, levels, stacked)
    return codes, levels


def leaving_out(column: pd.Series, values: list[Any], stacked: list[str] | None = None) -> str:
    """The line of code that drops the rows with these values."""
    if column.attrs.get("polars"):
        tests = [f"pl.col({name!r}) != {x!r}" for name in stacked or [column.name] for x in values]
        return f"data = data.filter({', '.join(tests)})"
    found = f"data[{stacked or column.name!r}].isin({values})"
    return f"data = data[~{found}{'.any(axis=1)' * bool(stacked)}]"


def codes_for_no_answer(levels: list[Any], ranked: bool) -> list[Any]:
    """Levels such as 99 or -9 that stand well apart from the rest, or "Don't know" at an end."""
    if all(isinstance(level, str) for level in levels):
        found = [
            level for level in levels if NO_ANSWER.search(level.casefold()) or not level.strip()
        ]
        # "No response" is an answer beside "Partial response", and "Not sure" beside "Very sure".
        others = " ".join(level.casefold() for level in levels if level not in found)
        stems = {word[:4] for word in re.findall(r"\w{4,}", others)}
        found = [level for level in found if level.casefold().split(" ")[-1][:4] not in stems]
        return found if ranked and {levels[0], levels[-1]} & set(found) else []
    if len(levels) < 3 or not all(isinstance(level, int | float) for level in levels):
        return []
    answers = sorted(level for level in levels if level >= 0)
    high: list[Any] = []
    for cut in range(len(answers) - 1, 1, -1):
        if not _HIGH_CODE.fullmatch(f"{answers[cut]:.15g}"):
            break
        gap, step = answers[cut] - answers[cut - 1], np.diff(answers[:cut]).max()
        if answers[cut] < 10:  # so small a code is plain only beside a scale of 1, 2, ...
            apart = answers[0] <= 1 and step == 1 and gap >= (2 if answers[0] == 1 else 4)
            apart &= answers[-1] >= 9 or gap >= 3
        else:
            apart = gap > 3 * step and gap > (answers[cut - 1] - answers[0]) / 2
        high = answers[cut:] if apart else high
    answers, low = answers[: len(answers) - len(high)], [level for level in levels if level < 0]
    if len(answers) < 2 or not low or any(level % 1 for level in low) or len(low) > 5:
        return high
    gap, step = answers[0] - max(low), np.diff(answers).max()
    from_one = answers[0] == 1 and step == 1 and len(answers) > len(low) + 1
    return low + high if from_one or gap > 4 * step else high


def check_rounding(column: pd.Series, levels: list[Any], stacked: list[str] | None = None) -> None:
    """Warn if some of a column's levels are equal but for rounding error."""
    if len(levels) > 1000 or not all(isinstance(level, float) for level in levels):
        return
    values = np.sort(np.array(levels, np.float32 if column.dtype == np.float32 else np.float64))
    position, distinct = without_rounding_error(values)
    if len(distinct) < len(levels):
        first = np.flatnonzero(np.diff(position) == 0)[0]
        decimals = 2 - int(np.log10(np.diff(distinct).min())) if len(distinct) > 1 else 6
        warn(
            f"{column.name!r} has levels that differ only by rounding error, such as "
            f"{listed(values[first : first + 2].tolist())}, and they are fitted as different "
            f"levels. Round them first: {_rounding(column, max(decimals, 0), stacked)}."
        )


def _rounding(column: pd.Series, decimals: int, stacked: list[str] | None) -> str:
    """The line of code that rounds a column."""
    names = repr(stacked or column.name)
    if column.attrs.get("polars"):
        return f"data = data.with_columns(pl.col({names}).cast(float).round({decimals}))"
    return f"data[{names}] = data[{names}].astype(float).round({decimals})"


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
    """A column of weights as floats, with NaN where one is missing."""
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
