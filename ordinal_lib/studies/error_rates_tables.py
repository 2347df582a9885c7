"""The error rates of the measures, tests and models for tables of counts."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..inputs.tables import Floats
from ..regression.fit.inference import lr_test
from ..tables import measures, odds, trend
from ..tables.bivariate_normal import bivariate_normal_cdf
from ..tables.independence import independence_test
from ..tables.latent import polychoric
from ..tables.models.association import association
from ..tables.models.constrained import constrained_fit
from ..tables.models.matched import kappa, marginal_homogeneity_test
from ..tables.models.square import symmetry
from ..tables.order_restricted import order_test
from ..tables.scores import mean_ridits, ridits_of
from ..tables.stratified import cmh_test
from .error_rates import MARGINS, Method, deviance_test, misses, outcomes, rejects, study


class Sample(NamedTuple):
    """A square table whose two margins are equal in the population, in three strata."""

    strata: Floats
    margins: str
    strength: float
    rng: Any = None

    @property
    def table(self) -> Floats:
        """The strata pooled."""
        return self.strata.sum(axis=0)


@cache
def latent_normal(margins: str, rho: float) -> Floats:
    """The cell probabilities of a bivariate normal, cut to the margins."""
    cuts = np.r_[-9, special.ndtri(np.cumsum(MARGINS[margins])[:-1]), 9]
    cells = np.diff(np.diff(bivariate_normal_cdf(cuts[:, None], cuts, rho), axis=0), axis=1)
    return cells.clip(0) / cells.clip(0).sum()


@cache
def uniform_association(margins: str, beta: float) -> Floats:
    """The cell probabilities with these margins and every local log odds ratio equal to beta."""
    shares = np.array(MARGINS[margins])
    cells = np.exp(beta * np.outer(*[np.arange(len(shares))] * 2))
    for _ in range(500):
        cells = (cells * (shares / cells.sum(axis=1))[:, None]).T
    return cells


def _draw(rng: np.random.Generator, n: int, cells: Floats) -> Any:
    return rng.multinomial(n, np.tile(cells.ravel(), 3) / 3).reshape(3, *cells.shape)


def _two_rows(counts: Floats) -> Floats:
    """The first row against the rest."""
    return np.stack([counts[..., 0, :], counts[..., 1:, :].sum(axis=-2)], axis=-2)


@cache
def _truth(fit: Callable[[Sample], Any], margins: str, rho: float) -> float:
    """A measure's value in the population, which a huge table without noise stands for."""
    population = np.round(1e9 * latent_normal(margins, rho)) + 1
    return float(np.ravel(fit(Sample(population[None], margins, rho)).estimate)[0])


def _interval(name: str, fit: Callable[[Sample], Any], cure: str = "") -> Method:
    """The interval of a measure, or of the first where there are several."""

    def errs(result: Any, sample: Sample, **method: str) -> bool:
        limits = [np.ravel(limit)[0] for limit in result.conf_int(**method)]
        return misses(limits, _truth(fit, sample.margins, sample.strength))

    if not cure:
        return Method(name, fit, errs)
    return Method(name, fit, errs, f'method="{cure}"', lambda *both: errs(*both, method=cure))


def _ridit_misses(result: Any, sample: Sample, method: str = "wald") -> bool:
    """The first occupied row. The method takes the rows' sizes as fixed, so its truth does too."""
    cells, sizes = latent_normal(sample.margins, sample.strength), sample.table.sum(axis=1)
    shares = cells / cells.sum(axis=1, keepdims=True)
    truth = shares[sizes > 0][0] @ ridits_of(sizes @ shares)
    return misses([limit.iloc[0] for limit in result.conf_int(method=method)], truth)


def _superiority(sample: Sample) -> Any:
    return measures.superiority(_two_rows(sample.table))


def _paired_test(sample: Sample) -> Any:
    return marginal_homogeneity_test(sample.table)


