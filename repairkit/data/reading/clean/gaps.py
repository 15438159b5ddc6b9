"""Telling times between events from ages, and adding them up."""

from dataclasses import replace

import numpy as np
import pandas as pd

from repairkit.arrays import Array
from repairkit.data.building import END, FAILURE, RETIRED
from repairkit.data.doubts import Doubt
from repairkit.data.reading.clean.log import Log
from repairkit.data.reading.options import Question, Reading
from repairkit.messages import option

_JUMBLED = 0.15
"""The share of steps against the main direction beyond which the rows are in no order of age."""

_PLAUSIBLE_GAPS = -3.0
"""The log-likelihood ratio, odds of 1 to 20, from which rising times could be sorted gaps and not ages."""

_CROWDED = -1.96
"""Sorted gaps crowd toward 0, so as ages they would have a Laplace statistic below this."""


def _is_end(log: Log) -> Array:
    return (log.event == END) | (log.event == RETIRED)


def _calendar(log: Log) -> Array | None:
    """The dates beside the times, if every row has one: they give the true order of the rows."""
    dates = log.values.get("date")
    return None if dates is None or np.isnan(dates).any() else dates


def add_up(log: Log, reading: Reading) -> None:
    """Turn each row's time since the system's previous row into an age."""
    log.keep(~np.isnan(log.time))
    calendar = _calendar(log)
    order = np.arange(len(log.time)) if calendar is None else np.argsort(calendar, kind="stable")
    gaps, ages = log.time, np.empty(len(order))
    ages[order] = pd.Series(gaps[order]).groupby(log.system[order]).cumsum()
    # 0.1 + 0.2 must be the 0.3 that a log of ages would hold.
    digits = next((digits for digits in range(10) if (gaps.round(digits) == gaps).all()), None)
    log.time = ages if digits is None else ages.round(digits)
    by = "the rows" if calendar is None else "their dates"
    reading.notes.append(
        "Each time was read as the gap since the system's previous event of any kind, and added up in the "
        f"order of {by}."
    )
    ends = _is_end(log) & (ages > gaps)
    if ends.any() and (2 * gaps[ends] >= ages[ends]).all():
        reading.notes.append(
            "Each end was read as a gap too, though it is longer than all the gaps before it together. "
            "If it is the system's total age, put it in a column headed 'end'."
        )


def check_ages(log: Log, reading: Reading, *, tidy: bool = False) -> None:
    """Refuse times that look like gaps. Where they may as well be ages in no order, say so."""
    if log.event.min(initial=0) < 0:
        log = replace(log)
        log.keep(log.event >= 0)
    if not len(log.time):
        return
    system, time, calendar = log.system, log.time, _calendar(log)
    same = system[1:] == system[:-1]
    grouped = len(system) - int(np.count_nonzero(same)) <= len(log.names)
    if calendar is None and grouped and not (same & (time[1:] < time[:-1])).any():
        bare = not tidy and not log.bounds and "count" not in log.values and (log.event == FAILURE).all()
        if bare and _like_sorted_gaps(log):
            _doubt("The times rise, but are spread as gaps are that someone has sorted by size.", reading)
        return
    chosen = np.flatnonzero(log.event == FAILURE) if calendar is None else np.lexsort((time, calendar))
    chosen = chosen[np.argsort(system[chosen].astype(np.min_scalar_type(len(log.names))), kind="stable")]
    owner, age = system[chosen], time[chosen]
    step = np.where(owner[1:] == owner[:-1], np.diff(age), 0)
    ups, downs = (np.bincount(owner[1:][moved], minlength=len(log.names)) for moved in (step > 0, step < 0))
    if calendar is not None:
        if downs.any():
            row, dates = chosen[(step < 0).argmax() + 1], reading.roles["date"]
            problem = log.refuse(
                row,
                f"the time, {time[row]:.12g}, is less than on an earlier date, so it may not be an age. Correct "
                "it; or pass " + option(time=dates) + " to count time from the dates, " + _choices() + ".",
            )
            # Hours that rise and fall are most likely those of the work.
            jumbled = downs.sum() >= _JUMBLED * np.count_nonzero(step)
            raise Question(problem.args[0], **({"time": dates} if jumbled else {}))
        return
    against, steps = int(min(ups.sum(), downs.sum())), int(np.count_nonzero(step))
    if (overrun := _failure_after_last_row(log)) is not None:
        raise log.refuse(
            overrun,
            f"the failure at {time[overrun]:.12g} comes after the end of observation. Correct one of the two "
            "times or, if they are gaps between events, pass " + option(times="gaps") + ".",
        )
    if not downs.any():
        return
    if against and against >= _JUMBLED * steps and _doubtful(log, owner, age, grouped, tidy, steps):
        position = int((step < 0).argmax())
        raise log.refuse(
            chosen[position + 1],
            f"the time falls from {age[position]:.12g} to {age[position + 1]:.12g}, and the times look like "
            "gaps between failures rather than ages. Pass " + _choices() + ".",
        )
    reading.notes.append(
        "The times are not in order, and were read as ages and sorted. If they are times between failures, "
        "pass " + option(times="gaps") + "."
    )
    if not _is_end(log).any():
        _doubt("The times are not in order.", reading)


