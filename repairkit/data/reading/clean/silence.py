"""Telling a spell with no failures from one in which nothing was recorded."""

import numpy as np

from repairkit.arrays import Array
from repairkit.data.reading.clean.log import Log
from repairkit.data.reading.clean.times import DAY

_STEEPEST_WEAR = 4
"""A power law with a greater shape than this is rarer than a log that begins late."""

_SURELY, _PERHAPS = 0.005, 0.02
"""The chances below which a silent beginning is taken for a lack of records, or is a doubt."""

_FIRST_FEW = (10, 30)
"""An abrupt beginning shows in the first few rows, even where it is a small part of the whole log."""

_FEWEST_DAYS, _LONGEST_GAPS, _SHARE_OF_SPAN = 30, 3, 0.1
"""A system with rows on so many days has left the fleet, or not yet joined it, if it is silent for so many of
its longest gaps and for this share of the records. At a constant rate, the chance of that is 1 in 5,000."""

_BY_CHANCE = 0.002
"""In a large fleet, up to this share of the busy systems may be that silent by chance."""

_COMMON, _MEAN_GAPS = 0.25, 20
"""Where this share of the busy systems come or go, a silence of so many mean gaps is enough in the others."""

_FEWEST_ROWS, _FEW, _FAR = 20, 0.02, 3
"""In a log of so many rows, a date this many spans from all but this few is a placeholder, such as 1900."""

_YEAR = 365 * DAY


def begins_late(born: Array, times: Array) -> tuple[bool, bool]:
    """Whether the records surely begin after the systems were new, and whether they perhaps do.

    Under a power law of shape β, the exposure up to the first event, as a share r of that up to the k-th,
    has P(R > r) = (1 − r^β)^(k − 1), as the least of k − 1 uniform variables.
    """
    times = np.unique(times)
    if len(times) < 3:
        return False, False
    ranks = np.unique(np.minimum([*_FIRST_FEW, len(times)], len(times)))
    first, *later = (np.maximum(times[rank - 1] - born, 0).sum() for rank in (1, *ranks))
    share = first / np.maximum(later, 1.0)
    worn, steady = (((1 - share**shape) ** (ranks - 1)).min() for shape in (_STEEPEST_WEAR, 1))
    return bool(worn < _SURELY), bool(steady < _PERHAPS)


def fall_silent(log: Log, rows: Array, side: str) -> Array:
    """The busy systems that have no row for a long time ``"before"`` their first or ``"after"`` their last."""
    first, last = log.earliest(rows), log.latest(rows)
    opening, closing = np.fmin.reduce(first), np.fmax.reduce(last)
    silence = first - opening if side == "before" else closing - last
    counts = np.bincount(log.system[rows], minlength=len(log.names))
    suspect = (silence > 0) & (counts >= _FEWEST_DAYS)
    long = suspect & (silence > _SHARE_OF_SPAN * (closing - opening))
    if not long.any():
        return long
    # The others matter only if these are common, and a large log is not sorted for nothing.
    if long.sum() < _COMMON * (busy := suspect.sum()):
        suspect = long
    own = rows & suspect[log.system]
    order = np.lexsort((log.time[own], log.system[own]))
    system, day = log.system[own][order], log.time[own][order] // DAY
    gaps = np.where(np.diff(system) == 0, np.diff(day), 0)
    longest = np.zeros(len(log.names))
    np.maximum.at(longest, system[1:], gaps * DAY)
    days = np.bincount(system[1:][gaps > 0], minlength=len(log.names)) + 1
    suspect &= days >= _FEWEST_DAYS
    sure = suspect & long & (silence > _LONGEST_GAPS * longest)
    if sure.sum() <= _BY_CHANCE * busy:
        return np.zeros_like(sure)
    if sure.sum() < _COMMON * busy:
        return sure
    return sure | (suspect & (silence * days > _MEAN_GAPS * (last - first)))


def far_off(times: Array, side: str) -> float:
    """The date beyond which a few rows lie too far ``"before"`` or ``"after"`` the rest to be true; else NaN."""
    if len(times) < _FEWEST_ROWS:
        return np.nan
    few = max(int(_FEW * len(times)), 1)
    ordered = np.sort(times)
    low, high = ordered[few], ordered[-1 - few]
    reach = max(_FAR * (high - low), _YEAR)
    return float(low - reach if side == "before" else high + reach)
