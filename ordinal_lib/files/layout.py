"""Finding the table among a file's rows: its header, its body and what stands under it."""

import re
from collections import Counter
from collections.abc import Collection
from datetime import date
from itertools import islice
from typing import Any

import pandas as pd

from ..inputs.checks import warn
from .cells import Rows, fold, is_number, tidy
from .surveys import Header, survey_header

TOP = 100  # the header is looked for in this many rows


def filled_rows(rows: Rows) -> Rows:
    tidied = ((number, [tidy(cell) for cell in row]) for number, row in rows.items())
    return {number: row for number, row in tidied if _filled(row)}


def _filled(row: list[Any]) -> int:
    return len(row) - row.count("")


def has_names(row: list[Any], names: Collection[Any]) -> bool:
    return set(map(fold, names)) <= set(map(fold, row))


def rows_with(rows: Rows, names: Collection[Any]) -> list[int]:
    return [number for number in islice(rows, TOP) if has_names(rows[number], names)]


def header_of(rows: Rows, header_row: int | None, names: Collection[Any]) -> Header:
    """The header in the row asked for, or else in the one that can be meant."""
    if not rows:
        raise ValueError("The file is empty.")
    if header_row is not None and header_row not in rows:
        raise ValueError(f"header_row is {header_row}, but that row is empty. Rows count from 1.")
    if survey := survey_header(rows, header_row):
        return survey
    header_row = header_row or _find_header(rows, names)
    return Header(header_row, header_row, rows[header_row], [])


def body_of(rows: Rows, header: Header, labels: Collection[Any]) -> pd.DataFrame:
    """The cells under the header, indexed by their row in the file."""
    width = len(header.names)
    body = {number: row for number, row in rows.items() if number > header.last_row}
    if _filled(header.names) > 1:  # in a lone column, any cell may be a value
        repeats = [rows[n] for n in range(header.row, header.last_row + 1) if n in rows]
        body = {number: row for number, row in body.items() if row not in repeats}
        if dropped := footer(body, labels):
            warn(
                f"Everything from row {dropped[0]}, {body[dropped[0]][:3]}, was left out as totals "
                "or notes under the table. Delete those rows from the file to confirm it."
            )
        for number in dropped:
            del body[number]
    if not body:
        raise ValueError(f"There are no data under the column names in row {header.row}.")
    _check_widths(body, header.names)
    padded = [(row + [""] * width)[:width] for row in body.values()]
    return pd.DataFrame(padded, index=list(body), dtype=object)


def column_names(body: pd.DataFrame, header: Header, names: Collection[Any]) -> dict[int, str]:
    """The name of each column that has a name or a value. A question asked again gets a number."""
    columns, seen = {}, Counter[str]()
    for k, cell in enumerate(header.names):
        if cell == "" and (body[k] == "").all():
            continue
        name = str(cell) or f"column {k + 1}"
        seen[name] += 1
        if seen[name] > 1:
            is_form = header.questions or re.search(r"[ ?]", name) or _is_time(body.iat[0, 0])
            if fold(name) in map(fold, names) or not (names or is_form):
                raise ValueError(
                    f"Row {header.row} names two columns {name!r}. Rename one, or declare the "
                    f"levels of {name + ' (1)'!r} for the first or {name + ' (2)'!r} for the next."
                )
            while f"{name} ({seen[name]})" in header.names:
                seen[name] += 1
            name = f"{name} ({seen[name]})"
        columns[k] = name
    return columns


def _is_time(cell: Any) -> bool:
    return isinstance(cell, date) or bool(re.match(r"\d+[-/.]\d+[-/.]\d+,? \d+[:.]\d", str(cell)))


def notice_group_labels(table: pd.DataFrame) -> None:
    """Merged cells, once saved as text, leave each group's label on its first row alone."""
    for name in table.columns[:2]:
        if table[name].iloc[0] == "" or table[name].iloc[1:2].tolist() != [""]:
            continue
        is_filled = (table[name] != "").to_numpy()
        labels = table[name][is_filled]
        touching = (is_filled[1:] & is_filled[:-1]).any() or is_filled[-1]
        if not touching and len(labels) > 1 and 3 * len(labels) <= len(table):
            warn(
                f"Column {name!r} has a value only at the top of each block of rows, as merged "
                "cells leave it, and the rest were read as missing. If each value holds for its "
                f"block, use data[{name!r}] = data[{name!r}].ffill()."
            )


def _find_header(rows: Rows, names: Collection[Any]) -> int:
    if names and (fitting := rows_with(rows, names)):
        return max(fitting, key=lambda number: _filled(rows[number]))
    top = list(islice(rows, TOP))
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


def footer(body: Rows, labels: Collection[Any]) -> list[int]:
    """The rows of totals and notes under the table, which would be taken for subjects."""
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
    return numbers[end:]


def _check_widths(body: Rows, header: list[Any]) -> None:
    for number, row in body.items():
        if len(row) > len(header) and _filled(row[len(header) :]):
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
