"""Li and Shepherd's three statistics and their variances, on checked arrays.

Subjects run along the last axis. `cumulative` holds P(Y_i <= j) with shape (..., J - 1, n), and
`codes` the observed levels, from 0, with shape (..., n). A leading axis is a batch of replicates.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from ...regression.likelihood.common_slopes import level_totals
from ...regression.likelihood.links import Array
from ...regression.likelihood.log_likelihood import Model
from ...regression.likelihood.maximum import Estimation
from ...tables.concordance import gamma_and_gradient

NAMES = ("T1", "T2", "T3")
_NO_SPREAD = 1e-14  # residuals with less variance than this are all zero but for rounding
_NO_INFLUENCE = 1e-24
_RUN = 16_000
_STATISTIC = [0, 1, 2, 0]  # T1 has two standard errors
_MAX_PROBABILITIES = 50_000_000


def check_size(rows: int, fit_x: Estimation, fit_y: Estimation) -> None:
    """Refuse work whose fitted probabilities would not fit in memory."""
    levels = fit_x.model.n_levels + fit_y.model.n_levels
    if rows * levels > _MAX_PROBABILITIES:
        raise ValueError(
            f"{rows:,} rows by {levels:,} levels is beyond the limit of {_MAX_PROBABILITIES:,} "
            "fitted probabilities. Round or group the responses."
        )


class Margin(NamedTuple):
    """One variable, in a batch of replicates, with the distribution fitted to each subject."""

    codes: Array  # (B, n)
    limits: Array  # (B, J + 1, n): zero, the cumulative probabilities, one
    residuals: Array  # (B, n): P(Y < y) - P(Y > y)

    @classmethod
    def of(cls, codes: Array, cumulative: Array) -> Margin:
        size, cuts, n = cumulative.shape
        limits = np.empty((size, cuts + 2, n))
        limits[:, 0], limits[:, 1:-1], limits[:, -1] = 0, cumulative, 1
        own = (codes + (cuts + 2) * np.arange(size)[:, None]) * n + np.arange(n)
        flat = limits.ravel()
        return cls(codes, limits, flat.take(own) + flat[n:].take(own) - 1)

    @property
    def n_levels(self) -> int:
        return self.limits.shape[1] - 1


def tables(x: Margin, y: Margin, weights: Array | None) -> tuple[Array, Array]:
    """The observed counts (B, I, J), and those expected under conditional independence."""
    cells = x.codes * y.n_levels + y.codes
    observed = level_totals(cells, weights, x.n_levels * y.n_levels)
    weighted = x.limits if weights is None else x.limits * weights[:, None]
    # Summing products of cumulative probabilities and differencing the small table afterwards
    # gives the sum of products of probabilities with less work.
    expected = np.diff(np.diff(weighted @ y.limits.mT, axis=1), axis=2)
    return observed.reshape(expected.shape).astype(float), expected


@np.errstate(all="ignore")
def statistics(x: Margin, y: Margin, weights: Array | None) -> Array:
    """T1, T2 and T3 of each replicate, with shape (B, 3); NaN where one is undefined."""
    gammas = gamma_and_gradient(np.array(tables(x, y, weights)))[0]
    shares = np.ones((1, x.codes.shape[1])) if weights is None else weights
    shares = shares / shares.sum(axis=1, keepdims=True)
    weighted_x, weighted_y = shares * x.residuals, shares * y.residuals
    mean_x, mean_y = weighted_x.sum(axis=1), weighted_y.sum(axis=1)
    var_x = np.vecdot(weighted_x, x.residuals) - mean_x**2
    var_y = np.vecdot(weighted_y, y.residuals) - mean_y**2
    product = np.vecdot(weighted_x, y.residuals)
    correlation = np.clip((product - mean_x * mean_y) / np.sqrt(var_x * var_y), -1, 1)
    correlation[np.minimum(var_x, var_y) < _NO_SPREAD] = np.nan
    return np.stack([gammas[0] - gammas[1], correlation, product], axis=1)


class Asymptotics(NamedTuple):
    """The statistics of one data set, and their standard errors."""

    statistics: Array  # T1, T2, T3
    se: Array  # T1 as published, T2, T3, T1 corrected

    @property
    def pvalues(self) -> Array:
        """Two-sided, in the order of `se`; NaN where that is zero."""
        z = self.statistics[_STATISTIC] / np.where(self.se > 0, self.se, np.nan)
        return 2 * special.ndtr(-np.abs(z))


class _Run(NamedTuple):
    """One model on a run of subjects, short enough to stay in the processor's cache."""

    fit: Estimation
    model: Model
    margin: Margin
    weights: Array | None

    @classmethod
    def of(cls, fit: Estimation, part: slice) -> _Run:
        model = fit.model.on(fit.model.design.of_subjects(part))
        margin = Margin.of(fit.codes[None, part], model.cumulative(fit.theta).T[None])
        return cls(
            fit, model, margin, None if fit.case_weights is None else fit.weights[None, part]
        )

    def gradients(self, by_limit: Array, by_residual: Array) -> Array:
        """The gradients (3, P) of the three statistics in this model's parameters.

        T1 depends on the model through each subject's limits, and T2 and T3 through its
        residual, which is P(Y <= y - 1) + P(Y <= y) - 1. The arguments are those derivatives.
        """
        codes, cuts = self.margin.codes, np.arange(self.model.n_levels - 1)[:, None]
        by_cumulative = np.empty((3, len(cuts), codes.size))
        by_cumulative[0] = by_limit[1:-1]
        adjoining = (codes == cuts) | (codes == cuts + 1)
        np.multiply(adjoining, by_residual[:, None], out=by_cumulative[1:])
        if self.weights is not None:
            by_cumulative *= self.weights
        return self.model.cumulative_gradient(self.fit.theta, by_cumulative.mT)

    def influence(self, gradients: Array) -> Array:
        """What each subject does to the statistics by moving this model's estimates."""
        scores = self.model.scores(self.fit.theta, self.margin.codes[0])
        return gradients @ self.fit.inverse_information @ scores.T


