"""The fleet: what was watched and what happened, as a user holds it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from repairkit.arrays import Array
from repairkit.data import edits, tables
from repairkit.data.building import history_from_times
from repairkit.data.doubts import Doubt
from repairkit.data.history import History
from repairkit.data.lives import ages_known, lives_of
from repairkit.data.tidy import tidy_frame
from repairkit.display import Result, Summary, counted, listed, number
from repairkit.errors import DataError, require_choice

Times = ArrayLike | Mapping[str, ArrayLike]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Fleet(Result):
    """Systems, the windows in which they were watched, and their failures, PMs and renewals.

    Get one from :func:`repairkit.read`, :meth:`from_times`, ``rk.datasets.load`` or ``Model.simulate``,
    which check it once; nothing can change it afterwards. :meth:`by_system`, :attr:`windows` and
    :attr:`events` give its three tables.

    A system's time runs from when it first entered service, so it is the system's age until a renewal.
    Where that age is not known, time runs from the start of the records.

    Attributes:
        names: The systems' names. ``fleet[name]`` is that system alone, as a fleet.
        start: When each system's first window opens.
        end: When each system's last window closes.
        failure_times: Sorted by system and then time; ``failure_system`` holds positions in ``names``.
        pm_times: The preventive maintenance (PM), in the same form.
        unit: The name of the time unit; empty if it is not known.
        source: The file or the publication that the data come from.
        simulated: Whether the data were simulated.
        notes: What was assumed in reading the log.
        doubts: The assumptions that could be wrong and would matter, each with its other reading.

    Example:
        >>> fleet = rk.Fleet.from_times({"A": [12, 40], "B": []}, start=[0, 30], end=[20, 50])
        >>> fleet.windows
          system  start   end
        0      A    0.0  20.0
        1      A   30.0  50.0
        2      B    0.0  20.0
        3      B   30.0  50.0

    References:
        Cook, R. J. and Lawless, J. F. (2007). *The Statistical Analysis of Recurrent Events*. Springer.
    """

    names: tuple[str, ...]
    start: Array
    end: Array
    failure_times: Array
    failure_system: Array
    pm_times: Array
    pm_system: Array
    unit: str = ""
    source: str = ""
    simulated: bool = False
    notes: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = ()
    _history: History = field(default=None)  # type: ignore[assignment]
    _dropped: pd.DataFrame | None = None
    _inputs: tuple[str, ...] = ()
    _reread: "Callable[[Doubt], Fleet | None] | None" = None

    def __post_init__(self) -> None:
        history = self._history
        if history is None or any(
            getattr(self, name) is not own for name, own in edits.arrays_of(history).items()
        ):
            vars(self)["_history"] = edits.following_arrays(self, history)

    @classmethod
    def from_times(
        cls,
        failures: Times,
        *,
        end: Times | None = None,
        start: Times | None = None,
        pm_times: Times | None = None,
        renewals: Times | None = None,
        retired: Times | None = None,
        times: str | None = None,
        unit: str = "",
    ) -> "Fleet":
        """Build a fleet from one system's failure times, or from a mapping of system names to them.

        Every other time is shared by all systems, or is a mapping by name too.

        Args:
            failures: The failure times. A system that never failed has an empty list.
            end: When observation ends; by default, at the last event. A list gives several windows.
            start: When observation starts; by default, at 0. A list gives several windows.
            pm_times: When PMs were done.
            renewals: When a system was replaced by a new one.
            retired: When a system left service. It takes the place of that system's last ``end``.
            times: ``"exact"`` keeps coarsely rounded times from being taken as counts for periods.
            unit: The name of the time unit.

        Returns:
            The fleet.

        Raises:
            DataError: If a time is negative or not finite, or a failure is outside its system's windows.

        Example:
            >>> rk.Fleet.from_times({"A": [12, 40], "B": [25]}, end=50).failure_counts
            array([2, 1])
        """
        exact = times is not None and require_choice(times, "times", ("exact",)) == "exact"
        if isinstance(failures, Mapping) and isinstance(retired, Mapping) and np.isscalar(end):
            end = {name: end for name in failures if name not in retired}
        others = {"start": start, "pm": pm_times, "end": end, "renewal": renewals, "retired": retired}
        history, notes = history_from_times(failures, others, exact)
        return fleet_of(history, unit=unit, notes=notes)

    @property
    def failure_counts(self) -> Array:
        """The number of failures of each system."""
        return self._history.failure_counts

    @property
    def pm_counts(self) -> Array:
        """The number of PMs of each system."""
        return self._history.pm_counts

    @property
    def failure_truncated(self) -> Array:
        """Whether each system's observation stops at a failure, rather than at a set time."""
        return self._history.failure_truncated

    @property
    def downtime_unit(self) -> str:
        """The unit of the ``downtime`` in :attr:`events`, such as ``"hours"``; empty if it is not known."""
        return self._history.downtime_unit

    @property
    def columns(self) -> pd.DataFrame:
        """A copy of the per-system columns, one row a system."""
        return tables.column_table(self._history)

    @property
    def windows(self) -> pd.DataFrame:
        """The spans in which failures would have been recorded: ``system``, ``start`` and ``end``.

        Columns that change with time follow, with their value in each window.
        """
        return tables.window_table(self._history)

    @property
    def events(self) -> pd.DataFrame:
        """One row a failure, PM or renewal: ``system``, ``time`` and ``event``.

        ``date``, ``mode``, ``cost`` and ``downtime`` follow where known, and ``age`` if there are renewals.
        """
        return tables.event_table(self._history)

    @property
    def periods(self) -> pd.DataFrame | None:
        """``system``, ``start``, ``end`` and ``failures`` of each counting period; None if times are exact."""
        return tables.period_table(self._history)

    @property
    def dropped(self) -> pd.DataFrame:
        """The bad rows that were left out in reading the log, each with its cause."""
        return pd.DataFrame() if self._dropped is None else self._dropped.copy()

    def by_system(self) -> pd.DataFrame:
        """One row a system: when it was watched, its numbers of failures and PMs, and its columns.

        Returns:
            A table indexed by the systems' names.

        Example:
            >>> rk.Fleet.from_times({"A": [12, 40], "B": []}, end=50).by_system()["failures"].to_dict()
            {'A': 2, 'B': 0}
        """
        return tables.system_table(self._history)

    def to_frame(self) -> pd.DataFrame:
        """The tidy table, which :func:`repairkit.read` turns back into the same fleet.

        Returns:
            A table of ``system``, ``time`` and ``event``, then whatever else the fleet holds.

        Example:
            >>> rk.Fleet.from_times({"A": [12]}, end=50).to_frame()
              system  time    event
            0      A  12.0  failure
            1      A  50.0      end
        """
        return tidy_frame(self._history)

    def with_columns(self, **columns: Sequence[Any] | Array) -> "Fleet":
        """The same fleet with per-system columns added, to serve as covariates or groups.

        Args:
            **columns: One value a system, in the order of ``names``. A column of that name is replaced.

        Returns:
            A new fleet.

        Example:
            >>> fleet = rk.Fleet.from_times({"A": [12], "B": [25]}, end=50).with_columns(load=[0.5, 0.9])
            >>> fleet.columns["load"].to_dict()
            {'A': 0.5, 'B': 0.9}
        """
        return with_history(self, edits.with_columns(self._history, columns))

    def of_mode(self, *modes: str) -> "Fleet":
        """The same systems and windows, with only the failures of these modes.

        A failure of another mode neither stops the watch nor changes the system, as with minimal repair.

        Args:
            *modes: Values of the ``mode`` column of :attr:`events`.

        Returns:
            A new fleet.

        Example:
            >>> log = b"system,age,failure mode\\nA,5,seal\\nA,9,motor\\nB,7,seal"
            >>> rk.read(log, end=10).of_mode("motor").failure_counts
            array([1, 0])
        """
        return with_history(self, edits.of_modes(self._history, modes))

    def of_known_age(self) -> "Fleet":
        """Only the time in which a system's age is known, with each life between renewals as a system.

        Returns:
            The fleet itself if every age is known, and otherwise a new one.

        Example:
            >>> log = b"system,time,event\\nA,30,renewal\\nA,42,failure\\nA,50,end"
            >>> rk.read(log, in_service="unknown").of_known_age().failure_times
            array([12.])
        """
        if ages_known(self._history) == "all":
            return self
        lives = lives_of(self._history).history
        if not lives.age_known.any():
            raise DataError("No system's age is known. Give in-service dates when reading the log.")
        return with_history(self, lives.take(np.flatnonzero(lives.age_known)))

    def __len__(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator["Fleet"]:
        return (systems_at(self, [position]) for position in range(len(self)))

    def __contains__(self, name: object) -> bool:
        return str(name) in self._positions

    def __getitem__(self, names: str | int | Iterable[str]) -> "Fleet":
        """The system with this name, or the systems with these names, as a fleet."""
        return systems_at(self, positions_of(self, names))

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.names)}

    def __getstate__(self) -> dict[str, Any]:
        stored = ("unit", "source", "simulated", "notes", "doubts", "_history", "_dropped", "_inputs")
        return {name: getattr(self, name) for name in stored}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, **edits.arrays_of(state["_history"]))

    def __eq__(self, other: object) -> bool:
        """Fleets are equal when they hold the same systems, windows and events, in any order of systems."""
        if not isinstance(other, Fleet):
            return NotImplemented
        if sorted(self.names) != sorted(other.names):
            return False
        return self._history.same_as((other if self.names == other.names else other[self.names])._history)

    def __hash__(self) -> int:
        return hash((frozenset(self.names), len(self.failure_times)))

    def _summary(self) -> Summary:
        clock = "ages" if self._history.age_known.all() and not len(self._history.renewals.time) else "times"
        span = f"{clock} {number(self.start.min())} to {number(self.end.max())} {self.unit}".rstrip()
        return Summary(
            f"Fleet of {headline(self)}, {span}",
            [f"Source: {self.source}"] if self.source else [],
            self.by_system(),
            self.notes,
        )


