"""The error rates of the regression models, and of the methods that compare two of them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ..conditional.li_shepherd.conditional_test import cobot
from ..conditional.partial.association import partial_association
from ..conditional.partial.polychoric import partial_polychoric
from ..inputs.tables import Floats
from ..regression import models
from ..regression.clustered.gee import gee
from ..regression.clustered.intercept_model import random_intercept
from ..regression.clustered.mixed_model import mixed
from ..regression.fit.inference import lr_test
from ..regression.fit.proportional_odds import proportional_odds_test
from ..regression.marginal import marginal
from ..regression.mean_response import mean_response
from ..regression.posterior import posterior
from .error_rates import MARGINS, Method, deviance_test, misses, outcomes, rejects, study

SLOPE = 0.5
GROUP_SIZE = 6


class Sample(NamedTuple):
    """Subjects, with the probabilities of the levels where every covariate is 0."""

    data: pd.DataFrame
    shares: Floats
    rng: np.random.Generator


def _cumulative(shares: Floats, shift: Any) -> Floats:
    """P(Y <= j) for each shift, under proportional odds."""
    return special.expit(special.logit(shares.cumsum()[:-1]) - np.reshape(shift, (-1, 1)))


def _adjacent(shares: Floats, shift: Floats) -> Floats:
    chances = special.softmax(np.log(shares) + np.outer(shift, range(len(shares))), axis=1)
    return chances.cumsum(axis=1)[:, :-1]


def _continuation(shares: Floats, shift: Floats) -> Floats:
    stopping = (shares / shares[::-1].cumsum()[::-1])[:-1]
    return 1 - special.expit(shift[:, None] - special.logit(stopping)).cumprod(axis=1)


def _draw(rng: np.random.Generator, below: Floats) -> Floats:
    return (below < rng.random((len(below), 1))).sum(axis=1)


def _subjects(rng: np.random.Generator, n: int, margins: str) -> Sample:
    """A response from each family, moved by x but not by the factor g or the indicator t."""
    shares, x = np.array(MARGINS[margins]), rng.normal(size=n)
    laws = {"y": _cumulative, "y2": _cumulative, "adjacent": _adjacent, "stages": _continuation}
    responses = {name: _draw(rng, law(shares, SLOPE * x)) for name, law in laws.items()}
    covariates = {"x": x, "g": np.resize(list("abc"), n), "t": np.arange(n) % 2}
    return Sample(pd.DataFrame(responses | covariates), shares, rng)


def _covers(name: str, truth: float = 0) -> Callable[[Any, Sample], bool]:
    return lambda fit, _: misses(fit.conf_int().loc[name], truth)


def _term(method: str) -> Callable[[Any, Sample], bool]:
    return lambda fit, _: rejects(fit.term_tests(method).loc["g", "pvalue"])


def _family(name: str, response: str, errs: Callable[[Any, Sample], bool]) -> list[Method]:
    """The Wald interval of the slope of x, and the likelihood-ratio test of g."""

    def fit(sample: Sample) -> Any:
        return getattr(models, name)(f"{response} ~ x + g", sample.data)

    test = Method(f"{name}, term_tests", fit, _term("lr"), 'method="wald"', _term("wald"))
    return [Method(f"{name}, interval", fit, errs), test]


def _stereotype_misses(fit: Any, _: Sample) -> bool:
    """Its scores run from 0 to 1, so its slope spans all the steps between the levels seen."""
    return misses(fit.conf_int().loc["x"], SLOPE * np.ptp(fit.levels))


def _multinomial_misses(fit: Any, _: Sample) -> bool:
    """The first slope of x compares the second level seen with the first."""
    name = next(name for name in fit.coef.index if name.startswith("x"))
    return misses(fit.conf_int().loc[name], SLOPE * (fit.levels[1] - fit.levels[0]))


def _prediction_misses(fit: Any, sample: Sample) -> bool:
    """The chance of the second level, for a subject with x = 1."""
    table = fit.predict_interval(pd.DataFrame({"x": [1.0], "g": ["a"]})).loc[0]
    truth = np.diff(_cumulative(sample.shares, SLOPE)[0])[0]
    return 1 not in table.index or misses(table.loc[1, ["lower", "upper"]], truth)


def _grouped(sample: Sample) -> Any:
    return models.cumulative("y ~ g + t", sample.data)


def _means(sample: Sample) -> Any:
    return mean_response("y ~ g + t", sample.data)


def _margins(sample: Sample) -> Any:
    return marginal(sample.data, ["y", "y2"], "~ occasion + t")


_CUMULATIVE = _family("cumulative", "y", _covers("x", SLOPE))
_fit = _CUMULATIVE[0].fit

REGRESSION = [
    *_CUMULATIVE,
    Method("cumulative, Wald test", _fit, lambda f, _: rejects(f.pvalues["g[T.b]"])),
    Method("contrast", _fit, lambda f, _: rejects(f.contrast({"g[T.b]": 1, "g[T.c]": -1}))),
    Method(
        "superiority, model",
        _fit,
        lambda f, _: misses(f.superiority("g", ("a", "b")).conf_int(), 0.5),
    ),
    Method("predict_interval", _fit, _prediction_misses),
    Method(
        "proportional_odds_test",
        _fit,
        lambda f, _: rejects(proportional_odds_test(f)),
        'information="expected"',
        lambda f, _: rejects(proportional_odds_test(f, information="expected")),
    ),
    Method("goodness_of_fit", _grouped, lambda f, _: rejects(f.goodness_of_fit())),
    *_family("adjacent", "adjacent", _covers("x", SLOPE)),
    *_family("continuation", "stages", _covers("x", SLOPE)),
    *_family("multinomial", "adjacent", _multinomial_misses),
]
SLOW_REGRESSION = [
    *_family("stereotype", "adjacent", _stereotype_misses),
    Method(
        "posterior",
        _fit,
        lambda f, s: _covers("x", SLOPE)(posterior(f, rng=s.rng, n_draws=4096), s),
    ),
    Method("mean_response, interval", _means, _covers("t")),
    deviance_test("mean_response, fit", _means),
    Method("marginal, interval", _margins, _covers("t")),
    deviance_test("marginal, fit", _margins),
]


def _pair(sample: Sample) -> list[Any]:
    return [models.cumulative(f"{response} ~ x", sample.data) for response in ("y", "y2")]


def _partial_test_rejects(fits: list[Any], sample: Sample) -> bool:
    result = partial_association(fits, method="monte_carlo", n_resamples=39, rng=sample.rng)
    return rejects(result.pvalues().iloc[0, 1])


CONDITIONAL = [
    Method(
        "cobot",
        _pair,
        lambda fits, _: rejects(cobot(*fits).T2),
        'method="bootstrap"',
        lambda f, s: rejects(cobot(f[0], f[1], "bootstrap", n_resamples=19, rng=s.rng).T2),
    ),
    Method(
        "partial_association",
        _pair,
        lambda fits, _: misses(partial_association(fits).conf_int().iloc[0], 0),
        'method="monte_carlo"',
        _partial_test_rejects,
    ),
    Method(
        "partial_polychoric", _pair, lambda fits, _: misses(partial_polychoric(*fits).conf_int(), 0)
    ),
]


def _clusters(rng: np.random.Generator, groups: int, margins: str) -> Sample:
    """Groups with normal intercepts. Half of the groups have t = 1, which has no effect."""
    shares, group = np.array(MARGINS[margins]), np.arange(groups).repeat(GROUP_SIZE)
    columns = {
        "y": _draw(rng, _cumulative(shares, rng.normal(size=groups)[group])),
        "x": rng.normal(size=len(group)),
        "t": group % 2,
        "id": group,
        "w": rng.lognormal(3, 0.5, len(group)),
    }
    return Sample(pd.DataFrame(columns), shares, rng)


def _robust(name: str, fit: Callable[..., Any], **options: str) -> Method:
    def refit(sample: Sample, **more: str) -> Any:
        return fit("y ~ x + t", sample.data, groups="id", **options, **more)

    def cure(_: Any, sample: Sample) -> bool:
        return _covers("t")(refit(sample, cov_type="jackknife"), sample)

    return Method(name, refit, _covers("t"), 'cov_type="jackknife"', cure)


def _intercepts(sample: Sample) -> Any:
    return random_intercept("y ~ x + t", sample.data, "id")


_ROBUST = _robust("cumulative, groups", models.cumulative)
CLUSTERED = [
    _ROBUST,
    _robust("cumulative, survey", models.cumulative, sampling_weights="w"),
    _robust("gee", gee),
    Method("random_intercept", _intercepts, _covers("t"), _ROBUST.instead, _ROBUST.cure),
    Method(
        "mixed, lr_test",
        _intercepts,
        lambda fit, s: rejects(lr_test(mixed("y ~ x", s.data, "id"), fit)),
    ),
]


def _regression_trial(rng: np.random.Generator, n: int, margins: str) -> dict[str, float]:
    return outcomes(REGRESSION + CONDITIONAL, _subjects(rng, n, margins))


def _slow_trial(rng: np.random.Generator, n: int, margins: str) -> dict[str, float]:
    return outcomes(SLOW_REGRESSION, _subjects(rng, n, margins))


def _clustered_trial(rng: np.random.Generator, groups: int, margins: str) -> dict[str, float]:
    return outcomes(CLUSTERED, _clusters(rng, groups, margins))


STUDIES = [
    study("regression", _regression_trial, n=[20, 60, 300], margins=["even", "skewed", "rare"]),
    study("regression_slow", _slow_trial, n=[60, 300], margins=["even", "skewed"]),
    study("clustered", _clustered_trial, groups=[6, 12, 24, 50], margins=["even", "skewed"]),
]
