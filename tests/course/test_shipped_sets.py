import hashlib
import itertools
import json
from pathlib import Path

import pytest
from scipy import stats

import ordinal_lib as ol
from ordinal_lib.cli.main import main
from ordinal_lib.course.draws import Assignment
from ordinal_lib.course.handout import handout
from ordinal_lib.course.problem_sets import load_set, shipped_sets
from ordinal_lib.paths import chapters, is_example

every_set = pytest.mark.parametrize("name", shipped_sets())


def test_the_list_has_one_name_a_line(capsys):
    assert main(["assign", "--list"]) == 0
    names = capsys.readouterr().out.splitlines()
    assert len(names) >= 12 and all(load_set(name).written for name in names)
    lessons = {name for name, path in chapters().items() if not is_example(path)}
    assert not set(names) & lessons, "a student's assignment would replace their chapter"


@every_set
def test_the_solved_notebook_earns_every_mark_with_no_warning(name):
    assignment = Assignment.of(load_set(name), "winter term")
    namespace = {}
    for cell in handout(assignment, None, {}, solved=True).cells:
        if cell.cell_type == "code":
            exec(cell.source.replace('student_id = ""', 'student_id = "ann"'), namespace)
    issued = json.loads((Path(__file__).parent / "format_2" / "shipped.json").read_text())[name]
    given = {each.name: namespace[each.variable] for each in assignment.problem_set.marked}
    assert given == pytest.approx(issued, abs=1e-3)


def test_the_score_test_counts_with_either_information():
    assignment = Assignment.of(load_set("cumulative_logits"), "winter term")
    (question,) = (each for each in assignment.problem_set.marked if each.name == "score_test")
    key = assignment.solve("ann")[0]["score_test"]
    fit = ol.cumulative("self_lr ~ age + income + education", assignment.data("ann"))
    expected = ol.proportional_odds_test(fit, information="expected").statistic
    assert abs(expected - key[0]) > 0.2 and question.judge(expected, key).marks == 1


@every_set
def test_a_classmates_number_is_seldom_right(name):
    assignment = Assignment.of(load_set(name), "winter term")
    answers = [assignment.answers(f"student {k}") for k in range(6)]
    lucky = [
        question.accepts(mine[question.name], yours[question.name])
        for mine, yours in itertools.combinations(answers, 2)
        for question in assignment.problem_set.marked
        if not question.choices
    ]
    assert sum(lucky) < 0.1 * len(lucky)


@every_set
def test_a_set_is_marked_as_it_was_when_first_issued(name):
    """Courses may be under way. To change a set's data or questions, ship it under a new name."""
    issued = json.loads((Path(__file__).parent / "format_1" / "shipped.json").read_text())[name]
    assignment = Assignment.of(load_set(name), "winter term")
    rows = json.dumps(assignment.data("ann").astype(object).to_numpy().tolist())
    assert assignment.stamp == issued["stamp"]
    assert hashlib.sha256(rows.encode()).hexdigest() == issued["rows"]
    assert assignment.answers("ann") == pytest.approx(issued["answers"], abs=1e-4)


def test_answers_agree_with_scipy():
    assignment = Assignment.of(load_set("describing_tables"), "winter term")
    answers = assignment.answers("ann")
    degree, astrology = (column.cat.codes for _, column in assignment.data("ann").items())
    graduates = astrology[degree == 4]
    wins = stats.mannwhitneyu(graduates, astrology).statistic
    assert answers["mean_ridit"] == pytest.approx(wins / len(graduates) / len(astrology))
    assert answers["somers_d"] == pytest.approx(stats.somersd(degree, astrology).statistic)
    halves = stats.contingency.crosstab(degree >= 3, astrology >= 1).count
    assert answers["odds_ratio"] == pytest.approx(stats.fisher_exact(halves).statistic)
