"""Reading a log in the tidy layout."""

from typing import Any

import numpy as np
import pandas as pd

from repairkit.data.fleet import EVENTS, Fleet
from repairkit.data.validation import fleet_from_events
from repairkit.errors import DataError


def read(source: Any, *, unit: str = "") -> Fleet:
    """Read a path, an open file or a DataFrame with the columns ``system``, ``time`` and ``event``."""
    table = source if isinstance(source, pd.DataFrame) else pd.read_csv(source, dtype={"system": str})
    if not {"system", "time", "event"} <= set(table.columns):
        raise DataError("The log needs the columns system, time and event.")
    system, names = pd.factorize(table["system"])
    codes, labels = pd.factorize(table["event"])
    if unknown := set(labels) - set(EVENTS):
        raise DataError(f"Unknown events {sorted(unknown)}. Use {', '.join(EVENTS)}.")
    event = np.array([EVENTS.index(label) for label in labels])[codes]
    first = np.unique(system, return_index=True)[1]
    columns = {
        name: table[name].to_numpy()[first] for name in table if name not in ("system", "time", "event")
    }
    time = table["time"].to_numpy(dtype=float)
    return fleet_from_events([str(name) for name in names], system, time, event, columns=columns, unit=unit)
