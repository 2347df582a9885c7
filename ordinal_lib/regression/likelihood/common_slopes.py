"""The cumulative model with common slopes, made fast.

A subject's likelihood involves only the two thresholds around its level. With subjects sorted by
level, every sum for a threshold is a sum over one run of subjects, and the thresholds' block of
the information is tridiagonal.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import linalg

from .families import padded
from .links import Array, Logit
from .log_likelihood import Model
from .solver import Objective, solve_definite

_RUN = 12_000  # subjects handled at once, so that the temporaries stay in the cache
_BANDED_FROM = 60  # levels


class _Sorted(NamedTuple):
    """Some subjects, sorted by level within each replicate."""

    counts: Array  # (batch, J)
    x: Array  # (batch, p, n)
    weights: Array | None  # (batch, n)

    def of_rows(self, rows: Array) -> _Sorted:
        if len(rows) == len(self.counts):
            return self
        rows = rows % len(self.counts)  # a single response may serve several starting values
        weights = None if self.weights is None else self.weights[rows]
        return _Sorted(self.counts[rows], self.x[rows], weights)


def level_totals(codes: Array, weights: Array | None, n_levels: int) -> Array:
    """The total weight (batch, J) at each level, from codes and weights (batch or 1, n)."""
    if weights is not None:
        codes, weights = np.broadcast_arrays(codes, weights)
        weights = weights.ravel()
    cells = codes + n_levels * np.arange(len(codes))[:, None]
    return np.bincount(cells.ravel(), weights, len(codes) * n_levels).reshape(-1, n_levels)


class ParallelCumulative(Model):
    """P(Y <= j) = F(alpha_j - x'beta), at a cost per subject that does not grow with J."""

    def latent_limits(self, theta: Array, codes: Array) -> tuple[Array, Array]:
        batch, cuts = np.atleast_2d(theta), self.n_levels - 1
        limits = padded(batch[:, :cuts], -np.inf, np.inf).ravel()
        cells = codes + (cuts + 2) * np.arange(len(batch))[:, None]
        shift = np.dot(batch[:, cuts:], self.design.matrix[1:])
        lower, upper = limits.take(cells) - shift, limits[1:].take(cells) - shift
        return (lower[0], upper[0]) if theta.ndim == codes.ndim == 1 else (lower, upper)

    def _chain(self, theta: Array, by_coefficient: Array) -> Array:
        return np.hstack([by_coefficient[:, :, 0], -by_coefficient[:, :, 1:].sum(axis=1)])

    @np.errstate(all="ignore")
    def scores(self, theta: Array, codes: Array) -> Array:
        d_lower, d_upper = self.spec.link.interval_slopes(*self.latent_limits(theta, codes))
        scores = np.zeros((len(theta) + 2, len(codes)))
        subjects, cuts = np.arange(len(codes)), self.n_levels - 1
        scores[codes, subjects], scores[codes + 1, subjects] = d_lower, d_upper
        scores[cuts + 1 : -1] = -(d_lower + d_upper) * self.design.matrix[1:]
        return scores[1:-1].T

    def objective(self, codes: Array, weights: Array | None) -> Objective:
        runs = [
            self._sort(codes, weights, slice(i, i + _RUN)) for i in range(0, codes.shape[1], _RUN)
        ]

        def derivatives(theta: Array, rows: Array) -> tuple[Array, Array, Array]:
            sums = [self._sums(theta, run.of_rows(rows)) for run in runs]
            return self._assemble(*(sum(each[1:], each[0]) for each in zip(*sums, strict=True)))

        return derivatives

    def _sort(self, codes: Array, weights: Array | None, part: slice) -> _Sorted:
        codes = codes[:, part]
        small = codes.astype(np.min_scalar_type(self.n_levels))  # numpy sorts these by radix
        order = np.argsort(small, axis=1, kind="stable")
        counts = level_totals(codes, None, self.n_levels)
        x = self.design.matrix[1:, part].take(order, axis=1).swapaxes(0, 1)
        if weights is not None:
            weights = np.take_along_axis(weights[:, part], order, axis=1)
            counts = np.broadcast_to(counts, (len(weights), self.n_levels))
            x = np.broadcast_to(x, (len(weights), *x.shape[1:]))
        return _Sorted(counts, x, weights)

    def _sums(self, theta: Array, run: _Sorted) -> tuple[Array, ...]:
        """The log-likelihood, the slopes' derivatives, and sums by level for the thresholds'."""
        (size, p, n), cuts, counts = run.x.shape, self.n_levels - 1, run.counts.ravel()
        limits = padded(theta[:, :cuts], -np.inf, np.inf)
        shift = np.einsum("bp,bpn->bn", theta[:, cuts:], run.x)
        lower = limits[:, :-1].repeat(counts).reshape(size, n)
        upper = limits[:, 1:].repeat(counts).reshape(size, n)
        lower -= shift
        upper -= shift

        # Rows: log-likelihood, derivatives in the lower and upper limits, the information that
        # each limit shares with the shift, and the information in the gap between them.
        terms = np.empty((6, size, n))
        logit = isinstance(self.spec.link, Logit) and _logit_terms(lower, upper, terms)
        if not logit:
            own = self.spec.link.interval_terms(lower, upper)
            terms[0], terms[1], terms[2] = own.log_probability, own.d_lower, own.d_upper
            terms[3], terms[4] = own.info_lower + own.info_cross, own.info_upper + own.info_cross
            terms[5] = -own.info_cross
        if run.weights is not None:
            terms *= run.weights

        present = counts > 0
        starts = (counts.cumsum() - counts)[present]
        by_level = np.zeros((6 + 2 * p, len(counts)))
        by_level[:6, present] = np.add.reduceat(terms.reshape(6, -1), starts, axis=1)
        shared = terms[3:5, None] * run.x.swapaxes(0, 1)
        by_level[6:, present] = np.add.reduceat(shared.reshape(2 * p, size * n), starts, axis=1)
        by_level = by_level.reshape(-1, size, cuts + 1)
        if logit:
            _add_logit_gaps(limits, by_level)
        slope_gradient = -(run.x @ (terms[1] + terms[2])[..., None])[..., 0]
        shared[0] += shared[1]
        return by_level, slope_gradient, shared[0].swapaxes(0, 1) @ run.x.mT

    def _assemble(
        self, by_level: Array, slope_gradient: Array, slope_information: Array
    ) -> tuple[Array, Array, Array]:
        """Threshold j is the upper limit of level j and the lower limit of level j + 1."""
        llf, d_lower, d_upper, info_lower, info_upper, info_gap = by_level[:6]
        (size, p), cuts = slope_gradient.shape, self.n_levels - 1
        gradient = np.hstack([d_upper[:, :-1] + d_lower[:, 1:], slope_gradient])
        information = np.zeros((size, cuts + p, cuts + p))
        k = np.arange(cuts)
        information[:, k, k] = (info_upper + info_gap)[:, :-1] + (info_lower + info_gap)[:, 1:]
        information[:, k[1:], k[:-1]] = information[:, k[:-1], k[1:]] = -info_gap[:, 1:-1]
        border = -(by_level[6 : 6 + p, :, 1:] + by_level[6 + p :, :, :-1]).swapaxes(0, 1)
        information[:, cuts:, :cuts], information[:, :cuts, cuts:] = border, border.mT
        information[:, cuts:, cuts:] = slope_information
        return llf.sum(axis=1), gradient, information

    def solve(self, information: Array, right: Array) -> tuple[Array, Array]:
        """With many levels, eliminate the tridiagonal block first."""
        cuts = self.n_levels - 1
        if cuts < _BANDED_FROM or len(information) > 1:
            return solve_definite(information, right)
        block, border = information[0, :cuts, :cuts], information[0, :cuts, cuts:]
        bands = np.array([block.diagonal(), np.append(block.diagonal(1), 0)])
        try:
            both = linalg.solveh_banded(bands, np.hstack([border, right[0, :cuts]]), lower=True)
        except linalg.LinAlgError:
            return solve_definite(information, right)
        per_slope, alone = np.hsplit(both, [border.shape[1]])
        if not border.size:
            return alone[None], np.ones(1, dtype=bool)
        slopes, definite = solve_definite(
            information[:, cuts:, cuts:] - border.T @ per_slope, right[:, cuts:] - border.T @ alone
        )
        return np.hstack([alone - per_slope @ slopes, slopes]), definite


def _logit_terms(lower: Array, upper: Array, terms: Array) -> bool:
    """Fill `terms` from F(u) - F(l) = F(u) {1 - F(l)} {1 - exp(l - u)}; False on underflow.

    The last factor is the same for all subjects at a level, so `_add_logit_gaps` handles it.
    """
    log_probability, d_lower, d_upper, info_lower, info_upper, count = terms
    above, below = np.exp(lower, out=info_lower), np.exp(-upper, out=info_upper)
    terms[3:5] += 1
    np.reciprocal(terms[3:5], out=terms[3:5])
    np.log(np.multiply(above, below, out=count), out=log_probability)
    np.subtract(above, 1, out=d_lower)
    np.subtract(1, below, out=d_upper)
    terms[3:5] *= terms[1:3]
    np.negative(info_lower, out=info_lower)
    representable = count.min() > 1e-290
    count[:] = 1
    return bool(representable)


def _add_logit_gaps(limits: Array, by_level: Array) -> None:
    totals, gap = by_level[5], limits[:, 1:] - limits[:, :-1]
    ratio = 1 / np.expm1(gap)
    by_level[0] -= totals * np.log1p(np.where(gap > 0, ratio, np.inf))
    by_level[1] -= totals * ratio
    by_level[2] += totals * ratio
    by_level[5] *= ratio * (1 + ratio)
