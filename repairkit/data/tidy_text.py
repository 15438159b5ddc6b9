"""The tidy table as CSV text, which is safe to open in a spreadsheet."""

import datetime
import re
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from repairkit.data.history import History
from repairkit.data.reading.vocabulary import FLAG_HEADINGS, heading, words
from repairkit.data.tables import column_table
from repairkit.data.tidy import (
    FORMAT,
    HEADINGS,
    MARKS,
    SIMULATED,
    TIME_UNIT,
    looks_typed,
    needs_guard,
    spreadsheet_safe,
    tidy_frame,
)

# Text that a spreadsheet would turn into a number, a date or a truth value, and save differently.
_CONVERTED = re.compile(
    r"[\d.,($£€#'].*|true|false|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W*\d.*",
    re.IGNORECASE | re.DOTALL,
)
# A spreadsheet saves a whole number of this length as it found it.
_SHORT_NUMBER = re.compile(r"0|[1-9][0-9]{0,9}")


def tidy_text(history: History, unit: str, simulated: bool) -> str:
    """The history as text that reads back to the same fleet."""
    frame = tidy_frame(history)
    write = _format_2 if FORMAT in frame else _format_1
    return "\n".join([*write(history, frame, unit, simulated), ""])


def _quoted(text: str) -> str:
    # Semicolons and tabs too: some spreadsheets split on them.
    return '"' + text.replace('"', '""') + '"' if re.search('[",;\t\r\n]', text) else text


def _number(value: float) -> str:
    return repr(value).removesuffix(".0")


def _column_cells(values: list[Any]) -> list[str]:
    numeric_text = all(looks_typed(value) for value in values if isinstance(value, str) and value)

    def cell(value: Any) -> str:
        if pd.isna(value) is True:
            return ""
        if isinstance(value, Real | np.bool_):
            return str(value).replace("inf", "1e999")
        text = str(value)
        return _quoted(f"'{text}" if numeric_text and looks_typed(text) else spreadsheet_safe(text))

    return [cell(value) for value in values]


def _heading(name: str, cells: list[str]) -> str:
    """Guard a per-system column whose heading reading would take for something else, such as ``count``."""
    reserved = name.lower() in (*HEADINGS, *MARKS) or words(name) in FLAG_HEADINGS
    reserved |= heading(name).role in ("count", "start", "end", "date", "in_service")
    return _quoted(
        f"'{name}" if reserved or name.startswith("'") or needs_guard(name) or not any(cells) else name
    )


def _format_1(history: History, frame: pd.DataFrame, unit: str, simulated: bool) -> list[str]:
    columns = {str(name): _column_cells(values.tolist()) for name, values in column_table(history).items()}
    headings = [*HEADINGS, *(_heading(name, cells) for name, cells in columns.items())]
    marks = {TIME_UNIT: _quoted(spreadsheet_safe(unit)), SIMULATED: "yes" if simulated else ""}
    marks = {name: cell for name, cell in marks.items() if cell}
    around = {
        name: (
            _quoted(spreadsheet_safe(name)),
            "".join(
                f",{cell}" for cell in (*(cells[position] for cells in columns.values()), *marks.values())
            ),
        )
        for position, name in enumerate(history.names)
    }
    lines = [
        f"{around[name][0]},{_number(time)},{event}{around[name][1]}"
        for name, time, event in zip(*(frame[name].tolist() for name in HEADINGS), strict=True)
    ]
    return [",".join([*headings, *marks]), *lines]


def _format_2(history: History, frame: pd.DataFrame, unit: str, simulated: bool) -> list[str]:
    for name, cell in ((TIME_UNIT, unit), (SIMULATED, "yes" * simulated)):
        if cell:
            frame.insert(frame.shape[1] - 1, name, cell)
    names = {name: name if _SHORT_NUMBER.fullmatch(name) else _cell(name) for name in history.names}
    columns = [[names[name] for name in frame["system"].tolist()]]
    columns += [_cells(values) for _, values in frame.iloc[:, 1:].items()]
    return [",".join(map(_quoted, frame)), *map(",".join, zip(*columns, strict=True))]


def _cells(values: pd.Series) -> list[str]:
    if values.dtype == object:
        return [_cell(value) for value in values.tolist()]
    codes, distinct = pd.factorize(values)
    return np.array([*map(_cell, distinct.tolist()), ""], dtype=object)[codes].tolist()


def _cell(value: Any) -> str:
    """A cell of format 2, in which text that could be taken for anything else has an apostrophe in front."""
    if pd.isna(value) is True:
        return ""
    if isinstance(value, Integral | np.bool_):
        return str(value)
    if isinstance(value, Real):
        return _number(float(value)).replace("inf", "1e999")
    if isinstance(value, datetime.datetime):
        # With the T, a spreadsheet does not rewrite the date in its own order and without its seconds.
        return value.isoformat()
    text = str(value)
    return _quoted(f"'{text}" if not text or needs_guard(text) or _CONVERTED.fullmatch(text) else text)
