import re
import shutil
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from nbgrader.nbgraderformat import MetadataValidator

from ordinal_lib.cli.main import main
from ordinal_lib.course.draws import Assignment
from ordinal_lib.course.problem_sets import load_set

ISSUED = Path(__file__).parent / "format_1"
QUIZ = ISSUED / "quiz.toml"


def test_a_blank_notebook_is_nbgraders_and_gives_nothing_away(course):
    course.enrol("ann")
    course.assign(QUIZ, "out")
    text = (course.folder / "out" / "ann" / "quiz.ipynb").read_text()
    notebook = nbformat.reads(text, 4)
    nbformat.validate(notebook)
    MetadataValidator().validate_nb(notebook)
    assignment = Assignment.of(load_set(str(QUIZ)), "winter term")
    mean = f"{assignment.data('ann')['life_events'].mean():.3f}"
    assert mean in (ISSUED / "ann" / "quiz.ipynb").read_text()
    for secret in [
        "winter term",
        assignment.key.hex()[:12],
        mean,
        ".mean()",
        "Add them",
        "sensible",
    ]:
        assert secret not in text


def test_the_data_depend_on_student_set_and_secret_alone(tmp_path):
    def draw(path=QUIZ, secret="s", student="ann"):
        return Assignment.of(load_set(str(path)), secret).data(student)

    renamed = shutil.copy(QUIZ, tmp_path / "other.toml")
    assert draw().equals(draw())
    assert not any(map(draw().equals, [draw(renamed), draw(secret="t"), draw(student="bob")]))
    assert len(draw().merge(load_set(str(QUIZ)).population)) == 60


def test_a_private_set_may_bring_its_own_file(course):
    (course.folder / "own.csv").write_text("y;x;note\nlow;0,5;it's\nhigh;;\n", encoding="utf-8")
    source = 'file = "own.csv"\nlevels.y = ["low", "high"]'
    problem_set = load_set(str(course.changed_quiz('name = "mental_impairment"', source)))
    assignment, namespace = Assignment.of(problem_set, "s"), {}
    exec(assignment.setup_code("ann"), namespace)
    pd.testing.assert_frame_equal(namespace["data"], assignment.data("ann"))


@pytest.mark.parametrize(
    "name",
    ["../up", "a/b", "a\\b", "..", "=1+1", "+1", "-1", "@sum", "a;=1", "NUL", "x" * 300, "ANN"]
    + ["a\u202eb", "＝1"],
)
def test_an_unsafe_or_repeated_name_is_refused(course, capsys, name):
    course.enrol("ann", name)
    assert course.assign(QUIZ, "deep/out") == course.grade(QUIZ, ".") == 2
    assert re.search("Row 3|Rows 2 and 3", capsys.readouterr().err)
    assert list(course.folder.iterdir()) == [course.roster]


def test_a_late_student_is_added_only_under_the_same_secret(course, capsys):
    course.enrol("ann")
    course.assign(QUIZ, "out")
    course.enrol("late")
    assert course.assign(QUIZ, "out", secret="winter trem") == 2
    assert "another --secret" in capsys.readouterr().err
    assert not (course.folder / "out" / "late").exists()
    assert course.assign(QUIZ, "out") == 0
    assert (course.folder / "out" / "late" / "quiz.ipynb").exists()


def test_a_link_out_of_the_folder_is_not_followed(course):
    course.enrol("ann")
    for name in ("out", "elsewhere"):
        (course.folder / name).mkdir()
    (course.folder / "out" / "ann").symlink_to(course.folder / "elsewhere")
    assert course.assign(QUIZ, "out") == 2
    assert not list((course.folder / "elsewhere").iterdir())


def test_a_row_with_no_id_is_named(course, capsys):
    course.roster.write_text("Last Name,Username\nRoe,zroe\nTotal,\n")
    assert course.assign(QUIZ, "out") == 2
    assert "Row 3 of the roster has nothing under 'Username'" in capsys.readouterr().err


def test_a_roster_as_a_spreadsheet_saves_it(course):
    text = "Autumn class\n\nGroup;Student\n1;Zoë O'Neil \n2;s1@example.org\n"
    course.roster.write_text(text, encoding="utf-16")
    assert course.assign(QUIZ, "out") == 0
    assert {path.name for path in course.folder.glob("out/*")} == {"Zoë O'Neil", "s1@example.org"}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 3", "its format is 3"),
        ("points = 2", "points = 0", "a number above 0"),
        ("points = 2", "other_sign = 2", "give 0 to 1"),
        ("points = 3", "tolerance = 1", "does not suit it"),
        ("].mean()'", "].sample(20).mean()'", "The solution of mean is not repeatable"),
        ("decimals = 3", "decimal = 3", "unexpected key 'decimal'"),
        ("decimals = 3", "", "either decimals or choices"),
        ('title = "A quiz"', "", "required key: 'title'"),
        ('title = "A quiz"', "title = A quiz", "line 2"),
        ('title = "A quiz"', "title = 1", "text in quotes"),
        ("[data]", "[[data]]", "head the data with [data]"),
        ("rows = 60", 'rows = 60\ncolumns = ["age"]', "list some of ['subject'"),
        ('name = "opinion"', 'name = "mean"', "same name"),
        ('name = "opinion"', 'name = "score"', "named 'score'"),
        ("rows = 60", "rows = 2", "Draw more rows"),
        ("].mean()'", "].meen()'", "data of ann: The solution of mean raised AttributeError"),
        ("].mean()'", "].mean() * np.nan'", "not a finite number"),
        ('else "b"\'', 'else "b"; "z"\'', "not one of ['a', 'b']"),
    ],
)
def test_a_faulty_set_is_refused_with_the_cause(course, capsys, old, new, message):
    course.enrol("ann")
    assert course.assign(course.changed_quiz(old, new), "out") == 2
    assert message in capsys.readouterr().err
    assert not (course.folder / "out").exists()


def test_solved_and_blank_notebooks_never_share_a_folder(course, capsys):
    course.enrol("ann")
    assert course.assign(QUIZ, "key", "--solutions") == course.assign(QUIZ, "out") == 0
    assert "# SOLUTIONS" in (course.folder / "key/ann/quiz.ipynb").read_text()
    shutil.copytree(ISSUED / "ann", course.folder / "released" / "ann")
    course.enrol("bob")
    assert course.assign(QUIZ, "key") == course.assign(QUIZ, "released") == 2
    assert course.assign(QUIZ, "out", "--solutions") == 2
    assert capsys.readouterr().err.count("kept apart") == 3
    assert not list(course.folder.glob("*/bob"))


def test_the_class_notebook_draws_by_id_and_gives_nothing_away(tmp_path):
    assert main(["assign", str(QUIZ), "--out", str(tmp_path), "--secret", "winter term"]) == 0
    (path,) = tmp_path.iterdir()
    notebook = nbformat.read(path, 4)
    MetadataValidator().validate_nb(notebook)
    key = Assignment.of(load_set(str(QUIZ)), "winter term").key.hex()
    assert not any(word in path.read_text() for word in ["winter", key[:12], ".mean()", "Add them"])

    def draw(id):
        namespace = {"student_id": id}
        exec(notebook.cells[2].source, namespace)
        return namespace["data"]

    assert draw("ann").equals(draw(" Ann ")) and not draw("ann").equals(draw("bob"))
    with pytest.raises(ValueError, match="Type your id"):
        draw("")
