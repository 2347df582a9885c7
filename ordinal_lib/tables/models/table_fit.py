"""What every model for a table of counts returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special

from ...inputs.checks import check_choice, warn
from ...inputs.tables import Floats, Table
from ...results import HypothesisTest, Result, chi_squared_test, format_pvalue, normal_quantile
from .goodman import rc_parameters
from .poisson import CellFit, Mask


def deviance_doubts(deviance: float, df: int, fitted: Floats, free: Floats | float) -> list[str]:
    """A caution if small counts may have made the deviance significant.

    `free` is each cell's share of the degrees of freedom. Small cells add about a tenth of theirs
    to the deviance's mean, which matters when it is large beside the deviance's spread.
    """
    in_small_cells = np.sum(free * ((fitted > 0.5) & (fitted < 5)))
    if df and in_small_cells > 1.5 * np.sqrt(df) and special.chdtrc(df, deviance) < 0.1:
        return [
            "Many fitted counts are below 5, so the deviance's p-value may be too small. "
            "Compare it with .goodness_of_fit('pearson')."
        ]
    return []


@dataclass(frozen=True)
class Structure:
    """What a model is, apart from its estimates."""

    title: str
    equation: str
    names: list[str]
    design: Floats  # the log-linear part, one row a cell
    informative: Mask  # the cells outside every empty margin that the model fits exactly
    dimensions: int = 0  # how many products of estimated scores are added to the design


class CountFit(Result):
    """Estimates, residuals and a test of fit, for any model of counts."""

    _order: Sequence[str] = ()  # lines that say how the levels were ordered

    def __init__(
        self, title: str, equation: str, names: list[str], counts: Floats, cells: CellFit, df: int
    ) -> None:
        self._title, self._equation, self._counts, self._cells = title, equation, counts, cells
        self.params = pd.Series(cells.estimates, index=names, dtype=float)
        self.bse = pd.Series(np.sqrt(np.diag(cells.covariance)), index=names, dtype=float)
        self.fittedvalues = self._frame(cells.fitted)
        self.nobs, self.df_resid = float(counts.sum()), df
        self.deviance, self.pearson_chi2 = self._statistics()
        self.converged = bool(cells.converged and np.isfinite(self.bse).all())
        self._notes = self._problems()
        if self._notes:
            warn(" ".join(self._notes))

    def cov_params(self) -> pd.DataFrame:
        """The covariance matrix of ``params``."""
        return pd.DataFrame(self._cells.covariance, self.params.index, self.params.index, copy=True)

    def conf_int(self, confidence_level: float = 0.95) -> pd.DataFrame:
        r"""Wald intervals, estimate :math:`\pm z` se, in the columns ``lower`` and ``upper``."""
        margin = normal_quantile(confidence_level) * self.bse
        return pd.DataFrame({"lower": self.params - margin, "upper": self.params + margin})

    def residuals(self, kind: str = "adjusted") -> pd.DataFrame:
        r"""How far each count lies from its fitted value.

        Parameters
        ----------
        kind : {"adjusted", "pearson", "deviance"}
            Pearson residuals are :math:`(n - \hat m) / \sqrt{\hat m}`. Adjusted residuals divide
            them by :math:`\sqrt{1 - h}`, where :math:`h` is the cell's leverage, and are close to
            standard normal when the model holds. The squares of deviance residuals add up to
            the deviance. A cell that the model must fit exactly has residual 0.
        """
        check_choice("kind", kind, ["adjusted", "pearson", "deviance"])
        free = (self._cells.fitted > 0) & (self._cells.leverage < 1 - 1e-10)
        counts, fitted = self._counts[free], self._cells.fitted[free]
        values = (counts - fitted) / np.sqrt(fitted)
        if kind == "adjusted":
            values /= np.sqrt(1 - self._cells.leverage[free])
        elif kind == "deviance":
            excess = counts - fitted  # log1p keeps the digits of a close fit to large counts
            shortfall = special.xlog1py(counts, np.maximum(excess / fitted, -1 + 1e-16)) - excess
            values = np.sign(excess) * np.sqrt(np.maximum(2 * shortfall, 0))
        residuals = np.zeros(free.size)
        residuals[free] = values
        return self._frame(residuals)

    def goodness_of_fit(self, statistic: str = "lr") -> HypothesisTest:
        """Refer the deviance, or with ``"pearson"`` X², to chi-squared on ``df_resid`` df.

        Where many fitted counts are between 0.5 and 5 the deviance runs too large, and a p-value
        below 0.1 then comes with a warning.
        """
        check_choice("statistic", statistic, ["lr", "pearson"])
        if self.df_resid == 0:
            raise ValueError(
                "The model has no degrees of freedom left: it reproduces this table exactly, so "
                "its fit cannot be tested. Choose a model with fewer parameters."
            )
        title = f"Goodness of fit: {self._title}"
        if statistic == "pearson":
            return chi_squared_test(f"{title} (Pearson)", self.pearson_chi2, self.df_resid)
        for doubt in self._doubts():
            warn(doubt)
        return chi_squared_test(title, self.deviance, self.df_resid)

    def _doubts(self) -> list[str]:
        # Least squares has neither a deviance nor X².
        free = (1 - self._cells.leverage) * np.isfinite(self.pearson_chi2)
        return deviance_doubts(self.deviance, self.df_resid, self._cells.fitted, free)

    def summary(self) -> Self:
        """The fit itself, which prints as its summary."""
        return self

    def to_frame(self) -> pd.DataFrame:
        """The estimates with their standard errors and 95% limits."""
        table = pd.DataFrame({"estimate": self.params, "se": self.bse})
        table[["2.5%", "97.5%"]] = self.conf_int()
        return table

    def _statistics(self) -> tuple[float, float]:
        deviance, pearson = (np.ravel(self.residuals(kind)) for kind in ("deviance", "pearson"))
        return float(deviance @ deviance), float(pearson @ pearson)

    def _frame(self, values: Floats) -> Any:
        """One value for each cell, laid out and labelled as the counts were."""
        raise NotImplementedError

    def _problems(self) -> list[str]:
        notes = []
        for fault, names in [
            ("Empty cells make these estimates infinite", self.params.index[np.isinf(self.params)]),
            ("The table does not determine these", self.params.index[self.params.isna()]),
        ]:
            if len(names):
                notes.append(f"{fault}: {', '.join(names)}.")
        if not self._cells.converged:
            notes.append("The fit did not converge; merge sparse levels or simplify the model.")
        return notes

    def _blocks(self) -> list[str | pd.DataFrame]:
        title = self._title[0].upper() + self._title[1:]
        estimates = [self.to_frame()] if len(self.params) else []
        fit = [self._fit_line(), *self._doubts()]
        return [title, self._equation, *estimates, *fit, *self._order, *self._notes]

    def _fit_line(self, statistic: str = "deviance") -> str:
        verdict = "the model reproduces the table, so its fit cannot be tested"
        if self.df_resid:
            verdict = f"p-value {format_pvalue(special.chdtrc(self.df_resid, self.deviance))}"
        fit = f"{statistic} {self.deviance:.2f} on {self.df_resid} df"
        return f"n = {self.nobs:.10g}; {fit}; {verdict}"


class TableFit(CountFit):
    """A model fitted to a table of counts, as ``association`` and ``symmetry`` return.

    Attributes
    ----------
    params, bse : pandas.Series
        The estimates and their standard errors, without the terms that only fit margins.
        An estimate that the data push to infinity is ``inf`` or ``-inf``; one that they leave
        undetermined is NaN. Either comes with a warning and has no standard error.
    fittedvalues : pandas.DataFrame
        The fitted counts.
    deviance, pearson_chi2 : float
        The likelihood-ratio and Pearson statistics of fit.
    df_resid : int
        The cells with positive fitted counts, less the parameters that they determine.
    df_nominal : int
        All the cells less all the parameters, which is what textbooks and R's ``glm`` print.
        It differs from ``df_resid`` only when some fitted counts are zero.
    llf, aic : float
        The Poisson log-likelihood, and AIC with every parameter counted.
    nobs : float
        The total count.
    converged : bool
        Whether a finite maximum was found.
    row_scores, col_scores : pandas.Series, pandas.DataFrame or None
        The scores, given or estimated, whose product is the association term; one column for
        each dimension when there are several. None for a model without such a product.

    Examples
    --------
    >>> fit = ol.association([[20, 10, 5], [10, 20, 10], [5, 10, 20]])
    >>> print(fit.df_resid, fit.local_odds_ratios().round(2).to_numpy().tolist())
    3 [[2.17, 2.17], [2.17, 2.17]]
    """

    row_scores: pd.Series | pd.DataFrame | None = None
    col_scores: pd.Series | pd.DataFrame | None = None

    def __init__(self, table: Table, structure: Structure, cells: CellFit, index: pd.Index) -> None:
        self._table, self._structure, self._index = table, structure, index
        self._order, counts = table.order, table.counts.ravel()
        n_parameters = self._rank(np.ones(counts.size, dtype=bool))
        self.df_nominal = counts.size - n_parameters
        df = max(int((cells.fitted > 0).sum()) - cells.rank, 0)
        super().__init__(structure.title, structure.equation, structure.names, counts, cells, df)
        saturated = special.xlogy(counts, counts) - counts - special.gammaln(counts + 1)
        self.llf = float(saturated.sum() - self.deviance / 2)
        self.aic = 2 * n_parameters - 2 * self.llf

    def local_odds_ratios(self) -> pd.DataFrame:
        r"""The fitted :math:`m_{ij} m_{i+1,j+1} / (m_{i,j+1} m_{i+1,j})`.

        Each is labelled by its first row and column. One that involves fitted zeros is 0 or
        infinite, or else NaN with a warning.
        """
        n_rows, n_columns = self._table.counts.shape[-2:]
        with np.errstate(all="ignore"):
            logs = np.log(self._cells.fitted).reshape(-1, n_rows, n_columns)
            ratios = np.exp(np.diff(np.diff(logs, axis=1), axis=2)).reshape(-1, n_columns - 1)
        if np.isnan(ratios).any():
            warn("Some local odds ratios are 0/0 because of fitted zeros, and are given as NaN.")
        not_last = np.arange(len(self._index)) % n_rows < n_rows - 1
        return pd.DataFrame(ratios, self._index[not_last], self._table.columns[:-1])

    def _lr_test(self, smaller: object) -> HypothesisTest:
        """The work of ``lr_test`` when this is the larger model."""
        if not isinstance(smaller, TableFit) or not np.array_equal(
            smaller._table.counts, self._table.counts
        ):
            raise ValueError("The two models must be fitted to the same table.")
        # An empty margin under the smaller model holds no evidence for or against it.
        cells = smaller._structure.informative
        df = self._rank(cells) - smaller._rank(cells)
        if df < 0 or not self._contains(smaller._structure, cells):
            raise ValueError(
                f"The first model ({smaller._structure.title}) is not nested in the second "
                f"({self._structure.title}). Give the smaller first, or compare their aic."
            )
        if df == 0:
            raise ValueError("On this table the two models are the same; there is nothing to test.")
        if self._structure.dimensions and self._has_no_scores(smaller._structure):
            warn(
                "Under the smaller model the extra RC scores are undefined, so the chi-squared "
                "p-value is too small. Simulate tables from its fitted counts instead."
            )
        title = f"Likelihood-ratio test: {smaller._structure.title} against {self._structure.title}"
        return chi_squared_test(title, smaller.deviance - self.deviance, df)

    def _rank(self, cells: Mask) -> int:
        table = self._table
        extra = rc_parameters(len(table.rows), len(table.columns), self._structure.dimensions)
        return int(np.linalg.matrix_rank(self._structure.design[cells], rtol=1e-9)) + extra

    def _dimensions_needed(self, other: Structure) -> int:
        """The rank of the association in a typical table that follows the other model."""
        weights = np.random.default_rng(0).normal(size=other.design.shape[1])
        typical = (other.design @ weights).reshape(self._table.counts.shape)
        local = np.diff(np.diff(typical, axis=0), axis=1)
        return int(np.linalg.matrix_rank(local, tol=1e-9)) + other.dimensions

    def _has_no_scores(self, other: Structure) -> bool:
        spare_levels = min(self._table.counts.shape) - 1 - self._dimensions_needed(other)
        return self._dimensions_needed(other) < self._structure.dimensions and spare_levels > 1

    def _contains(self, other: Structure, cells: Mask) -> bool:
        if self._structure.dimensions:
            return self._dimensions_needed(other) <= self._structure.dimensions
        if other.dimensions:
            return self.df_nominal == 0
        both = np.column_stack([self._structure.design, other.design])[cells]
        return bool(np.linalg.matrix_rank(both, rtol=1e-9) == self._rank(cells))

    def _frame(self, values: Floats) -> pd.DataFrame:
        shaped = values.reshape(len(self._index), -1)
        return pd.DataFrame(shaped, self._index, self._table.columns, copy=True)

    def _problems(self) -> list[str]:
        notes = super()._problems()
        if self._structure.dimensions and self._cells.converged and self.bse.isna().any():
            notes.append(
                "The scores and the deviance are those reached on the way; "
                "fix the scores or merge sparse levels."
                if np.isinf(self.params).any()
                else "A beta is zero or two are equal, so their scores are arbitrary."
            )
        zeros = int((self._cells.fitted == 0).sum())
        if zeros and (notes or self.df_resid != self.df_nominal):
            note = f"Fitted counts are zero in {zeros} of {self._cells.fitted.size} cells"
            if self.df_resid != self.df_nominal:
                note += f", which leaves {self.df_resid} df (nominally {self.df_nominal})"
            notes.append(f"{note}.")
        return notes
