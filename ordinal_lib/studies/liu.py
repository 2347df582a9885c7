"""Simulations I to IV of Liu, Li, Yu and Moustaki (2020), which make their Tables 3 to 7.

These are the quick studies, with 199 resamples from the bootstrap in ``liu_inference.py``;
``liu_2000.py`` repeats them with the library's own. The paper averages 30 draws. Here ``draws=0``
stands for the noise-free limit, which is what ever more draws approach and is far quicker.
"""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache

import numpy as np
import pandas as pd
from scipy import special

from ..conditional.li_shepherd.conditional_test import cobot
from ..conditional.partial.copula import widened
from ..conditional.partial.measures import Fitting, Surrogates
from ..conditional.partial.moments import error_law
from ..conditional.partial.result import bootstrap_pvalues, normal_pvalues, percentiles
from ..inputs.checks import OrdinalWarning
from ..regression.fit.ordinal_fit import OrdinalFit, parts_of
from ..regression.likelihood.links import Array, as_link
from ..regression.models import fit_arrays
from ..results import chi_squared_test, normal_quantile
from .liu_inference import MEASURES, bootstrap
from .study import Study

Outcomes = dict[str, float]

CUTPOINTS = np.array([-1.0, 0.0, 1.0])
SLOPES = (1.0, 1.5)
LATENT_CORRELATION = 0.8
EFFECTS = {
    "null": [0, 0, 0, 0, 0],
    "linear": [-0.4, -0.2, 0, 0.2, 0.4],
    "nonlinear-monotonic": [-0.30, 0.18, 0.20, 0.22, 0.24],
    "nonmonotonic": [-0.2, 0, 0.2, 0, -0.2],
}
SIZED_EFFECTS = {
    "negligible linear": EFFECTS["linear"],
    "negligible monotonic": EFFECTS["nonlinear-monotonic"],
    "non-negligible linear": [-1, -0.5, 0, 0.5, 1],
    "non-negligible monotonic": [-1.2, 0, 0.3, 0.5, 0.6],
}


@contextmanager
def without_warnings() -> Iterator[None]:
    """A study measures a method on every data set, those that it warns of included."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", OrdinalWarning)
        yield


def correlated_levels(normals: Array, link: str) -> tuple[Array, Array]:
    """Examples 1 and 2: a covariate and two responses, from three rows of standard normals."""
    x, first, other = normals
    second = LATENT_CORRELATION * first + np.sqrt(1 - LATENT_CORRELATION**2) * other
    errors = as_link(link).ppf(special.ndtr([first, second]))
    return x, np.searchsorted(CUTPOINTS, np.outer(SLOPES, x) + errors)


@cache
def population_values(link: str) -> Array:
    """Rho and tau at the true parameters of Examples 1 and 2, by quasi-random integration."""
    from scipy.stats import qmc

    points = qmc.Sobol(3, rng=0).random_base2(17)
    x, levels = correlated_levels(special.ndtri(points.T), link)
    limits, law = np.r_[-np.inf, CUTPOINTS, np.inf], as_link(link)
    ends = [
        widened(law.cdf(limits[y] - slope * x), law.cdf(limits[y + 1] - slope * x))
        for y, slope in zip(levels, SLOPES, strict=True)
    ]
    everyone = Surrogates(
        np.array(ends), levels, [error_law(law)] * 2, np.ones(len(x)), pd.RangeIndex(len(x))
    )
    return np.concatenate([everyone.limit(measure) for measure in MEASURES])


def estimates_trial(rng: np.random.Generator, link: str, n: int, draws: int) -> Outcomes:
    """Simulation I: the estimates alone, whose spread the paper calls the true distribution."""
    x, levels = correlated_levels(rng.normal(size=(3, n)), link)
    surrogates = Surrogates.of([parts_of(fit_arrays(y, x, link=link)).core for y in levels])
    return {m: surrogates.value(m, draws or None, rng)[0] for m in MEASURES}


def coverage_trial(
    rng: np.random.Generator, link: str, n: int, resamples: int, draws: int
) -> Outcomes:
    """Simulation I: how well the bootstrap, and the analytic error, describe that distribution."""
    x, levels = correlated_levels(rng.normal(size=(3, n)), link)
    fits = [fit_arrays(y, x, link=link) for y in levels]
    values = bootstrap([parts_of(fit).core for fit in fits], resamples, draws, rng)
    truth, (estimate, se) = population_values(link), _analytic(fits)
    low, high = percentiles(values, [0.025, 0.975])
    return by_measure(
        {
            **described(values, low, high, truth),
            "analytic SE": se,
            "analytic covered": np.abs(estimate - truth) <= normal_quantile(0.95) * se,
        }
    )


def described(values: Array, low: Array, high: Array, truth: Array) -> dict[str, Array]:
    """The columns of Table 3, for resamples of rho and tau and their intervals."""
    return {
        "mean": values.mean(axis=0),
        "SD": values.std(axis=0, ddof=1),
        "2.5%": low,
        "97.5%": high,
        "covered": (low <= truth) & (truth <= high),
    }


def shifted_levels(
    rng: np.random.Generator, link: str, n: int, effect: Sequence[float]
) -> tuple[Array, Array, Array]:
    """Li and Shepherd's design: the level of the first response shifts the second."""
    x, errors = rng.normal(size=n), as_link(link).ppf(rng.random((2, n)))
    first = np.searchsorted([-1, 0, 1, 2], x + errors[0])
    second = np.searchsorted([-1, 0, 1], -0.5 * x + np.take(effect, first) + errors[1])
    return x, first, second


