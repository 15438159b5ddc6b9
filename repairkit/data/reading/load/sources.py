"""Getting the bytes of a log, within the size limits."""

import os
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from repairkit.errors import DataError

MOST_ROWS = 5_000_000
MOST_CELLS = 50_000_000
MOST_BYTES = 500_000_000

_OTHER_FORMATS = {
    b"%PDF-": "a PDF",
    b"\x1f\x8b": "compressed with gzip",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"SQLite format": "a database",
}


class Content(NamedTuple):
    """A file's bytes or text, and its real path if it has one."""

    data: bytes | str
    path: str


def too_large(what: str, limit: int, noun: str) -> DataError:
    """The refusal for a log past one of the limits."""
    return DataError(
        f"{what} has more than {limit:,} {noun}, which is the limit. Keep only the systems and "
        "columns you need."
    )


def check_size(rows: int, width: int = 1) -> None:
    """Refuse a table past the limits."""
    Inputs().check(rows, width)


@dataclass(slots=True)
class Inputs:
    """What one reading has taken in so far. The limits hold for all of it together."""

    paths: list[str] = field(default_factory=list)
    workbooks: list[Any] = field(default_factory=list)
    """The log's workbooks, in which a register or a PM log may be a sheet."""
    rows: int = 0
    cells: int = 0
    size: int = 0

    def check(self, rows: int, width: int = 1) -> None:
        """Refuse a further table of this size if it would pass the limits."""
        what = "With all its files and sheets, the log" if self.rows else "The log"
        if self.rows + rows > MOST_ROWS:
            raise too_large(what, MOST_ROWS, "rows")
        if self.cells + rows * width > MOST_CELLS:
            raise too_large(what, MOST_CELLS, "cells")

    def add(self, rows: int, width: int) -> None:
        """Check a table, and count it."""
        self.check(rows, width)
        self.rows += rows
        self.cells += rows * width

    def check_bytes(self, size: int, what: str = "The file") -> None:
        """Refuse this many more bytes if they would pass the limit."""
        if self.size + size > MOST_BYTES:
            raise too_large(what if size > MOST_BYTES else "With all its files, the log", MOST_BYTES, "bytes")

    def add_unpacked(self, packed: int, unpacked: int, what: str) -> None:
        """Count a compressed file at its full size, in place of the size at which it was counted."""
        self.size -= packed
        self.check_bytes(unpacked, f"Once unpacked, {what}")
        self.size += max(packed, unpacked)


def content(source: Any, inputs: Inputs | None = None) -> Content:
    """What a path, an open file or a run of bytes holds."""
    inputs = inputs or Inputs()
    if isinstance(source, bytes | bytearray | memoryview):
        data, path = bytes(source), ""
    elif isinstance(source, str | os.PathLike):
        data, path = _from_path(os.fspath(source), inputs)
    elif hasattr(source, "read"):
        data, path = _from_file(source, inputs)
    else:
        raise DataError(
            f"A log cannot be read from {type(source).__name__}. Pass a path, an open file, a DataFrame or "
            "a list of failure ages."
        )
    inputs.check_bytes(len(data))
    inputs.size += len(data)
    if path and path not in inputs.paths:
        inputs.paths.append(path)
    if isinstance(data, bytes):
        for mark, kind in _OTHER_FORMATS.items():
            if data.startswith(mark):
                raise DataError(f"The file is {kind}. Save the log as CSV or as an .xlsx workbook.")
    return Content(data, path)


def _from_path(name: str, inputs: Inputs) -> tuple[Any, str]:
    if "\n" in name or "\0" in name:
        raise DataError("This is text rather than the name of a file. Pass io.StringIO(text) to read it.")
    path = os.path.expanduser(name)
    if os.path.isdir(path):
        raise DataError(f"{name!r} is a folder. Give the name of a file in it.")
    try:
        inputs.check_bytes(os.path.getsize(path))
        with open(path, "rb") as file:
            return _from_file(file, inputs)
    except FileNotFoundError:
        remedy = "Download it first." if "://" in name else "Check the name and the folder."
        raise DataError(f"There is no file {name!r}. {remedy}") from None
    except OSError as error:
        raise DataError(
            f"{name!r} cannot be opened: {error.strerror}. Check the name and its permissions."
        ) from None


def _from_file(file: Any, inputs: Inputs) -> tuple[Any, str]:
    parts, size = [], 0
    try:
        while inputs.size + size <= MOST_BYTES and (part := file.read(1 << 24)):
            parts.append(part)
            size += len(part)
    except UnicodeError:
        raise DataError(
            "The file was opened in the wrong encoding. Pass its path, or open it with 'rb'."
        ) from None
    except (OSError, ValueError) as error:
        raise DataError(f"The file cannot be read: {error}. Pass its path, or open it for reading.") from None
    name = getattr(file, "name", None)
    # Standard input may be a redirected file, which output must not replace either.
    name = "/dev/stdin" if name == "<stdin>" else name
    path = os.path.realpath(name) if isinstance(name, str) and os.path.isfile(name) else ""
    return (parts[0][:0].join(parts) if parts else b""), path
