"""Plots of ordinal data and of results. Each takes and returns an Axes where it can."""

from .association import association_scores
from .li_shepherd import residual_pairs
from .partial import (
    partial_heatmap,
    partial_regression,
    partial_regression_matrix,
    pp_surface,
    significance_grid,
)
from .regression import (
    empirical_logits,
    latent_variable,
    predicted_probabilities,
    residuals_against,
    surrogate_qq,
)
from .sliders import slider
from .tables import (
    cell_residuals,
    cumulative_distributions,
    diverging_bars,
    odds_ratio_grid,
    ridit_intervals,
)

__all__ = [
    "diverging_bars",
    "cumulative_distributions",
    "ridit_intervals",
    "odds_ratio_grid",
    "cell_residuals",
    "association_scores",
    "predicted_probabilities",
    "latent_variable",
    "empirical_logits",
    "surrogate_qq",
    "residuals_against",
    "residual_pairs",
    "partial_regression",
    "partial_regression_matrix",
    "pp_surface",
    "partial_heatmap",
    "significance_grid",
    "slider",
]
