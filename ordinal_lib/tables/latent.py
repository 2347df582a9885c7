"""The polychoric correlation: a table read as a bivariate normal cut at thresholds."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import integrate, special

from ..inputs.checks import check_choice, warn
from ..inputs.mistakes import takes_counts
from ..inputs.tables import Floats, as_table
from ..results import chi_squared_test, format_pvalue
from .bivariate_normal import FAR, bivariate_normal_cdf, bivariate_normal_pdf
from .bounded import BoundedEstimate
from .concordance import pair_counts

_MAX_LEVELS = 50
_WORST_SHORTFALL = 0.08  # with an se this much too small, a 95% interval misses 7% of the time


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Polychoric(BoundedEstimate):
    """A polychoric correlation with its thresholds and its fit to the table.

    Attributes
    ----------
    row_thresholds, col_thresholds : ndarray
        Where the two standard normal variables are cut, between occupied levels.
    deviance : float
        The likelihood-ratio statistic for bivariate normality.
    df_resid : int
        Its degrees of freedom.
    """

    row_thresholds: Floats
    col_thresholds: Floats
    deviance: float
    df_resid: int
    _shortfall: float = field(default=0.0, compare=False)

    def _doubts(self) -> list[str]:
        if self._shortfall < _WORST_SHORTFALL:
            return super()._doubts()
        doubt = (
            "The two-step standard error takes the thresholds as known, which makes it about "
            f"{self._shortfall:.0%} too small here. Use polychoric(table, method='ml')."
        )
        return [doubt, *super()._doubts()]

    def _blocks(self) -> list[str | pd.DataFrame]:
        if self.df_resid == 0:
            return super()._blocks()
        pvalue = format_pvalue(chi_squared_test("", self.deviance, self.df_resid).pvalue)
        fit = f"G² = {self.deviance:.2f} on {self.df_resid} df, p-value {pvalue}"
        return [*super()._blocks(), f"Fit of the bivariate normal: {fit}"]


@takes_counts
def polychoric(
    table: ArrayLike, method: str = "two-step", information: str = "observed"
) -> Polychoric:
    r"""The correlation of two latent normal variables that, cut into levels, give the table.

    It maximises :math:`\sum_{ij} n_{ij} \log \pi_{ij}`, where :math:`\pi_{ij}` is the bivariate
    normal probability of the rectangle between the thresholds of row :math:`i` and column
    :math:`j`. For a 2 by 2 table it is the tetrachoric correlation.

    Parameters
    ----------
    table : array_like of shape (I, J)
        Counts, with rows and columns from lowest to highest; at most 50 occupied levels of each.
    method : {"two-step", "ml"}
        ``"two-step"`` takes the thresholds from the margins and treats them as known, as R's
        ``polycor`` does. So its standard error is too small, by about 5% at a correlation of 0.5
        and 12% at 0.8; from 8% the result says so. ``"ml"`` estimates them with the correlation.
    information : {"observed", "expected"}
        The information matrix behind the standard error.

    Returns
    -------
    Polychoric
        With ``estimate``, ``se``, ``conf_int()``, the thresholds, ``deviance`` and ``df_resid``.
        If no pair is discordant, or none concordant, the estimate is 1 or -1, ``se`` is infinite
        and there is a warning.

    Examples
    --------
    >>> print(f"{ol.polychoric([[20, 10], [10, 20]]).estimate:.3f}")
    0.500
    """
    check_choice("method", method, ["two-step", "ml"])
    check_choice("information", information, ["observed", "expected"])
    data = as_table(table).occupied()
    counts, (n_rows, n_columns) = data.counts, data.counts.shape
    if max(counts.shape) > _MAX_LEVELS:
        raise ValueError(
            f"polychoric takes at most {_MAX_LEVELS} levels; merge some, or use spearman."
        )
    thresholds = [
        special.ndtri(t.cumsum()[:-1] / t.sum()) for t in (data.row_totals, data.column_totals)
    ]
    params = np.concatenate([[0.0], *thresholds])
    concordant, discordant = pair_counts(counts)
    if concordant == 0 or discordant == 0:
        warn(
            "No pair goes against the trend, so the polychoric correlation is at its limit and has "
            "no standard error. Report gamma or Kendall's tau, or test with method='exact'."
        )
        params[0], se, deviance, shortfall = np.sign(concordant - discordant), np.inf, 0.0, 0.0
    else:
        params = _maximise(counts, params, n_free=1)
        n_free = len(params) if method == "ml" else 1
        params = _maximise(counts, params, n_free)
        _, observed, expected = _derivatives(counts, params, len(params))
        chosen = observed if information == "observed" else expected
        se = np.sqrt(np.linalg.inv(chosen[:n_free, :n_free])[0, 0])
        # The part of the information on rho that estimating the thresholds would use up.
        used = expected[0, 1:] @ np.linalg.lstsq(expected[1:, 1:], expected[1:, 0])[0]
        shortfall = 0.0 if method == "ml" else 1 - np.sqrt(max(1 - used / expected[0, 0], 0))
        deviance = max(_deviance(counts, params), 0.0)
    return Polychoric(
        f"Polychoric correlation ({'maximum likelihood' if method == 'ml' else method})",
        float(params[0]),
        float(se),
        (-1, 1),
        row_thresholds=params[1:n_rows],
        col_thresholds=params[n_rows:],
        deviance=deviance,
        df_resid=(n_rows - 1) * (n_columns - 1) - 1,
        _order=data.order,
        _counts=counts,
        _shortfall=shortfall,
    )


def _maximise(counts: Floats, params: Floats, n_free: int) -> Floats:
    """Newton's method on the first `n_free` of (rho, row thresholds, column thresholds)."""
    deviance = _deviance(counts, params)
    rounding = 1e-13 * counts.sum()
    for _ in range(50 if np.isfinite(deviance) else 0):
        score, observed, expected = _derivatives(counts, params, n_free)
        concave = np.linalg.eigvalsh(observed)[0] > 0
        step = np.zeros_like(params)
        step[:n_free] = np.linalg.lstsq(observed if concave else expected, score)[0]
        if concave and np.abs(step).max() < 1e-8 and score @ step[:n_free] < 1e-6:
            return params
        for _ in range(25):
            trial = _deviance(counts, params + step)
            if trial <= deviance + rounding:
                break
            step /= 2
        else:
            break
        params, deviance = params + step, trial
    raise ValueError(
        "The polychoric fit did not converge: some occupied cell is all but impossible under a "
        "bivariate normal. Merge rare levels, or use gamma or spearman."
    )


