"""Tests of independence that ignore order, and the residuals that explain them."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from ..inputs.checks import check_choice, check_count
from ..inputs.mistakes import takes_counts
from ..inputs.tables import Floats, as_table
from ..results import HypothesisTest, chi_squared_test
from .permutation import METHODS, method_name, table_pvalue

_NAMES = {"pearson": "Pearson's X²", "lr": "Likelihood-ratio G²", "fisher": "Fisher's"}
# What a cell with count n and expected count m adds to each statistic. Fisher's is minus the log
# of the table's probability, up to terms that the margins fix.
_TERMS = {
    "pearson": lambda n, m: (n - m) ** 2 / m,
    "lr": lambda n, m: 2 * special.kl_div(n, m),
    "fisher": lambda n, m: special.gammaln(n + 1) - special.gammaln(m + 1) - (n - m) * np.log(m),
}


@dataclass(frozen=True, repr=False, eq=False)
class IndependenceTest(HypothesisTest):
    """A test of independence. Empty rows and columns are left out.

    Attributes
    ----------
    expected : DataFrame
        The counts expected under independence.
    residuals : DataFrame
        Adjusted residuals, each roughly standard normal under independence.
    """

    expected: pd.DataFrame
    residuals: pd.DataFrame
    _asymptotic: bool = field(default=True, kw_only=True)

    def _blocks(self) -> list[str | pd.DataFrame]:
        small = int((self.expected.to_numpy() < 5).sum())
        note = (
            f"Expected counts below 5: {small} of {self.expected.size}. The p-value may be rough; "
            "method='exact' or 'monte_carlo' needs no large counts."
        )
        return super()._blocks() + ([note] if small and self._asymptotic else [])


@takes_counts
def independence_test(
    table: ArrayLike,
    statistic: str = "pearson",
    method: str = "asymptotic",
    *,
    n_resamples: int = 9999,
    rng: Any = None,
) -> IndependenceTest:
    r"""Test independence against any alternative, ignoring the order of the levels.

    With expected counts :math:`m_{ij} = n_{i+} n_{+j} / n`, the statistics are
    :math:`X^2 = \sum (n_{ij} - m_{ij})^2 / m_{ij}` and
    :math:`G^2 = 2 \sum n_{ij} \log(n_{ij} / m_{ij})`, with no continuity correction. An adjusted
    residual is :math:`(n_{ij} - m_{ij}) / \sqrt{m_{ij} (1 - n_{i+}/n) (1 - n_{+j}/n)}`.

    Parameters
    ----------
    table : array_like of shape (I, J)
        Counts. Empty rows and columns add no degrees of freedom.
    statistic : {"pearson", "lr", "fisher"}
        :math:`X^2`, :math:`G^2`, or the table's own probability given its margins, which makes the
        Fisher-Freeman-Halton test and has no ``"asymptotic"`` method.
    method : {"asymptotic", "exact", "monte_carlo"}
        The chi-squared approximation; the distribution over all tables with the observed margins,
        for a small or sparse table; or a random sample from it, for any table.
    n_resamples : int
        The number of random tables for ``"monte_carlo"``.
    rng : int or Generator, optional
        The seed or generator for ``"monte_carlo"``.

    Returns
    -------
    IndependenceTest
        With ``statistic``, ``df``, ``pvalue``, ``expected`` and ``residuals``.

    Examples
    --------
    >>> ol.independence_test([[30, 10], [10, 30]]).statistic
    20.0
    >>> print(f"{ol.independence_test([[3, 1], [1, 3]], method='exact').pvalue:.3f}")
    0.486
    """
    check_choice("statistic", statistic, _NAMES)
    check_choice("method", method, METHODS)
    check_count("n_resamples", n_resamples)
    if statistic == "fisher" and method == "asymptotic":
        raise ValueError("Fisher's test needs method='exact' or method='monte_carlo'.")
    data = as_table(table, ordered_rows=False, ordered_columns=False).occupied()
    counts, rows, columns = data.counts, data.row_totals, data.column_totals
    n = counts.sum()
    expected, excess = np.outer(rows, columns) / n, excess_counts(counts)
    if statistic == "pearson":
        value = (excess**2 / expected).sum()
    elif statistic == "fisher":
        log_margins = special.gammaln(np.r_[rows, columns] + 1).sum()
        value = np.exp(log_margins - special.gammaln(np.append(counts, n) + 1).sum())
    else:
        near = np.abs(excess) < expected / 2  # where log1p keeps digits that log would lose
        terms = special.xlogy(counts, counts / expected)
        terms[near] = counts[near] * np.log1p(excess[near] / expected[near])
        value = 2 * terms.sum()
    residuals = excess / np.sqrt(expected * np.outer(n - rows, n - columns) / n**2)
    df = (len(rows) - 1) * (len(columns) - 1)
    test = chi_squared_test(f"{_NAMES[statistic]} test of independence", value, df)
    if method != "asymptotic":
        # Dividing by the size of what is summed keeps rounding errors from breaking ties.
        scale = 100 + _TERMS[statistic](counts, expected).sum() + n / 100

        def term(cells: Any, means: Floats) -> Floats:
            return _TERMS[statistic](cells, means) / scale

        pvalue = table_pvalue(data, term, expected, "greater", method, n_resamples, rng)
        name = f"{test.name} ({method_name(method, n_resamples)})"
        test = replace(test, name=name, pvalue=pvalue)
    return IndependenceTest(
        **vars(test),
        expected=data.frame(expected),
        residuals=data.frame(residuals),
        _asymptotic=method == "asymptotic",
    )


def excess_counts(counts: Floats) -> Floats:
    """Observed minus expected in each table, as (ad - bc) / n, which survives one huge cell."""
    n = counts.sum(axis=(-2, -1), keepdims=True)
    rest_of_row = counts.sum(axis=-1, keepdims=True) - counts
    rest_of_column = counts.sum(axis=-2, keepdims=True) - counts
    elsewhere = n - counts - rest_of_row - rest_of_column
    return (counts * elsewhere - rest_of_row * rest_of_column) / n
