"""Several tables as one, with their columns matched by heading."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from repairkit.arrays import Array, offsets
from repairkit.data.reading.options import Reading
from repairkit.data.reading.table.cells import Column, Table
from repairkit.data.reading.table.headers import score
from repairkit.data.reading.vocabulary import heading, words
from repairkit.display import counted, listed
from repairkit.errors import DataError
from repairkit.messages import option

_UNNAMED = re.compile(r"column \d+")
_ORIGIN_COLUMNS = ("sheet", "file")


def stack(tables: Sequence[Table], reading: Reading) -> Table:
    """One table with the rows of all, in order. Each row's place still names its own file or sheet."""
    if len(tables) > 1:
        tables = _parts_of_the_log(tables, reading)
    table = tables[0] if len(tables) == 1 else _joined(tables, reading)
    if len(units := list(dict.fromkeys(each.unit for each in tables if each.unit))) > 1:
        raise DataError(f"The parts of the log are in different units: {listed(units)}. Use one unit.")
    reading.unit = reading.unit or "".join(units)
    reading.headings = [column.name for column in table.columns]
    return table


def _keyed(table: Table) -> dict[str, Column]:
    """The columns by their headings, whatever the case and the spaces."""
    keyed: dict[str, Column] = {}
    for column in table.columns:
        key = words(column.name) or column.name
        keyed[column.name if key in keyed or column.literal else key] = column
    return keyed


def _headings(table: Table, reading: Reading) -> frozenset[str]:
    ignored = [table.find(name) for name in reading.ignore]
    return frozenset(
        key
        for key, column in _keyed(table).items()
        if column not in ignored and not (table.headed and _UNNAMED.fullmatch(key))
    )


def _parts_of_the_log(tables: Sequence[Table], reading: Reading) -> list[Table]:
    """Leave out the sheets that are something else, and refuse any other part with different headings."""
    headings = [_headings(table, reading) for table in tables]
    rows = Counter[frozenset[str]]()
    for table, own in zip(tables, headings, strict=True):
        rows[own] += len(table)
    best = max(
        range(len(tables)), key=lambda at: (score(list(headings[at]), reading) > 0, rows[headings[at]])
    )
    model, usual = tables[best], headings[best]
    kept = []
    for table, own in zip(tables, headings, strict=True):
        if own == usual:
            kept.append(table)
        elif table.origin.startswith("sheet") and 2 * len(own & usual) <= len(usual):
            reading.notes.append(
                f"Left out for having other headings than {model.origin}: {table.origin}, with "
                f"{counted(len(table), 'row')} under {listed([column.name for column in table.columns])}."
            )
        else:
            lacks = [column.name for key, column in _keyed(model).items() if key in usual - own]
            adds = [column.name for key, column in _keyed(table).items() if key in own - usual]
            found = [f"{verb} {listed(names)}" for verb, names in (("lacks", lacks), ("adds", adds)) if names]
            raise DataError(
                f"The headings of {table.origin} are not those of {model.origin}: it {' and '.join(found)}. "
                "Make them the same, or pass "
                + option(ignore=[*lacks, *adds])
                + " if those columns are not needed."
            )
    if reading.decimal is None and {",", ";"} <= {table.separator for table in kept}:
        raise DataError(
            "Some of the files part their cells with commas and some with semicolons, so their decimal marks "
            "may differ. Save them all one way, or name the mark that they share, as in "
            + option(decimal=".")
            + "."
        )
    return kept


def _joined(tables: Sequence[Table], reading: Reading) -> Table:
    bounds = offsets(np.array([len(table) for table in tables]))
    part = np.repeat(np.arange(len(tables)), np.diff(bounds))

    def place(row: int) -> str:
        return tables[part[row]].place(row - bounds[part[row]])

    keyed = [_keyed(table) for table in tables]
    beyond = {column for table in tables if table.overflow for column in table.columns[table.overflow :]}
    firsts: dict[str, Column] = {}
    for key, column in (item for own in keyed for item in own.items()):
        firsts.setdefault(key, column)
    columns = []
    # Cells past the end of the headings go last, as they do in one table.
    for key, first in sorted(firsts.items(), key=lambda item: item[1] in beyond):
        pieces = [
            own[key].values if key in own else np.full(len(table), "", dtype=object)
            for own, table in zip(keyed, tables, strict=True)
        ]
        from_text = any(own[key].from_text for own in keyed if key in own)
        columns.append(Column(first.name, _concatenated(pieces), place, from_text, first.literal))
    overflow = sum(column not in beyond for column in firsts.values()) if beyond else None
    numbers = [np.arange(1, len(table) + 1) if table.lines is None else table.lines for table in tables]
    lines = None if all(table.lines is None for table in tables) else np.concatenate(numbers)
    separator = next((table.separator for table in tables if table.separator), "")
    table = Table(columns, place, tables[0].headed, separator, lines, overflow)
    origins = [each.origin for each in tables]
    more = f" and {len(origins) - 3} more" * (len(origins) > 3)
    reading.notes.append(f"Read as one log: {', '.join(origins[:3])}{more}.")
    if reading.system in _ORIGIN_COLUMNS and not table.find(reading.system):
        names = np.array([re.sub(r"^sheet |'", "", origin) for origin in origins], dtype=object)
        table.columns.insert(0, Column(str(reading.system), names[part], place))
        table.overflow = overflow and overflow + 1
        return table
    if reading.system is None and not any(
        heading(each.name).role in ("system", "identifier") for each in columns
    ):
        kind = "sheet" if origins[0].startswith("sheet") else "file"
        reading.notes.append(f"If each {kind} is a system of its own, pass " + option(system=kind) + ".")
    _note_overlap(table, part, reading)
    return table


def _concatenated(pieces: list[Array]) -> Array:
    if len({piece.dtype.kind for piece in pieces}) == 1:
        return np.concatenate(pieces)
    return np.concatenate([_objects(piece) for piece in pieces])


def _objects(values: Array) -> Array:
    """Cells that can stand beside those of another type: the id 7 must not be 7.0 in one part only."""
    if values.dtype.kind == "f":
        cells = (
            "" if np.isnan(cell) else int(cell) if cell.is_integer() else cell for cell in values.tolist()
        )
        return np.fromiter(cells, object, len(values))
    return pd.Series(values, dtype=values.dtype).astype(object).to_numpy()


def _note_overlap(table: Table, part: Array, reading: Reading) -> None:
    """Exports of periods that overlap hold the same rows twice."""
    kind = np.zeros(len(table), dtype=np.int64)
    for column in table.columns:
        codes, cells = column.distinct()
        kind = pd.factorize(kind * len(cells) + codes)[0]
    first = np.unique(kind, return_index=True)[1][kind]
    if len(again := np.flatnonzero(part != part[first])):
        reading.notes.append(
            f"The parts of the log seem to overlap, and what is in two of them counts twice: "
            f"{counted(len(again), 'row')}, such as {table.place(again[0])}, "
            f"the same as {table.place(first[again[0]])}."
        )
