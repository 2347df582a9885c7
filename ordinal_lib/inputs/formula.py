"""From formulas and a DataFrame to a response, covariate columns and weights."""

from __future__ import annotations

import difflib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .checks import warn, warns_once
from .covariates import doubt_blanks
from .design import Array, Columns
from .response import frequency_weights, has_order, is_number, listed, response_codes
from .survey import Survey, survey_design
from .terms import Terms, UnlabelledRows
from .variables import from_polars, is_polars
from .weights import doubt_weights

_OUTSIDE_BACKTICKS = r"(?=(?:[^`]*`[^`]*`)*[^`]*$)"


def column_of(data: pd.DataFrame, name: Any, role: str) -> pd.Series:
    """One column by name, or an error that suggests the nearest."""
    if not isinstance(name, str):
        raise ValueError(f"{role} must be the name of a column of the data.")
    if name not in data.columns:
        near = difflib.get_close_matches(name, list(map(str, data.columns)), n=1)
        hint = f"Did you mean {near[0]!r}?" if near else f"They have {listed(list(data.columns))}."
        raise ValueError(f"The data have no column {name!r} for {role}. {hint}")
    column = data[name]
    if isinstance(column, pd.DataFrame):
        raise ValueError(f"The data have several columns named {name!r}. Rename all but one.")
    if column.dtype == object and not all(map(pd.api.types.is_hashable, column.array)):
        raise ValueError(f"{name!r} holds lists or the like. Give one value in each row.")
    return column


def as_frame(data: Any) -> pd.DataFrame:
    """A DataFrame as it is, or one made from a polars frame or a dict of columns."""
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series):
        return pd.DataFrame([data.to_dict()], index=[data.name])
    if is_polars(data) and hasattr(data, "lazy"):
        frame = pd.DataFrame({each.name: from_polars(each) for each in data.lazy().collect()})
        frame.attrs["polars"] = True  # so that advice is in the user's own idiom
        return frame
    if not isinstance(data, Mapping):
        raise ValueError(
            f"The data must be a pandas or polars DataFrame, not {type(data).__name__}."
        )
    data = {
        name: from_polars(each).array if is_polars(each) else each for name, each in data.items()
    }
    try:
        single = all(np.ndim(value) == 0 for value in data.values())
        return pd.DataFrame(data, index=[0] if single else None)
    except (TypeError, ValueError):
        raise ValueError(
            f"Each of {listed(list(data))} must be a single value or a flat sequence, and the "
            "sequences must be of one length."
        ) from None


@dataclass(frozen=True)
class ModelFrame:
    """The rows that a model uses, and the recipe that turns rows into covariate columns."""

    response: str
    levels: list[Any]
    codes: Array
    weights: Array | None
    groups: Array | None  # codes 0, 1, ... of the clusters
    index: pd.Index
    n_dropped: int  # rows with a missing value; rows of weight zero are left out uncounted
    data: Any = None  # the rows used, as a DataFrame
    terms: tuple[Terms, ...] = ()  # common, nominal, scale, and the offset if there is one
    ordered: bool = True
    survey: Survey | None = None  # if so, groups are its units and the weights average 1

    def columns(self, data: pd.DataFrame) -> list[Columns]:
        """The columns of each of `terms`. A column that is nominal is not also common."""
        found = {name: column_of(data, name, "the formula") for name in self.variables}
        return _columns(self.terms, found, data.index)

    @property
    def variables(self) -> list[str]:
        return list(dict.fromkeys(name for terms in self.terms for name in terms.variables))

    @property
    def covariates(self) -> list[str]:
        """The variables, less one that is only an offset."""
        return list(dict.fromkeys(name for terms in self.terms[:3] for name in terms.variables))

    def complete_rows(self, data: pd.DataFrame) -> Array:
        """Which rows have a value of every covariate."""
        complete = np.ones(len(data), dtype=bool)
        for name in self.variables:
            complete &= column_of(data, name, "the formula").notna().to_numpy()
        return complete

    def discrete_values(self, name: str) -> list[Any]:
        """The values of a factor, of a number inside C() or of a 0/1 variable; otherwise none."""
        for terms in self.terms:
            if name in terms.levels:
                return terms.levels[name]
        values = np.unique(self.data[name].to_numpy()).tolist()
        as_factor = any(terms.is_wrapped(name) for terms in self.terms)
        return values if as_factor or values == [0, 1] else []

    def compared_values(self, name: str) -> list[Any]:
        """The discrete values, with the formula's reference level first."""
        references = [level for terms in self.terms for level in terms.reference(name)]
        return sorted(self.discrete_values(name), key=lambda level: level not in references[:1])

    def settings(self, variable: str, at: Any) -> dict[str, Any]:
        """Check a covariate's name, and the values at which others are to be held."""
        at = {} if at is None else at
        if not isinstance(at, Mapping | pd.Series) or any(map(np.ndim, dict(at).values())):
            raise ValueError("at must give one value for each covariate named, as in {'age': 40}.")
        for name in (variable, *at.keys()):
            if not isinstance(name, str) or name not in self.variables:
                raise ValueError(
                    f"{name!r} is not one of the covariates: {listed(self.variables)}."
                )
        return {name: value for name, value in at.items() if name != variable}


