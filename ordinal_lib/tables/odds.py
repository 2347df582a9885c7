"""Odds ratios for ordered categories, in one table and pooled over strata."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..inputs.checks import check_choice, warn
from ..inputs.mistakes import takes_counts
from ..inputs.tables import Floats, as_strata, as_table, require_two_rows
from ..results import Estimate, Result, normal_quantile
from .concordance import concordant_discordant, pair_counts, sum_after, sum_before
from .level_order import ShowsOrder

# At a cut, does each side pool all its levels, or keep just the nearest? As (low side, high side).
_NEAREST, _POOLED, _ONWARD = (False, False), (True, True), (False, True)
KINDS = {
    "local": (_NEAREST, _NEAREST),
    "global": (_POOLED, _POOLED),
    "cumulative": (_NEAREST, _POOLED),
    "continuation": (_NEAREST, _ONWARD),
}


@dataclass(frozen=True, repr=False, eq=False)
class OddsRatios(Result):
    """One odds ratio for each cut between rows and each cut between columns.

    Attributes
    ----------
    kind : str
    estimate : DataFrame of shape (I - 1, J - 1)
        The odds ratios. The label ``a | b`` is the cut between the levels a and b.
    se : DataFrame
        The standard errors of their logarithms.
    correction : float
        What was added to each count.
    """

    kind: str
    estimate: pd.DataFrame
    se: pd.DataFrame
    correction: float

    def conf_int(self, confidence_level: float = 0.95) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The lower and the upper limits, from Wald intervals on the log scale."""
        low, high = _log_wald(self.estimate.to_numpy(), self.se.to_numpy(), confidence_level)
        return pd.DataFrame(low, *self.estimate.axes), pd.DataFrame(high, *self.estimate.axes)

    def _blocks(self) -> list[str | pd.DataFrame]:
        parts = [self.estimate, self.se, *self.conf_int()]
        table = pd.DataFrame(
            np.column_stack([part.to_numpy().ravel() for part in parts]),
            index=pd.MultiIndex.from_product(self.estimate.axes),
            columns=["estimate", "se of log", "2.5%", "97.5%"],
        )
        added = f", with {self.correction:g} added to each count" if self.correction else ""
        return [f"{self.kind.capitalize()} odds ratios{added}", table]


@takes_counts
def odds_ratios(table: ArrayLike, kind: str = "local", correction: float = 0) -> OddsRatios:
    r"""The :math:`(I - 1)(J - 1)` odds ratios that describe a table.

    Each cuts the table after row :math:`i` and after column :math:`j` to make a 2 by 2 table
    :math:`(a, b; c, d)`. Then :math:`\theta = ad / bc`, above 1 when later rows go with later
    columns, and :math:`\log\theta` has standard error :math:`\sqrt{1/a + 1/b + 1/c + 1/d}`.

    Parameters
    ----------
    table : array_like of shape (I, J)
        Counts, with rows and columns from lowest to highest.
    kind : {"local", "global", "cumulative", "continuation"}
        ``"local"`` compares adjacent rows on adjacent columns. ``"global"`` pools all rows and
        all columns on each side of the cuts. ``"cumulative"`` compares adjacent rows on columns
        up to j against those above; ``"continuation"``, on column j against those above.
    correction : float
        Added to a, b, c and d in every 2 by 2 table; 0.5 is customary. Without it, a zero gives
        a ratio of 0 or infinity (NaN for 0/0), the interval from 0 to infinity, and a warning.

    Returns
    -------
    OddsRatios
        With ``estimate``, ``se`` (of the logarithm) and ``conf_int()``.

    Examples
    --------
    >>> ol.odds_ratios([[20, 10, 10], [10, 10, 20]], kind="cumulative").estimate
           1 | 2  2 | 3
    1 | 2    3.0    3.0
    """
    check_choice("kind", kind, KINDS)
    if (
        not isinstance(correction, Real)
        or isinstance(correction, bool)
        or not 0 <= correction < 1e9
    ):
        raise ValueError(f"correction is {correction!r}; give 0 or a positive number such as 0.5.")
    data = as_table(table)
    a, b, c, d = (cell + correction for cell in fourfold_tables(data.counts, kind))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        ratios, se = a * d / (b * c), np.sqrt(1 / a + 1 / b + 1 / c + 1 / d)
    rows, columns = _cut_labels(data.rows), _cut_labels(data.columns)
    if np.isinf(se).any():
        i, j = np.argwhere(np.isinf(se))[0]
        warn(
            f"A zero count makes {np.isinf(se).sum()} of the odds ratios 0, infinite or undefined, "
            f"first at rows {rows[i]}, columns {columns[j]}. Merge levels or pass correction=0.5."
        )
    return OddsRatios(
        kind, pd.DataFrame(ratios, rows, columns), pd.DataFrame(se, rows, columns), correction
    )


