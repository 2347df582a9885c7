"""Signs that a covariate holds missing values that do not look missing."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .checks import warn
from .response import leaving_out, listed

_CODES = {97, 98, 99, 997, 998, 999, 9997, 9998, 9999, 99999}
_CODES |= {-7, -8, -9, -77, -88, -97, -98, -99, -999, -9999}
_TEXT_OF_MISSING = {"", "nan", "<NA>"}  # an empty cell, and what astype(str) makes of one


def doubt_codes(column: pd.Series) -> None:
    """Warn of a code such as 99 or -9 that recurs far from all of a number's other values."""
    values = np.asarray(column)
    if values.min() not in _CODES and values.max() not in _CODES:
        return
    is_code = np.isin(values, list(_CODES))
    others = values[~is_code]
    if len(others) < 3 * is_code.sum() or others.min() < 0:
        return
    codes, counts = np.unique(values[is_code], return_counts=True)
    far = (codes < 0) | (codes / 5 > others.max())
    if (counts[far] > 1).any():
        suspects = [int(code) for code in codes[far]]
        _warn(column, suspects, "looks like a code for no answer but is used as a number")


def doubt_blanks(column: pd.Series, labels: list[Any]) -> None:
    """Warn of a factor's level, or a group, that is blank text."""
    if blanks := [x for x in labels if isinstance(x, str) and x.strip() in _TEXT_OF_MISSING]:
        _warn(column, blanks, "looks like a missing value but is used as a label")


def _warn(column: pd.Series, suspects: list[Any], why: str) -> None:
    warn(
        f"{column.name!r} holds {listed(suspects)}, which {why}. To leave it out: "
        f"{leaving_out(column, suspects)}."
    )
