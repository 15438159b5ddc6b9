"""A fleet as the text of a report's notebook, and back. Stored notebooks call ``stored_fleet``, so it must stay."""

import io
from collections.abc import Mapping, Sequence
from pprint import pformat
from typing import Any

import numpy as np
import pandas as pd

from repairkit.data.doubts import Doubt
from repairkit.data.fleet import Fleet, fleet_of, history_of, other_reading, with_other_readings
from repairkit.data.reading import read
from repairkit.data.writing import tidy_csv
from repairkit.reporting.words import for_readers


def stored_fleet(
    log: Sequence[str],
    *,
    source: str = "",
    notes: Sequence[str] = (),
    doubts: Sequence[Mapping[str, Any]] = (),
    dropped: Mapping[str, Sequence[str | None]] | None = None,
    others: Sequence[Sequence[str] | None] = (),
) -> Fleet:
    """The fleet that a report's notebook holds.

    Args:
        log: The lines of its tidy CSV.
        source: Where the log came from.
        notes: What was assumed in reading it.
        doubts: The fields of each of ``fleet.doubts``.
        dropped: The columns of ``fleet.dropped``, as text.
        others: For each doubt, the lines of the log as its other answer reads it, or None.

    Returns:
        The fleet, with these in place of whatever reading the tidy CSV would say.

    Example:
        >>> from repairkit.reporting import stored_fleet
        >>> stored_fleet(["system,time,event\\n", "A,3,failure\\n", "A,9,end\\n"], source="pumps.xlsx").source
        'pumps.xlsx'
    """
    fleet = read(io.StringIO("".join(log)))
    fleet = fleet_of(
        history_of(fleet),
        unit=fleet.unit,
        simulated=fleet.simulated,
        source=source,
        notes=notes,
        doubts=[Doubt(**each) for each in doubts],
        dropped=pd.DataFrame(dropped) if dropped else None,
    )

    def reread(doubt: Doubt) -> Fleet | None:
        stored = others[fleet.doubts.index(doubt)] if others else None
        return None if stored is None else stored_fleet(stored)

    return with_other_readings(fleet, reread)


def _literal(value: Any) -> Any:
    """A value in plain Python types, whose ``repr`` is a literal."""
    if isinstance(value, Mapping):
        return {_literal(key): _literal(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_literal(each) for each in value]
    value = value.item() if isinstance(value, np.number) else value
    if isinstance(value, str):
        return for_readers(value)
    return value if isinstance(value, bool | int | float | None) else str(value)


def _lines(fleet: Fleet) -> list[str]:
    return [line + "\n" for line in tidy_csv(fleet).removesuffix("\n").split("\n")]


def fleet_code(fleet: Fleet) -> str:
    """Python that sets ``log`` and ``reading``, the arguments of :func:`stored_fleet` for this fleet."""
    lines = "".join(f"    {line!r},\n" for line in _lines(fleet))
    dropped = {
        name: [None if pd.isna(cell) else str(cell) for cell in cells]
        for name, cells in fleet.dropped.items()
    }
    doubts = [vars(each) for each in fleet.doubts]
    reading = _literal({"source": fleet.source, "notes": fleet.notes, "doubts": doubts, "dropped": dropped})
    if others := [other_reading(fleet, each) for each in fleet.doubts]:
        reading["others"] = [None if each is None else _lines(each) for each in others]
    return f"log = [\n{lines}]\nreading = {pformat(reading, width=110, compact=True, sort_dicts=False)}"
