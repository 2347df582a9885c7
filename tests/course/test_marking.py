import json
from pathlib import Path

import nbformat
import pytest

from ordinal_lib.course.draws import Assignment
from ordinal_lib.course.problem_sets import load_set

ISSUED = Path(__file__).parent / "format_1"
QUIZ = ISSUED / "quiz.toml"


def test_a_notebook_issued_in_format_1_still_gets_full_marks(course):
    course.enrol("ann")
    reworded = course.changed_quiz("What is the mean", "Find the mean")
    assert course.grade(reworded, ISSUED) == 0
    header, row = course.sheet.read_text("utf-8-sig").splitlines()
    assert header.startswith("student,score,max_score,mean,commoner,opinion,problems,")
    assert row.startswith("ann,3,3,2,1,,,3,6,")


def test_each_mishap_costs_one_student_and_is_reported(course, capsys):
    course.enrol("own", "missing", "corrupt", "raises", "exits", "tampers")
    course.assign(QUIZ, "in", "--solutions")
    path = {folder.name: folder / "quiz.ipynb" for folder in (course.folder / "in").iterdir()}
    course.edit(path["own"], "answer_mean", "answer_mean = data[['life_events']].sum() / 60")
    course.edit(path["own"], "working_mean", "exit(); import time; time.sleep(0.3)")
    course.edit(path["own"], "answer_opinion", "<b>Life is hard.</b>")
    path["missing"].unlink()
    path["corrupt"].write_text(path["corrupt"].read_text()[:500])
    course.edit(path["raises"], "answer_mean", "answer_mean = 1 / 0")
    course.edit(path["exits"], "setup", "import os; os._exit(1)")
    course.edit(path["tampers"], "answer_mean", "data['life_events'] = 0; answer_mean = 0")

    assert course.grade(QUIZ, "in") == 0
    grades = course.grades()
    assert grades["score"].tolist() == [3, 0, 0, 1, 0, 1]
    report = capsys.readouterr().out
    for student, word in [
        ("missing", "missing"),
        ("corrupt", "corrupt"),
        ("raises", "cell 3 raised ZeroDivisionError"),
        ("exits", "cell 1 crashed"),
    ]:
        assert word in grades.loc[student, "problems"]
        assert f"{student}: {grades.loc[student, 'problems']}" in report
    feedback = (course.folder / "grades_feedback" / "tampers.md").read_text()
    assert "You gave `0`" in feedback and "Add them up" in feedback
    assert "    <b>Life is hard.</b>" in (course.folder / "grades_written.md").read_text()


def test_an_endless_loop_costs_only_that_students_later_answers(course):
    course.enrol("loops", "next")
    course.assign(QUIZ, "in", "--solutions")
    for path in course.folder.glob("in/*/quiz.ipynb"):
        # Without the imports of the first cell, only the loop can reach the time limit.
        for cell in ("setup", "working_mean", "working_commoner"):
            course.edit(path, cell, "pass")
    loop = "while True: print('again')"
    course.edit(course.folder / "in/loops/quiz.ipynb", "answer_commoner", before=loop)
    assert course.grade(QUIZ, "in", "--timeout", 2) == 0
    assert course.grades()["score"].tolist() == [2, 3]
    assert "cell 5 timed out" in course.grades().loc["loops", "problems"]


def test_a_deleted_cell_for_a_written_answer_is_reported(course):
    course.enrol("ann")
    course.assign(QUIZ, "in")
    path = course.folder / "in" / "ann" / "quiz.ipynb"
    notebook = nbformat.read(path, 4)
    notebook.cells[-1] = nbformat.v4.new_markdown_cell("My answer, in a cell of my own.")
    nbformat.write(notebook, path)
    course.grade(QUIZ, "in")
    assert "written answer opinion is gone" in course.grades().loc["ann", "problems"]


@pytest.mark.parametrize(
    ("old", "new", "secret", "reason"),
    [
        ("", "", "summer term", "another --secret"),
        ("rows = 60", "rows = 61", "winter term", "number of rows changed"),
        ('name = "mean"', 'name = "average"', "winter term", "renamed"),
    ],
)
def test_a_wrong_secret_or_changed_set_marks_nobody(course, capsys, old, new, secret, reason):
    course.enrol("ann")
    assert course.grade(course.changed_quiz(old, new), ISSUED, secret=secret) == 2
    assert reason in capsys.readouterr().err
    assert not course.sheet.exists()


