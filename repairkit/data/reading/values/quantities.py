"""Downtimes and costs, which have units of their own and leave the log's unit alone."""

import datetime
import re
import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np

from repairkit.arrays import Array
from repairkit.data.reading.options import Reading
from repairkit.data.reading.table.cells import Column, Fault, is_blank
from repairkit.data.reading.values.numbers import SECONDS, parse_numbers, seconds_in
from repairkit.data.reading.vocabulary import UNITS

_CLOCKED = re.compile(r"(?:(\d{1,6}) days?,? )?(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_WITH_UNIT = re.compile(r"(.*\d) ?([A-Za-z]+)\.?")
_CURRENCY = r"[A-Z]{0,2}[$£€¥₩₹]|[A-Z]{3}|kr\.?|zł"
_AMOUNT = re.compile(rf"([-(]?) ?({_CURRENCY})? ?([-(]?)(\d[\d.,'’ ]*?|[.,]\d+) ?({_CURRENCY})?([-)]?)")


def _clocked_seconds(cell: Any) -> float | None:
    if isinstance(cell, datetime.timedelta):
        return None if is_blank(cell) else cell.total_seconds()
    if isinstance(cell, str | datetime.time) and (match := _CLOCKED.fullmatch(str(cell).strip())):
        return sum(
            float(part or 0) * size for part, size in zip(match.groups(), (86400, 3600, 60, 1), strict=True)
        )
    return None


def holds_durations(column: Column) -> bool:
    """Whether most of a column is written as durations, such as ``3:00``. Times of day look the same."""
    if column.values.dtype != object:
        return column.values.dtype.kind == "m"
    sample = column.sample()[:20]
    return 2 * sum(_clocked_seconds(cell) is not None for cell in sample) > len(sample)


def carries_units(column: Column) -> bool:
    """Whether most cells name their own unit of time, as ``90 min`` does."""
    sample = column.sample()[:20]
    return 2 * sum(_with_unit(cell) is not None for cell in sample) > len(sample)


def _with_unit(cell: Any) -> tuple[str, int] | None:
    """A cell's number, and the seconds in the unit that follows it."""
    match = _WITH_UNIT.fullmatch(cell.strip()) if isinstance(cell, str) else None
    seconds = match and SECONDS.get(UNITS.get(match[2].lower(), ""))
    return (match[1], seconds) if match and seconds else None


def parse_durations(
    column: Column,
    separator: str,
    reading: Reading,
    *,
    unit: str = "hours",
    faults: list[Fault] | None = None,
) -> Array:
    """``3:00``, ``90 min`` and a spreadsheet's durations, in ``unit``. Plain numbers stay as they are."""
    length = seconds_in(unit)

    def split(cell: Any) -> tuple[Any, float]:
        if (seconds := _clocked_seconds(cell)) is not None:
            return seconds / length, 1
        if own := _with_unit(cell):
            return own[0], own[1] / length
        return cell, 1

    return _scaled(column, split, separator, reading, faults)


def parse_amounts(
    column: Column, separator: str, reading: Reading, *, faults: list[Fault] | None = None
) -> Array:
    """Sums of money, such as ``$1,200.50``. A credit may be in brackets, or have its sign last."""
    currencies: dict[str, Any] = {}

    def split(cell: Any) -> tuple[Any, float]:
        match = (
            _AMOUNT.fullmatch(unicodedata.normalize("NFKC", cell[:60]).strip()) if type(cell) is str else None
        )
        if not match or (signs := match[1] + match[3] + match[6]) not in ("", "-", "()"):
            return cell, 1
        if currency := match[2] or match[5]:
            currencies.setdefault(currency, cell)
        return match[4], -1 if signs else 1

    amounts = _scaled(column, split, separator, reading, faults)
    if len(currencies) > 1:
        first, second = list(currencies)[:2]
        raise column.refuse(
            column.distinct()[1].index(currencies[second]),
            f"is in {second}, but earlier sums are in {first}. Use one currency.",
        )
    return amounts


def _scaled(
    column: Column,
    split: Callable[[Any], tuple[Any, float]],
    separator: str,
    reading: Reading,
    faults: list[Fault] | None,
) -> Array:
    """Split each distinct cell into a plain number and a factor, and multiply them."""
    if column.values.dtype.kind in "fiu":
        return column.values.astype(float)
    codes, cells = column.distinct()
    numbers, factors = zip(*map(split, cells), strict=True)
    # Any unit left on a cell is foreign to this column, so the cell must not pass for a number.
    numbers = tuple(
        f"{cell} (?)" if isinstance(cell, str) and _WITH_UNIT.fullmatch(cell.strip()) else cell
        for cell in numbers
    )
    # A row for each distinct cell, which stands where that cell first does.
    plain = Column(
        column.name,
        np.fromiter(numbers, object, len(numbers)),
        lambda code: column.place(int((codes == code).argmax())),
    )
    scratch, found = Reading(decimal=reading.decimal), list[Fault]()
    values = parse_numbers([plain], separator, scratch, faults=found)[0]
    reading.notes += scratch.notes
    for fault in found:
        remedy = "Correct the cell, or leave its row out."
        column.report(np.flatnonzero(fault.rows), fault.cause, remedy, faults)
    return (values * np.array(factors))[codes]
