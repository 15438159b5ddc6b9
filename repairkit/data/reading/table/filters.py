"""Keeping the rows that ``where`` asks for."""

from typing import Any

import numpy as np

from repairkit.arrays import Array
from repairkit.data.reading.options import Reading, matches, several, shown
from repairkit.data.reading.table.cells import Column, Table, text_of
from repairkit.display import counted, listed
from repairkit.errors import DataError
from repairkit.messages import option


def plain(value: Any) -> str:
    """A value as it is compared: a spreadsheet writes 7 as 7.0, and a date with its midnight."""
    return text_of(value).casefold().removesuffix(".0").removesuffix(" 00:00:00")


def fitting_rows(column: Column, wanted: Any) -> Array:
    """Which rows hold a wanted value: one, or any of a list, with ``*`` for anything."""
    codes, texts = column.texts()
    values = {plain(value) for value in several(wanted) or [""]}
    patterns = [value for value in values if "*" in value]
    keys = [plain(text) for text in texts]
    fits = [key in values or (key != "" and any(matches(key, each) for each in patterns)) for key in keys]
    return np.array(fits)[codes]


def filter_rows(table: Table, register: Table | None, reading: Reading) -> Table:
    """The rows that pass every filter. A filter on a column of the register alone is left to the register."""
    kept = np.ones(len(table), dtype=bool)
    for name, wanted in (reading.where or {}).items():
        if table.find(name) is None and register is not None and register.find(name) is not None:
            continue
        column = table.require(name, "where")
        fits = fitting_rows(column, wanted)
        codes, texts = column.texts()
        if not (kept & fits).any():
            others = " that the other filters keep" if fits.any() else ""
            raise DataError(
                f"No row{others} passes "
                + option(where={name: wanted})
                + f". The column holds {listed(texts, 12)}."
            )
        if (left := kept & ~fits).any():
            values = [texts[code] for code in np.unique(codes[left])]
            reading.notes.append(
                f"Left out as asked: {counted(int(left.sum()), 'row')} where {shown(column.name)} is "
                f"{listed(values, 8)}."
            )
        kept &= fits
        # A misspelt value in a list would lose its rows unseen.
        if len(several(wanted)) > 1 and (
            absent := [value for value in several(wanted) if not fitting_rows(column, value).any()]
        ):
            reading.notes.append(f"No row has {listed(absent)} in {shown(column.name)}.")
    if kept.all():
        return table
    if table.overflow:
        # A row with too many cells may have been shifted, so a filter cannot judge it. It is named later.
        extra = [column for column in table.columns[table.overflow :] if column.name not in reading.ignore]
        kept |= ~np.logical_and.reduce([column.blank() for column in extra], initial=True)
    return table.take(np.flatnonzero(kept))
