"""Each row's system."""

import unicodedata

import numpy as np

from repairkit.arrays import Array
from repairkit.data.doubts import Doubt
from repairkit.data.reading.clean.log import IGNORE, Log
from repairkit.data.reading.options import NONE, Reading, shown
from repairkit.data.reading.table.cells import Column
from repairkit.data.reading.vocabulary import NAMELESS
from repairkit.display import counted
from repairkit.errors import DataError
from repairkit.messages import option


def system_names(column: Column, reading: Reading) -> tuple[Array, list[str]]:
    """Each row's system, and the names as they were typed. A blank name is left for :func:`reject_unnamed`."""
    system, names = column.texts()
    if names == [""]:
        raise DataError(
            f"The column {shown(column.name)} is empty. Fill it in, or pass "
            + option(system=NONE)
            + " if the log is of one system."
        )
    if reading.fill_down and "" in names:
        missing = system == names.index("")
        reading.notes.append(
            f"A blank system was read as the system above it: {counted(int(missing.sum()), 'row')}."
        )
        if not _is_named_once(system, missing):
            reading.doubts.append(
                Doubt(
                    "blanks",
                    "Does a blank system mean the one above? Names recur, which merged cells do not do.",
                    "Each row with no system belongs to the system above it.",
                    "Those rows belong to no known system, and are set aside.",
                    {"fill_down": False, "bad_rows": "drop"},
                )
            )
        filled = system[np.maximum.accumulate(np.where(missing, 0, np.arange(len(system))))]
        used, system = np.unique(filled, return_inverse=True)
        names = [names[code] for code in used.tolist()]
    if column.values.dtype == object:
        _note_lookalikes([name for name in names if name], reading)
        if odd := [name for name in names if name.lower() in NAMELESS]:
            reading.notes.append(
                f"Names are kept as typed, so {shown(odd[0])} is a system. If it stands for none, leave it blank."
            )
    return system, names


def _is_named_once(system: Array, missing: Array) -> bool:
    """Whether each name heads one block of rows, as it does where cells were merged."""
    named = np.flatnonzero(~missing)
    return not missing[0] and len(np.unique(system[named])) == len(named)


def reject_unnamed(log: Log) -> None:
    """Mark the events that have no system as bad, and forget such rows that are no events."""
    if "" not in log.names:
        return
    missing = log.system == log.names.index("")
    remedy = ""
    if _is_named_once(log.system, missing):
        remedy = (
            "If a blank means the system above, as with merged cells, pass " + option(fill_down=True) + "."
        )
    log.reject(missing & (log.event != IGNORE), "the system is missing", remedy=remedy)
    log.time = np.where(missing, np.nan, log.time)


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
