"""Li and Shepherd's (2010) simulations, and one of our own on the variance of T1.

The paper writes its models as logit P(Y <= j) = alpha_j + beta Z. The data are drawn with its
signs, so that its settings appear here as printed.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from ..conditional.li_shepherd.bootstrap import count_extreme, null_replicates
from ..conditional.li_shepherd.statistics import NAMES, asymptotics
from ..inputs.checks import check_count
from ..inputs.design import Columns, make_design
from ..regression.likelihood.links import Array
from ..regression.likelihood.maximum import Estimation, estimate, make_model
from ..regression.likelihood.parameters import Specification
from ..regression.likelihood.solver import maximize
from .study import Study

LEVEL = 0.05
REFIT_TOLERANCE = 1e-2  # the average error in a bootstrap statistic is then below 1e-5
ALPHA_X, ALPHA_Y = np.array([-1, 0, 1, 2]), np.array([-1, 0, 1])
EFFECTS = {
    "null": [0, 0, 0, 0, 0],
    "linear": [-0.4, -0.2, 0, 0.2, 0.4],
    "nonlinear": [-0.30, 0.18, 0.20, 0.22, 0.24],
    "nonmonotonic": [-0.2, 0, 0.2, 0, -0.2],
}
CELLS: dict[str, dict[str, Any]] = {
    **{name: {"n": 500, "eta": eta} for name, eta in EFFECTS.items()},
    "n = 50": {"n": 50, "eta": EFFECTS["null"]},
    "n = 100": {"n": 100, "eta": EFFECTS["null"]},
    "misspecified": {"n": 500, "eta": EFFECTS["null"], "beta_x": [0, 1, 2, 3]},
}


def draw(
    rng: np.random.Generator,
    n: int,
    eta: Sequence[float],
    beta_x: float | Sequence[float] = 1,
    beta_y: float = -0.5,
) -> tuple[Array, Array, Array]:
    """One data set: X from 1 to 5, Y from 1 to 4, and the covariate Z."""
    check_count("n", n, minimum=20)
    z = rng.standard_normal((n, 1))
    # Counting the curves below a uniform draw also works when they cross, as they do
    # when each has its own slope. The paper does not say how it drew X in that case.
    x = 1 + (special.expit(ALPHA_X + z * beta_x) < rng.random((n, 1))).sum(axis=1)
    shift = z * beta_y + np.take(eta, x - 1)[:, None]
    y = 1 + (special.expit(ALPHA_Y + shift) < rng.random((n, 1))).sum(axis=1)
    return x, y, z[:, 0]


def fit_model(response: Array, *covariates: Array) -> Estimation:
    """A proportional odds model for the levels that occur."""
    levels, codes = np.unique(response, return_inverse=True)
    values = np.vstack(covariates, dtype=float)
    design = make_design(Columns([f"term {k}" for k in range(len(values))], values))
    return estimate(make_model(Specification(), len(levels), design), codes, None)


class Regressions:
    """Regressions of Y on Z and on functions of X, as restrictions of the categorical one.

    Each starts from the categorical fit's quadratic approximation, and needs a step or two.
    """

    def __init__(self, x: Array, y: Array, z: Array) -> None:
        self.levels = np.unique(x)
        self.full = full = fit_model(y, z, x == self.levels[1:, None])
        self.objective = full.model.objective(full.codes[None], None)
        self.kept = full.model.n_levels  # the thresholds and the slope of Z are never tested
        self.to_theta = np.linalg.inv(full.model.design.common.whitener).T
        self.effects = full.model.layout.reported(full.theta)[self.kept :]  # against level 1

    def fit(self, terms: Array) -> tuple[Array, bool]:
        """The coefficients of some terms, given by level of X, and the Wald test's decision."""
        kept, full = self.kept, self.full
        basis = np.eye(len(full.theta), kept + len(terms))
        basis[kept - 1 :, kept:] = self.to_theta[:, 1:] @ (terms[:, 1:] - terms[:, :1]).T

        def objective(free: Array, rows: Array) -> tuple[Array, Array, Array]:
            llf, gradient, information = self.objective(free @ basis.T, rows)
            return llf, gradient @ basis, basis.T @ information @ basis

        if full.converged:
            weighted = basis.T @ full.information
            start = np.linalg.solve(weighted @ basis, weighted @ full.theta)
        if not full.converged or (np.diff(start[: kept - 1]) <= 0).any():
            start = full.model.start(np.bincount(full.codes)[None])[0, : basis.shape[1]]
        solution = maximize(objective, start[None], tolerance=1e-4)
        return solution.theta[0, kept:], self.rejects(solution.theta[0], solution.information[0])

    def rejects(self, theta: Array, information: Array) -> bool:
        """Wald's test, in a form that stays finite when a level of X separates."""
        kept, tested = self.kept, theta[self.kept :]
        cross = information[:kept, kept:] @ tested
        adjustment = cross @ np.linalg.lstsq(information[:kept, :kept], cross)[0]
        statistic = tested @ information[kept:, kept:] @ tested - adjustment
        return bool(special.chdtrc(len(tested), max(statistic, 0)) < LEVEL)


