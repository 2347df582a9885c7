"""Measures of association built on pairs and ranks, with delta-method standard errors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..inputs.checks import check_choice, warn
from ..inputs.mistakes import takes_counts
from ..inputs.tables import Floats, Table, as_square_table, as_table, require_two_rows
from .bounded import BoundedEstimate
from .concordance import (
    concordant_discordant,
    gamma_and_gradient,
    pair_counts,
    sum_after,
    sum_before,
)
from .superiority_intervals import Superiority, superiority_and_gradient

_EXACT = "Test with trend_test(table, method='exact')."
_SCORE = "Use .conf_int(method='score')."


@dataclass(frozen=True, repr=False, kw_only=True)
class PairMeasure(BoundedEstimate):
    """An estimate made from pairs of subjects.

    Attributes
    ----------
    concordant, discordant : float
        The numbers of pairs that the two variables order alike, and oppositely.
    """

    concordant: float
    discordant: float


@takes_counts
def gamma(table: ArrayLike) -> PairMeasure:
    r"""Goodman and Kruskal's gamma, positive when later rows go with later columns.

    With :math:`C` concordant and :math:`D` discordant pairs, :math:`\gamma = (C - D) / (C + D)`.
    Tied pairs are ignored, so merging levels tends to inflate it.

    Parameters
    ----------
    table : array_like of shape (I, J)
        Counts, with rows and columns from lowest to highest.

    Returns
    -------
    PairMeasure
        With ``estimate``, ``se``, ``conf_int()``, ``concordant`` and ``discordant``. The standard
        error is for large samples and does not assume independence.

    Examples
    --------
    >>> result = ol.gamma([[20, 10], [10, 20]])
    >>> print(result.concordant, result.discordant, round(result.estimate, 2))
    400.0 100.0 0.6
    """
    data = as_table(table)
    value, gradient = gamma_and_gradient(data.counts)
    return _pair_measure("Goodman and Kruskal's gamma", float(value), gradient, data)


@takes_counts
def kendall_tau(table: ArrayLike, variant: str = "b") -> PairMeasure:
    r"""Kendall's tau: concordant minus discordant pairs, :math:`C - D`, on one of three scales.

    Parameters
    ----------
    table : array_like of shape (I, J)
        Counts, with rows and columns from lowest to highest.
    variant : {"a", "b", "c"}
        The divisor. For ``"a"`` it is all :math:`n(n - 1)/2` pairs. For ``"b"`` it is the
        geometric mean of the numbers of pairs in different rows and in different columns. For
        ``"c"`` it is :math:`n^2 (m - 1) / 2m`, where :math:`m` is the smaller of the numbers of
        occupied rows and columns.

    Returns
    -------
    PairMeasure
        With ``estimate``, ``se`` and ``conf_int()``; the error does not assume independence.

    Examples
    --------
    >>> print(f"{ol.kendall_tau([[20, 10], [10, 20]]).estimate:.3f}")
    0.333
    """
    check_choice("variant", variant, ["a", "b", "c"])
    data = as_table(table).occupied()
    n, m = data.counts.sum(), min(data.counts.shape)
    if variant == "b":
        by_row, row_slope = _untied_pairs(data.row_totals)
        by_column, column_slope = _untied_pairs(data.column_totals)
        divisor = np.sqrt(by_row * by_column)
        log_slope = np.add.outer(row_slope, column_slope) / 2
    else:
        divisor = n * (n - 1) / 2 if variant == "a" else n**2 * (m - 1) / (2 * m)
        log_slope = np.array(2 / n)
    return _pair_measure(f"Kendall's tau-{variant}", *_surplus(data, divisor, log_slope), data)


@takes_counts
def somers_d(table: ArrayLike) -> PairMeasure:
    r"""Somers' d, with the columns as the response.

    It is :math:`C - D`, concordant minus discordant pairs, divided by the number of pairs in
    different rows. Transpose the table to make the rows the response.

    Parameters
    ----------
    table : array_like of shape (I, J)
        Counts, with rows and columns from lowest to highest.

    Returns
    -------
    PairMeasure
        With ``estimate``, ``se`` and ``conf_int()``; the error does not assume independence.

    Examples
    --------
    >>> ol.somers_d([[30, 10], [10, 30]]).estimate
    0.5
    """
    data = as_table(table)
    return _pair_measure("Somers' d, with the columns as the response", *_somers(data), data)


@takes_counts
def superiority(table: ArrayLike, paired: bool = False) -> Superiority:
    r"""The chance that a subject in the first row responds higher than one in the second.

    This is the stochastic superiority :math:`P(Y_1 > Y_2) + P(Y_1 = Y_2) / 2`, which is 0.5 when
    neither group tends higher. It equals the Mann-Whitney statistic divided by :math:`n_1 n_2`,
    and :math:`(1 - d) / 2` for Somers' d, which rises with the *second* row.

    Parameters
    ----------
    table : array_like of shape (2, J), or (J, J) if paired
        Counts, with columns from lowest to highest.
    paired : bool
        Whether the table counts matched pairs, with :math:`Y_1` in the rows and :math:`Y_2` in
        the columns. The measure then compares the two margins, as if their subjects were
        different, and its standard error allows for the matching.

    Returns
    -------
    Superiority
        With ``estimate``, ``se`` and ``conf_int()``, which has four methods.

    Examples
    --------
    >>> ol.superiority([[10, 30], [30, 10]]).estimate
    0.75
    """
    if not isinstance(paired, bool | np.bool_):
        raise ValueError(f"paired is {paired!r}; give True or False.")
    if paired:
        data = as_square_table(table, min_levels=1)
        counts, n = data.counts, data.counts.sum()
        theta, gradient = superiority_and_gradient(counts / n, paired=True)
        se = _delta_se(gradient / n, counts, _SCORE)
        name = "the rows over the columns, for matched pairs"
    else:
        data = as_table(table, ordered_rows=False)
        two = require_two_rows(data, "superiority without paired=True")
        counts, (d, gradient) = data.counts[data.row_totals > 0], _somers(two)
        theta, se = (1 - d) / 2, _delta_se(gradient, two.counts, _SCORE) / 2
        name = f"row {two.rows[0]} over row {two.rows[1]}"
    name = f"Stochastic superiority of {name}"
    return Superiority(name, theta, se, (0, 1), _order=data.order, _counts=counts, _paired=paired)


@takes_counts
def spearman(table: ArrayLike) -> BoundedEstimate:
    r"""Spearman's correlation: Pearson's correlation between the subjects' midranks.

    With ridits :math:`a_i` and :math:`b_j`, which are midranks rescaled, it is
    :math:`\operatorname{cov}(a, b) / \sqrt{\operatorname{var}(a) \operatorname{var}(b)}`.

    Parameters
    ----------
    table : array_like of shape (I, J)
        Counts, with rows and columns from lowest to highest.

    Returns
    -------
    BoundedEstimate
        With ``estimate``, ``se`` and ``conf_int()``. The standard error allows for the ranks
        being estimated, and does not assume independence.

    Examples
    --------
    >>> print(f"{ol.spearman([[20, 10, 5], [5, 10, 20]]).estimate:.3f}")
    0.507
    """
    data = as_table(table)
    n = data.counts.sum()
    p, rows, columns = data.counts / n, data.row_totals / n, data.column_totals / n
    a, b = _below_minus_above(rows), _below_minus_above(columns)  # twice the ridits, centred
    var_a, var_b = rows @ a**2, columns @ b**2
    rho = float(np.clip(a @ p @ b / np.sqrt(var_a * var_b), -1, 1))

    # A cell changes each moment directly, and through the ranks of all the other subjects.
    d_cov = np.outer(a, b) - np.add.outer(_below_minus_above(p @ b), _below_minus_above(a @ p))
    d_var_a = a**2 - 2 * _below_minus_above(rows * a)
    d_var_b = b**2 - 2 * _below_minus_above(columns * b)
    d_log_vars = np.add.outer(d_var_a / var_a, d_var_b / var_b)
    gradient = d_cov / np.sqrt(var_a * var_b) - rho / 2 * d_log_vars
    se = _delta_se(gradient / n, data.counts)
    return BoundedEstimate(
        "Spearman's correlation", rho, se, (-1, 1), _order=data.order, _counts=data.counts
    )


def _below_minus_above(values: Floats) -> Floats:
    return sum_before(values, 0) - sum_after(values, 0)


def _untied_pairs(totals: Floats) -> tuple[float, Floats]:
    """The number of pairs at different levels, and the derivative of its logarithm."""
    others = totals.sum() - totals
    pairs = float(totals @ others / 2)
    return pairs, others / pairs


def _surplus(data: Table, divisor: float, log_slope: Floats) -> tuple[float, Floats]:
    """(C - D) / divisor and its gradient, given the gradient of log(divisor)."""
    concordant, discordant = concordant_discordant(data.counts)
    surplus = concordant - discordant
    value = float(np.clip((data.counts * surplus).sum() / 2 / divisor, -1, 1))
    return value, surplus / divisor - value * log_slope


def _somers(data: Table) -> tuple[float, Floats]:
    pairs, log_slope = _untied_pairs(data.row_totals)
    return _surplus(data, pairs, log_slope[:, None])


def _pair_measure(name: str, value: float, gradient: Floats, data: Table) -> PairMeasure:
    c, d = pair_counts(data.counts)
    se = _delta_se(gradient, data.counts)
    return PairMeasure(
        name, value, se, (-1, 1), concordant=c, discordant=d, _order=data.order, _counts=data.counts
    )


def _delta_se(gradient: Floats, counts: Floats, cure: str = _EXACT) -> float:
    """The multinomial standard error, from the derivatives with respect to the counts."""
    centred = gradient - (counts * gradient).sum() / counts.sum()
    se = float(np.sqrt((counts * centred**2).sum()))
    if se * np.sqrt(counts.sum()) < 1e-12:
        warn(
            "The large-sample standard error is 0, as it is when no pair goes against the trend, "
            f"so the interval means nothing. {cure}"
        )
        return 0.0
    return se
