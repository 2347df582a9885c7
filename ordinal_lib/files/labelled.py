"""SPSS and Stata files, which store codes and keep the labels apart."""

import io
from typing import Any, NamedTuple

import pandas as pd

from ..inputs.checks import warn
from .cells import first_row, fold, tidy, without_missing


class Codebook(NamedTuple):
    """One variable's labels, by rising code, without those that the file marks as missing."""

    labels: dict[Any, str]
    ordered: bool


def read_labelled(
    raw: bytes, kind: str, encoding: str | None
) -> tuple[pd.DataFrame, dict[str, Codebook]]:
    """The codes, with cases numbered from 1, and the codebook of each labelled variable."""
    import pyreadstat

    reader = pyreadstat.read_sav if kind == "SPSS" else pyreadstat.read_dta
    try:
        codes, _ = reader(io.BytesIO(raw), encoding=encoding)
        _, meta = reader(io.BytesIO(raw), encoding=encoding, metadataonly=True, user_missing=True)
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
        codebooks[name] = Codebook({code: tidy(labels[code]) for code in sorted(valid)}, ordered)
    cells = pd.DataFrame(codes).astype(object).map(tidy).astype(object)
    return cells.set_axis(range(1, len(cells) + 1)), codebooks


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
