"""Preventive maintenance that is kept in a table of its own."""

import numpy as np
import pandas as pd

from repairkit.arrays import Array
from repairkit.data.building import FAILURE, PM, RENEWAL
from repairkit.data.reading.clean.details import read_details
from repairkit.data.reading.clean.log import CODES, IGNORE, Log
from repairkit.data.reading.clean.register import key_column, positions_in
from repairkit.data.reading.clean.times import parse_times, reject_cells, reject_untimed
from repairkit.data.reading.options import Reading, shown
from repairkit.data.reading.roles.content import Roles, hint_of, holds_numbers, is_dated, role_of
from repairkit.data.reading.roles.labels import given_meanings, holds_given_label, known_share, usual_meaning
from repairkit.data.reading.roles.pool import Pool
from repairkit.data.reading.roles.time import event_dates, find_clock
from repairkit.data.reading.table.cells import Column, Table
from repairkit.data.reading.vocabulary import heading
from repairkit.display import counted, listed
from repairkit.errors import DataError
from repairkit.messages import option


def join_pm_log(log: Log, table: Table, reading: Reading) -> None:
    """Add the rows of a PM log. Those that only record the repair of a known failure are left out."""
    own = Reading(dates=reading.dates, decimal=reading.decimal, unit=reading.unit)
    own.downtime_unit = reading.downtime_unit
    roles = _roles(table, log, reading, own)
    times, faults = parse_times(table, roles, log.dated, own)
    system = positions_in(log, roles["system"])
    event = _kinds(table, reading)
    if (strangers := system < 0).any():
        names = [*dict.fromkeys(map(str, roles["system"].take(np.flatnonzero(strangers)).texts()[1]))]
        reading.notes.append(
            f"Left out of the PM log, as the log of failures lacks their systems ({listed(names)}): "
            f"{counted(int(strangers.sum()), 'row')}. To keep systems that never failed, pass "
            + option(register=...)
            + "."
        )
    repairs = _repairs(log, table, system, times["time"]) & (event == PM)
    if repairs.any():
        reading.notes.append(
            f"Left out of the PM log for being the failures over again: {counted(int(repairs.sum()), 'row')}."
        )
    event[strangers | repairs] = IGNORE
    first = len(log.time)
    log.add(np.maximum(system, 0), times["time"], event, table.place, table.columns)
    details = read_details(roles, table.separator, own)
    if "downtime" not in log.values:
        reading.downtime_unit = own.downtime_unit
    for name, values in details.items():
        log.values[name] = np.append(log.values.get(name, np.full(first, np.nan))[:first], values)
    reject_cells(log, faults, first)
    reject_untimed(log)
    # Unlike those of the log itself, these rows do not show that failures were being recorded.
    log.keep((log.event != IGNORE) | (np.arange(len(log.time)) < first))
    found = ", ".join(f"{shown(column.name)} as {role}" for role, column in roles.items())
    reading.notes += [f"The PM log was read with {found}.", *own.notes]


def _roles(table: Table, log: Log, reading: Reading, own: Reading) -> Roles:
    roles = {"system": key_column(table, log, "PM log", reading)}
    pool = Pool(table, table.columns, roles, set(), own)
    alike = [column for column in pool.spare if column.name == reading.roles.get("time")]
    candidates = [*alike, *pool.headed("date", "time"), *event_dates(pool)]
    if not (candidates := [column for column in candidates if is_dated(column) == log.dated]):
        raise DataError(
            f"The PM log has no column of {'dates' if log.dated else 'ages'}, which the failures have. Its columns "
            f"are {listed([column.name for column in table.columns], 12)}. Head the right one "
            f"{shown(reading.roles.get('time', 'time'))}."
        )
    pool.settle("time", candidates[0])
    unit = heading(candidates[0].name).unit
    if not log.dated and unit and reading.unit and unit != reading.unit:
        raise DataError(f"The PM log is in {unit}, but the failures are in {reading.unit}. Use one unit.")
    pool.settle("clock", find_clock(pool) if log.dated else None)
    for role in ("cost", "downtime"):
        found = [
            c
            for c in pool.spare
            if c.name == reading.roles.get(role) or (hint_of(c) == role and holds_numbers(c))
        ]
        pool.settle(role, found[0] if found else None)
    return roles


def _kinds(table: Table, reading: Reading) -> Array:
    """Every row is a PM, unless its label says renewal, or a kind that has no place in a PM log."""
    kinds = np.full(len(table), PM, dtype=np.int8)
    # The star that stands for all other labels is meant for the log of failures.
    named = Reading(
        labels={label: meaning for label, meaning in (reading.labels or {}).items() if label != "*"}
    )
    for column in table.columns:
        if holds_given_label(column, named) or (
            role_of(column) in ("event", None) and known_share(column, named, flags=False) > 0.5
        ):
            codes, texts = column.texts()
            meanings = [
                given or usual_meaning(text) or "pm"
                for text, given in zip(texts, given_meanings(texts, named), strict=True)
            ]
            kinds = np.array([CODES[meaning] for meaning in meanings], dtype=np.int8)[codes]
            break
    if (others := (kinds != PM) & (kinds != RENEWAL)).any():
        reading.notes.append(f"Left out of the PM log by their labels: {counted(int(others.sum()), 'row')}.")
    return np.where(others, IGNORE, kinds).astype(np.int8)


def _repairs(log: Log, table: Table, system: Array, time: Array) -> Array:
    """The rows with the system and time of a failure, and its mode where both tables give modes."""
    failed = log.event == FAILURE
    ours, theirs = [log.system[failed], log.time[failed]], [system, time]
    if "mode" in log.values and (column := _mode_column(table, {*log.values["mode"][failed]})) is not None:
        codes, texts = column.texts()
        ours.append(log.values["mode"][failed])
        theirs.append(np.array(texts, dtype=object)[codes])
    return np.array(pd.MultiIndex.from_arrays(theirs).isin(pd.MultiIndex.from_arrays(ours)))


def _mode_column(table: Table, modes: set[str]) -> Column | None:
    shared = {
        column: len(modes.intersection(column.texts()[1]))
        for column in table.columns
        if not holds_numbers(column)
    }
    return max(shared, key=shared.__getitem__) if any(shared.values()) else None
