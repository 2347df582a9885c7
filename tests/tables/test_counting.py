"""ol.crosstab, and the signs of a table that was made in some other way."""

import subprocess
import sys
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import ordinal_lib as ol

SCALE = pd.CategoricalDtype([1, 2, 3, 4, 5], ordered=True)
FIRST = pd.Series([1, 1, 2, 2, 5, 5, 1, 2, 5, 2, 1, 5], dtype=SCALE, name="first")
SECOND = pd.Series([1, 2, 2, 5, 5, 2, 1, 1, 5, 2, 1, 5], dtype=SCALE, name="second")
COUNTS = pd.DataFrame([[21, 9, 5], [10, 17, 12], [4, 11, 26]], *[["low", "mid", "high"]] * 2)
USE_ORDER = [
    *(ol.gamma, ol.kendall_tau, ol.somers_d, ol.spearman, ol.polychoric, ol.mean_ridits),
    *(ol.trend_test, ol.mean_score_test, ol.jonckheere_test, ol.generalized_odds_ratio),
    ol.marginal_homogeneity_test,
]
TAKE_A_TABLE = [*USE_ORDER, ol.odds_ratios, ol.independence_test, ol.kappa, ol.symmetry]


def subjects(n, seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame({name: rng.integers(1, 4, n) for name in "sxy"})


def test_counts_agree_with_a_tally():
    data = subjects(200)
    table = ol.crosstab([data.s, data.x], data.y)
    assert table.stack().to_dict() == Counter(data.itertuples(index=False, name=None))
    assert (table.index.names, table.columns.name) == (["s", "x"], "y")
    assert ol.cmh_test(table) == ol.cmh_test(table.to_numpy().reshape(3, 3, 3))


def test_a_level_that_nobody_chose_keeps_its_place():
    table = ol.crosstab(FIRST, SECOND)
    assert table.index.tolist() == table.columns.tolist() == [1, 2, 3, 4, 5]
    a, b = FIRST.to_numpy(int), SECOND.to_numpy(int)
    by_hand = 1 - ((a - b) ** 2).mean() / ((a[:, None] - b) ** 2).mean()
    assert ol.kappa(table, "quadratic").estimate == pytest.approx(by_hand)
    assert ol.trend_test(table).r == pytest.approx(np.corrcoef(a, b)[0, 1])


@pytest.mark.parametrize("dtype", [SCALE, int, float])
@pytest.mark.parametrize(
    "function",
    [
        lambda table: ol.kappa(table, "linear"),
        lambda table: ol.cmh_test([table]),
        lambda table: ol.symmetry(table, "ordinal"),
        *(ol.trend_test, ol.mean_score_test, ol.marginal_homogeneity_test, ol.association),
    ],
)
def test_a_lost_level_is_named_where_steps_are_counted(function, dtype):
    table = pd.crosstab(FIRST.astype(dtype), SECOND.astype(dtype)) + 1
    with pytest.warns(ol.OrdinalWarning, match="no level 3, 4.*ol.crosstab"):
        function(table)


def test_a_gap_is_harmless_with_scores_ranks_or_doses():
    table = pd.crosstab(FIRST, SECOND)
    assert ol.trend_test(table, [1, 2, 5], [1, 2, 5]).r == pytest.approx(
        ol.trend_test(ol.crosstab(FIRST, SECOND)).r
    )
    assert ol.gamma(table).estimate == ol.gamma(ol.crosstab(FIRST, SECOND)).estimate
    assert ol.cmh_test([table], "general").df == 4
    assert ol.trend_test(COUNTS.set_axis([0, 10, 50])) == ol.trend_test(COUNTS)


@pytest.mark.parametrize("blank", [None, np.nan, pd.NA, "", " "])
def test_missing_values_are_counted_and_left_out(blank):
    with pytest.warns(ol.OrdinalWarning, match="3 of 6 subjects"):
        table = ol.crosstab(
            [["u", "u", "v", blank, "v", "v"], ["a", "b", "a", "a", blank, "b"]],
            pd.Series(["n", "y", "y", "n", "n", blank], dtype="category"),
        )
    assert table.to_numpy().tolist() == [[1, 0], [0, 1], [0, 1], [0, 0]]


@pytest.mark.parametrize("label", [np.nan, "", "nan", "N/A"])
def test_a_level_for_missing_values_is_noticed(label):
    table = COUNTS.set_axis(["a", "b", label]).set_axis(["a", "b", label], axis=1)
    strata = pd.concat([COUNTS, COUNTS], keys=["a", label])
    for function, data in [(ol.kappa, table), (ol.independence_test, table), (ol.cmh_test, strata)]:
        with pytest.warns(ol.OrdinalWarning, match="missing values.*ol.crosstab"):
            function(data)


@pytest.mark.parametrize(
    "levels", [[1, 2, 99], [-9, 1, 2], ["no", "yes", "Don't know"], [1, 2, "Refused"]]
)
def test_a_code_for_no_answer_is_not_ranked_in_silence(levels):
    table = COUNTS.set_axis(levels, axis=1)
    for function in (ol.gamma, ol.plots.cumulative_distributions, lambda t: ol.ridits(t.sum())):
        with pytest.warns(ol.OrdinalWarning, match="code for no answer"):
            function(table)
    assert ol.independence_test(table).df == 4


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_values_equal_but_for_rounding_are_one_level(dtype):
    before = np.array([0.3, 0.5, 0.7, 0.1, 0.4, 0.6, 0.3], dtype)
    after = np.array([0.4, 0.6, 0.8, 0.3, 0.6, 0.8, 0.1 + 0.2], dtype)
    table = ol.crosstab([0, 0, 1, 0, 1, 1, 1], after - before)
    assert table.sum().to_dict() == {0: 1, 0.1: 3, 0.2: 3}


def test_split_levels_are_noticed_and_distinct_numbers_stay_apart():
    with pytest.warns(ol.OrdinalWarning, match="rounding error.*3 levels of 2"):
        ol.gamma(COUNTS.set_axis([0.1, 0.3, 0.1 + 0.2]))
    values = [1e-7, 1 / 3, 2e12, 2e12 + 1]
    assert ol.crosstab([1] * 4, values).columns.tolist() == values


def test_series_are_paired_by_index():
    data = subjects(30)
    assert ol.crosstab(data.x, data.y[::-1]).equals(ol.crosstab(data.x, data.y))
    with pytest.raises(ValueError, match="other subjects"):
        ol.crosstab(data.x[:15], data.y[15:])


@pytest.mark.parametrize(
    "arguments, cause",
    [
        (("x", "y"), "one value for each subject"),
        ((COUNTS, [1, 2, 3]), "one value for each subject"),
        (([1, 2], [[1, 2], [1, 2]]), "one value for each subject"),
        (([1, 2], [1, 2, 3]), "differ in length"),
        (([1, 2], [1, 2], [1, -1]), "weights"),
        (([1, 2], [1, 2], ["a", "b"]), "must be numbers"),
        (([1, None], [None, 2]), "nobody"),
        (([], []), "nobody"),
        ((range(5000), range(5000)), "identifier"),
    ],
)
def test_bad_variables(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        ol.crosstab(*arguments)


@pytest.mark.parametrize("function", [*TAKE_A_TABLE, ol.association])
def test_two_columns_as_two_arguments(function):
    for x, y in [(FIRST, SECOND), ([1, 2, 2], [1, 1, 2])]:
        with pytest.raises(ValueError, match=r"ol.crosstab\(x, y\)"):
            function(x, y)


@pytest.mark.parametrize("n", [10, 18, 500])
@pytest.mark.parametrize("function", [ol.spearman, ol.independence_test])
def test_subjects_in_any_shape_are_noticed(function, n):
    data = subjects(n)[["x", "y"]]
    for raw in (data, data.to_numpy(), data.to_numpy().T, [data.x, data.y], data.T):
        with pytest.warns(ol.OrdinalWarning, match="If each is a subject"):
            function(raw)
    with pytest.warns(ol.OrdinalWarning, match="If each is a subject"):
        ol.ridits(data.y)


def test_a_column_of_counts_is_not_a_level():
    with pytest.warns(ol.OrdinalWarning, match=r"weights=data\['count'\]"):
        ol.gamma(subjects(90).value_counts(["x", "y"]).reset_index())


@pytest.mark.parametrize("digits", [0, 1])
@pytest.mark.parametrize("axis", [0, 1, None])
def test_rounded_percentages_are_noticed(axis, digits):
    shares = COUNTS / np.broadcast_to(COUNTS.to_numpy().sum(axis, keepdims=True), (3, 3))
    with pytest.warns(ol.OrdinalWarning, match="percentages"):
        ol.trend_test((100 * shares).round(digits))


def test_rounded_proportions_are_noticed_and_groups_of_a_hundred_are_counts():
    with pytest.warns(ol.OrdinalWarning, match="proportions"):
        ol.trend_test([[0.33, 0.33, 0.33], [0.2, 0.3, 0.5], [0.1, 0.2, 0.7]])
    for second in ([20, 30, 50], [20, 30, 49]):
        assert ol.trend_test(pd.DataFrame([[50, 30, 20], second])).z > 0


@pytest.mark.parametrize(
    "function", [*USE_ORDER, ol.association, lambda table: ol.association(table, "global")]
)
def test_a_result_shows_the_order_that_it_used(function):
    result = function(COUNTS)
    assert "low < mid < high" in repr(result)
    assert "low &lt; mid &lt; high" in result._repr_html_()
    assert "1 < 2" not in repr(function(COUNTS.to_numpy()))
    assert all(dtype.kind in "if" for dtype in result.to_frame().dtypes)


def test_two_levels_sorted_by_the_alphabet_are_shown():
    table = ol.crosstab(pd.Series(["low", "high"] * 6, name="dose"), FIRST)
    assert "Rows (dose): high < low" in repr(ol.trend_test(table))


def test_polars_series_and_tables():
    pl = pytest.importorskip("polars")
    grade = pl.Series("grade", ["poor", "good", "poor"], pl.Enum(["poor", "fair", "good"]))
    table = ol.crosstab(pl.Series("arm", [0, 1, 1]), grade, weights=pl.Series([2, 3, 4]))
    assert table.to_dict("list") == {"poor": [2, 4], "fair": [0, 0], "good": [0, 3]}
    assert table.columns.ordered

    counts = pl.DataFrame(COUNTS.to_dict("list"))
    labelled = counts.select(pl.Series("x", COUNTS.index.tolist()), pl.all())
    pivoted = labelled.with_columns(x=pl.Series([5, 6, 7])).rename(
        dict(zip(COUNTS, "123", strict=True))
    )
    for frame in (counts, labelled, pivoted):
        assert ol.trend_test(frame) == ol.trend_test(COUNTS)
    assert ol.association(labelled).params.equals(ol.association(COUNTS).params)
    assert ol.cmh_test([labelled, labelled]) == ol.cmh_test([COUNTS, COUNTS])
    with pytest.raises(ValueError, match="responses, not counts"):
        ol.gamma(pl.DataFrame([grade, pl.Series("x", [1, 2, 3])]))


def test_polars_is_not_imported():
    code = "import sys, ordinal_lib as ol; ol.crosstab([1], [1]); print('polars' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_whole_percentages_are_noticed_but_strata_of_about_a_hundred_are_counts():
    arms = np.array([[50, 30, 20], [20, 30, 49], [31, 30, 40]])
    with pytest.warns(ol.OrdinalWarning, match="percentages"):
        ol.trend_test(arms)
    assert ol.cmh_test([arms, arms]).df == 1
    assert ol.cmh_test([[[30, 20], [20, last]] for last in (29, 30, 31)]).df == 1
