"""The rows of a workbook's sheet, with its merged cells."""

import io
import warnings
import zipfile
from collections.abc import Collection, Iterator
from typing import Any
from xml.etree import ElementTree

import pandas as pd

from ..inputs.checks import warn
from .cells import Rows, is_number
from .layout import filled_rows, rows_with

_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
Bounds = tuple[int, int, int, int]  # the first column and row, then the last, counted from 1


def workbook_rows(raw: bytes, sheet: str | None, names: Collection[Any]) -> Rows:
    """The rows of the sheet asked for, or of the only one that can be meant."""
    try:
        # pandas's notices on its engines name an argument that `read` does not have.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            frames = pd.read_excel(
                io.BytesIO(raw), sheet_name=None, header=None, dtype=object, keep_default_na=False
            )
    except ImportError:
        kind, package = ("an Excel binary workbook (.xlsb)", "pyxlsb")
        if not raw.startswith(b"PK"):
            kind, package = "an old Office file (.xls), or has a password", "xlrd"
        elif b"opendocument" in raw[:200] or b"content.xml" in raw:
            kind, package = "an OpenDocument file (.ods)", "odfpy"
        raise ValueError(
            f"The file is {kind}. Save it as .xlsx or CSV, or install the package {package}."
        ) from None
    except Exception as error:  # each engine has exceptions of its own
        raise ValueError(
            "The file cannot be opened as a workbook: it is damaged, has a password or is in an "
            f"older format. Save it as .xlsx or CSV. ({error})"
        ) from None
    sheets = {
        name: filled_rows(dict(enumerate(frame.to_numpy().tolist(), 1)))
        for name, frame in frames.items()
    }
    if sheet is None:
        filled = [name for name, rows in sheets.items() if rows]
        fitting = [name for name in filled if rows_with(sheets[name], names)] or filled
        if len(fitting) > 1:
            raise ValueError(
                f"The data may be on any of the sheets {fitting}. Choose one with sheet=."
            )
        if not fitting:
            return {}
        sheet = fitting[0]
    elif sheet not in list(sheets):
        raise ValueError(f"There is no sheet {sheet!r}; choose from {list(sheets)}.")
    _unmerge(sheets[sheet], _merged_ranges(raw, sheet))
    return sheets[sheet]


def _merged_ranges(raw: bytes, sheet: str) -> list[Any]:
    from openpyxl.worksheet.cell_range import CellRange

    ranges = [CellRange(None, *bounds) for bounds in _merged_bounds(raw, sheet)]
    return sorted(ranges, key=lambda cells: (cells.min_row, cells.min_col))


def _merged_bounds(raw: bytes, sheet: str) -> list[Bounds]:
    if not raw.startswith(b"PK"):
        import xlrd

        book = xlrd.open_workbook(file_contents=raw, formatting_info=True, logfile=io.StringIO())
        merged = book.sheet_by_name(sheet).merged_cells
        return [(left + 1, top + 1, right, bottom) for top, bottom, left, right in merged]
    archive = zipfile.ZipFile(io.BytesIO(raw))
    if "content.xml" in archive.namelist():
        tables = ElementTree.fromstring(archive.read("content.xml")).iter(f"{_ODS}table")
        return list(_ods_bounds(next(t for t in tables if t.get(f"{_ODS}name") == sheet)))
    parts = [name for name in archive.namelist() if name.startswith("xl/") and name.endswith("xml")]
    if not any(b"mergeCell " in archive.read(name) for name in parts):
        return []  # which spares opening the workbook again
    import openpyxl

    return [cells.bounds for cells in openpyxl.load_workbook(io.BytesIO(raw))[sheet].merged_cells]


def _ods_bounds(table: ElementTree.Element) -> Iterator[Bounds]:
    def count(element: ElementTree.Element, what: str) -> int:
        return int(element.get(f"{_ODS}number-{what}", 1))

    top = 1
    for row in table.iter(f"{_ODS}table-row"):
        left = 1
        for cell in row:
            width, height = count(cell, "columns-spanned"), count(cell, "rows-spanned")
            if width * height > 1:
                yield left, top, left + width - 1, top + height - 1
            left += count(cell, "columns-repeated")
        top += count(row, "rows-repeated")


def _unmerge(rows: Rows, ranges: list[Any]) -> None:
    """A cell merged down holds for each of its rows. One merged across may mean anything."""
    across = []
    for cells in ranges:
        top, k = rows.get(cells.min_row, []), cells.min_col - 1
        if k >= len(top) or top[k] == "":
            continue
        for number in rows.keys() & range(cells.min_row, cells.max_row + 1):
            rows[number][k] = top[k]
        is_title = len(top) - top.count("") == 1
        if cells.max_col > cells.min_col and not is_title and _is_data(rows, cells.min_row):
            across.append(cells.coord)
    if across:
        warn(
            f"The cells {', '.join(across[:5])} are merged across columns. The value was read in "
            "the first column, and the others as missing. Unmerge them and fill each in."
        )


def _is_data(rows: Rows, number: int) -> bool:
    """Whether a row holds numbers, or comes too late to be a part of the header."""
    wide = (n for n, row in rows.items() if len(row) - row.count("") > 1)
    return number > next(wide) + 1 or any(map(is_number, rows[number]))
