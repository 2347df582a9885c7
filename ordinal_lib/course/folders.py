"""The roster, and each student's place in a folder."""

import re
from pathlib import Path

from ..files.cells import fold
from ..files.reading import match_columns, open_table

# Safe as a folder's name on every system, and as a cell in every spreadsheet.
_UNSAFE = re.compile(
    r'[/\\:*?"<>|=;\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]'
    r"|^[.+\-@~]|\.$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)"
)
_LONGEST_NAME = 200  # bytes


def read_roster(path: Path) -> list[str]:
    """The names in the column ``student``, as text, so that 007 stays 007."""
    table = open_table(path, ["student"]).table
    (column,) = match_columns(table, ["student"])
    rows: dict[str, int] = {}
    for row, name in table[column].map(str).items():
        if not name or _UNSAFE.search(fold(name)) or len(name.encode()) > _LONGEST_NAME:
            raise ValueError(
                f"Row {row} of the roster has the student {name!r}, which is not safe as a folder "
                "and as a spreadsheet cell. Use a short name, number or email address that starts "
                "with a letter or a digit."
            )
        if rows.setdefault(fold(name), row) != row:
            raise ValueError(
                f"Rows {rows[fold(name)]} and {row} of the roster both have {name!r}. Give each "
                "student a name of their own."
            )
    return table[column].map(str).tolist()


def notebook_path(folder: Path, student: str, set_name: str) -> Path:
    path = folder / student / f"{set_name}.ipynb"
    if not path.resolve().is_relative_to(folder.resolve()):
        raise ValueError(f"{path} is a link that leads out of {folder}. Replace it by a copy.")
    return path
