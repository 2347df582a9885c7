"""Intervals for the stochastic superiority of two samples, or of two matched responses."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy import optimize, special

from ..inputs.checks import check_choice
from ..inputs.tables import Floats
from ..results import normal_quantile
from .bounded import FEWEST_EXPECTED, BoundedEstimate, logit_interval
from .scores import ridits_of


@dataclass(frozen=True, repr=False)
class Superiority(BoundedEstimate):
    """A stochastic superiority, with four kinds of interval."""

    _paired: bool = field(kw_only=True)

    def conf_int(self, confidence_level: float = 0.95, method: str = "wald") -> tuple[float, float]:
        r"""A confidence interval.

        Parameters
        ----------
        confidence_level : float
        method : {"wald", "logit", "score", "profile"}
            ``"wald"`` is the estimate :math:`\pm z` se, and warns where it covers too seldom.
            ``"logit"`` forms that interval on the logit scale; for two samples it takes the exact
            variance, a little above the square of ``se``, as Ryu and Agresti (2008) do. The other
            two hold the values whose best-fitting table has :math:`X^2` (``"score"``) or
            :math:`G^2` (``"profile"``) below :math:`z^2`. They work even for an estimate of 0
            or 1. Their fits may use an empty level, so keep every level of the scale in the table.

        Examples
        --------
        >>> low, high = ol.superiority([[0, 2, 8], [6, 3, 1]]).conf_int(method="score")
        >>> print(f"{low:.2f} to {high:.2f}")
        0.72 to 0.97
        """
        check_choice("method", method, ["wald", "logit", "score", "profile"])
        if method == "wald":
            return super().conf_int(confidence_level)
        if method == "logit":
            se = self.se if self._paired else _exact_se(self._counts, self.se)
            low, high = logit_interval(self.estimate, se, confidence_level)
            return float(low), float(high)
        z = normal_quantile(confidence_level)
        return self._limit(-1, z, method), self._limit(1, z, method)

    def _limit(self, side: int, z: float, method: str) -> float:
        """Pull the fit away from the data, until its statistic reaches z²."""
        counts = self._counts
        if abs(self.estimate - (side > 0)) < 1e-14:
            return float(side > 0)
        sizes = counts.sum(axis=None if self._paired else 1, keepdims=True)

        def excess(pull: float) -> float:
            fitted = sizes * _pulled_fit(counts, side * pull, self._paired)
            if method == "profile":
                return float(2 * special.kl_div(counts, fitted).sum() - z**2)
            return float(((counts - fitted)[fitted > 0] ** 2 / fitted[fitted > 0]).sum() - z**2)

        far = np.sqrt(sizes.min())
        while excess(far) < 0:
            far *= 2
        pull = optimize.brentq(excess, 0, far, rtol=1e-9)
        shares = _pulled_fit(counts, side * pull, self._paired)
        return superiority_and_gradient(shares, self._paired)[0]

    def _scarcity(self) -> tuple[str, bool]:
        if not self._paired:
            return super()._scarcity()
        # Only the pairs whose responses differ tell the two margins apart.
        few = self._counts.sum() - self._counts.trace() < FEWEST_EXPECTED
        return "few pairs differ" if few else "", few

    def _cure(self, sparse: bool) -> str:
        return "Use .conf_int(method='score')."


def superiority_and_gradient(shares: Floats, paired: bool) -> tuple[float, Floats]:
    """Theta and its derivatives, from two rows of probabilities or the joint ones of pairs."""
    first, second = (shares.sum(axis=1), shares.sum(axis=0)) if paired else shares
    beats, loses = ridits_of(second), 1 - ridits_of(first)
    gradient = np.add.outer(beats, loses) if paired else np.array([beats, loses])
    return float(np.clip(first @ beats, 0, 1)), gradient


def _exact_se(counts: Floats, se: float) -> float:
    """Add to the delta method's variance the term in 1 / (n1 n2) that it leaves out."""
    sizes = counts.sum(axis=1)
    shares = counts / sizes[:, None]
    theta, gradient = superiority_and_gradient(shares, paired=False)
    rest = theta + theta**2 - shares[0] @ shares[1] / 4 - (shares * gradient**2).sum()
    return float(np.sqrt(se**2 + max(rest, 0) / sizes.prod()))


def _pulled_fit(counts: Floats, pull: float, paired: bool) -> Floats:
    """The probabilities that maximise log-likelihood + pull * theta: the best for their theta."""
    fits = []
    # Two samples take turns. With empty cells it can matter which goes first.
    for turns in [[...]] if paired else [[0, 1], [1, 0]]:
        shares = counts / counts.sum(axis=None if paired else 1, keepdims=True)
        for _ in range(1000):
            before = shares.copy()
            for sample in turns:
                gain = pull * superiority_and_gradient(shares, paired)[1][sample]
                shares[sample] = _tilted(counts[sample], gain)
            if np.abs(shares - before).max() < 1e-11:
                break
            if paired:  # both margins have moved at once, which can overshoot
                shares = (shares + before) / 2
        theta = superiority_and_gradient(shares, paired)[0]
        fits.append((special.xlogy(counts, shares).sum() + pull * theta, shares))
    return max(fits, key=lambda fit: fit[0])[1]


def _tilted(counts: Floats, gain: Floats) -> Floats:
    """The p that maximises the sum of counts * log(p) + gain * p: counts / (constant - gain)."""
    seen, cost, n = counts > 0, gain.max() - gain, counts.sum()
    weights, costs = counts[seen], cost[seen]
    constant = max((weights - costs).max(), 0)  # any less, and a probability would exceed 1
    if (weights / (constant + costs)).sum() > 1:
        constant = optimize.brentq(
            lambda value: (weights / (value + costs)).sum() - 1, constant, 2 * n, xtol=1e-14
        )
    shares = np.zeros(counts.shape)
    shares[seen] = weights / (constant + costs)
    if constant == 0:  # what is left goes to an empty cell, the furthest that gains most
        best = np.flatnonzero(cost == 0)
        shares.flat[best[0 if gain.flat[0] >= gain.flat[-1] else -1]] += max(1 - shares.sum(), 0)
    return shares
