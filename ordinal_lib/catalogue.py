"""The book's data sets."""

import difflib
import hashlib
import io
import os
import sys
import tempfile
import tomllib
import zipfile
import zlib
from pathlib import Path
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
        ``description``, number of ``rows``, ``credit`` and ``terms`` of use. Nothing is
        downloaded.

    Examples
    --------
    >>> print(ol.datasets().loc["tonsil_size", "rows"])
    1398
    """
    rows = [
        {
            "name": name,
            "description": entry["description"],
            "rows": outline(name, entry)[0],
            "credit": entry["credit"],
            "terms": entry["terms"],
        }
        for name, entry in catalogue_entries().items()
    ]
    return pd.DataFrame(rows).set_index("name")


def outline(name: str, entry: dict[str, Any]) -> tuple[int, list[str]]:
    """A data set's number of rows and its columns, whether or not it is on this computer."""
    if source := entry.get("download"):
        return source["rows"], [*source["numbers"], *entry["nominal"], *entry["ordered"]]
    data = _with_levels(_included(name), name, entry)
    return len(data), list(data)


def load(
    name: str, *, folder: str | os.PathLike[str] | None = None, download: bool = True
) -> pd.DataFrame:
    """One of the book's data sets, with a row for each subject.

    All come with the book but ``big_five``, whose publisher states no licence. Its first
    use downloads it from the publisher into a cache, and says so. The environment variable
    ``ORDINAL_DOWNLOADS`` names another folder for the cache.

    Parameters
    ----------
    name : str
        A name from ``datasets()``.
    folder : str or path, optional
        For ``big_five``: where you saved the publisher's ``BIG5.zip``, or the ``data.csv``
        in it. Nothing is downloaded then.
    download : bool, default True
        If False, use only what is already on this computer.

    Returns
    -------
    DataFrame
        Ordinal columns are ordered categoricals, in the order of the source, which is
        not always from worst to best. ``life_length`` has no subjects: its rows are
        cells, with a column of percentages.

    Raises
    ------
    FileNotFoundError
        If the data set is not on this computer and was not downloaded. The message says
        how to get it.
    ValueError
        If the file found or downloaded does not have the expected checksum.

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
    if source := entries[name].get("download"):
        data = _prepared(_publishers_file(name, source, folder, download), source)
        return _with_levels(data[outline(name, entries[name])[1]].copy(), name, entries[name])
    return _with_levels(_included(name), name, entries[name])


def _included(name: str) -> pd.DataFrame:
    # "None" is a level in two data sets, so no text may be read as missing.
    return pd.read_csv(data_folder() / "datasets" / f"{name}.csv", keep_default_na=False)


def _with_levels(data: pd.DataFrame, name: str, entry: dict[str, Any]) -> pd.DataFrame:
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


def _publishers_file(
    name: str, source: dict[str, Any], folder: str | os.PathLike[str] | None, download: bool
) -> bytes:
    """The checked contents of a file that we may not pass on."""
    import pooch

    cache = os.environ.get("ORDINAL_DOWNLOADS") or pooch.os_cache("ordinal_lib")
    home = Path(cache if folder is None else folder).expanduser()
    archive = home / Path(source["url"]).name
    places = [archive, home / source["member"], home / Path(source["member"]).name]
    found = [path for path in places if path.is_file()]
    for path in found:
        if contents := _checked(path.read_bytes(), source):
            return contents
    cure = (
        f"Its publisher states no licence, so it does not come with the book. Save {source['url']} "
        f"in {home}, or pass folder= to say where it is."
    )
    if found:
        raise ValueError(
            f"{found[0]} does not have the checksum of {name}: it is damaged, edited or another "
            f"file. {cure}"
        )
    if folder is not None or not download:
        raise FileNotFoundError(f"The data set {name} is not in {home}. {cure}")

    print(f"Downloading {name}, once, from {source['url']} to {home}.", file=sys.stderr)
    try:
        home.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=home) as scratch:  # only a sound file is kept
            arrived = Path(scratch, archive.name)
            pooch.HTTPDownloader(timeout=30)(source["url"], str(arrived), None)
            if contents := _checked(arrived.read_bytes(), source):
                arrived.replace(archive)
                return contents
    except OSError as error:
        raise FileNotFoundError(
            f"The data set {name} could not be downloaded ({error}). {cure}"
        ) from None
    raise ValueError(
        f"What {source['url']} sent does not have the checksum of {name}, and was not kept. Try "
        "again later, or pass folder= to say where a sound copy is."
    )


def _checked(raw: bytes, source: dict[str, Any]) -> bytes | None:
    """The data file, alone or from its archive, if it has the right checksum."""
    if raw.startswith(b"PK"):
        try:
            raw = zipfile.ZipFile(io.BytesIO(raw)).read(source["member"])
        except (zipfile.BadZipFile, zlib.error, KeyError):
            return None
    raw = raw.replace(b"\r\n", b"\n")  # copies differ in their line ends
    return raw if hashlib.sha256(raw).hexdigest() == source["sha256"] else None


def _prepared(raw: bytes, source: dict[str, Any]) -> pd.DataFrame:
    data = pd.read_csv(io.BytesIO(raw), sep="\t", keep_default_na=False)
    for column, (first, last) in source["keep"].items():
        data = data[data[column].between(first, last)]
    labels = source["labels"]
    return data.assign(**{name: data[name].astype(str).map(labels[name]) for name in labels})
