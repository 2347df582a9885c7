"""Marks typed by hand, through a spreadsheet's saves and later markings."""

import csv
import shutil
from pathlib import Path

import pytest

HERE = Path(__file__).parent
QUIZ = HERE / "format_1" / "quiz.toml"
IDS = ["josé", "007", "7", "202400123456", "202400123457"]
AS_EXCEL_SAVES = ["josÃ©", "7", "7", "2.024E+11", "2.024E+11"]


def rows(course):
    lines = course.sheet.read_text("utf-8-sig").splitlines(keepends=True)
    return list(csv.DictReader(lines, delimiter=";" if ";" in lines[0] else ","))


def save(course, changed, encoding="utf-8", delimiter=","):
    with course.sheet.open("w", encoding=encoding, newline="") as file:
        sheet = csv.DictWriter(file, changed[0], delimiter=delimiter)
        sheet.writeheader()
        sheet.writerows(changed)


@pytest.fixture
def marked(course):
    course.enrol(*IDS)
    for id in IDS:
        course.hand_in(f"{id}/quiz.ipynb", id)
    assert course.grade(QUIZ, "in") == 0
    return course


@pytest.mark.parametrize("has_record", [True, False])
@pytest.mark.parametrize(("encoding", "delimiter"), [("cp1252", ","), ("utf-8-sig", ";")])
def test_marks_and_comments_survive_a_spreadsheet(marked, has_record, encoding, delimiter):
    marks = [
        mark.replace(".", ",") if delimiter == ";" else mark
        for mark in ["0.5", "1", "2", "2.5", "3"]
    ]
    typed = [
        row | {"student": id, "opinion": mark, "comment": "Très bien,\nmerci", "seen": "yes"}
        for row, id, mark in zip(rows(marked), AS_EXCEL_SAVES, marks, strict=True)
    ]
    for row in [] if has_record else typed:
        del row["as marked (do not edit)"]
    save(marked, typed[::-1] if has_record else typed, encoding, delimiter)
    assert marked.grade(QUIZ, "in") == marked.grade(QUIZ, "in") == 0
    assert {row["student"]: row["total"] for row in rows(marked)} == dict(
        zip(IDS, marks, strict=True)
    )
    assert {(row["comment"], row["seen"]) for row in rows(marked)} == {("Très bien,\nmerci", "yes")}
    assert "Très bien" in (marked.folder / "grades_feedback" / "007.md").read_text("utf-8")
    assert len(list(marked.folder.glob("grades_old*"))) == 1


def test_corrections_survive_and_a_late_student_changes_nobody_else(marked, capsys):
    typed = rows(marked)
    typed[0] |= {"mean": "1.5", "opinion": "1"}
    typed[1] |= {"score": "2", "opinion": "1"}
    typed[2] |= {"total": "5"}
    save(marked, [*typed, dict.fromkeys(typed[0], "") | {"student": "who", "opinion": "2"}])
    shutil.rmtree(marked.folder / "in")
    marked.hand_in("late.ipynb", "late")
    for roster in (["late"], [*IDS, "late"]):
        marked.enrol(*roster)
        assert marked.grade(QUIZ, "in") == 0
        assert [row["total"] for row in rows(marked)] == ["2.5", "3", "5", "0", "0", "0", ""]
        assert rows(marked)[-1]["opinion"] == "2" and "matches nobody" in capsys.readouterr().out
        assert (marked.folder / "grades_written.md").read_text("utf-8").count("### ") == 6


@pytest.mark.parametrize("mark", ["30", "−2", "good"])
def test_an_impossible_mark_is_refused_with_its_row(marked, capsys, mark):
    first, second, *rest = rows(marked)
    save(marked, [first, second | {"opinion": mark}, *rest])
    before = marked.sheet.read_bytes()
    assert marked.grade(QUIZ, "in") == 2
    assert "Row 3" in capsys.readouterr().err and marked.sheet.read_bytes() == before


def test_only_a_grade_sheet_is_written_to(marked):
    for path in (marked.roster, marked.folder / "grades.xls"):
        marked.sheet = path
        assert marked.grade(QUIZ, "in") == 2
    assert marked.roster.read_text("utf-8").split() == ["student", *IDS]


def test_the_first_releases_sheet_opens_with_what_was_typed_in_it(course):
    shutil.copytree(HERE / "marks_1", course.folder, dirs_exist_ok=True)
    course.enrol("ann")
    (row,) = rows(course)
    save(course, [row | {"mean": "1", "opinion": "2.5", "score": "4.5", "Total": "75%"}])
    assert course.grade(QUIZ, HERE / "format_1") == 0
    (row,) = rows(course)
    assert [row[name] for name in ("mean", "score", "total", "your total")] == [
        "1",
        "2",
        "4.5",
        "75%",
    ]
