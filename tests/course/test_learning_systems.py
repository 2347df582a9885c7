"""Class lists, downloads and gradebooks, as the systems are documented to write and read them."""

import shutil
import zipfile
from pathlib import Path

import pytest

QUIZ = Path(__file__).parent / "format_1" / "quiz.toml"
CANVAS = """Student,ID,SIS User ID,SIS Login ID,Section,Quiz (77),Current Score
,,,,,Manual Posting,
    Points Possible,,,,,6.00,(read only)
"Roe, Zoë Jr.",51,0091,zroe,S1,,
"Roe, Zoë Jr.",52,0092,zroe2,S1,,
"Student, Test",59,,9be1,S1,,
"""
WORKSHEET = """Identifier,Full name,Email address,Status,Grade,Maximum Grade,Can,Sent,Marked
Participant 31,Zoë Roe,zroe@example.org,Submitted,,6.00,Yes,-,-
Participant 32,Zoë Roe,zroe2@example.org,Submitted,,6.00,Yes,-,-
"""
GERMAN = WORKSHEET.replace("Participant ", "Teilnehmer/in").replace(
    "Identifier,Full name,Email address,Status,Grade,Maximum Grade",
    "ID,Vollständiger Name,E-Mail-Adresse,Status,Bewertung,Bestwertung",
)
PARTICIPANTS = "First name,Last name,Email address\nZoë,Roe,z@example.org\nAl,Poe,a@example.org"
BLACKBOARD = """Last Name\tFirst Name\tUsername\tWeek 1 [Total Pts: 6 Score] |42
Roe\tZoë\tz_roe\t
Poe\tAl\troe\t
Roe\tT\tteacher_previewuser\t
"""
GRADESCOPE = """Name,SID,Email,Role
Zoë Roe,0091,z@example.org,Student
Al Poe,0092,a@example.org,Student
Di Doe,,d@example.org,TA
"""
METADATA = "submission_5:\n  :submitters:\n  - :name: Z\n    :sid: 0091\n"


@pytest.mark.parametrize(
    ("roster", "file", "gradebook", "line"),
    [
        (CANVAS, "roezoe_LATE_51_800_my_quiz-1.ipynb", "canvas", "Section,Quiz (77)"),
        (CANVAS, "roezoe_51_800_quiz.ipynb", "canvas", '"Roe, Zoë Jr.",51,0091,zroe,S1,0'),
        (WORKSHEET, "Zoë Roe_31_assignsubmission_file_/q.ipynb", "moodle", "Submitted,0,6.00"),
        (GERMAN, "Zoë Roe_31_assignsubmission_file_q.ipynb", "moodle", "Submitted,0,6.00"),
        (PARTICIPANTS, "Zoë Roe_8_assignsubmission_file/q.ipynb", "moodle", "z@example.org,0"),
        (BLACKBOARD, "Week 1_z_roe_attempt_2026-10-01-14-05-33_q.ipynb", "blackboard", "] |42"),
        (GRADESCOPE, "submission_5/q.ipynb", None, None),
    ],
    ids=[
        "canvas late",
        "canvas",
        "moodle",
        "translated",
        "participants",
        "blackboard",
        "gradescope",
    ],
)
def test_the_uploader_is_found_and_the_gradebook_written(
    course, capsys, roster, file, gradebook, line
):
    course.roster.write_text(roster, "utf-16" if roster is BLACKBOARD else "utf-8-sig")
    course.hand_in(file, "somebody else")
    course.hand_in("stray.ipynb", "nobody")
    (course.folder / "in" / "submission_metadata.yml").write_text(METADATA)
    assert (
        course.grade(QUIZ, shutil.make_archive(course.folder / "in", "zip", course.folder / "in"))
        == 0
    )
    first, second = course.grades()["problems"]
    assert "uses another id" in first and "missing" in second
    report = capsys.readouterr().out
    assert report.count("Not placed") == 1 and "stray.ipynb" in report
    if gradebook:
        assert line in (course.folder / f"grades_{gradebook}.csv").read_text("utf-8")


def test_the_latest_upload_is_marked_and_a_strangers_is_not(course, capsys):
    course.roster.write_text(CANVAS, "utf-8")
    course.hand_in("roezoe_51_1000_quiz.ipynb", "zroe", answer_opinion="Second thoughts.")
    course.hand_in("roezoe_51_999_quiz.ipynb", "zroe", answer_opinion="First thoughts.")
    course.hand_in("studenttest_59_1001_quiz.ipynb", "zroe2")
    assert course.grade(QUIZ, "in") == 0
    assert "Second thoughts." in (course.folder / "grades_written.md").read_text()
    assert "Not placed: studenttest" in capsys.readouterr().out


@pytest.mark.parametrize("name", ["../up.ipynb", "/top.ipynb", "a\\..\\..\\b", "huge.ipynb"])
def test_a_hostile_zip_is_refused(course, capsys, monkeypatch, name):
    monkeypatch.setattr("ordinal_lib.course.downloads._LARGEST_FILE", 100_000)
    course.enrol("ann")
    with zipfile.ZipFile(course.folder / "in.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, " " * (1_000_000 if "huge" in name else 1))
    assert course.grade(QUIZ, "in.zip") == 2
    assert "is refused" in capsys.readouterr().err and not course.sheet.exists()


def test_marks_go_to_the_column_that_is_named(course, capsys):
    course.roster.write_text(CANVAS.replace("Quiz (77)", "PS1 (77)").replace("6.00", "10"), "utf-8")
    course.hand_in("roezoe_51_1_quiz.ipynb", "zroe")
    for options, heading in [((), "quiz"), (("--column", "ps1"), "PS1 (77)")]:
        assert course.grade(QUIZ, "in", *options) == 0
        header = (course.folder / "grades_canvas.csv").read_text("utf-8").splitlines()[0]
        assert header == f"Student,ID,SIS User ID,SIS Login ID,Section,{heading}"
    assert "column is out of 10" in capsys.readouterr().out
