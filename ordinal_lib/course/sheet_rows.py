"""Recognising a grade sheet's rows after a spreadsheet has saved them.

The last column holds a record of what marking wrote in the row: the sheet's format, the set, the
student, a digest of the notebook, and the marks. So a row is known whatever became of the name in
it, and a mark that differs from the record was typed by hand. The first release wrote no record.
"""

import contextlib
import re
from dataclasses import dataclass
from urllib.parse import quote, unquote

from ..files.cells import fold, number
from .folders import is_safe
from .rosters import Roster
from .spreadsheets import shown, value_of

SHEET_FORMAT = "v2"


@dataclass
class Record:
    set_name: str
    student: str
    work: str
    marks: dict[str, float]

    def __str__(self) -> str:
        marks = [f"{name}:{shown(mark)}" for name, mark in self.marks.items()]
        names = [quote(self.set_name), quote(self.student, "@")]
        return " ".join([SHEET_FORMAT, *names, self.work or "none", *marks])

    @classmethod
    def of(cls, cell: str) -> "Record | None":
        if re.match(r"v\d+ ", cell) and not cell.startswith(f"{SHEET_FORMAT} "):
            raise ValueError("The grade sheet is from a later release. Upgrade ordinal-lib.")
        with contextlib.suppress(ValueError):
            _, set_name, student, work, *pairs = map(unquote, cell.split(" "))
            marks = {name: float(mark) for name, mark in (pair.split(":") for pair in pairs)}
            if is_safe(student):
                return cls(set_name, student, work.replace("none", ""), marks)
        return None


def may_be(cell: str, student: str) -> bool:
    """Whether a spreadsheet could have turned the student's id into this cell."""
    if not student.isascii():
        pages = ["cp1252", "mac_roman"]
        garbled = [student.encode().decode(page, "replace") for page in pages]
        garbled += [student.encode(a, "replace").decode(b, "replace") for a in pages for b in pages]
        return fold(cell) in map(fold, [student, *garbled])
    value, exact = value_of(cell), number(student, ".")
    if value is None or exact is None:
        return fold(cell) == fold(student)
    digits = re.fullmatch(r"\d[.,]?(\d*)e\+\d+", fold(cell))
    return value == float(f"{exact:.{len(digits[1]) if digits else 14}e}")


def owners(
    cells: dict[int, str], records: dict[int, Record], roster: Roster
) -> tuple[dict[int, str], list[str]]:
    """The student of each row that can be told, and a remark if their order had to decide."""
    ids = [student.id for student in roster.students]
    found = {row: getattr(roster.find(r.student), "id", r.student) for row, r in records.items()}
    free = [id for id in ids if id not in found.values()]
    options = {
        row: [id for id in free if may_be(cell, id)] or [s.id for s in roster.with_name(cell)]
        for row, cell in cells.items()
        if row not in found
    }
    remarks = []
    for row, possible in options.items():
        rivals = [other for other in options if set(options[other]) & set(possible)]
        spelt = [other for other in rivals if cells[other] == cells[row]]
        if cells[row] in possible and spelt == [row] or len(possible) == 1 == len(rivals):
            found[row] = cells[row] if cells[row] in possible else possible[0]
        elif len(cells) == len(ids) and all(map(may_be, cells.values(), ids)):
            found[row] = ids[list(cells).index(row)]
            remarks = [
                "A spreadsheet has made some ids alike. Their rows were taken to be in the "
                "roster's order: check them if you have sorted the sheet."
            ]
    return found, remarks