def _like_sorted_gaps(log: Log) -> bool:
    last = log.latest(log.event == FAILURE)[log.system]
    shares = (log.time / np.where(last > 0, last, 1))[log.time < last]
    laplace = (shares - 0.5).sum() / np.sqrt(max(len(shares), 1) / 12)
    return bool(laplace < _CROWDED and _gap_evidence(log.system, log.time) > _PLAUSIBLE_GAPS)


def _doubt(reason: str, reading: Reading) -> None:
    reading.doubts.append(
        Doubt(
            "gaps",
            f"Are the times ages, or times between failures? {reason}",
            "Each time is the system's age at the failure.",
            "Each is the time since the failure before.",
            {"times": "gaps"},
        )
    )


def _choices() -> str:
    return option(times="gaps") + " to add the times up, or " + option(times="ages") + " to take them as ages"


def _closing_ends(log: Log) -> Array | None:
    """The end rows, if each is its system's last row, as it would have to be in a log of gaps."""
    ends, final = np.flatnonzero(_is_end(log)), np.zeros(len(log.names), dtype=np.intp)
    np.maximum.at(final, log.system, np.arange(len(log.system)))
    return ends if (final[log.system[ends]] == ends).all() else None


def _failure_after_last_row(log: Log) -> int | None:
    """The first failure that is later than an end which closes its system's rows."""
    if (ends := _closing_ends(log)) is None:
        return None
    end = np.full(len(log.names), np.inf)
    end[log.system[ends]] = log.time[ends]
    late = (log.time > end[log.system]) & (log.event == FAILURE)
    return int(late.argmax()) if late.any() else None


def _doubtful(log: Log, owner: Array, age: Array, grouped: bool, tidy: bool, steps: int) -> bool:
    """Whether times in no order could well be gaps."""
    if (ends := _closing_ends(log)) is None:
        return False
    if len(ends):
        return _gap_evidence(owner, age) > 2
    if not grouped:
        return not tidy and _gap_evidence(owner, age) > 0
    return not tidy or (len(log.names) > 1 and steps >= 10) or _gap_evidence(owner, age) > 1


def _gap_evidence(owner: Array, time: Array) -> float:
    """The log-likelihood of the values as exponential or log-normal gaps, less that as power-law ages."""
    owner, time = owner[time > 0], time[time > 0]
    owner = np.unique(owner, return_inverse=True)[1]
    counts, logs, total = np.bincount(owner), np.log(time), len(time)
    if total - len(counts) < 3:
        return 0.0
    longest = np.maximum.reduceat(logs, np.cumsum(counts) - counts)
    spread = (longest[owner] - logs).sum()
    variance = np.mean((logs - (np.bincount(owner, logs) / counts)[owner]) ** 2)
    if not spread > 0 or not variance > 0:
        return 0.0
    as_ages = total * (np.log(total / spread) - 1) - logs.sum()
    exponential = -(counts * np.log(np.bincount(owner, time) / counts)).sum() - total
    log_normal = -total / 2 * (np.log(2 * np.pi * variance) + 1) - logs.sum()
    return float(max(exponential, log_normal) - as_ages)
