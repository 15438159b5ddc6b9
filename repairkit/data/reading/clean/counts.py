"""Rows that stand for several failures: at one moment, or in a period."""

import numpy as np
import pandas as pd

from repairkit.arrays import Array
from repairkit.data.building import END, FAILURE, PERIOD, RETIRED, START
from repairkit.data.doubts import Doubt
from repairkit.data.reading.clean.log import IGNORE, Log
from repairkit.data.reading.clean.times import DAY, lenient_numbers
from repairkit.data.reading.load.sources import check_size
from repairkit.data.reading.options import NONE, Reading, shown
from repairkit.data.reading.roles import Plan
from repairkit.data.reading.roles.content import is_running_total
from repairkit.display import counted
from repairkit.errors import DataError
from repairkit.messages import option

_EVEN = 0.11
"""Steps this close to their median are even. February is 10% shorter than March."""


def read_counts(log: Log, plan: Plan, reading: Reading) -> None:
    """Keep the number of failures that each row stands for."""
    column = plan.roles["count"]
    counts = lenient_numbers(column, plan.table.separator, Reading(decimal=reading.decimal))
    otherwise = "Pass " + option(count=NONE) + f" if {shown(column.name)} is not a number of failures."
    whole = (counts >= 0) & (counts == counts.round())
    log.reject((log.event == FAILURE) & ~whole, "the count is not a whole number from 0 up", remedy=otherwise)
    failed = log.event == FAILURE
    log.reject(
        ~failed & (log.event >= 0) & (counts > 1),
        "a row that is no failure has a count above 1",
        remedy=otherwise,
    )
    order = np.flatnonzero(failed)
    order = order[np.argsort(log.system[order], kind="stable")]
    steps = np.diff(counts[order])[np.diff(log.system[order]) == 0]
    if reading.count is None and len(steps) > 1 and ((steps > 0).all() or (steps == -1).all()):
        raise DataError(
            f"The column {shown(column.name)} moves one way from row to row, like a running total. Pass "
            + option(count=column.name)
            + " if it is the number of failures on each row. "
            + otherwise
        )
    check_size(int(min(counts[failed].sum(), 1e18)))
    log.values["count"] = np.where(failed, counts, 1.0)


def _steps(log: Log) -> Array:
    """The times between one system's rows of counts."""
    rows = np.flatnonzero(log.event == FAILURE)
    rows = rows[np.lexsort((log.time[rows], log.system[rows]))]
    return np.diff(log.time[rows])[np.diff(log.system[rows]) == 0]


def _even_step(log: Log) -> float | None:
    steps = _steps(log)
    if not len(steps) or not (step := float(np.median(steps))) > 0:
        return None
    # A last period may be cut short.
    uneven = np.abs(steps - step) > _EVEN * step
    return (
        step
        if (steps[uneven] < step).all() and uneven.sum() <= min(len(log.names), len(steps) // 4)
        else None
    )


def counts_periods(log: Log, plan: Plan, intervals: bool, reading: Reading) -> bool:
    """Whether the counts are for periods: as asked, or as the log shows."""
    if reading.times is not None or "count" not in log.values:
        if reading.times == "periods" and "count" not in log.values:
            raise DataError("Periods need a column of counts. Name it with " + option(count=...) + ".")
        return reading.times == "periods"
    column, counts = plan.roles["count"], log.values["count"][log.event == FAILURE]
    if (counts == 1).all():
        return False
    evidence = ""
    if intervals:
        evidence = "each has a start and a stop"
    elif len(_steps(log)) >= 3 and _even_step(log):
        evidence = "the rows are evenly spaced"
    elif "event" not in plan.roles and (counts > 1).mean() > 0.5:
        totals = [other for other in plan.spare if is_running_total(other, column, plan.roles.get("system"))]
        evidence = f"{shown(totals[0].name)} adds them up" if totals else ""
    if evidence:
        reading.notes.append(
            f"The counts in {shown(column.name)} were read as counts for periods, since {evidence}. If they "
            "are failures at one moment, pass " + option(times="exact") + "."
        )
    elif "event" not in plan.roles and (counts > 1).mean() > 0.2:
        reading.doubts.append(
            Doubt(
                "periods",
                f"Does {shown(column.name)} count failures at one moment, or since the row before?",
                "The failures of a row all happened at its time.",
                "They happened at some time since the system's row before.",
                {"times": "periods"},
            )
        )
    return bool(evidence)


def open_first_periods(log: Log, reading: Reading) -> None:
    """Start each system one step before its first count, where the periods are even."""
    counting = log.event == FAILURE
    if (step := _even_step(log)) is None:
        if log.dated and not log.bounds.keys() & {"start", "in_service"} and not (log.event == START).any():
            raise DataError(
                "The log does not show when the first period began. Give " + option(start=...) + "."
            )
        return
    first = log.earliest(counting) - step
    if log.dated and (months := round(step / DAY / 30.44)) and abs(step / DAY / months - 30.44) < 2.5:
        dates = pd.to_datetime(log.time[counting], unit="s")
        if dates.is_month_start.all() and reading.times is None:
            log.values["period start"] = log.time.copy()
            log.time[counting] = _seconds(dates + pd.DateOffset(months=months))
            reading.notes.append(
                "A count dated the first of a month was read as that of the period it opens."
            )
        opening = pd.to_datetime(log.earliest(counting), unit="s") + pd.Timedelta(days=1)
        first = _seconds(opening - pd.DateOffset(months=months)) - DAY
        if dates.is_month_start.all():
            first = _seconds(opening - pd.Timedelta(days=1) - pd.DateOffset(months=months))
    if not log.dated:
        first = np.where(first > _EVEN * step, first, np.nan)
    first[log.having(log.event == START)] = np.nan
    # Without this, the time before the first period would be taken as part of it.
    log.bounds["first period"] = first


def _seconds(dates: pd.DatetimeIndex) -> Array:
    return np.array((dates - pd.Timestamp(0)).total_seconds())


def close_periods(log: Log) -> None:
    """End each system that has no end with its last period."""
    last = log.latest(log.event == FAILURE)
    unclosed = np.flatnonzero(~log.having(np.isin(log.event, (END, RETIRED))) & ~np.isnan(last))
    log.add(unclosed, last[unclosed], END, "the last period")


def end_at_zero_counts(log: Log, reading: Reading) -> None:
    """Outside periods, a count of 0 says that the system was seen running."""
    if (none := (log.event == FAILURE) & (log.values["count"] == 0)).any():
        closing = (log.time == log.latest(log.event >= 0)[log.system]) & (reading.times != "gaps")
        log.event[none] = np.where(closing[none], END, IGNORE)
        reading.notes.append(
            "A count of 0 was read as no failure, and as the end on a system's last row: "
            f"{counted(int(none.sum()), 'row')}."
        )


def expand_counts(log: Log) -> None:
    """Give each failure a row, with its share of the cost and the downtime, and each period one more."""
    failed = log.event == FAILURE
    counts = np.where(failed, log.values.pop("count"), 1).astype(np.intp)
    for name in log.values.keys() & {"cost", "downtime"}:
        log.values[name] = log.values[name] / np.maximum(counts, 1)
    edges = np.flatnonzero(failed & log.periods)
    log.keep(np.append(np.arange(len(counts)).repeat(counts), edges))
    log.event[counts.sum() :] = PERIOD
    if "period start" in log.values:
        # January's failures keep a date in January.
        log.time = np.where(log.event == FAILURE, log.values["period start"], log.time)
