"""Reading the body of a long text file with pandas's parser, where that changes nothing.

That parser pads short rows and forgives stray quotation marks in silence. So anything
irregular gives None here, and is left to the slower reader, which can name the row.
"""

import io
import re
from typing import Any

import numpy as np
import pandas as pd

from .cells import BLANKS, decimal_marks, tidy, without_missing

# Before 3.1, pandas's default parser could be out in the last bit.
_IS_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
_PRECISION = {} if _IS_EXACT else {"float_precision": "round_trip"}


def regular_body(
    text: str, separator: str, sample: pd.DataFrame, keep_text: list[int]
) -> tuple[pd.DataFrame, str | None] | None:
    """The cells, and the decimal mark if the columns that were read as numbers prove one.

    Columns that hold many different numbers in the `sample` of first rows become numbers
    at once. The others are categoricals of text, in which each spelling is handled once.
    """
    raw = text.rstrip("\r\n").encode()
    if not separator.isascii() or separator in ' "\r\n' or _has_stray_quote(raw, separator):
        return None
    marks = {k: _marks(sample[k]) for k in sample if k not in keep_text}
    mark = "," if {","} in marks.values() and separator != "," else "."
    numeric = [k for k in marks if mark in marks[k]]
    try:
        body = _parse(raw, separator, mark, sample.shape[1], numeric)
        sound = [k for k in numeric if _is_sound(body[k], len(marks[k]) == 1)]
        if any((body[k] == body[k].round()).any() for k in sound) and _has_zeros(raw, separator):
            sound = []
        if sound != numeric:
            body = _parse(raw, separator, mark, sample.shape[1], sound)
    except ValueError:
        return None

    separators = len(body) * (body.shape[1] - 1)
    is_empty = body[sound].isna().all(axis=1).to_numpy()
    for k in body.columns.difference(sound):
        codes, spellings = pd.factorize(body[k].to_numpy())
        if codes.min() < 0 or re.search(r'[\r\n"]', "".join(spellings)):
            return None
        separators += np.bincount(codes) @ [cell.count(separator) for cell in spellings]
        merged, cells = pd.factorize(np.array(list(map(tidy, spellings)), dtype=object))
        body[k] = pd.Categorical.from_codes(merged[codes], pd.Index(cells, dtype=object))
        is_empty = is_empty & (body[k] == "").to_numpy()
    if is_empty.any() or separators != np.count_nonzero(_bytes(raw) == ord(separator)):
        return None
    return body, mark if any(len(marks[k]) == 1 for k in sound) else None


def _parse(raw: bytes, separator: str, mark: str, width: int, numeric: list[int]) -> pd.DataFrame:
    options: dict[str, Any] = {"skipinitialspace": True, "skip_blank_lines": False, **_PRECISION}
    body = pd.read_csv(
        io.BytesIO(raw),
        sep=separator,
        decimal=mark,
        header=None,
        dtype={k: object for k in range(width) if k not in numeric},
        na_values=dict.fromkeys(numeric, BLANKS),
        keep_default_na=False,
        low_memory=False,
        **options,
    )
    if body.shape[1] != width:
        raise ValueError("The rows are not as wide as the header.")
    return body


def _marks(sample: pd.Series) -> set[str]:
    cells = without_missing(sample, [])
    return decimal_marks(cells) if 4 * cells.nunique() > len(sample) else set()


def _is_sound(column: pd.Series, proves_mark: bool) -> bool:
    """Without proof of the mark, 1.234 may be a thousand. Long numbers are identifiers."""
    return column.dtype.kind in ("if" if proves_mark else "i") and not (column.abs() >= 1e15).any()


def _bytes(raw: bytes) -> np.ndarray:
    return np.frombuffer(raw, np.uint8)


def _has_zeros(raw: bytes, separator: str) -> bool:
    """Whether a cell starts as the identifier 007 does."""
    codes = _bytes(b"\n" + raw)
    is_digit = codes - np.uint8(ord("0")) < 10
    before = codes[np.flatnonzero((codes[1:-2] == ord("0")) & is_digit[2:-1] & is_digit[3:])]
    return bool(np.isin(before, list(f'{separator}\r\n\t "'.encode())).any())


def _has_stray_quote(raw: bytes, separator: str) -> bool:
    """Whether some quotation marks are not a pair round a whole cell."""
    if b'"' not in raw:
        return False
    codes = _bytes(b"\n" + raw + b"\n")
    quotes = np.flatnonzero(codes == ord('"'))
    outside = np.concatenate([codes[quotes[::2] - 1], codes[quotes[1::2] + 1]])
    return len(quotes) % 2 == 1 or not np.isin(outside, list(f"{separator}\r\n".encode())).all()
