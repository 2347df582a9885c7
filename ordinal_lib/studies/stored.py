"""The stored results of the book's long simulations."""

import os
from pathlib import Path

from ..paths import data_folder
from .checkpoint import read_checkpoint
from .simulation import Simulation


def stored_simulations() -> dict[str, Path]:
    """The file of each stored study, by name."""
    return {path.stem: path for path in sorted((data_folder() / "simulations").glob("*.jsonl"))}


def load_simulation(name: str | os.PathLike[str]) -> Simulation:
    """The stored results of one of the book's studies, or of a run of your own.

    Parameters
    ----------
    name : str or path
        A study's name, or a file written by ``ordinal simulate`` or ``simulate``.

    Returns
    -------
    Simulation
        With tables ``mean``, ``sd``, ``se`` and ``count``, and the ``command`` that made them.

    Examples
    --------
    >>> ol.load_simulation("li_shepherd").design["replicates"]
    10000
    """
    stored = stored_simulations()
    path = stored.get(str(name), Path(str(name)))
    if not path.is_file():
        raise ValueError(
            f"{str(name)!r} is neither a file nor a stored study; choose from {', '.join(stored)}."
        )
    return read_checkpoint(path)
