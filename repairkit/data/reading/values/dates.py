"""Calendar dates, where the order of day and month is proved or asked for, never guessed."""

import datetime
import re
import time
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from repairkit.arrays import Array
from repairkit.data.reading.options import Reading, shown
from repairkit.data.reading.table.cells import Column, Fault, is_blank
from repairkit.data.reading.values import date_forms
from repairkit.data.reading.values.date_forms import ORDERS, Dates
from repairkit.messages import option

_DAY = 86400
_SPREADSHEET_DAYS_TO_1970 = 25569
_YEARS = (1800, 2100)
# A date that may lie ahead takes its century as POSIX does: 00 to 68 are 2000 to 2068.
_POSIX_PIVOT = float((datetime.date(2069, 1, 1) - datetime.date(1970, 1, 1)).days)
# Work may be booked this many days ahead, so such a date is no proof of the last century.
_PLANNING_DAYS = 730
_HALF_CENTURY_DAYS = 18262
_CLOCK = re.compile(date_forms.CLOCK)
# A spreadsheet may store a time of day on its day zero.
_CLOCK_CELL = re.compile(rf"(?:0000-00-00[t ])?{date_forms.CLOCK}")
_NUMBER = re.compile(r"0+([.,]0+)?")
_NOT_A_DATE = ("is not a date", "Write it as year-month-day, such as 2024-01-31.")


def is_date(cell: Any) -> bool:
    """Whether a cell is written as a date."""
    if isinstance(cell, str):
        return date_forms.is_written_date(cell)
    return isinstance(cell, datetime.date | np.datetime64)


def holds_dates(column: Column) -> bool:
    """Whether most of a column is written as dates."""
    if column.values.dtype != object:
        return column.values.dtype.kind == "M"
    sample = column.sample()[:20]
    return 2 * sum(map(is_date, sample)) > len(sample)


def holds_years(column: Column) -> bool:
    """Whether most of a column could be years, such as 1968. They could be ages too."""
    sample = [re.fullmatch(r"(\d{4})(\.0)?", str(cell).strip()) for cell in column.sample()]
    years = sum(_YEARS[0] <= int(match[1]) <= _YEARS[1] for match in sample if match)
    return years > 0.9 * len(sample)


def holds_clock_times(column: Column) -> bool:
    """Whether most of a column is written as times of day."""
    sample = column.sample()[:20] if column.values.dtype == object else []
    return sum(bool(_CLOCK.fullmatch(date_forms.plain(str(cell)))) for cell in sample) > 0.8 * len(sample)


@dataclass(eq=False)
class _Parsed:
    """A column's distinct cells on their way to seconds since 1970."""

    column: Column
    texts: list[str]
    seconds: Array
    offsets: Array
    dates: list[Dates] = field(default_factory=list)
    reported: set[int] = field(default_factory=set)

    def report(self, codes: Array, problem: tuple[str, str], faults: list[Fault] | None) -> None:
        self.column.report(codes, *problem, faults)
        self.reported.update(codes.tolist())


def parse_dates(
    columns: Sequence[Column],
    reading: Reading,
    *,
    faults: list[Fault] | None = None,
    future: Collection[Column] = (),
    clocks: Mapping[Column, Column] | None = None,
) -> list[Array]:
    """The columns as seconds since 1970, with NaN for a blank. They share one order of day and month.

    Times with offsets from UTC are put on the clock of the least offset, which is standard time where
    the log changes to summer time. Times without one are taken to be on that clock already.

    Args:
        columns: The columns of dates.
        reading: The options, and the place for notes.
        faults: If given, bad cells are added to it and read as NaN. Otherwise the first is refused.
        future: The columns that may hold dates to come. In the others a two-digit year is in the past.
        clocks: For a column of days, the column with their times of day.
    """
    parsed = {column: _parse(column, reading) for column in columns if column.values.dtype.kind != "M"}
    order = reading.dates or _order(list(parsed.values()), reading)
    for column, each in parsed.items():
        _place_dates(each, order, column in future, reading, faults)
    offsets = np.concatenate([[np.inf], *(each.offsets for each in parsed.values())])
    results = []
    for column in columns:
        if column in parsed:
            shift = np.nan_to_num(parsed[column].offsets - np.nanmin(offsets))
            seconds = (parsed[column].seconds - shift)[column.distinct()[0]]
        else:
            seconds = (column.values - np.datetime64(0, "s")) / np.timedelta64(1, "s")
        if clocks and column in clocks:
            hours = _times_of_day(clocks[column], faults)
            seconds = np.where(clocks[column].blank(), seconds, np.floor(seconds / _DAY) * _DAY + hours)
        results.append(seconds)
    return results


