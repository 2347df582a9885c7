"""Observed against fitted counts, for grouped data."""

import numpy as np
from scipy import special

from ...inputs.checks import check_choice, warn
from ...results import HypothesisTest, chi_squared_test
from ...tables.models.table_fit import deviance_doubts
from ..likelihood.links import Array
from ..likelihood.log_likelihood import Model
from ..likelihood.maximum import Estimation
from .diagnosis import covariate_patterns
from .prediction import probability_intervals


def _cells(core: Estimation) -> tuple[Model, Array, Array, Array]:
    """The model for each covariate pattern, a row that has it, and observed and fitted counts."""
    model, (first, pattern) = core.model, covariate_patterns(core)
    if len(first) * (model.n_levels - 1) <= len(core.theta):
        raise ValueError(
            "The model is saturated: it has a parameter for every free probability, fits the "
            "counts exactly and leaves nothing to test. Test a simpler model."
        )
    observed = np.zeros((len(first), model.n_levels))
    np.add.at(observed, (pattern, core.codes), core.weights)
    model = model.on(model.design.of_subjects(first))
    expected = observed.sum(axis=1, keepdims=True) * model.probabilities(core.theta)
    return model, first, observed, np.maximum(expected, 1e-300)


def cell_residuals(core: Estimation, kind: str) -> tuple[Array, Array]:
    """A row with each covariate pattern, and that pattern's residual at each level."""
    check_choice("kind", kind, ("adjusted", "pearson", "raw"))
    model, first, observed, expected = _cells(core)
    variance = expected if kind == "pearson" else np.ones_like(expected)
    if kind == "adjusted":  # the variance of a count, less that of its fitted value
        sizes = observed.sum(axis=1, keepdims=True)
        cov = core.invert(model.expected_information(core.theta, sizes[:, 0]))
        se = probability_intervals(model, core.theta, cov, 0)[1]
        variance = expected * (1 - expected / sizes) - (sizes * se) ** 2
        variance[variance < 1e-8 * expected] = np.nan
    return first, (observed - expected) / np.sqrt(variance)


def grouped_fit(core: Estimation, statistic: str) -> HypothesisTest:
    """Compare observed and fitted counts in the table of covariate patterns by levels."""
    check_choice("statistic", statistic, ("pearson", "lr"))
    model, first, observed, expected = _cells(core)
    df = len(first) * (model.n_levels - 1) - len(core.theta)
    if (expected < 1).mean() > 0.5:
        warn(
            f"{(expected < 1).mean():.0%} of the fitted counts are below 1, so the p-value means "
            "little. This test is for grouped data; use ol.lr_test against a larger model."
        )
    if statistic == "lr":
        deviance = 2 * special.rel_entr(observed, expected).sum()
        for doubt in deviance_doubts(deviance, df, expected, df / expected.size):
            warn(doubt)
        return chi_squared_test("Goodness of fit: deviance", deviance, df)
    pearson = ((observed - expected) ** 2 / expected).sum()
    return chi_squared_test("Goodness of fit: Pearson", pearson, df)
