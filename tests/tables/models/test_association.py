from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

import ordinal_lib as ol

TABLE = np.array([[20, 12, 5, 3], [10, 22, 9, 8], [6, 11, 19, 7], [2, 9, 14, 25]])


def glm(counts, terms):
    """The same model through statsmodels' own formulas."""
    k, i, j = np.indices(np.shape(counts)).reshape(3, -1)
    cells = pd.DataFrame({"n": np.ravel(counts), "k": k, "i": i, "j": j})
    margins = "C(i) + C(j)" if len(counts) == 1 else "C(k) * (C(i) + C(j))"
    return sm.GLM.from_formula(f"n ~ {margins}{terms}", cells, family=sm.families.Poisson()).fit()


@pytest.mark.parametrize(
    "name, first",
    [
        ("happiness_income", 44),
        ("dumping_severity", 26),
        ("astrology_education", 29),
        ("mental_health_ses", 4),
    ],
)
def test_uniform_association_agrees_with_r(name, first, crosstab, agrees_with_r):
    fit = ol.association(crosstab(name))
    agrees_with_r(f"{name}_{first:03}", [*fit.params, *fit.bse, fit.deviance, fit.df_resid])
    assert_allclose(fit.local_odds_ratios(), np.exp(fit.params["beta"]))


@pytest.mark.parametrize(
    "name", ["mental_health_ses", "premarital_birth_control", "party_ideology", "pathologists"]
)
def test_independence_agrees_with_r(name, crosstab, agrees_with_r):
    fit = ol.association(crosstab(name), "independence")
    agrees_with_r(f"{name}_001", [fit.pearson_chi2, fit.deviance, fit.df_resid])


def test_row_and_column_effects_agree_with_r(crosstab, agrees_with_r):
    fit = ol.association(crosstab("party_ideology"), "rows")
    pairs = np.column_stack([fit.params, fit.bse]).ravel()
    agrees_with_r("party_ideology_004", [*pairs, fit.deviance, fit.df_resid])
    assert fit.row_scores["Republican"] == 0
    for model, first in [("rows", "008"), ("columns", "010")]:
        fit = ol.association(crosstab("mental_health_ses"), model)
        agrees_with_r(f"mental_health_ses_{first}", [fit.deviance, fit.df_resid])


@pytest.mark.filterwarnings("ignore:The design matrix is rank")
def test_row_plus_column_effects_agree_with_a_formula():
    fit, expected = ol.association(TABLE, "rows+columns"), glm([TABLE], " + C(i):j + i:C(j)")
    assert (fit.deviance, fit.df_resid) == pytest.approx((expected.deviance, 4))
    assert fit.llf == pytest.approx(expected.llf)
    assert fit.aic == pytest.approx(-2 * expected.llf + 2 * 12)


def test_residuals_agree_with_statsmodels():
    fit, expected = ol.association(TABLE), glm([TABLE], " + i:j")
    for kind, values in [
        ("pearson", expected.resid_pearson),
        ("deviance", expected.resid_deviance),
        ("adjusted", expected.get_influence().resid_studentized),
    ]:
        assert_allclose(fit.residuals(kind).to_numpy().ravel(), values, atol=1e-5)
    assert_allclose(fit.conf_int(0.9).iloc[0], expected.conf_int(0.1).loc["i:j"], atol=1e-6)
    assert fit.goodness_of_fit().pvalue == pytest.approx(stats.chi2.sf(expected.deviance, 8))


def test_strata_agree_with_formulas(crosstab):
    strata = crosstab("job_satisfaction_gender", "gender", "income", "satisfaction")
    counts = strata.to_numpy().reshape(2, 4, 4)
    fits = []
    for model, terms in [
        ("independence", ""),
        ("uniform", " + i:j"),
        ("heterogeneous", " + i:j + i:j:k"),
    ]:
        fits.append(fit := ol.association(strata, model))
        expected = glm(counts, terms)
        assert (fit.deviance, fit.df_resid) == pytest.approx((expected.deviance, expected.df_resid))
        assert fit.deviance == pytest.approx(ol.association(counts, model).deviance)
    assert fit.params["beta[Male]"] == pytest.approx(ol.association(counts[1]).params["beta"])
    assert_allclose(fit.local_odds_ratios().loc["Male"], np.exp(fit.params["beta[Male]"]))
    assert [ol.lr_test(fits[0], larger).df for larger in fits[1:]] == [1, 2]


