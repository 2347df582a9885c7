"""Maximum likelihood on checked arrays: one fit, and batches of refits."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...inputs.design import Design
from .common_slopes import ParallelCumulative, level_totals
from .links import LINKS, Array
from .log_likelihood import Model
from .parameters import Specification
from .solver import Solution, maximize

MAX_LEVELS_PARALLEL, MAX_LEVELS, MAX_LEVELS_WITH_OWN_SLOPES = 3000, 100, 30
MAX_COEFFICIENTS = 3000
_MANY_SUBJECTS, _ONE_IN = 20_000, 13  # a prime, so as not to fall in step with a design
_BATCH_SUBJECTS = 64_000  # replicates times subjects in one call of the solver


def make_model(spec: Specification, n_levels: int, design: Design) -> Model:
    """The fastest implementation of a model. Sizes that would take too long are refused."""
    own_slopes = design.nominal.size > 0 or spec.baseline
    parallel = spec.family == "cumulative" and not (
        own_slopes or design.scale.size or design.offset.size or spec.equidistant
    )
    limit = MAX_LEVELS_WITH_OWN_SLOPES if own_slopes else MAX_LEVELS
    limit = MAX_LEVELS_PARALLEL if parallel else limit
    if n_levels > limit:
        raise ValueError(
            f"The response has {n_levels} levels, and this model allows {limit}. Round or group "
            f"the response; ol.cumulative with common slopes takes up to {MAX_LEVELS_PARALLEL} "
            "levels."
        )
    if not parallel and (n_levels - 1) * len(design.matrix) > MAX_COEFFICIENTS:
        raise ValueError(
            f"{n_levels} levels by {len(design.matrix) - 1} covariate columns is beyond this "
            f"model's limit of {MAX_COEFFICIENTS} combinations. Merge levels or drop terms."
        )
    return (ParallelCumulative if parallel else Model)(spec, n_levels, design)


@dataclass(frozen=True)
class Estimation:
    """A model at its estimate. All derivatives are in the solver's parameters, theta."""

    model: Model
    codes: Array
    case_weights: Array | None
    theta: Array
    llf: float
    information: Array
    step: Array
    converged: bool
    diverged: bool
    on_boundary: bool = False  # two cumulative curves touch

    @classmethod
    def best_of(
        cls, model: Model, codes: Array, weights: Array | None, solution: Solution
    ) -> Estimation:
        """The highest of several starts; one that converged wins a tie."""
        height = np.nan_to_num(solution.llf, nan=-1e300, neginf=-1e300)
        best = np.argmax(height + 1e-10 * np.abs(height) * solution.converged)
        theta, llf, information, step, converged, diverged = (each[best] for each in solution)
        return cls(
            model, codes, weights, theta, float(llf), information, step, bool(converged),
            bool(diverged),
        )  # fmt: skip

    @cached_property
    def weights(self) -> Array:
        return np.ones(len(self.codes)) if self.case_weights is None else self.case_weights

    @cached_property
    def inverse_information(self) -> Array:
        return self.invert(self.information)

    @np.errstate(all="ignore")
    def invert(self, information: Array) -> Array:
        return self.model.solve(information[None], np.eye(len(information))[None])[0][0]

    def scores(self) -> Array:
        """The gradient (n, P) of each subject's log-likelihood, not multiplied by its weight."""
        return self.model.scores(self.theta, self.codes)

    def refit(self, codes: Array | None = None, weights: Array | None = None) -> Refits:
        """Refit to a batch (B, n) of responses, of weights or of both, starting from theta."""
        if weights is None and self.case_weights is not None:
            weights = self.case_weights[None]
        codes = self.codes[None] if codes is None else codes
        return fit_batch(self.model, codes, weights, self.theta)


@np.errstate(all="ignore")
def estimate(
    model: Model, codes: Array, weights: Array | None, starts: Array | None = None
) -> Estimation:
    """Fit one response in which every level occurs."""
    stacked = None if weights is None else weights[None]
    if starts is None:
        starts = model.start(level_totals(codes[None], stacked, model.n_levels))
        if not model.spec.link.log_concave:  # there may be several peaks, so start elsewhere too
            logit = replace(model.spec, link=LINKS["logit"])
            guess = estimate(make_model(logit, model.n_levels, model.design), codes, weights).theta
            starts = np.vstack([starts, np.outer([0.5, 1.5, 5], guess)])
            starts[1:, model.layout.scale] = guess[model.layout.scale]
        elif len(codes) >= _MANY_SUBJECTS and not isinstance(model, ParallelCumulative):
            starts = _from_a_sample(model, codes, weights, starts)
    solution = maximize(model.objective(codes[None], stacked), starts, solve=model.solve)
    best = Estimation.best_of(model, codes, weights, solution)
    if best.llf > -1e-9 * best.weights.sum() and not best.converged:  # every response is certain
        best = replace(best, diverged=True)
    return _without_crossing(best, starts[:1]) if model.crosses(best.theta).any() else best


