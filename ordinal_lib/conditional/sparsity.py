"""Whether the data are too thin for a normal approximation, or for a bootstrap of subjects."""

from collections.abc import Hashable, Sequence

import numpy as np

from ..regression.likelihood.links import Array
from ..regression.likelihood.maximum import Estimation

# In simulations, a test at the 5% level rejects about 10% of true hypotheses at these limits.
FEWEST_EFFECTIVE = 10
FEWEST_EFFECTIVE_FOR_RHO = 15  # the latent scale has longer tails
FEWEST_PER_SLOPE_FOR_RHO = 8  # many covariates did no harm to the statistics based on ranks
_MOST_PROBABILITIES = 20_000  # beyond this, evenly spaced rows stand for the rest


def why_too_thin(
    names: Sequence[Hashable], fits: Sequence[Estimation], rho: bool = False
) -> str | None:
    """The start of a warning, if large-sample inference on some pair is not to be trusted."""
    first, second = np.triu_indices(len(fits), 1)
    effective, n = effective_subjects(fits)[first, second], fits[0].weights.sum()
    if thin := int(np.sum(effective < (FEWEST_EFFECTIVE_FOR_RHO if rho else FEWEST_EFFECTIVE))):
        worst = np.nanargmin(effective)
        others = f" (the worst of {thin} such pairs)" if thin > 1 else ""
        return (
            f"{names[first[worst]]!r} and {names[second[worst]]!r} have rare levels or few "
            f"subjects{others}: a test of independence rests in effect on "
            f"{max(int(effective[worst]), 1)} of the {n:,.10g} subjects"
        )
    for name, fit in zip(names, fits, strict=True):
        slopes = len(fit.theta) - (fit.model.n_levels - 1)
        if rho and n < FEWEST_PER_SLOPE_FOR_RHO * slopes:
            return f"The model of {name!r} has {slopes} slopes for only {n:,.10g} subjects"
    return None


def effective_subjects(fits: Sequence[Estimation]) -> Array:
    """For each pair of fits, how many subjects in effect carry the evidence of association.

    The statistics are close to means of the products rs of two residuals. If every product had
    the same size, all n subjects would count. In general the number is n over the products'
    kurtosis, here taken under independence. For two rare binary responses it is about the count
    expected in their joint cell, as in the rule of thumb for the chi-squared test.
    """
    weights = fits[0].weights
    levels = max(fit.model.n_levels for fit in fits)
    rows = slice(None, None, 1 + len(weights) * levels // _MOST_PROBABILITIES)
    shares = weights[rows] / weights[rows].sum()
    squares, fourths = np.stack([_residual_moments(fit, rows) for fit in fits], axis=1)
    kurtosis = (fourths * shares) @ fourths.T / ((squares * shares) @ squares.T) ** 2
    return weights.sum() / kurtosis


def _residual_moments(fit: Estimation, rows: slice) -> Array:
    """The mean square and the mean fourth power of the residual that each subject might have."""
    chances = fit.model.on(fit.model.design.of_subjects(rows)).probabilities(fit.theta)
    squares = (2 * chances.cumsum(axis=1) - chances - 1) ** 2
    return np.array([np.vecdot(chances, squares), np.vecdot(chances, squares**2)])
