"""The sheets of an .xlsx workbook.

It is read with openpyxl. python-calamine is ten times as quick, but drops the format that shows 7 as ``007``,
gives ``#N/A`` as a blank, and cannot tell a formula with no saved value from an empty cell.
"""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from itertools import repeat
from typing import Any

from repairkit.data.reading.load.sources import Inputs
from repairkit.data.reading.table.headers import Row

_ROW_TAG = re.compile(rb"<(?:\w+:)?row[ >/]")
_NO_VALUE = re.compile(rb"(?:</f>|<f [^<>]*/>)\s*(?:<v ?/>|<v></v>)?\s*</c>")
_SUMMARY = re.compile(r"=(SUM|SUBTOTAL|AVERAGE|COUNTA?)\(", re.IGNORECASE)
_BLOCK = 1 << 22


class Xlsx:
    """A workbook whose formulas give the values last saved with them."""

    def __init__(self, data: bytes, archive: zipfile.ZipFile, inputs: Inputs) -> None:
        self._inputs = inputs
        lacks_values = _scan(archive, inputs)
        self._values = _load(data, data_only=True)
        self._formulas = _load(data, data_only=False) if lacks_values else None
        self.names = [sheet.title for sheet in self._values.worksheets]
        self.unsaved: dict[str, dict[int, int]] = {}

    def rows(self, name: str, skip: Collection[int]) -> Iterator[Row]:
        """A sheet's rows. ``unsaved`` gains the first row in each column with a formula but no value."""
        unsaved = self.unsaved[name] = {}
        formulas = _cells(self._formulas[name]) if self._formulas else repeat(())
        seen = 0
        for number, (row, written) in enumerate(zip(_cells(self._values[name]), formulas, strict=False), 1):
            seen += len(row)
            self._inputs.check(number - 1, seen // number)
            if number in skip:
                continue
            for position, (cell, formula) in enumerate(zip(row, written, strict=False)):
                # A formula that gave empty text has the type "str".
                lacks_value = formula.data_type == "f" and cell.value is None and cell.data_type == "n"
                if lacks_value and not _SUMMARY.match(str(formula.value)):
                    unsaved.setdefault(position, number)
            yield number, ["" if cell.value is None else _value(cell) for cell in row]


def _load(data: bytes, *, data_only: bool) -> Any:
    import openpyxl

    with warnings.catch_warnings():
        # openpyxl warns of styles and extensions that it drops, none of which hold data.
        warnings.simplefilter("ignore", UserWarning)
        return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only)


def _cells(sheet: Any) -> Iterator[tuple[Any, ...]]:
    # Some programs record the wrong size for a sheet, which would cut it short.
    sheet.reset_dimensions()
    return sheet.iter_rows()


def _scan(archive: zipfile.ZipFile, inputs: Inputs) -> bool:
    """Refuse a sheet with too many rows before it is parsed, and say whether any formula may lack its value."""
    lacks_values = False
    for member in archive.infolist():
        if "worksheets/" in member.filename:
            with archive.open(member) as part:
                rows, tail = 0, b""
                while block := part.read(_BLOCK):
                    rows += len(_ROW_TAG.findall(block))
                    inputs.check(rows - 1)
                    lacks_values = lacks_values or bool(_NO_VALUE.search(tail + block))
                    tail = block[-200:]
    return lacks_values


def _value(cell: Any) -> Any:
    value = cell.value
    if type(value) is int and re.fullmatch("00+", cell.number_format):
        return str(value).zfill(len(cell.number_format))
    return plain_value(value)


def plain_value(value: Any) -> Any:
    """A sheet's truth values, dates and times as text, so that they read as they do from a CSV file."""
    if isinstance(value, bool):
        return str(value)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat().removesuffix("T00:00:00")
    return value
