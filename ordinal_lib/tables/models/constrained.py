"""Models that say something about functions of a table's cells, and leave the rest free."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ...inputs.counts import (
    as_numbers,
    check_counts,
    dimensions_of,
    refuse_proportions,
    refuse_subjects,
    refuse_totals,
)
from ...inputs.mistakes import doubt_subjects
from ...inputs.tables import Floats
from ...inputs.variables import table_from_polars
from ...results import HypothesisTest, chi_squared_test
from .constraint_solver import Functions, fit_constrained
from .poisson import CellFit, check_size, unit_columns
from .table_fit import CountFit


def constrained_fit(
    counts: ArrayLike,
    function: Callable[[NDArray[Any]], ArrayLike],
    design: ArrayLike | None,
    samples: ArrayLike | None = None,
) -> ConstrainedFit:
    r"""Fit multinomial counts by maximum likelihood, subject to ``function(m) = design @ beta``.

    Parameters
    ----------
    counts : array_like
        The counts, in any shape. Include the empty cells: their fitted counts may be positive.
    function : callable
        Takes positive expected counts ``m``, as an array of the same shape, and returns smooth
        functions of them, such as marginal logits. The result is flattened.
    design : array_like, DataFrame or None
        A row for each function and a column for each parameter; a DataFrame's columns name the
        parameters. With None, every function is held at 0.
    samples : array_like, optional
        For each cell, a label of the independent sample that it belongs to, whose total is fixed.
        It is broadcast against the counts, so ``[[0], [1]]`` makes two rows two samples. By
        default the counts are one sample.

    Returns
    -------
    ConstrainedFit

    Raises
    ------
    ValueError
        If the design's columns or the constraints are redundant, or beyond 2,500 cells or 500
        functions.

    See Also
    --------
    marginal, mean_response, association : Common cases that need no function of yours.

    Notes
    -----
    The search starts at the observed counts. Constraints that are not linear can leave the
    likelihood with several peaks, most likely when the model fits a sparse table badly.

    Examples
    --------
    Equal margins in a 2 x 2 table share out the 40 discordant pairs equally:

    >>> fit = ol.constrained_fit([[50, 30], [10, 60]], lambda m: m[0].sum() - m[:, 0].sum(), None)
    >>> fit.fittedvalues.round(2).tolist()
    [[50.0, 20.0], [20.0, 60.0]]
    """
    counts = table_from_polars(counts)
    refuse_subjects(counts, "ol.crosstab(x, y)")
    cells = as_numbers(counts, "counts", max(dimensions_of(counts), 1), "an array of counts")
    check_counts(cells, {f"axis {k}": pd.RangeIndex(size) for k, size in enumerate(cells.shape)})
    if isinstance(counts, pd.DataFrame):  # a sparse joint table, as an array, looks like codes
        refuse_totals(cells, counts.index, counts.columns)
        doubt_subjects(counts, cells, "ol.crosstab(x, y)")
    refuse_proportions(np.atleast_2d(cells))
    functions, size = _as_functions(function, cells)
    check_size(cells.size, size)
    matrix, names = _as_design(design, size)
    fitted = fit_constrained(cells.ravel(), _sample_codes(samples, cells), functions, matrix)
    like = counts.copy() if isinstance(counts, pd.DataFrame | pd.Series) else cells
    title, equation = "constrained multinomial model", "function(m) = design @ beta"
    return ConstrainedFit(title, equation, names, like, fitted)


class ConstrainedFit(CountFit):
    """A fit from ``constrained_fit``, ``marginal`` or ``mean_response``.

    Attributes
    ----------
    params, bse : pandas.Series
        The estimates, and their standard errors from the expected information. An estimate that
        empty cells push to infinity is ``inf`` or ``-inf``, with a warning.
    coef : pandas.Series
        ``params`` without any thresholds.
    fittedvalues : array, Series or DataFrame
        The fitted counts, laid out as the counts were.
    deviance, pearson_chi2 : float
        The likelihood-ratio and Pearson statistics of fit.
    df_resid : int
        The number of constraints: functions less parameters.
    nobs : float
    converged : bool
        Whether a finite maximum was found.
    """

    def __init__(
        self, title: str, equation: str, names: list[str], counts: Any, cells: CellFit
    ) -> None:
        self._like, flat = counts, np.asarray(counts, dtype=float).ravel()
        super().__init__(title, equation, names, flat, cells, flat.size - cells.rank)
        self.coef = self.params

    def _frame(self, values: Floats) -> Any:
        shaped = values.reshape(self._like.shape).copy()
        if isinstance(self._like, np.ndarray):
            return shaped
        return type(self._like)(shaped, *self._like.axes)

    def _lr_test(self, smaller: object) -> HypothesisTest:
        if not isinstance(smaller, ConstrainedFit) or not np.array_equal(
            smaller._counts, self._counts
        ):
            raise ValueError(
                "The two models must be fitted to the same table, and so use the same variables. "
                "To test a variable that only one of them has, use its Wald interval."
            )
        statistic, df = smaller.deviance - self.deviance, smaller.df_resid - self.df_resid
        if df <= 0 or statistic < -1e-6 or not self._contains(smaller):
            raise ValueError("The first model is not nested in the second. Give the smaller first.")
        if not (smaller._cells.converged and self._cells.converged):
            raise ValueError("The test needs both likelihoods' maxima, and a fit did not converge.")
        return chi_squared_test("Likelihood-ratio test", statistic, df)

    def _contains(self, smaller: ConstrainedFit) -> bool:
        """Whether arbitrary functions are nested is for the user to know."""
        return True


def _as_functions(function: Any, cells: Floats) -> tuple[Functions, int]:
    """A user's function as the solver needs it, and how many values it has."""
    if not callable(function):
        raise ValueError("function must take the expected counts, as in lambda m: np.log(m[0]).")

    def flat(m: NDArray[Any]) -> NDArray[Any]:
        return np.ravel(function(m.reshape(cells.shape).copy()))

    def by_differences(m: NDArray[Any]) -> NDArray[Any]:
        if not np.iscomplexobj(m):
            return flat(m)
        step = 1e-5 * max(m.real[m.imag.argmax()], 1e-2) * (m.imag > 0)
        here, near, far = (flat(m.real + k * step) for k in range(3))
        return here + 1j * m.imag.max() * (2 * near - 1.5 * here - far / 2) / step.max()

    probe = cells.ravel() + cells[cells > 0].min() * np.linspace(0.5, 1, cells.size)
    values = as_numbers(flat(probe), "function(m)", 1, "an array of numbers")
    if not np.isfinite(values).all():
        raise ValueError("function(m) must be finite whenever all of m is positive, and it is not.")
    # Functions such as scipy's logit refuse complex numbers, and abs gives them a wrong slope.
    try:
        with warnings.catch_warnings(action="error"):
            rise = flat(probe * (1 + 1e-6j * np.cos(probe))).imag
        exact = np.allclose(rise, flat(probe * (1 + 1e-6 * np.cos(probe))) - values, 1e-3, 1e-11)
    except (TypeError, ValueError, Warning):
        exact = False
    each = flat if exact else by_differences
    return Functions(lambda m: np.apply_along_axis(each, -1, m)), len(values)


