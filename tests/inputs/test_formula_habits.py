"""Formulas as people write them: each does what was meant, or gives advice that works."""

import copy
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ordinal_lib as ol


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"age": rng.integers(20, 71, 120), "x": rng.normal(size=120)})
    data["g"], data["s"] = rng.choice([*"abc"], 120), rng.choice([*"fm"], 120)
    data["y"] = np.digitize(data.age / 20 + data.x + rng.logistic(size=120), [1.5, 3])
    return data


def same_fit(terms, data, column):
    assert ol.cumulative(f"y ~ {terms}", data).llf == pytest.approx(
        ol.cumulative("y ~ made", data.assign(made=column)).llf
    )


def advice(terms, data):
    with pytest.raises(ValueError) as error:
        ol.cumulative(f"y ~ {terms}", data)
    return str(error.value)


@pytest.mark.parametrize("term", ["I(age^2)", "{age ^ 2}", "I((age)^(1 + 1))", "center(age^2)"])
def test_a_caret_in_code_is_a_power(data, term):
    same_fit(term, data, data.age**2)


def test_other_carets_keep_their_meaning(data):
    same_fit("I((age > 40) ^ (x > 0))", data, (data.age > 40) != (data.x > 0))
    assert list(ol.cumulative("y ~ (age + x)^2", data).coef.index) == ["age", "x", "age:x"]


@pytest.mark.parametrize("terms", ["age + age^2", "age**2", "age*age", "age - x"])
def test_an_operator_that_does_nothing_is_noticed(data, terms):
    with pytest.warns(ol.OrdinalWarning, match=r"I\("):
        ol.cumulative(f"y ~ {terms}", data)


@pytest.mark.parametrize("term", ["age.group", "C(age.group)", "C(age.group.str.upper())"])
def test_a_name_with_a_dot_is_one_column(data, term):
    dotted = data.rename(columns={"g": "age.group"}).assign(age=np.nan)
    same_fit(term, dotted, data.g)


def test_a_column_taken_out_costs_no_rows(data):
    assert ol.cumulative("y ~ . - remarks", data.assign(remarks=None)).nobs == 120


def test_rows_that_a_cut_leaves_out_are_dropped(data):
    with pytest.warns(ol.OrdinalWarning, match="dropped as missing"):
        fit = ol.cumulative("y ~ pd.cut(age, [25, 45, 70]) + center(x)", data)
    by_hand = ol.cumulative("y ~ I(age > 45) + center(x)", data[data.age > 25])
    assert_allclose(fit.params, by_hand.params)
    assert fit.n_dropped == (data.age <= 25).sum()
    with pytest.raises(ValueError, match="no level for row 1"):
        fit.predict({"age": [30, 90], "x": 0})


def test_an_ordered_predictor_keeps_its_order(data):
    data["g"] = pd.Categorical(data.g, [*"cab"], ordered=True)
    same_fit("I(g >= 'a')", data, data.g != "c")
    chances = ol.cumulative("y ~ I(g >= 'a')", data).predict({"g": [*"cab"]})[0]
    assert chances[0] != chances[1] == chances[2]


@pytest.mark.parametrize(
    "coding", ["contr.treatment('b')", "Treatment('b')", "levels=['b','a','c']"]
)
def test_effects_are_measured_from_the_chosen_reference(data, coding):
    effects = ol.cumulative(f"y ~ C(g, {coding})", data).marginal_effects()
    reordered = data.assign(g=pd.Categorical(data.g, [*"bac"]))
    pd.testing.assert_frame_equal(effects, ol.cumulative("y ~ g", reordered).marginal_effects())


@pytest.mark.parametrize(
    ("terms", "width"),
    [
        ("factor(g) + sqrt(age)", 3),
        ("as.factor(g)", 2),
        ("log(age, base=10) + log(age + x)", 2),
        ("relevel(factor(g), ref='b')", 2),
        ("C(g, ref='b')", 2),
        ("factor(g, levels=c('c', 'b', 'a'))", 2),
        ("ns(age, 2)", 2),
        ("ns(age, df=3) + s", 4),
        ("rcs(age, 4)", 3),
        ("poly(age, 2, raw=TRUE)", 2),
        ("cut(age, breaks=c(0, 40, Inf))", 1),
        ("ifelse(age > 40, 1, 0) + pmin(x, 1)", 2),
        ("as.numeric(g) + as.numeric(x > 0)", 2),
    ],
)
def test_the_translation_from_r_works(data, terms, width):
    translated = advice(terms, data).partition("Write: ")[2]
    assert len(ol.cumulative(f"y ~ {translated}", data).coef) == width


