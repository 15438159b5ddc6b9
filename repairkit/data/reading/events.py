"""Logs with a row for each event, or for each interval between events."""

from dataclasses import replace

import numpy as np

from repairkit.arrays import Array
from repairkit.data.building import END, FAILURE
from repairkit.data.reading import gaps
from repairkit.data.reading.clock import add_bounds, age_counter, parse_times, per_system
from repairkit.data.reading.extras import system_columns
from repairkit.data.reading.kinds import question_events, set_events
from repairkit.data.reading.labels import IGNORE
from repairkit.data.reading.load.sources import check_size
from repairkit.data.reading.options import NONE, Reading, hint, shown
from repairkit.data.reading.roles import Roles, find_roles, is_dated, is_tidy, role_of
from repairkit.data.reading.rows import Rows, system_names
from repairkit.data.reading.table.cells import Column, Table
from repairkit.data.reading.values.dates import parse_dates
from repairkit.data.reading.values.numbers import parse_numbers
from repairkit.data.reading.vocabulary import heading, says_ages
from repairkit.display import counted
from repairkit.errors import DataError


def read_events(table: Table, columns: list[Column], reading: Reading) -> tuple[Rows, dict[str, Array]]:
    """The events of a long table, and its per-system columns."""
    roles, spare = find_roles(table, columns, reading)
    tidy, dated = is_tidy(roles), is_dated(roles["time"], "in_service" in roles)
    _refuse_overflow(table, spare)
    if not tidy or len(roles) > 3:
        roles = dict(sorted(roles.items(), key=lambda item: table.columns.index(item[1])))
        found = ", ".join(
            f"{shown(column.name)} as {role.replace('_', '-')}" for role, column in roles.items()
        )
        reading.notes.append(f"Columns were read as follows: {found}.")
    if not dated:
        reading.unit = reading.unit or heading(roles["time"].name).unit
    times = parse_times(table, roles, dated, reading)

    if np.isnan(times["time"]).any():
        # A DataFrame read from a spreadsheet keeps its empty rows.
        used = np.flatnonzero(~np.logical_and.reduce([column.blank() for column in table.columns]))
        if 0 < len(used) < len(table):
            times = {role: values[used] if role in roles else values for role, values in times.items()}
            roles = {role: column.take(used) for role, column in roles.items()}
            table, spare = table.take(used), [column.take(used) for column in spare]
    if "system" in roles:
        system, names = system_names(roles["system"], reading)
    else:
        system, names = np.zeros(len(table), dtype=np.intp), ["1"]
    rows = Rows(names, system, times["time"], np.full(len(system), FAILURE, dtype=np.int8), table.place)
    extras = system_columns(spare, rows, table.separator, reading)

    intervals = "start" in roles and _has_intervals(rows, times["start"], roles)
    as_gaps = reading.times == "gaps" or (reading.times is None and role_of(roles["time"]) == "gap")
    if as_gaps and (dated or intervals):
        raise DataError("Dates and start/stop rows cannot be gaps. Leave out times= (--times).")
    calendar = None if dated or reading.times == "ages" else _calendar(spare, reading)
    set_events(rows, roles, times, as_gaps, intervals, reading)
    question_events(rows, roles, [column for column in spare if column.name not in extras], reading)
    if dated:
        age = age_counter(rows, times, reading)
        every = np.arange(len(names))
    bounds = {}
    if intervals:
        bounds["start"] = _join_intervals(rows, times["start"], roles, reading)
    for role in ("start", "end"):
        if role in times and role not in bounds:
            remedy = f", or pass {hint(**{role: NONE})} if the column is something else"
            bounds[role] = per_system(rows, times[role], f"{role} of observation", remedy)
    if dated:
        rows.time = age(rows.system, rows.time)
        bounds = {role: age(every, values) for role, values in bounds.items()}

    counts = _counts(rows, roles, table, reading) if "count" in roles else None
    if as_gaps:
        # A row that is left out still took its time.
        timed = np.flatnonzero(~np.isnan(rows.time) | (rows.event != IGNORE))
        rows.keep(timed)
        counts, calendar = (None if values is None else values[timed] for values in (counts, calendar))
        gaps.add_up(rows, reading, calendar)
    elif reading.times is None and not (dated or intervals or says_ages(roles["time"].name)):
        counted_rows = replace(rows)
        if rows.event.max() == IGNORE:
            counted_rows.keep(kept := np.flatnonzero(rows.event != IGNORE))
            calendar = None if calendar is None else calendar[kept]
        gaps.check_ages(counted_rows, reading, tidy=tidy, calendar=calendar)
    if counts is not None or rows.event.max(initial=0) == IGNORE:
        repeats = np.where(rows.event == IGNORE, 0, 1 if counts is None else counts)
        rows.keep(np.arange(len(repeats)).repeat(repeats))
    add_bounds(rows, bounds, roles)
    return rows, extras


