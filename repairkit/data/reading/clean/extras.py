"""The columns left over: kept if they describe systems, and otherwise named as ignored."""

import re

import numpy as np

from repairkit.arrays import Array
from repairkit.data.reading.clean.log import BAD, Log, padded
from repairkit.data.reading.options import Reading, shown
from repairkit.data.reading.table.cells import Column
from repairkit.data.reading.values.numbers import parse_numbers
from repairkit.data.tidy import HEADINGS, is_guarded, looks_typed
from repairkit.display import listed
from repairkit.errors import DataError

_SLIPS = 0.01
"""In an export, a column that varies in no more than this share of the systems still describes them."""


def take_system_columns(log: Log, columns: list[Column], separator: str, reading: Reading) -> list[Column]:
    """Keep the columns that have one value for each system, and return the others."""
    if not columns:
        return []
    first = np.empty(len(log.names), dtype=np.intp)
    first[log.system[::-1]] = np.arange(len(log.system))[::-1]
    # A bad row, or one with no system, says nothing about any system.
    unjudged = (log.event == BAD) | np.array([not name for name in log.names])[log.system]
    judged = np.flatnonzero(~unjudged)[::-1]
    first[log.system[judged]] = judged
    others, repeated = [], int((np.bincount(log.system) > 1).sum())
    for column in columns:
        blank = column.blank()
        if blank.all() and not column.literal:
            if not re.fullmatch(r"column \d+|Unnamed: \d+", column.name):
                others.append(column)
            continue
        codes = column.texts()[0] if column.values.dtype == object else column.distinct()[0]
        agrees = (codes == codes[first][log.system]) | unjudged
        # A value may be typed once, on the system's first row.
        typed_once = len(first) > 1 and not blank[first].any() and (agrees | blank).all()
        if (agrees.all() or typed_once) and column.name not in HEADINGS:
            log.columns[column.name] = typed(column.take(first), separator, reading)
        elif (
            log.dated
            and (odd := log.having(~agrees)).sum() <= _SLIPS * repeated
            and column.name not in HEADINGS
        ):
            log.columns[column.name] = np.where(
                odd, np.nan, padded(typed(column.take(first), separator, reading), 1)[:-1]
            )
            reading.notes.append(
                f"{shown(column.name)} differs from row to row, and is left blank, for {listed(log.named(odd))}."
            )
        else:
            others.append(column)
    return others


def note_ignored(columns: list[Column], reading: Reading) -> None:
    """Say which columns play no part."""
    if empty := [column.name for column in columns if not column.sample()]:
        reading.notes.append(f"Columns ignored, as they are empty: {listed(empty, 12)}.")
    if names := [column.name for column in columns if column.name not in empty]:
        reading.notes.append(
            f"Columns ignored, as they do not hold one value for each system: {listed(names, 12)}."
        )


def typed(column: Column, separator: str, reading: Reading) -> Array:
    """Numbers where every cell is plainly one; otherwise text, so that ``007`` stays as it is."""
    if column.values.dtype != object:
        return column.values
    codes, texts = column.texts()
    cells = column.distinct()[1]
    if not any(isinstance(cell, str) and cell for cell in cells):
        values = np.where(column.blank(), np.nan, column.values)
        inferred = np.array(values.tolist())
        return inferred if inferred.dtype.kind in "fiub" and inferred.ndim == 1 else values
    guarded = any(isinstance(cell, str) and is_guarded(cell) for cell in cells)
    if column.from_text and not guarded and all(map(looks_typed, filter(None, texts))):
        if set(texts) <= {"True", "False", ""}:
            truth = {"True": True, "False": False, "": np.nan}
            return np.array([truth[text] for text in texts], dtype=object if "" in texts else bool)[codes]
        if all(re.fullmatch(r"-?\d{1,18}", text) for text in texts):
            return np.array([int(text) for text in texts])[codes]
        try:
            return parse_numbers([column], separator, Reading(decimal=reading.decimal))[0]
        except DataError:
            pass  # Not numbers after all.
    return np.array([text or np.nan for text in texts], dtype=object)[codes]
