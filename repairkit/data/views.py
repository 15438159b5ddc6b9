"""Parts of a history and other clocks for it: by age, over the records, or between two times."""

from dataclasses import replace

import numpy as np

from repairkit.arrays import Array
from repairkit.data.history import Calendar, History, taken
from repairkit.data.lives import Lives, ages_known, lives_of
from repairkit.data.spans import Events, Spans, no_events


def comparable_lives(history: History) -> Lives:
    """The lives that share a clock: those of known age, or all of them if no age is known."""
    lives = lives_of(history)
    if ages_known(history) != "some":
        return lives
    known = np.flatnonzero(lives.history.age_known)
    return Lives(lives.history.take(known), lives.system[known], lives.birth[known])


def ages_at(history: History, system: Array, time: Array) -> Array:
    """The time since each system's latest earlier renewal, or the time itself if there was none."""
    renewals = history.renewals
    if not len(renewals.time):
        return time
    latest = renewals.count_before(system, time) - 1
    return time - np.where((latest >= 0) & (renewals.system[latest] == system), renewals.time[latest], 0.0)


def between(history: History, low: Array | float, high: Array | float) -> History:
    """What was watched after ``low`` and up to ``high``, each one time or one for each system.

    Earlier PMs and renewals stay, as they still shape the system. A counting period is kept whole or not at
    all. Systems with no time left are dropped, so there may be none.
    """
    first, last = (np.broadcast_to(each, len(history)).astype(float) for each in (low, high))
    periods = history.periods
    if periods is not None:
        periods = periods.take(
            (periods.start >= first[periods.system]) & (periods.end <= last[periods.system])
        )
        first, last = np.full(len(history), np.inf), np.full(len(history), -np.inf)
        np.minimum.at(first, periods.system, periods.start)
        np.maximum.at(last, periods.system, periods.end)
    system, start, end = history.windows
    windows = Spans(system, np.maximum(start, first[system]), np.minimum(end, last[system]))
    watched = windows.length > 0
    rows = {kind: events.time <= last[events.system] for kind, events in history.events.items()}
    owner, ends = history.failures.system, history.failure_ends
    after = (ends > first[owner]) | (first <= history.start)[owner]
    rows["failure"] = after & (ends <= last[owner]) & watched[history.failure_window]
    clipped = replace(
        history,
        windows=windows.take(watched),
        failures=history.failures.take(rows["failure"]),
        pms=history.pms.take(rows["pm"]),
        renewals=history.renewals.take(rows["renewal"]),
        periods=periods,
        changing=taken(history.changing, watched),
        details={kind: taken(table, rows[kind]) for kind, table in history.details.items()},
        retired=history.retired & (last >= history.end),
    )
    return clipped.take(np.unique(clipped.windows.system))


def while_age_known(history: History) -> History:
    """Each system from when its age is known: from the start, or from its first renewal."""
    known_from = np.where(history.age_known, 0.0, np.inf)
    np.minimum.at(known_from, *history.renewals)
    return between(history, known_from, np.inf)


def over_records(history: History) -> History:
    """The same log with no ages and no renewals, in the time since the records begin.

    Without dates, each system's records are taken to begin with its first window.
    """
    calendar, shift = history.calendar, history.start
    if calendar is not None:
        opening = calendar.dates(np.arange(len(history)), history.start).min()
        since = (opening - calendar.origin) / np.timedelta64(1, "s") / calendar.seconds
        shift = np.minimum(since, history.start)
        calendar = Calendar(np.full(len(history), opening), calendar.seconds)

    def spans(old: Spans) -> Spans:
        return Spans(old.system, old.start - shift[old.system], old.end - shift[old.system])

    def events(old: Events) -> Events:
        return Events(old.system, old.time - shift[old.system])

    recorded = history.pms.time >= shift[history.pms.system]
    rows = {"failure": slice(None), "pm": recorded}
    return replace(
        history,
        windows=spans(history.windows),
        failures=events(history.failures),
        pms=events(history.pms.take(recorded)),
        renewals=no_events(),
        periods=history.periods and spans(history.periods),
        details={kind: taken(history.details[kind], rows[kind]) for kind in rows if kind in history.details},  # type: ignore[arg-type]
        age_known=np.zeros(len(history), dtype=bool),
        calendar=calendar,
    )
