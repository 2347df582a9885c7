"""The likelihood of each row of data, for many values of its group's effects at once."""

from __future__ import annotations

import numpy as np

from ..likelihood.links import Array, Logit
from ..likelihood.maximum import Estimation


class Rows:
    """Some rows' linear predictors, which run along the first axis of every array.

    A cumulative model needs only two for a row: the limits between which its latent error lies.
    `effects` (predictors, or 1 if they move together, rows, effects) is their slope in each effect.
    """

    def __init__(self, core: Estimation, rows: Array, effects: Array) -> None:
        model, codes = core.model, core.codes[rows]
        self.model, self.codes, self.effects = model, codes, effects
        self.cumulative, cuts = model.spec.family == "cumulative", model.n_levels - 1
        u = model.design.matrix[:, rows]
        if self.cumulative:
            cut = np.array([codes - 1, codes])
            self.ends = np.where(cut < 0, -np.inf, np.where(cut == cuts, np.inf, 0))
            fixed = np.dstack([cut[..., None] == np.arange(cuts), np.array([-u[1:].T] * 2)])
        else:
            self.ends = np.zeros(1)
            fixed = u.T @ model.layout.jacobian(core.theta).T.reshape(cuts, len(u), -1)
        self.design = np.dstack([fixed, effects + np.zeros((len(fixed), 1, 1))])

    def allows(self, beta: Array) -> bool:
        return not (self.cumulative and (np.diff(beta[: self.model.n_levels - 1]) <= 0).any())

    def predictors(self, beta: Array) -> Array:
        """The predictors (predictors, rows) where every effect is 0."""
        return self.ends + self.design[..., : len(beta)] @ beta

    def terms(self, fixed: Array, shift: Array) -> tuple[Array, Array, Array]:
        """The log-likelihood (rows, nodes), with its gradient and information in the predictors."""
        eta = fixed[..., None] + shift
        if not self.cumulative:
            codes = self.codes.repeat(eta.shape[2])[None]
            flat = self.model.family.terms(eta.reshape(1, len(eta), -1), codes)
            llf, score, information = (t.reshape(*t.shape[1:-1], *eta.shape[1:]) for t in flat)
            return llf, score, information
        if isinstance(self.model.spec.link, Logit):
            return _logit_terms(eta, (fixed[1] - fixed[0])[:, None])
        own = self.model.spec.link.interval_terms(*eta)
        slopes = np.clip(np.nan_to_num(own[1:]), -1e100, 1e100)  # far tails can overflow
        return own.log_probability, slopes[:2], slopes[[[2, 4], [4, 3]],]


def _logit_terms(limits: Array, gap: Array) -> tuple[Array, Array, Array]:
    """From F(u) - F(l) = {1 - F(l)} F(u) {1 - exp(l - u)}, whose last factor no effect moves."""
    limits[1] *= -1
    inside = np.reciprocal(np.add(np.exp(limits, out=limits), 1, out=limits), out=limits)
    ratio, information = 1 / np.expm1(gap), np.empty((2, *limits.shape))
    llf, score = np.log(inside[0] * inside[1]) - np.log1p(ratio), 1 - inside
    information[0, 1] = information[1, 0] = cross = -ratio * (1 + ratio)
    for k in range(2):
        np.subtract(inside[k] * score[k], cross, out=information[k, k])
    score += ratio
    score[0] *= -1
    return llf, score, information
