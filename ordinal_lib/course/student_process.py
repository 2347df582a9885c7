"""The process in which one student's cells run.

The right answers never come here. It only reports what the student's variables hold, after every
cell, so that a crash keeps the earlier answers.
"""

import json
import numbers
import os
import re
import time
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from ..results import Estimate
from . import precautions


class _QuietShell(InteractiveShell):
    """IPython as a notebook has it, magics and all, but spending no time on what it would show."""

    def nothing(self, *_: Any, **__: Any) -> None:
        pass

    # exit() included: in a notebook it acts after a delay, so its cost would be a matter of luck.
    ask_exit = enable_gui = showtraceback = showsyntaxerror = init_virtualenv = nothing

    def enable_matplotlib(self, gui: Any = None) -> tuple[None, str]:
        return None, "agg"


@cache
def prepared_shell() -> Any:
    """All that is the same for every student, and so can be done once before forking."""
    import matplotlib.pyplot  # noqa: F401

    shell = _QuietShell.instance(config=Config(HistoryManager={"enabled": False}))
    shell.displayhook.compute_format_data = lambda _: ({"text/plain": ""}, {})
    shell.display_pub.publish = shell.nothing
    return shell


def run_cells(
    code: list[str], names: list[str], folder: Path, protected: list[str], pipe: Any
) -> None:
    def report(**message: Any) -> None:
        pipe.send_bytes(json.dumps(message).encode())

    def note(text: str) -> None:
        report(note=text)

    if os.name == "posix":
        os.setsid()  # so that all that it starts can be stopped with it
    nowhere = os.open(os.devnull, os.O_RDWR)
    for stream in range(3):
        os.dup2(nowhere, stream)
    shell = prepared_shell()
    np.random.seed()  # noqa: NPY002 (a fork would give every student the same numbers)
    precautions.move_into(folder)
    precautions.skip_installs(shell, note)
    precautions.refuse_writes(folder, protected, note)
    for number, source in enumerate(code, 1):
        report(cell=number)
        result = shell.run_cell(source, store_history=True)
        if (error := result.error_before_exec or result.error_in_exec) is not None:
            # By name only: a message is the student's text, and would reach a spreadsheet.
            note(f"raised {re.sub('[^A-Za-z]', '', type(error).__name__)[:40]}")
        values = {name: shell.user_ns.get(name) for name in names}
        # None is left out, so an untouched answer cell does not undo an answer given above it.
        report(values={name: _plain(value) for name, value in values.items() if value is not None})
    report(done=True)
    time.sleep(60)  # while this lives, what it started can be found and stopped


def _plain(value: Any) -> float | str:
    if isinstance(value, list | tuple | set) and len(value) == 1:
        (value,) = value
    if isinstance(value, Estimate):
        value = value.estimate
    if getattr(value, "shape", None) in [(), (1,), (1, 1)]:  # one value in an array or a table
        value = np.asarray(value).item()
    if isinstance(value, Decimal):
        value = float(value)
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return float(value) if abs(value) < 1e300 else "not a finite number"  # type: ignore[operator]
    return value[:300] if isinstance(value, str) else f"<{type(value).__name__}>"
