"""Writing the HTML book from executed chapters."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import jupyter_book  # noqa: F401  (its absence should be reported before any chapter runs)
from nbformat import NotebookNode

from .. import notebooks
from ..paths import book_folder, project_folder

_JUPYTER_BOOK = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]


def write_html(chapters: dict[str, NotebookNode], out: Path) -> list[str]:
    """Build a copy of the book with these chapters in it, and return Sphinx's complaints."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        shutil.copytree(
            book_folder(),
            copy / "book",
            ignore=shutil.ignore_patterns(".*"),
            copy_function=shutil.copyfile,  # the installed files may be read-only
        )
        for name in ("_config.yml", "_toc.yml"):
            shutil.copyfile(project_folder() / name, copy / name)
        for name, notebook in chapters.items():
            notebooks.write(notebook, copy / "book" / f"{name}.ipynb")
        sphinx = subprocess.run(
            [
                *_JUPYTER_BOOK,
                "build",
                folder,
                "--warningiserror",
                "--nitpick",
                "--keep-going",
                "-q",
            ],
            capture_output=True,
            text=True,
            errors="replace",
        )
        if sphinx.returncode:
            return [sphinx.stderr.replace(folder, "") or sphinx.stdout]
        shutil.copytree(copy / "_build" / "html", out, dirs_exist_ok=True)
    return []
