"""Multinomial maximum likelihood under smooth constraints: arrays in, arrays out.

The model is function(m) = design @ beta, so the part of function(m) outside the design's span
must vanish. At the maximum each cell has m * price = count, where its price is a combination of
the constraints' gradients. An empty cell therefore has no fitted count, or else no price and a
fitted count that may well be positive. To find out which, empty cells are given a small count that
shrinks to nothing, while Newton's method follows m and the prices: an interior-point method.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from ...inputs.tables import Floats
from .poisson import CellFit, indicators, unit_columns

_SMALL_COUNTS = 10.0 ** -np.arange(1, 11)
_MOST_STEPS = 100  # for each of the small counts
_MOST_CELLS, _MOST_FUNCTIONS, _MOST_OF_BOTH = 100_000, 600, 5_000_000


@dataclass(frozen=True)
class Functions:
    """Smooth functions of the expected counts, or of the totals of them that a matrix forms.

    `of` maps a batch (..., totals) to (..., functions), and must accept complex numbers.
    """

    of: Callable[[NDArray[Any]], NDArray[Any]]
    totals: Any = None

    def values(self, m: Floats) -> Floats:
        return self.of(m if self.totals is None else self.totals @ m)

    def gradients(self, m: Floats) -> Floats:
        """Of shape (cells, functions). An imaginary step is exact even for a tiny count."""
        totals = m if self.totals is None else self.totals @ m
        slopes = self.of(totals + 1e-60j * np.eye(len(totals))).imag * 1e60
        return slopes if self.totals is None else self.totals.T @ slopes


def check_constrained_size(n_cells: int, n_functions: int) -> None:
    """Refuse, before building it, a problem too large to solve in seconds."""
    if n_functions > _MOST_FUNCTIONS or n_cells > min(_MOST_CELLS, _MOST_OF_BOTH / n_functions):
        raise ValueError(
            f"This model has {n_cells:,} cells and {n_functions:,} functions of them; the limits "
            f"are {_MOST_CELLS:,} and {_MOST_FUNCTIONS}, and {_MOST_OF_BOTH:,} for their product. "
            "Merge levels or group the covariates' values in the data, or use ol.cumulative or "
            "ol.gee."
        )


@np.errstate(all="ignore")
def fit_constrained(
    counts: Floats, samples: NDArray[Any], functions: Functions, design: Floats
) -> CellFit:
    """Fit flat counts, whose total is fixed within each sample. The design has full rank."""
    scaled, units = unit_columns(design)
    outside, members = linalg.null_space(scaled.T), indicators(samples)
    to_beta = np.linalg.pinv(scaled) / units[:, None]
    empty = counts == 0
    padding = empty * min(counts[~empty].min(), 5 * counts.mean())

    def constraints(m: Floats) -> Floats:
        return np.r_[m @ members, functions.values(m) @ outside]

    def gradients(m: Floats) -> Floats:
        return np.hstack([members, functions.gradients(m) @ outside])

    even = members @ (counts @ members / members.sum(axis=0))
    m, price, path = counts + even, np.ones(len(counts)), []
    _check_independent(gradients(m * np.linspace(1, 2, len(m)) ** np.pi))
    # A table blended with an even one is easier to fit, so the blend gives a safe start.
    blends = 2 + int(np.log10(max(even.max() / counts[~empty].min(), 1)))
    stages = [even / 10**k for k in range(blends)]
    stages += [small * padding for small in _SMALL_COUNTS[: None if empty.any() else 1]]
    converged = False
    for added in stages:
        padded = counts + added
        goal = np.r_[padded @ members, np.zeros(outside.shape[1])]
        tolerance = max(added.max() ** 2 / even.max() / 10, 1e-15 * counts.sum())
        found = _climb(padded, m, price, constraints, gradients, goal, tolerance)
        if converged and not found[2] and added.max() < 1e-7 * padding.max():
            break  # rounding error has caught up, and the stage before is close enough
        m, price, converged = found
        path.append(to_beta @ functions.values(m))

    # The delta method, for counts that can vary only in directions that keep the constraints.
    held = linalg.qr(np.sqrt(m)[:, None] * gradients(m), mode="economic")[0]
    root = np.sqrt(m)[:, None] * functions.gradients(m) @ to_beta.T
    root -= held @ (held.T @ root)
    estimates, covariance = path[-1], root.T @ root
    drift = (estimates - path[-2]) * units * empty.any()
    infinite = converged & (np.abs(drift) > 0.01 * (1 + np.abs(path[0] * units).max(initial=0)))
    estimates = np.where(infinite, np.sign(drift) * np.inf, estimates)
    covariance[infinite] = covariance[:, infinite] = np.nan
    leverage = 1 - (held[:, members.shape[1] :] ** 2).sum(axis=1)
    fitted = np.where(m < 1e-6 * padding, 0, m)
    return CellFit(fitted, leverage, estimates, covariance, len(m) - outside.shape[1], converged)


def _check_independent(gradients: Floats) -> None:
    if np.linalg.matrix_rank(unit_columns(gradients)[0], rtol=1e-11) < gradients.shape[1]:
        raise ValueError(
            "Some constraints follow from the others or from the samples' totals. Leave out the "
            "redundant functions, such as the last of some probabilities that add up to 1."
        )


def _climb(
    counts: Floats,
    m: Floats,
    price: Floats,
    constraints: Callable[[Floats], Floats],
    gradients: Callable[[Floats], Floats],
    goal: Floats,
    tolerance: float,
) -> tuple[Floats, Floats, bool]:
    """Maximise counts @ log(m) subject to constraints(m) = goal, for positive counts."""
    for _ in range(_MOST_STEPS):
        # In units of `spread` the likelihood is round, so the best step is a projection.
        spread, gap, slopes = np.sqrt(m / price), constraints(m) - goal, gradients(m)
        if not np.isfinite(slopes.sum() + gap.sum()):
            break
        q, r = linalg.qr(spread[:, None] * slopes, mode="economic", check_finite=False)
        pull, distance = spread * counts / m, linalg.solve_triangular(r, gap, trans="T")
        multipliers = linalg.solve_triangular(r, q.T @ pull + distance)
        along = pull - q @ (q.T @ pull)
        bend = partial(_bend, gradients, m, spread, slopes, multipliers)
        across = _newton_direction(along, bend, q) if along @ along > tolerance / 100 else 0 * along
        gain, off = along @ across, distance @ distance
        if restoring := off > 0.1 * gain + tolerance:  # first get back to the constraints
            across, gain = 0 * along, 0
        step = spread * (across - q @ distance)
        change = counts / m - price * (1 + step / m)
        if gain + off < tolerance and np.abs(step / m).max() < 0.01:
            return m + step, price + _inside(price, change) * change, True

        # Halve the step until it raises the Lagrangian, less a penalty for the constraints' gap.
        size = _inside(m, step)
        while size > 1e-8:
            new_gap = constraints(m + size * step) - goal
            missed = linalg.solve_triangular(r, new_gap, trans="T", check_finite=False)
            rise = counts @ np.log1p(size * step / m) - multipliers @ (new_gap - gap)
            rise = (0 if restoring else rise) + off - missed @ missed
            if rise > 0.1 * size * (gain + off) - 1e-13 * counts.sum():
                break
            size /= 2
        m, price = m + size * step, price + _inside(price, change) * change
    return m, price, False


def _bend(
    gradients: Callable[[Floats], Floats],
    m: Floats,
    spread: Floats,
    slopes: Floats,
    multipliers: Floats,
    direction: Floats,
) -> Floats:
    """The Lagrangian's curvature along a direction: the likelihood's, plus the constraints'."""
    h = 1e-6 / np.abs(spread * direction / m).max()
    return direction + spread * ((gradients(m + h * spread * direction) - slopes) @ multipliers) / h


def _newton_direction(pull: Floats, bend: Callable[[Floats], Floats], q: Floats) -> Floats:
    """Solve bend(x) = pull at right angles to q, roughly, by conjugate gradients."""
    x, left, direction = np.zeros_like(pull), pull, pull
    for _ in range(20):
        bent = bend(direction)
        if not (curvature := direction @ bent) > 1e-3 * (direction @ direction):
            return x + direction
        size, before = left @ left / curvature, left @ left
        x, left = x + size * direction, left - size * (bent - q @ (q.T @ bent))
        if left @ left < 1e-3 * (pull @ pull):
            break
        direction = left + left @ left / before * direction
    return x


def _inside(values: Floats, step: Floats) -> float:
    """How much of a step leaves every value at least a twentieth of what it was."""
    return 0.95 / max(-(step / values).min(), 0.95)
