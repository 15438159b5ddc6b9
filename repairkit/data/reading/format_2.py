"""Reading format 2 of the tidy table. It says what everything in it is, so nothing is guessed."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from repairkit.arrays import Array
from repairkit.data import tidy
from repairkit.data.building import EVENTS, PERIOD, START, build_history
from repairkit.data.fleet import Fleet, fleet_of
from repairkit.data.history import DETAILS, Calendar
from repairkit.data.reading.options import Reading, shown
from repairkit.data.reading.table.cells import Column, Table, is_blank
from repairkit.data.reading.values.dates import parse_dates
from repairkit.data.reading.values.numbers import parse_numbers
from repairkit.data.reading.vocabulary import FLAGS
from repairkit.display import listed
from repairkit.errors import DataError
from repairkit.messages import option

# The options that say how the file is written, and not what it means.
_OPTIONS = {"separator", "encoding", "sheet", "header", "skip", "decimal", "dates", "ignore", "unit"}
_OPTIONS |= {"recipe", "bad_rows", "confirm"}
_NUMBER = re.compile(r"[-+]?[0-9]+([.,][0-9]+)?([eE][-+]?[0-9]+)?")
_MOMENT = re.compile(r"\d{4}-\d\d-\d\dT[\d:.]+([-+]\d\d:\d\d)?")


def is_format_2(table: Table) -> bool:
    """Whether a table has the mark of format 2. One of a later format is refused."""
    marks = [column for column in table.columns if column.name == tidy.FORMAT and not column.literal]
    for version in marks[0].texts()[1] if marks else ():
        if version not in ("2", "2.0", ""):
            raise DataError(
                f"The log is in tidy format {shown(version)}, which needs a later version of repairkit."
            )
    return bool(marks)


def other_options(reading: Reading) -> list[str]:
    """The options given that would change the meaning of a tidy table."""
    given = {name: value for name, value in reading.given().items() if name not in _OPTIONS}
    # These only repeat what the format says.
    agreeing = {"times": ("ages", "exact"), "layout": ("events",)} | {name: (name,) for name in tidy.HEADINGS}
    return [
        name
        for name, value in given.items()
        if not (isinstance(value, str) and value in agreeing.get(name, ()))
    ]


def as_plain_log(table: Table, reading: Reading) -> Table:
    """The table without its calendar and details, to be read as any log is. One that would lose more is refused."""
    names = [column.name for column in table.columns]
    events = table.require("event", "event").texts()[1]
    if (
        {tidy.AGE_KNOWN, tidy.TIMES} & set(names)
        or {"renewal", "retired"} & set(events)
        or any(name.endswith(tidy.OF_WINDOW) for name in names)
    ):
        raise DataError(
            "The log is a tidy table, which already says what it holds. Edit the table, or read the original "
            "export again, in place of passing " + option(**dict.fromkeys(other_options(reading), ...)) + "."
        )
    left_out = [name for name in (*DETAILS, tidy.ORIGIN) if name in names]
    if left_out:
        reading.notes.append(
            f"The tidy table was read with options, and so without its columns {listed(left_out)}."
        )
    own = (*left_out, tidy.FORMAT, tidy.UNIT_SECONDS, tidy.DOWNTIME_UNIT)
    return replace(
        table, columns=[_as_format_1(column) for column in table.columns if column.name not in own]
    )


def _as_format_1(column: Column) -> Column:
    """Format 1 knows fewer guards, and tells a per-system column by a guard on its heading."""
    values = column.values
    if column.from_text:
        codes, cells = column.distinct()
        cells = [
            cell if not isinstance(cell, str) or tidy.is_guarded(cell) else cell.removeprefix("'")
            for cell in cells
        ]
        values = np.fromiter(cells, object, len(cells))[codes]
    literal = column.name not in (*tidy.HEADINGS, *tidy.MARKS)
    return Column(column.name.removesuffix(tidy.OF_SYSTEM), values, column.place, column.from_text, literal)


def read_format_2(table: Table, reading: Reading, paths: Sequence[str], inputs: Sequence[str]) -> Fleet:
    """The fleet in a table that has the mark, from the files in ``paths`` and with the ``inputs`` of its reading."""
    for fault in table.faults():
        raise DataError(f"The log's {table.place(int(fault.rows.argmax()))} {fault.cause}. Correct it.")
    source = _Source(table, reading)
    columns = source.columns
    if missing := [name for name in tidy.HEADINGS if name not in columns]:
        raise DataError(f"The tidy table has lost its column {listed(missing)}. Put it back.")
    system, names = source.systems()
    event = source.choices("event", EVENTS)
    times = source.one_value(tidy.TIMES)
    if (times in tidy.LOGGED_AT) != bool((event == PERIOD).any()) or times not in (
        "",
        tidy.EXACT,
        *tidy.LOGGED_AT,
    ):
        raise DataError(
            f"The column {tidy.TIMES!r} must say {' or '.join(tidy.LOGGED_AT)} if there are 'period' rows, and "
            f"otherwise {tidy.EXACT} or nothing. Correct it."
        )
    details = {name: source.detail(name) for name in DETAILS if name in columns}
    of_systems, of_windows = source.own_columns(system, event)
    age_known = calendar = None
    if tidy.AGE_KNOWN in columns:
        flags = np.array(list(FLAGS.values()), dtype=bool)
        age_known = flags[
            source.choices(tidy.AGE_KNOWN, list(FLAGS), source.per_system(tidy.AGE_KNOWN, system))
        ]
    if tidy.ORIGIN in columns:
        calendar = source.calendar(system)
    history, notes = build_history(
        names,
        system,
        source.numbers("time"),
        event,
        columns=of_systems,
        details=details,
        changing=of_windows,
        age_known=age_known,
        calendar=calendar,
        downtime_unit=source.one_value(tidy.DOWNTIME_UNIT),
        logged_at=tidy.LOGGED_AT.get(times),
        exact=tidy.EXACT in (times, reading.times),
        place=table.place,
    )
    # Blanks on the other rows kept these from having a type of their own.
    history = replace(
        history, changing={name: _narrowed(values) for name, values in history.changing.items()}
    )
    reading.roles = {role: role for role in (*tidy.HEADINGS, *details) if role != "date"}
    return fleet_of(
        history,
        unit=reading.unit or source.one_value(tidy.TIME_UNIT),
        source=", ".join(map(os.path.basename, paths)),
        simulated=bool(FLAGS.get(source.one_value(tidy.SIMULATED).lower())),
        notes=[*reading.notes, *notes],
        inputs=inputs,
    )


class _Source:
    """The columns of a tidy table, as the kit wrote them or as a spreadsheet saved them again."""

    def __init__(self, table: Table, reading: Reading) -> None:
        self._reading = reading
        # The cells of a DataFrame have no guards, and have their types already.
        self._written = table.lines is not None
        self.columns = {
            column.name if column.literal else column.name.removeprefix("'"): column
            for column in table.without_ignored(reading)
        }

    def _text(self, cell: Any) -> str:
        if isinstance(cell, str):
            return cell.removeprefix("'" * self._written)
        return "" if is_blank(cell) else str(cell)

    def _typed(self, cell: Any) -> Any:
        if not isinstance(cell, str):
            return np.nan if is_blank(cell) else cell
        if not self._written or cell.startswith("'"):
            return self._text(cell)
        if match := _NUMBER.fullmatch(cell):
            return float(cell.replace(",", ".")) if any(match.groups()) or len(cell) > 18 else int(cell)
        if _MOMENT.fullmatch(cell):
            return pd.to_datetime(cell, errors="coerce")
        return {"": np.nan, "true": True, "false": False}.get(cell.lower(), cell)

    def values(self, column: Column) -> Array:
        """A column's cells, each with its own type."""
        if column.values.dtype != object or not self._written:
            return column.values
        codes, cells = column.distinct()
        return np.fromiter(map(self._typed, cells), object, len(cells))[codes]

    def systems(self) -> tuple[Array, list[str]]:
        """Each row's system, and the systems' names."""
        column = self.columns["system"]
        codes, cells = column.distinct()
        positions: dict[str, int] = {}
        merged = np.array([positions.setdefault(self._text(cell), len(positions)) for cell in cells])
        if "" in positions:
            raise column.refuse(int((merged == positions[""]).argmax()), "names no system. Fill it in.")
        return merged[codes], list(positions)

    def choices(self, name: str, words: Sequence[str], rows: Array | slice = slice(None)) -> Array:
        """The position in ``words`` of the cell in each of these rows."""
        column = self.columns[name]
        codes, cells = column.distinct()
        known = {word: position for position, word in enumerate(words)}
        found = np.array([known.get(self._text(cell).strip().lower(), -1) for cell in cells])[codes[rows]]
        column.report(codes[rows][found < 0], f"is not one of {', '.join(words)}", "Correct it.", None)
        return found

    def numbers(self, name: str) -> Array:
        """The format has no thousands separators, so a comma is a spreadsheet's decimal mark."""
        column = self.columns[name]
        cells = column.distinct()[1] if column.values.dtype == object else ()
        mark = "," if any("," in cell for cell in cells if isinstance(cell, str)) else "."
        return parse_numbers([column], "", Reading(decimal=self._reading.decimal or mark))[0]

    def dates(self, name: str) -> Array:
        """Dates to the second. A spreadsheet may have rewritten them, so they share one order of day and month."""
        dated = [self.columns[each] for each in ("date", tidy.ORIGIN) if each in self.columns]
        seconds = parse_dates(dated, Reading(dates=self._reading.dates))[dated.index(self.columns[name])]
        return np.round(seconds).astype("datetime64[s]")

    def detail(self, name: str) -> Array:
        """Each row's date, mode, cost or downtime."""
        if name == "mode":
            return self.values(self.columns[name]).astype(object)
        return self.dates(name) if name == "date" else self.numbers(name)

    def one_value(self, name: str) -> str:
        """What a column says of the whole log; empty if nothing."""
        cells = self.columns[name].distinct()[1] if name in self.columns else []
        if len(texts := list(dict.fromkeys(filter(None, map(self._text, cells))))) > 1:
            raise DataError(
                f"The column {name!r} must say one thing of the whole log, not {listed(texts)}. Correct it."
            )
        return "".join(texts)

    def per_system(self, name: str, system: Array) -> Array:
        """For each system, a row that has its value in this column, which may be blank on its other rows."""
        column = self.columns[name]
        codes, filled = column.distinct()[0], np.flatnonzero(~column.blank())[::-1]
        rows = np.unique(system, return_index=True)[1]
        rows[system[filled]] = filled
        if len(clashes := filled[codes[filled] != codes[rows[system[filled]]]]):
            raise column.take(clashes[::-1]).refuse(
                0, "differs from an earlier row of its system. Keep one value."
            )
        return rows

    def calendar(self, system: Array) -> Calendar:
        """Each system's date at time 0, and the length of the time unit."""
        origin = self.dates(tidy.ORIGIN)[self.per_system(tidy.ORIGIN, system)]
        seconds = self.numbers(tidy.UNIT_SECONDS) if tidy.UNIT_SECONDS in self.columns else np.empty(0)
        seconds = np.unique(seconds[~np.isnan(seconds)])
        if np.isnat(origin).any() or len(seconds) != 1 or not 0 < seconds[0] < np.inf:
            raise DataError(
                f"A calendar needs a date in {tidy.ORIGIN!r} for every system, and one number above 0 in "
                f"{tidy.UNIT_SECONDS!r}. Fill them in, or remove both columns."
            )
        return Calendar(origin, float(seconds[0]))

    def own_columns(self, system: Array, event: Array) -> tuple[dict[str, Array], dict[str, Array]]:
        """The user's columns: those with a value a system, and those with a value a window."""
        of_systems, of_windows, ignored = {}, {}, []
        for name, column in self.columns.items():
            if name.endswith(tidy.OF_WINDOW):
                of_windows[name.removesuffix(tidy.OF_WINDOW)] = self.values(column)
                if len(stray := np.flatnonzero((event != START) & ~column.blank())):
                    raise column.take(stray).refuse(
                        0, "is not on a start row. Start a window there, or remove it."
                    )
            elif name not in tidy.OWN_HEADINGS:
                try:
                    rows = self.per_system(name, system)
                except DataError:
                    ignored.append(name)
                else:
                    of_systems[name.removesuffix(tidy.OF_SYSTEM)] = _narrowed(self.values(column)[rows])
        if ignored:
            self._reading.notes.append(
                f"Columns ignored, as they do not hold one value for each system: {listed(ignored, 12)}."
            )
        return of_systems, of_windows


def _narrowed(values: Array) -> Array:
    """Numbers, truth values or dates as an array of their own type; anything else as it is."""
    narrowed = pd.Series(values, dtype=values.dtype).infer_objects()
    return narrowed.to_numpy(copy=True) if narrowed.dtype.kind in "fiubM" else values
