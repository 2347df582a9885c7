"""What must hold for every table, on seeded random ones."""

import numpy as np
import pandas as pd
import pytest

import ordinal_lib as ol

# Each is a number that changes sign when the rows or the columns are reversed.
SIGNED = {
    "gamma": lambda t: ol.gamma(t).estimate,
    "tau-b": lambda t: ol.kendall_tau(t).estimate,
    "tau-c": lambda t: ol.kendall_tau(t, "c").estimate,
    "somers": lambda t: ol.somers_d(t).estimate,
    "spearman": lambda t: ol.spearman(t).estimate,
    "polychoric": lambda t: ol.polychoric(t).estimate,
    "trend": lambda t: ol.trend_test(t).z,
    "jonckheere": lambda t: ol.jonckheere_test(t).z,
    "generalized": lambda t: np.log(ol.generalized_odds_ratio(t).estimate),
    "global": lambda t: np.log(ol.odds_ratios(t, "global").estimate).to_numpy().sum(),
    "atanh": lambda t: sum(ol.gamma(t).conf_int(method="atanh")),
    "cmh": lambda t: ol.cmh_test([t], alternative="greater").pvalue - 0.5,
    "uniform": lambda t: ol.association(t).params["beta"],
}
UNSIGNED = {
    "se": lambda t: ol.somers_d(t).se,
    "pearson": lambda t: ol.independence_test(t).statistic,
    "mean score": lambda t: ol.mean_score_test(t, "midrank").statistic,
    "general": lambda t: ol.cmh_test([t], "general").statistic,
}


@pytest.fixture(params=range(3))
def data(request):
    rng = np.random.default_rng(request.param)
    x = rng.integers(0, rng.integers(2, 5), 150)
    return pd.DataFrame({"x": x, "y": np.digitize(x / 3 + rng.logistic(size=150), [-1, 0, 1.5])})


@pytest.mark.parametrize("name", SIGNED | UNSIGNED)
def test_reversing_the_levels_changes_only_the_sign(name, data):
    measure, table = (SIGNED | UNSIGNED)[name], ol.crosstab(data.x, data.y)
    expected = pytest.approx(measure(table) * (-1 if name in SIGNED else 1), abs=1e-7)
    assert measure(table.iloc[::-1]) == expected
    assert measure(ol.crosstab(data.x, -data.y)) == expected


def test_rows_counts_and_any_order_of_subjects_give_one_table(data):
    table = ol.crosstab(data.x, data.y)
    shuffled, cells = data.sample(frac=1, random_state=1), data.value_counts().reset_index()
    pd.testing.assert_frame_equal(ol.crosstab(shuffled.x, shuffled.y), table)
    pd.testing.assert_frame_equal(ol.crosstab(cells.x, cells.y, cells["count"]), table)
    assert ol.spearman(table).estimate == pytest.approx(data.corr("spearman").iloc[0, 1])
    assert ol.kendall_tau(table).estimate == pytest.approx(data.corr("kendall").iloc[0, 1])


def test_the_order_of_strata_and_the_units_of_scores_do_not_matter(data):
    strata = ol.crosstab([data.index % 3, data.x], data.y).to_numpy().reshape(3, -1, 4)
    scores = np.array([0, 1, 3, 7])
    assert ol.cmh_test(strata[[2, 0, 1]], col_scores=1990 + scores / 1000).statistic == (
        pytest.approx(ol.cmh_test(strata, col_scores=scores).statistic)
    )


@pytest.mark.parametrize("method", ["logit", "score", "profile"])
@pytest.mark.parametrize("paired", [False, True])
def test_exchanging_the_samples_reflects_superiority(method, paired):
    table = np.random.default_rng(4).poisson(3, (3 if paired else 2, 3))
    low, high = ol.superiority(table, paired).conf_int(method=method)
    exchanged = ol.superiority(table.T if paired else table[::-1], paired)
    assert exchanged.conf_int(method=method) == pytest.approx((1 - high, 1 - low), abs=1e-6)
