"""SPSS, Stata and SAS files, which store codes and keep the labels apart."""

import io
import re
import struct
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ..inputs.checks import warn
from .cells import first_row, fold, tidy, without_missing
from .orders import is_alphabetical, non_answers

_READERS = {
    "SPSS": "read_sav",
    "SPSS portable": "read_por",
    "Stata": "read_dta",
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
}


class Codebook(NamedTuple):
    """One variable's labels, by rising code, without those that the file marks as missing."""

    labels: dict[Any, str]
    ordered: bool


def read_labelled(
    raw: bytes, kind: str, encoding: str | None, path: Path
) -> tuple[pd.DataFrame, dict[str, Codebook], dict[str, str]]:
    """The codes, with cases numbered from 1, the variables' codebooks and their descriptions."""
    import pyreadstat

    reader = getattr(pyreadstat, _READERS[kind])
    options = {} if kind == "SPSS portable" else {"encoding": encoding}
    try:
        codes, meta = reader(io.BytesIO(raw), **options)
        if kind in ("SPSS", "Stata"):
            _, meta = reader(io.BytesIO(raw), **options, metadataonly=True, user_missing=True)
        elif kind == "SAS":
            meta.variable_value_labels = _catalogue_labels(path, meta.variable_to_label, encoding)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
        raise ValueError(
            f"The file cannot be read as {kind} data: {error}. Save it again, or pass encoding=."
        ) from None
    codebooks = {}
    for name, labels in meta.variable_value_labels.items():
        is_text = meta.readstat_variable_types[name] == "string"
        gaps: list[Any] = meta.missing_ranges.get(name, [])
        # Stata's missing values .a to .z appear as letters among a numeric variable's codes.
        valid = [code for code in labels if isinstance(code, str) == is_text]
        valid = [code for code in valid if not any(gap["lo"] <= code <= gap["hi"] for gap in gaps)]
        ordered = not is_text and meta.variable_measure.get(name) != "nominal"
        texts = {code: tidy(labels[code]) for code in sorted(valid) if tidy(labels[code]) != ""}
        codebooks[name] = Codebook(texts, ordered)
    if kind.startswith("SPSS") and (weight := _weight(raw, kind, meta.column_names)):
        warn(
            f"SPSS weights these cases by {weight!r}, but nothing here does so unasked. Pass "
            f"weights={weight!r} to a model if it counts subjects, or sampling_weights={weight!r} "
            "if it is a survey weight."
        )
    cells = pd.DataFrame(codes).astype(object).map(tidy).astype(object)
    descriptions = {name: tidy(text) for name, text in meta.column_names_to_labels.items() if text}
    return cells.set_axis(range(1, len(cells) + 1)), codebooks, descriptions


