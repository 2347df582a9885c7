"""Stopping a process together with everything that it started."""

import contextlib
import os
import signal

import psutil


def kill_family(pid: int) -> None:
    """`pid` is a child of this process, and on POSIX the leader of a process group."""
    family = []
    with contextlib.suppress(psutil.Error):
        family.append(psutil.Process(pid))
        family[0].suspend()  # or it could start more while they are being listed
        family += family[0].children(recursive=True)
    for process in family:
        if os.name == "posix":  # a group also holds those whose parent has already gone
            with contextlib.suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)
        with contextlib.suppress(psutil.Error):
            process.kill()
    if os.name == "posix" and not family:
        with contextlib.suppress(OSError):
            os.killpg(pid, signal.SIGKILL)
