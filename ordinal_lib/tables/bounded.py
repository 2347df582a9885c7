"""Intervals for a measure that cannot leave a range, and when the Wald interval fails."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..inputs.checks import check_choice, warn
from ..inputs.tables import Floats
from ..results import Estimate, normal_quantile
from .level_order import ShowsOrder

# In simulations, 95% Wald intervals missed up to half the time beyond these limits.
_FEWEST_SUBJECTS = 30
FEWEST_EXPECTED = 5
_NEAREST_TO_A_BOUND = 2.5  # in standard errors


@dataclass(frozen=True, repr=False)
class BoundedEstimate(Estimate, ShowsOrder):
    """A measure of a table that lies between two bounds."""

    _counts: Floats = field(kw_only=True, compare=False)

    def conf_int(self, confidence_level: float = 0.95, method: str = "wald") -> tuple[float, float]:
        r"""A confidence interval.

        Parameters
        ----------
        confidence_level : float
        method : {"wald", "atanh"}
            ``"wald"`` is the estimate :math:`\pm z` se, cut off at the bounds. It warns where it
            covers too seldom: near a bound, and with few subjects. ``"atanh"`` forms that interval
            for :math:`\operatorname{atanh}` of the measure and transforms back, which covers
            better there.

        Examples
        --------
        >>> low, high = ol.gamma([[12, 3], [2, 13]]).conf_int(method="atanh")
        >>> print(f"{low:.2f} to {high:.2f}")
        0.57 to 0.99
        """
        check_choice("method", method, ["wald", "atanh"])
        if method == "atanh":
            # atanh is half the logit of the measure moved to the range from 0 to 1.
            low, high = logit_interval((1 + self.estimate) / 2, self.se / 2, confidence_level)
            return float(2 * low - 1), float(2 * high - 1)
        limits = super().conf_int(confidence_level)
        for doubt in self._doubts():
            warn(doubt)
        return limits

    def _cure(self, sparse: bool) -> str:
        test = ", and rely on trend_test(table, method='monte_carlo') for a test" if sparse else ""
        return f"Use .conf_int(method='atanh'){test}."

    def _scarcity(self) -> tuple[str, bool]:
        """What the table has too few of, if anything, and whether it is sparse."""
        n = self._counts.sum()
        rare_rows, rare_columns = (n - self._counts.sum(axis=axis).max() for axis in (1, 0))
        if rare_rows * rare_columns / n < FEWEST_EXPECTED:
            return "few subjects are outside the commonest row and column", True
        return "there are few subjects" if n < _FEWEST_SUBJECTS else "", False

    def _doubts(self) -> list[str]:
        if not 0 < self.se < np.inf:
            return []  # said already, when it was estimated
        cause, sparse = self._scarcity()
        if not sparse and near_a_bound(self.estimate, self.se, self.bounds):
            cause = "the estimate is near the end of its range"
        if not cause:
            return []
        return [f"The Wald interval may miss too often, since {cause}. {self._cure(sparse)}"]

    def _blocks(self) -> list[str | pd.DataFrame]:
        low, high = Estimate.conf_int(self)  # the doubts are printed, so they need no warning
        row = {"estimate": self.estimate, "se": self.se, "2.5%": low, "97.5%": high}
        return [self.name, pd.DataFrame([row]), *self._order, *self._doubts()]


def near_a_bound(estimate: Any, se: Any, bounds: tuple[float, float]) -> Any:
    """Whether the estimate's distribution is too skewed for a symmetric interval."""
    return np.minimum(estimate - bounds[0], bounds[1] - estimate) < _NEAREST_TO_A_BOUND * se


def logit_interval(share: Any, se: Any, confidence_level: float) -> tuple[Floats, Floats]:
    """The Wald interval of a share's logit, transformed back; all of 0 to 1 at a bound."""
    inside = (share > 0) & (share < 1)
    share = np.where(inside, share, 0.5)
    margin = np.where(inside, normal_quantile(confidence_level) * se / share / (1 - share), np.inf)
    centre = special.logit(share)
    return special.expit(centre - margin), special.expit(centre + margin)