def fleet_of(
    history: History,
    *,
    unit: str = "",
    source: str = "",
    simulated: bool = False,
    notes: Sequence[str] = (),
    doubts: Sequence[Doubt] = (),
    dropped: pd.DataFrame | None = None,
    inputs: Sequence[str] = (),
) -> Fleet:
    """The fleet of a history. ``inputs`` are the files it was read from, which no output may replace."""
    return Fleet(
        **edits.arrays_of(history),
        unit=unit,
        source=source,
        simulated=simulated,
        notes=tuple(notes),
        doubts=tuple(doubts),
        _history=history,
        _dropped=dropped,
        _inputs=tuple(inputs),
    )


def history_of(fleet: Fleet) -> History:
    """The arrays behind a fleet. Anything else is refused in words."""
    if not isinstance(fleet, Fleet):
        raise DataError(f"Expected a Fleet, not {type(fleet).__name__}. Make one with rk.read(...) first.")
    return fleet._history


def with_history(fleet: Fleet, history: History) -> Fleet:
    """A fleet with the unit, source and notes of ``fleet``, and other systems or events."""
    return replace(fleet, **edits.arrays_of(history), _history=history, _reread=None)


def with_other_readings(fleet: Fleet, reread: Callable[[Doubt], Fleet | None]) -> Fleet:
    """The fleet, with the means to read its log again under each of its doubts."""
    return replace(fleet, _reread=reread) if fleet.doubts else fleet


