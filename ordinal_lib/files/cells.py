"""Turning one column of cells, as people type them, into levels, numbers or text."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from ..inputs.checks import warn

Rows = dict[int, list[Any]]  # the rows that hold something, by their number in the file

# What R, Python, SAS, databases and Excel write for a missing value. "None" is often a level.
BLANKS = ["", "NA", "N/A", "NaN", "<NA>", "#N/A", "NULL", "."]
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
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|m[aä]r|mrz|mai|okt|dez|f[eé]v|ene)[a-z]*"
_DAY_AND_MONTH = re.compile(rf"\d\d?[-. /]+{_MONTH}\.?(-\d+)?|{_MONTH}[-. /]+\d\d?")
_WHOLE_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}( [\d:]+)?")
_RANGE = re.compile(r"\d+ ?([-/] ?\d+|\+)|[<>]=? ?\d+")
_CODES = re.compile(r"[1-9]\d?(,[1-9]\d?)*", re.ASCII)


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
    absent = {fold(label) for label in [*BLANKS, *missing]}
    return column[~column.isin([cell for cell in column.unique() if fold(cell) in absent])]


def as_levels(column: pd.Series, levels: Mapping[Any, Any], missing: list[Any]) -> pd.Series:
    """An ordered categorical. `levels` maps what the file holds to the level it stands for."""
    categories = list(dict.fromkeys(levels.values()))
    spellings = {level: level for level in categories} | dict(levels)
    exact = {str(tidy(text)): categories.index(level) for text, level in spellings.items()}
    loose: dict[str, set[int]] = {}
    for text, code in exact.items():
        loose.setdefault(fold(text), set()).add(code)
    absent = {fold(label) for label in [*BLANKS, *missing]}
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
    parts = set(re.split(r" ?[,;|] ?", fold(unknown[0])))
    has_ranges = any(_RANGE.search(fold(level)) for level in levels)
    if any(map(_is_date, unknown)) or (has_ranges and re.fullmatch(r"4\d{4}", fold(unknown[0]))):
        cure = "A spreadsheet turns labels such as 1-2 into dates: retype them as text"
    elif len(parts) > 1 and parts <= set(map(fold, levels)):
        cure = (
            "That is several answers in one cell, as a multi-select question gives, and has no "
            "place in an order. Leave the column out of levels; or choose one answer"
        )
    elif is_number(unknown[0]) and not any(map(is_number, levels)):
        cure = f"For codes, give the levels as a dict, {{1: {levels[0]!r}, ...}}; or correct it"
    return ValueError(
        f"Column {column.name!r} has {', '.join(places)}{more}, outside its levels {levels}. "
        f"{cure} in the file, or add it to the levels."
    )


def _is_date(cell: Any) -> bool:
    text = fold(cell)
    return bool(_DAY_AND_MONTH.fullmatch(text) or _WHOLE_DATE.fullmatch(text))


def _shown(cell: Any) -> str:
    return repr(cell[:60]) if isinstance(cell, str) else fold(cell)


def decimal_marks(column: pd.Series) -> set[str]:
    """The decimal marks with which every cell is a number."""
    cells = column.unique()
    if any(isinstance(cell, str) and _IDENTIFIER.fullmatch(cell) for cell in cells):
        return set()
    return {mark for mark in ".," if all(number(cell, mark) is not None for cell in cells)}


def code_lists(column: pd.Series) -> list[list[int]]:
    """The codes in each cell, if the column could be a multi-select question's: 1, "1,3", 2."""
    if not all(_CODES.fullmatch(str(cell).replace(", ", ",")) for cell in column):
        return []
    lists = [list(map(int, str(cell).split(","))) for cell in column]
    is_possible = all(len(set(codes)) == len(codes) for codes in lists)
    return lists if is_possible and any(len(codes) > 1 for codes in lists) else []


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
    return column.map({cell: number(cell, str(mark)) for cell in cells}).astype(float)


def whole_if_possible(values: pd.Series) -> pd.Series:
    """Integers, if no value is missing, huge or a fraction."""
    is_whole = (values == values.round()).all() and (np.abs(values) < 2**53).all()
    return values.astype("int64" if is_whole else float)


def as_text(column: pd.Series, weights: pd.Series) -> pd.Series:
    """Booleans, a spreadsheet's dates or, failing those, text. Cells occur `weights` times."""
    if all(fold(cell) in ("true", "false") for cell in column.unique()):
        return column.map(fold) == "true"
    if all(isinstance(cell, date) for cell in column.unique()):
        return pd.to_datetime(column)
    column = column.map(str).astype(object)
    counts = weights[column.index].groupby(column, sort=False).sum()
    counts = counts.sort_values(ascending=False, kind="stable")
    if not _notice_spoilt_ranges(column) and not code_lists(column):
        _notice_spoilt_numbers(column, counts)
    if 2 * len(counts) > counts.sum():  # names or free text, in which case may matter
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


def _notice_spoilt_ranges(column: pd.Series) -> bool:
    if len(column) > 20:  # too many to be the levels of a scale
        return False
    dates = [cell for cell in column if _is_date(cell)]
    if is_spoilt := bool(dates) and any(_RANGE.fullmatch(cell) or cell == "0" for cell in column):
        warn(
            f"Column {column.name!r} has {dates[0]!r} in row {first_row(column, dates[0])}. A "
            "spreadsheet turns labels such as 1-2 into dates: retype them as text in the file."
        )
    return is_spoilt


def _notice_spoilt_numbers(column: pd.Series, counts: pd.Series) -> None:
    if any(_IDENTIFIER.fullmatch(label) for label in counts.index):
        return
    odd = min(
        ([label for label in counts.index if number(label, mark) is None] for mark in ".,"), key=len
    )
    with_units = all(re.fullmatch(r"[$€£] ?[-\d., ]+|[-\d., ]+[$€£%]", label) for label in odd)
    if odd and (with_units or 2 * counts[odd].sum() <= counts.sum()):
        warn(
            f"Column {column.name!r} was read as text, because {_shown(odd[0])} in row "
            f"{first_row(column, odd[0])} is not a plain number like the others. Correct it, or "
            f"if it stands for no answer pass missing=[{_shown(odd[0])}]."
        )
