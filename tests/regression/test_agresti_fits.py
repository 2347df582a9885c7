"""R's values for Agresti's data. Most of them write alpha + beta x, so slopes change sign."""

import numpy as np
import pandas as pd
import pytest

import ordinal_lib as ol


def load(name):
    """The data set, with each categorical column also scored 1, 2, ... as NAME_score."""
    data = ol.load(name)
    for column in data.select_dtypes("category"):
        data[f"{column}_score"] = data[column].cat.codes + 1
    return data


def deviance(fit):
    test = fit.goodness_of_fit("lr")
    return [test.statistic, test.df]


def everything(fit):
    return [*fit.thresholds, *-fit.coef, *fit.bse, *deviance(fit)]


def slopes(fit):
    return [*-fit.coef, *fit.bse[fit.coef.index], *deviance(fit)]


def score_tests(formula, data):
    observed, expected = (
        ol.proportional_odds_test(ol.cumulative(formula, data, information=kind))
        for kind in ("observed", "expected")
    )
    return [observed.statistic, expected.statistic, observed.df]


ASTROLOGY = "astrology ~ C(degree, contr.treatment('Graduate'))"
DEMOCRAT, SMOKER = "ideology ~ I(party == 'Democrat')", "disease ~ smoker"
CARRIER, DOSE = "tonsil_size ~ I(carrier == 'Yes')", "outcome ~ dose_score"
FEMALE = "I(gender == 'Female')"
CASES = [
    ("ulcer_crater_017", ol.cumulative, "crater ~ I(treatment == 'A')", {}, everything),
    ("dumping_severity_030", ol.cumulative, "dumping ~ operation_score", {}, everything),
    ("astrology_education_004", ol.cumulative, "astrology ~ degree_score", {}, everything),
    ("astrology_education_015", ol.cumulative, ASTROLOGY, {}, everything),
    ("political_ideology_1991_001", ol.cumulative, DEMOCRAT, {}, everything),
    ("political_ideology_1991_016", ol.adjacent, DEMOCRAT, {}, everything),
    ("happiness_income_small_001", ol.cumulative, "happiness ~ income_score", {}, everything),
    ("trauma_dose_004", ol.cumulative, DOSE, {}, everything),
    ("trauma_dose_021", ol.cumulative, DOSE, {"nominal": "~ dose_score"}, everything),
    ("trauma_dose_039", ol.cumulative, DOSE, {"link": "probit"}, slopes),
    ("trauma_dose_043", ol.cumulative, DOSE, {"link": "cloglog"}, slopes),
    ("trauma_dose_047", ol.adjacent, DOSE, {}, slopes),
    ("trauma_dose_051", ol.continuation, DOSE, {}, slopes),
    ("smoking_artery_disease_005", ol.cumulative, SMOKER, {}, slopes),
    ("stem_cell_011", ol.adjacent, f"fund_research ~ religion_score + {FEMALE}", {}, deviance),
    ("stem_cell_016", ol.cumulative, f"fund_research ~ religion_score + {FEMALE}", {}, everything),
    ("developmental_toxicity_001", ol.continuation, "response ~ 1", {"nominal": "~ concentration"},
     everything),
    ("tonsil_size_009", ol.cumulative, CARRIER, {}, slopes),
    ("tonsil_size_013", ol.adjacent, CARRIER, {}, slopes),
    ("disturbed_dreams_019", ol.stereotype, "severity ~ age_score", {"scores": [0, 1, 1, 1]},
     slopes),
    ("disturbed_dreams_023", ol.adjacent, "severity ~ age_score", {}, slopes),
    ("job_satisfaction_gender_007", ol.adjacent, f"satisfaction ~ {FEMALE} + income_score", {},
     everything),
]  # fmt: skip


@pytest.mark.parametrize(("first", "function", "formula", "options", "report"), CASES)
def test_fit(agrees_with_r, first, function, formula, options, report):
    fit = function(formula, load(first[:-4]), information="expected", **options)
    agrees_with_r(first, report(fit))


