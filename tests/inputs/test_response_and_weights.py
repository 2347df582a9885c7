"""Signs that a response or its weights are not what they seem. Other warnings fail a test."""

import re

import numpy as np
import pandas as pd
import pytest

import ordinal_lib as ol


def people(levels, n=120):
    rng = np.random.default_rng(1)
    return pd.DataFrame({"x": rng.normal(size=n), "g": rng.choice([*"abc"], n)}).assign(
        y=rng.permutation(np.resize(levels, n))
    )


def follow(warning, data):
    """Run the code in a warning, and fit again."""
    scope = {"data": data}
    exec(re.search(r"data(\['y'\])? = .*?\)(\]|(?=\.$))", str(warning.message))[0], scope)
    return ol.cumulative("y ~ x", scope["data"])


@pytest.mark.parametrize(
    ("answers", "codes"),
    [
        ([1, 2, 3], [99]),
        ([0, 1], [999]),
        ([1, 2, 3, 4, 5], [8, 9]),
        ([1, 2, 3, 4, 5, 6, 7], [9]),
        (list(range(11)), [-9, 77, 88, 99]),
        ([1, 2, 3, 4], [-1]),
        ([0.5, 1, 1.5], [-99]),
    ],
)
def test_codes_for_no_answer(answers, codes):
    data = people(answers + codes)
    with pytest.warns(ol.OrdinalWarning, match="code for no answer") as caught:
        ol.adjacent("y ~ x", data)
    assert follow(caught[0], data).levels == answers


def test_dont_know_is_no_top_level():
    levels = ["Never", "Often", "Don’t know"]
    data = people(levels).astype({"y": pd.CategoricalDtype(levels, ordered=True)})
    with pytest.warns(ol.OrdinalWarning, match="code for no answer"):
        ol.cumulative("y ~ x", data)
    assert ol.multinomial("y ~ x", data).converged


@pytest.mark.parametrize(
    "levels",
    [
        [-1, 0, 1],
        [-2, -1, 1, 2],
        [-3, 0, 1, 2],
        [0, 25, 50, 75, 99],
        [1, 3, 5, 7, 9],
        [0, 1, 2, 3, 4, 5, 7],
        list(range(1, 10)),
        [0.1, 0.2, 0.3],
    ],
)
def test_ordinary_scales_raise_nothing(levels):
    assert ol.cumulative("y ~ x", people(levels)).levels == levels


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_levels_split_by_rounding_error(dtype):
    before = np.resize([0.3, 0.7, 0.9, 0.4, 1.3], 120).astype(dtype)
    data = people([0, 0.1, 0.2])
    data["y"] = (before + data.y).round(1).astype(dtype) - before
    with pytest.warns(ol.OrdinalWarning, match="rounding error") as caught:
        ol.cumulative("y ~ x", data)
    assert follow(caught[0], data).levels == [0, 0.1, 0.2]


@pytest.mark.parametrize("name", ["count", "Freq", "patients"])
def test_counts_that_are_not_given_as_weights(name):
    table = people([1, 2, 3]).value_counts(["g", "y"]).reset_index(name=name)
    with pytest.warns(ol.OrdinalWarning, match=f"weights='{name}'"):
        ol.continuation("y ~ g", table)
    assert ol.continuation("y ~ g", table, weights=name).nobs == 120


def test_a_subject_may_have_a_count_of_its_own():
    assert ol.cumulative("y ~ g", people([1, 2, 3]).assign(count=range(120))).nobs == 120


@pytest.mark.parametrize("formula", ["y ~ x", "y ~ g"])
@pytest.mark.parametrize("weights", [[0.4, 1.1, 1.5], [900, 1500, 4000]])
def test_sampling_weights_given_as_frequencies(formula, weights):
    data = people([1, 2, 3]).assign(w=np.resize(weights, 120))
    with pytest.warns(ol.OrdinalWarning, match="sampling_weights='w'"):
        ol.cumulative(formula, data, weights="w")
    assert ol.cumulative(formula, data, sampling_weights="w").nobs == 120


def test_a_table_may_have_large_or_fractional_counts():
    table = people([1, 2, 3]).value_counts(["g", "y"]).reset_index(name="n")
    table = table.assign(n=1000 * table.n + 0.5, row=range(9), score=table.y**2)
    assert ol.cumulative("y ~ g", table, weights="n").nobs == 120_004.5


def test_a_measured_response_is_refused_before_anything_large_is_built():
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(200_000, 2)), columns=["x", "y"])
    with pytest.raises(ValueError, match="200000 levels"):
        ol.stereotype("y ~ x", data, scores="ordered")