def _from_a_sample(model: Model, codes: Array, weights: Array | None, start: Array) -> Array:
    """Take Newton's first steps on a sample of the subjects, where they cost little."""
    sample = slice(None, None, _ONE_IN)
    few = model.on(model.design.with_matrix(model.design.matrix[:, sample].copy()))
    stacked = None if weights is None else weights[None, sample]
    rough = fit_batch(few, codes[None, sample], stacked, start, tolerance=1e-2)
    # A rare level or covariate value can send the sample's estimates far astray.
    usable = rough.converged[0] and np.abs(rough.theta - start).max() < 5
    return rough.theta if usable and not model.crosses(rough.theta[0]).any() else start


def _without_crossing(crossed: Estimation, theta: Array) -> Estimation:
    """The best fit that gives no subject a negative probability of any level.

    Each subject is also entered at every level with a small weight, which acts as a barrier and
    is then shrunk towards zero.
    """
    model, codes, weights = crossed.model, crossed.codes, crossed.weights
    n, levels = len(codes), np.arange(model.n_levels)
    copies = model.on(model.design.of_subjects(np.tile(np.arange(n), len(levels))))
    for barrier in 0.03 ** np.arange(1, 7):
        entered = weights * ((codes == levels[:, None]) + barrier)
        theta = maximize(copies.objective(levels.repeat(n)[None], entered.reshape(1, -1)), theta)[0]
    llf, _, information = model.objective(codes[None], weights[None])(theta, np.arange(1))
    return replace(
        crossed, theta=theta[0], llf=float(llf[0]), information=information[0],
        converged=False, diverged=False, on_boundary=True,
    )  # fmt: skip


@dataclass(frozen=True)
class Refits:
    """A batch of fits. A replicate that lost a level has no theta (NaN) and is not converged."""

    model: Model
    codes: Array
    weights: Array | None
    theta: Array
    llf: Array
    converged: Array
    separated: Array  # an estimate is infinite; theta then gives the limiting probabilities
    present: Array  # (B, J): which levels occur

    @property
    def lost_level(self) -> Array:
        return self.present.sum(axis=1) < self.model.n_levels

    def cumulative(self) -> Array:
        """P(Y_i <= j), of shape (B, n, J - 1). A lost level gets probability 0.

        Such a replicate is fitted to the levels that it has, as a user's data would be.
        """
        result = self.model.cumulative(self.theta)
        for present in np.unique(self.present[self.lost_level], axis=0):
            rows = np.flatnonzero((self.present == present).all(axis=1))
            rank = present.cumsum()
            limits = np.zeros((len(rows), result.shape[1], rank[-1] + 1))
            limits[..., -1] = 1
            if rank[-1] > 1:
                spec = _without_lost_scores(self.model.spec, present)
                model = make_model(spec, rank[-1], self.model.design)
                codes = np.maximum(rank - 1, 0)[_take(self.codes, rows)]
                weights = _take(self.weights, rows)
                limits[..., 1:-1] = model.cumulative(fit_batch(model, codes, weights).theta)
            result[rows] = limits[..., rank[:-1]]
        return result


def _without_lost_scores(spec: Specification, present: Array) -> Specification:
    if spec.score_offset is None or spec.score_basis is None or spec.score_basis.size:
        return replace(spec, score_offset=None, score_basis=None)
    kept = np.append(0, spec.score_offset)[present]
    return replace(spec, score_offset=kept[1:] - kept[0], score_basis=np.zeros((len(kept) - 1, 0)))


def _take(values: Any, rows: Array) -> Any:
    """Some replicates' codes or weights, unless all replicates share them."""
    return values if values is None or len(values) == 1 else values[rows]


@np.errstate(all="ignore")
def fit_batch(
    model: Model,
    codes: Array,
    weights: Array | None = None,
    start: Array | None = None,
    tolerance: float = 1e-4,
) -> Refits:
    """Fit replicates on one design. Codes and weights are (B or 1, n); start (P,) or (B, P)."""
    totals = level_totals(codes, weights, model.n_levels)
    size, present = len(totals), totals > 0
    theta, llf = np.full((size, model.layout.size), np.nan), np.full(size, np.nan)
    converged, separated = np.zeros((2, size), dtype=bool)
    complete = np.flatnonzero(present.all(axis=1))
    length = max(_BATCH_SUBJECTS // codes.shape[1], 1)
    for first in range(0, len(complete), length):
        rows = complete[first : first + length]
        objective = model.objective(_take(codes, rows), _take(weights, rows))
        if start is None:
            starts = model.start(totals[rows])
        else:
            starts = np.broadcast_to(start, theta.shape)[rows]
        solution = maximize(objective, starts, tolerance, solve=model.solve)
        theta[rows], llf[rows] = solution.theta, solution.llf
        converged[rows], separated[rows] = solution.converged, solution.diverged
    return Refits(model, codes, weights, theta, llf, converged, separated, present)
