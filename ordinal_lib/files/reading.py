"""Reading a user's own data file."""

import os
from collections.abc import Collection, Iterable, Mapping, Set
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ..inputs.checks import check_choice, check_count
from . import cells, labelled, sheets

_USUAL_DECIMAL = {",": ".", ";": ","}


class Source(NamedTuple):
    """A file's cells before they are given types, indexed by their row in the file."""

    table: pd.DataFrame
    separator: str | None
    codebooks: dict[str, labelled.Codebook]


def read(
    path: str | os.PathLike[str],
    levels: Mapping[str, Iterable[Any]] | None = None,
    *,
    missing: Any = (),
    sheet: str | None = None,
    header_row: int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, Excel, SPSS or Stata file that has a row for each subject.

    Byte-order marks, UTF-16, semicolons with decimal commas, a title above the header,
    empty rows, stray spaces and letter case make no difference. What the file leaves open
    gets an error or a warning that names the option to pass.

    Parameters
    ----------
    path : str or path
        A file on this computer. Its format is recognised from its contents.
    levels : dict, optional
        For each ordinal column, its levels from lowest to highest: ``["none", "mild"]``.
        If the file holds codes, or several spellings of a level, map them to the levels:
        ``{0: "none", 1: "mild"}``. SPSS and Stata columns need no entry: their value labels
        are used in the order of the codes, unordered if SPSS marks the variable as nominal.
    missing : list or dict, optional
        Values that stand for no answer, such as ``["don't know", -99]``, or a dict of such
        lists by column. Empty cells, ``NA``, ``N/A``, ``NaN``, ``<NA>``, ``#N/A``, ``NULL``
        and ``.`` are missing too. A declared level is never missing.
    sheet : str, optional
        The name of the worksheet, if several could be meant.
    header_row : int, optional
        The row that names the columns, counted from 1 as a spreadsheet shows it.
    encoding : str, optional
        Such as ``"cp1250"``. Without it, text that is not Unicode is read in the code page
        that spells the declared levels rightly; failing that, as cp1252 with a warning.
    separator : str, optional
        The character between cells. Comma, semicolon, tab and ``|`` are recognised.
    decimal : {".", ","}, optional
        Needed only when nothing in the file shows whether ``1,234`` is about one or about
        a thousand. Between commas a point is decimal, and between semicolons a comma is.

    Returns
    -------
    DataFrame
        Columns in ``levels`` are ordered categoricals, named and spelt as declared. The
        others are numbers where every cell is one, and otherwise text. Identifiers such as
        ``007``, and dates in text files, stay text.

    Raises
    ------
    ValueError
        If a value is neither a level nor missing. The message gives its column and row.

    Notes
    -----
    The whole file is held in memory. Old ``.xls`` workbooks need the package xlrd. A
    workbook's formulas are read as the values that the spreadsheet last saved.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> lines = ["Pain trial", "", "dose;Pain", "0,5;SEVERE", "1,5; none", "2,5;refused"]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "trial.csv")
    ...     _ = path.write_text("\\n".join(lines))
    ...     data = ol.read(path, {"pain": ["none", "mild", "severe"]}, missing=["refused"])
    >>> data
       dose    pain
    0   0.5  severe
    1   1.5    none
    2   2.5     NaN
    """
    check_choice("decimal", decimal, [None, ".", ","])
    declared = _declared_levels({} if levels is None else levels)
    by_column = dict(missing) if isinstance(missing, Mapping) else {}
    by_column = {name: _as_list(values) for name, values in by_column.items()}
    everywhere = [] if isinstance(missing, Mapping) else _as_list(missing)
    names = list(dict.fromkeys([*declared, *by_column]))
    labels = [label for each in [*declared.values(), *by_column.values()] for label in each]
    source = open_table(path, names, [*labels, *everywhere], sheet, header_row, encoding, separator)
    renamed = match_columns(source.table, names)

    columns, untyped = {}, {}
    for found, column in source.table.items():
        name = renamed.get(found, found)
        absent, codebook = by_column.get(name, everywhere), source.codebooks.get(found)
        if name in declared and codebook:
            absent = absent + [codebook.labels[code] for code in absent if code in codebook.labels]
            column = labelled.with_labels(column, codebook, list(declared[name]))
        if name in declared:
            columns[name] = cells.as_levels(column, declared[name], absent)
        elif codebook:
            columns[name] = labelled.from_codebook(column, codebook, absent)
        else:
            columns[name] = cells.without_missing(column, absent)
        if columns[name].dtype == object:
            untyped[name] = columns[name]
    columns |= _with_types(untyped, decimal, source.separator)
    return pd.DataFrame(columns, index=source.table.index).reset_index(drop=True)


def open_table(
    path: str | os.PathLike[str],
    names: Collection[str],
    labels: Collection[Any] = (),
    sheet: str | None = None,
    header_row: int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
) -> Source:
    """A file's cells. The column `names` and `labels` expected in it help to find them."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path is a {type(path).__name__}; give the name of a file.")
    if header_row is not None:
        check_count("header_row", header_row)
    if separator is not None and not (isinstance(separator, str) and len(separator) == 1):
        raise ValueError(f"separator is {separator!r}; give one character, such as ';'.")
    path = Path(path).expanduser()
    raw, suffix = path.read_bytes(), path.suffix.lower()
    is_spss = raw.startswith((b"$FL2", b"$FL3")) or suffix in (".sav", ".zsav")
    if is_spss or raw.startswith(b"<stata_dta>") or suffix == ".dta":
        table, codebooks = labelled.read_labelled(raw, "SPSS" if is_spss else "Stata", encoding)
        return Source(table, None, codebooks)
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        rows = sheets.workbook_rows(raw, sheet, names)
    else:
        text = sheets.decode(raw, encoding, [*names, *labels])
        rows, separator = sheets.text_rows(text, separator, names)
    return Source(sheets.table_of(rows, header_row, names, labels), separator, {})


def match_columns(table: pd.DataFrame, names: Iterable[str]) -> dict[str, str]:
    """The declared name of each column that has one, whatever its case in the file."""
    renamed: dict[str, str] = {}
    for name in names:
        alike = [found for found in table if cells.fold(found) == cells.fold(name)]
        matches = [name] if name in alike else alike
        if len(matches) != 1 or matches[0] in renamed:
            fault = "more than one way to match the column" if matches else "no column"
            raise ValueError(f"There is {fault} {name!r}. The file has {list(table)[:40]}.")
        renamed[matches[0]] = name
    return renamed


def _as_list(values: Any) -> list[Any]:
    return list(values) if pd.api.types.is_list_like(values) else [values]


def _declared_levels(levels: Any) -> dict[str, dict[Any, Any]]:
    """For each column, a map from what the file may hold to the level."""
    if not isinstance(levels, Mapping):
        raise ValueError("levels must be a dict, such as {'pain': ['none', 'mild', 'severe']}.")
    declared = {}
    for name, given in levels.items():
        keys = _as_list(given)
        values = list(given.values()) if isinstance(given, Mapping) else keys
        is_plain = all(pd.api.types.is_scalar(v) and cells.tidy(v) != "" for v in [*keys, *values])
        if isinstance(given, Set) or not is_plain or not 2 <= len(keys) == len(set(keys)):
            raise ValueError(
                f"The levels of {name!r} are {given!r}; list two or more different labels or "
                "numbers, from lowest to highest."
            )
        declared[name] = dict(zip(keys, values, strict=True))
    return declared


def _with_types(
    columns: dict[str, pd.Series], decimal: str | None, separator: str | None
) -> dict[str, pd.Series]:
    """Numbers where possible. One column's 0,5 settles what another's 1,234 means."""
    marks = {name: cells.decimal_marks(column) for name, column in columns.items()}
    shown = {mark for possible in marks.values() if len(possible) == 1 for mark in possible}
    if decimal and shown - {decimal}:
        name = next(name for name in marks if marks[name] and decimal not in marks[name])
        raise ValueError(f"decimal is {decimal!r}, but column {name!r} uses the other mark.")
    settled = {decimal} if decimal else shown if len(shown) == 1 else {".", ","}
    usual = _USUAL_DECIMAL.get(separator or "")
    return {
        name: cells.as_numbers(column, marks[name] & settled, usual)
        if marks[name]
        else cells.as_text(column)
        for name, column in columns.items()
    }
