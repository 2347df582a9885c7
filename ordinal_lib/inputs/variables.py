"""Variables with one value for each subject, and the levels that they take."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray


def is_polars(data: Any) -> bool:
    return type(data).__module__.partition(".")[0] == "polars"


def table_from_polars(data: Any) -> Any:
    """Counts in pandas, if they are in polars. A pivot's first column labels the rows."""
    if isinstance(data, list | tuple):
        return [table_from_polars(part) for part in data] if any(map(is_polars, data)) else data
    if not is_polars(data):
        return data
    if hasattr(data, "to_list"):
        return from_polars(data)
    if not hasattr(data, "get_columns"):
        raise ValueError("The table is a polars query, not its result; call .collect() first.")
    frame = pd.DataFrame({column.name: from_polars(column) for column in data.get_columns()})
    numbers = pd.to_numeric(frame.columns, errors="coerce")
    if frame.shape[1] > 1 and frame.iloc[:, 0].is_unique:
        first, *others = (dtype.kind in "iuf" for dtype in frame.dtypes)
        if all(others) and (not first or pd.isna(numbers[0]) and numbers[1:].notna().all()):
            frame, numbers = frame.set_index(frame.columns[0]), numbers[1:]
    if numbers.notna().all():  # polars keeps every column's name as text
        frame.columns = pd.to_numeric(frame.columns)
    return frame


def from_polars(column: Any) -> pd.Series:
    """A polars Series in pandas, without pyarrow. An Enum declares an order."""
    kind, values = type(column.dtype).__name__, column.to_list()
    if kind == "Enum":
        values = pd.Categorical(values, column.dtype.categories.to_list(), ordered=True)
    return pd.Series(values, name=column.name or None, dtype="f4" if kind == "Float32" else None)


def as_variables(variables: list[tuple[str, Any]]) -> list[pd.Series]:
    """Variables of the same subjects, in one order. Each comes with its argument's name."""
    labelled = [values.index for _, values in variables if isinstance(values, pd.Series)]
    columns = []
    for role, values in variables:
        if isinstance(values, pd.Series) and not values.index.equals(labelled[0]):
            index = values.index
            if not (index.is_unique and labelled[0].is_unique and set(index) == set(labelled[0])):
                raise ValueError(
                    f"{role} has other subjects in its index than the first Series has. Take the "
                    "variables from one DataFrame or, to pair them by position, give their .array."
                )
            values = values.reindex(labelled[0])
        columns.append(_as_series(values, role))
    if len({len(column) for column in columns}) > 1:
        raise ValueError(
            f"The variables differ in length ({', '.join(str(len(each)) for each in columns)}); "
            "each needs one value for every subject."
        )
    return columns


def coded(variable: pd.Series) -> tuple[NDArray[np.intp], pd.Index]:
    """Each subject's position among the levels, or -1 if missing or blank, and the levels."""
    if isinstance(variable.dtype, pd.CategoricalDtype):
        codes = variable.cat.codes.to_numpy(np.intp)
        levels = pd.CategoricalIndex(variable.cat.categories, dtype=variable.dtype)
    else:
        codes, levels = pd.factorize(variable, sort=True)
        levels = levels.infer_objects()
    kept = np.array([not isinstance(level, str) or bool(level.strip()) for level in levels], bool)
    merged = np.where(kept, kept.cumsum() - 1, -1)
    if levels.dtype.kind == "f":
        merged, levels = without_rounding_error(levels.to_numpy())
    elif not kept.all():
        levels = levels[kept]
        if isinstance(levels, pd.CategoricalIndex):
            levels = levels.remove_unused_categories()
    return np.append(merged, -1)[codes], levels.rename(variable.name)


def without_rounding_error(values: NDArray[Any]) -> tuple[NDArray[np.intp], pd.Index]:
    """Sorted numbers as levels, where 0.1 + 0.2 is 0.3: the position of each, and the levels."""
    digits = 5 if values.dtype.itemsize < 8 else 9
    values = values.astype(float)
    scale = min(np.abs(values).max(initial=0), 1e3)
    values = np.where(np.abs(values) < scale * (1e-6 if digits == 5 else 1e-12), 0, values)
    whole = values == values.round()
    close = np.isclose(values[1:], values[:-1], rtol=10.0**-digits, atol=0)
    tied = (values[1:] == values[:-1]) | close & ~(whole[1:] & whole[:-1])
    is_first = np.r_[True, ~tied][: len(values)]
    rounded = np.array([float(f"{value:.{digits + 1}g}") for value in values])
    alone = is_first & np.r_[~tied, True][: len(values)]
    exact = whole | alone & ~np.isclose(values, rounded, rtol=10.0 ** -(1.4 * digits), atol=0)
    levels = np.where(exact, values, rounded)[is_first]
    if (levels == levels.round()).all() and (np.abs(levels) < 1e15).all():
        levels = levels.astype(np.int64)  # a missing value makes 1 into 1.0
    return is_first.cumsum() - 1, pd.Index(levels)


def _as_series(values: Any, role: str) -> pd.Series:
    if is_polars(values) and hasattr(values, "to_list"):
        return from_polars(values)
    if (
        not pd.api.types.is_list_like(values, allow_sets=False)
        or len(getattr(values, "shape", [0])) != 1
        or isinstance(values, dict)
        or isinstance(values, list | tuple)
        and any(isinstance(value, list | np.ndarray | pd.Series) for value in values)
    ):
        raise ValueError(
            f"{role} must hold one value for each subject, as a column of the data does: "
            "ol.crosstab(data['x'], data['y']), or ol.crosstab([data['stratum'], data['x']], ...)."
        )
    return pd.Series(values).reset_index(drop=True)
