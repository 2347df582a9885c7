"""The likelihood of a model with normal effects for each group, by adaptive quadrature.

The effects are written root @ z with z standard normal, so that each entry of the triangular root
of their covariance is one more slope, and a variance of 0 is an ordinary point. theta holds the
parameters of the model without effects, and then the root's entries.
"""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from ..likelihood.links import Array
from ..likelihood.maximum import Estimation
from ..likelihood.solver import Solution, maximize, solve_definite
from .rows import Rows

# For one, two and three dimensions: the nodes along each in the first rule, and then for each
# finer rule, how little the estimates must have moved since the rule before.
_RULES = {
    1: (10, {15: 1e-5, 25: 1e-5, 50: 1e-5, 100: 1e-5, 200: 1e-4, 350: 1e-3}),
    2: (4, {7: 0, 9: 1e-4, 13: 1e-4, 19: 1e-4, 27: 1e-4, 41: 1e-3}),
    3: (3, {5: 0, 7: 1e-4, 9: 1e-3, 13: 1e-3}),
}
MOST_EFFECTS = max(_RULES)
_LARGEST_SD = 30
_MOST_EVALUATIONS = 15
_RUN = 2000  # rows handled at once, so that the temporaries stay small


class Peaks(NamedTuple):
    """Each group's most likely z, and a root of its covariance from the curvature there."""

    mode: Array
    spread: Array


def product_rule(points: Array, log_weights: Array, dimensions: int) -> tuple[Array, Array]:
    """The nodes (dimensions, nodes) and log weights that use one rule along every axis."""
    index = np.array(list(product(range(len(points)), repeat=dimensions))).T
    return points[index], log_weights[index].sum(axis=0)


class _Run:
    """Some whole groups. Each step works on them all at once."""

    def __init__(self, rows: Rows, groups: Array, weights: Array) -> None:
        self.rows, self.groups, self.weights, self.size = rows, groups, weights, groups[-1] + 1
        self.add_by_group = sparse.csr_array((weights, (groups, np.arange(len(groups)))))
        limit, row, column = np.nonzero(rows.design)
        self.add_scores = sparse.csr_array(
            (
                rows.design[limit, row, column] * weights[row],
                (column * self.size + groups[row], limit * len(groups) + row),
            ),
            (rows.design.shape[2] * self.size, len(rows.design) * len(groups)),
        )

    def peaks(self, beta: Array, root: Array) -> Peaks:
        """Newton's method for each group, halving any step that goes down."""
        fixed, loadings = self.rows.predictors(beta), self.rows.effects @ root
        eye = np.eye(root.shape[1])

        def at(z: Array) -> tuple[Array, Array, Array]:
            shift = np.einsum("anr,nr->an", loadings, z[self.groups])
            llf, score, information = (t[..., 0] for t in self.rows.terms(fixed, shift[..., None]))
            if len(loadings) == 1:
                score, information = score.sum(axis=0)[None], information.sum((0, 1))[None, None]
            bend = np.einsum("anr,abn,bns->nrs", loadings, information, loadings)
            by_group = self.add_by_group @ bend.reshape(len(bend), -1)
            curvature = eye + by_group.reshape(-1, *eye.shape)
            slope = self.add_by_group @ np.einsum("anr,an->nr", loadings, score) - z
            return self.add_by_group @ llf - (z**2).sum(axis=1) / 2, slope, curvature

        z, reach = np.zeros((self.size, len(eye))), np.ones((self.size, 1))
        height, slope, curvature = at(z)
        for _ in range(100):
            step = reach * solve_definite(curvature, slope[..., None])[0][..., 0]
            if not np.abs(step).max() > 1e-7:
                break
            trial = at(z + step)
            better = trial[0] >= height - 1e-12 * np.abs(height)
            for old, new in zip((z, height, slope, curvature), (z + step, *trial), strict=True):
                old[better] = new[better]
            reach = np.where(better[:, None], 1, reach / 2)
        values, vectors = np.linalg.eigh(curvature)
        return Peaks(z, vectors / np.sqrt(np.maximum(values, 1))[:, None] @ vectors.mT)

    def evaluate(
        self, beta: Array, root: Array, peaks: Peaks, points: Array, log_weights: Array
    ) -> tuple[Array, Array, Array]:
        """The log-likelihood, its gradient and the observed information.

        Averaging over z given the data: gradient = E(score), and information =
        E(information) - Var(score), where the score and information are those for known z.
        """
        # A group's nodes (1, z) are its `move` times the standard nodes (1, x).
        standard = np.vstack([np.ones(points.shape[1]), points])
        move = np.zeros((self.size, len(standard), len(standard)))
        move[:, 0, 0], move[:, 1:, 0], move[:, 1:, 1:] = 1, peaks.mode, peaks.spread
        nodes, row_move = move.swapaxes(0, 1) @ standard, move[self.groups]
        shift = np.einsum("anr,nrt->ant", self.rows.effects @ root, row_move[:, 1:]) @ standard
        llf, row_score, row_information = self.rows.terms(self.rows.predictors(beta), shift)
        joint = self.add_by_group @ llf - (nodes[1:] ** 2).sum(axis=0) / 2 + log_weights
        top = joint.max(axis=1)
        posterior = np.exp(joint - top[:, None])
        area = posterior.sum(axis=1)
        posterior /= area[:, None]

        # Each parameter multiplies one column of the design and one entry of (1, z).
        effect, entry = np.tril_indices(len(root), m=root.shape[1])
        column = np.r_[np.arange(len(beta)), len(beta) + effect]
        entry = np.r_[np.zeros(len(beta), dtype=int), 1 + entry]
        score = self.add_scores @ row_score.reshape(-1, len(log_weights))
        score = score.reshape(-1, *posterior.shape)[column]
        score[len(beta) :] *= nodes[entry[len(beta) :]]
        mean_score = np.einsum("pgk,gk->pg", score, posterior)
        score = ((score - mean_score[..., None]) * np.sqrt(posterior)).reshape(len(column), -1)

        row_information *= self.weights[:, None] * posterior[self.groups]
        moments = row_information @ (standard[:, None] * standard).reshape(-1, len(log_weights)).T
        moments = moments.reshape(*moments.shape[:3], len(standard), -1).transpose(2, 0, 3, 1, 4)
        design = (
            self.rows.design.swapaxes(0, 1)[:, :, None, column] * row_move[:, None, entry].mT
        ).reshape(len(llf), -1, len(column))
        weighted = moments.reshape(len(llf), design.shape[1], -1) @ design
        information = design.reshape(-1, len(column)).T @ weighted.reshape(-1, len(column))
        total = top + np.log(area) + np.linalg.slogdet(peaks.spread)[1]
        return total.sum(), mean_score.sum(axis=1), information - score @ score.T


