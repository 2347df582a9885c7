"""Turning one column of cells, as people type them, into levels, numbers or text."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from ..inputs.checks import warn

# What R, Python, SAS, databases and Excel write for a missing value. "None" is often a level.
_BLANKS = ["", "NA", "N/A", "NaN", "<NA>", "#N/A", "NULL", "."]
_TYPOGRAPHY = str.maketrans("‘’“”‐‑–—−", "''\"\"-----")
_TYPOGRAPHY |= {code + 0xFEE0: code for code in range(33, 127)}  # full-width letters and digits
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\xad"))
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}([{group} ']\d{{3}})+)([{mark}]\d*)?(e[+-]?\d+)?",
        re.ASCII | re.IGNORECASE,
    )
    for mark, group in [(".", ","), (",", ".")]
}
# Leading zeros and digits beyond a float's precision would be lost in a number.
_IDENTIFIER = re.compile(r"0\d{2,}|\d{16,}")


def tidy(cell: Any) -> Any:
    """Text without stray spaces or invisible characters. An empty cell becomes ""."""
    if isinstance(cell, str):
        if not cell.isascii():
            cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
        return " ".join(cell.split())
    return "" if pd.isna(cell) else cell


def fold(cell: Any) -> str:
    """What all spellings of a label share: "Don’t  Know" is "don't know", and 2.0 is "2"."""
    text = str(tidy(cell)).translate(_TYPOGRAPHY).casefold()
    return re.sub(r"^(-?\d+)[.,]0{1,2}$", r"\1", text)


def number(cell: Any, decimal: str) -> float | None:
    """The cell's value if it is a number written with this decimal mark."""
    if not isinstance(cell, str):
        return float(cell) if pd.api.types.is_number(cell) and not isinstance(cell, bool) else None
    text = cell.translate(_TYPOGRAPHY)
    if not _NUMBER[decimal].fullmatch(text):
        return None
    return float(re.sub(rf"[^\deE+\-{decimal}]", "", text).replace(",", "."))


def is_number(cell: Any) -> bool:
    return number(cell, ".") is not None or number(cell, ",") is not None


def first_row(column: pd.Series, cell: Any) -> int:
    return int((column == cell).idxmax())


def without_missing(column: pd.Series, missing: Iterable[Any]) -> pd.Series:
    """The cells that hold something."""
    absent = {fold(label) for label in [*_BLANKS, *missing]}
    return column[~column.isin([cell for cell in column.unique() if fold(cell) in absent])]


def as_levels(column: pd.Series, levels: Mapping[Any, Any], missing: list[Any]) -> pd.Series:
    """An ordered categorical. `levels` maps what the file holds to the level it stands for."""
    categories = list(dict.fromkeys(levels.values()))
    spellings = {level: level for level in categories} | dict(levels)
    exact = {str(tidy(text)): categories.index(level) for text, level in spellings.items()}
    loose: dict[str, set[int]] = {}
    for text, code in exact.items():
        loose.setdefault(fold(text), set()).add(code)
    absent = {fold(label) for label in [*_BLANKS, *missing]}
    codes, unknown = {}, []
    for cell in column.unique():
        matches = {exact[str(cell)]} if str(cell) in exact else loose.get(fold(cell), set())
        if not matches and is_number(cell):
            values = {number(cell, "."), number(cell, ",")} - {None}
            matches = {exact[text] for text in exact if {number(text, ".")} == values}
        if len(matches) == 1:
            (codes[cell],) = matches
        elif fold(cell) in absent:
            codes[cell] = -1
        else:
            unknown.append(cell)
    if unknown:
        raise _unknown_label(column, unknown, list(levels))
    values = pd.Categorical.from_codes(column.map(codes).astype(int), categories, ordered=True)
    return pd.Series(values, column.index)


