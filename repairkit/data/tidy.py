"""The tidy table, which the kit writes and will always read; ``docs/tidy-format.md`` defines it.

Format 1 holds one window a system, with bare failures and PMs. Format 2 holds everything else, and is written
only when it is needed.
"""

import re
import unicodedata

import numpy as np
import pandas as pd

from repairkit.arrays import Array
from repairkit.data.building import END, EVENTS, FAILURE, PERIOD, PM, RENEWAL, RETIRED, START
from repairkit.data.history import DETAILS, History
from repairkit.data.rounding import grouped_if_rounded

HEADINGS = ("system", "time", "event")
TIME_UNIT, SIMULATED = MARKS = ("time_unit", "simulated")
FORMAT = "repairkit_format"
"""The column that marks format 2. Only beside it do the other headings of ``OWN_HEADINGS`` have a meaning."""

AGE_KNOWN, ORIGIN, UNIT_SECONDS, TIMES = "age_known", "origin", "unit_seconds", "times"
DOWNTIME_UNIT = "downtime_unit"
OWN_HEADINGS = (*HEADINGS, *DETAILS, DOWNTIME_UNIT, AGE_KNOWN, ORIGIN, UNIT_SECONDS, TIMES, *MARKS, FORMAT)
EXACT = "exact"
LOGGED_AT = {"period_end": "end", "period_start": "start"}
OF_SYSTEM, OF_WINDOW = " (system)", " (window)"

_FORMULA = tuple("=+-@＝＋－＠")
_FRAGILE = re.compile("[\0-\x1f\x85\xa0\u2009\u200b\u2028\u2029\u202f\u2060]")
_TYPED = re.compile(r"True|False|[-+]?(0|[1-9]\d*)([.,]\d+)*([eE][-+]?\d+)?")


def looks_typed(text: str) -> bool:
    """Whether text would be read back as a number or a truth value."""
    return bool(_TYPED.fullmatch(text))


def needs_guard(text: str) -> bool:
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
    return needs_guard(bare) or looks_typed(bare)


def spreadsheet_safe(text: str) -> str:
    """Text for a CSV cell, with an apostrophe in front if a spreadsheet would run it as a formula."""
    return f"'{text}" if needs_guard(text) or is_guarded(text) else text


def _known_details(history: History) -> dict[str, dict[str, Array]]:
    """For each detail that the log gives at all, its values by kind of event."""
    found = {
        name: {
            kind: own[name]
            for kind, own in history.details.items()
            if name in own and not pd.isna(own[name]).all()
        }
        for name in DETAILS
    }
    return {name: kinds for name, kinds in found.items() if kinds}


def _seems_rounded(history: History) -> bool:
    """Whether reading would take these exact times for counts by period, unless it is told."""
    return history.periods is None and bool(grouped_if_rounded(history, ~history.failure_truncated)[1])


def fits_format_1(history: History) -> bool:
    """Whether format 1 can hold all of a history."""
    return not (
        len(history.windows.system) > len(history)
        or len(history.renewals.time)
        or history.periods is not None
        or history.changing
        or history.calendar
        or history.retired.any()
        or not history.age_known.all()
        or FORMAT in history.columns
        or _known_details(history)
        or _seems_rounded(history)
    )


def tidy_frame(history: History) -> pd.DataFrame:
    """The tidy table: ``system``, ``time``, ``event``, then whatever else there is to say."""
    system, time, event, source = _rows(history)
    table = {
        "system": np.array(history.names, dtype=object)[system],
        "time": time,
        "event": np.array(EVENTS, dtype=object)[event],
    }
    if fits_format_1(history):
        return pd.DataFrame(table | {name: values[system] for name, values in history.columns.items()})
    for name, kinds in _known_details(history).items():
        table[name] = _spread({EVENTS.index(kind): values for kind, values in kinds.items()}, event, source)
    for name, values in history.changing.items():
        table[_guarded(f"{name}{OF_WINDOW}")] = _spread({START: values}, event, source)
    for name, values in history.columns.items():
        table[_system_heading(str(name))] = values[system]
    if "downtime" in table and history.downtime_unit:
        table[DOWNTIME_UNIT] = np.full(len(time), history.downtime_unit, dtype=object)
    if not history.age_known.all():
        table[AGE_KNOWN] = history.age_known[system]
    if history.calendar:
        table[ORIGIN] = history.calendar.origin[system]
        table[UNIT_SECONDS] = np.full(len(time), float(history.calendar.seconds))
    if history.periods is not None or _seems_rounded(history):
        times = EXACT if history.periods is None else f"period_{history.logged_at}"
        table[TIMES] = np.full(len(time), times, dtype=object)
    return pd.DataFrame(table | {FORMAT: np.full(len(time), 2)})


def _rows(history: History) -> tuple[Array, Array, Array, Array]:
    """Each row's system, time and event, and its position in the history's own table of such events.

    A lone window needs no start row if it opens at 0, and no end row if it closes at a failure.
    """
    owner, start, end = history.windows
    several = (np.diff(history.window_bounds) > 1)[owner]
    last = np.append(owner[1:] != owner[:-1], True)
    retired = last & history.retired[owner]
    periods = history.periods or history.windows.take(slice(0))
    chosen: dict[int, tuple[Array, Array, Array | None]] = {
        START: (owner, start, several | (start > 0) | bool(history.changing)),
        FAILURE: (*history.failures, None),
        PM: (*history.pms, None),
        RENEWAL: (*history.renewals, None),
        PERIOD: (periods.system, periods.end, None),
        END: (owner, end, ~retired & (several | ~history.failure_truncated[owner])),
        RETIRED: (owner, end, retired),
    }
    parts = []
    for rank, (code, (system, time, wanted)) in enumerate(chosen.items()):
        source = np.arange(len(time)) if wanted is None else np.flatnonzero(wanted)
        ranks = np.full(len(source), rank)
        if code == START:
            # Where two windows touch, the second opens after the first has closed.
            ranks[(source > 0) & ~last[source - 1] & (end[source - 1] == start[source])] = len(chosen)
        parts.append((system[source], time[source], np.full(len(source), code), source, ranks))
    system, time, event, source, ranks = map(np.concatenate, zip(*parts, strict=True))
    order = np.lexsort((ranks, time, system))
    return system[order], time[order], event[order], source[order]


def _spread(by_event: dict[int, Array], event: Array, source: Array) -> Array:
    """A column with these values on the rows of these events, and blank elsewhere."""
    kinds = {values.dtype.kind for values in by_event.values()}
    if kinds == {"M"}:
        column = np.full(len(event), "NaT", dtype=np.result_type(*by_event.values()))
    else:
        column = np.full(len(event), np.nan, dtype=float if kinds == {"f"} else object)
    for code, values in by_event.items():
        column[event == code] = values[source[event == code]]
    return column


def _system_heading(name: str) -> str:
    """A per-system column's heading, which says what it is wherever the bare name could mislead."""
    unclear = name in OWN_HEADINGS or name.endswith((OF_SYSTEM, OF_WINDOW)) or name.startswith("'")
    return _guarded(name + OF_SYSTEM) if unclear or not name or needs_guard(name) else name


def _guarded(heading: str) -> str:
    return f"'{heading}" if heading.startswith("'") or needs_guard(heading) else heading
