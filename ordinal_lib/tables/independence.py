"""Tests of independence that ignore order, and the residuals that explain them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from ..inputs.checks import check_choice
from ..inputs.mistakes import takes_counts
from ..inputs.tables import Floats, as_table
from ..results import HypothesisTest, chi_squared_test

_NAMES = {"pearson": "Pearson's X²", "lr": "Likelihood-ratio G²"}


@dataclass(frozen=True, repr=False, eq=False)
class IndependenceTest(HypothesisTest):
    """A chi-squared test of independence. Empty rows and columns are left out.

    Attributes
    ----------
    expected : DataFrame
        The counts expected under independence.
    residuals : DataFrame
        Adjusted residuals, each roughly standard normal under independence.
    """

    expected: pd.DataFrame
    residuals: pd.DataFrame

    def _blocks(self) -> list[str | pd.DataFrame]:
        small = int((self.expected.to_numpy() < 5).sum())
        note = (
            f"Expected counts below 5: {small} of {self.expected.size}. The p-value may be rough."
        )
        return super()._blocks() + ([note] if small else [])


@takes_counts
def independence_test(table: ArrayLike, statistic: str = "pearson") -> IndependenceTest:
    r"""Test independence against any alternative, ignoring the order of the levels.

    With expected counts :math:`m_{ij} = n_{i+} n_{+j} / n`, the statistics are
    :math:`X^2 = \sum (n_{ij} - m_{ij})^2 / m_{ij}` and
    :math:`G^2 = 2 \sum n_{ij} \log(n_{ij} / m_{ij})`, with no continuity correction. An adjusted
    residual is :math:`(n_{ij} - m_{ij}) / \sqrt{m_{ij} (1 - n_{i+}/n) (1 - n_{+j}/n)}`.

    Parameters
    ----------
    table : array_like of shape (I, J)
        Counts. Empty rows and columns add no degrees of freedom.
    statistic : {"pearson", "lr"}
        :math:`X^2` or :math:`G^2`.

    Returns
    -------
    IndependenceTest
        With ``statistic``, ``df``, ``pvalue``, ``expected`` and ``residuals``.

    Examples
    --------
    >>> ol.independence_test([[30, 10], [10, 30]]).statistic
    20.0
    """
    check_choice("statistic", statistic, _NAMES)
    data = as_table(table, ordered_rows=False, ordered_columns=False).occupied()
    counts, rows, columns = data.counts, data.row_totals, data.column_totals
    n = counts.sum()
    expected, excess = np.outer(rows, columns) / n, excess_counts(counts)
    if statistic == "pearson":
        value = (excess**2 / expected).sum()
    else:
        near = np.abs(excess) < expected / 2  # where log1p keeps digits that log would lose
        terms = special.xlogy(counts, counts / expected)
        terms[near] = counts[near] * np.log1p(excess[near] / expected[near])
        value = 2 * terms.sum()
    residuals = excess / np.sqrt(expected * np.outer(n - rows, n - columns) / n**2)
    df = (len(rows) - 1) * (len(columns) - 1)
    test = chi_squared_test(f"{_NAMES[statistic]} test of independence", value, df)
    return IndependenceTest(
        **vars(test), expected=data.frame(expected), residuals=data.frame(residuals)
    )


def excess_counts(counts: Floats) -> Floats:
    """Observed minus expected in each table, as (ad - bc) / n, which survives one huge cell."""
    n = counts.sum(axis=(-2, -1), keepdims=True)
    rest_of_row = counts.sum(axis=-1, keepdims=True) - counts
    rest_of_column = counts.sum(axis=-2, keepdims=True) - counts
    elsewhere = n - counts - rest_of_row - rest_of_column
    return (counts * elsewhere - rest_of_row * rest_of_column) / n