def _as_design(design: Any, size: int) -> tuple[Floats, list[str]]:
    if design is None:
        return np.zeros((size, 0)), []
    layout = "a row for each function and a column for each parameter"
    matrix = as_numbers(design, "design", 1 if dimensions_of(design) == 1 else 2, layout)
    if len(matrix) != size or not np.isfinite(matrix).all():
        raise ValueError(f"function gives {size} values, so design needs {size} rows, all finite.")
    matrix = matrix.reshape(size, -1)
    if np.linalg.matrix_rank(unit_columns(matrix)[0], rtol=1e-10) < matrix.shape[1]:
        raise ValueError("The columns of design are collinear. Remove the redundant ones.")
    default = [f"beta{k + 1}" for k in range(matrix.shape[1])]
    return matrix, list(getattr(design, "columns", default))


def _sample_codes(samples: Any, cells: Floats) -> NDArray[Any]:
    try:
        labels = np.asarray(0 if samples is None else samples)
        labels = labels.reshape(cells.shape) if labels.size == cells.size else labels
        codes, names = pd.factorize(np.broadcast_to(labels, cells.shape).ravel())
        totals = np.bincount(codes, cells.ravel())
    except ValueError:
        raise ValueError(f"samples must give a label to each of the {cells.shape} cells.") from None
    if not totals.all():
        raise ValueError(f"Nobody is in sample {names.tolist()[totals.argmin()]!r}; leave it out.")
    return codes
