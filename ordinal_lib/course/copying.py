"""Putting a copy of the book in a student's folder, where nothing is ever replaced."""

import json
from pathlib import Path

from .student_copy import STAMP_KEY, student_copies
from .writing import write_new


def copy_book(folder: Path, newer: bool = False) -> str:
    """Write what is missing, and say what was done. With `newer`, also the newer editions."""
    copies = {folder / place: text for place, text in student_copies().items()}
    beside = {
        path: path.with_stem(f"{path.stem}-{_edition(text.encode())}")
        for path, text in copies.items()
        if path.is_file() and _edition(path.read_bytes()) != _edition(text.encode())
    }
    outdated = {path: new for path, new in beside.items() if not new.exists()}
    missing = {path: text for path, text in copies.items() if not path.exists()}
    wanted = missing | ({new: copies[path] for path, new in outdated.items()} if newer else {})
    lines = [write_new(wanted, folder)] if wanted else []
    if kept := len(copies) - len(missing):
        lines.append(f"Already in {folder}, and left as they were: {kept} notebooks.")
    if outdated and newer:
        lines.append(f"Newer versions, beside yours: {_listed(list(outdated.values()), folder)}.")
    elif outdated:
        lines.append(f"These have a newer version: {_listed(list(outdated), folder)}.")
        lines.append(f'To get each beside your own, run: ordinal copy "{folder}" --newer')
    return "\n".join(lines)


def _edition(content: bytes) -> str | None:
    """None for a copy from the first release, which had no stamp, or for a damaged file."""
    try:
        return json.loads(content)["metadata"][STAMP_KEY]["edition"]
    except (ValueError, KeyError, TypeError):
        return None


def _listed(paths: list[Path], folder: Path) -> str:
    return ", ".join(path.relative_to(folder).as_posix() for path in paths)