def _text(cell: Any) -> str:
    if is_blank(cell):
        return ""
    return cell.isoformat() if isinstance(cell, datetime.date | datetime.time) else str(cell)


def _parse(column: Column, reading: Reading) -> _Parsed:
    texts = [cell if type(cell) is str else _text(cell) for cell in column.distinct()[1]]
    parsed = _Parsed(column, texts, np.full(len(texts), np.nan), np.full(len(texts), np.nan))
    numbers = []
    for form in date_forms.forms(texts):
        if dates := date_forms.dates_of(form):
            parsed.dates.append(dates)
        elif _NUMBER.fullmatch(form.shape):
            numbers.append(form.positions)
    if numbers:
        _place_numbers(parsed, np.concatenate(numbers), reading)
    return parsed


def _place_numbers(parsed: _Parsed, codes: Array, reading: Reading) -> None:
    """Read years, a spreadsheet's count of days and Unix times, whose ranges do not meet."""
    values = np.array(
        [float(date_forms.plain(parsed.texts[code]).replace(",", ".")) for code in codes.tolist()]
    )
    is_year = (values >= _YEARS[0]) & (values <= _YEARS[1]) & (values % 1 == 0)
    years = np.where(is_year, values, 1970).astype(np.int64)
    ones = np.ones_like(years)
    kinds = (
        ("years, each from 1 January", is_year, date_forms.days_since_1970(years, ones, ones) * _DAY),
        ("spreadsheet dates", (values >= 1e4) & (values < 8e4), (values - _SPREADSHEET_DAYS_TO_1970) * _DAY),
        ("seconds since 1970", (values >= 1e9) & (values < 1.9e9), values),
        ("milliseconds since 1970", (values >= 3e11) & (values < 4e12), values / 1000),
    )
    for kind, chosen, seconds in kinds:
        if chosen.any():
            parsed.seconds[codes[chosen]] = seconds[chosen].round()
            if parsed.column.name:
                reading.notes.append(
                    f"The numbers in {parsed.column.name!r} were read as {kind}, the earliest "
                    f"{np.datetime64(round(seconds[chosen].min()), 's').astype('datetime64[D]')}."
                )


def _order(columns: list[_Parsed], reading: Reading) -> str:
    """The one order of day, month and year that suits every date whose form leaves it open."""
    undecided = [(each, dates) for each in columns for dates in each.dates if not dates.own_order]
    if not undecided:
        return "year-first"
    owners = np.concatenate([np.full(len(dates.positions), columns.index(each)) for each, dates in undecided])
    codes = np.concatenate([dates.positions for _, dates in undecided])
    days = np.array([np.concatenate([dates.days(order) for _, dates in undecided]) for order in ORDERS])
    # In the order of the file, and without the cells that are no date in any order.
    kept = np.lexsort((codes, owners))
    kept = kept[~np.isnan(days).all(axis=0)[kept]]
    if not len(kept):
        return "year-first"
    owners, codes, days = owners[kept], codes[kept], days[:, kept]
    orders, valid = np.array(list(ORDERS)), ~np.isnan(days)

    def text(at: int) -> str:
        return columns[owners[at]].texts[codes[at]].strip()

    # An order holds until the first date that rules it out.
    holds_until = np.where(valid.all(axis=1), len(codes), valid.argmin(axis=1))
    last = int(holds_until.max())
    proof = text(int(holds_until[holds_until < last].max(initial=0)))
    if last < len(codes):
        problem = f"is {orders[valid[:, last]][0]}, but {proof!r} is not. Write all dates one way, or pass "
        usual = str(orders[valid.sum(axis=1).argmax()])
        raise columns[owners[last]].column.refuse(
            int(codes[last]), problem + option(dates=usual) + " to have the others named."
        )
    possible, days = orders[holds_until == last].tolist(), days[holds_until == last]
    if (differs := (days != days[0]).any(axis=0)).any():
        at = int(differs.argmax())
        dates = (datetime.date(1970, 1, 1) + datetime.timedelta(day) for day in days[:, at])
        readings = " or ".join(dict.fromkeys(f"{date:%d %B %Y}".lstrip("0") for date in dates))
        message = f"could be {readings}, and no other date settles it. Pass " + option(dates=possible[0])
        for order in possible[1:]:
            message = message + " or " + option(dates=order)
        raise columns[owners[at]].column.refuse(int(codes[at]), message + ".")
    if len(possible) == 1:
        reading.notes.append(f"Dates were read {possible[0]}, as {proof!r} must be.")
    return possible[0]


