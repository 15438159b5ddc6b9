"""The checked changes that a user can make to a fleet, each of which gives a new history."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from repairkit.data.history import History
from repairkit.data.spans import Events, Spans
from repairkit.display import counted, listed
from repairkit.errors import DataError


def arrays_of(history: History) -> dict[str, Any]:
    """The arrays that a fleet shows as its own fields."""
    return {
        "names": history.names,
        "start": history.start,
        "end": history.end,
        "failure_times": history.failures.time,
        "failure_system": history.failures.system,
        "pm_times": history.pms.time,
        "pm_system": history.pms.system,
    }


def following_arrays(fleet: Any, old: History | None) -> History:
    """The history of a fleet that was made by its constructor, or changed by ``dataclasses.replace``."""
    tables: dict[str, Any] = {
        "names": fleet.names,
        "windows": Spans(np.arange(len(fleet.names)), fleet.start, fleet.end),
        "failures": Events(fleet.failure_system, fleet.failure_times),
        "pms": Events(fleet.pm_system, fleet.pm_times),
    }
    if old is None:
        return History(**tables)
    if all(getattr(fleet, name) is own for name, own in arrays_of(old).items() if name != "names"):
        return replace(old, names=fleet.names)
    if not old.one_window_each or len(old.renewals.time) or old.changing:
        raise DataError(
            "This fleet has several windows, renewals or changing columns, which its arrays do not hold. "
            "Change fleet.to_frame() instead, and pass that to rk.read."
        )
    same = {name: getattr(old, name) for name in ("retired", "age_known") if len(old) == len(fleet.names)}
    return History(**tables, **same, columns=old.columns)


def with_columns(history: History, columns: Mapping[str, Any]) -> History:
    """The history with further per-system columns."""
    added = {name: pd.Series(values).to_numpy(copy=True) for name, values in columns.items()}
    for name, values in added.items():
        if name in ("system", "time", "event") or name in history.changing:
            raise DataError(f"The tidy layout already has a column {name!r}. Choose another name.")
        if len(values) != len(history):
            raise DataError(
                f"Column {name!r} has {counted(len(values), 'value')}, but the fleet has "
                f"{counted(len(history), 'system')}. Give one value a system."
            )
    return replace(history, columns={**history.columns, **added})


def of_modes(history: History, modes: Sequence[str]) -> History:
    """The history with only the failures of these modes."""
    recorded = history.details.get("failure", {}).get("mode")
    known = [] if recorded is None else sorted({str(each) for each in recorded[~pd.isna(recorded)]})
    if recorded is None or not known:
        raise DataError("The log gives no failure modes. Name their column with mode= when reading it.")
    wanted = [str(mode) for mode in modes]
    if (unknown := [mode for mode in wanted if mode not in known]) or not wanted:
        missing = f"There is no failure mode {listed(unknown)}." if wanted else "Name a mode."
        raise DataError(f"{missing} The modes are {listed(known, 12)}.")
    chosen = np.isin(recorded.astype(str), wanted) & ~pd.isna(recorded)
    return history.with_failures(np.flatnonzero(chosen))
