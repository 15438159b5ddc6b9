"""Times, starts and ends as numbers: ages, or seconds since 1970 where they are dates."""

import re
from typing import Any

import numpy as np

from repairkit.arrays import Array
from repairkit.data.reading.clean.log import BAD, IGNORE, Log
from repairkit.data.reading.options import FIRST, KEYWORDS, NONE, UNKNOWN, Reading, shown
from repairkit.data.reading.roles.content import Roles
from repairkit.data.reading.table.cells import Column, Fault, Table, is_value
from repairkit.data.reading.values.dates import is_date, parse_dates
from repairkit.data.reading.values.numbers import parse_numbers
from repairkit.errors import DataError
from repairkit.messages import option

DAY = 86_400
TIMED = ("time", "in_service", "start", "end", "retired", "restored")
"""The roles whose columns hold times."""


def parse_times(
    table: Table, roles: Roles, dated: bool, reading: Reading, register: Table | None = None
) -> tuple[dict[str, Array], list[Fault]]:
    """The times in each role's column, a value a row, or in its option, one value in all; and the bad cells."""
    columns = {role: roles[role] for role in TIMED if role in roles}
    given = {
        role: _constant(table, role, roles["time"], dated, reading)
        for role in KEYWORDS
        if role not in roles and is_constant(role, reading, register)
    }
    if not dated:
        _refuse_options_for_dates(roles["time"], reading)
    faults: list[Fault] = []
    if dated:
        every = columns | given
        future = [every[role] for role in ("end", "retired") if role in every]
        clocks = {roles["time"]: roles["clock"]} if "clock" in roles else None
        values = parse_dates([*every.values()], reading, faults=faults, future=future, clocks=clocks)
    else:
        values = parse_numbers([*columns.values()], table.separator, reading, faults=faults)
        values += [parse_numbers([column], ",", Reading())[0] for column in given.values()]
    for fault in faults:
        if fault.column is not None and fault.column in given.values():
            raise fault.column.refuse(0, f"{fault.cause}. Write it as year-month-day, such as 2024-01-31.")
    return dict(zip([*columns, *given], values, strict=True)), faults


def _refuse_options_for_dates(time: Column, reading: Reading) -> None:
    dated_ages = not (
        reading.in_service is None or reading.says("in_service", NONE) or reading.says("in_service", UNKNOWN)
    )
    if dated_ages or reading.says("start", FIRST):
        raise DataError(
            "This use of "
            + (option(in_service=...) if dated_ages else option(start=...))
            + f" is for dates, but {shown(time.name)} holds numbers, which are read as ages. Name the column "
            "of dates with " + option(time=...) + ", or leave that option out."
        )


def is_constant(role: str, reading: Reading, register: Table | None) -> bool:
    """Whether an option that names no column of the log gives one value for all systems."""
    value = getattr(reading, role)
    if not isinstance(value, str):
        return value is not None
    return value not in KEYWORDS[role] and (
        is_value(value) or register is None or register.find(value) is None
    )


def _constant(table: Table, role: str, time: Column, dated: bool, reading: Reading) -> Column:
    value: Any = getattr(reading, role)
    if isinstance(value, str) and not is_value(value) and not is_date(value):
        form = "a date such as 2024-01-31" if dated else "an age such as 12000"
        table.require(value, role, f", nor is it {form}")
    if not dated and role != "in_service" and is_date(value):
        raise DataError(
            f"The {role} of observation is given as a date, but {shown(time.name)} holds numbers, which are "
            f"read as ages. Give the {role} as an age, or name the column of dates with "
            + option(time=...)
            + "."
        )
    if dated and re.fullmatch(r"\d{4}", str(value)):
        value = f"{value}-12-31" if role == "end" else f"{value}-01-01"
    cell = np.empty(1, dtype=object)
    cell[0] = str(value) if isinstance(value, np.datetime64) else value
    return Column("", cell, lambda _: f"the option {role}")


def lenient_numbers(column: Column, separator: str, reading: Reading) -> Array:
    """A column as numbers, with NaN for whatever is not one."""
    return parse_numbers([column], separator, reading, faults=[])[0]


def reject_cells(log: Log, faults: list[Fault], first: int = 0) -> None:
    """Mark the events with an unreadable time as bad. The faults' rows begin at row ``first`` of the log."""
    for fault in faults:
        rows = np.append(np.zeros(first, dtype=bool), fault.rows) & (log.event != IGNORE)
        log.reject(rows, fault.cause, column=None if fault.column is None else fault.column.name)


def reject_untimed(log: Log, as_gaps: bool = False) -> None:
    """Mark the events that have no usable time as bad."""
    if len(log.time) and not (log.time.min() >= (-np.inf if log.dated else 0) and log.time.max() < np.inf):
        events, noun = log.event != IGNORE, "date" if log.dated else "time"
        log.reject(
            events & np.isnan(log.time),
            f"the {noun} is missing",
            alone=lambda _: f"the {noun} is missing. Fill in the {'date' if log.dated else 'age'}",
        )
        if not log.dated:
            # A row that is left out still took its time.
            usable = (log.time >= 0) & (log.time < np.inf) | np.isnan(log.time)
            log.reject(
                (events | as_gaps) & ~usable,
                "the time is not a finite number from 0 up",
                alone=lambda row: f"the time is {log.time[row]:g}. Give a finite number from 0 up",
            )


def per_system(log: Log, values: Array, what: str, remedy: str = "") -> Array:
    """The one value that each system has in a column, which may be blank on its other rows."""
    if len(values) == 1:
        return np.full(len(log.names), values[0])
    found = np.full(len(log.names), np.nan)
    present = np.flatnonzero(~np.isnan(values) & (log.event != BAD))
    found[log.system[present[::-1]]] = values[present[::-1]]
    differs = ~np.isnan(values) & (found[log.system] != values)
    log.reject(differs, f"the {what} differs from that on an earlier row of the system", remedy=remedy)
    return found
