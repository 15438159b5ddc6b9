"""Logs with a column or a row for each system."""

import re

import numpy as np

from repairkit.arrays import Array
from repairkit.data.building import END, FAILURE, PM
from repairkit.data.reading.clean import gaps
from repairkit.data.reading.clean.extras import note_ignored, take_system_columns
from repairkit.data.reading.clean.faults import settle_faults
from repairkit.data.reading.clean.kinds import end_at
from repairkit.data.reading.clean.log import CODES, Log, Origin
from repairkit.data.reading.clean.names import reject_unnamed, system_names
from repairkit.data.reading.clean.times import parse_times, reject_cells, reject_untimed
from repairkit.data.reading.options import NONE, Reading, shown
from repairkit.data.reading.roles import Plan
from repairkit.data.reading.roles.columns import BOUNDS, DETAILS, given_roles
from repairkit.data.reading.roles.content import Roles, role_of
from repairkit.data.reading.roles.layout import PADDING, is_index, is_series
from repairkit.data.reading.table.cells import Column, Table, text_of
from repairkit.data.reading.values.dates import holds_dates
from repairkit.data.reading.vocabulary import LABELS, UNITS, bracketed, heading, is_numbered, words
from repairkit.display import counted, listed
from repairkit.errors import DataError
from repairkit.messages import option


def read_wide(plan: Plan, register: Table | None, reading: Reading) -> Log:
    """The events of a wide table, with its bad cells marked."""
    table, layout = plan.table, plan.layout
    roles, settled = given_roles(table, reading)
    stray = [role for role in roles if layout == "columns" or role in ("time", "event", "count", *DETAILS)]
    if stray or reading.times == "periods":
        given = option(**{stray[0]: ...}) if stray else option(times="periods")
        raise DataError(given + f" does not go with the layout {layout!r}. Leave it out.")
    columns = [column for column in plan.spare if column not in roles.values()]
    spare: list[Column] = []
    if layout == "columns":
        names, series, kinds = _by_column(table, columns, reading)
    else:
        names, series, spare = _by_row(table, columns, roles, settled, reading)
        kinds = np.array([PM if words(column.name).startswith("pm") else FAILURE for column in series])
    if not series:
        raise DataError(
            f"No column holds times, so the layout cannot be {layout!r}. Check " + option(layout=...) + "."
        )
    grid = np.array([column.values for column in series], dtype=object)
    log, cells, hole = _events(grid if layout == "columns" else grid.T, names, kinds, series, layout, table)
    _take_unit(series, reading)
    log.dated = holds_dates(cells)
    times, faults = parse_times(table, roles | {"time": cells}, log.dated, reading, register)
    for rows, cause, column in faults:
        if column is not None and column is not cells:
            raise column.refuse(column.distinct()[0][rows.argmax()], f"{cause}. Correct the cell.")
    log.time = times.pop("time")
    log.bounds = {role: np.broadcast_to(values, len(names)).copy() for role, values in times.items()}
    _take_columns(log, spare, table, reading)
    reject_cells(log, faults)
    reject_untimed(log)
    reject_unnamed(log)
    _mark_last(log, reading)

    titles = [heading(re.sub(r"\d+", "", column.name)) for column in series] if layout == "rows" else []
    as_gaps = reading.times == "gaps" or (reading.times != "ages" and any(t.role == "gap" for t in titles))
    if hole is not None:
        problem = "an empty cell comes before this time, so a failure may be missing."
        if as_gaps:
            raise log.refuse(hole, f"{problem} Fill it in or close it up, as every later age depends on it.")
        reading.notes.append(str(log.refuse(hole, problem)))
    if as_gaps and not log.dated:
        settle_faults(log, reading, needed=", as every later age depends on each gap")
        gaps.add_up(log, reading)
    elif reading.times in (None, "exact") and not log.dated:
        gaps.check_ages(log, reading)
    if layout == "rows" and not roles and not log.columns and not log.bounds:
        _drop_unwatched(log, reading)
    return log


def _take_unit(series: list[Column], reading: Reading) -> None:
    units = {UNITS.get(bracketed(column.name)) for column in series} - {None}
    if len(units) > 1:
        raise DataError(
            f"The columns are in different units, {listed(sorted(map(str, units)))}. Use one unit."
        )
    reading.unit = reading.unit or str(next(iter(units), ""))


def _take_columns(log: Log, spare: list[Column], table: Table, reading: Reading) -> None:
    """In a table with a row a system, the columns that hold no times describe the systems."""
    if spare:
        everyone = np.arange(len(log.names))
        systems = Log.of(log.names, everyone, everyone, everyone, Origin(0, table.place, spare))
        note_ignored(take_system_columns(systems, spare, table.separator, reading), reading)
        log.columns = systems.columns


def _by_column(
    table: Table, columns: list[Column], reading: Reading
) -> tuple[list[str], list[Column], Array]:
    kinds = np.full(len(table), FAILURE)
    if table.headed and is_index(columns[0], columns):
        codes, texts = columns[0].texts()
        kinds = np.array([CODES[LABELS.get(words(text), "failure")] for text in texts])[codes]
        reading.notes.append(f"The first column, {shown(columns[0].name)}, was read as labels for the rows.")
        columns = columns[1:]
    columns = [column for column in columns if column.sample() or not column.name.startswith("column ")]
    reading.notes.append("Each column was read as one system.")
    if remarks := [column for column in columns if role_of(column) == "remark"]:
        reading.notes.append(f"Columns ignored: {listed([column.name for column in remarks])}.")
        columns = [column for column in columns if column not in remarks]
    names = [column.name if table.headed else column.name.removeprefix("column ") for column in columns]
    return names, columns, kinds


