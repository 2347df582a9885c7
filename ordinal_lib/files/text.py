"""The rows of a text file: its encoding and its separator."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Collection
from itertools import islice
from typing import Any

from ..inputs.checks import warn
from .cells import Rows, fold
from .formats import NOT_READ
from .layout import TOP, filled_rows, has_names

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


def decode(raw: bytes, encoding: str | None, labels: Collection[Any]) -> str:
    """The file's text. An old code page is recognised by the `labels` that it spells rightly."""
    marked = [name for mark, name in _BYTE_ORDER_MARKS.items() if raw.startswith(mark)]
    unknown = ValueError(f"The file is {NOT_READ}. Save it as CSV UTF-8.")
    is_guess = encoding is None and not marked
    if encoding is None and marked:
        encoding = marked[0]
    elif encoding is None and raw[:12].count(0) > 2:
        encoding = "utf-16-le" if raw[1:200:2].count(0) > raw[:200:2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding or "utf-8")
    except (LookupError, TypeError):
        raise ValueError(f"encoding is {encoding!r}; give a name such as 'cp1252'.") from None
    except UnicodeError:
        if is_guess and (encoding or re.search(rb"[\x01-\x08]", raw)):
            raise unknown from None
        if encoding:
            raise ValueError(
                f"The file is not {encoding} text. Pass its encoding, or save it as CSV UTF-8."
            ) from None
        text = _decode_code_page(raw, labels)
    if any(chr(code) in text for code in range(1, 9)):
        raise unknown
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


def find_separator(text: str, separator: str | None, names: Collection[Any]) -> tuple[str, str]:
    """The text without a closing fence or Excel's hint at its separator, and the separator."""
    if text.startswith("```") and text.rstrip().endswith("```"):  # pasted from Markdown
        text = text.rstrip().rstrip("`")
    if hint := re.match(r'"?sep=(.)"?(?=[\r\n])', text):
        separator, text = separator or hint[1], text[hint.end() :]
    return text, separator or max(SEPARATORS, key=lambda each: _regularity(text, each, names))


def text_rows(text: str, separator: str) -> Rows:
    """The rows, numbered as a spreadsheet does: a line break within a cell starts no row."""
    # A space after a closing quote is harmless, but the strict reader would refuse it.
    text = re.sub(rf'" +(?={re.escape(separator)}|\r|\n|$)', '"', text)
    rows: Rows = {}
    try:
        rows.update(enumerate(_reader(io.StringIO(text, newline=""), separator, strict=True), 1))
    except csv.Error:
        raise ValueError(
            f"Row {len(rows) + 1} has a quotation mark that is not closed at the end of its cell, "
            "or a cell of over 130,000 characters. Correct it in the file."
        ) from None
    return filled_rows(rows)


def row_ends(text: str, separator: str, count: int) -> list[int]:
    """Where each of the first `count` rows ends."""
    lines = io.StringIO(text[:1_000_000], newline="")
    try:
        return [lines.tell() for _ in islice(_reader(lines, separator), count)]
    except csv.Error:
        return []


def _reader(lines: io.StringIO, separator: str, strict: bool = False) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _regularity(text: str, separator: str, names: Collection[Any]) -> tuple[bool, int]:
    """Whether a separator reveals the named columns, and how many rows it cuts equally."""
    rows = list(islice(_reader(io.StringIO(text[:100_000], newline=""), separator), TOP))
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return any(has_names(row, names) for row in rows), max(widths.values(), default=0)
