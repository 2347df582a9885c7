"""Ordered categorical data: tables, regression models and conditional association."""

from importlib import import_module
from types import ModuleType

from ._moved import keep_old_paths as _keep_old_paths
from .catalogue import datasets, load
from .conditional.li_shepherd.conditional_test import ConditionalTest, cobot
from .conditional.partial.association import partial_association
from .conditional.partial.polychoric import partial_polychoric
from .conditional.partial.result import PartialAssociation
from .course.answers import answer
from .course.exercises import Exercise, exercise
from .files.reading import read
from .inputs.checks import OrdinalWarning
from .ledger.checking import check
from .ledger.entries import published_numbers
from .notebook_setup import setup_notebook
from .regression.clustered.gee import GEEFit, gee
from .regression.clustered.intercept_model import RandomInterceptFit, random_intercept
from .regression.clustered.mixed_model import MixedFit, mixed
from .regression.fit.inference import lr_test
from .regression.fit.ordinal_fit import OrdinalFit
from .regression.fit.proportional_odds import proportional_odds_test
from .regression.marginal import MarginalFit, marginal
from .regression.mean_response import MeanResponseFit, mean_response
from .regression.models import adjacent, continuation, cumulative, multinomial, stereotype
from .regression.posterior import Posterior, posterior
from .results import Estimate, HypothesisTest
from .studies.runner import simulate
from .studies.simulation import Simulation
from .studies.stored import load_simulation
from .studies.study import Study
from .tables.bounded import BoundedEstimate
from .tables.counting import crosstab
from .tables.independence import IndependenceTest, independence_test
from .tables.latent import Polychoric, polychoric
from .tables.measures import PairMeasure, gamma, kendall_tau, somers_d, spearman, superiority
from .tables.models.association import association
from .tables.models.canonical import Correspondence, correspondence
from .tables.models.constrained import ConstrainedFit, constrained_fit
from .tables.models.matched import kappa, marginal_homogeneity_test
from .tables.models.square import symmetry
from .tables.models.table_fit import TableFit
from .tables.odds import (
    CommonOddsRatio,
    OddsRatios,
    common_odds_ratio,
    generalized_odds_ratio,
    odds_ratios,
)
from .tables.order_restricted import OrderTest, order_test
from .tables.planning import power, sample_size
from .tables.scores import MeanRidits, mean_ridits, midranks, ridits
from .tables.stratified import StratifiedTest, cmh_test
from .tables.superiority_intervals import Superiority
from .tables.trend import JonckheereTest, TrendTest, jonckheere_test, mean_score_test, trend_test

# In the order of the book, which the reference follows.
__all__ = [
    "datasets",
    "load",
    "read",
    "crosstab",
    "ridits",
    "midranks",
    "mean_ridits",
    "superiority",
    "odds_ratios",
    "generalized_odds_ratio",
    "gamma",
    "kendall_tau",
    "somers_d",
    "spearman",
    "polychoric",
    "independence_test",
    "trend_test",
    "mean_score_test",
    "jonckheere_test",
    "order_test",
    "cmh_test",
    "common_odds_ratio",
    "association",
    "correspondence",
    "symmetry",
    "marginal_homogeneity_test",
    "kappa",
    "constrained_fit",
    "cumulative",
    "adjacent",
    "continuation",
    "stereotype",
    "multinomial",
    "mean_response",
    "random_intercept",
    "mixed",
    "marginal",
    "gee",
    "lr_test",
    "proportional_odds_test",
    "posterior",
    "cobot",
    "partial_association",
    "partial_polychoric",
    "sample_size",
    "power",
    "simulate",
    "load_simulation",
    "check",
    "published_numbers",
    "setup_notebook",
    "exercise",
    "answer",
    "BoundedEstimate",
    "CommonOddsRatio",
    "ConditionalTest",
    "ConstrainedFit",
    "Correspondence",
    "Estimate",
    "Exercise",
    "GEEFit",
    "HypothesisTest",
    "IndependenceTest",
    "JonckheereTest",
    "MarginalFit",
    "MeanResponseFit",
    "MeanRidits",
    "MixedFit",
    "OddsRatios",
    "OrderTest",
    "OrdinalFit",
    "OrdinalWarning",
    "PairMeasure",
    "PartialAssociation",
    "Polychoric",
    "Posterior",
    "RandomInterceptFit",
    "Simulation",
    "StratifiedTest",
    "Study",
    "Superiority",
    "TableFit",
    "TrendTest",
]

_keep_old_paths()


def __getattr__(name: str) -> ModuleType:
    # matplotlib is slow to import, so ol.plots loads on first use.
    if name == "plots":
        return import_module(".plots", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
