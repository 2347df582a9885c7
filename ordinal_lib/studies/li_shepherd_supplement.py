"""Two details of Li and Shepherd's (2010) supplementary R code, tried on our data sets.

Neither is in the paper's text, and each bears on a printed row that the main study does not
reproduce. The seed, blocks and cells are the main study's, so the data sets are the same.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import optimize, special

from ..conditional.li_shepherd.statistics import Margin
from ..regression.likelihood.links import Array
from ..regression.likelihood.maximum import Estimation
from .li_shepherd import CELLS, LEVEL, Regressions, draw, fit_model
from .study import Study


def isotonic_rejects(x: Array, y: Array, z: Array) -> bool:
    """Smooth the categorical effects upwards or downwards, whichever keeps more groups; refit."""
    regressions = Regressions(x, y, z)
    effects, counts = np.append(0, regressions.effects), np.unique(x, return_counts=True)[1]
    rising, falling = (
        optimize.isotonic_regression(effects, weights=counts, increasing=up).blocks[1:-1]
        for up in (True, False)
    )
    jumps = max(rising, falling, key=len)
    return regressions.fit(1.0 * (np.arange(len(effects)) >= jumps[:, None]))[1]


def superseded_pvalues(fit_x: Estimation, fit_y: Estimation) -> Array:
    """The asymptotic p-values of T2 and T3 from lines that the code marks as old and incorrect.

    They use a residual's derivative in the first threshold as its derivative in every parameter.
    """
    (r, by_x, moves_x), (s, by_y, moves_y) = _superseded_terms(fit_x), _superseded_terms(fit_y)
    a, b = (r - r.mean()) / r.std(), (s - s.mean()) / s.std()
    t2, t3 = np.mean(a * b), np.mean(r * s)
    own = np.array([a * b - t2 * (a**2 + b**2) / 2, r * s - t3])
    by_r, by_s = np.array([(b - t2 * a) / r.std(), s]), np.array([(a - t2 * b) / s.std(), r])
    influence = own + np.outer(by_r @ by_x, moves_x) + np.outer(by_s @ by_y, moves_y)
    se = np.linalg.norm(influence, axis=1) / len(r)
    return 2 * special.ndtr(-np.abs([t2, t3]) / se)


def _superseded_terms(fit: Estimation) -> tuple[Array, Array, Array]:
    """Residuals, their first derivative, and each subject's effect on the sum of the estimates."""
    cumulative = fit.model.cumulative(fit.theta).T
    residuals = Margin.of(fit.codes[None], cumulative[None]).residuals[0]
    derivative = cumulative[0] * (1 - cumulative[0]) * (fit.codes <= 1)
    steps = fit.model.scores(fit.theta, fit.codes) @ fit.inverse_information
    moves = fit.model.layout.reported(steps)  # a linear map, in this model
    return residuals, derivative, moves[:, :-1].sum(axis=1) - moves[:, -1]  # the paper's sign


def as_in_the_supplement(
    rng: np.random.Generator, n: int, eta: Sequence[float], beta_x: float | Sequence[float] = 1
) -> dict[str, float]:
    """Whether each of the three tests rejects on one data set."""
    x, y, z = draw(rng, n, eta, beta_x)
    t2, t3 = superseded_pvalues(fit_model(x, z), fit_model(y, z)) < LEVEL
    return {"T2 asymptotic": t2, "T3 asymptotic": t3, "Isotonic": isotonic_rejects(x, y, z)}


STUDIES = [
    Study(
        "li_shepherd_supplement",
        as_in_the_supplement,
        CELLS,
        replicates=10_000,
        block_size=25,
        seed=2010,
    )
]
