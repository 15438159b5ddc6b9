"""The tidy CSV: the one format that the kit writes, and will always read."""

import re
import unicodedata
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from repairkit.data.building import EVENTS
from repairkit.data.history import History
from repairkit.data.tables import column_table

HEADINGS = ("system", "time", "event")
TIME_UNIT, SIMULATED = MARKS = ("time_unit", "simulated")

_FORMULA = tuple("=+-@＝＋－＠")
_FRAGILE = re.compile("[\0-\x1f\x85\xa0\u2009\u200b\u2028\u2029\u202f\u2060]")
_TYPED = re.compile(r"True|False|[-+]?(0|[1-9]\d*)([.,]\d+)*([eE][-+]?\d+)?")


def looks_typed(text: str) -> bool:
    """Whether text would be read back as a number or a truth value."""
    return bool(_TYPED.fullmatch(text))


def _needs_guard(text: str) -> bool:
    """Whether a spreadsheet would run the text, or reading would tidy it into something else."""
    return (
        text.startswith(_FORMULA)
        or text != text.strip()
        or bool(_FRAGILE.search(text))
        or not unicodedata.is_normalized("NFC", text)
    )


def is_guarded(cell: str) -> bool:
    """Whether a cell's opening apostrophe is a guard, and not part of a name such as ``'t Zand``."""
    if not cell.startswith("'"):
        return False
    bare = cell.lstrip("'")
    return _needs_guard(bare) or looks_typed(bare)


def spreadsheet_safe(text: str) -> str:
    """Text for a CSV cell, with an apostrophe in front if a spreadsheet would run it as a formula."""
    return f"'{text}" if _needs_guard(text) or is_guarded(text) else text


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
    from repairkit.data.reading.vocabulary import FLAG_HEADINGS, heading, words

    reserved = name.lower() in (*HEADINGS, *MARKS) or words(name) in FLAG_HEADINGS
    reserved |= heading(name).role in ("count", "start", "end", "date", "in_service")
    return _quoted(
        f"'{name}" if reserved or name.startswith("'") or _needs_guard(name) or not any(cells) else name
    )


def tidy_frame(history: History) -> pd.DataFrame:
    """The tidy table: ``system``, ``time``, ``event``, then the per-system columns.

    A ``start`` row stands where observation begins after age 0, and an ``end`` row where it does not
    stop at a failure.
    """
    late, timed = np.flatnonzero(history.start > 0), np.flatnonzero(~history.failure_truncated)
    owners = [late, history.failures.system, history.pms.system, timed]
    system = np.concatenate(owners)
    time = np.concatenate([history.start[late], history.failures.time, history.pms.time, history.end[timed]])
    event = np.repeat(np.arange(len(owners)), [len(part) for part in owners])
    order = np.lexsort((event, time, system))
    system = system[order]
    return pd.DataFrame(
        {
            "system": np.array(history.names, dtype=object)[system],
            "time": time[order],
            "event": np.array(EVENTS, dtype=object)[event[order]],
            **{name: values[system] for name, values in history.columns.items()},
        }
    )


def tidy_text(history: History, unit: str, simulated: bool) -> str:
    """The history as CSV text that is safe to open in a spreadsheet and reads back to the same fleet.

    Every system has an ``end`` row unless its observation stops at a failure.
    """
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
    frame = tidy_frame(history)
    lines = [
        f"{around[name][0]},{_number(time)},{event}{around[name][1]}"
        for name, time, event in zip(*(frame[name].tolist() for name in HEADINGS), strict=True)
    ]
    return "\n".join([",".join([*headings, *marks]), *lines, ""])
