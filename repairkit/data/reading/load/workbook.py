"""From an .xlsx workbook to rows of cells."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from repairkit.data.reading.load import sources
from repairkit.data.reading.options import Reading, hint, shown
from repairkit.data.reading.table.cells import is_value
from repairkit.data.reading.table.headers import SAMPLE, Row, filled, score
from repairkit.display import listed
from repairkit.errors import DataError

_ROW_TAG = re.compile(rb"<(?:\w+:)?row[ >/]")


def workbook_rows(data: bytes, reading: Reading) -> Iterator[Row]:
    """The rows of the sheet that holds the log. Formulas give the values last saved with them."""
    import openpyxl

    try:
        _check_unpacked_size(data)
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it drops, none of which hold data.
            warnings.simplefilter("ignore", UserWarning)
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            yield from _rows(_choose(book, reading), reading)
    except (DataError, MemoryError):
        raise
    except Exception as error:
        # A damaged archive can fail anywhere in zipfile, the XML parser or openpyxl.
        raise DataError(
            "The file is not an .xlsx workbook, or is damaged. Save the log again as .xlsx or as CSV."
        ) from error


def _check_unpacked_size(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > sources.MOST_BYTES:
            raise sources.too_large("Once unpacked, the workbook", sources.MOST_BYTES, "bytes")
        for member in archive.infolist():
            if member.file_size > len("<row/>") * sources.MOST_ROWS:
                with archive.open(member) as part:
                    rows = 0
                    while block := part.read(1 << 22):
                        rows += len(_ROW_TAG.findall(block))
                        sources.check_size(rows - 1)


def _choose(book: Any, reading: Reading) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    reading.sheets = list(sheets)
    if reading.sheet is not None:
        wanted = str(reading.sheet).strip().casefold()
        by_name = [name for name in sheets if name.strip().casefold() == wanted]
        by_number = [name for number, name in enumerate(sheets, 1) if str(number) == wanted]
        if not by_name + by_number:
            raise DataError(
                f"There is no sheet {shown(reading.sheet)}. The sheets are {listed(list(sheets), 12)}."
            )
        return sheets[(by_name + by_number)[0]]
    if len(sheets) == 1:
        return book.worksheets[0]
    tops = {
        name: [filled(cells) for _, cells in islice(_rows(sheet, reading), SAMPLE)]
        for name, sheet in sheets.items()
    }
    used = [name for name, rows in tops.items() if rows]
    numeric = [name for name in used if any(is_value(cell) for row in tops[name] for cell in row)]
    headed = [name for name in numeric if any(score(row, reading) for row in tops[name])]
    likely = headed or numeric or used or list(sheets)[:1]
    if len(likely) > 1:
        raise DataError(
            f"The workbook has several sheets that could be the log: {listed(likely, 12)}. "
            f"Choose one, as in {hint(sheet=likely[0])}."
        )
    if others := [name for name in used if name != likely[0]]:
        reading.notes.append(f"The sheet {shown(likely[0])} was read, and not {listed(others)}.")
    return sheets[likely[0]]


def _rows(sheet: Any, reading: Reading) -> Iterator[Row]:
    # Some programs record the wrong size for a sheet, which would cut it short.
    sheet.reset_dimensions()
    seen = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        seen += len(row)
        if number - 1 > sources.MOST_ROWS or seen > sources.MOST_CELLS:
            sources.check_size(number - 1, seen)
        if row and number not in reading.skip:
            cells = ["" if cell.value is None else _value(cell) for cell in row]
            while cells and cells[-1] == "":
                cells.pop()
            if cells:
                yield number, cells


def _value(cell: Any) -> Any:
    value = cell.value
    if isinstance(value, bool):
        return str(value)
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format):
        return str(value).zfill(len(cell.number_format))
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat().removesuffix("T00:00:00")
    return value
