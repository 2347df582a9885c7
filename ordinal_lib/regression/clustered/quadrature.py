"""The likelihood of a cumulative model with a normal intercept for each group.

The intercept is written sigma * z with z standard normal, so that sigma is one more slope and
sigma = 0 is an ordinary point. theta holds the thresholds, the slopes and then sigma.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from ..likelihood.links import Array, Link
from ..likelihood.solver import Solution, maximize

_FIRST_RULE = 10
# For each number of nodes, how little the estimates must have moved since the rule before.
_FINER_RULES = {15: 1e-5, 25: 1e-5, 50: 1e-5, 100: 1e-5, 200: 1e-4, 350: 1e-3}
_LARGEST_SD = 30
_MOST_EVALUATIONS = 15


class Nodes(NamedTuple):
    """Where each group's integral is sampled. Both fields are (nodes, groups)."""

    z: Array
    log_weights: Array


class GroupedLikelihood:
    """Each step works on all groups at once, so time and memory are linear in the rows."""

    def __init__(self, link: Link, codes: Array, x: Array, groups: Array, weights: Array) -> None:
        self.link, self.codes, self.x, self.groups = link, codes, x, groups
        self.cuts = codes.max()
        self.add_by_group = sparse.csr_array((weights, (groups, np.arange(len(groups)))))
        self.weights = weights
        # The derivatives of each row's two latent limits in the thresholds and slopes.
        self.lower_x = np.column_stack([codes[:, None] == np.arange(1, self.cuts + 1), -x])
        self.upper_x = np.column_stack([codes[:, None] == np.arange(self.cuts), -x])

    def limits(self, theta: Array, z: Array) -> tuple[Array, Array]:
        """The interval in which each row's latent error lies, given its group's z."""
        cuts = np.r_[-np.inf, theta[: self.cuts], np.inf]
        location = self.x @ theta[self.cuts : -1] + theta[-1] * z[self.groups]
        return cuts[self.codes] - location, cuts[self.codes + 1] - location

    def log_joint(self, theta: Array, z: Array) -> Array:
        """The log density of each group's responses and its z."""
        responses = self.add_by_group @ self.link.log_interval(*self.limits(theta, z))
        return responses - (z**2 + np.log(2 * np.pi)) / 2

    @np.errstate(all="ignore")
    def modes(self, theta: Array) -> tuple[Array, Array]:
        """The most likely z of each group, and its standard deviation from the curvature there."""
        z = np.zeros(self.add_by_group.shape[0])
        height, sigma, reach = self.log_joint(theta, z), theta[-1], np.ones(len(z))
        for _ in range(100):
            terms = self.link.interval_terms(*self.limits(theta, z))
            slope = -sigma * (self.add_by_group @ (terms.d_lower + terms.d_upper)) - z
            bend = self.add_by_group @ (terms.info_lower + terms.info_upper + 2 * terms.info_cross)
            curvature = 1 + sigma**2 * np.maximum(bend, 0)
            step = reach * slope / curvature
            if not np.abs(step).max() > 1e-7:
                break
            trial = self.log_joint(theta, z + step)
            better = trial >= height - 1e-12 * np.abs(height)
            z, height = np.where(better, z + step, z), np.where(better, trial, height)
            reach = np.where(better, 1, reach / 2)
        return z, curvature**-0.5

    def nodes(self, theta: Array, n_nodes: int) -> Nodes:
        """The Gauss-Hermite rule, moved and stretched to where each group's integrand lies."""
        points, weights = special.roots_hermitenorm(n_nodes)
        mode, spread = self.modes(theta)
        log_weights = (np.log(weights) + points**2 / 2)[:, None] + np.log(spread)
        return Nodes(mode + spread * points[:, None], log_weights)

    def evaluate(self, theta: Array, nodes: Nodes) -> tuple[Array, Array, Array]:
        """The log-likelihood, its gradient and the observed information, as a batch of one.

        Averaging over z given the data: gradient = E(score), and information =
        E(information) - Var(score), where the score and information are those for known z.
        """
        joint = np.array([self.log_joint(theta, z) for z in nodes.z]) + nodes.log_weights
        by_group = special.logsumexp(joint, axis=0)
        mean_score = np.zeros((len(by_group), len(theta)))
        information = np.zeros((len(theta), len(theta)))
        lower, upper, cross, lower_z, upper_z = np.zeros((5, len(self.codes)))
        for z, posterior in zip(nodes.z, np.exp(joint - by_group), strict=True):
            terms = np.nan_to_num(self.link.interval_terms(*self.limits(theta, z))[1:])
            terms[:, posterior[self.groups] < 1e-30] = 0  # far tails can overflow
            d_lower, d_upper, info_lower, info_upper, info_cross = terms
            rows = d_lower[:, None] * self.lower_x + d_upper[:, None] * self.upper_x
            in_sigma = -z * (self.add_by_group @ (d_lower + d_upper))
            score = np.column_stack([self.add_by_group @ rows, in_sigma])
            mean_score += posterior[:, None] * score
            information -= score.T @ (posterior[:, None] * score)

            share, row_z = self.weights * posterior[self.groups], z[self.groups]
            lower += share * info_lower
            upper += share * info_upper
            cross += share * info_cross
            lower_z += share * row_z * (info_lower + info_cross)
            upper_z += share * row_z * (info_upper + info_cross)
            information[-1, -1] += share * row_z**2 @ (info_lower + info_upper + 2 * info_cross)

        low, up = self.lower_x.T, self.upper_x.T
        information[:-1, :-1] += (low * lower + up * cross) @ low.T + (
            up * upper + low * cross
        ) @ up.T
        with_sigma = low @ lower_z + up @ upper_z
        information[-1, :-1] -= with_sigma
        information[:-1, -1] -= with_sigma
        information += mean_score.T @ mean_score
        return by_group.sum()[None], mean_score.sum(axis=0)[None], information[None]

    def _climb(self, start: Array, n_nodes: int, moving: bool) -> Solution:
        fixed = None if moving else self.nodes(start, n_nodes)
        budget = iter(range(_MOST_EVALUATIONS, 0, -1))  # an endless climb must end soon

        def objective(batch: Array, _: Array) -> tuple[Array, Array, Array]:
            theta = batch[0]
            disordered = (np.diff(theta[: self.cuts]) <= 0).any()
            if disordered or abs(theta[-1]) > _LARGEST_SD or not next(budget, 0):
                return np.array([-np.inf]), np.zeros_like(batch), np.eye(len(theta))[None]
            return self.evaluate(theta, fixed or self.nodes(theta, n_nodes))

        return maximize(objective, start[None], tolerance=1e-2 if moving else 1e-5)

    @np.errstate(all="ignore")
    def maximise(self, start: Array) -> tuple[Solution, bool]:
        """The maximum, and whether the estimates settled as the rule was refined.

        At first the nodes follow the estimates. Near the top they are held still within each
        rule, which makes the derivatives exact for the sum that is being maximised.
        """
        solution = self._climb(start, _FIRST_RULE, moving=True)
        for n_nodes, settled in _FINER_RULES.items():
            # A rule that is too coarse can rise for ever though the true likelihood has a peak.
            if abs(solution.theta[0, -1]) < 0.95 * _LARGEST_SD:
                start = solution.theta[0]
            solution = self._climb(start, n_nodes, moving=False)
            change = np.abs(solution.theta[0] - start).max() / (1 + abs(start[-1]))
            if solution.converged[0] and change < settled:
                return solution, True
        return solution, False
