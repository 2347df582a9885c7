"""Running Sphinx on a copy of the book that holds freshly executed notebooks."""

import shutil
import subprocess
import sys
from copy import deepcopy
from pathlib import Path

import jupyter_book  # noqa: F401  (its absence should be reported before any chapter runs)
from nbformat import NotebookNode

from .. import notebooks
from ..course.exercises import TASK
from ..paths import book_folder, place_in_book, project_folder

_JUPYTER_BOOK = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]


def run_sphinx(chapters: dict[str, NotebookNode], folder: Path, builder: str) -> list[str]:
    """Build into `folder`/_build, and return Sphinx's complaints."""
    shutil.copytree(
        book_folder(),
        folder / "book",
        ignore=shutil.ignore_patterns(".*"),
        copy_function=shutil.copyfile,  # the installed files may be read-only
    )
    for name in ("_config.yml", "_toc.yml"):
        shutil.copyfile(project_folder() / name, folder / name)
    for name, notebook in chapters.items():
        notebooks.write(_for_the_page(notebook, builder), folder / "book" / place_in_book(name))
    strict = ["--warningiserror", "--nitpick", "--keep-going", "-q"]
    sphinx = subprocess.run(
        [*_JUPYTER_BOOK, "build", str(folder), "--builder", builder, *strict],
        capture_output=True,
        text=True,
        errors="replace",
    )
    return [sphinx.stderr.replace(str(folder), "") or sphinx.stdout] if sphinx.returncode else []


def _for_the_page(notebook: NotebookNode, builder: str) -> NotebookNode:
    """Put each hint in a folded box inside its exercise. In print a slider is its still picture."""
    notebook = deepcopy(notebook)
    for output in notebooks.outputs(notebook):
        if builder == "latex" and "image/png" in output.get("data", {}):
            output["data"].pop("text/html", None)
    for cell in notebook.cells:
        if "hint" in cell.metadata and TASK.fullmatch(cell.source.strip()):
            hint = f":::{{admonition}} Hint\n:class: dropdown hint\n\n{cell.metadata.hint}\n:::"
            cell.source = f":::::{cell.source.strip().strip(':')}\n{hint}\n:::::"
    return notebook
