"""Running notebooks so that the same code gives the same bytes."""

import os
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import joblib
import nbclient
import nbformat
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbformat import NotebookNode

from .notebook_setup import KERNEL, ONE_THREAD
from .paths import chapters
from .progress import progress_bar

_LONGEST_SOCKET_FOLDER = 70  # bytes; the whole path of a socket may have about 100


class _ThisInterpreter(KernelSpecManager):
    """Whatever kernel a notebook names, use the Python that has this library."""

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        return KernelSpec(argv=[*command, "--log-level=ERROR"], language="python")


def read(path: Path) -> NotebookNode:
    return nbformat.read(path, as_version=4)


def write(notebook: NotebookNode, path: Path) -> None:
    path.write_text(nbformat.writes(notebook) + "\n", encoding="utf-8", newline="\n")


def execute(notebook: NotebookNode, timeout: int = 600) -> NotebookNode:
    """Run every cell in place, in an empty folder. Errors are stored as outputs, not raised."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, _sockets() as sockets:
        client = nbclient.NotebookClient(
            notebook,
            km=AsyncKernelManager(kernel_spec_manager=_ThisInterpreter(), **sockets),
            timeout=timeout,
            startup_timeout=180,
            allow_errors=True,
            record_timing=False,
            coalesce_streams=True,
        )
        client.execute(cwd=folder, env=os.environ | ONE_THREAD, cleanup_kc=True)
    notebook.metadata = nbformat.from_dict({"kernelspec": KERNEL})
    return notebook


@contextmanager
def _sockets() -> Iterator[dict[str, str]]:
    """Socket files cannot collide, as TCP ports do when kernels start at the same moment."""
    parents = [tempfile.gettempdir(), "/tmp"] if os.name == "posix" else []
    for parent in parents:
        if len(os.fsencode(parent)) <= _LONGEST_SOCKET_FOLDER and os.access(parent, os.W_OK):
            with tempfile.TemporaryDirectory(dir=parent, ignore_cleanup_errors=True) as folder:
                yield {"transport": "ipc", "ip": f"{folder}/kernel"}
            return
    yield {}


def run_chapters(names: list[str]) -> dict[str, NotebookNode]:
    """Run chapters afresh on all cores; all of them if no name is given."""
    paths = chapters()
    for name in names:
        if name not in paths:
            raise ValueError(f"There is no chapter {name!r}. Choose from: {', '.join(paths)}.")
    chosen = {name: read(paths[name]) for name in names or paths}
    with ThreadPoolExecutor(joblib.cpu_count()) as pool:
        jobs = [pool.submit(execute, notebook) for notebook in chosen.values()]
        try:
            for job in progress_bar(as_completed(jobs), total=len(jobs), unit="chapter"):
                job.result()
        finally:
            pool.shutdown(cancel_futures=True)  # if one raised, drop those not yet begun
    return chosen


def outputs(notebook: NotebookNode) -> Iterator[dict[str, Any]]:
    for cell in notebook.cells:
        yield from cell.get("outputs", [])


def errors(notebook: NotebookNode) -> list[str]:
    """The exceptions that the cells raised, one line each."""
    return [
        f"{output['ename']}: {output['evalue']}"
        for output in outputs(notebook)
        if output["output_type"] == "error"
    ]
