"""Running a class's notebooks, with each result saved as it comes, so that marking can resume."""

import contextlib
import hashlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import joblib

from ..notebook_setup import ONE_THREAD
from .processes import kill_family
from .questions import Answer

_HEADER = json.dumps({"format": "ordinal-runs", "version": 1})
_START = "fork" if sys.platform == "linux" else "spawn"  # macOS's libraries do not survive a fork
_ENVIRONMENT = {"MPLBACKEND": "agg", "ORDINAL_PROGRESS": "0", "PYTHONIOENCODING": "utf-8"}


class Run(NamedTuple):
    """The last value of each variable that had one, and what went wrong on the way."""

    values: dict[str, Answer]
    problems: list[str]


@dataclass
class Runner:
    """`path` is the file of results, and `protected` what the students' code must not change."""

    path: Path
    names: list[str]
    timeout: int
    protected: list[Path]

    def __post_init__(self) -> None:
        self.runs: dict[str, Run] = {}
        self._read_to = 0
        if self.path.exists() and self.path.read_bytes().startswith(_HEADER.encode()):
            self.collect()
        elif self.path.exists() and self.path.stat().st_size:
            raise ValueError(f"{self.path} is not this release's. Move it, or change --out.")

    def key(self, student: str, code: list[str]) -> str:
        what = json.dumps([student, code, self.names, self.timeout])
        return hashlib.sha256(what.encode()).hexdigest()[:32]

    @contextlib.contextmanager
    def started(self, jobs: dict[str, list[str]]) -> Iterator[None]:
        """Run in the background each piece of code whose key has no result yet."""
        waiting = [{"key": key, "code": code} for key, code in jobs.items() if key not in self.runs]
        if not waiting:
            yield
            return
        if not find_spec("IPython"):
            raise ModuleNotFoundError(name="IPython")
        self._save()
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as root:
            protected = [str(path.resolve()) for path in [*self.protected, self.path, Path(root)]]
            settings = {"jobs": waiting, "names": self.names, "protected": protected}
            limits = {"timeout": self.timeout, "workers": joblib.cpu_count(), "start": _START}
            self._log = Path(root, "log")
            with self._log.open("wb") as log:
                self._process = subprocess.Popen(
                    [sys.executable, "-m", f"{__package__}.supervisor", root, self.path.resolve()],
                    stdin=subprocess.PIPE,
                    stdout=log,
                    stderr=log,
                    cwd=root,
                    env=_environment(root),
                    start_new_session=True,
                )
            try:
                assert self._process.stdin is not None
                with contextlib.suppress(BrokenPipeError), self._process.stdin as pipe:
                    pipe.write(json.dumps(settings | limits).encode())
                yield
            finally:
                if self._process.returncode is None:
                    kill_family(self._process.pid)
                    self._process.wait()
                self.collect()

    def wait_for(self, key: str) -> Run:
        while key not in self.runs:
            has_ended = self._process.poll() is not None
            self.collect()
            if has_ended and key not in self.runs:
                cause = self._log.read_text("utf-8", "replace").strip().rpartition("\n")[2]
                raise OSError(f"The notebooks stopped running. Run this again to resume. {cause}")
            time.sleep(0.02 * (key not in self.runs))
        return self.runs[key]

    def collect(self) -> None:
        """Take in the lines that have been added. One that was cut short is ignored."""
        with self.path.open("rb") as file:
            file.seek(self._read_to)
            for line in file.read().split(b"\n")[:-1]:
                self._read_to += len(line) + 1
                with contextlib.suppress(ValueError, KeyError, TypeError, AttributeError):
                    saved = json.loads(line)
                    values = {name: _answer(value) for name, value in saved["values"].items()}
                    self.runs[saved["key"]] = Run(values, list(map(str, saved["problems"])))

    def forget_troubled(self) -> None:
        """Next time, run again what went wrong: the instructor may have installed what it needs."""
        self.runs = {key: run for key, run in self.runs.items() if not run.problems}
        if self.path.exists():
            self._save()

    def _save(self) -> None:
        lines = [json.dumps({"key": key, **run._asdict()}) for key, run in self.runs.items()]
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self._read_to = self.path.write_bytes("\n".join([_HEADER, *lines, ""]).encode())


def _environment(root: str) -> dict[str, str]:
    """The supervisor starts in another folder, and must find the same packages."""
    paths = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    found = [os.path.abspath(path) for path in paths]
    library = Path(__file__).parents[2]
    if library.name not in ("site-packages", "dist-packages"):
        found.insert(0, str(library))
    places = {"IPYTHONDIR": root, "PYTHONPATH": os.pathsep.join(found)}
    return os.environ | ONE_THREAD | _ENVIRONMENT | places


def _answer(value: object) -> Answer:
    return value if isinstance(value, float) else str(value).encode(errors="replace").decode()
