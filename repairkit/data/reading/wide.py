"""Logs with a column or a row for each system."""

import re
from string import ascii_uppercase

import numpy as np

from repairkit.arrays import Array
from repairkit.data.building import END, EVENTS, FAILURE, PM
from repairkit.data.reading import gaps
from repairkit.data.reading.clock import add_bounds, age_counter, parse_times
from repairkit.data.reading.extras import system_columns
from repairkit.data.reading.kinds import end_at
from repairkit.data.reading.labels import known_share
from repairkit.data.reading.options import NONE, Reading, hint, shown
from repairkit.data.reading.roles import BOUNDS, Roles, given_roles, role_of
from repairkit.data.reading.rows import Rows, system_names
from repairkit.data.reading.table.cells import Column, Table, is_value, text_of
from repairkit.data.reading.values.dates import holds_dates
from repairkit.data.reading.vocabulary import LABELS, UNITS, bracketed, heading, is_numbered, words
from repairkit.display import counted, listed
from repairkit.errors import DataError

_MAIN = {"time", "gap", "date", "event"}
_PADDING = {"-", "–", "—", "na", "n/a", "nan"}


def find_layout(table: Table, columns: list[Column], reading: Reading) -> str:
    """The layout, where the headings or the shape of the table show it."""
    if reading.time is not None or len(columns) == 1:
        return "events"
    if not table.headed:
        return _unheaded_layout(table, columns, reading)
    if any(column.name == "time" for column in columns):
        return "events"
    numbered = [column.name for column in columns if is_numbered(column.name)]
    others = {role_of(column) for column in columns if column.name not in numbered}
    # Bare numbers head the failures if a column names the systems, and otherwise name the systems themselves.
    series = others & {"system", "identifier"} or not all(map(str.isdecimal, numbered))
    if len(numbered) > 1 and series and not others & _MAIN:
        return "rows"
    systems = [
        column
        for column in columns
        if column.sample() and not _is_index(column, columns) and role_of(column) != "remark"
    ]
    # C alone is a column of flags, but after A and B it is a system.
    lettered = ",".join(column.name.upper() for column in systems) in ",".join(ascii_uppercase)
    if len(systems) > 1 and (lettered or not any(map(role_of, systems))) and all(map(_numeric, systems)):
        stems = {re.sub(r"[\W_]*(\d+|\b[^\W\d])( ?[(\[].*)?$", "", column.name) for column in systems}
        if len(stems) == 1 or len({int(column.blank().sum()) for column in systems}) > 1:
            return "columns"
    return "events"


def _numeric(column: Column) -> bool:
    return all(is_value(cell) or text_of(cell).lower() in _PADDING for cell in column.sample())


def _is_index(column: Column, columns: list[Column]) -> bool:
    """Whether this is a first column that numbers the failures, or labels the row of ends."""
    if column is not columns[0]:
        return False
    texts = [text_of(cell).removesuffix(".0") for cell in column.sample()]
    numbers = [text for text in texts if words(text) not in LABELS]
    counting = [[str(number) for number in range(origin, origin + len(numbers))] for origin in (0, 1)]
    unnamed = role_of(column) is not None or column.name in ("column 1", "#", "n")
    return numbers in counting and (len(numbers) < len(texts) or unnamed)


def _unheaded_layout(table: Table, columns: list[Column], reading: Reading) -> str:
    used = [column for column in columns if column.sample()]
    if len(used) < 2 or any(known_share(column, reading, flags=False) > 0.5 for column in used[:8]):
        return "events"
    for column in used[1:]:
        if not _numeric(column):
            cells = column.distinct()[1]
            code = next(code for code, cell in enumerate(cells) if text_of(cell) and not is_value(cell))
            raise column.refuse(
                code,
                "is neither a number nor a known label, and the table has no headings. Keep one table in the "
                "file, with the headings system, time and event.",
            )
    named = not _numeric(used[0])
    if len(table) == 1 or (named and len(used[0].texts()[1]) == len(table)):
        return "rows"
    if named:
        return "events"
    pairs = (
        f" If they are numbers with a decimal comma, pass {hint(decimal=',')}."
        if table.separator == "," and len(used) == 2
        else ""
    )
    raise DataError(
        f"From {table.place(0)} on there are several numbers to a line, and no headings. If each line is a "
        f"system and its last number is its end of observation, pass {hint(layout='rows', last='end')}; if "
        f"that is a failure too, {hint(layout='rows', last='failure')}. If each line is an event, number "
        f"the columns, as in {hint(system=1, time=2)}. If each column is a system, pass "
        f"{hint(layout='columns', header=0)}.{pairs}"
    )


