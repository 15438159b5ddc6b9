"""The one place where rows of events are checked and become a history."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from repairkit.arrays import Array, ranks, repeats, sorting_order
from repairkit.data.history import Calendar, History, taken
from repairkit.data.rounding import grouped_if_rounded
from repairkit.data.spans import Events, Spans
from repairkit.display import counted, listed
from repairkit.errors import DataError
from repairkit.messages import option

EVENTS = ("start", "failure", "pm", "end", "renewal", "retired", "period")
"""The kinds of row. ``retired`` is an end for good, and ``period`` marks the end of a counting period."""
START, FAILURE, PM, END, RENEWAL, RETIRED, PERIOD = range(len(EVENTS))
NO_ROWS = "The log has no rows. Give at least one failure or end of observation."


@dataclass(frozen=True)
class _Rows:
    names: Sequence[str]
    system: Array
    time: Array
    event: Array
    place: Callable[[int], str]

    def refuse(self, row: Any, problem: str) -> DataError:
        return DataError(f"System {self.names[self.system[row]]!r}, {self.place(int(row))}: " + problem)

    def sorted(self, chosen: Array, *, distinct: bool = False) -> tuple[Array, Events]:
        """The chosen rows by system and time, and their events; if ``distinct``, without repeats."""
        rows = chosen.nonzero()[0]
        events = Events(self.system.take(rows), self.time.take(rows))
        if len(rows) > 1:
            order = sorting_order(*events)
            rows, events = rows[order], events.take(order)
            if distinct and (again := repeats(*events)).any():
                kept = np.append(True, ~again)
                rows, events = rows[kept], events.take(kept)
        return rows, events


def build_history(
    names: Sequence[str],
    system: Array,
    time: Array,
    event: Array,
    *,
    columns: Mapping[str, Array] | None = None,
    details: Mapping[str, Array] | None = None,
    changing: Mapping[str, Array] | None = None,
    age_known: Array | None = None,
    calendar: Calendar | None = None,
    downtime_unit: str = "",
    logged_at: str | None = None,
    exact: bool = False,
    place: Callable[[int], str] = lambda row: f"row {row + 1}",
) -> tuple[History, list[str]]:
    """Check rows of (position in ``names``, time, position in ``EVENTS``); return their history and notes.

    Args:
        columns: One value a system.
        details: Each row's date, mode, cost or downtime.
        changing: Columns that change with time, with one value a row. A window has that of its start row.
        logged_at: Which edge of its period a counted failure's time names; ``"end"`` if not given.
        exact: Take the times as exact, however coarsely they are rounded.
        place: Says where a row stands in the user's file.
    """
    if not len(time):
        raise DataError(NO_ROWS)
    rows = _Rows(names, system, time, event, place)
    _check_times(rows)
    windows, start_rows, end_given = _windows(rows)
    found = {
        "failure": rows.sorted(event == FAILURE),
        "pm": rows.sorted(event == PM, distinct=True),
        "renewal": rows.sorted(event == RENEWAL, distinct=True),
    }
    if changing and (start_rows < 0).any():
        raise DataError("A column that changes with time needs a start row for every window. Add them.")
    history = History(
        names=tuple(names),
        windows=windows,
        failures=found["failure"][1],
        pms=found["pm"][1],
        renewals=found["renewal"][1],
        columns=dict(columns or {}),
        changing=taken(changing or {}, start_rows),
        details={kind: taken(details, own) for kind, (own, _) in found.items() if details and len(own)},
        retired=np.bincount(system[event == RETIRED], minlength=len(names)) > 0,
        age_known=np.ones(len(names), dtype=bool) if age_known is None else np.array(age_known, dtype=bool),
        calendar=calendar and Calendar(calendar.origin.astype("datetime64[s]"), float(calendar.seconds)),
        downtime_unit=downtime_unit if "downtime" in (details or {}) else "",
    )
    _check_inside_windows(rows, history, found["failure"][0])

    notes = [] if end_given.all() else [_missing_ends(names, end_given)]
    if (edges := event == PERIOD).any():
        periods = windows.cut(rows.sorted(edges, distinct=True)[1])[0]
        history = replace(history, periods=periods, logged_at=logged_at or "end")
    elif not exact:
        history, rounded = grouped_if_rounded(history, end_given)
        notes += [rounded + " If they are exact, pass " + option(times="exact") + "."] if rounded else []
    if history.periods is None:
        notes += _ties(history)
    else:
        _check_periods(rows, history, found["failure"][0])
        history, moved = _renewals_on_edges(history, history.periods)
        notes += moved
    if repeated := int(np.count_nonzero(event == PM)) - len(found["pm"][0]):
        notes.append(f"Repeats of a PM at the same age are counted once: {counted(repeated, 'row')}.")
    return history, notes


def _check_times(rows: _Rows) -> None:
    time = rows.time
    if not (time.min() >= 0 and time.max() < np.inf):
        row = int(np.argmin(np.isfinite(time) & (time >= 0)))
        if np.isnan(time[row]):
            raise rows.refuse(row, "the time is missing. Fill in the system's age, or remove the row.")
        raise rows.refuse(
            row, f"the time is {time[row]:g}. Give the system's age, a finite number from 0 up."
        )


def _windows(rows: _Rows) -> tuple[Spans, Array, Array]:
    """Pair starts with ends. A first window with no start opens at 0; a last with no end, at the last event.

    Returns the windows, the start row of each (−1 if it has none), and whether each system's end is given.
    """
    systems = len(rows.names)
    start_rows, starts = rows.sorted(rows.event == START, distinct=True)
    end_rows, ends = rows.sorted((rows.event == END) | (rows.event == RETIRED), distinct=True)
    opened, closed = (np.bincount(each.system, minlength=systems) for each in (starts, ends))
    from_zero = opened == 0
    if opened.max() > 1 or closed.max() > 1:
        first_start, first_end = np.full((2, systems), np.inf)
        np.minimum.at(first_start, *starts)
        np.minimum.at(first_end, *ends)
        from_zero |= (opened + closed > 2) & (first_end <= first_start) & (first_start > 0)
        from_zero &= (opened < closed) | (first_end < first_start) | (opened == 0)
    counts = np.maximum(opened + from_zero, closed)
    system, first_window = np.repeat(np.arange(systems), counts), np.cumsum(counts) - counts
    start_row, end_row = np.full((2, len(system)), -1)
    start_row[(first_window + from_zero)[starts.system] + ranks(opened)] = start_rows
    end_row[first_window[ends.system] + ranks(closed)] = end_rows
    start, end = np.where(start_row < 0, 0.0, rows.time[start_row]), rows.time[end_row].astype(float)
    end_given = closed == counts
    if not end_given.all():
        last = np.zeros(systems)
        np.maximum.at(last, rows.system, rows.time)
        end = np.where(end_row < 0, last[system], end)
    if len(system) > systems:
        _check_alternation(rows, Spans(system, start, end), start_row, end_row)
    return Spans(system, start, end), start_row, end_given


def _check_alternation(rows: _Rows, windows: Spans, start_row: Array, end_row: Array) -> None:
    system, start, end = windows
    follows = system[1:] == system[:-1]
    no_start = follows & ((start_row[1:] < 0) | (start[1:] > end[1:]))
    no_end = follows & ((end_row[:-1] < 0) | (end[:-1] > start[1:]))
    for broken, kind, other, own, times in (
        (no_start, "end", "start", end_row, end),
        (no_end, "start", "end", start_row, start),
    ):
        if broken.any():
            at = int(broken.argmax())
            raise rows.refuse(
                own[at] if own[at] >= 0 else own[at + 1],
                f"there are two different {kind}s of observation, {times[at]:.12g} and {times[at + 1]:.12g}, "
                f"with no {other} between them. Keep one, or add the {other} if there was a break.",
            )


def _check_inside_windows(rows: _Rows, history: History, failure_rows: Array) -> None:
    end = history.end[rows.system]
    if (late := rows.time > end).any():
        row = int(late.argmax())
        raise rows.refuse(
            row,
            f"the {EVENTS[rows.event[row]]} at {rows.time[row]:.12g} comes after the end of observation, "
            f"{end[row]:.12g}. Correct one of the two times.",
        )
    if history.retired.any() and (early := (rows.event == RETIRED) & (rows.time < end)).any():
        raise rows.refuse(
            early.argmax(),
            "the system is retired, and then watched again. If it was replaced, call that row a renewal.",
        )
    windows = history.windows
    if windows.start.any():
        opens = windows.start[history.failure_window]
        if (unwatched := history.failures.time < opens).any():
            at = int(unwatched.argmax())
            raise rows.refuse(
                failure_rows[at],
                f"the failure at {history.failures.time[at]:.12g} comes before the start of observation, "
                f"{opens[at]:.12g}. Move the start, or remove the failure.",
            )


def _check_periods(rows: _Rows, history: History, failure_rows: Array) -> None:
    assert history.periods is not None
    if (empty := history.periods.length[history.failure_period] <= 0).any():
        raise rows.refuse(
            failure_rows[empty.argmax()],
            "failures are counted in a period in which no time passes. Correct the period's end.",
        )


def _renewals_on_edges(history: History, periods: Spans) -> tuple[History, list[str]]:
    """Move each renewal inside a period to its nearer edge, as its count cannot be split between two lives."""
    system, time = history.renewals
    row = periods.holding(system, time)
    start, end = periods.start[row], periods.end[row]
    inside = (start < time) & (time < end)
    if not inside.any() and not repeats(system, time).any():
        return history, []
    moved = Events(system, np.where(inside, np.where(time - start < end - time, start, end), time))
    kept = np.append(True, ~repeats(*moved))
    details = {kind: taken(own, kept) if kind == "renewal" else own for kind, own in history.details.items()}
    note = "A renewal inside a counting period was moved to its edge, and several in one period count as one."
    return replace(history, renewals=moved.take(kept), details=details), [note]


def _missing_ends(names: Sequence[str], end_given: Array) -> str:
    which = (
        listed([names[i] for i in np.flatnonzero(~end_given).tolist()]) if end_given.any() else "any system"
    )
    return (
        f"No end of observation is given for {which}, so the last event is taken as the end. If a system "
        "ran on without failing, add an 'end' row, or pass "
        + option(end=...)
        + ": leaving it out makes things look worse than they are."
    )


def _ties(history: History) -> list[str]:
    tied = repeats(*history.failures).nonzero()[0]
    if not len(tied):
        return []
    system, time = history.failures.take(tied[:1])
    when = f"at {time[0]:.12g}"
    if history.calendar is not None:
        when = f"on {history.calendar.dates(system, time)[0].astype('datetime64[D]')}"
    return [
        f"Tied with an earlier failure of the same system: {counted(len(tied), 'failure')}, the first in "
        f"{history.names[system[0]]!r} {when}. Each is counted; remove any that is a row entered twice."
    ]


def history_from_times(failures: Any, others: Mapping[str, Any], exact: bool) -> tuple[History, list[str]]:
    """The work behind :meth:`Fleet.from_times`; ``others`` maps the remaining event labels to their times."""
    histories = failures if isinstance(failures, Mapping) else {"1": failures}
    for label, given in others.items():
        if isinstance(given, Mapping) and (unknown := [name for name in given if name not in histories]):
            raise DataError(
                f"The {label} times name {listed(unknown)}, which the failures do not. "
                "Give a system that never failed an empty list."
            )
    parts = [np.empty((3, 0))]
    for position, name in enumerate(histories):
        for label, given in {"failure": histories, **others}.items():
            ages = given.get(name) if isinstance(given, Mapping) else given
            if ages is not None:
                ages = pd.to_numeric(np.ravel(ages), errors="coerce").astype(float)
                parts.append(np.stack(np.broadcast_arrays(position, ages, EVENTS.index(label))))
    system, time, event = np.concatenate(parts, axis=1)
    names = [str(name) for name in histories]
    if "" in names:
        raise DataError("One system has no name. Give it one.")
    if len(set(names)) < len(names):
        raise DataError("Two systems have the same name once written as text. Give each a name of its own.")
    if unseen := [names[i] for i in sorted(set(range(len(names))) - set(system.tolist()))]:
        raise DataError(
            f"There is no failure and no end for {listed(unseen)}. Pass end= to say how long it ran."
        )
    return build_history(
        names,
        system.astype(np.intp),
        time,
        event.astype(np.intp),
        exact=exact,
        place=lambda row: f"in its {EVENTS[int(event[row])]} times",
    )
