"""Residuals for a response that has an order but no scale."""

from __future__ import annotations

import numpy as np

from ..likelihood.links import Array
from ..likelihood.maximum import Estimation

KINDS = ("probability", "surrogate", "generalized", "deviance")


@np.errstate(all="ignore")
def residuals(core: Estimation, kind: str, rng: np.random.Generator) -> Array:
    """One residual for each row used."""
    model, theta, codes = core.model, core.theta, core.codes
    below, up_to = model.probability_limits(theta, codes)
    if kind == "probability":
        return below + up_to - 1
    if kind == "surrogate":
        share = rng.uniform(size=len(codes))
        if model.spec.family == "cumulative":
            return _latent_draws(core, share)
        return below + share * (up_to - below) - 0.5
    if model.spec.family == "cumulative" and not model.design.scale.size:
        own = model.spec.link.interval_terms(*model.latent_limits(theta, codes))
        llf, d_shift = own.log_probability, -own.d_lower - own.d_upper
    else:
        llf, d_eta = model.subject_terms(theta, codes)
        loadings = model.layout.loadings(theta)
        if model.spec.family == "multinomial":  # no single x'beta, so use the adjacent model's
            loadings = np.arange(1, model.n_levels)
        d_shift = loadings @ d_eta[: model.n_levels - 1]
    if kind == "generalized":
        return d_shift
    return np.where(below + up_to < 1, -1, 1) * np.sqrt(np.abs(2 * llf))


def _latent_draws(core: Estimation, share: Array) -> Array:
    """Draws of the latent error given the level observed, less the error's mean."""
    link = core.model.spec.link
    lower, upper = core.model.latent_limits(core.theta, core.codes)
    mass = link.interval(lower, upper)
    from_left = link.cdf(lower) + share * mass
    draws = np.where(
        from_left < 0.5, link.ppf(from_left), link.isf(link.sf(upper) + (1 - share) * mass)
    )
    # Where the interval's probability underflows, nearly all of it lies at the inner limit.
    draws = np.where(np.isfinite(draws), draws, np.where(from_left < 0.5, upper, lower))
    return np.clip(draws, lower, upper) - link.centre
