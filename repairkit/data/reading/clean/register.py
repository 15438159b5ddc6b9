"""The asset register: every system, also those that never failed, with its dates and its columns."""

import numpy as np
import pandas as pd

from repairkit.arrays import Array
from repairkit.data.doubts import Doubt
from repairkit.data.reading.clean.extras import typed
from repairkit.data.reading.clean.log import Log, padded
from repairkit.data.reading.clean.times import is_constant, lenient_numbers
from repairkit.data.reading.options import KEYWORDS, NONE, Reading, shown
from repairkit.data.reading.roles.content import (
    Roles,
    hint_of,
    holds_calendar,
    holds_kinds,
    holds_numbers,
    role_of,
    varying_share,
)
from repairkit.data.reading.roles.labels import usual_meaning
from repairkit.data.reading.table.cells import Column, Fault, Table
from repairkit.data.reading.table.filters import fitting_rows, plain
from repairkit.data.reading.values.dates import parse_dates
from repairkit.data.reading.values.numbers import parse_numbers, seconds_in
from repairkit.data.reading.vocabulary import unit_in
from repairkit.data.tidy import HEADINGS
from repairkit.display import counted, listed
from repairkit.errors import DataError
from repairkit.messages import option


def key_column(table: Table, log: Log, what: str, reading: Reading) -> Column:
    """The column of another table that names the log's systems: the one that has most of their names."""
    if "system" not in reading.roles and reading.layout != "columns" and log.names == ["1"]:
        raise DataError(
            f"The {what} is joined on the system. Name the log's column of systems with "
            + option(system=...)
            + "."
        )
    names, own = {_loose(name) for name in log.names if name}, reading.roles.get("system")
    shared = {column: len(names.intersection(map(_loose, column.texts()[1]))) for column in table.columns}
    # Small whole numbers turn up in many columns, so a heading that fits counts for more than the overlap.
    best = max(
        table.columns,
        key=lambda column: (
            shared[column] > 0,
            own is not None and plain(column.name) == plain(own),
            2 * shared[column] >= max(shared.values()) and role_of(column) in ("system", "identifier"),
            shared[column],
        ),
    )
    if not shared[best]:
        raise DataError(
            f"No column of the {what} names any of the log's systems, such as {listed(log.names, 3)}. Its "
            f"columns are {listed([column.name for column in table.columns], 12)}. Spell the names alike in both."
        )
    return best


def _loose(name: str) -> str:
    return plain(name).lstrip("0") or name[:1]


def positions_in(log: Log, column: Column) -> Array:
    """Each row's system in the log, or −1. Failing the very name, one that a spreadsheet made of it will do."""
    codes, texts = column.texts()
    exact = {name: position for position, name in enumerate(log.names) if name}
    taken = set(texts)
    loose = {_loose(name): position for name, position in exact.items() if name not in taken}
    return np.array([exact.get(text, loose.get(_loose(text), -1) if text else -1) for text in texts])[codes]


def join_register(log: Log, register: Table, whole_log: Table, reading: Reading) -> None:
    """Add the register's systems, bounds and columns. ``whole_log`` is the log before it was filtered."""
    key = key_column(register, log, "register", reading)
    if (nameless := key.blank()).any():
        reading.notes.append(
            f"Left out of the register for having no system: {counted(int(nameless.sum()), 'row')}."
        )
    rows = _one_row_each(register, key, ~nameless)
    wanted, known = _passing(register, key, whole_log, reading)[rows], len(log.names)
    codes, texts = key.texts()
    log.add_systems([texts[code] for code in codes[rows[wanted & (positions_in(log, key)[rows] < 0)]]])
    position = positions_in(log, key)[rows]
    row_of = np.full(len(log.names), -1)
    row_of[position[position >= 0]] = rows[position >= 0]

    roles = _bound_columns(register, key, log, reading)
    for role, values in _read_bounds(register, roles, log.dated, reading).items():
        log.bounds[role] = np.where(np.isnan(log.bound(role)), padded(values, 1)[row_of], log.bound(role))
    for column in register.columns:
        if column is not key and column not in roles.values() and column.sample():
            name = f"{column.name} (register)" if column.name in (*HEADINGS, *log.changing) else column.name
            values = padded(typed(column, register.separator, reading), int((row_of < 0).any()))[row_of]
            log.columns[name] = (
                np.where(pd.isna(values), log.columns[name], values) if name in log.columns else values
            )
    log.bounds["listed"] = np.where(row_of >= 0, 1.0, np.nan)

    found = ", ".join(
        f"{shown(column.name)} as {role.replace('_', '-')}"
        for role, column in {"system": key, **roles}.items()
    )
    reading.notes.append(
        f"The register was read with {found}. It adds {counted(len(log.names) - known, 'system')}."
    )
    kept = np.ones(len(log.names), dtype=bool)
    kept[position[~wanted & (position >= 0)]] = False
    unlisted = (row_of < 0) & np.array([bool(name) for name in log.names])
    if any(whole_log.find(name) is None for name in reading.where or ()):
        kept &= ~unlisted
    if unlisted.any():
        fate = "They are kept." if kept[unlisted].all() else "They cannot pass its filter, and are left out."
        reading.notes.append(f"Not in the register: {listed(log.named(unlisted))}. {fate}")
    if not kept.any():
        raise DataError(
            "No system of the register passes " + option(where=reading.where) + ". Check the values."
        )
    log.keep_systems(kept)
    if "retired" not in roles:
        _doubt_retired(register, reading)


