"""Correspondence analysis: the scores that make rows and columns most correlated."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...inputs.checks import warn
from ...inputs.mistakes import takes_counts
from ...inputs.tables import as_table
from ...results import Result
from .association import without_empty_levels
from .goodman import weighted_svd


@dataclass(frozen=True, repr=False, eq=False)
class Correspondence(Result):
    """The result of ``correspondence``. Dimensions are numbered from 1, strongest first.

    Attributes
    ----------
    correlations : pandas.Series
        The correlation of the row and column scores in each dimension: the singular values.
    inertia : pandas.Series
        Their squares, which add up to Pearson's statistic divided by n.
    row_scores, col_scores : pandas.DataFrame
        The standard coordinates, with mean 0 and variance 1 under the observed margins.
    row_coordinates, col_coordinates : pandas.DataFrame
        The principal coordinates: the scores times the correlations.
    """

    correlations: pd.Series
    inertia: pd.Series
    row_scores: pd.DataFrame
    col_scores: pd.DataFrame
    row_coordinates: pd.DataFrame
    col_coordinates: pd.DataFrame

    def _blocks(self) -> list[str | pd.DataFrame]:
        share = self.inertia / (self.inertia.sum() or 1)
        table = {"correlation": self.correlations, "inertia": self.inertia, "share": share}
        return ["Correspondence analysis", pd.DataFrame(table)]


@takes_counts
def correspondence(table: ArrayLike) -> Correspondence:
    r"""Correspondence analysis of a two-way table.

    Parameters
    ----------
    table : array_like of shape (I, J)
        Counts. The order of the levels is used only to sign each dimension, so that its column
        scores tend to rise. Empty rows and columns are left out, with a warning.

    Returns
    -------
    Correspondence
        With ``correlations``, ``inertia``, scores and principal coordinates.

    Notes
    -----
    A singular value decomposition writes the sample proportions as
    :math:`p_{ij} = p_{i+} p_{+j} (1 + \sum_m \rho_m \mu_{im} \nu_{jm})`. It describes the table
    and gives no standard errors; the RC model of ``association`` does.

    Examples
    --------
    >>> print(f"{ol.correspondence([[30, 10], [10, 30]]).correlations[1]:.2f}")
    0.50
    """
    checked = without_empty_levels(as_table(table, ordered_rows=False, ordered_columns=False))
    counts = checked.counts
    expected = np.outer(checked.row_totals, checked.column_totals) / counts.sum()
    values, mu, nu = weighted_svd(counts / expected - 1, counts)
    values = np.where(values < 1e-12, 0, np.minimum(values, 1))
    if values[0] == 0:
        warn("The table is exactly independent, so its scores are arbitrary.")
    axes = pd.RangeIndex(1, len(values) + 1, name="dimension")
    correlations = pd.Series(values, axes)
    rows, columns = pd.DataFrame(mu, checked.rows, axes), pd.DataFrame(nu, checked.columns, axes)
    return Correspondence(
        correlations, correlations**2, rows, columns, rows * values, columns * values
    )
