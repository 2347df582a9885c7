"""The class list, as an instructor types it or as a learning system exports it."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from ..files.cells import fold, tidy
from .folders import is_safe
from .spreadsheets import Table, plain, read_table

_EMAILS = ("Email address", "Email")
_NUMBERS = ("SIS User ID", "Student ID", "Student number", "SID", "ID number", "ID")
_IDS = ("SIS Login ID", "Username", *_EMAILS, *_NUMBERS)
_HEADINGS = set(map(plain, ["student", "Identifier", *_IDS]))
_EMAIL = re.compile(r"[^@\s]+@[^@\s]+\.\w+")
_PARTICIPANT = re.compile(r"[^\d@]+?(\d+)")
_STAFF = {"instructor", "ta", "reader", "teacher", "non-editing teacher", "grader", "observer"}


@dataclass(frozen=True)
class Student:
    """`id` names their row and feedback. `ids` are all that they may type, `id` among them."""

    id: str
    ids: tuple[str, ...]
    name: str = ""
    number: str = ""  # in the names of downloaded files
    row: dict[str, str] = field(default_factory=dict, compare=False)


@dataclass
class Roster:
    students: list[Student]
    system: str  # "canvas", "moodle", "blackboard", or "" if there is no gradebook to write
    table: Table

    def with_id(self, text: object) -> Student | None:
        """The one student who has this id, in any case, with or without its leading zeros."""
        keys = [("id", fold(text)), ("other", fold(text)), ("bare", fold(text).lstrip("0"))]
        found = next((self._index[key] for key in keys if key in self._index), [])
        return found[0] if len(found) == 1 else None

    def with_name(self, text: object) -> list[Student]:
        return self._index.get(("name", _words(text)), [])

    def find(self, text: object) -> Student | None:
        namesakes = self.with_name(text)
        return self.with_id(text) or (namesakes[0] if len(namesakes) == 1 else None)

    @cached_property
    def _index(self) -> dict[tuple[str, str], list[Student]]:
        index = defaultdict(list)
        for student in self.students:
            keys = {("id", fold(student.id)), ("name", _words(student.name))}
            keys |= {("other", fold(each)) for each in student.ids}
            keys |= {("bare", each.lstrip("0")) for each in student.ids if each.isdigit()}
            for key in keys:
                index[key].append(student)
        return {key: students for key, students in index.items() if key[1]}


def _words(name: object) -> str:
    """What "Example, Ann" and "Ann Example" share."""
    return " ".join(sorted(re.findall(r"\w+", fold(name).replace("'", ""))))


def read_roster(path: Path) -> Roster:
    table = read_table(path, lambda row: not _HEADINGS.isdisjoint(map(plain, row)))
    system, own_ids = _system(table)
    if not own_ids:
        raise ValueError(
            f"{path} has no column 'student', and is not a class list from Canvas, Moodle, "
            f"Blackboard or Gradescope. Its columns are {table.header[:20]}."
        )
    is_typed = not system and own_ids == [table.column("student")]
    others = [column for name in _IDS if (column := table.column(name))]
    students, rows = [], dict[str, int]()
    for number, row in table.rows.items():
        if not is_typed and not _is_student(table, system, row):
            continue
        ids = [tidy(row[column]) for column in own_ids if row[column]]
        if not ids:
            raise ValueError(
                f"Row {number} of the roster has nothing under {own_ids[0]!r}. Fill it in, or "
                "delete the row if it is no student's."
            )
        id = next(filter(is_safe, ids), ids[0])
        if not is_safe(id):
            raise ValueError(
                f"Row {number} of the roster has the student {id!r}, which is not safe as a folder "
                "and as a spreadsheet cell. Use a short name, number or email address that starts "
                "with a letter or a digit."
            )
        if rows.setdefault(fold(id), number) != number:
            raise ValueError(
                f"Rows {rows[fold(id)]} and {number} of the roster both have {id!r}. Give each "
                "student a name of their own."
            )
        ids += [row[column] for column in others if row[column]]
        name, in_downloads = _name(table, system, row), _number(table, system, row)
        students.append(Student(id, tuple(dict.fromkeys(ids)), name, in_downloads, row))
    if not students:
        raise ValueError(f"{path} lists no students.")
    return Roster(students, system, table)


def _system(table: Table) -> tuple[str, list[str]]:
    """Where the list came from, and the columns that can name a student, the best first."""

    def columns(*names: str) -> list[str]:
        return [column for name in names if (column := table.column(name))]

    has_points = any(is_points_row(row) for row in table.rows.values())
    if columns("ID") and columns("Section") and (has_points or columns("SIS Login ID")):
        return "canvas", columns("SIS Login ID", "ID")
    if columns("student"):
        return "", columns("student")
    # Moodle translates its headings, so its columns are also known by what they hold.
    emails = columns(*_EMAILS) or [name for name in table.header if _all(table, name, _EMAIL)][:1]
    if is_worksheet(table):
        return "moodle", [*emails, *columns("Username", "ID number"), table.header[0]]
    if columns("Username") and not columns("Email address", "SID"):
        return "blackboard", columns("Username")
    if columns("SID", "Role") and not columns("Email address"):
        return "", emails + columns("SID")
    is_moodle = columns("Email address") or (emails and not columns("Email"))
    return "moodle" if is_moodle else "", emails + columns("Username", *_NUMBERS)


def is_worksheet(table: Table) -> bool:
    """Whether this is Moodle's grading worksheet, whose rows start "Participant 7001"."""
    first = table.header[0]
    words = {row[first].rstrip("0123456789") for row in table.rows.values()}
    is_likely = plain(first) == "identifier" or (len(table.header) >= 8 and len(words) == 1)
    return is_likely and _all(table, first, _PARTICIPANT)


def _all(table: Table, column: str, pattern: re.Pattern[str]) -> bool:
    cells = [row[column] for row in table.rows.values() if row[column]]
    return bool(cells) and all(map(pattern.fullmatch, cells))


def is_points_row(row: dict[str, str]) -> bool:
    return "points possible" in map(fold, row.values())


def _is_student(table: Table, system: str, row: dict[str, str]) -> bool:
    if system == "canvas":
        is_test = _words(_name(table, system, row)) == "student test"
        is_test |= bool(re.fullmatch("[0-9a-f]{32,}", _cell(table, row, "SIS Login ID")))
        is_enrolled = _cell(table, row, "SIS User ID") or not is_test
        return bool(_cell(table, row, "ID") and is_enrolled)
    is_preview = _cell(table, row, "Username").endswith("_previewuser")
    return not is_preview and fold(_cell(table, row, "Role", "Roles")) not in _STAFF


def _cell(table: Table, row: dict[str, str], *names: str) -> str:
    return row.get(table.column(*names) or "", "")


def _name(table: Table, system: str, row: dict[str, str]) -> str:
    whole = _cell(table, row, "Full name", "Name", *["Student"] * (system == "canvas"))
    parts = [_cell(table, row, "First name"), _cell(table, row, "Last name", "Surname")]
    if system == "moodle" and not whole and not any(parts):
        first, second = [*row.values(), ""][:2]
        parts = [second] if _PARTICIPANT.fullmatch(first) else [first, second]
    return whole or " ".join(filter(None, parts))


def _number(table: Table, system: str, row: dict[str, str]) -> str:
    participant = _PARTICIPANT.fullmatch(row[table.header[0]]) if system == "moodle" else None
    return participant[1] if participant else fold(_cell(table, row, "ID")) * (system == "canvas")
