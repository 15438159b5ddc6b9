"""Times, starts and ends as ages, whether they are written as numbers or as dates."""

from collections.abc import Callable
from typing import Any

import numpy as np

from repairkit.arrays import Array
from repairkit.data.building import END, START
from repairkit.data.reading.options import NONE, Reading, hint, shown
from repairkit.data.reading.roles import BOUNDS, Roles
from repairkit.data.reading.rows import Rows
from repairkit.data.reading.table.cells import Column, Table, is_value
from repairkit.data.reading.values.dates import is_date, parse_dates
from repairkit.data.reading.values.numbers import parse_numbers, seconds_in
from repairkit.errors import DataError

FIRST = "first"
"""Given as the in-service date, counts each system's age from its first row."""


def parse_times(table: Table, roles: Roles, dated: bool, reading: Reading) -> dict[str, Array]:
    """The time and the bounds of observation: one value a row from a column, or one in all from an option."""
    columns = {role: roles[role] for role in ("time", *BOUNDS) if role in roles}
    given = {}
    for role in BOUNDS:
        value = getattr(reading, role)
        if role in roles or value is None or (isinstance(value, str) and value in (NONE, FIRST)):
            continue
        if isinstance(value, str) and not is_value(value) and not is_date(value):
            form = "a date such as 2024-01-31" if dated else "an age such as 12000"
            table.require(value, role, f", nor is it {form}")
        if not dated and role != "in_service" and is_date(value):
            raise DataError(
                f"The {role} of observation is given as a date, but {shown(roles['time'].name)} holds numbers, "
                f"which are read as ages. Give the {role} as an age, or name the column of dates with "
                "time= (--time)."
            )
        given[role] = _constant(role, value)
    if not dated and ("in_service" in roles or reading.in_service not in (None, NONE)):
        raise DataError(
            f"An in-service date is given, but {shown(roles['time'].name)} holds numbers, which are read as "
            "ages. Name the column of dates with time= (--time), or leave the in-service date out."
        )
    if dated:
        if "clock" in roles:
            columns["time"] = _with_clock(roles["time"], roles["clock"])
        columns |= given
        return dict(zip(columns, parse_dates(list(columns.values()), reading), strict=True))
    values = dict(zip(columns, parse_numbers(list(columns.values()), table.separator, reading), strict=True))
    return values | {role: parse_numbers([column], ",", Reading())[0] for role, column in given.items()}


def _constant(role: str, value: Any) -> Column:
    cell = np.empty(1, dtype=object)
    cell[0] = str(value) if isinstance(value, np.datetime64) else value
    return Column("", cell, lambda _: f"the option {role}")


def _with_clock(dates: Column, clock: Column) -> Column:
    (day_codes, days), (hour_codes, hours) = dates.texts(), clock.texts()
    days = [day.removesuffix(" 00:00:00") for day in days]
    joined = [f"{days[day]} {hours[hour]}".strip() for day, hour in zip(day_codes, hour_codes, strict=True)]
    return Column(dates.name, np.array(joined, dtype=object), dates.place)


def per_system(rows: Rows, values: Array, what: str, remedy: str) -> Array:
    """The one value that each system has in a column, which may be blank on its other rows."""
    if len(values) == 1:
        return np.full(len(rows.names), values[0])
    found = np.full(len(rows.names), np.nan)
    present = np.flatnonzero(~np.isnan(values))
    found[rows.system[present[::-1]]] = values[present[::-1]]
    if len(clashes := present[found[rows.system[present]] != values[present]]):
        raise rows.refuse(clashes[0], f"the {what} differs from that on an earlier row. Keep one{remedy}.")
    return found


def age_counter(rows: Rows, times: dict[str, Array], reading: Reading) -> Callable[[Array, Array], Array]:
    """A function from systems and dates to ages, counted from each system's in-service date."""
    reading.unit = reading.unit or "days"
    length = seconds_in(reading.unit)
    origin = np.full(len(rows.names), np.nan)
    if "in_service" in times:
        origin, basis = per_system(rows, times["in_service"], "in-service date", ""), "its in-service date"
    elif reading.in_service == FIRST:
        np.fmin.at(origin, rows.system, rows.time)
        firsts = np.flatnonzero(rows.time == origin[rows.system])
        firsts = firsts[np.unique(rows.system[firsts], return_index=True)[1]]
        rows.event[firsts[rows.event[firsts] != END]] = START
        basis = "its first row, which is not counted as an event"
    elif "start" in times or (rows.event == START).any():
        starts = np.where(rows.event == START, rows.time, times.get("start", np.nan))
        np.fmin.at(origin, rows.system, starts)
        basis = "its start, which is taken as the day it was new"
    else:
        raise DataError(
            "The times are dates, and ages need the date each system went into service. Add a column headed "
            f"'in service', or give a column or a date, as in {hint(in_service='2020-01-31')}. "
            f"To count from each system's first row, pass {hint(in_service=FIRST)}."
        )
    if (unknown := np.isnan(origin)[rows.system] & ~np.isnan(rows.time)).any():
        raise rows.refuse(
            unknown.argmax(), "the system has no in-service date. Fill it in on one of its rows."
        )
    if (early := rows.time < origin[rows.system]).any():
        raise rows.refuse(
            early.argmax(), "the date comes before the system went into service. Correct one of the two."
        )
    reading.notes.append(f"Each system's age is in calendar {reading.unit} from {basis}.")
    return lambda system, date: (date - origin[system]) / length


def add_bounds(rows: Rows, bounds: dict[str, Array], roles: Roles) -> None:
    """Add each system's start and end. One given for all yields to a system's own row."""
    for role, values in bounds.items():
        kind = START if role == "start" else END
        wanted = ~np.isnan(values)
        if role not in roles:
            wanted[rows.system[rows.event == kind]] = False
        where = f"column {shown(roles[role].name)}" if role in roles else f"the option {role}"
        rows.add(np.flatnonzero(wanted), values[wanted], kind, _always(where))


def _always(where: str) -> Callable[[int], str]:
    return lambda _: where
