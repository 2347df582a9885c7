"""Liu et al.'s four bootstrap studies, by ``partial_association`` with their 2,000 resamples.

The studies in ``liu.py`` use a quicker bootstrap of their own and 199 resamples. These test the
call that users make, at several seconds for a data set. They keep the seeds and the cells of
the quick studies, so a quick study run with ``block_size=1`` analyses the same data sets.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace

import numpy as np

from ..conditional.partial.association import partial_association
from ..conditional.partial.result import PartialAssociation
from ..regression.fit.ordinal_fit import OrdinalFit
from ..regression.models import fit_arrays
from . import liu
from .liu import Outcomes, by_measure
from .liu_inference import MEASURES


def coverage_trial(
    rng: np.random.Generator, link: str, n: int, resamples: int, draws: int
) -> Outcomes:
    """Simulation I: the bootstrap distribution, and whether its interval covers the truth."""
    x, levels = liu.correlated_levels(rng.normal(size=(3, n)), link)
    results = _bootstraps([fit_arrays(y, x, link=link) for y in levels], resamples, draws, rng)
    values = np.hstack([result.resamples.to_numpy() for result in results])
    low, high = np.vstack([result.conf_int() for result in results]).T
    return by_measure(liu.described(values, low, high, liu.population_values(link)))


def power_trial(
    rng: np.random.Generator, link: str, effect: Sequence[float], resamples: int, draws: int
) -> Outcomes:
    """Simulation II: the test of independence at the 5% level, with 500 subjects."""
    x, *levels = liu.shifted_levels(rng, link, 500, effect)
    fits = [fit_arrays(y, x, link=link) for y in levels]
    return _decisions(_bootstraps(fits, resamples, draws, rng), 0, 0.05)


def negligible_trial(
    rng: np.random.Generator, n: int, effect: Sequence[float], resamples: int, draws: int
) -> Outcomes:
    """Simulation III: the test that the association is at most 0.1 in size, at the 5% level."""
    x, *levels = liu.shifted_levels(rng, "logit", n, effect)
    fits = [fit_arrays(y, x) for y in levels]
    return _decisions(_bootstraps(fits, resamples, draws, rng), 0.1, 0.05)


@liu.without_warnings()
def exponential_trial(
    rng: np.random.Generator, c: float, n: int, resamples: int, draws: int
) -> Outcomes:
    """Simulation IV: the test of independence at the 1% level."""
    fits = liu.exponential_fits(rng, c, n)
    if not all(fit.converged for fit in fits):
        return by_measure(dict.fromkeys(["bootstrap", "p-value"], np.full(2, np.nan)))
    return _decisions(_bootstraps(fits, resamples, draws, rng), 0, 0.01)


@liu.without_warnings()
def _bootstraps(
    fits: Sequence[OrdinalFit], resamples: int, draws: int, rng: np.random.Generator
) -> list[PartialAssociation]:
    """Rho and tau from the same resamples."""
    named: dict[Hashable, OrdinalFit] = dict(enumerate(fits))
    seed = int(rng.integers(2**63))
    return [
        partial_association(
            named, m, draws or None, "bootstrap", n_resamples=resamples, rng=seed, workers=1
        )
        for m in MEASURES
    ]


def _decisions(results: Sequence[PartialAssociation], threshold: float, level: float) -> Outcomes:
    pvalues = np.array([result.pvalues(threshold).iloc[0, 1] for result in results])
    return by_measure({"bootstrap": pvalues <= level, "p-value": pvalues})


_TRIALS: dict[str, Callable[..., Outcomes]] = {
    "liu_coverage": coverage_trial,
    "liu_power": power_trial,
    "liu_negligible": negligible_trial,
    "liu_exponential": exponential_trial,
}

STUDIES = [
    replace(
        quick,
        name=f"{quick.name}_2000",
        trial=_TRIALS[quick.name],
        block_size=1,
        settings={"resamples": 2000, "draws": 0},
    )
    for quick in liu.STUDIES
    if quick.name in _TRIALS
]