def read_wide(
    table: Table, columns: list[Column], layout: str, reading: Reading
) -> tuple[Rows, dict[str, Array]]:
    """The events of a wide table, and its per-system columns."""
    roles, settled = given_roles(table, reading)
    if stray := [role for role in roles if layout == "columns" or role in ("time", "event", "count")]:
        raise DataError(
            f"{stray[0]}= (--{stray[0]}) cannot name a column in the layout {layout!r}. Leave it out."
        )
    columns = [column for column in columns if column not in roles.values()]
    extras: dict[str, Array] = {}
    if layout == "columns":
        names, series, kinds = _by_column(table, columns, reading)
    else:
        names, series, spare = _by_row(table, columns, roles, settled, reading)
        kinds = np.array([PM if words(column.name).startswith("pm") else FAILURE for column in series])
        everyone = np.arange(len(names))
        extras = system_columns(
            spare, Rows(names, everyone, everyone, everyone, table.place), table.separator, reading
        )
    if not series:
        raise DataError(
            f"No column holds times, so the layout cannot be {layout!r}. Check layout= (--layout)."
        )
    grid = np.array([column.values for column in series], dtype=object)
    rows, cells, hole = _events(grid if layout == "columns" else grid.T, names, kinds, series, layout, table)
    titles = [heading(re.sub(r"\d+", "", column.name)) for column in series] if layout == "rows" else []
    units = {UNITS.get(bracketed(column.name)) for column in series} - {None}
    if len(units) > 1:
        raise DataError(
            f"The columns are in different units, {listed(sorted(map(str, units)))}. Use one unit."
        )
    reading.unit = reading.unit or str(next(iter(units), ""))
    dated = holds_dates(cells)
    times = parse_times(table, roles | {"time": cells}, dated, reading)
    rows.time = times["time"]
    bounds: dict[str, Array] = {
        role: np.broadcast_to(times[role], len(names)) for role in ("start", "end") if role in times
    }
    _mark_last(rows, "end" in bounds, reading)
    as_gaps = reading.times == "gaps" or (reading.times is None and any(t.role == "gap" for t in titles))
    if hole is not None:
        problem = "an empty cell comes before this time, so a failure may be missing."
        if as_gaps:
            raise rows.refuse(hole, f"{problem} Fill it in or close it up, as every later age depends on it.")
        reading.notes.append(str(rows.refuse(hole, problem)))
    if dated:
        origins = {
            role: np.broadcast_to(times[role], len(names))[rows.system] for role in times if role != "time"
        }
        age = age_counter(rows, origins, reading)
        rows.time = age(rows.system, rows.time)
        bounds = {role: age(np.arange(len(names)), values) for role, values in bounds.items()}
    elif as_gaps:
        gaps.add_up(rows, reading)
    elif reading.times is None:
        gaps.check_ages(rows, reading)
    if layout == "rows" and not roles and not extras and not bounds:
        _drop_unwatched(rows, reading)
    add_bounds(rows, bounds, roles)
    return rows, extras


