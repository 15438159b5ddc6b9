"""Calendar dates, where the order of day and month is proved or asked for, never guessed."""

import datetime
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from repairkit.arrays import Array
from repairkit.data.reading.options import Reading, hint
from repairkit.data.reading.table.cells import Column, is_blank

_MONTHS = ["january", "february", "march", "april", "may", "june", "july", "august", "september", "october"]
_MONTHS += ["november", "december"]
_CLOCK = r"(\d{1,2}):(\d\d)(:\d\d(?:\.\d+)?)? ?([ap]m)? ?(z|utc|[-+]\d\d:?\d\d)?"
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(\d{4}|\d\d?|[a-z]{3,9})(?:st|nd|rd|th)?([-/. ]) ?(\d\d?|[a-z]{3,9})(?:st|nd|rd|th)?[.,]?\2 "
    r"?(\d{4}|\d\d?)"
    rf"(?:(?:t|,? +){_CLOCK})?"
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d)?)?")
# Where the year, the month and the day stand.
_ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}
_SPREADSHEET_DAYS_TO_1970 = 25569
_NOT_A_DATE = "is not a date. Write it as year-month-day, such as 2024-01-31."


def _match(text: str) -> re.Match[str] | None:
    return _DATE.fullmatch(unicodedata.normalize("NFKC", text).strip().lower())


def is_date(cell: Any) -> bool:
    """Whether a cell is written as a date."""
    return bool(_match(cell)) if isinstance(cell, str) else isinstance(cell, datetime.date | np.datetime64)


def holds_dates(column: Column) -> bool:
    """Whether most of a column is written as dates."""
    if column.values.dtype != object:
        return column.values.dtype.kind == "M"
    sample = column.sample()[:20]
    return 2 * sum(map(is_date, sample)) > len(sample)


def holds_clock_times(column: Column) -> bool:
    """Whether a column holds times of day."""
    sample = column.sample()[:20] if column.values.dtype == object else []
    return bool(sample) and all(re.fullmatch(_CLOCK, str(cell).strip().lower()) for cell in sample)


def parse_dates(columns: Sequence[Column], reading: Reading) -> list[Array]:
    """The columns as seconds since 1970, with NaN for a blank. They share one order of day and month."""
    matches = {
        column: {
            code: match
            for code, cell in enumerate(column.distinct()[1])
            if isinstance(cell, str) and not _ISO.fullmatch(cell) and (match := _match(cell))
        }
        for column in columns
        if column.values.dtype == object
    }
    order = reading.dates or _order(matches, reading)
    return [_seconds(column, matches.get(column, {}), order, reading) for column in columns]


def _parts(match: re.Match[str]) -> tuple[str, str, str]:
    return match[1], match[3], match[4]


def _own_order(parts: tuple[str, str, str]) -> str | None:
    """The order that a date shows by its form alone."""
    if parts[0].isalpha():
        return "month-first"
    if len(parts[0]) == 4:
        return "year-first"
    return "day-first" if parts[1].isalpha() else None


def _day(parts: tuple[str, str, str], order: str) -> datetime.date | None:
    year, month, day = (parts[position] for position in _ORDERS[order])
    if month.isalpha():
        month = next((str(number) for number, name in enumerate(_MONTHS, 1) if name.startswith(month)), "0")
    try:
        century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
        return (
            datetime.date(century + int(year), int(month), int(day))
            if len(year) > 1 and len(day) < 3
            else None
        )
    except ValueError:
        return None


def _order(matches: dict[Column, dict[int, re.Match[str]]], reading: Reading) -> str:
    possible, proof = list(_ORDERS), ""
    open_dates: dict[tuple[str, str, str], tuple[Column, int]] = {}
    for column, found in matches.items():
        for code, match in found.items():
            if (parts := _parts(match)) in open_dates or _own_order(parts):
                continue
            open_dates[parts] = column, code
            valid = [order for order in _ORDERS if _day(parts, order)]
            if not valid:
                raise column.refuse(code, _NOT_A_DATE)
            if not (remaining := [order for order in possible if order in valid]):
                raise column.refuse(code, f"is {valid[0]}, but {proof!r} is not. Write all dates one way.")
            possible, proof = remaining, match[0] if remaining != possible else proof
    for parts, (column, code) in open_dates.items():
        if len({_day(parts, order) for order in possible}) > 1:
            readings = " or ".join(
                dict.fromkeys(f"{_day(parts, order):%d %B %Y}".lstrip("0") for order in possible)
            )
            choices = " or ".join(hint(dates=order) for order in possible)
            raise column.refuse(code, f"could be {readings}, and no other date settles it. Pass {choices}.")
    if open_dates and len(possible) == 1:
        reading.notes.append(f"Dates were read {possible[0]}, as {proof!r} must be.")
    return possible[0]


def _seconds(column: Column, matches: dict[int, re.Match[str]], order: str, reading: Reading) -> Array:
    codes, cells = column.distinct()
    written: list[Any] = [None] * len(cells)
    serial = False
    for code, cell in enumerate(cells):
        if code in matches:
            written[code] = _iso(matches[code], order)
        elif isinstance(cell, datetime.date) or (isinstance(cell, str) and _ISO.fullmatch(cell)):
            written[code] = cell
        elif re.fullmatch(r"(19|20)\d{6}(\.0)?", text := str(cell).strip()):
            written[code] = text[:8]
        elif re.fullmatch(r"[1-7]\d{4}([.,]\d+)?", text):
            days = float(text.replace(",", ".")) - _SPREADSHEET_DAYS_TO_1970
            written[code], serial = pd.Timestamp(round(days * 86400), unit="s"), True
    stamps = pd.to_datetime(pd.Series(written, dtype=object), format="ISO8601", utc=True, errors="coerce")
    for code in np.flatnonzero(stamps.isna()).tolist():
        if not is_blank(cells[code]):
            clash = code in matches and reading.dates and not _own_order(_parts(matches[code]))
            raise column.refuse(
                code, f"is not a {order} date. Correct it, or dates= (--dates)." if clash else _NOT_A_DATE
            )
    if serial:
        reading.notes.append(
            f"The numbers in {column.name!r} were read as spreadsheet dates, the earliest "
            f"{stamps.min():%Y-%m-%d}."
        )
    return (stamps - pd.Timestamp(0, unit="s", tz="UTC")).dt.total_seconds().to_numpy()[codes]


def _iso(match: re.Match[str], order: str) -> str | None:
    parts = _parts(match)
    if (day := _day(parts, _own_order(parts) or order)) is None:
        return None
    hour, minute, second, half, zone = match.groups()[4:]
    if hour is None:
        return day.isoformat()
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    return f"{day}T{hours:02}:{minute}{second or ':00'}{zone if zone and zone[0] in '+-' else ''}"
