"""A linear model for the mean score, with multinomial rather than normal errors."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from ..inputs.checks import check_choice
from ..inputs.design import Array, make_design
from ..inputs.formula import model_frame
from ..inputs.response import level_scores, listed
from ..inputs.tables import Scores, as_scores
from ..results import HypothesisTest
from ..tables.models.constraint_solver import Functions, check_constrained_size, fit_constrained
from ..tables.models.poisson import CellFit
from .by_pattern import PatternFit, patterns

_METHODS = {"ml": "maximum likelihood", "wls": "weighted least squares"}


def mean_response(
    formula: str,
    data: pd.DataFrame,
    scores: Scores = None,
    weights: str | None = None,
    method: str = "ml",
) -> MeanResponseFit:
    r"""Fit a linear model for the mean score of an ordinal response.

    .. math:: \sum_j v_j P(Y = j) = \alpha + x'\beta

    Subjects with the same covariate values form a multinomial sample with its own variance, so
    covariates should take few values: at most 600 patterns.

    Parameters
    ----------
    formula, data, weights
        As for ``cumulative``. The model always has an intercept.
    scores : sequence, dict or "midrank", optional
        The scores :math:`v_j`, one for each level. By default numeric levels are their own
        scores, and labels are scored 1, 2, ... in their declared order.
    method : {"ml", "wls"}
        Maximum likelihood, or the weighted least squares of Grizzle, Starmer and Koch, which
        weights each sample's mean by the inverse of its observed variance.

    Returns
    -------
    MeanResponseFit

    Raises
    ------
    ValueError
        With ``"wls"``, if everyone in some sample has the same score.

    Examples
    --------
    The two groups have means of 1.75 and 2.25:

    >>> data = pd.DataFrame({"x": [0, 0, 0, 1, 1, 1], "y": [1, 2, 3] * 2, "n": [4, 2, 2, 2, 2, 4]})
    >>> ol.mean_response("y ~ x", data, weights="n").coef.round(2).to_dict()
    {'Intercept': 1.75, 'x': 0.5}
    """
    check_choice("method", method, _METHODS)
    frame, columns = model_frame(formula, data, weights)
    make_design(columns[0], weights=frame.weights)  # names any constant or collinear term
    pattern, first, labels = patterns(frame.data[frame.variables])
    check_constrained_size(len(first) * len(frame.levels), len(first))
    counts = np.zeros((len(first), len(frame.levels)))
    np.add.at(counts, (pattern, frame.codes), 1 if frame.weights is None else frame.weights)
    table = pd.DataFrame(counts, labels, pd.Index(frame.levels, name=frame.response))
    v = _scores(scores, table.sum(), frame.data[frame.response])
    design = np.column_stack([np.ones(len(first)), columns[0].values.T[first]])

    if method == "ml":
        # Standard scores keep the solver's tolerances free of the scores' units and origin.
        low, width = v.min(), np.ptp(v)
        totals = sparse.kron(sparse.eye(len(first)), [(v - low) / width, np.ones(len(v))], "csr")
        means = Functions(lambda sums: sums[..., ::2] / sums[..., 1::2], totals)
        samples = np.arange(len(first)).repeat(len(v))
        cells = fit_constrained(counts.ravel(), samples, means, design / width)
        cells.estimates[0] += low
    else:
        cells = _least_squares(table, v, design)
    heading = (
        f"mean response model for {frame.response}, by {_METHODS[method]}",
        f"mean score = Intercept + x'beta, with scores {', '.join(f'{each:g}' for each in v)}",
    )
    named = pd.DataFrame(design, columns=["Intercept", *columns[0].names])
    kind = MeanResponseFit if method == "ml" else _LeastSquaresFit
    fit, sizes = kind(heading, named, table, cells, frame.n_dropped), counts.sum(axis=1)
    means_table = {"n": sizes, "observed": counts @ v / sizes, "fitted": design @ cells.estimates}
    fit.scores, fit.means = pd.Series(v, table.columns), pd.DataFrame(means_table, labels)
    return fit


class MeanResponseFit(PatternFit):
    """The result of ``mean_response``: a ``ConstrainedFit`` with these attributes too.

    Attributes
    ----------
    coef : pandas.Series
        The intercept and the slopes.
    means : pandas.DataFrame
        For each pattern of covariates, its size ``n`` and its ``observed`` and ``fitted`` mean.
    scores : pandas.Series
    deviance : float
        After ``"wls"``, the weighted residual sum of squares, which tests the fit in the same way.
    n_dropped : int
    """

    scores: pd.Series
    means: pd.DataFrame


class _LeastSquaresFit(MeanResponseFit):
    """Its fitted counts minimise Neyman's chi-squared, which is the residual sum of squares."""

    def _statistics(self) -> tuple[float, float]:
        seen = self._counts > 0
        neyman = float(((self._counts - self._cells.fitted)[seen] ** 2 / self._counts[seen]).sum())
        return neyman, np.nan

    def _fit_line(self, statistic: str = "weighted residual sum of squares") -> str:
        return super()._fit_line(statistic)

    def _lr_test(self, smaller: object) -> HypothesisTest:
        raise ValueError("Least squares has no likelihood. Fit both models with method='ml'.")


def _scores(scores: Scores, totals: pd.Series, response: pd.Series) -> Array:
    """The scores of the levels that occur. A list may include the unused levels, or not."""
    levels = totals.index
    if scores is None:
        return level_scores(None, levels.tolist(), response)
    with_unused = not isinstance(scores, Mapping) and np.size(scores) != len(levels)
    if with_unused and isinstance(response.dtype, pd.CategoricalDtype):
        totals = totals.reindex(response.cat.categories, fill_value=0)
    return as_scores(scores, totals.to_numpy(), "scores", totals.index)[totals.index.isin(levels)]


def _least_squares(table: pd.DataFrame, v: Array, design: Array) -> CellFit:
    counts = table.to_numpy()
    sizes = counts.sum(axis=1)
    means = counts @ v / sizes
    deviations = v - means[:, None]
    variances = (counts * deviations**2).sum(axis=1) / sizes
    if (constant := variances <= 1e-20 * np.ptp(v) ** 2).any():
        raise ValueError(
            f"Everyone with the covariates {listed(table.index[constant].tolist())} has the same "
            "score, which would get infinite weight. Use method='ml', or group the values."
        )
    precision = np.sqrt(sizes / variances)
    q, r = linalg.qr(precision[:, None] * design, mode="economic")
    root = np.linalg.inv(r)
    estimates = root @ q.T @ (precision * means)
    tilt = deviations / variances[:, None]
    fitted = counts * (1 + tilt * (design @ estimates - means)[:, None])
    free = counts * deviations * tilt * ((1 - (q**2).sum(axis=1)) / sizes)[:, None]
    rank = counts.size - len(design) + len(estimates)
    return CellFit(fitted.ravel(), 1 - free.ravel(), estimates, root @ root.T, rank)
