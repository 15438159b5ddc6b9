"""When the systems of a dated log were new, if that is known."""

import numpy as np

from repairkit.arrays import Array
from repairkit.data.building import END, FAILURE, RENEWAL, RETIRED, START
from repairkit.data.doubts import Doubt
from repairkit.data.reading.clean.log import IGNORE, Log, written
from repairkit.data.reading.options import FIRST, UNKNOWN, Reading, shown
from repairkit.data.reading.roles.content import holds_calendar, holds_numbers
from repairkit.data.reading.table.cells import Column
from repairkit.data.reading.values.dates import parse_dates
from repairkit.data.reading.vocabulary import words
from repairkit.display import counted, listed
from repairkit.errors import DataError
from repairkit.messages import option

_FEWEST_RENEWED = 5
"""If this many systems failed before their in-service dates, the dates are those of renewals and not slips."""


def in_service_dates(log: Log, records_begin: float, reading: Reading) -> Array:
    """When each system was new; NaN where that is not known."""
    unit, unknown = reading.unit, np.full(len(log.names), np.nan)
    if (installed := log.values.pop("installed", np.zeros(len(log.time))) == 1).any():
        # A later row is that of a return to service.
        installed &= log.time == log.earliest(log.from_main_table() & (log.event >= 0))[log.system]
    if reading.says("in_service", UNKNOWN):
        reading.notes.append(
            f"Ages are not known, so time is in calendar {unit} from the start of the records."
        )
        return unknown
    if reading.says("in_service", FIRST):
        basis, born = "its first row, which is not counted as an event", _from_first_rows(log, reading)
    elif "in_service" in log.bounds or "age" in log.bounds:
        by_age = np.round(records_begin - log.bound("age"))
        basis, born = (
            "its in-service date",
            np.where(np.isnan(log.bound("in_service")), by_age, log.bound("in_service")),
        )
    elif installed.any():
        basis, born = "the row that says it was installed", log.earliest(installed)
        # The records may begin long after that.
        log.event[installed & (log.time == born[log.system])] = IGNORE
        log.time = np.where(installed & (log.event == IGNORE), np.nan, log.time)
    elif "start" in log.bounds or (log.event == START).any():
        basis = "its start, which is taken as the day it was new"
        born = np.where(log.having(log.event == START), log.earliest(log.event == START), log.bound("start"))
        _doubt_new(
            "They were new at the start of the records.", "Their ages then are not known.", UNKNOWN, reading
        )
    else:
        _assume_unknown(log, records_begin, reading)
        return unknown
    reading.notes.append(f"Each system's age is in calendar {unit} from {basis}.")
    if (missing := np.isnan(born) & np.array([bool(name) for name in log.names])).any():
        reading.notes.append(
            f"There is no in-service date for {listed(log.named(missing), 3)}, so their "
            "time runs from the start of the records."
        )
    return born


def _from_first_rows(log: Log, reading: Reading) -> Array:
    born = log.earliest(log.from_main_table() & (log.event >= IGNORE))
    firsts = np.flatnonzero((log.time == born[log.system]) & (log.event >= IGNORE))
    firsts = firsts[np.unique(log.system[firsts], return_index=True)[1]]
    if lost := int((log.event[firsts] == FAILURE).sum()):
        reading.doubts.append(
            Doubt(
                "ages",
                "Is each system's first row the day it went into service, or a failure like the rest?",
                "It is the day the system was new, and is not counted.",
                f"It is a failure, which makes {lost:,} more, and the ages are not known.",
                {"in_service": UNKNOWN},
            )
        )
    log.event[firsts[~np.isin(log.event[firsts], (END, RETIRED))]] = START
    return born


def _doubt_new(assumed: str, other: str, in_service: str, reading: Reading) -> None:
    question = "How old were the systems when the records began?"
    reading.doubts.append(Doubt("ages", question, assumed, other, {"in_service": in_service}))


def _assume_unknown(log: Log, records_begin: float, reading: Reading) -> None:
    reading.notes.append(
        f"No in-service date is given, so ages are not known, and time is in calendar {reading.unit} from the "
        "start of the records. If they are known, give a column or a date with "
        + option(in_service=...)
        + "."
    )
    assumed, name = "Their ages are not known.", _column_of_ages(log, reading)
    if name is None:
        _doubt_new(
            assumed, f"They were all new on {written(records_begin)}.", written(records_begin), reading
        )
    else:
        _doubt_new(assumed, f"The column {shown(name)} says when each was new.", name, reading)


def _column_of_ages(log: Log, reading: Reading) -> str | None:
    """A per-system column of dates that precede the events, or a register's column of ages."""
    first = log.earliest(log.event >= 0)
    for name, values in log.columns.items():
        column = Column(name, values, str)
        if "age" in words(name).split() and "listed" in log.bounds and name not in reading.headings:
            if holds_numbers(column):
                return name
        elif values.dtype.kind in "OM" and holds_calendar(column):
            try:
                if not (parse_dates([column], Reading(dates=reading.dates))[0] > first).any():
                    return name
            except DataError:
                continue
    return None


def settle_early_rows(log: Log, born: Array, one_date: bool, reading: Reading) -> Array:
    """Deal with events that come before their system was new, and return the dates that remain true."""
    early = (log.time < born[log.system]) & (log.event >= 0)
    renewed = log.having(early & (log.event == FAILURE))
    if one_date or renewed.sum() < _FEWEST_RENEWED:
        remedy = "If the ages are not to be trusted, pass " + option(in_service=UNKNOWN) + "."
        log.reject(
            early & log.from_main_table(), "the date comes before the system went into service", remedy=remedy
        )
        return born
    failures = counted(int((early & (log.event == FAILURE)).sum()), "failure")
    reading.notes.append(
        f"In {counted(int(renewed.sum()), 'system')}, {failures} come before the in-service date. That date was "
        "read as a renewal, and the age before it is not known."
    )
    reading.doubts.append(
        Doubt(
            "renewal",
            f"Why do {failures} come before their systems went into service?",
            "Those systems were replaced, and the in-service date is that of the new one.",
            "The in-service dates cannot be trusted, so no age is known.",
            {"in_service": UNKNOWN},
        )
    )
    log.add(np.flatnonzero(renewed), born[renewed], RENEWAL, "the in-service date")
    return np.where(renewed, np.nan, born)