@pytest.mark.parametrize(
    ("first", "formula"),
    [
        ("mental_impairment_035", "impairment ~ life_events + ses"),
        ("astrology_education_012", "astrology ~ degree_score"),
        ("political_ideology_1991_013", DEMOCRAT),
        ("happiness_trauma_013", "happiness ~ race + traumatic_events"),
        ("trauma_dose_017", DOSE),
        ("smoking_artery_disease_009", SMOKER),
    ],
)
@pytest.mark.filterwarnings("ignore:A level has fewer than 20 subjects")
def test_score_test(agrees_with_r, first, formula):
    agrees_with_r(first, score_tests(formula, load(first[:-4])))


def test_mental_impairment(agrees_with_r):
    data, formula = load("mental_impairment"), "impairment ~ life_events + ses"
    fit = ol.cumulative(formula, data, information="expected")
    agrees_with_r("mental_impairment_025", [*fit.thresholds, *-fit.coef, *fit.bse])
    larger = ol.cumulative("impairment ~ life_events * ses", data)
    agrees_with_r("mental_impairment_038", ol.lr_test(fit, larger).statistic)
    probit = ol.cumulative(formula, data, link="probit")
    agrees_with_r("mental_impairment_039", [*probit.params, *probit.bse, probit.llf])


def test_single_values(agrees_with_r):
    fit = ol.cumulative("happiness ~ race + traumatic_events", load("happiness_trauma"))
    agrees_with_r("happiness_trauma_012", -2 * fit.llf)
    data = load("trauma_dose")
    fit = ol.cumulative(DOSE, data)
    agrees_with_r("trauma_dose_016", ol.lr_test(ol.cumulative("outcome ~ 1", data), fit).statistic)
    agrees_with_r("trauma_dose_020", fit.bse["dose_score"])
    fit = ol.adjacent(f"fund_research ~ religion_score + {FEMALE}", load("stem_cell"))
    agrees_with_r("stem_cell_014", fit.thresholds[::-1].cumsum()[::-1][:2])


def test_artery_disease(agrees_with_r):
    data = load("smoking_artery_disease")
    fit = ol.cumulative(
        SMOKER, data, nominal="~ smoker", nominal_slopes="linear", information="expected"
    )
    first_and_step = np.array([[0, 0, 0, 0, -1, 0, 0, 0], [0, 0, 0, 0, 1, -1, 0, 0]])
    se = np.sqrt(np.diag(first_and_step @ fit.cov_params().to_numpy() @ first_and_step.T))
    agrees_with_r("smoking_artery_disease_012", [*first_and_step @ fit.params, *se, *deviance(fit)])
    fit = ol.cumulative(SMOKER, data, scale="~ smoker")
    agrees_with_r("smoking_artery_disease_018", [*fit.params, *fit.bse, *deviance(fit)])


def test_toxicity_splits_into_binary_logits(agrees_with_r):
    data = load("developmental_toxicity")
    stages = [data[data.response_score >= j].assign(on=data.response_score > j) for j in (1, 2)]
    parts = [deviance(ol.cumulative("on ~ concentration", stage))[0] for stage in stages]
    agrees_with_r("developmental_toxicity_011", parts)


def test_dreams_with_the_last_level_as_baseline(agrees_with_r):
    data = load("disturbed_dreams")
    data["reversed"] = 5 - data.severity_score
    with pytest.warns(ol.OrdinalWarning, match="out of order"):
        fit = ol.stereotype("reversed ~ age_score", data, information="expected")
    order = [2, 1, 0, 3, 5, 4]
    ours = [*fit.params.iloc[order], *fit.bse.iloc[order], *deviance(fit), fit.llf]
    agrees_with_r("disturbed_dreams_004", ours)


def test_life_length_with_fractional_weights(agrees_with_r):
    data = load("life_length")
    fit = ol.cumulative("life_length ~ gender + race", data, link="cloglog", weights="percent")
    new = pd.DataFrame({"gender": np.repeat(["Male", "Female"], 2), "race": ["White", "Black"] * 2})
    agrees_with_r("life_length_007", 100 * fit.predict(new)["Over 65"])