def _doubt_retired(register: Table, reading: Reading) -> None:
    """A register may call a system scrapped and not say when, and it would then run on without failing."""
    for column in filter(holds_kinds, register.columns):
        texts = column.texts()[1]
        gone = [text for text in texts if usual_meaning(text) == "retired"]
        if gone and not any(register.find(name) is column for name in reading.where or ()):
            reading.doubts.append(
                Doubt(
                    "retired",
                    f"When did the systems with {shown(gone[0])} in the register's "
                    f"{shown(column.name)} leave? A column "
                    "headed 'retired' would say.",
                    "They ran to the end of the records.",
                    "They are left out.",
                    {
                        "where": {
                            **(reading.where or {}),
                            column.name: [text for text in texts if text not in gone],
                        }
                    },
                )
            )


def _one_row_each(register: Table, key: Column, named: Array) -> Array:
    """The first row of each system. Further rows must say the same."""
    codes = key.texts()[0]
    first = np.unique(codes, return_index=True)[1]
    for column in register.columns:
        values = column.texts()[0]
        if (differs := named & (values != values[first][codes])).any():
            row = int(differs.argmax())
            raise DataError(
                f"The register lists {shown(key.values[row])} twice, on {register.place(first[codes[row]])} and "
                f"{register.place(row)}, with different values in {shown(column.name)}. Keep one of the rows."
            )
    return np.sort(first[named[first]])


def _passing(register: Table, key: Column, whole_log: Table, reading: Reading) -> Array:
    """The rows whose systems pass the filters. One that is filtered out must not return as free of failures."""
    passing = np.ones(len(register), dtype=bool)
    systems = whole_log.find(reading.roles["system"]) if "system" in reading.roles else None
    for name, wanted in (reading.where or {}).items():
        column, own = whole_log.find(name), register.find(name)
        if column is not None and varying_share(column, systems):
            continue  # It chooses among the rows of a system.
        if column is not None and column is systems:
            passing &= fitting_rows(key, wanted)
        elif own is not None:
            passing &= fitting_rows(own, wanted)
        elif column is not None and systems is not None and "event" not in (role_of(column), hint_of(column)):
            outside = set(map(plain, systems.values[~fitting_rows(column, wanted) & ~column.blank()]))
            passing &= np.array([plain(name) not in outside for name in key.values])
    return passing


def _bound_columns(register: Table, key: Column, log: Log, reading: Reading) -> Roles:
    roles: Roles = {}
    fits = holds_calendar if log.dated else holds_numbers
    spare = [column for column in register.columns if column is not key and fits(column)]
    for role in ("in_service", "retired", "start", "end") if log.dated else ("retired", "start", "end"):
        given = getattr(reading, role, None)
        if role == "retired":
            found = [column for column in spare if hint_of(column) == role and not reading.says("end", NONE)]
        elif given is None:
            found = [column for column in spare if role in (role_of(column), hint_of(column))]
        elif given in KEYWORDS[role] or role in reading.roles or is_constant(role, reading, register):
            continue
        else:
            found = [register.require(given, role)]
        if found := [column for column in found if column not in roles.values()]:
            roles[role] = found[0]
    return roles


def _read_bounds(register: Table, roles: Roles, dated: bool, reading: Reading) -> dict[str, Array]:
    """The register's times. An in-service column of ages gives ``age``: the seconds at the start of the records."""
    roles, bounds, faults = dict(roles), {}, list[Fault]()
    if "in_service" in roles and not holds_calendar(roles["in_service"]):
        column = roles.pop("in_service")
        unit = unit_in(column.name) or "years"
        ages = lenient_numbers(column, register.separator, Reading(decimal=reading.decimal))
        bounds["age"] = np.where(ages >= 0, ages * seconds_in(unit), np.nan)
        reading.notes.append(
            f"{shown(column.name)} was read as each system's age in {unit} when the records begin."
        )
    if not (columns := [*roles.values()]):
        return bounds
    if dated:
        values = parse_dates(
            columns,
            reading,
            faults=faults,
            future=[roles[role] for role in roles.keys() & {"end", "retired"}],
        )
    else:
        values = parse_numbers(columns, register.separator, reading, faults=faults)
    for bad, _, cells in faults:
        assert cells is not None
        rows = np.flatnonzero(bad)
        reading.notes.append(
            f"In the register, {shown(cells.name)} could not be read, and is left blank, in "
            f"{counted(len(rows), 'row')}, such as {shown(cells.values[rows[0]])} on {cells.place(rows[0])}."
        )
    return bounds | dict(zip(roles, values, strict=True))
