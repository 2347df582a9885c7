import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special

import ordinal_lib as ol


def panel(n_groups=45):
    """Three visits, some of them missed."""
    rng = np.random.default_rng(2)
    ids, visit = np.divmod(np.arange(3 * n_groups), 3)
    x = rng.normal(size=ids.size)
    y = np.digitize(x + rng.normal(0, 2, n_groups)[ids] + rng.logistic(size=ids.size), [-1, 1])
    y = np.where(rng.random(ids.size) < 0.15, np.nan, y)
    return pd.DataFrame({"id": ids, "visit": visit, "x": x, "y": y})


def probabilities(params, x, family):
    eta = params[:2] - params[2] * x[:, None]
    if family == "adjacent":
        return special.softmax(np.column_stack([eta.sum(axis=1), eta[:, 1], 0 * x]), axis=1)
    return np.diff(special.expit(eta), prepend=0, append=1)


def group_terms(params, rows, odds_ratios, family):
    """D' V^-1 (y - p) and D' V^-1 D, for the indicators of the first two levels."""
    x, visits = rows["x"].to_numpy(), rows["visit"].tolist()
    p = probabilities(params, x, family)
    blocks = [[np.diag(each[:2]) - np.outer(each[:2], each[:2])] * len(x) for each in p]
    for s, t in combinations(range(len(x)), 2):
        table = odds_ratios[visits[s], visits[t]] ** np.outer(range(3), range(3))
        for _ in range(40):
            table *= (p[s] / table.sum(axis=1))[:, None]
            table *= p[t] / table.sum(axis=0)
        blocks[s][t] = (table - np.outer(p[s], p[t]))[:2, :2]
        blocks[t][s] = blocks[s][t].T
    d = optimize.approx_fprime(params, lambda b: probabilities(b, x, family)[:, :2].ravel())
    left = d.T @ np.linalg.inv(np.block(blocks))
    return left @ (np.eye(3)[rows["y"].astype(int)] - p)[:, :2].ravel(), left @ d


@pytest.mark.parametrize(
    "association, model, family",
    [
        ("uniform", "uniform", "cumulative"),
        ("category_exchangeable", "heterogeneous", "cumulative"),
        ("uniform", "uniform", "adjacent"),
    ],
)
def test_the_fit_solves_the_equations_written_out_group_by_group(association, model, family):
    data = panel()
    fit = ol.gee("y ~ x", data, "id", association, family=family)
    wide, pairs = data.pivot(index="id", columns="visit", values="y"), ([0, 0, 1], [1, 2, 2])
    tables = [pd.crosstab(wide[s], wide[t]).to_numpy() for s, t in zip(*pairs, strict=True)]
    ratios = fit.local_odds_ratios.to_numpy()
    assert_allclose(
        np.log(ratios[pairs]) - ol.association(tables, model).params.values, 0, atol=1e-6
    )

    groups = data.dropna().groupby("id")
    terms = [group_terms(fit.params.to_numpy(), rows, ratios, family) for _, rows in groups]
    scores, information = (np.array(each) for each in zip(*terms, strict=True))
    bread = np.linalg.inv(information.sum(axis=0))
    assert_allclose(scores.sum(axis=0), 0, atol=1e-5)
    assert_allclose(fit.cov_params(), bread @ scores.T @ scores @ bread, atol=1e-6)
    assert repr(pickle.loads(pickle.dumps(fit))) == repr(fit)


@pytest.mark.parametrize(
    "case", ["independence logit", "uniform logit", "uniform probit", "category_exchangeable logit"]
)
def test_against_geepack(oracle, case):
    expected, (association, link) = oracle("gee_expected.json")[case], case.split()
    fit = ol.gee("y ~ x", oracle("sim_panel.csv"), "id", association, time="visit", link=link)
    assert_allclose([fit.params, fit.bse], [expected["params"], expected["se"]], atol=1e-6)
    if association != "independence":
        ratios = fit.local_odds_ratios.to_numpy()[np.triu_indices(3, 1)]
        assert_allclose(np.log(ratios), expected["log_odds"], atol=1e-6)


def test_independence_is_the_ordinary_fit_with_robust_errors():
    expected = ol.cumulative("y ~ x", panel(), "probit", groups="id", information="expected")
    assert_allclose(ol.gee("y ~ x", panel(), "id", link="probit").to_frame(), expected.to_frame())


def test_time_makes_the_order_of_rows_irrelevant():
    expected = ol.gee("y ~ x", panel(), "id", "category_exchangeable")
    shuffled = panel().dropna().sample(frac=1, random_state=0).set_axis([0] * expected.nobs)
    fit = ol.gee("y ~ x", shuffled, "id", "category_exchangeable", time="visit")
    assert_allclose(fit.to_frame(), expected.to_frame(), atol=1e-6)


def test_few_groups_are_flagged_and_the_jackknife_uses_t():
    data = panel(14)
    with pytest.warns(ol.OrdinalWarning, match="only 14 groups"):
        sandwich = ol.gee("y ~ x", data, "id", "uniform")
    fit = ol.gee("y ~ x", data, "id", "uniform", cov_type="jackknife")
    assert 1 < fit.bse["x"] / sandwich.bse["x"] < 1.6
    assert "t has 13 df" in repr(fit)


def test_there_is_no_likelihood():
    small, large = (ol.gee(formula, panel(), "id", "uniform") for formula in ("y ~ 1", "y ~ x"))
    for ask in (lambda: large.aic, lambda: ol.lr_test(small, large), large.goodness_of_fit):
        with pytest.raises(ValueError, match="needs a likelihood"):
            ask()
    assert large.term_tests("wald")["pvalue"].iloc[0] == pytest.approx(large.pvalues["x"])


@pytest.mark.parametrize(
    "columns, options, message",
    [
        ({}, {"association": "ar1"}, "choose from"),
        ({}, {"groups": None}, "name of a column"),
        ({"id": 1}, {}, "only one group"),
        ({"visit": 1}, {"time": "visit"}, "repeats within a group"),
        ({"id": range(135)}, {}, "too few, or too alike"),
        ({"y": lambda data: data["id"] % 3}, {}, "too few, or too alike"),
        ({"id": np.arange(135) % 2}, {}, "allow 30"),
    ],
)
def test_bad_input_is_named(columns, options, message):
    with pytest.raises(ValueError, match=message):
        ol.gee(
            "y ~ x",
            panel().assign(**columns),
            **{"groups": "id", "association": "uniform", **options},
        )
