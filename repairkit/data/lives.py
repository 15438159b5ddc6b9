"""A history by age: each system cut at its renewals into lives that start again at age 0."""

from typing import NamedTuple

import numpy as np

from repairkit.arrays import Array
from repairkit.data.history import Calendar, History, taken
from repairkit.data.spans import Events, Spans


class Lives(NamedTuple):
    """A ``history`` in which every life is a system and time is age, and whose and when each life is."""

    history: History
    system: Array
    birth: Array


def lives_of(history: History) -> Lives:
    """The lives that were watched. A system's later lives are named ``A (life 2)`` and so on."""
    renewals, everyone = history.renewals, np.arange(len(history))
    if not len(renewals.time):
        return Lives(history, everyone, np.zeros(len(history)))
    first = np.searchsorted(renewals.system, everyone)
    system, birth = np.insert(renewals.system, first, everyone), np.insert(renewals.time, first, 0.0)
    number = np.arange(len(system)) - (first + everyone)[system]

    def spans_by_age(spans: Spans) -> tuple[Spans, Array]:
        pieces, parent, passed = spans.cut(renewals)
        life = pieces.system + passed
        return Spans(life, pieces.start - birth[life], pieces.end - birth[life]), parent

    windows, parent = spans_by_age(history.windows)
    watched = np.bincount(windows.system, minlength=len(system)) > 0
    end = np.zeros(len(system))
    np.maximum.at(end, windows.system, windows.end)

    def events_by_age(events: Events, happened_by: Array) -> tuple[Events, Array]:
        life = events.system + renewals.count_before(events.system, happened_by)
        # A failure at the very start of a window that opens with a renewal belongs to the new life.
        life += ~watched[life] & (happened_by == np.append(birth, np.nan)[life + 1])
        age = np.maximum(events.time - birth[life], 0.0)
        rows = np.flatnonzero(watched[life] & (age <= end[life]))
        return Events(life, age).take(rows), rows

    failures, failure_rows = events_by_age(history.failures, history.failure_ends)
    pms, pm_rows = events_by_age(history.pms, history.pms.time)
    rows, calendar = {"failure": failure_rows, "pm": pm_rows}, history.calendar
    every_life = History(
        names=tuple(
            history.names[owner] + (f" (life {count + 1})" if count else "")
            for owner, count in zip(system.tolist(), number.tolist(), strict=True)
        ),
        windows=windows,
        failures=failures,
        pms=pms,
        periods=history.periods and spans_by_age(history.periods)[0],
        logged_at=history.logged_at,
        columns=taken(history.columns, system),
        changing=taken(history.changing, parent),
        details={kind: taken(table, rows[kind]) for kind, table in history.details.items() if kind in rows},
        retired=history.retired[system] | np.append(system[1:] == system[:-1], False),
        age_known=history.age_known[system] | (number > 0),
        calendar=calendar and Calendar(calendar.dates(system, birth), calendar.seconds),
        downtime_unit=history.downtime_unit,
    )
    return Lives(every_life.take(np.flatnonzero(watched)), system[watched], birth[watched])


def ages_known(history: History) -> str:
    """Whether age is known in ``"all"``, ``"some"`` or ``"none"`` of the time watched."""
    if history.age_known.all():
        return "all"
    lives = lives_of(history).history
    known = lives.age_known[lives.exposure > 0]
    return "all" if known.all() else "some" if known.any() else "none"
