"""A survey's design: its strata, and the units sampled within them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from .design import Array
from .response import listed


class Survey(NamedTuple):
    """Units keep their place in the design even if the model can use none of their rows."""

    strata: Array  # the stratum of each unit
    df: int  # the units with a row in use, less their strata


def survey_design(
    strata: pd.Series | None, groups: pd.Series | None, sampled: Array, used: Array
) -> tuple[Survey, Array]:
    """The design of the rows `sampled`, and the unit of each row `used`."""
    n = int(sampled.sum())
    stratum, labels = (np.zeros(n, int), None) if strata is None else pd.factorize(strata[sampled])
    group = np.arange(n) if groups is None else pd.factorize(groups[sampled])[0]
    # Surveys often number the units 1, 2, ... afresh in each stratum.
    _, first, unit = np.unique(stratum * n + group, return_index=True, return_inverse=True)
    lonely = np.bincount(stratum[first]) < 2
    if lonely.any():
        if strata is None or labels is None:
            raise ValueError("The sample has only one sampling unit. Check the column of groups.")
        raise ValueError(
            f"Stratum {listed(labels[lonely].tolist())} of {strata.name!r} has only one sampling "
            "unit, and a variance needs two. Merge it with a similar stratum, by giving both the "
            "same label and their units different ones."
        )
    unit, in_use = unit[used[sampled]], stratum[used[sampled]]
    return Survey(stratum[first], len(np.unique(unit)) - len(np.unique(in_use))), unit
