"""Rows that each give a start and a stop, as survival packages keep recurrent events."""

import numpy as np

from repairkit.arrays import Array
from repairkit.data.building import END, RETIRED, START
from repairkit.data.reading.clean.extras import typed
from repairkit.data.reading.clean.log import BAD, IGNORE, Log
from repairkit.data.reading.options import NONE, Question, Reading
from repairkit.data.reading.roles import Plan
from repairkit.data.reading.roles.content import role_of
from repairkit.data.reading.table.cells import Column
from repairkit.display import counted, listed
from repairkit.messages import option

_TOUCHING = 1e-12
"""The relative error within which one interval starts where another stops."""


def has_intervals(log: Log, start: Array, plan: Plan) -> bool:
    """Whether the column of starts is that of each row, and not of each system."""
    if role_of(plan.roles["time"]) == "end":
        return True
    earliest = np.full(len(log.names), np.inf)
    np.fmin.at(earliest, log.system, start)
    return bool((start > earliest[log.system]).any())


def take_changing(log: Log, plan: Plan, columns: list[Column], start: Array | None, reading: Reading) -> None:
    """Keep the columns that have a value for each interval, or for each start row if ``start`` is None."""
    opening = log.event == START if start is None else log.event != BAD
    if start is None and not (log.having(opening).all() and opening.sum() > len(log.names)):
        return
    for column in columns:
        if role_of(column) is not None or column.blank()[opening].any():
            continue
        values = typed(column.take(np.flatnonzero(opening)), plan.table.separator, reading)
        if start is None or not _follows_from_times(values, log.system[opening], (log.time - start)[opening]):
            log.changing[column.name] = values[np.maximum(np.cumsum(opening) - 1, 0)]
    if log.changing:
        reading.notes.append(f"Columns that change with time: {listed([*log.changing], 12)}.")


def _follows_from_times(values: Array, system: Array, length: Array) -> bool:
    """Whether a column only numbers the intervals, or gives their lengths."""
    if values.dtype.kind not in "fiu":
        return False
    counting = np.diff(values)[np.diff(system) == 0] == 1
    numbering = counting.all() and counting.any() and np.bincount(system).max() > 2
    return bool(numbering or np.allclose(values, length))


def add_windows(log: Log, start: Array, plan: Plan, reading: Reading) -> None:
    """Join the intervals into windows, which break where the watch does or a column changes."""
    log.reject(~(start <= log.time), "the interval's start is missing, or it stops before it starts")
    rows = np.flatnonzero(log.event != BAD)
    if not len(rows):
        return None
    rows = rows[np.lexsort((log.time[rows], start[rows], log.system[rows]))]
    same = log.system[rows][1:] == log.system[rows][:-1]
    opens, stops = start[rows][1:], log.time[rows][:-1]
    touching = same & np.isclose(opens, stops, rtol=_TOUCHING, atol=0)
    if (same & ~touching).any() and not (log.event == END).any() and reading.time is None:
        raise _outages_or_windows(log, rows[(same & ~touching).argmax() + 1], plan)
    overlapping = np.zeros(len(log.time), dtype=bool)
    overlapping[rows[1:][same & ~touching & (opens < stops)]] = True
    if overlapping.any():
        log.reject(overlapping, "the interval starts before the one before it stops")
        return add_windows(log, start, plan, reading)

    joined = touching.copy()
    for values in log.changing.values():
        # An interval of no length is a tied event, and no window.
        joined &= (values[rows][1:] == values[rows][:-1]) | (opens == log.time[rows][1:])
    first, last = rows[np.append(True, ~joined)], rows[np.append(~joined, True)]
    inner = rows[:-1][joined]
    if len(quiet := inner[log.event[inner] == END]):
        log.event[quiet] = IGNORE
        reading.notes.append(
            f"Intervals that stop with no event were joined to the next: {counted(len(quiet), 'row')}."
        )
    opening = start[rows]
    opening[1:][touching] = stops[touching]
    unclosed = last[~np.isin(log.event[last], (END, RETIRED))]
    known = len(log.time)
    # The new rows are copies, so that they keep their lines and the values of the changing columns.
    log.keep(np.concatenate([np.arange(known), first, unclosed]))
    log.time[known : known + len(first)] = opening[np.append(True, ~joined)]
    log.event[known:] = np.repeat([START, END], [len(first), len(unclosed)])
    return None


def _outages_or_windows(log: Log, row: int, plan: Plan) -> Question:
    start, stop = plan.roles["start"].name, plan.roles["time"].name
    outages = {"time": start, "restored": stop, "start": NONE, "end": NONE}
    problem = log.refuse(
        row,
        "the interval does not start where the one before it stops. If the rows are outages, pass "
        + option(**outages)
        + ". If the system was watched only during them, each up to an event, pass "
        + option(time=stop)
        + ".",
    )
    return Question(problem.args[0], **outages)
