"""Reading a user's own data file."""

import os
import re
from collections.abc import Collection, Iterable, Mapping, Set
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..inputs.checks import check_choice, check_count, warn
from . import cells, formats, labelled, large, layout, surveys, text, workbooks

_USUAL_DECIMAL = {",": ".", ";": ","}
_SAMPLE = 300  # the rows of a long file that show what its columns hold


class Source(NamedTuple):
    """A file's cells before they are given types, indexed by their row in the file."""

    table: pd.DataFrame
    separator: str | None
    codebooks: dict[str, labelled.Codebook]
    wording: dict[str, str]  # each column's question or description, where the file has one
    decimal: str | None = None  # the mark of a long file's columns that are numbers already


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
    """Read a CSV, TSV, Excel, SPSS, Stata or SAS file that has a row for each subject.

    Byte-order marks, UTF-16, semicolons with decimal commas, a title above the header,
    empty rows, stray spaces and letter case make no difference. What the file leaves open
    gets an error or a warning that names the option to pass. Exports of Qualtrics,
    SurveyMonkey and Google Forms are read as they come, zipped or not.

    Parameters
    ----------
    path : str or path
        A file on this computer. Its format is recognised from its contents.
    levels : dict, optional
        For each ordinal column, its levels from lowest to highest: ``["none", "mild"]``.
        If the file holds codes, or several spellings of a level, map them to the levels:
        ``{0: "none", 1: "mild"}``. A survey's column may also be named by its question,
        or by its item in a matrix question. SPSS, Stata and SAS columns need no entry: their
        value labels are used in the order of the codes, unordered if SPSS marks the variable
        as nominal, and with a warning if that order is alphabetical or ends in "Don't know".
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
        It also settles whether ``1,3`` is a number or two answers to a multi-select question.

    Returns
    -------
    DataFrame
        Columns in ``levels`` are ordered categoricals, named and spelt as declared. The
        others are numbers where every cell is one, and otherwise text. Identifiers such as
        ``007``, and dates in text files, stay text. Qualtrics's columns keep their short
        names, and ``attrs["questions"]`` has the wording. A question that is asked again
        gets a number, as in ``Why? (2)``.

    Raises
    ------
    ValueError
        If a value is neither a level nor missing. The message gives its column and row.

    Notes
    -----
    The whole file is held in memory. Old ``.xls`` workbooks need the package xlrd, and
    ``.ods`` files need odfpy. A workbook's formulas are read as the values that the
    spreadsheet last saved, and a cell merged down holds for each of its rows. SAS's value
    labels are read from a ``.sas7bcat`` file beside the data, named like it or ``formats``.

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
    options = (sheet, header_row, encoding, separator)
    source = open_table(path, names, [*labels, *everywhere], *options)
    renamed = match_columns(source.table, names, source.wording)

    # Each distinct cell is converted once, under the first row that holds it.
    columns, places, untyped, codebooks = {}, {}, {}, {}
    for found, column in source.table.items():
        name = renamed.get(found, found)
        absent, codebook = by_column.get(name, everywhere), source.codebooks.get(found)
        if column.dtype.kind in "if":
            columns[name] = column
            continue
        column, places[name] = _distinct(column)
        if name in declared and codebook:
            absent = absent + [codebook.labels[code] for code in absent if code in codebook.labels]
            column = labelled.with_labels(column, codebook, list(declared[name]))
        if name in declared:
            columns[name] = cells.as_levels(column, declared[name], absent)
        elif codebook:
            columns[name] = labelled.from_codebook(column, codebook, absent)
            codebooks[name] = codebook
        else:
            columns[name] = cells.without_missing(column, absent)
        if columns[name].dtype == object:
            untyped[name] = columns[name]
    labelled.notice_doubtful_orders({name: columns[name] for name in codebooks}, codebooks)
    columns |= _with_types(untyped, places, decimal, source)

    for name, column in columns.items():
        if name in places:
            column = column.reindex(places[name].first_rows).take(places[name].codes)
        if column.dtype.kind in "if":
            codes = [cells.number(code, ".") for code in by_column.get(name, everywhere)]
            codes = [code for code in codes if code is not None]
            column = cells.whole_if_possible(column.mask(column.isin(codes)) if codes else column)
        columns[name] = column.reset_index(drop=True)
    data = pd.DataFrame(columns, index=pd.RangeIndex(len(source.table)), copy=False)
    if source.wording and not source.codebooks:
        data.attrs["questions"] = {renamed.get(k, k): asked for k, asked in source.wording.items()}
    return data


class _Places(NamedTuple):
    """Which distinct cell each row holds, and the first row that holds each."""

    codes: np.ndarray
    first_rows: pd.Index


def _distinct(column: pd.Series) -> tuple[pd.Series, _Places]:
    codes, values = pd.factorize(column)
    first_rows = column.index[np.searchsorted(np.maximum.accumulate(codes), range(len(values)))]
    distinct = pd.Series(values.tolist(), first_rows, dtype=object, name=column.name)
    return distinct, _Places(codes, first_rows)


def open_table(
    path: str | os.PathLike[str],
    names: Collection[str],
    labels: Collection[Any] = (),
    sheet: str | None = None,
    header_row: int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
) -> Source:
    """A file's cells. The column `names` and `labels` expected in it help to find them.

    The plainly numeric columns of a long file may come as numbers.
    """
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path is a {type(path).__name__}; give the name of a file.")
    if header_row is not None:
        check_count("header_row", header_row)
    if separator is not None and not (isinstance(separator, str) and len(separator) == 1):
        raise ValueError(f"separator is {separator!r}; give one character, such as ';'.")
    path = Path(path).expanduser()
    raw, suffix = formats.unzipped(path.read_bytes(), path.suffix.lower())
    kind = formats.format_of(raw, suffix)
    if kind not in ("text", "workbook"):
        table, codebooks, wording = labelled.read_labelled(raw, kind, encoding, path)
        return Source(table, None, codebooks, wording)

    header = found = None
    if kind == "workbook":
        rows = workbooks.workbook_rows(raw, sheet, names)
    else:
        content = text.decode(raw, encoding, [*names, *labels])
        content, separator = text.find_separator(content, separator, names)
        ends = text.row_ends(content, separator, _SAMPLE + 1)
        if len(ends) > _SAMPLE and (header_row or 0) < layout.TOP:
            rows = text.text_rows(content[: ends[-2]], separator)
            if len(rows) > layout.TOP:
                header = layout.header_of(rows, header_row, names)
                rest = content[ends[header.last_row - 1] :]
                found = _long_body(rest, separator, rows, header, names, labels)
        rows = {} if found else text.text_rows(content, separator)
    header = header or layout.header_of(rows, header_row, names)
    body, decimal = found or (layout.body_of(rows, header, labels), None)
    columns = layout.column_names(body, header, names)
    table = body[list(columns)].set_axis(list(columns.values()), axis=1)
    if header.questions:
        surveys.notice_previews(table)
    else:
        layout.notice_group_labels(table)
    wording = {name: str(header.questions[k]) for k, name in columns.items() if header.questions}
    return Source(table, separator, {}, wording, decimal)


def _long_body(
    rest: str,
    separator: str,
    top: cells.Rows,
    header: surveys.Header,
    names: Collection[str],
    labels: Collection[Any],
) -> tuple[pd.DataFrame, str | None] | None:
    """What `layout.body_of` would give, sooner, if it would have nothing to leave out or say."""
    sample = [row for number, row in top.items() if number > header.last_row]
    if {len(row) for row in sample} != {len(header.names)}:
        return None
    keep_text = [
        k
        for k, name in enumerate(header.names)
        if _called(names, str(name), str(header.questions[k]) if header.questions else "")
    ]
    found = large.regular_body(rest, separator, pd.DataFrame(sample, dtype=object), keep_text)
    if found is None:
        return None
    body = found[0].set_axis(found[0].index + header.last_row + 1)
    last = {number: list(map(cells.tidy, row)) for number, *row in body[-20:].itertuples()}
    repeats_header = all((body[k] == cell).any() for k, cell in enumerate(top[header.row]))
    return None if repeats_header or layout.footer(last, labels) else (body, found[1])


def _called(names: Iterable[str], column: str, wording: str) -> bool:
    """Whether any of the names may mean this column, or one of several that share its name."""
    known = [*surveys.other_names(column), *surveys.other_names(wording or column), column]
    wanted = {re.sub(r" \(\d+\)$", "", cells.fold(name)) for name in names}
    return not wanted.union(map(cells.fold, names)).isdisjoint(map(cells.fold, known))


def match_columns(
    table: pd.DataFrame, names: Iterable[str], wording: Mapping[str, str] | None = None
) -> dict[str, str]:
    """The declared name of each column that has one, by its name in any case or its wording."""
    renamed: dict[str, str] = {}
    for name in names:
        key = cells.fold(name)
        alike = [found for found in table if cells.fold(found) == key]
        alike = alike or [
            found for found in table if key in _other_names(found, table, wording or {})
        ]
        matches = [name] if name in alike else alike
        if len(matches) != 1 or matches[0] in renamed:
            fault = "more than one way to match the column" if matches else "no column"
            choice = matches if len(matches) > 1 else list(table)
            raise ValueError(f"There is {fault} {name!r}. The file has {choice[:40]}.")
        renamed[matches[0]] = name
    return renamed


def _other_names(found: str, table: pd.DataFrame, wording: Mapping[str, str]) -> set[str]:
    others = surveys.other_names(wording[found]) if found in wording else []
    others += surveys.other_names(found) if found.endswith("]") else []
    return set(map(cells.fold, others + ([f"{found} (1)"] if f"{found} (2)" in table else [])))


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
    columns: dict[str, pd.Series], places: dict[str, _Places], decimal: str | None, source: Source
) -> dict[str, pd.Series]:
    """Numbers where possible. One column's 0,5 settles what another's 1,234 means."""
    marks = {name: cells.decimal_marks(column) for name, column in columns.items()}
    if source.decimal:
        marks[next(iter(source.table.select_dtypes("float")), "")] = {source.decimal}
    lists = {name: cells.code_lists(columns[name]) for name in columns if marks[name] == {","}}
    lists = {name: codes for name, codes in lists.items() if codes}
    proven = {
        mark for name in marks.keys() - lists if len(marks[name]) == 1 for mark in marks[name]
    }
    for name, codes in lists.items():
        if decimal == "." or (
            not decimal
            and "," not in proven
            and _are_answers(columns[name], codes, source.separator)
        ):
            marks[name] = set()
    shown = {mark for possible in marks.values() if len(possible) == 1 for mark in possible}
    if decimal and shown - {decimal}:
        name = next(name for name in marks if marks[name] and decimal not in marks[name])
        raise ValueError(f"decimal is {decimal!r}, but column {name!r} uses the other mark.")
    shown = proven if source.separator == "," else shown
    settled = {decimal} if decimal else shown if len(shown) == 1 else {".", ","}
    usual = _USUAL_DECIMAL.get(source.separator or "")
    return {
        name: cells.as_numbers(column, marks[name] & settled or marks[name], usual)
        if marks[name]
        else cells.as_text(
            column, pd.Series(np.bincount(places[name].codes), places[name].first_rows)
        )
        for name, column in columns.items()
    }


def _are_answers(column: pd.Series, lists: list[list[int]], separator: str | None) -> bool:
    """Whether cells such as 1,3 are likelier to be a multi-select question's codes than numbers."""
    pairs = [codes for codes in lists if len(codes) == 2]
    are_fractions = {second for _, second in pairs} <= {5, 25, 75}
    is_likely = all(first < second <= 30 for first, second in pairs) and not are_fractions
    is_text = is_likely and separator != ";"  # semicolons go with decimal commas
    if is_text or separator == "," or (is_likely and 2 < len(pairs) < len(lists)):
        cell = next(cell for cell in column if "," in str(cell))
        warn(
            f"Column {column.name!r} has {cell!r} in row {cells.first_row(column, cell)}, which "
            "may be a number or several answers to a multi-select question. It was read as "
            f"{'text' if is_text else 'a number'}. Pass decimal=',' for numbers, or decimal='.' "
            "for text, which .str.get_dummies(',') splits into a column for each answer."
        )
    return is_text
