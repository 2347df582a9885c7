"""Writing the HTML book from executed chapters."""

import shutil
import tempfile
from pathlib import Path

from nbformat import NotebookNode

from .sphinx_build import run_sphinx


def write_html(chapters: dict[str, NotebookNode], out: Path) -> list[str]:
    """Build the book with these chapters in it, and return Sphinx's complaints."""
    with tempfile.TemporaryDirectory() as folder:
        complaints = run_sphinx(chapters, Path(folder), "html")
        if not complaints:
            shutil.copytree(Path(folder) / "_build" / "html", out, dirs_exist_ok=True)
    return complaints
