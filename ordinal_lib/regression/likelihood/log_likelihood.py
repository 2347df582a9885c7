"""A family joined to a design: probabilities and likelihood as functions of the parameters.

`theta` is one parameter vector (P,) or a batch (B, P), and results gain the same leading axis.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

import numpy as np

from ...inputs.design import Design
from .families import ScaledCumulative, at_level, make_family, padded
from .links import Array
from .parameters import Layout, Specification
from .solver import Objective, solve_definite

_CACHE = 100_000  # numbers in the largest temporary array


def of_rows(values: Array, rows: Array) -> Array:
    """The replicates `rows` of an array whose first axis is the batch, or 1 if shared."""
    return values if len(values) in (1, len(rows)) else values[rows]


class Model:
    """Any family with any terms. The cost per subject grows with the square of J."""

    def __init__(self, spec: Specification, n_levels: int, design: Design) -> None:
        self.spec, self.n_levels, self.design = spec, n_levels, design
        self.layout = Layout(spec, n_levels, design)
        self.family = make_family(spec.family, spec.link, n_levels, design.scale.size > 0)

    def on(self, design: Design) -> Model:
        """The same model for other subjects."""
        return type(self)(self.spec, self.n_levels, design)

    def predictors(self, theta: Array, subjects: slice = slice(None)) -> Array:
        """The linear predictors, of shape (batch, predictors, n)."""
        return self.layout.coefficients(np.atleast_2d(theta)) @ self.design.matrix[:, subjects]

    @np.errstate(all="ignore")
    def probabilities(self, theta: Array) -> Array:
        """P(Y_i = j), of shape (..., n, J)."""
        return _like(theta, self.family.probabilities(self.predictors(theta)).mT)

    @np.errstate(all="ignore")
    def cumulative(self, theta: Array) -> Array:
        """P(Y_i <= j), of shape (..., n, J - 1)."""
        return _like(theta, self.family.cumulative(self.predictors(theta)).mT)

    def crosses(self, theta: Array) -> Array:
        """Which subjects' cumulative curves are out of order, as separate slopes allow."""
        if self.spec.family != "cumulative" or not self.design.nominal.size:
            return np.zeros(self.design.matrix.shape[1], dtype=bool)
        return np.diff(self.predictors(theta)[0, : self.n_levels - 1].T).min(axis=1, initial=0) < 0

    @np.errstate(all="ignore")
    def latent_limits(self, theta: Array, codes: Array) -> tuple[Array, Array]:
        """For a cumulative model, the limits (..., n) between which each latent error lies."""
        eta = self.predictors(theta)
        if isinstance(self.family, ScaledCumulative):
            eta = self.family.standardised(eta)[0]
        return _around(theta, padded(eta, -np.inf, np.inf), codes)

    @np.errstate(all="ignore")
    def probability_limits(self, theta: Array, codes: Array) -> tuple[Array, Array]:
        """P(Y_i < y_i) and P(Y_i <= y_i), each of shape (..., n)."""
        if self.spec.family == "cumulative":
            lower, upper = self.latent_limits(theta, codes)
            return self.spec.link.cdf(lower), self.spec.link.cdf(upper)
        return _around(theta, padded(self.family.cumulative(self.predictors(theta)), 0, 1), codes)

    @np.errstate(all="ignore")
    def cumulative_gradient(self, theta: Array, c: Array) -> Array:
        """The gradient (..., P) at one theta of the sum of c_ij P(Y_i <= j); c is (..., n, J-1)."""
        stacked = c.reshape(-1, *c.shape[-2:]).mT
        total = sum(
            self.family.cumulative_gradient(self.predictors(theta, part), stacked[..., part])
            @ self.design.matrix[:, part].T
            for part in self.parts(len(stacked) * self.n_levels)
        )
        return self._chain(theta, np.asarray(total)).reshape(*c.shape[:-2], -1)

    def _chain(self, theta: Array, by_coefficient: Array) -> Array:
        """Turn gradients in C, of shape (any, predictors, covariates), into gradients in theta."""
        return by_coefficient.reshape(len(by_coefficient), -1) @ self.layout.jacobian(theta).T

    @np.errstate(all="ignore")
    def subject_terms(self, theta: Array, codes: Array) -> tuple[Array, Array]:
        """At one theta, each log-likelihood (n,) and its derivatives (predictors, n) in eta."""
        parts = [
            self.family.terms(self.predictors(theta, part), codes[None, part])[:2]
            for part in self.parts(self.n_levels**2)
        ]
        llf, gradient = (np.concatenate(each, axis=-1)[0] for each in zip(*parts, strict=True))
        return llf, gradient

    def scores(self, theta: Array, codes: Array) -> Array:
        """At one theta, the gradient (n, P) of each subject's unweighted log-likelihood."""
        gradient = self.subject_terms(theta, codes)[1]
        jacobian = self.layout.jacobian(theta).reshape(self.layout.size, len(gradient), -1)
        u = self.design.matrix
        return np.sum([(u * d).T @ jacobian[:, k].T for k, d in enumerate(gradient)], axis=0)

    def parts(self, numbers_each: int) -> Iterator[slice]:
        """Runs of subjects small enough to keep the work in the processor's cache."""
        length = max(_CACHE // numbers_each, 64)
        return (slice(i, i + length) for i in range(0, self.design.matrix.shape[1], length))

    def start(self, totals: Array) -> Array:
        """The fit without covariates, from the total weight (batch, J) of each level."""
        shares = totals / totals.sum(axis=1, keepdims=True)
        return self.layout.start(self.family.null_predictors(shares))

    def solve(self, information: Array, right: Array) -> tuple[Array, Array]:
        return solve_definite(information, right)

    def objective(self, codes: Array, weights: Array | None) -> Objective:
        """The log-likelihood for the solver. Codes and weights are (batch or 1, n)."""
        case_weights = np.ones((1, codes.shape[1])) if weights is None else weights
        return lambda theta, rows: self._derivatives(
            theta, of_rows(codes, rows), of_rows(case_weights, rows)
        )

    def _derivatives(
        self, theta: Array, codes: Array, weights: Array
    ) -> tuple[Array, Array, Array]:
        """The chain rule, from the coefficient matrix C to theta."""
        layout, size = self.layout, len(theta)
        llf, gradient, information = self.in_coefficients(
            layout.coefficients(theta), codes, weights
        )
        jacobian = layout.jacobian(theta if layout.has_free_scores else theta[0])
        information = jacobian @ information @ jacobian.mT
        if layout.has_free_scores:  # C is a product of scores and slopes, so it has curvature
            curvature = layout.score_basis.T @ gradient[:, :, self.design.common.rows]
            information[:, layout.scores, layout.common] -= curvature
            information[:, layout.common, layout.scores] -= curvature.mT
        return llf, (jacobian @ gradient.reshape(size, -1, 1))[..., 0], information

    def in_coefficients(
        self, coefficients: Array, codes: Array, weights: Array
    ) -> tuple[Array, Array, Array]:
        """The log-likelihood, its gradient in C, and the information in the flattened C."""
        size, k, m = coefficients.shape
        llf, gradient = np.zeros(size), np.zeros((size, k, m))
        # The information is symmetric in the predictors and in the covariates, so sum a quarter.
        (first, second), pairs = np.triu_indices(k), np.triu_indices(m)
        sums = np.zeros((size, len(first), len(pairs[0])))
        few_covariates = m <= size * k * k
        for part in self.parts(size * k * k + m * min(m, size * k * k) // 4):
            u, w = self.design.matrix[:, part], weights[:, part]
            each_llf, d_eta, info_eta = self.family.terms(coefficients @ u, codes[:, part])
            llf += (each_llf * w).sum(axis=1)
            gradient += (d_eta * w[:, None]) @ u.T
            info_eta = info_eta[:, first, second] * w[:, None]
            if few_covariates:
                sums += info_eta @ np.concatenate([u[i] * u[i:] for i in range(m)]).T
            else:
                sums += (info_eta[:, :, None] * u @ u.T)[..., *pairs]
        information = sums[:, _pair_numbers(k)[:, None, :, None], _pair_numbers(m)[:, None]]
        return llf, gradient, information.reshape(size, k * m, k * m)

    @np.errstate(all="ignore")
    def expected_information(self, theta: Array, weights: Array) -> Array:
        """The observed information averaged over the responses that the model predicts."""
        total = np.zeros((self.layout.size, self.layout.size))
        for part in self.parts(max(self.n_levels // 50, 1)):
            model = self.on(self.design.of_subjects(part))
            for level, chance in enumerate(model.probabilities(theta).T):
                possible = chance > 1e-200
                if possible.any():
                    objective = model.on(model.design.of_subjects(possible)).objective(
                        np.full((1, possible.sum()), level),
                        (weights[part] * chance)[None, possible],
                    )
                    total += objective(theta[None], np.arange(1))[2][0]
        return total


@cache
def _pair_numbers(size: int) -> Array:
    """For each entry of a symmetric matrix, its place in the list of the upper triangle."""
    numbers, (rows, columns) = np.empty((size, size), int), np.triu_indices(size)
    numbers[rows, columns] = numbers[columns, rows] = np.arange(len(rows))
    return numbers


def _like(theta: Array, batch: Array) -> Array:
    return batch[0] if theta.ndim == 1 else batch


def _around(theta: Array, limits: Array, codes: Array) -> tuple[Array, Array]:
    stacked = np.atleast_2d(codes)
    lower, upper = at_level(limits, stacked), at_level(limits, stacked + 1)
    return (lower[0], upper[0]) if theta.ndim == codes.ndim == 1 else (lower, upper)
