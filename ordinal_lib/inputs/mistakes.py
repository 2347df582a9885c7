"""Signs that a table is not what its maker thinks: subjects, or levels lost or added."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .checks import Arguments, Returned, warn
from .counts import Floats
from .response import codes_for_no_answer, listed
from .variables import without_rounding_error

_MANY_ROWS = 30  # more unlabelled rows than this are more likely subjects than levels
_LONGEST_SCALE = 11  # from 0 to 10
_NAMES_OF_COUNTS = {"count", "counts", "freq", "frequency", "n", "len", "size", "weight", "weights"}
_NAMES_OF_MISSING = {"", "nan", "na", "n/a", "<na>", "null", "missing", "(missing)"}


def takes_counts(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Explain a call f(x, y) on two columns, which would otherwise fail on the second."""

    @functools.wraps(function)
    def checked(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
        if len(args) > 1 and _is_column(args[0]) and _is_column(args[1]):
            raise ValueError(
                f"{function.__name__} takes a table of counts, not the subjects' values. Count "
                f"them first: {function.__name__}(ol.crosstab(x, y))."
            )
        return function(*args, **kwargs)

    return checked


def _is_column(values: Any) -> bool:
    if isinstance(values, list | tuple):
        return not any(map(pd.api.types.is_list_like, values))
    return len(getattr(values, "shape", ())) == 1


def doubt_subjects(data: Any, values: Floats, cure: str) -> None:
    """Numeric codes pass for counts, but are many, unlabelled, and repeat a few small values."""
    values = values.reshape(len(values), -1)
    is_pandas = isinstance(data, pd.DataFrame | pd.Series)
    long = is_pandas and _is_unlabelled(data.index)
    if long and values.shape[1] > 2 and str(name := data.columns[-1]).lower() in _NAMES_OF_COUNTS:
        warn(
            f"Every column is read as a level, {name!r} too. If it counts the subjects who have "
            f"the other columns' values, use ol.crosstab(x, y, weights=data[{name!r}])."
        )
        return
    if is_pandas:
        wide = values.shape[1] > len(values) and _is_unlabelled(data.columns)
        if not long and not wide:
            return
        names = pd.DataFrame(data).axes[0 if wide else 1]
    else:
        wide = values.shape[1] > len(values)
        names = [getattr(part, "name", None) for part in data] if isinstance(data, list) else []
    values = values.T if wide else values
    n, named = len(values), any(isinstance(name, str) for name in names)
    distinct = 1 + (np.diff(np.sort(values, axis=0), axis=0) > 0).sum(axis=0)
    coded = (distinct > 1) & (2 * distinct < n) & (values.max(axis=0) <= _LONGEST_SCALE)
    if n > _MANY_ROWS:
        doubtful = long and not wide or n >= 2 * len(coded) and (named or coded.any())
    elif n > _LONGEST_SCALE:
        doubtful = n >= 2 * len(coded) and (coded.any() if named else coded.all())
    else:  # a short table of small counts looks the same, but seldom lacks a zero
        doubtful = n >= max(8, 2 * len(coded)) and coded.all() and values.all()
    if doubtful:
        warn(
            f"The {n} unlabelled {'columns' if wide else 'rows'} are read as levels with their "
            f"counts. If each is a subject, count them first with {cure}."
        )


def _is_unlabelled(labels: pd.Index) -> bool:
    return labels.name is None and labels.dtype.kind in "iu"


def doubt_levels(labels: pd.Index, axis: str, ranked: bool = False) -> None:
    """Warn of a level for missing values or no answer, and of one split by rounding error."""
    for label in labels.tolist():
        parts = label if isinstance(label, tuple) else [label]
        if any(pd.isna(part) or str(part).strip().lower() in _NAMES_OF_MISSING for part in parts):
            warn(
                f"The {axis} {label!r} seems to count missing values, and is used like any other. "
                "Drop it, or make them NaN and use ol.crosstab, which leaves them out."
            )
            return
    names = labels.tolist()
    if any(isinstance(name, str) for name in names):
        names = [str(name) for name in names]
    if ranked and (suspects := codes_for_no_answer(names, ranked)):
        warn(
            f"The {axis} {listed(suspects)} looks like a code for no answer, but is ranked with "
            "the answers. Drop it, or make it NaN and use ol.crosstab, which leaves it out."
        )
    if labels.dtype.kind == "f":
        _, levels = without_rounding_error(np.sort(labels.to_numpy()))
        if len(levels) < len(labels):
            warn(
                f"Some {axis} labels differ only by rounding error, which makes {len(labels)} "
                f"levels of {len(levels)}. ol.crosstab(x, y) ties them."
            )


def doubt_steps(labels: pd.Index) -> None:
    """Warn if counting steps along the levels would pass over one that the table has lost."""
    if isinstance(labels, pd.CategoricalIndex):
        scale, places = labels.categories, np.sort(labels.codes).astype(int)
    elif labels.dtype.kind in "iuf" and not (labels % 1).any():
        places = (np.sort(labels) - labels.min()).astype(np.int64)
        if places[-1] + 1 >= 2 * len(places) or 1 not in np.diff(places):
            return  # doses or years, rather than the codes of a scale
        scale = pd.Index(int(labels.min()) + np.arange(places[-1] + 1))
    else:
        return
    if len(set(np.diff(places))) > 1:
        lost = scale[np.setdiff1d(np.arange(places[0], places[-1]), places)].tolist()
        warn(
            f"The table has no level {', '.join(map(repr, lost[:6]))}, so its neighbours count "
            "as one step apart. To keep it, declare the levels with pd.Categorical and use "
            "ol.crosstab; or give scores, where the function takes them."
        )