def _by_column(
    table: Table, columns: list[Column], reading: Reading
) -> tuple[list[str], list[Column], Array]:
    kinds = np.full(len(table), FAILURE)
    if table.headed and _is_index(columns[0], columns):
        codes, texts = columns[0].texts()
        kinds = np.array([EVENTS.index(LABELS.get(words(text), "failure")) for text in texts])[codes]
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
        if not _numeric(first):
            roles["system"] = first
        elif (
            len(texts) == len(table) > 2
            and all(map(str.isdecimal, texts))
            and (np.diff([int(text) for text in texts]) > 0).all()
        ):
            raise DataError(
                f"The first numbers of the rows count upwards ({listed(texts, 3)}), so they may be names. "
                f"Pass {hint(system=1)} if they are, or {hint(system=NONE)} if they are times."
            )
    columns = [column for column in columns if column not in roles.values()]
    series = [column for column in columns if is_numbered(column.name) or column.name.startswith("column ")]
    if not any(is_numbered(column.name) for column in columns):
        series = [
            column
            for column in columns
            if column in series or (_numeric(column) and role_of(column) != "remark")
        ]
    reading.roles = {role: column.name for role, column in roles.items()}
    if "system" in roles:
        system, names = system_names(roles["system"], reading)
        if len(names) < len(table):
            row = int((system != np.arange(len(system))).argmax())
            raise DataError(
                f"System {shown(names[system[row]])}, {table.place(row)}: the system has a row already. "
                f"Keep one, or pass {hint(layout='events')} if each row is an event."
            )
        reading.notes.append(f"Each row was read as one system, named in {shown(roles['system'].name)}.")
    else:
        names = [str(number + 1) for number in range(len(table))]
        if len(names) > 1:
            reading.notes.append(
                "Each row was read as one system, numbered in order. If its first cell is its name, pass "
                f"{hint(system=1)}."
            )
    return names, series, [column for column in columns if column not in series]


def _events(
    grid: Array, names: list[str], kinds: Array, series: list[Column], layout: str, table: Table
) -> tuple[Rows, Column, int | None]:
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
    used = np.flatnonzero(np.array([bool(text) and text.lower() not in _PADDING for text in texts])[codes])
    system, position = np.divmod(used, grid.shape[1])
    down, across = (position, system) if layout == "columns" else (system, position)

    def place(row: int) -> str:
        return f"{table.place(down[row])}, {shown(series[across[row]].name)}"

    event = np.where(ended[codes[used]], END, kinds[position]).astype(np.int8)
    after_empty = (np.diff(used, prepend=-1) > 1) & (position > 0) & (kinds[position - 1] == FAILURE)
    holes = np.flatnonzero(after_empty & (event == FAILURE))
    rows = Rows(names, system, np.zeros(len(used)), event, place)
    return rows, Column("", values[codes[used]], place), int(holes[0]) if len(holes) else None


def _mark_last(rows: Rows, ends_given: bool, reading: Reading) -> None:
    final = np.flatnonzero(np.diff(rows.system, append=-1))
    if reading.last == "end":
        end_at(rows, final, reading)
    elif reading.last is None and not ends_given and not (rows.event == END).any():
        if len(final) > 1 and 2 * len(np.unique(rows.time[final])) <= len(final):
            raise DataError(
                f"Several systems have the same last time, so it may be their end of observation. Pass "
                f"{hint(last='end')} if it is, or {hint(last='failure')} if it is a failure."
            )
        reading.notes.append(
            f"Every time was read as an event. If each system's last is its end, pass {hint(last='end')}."
        )


def _drop_unwatched(rows: Rows, reading: Reading) -> None:
    """A stray line holding only 0 is not a system."""
    stray = (rows.event == END) & (rows.time == 0) & (np.bincount(rows.system)[rows.system] == 1)
    if stray.any() and not stray.all():
        reading.notes.append(
            f"Left out for being watched for no time: {counted(int(stray.sum()), 'row')}, "
            f"first {rows.place(int(stray.argmax()))}."
        )
        rows.names = rows.names[: -int(stray.sum())]
        gone = rows.system[stray]
        rows.keep(np.flatnonzero(~stray))
        rows.system = rows.system - np.searchsorted(gone, rows.system)
