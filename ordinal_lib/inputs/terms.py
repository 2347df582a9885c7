"""The right side of a formula: from columns of data to covariate columns."""

from __future__ import annotations

import re
import sys
import warnings
from collections import ChainMap
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from . import expansion
from .checks import OrdinalWarning, warn
from .covariates import doubt_blanks, doubt_codes
from .design import MAX_COLUMNS, Array, Columns
from .response import check_rounding, is_number, listed
from .syntax import as_meant, from_r, names_in

_PLAIN_TERM = re.compile(r"\s*(?:`([^`]*)`|([^\W\d]\w*))\s*")
_CALL = re.compile(r"([\w.]+)\s*\(")
_RECODES = re.compile(r"[<>]|[=!]=|\b(cut|where|replace|map|mask|isin|clip|minimum|maximum)\(")
_CODINGS = ("treatment", "sum", "helmert", "diff", "SAS")
_WHOLE_COLUMN = (
    "is computed from the whole column, so it would mean something else for new rows. Write any "
    "cut points as numbers; use center(x) or scale(x), which remember the original data; or add "
    "the term as a column."
)
_CLUSTERS = (
    "For clusters, take that term out, and pass groups or use ol.random_intercept. R's (x | id) is "
    "ol.mixed(..., groups='id', random='~ x')."
)
_TEXT = "A term that gives text must be wrapped in C()."
_CURES = {
    "`|`": _CLUSTERS,
    "parts": _CLUSTERS,
    "bounds": "A spline predicts only within the range of the original data.",
    "Unordered Categoricals": "Declare the order first, with pd.Categorical(..., ordered=True).",
    "Invalid comparison": "Compare a factor with one of its levels that occurs in the rows used.",
    "string multiply": _TEXT,
    "strings.multiply": _TEXT,  # NumPy 2.0
    "string to float": _TEXT,
    "provided levels": "The reference must be a level that occurs, written as the data have it.",
    "use `:` rather": "Arithmetic goes inside I(), as in I(x / 100).",
    "negative integer powers": "Give the power a decimal point, as in I(x**-1.0).",
    "unknown operator": "A comparison goes inside I(), as in I(x > 40).",
    "truth value": "Bracket each comparison and join them with & or |, as in I((x > 0) & (z < 1)).",
    "unable to allocate": "The columns do not fit in memory. Ask for fewer, or use fewer rows.",
    "positive integer": "Arithmetic goes inside I(), as in I(x**0.5).",
}


class UnlabelledRows(ValueError):
    """A factor made in the formula has no level for some rows."""

    def __init__(self, factor: str, rows: Array) -> None:
        super().__init__(factor, rows)
        self.factor, self.rows = factor, rows


