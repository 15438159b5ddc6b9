"""Events on their way to being a fleet, whatever layout they came from."""

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from repairkit.arrays import Array
from repairkit.data.reading.options import NONE, Reading, hint, shown
from repairkit.data.reading.table.cells import Column
from repairkit.errors import DataError


@dataclass(slots=True)
class Rows:
    """Each event's system, time and kind, and where in the log it stands."""

    names: list[str]
    system: Array
    time: Array
    event: Array
    place: Callable[[int], str]

    def refuse(self, row: int | np.integer, problem: str) -> DataError:
        """An error about one event."""
        return DataError(f"System {shown(self.names[self.system[row]])}, {self.place(int(row))}: {problem}")

    def keep(self, rows: Array) -> None:
        """Keep the events at these positions, which may repeat."""
        place = self.place
        self.system, self.time, self.event = self.system[rows], self.time[rows], self.event[rows]
        self.place = lambda row: place(rows[row])

    def add(self, system: Array, time: Array, event: int, where: Callable[[int], str]) -> None:
        """Add events of one kind."""
        place, known = self.place, len(self.system)
        self.system = np.concatenate([self.system, system])
        self.time = np.concatenate([self.time, time])
        self.event = np.concatenate([self.event, np.full(len(system), event, dtype=self.event.dtype)])
        self.place = lambda row: place(row) if row < known else where(row - known)


def system_names(column: Column, reading: Reading) -> tuple[Array, list[str]]:
    """Each row's system, and the names as they were typed."""
    system, names = column.texts()
    if "" in names:
        blank = names.index("")
        missing = system == blank
        if missing.all():
            raise DataError(
                f"The column {shown(column.name)} is empty. Fill it in, or pass {hint(system=NONE)} "
                "if the log is of one system."
            )
        if not reading.fill_down or missing[0]:
            raise DataError(
                f"{column.place(int(missing.argmax())).capitalize()}, column {shown(column.name)}: the "
                f"system is missing. Fill it in, or pass {hint(fill_down=True)} if a blank means "
                "the system above."
            )
        system = system[np.maximum.accumulate(np.where(missing, 0, np.arange(len(system))))]
        system, names = system - (system > blank), [name for name in names if name]
        reading.notes.append("A blank system was read as the system above it.")
    if column.values.dtype == object:
        _note_lookalikes(names, reading)
    return system, names


def _note_lookalikes(names: list[str], reading: Reading) -> None:
    # All at once, as a loop over a thousand names would take as long as the rest of the reading.
    joined = unicodedata.normalize("NFKC", "\0".join(["", *names, ""])).casefold()
    for slip, plain in ((" ", ""), (".0\0", "\0"), (".\0", "\0"), ("\x0000", "\0"), ("\x000", "\0")):
        joined = joined.replace(slip, plain)
    keys = joined.split("\0")[1:-1]
    if len(set(keys)) < len(keys) == len(names):
        seen: dict[str, str] = {}
        first, second = next(
            (seen[key], name)
            for key, name in zip(keys, names, strict=True)
            if seen.setdefault(key, name) != name
        )
        reading.notes.append(
            f"Names are kept as typed, so {shown(first)} and {shown(second)} are two systems. "
            "If they are one, spell them alike."
        )