def test_a_stratum_with_one_row_adds_nothing():
    lone = np.zeros((4, 4))
    lone[1] = [3, 1, 4, 1]
    with pytest.warns(ol.OrdinalWarning, match="zero in 12 of 32"):
        both = ol.association([TABLE, lone])
    alone = ol.association(TABLE)
    assert_allclose([*both.params, *both.bse, both.df_resid], [*alone.params, *alone.bse, 8])


def test_uniform_association_is_the_adjacent_category_model():
    i, j = np.indices(TABLE.shape).reshape(2, -1)
    cells = pd.DataFrame({"x": i, "y": j, "n": TABLE.ravel()})
    adjacent, uniform = ol.adjacent("y ~ x", cells, weights="n"), ol.association(TABLE)
    assert_allclose([*uniform.params, *uniform.bse], [adjacent.coef["x"], adjacent.bse["x"]])


@pytest.mark.parametrize("scale, origin", [(1e-9, 0), (1e9, 0), (1, 1e9), (-1, 2000)])
def test_units_and_origin_of_scores_do_not_matter(scale, origin):
    fit, plain = (
        ol.association(TABLE, row_scores=origin + scale * np.arange(4)),
        ol.association(TABLE),
    )
    assert_allclose([*fit.params * scale, *fit.bse * abs(scale)], [*plain.params, *plain.bse])


@pytest.mark.parametrize(
    "function, keyword",
    [
        (ol.association, "row_scores"),
        (ol.association, "col_scores"),
        (partial(ol.symmetry, model="ordinal"), "scores"),
        (ol.marginal_homogeneity_test, "scores"),
    ],
)
def test_labelled_scores_are_matched_by_label(function, keyword):
    levels = ["none", "mild", "bad", "worst"]
    table, scores = pd.DataFrame(TABLE, levels, levels), pd.Series([0, 1, 4, 9], levels)
    expected = function(table, **{keyword: [0, 1, 4, 9]})
    assert repr(function(table, **{keyword: scores.sort_index()})) == repr(expected)


def test_huge_counts_scale_exactly():
    fit, plain = ol.association(TABLE * 10**12), ol.association(TABLE)
    assert_allclose(
        [*fit.params, *fit.bse * 1e6, fit.deviance / 1e12],
        [*plain.params, *plain.bse, plain.deviance],
    )


def test_one_outlier_far_from_a_heavy_diagonal():
    counts = 1000 * np.eye(15) + 100 * np.eye(15, k=1)
    counts[0, -1] = 1
    fitted = ol.association(counts).fittedvalues.to_numpy()
    assert fitted[0, -1] < 1e-50
    products = np.outer(np.arange(15), np.arange(15))
    assert_allclose((fitted * products).sum(), (counts * products).sum(), rtol=1e-10)
    assert_allclose(fitted.sum(axis=1), counts.sum(axis=1))


def test_an_empty_level_is_left_out_and_the_others_keep_their_scores():
    with pytest.warns(ol.OrdinalWarning, match="empty.*row 2"):
        fit = ol.association(np.insert(TABLE, 1, 0, axis=0))
    expected = ol.association(TABLE, row_scores=[1, 3, 4, 5])
    assert (*fit.params, fit.df_resid) == pytest.approx((*expected.params, 8))


@pytest.mark.parametrize("flip, limit", [(1, np.inf), (-1, -np.inf)])
def test_a_staircase_has_infinite_association(flip, limit):
    counts = np.array([[5, 2, 0], [0, 4, 0], [0, 1, 6]])[::flip]
    with pytest.warns(ol.OrdinalWarning, match="infinite: beta"):
        fit = ol.association(counts)
    assert (fit.params["beta"], fit.df_resid, fit.df_nominal) == (limit, 0, 3)
    assert not fit.converged
    assert_allclose(fit.fittedvalues, counts)
    assert ol.lr_test(ol.association(counts, "independence"), fit).df == 1


