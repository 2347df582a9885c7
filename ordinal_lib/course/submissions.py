"""Opening and running a notebook that a student handed in."""

import contextlib
import glob
import json
import re
import tempfile
from pathlib import Path
from typing import Any

import nbformat
from nbclient.exceptions import CellTimeoutError
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from .. import notebooks
from .handout import STAMP
from .problem_sets import Answer

_LARGEST_FILE = 100_000_000

# Runs first in the student's kernel. The right answers never go there: the kernel only reports
# what the student's variables hold, after every cell, so that a crash keeps the earlier answers.
_RECORDER = """
import json, numbers, os, sys
from pathlib import Path

def record(_):
    found = {}
    for name in names:
        value = shell.user_ns.get(name)
        if getattr(value, "shape", None) in [(), (1,), (1, 1)]:  # one value in an array or a table
            value = sys.modules["numpy"].asarray(value).item()
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            found[name] = float(value) if abs(value) < 1e300 else "not a finite number"
        elif value is not None:
            found[name] = value[:100] if isinstance(value, str) else f"<{type(value).__name__}>"
    Path(path).write_text(json.dumps(found))

shell.events.register("post_run_cell", record)
shell.ask_exit = lambda: None  # exit() acts after a delay, so its cost would be a matter of luck
# Output is not marked, and a loop that prints would fill the memory.
sys.stdout = sys.stderr = open(os.devnull, "w", encoding="utf-8")
shell.display_pub.publish = lambda *args, **options: None
"""


def open_submission(path: Path) -> NotebookNode:
    """The cells' text and nbgrader ids, and the stamp. Nothing else in the file is trusted."""
    if not path.is_file():
        others = len(list(path.parent.glob("*.ipynb")))
        hint = ", but the folder has a notebook of another name" if others else ""
        raise ValueError(f"The notebook is missing{hint}.")
    if path.stat().st_size > _LARGEST_FILE:
        raise ValueError("The notebook is larger than 100 MB.")
    try:
        raw = json.loads(path.read_bytes())
        cells = []
        for cell in raw["cells"]:
            new_cell = new_code_cell if cell["cell_type"] == "code" else new_markdown_cell
            grade_id = cell.get("metadata", {}).get("nbgrader", {}).get("grade_id")
            source = "".join(cell["source"]).encode(errors="replace").decode()
            cells.append(new_cell(source, metadata={"nbgrader": {"grade_id": grade_id}}))
        stamp = dict(raw.get("metadata", {}).get(STAMP, {}))
        return nbformat.from_dict({"cells": cells, "metadata": {STAMP: stamp}})
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise ValueError("The notebook is corrupt and cannot be read.") from None


def stamps_in(folder: Path, set_name: str) -> list[dict[str, Any]]:
    """The stamps of the notebooks of this set that the students' folders already hold."""
    stamps = []
    for path in folder.glob(f"*/{glob.escape(set_name)}.ipynb"):
        with contextlib.suppress(ValueError, OSError):
            stamps.append(open_submission(path).metadata[STAMP])
    return stamps


def code_of(notebook: NotebookNode) -> list[str]:
    return [cell.source for cell in notebook.cells if cell.cell_type == "code"]


def run_code(
    code: list[str], names: list[str], timeout: int
) -> tuple[dict[str, Answer], list[str]]:
    """The last values of the variables in `names`, and what went wrong on the way."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder) / "answers.json"
        scope = f"dict(shell=get_ipython(), names={names!r}, path={str(path)!r})"
        sources = [f"exec({_RECORDER!r}, {scope})", *code]
        # nbclient clears a cell's outputs as it starts it, which shows how far a run came.
        waiting = [new_output("stream", text="not started")]
        notebook = new_notebook(cells=[new_code_cell(each, outputs=waiting) for each in sources])
        stopped = None
        try:
            notebooks.execute(notebook, timeout)
        except CellTimeoutError:
            stopped = f"timed out after {timeout} seconds"
        except RuntimeError:
            stopped = "crashed the kernel"
        started = [k for k, cell in enumerate(notebook.cells) if k and cell.outputs != waiting]
        if stopped and not started:
            raise OSError("No kernel could be started, so nothing was marked. Try again.")
        problems = _exceptions(notebook)
        if stopped:
            problems.append(f"Code cell {started[-1]} {stopped}, and later cells were not run.")
        try:
            recorded = json.loads(path.read_bytes())
            return {name: _answer(recorded[name]) for name in names if name in recorded}, problems
        except (OSError, ValueError, TypeError):
            return {}, [*problems, "The answers could not be collected."]


def _answer(value: object) -> Answer:
    return value if isinstance(value, float) else ascii(str(value)[:100])[1:-1]


def _exceptions(notebook: NotebookNode) -> list[str]:
    """By name only: an exception's message is the student's text, and would reach a spreadsheet."""
    raised = [
        f"Code cell {number} raised {re.sub(r'[^A-Za-z]', '', output.ename)[:40]}."
        for number, cell in enumerate(notebook.cells)
        for output in cell.outputs
        if output.output_type == "error"
    ]
    return raised[:3] + [f"So did {len(raised) - 3} more."] * (len(raised) > 3)
