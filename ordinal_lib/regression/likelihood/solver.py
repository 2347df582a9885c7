"""Newton's method for the regression families. It maximises a batch of log-likelihoods at once."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .links import Array

# objective(theta, rows) gives the log-likelihoods (b,), gradients (b, P) and observed information
# matrices (b, P, P) of the replicates `rows` at theta (b, P). Outside the parameter space the
# log-likelihood is -inf or NaN.
Objective = Callable[[Array, Array], tuple[Array, Array, Array]]
Solve = Callable[[Array, Array], tuple[Array, Array]]

_MAX_EVALUATIONS = 300
_MAX_HALVINGS = 40
_FLAT_STEPS = 4
SINGULAR = 1e-13  # curvature this far below the largest is lost in rounding


class Solution(NamedTuple):
    """Where each replicate stopped. Every field has the batch as its first axis."""

    theta: Array
    llf: Array
    information: Array
    step: Array  # the last Newton step: the direction of escape, if an estimate is infinite
    converged: Array
    diverged: Array  # the log-likelihood reached its limit while the estimates kept moving


def solve_definite(information: Array, right: Array) -> tuple[Array, Array]:
    """Solve information @ x = right for a batch, and say which matrices are positive definite.

    The others have their eigenvalues made positive, so that a Newton step still goes uphill.
    """
    try:
        pivots = np.einsum("bii->bi", np.linalg.cholesky(information)) ** 2
        if (pivots.min(axis=1) > SINGULAR * pivots.max(axis=1)).all():
            return np.linalg.solve(information, right), np.ones(len(right), dtype=bool)
    except np.linalg.LinAlgError:
        pass
    values, vectors = np.linalg.eigh(information)
    floor = SINGULAR * np.abs(values).max(axis=1, keepdims=True) + 1e-300
    along = vectors.mT @ right / np.maximum(np.abs(values), floor / 100)[..., None]
    return vectors @ along, (values > floor).all(axis=1)


@np.errstate(all="ignore")
def maximize(
    objective: Objective, start: Array, tolerance: float = 1e-8, solve: Solve = solve_definite
) -> Solution:
    """Newton's method with step halving, from the rows of `start`.

    A replicate has converged when its information is positive definite and its next step is
    below `tolerance`, so parameters should be scaled to be of order 1. That last step is taken,
    which leaves an error of about the tolerance squared. A bad replicate never raises.
    """
    theta = np.array(start, dtype=float)
    size = len(theta)
    llf, gradient, information = objective(theta, np.arange(size))
    negligible = 1e-11 * np.abs(llf)
    step = np.zeros_like(theta)
    converged, on_plateau = np.zeros((2, size), dtype=bool)
    flat_steps, halvings = np.zeros((2, size), dtype=int)
    active = _finite(llf, information)
    moved = np.flatnonzero(active)

    for _ in range(_MAX_EVALUATIONS):
        if moved.size:
            curvature = information if moved.size == size else information[moved]
            newton, definite = solve(curvature, gradient[moved, :, None])
            newton = newton[..., 0]
            length = np.abs(newton).max(axis=1) / (1 + np.abs(theta[moved]).max(axis=1))
            gain = (newton * gradient[moved]).sum(axis=1)
            step[moved] = newton / np.maximum(length / 5, 1)[:, None]  # no wild leaps
            flat_steps[moved] = (flat_steps[moved] + 1) * (gain <= negligible[moved])
            converged[moved] = definite & (length < tolerance)
            # A heavy-tailed link nears its limit so slowly that the curvature vanishes first.
            on_plateau[moved] = ~definite & (gain <= 1e4 * negligible[moved])
            active &= ~converged & (flat_steps < _FLAT_STEPS)
        rows = np.flatnonzero(active)
        if not rows.size:
            break
        trial = theta[rows] + step[rows] * 0.5 ** halvings[rows, None]
        new_llf, new_gradient, new_information = objective(trial, rows)
        better = _finite(new_llf, new_information) & (new_llf >= llf[rows] - negligible[rows] / 10)
        moved = rows[better]
        if moved.size == size:
            theta, llf, gradient, information = trial, new_llf, new_gradient, new_information
        else:
            theta[moved], llf[moved] = trial[better], new_llf[better]
            gradient[moved], information[moved] = new_gradient[better], new_information[better]
        halvings[rows] = (halvings[rows] + 1) * ~better
        active &= halvings < _MAX_HALVINGS

    theta[converged] += step[converged]
    diverged = ~converged & (on_plateau | (flat_steps > 0))
    return Solution(theta, llf, information, step, converged, diverged)


def _finite(llf: Array, information: Array) -> Array:
    return np.isfinite(llf + information.sum(axis=(1, 2)))
