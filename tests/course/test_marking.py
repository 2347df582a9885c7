import json
from pathlib import Path

import nbformat
import pytest

from ordinal_lib.course.problem_sets import Question

ISSUED = Path(__file__).parent / "format_1"
QUIZ = ISSUED / "quiz.toml"


def test_a_notebook_issued_in_format_1_still_gets_full_marks(course):
    course.enrol("ann")
    reworded = course.changed_quiz("What is the mean", "Find the mean")
    assert course.grade(reworded, ISSUED) == 0
    assert course.sheet.read_text().splitlines() == [
        "student,score,max_score,mean,commoner,opinion,problems",
        "ann,3,3,2,1,,",
    ]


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
    assert course.grade(QUIZ, "in", "--timeout", 8) == 0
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


def test_work_is_never_overwritten(course):
    course.enrol("007", "bob")
    course.assign(QUIZ, "in")
    path = course.folder / "in" / "007" / "quiz.ipynb"
    course.edit(path, "answer_opinion", "My own words.")
    work = path.read_bytes()
    course.assign(QUIZ, "in", "--solutions")
    course.grade(QUIZ, "in")
    assert path.read_bytes() == work
    assert "(no answer)" in (course.folder / "grades_written.md").read_text().split("### bob")[1]

    course.grades().assign(opinion=[2.5, 0], comment="Seen").to_csv(course.sheet)
    typed = course.sheet.read_bytes()
    course.grade(QUIZ, "in")
    course.grade(QUIZ, "in")
    assert course.grades()["opinion"].tolist() == [2.5, 0]
    assert "Question 3: 2.5 of 3" in (course.folder / "grades_feedback" / "007.md").read_text()
    assert [path.read_bytes() for path in course.folder.glob("grades_old*")] == [typed]

    course.sheet = course.roster
    assert course.grade(QUIZ, "in") == 2
    assert course.roster.read_text().split() == ["student", "007", "bob"]


def test_another_sets_sheet_is_set_aside_and_lends_no_marks(course):
    course.enrol("ann")
    course.assign(QUIZ, "in")
    other = "student,score,max_score,gamma,opinion,problems\nann,1,1,1,3,\n"
    course.sheet.write_text(other)
    assert course.grade(QUIZ, "in") == 0
    assert course.grades().loc["ann", "opinion"] == ""
    assert (course.folder / "grades_old1.csv").read_text() == other


def test_rounding_is_forgiven_and_no_more():
    question = Question("x", "Find x.", solution="x", decimals=2)
    assert all(question.accepts(given, 0.126) for given in [0.13, 0.12, 0.126, "0.13"])
    assert not any(question.accepts(given, 0.126) for given in [0.14, 0.1, -0.13, "nan", "a list"])