def other_reading(fleet: Fleet, doubt: Doubt) -> Fleet | None:
    """The log as a doubt's other answer reads it; None if that fails, or the fleet was changed or unpickled."""
    try:
        return fleet._reread(doubt) if fleet._reread and doubt.options else None
    except DataError:
        return None


def simulated_like(fleet: Fleet, history: History) -> Fleet:
    """A simulated history as a fleet with the unit of the real one."""
    return fleet_of(history, unit=fleet.unit, simulated=True)


def positions_of(fleet: Fleet, names: str | int | Iterable[str]) -> Array:
    """Where the system with this name, or the systems with these names, stand in a fleet."""
    wanted = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    if not wanted:
        raise DataError("A fleet needs at least one system. Name one or more.")
    if unknown := [name for name in wanted if name not in fleet]:
        raise DataError(f"There is no system {str(unknown[0])!r}. The systems are {listed(fleet.names)}.")
    return np.array(list(dict.fromkeys(fleet._positions[str(name)] for name in wanted)))


def systems_at(fleet: Fleet, positions: ArrayLike) -> Fleet:
    """The systems at these positions, which may repeat."""
    return with_history(fleet, fleet._history.take(positions))


def inputs_of(fleet: Fleet) -> tuple[str, ...]:
    """The files that a fleet was read from."""
    return fleet._inputs


def headline(fleet: Fleet) -> str:
    """Such as ``6 systems, 152 failures``."""
    counts = {"PM": len(fleet.pm_times), "renewal": len(fleet._history.renewals.time)}
    parts = [counted(len(fleet), "system"), counted(len(fleet.failure_times), "failure")]
    parts += [counted(count, noun) for noun, count in counts.items() if count]
    return ", ".join(parts) + (" (simulated)" if fleet.simulated else "")
