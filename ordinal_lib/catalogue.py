"""The book's data sets."""

import difflib
import tomllib
from typing import Any

import pandas as pd

from .paths import data_folder


def catalogue_entries() -> dict[str, dict[str, Any]]:
    return tomllib.loads((data_folder() / "datasets.toml").read_text(encoding="utf-8"))


def datasets() -> pd.DataFrame:
    """The catalogue of the book's data sets.

    Returns
    -------
    DataFrame
        One row a data set, indexed by the name to give to ``load``, with its
        ``description``, number of ``rows``, ``credit`` and ``terms`` of use.

    Examples
    --------
    >>> print(ol.datasets().loc["tonsil_size", "rows"])
    1398
    """
    rows = [
        {
            "name": name,
            "description": entry["description"],
            "rows": len(_load(name, entry)),
            "credit": entry["credit"],
            "terms": entry["terms"],
        }
        for name, entry in catalogue_entries().items()
    ]
    return pd.DataFrame(rows).set_index("name")


def load(name: str) -> pd.DataFrame:
    """One of the book's data sets, with a row for each subject.

    Parameters
    ----------
    name : str
        A name from ``datasets()``.

    Returns
    -------
    DataFrame
        Ordinal columns are ordered categoricals, in the order of the source, which is
        not always from worst to best. ``life_length`` has no subjects: its rows are
        cells, with a column of percentages.

    Examples
    --------
    >>> ol.load("tonsil_size")["tonsil_size"].cat.categories.tolist()
    ['Not enlarged', 'Enlarged', 'Greatly enlarged']
    """
    entries = catalogue_entries()
    if not isinstance(name, str) or name not in entries:
        close = difflib.get_close_matches(str(name), entries, n=1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise ValueError(f"There is no data set named {name!r}.{hint} ol.datasets() lists them.")
    return _load(name, entries[name])


def _load(name: str, entry: dict[str, Any]) -> pd.DataFrame:
    # "None" is a level in two data sets, so no text may be read as missing.
    data = pd.read_csv(data_folder() / "datasets" / f"{name}.csv", keep_default_na=False)
    for kind in ("ordered", "nominal"):
        for column, levels in entry.get(kind, {}).items():
            undeclared = set(data[column]) - set(levels)
            if undeclared:
                raise ValueError(
                    f"Column {column!r} of {name}.csv has {sorted(undeclared)}, which are not "
                    "among its levels in datasets.toml. Correct one file or the other."
                )
            data[column] = pd.Categorical(data[column], levels, ordered=kind == "ordered")
    if "count" in data:
        data = data.loc[data.index.repeat(data.pop("count"))]
    return data.reset_index(drop=True)
