"""The fleet: every system's history, held in flat read-only arrays."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from repairkit.arrays import Array, offsets, ranks
from repairkit.display import Result, Summary, counted, listed, number
from repairkit.errors import DataError

EVENTS = ("start", "failure", "pm", "end")
"""The event labels of the tidy layout, in the order they take effect at one and the same age."""


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Fleet(Result):
    """The failures and preventive maintenance (PM) of one or more systems.

    Get one from :func:`repairkit.read`, :meth:`from_times`, ``rk.datasets.load`` or ``Model.simulate``,
    which check it once; nothing can change it afterwards. All times are ages. System ``i`` is watched from
    ``start[i]`` to ``end[i]``. Events are sorted by system and then age, and ``failure_system`` and
    ``pm_system`` hold positions in ``names``. ``notes`` lists what was assumed in reading the log.
    """

    names: tuple[str, ...]
    start: Array
    end: Array
    failure_times: Array
    failure_system: Array
    pm_times: Array
    pm_system: Array
    _columns: Mapping[str, Array] = field(default_factory=dict)
    unit: str = ""
    source: str = ""
    simulated: bool = False
    notes: tuple[str, ...] = ()
    # The file it was read from, so that no output replaces it.
    _origin: str = ""

    def __post_init__(self) -> None:
        for array in (*self._arrays(), *self._columns.values()):
            array.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Arrays come back from a pickle or a deep copy writeable, so they are frozen again.
        vars(self).update({each.name: state[each.name] for each in fields(self)})
        self.__post_init__()

    def _arrays(self) -> tuple[Array, ...]:
        return self.start, self.end, self.failure_times, self.failure_system, self.pm_times, self.pm_system

    @classmethod
    def from_times(
        cls,
        failures: ArrayLike | Mapping[str, ArrayLike],
        *,
        end: float | Mapping[str, float] | None = None,
        start: float | Mapping[str, float] | None = None,
        pm_times: ArrayLike | Mapping[str, ArrayLike] | None = None,
        unit: str = "",
    ) -> "Fleet":
        """Build a fleet from one system's failure ages, or from a mapping of system names to them.

        ``end``, ``start`` and ``pm_times`` are shared by all systems, or are mappings by name too.
        """
        from repairkit.data.validation import fleet_from_times

        return fleet_from_times(failures, {"start": start, "pm": pm_times, "end": end}, unit)

    @cached_property
    def failure_counts(self) -> Array:
        """The number of failures of each system."""
        return _frozen(np.bincount(self.failure_system, minlength=len(self)))

    @cached_property
    def pm_counts(self) -> Array:
        """The number of PMs of each system."""
        return _frozen(np.bincount(self.pm_system, minlength=len(self)))

    @cached_property
    def failure_truncated(self) -> Array:
        """Whether each system's observation stops at a failure, rather than at a set time."""
        failed = self.failure_counts > 0
        last = self.failure_times[np.cumsum(self.failure_counts)[failed] - 1]
        truncated = np.zeros(len(self), dtype=bool)
        truncated[failed] = last == self.end[failed]
        return _frozen(truncated)

    @property
    def columns(self) -> pd.DataFrame:
        """A copy of the per-system columns, one row a system."""
        copies = {name: values.copy() for name, values in self._columns.items()}
        return pd.DataFrame(copies, index=pd.Index(self.names, name="system"))

    def with_columns(self, **columns: Sequence[Any] | Array) -> "Fleet":
        """The same fleet with per-system columns added, each with one value a system."""
        added = {name: pd.Series(values).to_numpy(copy=True) for name, values in columns.items()}
        for name, values in added.items():
            if name in ("system", "time", "event"):
                raise DataError(f"The tidy layout already has a column {name!r}. Choose another name.")
            if len(values) != len(self):
                raise DataError(
                    f"Column {name!r} has {counted(len(values), 'value')}, but the fleet has "
                    f"{counted(len(self), 'system')}. Give one value a system."
                )
        return replace(self, _columns={**self._columns, **added})

    def __len__(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator["Fleet"]:
        return (self._take([position]) for position in range(len(self)))

    def __contains__(self, name: object) -> bool:
        return str(name) in self._positions

    def __getitem__(self, names: str | int | Iterable[str]) -> "Fleet":
        """The system with this name, or the systems with these names, as a fleet."""
        wanted = names if isinstance(names, Iterable) and not isinstance(names, str) else [names]
        positions = list(dict.fromkeys(self._position(name) for name in wanted))
        if not positions:
            raise DataError("A fleet needs at least one system. Name one or more.")
        return self._take(positions)

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.names)}

    def _position(self, name: object) -> int:
        if name not in self:
            raise DataError(f"There is no system {str(name)!r}. The systems are {listed(self.names)}.")
        return self._positions[str(name)]

    @cached_property
    def _bounds(self) -> tuple[Array, Array]:
        return offsets(self.failure_counts), offsets(self.pm_counts)

    def _take(self, positions: ArrayLike) -> "Fleet":
        """The systems at these positions. They may repeat, as in a bootstrap."""
        chosen = np.asarray(positions, dtype=np.intp)

        def events(times: Array, counts: Array, bounds: Array) -> tuple[Array, Array]:
            owner = np.repeat(np.arange(len(chosen)), counts[chosen])
            return times[bounds[chosen][owner] + ranks(counts[chosen])], owner

        failure_times, failure_system = events(self.failure_times, self.failure_counts, self._bounds[0])
        pm_times, pm_system = events(self.pm_times, self.pm_counts, self._bounds[1])
        return replace(
            self,
            names=tuple(self.names[position] for position in chosen),
            start=self.start[chosen],
            end=self.end[chosen],
            failure_times=failure_times,
            failure_system=failure_system,
            pm_times=pm_times,
            pm_system=pm_system,
            _columns={name: values[chosen] for name, values in self._columns.items()},
        )

    def to_frame(self) -> pd.DataFrame:
        """The tidy table: ``system``, ``time``, ``event``, then the per-system columns.

        A ``start`` row stands where observation begins after age 0, and an ``end`` row where it does not
        stop at a failure.
        """
        late, timed = np.flatnonzero(self.start > 0), np.flatnonzero(~self.failure_truncated)
        owners = [late, self.failure_system, self.pm_system, timed]
        system = np.concatenate(owners)
        time = np.concatenate([self.start[late], self.failure_times, self.pm_times, self.end[timed]])
        event = np.repeat(np.arange(len(EVENTS)), [len(part) for part in owners])
        order = np.lexsort((event, time, system))
        system = system[order]
        return pd.DataFrame(
            {
                "system": np.array(self.names, dtype=object)[system],
                "time": time[order],
                "event": np.array(EVENTS, dtype=object)[event[order]],
                **{name: values[system] for name, values in self._columns.items()},
            }
        )

    def by_system(self) -> pd.DataFrame:
        """One row a system: when it was watched, its numbers of failures and PMs, and its columns."""
        table = pd.DataFrame(
            {
                "start": self.start,
                "end": self.end,
                "failures": self.failure_counts,
                "pms": self.pm_counts,
                "truncation": np.where(self.failure_truncated, "failure", "time"),
            },
            index=pd.Index(self.names, name="system"),
        )
        columns = self.columns.rename(columns={name: f"{name} (column)" for name in table})
        return pd.concat([table, columns], axis=1)

    def _same_events(self, other: "Fleet") -> bool:
        return self is other or all(map(np.array_equal, self._arrays(), other._arrays()))

    def __eq__(self, other: object) -> bool:
        """Fleets are equal when they hold the same systems, events and columns, in any order of systems."""
        if not isinstance(other, Fleet):
            return NotImplemented
        if sorted(self.names) != sorted(other.names):
            return False
        aligned = other if self.names == other.names else other[self.names]
        ours, theirs = (fleet.columns.sort_index(axis=1).astype(object) for fleet in (self, aligned))
        return self._same_events(aligned) and ours.equals(theirs)

    def __hash__(self) -> int:
        return hash((frozenset(self.names), len(self.failure_times)))

    def _headline(self) -> str:
        parts = [counted(len(self), "system"), counted(len(self.failure_times), "failure")]
        if len(self.pm_times):
            parts.append(counted(len(self.pm_times), "PM"))
        return ", ".join(parts) + (" (simulated)" if self.simulated else "")

    def _summary(self) -> Summary:
        span = f"ages {number(self.start.min())} to {number(self.end.max())} {self.unit}".rstrip()
        return Summary(
            f"Fleet of {self._headline()}, {span}",
            [f"Source: {self.source}"] if self.source else [],
            self.by_system(),
            self.notes,
        )


def _frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array