def asymptotics(fit_x: Estimation, fit_y: Estimation) -> Asymptotics:
    """M-estimation standard errors, by way of each subject's influence on each statistic.

    A subject's influence is its own term in the statistic plus, for each model, its score times
    the inverse information times the statistic's gradient in the parameters. The variance is the
    sum of squared influences over n squared.
    """
    weights, n = fit_x.weights, fit_x.weights.sum()
    parts = [slice(first, first + _RUN) for first in range(0, len(weights), _RUN)]
    runs = [(part, _Run.of(fit_x, part), _Run.of(fit_y, part)) for part in parts]
    both_tables = np.sum([tables(x.margin, y.margin, x.weights) for _, x, y in runs], axis=0)
    gammas, (by_observed, by_expected) = gamma_and_gradient(both_tables[:, 0] / n)
    r = np.hstack([x.margin.residuals[0] for _, x, _ in runs])
    s = np.hstack([y.margin.residuals[0] for _, _, y in runs])
    (a, sd_r), (b, sd_s) = _standardised(r, weights), _standardised(s, weights)
    t2, t3 = np.clip(weights @ (a * b) / n, -1, 1), weights @ (r * s) / n

    # The expected table is a second difference of the sum of products of limits.
    by_products = -np.diff(np.diff(np.pad(by_expected, 1), axis=0), axis=1)
    own_terms, gradients_x, gradients_y = [], [], []
    for part, x, y in runs:
        limits_x, limits_y = x.margin.limits[0], y.margin.limits[0]
        by_x, by_y = by_products @ limits_y, by_products.T @ limits_x
        by_a, by_b = b[part] - t2 * a[part], a[part] - t2 * b[part]
        gradients_x.append(x.gradients(by_x, np.array([by_a / sd_r, s[part]])))
        gradients_y.append(y.gradients(by_y, np.array([by_b / sd_s, r[part]])))
        own_t1 = by_observed.take(fit_x.codes[part] * y.margin.n_levels + fit_y.codes[part])
        own_t2 = (a[part] * by_a + b[part] * by_b) / 2
        # The published variance leaves out that a subject adds its own p q' to the expected table.
        corrected = own_t1 + np.einsum("jn,jn->n", limits_x, by_x)
        own_terms.append(np.array([own_t1, own_t2, r[part] * s[part] - t3, corrected]))

    gradient_x, gradient_y = (np.sum(g, axis=0)[_STATISTIC] for g in (gradients_x, gradients_y))
    variance = np.zeros(4)
    for (part, x, y), own in zip(runs, own_terms, strict=True):
        own += x.influence(gradient_x)
        own += y.influence(gradient_y)
        variance += np.square(own, out=own) @ weights[part] / n
    se = np.sqrt(np.where(variance > _NO_INFLUENCE, variance, 0) / n)
    return Asymptotics(np.array([gammas[0] - gammas[1], t2, t3]), se)


def _standardised(values: Array, weights: Array) -> tuple[Array, float]:
    total = weights.sum()
    centred = values - weights @ values / total
    sd = np.sqrt(np.einsum("n,n,n", weights, centred, centred) / total)
    centred /= sd
    return centred, sd