def test_one_altered_stamp_does_not_stop_the_class(course):
    course.enrol("ann", "bob")
    course.assign(QUIZ, "in")
    path = course.folder / "in" / "bob" / "quiz.ipynb"
    notebook = json.loads(path.read_text())
    notebook["metadata"]["ordinal_assignment"] |= {"course": [], "student": "=1+1"}
    path.write_text(json.dumps(notebook))
    assert course.grade(QUIZ, "in") == 0
    assert course.grades()["problems"].map(bool).tolist() == [False, True]
    assert "=" not in course.sheet.read_text()


def test_another_sets_sheet_is_set_aside_and_lends_no_marks(course):
    course.enrol("ann")
    course.assign(QUIZ, "in")
    other = "student,score,max_score,gamma,opinion,problems\nann,1,1,1,3,\n"
    course.sheet.write_text(other)
    assert course.grade(QUIZ, "in") == 0
    assert course.grades().loc["ann", "opinion"] == ""
    assert (course.folder / "grades_old1.csv").read_text() == other


def test_answers_in_odd_forms_and_places_and_code_with_side_effects(course):
    mean = 'data["life_events"].mean()'
    course.enrol("cell", "comma", "decimal", "hedge", "lost", "pip", "meddles", "copies", "renamed")
    right = Assignment.of(load_set(str(QUIZ)), "winter term").answers("comma", 2)
    comma = f"answer_mean = {right['mean']:.3f}".replace(".", ",")
    letter = f"answer_commoner = ({right['commoner']})"
    course.hand_in("1.ipynb", "cell", working_mean=f"%matplotlib inline\nanswer_mean = {mean}")
    course.hand_in("2.ipynb", "comma", answer_mean=comma, answer_commoner=letter)
    course.hand_in("3.ipynb", "decimal", f"import decimal; answer_mean = decimal.Decimal({mean})")
    course.hand_in("4.ipynb", "hedge", f"answer_mean = [{mean}, 1]")
    course.hand_in("5.ipynb", "lost", working_mean=mean)
    installs = "%pip install --no-index ./absent\n!pip install --no-index ./absent"
    course.hand_in("6.ipynb", "pip", f"{installs}\nanswer_mean = {mean}")
    victim = course.hand_in("renamed/quiz-Copy1.ipynb", "renamed", f"answer_mean = {mean}")
    course.hand_in("renamed/quiz.ipynb", "renamed")
    course.hand_in("7.ipynb", "meddles", f"open({str(victim)!r}, 'w')", "pd.Series.mean = None")
    course.hand_in("copies/quiz.ipynb", "cell", f"answer_mean = {mean}")
    assert course.grade(QUIZ, "in") == 0
    grades = course.grades()
    assert grades["score"].tolist() == [2, 3, 2, 0, 0, 2, 0, 0, 2]
    assert grades.loc["cell", "problems"] == "" and victim.stat().st_size
    for student, words in [
        ("hedge", "not one number"),
        ("lost", "There is work, but it has no value"),
        ("pip", "installs packages, which was skipped"),
        ("meddles", "was refused"),
        ("copies", "another id, that of cell. On those data it would score 2"),
        ("renamed", "2 notebooks; the latest with work is renamed/quiz-Copy1.ipynb"),
    ]:
        assert words in grades.loc[student, "problems"]


def test_the_other_sign_can_earn_a_share_where_processes_cannot_fork(course, monkeypatch):
    monkeypatch.setattr("ordinal_lib.course.running._START", "spawn")
    course.enrol("ann")
    course.hand_in("ann.ipynb", "ann", "answer_mean = -data['life_events'].mean()")
    assert course.grade(QUIZ, "in", "--other-sign", 0.25) == 2
    signed = course.changed_quiz("points = 2", "points = 2\nother_sign = 0")
    for options, score in [((), 0), (("--other-sign", 0.25), 0.5)]:
        assert course.grade(signed, "in", *options) == 0
        assert course.grades().loc["ann", "score"] == score
        assert "sign convention" in (course.folder / "grades_feedback" / "ann.md").read_text()
