"""Independence against an order: every odds ratio of one kind is at least 1."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import special

from ..inputs.checks import check_choice, check_count
from ..inputs.mistakes import takes_counts
from ..inputs.seeds import as_generator
from ..inputs.tables import Floats, as_table, whole_counts
from .level_order import ShowsOrder
from .odds import KINDS, fourfold_tables
from .permutation import random_rows, share_extreme

_MAX_CELLS = 150
_SLACK = 1e-10  # each constraint and empty cell may cost this much log-likelihood for a subject


@dataclass(frozen=True, repr=False, eq=False)
class OrderTest(ShowsOrder):
    """A likelihood-ratio test against an order. Its null distribution is not chi-squared.

    Attributes
    ----------
    name : str
    statistic, pvalue : float
    fittedvalues : DataFrame
        The counts that fit best among those that keep the order. In a sparse table others may
        fit as well.
    deviance : float
        Their :math:`G^2` against the data. It is 0 if the sample keeps the order, and a large
        value is evidence against the order, whatever the p-value.
    """

    name: str
    statistic: float
    pvalue: float
    fittedvalues: pd.DataFrame
    deviance: float

    def _blocks(self) -> list[str | pd.DataFrame]:
        row = {"statistic": self.statistic, "p-value": self.pvalue}
        fit = f"Deviance of the ordered fit: {self.deviance:.2f}"
        return [self.name, pd.DataFrame([row]), fit, *self._order]


@takes_counts
def order_test(
    table: ArrayLike, kind: str = "cumulative", n_resamples: int = 1999, rng: Any = None
) -> OrderTest:
    r"""Test independence against a positive association, with no scores and no model for it.

    The alternative is that every odds ratio of one kind is at least 1. The statistic is
    :math:`G^2(\text{independence}) - G^2(\text{best fit under that order})`, and its p-value comes
    from random tables with the observed margins. For a negative association, reverse the rows.

    Parameters
    ----------
    table : array_like of shape (I, J)
        Counts, with rows and columns from lowest to highest; at most 150 cells, apart from empty
        rows and columns, which are fitted as zeros.
    kind : {"cumulative", "local", "global", "continuation"}
        As in ``odds_ratios``. ``"cumulative"`` says that each row is stochastically at least as
        high as the one before. Local implies continuation, which implies cumulative, then global.
    n_resamples : int
        The number of random tables. Those that could be as extreme are refitted, which takes a
        millisecond or two each for 20 cells, and about 50 times as long for 100.
    rng : int or Generator, optional

    Returns
    -------
    OrderTest
        With ``statistic``, ``pvalue``, ``fittedvalues`` and ``deviance``.

    Notes
    -----
    A small p-value speaks against independence, and does not show that the order holds.

    Examples
    --------
    The first two rows are out of order, so the fit pools them:

    >>> test = ol.order_test([[6, 4], [8, 2], [2, 8]], rng=1)
    >>> test.fittedvalues.round(2).to_numpy().tolist()
    [[7.0, 3.0], [7.0, 3.0], [2.0, 8.0]]
    """
    check_choice("kind", kind, KINDS)
    check_count("n_resamples", n_resamples)
    generator, full = as_generator(rng), as_table(table)
    data = full.occupied()
    counts = whole_counts(data, "order_test", "trend_test")
    if counts.size > _MAX_CELLS:
        raise ValueError(
            f"order_test takes at most {_MAX_CELLS} cells; merge levels, or use trend_test."
        )
    expected = np.outer(data.row_totals, data.column_totals) / counts.sum()
    fitted = _ordered_fits(counts[None], kind)[0]
    deviance = float(_deviance(counts, fitted))
    statistic = max(float(_deviance(counts, expected)) - deviance, 0.0)
    bound = statistic - 4 * _SLACK * counts.size * counts.sum()  # a tie, to the solver's precision

    def are_extreme(size: int) -> NDArray[np.bool_]:
        if bound <= 0:
            return np.ones(size, bool)
        tables = np.stack(list(random_rows(counts, size, generator)), axis=1)
        tables = tables[_deviance(tables, expected) >= bound]  # the order can only lower G²
        tables, which = np.unique(tables, axis=0, return_inverse=True)
        statistics = _deviance(tables, expected) - _deviance(tables, _ordered_fits(tables, kind))
        return statistics[which] >= bound

    pvalue = share_extreme(are_extreme, n_resamples, batch=4_000_000 // counts.size**2)
    cells = np.zeros(full.counts.shape)
    cells[np.ix_(full.row_totals > 0, full.column_totals > 0)] = fitted
    name = f"Order-restricted test: {kind} odds ratios of at least 1 ({n_resamples} random tables)"
    return OrderTest(name, statistic, pvalue, full.frame(cells), deviance, _order=data.order)


def _deviance(counts: Any, fitted: Floats) -> Floats:
    return 2 * special.kl_div(counts, fitted).sum(axis=(-2, -1))


def _ordered_fits(tables: Any, kind: str) -> Floats:
    """Maximum likelihood for a stack of tables at once, by a primal-dual interior-point method.

    Each log odds ratio must equal a positive slack, which has a positive multiplier. Newton's
    method on the log probabilities lowers each product of the two towards 0. The same small
    amount is added to each count, so that an empty cell's logarithm stays finite.
    """
    size, n_rows, n_columns = tables.shape
    n, n_cells = tables.sum(axis=(1, 2))[:, None], n_rows * n_columns
    shares = tables.reshape(size, n_cells) / n
    # The log odds ratios are log(p @ sums.T) @ signs.T.
    corners = fourfold_tables(np.eye(n_cells).reshape(-1, n_rows, n_columns), kind)
    sums = np.hstack([corner.reshape(n_cells, -1) for corner in corners]).T
    signs = np.kron([1, -1, -1, 1], np.eye(len(sums) // 4))

    margins = tables.sum(axis=2)[:, :, None] * tables.sum(axis=1)[:, None, :].astype(float)
    trend = np.outer(np.linspace(-1, 1, n_rows), np.linspace(-1, 1, n_columns))
    fits = (margins * np.exp(trend / 2)).reshape(size, n_cells) / n / n  # strictly in order
    slacks = np.log(fits @ sums.T) @ signs.T
    multipliers = 0.1 / n_cells / slacks
    active, barrier = np.arange(size), 0.1 / n_cells
    for iteration in range(500):
        if not len(active):
            return (n * fits / fits.sum(axis=1, keepdims=True)).reshape(tables.shape)
        barrier = max(barrier / 2.5, _SLACK)
        p, slack, multiplier = fits[active], slacks[active], multipliers[active]
        totals = p @ sums.T
        within = sums * p[:, None, :] / totals[:, :, None]  # the derivatives of log(totals)
        jacobian, gap = signs @ within, np.log(totals) @ signs.T - slack
        pulls, stiffness = multiplier @ signs, multiplier / slack
        curvature = (within.mT * pulls[:, None]) @ within
        curvature += (jacobian.mT * stiffness[:, None]) @ jacobian
        curvature += np.eye(n_cells) * (p - _times(within.mT, pulls))[:, None]
        from_constraints = _times(jacobian.mT, barrier / slack - stiffness * gap)
        score = shares[active] + barrier - p + from_constraints
        step = _ascent(curvature, score, p)
        slack_step = _times(jacobian, step) + gap
        multiplier_step = barrier / slack - multiplier - stiffness * slack_step
        longest = np.abs(step).max(axis=1, keepdims=True, initial=1)
        length = np.minimum(_room(slack, slack_step), 1 / longest)
        fits[active], slacks[active] = p * np.exp(length * step), slack + length * slack_step
        multipliers[active] += _room(multiplier, multiplier_step) * multiplier_step
        if barrier == _SLACK:
            gain = (score * step).sum(axis=1) + np.abs(multiplier * gap).sum(axis=1)
            enough = _SLACK if iteration < 100 else 1000 * _SLACK  # a few creep along a flat ridge
            active = active[(gain > enough) | (np.abs(gap).max(axis=1) > 1e-4)]
    raise ValueError("The ordered fit did not converge. Merge sparse levels, or use trend_test.")


def _ascent(curvature: Floats, score: Floats, p: Floats) -> Floats:
    """Newton's step, turned uphill along any direction in which the problem is not concave."""
    scale = 1 / np.sqrt(p)
    values, vectors = np.linalg.eigh(curvature * scale[:, :, None] * scale[:, None, :])
    # Empty cells can leave a direction flat, or lost in the rounding of the steepest.
    values = np.maximum(np.abs(values), 3e-3 + 1e-15 * values[:, -1:])
    return scale * _times(vectors, _times(vectors.mT, scale * score) / values)


def _room(values: Floats, steps: Floats) -> Floats:
    """How much of a step, at most all, keeps every value positive."""
    return 0.99 / (-steps / values).max(axis=1, keepdims=True, initial=0.99)


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[:, :, None])[:, :, 0]
