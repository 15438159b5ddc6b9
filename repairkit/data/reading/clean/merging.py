"""Joining the rows of one incident."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from repairkit.data.building import FAILURE, PM
from repairkit.data.reading.clean.details import derive_downtime
from repairkit.data.reading.clean.log import Log
from repairkit.data.reading.clean.times import DAY
from repairkit.data.reading.options import NONE, Reading, shown
from repairkit.data.reading.values.numbers import SECONDS
from repairkit.data.reading.vocabulary import UNITS
from repairkit.display import counted
from repairkit.errors import DataError
from repairkit.messages import option


def merge_incidents(log: Log, reading: Reading) -> None:
    """Join a system's rows of one kind that follow each other within ``merge``.

    Unasked, only rows that begin at the very moment the one before ends are joined: an outage that was cut
    at a change of shift.
    """
    asked = reading.merge is not None and not reading.says("merge", NONE)
    if asked and "count" in log.values:
        raise DataError("Rows of counts cannot be joined. Leave out " + option(merge=...) + ".")
    # Bare dates do not show that one outage ran into the next.
    timed = (
        "restored" in log.values
        and "count" not in log.values
        and not (log.dated and not (log.time % DAY > 0).any())
    )
    if not asked and not (timed and reading.merge is None):
        return derive_downtime(log, reading)
    rows = np.flatnonzero((log.event == FAILURE) | (log.event == PM))
    rows = rows[np.lexsort((log.time[rows], log.event[rows], log.system[rows]))]
    group, time = log.system[rows] * 2 + (log.event[rows] == PM), log.time[rows]
    ended = np.fmax(time, log.values["restored"][rows]) if "restored" in log.values else time
    before = pd.Series(ended).groupby(group).cummax().groupby(group).shift().to_numpy()
    joins = time - before <= _tolerance(reading.merge, log.dated, reading.unit) if asked else time == before
    log.values["down until"] = np.full(len(log.time), np.nan)
    log.values["down until"][rows[joins]] = before[joins]
    derive_downtime(log, reading)
    if not joins.any():
        return None
    heads, incident = rows[~joins], np.cumsum(~joins) - 1
    for name in log.values.keys() & {"cost", "downtime", "mode"}:
        parts = pd.Series(log.values[name][rows]).groupby(incident)
        whole = parts.first().fillna(np.nan) if name == "mode" else parts.sum(min_count=1)
        log.values[name][heads] = whole.to_numpy()
    kept = np.ones(len(log.time), dtype=bool)
    kept[rows[joins]] = False
    log.keep(kept)
    joined = f"{counted(len(rows), 'row')} were joined into {counted(len(heads), 'incident')}"
    reading.notes.append(
        f"As asked, {joined}."
        if asked
        else f"Where one row ends as the next begins, {joined}. To keep them apart, pass "
        + option(merge=NONE)
        + "."
    )
    return None


def add_up_repeated_pms(log: Log) -> None:
    """Several orders at one moment are one PM, which takes the cost and the downtime of them all."""
    if not (names := log.values.keys() & {"cost", "downtime"}) or not (pms := log.event == PM).any():
        return
    for name in names:
        visits = pd.Series(log.values[name][pms]).groupby([log.system[pms], log.time[pms]])
        log.values[name][pms] = visits.transform("sum", min_count=1)


def _tolerance(merge: Any, dated: bool, unit: str) -> float:
    """The option on the log's clock. A bare number is in the log's unit."""
    if isinstance(merge, datetime.timedelta):
        merge = f"{merge.total_seconds():f} s"
    match = re.fullmatch(r"(\d+\.?\d*|\.\d+) ?([a-z]*)", str(merge).strip().lower())
    own = UNITS.get(unit.lower(), unit) or ("days" if dated else "")
    given = match and (UNITS.get(match[2]) if match[2] else own)
    if match and ((not dated and given == own) or (given is not None and not float(match[1]))):
        return float(match[1])
    if match and given in SECONDS and (dated or own in SECONDS):
        return float(match[1]) * SECONDS[given] / (1 if dated else SECONDS[own])
    example = "1h" if dated or own in SECONDS else 5
    raise DataError(
        f"Rows cannot be joined within {shown(merge)}. Give a length of time on the log's clock, as in "
        + option(merge=example)
        + "."
    )
