"""The grade sheet: what marking gave, what the instructor typed over it, and the totals."""

import itertools
import math
import re
import shutil
from dataclasses import dataclass, field
from pathlib import Path

from .marking import Script
from .placing import MISSING
from .problem_sets import ProblemSet
from .questions import SUMMARY_COLUMNS
from .rosters import Roster
from .sheet_rows import Record, may_be, owners
from .spreadsheets import (
    Cell,
    Table,
    as_text,
    csv_bytes,
    plain,
    read_table,
    shown,
    value_of,
    workbook_bytes,
)

_RECORD = "as marked (do not edit)"
_NOT_WRITTEN = (".xls", ".xlsm", ".xlsb", ".ods", ".numbers")


@dataclass
class Row:
    """`given` are the marks that marking gave, and `typed` the instructor's, which outrank them."""

    student: str
    work: str = ""
    given: dict[str, float] = field(default_factory=dict)
    typed: dict[str, float] = field(default_factory=dict)
    unsure: dict[str, float] = field(default_factory=dict)  # either, for want of a record
    cells: dict[str, str] = field(default_factory=dict)


class Sheet:
    def __init__(self, path: Path, problem_set: ProblemSet, roster: Roster) -> None:
        if path.suffix.lower() in _NOT_WRITTEN:
            raise ValueError(f"--out cannot be a {path.suffix} file. Use .xlsx or .csv.")
        self.path, self.problem_set, self.roster = path, problem_set, roster
        self.points = {question.name: question.points for question in problem_set.questions}
        # A set may have a question with one of these names.
        self.total, self.max_total, self.comment, self.name = (
            f"{name} (sheet)" if name in self.points else name
            for name in ("total", "max_total", "comment", "name")
        )
        self.columns = [*SUMMARY_COLUMNS[:-1], *self.points, "problems"]
        self.columns += [self.total, self.max_total, self.comment]
        self.columns += [self.name] * any(student.name for student in roster.students)
        self.rows: dict[str, Row] = {}
        self.strays: list[dict[str, str]] = []
        self.remarks: list[str] = []
        self.earlier: Table | None = None
        if path.exists() and path.stat().st_size:
            self._read()

    def beside(self, ending: str) -> Path:
        return self.path.with_name(f"{self.path.stem}_{ending}")

    def marks(self, row: Row) -> dict[str, float]:
        """The marks that count, with `score` and the total."""
        return self._sums(row) | row.typed

    def enter(self, script: Script) -> bool:
        """Put new marks in a student's row, unless that would replace earlier work by none."""
        id = script.student.id
        row = self.rows.setdefault(id, Row(id))
        if row.work and not script.work:
            self.remarks.append(f"{id}: {script.problems[0]} The earlier marks were kept.")
            return False
        if row.typed and script.work != row.work != "unknown":
            self.remarks.append(f"{id}: The notebook has changed since you typed marks. They stay.")
        row.work, row.given = script.work, script.marks(self.problem_set.marked)
        if row.unsure and row.typed.get("score") == sum(row.given.values()):
            del row.typed["score"]  # it was a question's mark that was typed, and not the sum
        for name, mark in row.unsure.items():
            if mark != row.given.get(name):
                is_kept = mark > row.given.get(name, -1)
                row.typed |= {name: mark} if is_kept else {}
                self.remarks.append(
                    f"{id}: The sheet had {mark:g} under {name}, and does not show whether you "
                    f"typed it. {'It was kept' if is_kept else 'It has risen'}."
                )
        row.unsure = {}
        row.cells["problems"] = " ".join(script.problems)
        return True

    def write(self) -> Path | None:
        """Replace the file in one step. If it changes, say where the earlier one was put."""
        ids = dict.fromkeys([*self.rows, *(student.id for student in self.roster.students)])
        columns = [*self.columns, _RECORD]
        rows = [self._cells(self.rows.get(id) or _unmarked(id)) for id in ids]
        cells = [list[Cell](columns), *([row.get(c, "") for c in columns] for row in rows)]
        cells += [[row.get(column, "") for column in columns] for row in self.strays]
        if self.path.suffix.lower() == ".xlsx":
            content = workbook_bytes(cells)
            before = self.earlier and [list(row.values()) for row in self.earlier.rows.values()]
            if before == [list(map(shown, row)) for row in cells[1:]]:
                return None
        else:
            content = csv_bytes(cells, self.earlier.separator if self.earlier else ",")
        spare = None
        if self.path.exists() and self.path.read_bytes() not in (b"", content):
            spares = (self.beside(f"old{k}{self.path.suffix}") for k in itertools.count(1))
            spare = Path(shutil.copy2(self.path, next(p for p in spares if not p.exists())))
        self.path.parent.mkdir(parents=True, exist_ok=True)
        draft = self.beside("draft.tmp")
        try:
            draft.write_bytes(content)
            draft.replace(self.path)
        except PermissionError:
            raise OSError(f"{self.path} cannot be written. Close it, and run this again.") from None
        finally:
            draft.unlink(missing_ok=True)
        return spare

    def _sums(self, row: Row) -> dict[str, float]:
        """The marks as marking gave them, and sums that count what was typed."""
        marks = row.given | row.unsure | row.typed
        score = sum(marks.get(question.name, 0) for question in self.problem_set.marked)
        written = sum(marks.get(question.name, 0) for question in self.problem_set.written)
        sums = {"score": score, self.total: marks.get("score", score) + written}
        return row.given | row.unsure | (sums if marks else {})

    def _cells(self, row: Row) -> dict[str, Cell]:
        cells: dict[str, Cell] = {
            column: _number_if_plain(cell) if self.path.suffix.lower() == ".xlsx" else cell
            for column, cell in row.cells.items()
            if column not in (*self.points, "score", self.total)
        }
        cells |= {"student": row.student, "max_score": self.problem_set.max_score}
        cells |= {self.max_total: self.problem_set.max_total, **self.marks(row)}
        if (student := self.roster.with_id(row.student)) and student.name:
            cells[self.name] = as_text(student.name)
        record = Record(self.problem_set.name, row.student, row.work, self._sums(row))
        return cells | {_RECORD: "" if row.unsure else str(record)}

    def _read(self) -> None:
        table = self._table()
        found = {n: Record.of(row.get(_RECORD, "")) for n, row in table.rows.items()}
        records = {n: record for n, record in found.items() if record}
        sets = {record.set_name for record in records.values()}
        if (
            sets
            and self.problem_set.name not in sets
            or not sets
            and set(self.points) - {*table.header}
        ):
            return  # another set's sheet, which will be put aside
        self.earlier = table
        self.columns += [name for name in table.header if name not in (*self.columns, _RECORD)]
        names = {n: row["student"] for n, row in table.rows.items()}
        known = {
            *(each.id for each in self.roster.students),
            *(r.student for r in records.values()),
        }
        for n, record in list(records.items()):
            if names[n] in known and not may_be(names[n], record.student):
                del records[n]  # the row was copied from another student's
        students, self.remarks = owners(names, records, self.roster)
        for n, cells in table.rows.items():
            if n not in students:
                self.strays.append(cells)
                self.remarks.append(
                    f"Row {n} of {self.path}, {names[n]!r}, matches nobody on the roster, or "
                    "several. It was kept as it is, at the end of the sheet."
                )
            elif students[n] in self.rows:
                raise ValueError(f"Row {n} of {self.path} is a second row for {students[n]}.")
            else:
                self.rows[students[n]] = self._row(n, students[n], cells, records.get(n))

    def _table(self) -> Table:
        """The sheet, with our columns under their own names whatever their case."""
        spellings = [text for each in self.roster.students for text in (each.id, each.name)]
        refusal = f"{self.path} exists and is not a grade sheet. Choose another --out."
        try:
            table = read_table(self.path, lambda row: "maxscore" in map(plain, row), spellings)
        except ValueError as error:
            raise ValueError(f"{refusal} ({error})") from None
        if not all(map(table.column, SUMMARY_COLUMNS[:-1])):
            raise ValueError(refusal)
        ours = {table.column(name): name for name in reversed([*self.columns, _RECORD])}
        header = [ours.get(name, name) for name in table.header]
        rows = {n: dict(zip(header, row.values(), strict=True)) for n, row in table.rows.items()}
        if self.total in header and self.max_total not in header:  # the instructor's own total
            for row in rows.values():
                row[f"your {self.total}"] = row.pop(self.total)
            header[header.index(self.total)] = f"your {self.total}"
        return Table(header, rows, table.separator)

    def _row(self, n: int, student: str, cells: dict[str, str], record: Record | None) -> Row:
        columns = [name for name in (*self.points, "score", self.total) if cells.get(name)]
        marks = {name: self._mark(n, name, cells[name]) for name in columns}
        marked = [question.name for question in self.problem_set.marked]
        was_missing = cells.get("problems", "").startswith(MISSING)
        row = Row(student, record.work if record else "" if was_missing else "unknown", cells=cells)
        recorded = record.marks if record else self._in_old_feedback(student)
        row.given = {name: recorded[name] for name in marked if name in recorded}
        for name in self.points.keys() & marks.keys():
            if name in marked and not record and not recorded:
                row.unsure[name] = marks[name]
            elif marks[name] != recorded.get(name):
                row.typed[name] = marks[name]
        # The first release's guide had instructors add their written marks to `score`.
        written = sum(row.typed.get(question.name, 0) for question in self.problem_set.written)
        score = marks.get("score", 0)
        is_total = score > self.problem_set.max_score or score == self._sums(row).get(self.total)
        if not record and written and is_total:
            marks[self.total] = marks.pop("score", 0)
        elif not record and marks.get(self.total) == score:
            del marks[self.total]  # as it stood before the written marks were typed
        for name in ("score", self.total):
            sums = [each[name] for each in (recorded, self._sums(row)) if name in each]
            if name in marks and not any(math.isclose(marks[name], s, abs_tol=1e-5) for s in sums):
                row.typed[name] = marks[name]
        most = self.points | {"score": self.problem_set.max_score}
        for name, mark in (row.unsure | row.typed).items():
            limit = most.get(name, self.problem_set.max_total)
            if not 0 <= mark <= limit + 1e-6:
                raise ValueError(
                    f"Row {n} of {self.path} gives {student} {mark:g} under {name}, which is out "
                    f"of {limit:g}. Correct or clear it, and run this again. Nothing was changed."
                )
        return row

    def _mark(self, n: int, column: str, cell: str) -> float:
        if (mark := value_of(cell)) is None:
            raise ValueError(
                f"Row {n} of {self.path} has {cell!r} under {column}. Make it a number, and put "
                f"words under {self.comment}. Nothing was changed."
            )
        return mark

    def _in_old_feedback(self, student: str) -> dict[str, float]:
        """The first release's feedback shows which marks it gave, as its sheet does not."""
        path = self.beside("feedback") / f"{student}.md"
        letter = path.read_text("utf-8", "replace") if path.is_file() else ""
        score = re.match(r".*\n\nNumbers and choices: (\d+) of", letter)
        marks = re.findall(r"^## Question \d+: (\S+) ", letter, re.MULTILINE)
        if not score or len(marks) != len(self.points):
            return {}
        pairs = zip(self.problem_set.questions, marks, strict=True)
        given = {q.name: float(mark) for q, mark in pairs if not q.is_written and mark.isdigit()}
        return given | {"score": float(score[1])}


def _unmarked(student: str) -> Row:
    return Row(student, cells={"problems": "Not marked yet."})


def _number_if_plain(cell: str) -> Cell:
    return float(cell) if re.fullmatch(r"-?(0|[1-9]\d{0,8})(\.\d{1,6})?", cell) else cell
