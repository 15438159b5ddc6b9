"""A history as the DataFrames that a user sees: its systems, windows, periods and events."""

from typing import Any

import numpy as np
import pandas as pd

from repairkit.arrays import Array
from repairkit.data.history import DETAILS, History
from repairkit.data.spans import Spans


def _names(history: History, system: Array) -> Array:
    return np.array(history.names, dtype=object)[system]


def _beside(table: pd.DataFrame, columns: pd.DataFrame) -> pd.DataFrame:
    """The user's columns after the kit's own, renamed where a heading is taken."""
    return pd.concat([table, columns.rename(columns={name: f"{name} (column)" for name in table})], axis=1)


def column_table(history: History) -> pd.DataFrame:
    """A copy of the per-system columns."""
    copies = {name: values.copy() for name, values in history.columns.items()}
    return pd.DataFrame(copies, index=pd.Index(history.names, name="system"))


def system_table(history: History) -> pd.DataFrame:
    """One row a system. Columns that would say nothing of this fleet are left out."""
    table: dict[str, Any] = {"start": history.start, "end": history.end}
    if len(history.windows.joined().system) > len(history):
        table["watched"] = history.exposure
    table.update(failures=history.failure_counts, pms=history.pm_counts)
    if len(history.renewals.time):
        table["renewals"] = np.bincount(history.renewals.system, minlength=len(history))
    table["truncation"] = np.where(history.failure_truncated, "failure", "time")
    if history.retired.any():
        table["retired"] = history.retired
    if not history.age_known.all():
        table["age_known"] = history.age_known
    if history.calendar and history.age_known.any():
        table["in_service"] = np.where(history.age_known, history.calendar.origin, np.datetime64("NaT"))
    return _beside(pd.DataFrame(table, index=pd.Index(history.names, name="system")), column_table(history))


def _span_table(history: History, spans: Spans) -> pd.DataFrame:
    return pd.DataFrame({"system": _names(history, spans.system), "start": spans.start, "end": spans.end})


def window_table(history: History) -> pd.DataFrame:
    """One row a window, with the columns that change with time."""
    table = _span_table(history, history.windows)
    return _beside(table, pd.DataFrame(dict(history.changing), index=table.index))


def period_table(history: History) -> pd.DataFrame | None:
    """One row a counting period, with its number of failures."""
    if history.periods is None:
        return None
    return _span_table(history, history.periods).assign(failures=history.period_counts)


def event_table(history: History) -> pd.DataFrame:
    """One row a failure, PM or renewal, by system and time."""
    parts = []
    for kind, (system, time) in history.events.items():
        if len(time) or kind == "failure":
            details = dict(history.details.get(kind, {}))
            if history.calendar and "date" not in details:
                details["date"] = history.calendar.dates(system, time)
            parts.append(pd.DataFrame({"system": system, "time": time, "event": kind, **details}))
    table = pd.concat(parts).sort_values(["system", "time"], kind="stable", ignore_index=True)
    system, time = table["system"].to_numpy(), table["time"].to_numpy()
    headings = ["system", "time", "event"]
    if len(history.renewals.time):
        earlier = history.renewals.count_before(system, time) - 1
        renewed = (earlier >= 0) & (history.renewals.system[earlier] == system)
        first_age = np.where(history.age_known[system], time, np.nan)
        table["age"] = np.where(renewed, time - history.renewals.time[earlier], first_age)
        headings.append("age")
    table["system"] = _names(history, system)
    return table[headings + [name for name in DETAILS if name in table and table[name].notna().any()]]
