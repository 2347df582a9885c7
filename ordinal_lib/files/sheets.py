"""Finding the table in a text file or a workbook: its encoding, separator and header."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Collection
from itertools import islice
from typing import Any

import pandas as pd

from ..inputs.checks import warn
from .cells import fold, is_number, tidy

Rows = dict[int, list[Any]]  # the rows that hold something, by their number in the file
SEPARATORS = ("\t", ";", "|", ",")  # on a tie the first wins, as commas also occur inside cells
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "mac_roman", "cp850", "cp1250", "cp1251"] + [
    f"cp{page}" for page in (1253, 1254, 1255, 1256, 1257, 874, 932, 936, 949, 950)
]
_TOP = 100  # the header is looked for in this many rows


def decode(raw: bytes, encoding: str | None, labels: Collection[Any]) -> str:
    """The file's text. An old code page is recognised by the `labels` that it spells rightly."""
    marked = [name for mark, name in _BYTE_ORDER_MARKS.items() if raw.startswith(mark)]
    if encoding is None and marked:
        encoding = marked[0]
    elif encoding is None and raw[:12].count(0) > 2:
        encoding = "utf-16-le" if raw[1:200:2].count(0) > raw[:200:2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding or "utf-8")
    except (LookupError, TypeError):
        raise ValueError(f"encoding is {encoding!r}; give a name such as 'cp1252'.") from None
    except UnicodeError:
        if encoding:
            raise ValueError(
                f"The file is not {encoding} text. Pass its encoding, or save it as CSV UTF-8."
            ) from None
        text = _decode_code_page(raw, labels)
    if re.search(r"[\x01-\x08]", text):
        raise ValueError("The file is not text, Excel, SPSS or Stata. Save it as CSV UTF-8.")
    return text.replace("\0", "").lstrip("\ufeff").rstrip("\x1a")


def _decode_code_page(raw: bytes, labels: Collection[Any]) -> str:
    clues = [fold(label) for label in labels if not str(label).isascii()]
    lines = [line for line in dict.fromkeys(raw.splitlines()) if not line.isascii()]
    broken = [line for line in lines if "\ufffd" in line.decode(errors="replace")]
    if 2 * len(broken) <= len(lines) and broken:
        raise ValueError(
            f"The file is UTF-8 but for line {raw.splitlines().index(broken[0]) + 1}, "
            f"{broken[0].decode(errors='replace')[:80]!r}. Retype it, or pass encoding=."
        )
    readings = {page: b"\n".join(lines).decode(page, "replace") for page in _CODE_PAGES}
    readings = {page: text for page, text in readings.items() if "\ufffd" not in text}
    scores = {page: sum(map(fold(text).count, clues)) for page, text in readings.items()}
    best, *rivals = [page for page in scores if scores[page] == max(scores.values())]
    for line in lines:
        if any(line.decode(page) != line.decode(best) for page in rivals):
            warn(
                f"The file is not UTF-8 and does not name its code page. It was read as {best}, "
                f"which makes line {raw.splitlines().index(line) + 1} {line.decode(best)[:80]!r}. "
                f"Pass encoding={best!r} if that is right, or another, such as 'cp1250'."
            )
            break
    return raw.decode(best)


def text_rows(text: str, separator: str | None, names: Collection[Any]) -> tuple[Rows, str]:
    """The rows of delimited text, and the separator that divides them."""
    if hint := re.match(r'"?sep=(.)"?(?=[\r\n])', text):
        separator, text = separator or hint[1], text[hint.end() :]
    separator = separator or max(SEPARATORS, key=lambda each: _regularity(text, each, names))
    # A space after a closing quote is harmless, but the strict reader would refuse it.
    text = re.sub(rf'" +(?={re.escape(separator)}|\r|\n|$)', '"', text)
    reader = _reader(text, separator, strict=True)
    rows, line = {}, 1
    try:
        for cells in reader:
            rows[line], line = cells, reader.line_num + 1
    except csv.Error:
        raise ValueError(
            f"Row {line} has a quotation mark that is not closed at the end of its cell, or a "
            "cell of over 130,000 characters. Correct it in the file."
        ) from None
    return _filled_rows(rows), separator


def _reader(text: str, separator: str, strict: bool = False) -> Any:
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _regularity(text: str, separator: str, names: Collection[Any]) -> tuple[bool, int]:
    """Whether a separator reveals the named columns, and how many rows it cuts equally."""
    rows = list(islice(_reader(text[:100_000], separator), _TOP))
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return any(_has(row, names) for row in rows), max(widths.values(), default=0)


def workbook_rows(raw: bytes, sheet: str | None, names: Collection[Any]) -> Rows:
    """The rows of the sheet asked for, or of the only one that can be meant."""
    try:
        frames = pd.read_excel(
            io.BytesIO(raw), sheet_name=None, header=None, dtype=object, keep_default_na=False
        )
    except Exception as error:  # each engine has exceptions of its own
        raise ValueError(
            "The file cannot be opened as a workbook: it is damaged, has a password or is in an "
            f"older format. Save it as .xlsx or CSV. ({error})"
        ) from None
    sheets = {
        name: _filled_rows(dict(enumerate(frame.to_numpy().tolist(), 1)))
        for name, frame in frames.items()
    }
    if sheet is not None:
        if sheet not in list(sheets):
            raise ValueError(f"There is no sheet {sheet!r}; choose from {list(sheets)}.")
        return sheets[sheet]
    filled = [name for name, rows in sheets.items() if rows]
    fitting = [name for name in filled if _rows_with(sheets[name], names)] or filled
    if len(fitting) > 1:
        raise ValueError(f"The data may be on any of the sheets {fitting}. Choose one with sheet=.")
    return sheets[fitting[0]] if fitting else {}


