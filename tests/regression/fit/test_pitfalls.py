"""Inputs on which ordinal software has failed its users, for every family that they can reach."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ordinal_lib as ol

LABELS = {1: "low", 2: "mid", 3: "high"}


def test_thresholds_are_shown_with_the_equation(nine):
    fit = ol.cumulative("y ~ x", nine)
    assert_allclose(fit.params, [4.320356, 8.162700, 1.248306], atol=1e-6)
    assert_allclose(fit.bse, [2.497026, 4.060528, 0.613679], atol=1e-6)
    for text in ("1|2", "4.320", "2.497", "alpha_j - x'beta"):
        assert text in str(fit.summary())


def test_order_is_never_guessed(family, nine):
    text = nine.assign(y=nine.y.map(LABELS))
    for data in (text, text.astype({"y": "category"})):
        with pytest.raises(ValueError, match="order"):
            family("y ~ x", data).residuals()  # only the multinomial gets as far as residuals
    text["y"] = pd.Categorical(text.y, LABELS.values(), ordered=True)
    assert_allclose(family("y ~ x", text).params, family("y ~ x", nine).params)


def test_a_constant_in_the_design(family, nine):
    nine["g"], nine["one"] = list("ababababa"), 1.0
    data = pd.concat([nine, nine.assign(g=list("babababab"))])
    for formula in ("y ~ 0 + x + g", "y ~ x + g - 1", "y ~ 1 + x + g"):
        assert family(formula, data).params.equals(family("y ~ x + g", data).params)
    with pytest.raises(ValueError, match="'one' is constant.*Remove"):
        family("y ~ x + one", data)


def test_collinear_columns_are_named(family, nine):
    with pytest.raises(ValueError, match="'x2' is collinear with 'x', so"):
        family("y ~ x + other + x2", nine.assign(x2=2 * nine.x, other=nine.x % 2))


def test_missing_values(family, nine):
    gappy = nine.assign(y=nine.y.where(nine.x > 1))
    fit = family("y ~ x", gappy)
    assert (fit.nobs, fit.n_dropped, fit.levels) == (8, 1, [1, 2, 3])
    assert "1 row with a missing value dropped" in str(fit)
    assert_allclose(fit.params, family("y ~ x", nine[1:]).params)
    assert list(fit.residuals().index) == list(range(1, 9))
    with pytest.raises(ValueError, match="different rows: only one has row 0"):
        ol.lr_test(family("y ~ 1", nine), fit)


def test_a_level_never_observed(family, nine):
    y = pd.Categorical(nine.y.replace(3, 4), [1, 2, 3, 4], ordered=True)
    with pytest.warns(ol.OrdinalWarning, match="never observed at level 3"):
        fit = family("y ~ x", nine.assign(y=y))
    assert fit.levels == [1, 2, 4]
    assert_allclose(fit.params, family("y ~ x", nine).params)


@pytest.mark.filterwarnings("ignore:Only 6 subjects")
def test_complete_separation(family, nine):
    nine["y"] = np.repeat([1, 2, 3], 3)
    with pytest.warns(ol.OrdinalWarning, match="separation in 'x'"):
        fit = family("y ~ x", nine)
    assert not fit.converged
    assert "unbounded" in str(fit)
    assert ol.lr_test(family("y ~ 1", nine), fit).statistic == pytest.approx(18 * np.log(3))


@pytest.mark.filterwarnings("ignore:The scores are out of order")
def test_quasi_separation_names_only_its_cause(family, sample):
    sample["rare"] = (sample.y == 3) & (sample.index < 30)
    with pytest.warns(ol.OrdinalWarning, match="separation in 'rare':"):
        fit = family("y ~ x + rare", sample)
    assert not fit.converged
    assert fit.llf == pytest.approx(family("y ~ x", sample[~sample.rare]).llf, abs=1e-5)


@pytest.mark.parametrize(("unit", "origin"), [(1e-6, 0), (1e12, 0), (1, 1e9), (1e-60, 0)])
def test_units_and_origin(family, nine, unit, origin):
    plain, moved = family("y ~ x", nine), family("y ~ x", nine.assign(x=nine.x * unit + origin))
    assert moved.converged
    assert_allclose(moved.coef * unit, plain.coef, rtol=1e-6)
    assert_allclose(moved.bse[moved.coef.index] * unit, plain.bse[plain.coef.index], rtol=1e-6)
    assert_allclose(moved.predict_interval(), plain.predict_interval(), atol=1e-6)


def test_weights_are_frequencies(family, nine):
    nine["w"] = 3
    weighted, plain = family("y ~ x", nine, weights="w"), family("y ~ x", nine)
    assert weighted.nobs == 27
    assert_allclose(weighted.bse, plain.bse / np.sqrt(3), rtol=1e-6)
    assert ol.cumulative("y ~ x", nine, weights="w").bse["x"] == pytest.approx(0.354308, abs=1e-6)


def test_limits_stay_inside_the_unit_interval(family, nine):
    table = family("y ~ x", nine).predict_interval({"x": [-1e6, -50, 1, 5, 50, 1e6]})
    assert ((table.lower >= 0) & (table.lower <= table.upper) & (table.upper <= 1)).all()
    first = ol.cumulative("y ~ x", nine).predict_interval({"x": 1}).iloc[0]
    assert_allclose([first.lower, first.upper], [0.313, 0.999], atol=5e-4)


def test_extreme_scale_covariates_give_no_nan(sample):
    fit = ol.cumulative("y ~ x", sample, scale="~ x")
    assert not fit.predict_interval({"x": [-1e6, 1e6]}).isna().any(axis=None)


def test_profile_intervals_with_huge_counts(nine):
    fit = ol.cumulative("y ~ x", nine.assign(w=1e9), weights="w")
    assert_allclose(fit.conf_int(method="profile"), fit.conf_int().loc[["x"]], atol=1e-8)
    with pytest.raises(ValueError, match="method='wald'"):
        ol.cumulative("y ~ x", nine.assign(w=1e16), weights="w").conf_int(method="profile")


def test_an_unordered_response_gains_no_order(nine):
    fit = ol.multinomial("y ~ x", nine.assign(y=nine.y.map(LABELS)))
    assert not fit.simulate(rng=0).cat.ordered
    with pytest.raises(ValueError, match="order is declared"):
        fit.predict(kind="cumulative")


@pytest.mark.parametrize("rng", ["a", -1, 0.5])
def test_a_bad_seed_is_explained(nine, rng):
    fit = ol.cumulative("y ~ x", nine)
    for method in (fit.simulate, fit.residuals):
        with pytest.raises(ValueError, match="rng is"):
            method(rng=rng)


def test_crossing_curves_in_prediction():
    data = pd.DataFrame({"x": range(1, 13), "y": [1, 1, 2, 1, 3, 2, 1, 3, 2, 3, 2, 3]})
    fit = ol.cumulative("y ~ 1", data, nominal="~ x")
    for method in (fit.predict, fit.predict_interval, fit.simulate):
        with pytest.warns(ol.OrdinalWarning, match="cross in row 0"):
            result = method({"x": [-20, 6]})
        assert np.all(pd.isna(result.loc[0])) and not np.any(pd.isna(result.loc[1]))


def test_curves_may_touch_but_not_cross_within_the_data():
    counts = np.array([5, 6, 4, 7, 0, 3])
    data = pd.DataFrame({"g": list("aaabbb"), "y": [1, 2, 3] * 2, "n": counts})
    with pytest.warns(ol.OrdinalWarning, match="cross within the data"):
        fit = ol.cumulative("y ~ 1", data, weights="n", nominal="~ g")
    shares = counts / np.repeat([15, 10], 3)
    assert not fit.converged
    assert_allclose(fit.predict({"g": ["a", "b"]}).to_numpy().ravel(), shares, atol=1e-7)
    assert fit.llf == pytest.approx(np.log(shares**counts).sum(), abs=1e-6)


@pytest.mark.parametrize("function", [ol.cumulative, ol.adjacent, ol.continuation])
def test_the_score_test_needs_no_second_fit(function, nine):
    nine["y"] = [1, 1, 1, 2, 3, 2, 3, 2, 3]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ol.OrdinalWarning)
        test = ol.proportional_odds_test(function("y ~ x", nine))
    assert test.df == 1 and 0 < test.pvalue < 1
    assert "fewer than 20 subjects" in str(test)
    with pytest.raises(ValueError, match="separation. Use method='score'"):
        ol.proportional_odds_test(ol.cumulative("y ~ x", nine), method="brant")


def test_labels_stay_text(family, nine):
    levels = ["<b>bas", "$5 à $9", "None"]
    y = pd.Categorical.from_codes(nine.y - 1, levels, ordered=True)
    fit = family(
        "`niveau élevé` ~ `<i> ~ $x`", pd.DataFrame({"niveau élevé": y, "<i> ~ $x": nine.x})
    )
    assert list(fit.predict().columns) == levels
    assert "<b>" not in fit._repr_html_() and "<i>" not in fit._repr_html_()
    assert_allclose(fit.params, family("y ~ x", nine).params)


def test_a_fit_survives_pickling_and_later_edits(family, sample):
    fit = family("y ~ np.exp(x / 3) + C(z)", sample)
    before = fit.marginal_effects()
    sample.loc[:, "x"] = 0.0
    assert pickle.loads(pickle.dumps(fit)).marginal_effects().equals(before)


def test_limits_are_refused():
    data = pd.DataFrame({"y": np.arange(4000.0), "x": np.sin(np.arange(4000))})
    for function in (ol.cumulative, ol.adjacent, ol.continuation, ol.stereotype, ol.multinomial):
        with pytest.raises(ValueError, match="4000 levels.*Round or group"):
            function("y ~ x", data)
    with pytest.raises(ValueError, match="allows 30"):
        ol.cumulative("y ~ 1", data[:31], nominal="~ x")


def awkward_data(rng):
    n = rng.choice([2, 3, 5, 8, 15, 40])
    x = rng.choice([rng.normal(size=n), rng.integers(0, 2, n), rng.standard_cauchy(n) ** 3])
    signal = rng.choice([0, 1, 30]) * x + rng.logistic(size=n)
    y = np.digitize(signal, np.sort(rng.normal(size=rng.integers(1, 5))))
    w = rng.choice([np.ones(n), rng.integers(0, 3, n), rng.random(n) * 1e-8, 1e9 ** rng.random(n)])
    return pd.DataFrame({"x": x * 10.0 ** rng.integers(-9, 9), "z": rng.random(n), "y": y, "w": w})


def test_awkward_data_give_numbers_or_our_own_message(variant):
    rng, answers = np.random.default_rng(11), 0
    for _ in range(12):
        data = awkward_data(rng)
        original = data.copy()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ol.OrdinalWarning)
            fit = attempt(variant, "y ~ x + z", data, weights="w")
            assert data.equals(original)
            if fit is None:
                continue
            answers += 1
            assert fit.llf <= 1e-9 * fit.nobs and "nan" not in str(fit)
            assert_allclose(fit.predict().sum(axis=1), 1)
            assert fit.predict().min(axis=None) >= 0
            for kind in ("probability", "surrogate", "generalized", "deviance"):
                assert np.isfinite(fit.residuals(kind, rng=1)).all()
            assert not fit.predict_interval().isna().any(axis=None)
            assert fit.simulate(rng=1).notna().all()
            effects = attempt(fit.marginal_effects)
            assert effects is None or not effects.isna().any(axis=None)
            for test in (attempt(fit.goodness_of_fit), attempt(ol.proportional_odds_test, fit)):
                assert test is None or 0 <= test.pvalue <= 1
    assert answers


def attempt(function, *args, **options):
    """The result, or None after an error that the library itself raised."""
    try:
        return function(*args, **options)
    except ValueError as error:
        assert type(error) is ValueError and str(error).endswith((".", "?")), error
        return None
