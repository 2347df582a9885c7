"""What an analyst asks of a fit next. R's values are for the data of the `rows` fixture."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ordinal_lib as ol


@pytest.fixture
def mental():
    return ol.cumulative("impairment ~ ses + life_events", ol.load("mental_impairment"))


def test_odds_ratios_equal_r(rows):
    fit = ol.cumulative("y ~ z1 + k", rows)
    r = [[0.4573799, 0.8452984], [0.4768417, 1.9208470], [0.6295171, 2.6876316]]
    assert_allclose(fit.odds_ratios()[["lower", "upper"]], r, rtol=1e-6)  # exp(confint(, "Wald"))
    assert_allclose(fit.odds_ratios().odds_ratio, np.sqrt(np.prod(r, axis=1)), rtol=1e-6)
    with pytest.raises(ValueError, match="not a log odds ratio"):
        ol.cumulative("y ~ z1", rows, link="probit").odds_ratios()
    with pytest.warns(ol.OrdinalWarning, match="scale covariates are 0"):
        assert list(ol.cumulative("y ~ z1", rows, scale="k").odds_ratios().index) == ["z1"]


def test_every_interval_notices_alpha_given_as_the_level(mental):
    contrast, superiority = mental.contrast({"life_events": 1}), mental.superiority("ses")
    for call in (mental.conf_int, mental.odds_ratios, contrast.conf_int, superiority.conf_int):
        with pytest.warns(ol.OrdinalWarning, match="not alpha"):
            call(0.05)


def test_term_tests_equal_r(rows):
    additive, crossed = (ol.cumulative(f, rows) for f in ("y ~ z1 + k", "y ~ z1 * k"))
    drop1 = [[9.5607232, 1, 0.0019878], [0.8035069, 2, 0.6691457], [0.5601937, 2, 0.755710]]
    assert_allclose(additive.term_tests(), drop1[:2], atol=1e-6)
    assert_allclose(crossed.term_tests(), drop1, atol=1e-5)
    wald = crossed.term_tests("wald").statistic
    assert wald["z1:k"] == pytest.approx(0.55861, abs=1e-5)  # anova(clm(y ~ z1 * k))
    # The slope of z1 given that the interaction is 0, from the precision matrix.
    b = crossed.coef.filter(like="z1")
    precision = np.linalg.inv(crossed.cov_params().loc[b.index, b.index])
    assert wald["z1"] == pytest.approx((precision[0] @ b) ** 2 / precision[0, 0])


@pytest.mark.parametrize("method", ["lr", "wald"])
def test_term_tests_ignore_the_coding(rows, method):
    recoded = ol.adjacent("y ~ I(1000 * z1 + 7) * C(k, contr.sum)", rows).term_tests(method)
    assert_allclose(recoded, ol.adjacent("y ~ z1 * k", rows).term_tests(method))


@pytest.mark.filterwarnings("ignore:The scores are out of order", "ignore:A fit has inequality")
def test_term_tests_are_likelihood_ratio_tests(variant, sample):
    sample["g"] = np.resize([*"abc"], 240)
    fit = variant("y ~ x + z + g", sample, weights="w")
    tests, by_hand = fit.term_tests(), variant("y ~ x + z", sample, weights="w")
    assert tests.statistic["g"] == pytest.approx(2 * (fit.llf - by_hand.llf), abs=1e-6)
    assert tests.df["g"] == fit.coef.index.str.startswith("g").sum()


def test_terms_with_their_own_slopes_or_a_scale(rows):
    fit = ol.cumulative("y ~ z1 + k", rows, nominal="z1", nominal_slopes="linear", scale="z2")
    assert fit.term_tests("wald").df.to_dict() == {"z1": 2, "k": 2, "log scale: z2": 1}
    assert fit.term_tests("wald").statistic.iloc[-1] == pytest.approx(fit.tvalues.iloc[-1] ** 2)


def test_a_contrast_equals_a_change_of_reference(rows):
    fit = ol.cumulative("y ~ z1 + k", rows)
    contrast = fit.contrast({"k[T.b]": 1, "k[T.c]": -1})
    row = ol.cumulative("y ~ z1 + C(k, Treatment('c'))", rows).to_frame().iloc[-1]
    ours = [contrast.estimate, contrast.se, contrast.pvalue, *contrast.conf_int()]
    assert isinstance(contrast, ol.Estimate)
    assert_allclose(ours, row.drop("z"))
    with pytest.raises(ValueError, match="a reference level has none"):
        fit.contrast({"k[T.a]": 1})
    with pytest.raises(ValueError, match="Give parameters and their weights"):
        fit.contrast([1, -1])


def test_to_frame_is_all_numbers(variant, sample):
    fit = variant("y ~ x + z", sample)
    assert (fit.to_frame().dtypes == "float64").all() and fit.to_frame().estimate.equals(fit.params)


def test_predicted_means_and_classes(nine):
    fit, new = ol.cumulative("y ~ x", nine.assign(y=nine.y**2)), {"x": [1, 5, 9]}
    chances = fit.predict(new)
    assert_allclose(fit.predict(new, "mean"), chances @ [1, 4, 9])
    assert_allclose(fit.predict(new, "mean", scores=[0, 0, 1]), chances[9])
    assert fit.predict(new, "class").tolist() == [1, 4, 9]
    nine["y"] = pd.Categorical.from_codes(nine.y - 1, ["low", "mid", "high"], ordered=True)
    assert_allclose(ol.cumulative("y ~ x", nine).predict(new, "mean"), chances @ [1, 2, 3])
    with pytest.warns(ol.OrdinalWarning, match="lacks a covariate"):
        assert fit.predict({"x": [1, np.nan]}, "class").isna().tolist() == [False, True]


def test_cell_residuals_equal_those_of_the_same_loglinear_model(rows):
    rows["t"] = rows.k.map({"a": 1, "b": 2, "c": 3})
    fit, table = ol.adjacent("y ~ t", rows), ol.association(pd.crosstab(rows.t, rows.y), "uniform")
    for kind in ("adjusted", "pearson"):
        assert_allclose(fit.cell_residuals(kind), table.residuals(kind), atol=1e-6)
    assert list(fit.cell_residuals().index) == [1, 2, 3]


def test_superiority_equals_agresti_and_kateri(mental):
    assert mental.superiority("ses").estimate == pytest.approx(0.341, abs=5e-4)
    assert mental.superiority("ses", at={"life_events": 0}).estimate == pytest.approx(
        0.357, abs=5e-4
    )
    with pytest.raises(ValueError, match=r"between=\(first, second\)"):
        mental.superiority("life_events")


def test_saturated_superiority_is_that_of_the_table(rows):
    rows["t"] = rows.k == "a"
    ours = ol.multinomial("y ~ t", rows).superiority("t", between=(False, True))
    table = ol.superiority(pd.crosstab(rows.t, rows.y))
    assert_allclose([ours.estimate, ours.se], [table.estimate, table.se])
    assert_allclose(ours.conf_int(method="wald"), table.conf_int())


def test_predictive_power_equals_agresti_and_tarantola(mental):
    assert_allclose(
        mental.predictive_power(), [0.7047377, 0.4793919, 0.0911956, 0.2237609], atol=1e-6
    )


def test_no_covariates_have_no_power(nine):
    assert_allclose(ol.cumulative("y ~ 1", nine).predictive_power(), [0.5, 0, 0, 0], atol=1e-9)


def summaries(fit):
    superiority = fit.superiority("z")
    tests = fit.term_tests("wald").statistic
    return [superiority.estimate, superiority.se, *fit.predictive_power(), *tests]


@pytest.mark.filterwarnings("ignore:A fit has inequality")
def test_counts_order_and_units_do_not_matter(variant, sample):
    repeated = sample.loc[sample.index.repeat(sample.w)].sample(frac=1, random_state=0)
    twin = variant("y ~ x + z", repeated.assign(x=1000 * repeated.x))
    assert_allclose(summaries(variant("y ~ x + z", sample, weights="w")), summaries(twin), 1e-5)


@pytest.mark.parametrize("function", [ol.cumulative, ol.adjacent])
def test_reversing_the_levels_mirrors_the_effects(function, sample):
    fit, mirror = (function("y ~ x + z", d) for d in (sample, sample.assign(y=3 - sample.y)))
    assert_allclose(summaries(mirror), [1 - summaries(fit)[0], *summaries(fit)[1:]])
    assert_allclose(mirror.odds_ratios().lower, 1 / fit.odds_ratios().upper)
    assert_allclose(mirror.predict(kind="mean"), 3 - fit.predict(kind="mean"))
