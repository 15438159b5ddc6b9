"""The files in a zip or a folder. Nothing is unpacked to disk, so no name in a zip is ever used as a path."""

import io
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO

from repairkit.errors import DataError

LARGEST_FILE = 50_000_000
MOST_BYTES = 2_000_000_000
MOST_FILES = 20_000

# Python expands the other methods without regard to the number of bytes asked for.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_DAMAGED = (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError)


@dataclass(frozen=True)
class File:
    """One file handed in. ``parts`` is its path, or that of the student's own zip and then ``inside`` it."""

    parts: tuple[str, ...]
    content: bytes = b""
    fault: str = ""
    inside: str = ""

    @property
    def name(self) -> str:
        """The path, for a message."""
        return "/".join(filter(None, (*self.parts, self.inside)))


def _is_litter(parts: tuple[str, ...]) -> bool:
    litter = ("__MACOSX", "__pycache__", "Thumbs.db", "desktop.ini", "timestamp.txt")
    return any(part in litter or (part.startswith(".") and part != "..") for part in parts)


def _open(path: Path) -> IO[bytes]:
    return path.open("rb")


class _Reader:
    """Reads files, and keeps count against the limits."""

    def __init__(self, source: Path) -> None:
        self.source, self.size, self.count = source, 0, 0

    def file(self, parts: tuple[str, ...], opener: Callable[[], IO[bytes]]) -> File:
        try:
            with opener() as stream:
                content = stream.read(LARGEST_FILE + 1)
        except _DAMAGED:
            return File(parts, fault="is damaged or needs a password")
        self.size += len(content)
        if self.size > MOST_BYTES:
            raise self.too_much(f"{MOST_BYTES // 10**6:,} MB")
        if len(content) > LARGEST_FILE:
            return File(parts, fault=f"is larger than {LARGEST_FILE // 10**6} MB")
        return File(parts, content)

    def too_much(self, limit: str) -> DataError:
        return DataError(f"{str(self.source)!r} holds more than {limit}. Mark the class in parts.")

    def tally(self) -> None:
        self.count += 1
        if self.count > MOST_FILES:
            raise self.too_much(f"{MOST_FILES:,} files")

    def archive(self, archive: zipfile.ZipFile) -> Iterator[File]:
        for entry in archive.infolist():
            self.tally()
            parts = tuple(part for part in re.split(r"[/\\]", entry.filename) if part not in ("", "."))
            if entry.is_dir() or not parts or _is_litter(parts):
                continue
            if ".." in parts or re.match(r"[/\\]|\w:", entry.filename):
                yield File((entry.filename,), fault="has a path that leads out of the zip")
            elif entry.compress_type not in _METHODS:
                yield File(parts, fault="is compressed by an unusual method")
            else:
                yield self.file(parts, partial(archive.open, entry))

    def folder(self) -> Iterator[File]:
        for folder, below, names in os.walk(self.source):
            below[:] = sorted(name for name in below if not _is_litter((name,)))
            for path in (Path(folder, name) for name in sorted(names) if not _is_litter((name,))):
                self.tally()
                parts = path.relative_to(self.source).parts
                if path.is_symlink() or not path.is_file():
                    yield File(parts, fault="is a link, and not an ordinary file")
                else:
                    yield self.file(parts, partial(_open, path))

    def opened(self, file: File) -> list[File]:
        """The file, or the notebooks in it if a student zipped their work. Deeper zips stay shut."""
        if not file.parts[-1].lower().endswith(".zip") or file.fault:
            return [file]
        found, size = [], 0
        try:
            with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
                # Its own allowance, so that one student's zip cannot use up that of the class.
                for each in _Reader(self.source).archive(archive):
                    size += LARGEST_FILE + 1 if each.fault.startswith("is larger") else len(each.content)
                    if size > LARGEST_FILE:
                        return [File(file.parts, fault=f"expands to more than {LARGEST_FILE // 10**6} MB")]
                    if each.name.lower().endswith(".ipynb"):
                        found.append(File(file.parts, each.content, each.fault, each.name))
        except _DAMAGED:
            return [File(file.parts, fault="is damaged")]
        self.size += size
        if self.size > MOST_BYTES:
            raise self.too_much(f"{MOST_BYTES // 10**6:,} MB")
        return found or [File(file.parts, fault="holds no notebook")]


def files_in(source: Path) -> list[File]:
    """Every file in a folder or a zip, or the one notebook that ``source`` is."""
    reader = _Reader(source)
    if source.is_dir():
        files = list(reader.folder())
    elif not source.is_file():
        raise DataError(
            f"There is no {str(source)!r}. Give the course website's zip, or a folder of notebooks."
        )
    elif source.suffix.lower() == ".ipynb":
        files = [reader.file((source.name,), partial(_open, source))]
    else:
        try:
            archive = zipfile.ZipFile(source)
        except _DAMAGED:
            raise DataError(f"{str(source)!r} is not a zip, or is cut short. Download it again.") from None
        with archive:
            files = list(reader.archive(archive))
    return [each for file in files for each in reader.opened(file)]
