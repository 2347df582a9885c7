"""Where the book and its data are: in the installed package, or in a checkout."""

import os
import re
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent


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
    """Each chapter's notebook by its name, in the order of the table of contents."""
    contents = (project_folder() / "_toc.yml").read_text(encoding="utf-8")
    names = re.findall(r"file: book/(\w+)", contents)
    notebooks = {name: book_folder() / f"{name}.ipynb" for name in names}
    return {name: path for name, path in notebooks.items() if path.is_file()}
