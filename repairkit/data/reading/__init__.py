"""Reading a log as people keep it.

The steps are: bytes (``sources``), rows of cells (``decoding``, ``splitting``, ``workbook``), a table
with headings (``tables``), events (``events`` or ``wide``), and the checks on every fleet (``building``).
"""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from repairkit.arrays import Array
from repairkit.data.building import build_history
from repairkit.data.fleet import Fleet, fleet_of
from repairkit.data.reading.events import read_events
from repairkit.data.reading.load.files import load_tables
from repairkit.data.reading.load.sources import Inputs
from repairkit.data.reading.options import Reading, hint
from repairkit.data.reading.rows import Rows
from repairkit.data.reading.table.cells import Column
from repairkit.data.reading.table.stacking import stack
from repairkit.data.reading.vocabulary import FLAGS, UNITS
from repairkit.data.reading.wide import find_layout, read_wide
from repairkit.data.tidy import MARKS, TIME_UNIT
from repairkit.display import listed
from repairkit.errors import DataError

__all__ = ["read"]


def read(
    source: Any,
    *,
    system: str | int | None = None,
    time: str | int | None = None,
    event: str | int | None = None,
    count: str | int | None = None,
    start: Any = None,
    end: Any = None,
    in_service: Any = None,
    ignore: str | Iterable[str | int] = (),
    labels: Mapping[Any, str] | None = None,
    times: str | None = None,
    layout: str | None = None,
    last: str | None = None,
    fill_down: bool = False,
    dates: str | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    header: int | None = None,
    skip: int | Iterable[int] = (),
    unit: str = "",
) -> Fleet:
    """Read a failure log: CSV, TSV, space-aligned text, an .xlsx workbook, a DataFrame or a list of ages.

    Most logs need no option. One that can be read in two ways raises a :class:`DataError` naming the option
    that settles it, and whatever was assumed is kept in ``fleet.notes``.

    Args:
        source: A path, an open file, its bytes, a DataFrame, or one system's failure ages.
        system: The column of system names, by heading or by number from 1; ``"none"`` for one system.
        time: The column of ages, gaps or dates.
        event: The column of labels; ``"none"`` if every row is a failure.
        count: The column that says how many failures a row stands for; or ``"none"``.
        start: When observation starts: a column, one age or date for all, or ``"none"``.
        end: When observation ends, in the same forms.
        in_service: When systems were new, if times are dates: a column, one date, or ``"first"`` for each
            system's first row.
        ignore: Columns to leave out.
        labels: What labels mean, such as ``{"Action": "failure"}``. The meanings are ``failure``, ``pm``,
            ``start``, ``end`` and ``ignore``.
        times: ``"ages"``, or ``"gaps"`` for times since the system's previous event.
        layout: ``"events"`` for a row an event; ``"columns"`` or ``"rows"`` for one of those a system.
        last: Whether each system's last time is a ``"failure"`` or its ``"end"``.
        fill_down: Read a blank system as the one above it.
        dates: ``"day-first"``, ``"month-first"`` or ``"year-first"``.
        decimal: The decimal mark, ``"."`` or ``","``.
        separator: The character between cells, or ``"tab"``, ``"space"`` or ``"none"``.
        encoding: The text encoding, such as ``"cp1251"``.
        sheet: The sheet of a workbook, by name or by number from 1.
        header: The line of the headings, counted from 1; 0 if there are none.
        skip: Lines to leave out, counted from 1.
        unit: The unit of the times. Dates are counted in it, and in days if it is not given.
    """
    options = dict(locals())
    return read_with(options.pop("source"), Reading(**options))


def read_with(source: Any, reading: Reading) -> Fleet:
    """As :func:`read`, leaving in ``reading`` what was found, even if the log is refused."""
    if isinstance(source, Fleet):
        return source
    inputs = Inputs()
    table = stack(load_tables(source, reading, inputs), reading)
    path = "".join(inputs.paths[:1])
    columns = table.without_ignored(reading)
    simulated = _take_marks(columns, reading)
    if not columns:
        raise DataError("Every column is ignored. Keep at least the column of times.")
    layout = reading.layout or find_layout(table, columns, reading)
    if layout == "events":
        rows, extras = read_events(table, columns, reading)
    else:
        rows, extras = read_wide(table, columns, layout, reading)
    if len(rows.system) and not (seen := np.bincount(rows.system, minlength=len(rows.names)) > 0).all():
        extras = _drop_empty(rows, extras, seen, reading)
    history, notes = build_history(
        rows.names, rows.system, rows.time, rows.event, columns=extras, place=rows.place
    )
    fleet = fleet_of(history, unit=reading.unit, notes=[*reading.notes, *notes])
    late = _late_start(fleet)
    if path or simulated or late:
        return replace(
            fleet,
            source=os.path.basename(path),
            simulated=simulated,
            notes=(*fleet.notes, *late),
            _inputs=tuple(inputs.paths),
        )
    return fleet


def _drop_empty(rows: Rows, extras: dict[str, Array], seen: Array, reading: Reading) -> dict[str, Array]:
    reading.notes.append(
        f"Left out for having no event and no end: {listed([rows.names[i] for i in np.flatnonzero(~seen)])}. "
        "Give an end to a system that ran without failing: leaving it out makes things look worse "
        "than they are."
    )
    rows.names = [name for name, kept in zip(rows.names, seen, strict=True) if kept]
    rows.system = (np.cumsum(seen) - 1)[rows.system]
    return {name: values[seen] for name, values in extras.items()}


def _take_marks(columns: list[Column], reading: Reading) -> bool:
    """Take out the columns in which the tidy layout keeps the unit, and whether the data are simulated."""
    simulated = False
    for column in [column for column in columns if column.name in MARKS and not column.literal]:
        texts = [text for text in column.texts()[1] if text]
        if column.name == TIME_UNIT:
            if len({UNITS.get(unit.lower(), unit) for unit in texts}) > 1:
                raise DataError(
                    f"The column {TIME_UNIT!r} names several units: {listed(texts)}. Use one unit."
                )
            reading.unit = reading.unit or "".join(texts[:1])
        elif (answers := {FLAGS.get(text.lower()) for text in texts}) <= {0, 1}:
            simulated = 1 in answers
        else:
            continue
        columns.remove(column)
    return simulated


def _late_start(fleet: Fleet) -> list[str]:
    """Meter readings and calendar numbers look like ages with a long spell of no failures first."""
    times = fleet.failure_times
    if len(times) < 5 or times.min() <= 0.75 * fleet.end.max() or fleet.start.any():
        return []
    first = float(f"{times.min():.12g}")
    return [
        f"No failure comes before {first:.12g}, yet the systems are taken as watched from age 0. If the log "
        f"begins later, give the age at which it does, as in {hint(start=int(0.99 * first))}."
    ]
