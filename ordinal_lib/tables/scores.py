"""Scores that come from the data: midranks, ridits and mean ridits."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..inputs.checks import check_choice, warn
from ..inputs.mistakes import takes_counts
from ..inputs.response import listed
from ..inputs.tables import Floats, as_margin, as_reference, as_table, midranks_of
from ..results import normal_quantile
from .bounded import logit_interval, near_a_bound
from .level_order import ShowsOrder


def midranks(counts: ArrayLike) -> pd.Series | Floats:
    r"""The average rank of the subjects at each level.

    Level :math:`j` has midrank :math:`n_1 + \dots + n_{j-1} + (n_j + 1) / 2`.

    Parameters
    ----------
    counts : array_like of shape (J,)
        The number of subjects at each level, from lowest to highest.

    Returns
    -------
    Series or ndarray
        A Series if ``counts`` is one.

    Examples
    --------
    >>> ol.midranks([2, 1, 3])
    array([1.5, 3. , 5. ])
    """
    totals = as_margin(counts).to_numpy()
    if (totals % 1).any() and totals.sum() < 2:
        raise ValueError("Midranks need counts, not proportions; for proportions use ridits.")
    return _like(counts, midranks_of(totals), "midrank")


def ridits(counts: ArrayLike) -> pd.Series | Floats:
    r"""The share of subjects below each level, plus half the share at it.

    Level :math:`j` has ridit :math:`\pi_1 + \dots + \pi_{j-1} + \pi_j / 2`.

    Parameters
    ----------
    counts : array_like of shape (J,)
        Counts or proportions at each level, from lowest to highest.

    Returns
    -------
    Series or ndarray
        A Series if ``counts`` is one.

    Examples
    --------
    >>> ol.ridits([20, 50, 30])
    array([0.1 , 0.45, 0.85])
    """
    return _like(counts, ridits_of(as_margin(counts).to_numpy()), "ridit")


@dataclass(frozen=True, repr=False, eq=False)
class MeanRidits(ShowsOrder):
    """The mean ridit of each row.

    Attributes
    ----------
    estimate, se : Series
        One value for each row.
    reference : str
        A description of the distribution that gave the ridits.
    """

    estimate: pd.Series
    se: pd.Series
    reference: str
    _sizes: Floats = field(kw_only=True)

    def conf_int(
        self, confidence_level: float = 0.95, method: str = "wald"
    ) -> tuple[pd.Series, pd.Series]:
        """The lower and the upper limits.

        Parameters
        ----------
        confidence_level : float
        method : {"wald", "logit"}
            The Wald interval, cut off at 0 and 1, or the one formed on the logit scale, which
            covers better near 0 and 1. The first warns there, and for a row of under 10 subjects.
        """
        check_choice("method", method, ["wald", "logit"])
        if method == "logit":
            low, high = logit_interval(
                self.estimate.to_numpy(), self.se.to_numpy(), confidence_level
            )
            return pd.Series(low, self.se.index), pd.Series(high, self.se.index)
        limits = self._wald(confidence_level)
        for doubt in self._doubts():
            warn(doubt)
        return limits

    def _wald(self, confidence_level: float) -> tuple[pd.Series, pd.Series]:
        margin = normal_quantile(confidence_level) * self.se
        return (self.estimate - margin).clip(lower=0), (self.estimate + margin).clip(upper=1)

    def _doubts(self) -> list[str]:
        at_risk = near_a_bound(self.estimate, self.se, (0, 1)) | (self._sizes < 10)
        rows = self.se.index[at_risk & (self.se > 1e-12)].tolist()
        doubt = (
            f"The Wald intervals may miss too often for the rows {listed(rows)}, which are small "
            "or near 0 or 1. Use method='logit', or for two rows "
            "superiority(table).conf_int(method='score')."
        )
        return [doubt] if rows else []

    def _blocks(self) -> list[str | pd.DataFrame]:
        low, high = self._wald(0.95)
        table = pd.DataFrame({"estimate": self.estimate, "se": self.se, "2.5%": low, "97.5%": high})
        return [f"Mean ridits against {self.reference}", table, *self._order, *self._doubts()]


@takes_counts
def mean_ridits(table: ArrayLike, reference: Any = None) -> MeanRidits:
    r"""How high each row's responses lie, compared with a reference distribution.

    With the reference's ridits :math:`a_j`, row :math:`i` has mean ridit
    :math:`\sum_j a_j n_{ij} / n_{i+}`. This estimates the chance that a subject from the row
    responds higher than one from the reference, with a tie counted as half.

    Parameters
    ----------
    table : array_like of shape (I, J)
        Counts, with columns from lowest to highest. The rows need no order. The time taken
        grows with the square of their number, to a second or two for 5,000.
    reference : row label or array_like of shape (J,), optional
        By default, all rows pooled. A label names one row (an array's rows are 1, 2, ...).
        A sequence, or a dict or Series labelled by level, gives the counts or proportions of
        an outside population.

    Returns
    -------
    MeanRidits
        With ``estimate``, ``se`` and ``conf_int()``. Empty rows are left out, with a warning.

    Notes
    -----
    The delta-method standard errors take the row totals as fixed. They allow for sampling error
    in a reference taken from the table, and treat an outside reference as known.

    Examples
    --------
    >>> ol.mean_ridits([[30, 10], [10, 30]], reference=1).estimate.tolist()
    [0.5, 0.75]
    """
    data = as_table(table, ordered_rows=False, min_levels=1)
    if data.empty_rows:
        warn(f"The rows {data.empty_rows} are empty, so they have no mean ridit.")
    counts, rows = data.counts[data.row_totals > 0], data.rows[data.row_totals > 0]
    if reference is None:
        in_reference, name = np.ones(len(rows), bool), "all rows pooled"
    elif not pd.api.types.is_list_like(reference):
        in_reference, name = rows.isin([reference]), f"row {reference}"
        if not in_reference.any():
            raise ValueError(f"reference is {reference!r}; choose a row from {rows.tolist()}.")
    else:
        in_reference, name = np.zeros(len(rows), bool), "an outside distribution"
    base = counts[in_reference].sum(axis=0) if in_reference.any() else as_reference(reference, data)

    scores, shares = ridits_of(base), counts / counts.sum(axis=1, keepdims=True)
    se = np.empty(len(rows))
    for i, row in enumerate(counts):
        # A subject moves row i's mean by being in that row, and by being in the reference.
        influence = np.outer(in_reference / base.sum(), -ridits_of(row))
        influence[i] += scores / row.sum()
        influence -= (shares * influence).sum(axis=1, keepdims=True)
        se[i] = np.sqrt((counts * influence**2).sum())
    is_own_reference = in_reference & (in_reference.sum() == 1)
    if (collapsed := (se * np.sqrt(counts.sum()) < 1e-12) & ~is_own_reference).any():
        warn(
            f"The standard error is 0 for the rows {rows[collapsed].tolist()}, whose subjects all "
            "fare alike against the reference, so their intervals mean nothing."
        )
    return MeanRidits(
        pd.Series(shares @ scores, rows),
        pd.Series(se, rows),
        name,
        _order=data.order,
        _sizes=counts.sum(axis=1),
    )


def ridits_of(totals: Floats) -> Floats:
    return (totals.cumsum() - totals / 2) / totals.sum()


def standardised(scores: Floats, totals: Floats) -> Floats:
    """Scores with sum 0 and sum of squares 1 over the subjects; an empty level gets 0."""
    seen = totals > 0
    centred = np.where(seen, scores - scores[totals.argmax()], 0) / np.ptp(scores[seen])
    centred[seen] -= totals @ centred / totals.sum()
    return centred / np.sqrt(totals @ centred**2)


def _like(counts: ArrayLike, values: Floats, name: str) -> pd.Series | Floats:
    return pd.Series(values, counts.index, name=name) if isinstance(counts, pd.Series) else values