def _grid(counts: Floats, params: Floats) -> tuple[float, Floats, Floats]:
    """The correlation, and the edges of the cells as a column h and a row k."""
    h, k = (np.r_[-FAR, cuts, FAR] for cuts in np.split(params[1:], [len(counts) - 1]))
    return params[0], h[:, None], k[None, :]


def _over_cells(corners: Floats) -> Floats:
    return np.diff(np.diff(corners, axis=0), axis=1)


def _edge_density(x: Floats, low: Floats, high: Floats, rho: float) -> Floats:
    """The density of X at x times P(low < Y <= high | x), accurate far into either tail."""
    low, high = ((limit - rho * x) / np.sqrt(1 - rho**2) for limit in (low, high))
    side = np.where(low > 0, -1, 1)
    between = side * (special.ndtr(side * high) - special.ndtr(side * low))
    return np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi) * between


def _probabilities(counts: Floats, params: Floats) -> Floats:
    rho, h, k = _grid(counts, params)
    cells = _over_cells(bivariate_normal_cdf(h, k, rho))
    # Differences of the cdf lose a stray subject's tiny cell to rounding, so integrate those.
    i, j = np.nonzero((cells < 1e-7) & (counts > 0))
    if len(i):
        cells[i, j] = integrate.tanhsinh(
            _edge_density,
            h[i, 0],
            h[i + 1, 0],
            args=(k[0, j], k[0, j + 1], rho),
            atol=1e-300,
            minlevel=5,
        ).integral
    return cells


def _deviance(counts: Floats, params: Floats) -> float:
    """Infinite outside the parameter space, so that a step which leaves it is halved."""
    rho, h, k = _grid(counts, params)
    if abs(rho) >= 1 or (np.diff(h, axis=0) <= 0).any() or (np.diff(k) <= 0).any():
        return np.inf
    seen, cells = counts[counts > 0], _probabilities(counts, params)[counts > 0]
    return float(2 * seen @ np.log(seen / seen.sum() / cells)) if cells.min() > 1e-280 else np.inf


def _derivatives(counts: Floats, params: Floats, n_free: int) -> tuple[Floats, Floats, Floats]:
    """The score, and the observed and the expected information, of the free parameters."""
    rho, h, k = _grid(counts, params)
    n_rows = len(counts)
    cells = _probabilities(counts, params)
    cells[(counts == 0) & (cells < 1e-14)] = np.inf  # empty, and too small to carry information
    density = bivariate_normal_pdf(h, k, rho)

    # Raising a threshold moves the mass on its edge from the cells after it to those before.
    moves_row, moves_column = (-np.diff(np.eye(size), axis=0) for size in counts.shape)
    row_edges = _edge_density(h[1:-1], k[:, :-1], k[:, 1:], rho)
    column_edges = _edge_density(k[:, 1:-1], h[:-1], h[1:], rho).T
    slopes = np.concatenate(
        [
            _over_cells(density)[None],
            moves_row[:, :, None] * row_edges[:, None, :],
            moves_column[:, None, :] * column_edges[:, :, None],
        ]
    )
    log_slopes = (slopes / cells).reshape(len(params), -1)
    score = log_slopes @ counts.ravel()
    expected = counts.sum() * log_slopes @ slopes.reshape(len(params), -1).T

    # Every second derivative of the cdf at an inner corner is a multiple of the density there.
    weight = _over_cells(counts / cells) * density[1:-1, 1:-1]
    h, k = h[1:-1], k[:, 1:-1]
    u, v = (h - rho * k) / (1 - rho**2), (k - rho * h) / (1 - rho**2)
    upper = np.zeros_like(expected)
    upper[0, 1:] = -np.r_[(weight * u).sum(axis=1), (weight * v).sum(axis=0)]
    upper[1:n_rows, n_rows:] = weight
    diagonal = np.r_[
        (weight * (u * v + rho / (1 - rho**2))).sum(),
        -params[1:] * score[1:] - rho * np.r_[weight.sum(axis=1), weight.sum(axis=0)],
    ]
    curvature = upper + upper.T + np.diag(diagonal)
    observed = (log_slopes * counts.ravel()) @ log_slopes.T - curvature
    return score[:n_free], observed[:n_free, :n_free], expected[:n_free, :n_free]