def _catalogue_labels(path: Path, formats: dict[str, str], encoding: str | None) -> dict[str, Any]:
    """SAS keeps value labels in a catalogue, which is used if it lies beside the data."""
    import pyreadstat

    for catalogue in (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat")):
        if catalogue.is_file():
            _, meta = pyreadstat.read_sas7bcat(str(catalogue), encoding=encoding)
            known = {key.rstrip("."): labels for key, labels in meta.value_labels.items()}
            keys = {name: key.rstrip("0123456789.") for name, key in formats.items()}  # no widths
            return {name: known[key] for name, key in keys.items() if key in known}
    return {}


def _weight(raw: bytes, kind: str, names: list[str]) -> str | None:
    """The variable of SPSS's WEIGHT BY, which pyreadstat does not report."""
    if kind == "SPSS portable":
        # Record 6 follows the count of variables and the precision. Its numbers are in base 30.
        start = re.sub(r"[\r\n]", "", raw[:2000].decode("latin-1"))
        found = re.search(r"4[\dA-T]+/(?:5[\dA-T]+/)?(?:6([\dA-T]+)/|7)(.*)", start[464:])
        return found[2][: int(found[1], 30)] if found and found[1] else None
    order = "<" if raw[64] else ">"
    (slot,) = struct.unpack_from(order + "i", raw, 76)
    place = 176  # where the variables start, with a record for each eight bytes of a case
    for number in range(1, slot + 1):
        record, _, has_label, missing, name = struct.unpack_from(order + "4i8x8s", raw, place)
        if record != 2:
            break
        if number == slot:
            long = re.search(rb"[\0\t]" + re.escape(name.rstrip()) + rb"=([^\t\0-\x1f]+)", raw)
            text = (long[1] if long else name.rstrip()).decode(errors="replace")
            return next((known for known in names if fold(known) == fold(text)), text)
        place += 32
        if has_label:
            place += 4 + (struct.unpack_from(order + "i", raw, place)[0] + 3) // 4 * 4
        place += 8 * abs(missing)
    return None


def with_labels(column: pd.Series, codebook: Codebook, declared: list[Any]) -> pd.Series:
    """Codes replaced by their labels, but for the codes that the user has `declared`."""
    keep = set(map(fold, declared))
    if keep & {fold(label) for label in codebook.labels.values()} >= keep:
        keep = set()  # labels such as "1" and "2" are meant as labels
    labels = {code: label for code, label in codebook.labels.items() if fold(code) not in keep}
    return column.map(lambda code: labels.get(code, code)).astype(object)


def from_codebook(column: pd.Series, codebook: Codebook, missing: list[Any]) -> pd.Series:
    """The labels as a categorical, or the codes where the labels do not tell all apart."""
    absent = set(map(fold, missing))
    dropped = [code for code, text in codebook.labels.items() if {fold(code), fold(text)} & absent]
    labels = {code: text for code, text in codebook.labels.items() if code not in dropped}
    codes = without_missing(column, [*missing, *dropped])
    used = {labels.get(code) for code in codes}
    texts = list(labels.values())
    # An unused code that shares its label, such as "reserved", is no level.
    labels = {
        code: text
        for code, text in labels.items()
        if texts.count(text) == 1 or (text in used and (codes == code).any())
    }
    if labels and codes.isin(list(labels)).all() and len(set(labels.values())) == len(labels):
        kind = pd.CategoricalDtype(list(labels.values()), ordered=codebook.ordered)
        return codes.map(labels).astype(kind)
    if labelled := [code for code in codes.unique() if code in labels]:
        code = labelled[-1]
        warn(
            f"Column {column.name!r} was left as codes, since not every value has a label of its "
            f"own. Code {fold(code)} (row {first_row(codes, code)}) means {labels[code]!r}: if "
            "that is no answer, list it in missing=. To make the column ordinal, give its levels."
        )
    return codes


def notice_doubtful_orders(columns: dict[str, pd.Series], codebooks: dict[str, Codebook]) -> None:
    """Speak, once for all columns, where the order taken from the codes may be no order."""
    ends, alphabetical = {}, []
    for name, column in columns.items():
        if column.dtype == "category" and column.cat.ordered:
            labels = codebooks[name].labels
            kept = {code: text for code, text in labels.items() if text in column.cat.categories}
            if found := non_answers(kept):
                ends[name] = found
            if is_alphabetical(labels) or is_alphabetical(kept):
                alphabetical.append(name)
    if ends:
        name, texts = next(iter(ends)), list(dict.fromkeys(sum(ends.values(), [])))
        warn(
            f"Column {name!r} has {ends[name]} at the end of its order, so an analysis would "
            f"rank them as answers.{_also(list(ends))} If they stand for no answer, pass "
            f"missing={texts}; if they belong there, declare the levels."
        )
    if alphabetical:
        name = alphabetical[0]
        warn(
            f"The codes of {name!r} follow the alphabet, {list(columns[name].cat.categories)[:8]}, "
            f"which may not be the order of its levels.{_also(alphabetical)} Declare them from "
            f"lowest to highest, with levels={{{name!r}: [...]}}."
        )


def _also(names: list[str]) -> str:
    return f" Other such columns: {len(names) - 1}, as {names[1:6]}." if len(names) > 1 else ""