def _unknown_label(column: pd.Series, unknown: list[Any], levels: list[Any]) -> ValueError:
    places = [f"{_shown(cell)} in row {first_row(column, cell)}" for cell in unknown[:5]]
    more = f" and {len(unknown) - 5} other values" if len(unknown) > 5 else ""
    cure = f"If it stands for no answer, pass missing=[{_shown(unknown[0])}]; otherwise correct it"
    if isinstance(unknown[0], date):
        cure = "A spreadsheet turns labels such as 1-2 into dates: retype them as text"
    elif is_number(unknown[0]) and not any(map(is_number, levels)):
        cure = f"For codes, give the levels as a dict, {{1: {levels[0]!r}, ...}}; or correct it"
    return ValueError(
        f"Column {column.name!r} has {', '.join(places)}{more}, outside its levels {levels}. "
        f"{cure} in the file, or add it to the levels."
    )


def _shown(cell: Any) -> str:
    return repr(cell[:60]) if isinstance(cell, str) else fold(cell)


def decimal_marks(column: pd.Series) -> set[str]:
    """The decimal marks with which every cell is a number."""
    cells = column.unique()
    if any(isinstance(cell, str) and _IDENTIFIER.fullmatch(cell) for cell in cells):
        return set()
    return {mark for mark in ".," if all(number(cell, mark) is not None for cell in cells)}


def as_numbers(column: pd.Series, marks: set[str], usual: str | None) -> pd.Series:
    """Numbers, read with the one possible mark or, where both are possible, the `usual` one."""
    cells = column.unique()
    for cell in cells if len(marks) == 2 else []:
        point, comma = number(cell, "."), number(cell, ",")
        if point != comma and (usual is None or usual not in cell):
            raise ValueError(
                f"Column {column.name!r} has {cell!r} in row {first_row(column, cell)}, which is "
                f"{point:g} with decimal='.' and {comma:g} with decimal=','. Pass the right one."
            )
    mark = usual if usual in marks else min(marks)
    values = column.map({cell: number(cell, str(mark)) for cell in cells}).astype(float)
    is_whole = np.isfinite(values).all() and (values.abs() < 2**53).all() and not (values % 1).any()
    return values.astype("int64") if is_whole else values


def as_text(column: pd.Series) -> pd.Series:
    """Booleans, a spreadsheet's dates or, failing those, text."""
    if all(fold(cell) in ("true", "false") for cell in column.unique()):
        return column.map(fold) == "true"
    if all(isinstance(cell, date) for cell in column.unique()):
        return pd.to_datetime(column)
    column = column.map(str).astype(object)
    counts = column.value_counts()
    _notice_spoilt_numbers(column, counts)
    if 2 * len(counts) > len(column):  # names or free text, in which case may matter
        return column.infer_objects()
    commonest: dict[str, str] = {}
    spelling = {
        label: commonest.setdefault(fold(label).rstrip("."), label) for label in counts.index
    }
    if changed := [label for label, usual in spelling.items() if label != usual]:
        warn(
            f"In column {column.name!r}, {changed[0]!r} (row {first_row(column, changed[0])}) was "
            f"read as {spelling[changed[0]]!r}: labels that differ only in case or a full stop "
            "were merged. To choose the spelling, or keep them apart, declare the levels."
        )
    return column.map(spelling).infer_objects()


def _notice_spoilt_numbers(column: pd.Series, counts: pd.Series) -> None:
    if any(_IDENTIFIER.fullmatch(label) for label in counts.index):
        return
    odd = min(
        ([label for label in counts.index if number(label, mark) is None] for mark in ".,"), key=len
    )
    with_units = all(re.fullmatch(r"[$€£] ?[-\d., ]+|[-\d., ]+[$€£%]", label) for label in odd)
    if odd and (with_units or 2 * counts[odd].sum() <= len(column)):
        warn(
            f"Column {column.name!r} was read as text, because {_shown(odd[0])} in row "
            f"{first_row(column, odd[0])} is not a plain number like the others. Correct it, or "
            f"if it stands for no answer pass missing=[{_shown(odd[0])}]."
        )