def power_trial(
    rng: np.random.Generator, link: str, effect: Sequence[float], resamples: int, draws: int
) -> Outcomes:
    """Simulation II: four tests of independence at the 5% level, with 500 subjects."""
    x, first, second = shifted_levels(rng, link, 500, effect)
    fits = [fit_arrays(y, x, link=link) for y in (first, second)]
    dummies = first[:, None] == np.unique(first)[1:]
    larger = fit_arrays(second, np.column_stack([x, dummies]), link=link)
    lr_test = chi_squared_test("LR", 2 * (larger.llf - fits[1].llf), dummies.shape[1])
    return {
        **by_measure({"bootstrap": _rejects(fits, 0, 0.05, resamples, draws, rng)}),
        "Li-Shepherd": cobot(fits[0], fits[1]).T2.pvalue <= 0.05,
        "LRT": lr_test.pvalue <= 0.05,
    }


def negligible_trial(
    rng: np.random.Generator, n: int, effect: Sequence[float], resamples: int, draws: int
) -> Outcomes:
    """Simulation III: the test that the association is at most 0.1 in size, at the 5% level."""
    x, *levels = shifted_levels(rng, "logit", n, effect)
    fits = [fit_arrays(y, x) for y in levels]
    estimate, se = _analytic(fits)
    return by_measure(
        {
            "bootstrap": _rejects(fits, 0.1, 0.05, resamples, draws, rng),
            "analytic": normal_pvalues(estimate, se, 0.1) <= 0.05,
            "estimate": estimate,
        }
    )


