"""What every likelihood fit to subjects offers: Wald inference and likelihood-ratio tests."""

from __future__ import annotations

from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special

from ...inputs.formula import ModelFrame
from ...inputs.response import listed
from ...results import HypothesisTest, Result, chi_squared_test, normal_quantile
from ..likelihood.links import Array


class LikelihoodFit(Result):
    """A subclass supplies ``params``, their covariance ``_cov`` and ``_blocks``."""

    params: Any
    _cov: Any

    def __init__(self, frame: ModelFrame, llf: float, n_params: int, converged: bool) -> None:
        self._frame, self.llf, self.n_params, self.converged = frame, llf, n_params, converged
        self.response, self.levels, self.n_dropped = frame.response, frame.levels, frame.n_dropped
        total = float(len(frame.codes) if frame.weights is None else frame.weights.sum())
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
        """Two-sided p-values of the Wald statistics, from the normal distribution."""
        return 2 * special.ndtr(-self.tvalues.abs())

    @property
    def aic(self) -> float:
        """Akaike's criterion, -2 ``llf`` + 2 ``n_params``. Smaller is better."""
        return -2 * self.llf + 2 * self.n_params

    @property
    def bic(self) -> float:
        """The Bayesian criterion, -2 ``llf`` + log(``nobs``) ``n_params``."""
        return -2 * self.llf + float(np.log(float(self.nobs))) * self.n_params

    def cov_params(self) -> pd.DataFrame:
        """The estimated covariance matrix of ``params``."""
        return pd.DataFrame(self._cov, self.params.index, self.params.index, copy=True)

    def conf_int(self, confidence_level: float = 0.95) -> pd.DataFrame:
        """Wald intervals, with columns ``lower`` and ``upper``."""
        margin = normal_quantile(confidence_level) * self.bse
        return pd.DataFrame({"lower": self.params - margin, "upper": self.params + margin})

    def summary(self) -> Self:
        """The fit itself, which prints as a summary."""
        return self

    def _table(self) -> pd.DataFrame:
        columns = {"estimate": self.params, "se": self.bse, "z": self.tvalues}
        return pd.DataFrame({**columns, "p-value": self.pvalues})

    def _sample_line(self) -> str:
        dropped = ""
        if self.n_dropped:
            rows = "row with a missing value" if self.n_dropped == 1 else "rows with missing values"
            dropped = f" ({self.n_dropped} {rows} dropped)"
        return f"n = {self.nobs:.10g}{dropped}, log-likelihood {self.llf:z.2f}, AIC {self.aic:.2f}"

    def _check_nested(self, smaller: Any) -> None:
        """Raise ValueError if `smaller`, a fit to the same rows, is not a special case."""

    def _lr_test(self, smaller: Any) -> HypothesisTest:
        if not isinstance(smaller, LikelihoodFit):
            raise ValueError("Both fits must be regression models of the same response.")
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
