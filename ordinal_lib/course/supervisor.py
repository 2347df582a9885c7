"""Runs each notebook of a list in a fresh process, several at once, and saves what they report.

Starting Python and importing the library costs far more than a problem set does. So this process
imports them once, and where it is safe each student's process is a fork of it. It is apart from
the command's own process, which holds the secret and the right answers.
"""

import json
import multiprocessing
import os
import shutil
import sys
import time
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any

import psutil

from .processes import kill_family
from .student_process import prepared_shell, run_cells

_STARTUP_SECONDS = 180
_MOST_NOTES = 3


class _Run:
    def __init__(self, job: dict[str, Any], folder: Path, settings: dict[str, Any]) -> None:
        context: Any = multiprocessing.get_context(settings["start"])
        self.pipe, their_end = context.Pipe(duplex=False)
        arguments = job["code"], settings["names"], folder, settings["protected"], their_end
        self.process = context.Process(target=run_cells, args=arguments)
        self.process.start()
        their_end.close()
        self.key, self.folder, self.timeout = job["key"], folder, settings["timeout"]
        self.cell, self.deadline = 0, time.monotonic() + _STARTUP_SECONDS
        self.values: dict[str, Any] = {}
        self.notes: dict[str, None] = {}
        self.stopped = ""

    def is_over(self) -> bool:
        """Take in what the process has reported, and see whether it has to be stopped."""
        try:
            was_alive = self.process.is_alive()
            while self.pipe.poll() and time.monotonic() < self.deadline + 1:
                message = json.loads(self.pipe.recv_bytes(1_000_000))
                if "cell" in message:
                    self.cell, self.deadline = message["cell"], time.monotonic() + self.timeout
                if "note" in message:
                    self.notes[f"Code cell {self.cell} {message['note']}."] = None
                self.values |= message.get("values", {})
                if "done" in message:
                    return True
            memory = psutil.Process(self.process.pid).memory_info().rss if was_alive else 0
        except (EOFError, OSError, ValueError, TypeError, psutil.Error):
            was_alive = False
        if not was_alive:
            self.stopped = "crashed the kernel"
        elif time.monotonic() > self.deadline:
            self.stopped = f"timed out after {self.timeout} seconds"
        elif memory > psutil.virtual_memory().total / 2:
            self.stopped = "took half of the computer's memory"
        return bool(self.stopped)

    def end(self) -> None:
        kill_family(self.process.pid)
        self.process.join()
        self.pipe.close()
        shutil.rmtree(self.folder, ignore_errors=True)

    def result(self) -> dict[str, Any]:
        problems = list(self.notes)[:_MOST_NOTES]
        if more := len(self.notes) - len(problems):
            problems.append(f"So did {more} more.")
        if self.stopped:
            problems.append(f"Code cell {self.cell} {self.stopped}, and later cells were not run.")
        return {"key": self.key, "values": self.values, "problems": problems}


def _supervise(root: Path, results: Path) -> None:
    settings, parent = json.load(sys.stdin), os.getppid()
    waiting, running = list(enumerate(settings["jobs"]))[::-1], list[_Run]()
    prepared_shell()
    try:
        while (waiting or running) and os.getppid() == parent:
            while waiting and len(running) < settings["workers"]:
                number, job = waiting.pop()
                running.append(_Run(job, root / str(number), settings))
            wait([run.pipe for run in running], timeout=0.1)
            for run in [run for run in running if run.is_over()]:
                running.remove(run)
                run.end()
                if run.stopped and not run.cell:
                    raise OSError("A process for a notebook could not be started.")
                with results.open("a", encoding="utf-8") as file:
                    print(json.dumps(run.result()), file=file)
    finally:
        for run in running:
            run.end()
        if os.getppid() != parent:  # it was killed, and cannot tidy up
            shutil.rmtree(root, ignore_errors=True)


if __name__ == "__main__":
    _supervise(Path(sys.argv[1]), Path(sys.argv[2]))
