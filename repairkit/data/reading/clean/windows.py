"""Each system's start and end as rows, and the events that fall outside them."""

import numpy as np

from repairkit.arrays import Array, pair_keys
from repairkit.data.building import END, EVENTS, FAILURE, PM, RENEWAL, RETIRED, START
from repairkit.data.reading.clean.log import Log

_KINDS = {"start": START, "end": END, "retired": RETIRED}


def lacking_bounds(log: Log) -> tuple[Array, Array]:
    """The systems whose first window has no start row, and those whose last has no end row."""
    opened, closed = (
        np.bincount(log.system[rows], minlength=len(log.names))
        for rows in (log.event == START, (log.event == END) | (log.event == RETIRED))
    )
    unopened = (opened == 0) | (opened < closed)
    return unopened, closed < opened + unopened


def add_bounds(log: Log, for_all: dict[str, float]) -> None:
    """Turn the bounds into rows. One that is given for all yields to a system's own row."""
    if not (roles := [role for role in _KINDS if role in log.bounds]):
        return
    unopened, unclosed = lacking_bounds(log)
    bounds = {role: log.bounds[role] for role in roles}
    if "retired" in bounds and "end" in bounds:
        bounds["retired"] = np.where(bounds["retired"] > bounds["end"], np.nan, bounds["retired"])
        bounds["end"] = np.where(np.isnan(bounds["retired"]), bounds["end"], np.nan)
    for role, values in bounds.items():
        wanted = ~np.isnan(values)
        if role in for_all or (log.dated and not log.having(log.event == END).any()):
            wanted &= unopened if role == "start" else unclosed
        log.add(
            np.flatnonzero(wanted),
            values[wanted],
            _KINDS[role],
            f"its {'retirement' if role == 'retired' else role}",
        )


def reject_unwatched(log: Log) -> None:
    """Mark as bad the events after a system's end, and the failures before its start or between its windows."""
    opening, closing = log.event == START, (log.event == END) | (log.event == RETIRED)
    starts, ends = bool(opening.any()), bool(closing.any())
    if not starts and not ends:
        return
    unopened, unclosed = lacking_bounds(log)
    if ends:
        end = np.where(unclosed, np.nan, log.latest(closing))[log.system]
        if (late := log.time > end).any():
            log.reject(
                late & np.isin(log.event, (FAILURE, PM, RENEWAL)),
                "the event comes after the end of observation",
                alone=lambda row: (
                    f"the {EVENTS[log.event[row]]} at {log.moment(log.time[row])} comes after the "
                    f"end of observation, {log.moment(end[row])}. Correct one of the two times"
                ),
            )
    if not starts:
        return
    failed, start = log.event == FAILURE, np.where(unopened, np.nan, log.earliest(opening))[log.system]
    log.reject(
        failed & (log.time < start),
        "the failure comes before the start of observation",
        alone=lambda row: (
            f"the failure at {log.moment(log.time[row])} comes before the start of observation, "
            f"{log.moment(start[row])}. Move the start, or correct the time"
        ),
    )
    if ends and opening.sum() + unopened.sum() > len(log.names):
        keys = pair_keys(log.system, log.time)
        # A failure is inside a window if more have opened by its time than closed before it.
        opened = np.searchsorted(np.sort(keys[opening]), keys, "right") + np.cumsum(unopened)[log.system]
        closed = np.searchsorted(np.sort(keys[closing]), keys) + (np.cumsum(unclosed) - unclosed)[log.system]
        paired = opening.sum() + unopened.sum() == closing.sum() + unclosed.sum()
        log.reject(
            failed & (opened <= closed) & paired, "the failure falls between two windows of observation"
        )