@warns_once  # a variable may stand in several sets of terms
def model_frame(
    formula: str,
    data: Any,
    weights: str | None = None,
    nominal: str | None = None,
    scale: str | None = None,
    groups: str | None = None,
    offset: str | None = None,
    sampling_weights: str | None = None,
    strata: str | None = None,
    *,
    multinomial: bool = False,
    stacked: list[str] | None = None,
) -> tuple[ModelFrame, list[Columns]]:
    """Check a model's inputs and drop incomplete rows. Also gives the sets of columns.

    A caller that has `stacked` several columns into the response judges the weights itself.
    """
    if isinstance(formula, pd.DataFrame):
        raise ValueError("Give the formula first and the data second.")
    data = as_frame(data)
    sides = re.split("~" + _OUTSIDE_BACKTICKS, formula) if isinstance(formula, str) else []
    if len(sides) != 2 or not all(side.strip() for side in sides):
        raise ValueError("The formula must be text with a response and terms, such as 'y ~ x + g'.")
    response = sides[0].strip().strip("`")
    if response not in data.columns and "(" in response:
        raise ValueError(f"The response must be a column; add {response} to the data as one.")
    is_survey = sampling_weights is not None or strata is not None
    if is_survey and weights is not None:
        raise ValueError(
            "weights are counts of subjects, and a survey design needs a row for each subject. "
            "Repeat the rows, or give the column as sampling_weights if it holds those."
        )
    design = {"groups": groups, "sampling_weights": sampling_weights, "strata": strata}
    roles = {"the response": response, "weights": weights, "offset": offset, **design}
    used = {name: column_of(data, name, role) for role, name in roles.items() if name is not None}
    texts = [sides[1], _right_side(nominal, "nominal"), _right_side(scale, "scale")]
    if multinomial:
        texts = ["1", sides[1], "1"]
    if offset is not None:
        if not is_number(used[offset]):
            raise ValueError(f"The offset {offset!r} must hold numbers, not {used[offset].dtype}.")
        texts.append(f"`{offset}`")
    terms = tuple(Terms(_expand_dot(text, data, used), data) for text in texts)
    for name in (name for each in terms for name in each.variables):
        if name == response:
            raise ValueError(f"The response {name!r} is also among the terms. Remove it there.")
        used[name] = column_of(data, name, "the formula")

    complete = ~np.logical_or.reduce([np.asarray(column.array.isna()) for column in used.values()])
    weighted_by = weights or sampling_weights
    frequencies = None if weighted_by is None else frequency_weights(used[weighted_by])
    while True:
        keep = complete if frequencies is None else complete & (frequencies > 0)
        rows = _rows(data, keep, list(used))
        kept = used if len(rows) == len(data) else {name: rows[name] for name in used}
        try:
            columns = _columns(terms, kept, rows.index)
            break
        except UnlabelledRows as error:
            unlabelled = rows.index[error.rows].unique().tolist()
            warn(
                f"{error.factor} has no level for row {listed(unlabelled)}, "
                "so such rows are dropped as missing. To keep them, make it cover every value."
            )
            complete[np.flatnonzero(keep)[error.rows]] = False
            for each in terms:
                each.forget()
    codes, levels = response_codes(kept[response], not multinomial, stacked)
    survey = clusters = None
    if groups is not None:
        clusters, labels = pd.factorize(kept[groups])
        doubt_blanks(kept[groups], labels.tolist())
    frequencies = None if frequencies is None else frequencies[keep]
    if is_survey:
        sampled = data[[name for name in design.values() if name]].notna().all(axis=1).to_numpy()
        survey, clusters = survey_design(
            used[strata] if strata else None, used[groups] if groups else None, sampled, keep
        )
        frequencies = None if frequencies is None else frequencies / frequencies.mean()
    elif not stacked:
        doubt_weights(data, response, list(used), weights, frequencies, clusters)
    ordered = not multinomial or has_order(kept[response])
    frame = ModelFrame(
        response, levels, codes, frequencies, clusters, rows.index, int((~complete).sum()), rows,
        terms, ordered, survey,
    )  # fmt: skip
    return frame, columns


def _rows(data: pd.DataFrame, keep: Array, names: list[str]) -> pd.DataFrame:
    if not keep.any():
        raise ValueError(f"No row has a positive weight and values for all of {listed(names)}.")
    # Before pandas 3, only a deep copy is safe from the caller's later edits.
    return data.copy(deep=pd.__version__ < "3") if keep.all() else data.loc[keep, names]


def _columns(
    terms: tuple[Terms, ...], data: Mapping[str, pd.Series], index: pd.Index
) -> list[Columns]:
    common, nominal, *others = (each.columns(data, index) for each in terms)
    kept = [i for i, name in enumerate(common.names) if name not in nominal.names]
    if len(kept) < len(common.names):
        common = Columns([common.names[i] for i in kept], common.values[kept])
    return [common, nominal, *others]


def _right_side(formula: Any, role: str) -> str:
    if formula is None:
        return "1"
    text = formula.strip().removeprefix("~") if isinstance(formula, str) else ""
    if not text or re.search("~" + _OUTSIDE_BACKTICKS, text):
        raise ValueError(f"{role} must be a formula without a response, such as '~ x'.")
    return text


def _expand_dot(text: str, data: pd.DataFrame, taken: Mapping[str, Any]) -> str:
    """A lone dot stands for every column that has no other role."""
    if "." not in text:
        return text
    others = " + ".join(f"`{name}`" for name in data.columns if name not in taken) or "1"
    return re.sub(r"(?<![\w.)\]`])\.(?![\w.])" + _OUTSIDE_BACKTICKS, lambda _: f"({others})", text)
