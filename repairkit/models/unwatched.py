"""Imperfect repair depends on every earlier failure, and nobody recorded those in the time not watched.

They are imputed: spread evenly over that time, at the system's own rate while it was watched. Taking them as
known pulls the estimates toward no wear, so most systems must have a whole history. In simulations with half of
the systems unwatched for half of their lives, the shape of a power law came out 1% to 5% too low.
"""

import numpy as np

from repairkit.arrays import Array, ranks, sorting_order
from repairkit.data.history import History
from repairkit.data.spans import Events

# Repairs further back than this many have no effect that a log could show.
_MOST_IN_A_BREAK = 200


def _breaks(history: History) -> tuple[Array, Array]:
    """The length of the break before each window, and how many failures it is taken to hide."""
    system, start, end = history.windows
    earlier = np.append(0.0, np.where(system[1:] == system[:-1], end[:-1], 0.0))
    if len(history.renewals.time):
        latest = history.renewals.count_before(system, start, inclusive=True) - 1
        renewed = (latest >= 0) & (history.renewals.system[latest] == system)
        earlier = np.maximum(earlier, np.where(renewed, history.renewals.time[latest], 0.0))
    rate = history.failure_counts / np.where(history.exposure > 0, history.exposure, np.inf)
    return start - earlier, np.round(rate[system] * (start - earlier))


def all_repairs(history: History) -> Events:
    """The recorded failures together with the imputed ones."""
    if not history.windows.start.any():
        return history.failures
    length, hidden = _breaks(history)
    counts = np.minimum(hidden, _MOST_IN_A_BREAK).astype(np.intp)
    window = np.repeat(np.arange(len(counts)), counts)
    time = history.windows.start[window] - (ranks(counts) + 0.5) * length[window] / hidden[window]
    system = np.concatenate([history.failures.system, history.windows.system[window]])
    repairs = Events(system, np.concatenate([history.failures.time, time]))
    return repairs.take(sorting_order(*repairs))


def has_imputed_repairs(history: History) -> Array:
    """Whether any repair of each system is imputed."""
    return np.bincount(history.windows.system, _breaks(history)[1], len(history)) > 0
