"""Rho, tau and sigma for every pair of several variables, from draws or free of noise."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ...regression.likelihood.maximum import Estimation
from . import copula, moments
from .copula import Floats, Projection
from .moments import ErrorLaw

MEASURES = ("tau", "rho", "sigma")
MOST_DRAWN = 5_000_000  # subjects; frequencies beyond this cannot be written out one by one
RANK_CELLS = 128


@dataclass(frozen=True)
class Surrogates:
    """All that the measures need to know about K fitted models and their n rows.

    Results have one value for each pair of variables, in the order of ``combinations``.
    """

    ends: Floats  # (K, 2, n): F(y - 1) and F(y) for each subject
    codes: NDArray[np.intp]  # (K, n): the observed levels, from 0
    laws: list[ErrorLaw]
    weights: Floats
    rows: pd.Index

    @classmethod
    def of(cls, cores: Sequence[Estimation], rows: pd.Index | None = None) -> Surrogates:
        """The surrogates of fits to the same rows."""
        ends = [copula.widened(*c.model.probability_limits(c.theta, c.codes)) for c in cores]
        specs = [core.model.spec for core in cores]
        laws = [moments.error_law(s.link if s.family == "cumulative" else None) for s in specs]
        codes, weights = np.array([core.codes for core in cores]), cores[0].weights
        rows = pd.RangeIndex(len(weights)) if rows is None else rows
        return cls(np.array(ends), codes, laws, weights, rows)

    def unadjusted(self) -> Surrogates:
        """The surrogates of models with no covariates, which fit the margins exactly."""
        ends = []
        for codes in self.codes:
            below = np.r_[0, np.bincount(codes, self.weights).cumsum()] / self.weights.sum()
            ends.append(copula.widened(below[codes], below[codes + 1]))
        return replace(self, ends=np.array(ends))

    def one_row_each(self) -> Surrogates:
        """Rows repeated by their frequencies, since every subject needs its own draw."""
        if np.all(self.weights == 1):
            return self
        rows = subject_rows(self.weights)
        ends, codes = self.ends[..., rows], self.codes[:, rows]
        return Surrogates(ends, codes, self.laws, np.ones(len(rows)), self.rows[rows])

    def draw(self, rng: np.random.Generator) -> Floats:
        """One surrogate for each variable and subject, on the probability scale."""
        return rng.uniform(self.ends[:, 0], self.ends[:, 1])

    def residuals(self, draw: Floats) -> Floats:
        """A draw moved to each model's own scale and centred there."""
        return np.array(
            [law.quantile(u) - law.mean for law, u in zip(self.laws, draw, strict=True)]
        )

    def of_draws(self, measure: str, draws: int, rng: np.random.Generator) -> Floats:
        """The ordinary sample measure in each of several draws, a row for each."""
        from scipy import stats

        subjects = self.one_row_each()
        values: list[ArrayLike] = []
        for _ in range(draws):
            draw = subjects.draw(rng)
            if measure == "rho":
                matrix = np.asarray(np.corrcoef(self.residuals(draw)))
                values.append(matrix[np.triu_indices(len(draw), 1)])
            elif measure == "tau":
                pairs = combinations(draw, 2)
                values.append([stats.kendalltau(*p, method="asymptotic").statistic for p in pairs])
            else:
                ranks = draw.argsort().argsort()
                values.append([_sigma_of_ranks(x, y) for x, y in combinations(ranks, 2)])
        return np.array(values)

    def limit(self, measure: str) -> Floats:
        """The measure with the draws integrated out."""
        if measure == "rho":
            return np.array([moments.rho(x, y, self.weights) for x, y in self._moment_pairs()])
        if measure == "tau":
            return np.array([copula.tau(x, y, self.weights) for x, y in self._spread_pairs()])
        masses = (copula.cell_masses(x, y, self.weights) for x, y in self._spread_pairs())
        return np.array([copula.sigma(table) for table in masses])

    def value(self, measure: str, draws: int | None, rng: np.random.Generator) -> Floats:
        """The limit, or the mean over `draws` draws."""
        return self.limit(measure) if draws is None else self.of_draws(measure, draws, rng).mean(0)

    def limit_with_errors(self, measure: str, fitting: list[Fitting]) -> tuple[Floats, Floats]:
        """The limit of rho or tau, and a standard error that allows for both fitted models."""
        values, errors, pairs = [], [], combinations(fitting, 2)
        for projection, pair in zip(self._projections(measure), pairs, strict=True):
            values.append(projection.value)
            errors.append(standard_error(projection, pair, self.weights))
        return np.array(values), np.array(errors)

    def _projections(self, measure: str) -> Iterator[Projection]:
        if measure == "rho":
            return (moments.rho_projection(x, y, self.weights) for x, y in self._moment_pairs())
        return (copula.tau_projection(x, y, self.weights) for x, y in self._spread_pairs())

    def _moment_pairs(self) -> Iterator[tuple[moments.Moments, moments.Moments]]:
        each = zip(self.ends, self.laws, strict=True)
        return combinations([moments.Moments(ends, law, self.weights) for ends, law in each], 2)

    def _spread_pairs(self) -> Iterator[tuple[copula.Spread, copula.Spread]]:
        return combinations([copula.Spread(ends) for ends in self.ends], 2)


class Fitting:
    """A fitted model, with each subject's influence on its parameters."""

    def __init__(self, core: Estimation) -> None:
        self.core, self.influence = core, core.scores() @ core.inverse_information

    def effect(self, slopes: Floats) -> Floats:
        """Each subject's influence, through the parameters, on a measure with these slopes."""
        core, subjects = self.core, np.arange(len(self.core.codes))
        by_limit = np.zeros((len(subjects), core.model.n_levels + 1))
        by_limit[subjects, core.codes], by_limit[subjects, core.codes + 1] = slopes * core.weights
        return self.influence @ core.model.cumulative_gradient(core.theta, by_limit[:, 1:-1])


def standard_error(projection: Projection, pair: Sequence[Fitting], weights: Floats) -> float:
    """Add each subject's influence through the two fits to its direct influence."""
    first, second = (fit.effect(s) for fit, s in zip(pair, projection.slopes, strict=True))
    return float(np.sqrt(weights @ (projection.own + first + second) ** 2) / weights.sum())


def subject_rows(weights: Floats) -> NDArray[np.intp]:
    """Each row's number, repeated as often as its frequency."""
    if np.any(weights % 1) or weights.sum() > MOST_DRAWN:
        raise ValueError(
            f"Random draws need whole-number weights that total at most {MOST_DRAWN:,}. "
            'With draws=None and method="asymptotic", the estimates and the P-P surface '
            "need no draws and take any weights."
        )
    return np.repeat(np.arange(len(weights)), weights.astype(int))


def _sigma_of_ranks(x: NDArray[np.intp], y: NDArray[np.intp]) -> float:
    n = len(x)
    cells = min(n, RANK_CELLS)
    counts = np.bincount(x * cells // n * cells + y * cells // n, minlength=cells**2)
    return copula.sigma(counts.reshape(cells, cells) / n)
