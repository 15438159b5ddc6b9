"""A log on its way to being a fleet, whatever layout it came from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from repairkit.arrays import Array
from repairkit.data.building import EVENTS
from repairkit.data.reading.options import shown
from repairkit.data.reading.table.cells import Column
from repairkit.errors import DataError

IGNORE, BAD = -1, -2
"""The kinds of a row that is no event but shows that its system was watched, and of one that is unusable."""

CODES = {**{meaning: code for code, meaning in enumerate(EVENTS)}, "ignore": IGNORE}


class Origin(NamedTuple):
    """Where a run of rows came from: the number of its first row, how to name a row, and its cells."""

    first: int
    place: Callable[[int], str]
    columns: Sequence[Column]


class Rejected(NamedTuple):
    """Rows that are bad for one ``cause``, which is said of the cell in ``column`` if there is one.

    ``alone`` is what to say, with its values, if the first of them is the only bad row in the log.
    """

    cause: str
    numbers: Array
    systems: list[str]
    column: str | None
    remedy: str
    alone: str


@dataclass(slots=True)
class Log:
    """Rows of events, and what is known of their systems.

    Attributes:
        time: Ages, or seconds since 1970 if the log is ``dated``.
        periods: Whether each row counts the failures of the period that ends at its time.
        number: Each row's number among all the rows read, by which its origin is found.
        values: Further arrays with a value a row: the details, and the count.
        changing: The columns that change with time, with a value a row.
        columns: The user's columns with a value a system.
        bounds: Each system's ``in_service``, ``start``, ``end`` and ``retired``, NaN where not known,
            and ``listed``, which is 1 for a system of the register.
    """

    names: list[str]
    system: Array
    time: Array
    event: Array
    number: Array
    origins: list[Origin]
    dated: bool = False
    periods: bool = False
    values: dict[str, Array] = field(default_factory=dict)
    changing: dict[str, Array] = field(default_factory=dict)
    columns: dict[str, Array] = field(default_factory=dict)
    bounds: dict[str, Array] = field(default_factory=dict)
    faults: list[Rejected] = field(default_factory=list)
    dropped: pd.DataFrame | None = None
    rows_read: int = 0

    @classmethod
    def of(cls, names: list[str], system: Array, time: Array, event: Array, origin: Origin) -> "Log":
        """The log of one table."""
        return cls(names, system, time, event, np.arange(len(system)), [origin], rows_read=len(system))

    def origin_of(self, number: int) -> Origin:
        """The origin of the row with this number."""
        return next(origin for origin in reversed(self.origins) if origin.first <= number)

    def place_of(self, number: int) -> str:
        """Where the row with this number stands in the user's files."""
        origin = self.origin_of(number)
        return origin.place(number - origin.first)

    def place(self, row: int | np.integer) -> str:
        """Where a row stands in the user's files."""
        return self.place_of(int(self.number[row]))

    def moment(self, time: float) -> str:
        """A time for a message."""
        return written(time) if self.dated else f"{time:.12g}"

    def from_main_table(self) -> Array:
        """Which rows stand in the log itself, and were not added from an option or another file."""
        return self.number < (self.origins[1].first if len(self.origins) > 1 else self.rows_read)

    def refuse(self, row: int | np.integer, problem: str) -> DataError:
        """An error about one row."""
        return DataError(f"System {shown(self.names[self.system[row]])}, {self.place(row)}: " + problem)

    def reject(
        self,
        bad: Array,
        cause: str,
        *,
        column: str | None = None,
        remedy: str = "",
        alone: Callable[[int], str] | None = None,
    ) -> None:
        """Mark rows as bad, to be named together later. A row is named for its first fault alone."""
        if bad.any() and len(rows := np.flatnonzero(bad & (self.event != BAD))):
            systems = [self.names[system] for system in self.system[rows].tolist()]
            self.faults.append(
                Rejected(cause, self.number[rows], systems, column, remedy, alone(rows[0]) if alone else "")
            )
            self.event[rows] = BAD

    def keep(self, rows: Array) -> None:
        """Keep the rows at these positions, which may repeat, or those marked in a mask."""
        self.system, self.time = self.system[rows], self.time[rows]
        self.event, self.number = self.event[rows], self.number[rows]
        self.values = {name: values[rows] for name, values in self.values.items()}
        self.changing = {name: values[rows] for name, values in self.changing.items()}

    def add(
        self,
        system: Array,
        time: Array,
        event: int | Array,
        place: str | Callable[[int], str],
        cells: Sequence[Column] = (),
    ) -> None:
        """Add rows from another origin, with no details."""
        if not (count := len(system)):
            return
        self.origins.append(
            Origin(self.rows_read, (lambda _: place) if isinstance(place, str) else place, cells)
        )
        self.system, self.time = np.append(self.system, system), np.append(self.time, time)
        self.event = np.append(self.event, np.broadcast_to(event, count).astype(np.int8))
        self.number = np.append(self.number, self.rows_read + np.arange(count))
        self.values = {name: padded(values, count) for name, values in self.values.items()}
        self.changing = {
            name: np.append(values, values[:1].repeat(count)) for name, values in self.changing.items()
        }
        self.rows_read += count

    def keep_systems(self, kept: Array) -> None:
        """Keep the systems marked in a mask, with their rows."""
        if kept.all():
            return
        self.keep(kept[self.system])
        self.system = (np.cumsum(kept) - 1)[self.system]
        self.names = self.named(kept)
        self.columns = {name: values[kept] for name, values in self.columns.items()}
        self.bounds = {name: values[kept] for name, values in self.bounds.items()}

    def add_systems(self, names: list[str]) -> None:
        """Add systems of which nothing is known yet."""
        self.names = self.names + names
        self.columns = {name: padded(values, len(names)) for name, values in self.columns.items()}
        self.bounds = {name: padded(values, len(names)) for name, values in self.bounds.items()}

    def named(self, systems: Array) -> list[str]:
        """The names of the systems marked in a mask."""
        return [self.names[system] for system in np.flatnonzero(systems).tolist()]

    def bound(self, name: str) -> Array:
        """One of the bounds, all NaN if the log does not give it."""
        return self.bounds[name] if name in self.bounds else np.full(len(self.names), np.nan)

    def having(self, rows: Array) -> Array:
        """Which systems have any of the rows marked in a mask."""
        return np.bincount(self.system[rows], minlength=len(self.names)) > 0

    def earliest(self, rows: Array) -> Array:
        """Each system's least time among the rows marked in a mask; NaN if it has none."""
        found = np.full(len(self.names), np.nan)
        np.fmin.at(found, self.system[rows], self.time[rows])
        return found

    def latest(self, rows: Array) -> Array:
        """Each system's greatest time among the rows marked in a mask; NaN if it has none."""
        found = np.full(len(self.names), np.nan)
        np.fmax.at(found, self.system[rows], self.time[rows])
        return found


def padded(values: Array, count: int) -> Array:
    """The values, then so many blanks."""
    if not count:
        return values
    if values.dtype.kind in "Mm":
        return np.append(values, np.full(count, "NaT", dtype=values.dtype))
    return np.append(values if values.dtype.kind in "fiu" else values.astype(object), np.full(count, np.nan))


def written(seconds: float) -> str:
    """A moment as an option takes it, with a time of day only if it has one."""
    return f"{pd.Timestamp(round(seconds), unit='s'):%Y-%m-%d %H:%M:%S}".removesuffix(" 00:00:00")
