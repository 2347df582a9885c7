"""The studies behind "When can I trust it?", and the promise that they back."""

import inspect
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ordinal_lib as ol
from ordinal_lib.site import trust_page
from ordinal_lib.studies.error_rates import Method, outcomes

WITHOUT_A_TEST_OR_INTERVAL = {
    *("datasets", "load", "read", "crosstab", "ridits", "midranks", "correspondence"),
    *("sample_size", "power", "simulate", "load_simulation", "check", "published_numbers"),
    *("setup_notebook", "exercise", "answer"),
}


@pytest.fixture(scope="module")
def rates():
    return trust_page.rates()


@pytest.mark.parametrize("study", trust_page.STUDIES, ids=lambda study: study.name)
def test_a_stored_block_reproduces(study):
    # A middling sample, where some data sets are warned of and the fits are well determined.
    cell = next(name for name in study.cells if name.startswith(("n 60", "groups 12")))
    fresh = ol.simulate(study, cells=[cell], blocks=1, workers=1)
    compared = fresh.compare(ol.load_simulation(study.name))
    assert compared.agreeing.tolist() == compared.tallies.tolist()


def test_every_cell_is_stored():
    for study in trust_page.STUDIES:
        assert list(ol.load_simulation(study.name).mean.index) == list(study.cells)


def test_no_method_errs_silently_above_ten_percent(rates):
    # Of several hundred rates, a few that are truly 10% would pass two standard errors by chance.
    errors = (rates.silent * rates["count"]).round()
    chance = stats.binom.sf(errors - 1, rates["count"], 0.1)
    assert rates[chance < 0.001].empty


def test_ordinary_data_are_seldom_warned_of(rates):
    ordinary = rates[rates.ordinary]
    assert ordinary[ordinary.told > 0.05].empty


def test_every_public_test_and_interval_is_studied(rates):
    words = {word for name in rates.method for word in name.split(", ")}
    functions = {name for name in ol.__all__ if inspect.isfunction(getattr(ol, name))}
    assert functions - words == WITHOUT_A_TEST_OR_INTERVAL
    assert {"term_tests", "contrast", "predict_interval", "goodness_of_fit"} <= words


def test_outcomes_tell_silent_errors_from_warned_and_refused_ones():
    def warns(_):
        warnings.warn("Take care.", ol.OrdinalWarning, stacklevel=1)
        return "result"

    def refuses(_):
        raise ValueError("No.")

    methods = [
        Method("quiet", str, lambda *_: True, "cure", lambda *_: False),
        Method("warned", warns, lambda *_: True, "cure", lambda *_: False),
        Method("shared", warns, lambda *_: True),
        Method("printed", str, lambda *_: True, cautions=lambda _: True),
        Method("refused", refuses, lambda *_: True),
    ]
    assert {name for name, value in outcomes(methods, "sample").items() if value} == {
        *("quiet: erred", "quiet: silent", "quiet: advised", "warned: erred", "warned: told"),
        *("shared: erred", "shared: told", "printed: erred", "printed: told", "refused: told"),
    }


def test_the_page_has_a_row_for_each_method_in_at_most_six_columns(rates):
    rows = [line for line in trust_page.trust(Path()).splitlines() if line.startswith("|")]
    assert max(row.count("|") for row in rows) == 7
    assert set(rates.method) <= {row.split(" | ")[0][2:].replace("`", "") for row in rows}


SPARSE = np.array([[5, 0, 1, 3], [0, 4, 4, 1], [3, 1, 0, 5], [1, 5, 3, 0]])


def test_a_deviance_on_small_counts_points_to_pearson():
    fit = ol.association(SPARSE, "independence")
    assert "goodness_of_fit('pearson')" in str(fit)
    with pytest.warns(ol.OrdinalWarning, match="below 5"):
        fit.goodness_of_fit()
    expected = stats.chi2_contingency(SPARSE).pvalue
    assert fit.goodness_of_fit("pearson").pvalue == pytest.approx(expected)
    assert "below 5" not in str(ol.association(10 * SPARSE, "independence"))


def test_a_regression_deviance_on_small_counts_warns_too():
    rows, levels = np.indices(SPARSE.shape).reshape(2, -1)
    data = pd.DataFrame({"x": rows, "y": levels}).loc[np.arange(16).repeat(SPARSE.ravel())]
    with pytest.warns(ol.OrdinalWarning, match="below 5"):
        ol.cumulative("y ~ x", data.reset_index()).goodness_of_fit("lr")


def test_a_likelihood_ratio_with_few_subjects_for_each_coefficient_warns():
    data = ol.load("mental_impairment")
    ol.cumulative("impairment ~ ses * life_events", data).term_tests()
    fit = ol.multinomial("impairment ~ ses + life_events", data)
    fit.term_tests("wald")
    for test in (fit.term_tests, lambda: ol.lr_test(ol.multinomial("impairment ~ ses", data), fit)):
        with pytest.warns(ol.OrdinalWarning, match="Only 28 subjects .* 6 coefficients"):
            test()


def test_few_groups_matter_only_to_a_slope_that_compares_them():
    rng, group = np.random.default_rng(0), np.arange(8).repeat(20)
    latent = np.linspace(-2, 2, 8)[group] + rng.logistic(size=160)
    columns = {"y": np.digitize(latent, [-1, 1]), "x": rng.normal(size=160), "t": group % 2}
    data = pd.DataFrame(columns).assign(id=group)
    ol.random_intercept("y ~ x", data, "id")
    ol.random_intercept("y ~ 1", data, "id")
    for formula in ("y ~ t", "y ~ x + t", "y ~ x * t"):
        with pytest.warns(ol.OrdinalWarning, match="only 8 groups.* of 't'"):
            ol.random_intercept(formula, data, "id")
    with pytest.warns(ol.OrdinalWarning, match="only 8 groups.* of 'x'"):
        ol.mixed("y ~ x", data, "id", random="~ x")