def test_one_infinite_row_effect_leaves_the_others_finite():
    with pytest.warns(ol.OrdinalWarning, match=r"infinite: mu\[1\]\."):
        fit = ol.association(np.vstack([[7, 0, 0, 0], TABLE]), "rows")
    rest = ol.association(TABLE, "rows")
    assert_allclose([*fit.params[1:], *fit.bse[1:], fit.df_resid], [*rest.params, *rest.bse, 6])


def test_a_model_with_no_degrees_of_freedom():
    fit = ol.association([[20, 10], [5, 40]])
    assert (*fit.params, *fit.bse) == pytest.approx((np.log(16), np.sqrt(0.375)))
    assert not fit.residuals().to_numpy().any()
    assert "cannot be tested" in repr(fit)
    with pytest.raises(ValueError, match="no degrees of freedom"):
        fit.goodness_of_fit()


def test_lr_test_refuses_what_is_not_nested():
    uniform, rows, columns, rc = (
        ol.association(TABLE, m) for m in ["uniform", "rows", "columns", "rc"]
    )
    assert [ol.lr_test(*pair).df for pair in [(uniform, rows), (rows, rc)]] == [2, 2]
    other_scores = ol.association(TABLE, col_scores=[1, 2, 3, 9])
    for pair in [(rows, uniform), (rows, columns), (other_scores, rows), (rc, rows)]:
        with pytest.raises(ValueError, match="not nested"):
            ol.lr_test(*pair)
    with pytest.raises(ValueError, match="same table"):
        ol.lr_test(uniform, ol.association(TABLE + 1, "rows"))
    with pytest.raises(ValueError, match="nothing to test"):
        ol.lr_test(uniform, uniform)
    with pytest.warns(ol.OrdinalWarning, match="too small"):
        ol.lr_test(ol.association(TABLE, "independence"), rc)


@pytest.mark.parametrize(
    "table, options, message",
    [
        (TABLE, {"model": "linear"}, "choose from"),
        (TABLE, {"model": "rows", "row_scores": [1, 2, 3, 4]}, "does not use row_scores"),
        (TABLE, {"dimensions": 2}, "does not use dimensions"),
        (TABLE, {"model": "rc", "dimensions": 4}, "at most 3"),
        (TABLE, {"model": "heterogeneous"}, "needs strata"),
        ([TABLE, TABLE], {"model": "rc"}, "one two-way table"),
        ([[1, 2], [3]], {}, "differ in length"),
        (np.ones((60, 60)), {}, "limits"),
        (np.ones((40, 40)), {"model": "rc"}, "too large"),
    ],
)
def test_bad_requests_are_named(table, options, message):
    with pytest.raises(ValueError, match=message):
        ol.association(table, **options)


def test_labels_stay_text():
    fit = ol.association(pd.DataFrame(TABLE, index=["<b>", "$1", "é f", "z"]), "rows")
    assert "mu[&lt;b&gt;]" in fit._repr_html_()


@pytest.mark.filterwarnings("ignore::ordinal_lib.OrdinalWarning")
@pytest.mark.parametrize("seed", range(30))
def test_awkward_tables_satisfy_the_likelihood_equations(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(2, 6, 2)
    counts = rng.poisson(rng.choice([0.4, 1, 5]), shape) * 10 ** rng.integers(
        1 + seed % 3 * 4, size=shape
    )
    counts[0, 0] += 1
    counts[-1, -1] += 1
    before = counts.copy()
    u, v = (np.flatnonzero(counts.sum(axis=axis)) for axis in (1, 0))
    occupied = counts[np.ix_(u, v)]
    for model in ["independence", "uniform", "rows", "columns", "rows+columns"]:
        fit = ol.association(counts, model)
        gap = (occupied - fit.fittedvalues.to_numpy()) / counts.sum()
        assert_allclose([*gap.sum(axis=0), *gap.sum(axis=1)], 0, atol=1e-8)
        assert model == "independence" or abs(u @ gap @ v) < 1e-7
        assert np.isfinite(fit.residuals().to_numpy()).all()
        assert fit.converged or "infinite" in repr(fit) or "not determine" in repr(fit)
    assert (counts == before).all()
