"""What was watched and what happened: the arrays behind a fleet, which the rest of the kit computes on.

A system's time never goes back. It runs from when the system first entered service or, if that is not known,
from the start of the records. Its age is the time since its latest renewal.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from repairkit.arrays import Array, offsets, pair_keys
from repairkit.data.spans import Events, Spans, no_events, rows_of

DETAILS = ("date", "mode", "cost", "downtime")
"""What a log may say of each event, beside its time."""

# Times worked out from dates may miss the edge of a period by a rounding error of this relative size.
_EDGE_TOLERANCE = 1e-11


class Calendar(NamedTuple):
    """Ties times to dates: each system's date at time 0, and the length of the time unit in seconds."""

    origin: Array
    seconds: float

    def dates(self, system: Array, time: Array) -> Array:
        """The date of each (system, time), to the second."""
        return self.origin[system] + np.round(time * self.seconds).astype("timedelta64[s]")


@dataclass(frozen=True, eq=False, kw_only=True)
class History:
    """Systems, their windows and their events. Every table is sorted by system and then time.

    Attributes:
        windows: The spans in which failures would have been recorded; at least one a system.
        renewals: When a system was replaced by a new one. A failure at the same time comes before it.
        periods: None if failures are timed exactly. Otherwise they are only counted, in these periods,
            which tile the windows.
        logged_at: Whether a counted failure's time is the ``"end"`` or the ``"start"`` of its period.
        columns: One value a system.
        changing: Columns that change with time, with one value a window.
        details: For ``"failure"``, ``"pm"`` and ``"renewal"``, whichever of :data:`DETAILS` are known.
        retired: Whether each system left service at the end of its last window.
        age_known: Whether each system's time 0 is when it was new. After a renewal its age is always known.
        calendar: None unless time is calendar time.
        downtime_unit: The unit of the downtimes in ``details``; empty if it is not known.
    """

    names: tuple[str, ...]
    windows: Spans
    failures: Events
    pms: Events = field(default_factory=no_events)
    renewals: Events = field(default_factory=no_events)
    periods: Spans | None = None
    logged_at: str = "end"
    columns: Mapping[str, Array] = field(default_factory=dict)
    changing: Mapping[str, Array] = field(default_factory=dict)
    details: Mapping[str, Mapping[str, Array]] = field(default_factory=dict)
    retired: Array = field(default_factory=lambda: np.empty(0, dtype=bool))
    age_known: Array = field(default_factory=lambda: np.empty(0, dtype=bool))
    calendar: Calendar | None = None
    downtime_unit: str = ""

    def __post_init__(self) -> None:
        for name, default in (("retired", False), ("age_known", True)):
            if not len(getattr(self, name)):
                vars(self)[name] = np.full(len(self), default)
        tables = [self.columns, self.changing, *self.details.values()]
        for array in (*self._timing(), *(values for table in tables for values in table.values())):
            array.flags.writeable = False

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Arrays come back from a pickle or a deep copy writeable, so they are frozen again.
        vars(self).update(state)
        self.__post_init__()

    def _timing(self) -> tuple[Array, ...]:
        return (*self.windows, *self.failures, *self.pms, *self.renewals, *(self.periods or ()))

    def __len__(self) -> int:
        return len(self.names)

    @property
    def events(self) -> dict[str, Events]:
        """Each kind of event, in the order they take effect at one and the same time."""
        return {"failure": self.failures, "pm": self.pms, "renewal": self.renewals}

    @property
    def one_window_each(self) -> bool:
        """Whether every system has a single window, so that windows and systems are the same rows."""
        return len(self.windows.system) == len(self)

    @cached_property
    def window_bounds(self) -> Array:
        """The row at which each system's windows begin, then the number of rows."""
        return self.windows.bounds(len(self))

    @cached_property
    def start(self) -> Array:
        """When each system's first window opens."""
        starts = self.windows.start
        return starts if self.one_window_each else frozen(starts[self.window_bounds[:-1]])

    @cached_property
    def end(self) -> Array:
        """When each system's last window closes."""
        ends = self.windows.end
        return ends if self.one_window_each else frozen(ends[self.window_bounds[1:] - 1])

    @cached_property
    def exposure(self) -> Array:
        """How long each system was watched in all."""
        return np.bincount(self.windows.system, self.windows.length, len(self))

    @cached_property
    def oldest_age(self) -> float:
        """The greatest age at which any system was watched."""
        if not len(self.renewals.time):
            return float(self.end.max())
        pieces, _, passed = self.windows.cut(self.renewals)
        renewed = (passed > 0) & (self.renewals.system[passed - 1] == pieces.system)
        return float((pieces.end - np.where(renewed, self.renewals.time[passed - 1], 0.0)).max())

    @cached_property
    def renewal_share(self) -> float:
        """The share of the failures that were met by a renewal."""
        if not len(self.renewals.time) or not len(self.failures.time):
            return 0.0
        failures = pair_keys(self.failures.system, self.failure_ends)
        return float(np.isin(pair_keys(*self.renewals), failures).sum() / len(failures))

    @property
    def current_columns(self) -> dict[str, Array]:
        """The per-system columns, and each system's latest value of those that change with time."""
        return {**self.columns, **taken(self.changing, self.window_bounds[1:] - 1)}

    @cached_property
    def failure_counts(self) -> Array:
        """The number of failures of each system."""
        return frozen(np.bincount(self.failures.system, minlength=len(self)))

    @cached_property
    def failure_bounds(self) -> Array:
        """The row at which each system's failures begin, then the number of rows."""
        return offsets(self.failure_counts)

    @cached_property
    def pm_counts(self) -> Array:
        """The number of PMs of each system."""
        return frozen(np.bincount(self.pms.system, minlength=len(self)))

    @cached_property
    def failure_truncated(self) -> Array:
        """Whether each system's observation stops at a failure, rather than at a set time."""
        truncated = np.zeros(len(self), dtype=bool)
        if self.periods is None:
            failed = self.failure_counts > 0
            truncated[failed] = self.failures.time[self.failure_bounds[1:][failed] - 1] == self.end[failed]
        return frozen(truncated)

    @cached_property
    def failure_period(self) -> Array:
        """The row of ``periods`` in which each failure was counted."""
        assert self.periods is not None
        system, time = self.failures
        nudge = _EDGE_TOLERANCE * self.end[system]
        return self.periods.holding(system, time + nudge if self.logged_at == "start" else time - nudge)

    @cached_property
    def period_counts(self) -> Array:
        """The number of failures in each row of ``periods``."""
        assert self.periods is not None
        return np.bincount(self.failure_period, minlength=len(self.periods.system))

    @cached_property
    def failure_ends(self) -> Array:
        """The time by which each failure had happened: its own time, or the end of its period."""
        return self.failures.time if self.periods is None else self.periods.end[self.failure_period]

    @cached_property
    def failure_window(self) -> Array:
        """The row of ``windows`` in which each failure falls."""
        if self.one_window_each:
            return self.failures.system
        return self.windows.holding(self.failures.system, self.failure_ends)

    def watched_time(self, system: Array, time: Array) -> Array:
        """How long each system had been watched by each time."""
        windows = self.windows
        if self.one_window_each:
            return np.clip(time, windows.start[system], windows.end[system]) - windows.start[system]
        earlier = np.cumsum(windows.length) - windows.length
        earlier -= earlier[self.window_bounds[windows.system]]
        row = windows.holding(system, time)
        return earlier[row] + np.clip(time, windows.start[row], windows.end[row]) - windows.start[row]

    def take(self, positions: ArrayLike) -> "History":
        """The systems at these positions. They may repeat, as in a bootstrap."""
        chosen = np.asarray(positions, dtype=np.intp)

        def picked(table: Any) -> tuple[Any, Array]:
            if not len(table.system):
                return table, table.system
            rows, owner = rows_of(table.system, chosen, len(self))
            return type(table)(owner, *(column[rows] for column in table[1:])), rows

        windows, window_rows = picked(self.windows)
        events = {kind: picked(table) for kind, table in self.events.items()}
        return History(
            names=tuple([self.names[position] for position in chosen.tolist()]),
            windows=windows,
            failures=events["failure"][0],
            pms=events["pm"][0],
            renewals=events["renewal"][0],
            periods=self.periods and picked(self.periods)[0],
            logged_at=self.logged_at,
            columns=taken(self.columns, chosen),
            changing=taken(self.changing, window_rows),
            details={kind: taken(table, events[kind][1]) for kind, table in self.details.items()},
            retired=self.retired[chosen],
            age_known=self.age_known[chosen],
            calendar=self.calendar and self.calendar._replace(origin=self.calendar.origin[chosen]),
            downtime_unit=self.downtime_unit,
        )

    def with_failures(self, rows: Array) -> "History":
        """The same systems and windows, with only these rows of the failures."""
        details = dict(self.details)
        if "failure" in details:
            details["failure"] = taken(details["failure"], rows)
        return replace(self, failures=self.failures.take(rows), details=details)

    def same_events(self, other: "History") -> bool:
        """Whether two histories have the same windows and times, and so the same likelihood."""
        ours, theirs = self._timing(), other._timing()
        return self is other or (len(ours) == len(theirs) and all(map(np.array_equal, ours, theirs)))

    def same_as(self, other: "History") -> bool:
        """Whether two histories, with their systems in one order, hold the same.

        Dates and details count only if both have some, so a dated log equals the list of its ages.
        """
        annotated = all(history.calendar or history.details for history in (self, other))

        def tables(history: History) -> list[Mapping[str, Any]]:
            status = {"retired": history.retired, "age_known": history.age_known}
            known = [
                {name: values for name, values in table.items() if not pd.isna(values).all()}
                for table in (history.details.get(kind, {}) for kind in history.events)
            ]
            calendar = history.calendar._asdict() if history.calendar else {}
            return [history.columns, history.changing, status, *([calendar, *known] if annotated else [])]

        def same(ours: Mapping[str, Any], theirs: Mapping[str, Any]) -> bool:
            return set(ours) == set(theirs) and all(
                pd.Series(ours[name]).astype(object).equals(pd.Series(theirs[name]).astype(object))
                for name in ours
            )

        return (
            self.same_events(other)
            and (self.periods is None or np.array_equal(self.failure_period, other.failure_period))
            and all(map(same, tables(self), tables(other)))
        )


def taken(table: Mapping[str, Array], rows: Array | slice) -> dict[str, Array]:
    """Some rows of a table that is held as a mapping of columns."""
    return {name: values[rows] for name, values in table.items()}


def frozen(array: Array) -> Array:
    """The array, made read-only."""
    array.flags.writeable = False
    return array
