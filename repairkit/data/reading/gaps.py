"""Telling times between events from ages, and adding them up."""

import numpy as np
import pandas as pd

from repairkit.arrays import Array
from repairkit.data.building import END, FAILURE
from repairkit.data.reading.options import Reading, hint
from repairkit.data.reading.rows import Rows

_JUMBLED = 0.15
"""The share of steps against the main direction beyond which the rows are in no order of age."""


def add_up(rows: Rows, reading: Reading, calendar: Array | None = None) -> None:
    """Turn each row's time since the system's previous row into an age."""
    order = np.arange(len(rows.time)) if calendar is None else np.argsort(calendar, kind="stable")
    if len(bad := np.flatnonzero(~(rows.time >= 0))):
        problem = "is missing" if np.isnan(rows.time[bad[0]]) else f"is {rows.time[bad[0]]:g}"
        raise rows.refuse(bad[0], f"the time since the last event {problem}. Give a number from 0 up.")
    gaps, ages = rows.time, np.empty(len(order))
    ages[order] = pd.Series(gaps[order]).groupby(rows.system[order]).cumsum()
    # 0.1 + 0.2 must be the 0.3 that a log of ages would hold.
    digits = next((digits for digits in range(10) if (gaps.round(digits) == gaps).all()), None)
    rows.time = ages if digits is None else ages.round(digits)
    by = "the rows" if calendar is None else "their dates"
    reading.notes.append(
        "Each time was read as the gap since the system's previous event of any kind, and added up in the "
        f"order of {by}."
    )
    ends = (rows.event == END) & (ages > gaps)
    if ends.any() and (2 * gaps[ends] >= ages[ends]).all():
        reading.notes.append(
            "Each end was read as a gap too, though it is longer than all the gaps before it together. "
            "If it is the system's total age, put it in a column headed 'end'."
        )


def check_ages(rows: Rows, reading: Reading, *, tidy: bool = False, calendar: Array | None = None) -> None:
    """Refuse times that look like gaps. Where they may as well be ages in no order, say so."""
    system, time = rows.system, rows.time
    same = system[1:] == system[:-1]
    grouped = len(system) - int(np.count_nonzero(same)) <= len(rows.names)
    if calendar is None and grouped and not (same & (time[1:] < time[:-1])).any():
        return
    if not ((time >= 0) & (time < np.inf)).all():
        return  # The missing or negative time is the fault to report.
    chosen = np.flatnonzero(rows.event == FAILURE) if calendar is None else np.lexsort((time, calendar))
    chosen = chosen[np.argsort(system[chosen].astype(np.min_scalar_type(len(rows.names))), kind="stable")]
    owner, age = system[chosen], time[chosen]
    step = np.where(owner[1:] == owner[:-1], np.diff(age), 0)
    ups, downs = (np.bincount(owner[1:][moved], minlength=len(rows.names)) for moved in (step > 0, step < 0))
    if calendar is not None:
        if downs.any():
            row = chosen[(step < 0).argmax() + 1]
            raise rows.refuse(
                row,
                f"the time, {time[row]:.12g}, is less than on an earlier date, so it may not be an age. "
                f"Correct it, or pass {_choices()}. To count ages from the dates, name their column with "
                "time= (--time).",
            )
        return
    against, steps = int(min(ups.sum(), downs.sum())), int(np.count_nonzero(step))
    if (overrun := _failure_after_last_row(rows)) is not None:
        raise rows.refuse(
            overrun,
            f"the failure at {time[overrun]:.12g} comes after the end of observation. Correct one of the two "
            f"times or, if they are gaps between events, pass {hint(times='gaps')}.",
        )
    if not downs.any():
        return
    if against and against >= _JUMBLED * steps and _doubtful(rows, owner, age, grouped, tidy, steps):
        position = int((step < 0).argmax())
        raise rows.refuse(
            chosen[position + 1],
            f"the time falls from {age[position]:.12g} to {age[position + 1]:.12g}, and the times look like "
            f"gaps between failures rather than ages. Pass {_choices()}.",
        )
    reading.notes.append(
        "The times are not in order, and were read as ages and sorted. If they are times between failures, "
        f"pass {hint(times='gaps')}."
    )


def _choices() -> str:
    return f"{hint(times='gaps')} to add the times up, or {hint(times='ages')} to take them as ages"


def _closing_ends(rows: Rows) -> Array | None:
    """The end rows, if each is its system's last row, as it would have to be in a log of gaps."""
    ends, final = np.flatnonzero(rows.event == END), np.zeros(len(rows.names), dtype=np.intp)
    np.maximum.at(final, rows.system, np.arange(len(rows.system)))
    return ends if (final[rows.system[ends]] == ends).all() else None


def _failure_after_last_row(rows: Rows) -> int | None:
    """The first failure that is later than an end which closes its system's rows."""
    if (ends := _closing_ends(rows)) is None:
        return None
    end = np.full(len(rows.names), np.inf)
    end[rows.system[ends]] = rows.time[ends]
    late = (rows.time > end[rows.system]) & (rows.event == FAILURE)
    return int(late.argmax()) if late.any() else None


def _doubtful(rows: Rows, owner: Array, age: Array, grouped: bool, tidy: bool, steps: int) -> bool:
    """Whether times in no order could well be gaps."""
    if (ends := _closing_ends(rows)) is None:
        return False
    if len(ends):
        return _gap_evidence(owner, age) > 2
    if not grouped:
        return not tidy and _gap_evidence(owner, age) > 0
    return not tidy or (len(rows.names) > 1 and steps >= 10) or _gap_evidence(owner, age) > 1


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