MEASURES = [
    _interval("gamma", lambda s: measures.gamma(s.table), "atanh"),
    _interval("kendall_tau", lambda s: measures.kendall_tau(s.table), "atanh"),
    _interval("somers_d", lambda s: measures.somers_d(s.table), "atanh"),
    _interval("spearman", lambda s: measures.spearman(s.table), "atanh"),
    _interval("polychoric", lambda s: polychoric(s.table), "atanh"),
    _interval("kappa", lambda s: kappa(s.table), "atanh"),
    Method(
        "mean_ridits",
        lambda s: mean_ridits(s.table),
        _ridit_misses,
        'method="logit"',
        lambda result, s: _ridit_misses(result, s, "logit"),
    ),
    _interval("superiority", _superiority),
    _interval("superiority, paired", lambda s: measures.superiority(s.table, paired=True)),
    _interval("odds_ratios", lambda s: odds.odds_ratios(s.table)),
    _interval("generalized_odds_ratio", lambda s: odds.generalized_odds_ratio(s.table)),
    Method("marginal_homogeneity_test", _paired_test, rejects),
    Method(
        "marginal_homogeneity_test, shift",
        _paired_test,
        lambda test, _: misses(test.shift.conf_int(), 0),
    ),
    Method(
        "marginal_homogeneity_test, general",
        lambda s: marginal_homogeneity_test(s.table, "general"),
        rejects,
    ),
]
# These need independent rows and columns to have a true hypothesis.
TESTS = [
    Method(
        "independence_test",
        lambda s: independence_test(s.table),
        rejects,
        'method="monte_carlo"',
        lambda _, s: rejects(
            independence_test(s.table, method="monte_carlo", n_resamples=99, rng=s.rng)
        ),
        cautions=lambda test: "may be rough" in str(test),
    ),
    Method("trend_test", lambda s: trend.trend_test(s.table), rejects),
    Method("mean_score_test", lambda s: trend.mean_score_test(s.table), rejects),
    Method("jonckheere_test", lambda s: trend.jonckheere_test(s.table), rejects),
    Method("cmh_test", lambda s: cmh_test(s.strata), rejects),
    Method(
        "common_odds_ratio",
        lambda s: odds.common_odds_ratio(_two_rows(s.strata)),
        lambda ratio, _: misses(ratio.conf_int(), 1),
    ),
]


def _table_model(
    name: str, fit: Callable[[Sample], Any], parameter: str = "", associated: bool = False
) -> list[Method]:
    """A model's test of fit, and the interval of a parameter that is the association or else 0."""

    def interval(result: Any, sample: Sample) -> bool:
        return misses(result.conf_int().loc[parameter], sample.strength * associated)

    test = deviance_test(f"{name}, fit", fit)
    return [test, Method(f"{name}, interval", fit, interval)] if parameter else [test]


def _uniform(sample: Sample) -> Any:
    return association(sample.table)


def _equal_means(sample: Sample) -> Any:
    scores = np.arange(len(sample.table))
    return constrained_fit(sample.table, lambda m: scores @ (m.sum(0) - m.sum(1)) / m.sum(), None)


MODELS = [
    *_table_model("association", _uniform, "beta", associated=True),
    Method(
        "lr_test, tables",
        _uniform,
        lambda fit, s: rejects(lr_test(fit, association(s.table, "rows"))),
    ),
    *_table_model("symmetry", lambda s: symmetry(s.table)),
    *_table_model("symmetry, ordinal", lambda s: symmetry(s.table, "ordinal"), "beta"),
]
# These are dear, so they are tried on fewer tables, all with independent rows and columns.
SLOW_TESTS = [
    _interval("superiority", _superiority, "score"),
    *_table_model("constrained_fit", _equal_means),
    *_table_model("association, global", lambda s: association(s.table, "global"), "beta"),
    Method("order_test", lambda s: order_test(s.table, n_resamples=19, rng=s.rng), rejects),
]


def _measures_trial(rng: np.random.Generator, n: int, margins: str, rho: float) -> dict[str, float]:
    sample = Sample(_draw(rng, n, latent_normal(margins, rho)), margins, rho, rng)
    return outcomes(MEASURES + ([] if rho else TESTS), sample)


def _models_trial(rng: np.random.Generator, n: int, margins: str, beta: float) -> dict[str, float]:
    return outcomes(
        MODELS, Sample(_draw(rng, n, uniform_association(margins, beta)), margins, beta)
    )


def _slow_trial(rng: np.random.Generator, n: int, margins: str) -> dict[str, float]:
    return outcomes(SLOW_TESTS, Sample(_draw(rng, n, latent_normal(margins, 0)), margins, 0, rng))


_SIZES = [20, 60, 300]
STUDIES = [
    study("tables", _measures_trial, n=_SIZES, margins=["even", "skewed", "rare"], rho=[0, 0.8]),
    study("table_models", _models_trial, n=_SIZES, margins=["even", "skewed", "seven"], beta=[0.3]),
    study("tables_slow", _slow_trial, n=_SIZES, margins=["even", "skewed"]),
]
