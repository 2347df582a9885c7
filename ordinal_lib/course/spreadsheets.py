"""Class lists and grade sheets as rows of text, however a spreadsheet last saved them."""

import csv
import io
import re
import warnings
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..files import formats, layout, text, workbooks
from ..files.cells import fold, number, tidy
from ..inputs.checks import OrdinalWarning

Cell = str | float


@dataclass
class Table:
    """The rows under a header, by their number in the file."""

    header: list[str]
    rows: dict[int, dict[str, str]]
    separator: str = ","

    def column(self, *names: str) -> str | None:
        """The heading that matches the earliest of the names, in any case."""
        found = {plain(heading): heading for heading in reversed(self.header)}
        exact = (name if name in self.header else found.get(plain(name)) for name in names)
        return next(filter(None, exact), None)


def plain(heading: str) -> str:
    return re.sub(r"[ _-]", "", fold(heading))


def read_table(
    path: Path, is_header: Callable[[list[str]], bool], spellings: Collection[str] = ()
) -> Table:
    """With no row that `is_header`, the first full one. `spellings` help to find the code page."""
    raw, separator = path.expanduser().read_bytes(), ","
    # The readers' warnings speak of arguments that the commands do not have.
    with warnings.catch_warnings(action="ignore", category=OrdinalWarning):
        if formats.format_of(raw, path.suffix.lower()) == "workbook":
            rows = _workbook_rows(raw)
        else:
            rows, separator = _text_rows(_decoded(raw, spellings), is_header)
    if not rows:
        raise ValueError(f"{path} is empty.")
    cells = {n: [_text(cell) for cell in row] for n, row in rows.items()}
    fullest = max(cells, key=lambda n: sum(map(bool, cells[n])))
    headers = [n for n, row in cells.items() if is_header(row)]
    top = max(headers, key=lambda n: sum(map(bool, cells[n])), default=fullest)
    width = max(k for row in cells.values() for k, cell in enumerate(row, 1) if cell)
    padded = {n: (row + [""] * width)[:width] for n, row in cells.items()}
    header: list[str] = []
    for k, name in enumerate(map(tidy, padded[top]), 1):
        header.append(name if name and name not in header else f"{name or 'column'} ({k})")
    body = {n: row for n, row in padded.items() if n > top and (row != padded[top] or width == 1)}
    named = {n: dict(zip(header, row, strict=True)) for n, row in body.items()}
    return Table(header, named, separator)


def _workbook_rows(raw: bytes) -> dict[int, list[Any]]:
    try:
        return workbooks.workbook_rows(raw, None, ["student"])
    except ValueError:
        return workbooks.workbook_rows(raw, None, [])


def _decoded(raw: bytes, spellings: Collection[str]) -> str:
    try:
        return text.decode(raw, None, spellings)
    except ValueError:  # UTF-8 that Excel took for Windows text, and then typed into
        return text.decode(raw, "cp1252", spellings)


def _text_rows(
    content: str, is_header: Callable[[list[str]], bool]
) -> tuple[dict[int, list[Any]], str]:
    content, separator = text.find_separator(content, None, [])
    first = content.splitlines()[: layout.TOP]
    widths = {
        each: len(row)
        for each in [separator, *text.SEPARATORS]
        for row in filter(is_header, csv.reader(first, delimiter=each, skipinitialspace=True))
    }
    separator = max(widths, key=widths.__getitem__, default=separator)
    if widths.get(separator) == 1:
        separator = "\x1f"  # in a lone column, a comma or semicolon is part of the cell
    filled = text.text_rows(content, separator)
    # Read again, since a comment should keep its line breaks.
    lines = csv.reader(io.StringIO(content, newline=""), delimiter=separator, skipinitialspace=True)
    return {n: row for n, row in enumerate(lines, 1) if n in filled}, separator


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return cell.strip() if isinstance(cell, str) and "\n" in cell else str(tidy(cell))


def value_of(cell: str) -> float | None:
    """A mark, in which a comma is always decimal."""
    return number(cell.replace(",", "."), ".")


def as_text(cell: str) -> str:
    """Someone else's text, in a form that a spreadsheet will not take for a formula."""
    return f"'{cell}" if re.match(r"[=+@-].", fold(cell)) else cell


def shown(mark: Cell) -> str:
    return mark if isinstance(mark, str) else f"{round(mark, 6):.10g}"


def csv_bytes(rows: list[list[Cell]], separator: str = ",", encoding: str = "utf-8-sig") -> bytes:
    """The byte-order mark tells Excel that the text is UTF-8. Semicolons go with decimal commas."""
    point, content = "," if separator == ";" else ".", io.StringIO()
    csv.writer(content, delimiter=separator).writerows(
        [cell if isinstance(cell, str) else shown(cell).replace(".", point) for cell in row]
        for row in rows
    )
    return content.getvalue().encode(encoding)


def workbook_bytes(rows: list[list[Cell]]) -> bytes:
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    workbook, content = openpyxl.Workbook(), io.BytesIO()
    sheet = workbook.active
    sheet.title, sheet.freeze_panes = "grades", "B2"
    for n, row in enumerate(rows, 1):
        for k, value in enumerate(row, 1):
            if not isinstance(value, str):
                sheet.cell(n, k, round(value, 6))
            elif value:
                sheet.cell(n, k, ILLEGAL_CHARACTERS_RE.sub(" ", value)).data_type = "s"
    workbook.save(content)
    return content.getvalue()
