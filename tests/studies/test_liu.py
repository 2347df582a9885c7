import numpy as np
import pandas as pd
import pytest
from scipy import special

import ordinal_lib as ol
from ordinal_lib.conditional.partial.measures import Surrogates
from ordinal_lib.conditional.partial.result import bootstrap_pvalues
from ordinal_lib.regression.models import fit_arrays
from ordinal_lib.studies import liu
from ordinal_lib.studies.liu_inference import bootstrap, coarse_tau


def example_fits(n, link="probit"):
    x, levels = liu.correlated_levels(np.random.default_rng(0).normal(size=(3, n)), link)
    return [fit_arrays(y, x, link=link) for y in levels]


@pytest.mark.parametrize("link", ["probit", "cloglog"])
def test_the_coarse_tau_of_the_resamples_is_good_to_three_decimals(link):
    fits = example_fits(500, link)
    x, y = Surrogates.of([fit._core for fit in fits]).ends
    fine = ol.partial_association(dict(enumerate(fits))).estimate.iloc[0, 1]
    assert coarse_tau(x[:, None], y[:, None], np.ones((1, 500))) == pytest.approx(fine, abs=1e-3)


@pytest.mark.parametrize("draws", [0, 10])
def test_the_studies_bootstrap_agrees_with_the_analytic_result(draws):
    fits = example_fits(300)
    values = bootstrap([fit._core for fit in fits], 150, draws, np.random.default_rng(1))
    for column, measure in zip(values.T, ["rho", "tau"], strict=True):
        row = ol.partial_association(dict(enumerate(fits)), measure).summary().iloc[0]
        assert column.mean() == pytest.approx(row["estimate"], abs=0.012)
        assert column.std() == pytest.approx(row["se"], rel=0.25)


def test_stopping_early_never_changes_a_decision():
    decisions = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        x, *levels = liu.shifted_levels(rng, "logit", 300, liu.EFFECTS["linear"])
        fits = [fit_arrays(y, x) for y in levels]
        full = bootstrap([fit._core for fit in fits], 199, 0, np.random.default_rng(0))
        early = liu._rejects(fits, 0, 0.05, 199, 0, np.random.default_rng(0))
        assert list(early) == list(bootstrap_pvalues(full, 0) <= 0.05)
        decisions.extend(early)
    assert set(decisions) == {True, False}


def test_population_values_round_to_the_papers_table_2():
    assert liu.population_values("probit") == pytest.approx([0.48, 0.34], abs=0.006)
    assert liu.population_values("cloglog") == pytest.approx([0.44, 0.34], abs=0.006)


def test_the_shifted_design_has_the_papers_coefficients():
    effect = liu.SIZED_EFFECTS["non-negligible monotonic"]
    x, first, second = liu.shifted_levels(np.random.default_rng(0), "cloglog", 50_000, effect)
    data = pd.DataFrame({"x": x, "first": first, "second": second})
    one = ol.cumulative("first ~ x", data, link="cloglog")
    two = ol.cumulative("second ~ x + C(first)", data, link="cloglog")
    assert list(one.params) == pytest.approx([-1, 0, 1, 2, 1], abs=0.04)
    assert list(two.params) == pytest.approx([0.2, 1.2, 2.2, -0.5, 1.2, 1.5, 1.7, 1.8], abs=0.12)


def test_the_exponential_law_is_that_of_simulated_errors():
    error, noise = np.random.default_rng(0).logistic(size=(2, 100_000))
    levels = np.array([0.01, 0.2, 0.5, 0.8, 0.99])
    quantiles = np.interp(special.logit(levels), *liu._exponential_law(0.5))
    below = np.mean(0.5 * np.exp(error) + noise <= quantiles[:, None], axis=1)
    assert below == pytest.approx(levels, abs=0.005)


@pytest.mark.parametrize("name", [study.name for study in liu.STUDIES])
def test_stored_results_are_complete_and_come_from_this_code(name):
    stored = ol.load_simulation(name)
    assert stored.count.eq(1000).all(axis=None)
    cell = stored.count.index[1]  # the chapter reruns the first
    compared = ol.simulate(name, cells=[cell], blocks=1, workers=1).compare(stored)
    assert compared.loc[cell, "agreeing"] == compared.loc[cell, "tallies"]


@pytest.mark.parametrize("study", liu.STUDIES, ids=lambda study: study.name)
def test_every_study_takes_the_settings_for_the_papers_own_procedure(study):
    cell = next(iter(study.cells))
    settings = {"replicates": 1} | dict.fromkeys(study.settings, 3)
    result = ol.simulate(study, cells=[cell], settings=settings, workers=1)
    assert result.mean.abs().le(1).all(axis=None)
