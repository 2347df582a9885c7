"""Profile-likelihood intervals."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import linalg

from ..likelihood.links import Array
from ..likelihood.log_likelihood import Model
from ..likelihood.maximum import Estimation
from ..likelihood.parameters import directional
from ..likelihood.solver import maximize

_MAX_DOUBLINGS = 14
_MAX_NEWTON_STEPS = 10
_LARGEST_BATCH = 1_000_000  # numbers in one array


@np.errstate(all="ignore")
def profile_limits(core: Estimation, positions: range, z: float) -> Array:
    """For each reported slope, the two values at which the likelihood-ratio statistic is z^2."""
    model, theta = _with_linear_slopes(core)
    gradients = directional(model.layout.reported, theta, np.eye(len(theta))).T
    lengths = np.linalg.norm(gradients[positions], axis=1).repeat(2)
    directions = gradients[positions].repeat(2, axis=0) / lengths[:, None]
    sides = np.tile([-1, 1], len(positions))
    distances = _by_newton(core, directions, sides, z)
    for k in np.flatnonzero(np.isnan(distances)):
        distances[k] = _Profile(core, model, theta, directions[k]).limit(sides[k], z)
    limits = lengths * distances
    return model.layout.reported(theta)[positions, None] + np.reshape(limits, (-1, 2))


def _by_newton(core: Estimation, directions: Array, sides: Array, z: float) -> Array:
    """All the limits at once, or NaN. Only a concave log-likelihood is sure to have one solution.

    Each step goes to the point of the local quadratic that is z^2 / 2 below the maximum, and
    farthest along the direction.
    """
    model, distances = core.model, np.full(len(sides), np.nan)
    concave = model.spec.link.log_concave and not model.design.scale.size
    if not (len(sides) and core.converged and concave) or model.layout.has_free_scores:
        return distances
    if len(sides) * (len(core.theta) ** 2 + len(core.codes)) > _LARGEST_BATCH:
        return distances
    weights = None if core.case_weights is None else core.case_weights[None]
    likelihood, rows = model.objective(core.codes[None], weights), np.arange(len(sides))
    theta = np.tile(core.theta, (len(sides), 1))
    llf, gradient = np.full(len(sides), core.llf), np.zeros_like(theta)
    information = np.broadcast_to(core.information, (len(sides), *core.information.shape))
    for _ in range(_MAX_NEWTON_STEPS):
        solved = model.solve(information, np.stack([gradient, directions], axis=-1))[0]
        uphill, along = solved[..., 0], solved[..., 1]
        room = 2 * (llf - core.llf) + z**2 + (gradient * uphill).sum(axis=1)
        step = uphill + (sides * np.sqrt(room / (directions * along).sum(axis=1)))[:, None] * along
        if not np.isfinite(step).all():
            break
        theta += step
        if np.abs(step).max() < 1e-7:
            return ((theta - core.theta) * directions).sum(axis=1)
        llf, gradient, information = likelihood(theta, rows)
        if not np.isfinite(llf + information.sum(axis=(1, 2))).all():
            break
    return distances


def _with_linear_slopes(core: Estimation) -> tuple[Model, Array]:
    """Undo the centring of scale covariates, after which each reported slope is linear in theta."""
    design, layout, theta = core.model.design, core.model.layout, core.theta.copy()
    if not design.scale.size:
        return core.model, theta
    shift, matrix = design.scale.whitener @ design.scale.centre, design.matrix.copy()
    matrix[design.scale.rows] += shift[:, None]
    theta[: layout.scale.start] *= np.exp(theta[layout.scale] @ shift)
    scale = design.scale._replace(centre=np.zeros(design.scale.size))
    return core.model.on(replace(design, matrix=matrix, scale=scale)), theta


class _Profile:
    """The likelihood at a distance from the estimate in one direction, maximised over the rest."""

    def __init__(self, core: Estimation, model: Model, theta: Array, direction: Array) -> None:
        self.core, self.theta, self.direction = core, theta, direction
        # A slope's direction leaves the thresholds alone, so their information keeps its bands.
        self.cuts, self.solve = model.layout.thresholds.stop, model.solve
        self.others = linalg.null_space(direction[None, self.cuts :])
        weights = None if core.case_weights is None else core.case_weights[None]
        self.likelihood = model.objective(core.codes[None], weights)
        self.solved = {0.0: np.zeros(len(theta) - 1)}

    def _times(self, values: Array, matrix: Array) -> Array:
        """Multiply all but the thresholds' part of the last axis by a matrix."""
        return np.concatenate(
            [values[..., : self.cuts], values[..., self.cuts :] @ matrix], axis=-1
        )

    def statistic(self, distance: float, retries: int = 12) -> float:
        def objective(free: Array, rows: Array) -> tuple[Array, Array, Array]:
            theta = self.theta + distance * self.direction + self._times(free, self.others.T)
            llf, gradient, information = self.likelihood(theta, rows)
            information = self._times(self._times(information, self.others).mT, self.others)
            return llf, self._times(gradient, self.others), information

        # Start from the inner side: beyond the limit a solution may be far from the path.
        inner = [d for d in self.solved if 0 <= d * np.sign(distance) <= abs(distance)]
        nearest = max(inner, key=abs)
        solution = maximize(objective, self.solved[nearest][None], tolerance=1e-6, solve=self.solve)
        if np.isfinite(solution.llf[0]):
            self.solved[distance] = solution.theta[0]
            return max(2 * (self.core.llf - solution.llf[0]), 0)
        if retries and self.statistic((nearest + distance) / 2, retries // 2) < 1e4:
            return self.statistic(distance, retries - 1)  # a shorter step keeps the start valid
        return 1e4

    def limit(self, side: int, z: float) -> float:
        from scipy import optimize

        se = np.sqrt(self.direction @ self.core.inverse_information @ self.direction)
        near, far = 0.0, side * min(z * se, 1.0)
        for _ in range(_MAX_DOUBLINGS):
            if self.statistic(far) > z**2:
                return optimize.brentq(
                    lambda d: np.sqrt(self.statistic(d)) - z, near, far, xtol=1e-9 * abs(far)
                )
            near, far = far, 2 * far
        return side * np.inf
