"""What every likelihood fit to subjects offers: Wald inference and likelihood-ratio tests."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special

from ...inputs.formula import ModelFrame
from ...inputs.response import listed
from ...results import Estimate, HypothesisTest, Result, chi_squared_test, normal_quantile
from ..likelihood.links import Array


def critical_value(confidence_level: float, df: float) -> float:
    """The number of standard errors on each side, from the t distribution if df is finite."""
    z = normal_quantile(confidence_level)
    return z if np.isinf(df) else float(special.stdtrit(df, special.ndtr(z)))


def _two_sided(statistic: Any, df: float) -> Any:
    lower = -abs(statistic)
    return 2 * (special.ndtr(lower) if np.isinf(df) else special.stdtr(df, lower))


@dataclass(frozen=True, repr=False)
class ModelEstimate(Estimate):
    """A function of a fit's parameters. Its interval uses the fit's degrees of freedom."""

    df: float = np.inf

    def _margin(self, confidence_level: float) -> float:
        return critical_value(confidence_level, self.df) * self.se


@dataclass(frozen=True, repr=False)
class Contrast(ModelEstimate):
    """A weighted sum of a fit's parameters."""

    @property
    def pvalue(self) -> float:
        """The two-sided p-value of the Wald test that the sum is 0."""
        return float(_two_sided(self.estimate / self.se, self.df)) if self.se else np.nan

    def _blocks(self) -> list[str | pd.DataFrame]:
        name, table = super()._blocks()
        return [name, pd.DataFrame(table).assign(**{"p-value": self.pvalue})]


class LikelihoodFit(Result):
    """A subclass supplies ``params``, their covariance ``_cov`` and ``_blocks``."""

    params: Any
    _cov: Any
    _df: float = np.inf  # of the t distribution for Wald statistics

    def __init__(self, frame: ModelFrame, llf: float, n_params: int, converged: bool) -> None:
        self._frame, self.llf, self.n_params, self.converged = frame, llf, n_params, converged
        self.response, self.levels, self.n_dropped = frame.response, frame.levels, frame.n_dropped
        counts = None if frame.survey else frame.weights
        total = float(len(frame.codes) if counts is None else counts.sum())
        self.nobs = int(total) if total.is_integer() else total

    @cached_property
    def bse(self) -> pd.Series:
        """The standard errors of ``params``."""
        return pd.Series(np.sqrt(np.abs(self._cov.diagonal())), self.params.index)

    @property
    def tvalues(self) -> pd.Series:
        """The Wald statistics, each estimate over its standard error."""
        return self.params / self.bse.where(self.bse > 0)

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values of the Wald statistics, by t for a survey or a jackknife."""
        return _two_sided(self.tvalues, self._df)

    @property
    def aic(self) -> float:
        """Akaike's criterion, -2 ``llf`` + 2 ``n_params``. Smaller is better."""
        self._require_likelihood("AIC")
        return -2 * self.llf + 2 * self.n_params

    @property
    def bic(self) -> float:
        """The Bayesian criterion, -2 ``llf`` + log(``nobs``) ``n_params``."""
        self._require_likelihood("BIC")
        return -2 * self.llf + float(np.log(float(self.nobs))) * self.n_params

    def _require_likelihood(self, what: str) -> None:
        if self._frame.survey is not None:
            raise ValueError(
                f"{what} needs a true likelihood, which a fit to a survey design lacks. Use the "
                "Wald versions: term_tests(method='wald'), contrast and conf_int()."
            )

    def cov_params(self) -> pd.DataFrame:
        """The estimated covariance matrix of ``params``."""
        return pd.DataFrame(self._cov, self.params.index, self.params.index, copy=True)

    def conf_int(self, confidence_level: float = 0.95) -> pd.DataFrame:
        """Wald intervals, with columns ``lower`` and ``upper``."""
        margin = critical_value(confidence_level, self._df) * self.bse
        return pd.DataFrame({"lower": self.params - margin, "upper": self.params + margin})

    def contrast(self, weights: Mapping[str, float]) -> Contrast:
        """A weighted sum of ``params``, as an ``Estimate`` that also has a ``pvalue``.

        ``{"g[T.b]": 1, "g[T.c]": -1}`` compares level b with level c, and ``{"age": 10}`` is the
        effect of ten years. A reference level has no parameter, and is left out.

        Examples
        --------
        >>> fit = ol.cumulative("impairment ~ ses + life_events", ol.load("mental_impairment"))
        >>> print(f"{fit.contrast({'life_events': 3}).estimate:.2f}")
        0.96
        """
        names = self.params.index
        given = dict(weights) if isinstance(weights, Mapping | pd.Series) else {}
        numbers = all(isinstance(w, Real) and np.isfinite(float(w)) for w in given.values())
        if not (numbers and any(given.values())):
            raise ValueError(f"Give parameters and their weights, as in {{{names[-1]!r}: 1}}.")
        if unknown := [name for name in given if name not in names]:
            raise ValueError(
                f"The fit has no parameter {listed(unknown)}; a reference level has none, so leave "
                f"it out. The last of its parameters are {listed(list(names[-12:]), 12)}."
            )
        c = np.array([given.get(name, 0) for name in names], dtype=float)
        terms = " ".join(f"{w:+g} {name}" for name, w in given.items())
        se = float(np.sqrt(abs(c @ self._cov @ c)))
        return Contrast(f"Contrast: {terms}", float(c @ self.params), se, df=self._df)

    def to_frame(self) -> pd.DataFrame:
        """Each of ``params`` with its standard error, Wald test and 95% limits, all as numbers."""
        return pd.concat([self._table(), self.conf_int()], axis=1)

    def summary(self) -> Self:
        """The fit itself, which prints as a summary."""
        return self

    def _table(self) -> pd.DataFrame:
        columns = {"estimate": self.params, "se": self.bse}
        test = {"z" if np.isinf(self._df) else "t": self.tvalues, "p-value": self.pvalues}
        return pd.DataFrame({**columns, **test})

    def _sample_line(self) -> str:
        dropped = ""
        if self.n_dropped:
            rows = "row with a missing value" if self.n_dropped == 1 else "rows with missing values"
            dropped = f" ({self.n_dropped} {rows} dropped)"
        if self._frame.survey is not None:
            return f"n = {self.nobs}{dropped}"
        return f"n = {self.nobs:.10g}{dropped}, log-likelihood {self.llf:z.2f}, AIC {self.aic:.2f}"

    def _check_nested(self, smaller: Any) -> None:
        """Raise ValueError if `smaller`, a fit to the same rows, is not a special case."""

    def _lr_test(self, smaller: Any) -> HypothesisTest:
        if not isinstance(smaller, LikelihoodFit):
            raise ValueError("Both fits must be regression models of the same response.")
        for fit in (smaller, self):
            fit._require_likelihood("A likelihood-ratio test")
        _check_same_rows(smaller._frame, self._frame)
        df = self.n_params - smaller.n_params
        if df <= 0:
            raise ValueError(
                f"The first fit has {smaller.n_params} parameters and the second {self.n_params}. "
                "Give the smaller model first; compare models that are not nested by their aic."
            )
        self._check_nested(smaller)
        statistic = 2 * (self.llf - smaller.llf)
        if statistic < -1e-6 * (1 + abs(self.llf) / 1000):
            raise ValueError(
                "The larger model fits worse than the smaller, so they are not nested. "
                "Compare them by their aic."
            )
        return chi_squared_test("Likelihood-ratio test", statistic, df)


