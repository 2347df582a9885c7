"""Summaries of a fit on scales that need no logits: superiority and predictive power."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from ...inputs.checks import check_choice
from ..likelihood.links import Array
from ..likelihood.log_likelihood import Model
from ..likelihood.maximum import Estimation
from .inference import ModelEstimate


@dataclass(frozen=True, repr=False)
class Superiority(ModelEstimate):
    """A model's chance that one subject responds higher than another, a tie counting one half."""

    def conf_int(
        self, confidence_level: float = 0.95, method: str = "logit"
    ) -> tuple[float, float]:
        """Wald limits for the logit, transformed back; with ``"wald"``, for the chance itself."""
        check_choice("method", method, ("logit", "wald"))
        chance = self.estimate
        if method == "wald" or not 0 < chance < 1:
            return super().conf_int(confidence_level)
        margin = self._margin(confidence_level) / chance / (1 - chance)
        low, high = special.expit(special.logit(chance) + np.array([-margin, margin]))
        return float(low), float(high)


def mean_superiority(
    first: Model, second: Model, theta: Array, shares: Array
) -> tuple[float, Array]:
    """The mean of P(Y1 > Y2) + P(Y1 = Y2) / 2 over pairs of subjects, and its gradient."""
    p1, p2 = first.probabilities(theta), second.probabilities(theta)
    chance = shares @ (p1 * (p2.cumsum(axis=1) - p2 / 2)).sum(axis=1)
    around1, around2 = (shares[:, None] * (p[:, :-1] + p[:, 1:]) / 2 for p in (p1, p2))
    by_first = first.cumulative_gradient(theta, around2)
    return float(chance), second.cumulative_gradient(theta, around1) - by_first


def predictive_power(core: Estimation) -> pd.Series:
    """Agresti and Tarantola's measures of how well the covariates predict the response."""
    model, design, weights = core.model, core.model.design, core.weights
    totals = np.bincount(core.codes, weights)
    shares = totals / totals.sum()
    ridits = shares.cumsum() - shares / 2
    ranking = fitted = model.probabilities(core.theta) @ ridits
    one_predictor = not (design.nominal.size or design.scale.size)
    if one_predictor:
        ranking = core.theta[model.layout.common] @ design.matrix[design.common.rows]
        ranking = ranking + design.matrix[design.offset.rows].sum(axis=0)
    cov = np.cov(ridits[core.codes], fitted, aweights=weights, bias=True)
    measures = {
        "concordance": _concordance(core.codes, ranking, weights),
        "ridit_correlation": cov[0, 1] / np.sqrt(cov[0, 0] * cov[1, 1]) if cov[1, 1] > 1e-24 else 0,
        "mcfadden_r2": 1 - core.llf / (totals @ np.log(shares)),
    }
    if one_predictor and model.spec.family == "cumulative" and totals.sum() > 1:
        explained = weights @ ranking**2 / (totals.sum() - 1)  # the design is centred
        if np.isfinite(error := model.spec.link.distribution.var()):
            measures["latent_r2"] = explained / (explained + error)
    return pd.Series(measures, name="predictive power", dtype=float)


def _concordance(codes: Array, ranking: Array, weights: Array) -> float:
    """Among pairs with different responses, the share that `ranking` puts in the right order."""
    values, rank = np.unique(ranking.round(10), return_inverse=True)
    lower, right, pairs = np.zeros(len(values)), 0.0, 0.0
    for level in range(codes.max() + 1):
        here = np.bincount(rank[codes == level], weights[codes == level], len(values))
        right += here @ (lower.cumsum() - lower / 2)
        pairs += here.sum() * lower.sum()
        lower += here
    return right / pairs
