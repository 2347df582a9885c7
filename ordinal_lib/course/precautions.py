"""Keeping a student's code from changing the instructor's computer by accident.

These stop what a notebook ordinarily does, such as installing a package. They are no sandbox.
"""

import os
import re
import site
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

_INSTALLS = re.compile(
    r"\b(pip[\d.]*|pipx|uv|conda|mamba|micromamba|apt|apt-get|brew|poetry)\b.*"
    r"\b(install|uninstall|add|remove|update|upgrade|sync)\b"
)
_SHELL_MAGICS = ("bash", "sh", "script", "cmd", "sx", "system", "!")
_WRITES = os.O_WRONLY | os.O_RDWR | os.O_APPEND | os.O_CREAT | os.O_TRUNC
# For each of Python's audit events, which arguments are the paths that it changes.
_CHANGES = {"os.rename": (0, 1), "os.link": (1,), "os.symlink": (1,)} | dict.fromkeys(
    ["open", "os.remove", "os.rmdir", "os.mkdir", "os.chmod", "os.truncate", "shutil.rmtree"], (0,)
)
Note = Callable[[str], None]


def move_into(folder: Path) -> None:
    """Give the code a working, home and temporary folder that no classmate's code shares."""
    home = folder / "home"
    (home / "work").mkdir(parents=True)
    os.chdir(home / "work")
    own = ["HOME", "USERPROFILE", "TMPDIR", "TEMP", "TMP", "XDG_CONFIG_HOME", "XDG_DATA_HOME"]
    os.environ.update(dict.fromkeys(own, str(home)))
    tempfile.tempdir = str(home)


def skip_installs(shell: Any, note: Note) -> None:
    """Skip a command that installs or removes packages, and let the rest of its cell run."""

    def skipped(command: object) -> bool:
        words = command if isinstance(command, list | tuple) else [command]
        if found := bool(_INSTALLS.search(" ".join(map(str, words)))):
            note("installs packages, which was skipped")
        return found

    def unless_skipped(run: Callable[..., Any], result: Any) -> Callable[..., Any]:
        return lambda command, *a, **k: result if skipped(command) else run(command, *a, **k)

    for name in ("pip", "uv", "conda", "mamba", "micromamba"):
        shell.register_magic_function(lambda line, name=name: skipped([name, line]), "line", name)
    cell_magic, start = shell.run_cell_magic, subprocess.Popen.__init__

    def run_cell_magic(name: str, line: str, cell: str) -> Any:
        return None if name in _SHELL_MAGICS and skipped(cell) else cell_magic(name, line, cell)

    def start_process(self: Any, args: Any, *positional: Any, **options: Any) -> None:
        if skipped(args):
            args = "exit 0" if options.get("shell") else [sys.executable, "-c", ""]
        start(self, args, *positional, **options)

    shell.run_cell_magic = run_cell_magic
    shell.system = unless_skipped(shell.system, None)
    os.system = unless_skipped(os.system, 0)
    subprocess.Popen.__init__ = start_process  # type: ignore[method-assign,assignment]
    # For an installer that is started in some other way.
    os.environ.update(PIP_DRY_RUN="1", PIP_NO_INDEX="1", CONDA_DRY_RUN="1", UV_OFFLINE="1")


def refuse_writes(own: Path, protected: list[str], note: Note) -> None:
    """Refuse changes to Python's own folders and to `protected`, except within `own`."""
    python = [*site.getsitepackages(), site.getusersitepackages(), Path(os.__file__).parent]
    python += [Path(sys.executable).parent, Path(__file__).parents[1]]
    places, own = [Path(path).resolve() for path in map(str, [*python, *protected])], own.resolve()
    sys.dont_write_bytecode = True

    def audit(event: str, arguments: tuple[Any, ...]) -> None:
        if event not in _CHANGES or (event == "open" and not arguments[2] & _WRITES):
            return
        for name in (arguments[k] for k in _CHANGES[event] if not isinstance(arguments[k], int)):
            path = Path(os.path.realpath(os.fsdecode(name)))
            if not path.is_relative_to(own) and any(map(path.is_relative_to, places)):
                note("tries to change your files, which was refused")
                raise PermissionError(f"{path} may not be changed during marking.")

    sys.addaudithook(audit)