def _check_same_rows(first: ModelFrame, second: ModelFrame) -> None:
    if len(first.index) != len(second.index) or not first.index.equals(second.index):
        odd = first.index.symmetric_difference(second.index, sort=False).tolist()
        where = f"only one has row {listed(odd)}" if odd else "their order or number differs"
        raise ValueError(
            f"The fits use different rows: {where}. Drop the rows with a missing value in any "
            "variable of either model, and fit both again."
        )

    def weights(frame: ModelFrame) -> Array:
        return np.ones(len(frame.codes)) if frame.weights is None else frame.weights

    if (first.codes != second.codes).any() or (weights(first) != weights(second)).any():
        raise ValueError("The fits have different responses or weights. Fit both to the same data.")


def lr_test(smaller: Any, larger: Any) -> HypothesisTest:
    r"""The likelihood-ratio test of a model against a larger one that contains it.

    Parameters
    ----------
    smaller, larger : fitted models
        Two regression fits to the same rows, or two models of the same table.

    Returns
    -------
    HypothesisTest

    Raises
    ------
    ValueError
        If the fits use different data or are not nested.

    Notes
    -----
    The statistic :math:`2(\ell_1 - \ell_0)` is referred to the chi-squared distribution, with
    a degree of freedom for each extra parameter. Unlike the Wald test it still works under
    separation, since the log-likelihood has a finite limit.

    If the larger model adds a random effect, whose variance cannot be negative, the p-value is
    the mean of those on :math:`k - 1` and :math:`k` degrees of freedom, for :math:`k` extra
    parameters.

    Examples
    --------
    >>> data = pd.DataFrame({"x": range(1, 10), "y": [1, 1, 2, 1, 2, 3, 2, 3, 3]})
    >>> test = ol.lr_test(ol.cumulative("y ~ 1", data), ol.cumulative("y ~ x", data))
    >>> print(f"{test.statistic:.2f} on {test.df} df")
    9.84 on 1 df
    """
    if not (hasattr(larger, "_lr_test") and hasattr(smaller, "_lr_test")):
        raise ValueError(
            "lr_test compares two fitted models, such as those from ol.cumulative or "
            f"ol.association, not {type(smaller).__name__} and {type(larger).__name__}."
        )
    return larger._lr_test(smaller)
