"""Missing values and weights in disguise, in every model. Other warnings fail a test."""

import re

import numpy as np
import pandas as pd
import polars as pl
import pytest

import ordinal_lib as ol


@pytest.fixture
def data():
    rng, n = np.random.default_rng(4), 240
    whole = {name: rng.integers(1, 5, n) for name in ("x", "y", "later")}
    return pd.DataFrame(whole).assign(
        z=rng.normal(size=n), g=rng.choice([*"abc"], n), id=np.arange(n) // 4
    )


def followed(fit, data, match):
    """The fit after running the code in its one warning."""
    with pytest.warns(ol.OrdinalWarning, match=match) as caught:
        fit(data)
    (warning,) = caught
    scope = {"data": data, "pl": pl}
    exec(re.search(r": (data.*?[])])\.( |$)", str(warning.message))[1], scope)
    return fit(scope["data"])


@pytest.mark.parametrize("code", [99, 999, -9, -99])
@pytest.mark.parametrize("model", [ol.cumulative, ol.mean_response])
def test_a_code_for_no_answer_in_a_covariate(data, code, model):
    coded = data.assign(x=data["x"].mask(data.index < 20, code))
    fit = followed(lambda rows: model("y ~ x", rows), coded, "code for no answer")
    assert fit.coef["x"] == pytest.approx(model("y ~ x", data[20:]).coef["x"])


@pytest.mark.parametrize(
    "values", [range(18, 100), range(-9, 10), [0, 99], [-7, 0, 7], [0, 25, 50, 99]]
)
def test_real_values_that_look_like_codes(data, values):
    assert ol.cumulative("y ~ x", data.assign(x=np.resize(values, 240))).nobs == 240


@pytest.mark.parametrize("blank", ["", " ", "nan"])
@pytest.mark.parametrize("name", ["g", "id"])
def test_a_blank_level_or_group(data, blank, name):
    data[name] = data[name].astype(str).mask(data.index < 20, blank)
    fit = followed(lambda rows: ol.gee("y ~ g", rows, "id"), data, "missing value")
    assert fit.nobs == 220


@pytest.mark.parametrize("top", ["Missing", "nan", "No opinion", "Not sure", "Weiß nicht"])
def test_no_answer_as_the_top_level(data, top):
    data["y"] = pd.Categorical.from_codes(data["y"] - 1, [*"pqr", top], ordered=True)
    with pytest.warns(ol.OrdinalWarning, match=repr(top)):
        ol.cumulative("y ~ x", data)


@pytest.mark.parametrize(
    "scale",
    [
        ["Not sure", "Fairly sure", "Sure", "Certain"],
        ["No response", "Minor", "Partial response", "Complete response"],
        ["Does not apply", "Applies a little", "Mostly", "Fully"],
    ],
)
def test_a_negative_that_belongs_to_the_scale(data, scale):
    data["y"] = pd.Categorical.from_codes(data["y"] - 1, scale, ordered=True)
    assert ol.cumulative("y ~ x", data).levels == scale


def test_a_factor_split_by_rounding_error(data):
    data["x"] = np.where(data["z"] > 0, data["x"] * 0.1, data["x"] / 10)
    assert len(followed(lambda rows: ol.cumulative("y ~ C(x)", rows), data, "rounding").coef) == 3


@pytest.mark.parametrize(
    "term",
    ["I(np.log(z) > 0)", "C(1 < np.sqrt(`z 2`))", "np.where(g.map({'a': 1, 'b': 2}) > 1, x, 0)"],
)
def test_a_comparison_with_an_undefined_value(data, term):
    with pytest.warns(ol.OrdinalWarning, match="undefined in some rows"):
        ol.cumulative(f"y ~ {term}", data.assign(**{"z 2": data["z"]}))


@pytest.mark.parametrize(
    "term", ["I((z > 0) & (np.log(z) > 0))", "I(z.map(lambda v: v > 1))", "I(np.exp(z) > np.e)"]
)
def test_a_guarded_comparison(data, term):
    expected = ol.cumulative("y ~ high", data.assign(high=data["z"] > 1)).llf
    assert ol.cumulative(f"y ~ {term}", data).llf == pytest.approx(expected)


def margins(data, **options):
    return ol.marginal(data, ["y", "later"], **options)


def test_advice_on_a_marginal_model_names_the_users_columns(data):
    coded = data.assign(later=data["later"].mask(data.index < 20, 99))
    assert followed(margins, coded, "no answer").nobs == 220
    split = data.assign(y=data["y"] * 0.1, later=data["later"] / 10)
    assert len(followed(margins, split, "rounding").thresholds) == 3


def test_a_marginal_model_notices_counts_that_it_was_not_given(data):
    cells = data.groupby(["y", "later"]).size().reset_index(name="n")
    with pytest.warns(ol.OrdinalWarning, match="weights='n'"):
        margins(cells)
    assert margins(cells.assign(n=cells["n"] * 10.5), weights="n").nobs == 2520


@pytest.mark.parametrize(
    "use",
    [
        lambda data: margins(data, weights="w"),
        lambda data: ol.cumulative("y ~ x", data, weights="w", groups="id"),
        lambda data: ol.crosstab(data["x"], data["y"], data["w"] / 7),
    ],
)
def test_population_weights(data, use):
    with pytest.warns(ol.OrdinalWarning, match="sampling_weights"):
        use(data.assign(w=np.arange(500, 740)))


