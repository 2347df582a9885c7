"""The result of a partial association analysis: estimates, intervals, tests and residuals."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from numbers import Real

import numpy as np
import pandas as pd
from scipy import special

from ...inputs.seeds import as_generator
from ...results import Result, normal_quantile
from . import copula
from .copula import Floats
from .measures import Surrogates

Seed = int | np.random.Generator | None

MOST_PAIRS_SHOWN = 15
SURFACE_POINTS = 41

_SIGMA_CURES = (
    'use method="bootstrap" for a standard error and an interval, '
    'or method="monte_carlo" for a test of independence'
)


@dataclass(frozen=True, repr=False, eq=False)
class PartialAssociation(Result):
    """The association between every pair of variables, after adjusting for covariates.

    Square tables have a row and a column for each variable. On the diagonal the estimates are 1,
    and the standard errors and p-values are 0.

    Attributes
    ----------
    measure : str
    draws : int or None
        How many draws were averaged; None for the noise-free estimate.
    method : str
    nobs : float
        The number of subjects.
    """

    measure: str
    draws: int | None
    method: str
    nobs: float
    _names: pd.Index
    _surrogates: Surrogates
    _values: Floats  # one for each pair, in the order of itertools.combinations
    _errors: Floats | None
    _resamples: Floats  # a row for each bootstrap or null data set
    _thin: bool = False

    @property
    def estimate(self) -> pd.DataFrame:
        """The adjusted measure, as a square table."""
        return self._square(self._values, diagonal=1)

    @property
    def se(self) -> pd.DataFrame:
        """The standard errors, as a square table."""
        return self._square(self._standard_errors(), diagonal=0)

    @property
    def resamples(self) -> pd.DataFrame:
        """The measure in each bootstrap or null data set, with a column for each pair."""
        return pd.DataFrame(self._resamples.reshape(-1, len(self._values)), columns=self._pairs())

    @cached_property
    def marginal(self) -> pd.DataFrame:
        """The same measure with no covariates, free of noise, as a square table.

        Compare ``estimate`` with this. For tau it is Kendall's tau-a, which is smaller than the
        familiar tau-b whenever there are ties.
        """
        return self._square(self._surrogates.unadjusted().limit(self.measure), diagonal=1)

    def conf_int(self, confidence_level: float = 0.95) -> pd.DataFrame:
        """A row for each pair: the Wald interval, or with the bootstrap the percentile interval."""
        margin = normal_quantile(confidence_level) * self._standard_errors()
        if self.method == "bootstrap":
            tails = [(1 - confidence_level) / 2, (1 + confidence_level) / 2]
            lower, upper = percentiles(self._resamples, tails)
        else:
            lower, upper = np.clip([self._values - margin, self._values + margin], -1, 1)
        return pd.DataFrame({"lower": lower, "upper": upper}, index=self._pairs())

    def pvalues(self, threshold: float = 0) -> pd.DataFrame:
        r"""Test that each association is at most ``threshold`` in size; a square table.

        The p-value of :math:`|\phi| \le \delta` is :math:`2 \min\{F(\delta), 1 - F(-\delta)\}`,
        where :math:`F` is the bootstrap distribution, or the normal distribution with the
        estimate as its mean and the standard error as its SD. It is conservative for
        :math:`\delta > 0`. With ``method="monte_carlo"`` it is the share of null data sets with
        an estimate at least as large in size. A resampled p-value counts the data in hand as
        one more resample, so it is never 0.
        """
        if not isinstance(threshold, Real) or not 0 <= threshold < 1:
            raise ValueError(f"threshold is {threshold!r}; give a number from 0 to below 1.")
        if self.method == "monte_carlo":
            if threshold > 0:
                raise ValueError(
                    'A null simulation tests only independence; use method="bootstrap" '
                    "to test a threshold above 0."
                )
            as_large = np.sum(np.abs(self._resamples) >= np.abs(self._values) - 1e-12, axis=0)
            pvalues = (as_large + 1) / (len(self._resamples) + 1)
        elif self.measure == "sigma" and threshold == 0:
            raise ValueError(
                "Sigma is above 0 in every sample, so only a null simulation can test that it is "
                '0; use method="monte_carlo".'
            )
        elif self.method == "bootstrap":
            pvalues = bootstrap_pvalues(self._resamples, threshold)
        else:
            pvalues = normal_pvalues(self._values, self._standard_errors(), threshold)
        return self._square(pvalues, diagonal=0)

    def summary(self) -> pd.DataFrame:
        """A row for each pair, with everything that the measure and the method provide."""
        table = pd.DataFrame({"estimate": self._values}, index=self._pairs())
        if self._errors is not None:
            table["se"] = self._errors
            table[["2.5%", "97.5%"]] = self.conf_int().to_numpy()
        if self.measure != "sigma" or self.method == "monte_carlo":
            table["p-value"] = self.pvalues().to_numpy()[np.triu_indices(len(self._names), 1)]
        return table

    def to_frame(self) -> pd.DataFrame:
        """The ``summary``, with every pair however many there are."""
        return self.summary()

    def residuals(self, rng: Seed = None) -> pd.DataFrame:
        """One draw of the surrogate residuals: a row for each subject, a column for each variable.

        They are centred at 0, on the latent scale for cumulative models and on the probability
        scale for the others. A row of data with frequency 3 appears three times.
        """
        subjects = self._surrogates.one_row_each()
        draw = subjects.residuals(subjects.draw(as_generator(rng)))
        return pd.DataFrame(draw.T, columns=self._names, index=subjects.rows)

    def pp_surface(self, x: Hashable, y: Hashable) -> pd.DataFrame:
        """The surface 12 (C(u, v) - uv) of the average copula; u is for x and labels the rows."""
        from scipy.interpolate import RegularGridInterpolator

        first, second = (copula.Spread(self._surrogates.ends[position_of(self, v)]) for v in (x, y))
        u, v, height = copula.departure(copula.cell_masses(first, second, self._surrogates.weights))
        # A cell that nobody reaches repeats a value of u or v.
        (u, rows), (v, columns) = (np.unique(m.round(10), return_index=True) for m in (u, v))
        between = RegularGridInterpolator(
            (u, v), height[np.ix_(rows, columns)], bounds_error=False, fill_value=0.0
        )
        points = np.linspace(0, 1, SURFACE_POINTS).round(10)
        surface = between((points[:, None], points))
        return pd.DataFrame(surface, pd.Index(points, name="u"), pd.Index(points, name="v"))

    def _standard_errors(self) -> Floats:
        if self._errors is not None:
            return self._errors
        if self.method == "monte_carlo":
            raise ValueError('A null simulation gives only p-values; use method="bootstrap".')
        raise ValueError(f"Sigma has no analytic standard error; {_SIGMA_CURES}.")

    def _pairs(self) -> pd.MultiIndex:
        first, second = np.triu_indices(len(self._names), 1)
        return pd.MultiIndex.from_arrays([self._names[first], self._names[second]])

    def _square(self, values: Floats, diagonal: float) -> pd.DataFrame:
        table = np.full((len(self._names),) * 2, float(diagonal))
        first, second = np.triu_indices(len(table), 1)
        table[first, second] = table[second, first] = values
        return pd.DataFrame(table, self._names, self._names)

    def _blocks(self) -> list[str | pd.DataFrame]:
        estimator = "noise-free" if self.draws is None else f"mean of {self.draws} draws"
        title = f"Partial association: {self.measure}, {estimator}, n = {self.nobs:,.10g}"
        how = {
            "asymptotic": "Analytic standard errors.",
            "bootstrap": f"Bootstrap with {len(self._resamples):,} resamples.",
            "monte_carlo": f"Tested against {len(self._resamples):,} simulated null data sets.",
        }[self.method]
        if self.measure == "sigma" and self.method == "asymptotic":
            how = f"Estimates only; {_SIGMA_CURES}."
        if self._thin:
            how += ' The data are too thin to trust them; test with method="monte_carlo".'
        table = self.summary()
        if len(table) > MOST_PAIRS_SHOWN:
            how += f" The {MOST_PAIRS_SHOWN} strongest of {len(table):,} pairs; .summary() has all."
            table = table.iloc[np.argsort(-np.abs(self._values), kind="stable")[:MOST_PAIRS_SHOWN]]
        return [title, table, how]


def percentiles(resamples: Floats, levels: list[float]) -> Floats:
    """Quantiles at ranks p (B + 1), which keep an interval's coverage when B is small."""
    return np.quantile(resamples, levels, axis=0, method="weibull")


def bootstrap_pvalues(resamples: Floats, threshold: float) -> Floats:
    """Twice the share of resamples on the null's side of the nearer end of the negligible range."""
    inside = np.minimum(np.sum(resamples <= threshold, 0), np.sum(resamples >= -threshold, 0))
    return np.minimum(2 * (inside + 1) / (len(resamples) + 1), 1)


def normal_pvalues(values: Floats, errors: Floats, threshold: float) -> Floats:
    """The same, with a normal distribution in place of the bootstrap's."""
    z = (threshold - np.abs(values)) / np.maximum(errors, 1e-12)
    return np.minimum(2 * special.ndtr(z), 1)


def position_of(result: PartialAssociation, name: Hashable) -> int:
    """A variable's row and column in the result's square tables."""
    if not isinstance(name, Hashable) or name not in list(result._names):
        known = ", ".join(map(repr, result._names))
        raise ValueError(f"There is no variable {name!r}; choose from {known}.")
    return list(result._names).index(name)