def comparators(x: Array, y: Array, z: Array) -> dict[str, bool]:
    """Wald tests for X in four regressions of Y on Z and X."""
    regressions = Regressions(x, y, z)
    full, levels = regressions.full, regressions.levels
    slope, linear = regressions.fit(levels[None])
    categorical = regressions.rejects(full.theta, full.information)
    # The restricted cubic spline with knots at 1, 3 and 5, for values of X between them.
    bend = ((levels - 1) ** 3 - 2 * np.maximum(levels - 3, 0) ** 3) / 16
    splines = regressions.fit(np.array([levels, bend]))[1]

    # Merge the two neighbouring groups that go most against the linear trend, until none do.
    groups, effects, isotonic = np.arange(len(levels)), regressions.effects, categorical
    while groups.any() and (steps := np.sign(slope) * np.diff(effects, prepend=0)).min() < 0:
        groups = groups - (groups > steps.argmin())
        dummies = 1.0 * (groups == np.arange(1, groups[-1] + 1)[:, None])
        effects, isotonic = regressions.fit(dummies) if groups.any() else (effects, False)
    return {
        "X linear": linear,
        "X categorical": categorical,
        "Isotonic": isotonic,
        "Splines": splines,
        "categorical fit not converged": not full.converged,
    }


def bootstrap_rejects(
    fit_x: Estimation, fit_y: Estimation, observed: Array, resamples: int, rng: np.random.Generator
) -> tuple[Array, dict[str, int]]:
    """The decisions of the full bootstrap, from only as many replicates as settle all three."""
    extreme, possible = np.ones(3), np.full(3, resamples + 1)
    counts = dict.fromkeys(["replicates drawn", "lost a level", "separated", "unusable"], 0)
    for batch in null_replicates(fit_x, fit_y, resamples, rng, REFIT_TOLERANCE):
        unusable = np.isnan(batch.statistics)
        extreme += count_extreme(batch.statistics, observed, "absolute")
        possible -= unusable.sum(axis=0)
        counts["replicates drawn"] += len(unusable)
        counts["lost a level"] += batch.lost_level.sum()
        counts["separated"] += batch.separated.sum()
        counts["unusable"] += unusable.any(axis=1).sum()
        # The p-value is lowest if no remaining replicate is extreme, and highest if all are.
        lowest = extreme / possible
        highest = (extreme + resamples - counts["replicates drawn"]) / possible
        if ((lowest >= LEVEL) | (highest < LEVEL)).all():
            break
    return highest < LEVEL, counts


def size_and_power(
    rng: np.random.Generator,
    n: int,
    eta: Sequence[float],
    resamples: int,
    beta_x: float | Sequence[float] = 1,
) -> dict[str, float]:
    """Whether each method of the paper's Tables 1 and 2 rejects on one data set."""
    check_count("resamples", resamples)
    x, y, z = draw(rng, n, eta, beta_x)
    fit_x, fit_y = fit_model(x, z), fit_model(y, z)
    if not (fit_x.converged and fit_y.converged):
        return {"T1 empirical": np.nan}
    test = asymptotics(fit_x, fit_y)
    empirical, counts = bootstrap_rejects(fit_x, fit_y, test.statistics, resamples, rng)
    outcomes = {}
    for k, name in enumerate(NAMES):
        outcomes[f"{name} empirical"] = empirical[k]
        outcomes[f"{name} asymptotic"] = test.pvalues[k] < LEVEL
    return {**outcomes, **comparators(x, y, z), "T1 corrected": test.pvalues[3] < LEVEL, **counts}


def two_variances(
    rng: np.random.Generator, n: int, slope: float, eta: Sequence[float]
) -> dict[str, float]:
    """T1 with each of its standard errors, when Z has the same slope for X and for Y."""
    x, y, z = draw(rng, n, eta, slope, slope)
    fit_x, fit_y = fit_model(x, z), fit_model(y, z)
    if not (fit_x.converged and fit_y.converged):
        return {"T1": np.nan}
    test = asymptotics(fit_x, fit_y)
    return {
        "T1": test.statistics[0],
        "published se": test.se[0],
        "corrected se": test.se[3],
        "published rejects": test.pvalues[0] < LEVEL,
        "corrected rejects": test.pvalues[3] < LEVEL,
        "T2 rejects": test.pvalues[1] < LEVEL,
    }


STUDIES = [
    Study(
        "li_shepherd",
        size_and_power,
        CELLS,
        replicates=10_000,
        block_size=25,
        seed=2010,
        settings={"resamples": 1000},
    ),
    Study(
        "t1_variance",
        two_variances,
        {
            f"{name}, slope {slope}": {"slope": slope, "eta": EFFECTS[name]}
            for name in ("null", "linear")
            for slope in (0, 0.5, 1, 2, 3)
        },
        replicates=5000,
        block_size=50,
        seed=2010,
        settings={"n": 500},
    ),
]