@dataclass(frozen=True, repr=False)
class CommonOddsRatio(Estimate, ShowsOrder):
    """One odds ratio. Its ``se`` is the standard error of the logarithm."""

    def conf_int(self, confidence_level: float = 0.95) -> tuple[float, float]:
        """The Wald interval on the log scale, transformed back."""
        low, high = _log_wald(self.estimate, self.se, confidence_level)
        return float(low), float(high)

    def _blocks(self) -> list[str | pd.DataFrame]:
        table: pd.DataFrame = super()._blocks()[1]
        return [self.name, table.rename(columns={"se": "se of log"}), *self._order]


@takes_counts
def generalized_odds_ratio(table: ArrayLike) -> CommonOddsRatio:
    r"""Concordant over discordant pairs: Agresti's (1980) odds ratio for a whole table.

    It is :math:`\alpha = C / D = (1 + \gamma) / (1 - \gamma)`, and the ordinary odds ratio of a
    2 by 2 table. With two rows it is :math:`P(Y_2 > Y_1) / P(Y_1 > Y_2)`.

    Parameters
    ----------
    table : array_like of shape (I, J)
        Counts, with rows and columns from lowest to highest.

    Returns
    -------
    CommonOddsRatio
        With ``estimate``, ``se`` (of the logarithm) and ``conf_int()``, formed on the log scale.
        If no pair is discordant, or none concordant, it is infinite or 0, with a warning.

    Examples
    --------
    >>> print(f"{ol.generalized_odds_ratio([[20, 10, 5], [5, 10, 20]]).estimate:.2f}")
    6.40
    """
    data = as_table(table)
    c, d = pair_counts(data.counts)
    if c == 0 or d == 0:
        warn(
            "No pair goes against the trend, so the odds ratio is 0 or infinite and has no "
            "interval. Test with trend_test(table, method='exact')."
        )
        ratio, se = np.inf if c else 0.0, np.inf
    else:
        concordant, discordant = concordant_discordant(data.counts)
        ratio, se = c / d, np.sqrt((data.counts * (concordant / c - discordant / d) ** 2).sum())
    name = "Generalized odds ratio"
    return CommonOddsRatio(name, ratio, float(se), (0, np.inf), _order=data.order)


