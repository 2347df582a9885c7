"""Each student's place in a folder."""

import re
from pathlib import Path

from ..files.cells import fold

_UNSAFE = re.compile(
    r'[/\\:*?"<>|=;\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]'
    r"|^[.+\-@~]|\.$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)"
)
_LONGEST_NAME = 200  # bytes


def is_safe(name: str) -> bool:
    """Safe as a folder's name on every system, and as a cell in every spreadsheet."""
    return bool(name) and not _UNSAFE.search(fold(name)) and len(name.encode()) <= _LONGEST_NAME


def notebook_path(folder: Path, student: str, set_name: str) -> Path:
    path = folder / student / f"{set_name}.ipynb"
    if not path.resolve().is_relative_to(folder.resolve()):
        raise ValueError(f"{path} is a link that leads out of {folder}. Replace it by a copy.")
    return path
