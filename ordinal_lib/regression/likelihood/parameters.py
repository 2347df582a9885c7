"""How a parameter vector fills the matrix of coefficients, and how it is reported.

Every model has linear predictors eta = C(theta) @ u, where u is a subject's column of the
standardised design: a one, then the common, nominal and scale covariates, and any offset. The
solver works on theta, whose entries are of order 1 whatever the covariates' units; users see
`reported(theta)`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from ...inputs.design import Design
from .links import LINKS, Array, Link


@dataclass(frozen=True)
class Specification:
    """Everything about a model but its data."""

    family: str = "cumulative"
    link: Link = LINKS["logit"]
    equidistant: bool = False
    linear_slopes: bool = False
    ordered: bool = False
    # Stereotype scores of levels 2 to J are score_offset + score_basis @ (free parameters).
    score_offset: Array | None = None
    score_basis: Array | None = None

    @property
    def baseline(self) -> bool:
        """Whether each level is compared with the first, rather than cut from the next."""
        return self.family in ("stereotype", "multinomial")


def directional(function: Callable[[Array], Array], theta: Array, directions: Array) -> Array:
    """Derivatives of a smooth function along each row of `directions`.

    An imaginary step involves no subtraction, so the result is exact to rounding error.
    """
    return function(theta[..., None, :] + 1e-60j * directions).imag * 1e60


class Layout:
    """The blocks of theta: thresholds, common slopes, nominal slopes, log scale, scores."""

    def __init__(self, spec: Specification, n_levels: int, design: Design) -> None:
        self.spec, self.design = spec, design
        self.cuts = cuts = n_levels - 1
        line = np.vander(np.linspace(-1, 1, cuts), 2) if cuts > 2 else None
        self.threshold_basis = line if spec.equidistant else None
        self.slope_basis = line if spec.linear_slopes else None
        self.sign = 1.0 if spec.baseline else -1.0
        self.score_offset, self.score_basis = np.full(cuts, self.sign), np.zeros((cuts, 0))
        if spec.score_offset is not None and spec.score_basis is not None:
            self.score_offset, self.score_basis = spec.score_offset, spec.score_basis
        elif spec.family == "stereotype":
            self.score_offset, self.score_basis = np.eye(cuts)[-1], np.eye(cuts)[:, :-1]
        self.slopes_each = cuts if self.slope_basis is None else 2
        sizes = [
            cuts if self.threshold_basis is None else 2,
            design.common.size,
            design.nominal.size * self.slopes_each,
            design.scale.size,
            self.score_basis.shape[1],
        ]
        blocks = [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]
        self.thresholds, self.common, self.nominal, self.scale, self.scores = blocks
        self.size = sum(sizes)
        self.has_free_scores = sizes[-1] > 0

    def loadings(self, theta: Array) -> Array:
        """What multiplies x'beta in each predictor: -1, or the stereotype model's scores."""
        return self.score_offset + theta[..., self.scores] @ self.score_basis.T

    def _intercepts(self, theta: Array) -> Array:
        free = theta[..., self.thresholds]
        return free if self.threshold_basis is None else free @ self.threshold_basis.T

    def _nominal_slopes(self, theta: Array) -> Array:
        shape = (*theta.shape[:-1], self.design.nominal.size, self.slopes_each)
        free = theta[..., self.nominal].reshape(shape)
        return free if self.slope_basis is None else free @ self.slope_basis.T

    def coefficients(self, theta: Array) -> Array:
        """C(theta), with a row for each linear predictor and a column for each covariate."""
        design, cuts = self.design, self.cuts
        rows = cuts + (design.scale.size > 0)
        matrix = np.zeros((*theta.shape[:-1], rows, len(design.matrix)), dtype=theta.dtype)
        matrix[..., :cuts, 0] = self._intercepts(theta)
        matrix[..., :cuts, design.common.rows] = (
            self.loadings(theta)[..., None] * theta[..., None, self.common]
        )
        matrix[..., :cuts, design.nominal.rows] = self.sign * self._nominal_slopes(theta).mT
        matrix[..., -1, design.scale.rows] = theta[..., self.scale]
        if design.offset.size:
            matrix[..., :cuts, design.offset.rows] = self.loadings(theta)[..., None]
        return matrix

    def jacobian(self, theta: Array) -> Array:
        """The derivative of the flattened C(theta), of shape (..., P, entries of C)."""
        derivative = directional(self.coefficients, theta, np.eye(self.size))
        return derivative.reshape(*derivative.shape[:-2], -1)

    def reported(self, theta: Array) -> Array:
        """Thresholds, slopes, scale effects and inner scores, for the covariates as given."""
        design = self.design
        common = theta[..., self.common] @ design.common.whitener
        nominal = design.nominal.whitener.T @ self._nominal_slopes(theta)
        scale = theta[..., self.scale] @ design.scale.whitener
        loadings = self.loadings(theta)
        at_centre = common @ design.common.centre + design.offset.centre.sum()
        thresholds = self._intercepts(theta) - loadings * at_centre[..., None]
        if design.nominal.size:
            thresholds = thresholds - self.sign * design.nominal.centre @ nominal
        nominal = nominal.reshape(*theta.shape[:-1], design.nominal.size * self.cuts)
        location = np.concatenate([thresholds, common, nominal], axis=-1)
        if design.scale.size:
            location = location * np.exp(scale @ design.scale.centre)[..., None]
        scores = loadings[..., : self.cuts - 1 if self.has_free_scores else 0]
        return np.concatenate([location, scale, scores], axis=-1)

    def start(self, predictors: Array) -> Array:
        """Parameters (batch, P) with these intercepts, no effects and evenly spaced scores."""
        theta = np.zeros((len(predictors), self.size))
        if self.threshold_basis is not None:
            predictors = predictors @ np.linalg.pinv(self.threshold_basis).T
        theta[:, self.thresholds] = predictors
        if self.design.offset.size:  # start with the slopes that best cancel the offset
            u = self.design.matrix
            cancel = np.linalg.lstsq(u[self.design.common.rows].T, -u[self.design.offset.rows][0])
            theta[:, self.common] = cancel[0]
        if self.has_free_scores:
            even = np.arange(1, self.cuts + 1) / self.cuts
            theta[:, self.scores] = np.linalg.pinv(self.score_basis) @ (even - self.score_offset)
        return theta