@takes_counts
def common_odds_ratio(strata: ArrayLike) -> CommonOddsRatio:
    r"""The Mantel-Haenszel-type cumulative odds ratio of Liu and Agresti (1996) for two groups.

    Cutting stratum :math:`k` after column :math:`j` gives a table :math:`(a, b; c, d)`, and

    .. math:: \hat\theta = \frac{\sum_{k, j} a_{jk} d_{jk} / n_k}{\sum_{k, j} b_{jk} c_{jk} / n_k}.

    It is above 1 when the second row tends to respond higher than the first.

    Parameters
    ----------
    strata : array_like of shape (K, 2, J), or DataFrame with rows indexed by (stratum, row)
        Counts, with columns from lowest to highest. For a single table pass ``[table]``.

    Returns
    -------
    CommonOddsRatio
        With ``estimate``, ``se`` (of the logarithm) and ``conf_int()``.

    Notes
    -----
    The estimate and its standard error assume one odds ratio for all cuts and strata, and hold
    both for a few large strata and for many small ones. The variance allows for the correlation
    between cuts, and does not depend on which row or end of the scale comes first. With two
    columns they are the Mantel-Haenszel estimate and the Robins-Breslow-Greenland variance.

    Examples
    --------
    >>> strata = [[[20, 10, 10], [10, 10, 20]], [[2, 1, 1], [1, 1, 2]]]
    >>> print(f"{ol.common_odds_ratio(strata).estimate:.2f}")
    3.00
    """
    data = require_two_rows(as_strata(strata, ordered_rows=False), "common_odds_ratio")
    counts = data.counts[data.counts.sum(axis=2).all(axis=1)]
    weighted = counts / np.sqrt(counts.sum(axis=(1, 2), keepdims=True))
    low, high = _sides(weighted, 2, _POOLED)
    top, bottom = (low[:, 0] * high[:, 1]).sum(), (high[:, 0] * low[:, 1]).sum()
    name = f"Common cumulative odds ratio, row {data.rows[1]} against row {data.rows[0]}"
    if top == bottom == 0:
        raise ValueError(
            "No stratum has subjects in both rows who differ in response, so the rows cannot be "
            "compared. Merge strata."
        )
    if top == 0 or bottom == 0:
        warn("No stratum has a pair in one of the two directions: the odds ratio is 0 or infinite.")
        return CommonOddsRatio(name, np.inf if top else 0.0, np.inf, (0, np.inf), _order=data.order)
    theta = top / bottom
    # Reversing the rows or the columns inverts theta and gives another valid estimate of variance.
    variances = [
        _variance_of_contrast(counts, theta) / top**2,
        _variance_of_contrast(counts[:, ::-1, ::-1], theta) / top**2,
        _variance_of_contrast(counts[:, ::-1], 1 / theta) / bottom**2,
        _variance_of_contrast(counts[:, :, ::-1], 1 / theta) / bottom**2,
    ]
    return CommonOddsRatio(
        name, float(theta), float(np.sqrt(np.mean(variances))), (0, np.inf), _order=data.order
    )


def _variance_of_contrast(counts: Floats, theta: float) -> float:
    """An unbiased estimate of the variance of the sum of (ad - theta bc) / n."""
    low, high = _sides(counts, 2, _POOLED)
    a, b, c, d = low[:, 0], high[:, 0], low[:, 1], high[:, 1]
    # Each cut is paired once with itself and twice with every earlier cut.
    a_paired, c_paired = a + 2 * sum_before(a, 1), c + 2 * sum_before(c, 1)
    terms = theta * b * c_paired * (d + theta * c) + a_paired * d * (a + theta * b)
    return float(terms.sum(axis=1) @ counts.sum(axis=(1, 2)) ** -2.0)


def fourfold_tables(counts: Floats, kind: str) -> list[Floats]:
    """The cells a, b, c and d of the 2 by 2 table at every pair of cuts."""
    row_cut, column_cut = KINDS[kind]
    return [cell for side in _sides(counts, -2, row_cut) for cell in _sides(side, -1, column_cut)]


def _sides(counts: Floats, axis: int, pooled: tuple[bool, bool]) -> tuple[Floats, Floats]:
    """The counts on the low and the high side of every cut along an axis."""
    low = counts.cumsum(axis=axis) if pooled[0] else counts
    high = sum_after(counts, axis) if pooled[1] else np.roll(counts, -1, axis=axis)
    return np.delete(low, -1, axis), np.delete(high, -1, axis)


def _cut_labels(levels: pd.Index) -> pd.Index:
    return pd.Index([f"{low} | {high}" for low, high in pairwise(levels)], name=levels.name)


def _log_wald(ratio: Any, se: Any, confidence_level: float) -> tuple[Floats, Floats]:
    with np.errstate(invalid="ignore", over="ignore"):
        factor = np.exp(normal_quantile(confidence_level) * se)
        return np.where(np.isinf(se), 0, ratio / factor), np.where(np.isinf(se), se, ratio * factor)
