"""Bad rows: all named at once, by cause, and dropped only on request."""

from typing import Any

import numpy as np
import pandas as pd

from repairkit.data.reading.clean.log import BAD, Log, Rejected
from repairkit.data.reading.options import Question, Reading, shown
from repairkit.display import counted
from repairkit.errors import DataError
from repairkit.messages import Message, option

_MOST_NAMED = 20
"""How many rows a message names for each cause. ``fleet.dropped`` holds them all."""

_SUSPECT_SHARE = 0.5
"""With more bad rows than this share, the options are likelier to be wrong than the rows."""


def settle_faults(log: Log, reading: Reading, needed: str = "") -> pd.DataFrame | None:
    """Refuse the bad rows, or drop and return them. ``needed`` says why none can be dropped, if so."""
    if not log.faults:
        return None
    count = sum(len(fault.numbers) for fault in log.faults)
    them = "it" if count == 1 else "them"
    problem = _one(log, log.faults[0]) if count == 1 else _several(log, count)
    correct = "" if count == 1 and log.faults[0].alone else f"Correct {them}"
    if needed or (log.event[log.from_main_table()] == BAD).all():
        raise DataError(
            problem
            + (
                f"It cannot be left out{needed}."
                if needed and not correct
                else correct and f"{correct}{needed}."
            )
        )
    if reading.bad_rows != "drop":
        guess = {"bad_rows": "drop"} if count <= _SUSPECT_SHARE * log.rows_read else {}
        raise Question(
            problem
            + (f"{correct}, or pass " if correct else "Or pass ")
            + option(bad_rows="drop")
            + f" to set {them} aside.",
            **guess,
        )
    causes = "; ".join(f"{_title(fault)} ({len(fault.numbers):,})" for fault in log.faults)
    reading.notes.append(f"Set aside as asked: {counted(count, 'bad row')}, in which {causes}.")
    dropped = _table(log)
    # A system that is known from bad rows alone may be a slip too.
    doubtful = (
        log.having(log.event == BAD)
        & ~log.having((log.event != BAD) & log.from_main_table())
        & np.isnan(log.bound("listed"))
    )
    log.keep(log.event != BAD)
    log.keep_systems(~doubtful)
    return dropped


def _title(fault: Rejected) -> str:
    if fault.column is None:
        return fault.cause
    return f"the cell{f' in {shown(fault.column)}' if fault.column else ''} {fault.cause}"


def _cell(log: Log, fault: Rejected, number: int) -> Any:
    origin = log.origin_of(number)
    return next(column for column in origin.columns if column.name == fault.column).values[
        number - origin.first
    ]


def _one(log: Log, fault: Rejected) -> str:
    number = int(fault.numbers[0])
    where, problem = log.place_of(number), fault.alone or fault.cause
    if fault.column is not None:
        where += f", column {shown(fault.column)}" if fault.column else ""
        problem = f"{shown(_cell(log, fault, number))} {problem}"
    elif fault.systems[0]:
        where = f"system {shown(fault.systems[0])}, {where}"
    return f"{where[0].upper()}{where[1:]}: {problem}. " + (fault.remedy and fault.remedy + " ")


def _several(log: Log, count: int) -> str:
    text = Message(f"{counted(count, 'row')} cannot be used.\n")
    for fault in log.faults:
        places = [
            log.place_of(number) + ("" if fault.column is None else f" ({shown(_cell(log, fault, number))})")
            for number in fault.numbers[:_MOST_NAMED].tolist()
        ]
        more = f"; and {len(fault.numbers) - len(places):,} more" if len(fault.numbers) > len(places) else ""
        text += f"- In {len(fault.numbers):,}, {_title(fault)}: {'; '.join(places)}{more}."
        text += (fault.remedy and " " + fault.remedy) + "\n"
    return text


def _table(log: Log) -> pd.DataFrame:
    """A row for each bad row: where it stands, its cause, and its cells as they were."""
    numbers = np.concatenate([fault.numbers for fault in log.faults])
    causes = np.repeat([_title(fault) for fault in log.faults], [len(fault.numbers) for fault in log.faults])
    order = np.argsort(numbers)
    numbers, causes = numbers[order], causes[order]
    owner = np.searchsorted([origin.first for origin in log.origins], numbers, "right") - 1
    parts = []
    for position in np.unique(owner):
        origin, own = log.origins[position], owner == position
        rows = numbers[own] - origin.first
        table: dict[str, Any] = {"place": [origin.place(row) for row in rows.tolist()], "cause": causes[own]}
        for column in origin.columns:
            name = column.name or "cell"
            table[f"{name} (column)" if name in table else name] = column.values[rows]
        parts.append(pd.DataFrame(table))
    return pd.concat(parts, ignore_index=True)
