import pytest

from ordinal_lib.course.questions import Alternative, Question


def number(**options):
    return Question("x", "Find x.", solution="x", **{"decimals": 2} | options)


def test_rounding_is_forgiven_and_no_more():
    assert all(number().accepts(given, 0.126) for given in [0.13, 0.12, "0.13", "0,13", " ,13"])
    wrong = [0.14, 0.1, -0.13, "nan", "<list>", "0.13 or 0.2", "12.6%"]
    assert not any(number().accepts(given, 0.126) for given in wrong)
    assert number(tolerance=0.05).accepts(0.17, 0.126)
    assert [number(tolerance=0).accepts(given, 0.126) for given in (0.13, 0.12)] == [True, False]


def test_a_percentage_needs_its_sign():
    question = number(decimals=3, percent=True)
    assert question.accepts("57,3 %", 0.573) and not question.accepts("0.573%", 0.573)
    verdict = question.judge(57.3, [0.573])
    assert verdict.marks == 0 and verdict.needs_a_look


def test_a_choice_in_its_ordinary_forms():
    question = Question("x", "Which?", solution="x", choices={"a": "low", "b": "It is high."})
    forms = ["b", "(B)", "b)", "b.", "option b", "it is high", "b: It is high."]
    assert all(question.accepts(form, "b") for form in forms)
    assert not any(question.accepts(form, "b") for form in ["a", "a or b", "ab", "b) low", ""])


def test_part_marks():
    question = number(points=1.5, other_sign=0.5, also=(Alternative("y", 0.2, "Halfway."),))
    assert [question.judge(x, [1.0, 3.0]).marks for x in (1, -1, 3, 2)] == pytest.approx(
        [1.5, 0.75, 0.3, 0]
    )
    assert "convention" in question.judge(-1, [1.0, 3.0]).remark
