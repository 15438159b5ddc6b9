"""Tests of the hypothesis that failures come at a steady pace.

With no trend, a system's failures fall uniformly over the time it was watched. Each system is compared with
its own window, so systems that merely differ in level do not pass for a trend. Under failure truncation the
last failure marks the end of the window and is left out.
"""

import math

import numpy as np
import pandas as pd
from scipy.special import chdtr, chdtrc, ndtr

from repairkit.arrays import Array
from repairkit.data.fleet import Fleet
from repairkit.errors import DataError, FitError


def free_positions(fleet: Fleet) -> tuple[Array, Array]:
    """Where in its system's window, from 0 to 1, each failure falls, and the length of that window."""
    free = np.ones(len(fleet.failure_times), dtype=bool)
    free[np.cumsum(fleet.failure_counts)[fleet.failure_truncated] - 1] = False
    lengths = (fleet.end - fleet.start)[fleet.failure_system]
    free &= lengths > 0
    return (fleet.failure_times - fleet.start[fleet.failure_system])[free] / lengths[free], lengths[free]


def trend_tests(fleet: Fleet) -> pd.DataFrame:
    """Five tests of no trend, with columns ``statistic`` and ``p_value``.

    - ``laplace``: Σ(t − middle)/√(Σ length²/12); positive if failures come ever more often.
    - ``mil_hdbk``: 2 Σ ln(length/t), chi-squared on twice the number of failures; small if they do.
    - ``lewis_robinson``: Laplace's statistic over the gaps' coefficient of variation, so that a renewal
      process does not pass for a trend. It is NaN if the gaps are too few to vary, or all equal.
    - ``anderson_darling``: large under any departure from uniformity, monotone or not.
    - ``vaurio``: Σ(abs(t − middle) − length/4)/√(Σ length²/48); positive for a bathtub.

    All p-values but Anderson and Darling's are two-sided.
    """
    if not isinstance(fleet, Fleet):
        raise DataError(f"Expected a Fleet, not {type(fleet).__name__}. Make one with rk.read(...) first.")
    positions, lengths = free_positions(fleet)
    count = len(positions)
    if not count:
        raise FitError(
            "A trend test needs a failure before the end of observation, and there is none. "
            "Add each system's 'end' row, or more systems."
        )
    lengths = lengths / lengths.max()
    size = math.sqrt(lengths @ lengths)
    laplace = lengths @ (positions - 0.5) * math.sqrt(12) / size
    vaurio = lengths @ (np.abs(positions - 0.5) - 0.25) * math.sqrt(48) / size
    lewis_robinson = laplace / _gap_variation(fleet)
    # A failure recorded at the very edge of its window would make a logarithm infinite.
    edge = 0.5 / (count + 1)
    inner = np.sort(np.where(positions <= 0, edge, np.where(positions >= 1, 1 - edge, positions)))
    military = -2 * np.log(inner).sum()
    darling = -count - (2 * np.arange(count) + 1) @ (np.log(inner) + np.log1p(-inner[::-1])) / count
    rows = {
        "laplace": (laplace, 2 * ndtr(-abs(laplace))),
        "mil_hdbk": (military, 2 * min(chdtr(2 * count, military), chdtrc(2 * count, military))),
        "lewis_robinson": (lewis_robinson, 2 * ndtr(-abs(lewis_robinson))),
        "anderson_darling": (darling, anderson_darling_tail(darling)),
        "vaurio": (vaurio, 2 * ndtr(-abs(vaurio))),
    }
    return pd.DataFrame(list(rows.values()), index=list(rows), columns=["statistic", "p_value"])


def _gap_variation(fleet: Fleet) -> float:
    """The coefficient of variation of the finished gaps, pooled within systems."""
    system, counts = fleet.failure_system, fleet.failure_counts
    gaps = np.diff(fleet.failure_times, prepend=0.0)
    firsts = fleet._bounds[0][:-1][counts > 0]
    gaps[firsts] = fleet.failure_times[firsts] - fleet.start[counts > 0]
    means = np.bincount(system, gaps, len(fleet)) / np.maximum(counts, 1)
    usable = (counts > 1) & (means > 0)
    squares = np.sum((gaps[usable[system]] / means[system][usable[system]] - 1) ** 2)
    if squares < 1e-20:
        return math.nan
    # Among n exponential gaps the squared coefficient averages n/(n + 1), not 1. Many short histories would
    # add up that shortfall, so it is cut to that of one history with as many degrees of freedom.
    sizes = counts[usable]
    freedom = (sizes - 1).sum()
    return math.sqrt(squares / ((sizes - 1) * sizes / (sizes + 1)).sum() * (freedom + 1) / (freedom + 2))


def anderson_darling_tail(statistic: float) -> float:
    """The large-sample chance of a greater statistic (Marsaglia and Marsaglia, 2004)."""
    if statistic < 2:
        series = [0.00168691, -0.011672, 0.0347962, -0.0649821, 0.247105, 2.00012]
        return float(
            1 - math.exp(-1.2337141 / statistic) / math.sqrt(statistic) * np.polyval(series, statistic)
        )
    if statistic > 8:
        # The fitted polynomial falls too fast out here, where the leading term of the tail takes over.
        return float(2 * math.sqrt(3) * ndtr(-math.sqrt(2 * statistic)))
    series = [-0.0003146, 0.008056, -0.082433, 0.43424, -2.30695, 1.0776]
    return float(-math.expm1(-math.exp(np.polyval(series, statistic))))
