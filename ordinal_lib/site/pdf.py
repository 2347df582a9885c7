"""Writing the book as a PDF, through XeLaTeX."""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from nbformat import NotebookNode

from .sphinx_build import run_sphinx

PDF_NAME = "ordinal-data-in-python.pdf"
_DEBIAN_PACKAGES = (
    "latexmk texlive-xetex texlive-latex-extra texlive-fonts-recommended lmodern fonts-texgyre "
    "fonts-dejavu-core"
)
_WIDEST_OVERHANG = 12  # points; less than this stays well inside the paper's margin


def require_tex() -> None:
    if missing := [name for name in ("xelatex", "latexmk") if not shutil.which(name)]:
        raise ValueError(
            f"The PDF needs TeX, and {' and '.join(missing)} cannot be found. On Debian or Ubuntu "
            f"run: sudo apt-get install {_DEBIAN_PACKAGES}. Elsewhere install TeX Live or MacTeX."
        )


def write_pdf(chapters: dict[str, NotebookNode], out: Path) -> list[str]:
    """Build the book with these chapters in it, and return Sphinx's or TeX's complaints."""
    with tempfile.TemporaryDirectory() as folder:
        if complaints := run_sphinx(chapters, Path(folder), "latex"):
            return complaints
        sources = Path(folder) / "_build" / "latex"
        # The class loads a font that we never use, from a TeX package of over a gigabyte.
        (sources / "bbm.sty").touch()
        command = ["latexmk", "-norc", "-xelatex", "-interaction=nonstopmode", "book.tex"]
        tex = subprocess.run(command, cwd=sources, capture_output=True, check=False)
        log = (sources / "book.log").read_text(encoding="utf-8", errors="replace")
        if tex.returncode:
            errors = re.findall(r"^! .*(?:\n.*){2}", log, re.M)[:5]
            return [*errors, f"TeX failed. It needs what these packages hold: {_DEBIAN_PACKAGES}."]
        shutil.copyfile(sources / "book.pdf", out / PDF_NAME)
    return faults_in_print(log)


def faults_in_print(log: str) -> list[str]:
    """What TeX's log says that a reader would see: lines past the margin, and missing letters."""
    overhangs = re.finditer(r"^Overfull \\hbox \(([\d.]+)pt too wide\).*\n.*", log, re.M)
    missing = re.findall(r"^Missing character: .*", log, re.M)
    return [m[0] for m in overhangs if float(m[1]) > _WIDEST_OVERHANG] + sorted(set(missing))