class Terms:
    """The right side of a formula. It remembers levels, knots and centres for prediction."""

    def __init__(self, text: str, data: pd.DataFrame) -> None:
        self.text, self._n_rows = text if text == "1" else as_meant(text, data), len(data)
        found = (name for name, is_value in names_in(self.text) if is_value)
        self.variables = list(dict.fromkeys(name for name in found if name in data.columns))
        self._formula: Any = None
        self.forget()
        terms = [_PLAIN_TERM.fullmatch(term) for term in self.text.split("+")]
        names = [term and (term[1] or term[2]) for term in terms]
        if text.strip() != "1" and names != self.variables:
            single = [name for name in self.variables if np.ndim(data[name]) == 1]
            self._parse([name for name in single if not is_number(data[name])])

    def forget(self) -> None:
        """Let the next call of `columns` fix their meaning afresh."""
        self.levels: dict[str, list[Any]] = {}
        self._ordered: set[str] = set()
        self._spec: Any = None
        self._scope: dict[str, Any] = {}
        self._plain: bool | None = None
        self._original: tuple[pd.DataFrame, Array] | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A formula may use modules and lambdas, which plain pickling refuses."""
        from joblib import wrap_non_picklable_objects

        return {**vars(self), "_scope": wrap_non_picklable_objects(self._scope, keep_wrapper=False)}

    def _parse(self, factors: list[str]) -> None:
        from formulaic import Formula, SimpleFormula
        from formulaic.parser import DefaultFormulaParser

        text = f"{self.text} + 1"  # the thresholds play the part of an intercept
        with self._explained(factors):
            tree = DefaultFormulaParser().get_ast(text)
        expansion.check_operators(tree, self.text)
        with self._explained(factors):
            self._formula = Formula(text)
            if not isinstance(self._formula, SimpleFormula):
                raise ValueError("A formula cannot have parts")
        if "-" in self.text:  # a column that is only taken out must not cost any rows
            used = {factor.expr for term in self._formula for factor in term.factors}
            used |= {name for code in self._code() for name, _ in names_in(code)}
            expansion.check_removals(self.text, self.variables, used)
            self.variables = [name for name in self.variables if name in used]

    def _code(self) -> list[str]:
        """The factors that are Python expressions."""
        factors = (factor for term in self._formula or () for factor in term.factors)
        return [factor.expr for factor in factors if factor.eval_method.value == "python"]

    def transforms(self, name: str) -> bool:
        """Whether a variable passes through any Python code."""
        return any(name == each for code in self._code() for each, _ in names_in(code))

    def columns(self, data: Mapping[str, pd.Series], index: pd.Index) -> Columns:
        """The covariate columns, without an intercept. The first call fixes their meaning."""
        if self.text == "1":
            return Columns([], np.empty((0, len(index))))
        series = [data[name] for name in self.variables]
        if self._plain is None:
            self._learn(series)
        for column in series:
            if column.name not in self.levels and not is_number(column):
                raise ValueError(
                    f"{column.name!r} must hold numbers, not {column.dtype}. Convert it."
                )
        if self._plain:  # formulaic would take longer than a small fit does
            names, values = self.variables, np.empty((len(series), len(index)))
            for row, column in zip(values, series, strict=True):
                row[:] = column.values
        else:
            frame = pd.DataFrame({c.name: self._as_learned(c) for c in series}, range(len(index)))
            first = self._spec is None
            values = self._evaluate_first(frame) if first else self._evaluate(frame, index)
            names = list(self._spec.column_names[1:])
        finite = np.isfinite(values)
        if not finite.all():
            term = np.argmin(finite.all(axis=1))
            raise ValueError(
                f"{names[term]!r} is infinite or undefined in row "
                f"{listed(index[~finite[term]].tolist())}. Correct or remove those rows."
            )
        return Columns(names, values)

    @property
    def by_term(self) -> dict[tuple[str, ...], list[str]]:
        """The factors of each term, and the names of its columns."""
        if self._spec is None:
            return {(name,): [name] for name in self.variables}
        return {
            tuple(factor.expr for factor in term.factors): [self._spec.column_names[i] for i in at]
            for term, at in list(self._spec.term_indices.items())[1:]
            if at
        }

    def is_wrapped(self, name: str, text: str | None = None) -> bool:
        """Whether the formula, or some of its text, makes this variable a factor with C()."""
        pattern = rf"""\bC\(\s*(?:`|Q\(["'])?{re.escape(name)}(?:`|["']\))?\s*[,)]"""
        return bool(re.search(pattern, text or self.text))

    def reference(self, name: str) -> list[Any]:
        """The level of a variable inside C() that the others are compared with, if there is one."""
        for factor, state in (self._spec.factor_contrasts if self._spec else {}).items():
            if self.is_wrapped(name, factor.expr):
                coding = np.asarray(state.get_coding_matrix())
                return [state.levels[i] for i in np.flatnonzero(~coding.any(axis=1))]
        return []

    def _learn(self, series: list[pd.Series]) -> None:
        for column in series:
            if not is_number(column) and column.dtype.kind not in "mMc":
                self.levels[column.name] = _factor_levels(column, self.is_wrapped(column.name))
            elif self._formula is not None and self.is_wrapped(column.name):
                check_rounding(column, column.unique().tolist())
            elif column.dtype.kind in "iuf" and not (
                self.transforms(column.name) and _RECODES.search(self.text)
            ):
                doubt_codes(column)
            if getattr(column.dtype, "ordered", False):
                self._ordered.add(column.name)
        self._plain = self._formula is None and not self.levels
        if self._plain:
            return
        if self._formula is None:
            self._parse(list(self.levels))
        from formulaic.transforms import TRANSFORMS

        scope = _callers_scope()
        for name, _ in names_in(self.text):
            value = scope.get(name, np)
            if value is np or name in self.variables:
                continue
            if callable(value) or name not in TRANSFORMS:
                if isinstance(value, list | np.ndarray | pd.Series) and (
                    np.shape(value)[:1] == (self._n_rows,)
                ):
                    raise ValueError(
                        f"{name!r} is not a column of the data, so it could not follow the rows "
                        "when some are dropped or predicted. Add it to the data."
                    )
                self._scope[name] = value

    def _evaluate_first(self, frame: pd.DataFrame) -> Array:
        with self._explained():
            factors = expansion.evaluate_factors(self._formula, frame, self._scope)
        expansion.check_width(self._formula, factors)
        if unlabelled := expansion.unlabelled(factors):
            raise UnlabelledRows(*unlabelled)
        with self._explained():
            matrix = self._formula.get_model_matrix(
                frame, context=self._scope, output="numpy", na_action="ignore"
            )
            self._spec, values = matrix.model_spec, _without_intercept(matrix)
        if (cure := expansion.empty_cell(self._formula, factors)) and _is_collinear(values):
            raise ValueError(cure)
        for code in self._code():
            expansion.doubt_comparisons(code, frame, self._scope)
        if not all(map(self._keeps_rows_apart, _CALL.findall(self.text))):
            self._original = frame, values
        return values

    def _keeps_rows_apart(self, function: str) -> bool:
        """Whether a function is known to treat a new row as it treated the original ones."""
        from formulaic.transforms import TRANSFORMS

        if function.startswith("np."):
            return isinstance(getattr(np, function[3:], None), np.ufunc)
        return (
            function.removeprefix("contr.") in {*TRANSFORMS, *_CODINGS}
            and function not in self._scope
        )

    def _evaluate(self, frame: pd.DataFrame, index: pd.Index) -> Array:
        with self._explained():
            rows = frame if self._original is None else self._after_original(frame)
            factors = expansion.evaluate_factors(self._formula, rows, self._scope)
        if unlabelled := expansion.unlabelled(factors):
            raise ValueError(
                f"{unlabelled[0]} has no level for row "
                f"{listed(index[unlabelled[1][-len(index) :]].tolist())}. Predict only for values "
                "that it covers."
            )
        return self._matrix(frame) if self._original is None else self._beside_original(frame)

    def _matrix(self, frame: pd.DataFrame) -> Array:
        with self._explained():
            return _without_intercept(self._spec.get_model_matrix(frame, context=self._scope))

    def _after_original(self, *frames: pd.DataFrame) -> pd.DataFrame:
        assert self._original is not None
        return pd.concat([self._original[0], *frames], ignore_index=True)

    def _beside_original(self, frame: pd.DataFrame) -> Array:
        """Evaluate new rows with the original ones, to catch a term such as x - x.mean()."""
        assert self._original is not None
        original, before = self._original
        after, new = np.hsplit(self._matrix(self._after_original(frame)), [len(original)])
        tolerance = 1e-12 * np.abs(before).max(axis=1, keepdims=True)
        moved = (np.abs(after - before) > tolerance).any(axis=1)
        # A median can pass a new row and no original one. Extra rows at one end or the other pull
        # it back beyond its old place, and then the new row changes sides.
        numbers = [name for name in self.variables if name not in self.levels]
        unseen = np.zeros(len(frame), dtype=bool)
        for name in numbers:
            unseen |= ~np.isin(frame[name], original[name])
        for end in ("min", "max") if unseen.any() else ():
            pull = original.iloc[[0] * (unseen.sum() + 1)].assign(
                **{name: original[name].agg(end) for name in numbers}
            )
            again = self._matrix(self._after_original(pull, frame[unseen]))[:, -unseen.sum() :]
            moved |= (np.abs(again - new[:, unseen]) > tolerance).any(axis=1)
        if moved.any():
            raise ValueError(f"{self._spec.column_names[1 + moved.argmax()]!r} {_WHOLE_COLUMN}")
        return new

    def _as_learned(self, column: pd.Series) -> Any:
        if column.name not in self.levels:
            values = np.asarray(column.infer_objects().to_numpy())
            if values.dtype.kind not in "iu":
                return values
            # Powers and products of integers overflow silently, at 128 for a category's codes.
            small = np.abs(values.astype(float)).max(initial=0) < 1000
            return values.astype(np.int64 if small or self.is_wrapped(column.name) else float)
        levels = self.levels[column.name]
        codes = pd.Index(levels).get_indexer(column)
        if (codes < 0).any():
            raise ValueError(
                f"{column.name!r} has the level {listed(list(column[codes < 0].unique()))}, which "
                f"the fit never saw. Its levels are {listed(levels, 12)}."
            )
        return pd.Categorical.from_codes(codes, levels, ordered=column.name in self._ordered)

    @contextmanager
    def _explained(self, factors: list[str] | None = None) -> Iterator[None]:
        """Turn whatever goes wrong inside a formula into one short error."""
        from formulaic.errors import DataMismatchWarning

        text = self.text.strip()
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("error", DataMismatchWarning)
                yield
        except DataMismatchWarning as error:
            found = re.search(r"\{.*\}", str(error))
            unseen = found[0] if found else str(error)
            if self._spec is None:
                raise ValueError(f"In {text!r}, levels leaves out {unseen}. List all.") from None
            if "Interval" in unseen:
                raise ValueError(f"A split in {text!r} {_WHOLE_COLUMN}") from None
            raise ValueError(
                f"A factor in {text!r} has a level that the fit never saw: {unseen}. Use the "
                "levels of the original data."
            ) from None
        except OrdinalWarning:
            raise
        except Exception as error:  # a formula runs the user's own code, which can raise anything
            cause = str(error).partition("\n")[0].rstrip(".")
            cure = _cure(text, cause, factors or list(self.levels))
            raise ValueError(f"Cannot evaluate {text!r}: {cause}. {cure}") from error


def _callers_scope() -> Mapping[str, Any]:
    """The variables of the nearest caller outside this library."""
    frame, package = sys._getframe(), __name__.split(".")[0]
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] == package:
        frame = frame.f_back
    return ChainMap(frame.f_locals, frame.f_globals, {"pd": pd})


def _factor_levels(column: pd.Series, meant: bool) -> list[Any]:
    levels = pd.Categorical(column).remove_unused_categories().categories.tolist()
    if not 1 < len(levels) <= MAX_COLUMNS:
        raise ValueError(
            f"The factor {column.name!r} has {len(levels)} level(s) in the rows used "
            f"({listed(levels)}); it needs from 2 to {MAX_COLUMNS}. Remove it, or "
            "convert it if it holds numbers."
        )
    doubt_blanks(column, levels)
    if len(levels) > 10 and not meant and column.dtype != "category":
        numbers = pd.to_numeric(pd.Series(map(str, levels)), errors="coerce")
        if numbers.notna().mean() > 0.8:
            warn(
                f"{column.name!r} holds numbers stored as {column.dtype}, so it is treated as a "
                f"factor with {len(levels)} levels. Convert it with pd.to_numeric, or wrap it in "
                "C() if a factor is meant."
            )
    return levels


def _without_intercept(matrix: Any) -> Array:
    return np.ascontiguousarray(np.asarray(matrix, dtype=float).T[1:])


def _is_collinear(values: Array) -> bool:
    sd = values.std(axis=1, keepdims=True)
    if not (np.isfinite(sd).all() and sd.all()):
        return bool((sd == 0).any())
    return bool(np.linalg.eigvalsh(np.atleast_2d(np.corrcoef(values)))[0] < 1e-10)


def _cure(text: str, cause: str, factors: list[str]) -> str:
    """What to write in place of a formula that failed."""
    from formulaic.transforms import TRANSFORMS

    known = {*filter(lambda name: callable(_callers_scope().get(name)), dict(names_in(text)))}
    known |= {*TRANSFORMS, "abs", "pow"} - {"C", "log"}
    if offset := re.search(r"\boffset\(((?:[^()]|\([^()]*\))*)\)", text):
        column = offset[1].strip(" `")
        if offset[1].strip().startswith("`") or column.isidentifier():
            return f"Take the offset out of the formula, and pass offset={column!r}."
        return f"Put {column} in a column of the data, and pass that column's name as offset=."
    if (ours := from_r(text, known, factors)) != text:
        return f"R's functions have other names here. Write: {ours}"
    undefined = re.search(r"name '(\w+)' is not defined", cause)
    if undefined and re.search(rf"\b{undefined[1]}[\w.]*\s*\(", text):
        return f"Import or define {undefined[1]} before the fit."
    for sign, cure in _CURES.items():
        if sign.lower() in cause.lower():
            return cure
    return "Check the column names; one with spaces or symbols needs `backticks`."
