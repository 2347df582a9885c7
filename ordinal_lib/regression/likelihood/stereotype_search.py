"""The search for the stereotype model's scores, whose likelihood can have several peaks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...inputs.design import Design
from .common_slopes import level_totals
from .links import Array
from .log_likelihood import Model
from .maximum import Estimation, estimate, make_model
from .parameters import Specification
from .solver import Objective, maximize

_RANDOM_STARTS = 6
_MANY_SUBJECTS, _MANY_AT_EACH_LEVEL = 5000, 200  # from here the log-likelihood is nearly quadratic


def with_scores(offset: Array, basis: Array | None = None) -> Specification:
    """The stereotype model whose scores for levels 2 to J are offset + basis @ parameters."""
    basis = np.zeros((len(offset), 0)) if basis is None else basis
    return Specification("stereotype", score_offset=offset, score_basis=basis)


def estimate_any(
    spec: Specification, design: Design, codes: Array, n_levels: int, weights: Array | None
) -> Estimation:
    """Fit a model of any family, searching for the scores if it has any to estimate."""
    model = make_model(spec, n_levels, design)
    if not (model.layout.has_free_scores or spec.ordered):
        return estimate(model, codes, weights)
    if not design.offset.size:
        return estimate_scores(design, codes, n_levels, weights, spec.ordered)
    if spec.ordered:
        raise ValueError("Ordered scores cannot have an offset. Use scores='free', or fix them.")
    # The search trades the size of the scores for that of the slopes, which an offset forbids.
    starts = model.start(np.bincount(codes, weights)[None])
    if design.common.size:
        without = replace(design, matrix=design.matrix[:-1], offset=Design.offset)
        found = estimate_scores(without, codes, n_levels, weights, ordered=False).theta
        found[model.layout.common] += starts[0, model.layout.common]
        starts = np.vstack([starts, found])
    return estimate(model, codes, weights, starts)


@np.errstate(all="ignore")
def estimate_scores(
    design: Design, codes: Array, n_levels: int, weights: Array | None, ordered: bool
) -> Estimation:
    """Climb from many starts, then refit the best with the scores scaled to run from 0 to 1.

    The search varies the gaps between neighbouring scores. Fixing the last score at 1 during
    the search would put a wall wherever the last level resembles the first.
    """
    cuts = n_levels - 1
    if cuts == 1 or not design.common.size:  # the scores do not enter the likelihood
        even = with_scores(np.arange(1, n_levels) / cuts)
        return estimate(make_model(even, n_levels, design), codes, weights)
    accumulate = np.tril(np.ones((cuts, cuts)))
    search = make_model(with_scores(np.zeros(cuts), accumulate), n_levels, design)
    stacked = None if weights is None else weights[None]
    totals = level_totals(codes[None], stacked, n_levels)

    def climb(surface: Model, starts: Array) -> Estimation:
        likelihood = surface.objective(codes[None], stacked)
        objective = _on_unit_sphere(likelihood, search.layout.scores, totals.sum(), ordered)
        return Estimation.best_of(search, codes, weights, maximize(objective, starts, 1e-6))

    starts, peak = _starts(search, codes, weights, totals, ordered), None
    if len(codes) >= _MANY_SUBJECTS and np.bincount(codes).min() >= _MANY_AT_EACH_LEVEL:
        near = _NearTheMultinomialFit(search, codes, weights)
        if near.summit.converged:
            peak = climb(search, climb(near, starts).theta[None])
            # Any higher peak is nearer still to the multinomial fit, so the quadratic shows it.
            effect = near.summit.llf - (totals * np.log(totals / totals.sum())).sum()
            if not (peak.converged and near.summit.llf - peak.llf < 25 + effect / 20):
                peak = None
    best = (peak or climb(search, starts)).theta
    gaps = best[search.layout.scores] ** (2 if ordered else 1)

    # Scores with no gap between them share a parameter; those tied to an end have none.
    group = np.cumsum(gaps > 1e-7) if ordered else np.arange(1, n_levels)
    basis = (group[:, None] == np.arange(1, group[-1])).astype(float)
    spec = replace(with_scores(1.0 * (group == group[-1]), basis), ordered=ordered)
    model = make_model(spec, n_levels, design)
    span = gaps.sum() if abs(gaps.sum()) > 1e-8 else 1e-8
    scores = gaps.cumsum() / span @ basis / basis.sum(axis=0)
    start = np.concatenate([best[:cuts], best[search.layout.common] * span, scores])
    return estimate(model, codes, weights, start[None])


class _NearTheMultinomialFit(Model):
    """The log-likelihood as a quadratic around its unrestricted maximum: no cost per subject."""

    def __init__(self, model: Model, codes: Array, weights: Array | None) -> None:
        super().__init__(model.spec, model.n_levels, model.design)
        design = replace(model.design, common=model.design.nominal, nominal=model.design.common)
        free = Model(Specification("multinomial"), model.n_levels, design)
        self.summit = estimate(free, codes, weights)
        self.centre = free.layout.coefficients(self.summit.theta)
        order = free.layout.jacobian(self.summit.theta)  # only a rearrangement
        self.information = order.T @ self.summit.information @ order

    def in_coefficients(
        self, coefficients: Array, codes: Array, weights: Array
    ) -> tuple[Array, Array, Array]:
        away = (coefficients - self.centre).reshape(len(coefficients), -1)
        gradient = -away @ self.information
        llf = self.summit.llf + (gradient * away).sum(axis=1) / 2
        return llf, gradient.reshape(coefficients.shape), self.information[None]


def _starts(
    search: Model, codes: Array, weights: Array | None, totals: Array, ordered: bool
) -> Array:
    """Even gaps, each single gap, the leading patterns in the level means, and random gaps."""
    cuts, x = search.n_levels - 1, search.design.matrix[1:]
    weighted = x if weights is None else x * weights
    means = level_totals(codes[None], weighted, cuts + 1) / totals
    patterns = np.linalg.svd(means * np.sqrt(totals), full_matrices=False)[2][:3]
    random = np.random.default_rng(0).normal(size=(_RANDOM_STARTS, cuts))
    single = np.eye(cuts)[:: -(-cuts // 8)] + 0.05
    gaps = np.vstack([np.ones(cuts), single, np.diff(patterns / np.sqrt(totals)), random])
    if ordered:
        gaps = np.abs(gaps) / np.abs(gaps).sum(axis=1, keepdims=True) + 0.01
    free = np.sqrt(gaps) if ordered else gaps
    free /= np.linalg.norm(free, axis=1, keepdims=True)

    # The slopes start from the regression of the scores on the standardised covariates.
    scores = np.insert((free**2 if ordered else free).cumsum(axis=1), 0, 0, axis=1)
    shares = totals[0] / totals.sum()
    centred = scores - (scores @ shares)[:, None]
    slopes = centred * shares @ means.T / (centred**2 @ shares)[:, None]
    return np.hstack([np.tile(search.start(totals)[:, :cuts], (len(free), 1)), slopes, free])


def _on_unit_sphere(likelihood: Objective, gaps: slice, n: float, squared: bool) -> Objective:
    """Add a penalty on (t't - 1)^2, which fixes the scale that scores trade with slopes.

    For ordered scores the gaps are the squares of the parameters t, and so never negative.
    """

    def objective(theta: Array, rows: Array) -> tuple[Array, Array, Array]:
        t, inner = theta[:, gaps], theta.copy()
        identity = np.eye(t.shape[1])
        if squared:
            inner[:, gaps] = t**2
        llf, gradient, information = likelihood(inner, rows)
        if squared:
            chain = np.ones_like(theta)
            chain[:, gaps] = 2 * t
            information *= chain[:, None] * chain[..., None]
            information[:, gaps, gaps] -= 2 * gradient[:, gaps, None] * identity
            gradient *= chain
        excess = (t**2).sum(axis=1, keepdims=True) - 1
        weight = n / 100  # any weight gives the same maximum; a light one allows longer steps
        gradient[:, gaps] -= weight * excess * t
        information[:, gaps, gaps] += weight * (
            excess[..., None] * identity + 2 * t[:, None] * t[..., None]
        )
        return llf - weight * excess[:, 0] ** 2 / 4, gradient, information

    return objective
