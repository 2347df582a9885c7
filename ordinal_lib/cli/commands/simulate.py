"""Run a simulation study, or resume one that was interrupted."""

import argparse
import json
import re
import runpy
import shlex
import sys
from pathlib import Path
from typing import Any

from ...studies.registry import find_study, registered_studies
from ...studies.runner import simulate
from ...studies.simulation import Simulation
from ...studies.stored import load_simulation, stored_simulations
from ...studies.study import Study
from ..stopping import exit_status, stoppable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "study", nargs="?", help="a study's name, or a .py file that defines one; omit to list them"
    )
    add("--out", type=Path, help="the file to save to and resume from (default: STUDY.jsonl)")
    add("--cell", action="append", help="run only this cell; may be repeated")
    add("--blocks", type=int, help="run only the first BLOCKS blocks of each cell")
    add(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="change replicates, block_size, seed or a setting of the study; may be repeated",
    )
    add("--workers", type=int, help="processes to use (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")


@stoppable()
def run(arguments: argparse.Namespace) -> int:
    if arguments.study is None:
        for study in registered_studies().values():
            print(_listing(study))
        return 0
    own = arguments.study.endswith(".py")
    study = _study_in_file(arguments.study) if own else find_study(arguments.study)
    if own and arguments.scheduler:
        _send_neighbours(arguments.study)
    out = arguments.out or Path(re.sub(r"[^\w-]+", "_", study.name) + ".jsonl")
    changes = [word for change in arguments.set for word in ("--set", change)]
    try:
        result = simulate(
            study,
            cells=arguments.cell,
            blocks=arguments.blocks,
            settings=dict(map(_setting, arguments.set)),
            checkpoint=out,
            workers=arguments.workers,
            scheduler=arguments.scheduler,
            command=shlex.join(["ordinal", "simulate", arguments.study, *changes]),
        )
    except KeyboardInterrupt as stop:
        print(f"Stopped. Finished blocks are in {out}; run again to resume.", file=sys.stderr)
        return exit_status(stop)
    print(f"{result}\nSaved in {out}.")
    return 0 if own or _agrees_with_stored(result) else 1


def _listing(study: Study) -> str:
    settings = {"replicates": study.replicates, "seed": study.seed, **study.settings}
    values = ", ".join(f"{name}={value}" for name, value in settings.items())
    return f"{study.name}: {values}\n    cells: {'; '.join(study.cells)}"


def _study_in_file(path: str) -> Study:
    # As `python study.py` would. Workers take their path from this process.
    sys.path.insert(0, str(Path(path).resolve().parent))
    studies = {id(item): item for item in runpy.run_path(path).values() if isinstance(item, Study)}
    if len(studies) != 1:
        raise ValueError(
            f"{path} defines {len(studies)} studies; define exactly one, as study = ol.Study(...)."
        )
    return studies.popitem()[1]


def _send_neighbours(path: str) -> None:
    """A cluster's workers cannot see the files beside the study, so their code goes with it."""
    import cloudpickle

    for module in list(sys.modules.values()):
        if Path(getattr(module, "__file__", None) or "").parent == Path(path).resolve().parent:
            cloudpickle.register_pickle_by_value(module)


def _setting(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise ValueError(f"--set {text} has no value; write it as in --set replicates=500.")
    try:
        return name, json.loads(value)
    except ValueError:
        return name, value


def _agrees_with_stored(result: Simulation) -> bool:
    """Report on the blocks that the book also holds; true unless some of them differ."""
    name = result.design["name"]
    if name not in stored_simulations():
        return True
    stored = load_simulation(name)
    if stored.design != result.design or not stored.blocks.keys() & result.blocks.keys():
        return True
    totals = result.compare(stored).sum()
    print(f"{totals['agreeing']:,} of {totals['tallies']:,} tallies agree with the book's results.")
    return bool(totals["agreeing"] == totals["tallies"])
