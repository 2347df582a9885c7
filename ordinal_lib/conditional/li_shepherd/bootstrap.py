"""The parametric bootstrap: data sets drawn with X and Y independent given the covariates."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...regression.likelihood.common_slopes import ParallelCumulative
from ...regression.likelihood.links import Array
from ...regression.likelihood.log_likelihood import Model
from ...regression.likelihood.maximum import Estimation, Refits, fit_batch
from .statistics import Margin, check_size, statistics

_BATCH_SUBJECTS = 64_000  # replicates times subjects, enough to hide the cost of NumPy's calls
_MAX_BATCH = 125
_MAX_SCORES = 5_000_000
_TIE = 1e-7  # refits are accurate to about 1e-8, so statistics this close are equal

Draws = tuple[Array, Array, Array | None]  # codes of X, codes of Y, weights; each (B or 1, n)


class Replicates(NamedTuple):
    """A batch of null replicates."""

    statistics: Array  # (B, 3), NaN where undefined or where a refit failed
    lost_level: Array
    separated: Array


def null_replicates(
    fit_x: Estimation,
    fit_y: Estimation,
    n_resamples: int,
    rng: np.random.Generator,
    tolerance: float = 1e-4,
) -> Iterator[Replicates]:
    """Draw, refit and test a batch at a time, so that a caller may stop early.

    The error left in a refit's estimates is about the square of `tolerance`.
    """
    # Freeing one large block teaches glibc's allocator to keep memory between batches instead
    # of returning it to the system, which halves the time on Linux.
    np.empty(3_000_000)
    sampler = _sampler(fit_x, fit_y)
    model_x, model_y = sampler.models
    cells = model_x.n_levels * model_y.n_levels
    batch = int(np.clip(_BATCH_SUBJECTS // max(len(sampler.rows), cells // 10), 1, _MAX_BATCH))
    start_x, start_y = _starter(fit_x, model_x, sampler), _starter(fit_y, model_y, sampler)
    for first in range(0, n_resamples, batch):
        codes_x, codes_y, weights = sampler.draw(min(batch, n_resamples - first), rng)
        x = fit_batch(model_x, codes_x, weights, start_x(codes_x), tolerance=tolerance)
        y = fit_batch(model_y, codes_y, weights, start_y(codes_y), tolerance=tolerance)
        values = statistics(_margin(x), _margin(y), weights)
        values[_failed(x) | _failed(y)] = np.nan
        yield Replicates(values, x.lost_level | y.lost_level, x.separated | y.separated)


def _starter(fit: Estimation, model: Model, sampler: _Subjects) -> Callable[[Array], Array]:
    """Starting values one scoring step from the fit, which saves a third of the work.

    The replicates share that step's ingredients: the information, and the score that each
    subject would have at each level. So the step is a sum of entries from one table.
    """
    from scipy import sparse

    n, cuts = len(sampler.rows), model.n_levels - 1
    tabulate = isinstance(model, ParallelCumulative) and not isinstance(sampler, _Cells)
    if not tabulate or n * cuts * len(fit.theta) > _MAX_SCORES:
        return lambda codes: fit.theta
    scores = np.vstack([model.scores(fit.theta, np.full(n, level)) for level in range(cuts + 1)])
    steps = np.nan_to_num(scores, posinf=0, neginf=0) @ fit.inverse_information

    def start(codes: Array) -> Array:
        entries, first = (codes * n + np.arange(n)).ravel(), np.arange(len(codes) + 1) * n
        drawn = sparse.csr_array((np.ones(codes.size), entries, first), (len(codes), len(steps)))
        step = drawn @ steps
        # Nothing checks this step, so skip one that is long or nearly closes a threshold gap.
        apart = -np.diff(step[:, :cuts]) < 0.8 * np.diff(fit.theta[:cuts])
        return fit.theta + step * (apart.all(axis=1) & (np.abs(step).max(axis=1) < 2))[:, None]

    return start


def _margin(refits: Refits) -> Margin:
    return Margin.of(refits.codes, refits.cumulative().mT)


def _failed(refits: Refits) -> Array:
    constant = refits.present.sum(axis=1) < 2
    return constant | ~(refits.converged | refits.separated | refits.lost_level)


class _Subjects:
    """Draws a pair of levels for each subject. A row of weight w is repeated w times."""

    def __init__(self, fits: tuple[Estimation, Estimation], rows: Array) -> None:
        self.rows = rows
        self.models: list[Model] = [
            fit.model.on(fit.model.design.of_subjects(rows)) for fit in fits
        ]
        self.cumulative = [
            model.cumulative(fit.theta).T for model, fit in zip(self.models, fits, strict=True)
        ]

    def draw(self, size: int, rng: np.random.Generator) -> Draws:
        uniform = rng.random((size, 2, 1, len(self.rows)))
        x, y = ((uniform[:, k] > self.cumulative[k]).sum(axis=1, dtype=np.int16) for k in (0, 1))
        return x.astype(np.intp), y.astype(np.intp), None


class _Cells(_Subjects):
    """Shares each row's subjects among the I x J cells, at a cost that ignores their number."""

    def __init__(self, fits: tuple[Estimation, Estimation]) -> None:
        p, q = (np.maximum(fit.model.probabilities(fit.theta), 0) for fit in fits)
        product = p[:, :, None] * q[:, None]
        rows, self.x, self.y = np.indices(product.shape).reshape(3, -1)
        super().__init__(fits, rows)
        self.chances = product.reshape(len(p), -1) / product.sum(axis=(1, 2))[:, None]
        self.totals = fits[0].weights.astype(np.int64)

    def draw(self, size: int, rng: np.random.Generator) -> Draws:
        counts = rng.multinomial(self.totals, self.chances, (size, len(self.totals)))
        return self.x[None], self.y[None], counts.reshape(size, -1).astype(float)


def _sampler(fit_x: Estimation, fit_y: Estimation) -> _Subjects:
    weights = fit_x.weights
    if (weights != np.round(weights)).any() or weights.max() > 1e15:
        raise ValueError(
            "The bootstrap draws whole subjects, so weights must be whole numbers below 1e15. "
            'Use method="asymptotic".'
        )
    cells = fit_x.model.n_levels * fit_y.model.n_levels
    check_size(int(min(weights.sum(), len(weights) * cells)), fit_x, fit_y)
    if weights.mean() > cells:
        return _Cells((fit_x, fit_y))
    return _Subjects((fit_x, fit_y), np.arange(len(weights)).repeat(weights.astype(int)))


def count_extreme(replicates: Array, observed: Array, two_sided: str) -> Array:
    """For each statistic, the replicates as far from zero, or those in the nearer tail."""
    if two_sided == "absolute":
        return (np.abs(replicates) >= np.abs(observed) - _TIE).sum(axis=0)
    above, below = replicates >= observed - _TIE, replicates <= observed + _TIE
    return np.minimum(above.sum(axis=0), below.sum(axis=0))


def bootstrap_pvalues(replicates: Array, observed: Array, two_sided: str) -> Array:
    """The share of usable replicates that are as extreme, counting the data as one of them."""
    usable = np.isfinite(replicates).sum(axis=0)
    share = (count_extreme(replicates, observed, two_sided) + 1) / (usable + 1)
    return share if two_sided == "absolute" else np.minimum(2 * share, 1)