def test_shares_as_the_weights_of_a_table(data):
    cells = data.value_counts(["x", "y"], normalize=True).reset_index(name="share")
    with pytest.warns(ol.OrdinalWarning, match="add up to 1,"):
        ol.cumulative("y ~ x", cells, weights="share")


def test_numeric_categories_are_their_own_scores(data):
    fit = ol.mean_response("y ~ 1", data.assign(y=pd.Categorical(10 * data["y"], ordered=True)))
    assert fit.coef["Intercept"] == pytest.approx(10 * data["y"].mean())


def test_scores_may_leave_out_an_unused_level(data):
    declared = data.assign(y=pd.Categorical(data["y"], range(6), ordered=True))
    for scores in ([1, 4, 9, 16], {k: k * k for k in range(1, 5)}, np.arange(6) ** 2):
        with pytest.warns(ol.OrdinalWarning, match="never observed"):
            fit = ol.mean_response("y ~ 1", declared, scores)
        assert fit.coef["Intercept"] == pytest.approx((data["y"] ** 2).mean())


def test_the_mean_of_a_response_with_very_many_levels():
    fit = ol.mean_response("y ~ 1", pd.DataFrame({"y": np.arange(30_000)}))
    assert fit.coef["Intercept"] == pytest.approx(14_999.5)


def test_a_constrained_fit_reads_tables_as_the_other_functions_do(data):
    def first_cells(m):
        return m[0, 0] - m[0, 1]

    pivot = pl.DataFrame({"x": ["a", "b"], "low": [30, 5], "high": [10, 7]})
    assert ol.constrained_fit(pivot, first_cells, None).pearson_chi2 == pytest.approx(10)
    with pytest.raises(ValueError, match="totals"):
        ol.constrained_fit(pd.crosstab(data["x"], data["y"], margins=True), first_cells, None)


def test_a_misspelt_time_is_refused_under_independence(data):
    with pytest.raises(ValueError, match="no column 'visit'"):
        ol.gee("y ~ x", data, "id", time="visit")


def test_the_global_model_doubts_an_alphabetical_order(data):
    table = ol.crosstab(data["g"], data["y"])
    with pytest.warns(ol.OrdinalWarning, match="alphabetical"):
        ol.association(table, "global")


def test_a_gap_in_the_levels_is_nothing_to_a_model_without_scores(data):
    table = ol.crosstab(data["x"].replace(4, 5), data["y"])
    assert ol.association(table, "independence").df_resid == 9


@pytest.mark.parametrize("name", ["x", "y"])
@pytest.mark.parametrize(
    "fit",
    [
        lambda rows: ol.cumulative("y ~ center(x)", rows),
        lambda rows: ol.gee("y ~ x", rows, "id"),
    ],
)
def test_advice_for_a_polars_frame_is_in_polars(data, name, fit):
    data[name] = data[name].mask(data.index % 12 == 0, 99)
    assert followed(fit, pl.DataFrame(data.to_dict("list")), "no answer").nobs == 220


def test_polars_advice_on_a_marginal_model_and_on_order(data):
    data["later"] = data["later"].mask(data.index < 20, 99)
    frame = pl.DataFrame(data.to_dict("list"))
    assert followed(margins, frame, "no answer").nobs == 220
    with pytest.raises(ValueError, match=r"data.cast\(\{'g': pl.Enum"):
        ol.cumulative("g ~ x", frame)
    assert ol.cumulative("g ~ x", frame.cast({"g": pl.Enum([*"cab"])})).levels == [*"cab"]


def test_polars_advice_on_rounding(data):
    split = data.assign(y=data["y"] * 0.1, later=data["later"] / 10)
    assert len(followed(margins, pl.DataFrame(split.to_dict("list")), "rounding").thresholds) == 3
    split["y"] = split["y"].where(data["z"] > 0, data["y"] / 10)
    frame = pl.DataFrame(split.to_dict("list"))
    assert len(followed(lambda rows: ol.cumulative("y ~ x", rows), frame, "rounding").levels) == 4
    assert len(followed(lambda rows: ol.cumulative("x ~ C(y)", rows), frame, "rounding").coef) == 3


@pytest.mark.parametrize("role", ["nominal", "scale"])
def test_a_variable_in_two_sets_of_terms_is_doubted_once_in_each_fit(data, role):
    data["x"] = data["x"].mask(data.index < 20, 99)
    for _ in range(2):
        followed(lambda rows: ol.cumulative("y ~ x", rows, **{role: "~ x"}), data, "no answer")


def test_a_code_that_the_formula_handles(data):
    data["x"] = data["x"].mask(data.index < 20, 99)
    assert ol.cumulative("y ~ x + I(x == 99)", data).nobs == 240


def test_gee_refuses_many_levels_and_gives_no_measure_of_likelihood(data):
    with pytest.raises(ValueError, match="240 levels"):
        ol.gee("z ~ x", data, "id")
    assert "mcfadden_r2" not in ol.gee("y ~ x", data, "id").predictive_power()
