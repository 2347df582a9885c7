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

from .checks import warn
from .design import MAX_COLUMNS, Array, Columns
from .response import is_number, listed

_TOKEN = re.compile(
    r"""`(?P<quoted>[^`]*)` | Q\(["'](?P<q>.*?)["']\) | "[^"]*" | '[^']*'
    | (?<![\w.])(?P<name>[^\W\d][\w.]*)(?P<call>\s*\(|\s*=(?!=))?""",
    re.VERBOSE,
)
_PLAIN_TERM = re.compile(r"\s*(?:`([^`]*)`|([^\W\d]\w*))\s*")
_CALL = re.compile(r"([\w.]+)\s*\(")


class Terms:
    """The right side of a formula. It remembers levels, knots and centres for prediction."""

    def __init__(self, text: str, data: pd.DataFrame) -> None:
        self.text, self._n_rows = text, len(data)
        found = (name for name, is_value in _names(text) if is_value and name in data.columns)
        self.variables = list(dict.fromkeys(found))
        self.levels: dict[str, list[Any]] = {}
        self._spec: Any = None
        self._scope: dict[str, Any] = {}
        self._plain: bool | None = None
        self._original: tuple[pd.DataFrame, Array] | None = None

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
            values = self._evaluate_first(frame) if self._spec is None else self._evaluate(frame)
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
        terms = [_PLAIN_TERM.fullmatch(term) for term in self.text.split("+")]
        names = [term and (term[1] or term[2]) for term in terms]
        self._plain = self.text.strip() == "1" or (names == self.variables and not self.levels)
        if self._plain:
            return
        from formulaic.transforms import TRANSFORMS

        scope = _callers_scope()
        for name, _ in _names(self.text):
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
        from formulaic import Formula, ModelSpecs

        with _explained(self.text):
            # Factors are always coded against an intercept, whose part the thresholds play.
            matrix = Formula(f"{self.text} + 1").get_model_matrix(
                frame, context=self._scope, output="numpy", na_action="ignore"
            )
            if isinstance(matrix.model_spec, ModelSpecs):
                raise ValueError("A formula cannot have parts")
            self._spec, values = matrix.model_spec, _without_intercept(matrix)
        if not all(map(self._keeps_rows_apart, _CALL.findall(self.text))):
            self._original = frame, values
        return values

    def _keeps_rows_apart(self, function: str) -> bool:
        """Whether a function is known to treat a new row as it treated the original ones."""
        from formulaic.transforms import TRANSFORMS

        if function.startswith("np."):
            return isinstance(getattr(np, function[3:], None), np.ufunc)
        return function in TRANSFORMS and function not in self._scope

    def _evaluate(self, frame: pd.DataFrame) -> Array:
        """Beside the original rows, if need be, to catch a term such as x - x.mean()."""
        if self._original is not None:
            frame = pd.concat([self._original[0], frame], ignore_index=True)
        with _explained(self.text):
            values = _without_intercept(self._spec.get_model_matrix(frame, context=self._scope))
        if self._original is None:
            return values
        before = self._original[1]
        after, new = np.hsplit(values, [before.shape[1]])
        moved = np.abs(after - before).max(axis=1) > 1e-12 * np.abs(before).max(axis=1)
        if moved.any():
            raise ValueError(
                f"{self._spec.column_names[1 + moved.argmax()]!r} is computed from the whole "
                "column, so it would mean something else for new rows. Use center(x) or "
                "scale(x), which remember the original data, or add the term as a column."
            )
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
        return pd.Categorical.from_codes(codes, levels)


def _names(text: str) -> Iterator[tuple[str, bool]]:
    """Each name in a formula, and whether it could be a column rather than a function."""
    for token in _TOKEN.finditer(text):
        if name := token["quoted"] or token["q"] or token["name"]:
            yield name, not token["call"]
            if token["name"] and "." in name:
                yield name.split(".")[0], True


def _callers_scope() -> Mapping[str, Any]:
    """The variables of the nearest caller outside this library."""
    frame, package = sys._getframe(), __name__.split(".")[0]
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] == package:
        frame = frame.f_back
    return ChainMap(frame.f_locals, frame.f_globals)


def _factor_levels(column: pd.Series, meant: bool) -> list[Any]:
    levels = pd.Categorical(column).remove_unused_categories().categories.tolist()
    if not 1 < len(levels) <= MAX_COLUMNS:
        raise ValueError(
            f"The factor {column.name!r} has {len(levels)} level(s) in the rows used "
            f"({listed(levels)}); it needs from 2 to {MAX_COLUMNS}. Remove it, or "
            "convert it if it holds numbers."
        )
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


@contextmanager
def _explained(text: str) -> Iterator[None]:
    """Turn whatever goes wrong inside a formula into one short error."""
    from formulaic.errors import DataMismatchWarning

    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("error", DataMismatchWarning)
            yield
    except DataMismatchWarning as error:
        unseen = re.search(r"\{.*\}", str(error))
        raise ValueError(
            f"A factor in {text.strip()!r} has a level that the fit never saw: "
            f"{unseen[0] if unseen else error}. Use the levels of the original data."
        ) from None
    except Exception as error:  # a formula runs the user's own code, which can raise anything
        cause = str(error).partition("\n")[0].rstrip(".")
        cure = "Check the column names; one with spaces or symbols needs `backticks`."
        if "`|`" in cause or "parts" in cause:
            cure = "For clusters, pass groups or use ol.random_intercept."
        elif "bounds" in cause:
            cure = "A spline predicts only within the range of the original data."
        raise ValueError(f"Cannot evaluate {text.strip()!r}: {cause}. {cure}") from error
