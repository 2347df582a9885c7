"""The totals, in the file that the roster's learning system imports."""

import re

from ..files.cells import fold
from .rosters import Roster, is_points_row, is_worksheet
from .sheet import Sheet
from .spreadsheets import Cell, as_text, csv_bytes, plain, value_of

_ASSIGNMENT = {
    "canvas": re.compile(r"(.*) \(\d+\)"),
    "blackboard": re.compile(r"(.*?)(?: \[.*\])? ?\|\d+"),
}
_CANVAS_IDS = ["ID", "SIS User ID", "SIS Login ID", "Integration ID", "Root Account", "Section"]


def write_gradebook(sheet: Sheet, column: str | None, downloaded: list[str]) -> list[str]:
    """Write the file, if the system takes one, and say what the instructor should know of it."""
    roster, problem_set = sheet.roster, sheet.problem_set
    if not roster.system:
        return []
    totals: list[Cell] = []
    for student in roster.students:
        row = sheet.rows[student.id]
        # Whether missing work is a zero or is excused is for the instructor to say.
        totals.append(sheet.marks(row).get(sheet.total, "") if row.work or row.typed else "")
    path = sheet.beside(f"{roster.system}.csv")
    lines = [f"To import into {roster.system.capitalize()}: {path}"]
    if roster.system == "moodle" and is_worksheet(roster.table):
        rows, out_of = _worksheet(sheet, totals)
    else:
        titles = [column] if column else [problem_set.name, problem_set.title]
        heading = _existing_column(roster, titles, [] if column else downloaded)
        if not heading and roster.system in _ASSIGNMENT:
            lines.append(
                f"It makes a new column, {titles[0]!r}. To fill one that is in the roster, give "
                "its title with --column."
            )
        out_of = _points_possible(roster, heading)
        rows = _columns(
            roster, heading or as_text(titles[0]), totals, out_of or problem_set.max_total
        )
    if out_of and out_of != problem_set.max_total:
        lines.append(
            f"The set is out of {problem_set.max_total:g}, but the gradebook's column is out of "
            f"{out_of:g}. The marks are not rescaled: change the column's points."
        )
    path.write_bytes(csv_bytes(rows, encoding="utf-8"))
    return lines


def _existing_column(roster: Roster, titles: list[str], downloaded: list[str]) -> str | None:
    pattern = _ASSIGNMENT.get(roster.system)
    found = [
        heading
        for heading in roster.table.header
        if pattern and (match := pattern.fullmatch(heading))
        if {plain(heading), plain(match[1])} & set(map(plain, titles))
        or any(fold(name).startswith(f"{fold(match[1])}_") for name in downloaded)
    ]
    return found[0] if len(found) == 1 else None


def _points_possible(roster: Roster, heading: str | None) -> float | None:
    if heading is None:
        return None
    rows = filter(is_points_row, roster.table.rows.values())
    cells = re.findall(r"Pts: (?:up to )?([\d.,]+)", heading) + [row[heading] for row in rows]
    return value_of(cells[0]) if cells else None


def _columns(roster: Roster, heading: str, totals: list[Cell], out_of: float) -> list[list[Cell]]:
    """The columns that identify a student, and one of marks, so that no other mark is touched."""
    table = roster.table
    names = {
        "canvas": ["Student", "LastName", "FirstName", *_CANVAS_IDS],
        "blackboard": ["Last Name", "First Name", "Username"],
        "moodle": ["First name", "Last name", "ID number", "Email address"],
    }[roster.system]
    columns = [column for name in names if (column := table.column(name))]
    rows: list[list[Cell]] = [[*columns, heading]]
    for student, total in zip(roster.students, totals, strict=True):
        rows.append([*(as_text(student.row[column]) for column in columns), total])
    if roster.system == "canvas":
        rows.insert(1, ["    Points Possible", *[""] * (len(columns) - 1), out_of])
    elif roster.system == "moodle" and not table.column("Email address"):  # it was translated
        ids = ["Email address", *(student.id for student in roster.students)]
        rows = [[id, *row] for id, row in zip(ids, rows, strict=True)]
    return rows


def _worksheet(sheet: Sheet, totals: list[Cell]) -> tuple[list[list[Cell]], float | None]:
    """Moodle's own worksheet, filled in. The grade stands just before the maximum grade."""
    table, students = sheet.roster.table, sheet.roster.students
    constant = [
        name
        for name in table.header[3:]
        if len({each.row[name] for each in students}) == 1 and value_of(students[0].row[name])
    ]
    maximum = table.column("Maximum Grade") or (constant[-1] if constant else None)
    grade = table.column("Grade") or (maximum and table.header[table.header.index(maximum) - 1])
    if not grade:
        raise ValueError("The marks are saved, but Moodle's worksheet has no column for a grade.")
    rows: list[list[Cell]] = [list(table.header)]
    for student, total in zip(students, totals, strict=True):
        cells: dict[str, Cell] = {name: as_text(cell) for name, cell in student.row.items()}
        if total != "":
            cells[grade] = total
        comment = sheet.rows[student.id].cells.get(sheet.comment)
        if comment and (column := table.column("Feedback comments")):
            cells[column] = as_text(comment)
        rows.append(list(cells.values()))
    return rows, value_of(students[0].row[maximum]) if maximum else None