def _place_dates(
    parsed: _Parsed, order: str, may_be_future: bool, reading: Reading, faults: list[Fault] | None
) -> None:
    # A day's grace, since the log may come from further east.
    tomorrow = time.time() // _DAY + 1
    ahead, misordered = np.zeros((2, len(parsed.texts)), dtype=bool)
    for dates in parsed.dates:
        days = dates.days(order)
        if dates.has_short_year(order):
            earlier = days >= _POSIX_PIVOT if may_be_future else days > tomorrow
            ahead[dates.positions] = earlier & (days <= tomorrow + _PLANNING_DAYS)
            days = np.where(earlier, dates.days(order, century=1900), days)
        if not dates.own_order and np.isnan(days).any():
            otherwise = ~np.isnan([dates.days(other) for other in ORDERS]).all(axis=0)
            misordered[dates.positions] = np.isnan(days) & otherwise
        parsed.seconds[dates.positions] = days * _DAY + dates.time_of_day
        parsed.offsets[dates.positions] = dates.offset
    if parsed.column.name and any(dates.whole_months for dates in parsed.dates):
        reading.notes.append(f"A month with no day in {shown(parsed.column.name)} was read as its first day.")
    if ahead.any() and not (parsed.seconds[~ahead] < (tomorrow - _HALF_CENTURY_DAYS) * _DAY).any():
        parsed.seconds[ahead] = np.nan
        problem = ("is either still to come or a century old", "Write its year in full.")
        parsed.report(np.flatnonzero(ahead), problem, faults)
    problem = (f"is not a {order} date", "Correct it, or give another order of day and month.")
    parsed.report(np.flatnonzero(misordered), problem, faults)
    unread = np.flatnonzero(np.isnan(parsed.seconds)).tolist()
    bad = [code for code in unread if code not in parsed.reported and not is_blank(parsed.texts[code])]
    parsed.report(np.array(bad, dtype=np.intp), _NOT_A_DATE, faults)


def _times_of_day(column: Column, faults: list[Fault] | None) -> Array:
    """Seconds since midnight. A spreadsheet may hold them as a duration, or as a share of the day."""
    codes, cells = column.distinct()
    seconds = np.full(len(cells), np.nan)
    for form in date_forms.forms([_text(cell) for cell in cells]):
        if match := _CLOCK_CELL.fullmatch(form.shape):
            seconds[form.positions] = date_forms.time_of_day(form, match)
    for code, cell in enumerate(cells):
        share = cell / datetime.timedelta(days=1) if isinstance(cell, datetime.timedelta) else cell
        if isinstance(share, int | float) and 0 <= share < 1:
            seconds[code] = round(share * _DAY)
    bad = np.flatnonzero(np.isnan(seconds) & ~np.array([is_blank(cell) for cell in cells]))
    column.report(bad, "is not a time of day", "Write it as hours and minutes, such as 14:05.", faults)
    return seconds[codes]
