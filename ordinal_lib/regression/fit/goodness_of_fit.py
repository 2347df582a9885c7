"""Observed against fitted counts, for grouped data."""

import numpy as np
from scipy import special

from ...inputs.checks import check_choice, warn
from ...results import HypothesisTest, chi_squared_test
from ..likelihood.maximum import Estimation
from .diagnosis import covariate_patterns


def grouped_fit(core: Estimation, statistic: str) -> HypothesisTest:
    """Compare observed and fitted counts in the table of covariate patterns by levels."""
    check_choice("statistic", statistic, ("pearson", "lr"))
    model, (first, pattern) = core.model, covariate_patterns(core)
    df = len(first) * (model.n_levels - 1) - len(core.theta)
    if df <= 0:
        raise ValueError(
            "The model is saturated: it has a parameter for every free probability, fits the "
            "counts exactly and leaves nothing to test. Test a simpler model."
        )
    observed = np.zeros((len(first), model.n_levels))
    np.add.at(observed, (pattern, core.codes), core.weights)
    chances = model.on(model.design.of_subjects(first)).probabilities(core.theta)
    expected = np.maximum(observed.sum(axis=1, keepdims=True) * chances, 1e-300)
    if (expected < 1).mean() > 0.5:
        warn(
            f"{(expected < 1).mean():.0%} of the fitted counts are below 1, so the p-value means "
            "little. This test is for grouped data; use ol.lr_test against a larger model."
        )
    if statistic == "lr":
        deviance = 2 * special.rel_entr(observed, expected).sum()
        return chi_squared_test("Goodness of fit: deviance", deviance, df)
    pearson = ((observed - expected) ** 2 / expected).sum()
    return chi_squared_test("Goodness of fit: Pearson", pearson, df)
