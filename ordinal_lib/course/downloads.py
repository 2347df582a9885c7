"""The files in a download, zipped or not. Nothing is ever unpacked onto the disk."""

import contextlib
import os
import re
import stat
import time
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath

_LARGEST_FILE, _MOST_BYTES, _MOST_FILES = 100_000_000, 4_000_000_000, 100_000
_BEST_COMPRESSION = 100  # notebooks shrink about tenfold


@dataclass(frozen=True)
class File:
    path: PurePosixPath
    size: int
    modified: float
    _reader: Callable[[], bytes]

    def read(self) -> bytes:
        if self.size > _LARGEST_FILE:
            raise ValueError("The notebook is larger than 100 MB.")
        try:
            return self._reader()
        except OSError as error:
            raise ValueError(f"The notebook cannot be opened: {error.strerror}.") from None
        except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError):
            raise ValueError("The notebook is damaged or encrypted inside the zip.") from None


@contextlib.contextmanager
def open_download(path: Path) -> Iterator[list[File]]:
    if path.is_dir():
        yield list(_in_folder(path))
        return
    if not path.exists():
        raise ValueError(f"There is no folder or zip {path}. Give the one that was handed in.")
    try:
        archive = zipfile.ZipFile(path)
    except (zipfile.BadZipFile, NotImplementedError, UnicodeError):
        raise ValueError(f"{path} is neither a folder nor a whole zip file.") from None
    with archive:
        _check_archive(archive, path)
        files = [_member(archive, info) for info in archive.infolist() if not info.is_dir()]
        yield [file for file in files if not any(map(_is_clutter, file.path.parts))]


def _is_clutter(name: str) -> bool:
    """Such as .ipynb_checkpoints, and what macOS adds to a zip."""
    return name.startswith(".") or name in ("__MACOSX", "__pycache__", "Thumbs.db")


def _in_folder(root: Path) -> Iterator[File]:
    for parent, folders, names in os.walk(root):
        folders[:] = sorted(name for name in folders if not _is_clutter(name))
        paths = [Path(parent, name) for name in sorted(names) if not _is_clutter(name)]
        for link in (Path(parent, name) for name in folders if Path(parent, name).is_symlink()):
            paths += sorted(link.glob("*.ipynb"))
        for path in filter(Path.is_file, paths):
            place, facts = PurePosixPath(path.relative_to(root).as_posix()), path.stat()
            yield File(place, facts.st_size, facts.st_mtime, partial(_read_inside, path, root))


def _read_inside(path: Path, root: Path) -> bytes:
    if not path.resolve().is_relative_to(root.resolve()):
        raise ValueError("The notebook is a link that leads out of the folder. Put a copy there.")
    return path.read_bytes()


def _check_archive(archive: zipfile.ZipFile, path: Path) -> None:
    members = archive.infolist()
    for info in members:
        leaves = re.search(r"^([/\\]|[A-Za-z]:[/\\])|(^|[/\\])\.\.([/\\]|$)", info.filename)
        if leaves or stat.S_ISLNK(info.external_attr >> 16):
            raise ValueError(
                f"{path} is refused: {info.filename!r} is a link or a path that leads outside the "
                "zip. No learning system writes that. Download the submissions again."
            )
    size = sum(info.file_size for info in members)
    plausible = min(max(_LARGEST_FILE, _BEST_COMPRESSION * path.stat().st_size), _MOST_BYTES)
    if size > plausible or len(members) > _MOST_FILES:
        raise ValueError(
            f"{path} is refused as too large: it would unpack to {size / 1e6:,.0f} MB in "
            f"{len(members):,} files. If you trust it, unpack it yourself and give the folder."
        )


def _member(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> File:
    name = info.filename.replace("\\", "/")
    if not info.flag_bits & 0x800:  # many programs write UTF-8 names without saying so
        with contextlib.suppress(UnicodeError):
            name = name.encode("cp437").decode()

    def read() -> bytes:
        with archive.open(info) as member:
            return member.read(info.file_size)  # whatever the contents would expand to

    return File(PurePosixPath(name), info.file_size, time.mktime((*info.date_time, 0, 0, -1)), read)
