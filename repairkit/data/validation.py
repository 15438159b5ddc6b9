"""The one place where rows of events are checked and become a fleet."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from repairkit.arrays import Array, repeats, sorting_order
from repairkit.data.fleet import EVENTS, Fleet
from repairkit.display import counted, listed
from repairkit.errors import DataError

START, FAILURE, PM, END = range(len(EVENTS))
NO_ROWS = "The log has no rows. Give at least one failure or end of observation."


def fleet_from_events(
    names: Sequence[str],
    system: Array,
    time: Array,
    event: Array,
    *,
    columns: Mapping[str, Array] | None = None,
    place: Callable[[int], str] = lambda row: f"row {row + 1}",
    unit: str = "",
    notes: Sequence[str] = (),
) -> Fleet:
    """Check rows of (position in ``names``, age, position in ``EVENTS``) and build their fleet.

    ``columns`` hold one value a system, and ``place`` says where a row stands in the user's file.
    """
    if not len(time):
        raise DataError(NO_ROWS)

    def refuse(row: int, problem: str) -> DataError:
        return DataError(f"System {names[system[row]]!r}, {place(int(row))}: {problem}")

    if not (time.min() >= 0 and time.max() < np.inf):
        row = int(np.argmin(np.isfinite(time) & (time >= 0)))
        if np.isnan(time[row]):
            raise refuse(row, "the time is missing. Fill in the system's age, or remove the row.")
        raise refuse(row, f"the time is {time[row]:g}. Give the system's age, a finite number from 0 up.")

    def marks(kind: int) -> Array:
        rows = (event == kind).nonzero()[0]
        values = np.full(len(names), np.nan)
        if not len(rows):
            return values
        values[system[rows]] = time[rows]
        if len(clashes := rows[values[system[rows]] != time[rows]]):
            row = clashes[0]
            raise refuse(
                row,
                f"there are two different {EVENTS[kind]}s of observation, {time[row]:.12g} and "
                f"{values[system[row]]:.12g}. Keep one, or give each period a system name of its own.",
            )
        return values

    def events(kind: int) -> tuple[Array, Array, Array]:
        rows = (event == kind).nonzero()[0]
        owner, age = system.take(rows), time.take(rows)
        if len(rows) < 2:
            return rows, owner, age
        order = sorting_order(owner, age)
        return rows[order], owner[order], age[order]

    start, end = np.fmax(marks(START), 0.0), marks(END)
    failure_rows, failure_system, failure_times = events(FAILURE)
    _, pm_system, pm_times = events(PM)

    open_ended = np.isnan(end)
    if open_ended.any():
        last = np.zeros(len(names))
        np.maximum.at(last, system, time)
        end = np.where(open_ended, last, end)
    if (late := time > end[system]).any():
        row = int(late.argmax())
        raise refuse(
            row,
            f"the {EVENTS[event[row]]} at {time[row]:.12g} comes after the end of observation, "
            f"{end[system[row]]:.12g}. Correct one of the two times.",
        )
    if start.any() and (early := failure_times < start[failure_system]).any():
        row = failure_rows[early.argmax()]
        raise refuse(
            row,
            f"the failure at {time[row]:.12g} comes before the start of observation, "
            f"{start[system[row]]:.12g}. Move the start, or remove the failure.",
        )

    repeated_pm = np.flatnonzero(repeats(pm_system, pm_times)) + 1
    tied = repeats(failure_system, failure_times).nonzero()[0]
    ties = ""
    if len(tied):
        first = f"{names[failure_system[tied[0]]]!r} at {failure_times[tied[0]]:.12g}"
        ties = f"{counted(len(tied), 'failure')}, the first in {first}"
    return Fleet(
        names=tuple(names),
        start=start,
        end=end,
        failure_times=failure_times,
        failure_system=failure_system,
        pm_times=np.delete(pm_times, repeated_pm) if len(repeated_pm) else pm_times,
        pm_system=np.delete(pm_system, repeated_pm) if len(repeated_pm) else pm_system,
        _columns=dict(columns or {}),
        unit=unit,
        notes=(*notes, *_assumptions(names, open_ended, ties, len(repeated_pm))),
    )


def _assumptions(names: Sequence[str], open_ended: Array, ties: str, repeated_pm: int) -> list[str]:
    notes = []
    if open_ended.any():
        which = (
            "any system" if open_ended.all() else listed([names[i] for i in open_ended.nonzero()[0].tolist()])
        )
        notes.append(
            f"No end of observation is given for {which}, so the last event is taken as the end. If a system "
            "ran on without failing, add an 'end' row, or pass end= (--end): leaving it out makes "
            "things look worse than they are."
        )
    if ties:
        notes.append(
            f"Tied with an earlier failure of the same system: {ties}. "
            "Each is counted; remove any that is a row entered twice."
        )
    if repeated_pm:
        notes.append(f"Repeats of a PM at the same age are counted once: {counted(repeated_pm, 'row')}.")
    return notes


def fleet_from_times(failures: Any, others: Mapping[str, Any], unit: str) -> Fleet:
    """The work behind :meth:`Fleet.from_times`; ``others`` maps the remaining event labels to their ages."""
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
    return fleet_from_events(
        names,
        system.astype(np.intp),
        time,
        event.astype(np.intp),
        place=lambda row: f"in its {EVENTS[int(event[row])]} times",
        unit=unit,
    )
