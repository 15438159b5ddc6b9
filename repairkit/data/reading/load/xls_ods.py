"""The sheets of an .xls or .ods workbook, read with python-calamine.

It holds every sheet as a full rectangle from the moment the file is opened, so the sheets are measured first.
"""

import io
import re
import struct
import zipfile
from collections.abc import Collection, Iterator
from typing import Any
from xml.parsers import expat

from repairkit.data.reading.load.sources import Inputs
from repairkit.data.reading.load.xlsx import plain_value
from repairkit.data.reading.table.headers import Row
from repairkit.errors import DataError

# The Dimensions record of [MS-XLS] 2.4.90: the first and last row, then the first and last column.
_DIMENSIONS = re.compile(rb"\x00\x02\x0e\x00(..\x00\x00..[\x00\x01]\x00.\x00.[\x00\x01])\x00\x00", re.DOTALL)
# A float holds every whole number up to this one.
_EXACT = 2**53

Extent = tuple[int, int]


class XlsOrOds:
    """A workbook with sheets of these extents, in rows and columns."""

    def __init__(self, data: bytes, extents: list[Extent], inputs: Inputs) -> None:
        rows = sum(height for height, _ in extents)
        inputs.check(rows - len(extents), sum(height * width for height, width in extents) // max(rows, 1))
        try:
            from python_calamine import CalamineWorkbook
        except ImportError:
            raise DataError(
                "Reading .xls and .ods needs a package that is not installed here. Run "
                "'pip install python-calamine', or save the log as .xlsx or CSV."
            ) from None
        self._inputs = inputs
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.names = list(self._book.sheet_names)
        self.unsaved: dict[str, dict[int, int]] = {}

    def rows(self, name: str, skip: Collection[int]) -> Iterator[Row]:
        """A sheet's rows."""
        sheet = self._book.get_sheet_by_name(name)
        if sheet.end is None:
            return
        self._inputs.check(sheet.end[0], sheet.end[1] + 1)
        for number, row in enumerate(sheet.to_python(skip_empty_area=False), 1):
            if number not in skip:
                yield number, [_value(cell) for cell in row]


def _value(cell: Any) -> Any:
    # These formats store every number as a float, which would turn the id 7 into 7.0.
    whole = type(cell) is float and cell.is_integer() and abs(cell) < _EXACT
    return int(cell) if whole else plain_value(cell)


def xls_extents(data: bytes) -> list[Extent]:
    """The size that each sheet of an .xls workbook declares."""
    records = (struct.unpack("<IIHH", match[1]) for match in _DIMENSIONS.finditer(data))
    return [(rows, columns) for _, rows, _, columns in records]


def ods_extents(archive: zipfile.ZipFile) -> list[Extent]:
    """How far the values of each sheet reach. A few bytes can ask for a row to be repeated without end."""
    extents: list[Extent] = []
    row = column = 0

    def opened(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column
        if tag == "table:table":
            extents.append((0, 0))
            row = 0
        elif tag == "table:table-row":
            row, column = row + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            if any(name.startswith("office:") or name == "table:formula" for name in attributes):
                extents[-1] = (row, max(extents[-1][1], column))

    parser = expat.ParserCreate()
    parser.StartElementHandler = opened
    with archive.open("content.xml") as part:
        parser.ParseFile(part)
    return extents
