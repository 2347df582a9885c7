import math
import re

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

import ordinal_lib as ol
from ordinal_lib import notebooks
from ordinal_lib.course.answers import assess
from ordinal_lib.course.exercises import exercises_in
from ordinal_lib.paths import chapters


def record(*value, tolerance=0.0):
    return {"quantity": "the slope", "value": value, "slips": {}, "tolerance": tolerance}


@pytest.mark.parametrize("given", [0.7142857, 0.714, 0.71, "0.71", ol.Estimate("r", 0.7143, 1)])
def test_an_answer_rounded_to_two_digits_is_right(given):
    assert assess(given, record(5 / 7))[0]


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        (-0.714, "sign"),
        (1.4, "turns it over"),
        (math.exp(5 / 7), "a logarithm is asked for"),
        (2 / 7, "reversed"),
        (2.5, "odds, and not a probability"),
        (71.4, "percentage"),
        (0.7, "near"),
        (0.72, "near"),
        (12, "hint"),
        ([0.714, 0.714], "one number"),
    ],
)
def test_a_wrong_answer_gets_advice_that_does_not_give_the_number(given, advice):
    correct, text = assess(given, record(5 / 7))
    assert not correct and advice in text and not re.search(r"\d", text)


def test_a_count_must_be_exact_and_a_simulation_need_not():
    assert assess(533_662, record(533_662))[0] and not assess(533_663, record(533_662))[0]
    assert assess(0.93, record(0.946, tolerance=0.02))[0]


def test_a_simulation_gets_no_guess_at_the_slip():
    assert "hint" in assess(0.05, record(0.385, tolerance=0.06))[1]


def test_levels_in_reverse_are_named():
    assert "order" in assess([0.7, 0.2, 0.1], record(0.1, 0.2, 0.7))[1]


@pytest.mark.parametrize("given", [None, "high", math.nan, [], ol.HypothesisTest("t", 1, 1, 0.3)])
def test_what_is_no_number_is_refused(given):
    with pytest.raises(ValueError, match="Give a number"):
        assess(given, record(1.5))


def test_the_expected_answer_is_what_the_solution_computes():
    cells = [
        new_code_cell("import ordinal_lib as ol"),
        new_markdown_cell(
            ":::{exercise} Compute: odds\n:label: a\n\nOf 3 in 7?\n:::",
            metadata={"hint": "Divide."},
        ),
        new_markdown_cell(":::{solution-start} a\n:class: dropdown\n:::"),
        new_code_cell("ol.answer('the odds', 3 / 4, slips={'That is a share.': 3 / 7})"),
        new_markdown_cell(":::{solution-end}\n:::"),
    ]
    (exercise,) = exercises_in(notebooks.execute(new_notebook(cells=cells)).cells)
    assert exercise.check(0.75) and not exercise.check(0.43)
    assert "That is a share." in repr(exercise.check(0.43))
    assert "Divide." in repr(exercise.hint()) and "0.75" not in repr(exercise)
    assert "Answer, the odds: 0.750" in repr(exercise.solution())


def test_the_book_has_130_exercises():
    assert sum(len(exercises_in(notebooks.read(path).cells)) for path in chapters().values()) >= 130


@pytest.mark.parametrize(
    ("chapter", "number", "cure"),
    [("measure", 1, "choose from"), ("measures", 0, "at least 1"), ("measures", 99, "1 to")],
)
def test_an_unknown_exercise_is_refused(chapter, number, cure):
    with pytest.raises(ValueError, match=cure):
        ol.exercise(chapter, number)