def _by_row(
    table: Table, columns: list[Column], roles: Roles, settled: set[str], reading: Reading
) -> tuple[list[str], list[Column], list[Column]]:
    dated = any(holds_dates(column) for column in columns if role_of(column) != "in_service")
    for role in ("system", *BOUNDS) if dated else ("system", "start", "end"):
        alike = ("system", "identifier") if role == "system" else (role,)
        if role not in settled and (found := [column for column in columns if role_of(column) in alike]):
            roles[role] = found[0]
    if "system" not in roles and "system" not in settled:
        first = columns[0]
        texts = first.texts()[1]
        if not is_series(first):
            roles["system"] = first
        elif (
            len(texts) == len(table) > 2
            and all(map(str.isdecimal, texts))
            and (np.diff([int(text) for text in texts]) > 0).all()
        ):
            raise DataError(
                f"The first numbers of the rows count upwards ({listed(texts, 3)}), so they may be names. "
                "Pass " + option(system=1) + " if they are, or " + option(system=NONE) + " if they are times."
            )
    columns = [column for column in columns if column not in roles.values()]
    series = [column for column in columns if is_numbered(column.name) or column.name.startswith("column ")]
    if not any(is_numbered(column.name) for column in columns):
        series = [
            column
            for column in columns
            if column in series or (is_series(column) and role_of(column) != "remark")
        ]
    reading.roles = {role: column.name for role, column in roles.items()}
    if "system" in roles:
        system, names = system_names(roles["system"], reading)
        if len(names) < len(table):
            row = int((system != np.arange(len(system))).argmax())
            raise DataError(
                f"System {shown(names[system[row]])}, {table.place(row)}: the system has a row already. "
                "Keep one, or pass " + option(layout="events") + " if each row is an event."
            )
        reading.notes.append(f"Each row was read as one system, named in {shown(roles['system'].name)}.")
    else:
        names = [str(number + 1) for number in range(len(table))]
        if len(names) > 1:
            reading.notes.append(
                "Each row was read as one system, numbered in order. If its first cell is its name, pass "
                + option(system=1)
                + "."
            )
    return names, series, [column for column in columns if column not in series]


def _events(
    grid: Array, names: list[str], kinds: Array, series: list[Column], layout: str, table: Table
) -> tuple[Log, Column, int | None]:
    """One event for each filled cell of a grid that has a row for each system. ``667+`` marks an end.

    Also the cells, and the first failure that follows an empty cell.
    """
    codes, distinct = Column("", grid.ravel(), table.place).distinct()
    texts = [text_of(cell) for cell in distinct]
    ended = np.array([text.endswith("+") for text in texts])
    values = np.empty(len(distinct), dtype=object)
    values[:] = [
        text[:-1].strip() if plus else cell for cell, text, plus in zip(distinct, texts, ended, strict=True)
    ]
    used = np.flatnonzero(np.array([bool(text) and text.lower() not in PADDING for text in texts])[codes])
    system, position = np.divmod(used, grid.shape[1])
    down, across = (position, system) if layout == "columns" else (system, position)

    def place(row: int) -> str:
        return f"{table.place(down[row])}, {shown(series[across[row]].name)}"

    event = np.where(ended[codes[used]], END, kinds[position]).astype(np.int8)
    after_empty = (np.diff(used, prepend=-1) > 1) & (position > 0) & (kinds[position - 1] == FAILURE)
    holes = np.flatnonzero(after_empty & (event == FAILURE))
    cells = Column("", values[codes[used]], place)
    log = Log.of(names, system, np.zeros(len(used)), event, Origin(0, place, [cells]))
    return log, cells, int(holes[0]) if len(holes) else None


def _mark_last(log: Log, reading: Reading) -> None:
    final = np.flatnonzero(np.diff(log.system, append=-1))
    final = final[log.event[final] >= 0]
    if reading.last == "end":
        end_at(log, final, reading)
    elif reading.last is None and "end" not in log.bounds and not (log.event == END).any():
        if len(final) > 1 and 2 * len(np.unique(log.time[final])) <= len(final):
            raise DataError(
                "Several systems have the same last time, so it may be their end of observation. Pass "
                + option(last="end")
                + " if it is, or "
                + option(last="failure")
                + " if it is a failure."
            )
        reading.notes.append(
            "Every time was read as an event. If each system's last is its end, pass "
            + option(last="end")
            + "."
        )


def _drop_unwatched(log: Log, reading: Reading) -> None:
    """A stray line holding only 0 is not a system."""
    stray = (log.event == END) & (log.time == 0) & (np.bincount(log.system)[log.system] == 1)
    if stray.any() and not stray.all():
        reading.notes.append(
            f"Left out for being watched for no time: {counted(int(stray.sum()), 'row')}, "
            f"first {log.place(stray.argmax())}."
        )
        log.keep_systems(~log.having(stray))
        log.names = [str(number + 1) for number in range(len(log.names))]
