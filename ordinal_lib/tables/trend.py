"""Tests that use the order of the levels: linear trend, mean scores and Jonckheere-Terpstra."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from ..inputs.checks import check_choice, check_count
from ..inputs.mistakes import takes_counts
from ..inputs.tables import Scores, as_scores, as_table
from ..results import HypothesisTest, chi_squared_test
from .concordance import pair_counts
from .level_order import TableTest
from .permutation import METHODS, method_name, table_pvalue
from .scores import standardised

ALTERNATIVES = {"two-sided": "two-sided", "greater": "increasing", "less": "decreasing"}


@dataclass(frozen=True, repr=False)
class TrendTest(TableTest):
    """The linear trend test, whose ``statistic`` is M², the square of ``z``.

    Attributes
    ----------
    r : float
        The correlation between the row and column scores.
    z : float
        The signed statistic, positive for an increasing trend.
    """

    r: float
    z: float

    def _blocks(self) -> list[str | pd.DataFrame]:
        row = {"r": self.r, "z": self.z, "M²": self.statistic, "df": self.df}
        return [self.name, pd.DataFrame([row | {"p-value": self.pvalue}]), *self._order]


@takes_counts
def trend_test(
    table: ArrayLike,
    row_scores: Scores = None,
    col_scores: Scores = None,
    alternative: str = "two-sided",
    method: str = "asymptotic",
    *,
    n_resamples: int = 9999,
    rng: Any = None,
) -> TrendTest:
    r"""Test independence against a linear trend, with :math:`M^2 = (n - 1) r^2`.

    Here :math:`r` is the correlation between the subjects' row and column scores. With two
    columns this is the Cochran-Armitage test, which some texts give with :math:`n` for
    :math:`n - 1`. With two rows and midranks for the columns it is the Wilcoxon-Mann-Whitney
    test; with midranks for both it tests Spearman's correlation.

    Parameters
    ----------
    table : array_like of shape (I, J)
        Counts, with rows and columns from lowest to highest. Zeros are used as given.
    row_scores, col_scores : sequence or "midrank", optional
        By default 1, 2, ... A dict or a labelled Series is matched to the levels by label.
    alternative : {"two-sided", "greater", "less"}
        ``"greater"`` means a positive correlation.
    method : {"asymptotic", "exact", "monte_carlo"}
        The normal approximation; the distribution over all tables with the observed margins; or
        a random sample from it. Their two-sided p-value is :math:`P(|r| \ge |r_{obs}|)`.
    n_resamples : int
        The number of random tables for ``"monte_carlo"``. Each takes one draw for every cell.
    rng : int or Generator, optional
        The seed or generator for ``"monte_carlo"``.

    Returns
    -------
    TrendTest
        With ``statistic``, ``df``, ``pvalue``, ``r`` and ``z``.

    Raises
    ------
    ValueError
        If an exact p-value would take more than 6 million partial tables in either half of the
        recursion, or there are over 10 million subjects. With even margins the reach is about 800
        subjects in a 2 by 5 table, 80 in a 4 by 4 and 30 in a 5 by 5. Uneven margins extend it,
        to tens of thousands for a rare binary response. Resampling takes fewer than 1e9 subjects.

    Examples
    --------
    >>> table = [[4, 2, 0], [1, 2, 4]]
    >>> ol.trend_test(table)
    Linear trend test (two-sided, asymptotic)
        r     z    M² df p-value
    0.659 2.283 5.212  1   0.022
    >>> print(f"{ol.trend_test(table, method='exact').pvalue:.4f}")
    0.0256
    """
    check_choice("alternative", alternative, ALTERNATIVES)
    check_choice("method", method, METHODS)
    check_count("n_resamples", n_resamples)
    data = as_table(table)
    rows, columns = data.row_totals, data.column_totals
    u = standardised(as_scores(row_scores, rows, "row_scores", data.rows), rows)
    v = standardised(as_scores(col_scores, columns, "col_scores", data.columns), columns)
    data, u, v = data.occupied(), u[rows > 0], v[columns > 0]
    r = float(np.clip(u @ data.counts @ v, -1, 1))
    z = float(r * np.sqrt(rows.sum() - 1))
    if method == "asymptotic":
        pvalue = normal_pvalue(z, alternative)
    else:
        products = np.outer(u, v)
        pvalue = table_pvalue(data, np.multiply, products, alternative, method, n_resamples, rng)
    name = f"Linear trend test ({ALTERNATIVES[alternative]}, {method_name(method, n_resamples)})"
    return TrendTest(name, z**2, 1, pvalue, r, z, _order=data.order)


@takes_counts
def mean_score_test(table: ArrayLike, col_scores: Scores = None) -> HypothesisTest:
    r"""Test whether unordered rows differ in their mean column score.

    The statistic is :math:`(n - 1)` times the share of the scores' sum of squares that lies
    between rows. Its degrees of freedom are one fewer than the occupied rows. With midranks it
    is the Kruskal-Wallis test, corrected for ties.

    Parameters
    ----------
    table : array_like of shape (I, J)
        Counts, with columns from lowest to highest. The rows need no order.
    col_scores : sequence or "midrank", optional
        By default 1, 2, ...

    Returns
    -------
    HypothesisTest
        With ``statistic``, ``df`` and a large-sample ``pvalue``.

    Examples
    --------
    >>> test = ol.mean_score_test([[10, 5, 5], [5, 5, 10], [10, 5, 5]])
    >>> print(f"{test.statistic:.2f} on {test.df} df")
    4.41 on 2 df
    """
    data = as_table(table, ordered_rows=False)
    rows, columns = data.row_totals, data.column_totals
    v = standardised(as_scores(col_scores, columns, "col_scores", data.columns), columns)
    between = ((data.counts @ v)[rows > 0] ** 2 / rows[rows > 0]).sum()
    df = np.count_nonzero(rows) - 1
    test = chi_squared_test("Mean score test", (rows.sum() - 1) * between, int(df))
    return TableTest(**vars(test), _order=data.order)


@dataclass(frozen=True, repr=False)
class JonckheereTest(TableTest):
    """The Jonckheere-Terpstra test, whose ``statistic`` is a count of pairs.

    Attributes
    ----------
    z : float
        The standardised statistic. Its square is chi-squared with ``df`` = 1.
    """

    z: float

    def to_frame(self) -> pd.DataFrame:
        """The count of pairs, z and the p-value, for a report or a spreadsheet."""
        return super().to_frame().assign(pairs=self.statistic)

    def _blocks(self) -> list[str | pd.DataFrame]:
        row = {"pairs": f"{self.statistic:.1f}", "z": self.z, "p-value": self.pvalue}
        return [self.name, pd.DataFrame([row]), *self._order]


@takes_counts
def jonckheere_test(table: ArrayLike, alternative: str = "two-sided") -> JonckheereTest:
    r"""The Jonckheere-Terpstra test for ordered groups, which needs no scores.

    Among pairs of subjects in different rows, the statistic counts those in which the later row
    has the higher response, with ties as half. It is standardised as
    :math:`z = (C - D) / \sqrt{\operatorname{var}(C - D)}`, from the concordant and discordant
    pairs, with the permutation variance corrected for ties and no continuity correction.

    Parameters
    ----------
    table : array_like of shape (I, J)
        Counts, with rows and columns from lowest to highest.
    alternative : {"two-sided", "greater", "less"}
        ``"greater"`` means that later rows respond higher.

    Returns
    -------
    JonckheereTest
        With ``statistic``, ``z`` and a large-sample ``pvalue``.

    Examples
    --------
    >>> ol.jonckheere_test([[4, 2, 0], [1, 2, 4]]).statistic
    36.0
    """
    check_choice("alternative", alternative, ALTERNATIVES)
    data = as_table(table)
    n, margins = data.counts.sum(), (data.row_totals, data.column_totals)
    # In each margin, the ordered pairs and triples of subjects who are not all at one level.
    pairs = [t @ (n - t) for t in margins]
    triples = [t @ ((n - t) * (n + t - 3)) for t in margins]
    variance = pairs[0] * pairs[1] / (2 * n * (n - 1))
    if n >= 3:
        variance += triples[0] * triples[1] / (9 * n * (n - 1) * (n - 2))
    concordant, discordant = pair_counts(data.counts)
    z = float((concordant - discordant) / np.sqrt(variance))
    statistic = float(pairs[0] / 4 + (concordant - discordant) / 2)
    name = f"Jonckheere-Terpstra test ({ALTERNATIVES[alternative]})"
    return JonckheereTest(name, statistic, 1, normal_pvalue(z, alternative), z, _order=data.order)


def normal_pvalue(z: float, alternative: str) -> float:
    if alternative == "two-sided":
        return float(2 * special.ndtr(-abs(z)))
    return float(special.ndtr(-z if alternative == "greater" else z))