def exponential_fits(rng: np.random.Generator, c: float, n: int) -> list[OrdinalFit]:
    """Simulation IV: one error is c exp(the other) plus noise.

    The paper states neither cutpoints nor links. We cut each latent variable at its sample
    quintiles and fit logit models.
    """
    x = np.column_stack([rng.normal(size=n), rng.random(n)])
    error, noise = rng.logistic(size=(2, n))
    latent = [x @ [2, 2] + error, x @ [1, -2] + c * np.exp(error) + noise]
    return [fit_arrays(5 * z.argsort().argsort() // n, x) for z in latent]


@without_warnings()
def exponential_trial(
    rng: np.random.Generator, c: float, n: int, resamples: int, draws: int
) -> Outcomes:
    """Simulation IV: the estimates, and three tests of independence at the 1% level."""
    fits = exponential_fits(rng, c, n)
    surrogates = Surrogates.of([parts_of(fit).core for fit in fits])
    estimate = np.concatenate([surrogates.value(m, draws or None, rng) for m in MEASURES])
    # The true error has no variance, so on its scale rho has no limit and must be drawn.
    logits = special.logit([surrogates.draw(rng) for _ in range(draws or 30)])
    on_true_scale = [np.corrcoef(u, np.interp(v, *_exponential_law(c)))[0, 1] for u, v in logits]
    rejects = _rejects(fits, 0, 0.01, resamples, draws, rng)
    converged = all(fit.converged for fit in fits)
    return {
        **by_measure({"bootstrap": rejects, "estimate": estimate}),
        "Li-Shepherd": cobot(fits[0], fits[1]).T2.pvalue <= 0.01 if converged else np.nan,
        "rho on the true scale": float(np.mean(on_true_scale)),
    }


@cache
def _exponential_law(c: float) -> tuple[Array, Array]:
    """The logit of the distribution function of c exp(error) + noise, and where it was taken."""
    points, errors = np.sinh(np.linspace(-3.4, 12, 300)), np.linspace(-25, 25, 5001)
    shares = special.expit(errors) * special.expit(-errors)
    cdf = special.expit(points[:, None] - c * np.exp(errors)) @ (shares / shares.sum())
    return special.logit(cdf), points


def _analytic(fits: Sequence[OrdinalFit]) -> Array:
    """Two rows: the noise-free estimates of the measures and their standard errors."""
    cores = [parts_of(fit).core for fit in fits]
    surrogates, fitting = Surrogates.of(cores), [Fitting(core) for core in cores]
    return np.hstack([surrogates.limit_with_errors(measure, fitting) for measure in MEASURES])


def _rejects(
    fits: Sequence[OrdinalFit],
    threshold: float,
    level: float,
    resamples: int,
    draws: int,
    rng: np.random.Generator,
) -> Array:
    """Whether the bootstrap test rejects, for each measure."""

    def hopeless(values: Array) -> bool:
        # The p-value if every remaining resample favoured rejection.
        best = bootstrap_pvalues(values, threshold) * (len(values) + 1) / (resamples + 1)
        return bool(np.all(best > level + 1e-12))

    values = bootstrap([parts_of(fit).core for fit in fits], resamples, draws, rng, hopeless)
    return bootstrap_pvalues(values, threshold) <= level


def by_measure(outcomes: dict[str, Array]) -> Outcomes:
    return {
        f"{m} {name}": pair[k] for k, m in enumerate(MEASURES) for name, pair in outcomes.items()
    }


_EXAMPLES = {
    f"{errors}, n = {n}": {"link": link, "n": n}
    for errors, link in [("normal", "probit"), ("Gumbel", "cloglog")]
    for n in (100, 200, 500)
}
_POWER = {
    f"{link}, {name}": {"link": link, "effect": effect}
    for link in ("logit", "cloglog")
    for name, effect in EFFECTS.items()
}
_NEGLIGIBLE = {
    f"{name}, n = {n}": {"n": n, "effect": effect}
    for name, effect in SIZED_EFFECTS.items()
    for n in (200, 500)
}
_EXPONENTIAL = {
    f"c = {c}, n = {n}": {"c": c, "n": n} for c in (1, 0.5, 0.1, 0.05, 0.01) for n in (60, 100, 200)
}
# With B + 1 a multiple of 2 / level, a two-sided bootstrap test can use all of its level.
_QUICK = {"resamples": 199, "draws": 0}

STUDIES = [
    # Blocks of one keep every estimate, which the quantiles of Table 3 need.
    Study("liu_estimates", estimates_trial, _EXAMPLES, block_size=1, seed=1, settings={"draws": 0}),
    Study("liu_coverage", coverage_trial, _EXAMPLES, block_size=20, seed=2, settings=_QUICK),
    Study("liu_power", power_trial, _POWER, block_size=20, seed=3, settings=_QUICK),
    Study("liu_negligible", negligible_trial, _NEGLIGIBLE, block_size=20, seed=4, settings=_QUICK),
    Study(
        "liu_exponential", exponential_trial, _EXPONENTIAL, block_size=20, seed=5, settings=_QUICK
    ),
]
