"""Opening a workbook of any format, and choosing the sheets that hold the log."""

import io
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from repairkit.data.reading.load.sources import Inputs
from repairkit.data.reading.load.xls_ods import XlsOrOds, ods_extents, xls_extents
from repairkit.data.reading.load.xlsx import Xlsx
from repairkit.data.reading.options import Reading, shown
from repairkit.data.reading.table.cells import Table, is_value
from repairkit.data.reading.table.headers import SAMPLE, Row, filled, score
from repairkit.data.reading.vocabulary import heading
from repairkit.display import listed
from repairkit.errors import DataError
from repairkit.messages import option

ALL = "all"
"""Given as the sheet, reads every sheet as one log."""

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_COLUMN_OPTIONS = (
    "system",
    "time",
    "event",
    "count",
    "start",
    "end",
    "in_service",
    "mode",
    "cost",
    "downtime",
    "restored",
)

Workbook = Xlsx | XlsOrOds


def is_workbook(data: bytes | str) -> bool:
    """Whether a file begins as a workbook does."""
    return isinstance(data, bytes) and data.startswith((_ZIP, _OLE))


@contextmanager
def _parsing() -> Iterator[None]:
    try:
        yield
    except (DataError, MemoryError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:
        # A damaged file can fail anywhere in a parser, and one written in Rust raises no ordinary Exception.
        raise DataError(
            "The file is not an .xlsx, .xls or .ods workbook, or is damaged. Save the log again as .xlsx or as CSV."
        ) from error


def open_workbook(data: bytes, inputs: Inputs) -> Workbook:
    """The workbook in these bytes, if it is within the limits on size."""
    with _parsing():
        if data.startswith(_OLE):
            if "EncryptedPackage".encode("utf-16-le") in data:
                raise DataError("The workbook has a password. Save a copy without one.")
            return XlsOrOds(data, xls_extents(data), inputs)
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            inputs.add_unpacked(len(data), sum(each.file_size for each in archive.infolist()), "the workbook")
            if "content.xml" in archive.namelist():
                return XlsOrOds(data, ods_extents(archive), inputs)
            return Xlsx(data, archive, inputs)


def sheet_rows(book: Workbook, name: str, reading: Reading) -> Iterator[Row]:
    """The rows of a sheet that hold something, without their trailing blanks."""
    with _parsing(), warnings.catch_warnings():
        # openpyxl warns of extensions that it drops, none of which hold data.
        warnings.simplefilter("ignore", UserWarning)
        for number, cells in book.rows(name, reading.skip):
            while cells and cells[-1] == "":
                cells.pop()
            if cells:
                yield number, cells


def find_sheet(book: Workbook, wanted: Any) -> str | None:
    """The sheet with this name, in any letter case."""
    name = str(wanted).strip().casefold()
    return next((sheet for sheet in book.names if sheet.strip().casefold() == name), None)


def require_sheet(book: Workbook, wanted: Any) -> str:
    """The sheet with this name, or else with this number, counted from 1."""
    by_number = {str(number): name for number, name in enumerate(book.names, 1)}
    if (name := find_sheet(book, wanted) or by_number.get(str(wanted).strip())) is None:
        raise DataError(f"There is no sheet {shown(wanted)}. The sheets are {listed(book.names, 12)}.")
    return name


def choose_sheets(book: Workbook, reading: Reading, reserved: Collection[Any] = ()) -> list[str]:
    """The sheets that hold the log. Those named in ``reserved`` hold something else."""
    reading.sheets = list(book.names)
    texts = [each for each in reserved if isinstance(each, str)]
    taken = [find_sheet(book, each) or find_sheet(book, each.rpartition("#")[2]) for each in texts]
    names = [name for name in book.names if name not in taken] or book.names
    if reading.sheet == ALL and not find_sheet(book, ALL):
        return names
    if reading.sheet is not None:
        wanted = reading.sheet if isinstance(reading.sheet, list | tuple) else [reading.sheet]
        return list(dict.fromkeys(require_sheet(book, each) for each in wanted))
    if len(names) == 1:
        return names
    tops = {
        name: [filled(cells) for _, cells in islice(sheet_rows(book, name, reading), SAMPLE)]
        for name in names
    }
    used = [name for name, rows in tops.items() if rows]
    numeric = [name for name in used if any(is_value(cell) for row in tops[name] for cell in row)]
    headed = [name for name in numeric if any(score(row, reading) for row in tops[name])]
    likely = headed or numeric or used or names[:1]
    if len(likely) > 1:
        raise DataError(
            f"The workbook has several sheets that could be the log: {listed(likely, 12)}. Pass "
            + option(sheet=ALL)
            + " to read them as one, or choose one, as in "
            + option(sheet=likely[0])
            + "."
        )
    if others := [name for name in used if name != likely[0]]:
        reading.notes.append(f"The sheet {shown(likely[0])} was read, and not {listed(others)}.")
    return likely


def check_formulas(book: Workbook, name: str, table: Table | None, reading: Reading) -> None:
    """Refuse formulas with no saved value in a column that may be needed, and note them in any other.

    A program that writes a workbook does not work out its formulas, so they would read as blank cells.
    """
    columns = table.columns if table else []
    needed = {table.find(getattr(reading, each, None)) for each in _COLUMN_OPTIONS} if table else set()
    ignored = {table.find(each) for each in reading.ignore} if table else set()
    understood = any(heading(column.name).role in ("time", "gap", "date") for column in columns)
    for position, row in book.unsaved.get(name, {}).items():
        column = columns[position] if position < len(columns) else None
        if column and column in ignored:
            continue
        where = f"Row {row}, column {shown(column.name) if column else position + 1}"
        role = heading(column.name).role if column else None
        if (column and column in needed) or role not in (None, "remark") or not (understood or reading.time):
            raise DataError(
                f"{where} holds a formula with no saved value. Open the workbook in a spreadsheet program "
                "and save it, which works the formulas out."
            )
        reading.notes.append(f"{where} holds a formula with no saved value. Such cells were read as blank.")