def _refuse_overflow(table: Table, spare: list[Column]) -> None:
    """An unquoted ``1,250`` would otherwise be read as 1."""
    for column in table.columns[table.overflow :] if table.overflow else ():
        if column in spare and not (blank := column.blank()).all():
            raise DataError(
                f"{table.place(int(blank.argmin())).capitalize()} has more cells than there are headings. "
                "Put quotation marks round any number or name that holds the separator, or pass "
                f"{hint(ignore=column.name)} to leave the extra cells out."
            )


def _has_intervals(rows: Rows, start: Array, roles: Roles) -> bool:
    if role_of(roles["time"]) == "end":
        return True
    earliest = np.full(len(rows.names), np.inf)
    np.fmin.at(earliest, rows.system, start)
    return bool((start > earliest[rows.system]).any())


def _calendar(spare: list[Column], reading: Reading) -> Array | None:
    """The dates beside a column of numbers, if they can be read: they give the true order of the rows."""
    for column in spare:
        if role_of(column) == "date":
            try:
                dates = parse_dates([column], Reading(dates=reading.dates))[0]
            except DataError:
                continue
            if not np.isnan(dates).any():
                return dates
    return None


def _join_intervals(rows: Rows, start: Array, roles: Roles, reading: Reading) -> Array:
    """Check that each system's intervals follow one another, and return where the first begins."""
    if (bad := ~(start <= rows.time)).any():
        raise rows.refuse(
            bad.argmax(), "the interval's start or stop is missing, or it stops before it starts. Correct it."
        )
    order = np.lexsort((rows.time, start, rows.system))
    same = rows.system[order][1:] == rows.system[order][:-1]
    broken = same & ~np.isclose(start[order][1:], rows.time[order][:-1], rtol=1e-12, atol=0)
    if broken.any():
        raise rows.refuse(
            order[broken.argmax() + 1],
            "the interval does not start where the one before it stops, and a system must be watched without "
            "a break. Correct it, or give each stretch a system name of its own. If the rows are outages, "
            f"pass {hint(time=roles['start'].name, end=NONE)}.",
        )
    inner = order[:-1][same]
    if len(quiet := inner[(rows.event[inner] == END) & (rows.time[inner] < rows.time[order[1:][same]])]):
        rows.event[quiet] = IGNORE
        reading.notes.append(
            f"Intervals that stop with no event were joined to the next: {counted(len(quiet), 'row')}."
        )
    return start[order[np.concatenate([[True], ~same])]][np.argsort(np.unique(rows.system))]


def _counts(rows: Rows, roles: Roles, table: Table, reading: Reading) -> Array:
    """How many events each row stands for."""
    column = roles["count"]
    counts = parse_numbers([column], table.separator, Reading(decimal=reading.decimal))[0]
    failed = rows.event == FAILURE
    otherwise = f"or pass {hint(count=NONE)} if {shown(column.name)} is not a number of failures"
    if (bad := failed & ~((counts >= 0) & (counts == counts.round()))).any():
        raise rows.refuse(
            bad.argmax(), f"the count is not a whole number from 0 up. Correct it, {otherwise}."
        )
    if (bad := ~failed & (rows.event != IGNORE) & (counts > 1)).any():
        raise rows.refuse(
            bad.argmax(),
            f"only a failure can have a count above 1. Give each system its own row, {otherwise}.",
        )
    order = np.flatnonzero(failed)
    order = order[np.argsort(rows.system[order], kind="stable")]
    steps = np.diff(counts[order])[np.diff(rows.system[order]) == 0]
    if reading.count is None and len(steps) > 1 and ((steps > 0).all() or (steps == -1).all()):
        raise DataError(
            f"The column {shown(column.name)} moves one way from row to row, like a running total. Pass "
            f"{hint(count=column.name)} if it is the number of failures on each row, {otherwise}."
        )
    check_size(int(min(counts[failed].sum(), 1e18)))
    if (none := failed & (counts == 0)).any():
        last = np.full(len(rows.names), -np.inf)
        np.fmax.at(last, rows.system, rows.time)
        closing = (rows.time == last[rows.system]) & (reading.times != "gaps")
        rows.event[none] = np.where(closing[none], END, IGNORE)
        reading.notes.append(
            "A count of 0 was read as no failure, and as the end on a system's last row: "
            f"{counted(int(none.sum()), 'row')}."
        )
    return np.where(rows.event == FAILURE, counts, 1).astype(np.intp)