@pytest.mark.parametrize(
    ("terms", "cure"),
    [
        ("age + offset(x)", "offset='x'"),
        ("offset(log(age))", "Put log(age) in a column"),
        ("cr(age, df=3)", "constraints='center'"),
        ("cc(age, df=3)", "constraints='center'"),
        ("np.where(age > 40, 'old', 'young')", "wrapped in C()"),
        ("I(g >= 'b')", "ordered=True"),
        ("C(g, contr.treatment('z'))", "a level that occurs"),
        ("C(g, levels=['a', 'b'])", "leaves out {'c'}"),
        ("pd.cut(age, [0, 10, 40, 80])", "leave none empty"),
        ("I(age^-1)", "I(x**-1.0)"),
        ("I(x > 0 & age > 40)", "Bracket each comparison"),
        ("age / 10", "inside I()"),
        ("mystery(age)", "Import or define mystery"),
    ],
)
def test_a_failure_names_its_cure(data, terms, cure):
    assert cure in advice(terms, data)


@pytest.mark.parametrize("missing", ["af", "cm"])
def test_the_advice_for_an_empty_cell_works(data, missing):
    data = data[data.g + data.s != missing].copy()
    message = advice("C(g) * s", data)
    assert f"{missing[0]!r} with s = {missing[1]!r}" in message
    exec(re.search(r"data\['cell'\].*ngroup\(\)", message)[0])
    same_fit("C(cell)", data, data.g + data.s)


@pytest.mark.parametrize(
    "term", ["I(x > x.median())", "pd.qcut(x, 2, labels=False)", "pd.qcut(x, 2)"]
)
def test_a_split_never_moves_silently(data, term):
    fit, middle = ol.cumulative(f"y ~ {term}", data), np.sort(data.x)[59:61]
    assert_allclose(fit.predict(data), fit.predict())
    with pytest.raises(ValueError, match="whole column"):
        fit.predict({"x": middle @ [0.1, 0.9]})  # above the old median, and itself the new one


@pytest.mark.parametrize(
    "terms",
    ["I(age > 40.5)", "age + I(age > 40.5):x", "pd.cut(age, [0, 40, 80])", "np.floor(age / 9.7)"],
)
def test_a_step_has_no_marginal_slope(data, terms):
    with pytest.warns(ol.OrdinalWarning, match="jumps as 'age' changes"):
        effects = ol.cumulative(f"y ~ x + {terms}", data).marginal_effects()
    assert effects.loc["age"].isna().all(axis=None) and effects.loc["x"].notna().all(axis=None)


@pytest.mark.parametrize(
    "term", ["np.sqrt(age - 20)", "np.log(age - 19.99999)", "np.maximum(age, 40)"]
)
def test_a_steep_or_bent_curve_is_no_step(data, term):
    data["age"] = data.age.clip(lower=20.001)
    assert ol.cumulative(f"y ~ {term}", data).marginal_effects().notna().all(axis=None)


def test_a_fit_with_modules_and_lambdas_can_be_pickled(data):
    halved = lambda values: values / 2  # noqa: E731, F841
    fit = ol.cumulative("y ~ pd.cut(age, [0, 45, 70]) + halved(x) + C(g, contr.sum)", data)
    for twin in (pickle.loads(pickle.dumps(fit)), copy.deepcopy(fit)):
        assert_allclose(twin.predict(data[:3]), fit.predict()[:3])


LETTERS = [f"v{i}" for i in range(30)]


@pytest.mark.parametrize(
    "terms",
    [
        " * ".join(LETTERS),
        f"({' + '.join(LETTERS)})**8",
        ":".join(f"C({name} > 0)" for name in LETTERS),
        "C(v0)",
        "C(np.round(v0, 1)) * C(np.round(v1, 1)) * C(np.round(v2, 1))",
        "poly(v0, 100000)",
    ],
    ids=lambda terms: terms[:20],
)
def test_a_vast_formula_is_refused_before_it_is_built(terms):
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(20_000, 30)), columns=LETTERS)
    assert "the limit is 1000" in advice(terms, data.assign(y=data.index % 3))


def test_a_polars_frame_with_an_enum(data):
    pl = pytest.importorskip("polars")
    labels = ["low", "mid", "high"]
    frame = pl.DataFrame(
        {
            "y": pl.Series([labels[code] for code in data.y], dtype=pl.Enum(labels)),
            "age": [None, *data.age[1:].tolist()],
            "g": pl.Series(data.g.tolist(), dtype=pl.Categorical),
        }
    )
    fit, twin = ol.cumulative("y ~ age + g", frame), ol.cumulative("y ~ age + g", data[1:])
    assert fit.levels == labels and fit.n_dropped == 1
    assert_allclose(fit.params, twin.params)
    assert_allclose(fit.predict(frame[1:4].lazy()), twin.predict()[:3])
    with pytest.raises(ValueError, match="no declared order"):
        ol.cumulative("g ~ age", frame)