def _filled_rows(rows: Rows) -> Rows:
    tidied = ((number, [tidy(cell) for cell in row]) for number, row in rows.items())
    return {number: row for number, row in tidied if _filled(row)}


def _filled(row: list[Any]) -> int:
    return len(row) - row.count("")


def _has(row: list[Any], names: Collection[Any]) -> bool:
    return set(map(fold, names)) <= set(map(fold, row))


def _rows_with(rows: Rows, names: Collection[Any]) -> list[int]:
    return [number for number in islice(rows, _TOP) if _has(rows[number], names)]


def table_of(
    rows: Rows, header_row: int | None, names: Collection[Any], labels: Collection[Any]
) -> pd.DataFrame:
    """The cells under the header, indexed by their row in the file."""
    if not rows:
        raise ValueError("The file is empty.")
    if header_row is None:
        header_row = _find_header(rows, names)
    elif header_row not in rows:
        raise ValueError(f"header_row is {header_row}, but that row is empty. Rows count from 1.")
    header = rows[header_row]
    body = {number: row for number, row in rows.items() if number > header_row}
    if _filled(header) > 1:  # in a lone column, any cell may be a value
        body = {number: row for number, row in body.items() if row != header}
        _drop_footer(body, labels)
    if not body:
        raise ValueError(f"There are no data under the column names in row {header_row}.")
    _check_widths(body, header)
    padded = [(row + [""] * len(header))[: len(header)] for row in body.values()]
    cells = pd.DataFrame(padded, index=list(body), dtype=object)
    used = [k for k, name in enumerate(header) if name != "" or (cells[k] != "").any()]
    columns = [str(header[k]) or f"column {k + 1}" for k in used]
    if repeated := [name for name, count in Counter(columns).items() if count > 1]:
        raise ValueError(f"Row {header_row} names two columns {repeated[0]!r}. Rename one.")
    return cells[used].set_axis(columns, axis=1)


def _find_header(rows: Rows, names: Collection[Any]) -> int:
    if names and (fitting := _rows_with(rows, names)):
        return max(fitting, key=lambda number: _filled(rows[number]))
    top = list(islice(rows, _TOP))
    width = max(_filled(rows[number]) for number in top)
    full = next(number for number in top if _filled(rows[number]) == width)
    # A title is a single cell. R and pandas leave the first name blank, above their row labels.
    first = next(n for n in top if _filled(rows[n]) > 1 or n == full or rows[n][0] == "")
    lacks_first_name = rows[first][0] == "" and _filled(rows[first]) == width - 1
    if first != full and not lacks_first_name and not any(map(is_number, rows[full])):
        warn(
            f"The column names were taken from row {full}, and the rows above it left out. Pass "
            f"header_row={full} if that is right, or the right row."
        )
        return full
    numbers = sum(map(is_number, rows[first]))
    repeats = any(
        a == b != ""
        for n in top
        if n > first and rows[n] != rows[first]
        for a, b in zip(rows[first], rows[n], strict=False)
    )
    if 2 * numbers > _filled(rows[first]) or (numbers and repeats):
        raise ValueError(
            f"Row {first}, {rows[first][:5]}, looks like data and not like column names. Add a row "
            "of names; or say where they are with header_row=, and how cells are divided with "
            "separator=."
        )
    return first


def _drop_footer(body: Rows, labels: Collection[Any]) -> None:
    """Leave out totals and notes under the table, which would be taken for subjects."""
    numbers = list(body)
    end = last = len(numbers)
    while last > 1 and _filled(body[numbers[last - 1]]) == 1:
        last -= 1
        text = str(body[numbers[last]][0])
        follows_gap = numbers[last] > numbers[last - 1] + 1
        if (": " in text or (follows_gap and text.count(" ") > 2)) and text not in labels:
            end = last
    if end > 1 and any(map(is_number, body[numbers[end - 1]])):
        name = fold(body[numbers[end - 1]][0]).rstrip(":")
        if name in ("total", "totals", "grand total") and name not in map(fold, labels):
            end -= all(fold(body[number][0]) != name for number in numbers[: end - 1])
    if dropped := numbers[end:]:
        warn(
            f"Everything from row {dropped[0]}, {body[dropped[0]][:3]}, was left out as totals or "
            "notes under the table. Delete those rows from the file to confirm it."
        )
    for number in dropped:
        del body[number]


def _check_widths(body: Rows, header: list[Any]) -> None:
    for number, row in body.items():
        if _filled(row[len(header) :]):
            raise ValueError(
                f"Row {number} has {len(row)} cells, but there are {len(header)} column names. "
                "Put quotation marks round a value that contains the separator, or name the column."
            )
    named = max(k for k, name in enumerate(header, 1) if name != "")
    if short := [number for number, row in body.items() if len(row) < named]:
        warn(
            f"Row {short[0]} has only {len(body[short[0]])} of {named} cells; the last ones were "
            f"read as missing. Rows that end early: {len(short)}. Check that no value has slipped."
        )
