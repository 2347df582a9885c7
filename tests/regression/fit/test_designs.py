"""Offsets, survey designs and few groups. R's values are for the data of the `rows` fixture."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import ordinal_lib as ol

DESIGN = {"sampling_weights": "w", "strata": "s", "groups": "u"}


@pytest.mark.parametrize(
    ("options", "se"),
    [
        # svyolr(y ~ z1 + k, svydesign(~u, strata = ~s, weights = ~w, nest = TRUE)), then ids = ~1
        (DESIGN, [0.2980067, 0.2964996, 0.3184771, 0.1510383, 0.4166209, 0.4201650]),
        (
            {"sampling_weights": "w", "strata": "s"},
            [0.2891359, 0.2788274, 0.3003019, 0.1777253, 0.3601829, 0.4105076],
        ),
        (
            {"sampling_weights": "w"},
            [0.2897690, 0.2796068, 0.2985538, 0.1776725, 0.3590639, 0.4108232],
        ),
    ],
)
def test_a_survey_fit_equals_svyolr(rows, options, se):
    fit = ol.cumulative("y ~ z1 + k", rows, **options)
    r = [-0.9670074, -0.1625948, 0.8424353, -0.4553432, -0.0571712, 0.2097978]
    assert_allclose(fit.params, r, atol=1e-6)
    assert_allclose(fit.bse, se, atol=1e-6)
    assert fit.nobs == 150 and "Design-based" in str(fit) and "AIC" not in str(fit)


def test_a_term_of_a_survey_fit_equals_regtermtest(rows):
    test = ol.cumulative("y ~ z1 + k", rows, **DESIGN).term_tests("wald").loc["k"]
    assert_allclose(test, [2 * 0.23688406, 2, 0.79090589], atol=1e-5)  # R's F is statistic / df


@pytest.mark.parametrize("left_out", [{"z1": np.nan}, {"w": 0}])
def test_units_without_usable_rows_stay_in_the_design(rows, left_out):
    rows.loc[rows.u == 2, list(left_out)] = list(left_out.values())
    fit = ol.cumulative("y ~ z1 + k", rows, **DESIGN)
    assert_allclose(fit.bse[3:], [0.1666626, 0.4221267, 0.4731686], atol=1e-6)  # svyolr
    assert "t has 21 df" in str(fit)


def test_the_survey_jackknife_equals_replicate_weights(rows):
    # withReplicates(as.svrepdesign(design, type = "JKn", mse = TRUE), ...) with clm
    fit = ol.cumulative("y ~ z1 + k", rows, **DESIGN, cov_type="jackknife")
    assert_allclose(fit.bse[3:], [0.15610, 0.42143, 0.42349], atol=1e-5)


def test_the_size_of_sampling_weights_and_the_order_of_rows_do_not_matter(variant, sample):
    sample = sample.assign(w=sample.w + 1, s=sample.index % 4, u=sample.index // 20)
    fit = variant("y ~ x + z", sample, **DESIGN)
    twin = variant("y ~ x + z", sample.assign(w=1e6 * sample.w)[::-1], **DESIGN)
    assert_allclose(fit.to_frame(), twin.to_frame(), atol=1e-6)
    assert_allclose(fit.params, variant("y ~ x + z", sample, weights="w").params, atol=1e-6)


def test_what_needs_a_likelihood_is_refused(rows):
    small, fit = (ol.cumulative(f, rows, sampling_weights="w") for f in ("y ~ k", "y ~ z1 + k"))
    for call in (
        lambda: fit.aic,
        lambda: fit.bic,
        lambda: ol.lr_test(small, fit),
        lambda: fit.conf_int(method="profile"),
        lambda: ol.proportional_odds_test(fit),
        fit.term_tests,
        fit.goodness_of_fit,
        fit.cell_residuals,
    ):
        with pytest.raises(ValueError, match=r"term_tests\(method='wald'\)"):
            call()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strata": "u", "groups": "u"}, "Stratum 0, 1, .* only one sampling unit"),
        ({"weights": "w", "sampling_weights": "w"}, "a row for each subject"),
        ({"cov_type": "jackknife"}, "Pass groups"),
        ({"groups": "k", "cov_type": "jackknife"}, "rests on one group"),
        ({"offset": "k"}, "must hold numbers"),
    ],
)
def test_bad_designs_are_explained(rows, options, message):
    with pytest.raises(ValueError, match=message):
        ol.cumulative("y ~ z1 + k", rows, **options)


def test_few_groups_warn_and_the_jackknife_refits_without_each(rows):
    with pytest.warns(ol.OrdinalWarning, match="only 10 groups.*cov_type='jackknife'"):
        ol.cumulative("y ~ z1", rows, groups="u")
    fit = ol.cumulative("y ~ z1", rows, groups="u", cov_type="jackknife")
    slopes = np.array([ol.cumulative("y ~ z1", rows[rows.u != u]).coef["z1"] for u in range(10)])
    slope = fit.coef["z1"]
    se = np.sqrt(0.9 * ((slopes - slope) ** 2).sum())
    assert_allclose(fit.conf_int().loc["z1"], stats.t(9, slope, se).interval(0.95), atol=1e-5)
    assert fit.pvalues["z1"] == pytest.approx(2 * stats.t(9).sf(abs(slope) / se), rel=1e-4)
    assert_allclose(fit.contrast({"z1": 1}).conf_int(), fit.conf_int().loc["z1"])


def test_few_treated_groups_among_many_warn(rows):
    rows["id"] = rows.index // 3
    assert ol.cumulative("y ~ z1 + I(id < 25)", rows, groups="id").converged
    with pytest.warns(ol.OrdinalWarning, match="comes from a few"):
        ol.cumulative("y ~ z1 + I(id < 3)", rows, groups="id")


def test_a_sparse_score_test_warns_and_names_its_cure():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(250, 8)), columns=[*"abcdefgh"])
    data["y"] = rng.integers(7, size=250)
    fit = ol.cumulative("y ~ .", data)
    for method in ("score", "brant"):
        with pytest.warns(ol.OrdinalWarning, match="information='expected'"):
            ol.proportional_odds_test(fit, method)
    refitted = ol.proportional_odds_test(ol.cumulative("y ~ .", data, information="expected"))
    assert ol.proportional_odds_test(fit, information="expected") == refitted
    assert "too often" not in str(ol.proportional_odds_test(ol.cumulative("y ~ a + b", data)))


def test_offsets_equal_r(rows):
    fit = ol.cumulative("y ~ z1", rows, offset="o")  # clm(y ~ z1 + offset(o))
    assert_allclose(fit.params, [-0.5401312, 0.3296318, 1.2819781, -0.4813357], atol=1e-6)
    assert_allclose(fit.bse, [0.1898769, 0.1697988, 0.1813459, 0.1583001], atol=1e-6)
    assert_allclose(fit.linear_predictor(), fit.coef["z1"] * rows.z1 + rows.o)
    scaled = ol.cumulative("y ~ z1", rows, scale="z2", offset="o")  # and with scale = ~z2
    r = [-0.6170776, 0.3359506, 1.3876018, -0.5417478, 0.0021990]
    assert_allclose(scaled.params, r, atol=1e-6)
    # vglm with acat(parallel = TRUE), offset = o, and with sratio(parallel = TRUE), offset = -o
    assert ol.adjacent("y ~ z1", rows, offset="o").coef["z1"] == pytest.approx(-0.247518, abs=1e-6)
    slope = ol.continuation("y ~ z1", rows, offset="o").coef["z1"]
    assert slope == pytest.approx(-0.303731, abs=1e-5)


def test_an_offset_along_a_covariate_only_moves_its_slope(variant, sample):
    sample["o"] = 30 * sample.x + 5
    if getattr(variant, "keywords", {}).get("scores") == "ordered":
        with pytest.raises(ValueError, match="cannot have an offset"):
            variant("y ~ x + z", sample, offset="o")
        return
    plain, fit = variant("y ~ x + z", sample), variant("y ~ x + z", sample, offset="o")
    assert_allclose(fit.predict(sample[:5]), plain.predict()[:5], atol=1e-6)
    assert fit.coef.iloc[0] == pytest.approx(plain.coef.iloc[0] - 30, abs=1e-5)
    assert_allclose(fit.bse.iloc[3:], plain.bse.iloc[3:], atol=1e-5)


def test_an_offset_tests_a_given_slope(rows):
    fit = ol.cumulative("y ~ z1 + k", rows)
    limit = fit.conf_int(method="profile").loc["z1", "upper"]
    fixed = ol.cumulative("y ~ k", rows.assign(o=limit * rows.z1), offset="o")
    assert ol.lr_test(fixed, fit).pvalue == pytest.approx(0.05)
    assert set(fixed.marginal_effects().index.unique("term")) == {"k: b vs a", "k: c vs a"}
    with pytest.raises(ValueError, match="offsets differ"):
        ol.lr_test(ol.cumulative("y ~ k", rows, offset="o"), fit)
