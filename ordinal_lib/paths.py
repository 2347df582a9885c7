"""Where the book and its data are: in the installed package, or in a checkout."""

import os
import re
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent

# A stored notebook holds a slider's still alone, and never what was computed from a download.
AS_STORED = {"ORDINAL_SLIDERS": "still", "ORDINAL_DOWNLOADS": str(_PACKAGE / "no downloads")}


def project_folder() -> Path:
    """The folder that holds book/, data/ and the book's two YAML files."""
    bundle = _PACKAGE / "_bundle"
    return bundle if bundle.is_dir() else _PACKAGE.parent


def book_folder() -> Path:
    return project_folder() / "book"


def data_folder() -> Path:
    """The data, or the copy that the variable ORDINAL_DATA names."""
    return Path(os.environ.get("ORDINAL_DATA") or project_folder() / "data")


def chapters() -> dict[str, Path]:
    """Every notebook, chapter or worked examples, by its stem, in the order of the contents."""
    listed = _notebooks_listed(_contents())
    # A draft that is not in the contents yet comes last, so that it can be run.
    found = [*book_folder().glob("*.ipynb"), *book_folder().glob("examples/*.ipynb")]
    return {path.stem: path for path in [*listed, *sorted(found)]}


def parts() -> dict[str, list[str]]:
    """The stems of the notebooks in each part of the book that has any."""
    blocks = re.findall(r"caption: (.*)((?:\n    .*)*)", _contents())
    stems = {caption: [path.stem for path in _notebooks_listed(text)] for caption, text in blocks}
    return {caption: names for caption, names in stems.items() if names}


def _contents() -> str:
    return (project_folder() / "_toc.yml").read_text(encoding="utf-8")


def _notebooks_listed(contents: str) -> list[Path]:
    names = re.findall(r"file: book/([\w/]+)", contents)
    return [path for name in names if (path := book_folder() / f"{name}.ipynb").is_file()]


def is_example(notebook: Path) -> bool:
    """Whether a notebook holds worked examples, and is not a teaching chapter."""
    return notebook.parent.name == "examples"


def place_in_book(name: str) -> str:
    """A notebook's path within book/, as links give it."""
    return chapters()[name].relative_to(book_folder()).as_posix()
