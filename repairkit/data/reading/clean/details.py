"""The mode, the cost and the downtime of each event."""

import unicodedata

import numpy as np

from repairkit.arrays import Array
from repairkit.data.building import FAILURE
from repairkit.data.reading.clean.log import Log
from repairkit.data.reading.options import Reading, shown
from repairkit.data.reading.roles.content import Roles, commonest
from repairkit.data.reading.table.cells import Column
from repairkit.data.reading.values.numbers import SECONDS
from repairkit.data.reading.values.quantities import (
    carries_units,
    holds_durations,
    parse_amounts,
    parse_durations,
)
from repairkit.data.reading.vocabulary import unit_in
from repairkit.display import counted
from repairkit.errors import DataError
from repairkit.messages import option


def read_details(roles: Roles, separator: str, reading: Reading) -> dict[str, Array]:
    """Each row's details. One that cannot be read is left blank, since its failure happened all the same."""
    details = {}
    if (column := roles.get("mode")) is not None:
        details["mode"] = _modes(column, reading)
    for name, read in (("cost", _costs), ("downtime", _downtimes)):
        if (column := roles.get(name)) is not None:
            try:
                values = read(column, separator, reading)
            except DataError as error:
                if getattr(reading, name) is not None:
                    raise
                # Nobody asked for this column, so it must not stand in the way of the failures.
                reading.notes.append(f"The {name} was not read. " + error.args[0])
                continue
            details[name] = np.where(np.isfinite(values), values, np.nan)
            _note_unread(column, details[name], name, reading)
    return details


def _modes(column: Column, reading: Reading) -> Array:
    """Modes that were typed in several ways take the commonest spelling, or a Pareto chart would split them."""
    codes, texts = column.texts()
    spellings: dict[str, str] = {}
    for text, _ in commonest(column):
        spellings.setdefault(_plainly(text), text)
    modes = [spellings[_plainly(text)] for text in texts]
    if changed := [(text, mode) for text, mode in zip(texts, modes, strict=True) if text != mode]:
        reading.notes.append(
            "Modes that differ only in letter case, spaces or a full stop were read as one, such as "
            f"{shown(changed[0][0])} and {shown(changed[0][1])}."
        )
    return np.array([mode or np.nan for mode in modes], dtype=object)[codes]


def _plainly(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()).removesuffix(".")


def _note_unread(column: Column, values: Array, name: str, reading: Reading) -> None:
    unread = np.isnan(values) & ~column.blank()
    if not unread.any():
        return
    row = int(unread.argmax())
    example = f"{shown(column.values[row])} on {column.place(row)}"
    if np.isnan(values).all() and getattr(reading, name) is not None:
        raise DataError(
            f"The column {shown(column.name)} holds no {name}, but text such as {example}. Name another with "
            + option(**{name: ...})
            + "."
        )
    reading.notes.append(
        f"The {name} could not be read, and is left blank, in {counted(int(unread.sum()), 'row')}, such as {example}."
    )


def _costs(column: Column, separator: str, reading: Reading) -> Array:
    return parse_amounts(column, separator, reading, faults=[])


def _downtimes(column: Column, separator: str, reading: Reading) -> Array:
    """Plain numbers stay as they are. Durations are in the heading's unit, or else in hours.

    The downtimes of a further table are brought into the unit that the reading has already.
    """
    unit = unit_in(column.name) if unit_in(column.name) in SECONDS else ""
    values = parse_durations(column, separator, reading, unit=unit or "hours", faults=[])
    if unit or holds_durations(column) or carries_units(column):
        _keep_unit(unit := unit or "hours", reading)
        values = values * (SECONDS[unit] / SECONDS[reading.downtime_unit])
    return np.where(values >= 0, values, np.nan)


def _keep_unit(unit: str, reading: Reading) -> None:
    if unit and not reading.downtime_unit:
        reading.downtime_unit = unit
        reading.notes.append(f"Downtime is in {unit}.")


def take_restored(log: Log, restored: Array, column: Column, reading: Reading) -> None:
    """Keep when each system was back up. The downtime follows from it, unless a column gives that."""
    if (early := restored < log.time).any():
        reading.notes.append(
            f"The time in {shown(column.name)} comes before the event, and is left blank, in "
            f"{counted(int(early.sum()), 'row')}, such as {log.place(int(early.argmax()))}."
        )
    log.values["restored"] = np.where(early, np.nan, restored)


def derive_downtime(log: Log, reading: Reading) -> None:
    """The time from each event until the system was back up, in which rows that overlap count once."""
    # A PM log may have given downtimes for its own rows alone.
    given = log.values.get("downtime", np.full(len(log.time), np.nan))
    if "restored" not in log.values or not np.isnan(given[log.event == FAILURE]).all():
        return
    began = np.fmax(log.time, log.values.get("down until", np.nan))
    _keep_unit("hours" if log.dated else reading.unit, reading)
    tick = 1 if log.dated else SECONDS.get(reading.unit)
    ticks_in_unit = SECONDS[reading.downtime_unit] / tick if tick else 1
    derived = np.maximum(log.values["restored"] - began, 0) / ticks_in_unit
    log.values["downtime"] = np.where(np.isnan(given), derived, given)
