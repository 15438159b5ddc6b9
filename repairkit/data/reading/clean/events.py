"""Logs with a row for each event, or for each interval between events."""

import contextlib

import numpy as np

from repairkit.arrays import Array
from repairkit.data.building import FAILURE
from repairkit.data.reading.clean import counts, gaps, intervals
from repairkit.data.reading.clean.details import read_details, take_restored
from repairkit.data.reading.clean.extras import note_ignored, take_system_columns
from repairkit.data.reading.clean.faults import settle_faults
from repairkit.data.reading.clean.kinds import question_events, set_events
from repairkit.data.reading.clean.log import Log, Origin
from repairkit.data.reading.clean.names import reject_unnamed, system_names
from repairkit.data.reading.clean.times import parse_times, per_system, reject_cells, reject_untimed
from repairkit.data.reading.options import NONE, Reading
from repairkit.data.reading.roles import Plan
from repairkit.data.reading.roles.columns import is_tidy
from repairkit.data.reading.roles.content import hint_of, is_dated, role_of
from repairkit.data.reading.table.cells import Column, Table
from repairkit.data.reading.values.dates import holds_dates, parse_dates
from repairkit.data.reading.vocabulary import heading, says_ages
from repairkit.display import listed
from repairkit.errors import DataError
from repairkit.messages import option

_ODD = 0.05
"""If more systems than this share have two in-service dates, the column or the system is the wrong one."""


def read_events(plan: Plan, register: Table | None, reading: Reading) -> Log:
    """The events of a long table, with its bad rows marked."""
    plan = _without_empty_rows(plan)
    table, roles = plan.table, plan.roles
    dated = is_dated(roles["time"], "in_service" in roles)
    if not dated:
        reading.unit = reading.unit or heading(roles["time"].name).unit
    times, faults = parse_times(table, roles, dated, reading, register)
    log = _start_log(plan, times["time"], dated, reading)
    ignored = take_system_columns(log, plan.spare, table.separator, reading)

    by_interval = "start" in roles and intervals.has_intervals(log, times["start"], plan)
    as_gaps = reading.times == "gaps" or (reading.times != "ages" and role_of(roles["time"]) == "gap")
    if as_gaps and (dated or by_interval):
        raise DataError("Dates and start/stop rows cannot be gaps. Leave out " + option(times=...) + ".")
    set_events(log, plan, times["end"] if "end" in roles else None, as_gaps, by_interval, reading)
    question_events(log, plan, ignored, reading)
    # An unreadable time of restoration spoils only the downtime.
    reject_cells(log, [fault for fault in faults if fault.column is not roles.get("restored")])
    reject_untimed(log, as_gaps)
    reject_unnamed(log)

    log.values |= read_details(roles, table.separator, reading)
    if "restored" in roles:
        take_restored(log, times["restored"], roles["restored"], reading)
    if not dated:
        ignored = _take_dates(log, ignored, reading)
    if ignored:
        intervals.take_changing(log, plan, ignored, times["start"] if by_interval else None, reading)
        note_ignored([column for column in ignored if column.name not in log.changing], reading)
    _take_bounds(
        log, {role: values for role, values in times.items() if role != "start" or not by_interval}, reading
    )
    if "count" in roles:
        counts.read_counts(log, plan, reading)

    if as_gaps:
        settle_faults(log, reading, needed=", as every later age depends on each gap")
        gaps.add_up(log, reading)
    log.periods = counts.counts_periods(log, plan, by_interval, reading)
    if "count" in roles and not log.periods:
        counts.end_at_zero_counts(log, reading)
    if by_interval:
        intervals.add_windows(log, times["start"], plan, reading)
    elif reading.times in (None, "exact") and not (dated or as_gaps or says_ages(roles["time"].name)):
        gaps.check_ages(log, reading, tidy=is_tidy(roles))
    return log


def _without_empty_rows(plan: Plan) -> Plan:
    """A DataFrame that was read from a spreadsheet keeps its empty rows."""
    if plan.table.separator or not plan.roles["time"].blank().any():
        return plan
    used = np.flatnonzero(~np.logical_and.reduce([column.blank() for column in plan.table.columns]))
    if not 0 < len(used) < len(plan.table):
        return plan
    table = plan.table.take(used)
    taken = dict(zip(plan.table.columns, table.columns, strict=True))
    roles = {role: taken[column] for role, column in plan.roles.items()}
    return Plan(table, plan.layout, roles, [taken[column] for column in plan.spare], plan.simulated)


def _start_log(plan: Plan, time: Array, dated: bool, reading: Reading) -> Log:
    """A log in which every row is a failure, unless it has more cells than there are headings."""
    table = plan.table
    if "system" in plan.roles:
        system, names = system_names(plan.roles["system"], reading)
    else:
        system, names = np.zeros(len(table), dtype=np.intp), ["1"]
    event = np.full(len(system), FAILURE, dtype=np.int8)
    log = Log.of(names, system, time, event, Origin(0, table.place, table.columns))
    log.dated = dated
    for column in table.columns[table.overflow :] if table.overflow else ():
        if column in plan.spare:
            # An unquoted 1,250 would otherwise be read as 1.
            log.reject(
                ~column.blank(),
                "the row has more cells than there are headings",
                remedy="A number or a name that holds the separator needs quotation marks; "
                + option(ignore=column.name)
                + " leaves the extra cells out.",
            )
            plan.spare.remove(column)
    return log


def _take_dates(log: Log, columns: list[Column], reading: Reading) -> list[Column]:
    """Keep the dates that stand beside the ages, if they can be read, and return the other columns."""
    for column in columns:
        if role_of(column) == "date" or (hint_of(column) == "date" and holds_dates(column)):
            with contextlib.suppress(DataError):
                dates = parse_dates([column], Reading(dates=reading.dates), faults=[])[0]
                if not np.isnan(dates).all():
                    log.values["date"], reading.roles["date"] = dates, column.name
                    return [other for other in columns if other is not column]
    return columns


def _take_bounds(log: Log, times: dict[str, Array], reading: Reading) -> None:
    if len(born := times.get("in_service", np.empty(0))) > 1:
        times["in_service"] = _without_odd_clashes(log, born, reading)
    nouns = {
        "in_service": "in-service date",
        "start": "start of observation",
        "end": "end of observation",
        "retired": "time of retirement",
    }
    for role, noun in nouns.items():
        if role in times:
            remedy = "Pass " + option(**{"end" if role == "retired" else role: NONE})
            log.bounds[role] = per_system(
                log, times[role], noun, remedy + " if the column is something else."
            )


def _without_odd_clashes(log: Log, born: Array, reading: Reading) -> Array:
    """A system with two in-service dates still had its failures. Only its age is in doubt."""
    one = np.full(len(log.names), np.nan)
    np.fmin.at(one, log.system, born)
    clashing = log.having(born > one[log.system]) & np.array([*map(bool, log.names)])
    if not 0 < clashing.mean() <= _ODD:
        return born
    reading.notes.append(
        f"The in-service date differs from row to row, and so is not used, for {listed(log.named(clashing))}."
    )
    return np.where(clashing[log.system], np.nan, born)