class GroupedLikelihood:
    """Time and memory are linear in the rows. `effects` is as for `Rows`."""

    def __init__(self, core: Estimation, effects: Array, groups: Array) -> None:
        self.n_fixed, self.n_effects = len(core.theta), effects.shape[2]
        order, sizes = np.argsort(groups, kind="stable"), np.bincount(groups)
        run = ((sizes.cumsum() - sizes) // _RUN)[groups[order]]
        self.runs: list[_Run] = []
        for rows in np.split(order, 1 + np.flatnonzero(np.diff(run))):
            own, from_zero = Rows(core, rows, effects[:, rows]), groups[rows] - groups[rows[0]]
            self.runs.append(_Run(own, from_zero, core.weights[rows]))

    def split(self, theta: Array, rank: int) -> tuple[Array, Array]:
        """The fixed parameters, and the root of a covariance of this rank."""
        root = np.zeros((self.n_effects, rank), dtype=theta.dtype)
        root[np.tril_indices(self.n_effects, m=rank)] = theta[self.n_fixed :]
        return theta[: self.n_fixed], root

    @np.errstate(all="ignore")
    def peaks(self, beta: Array, root: Array) -> list[Peaks]:
        return [run.peaks(beta, root) for run in self.runs]

    def _climb(self, start: Array, rank: int, n_nodes: int, moving: bool) -> Solution:
        points, weights = special.roots_hermitenorm(n_nodes)
        rule = product_rule(points, np.log(weights) + (points**2 - np.log(2 * np.pi)) / 2, rank)
        fixed = None if moving else self.peaks(*self.split(start, rank))
        budget = iter(range(_MOST_EVALUATIONS, 0, -1))  # an endless climb must end soon

        def objective(batch: Array, _: Array) -> tuple[Array, Array, Array]:
            beta, root = self.split(batch[0], rank)
            possible = self.runs[0].rows.allows(beta) and np.abs(root).max() <= _LARGEST_SD
            if not (possible and next(budget, 0)):
                return np.array([-np.inf]), np.zeros_like(batch), np.eye(len(start))[None]
            pairs = zip(self.runs, fixed or self.peaks(beta, root), strict=True)
            parts = [run.evaluate(beta, root, peaks, *rule) for run, peaks in pairs]
            llf, gradient, information = (
                np.sum(each, axis=0)[None] for each in zip(*parts, strict=True)
            )
            return llf, gradient, information

        return maximize(objective, start[None], tolerance=1e-2 if moving else 1e-5)

    @np.errstate(all="ignore")
    def maximise(self, beta: Array, root: Array) -> tuple[Solution, bool]:
        """The maximum from this start, and whether the estimates settled as the rule was refined.

        At first the nodes follow the estimates. Near the top they are held still within each
        rule, which makes the derivatives exact for the sum that is being maximised.
        """
        rank, cut = root.shape[1], self.n_fixed
        start, (first, finer) = np.r_[beta, root[np.tril_indices(len(root), m=rank)]], _RULES[rank]
        solution = self._climb(start, rank, first, moving=True)
        for n_nodes, settled in finer.items():
            # A rule that is too coarse can rise for ever though the true likelihood has a peak.
            if np.abs(solution.theta[0, cut:]).max() < 0.95 * _LARGEST_SD:
                start = solution.theta[0]
            solution = self._climb(start, rank, n_nodes, moving=False)
            change = np.abs(solution.theta[0] - start).max() / (1 + np.abs(start[cut:]).max())
            if solution.converged[0] and change < settled:
                return solution, True
        return solution, False
