"""Tests of the hypothesis that failures come at a steady pace.

With no trend, a system's failures fall uniformly over the time it was watched. Each system is compared with
its own window, so systems that merely differ in level do not pass for a trend. Under failure truncation the
last failure marks the end of the window and is left out. Several windows are laid end to end, and each life
between renewals counts as a system.
"""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import chdtr, chdtrc, ndtr, xlogy

from repairkit.arrays import Array
from repairkit.data.fleet import Fleet, history_of
from repairkit.data.history import History
from repairkit.data.lives import lives_of
from repairkit.errors import FitError


def free_positions(history: History) -> tuple[Array, Array]:
    """Where in its system's time watched, from 0 to 1, each failure falls, and the length of that time."""
    free = np.ones(len(history.failures.time), dtype=bool)
    free[history.failure_bounds[1:][history.failure_truncated] - 1] = False
    lengths = history.exposure[history.failures.system]
    free &= lengths > 0
    return history.watched_time(*history.failures)[free] / lengths[free], lengths[free]


def trend_tests(fleet: Fleet) -> pd.DataFrame:
    """Five tests of no trend, with columns ``statistic`` and ``p_value``.

    - ``laplace``: Σ(t − middle)/√(Σ length²/12); positive if failures come ever more often.
    - ``mil_hdbk``: 2 Σ ln(length/t), chi-squared on twice the number of failures; small if they do.
    - ``lewis_robinson``: Laplace's statistic over the gaps' coefficient of variation, so that a renewal
      process does not pass for a trend. It is NaN if the gaps are too few to vary, or all equal.
    - ``anderson_darling``: large under any departure from uniformity, monotone or not.
    - ``vaurio``: Σ(abs(t − middle) − length/4)/√(Σ length²/48); positive for a bathtub.

    All p-values but Anderson and Darling's are two-sided. If the failures are counted by period, the tests
    that need their exact times are NaN, and a column ``note`` says so.
    """
    history = lives_of(history_of(fleet)).history
    if history.periods is not None:
        return _of_counts(history)
    positions, lengths = free_positions(history)
    count = len(positions)
    if not count:
        raise FitError(
            "A trend test needs a failure before the end of observation, and there is none. "
            + (
                "Every life ends at its first failure, so fit rk.PowerLaw and see whether its shape is above 1."
                if len(history) > len(fleet) and len(fleet.failure_times)
                else "Add each system's 'end' row, or more systems."
            )
        )
    lengths = lengths / lengths.max()
    size = math.sqrt(lengths @ lengths)
    laplace = lengths @ (positions - 0.5) * math.sqrt(12) / size
    vaurio = lengths @ (np.abs(positions - 0.5) - 0.25) * math.sqrt(48) / size
    lewis_robinson = laplace / _gap_variation(history)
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


def _of_counts(history: History) -> pd.DataFrame:
    """The three tests that add up a score for each failure, with the score averaged over its period.

    Given its system's total, a failure falls in each period in proportion to its length. That gives the exact
    mean and variance of each sum, which is then taken as normal.
    """
    assert history.periods is not None
    used = (history.periods.length > 0) & (history.failure_counts[history.periods.system] > 0)
    (system, start, end), counts = history.periods.take(used), history.period_counts[used]
    length = history.exposure[system]
    low, high = (history.watched_time(system, edge) / length for edge in (start, end))
    if not (high - low < 1).any():
        raise FitError(
            "A trend test needs a system with failures and two or more periods. Use shorter periods."
        )

    def summed(integral: Callable[[Array], Array], weight: Array | float) -> tuple[float, float]:
        """The sum of a score with mean 0, whose integral over the positions is given, and its z value."""
        score = weight * (integral(high) - integral(low)) / np.maximum(high - low, 1e-300)
        variance = history.failure_counts[system] @ ((high - low) * score**2)
        total = float(counts @ score)
        return total, total / math.sqrt(variance) if variance > 1e-20 else math.nan

    _, laplace = summed(lambda u: (u - 0.5) ** 2 / 2, length / length.max())
    excess, military = summed(lambda u: -2 * xlogy(u, u), 1.0)
    _, vaurio = summed(lambda u: (u - 0.5) * np.abs(u - 0.5) / 2 - u / 4, length / length.max())
    needs_times = (math.nan, math.nan, "Needs exact failure times, and this log counts them by period.")
    rows = {
        "laplace": (laplace, 2 * ndtr(-abs(laplace)), ""),
        "mil_hdbk": (2 * counts.sum() + excess, 2 * ndtr(-abs(military)), ""),
        "lewis_robinson": needs_times,
        "anderson_darling": needs_times,
        "vaurio": (vaurio, 2 * ndtr(-abs(vaurio)), "Needs three or more periods." * math.isnan(vaurio)),
    }
    return pd.DataFrame(list(rows.values()), index=list(rows), columns=["statistic", "p_value", "note"])


def _gap_variation(history: History) -> float:
    """The coefficient of variation of the finished gaps, pooled within systems."""
    system, counts = history.failures.system, history.failure_counts
    watched = history.watched_time(*history.failures)
    gaps, firsts = np.diff(watched, prepend=0.0), history.failure_bounds[:-1][counts > 0]
    gaps[firsts] = watched[firsts]
    means = np.bincount(system, gaps, len(history)) / np.maximum(counts, 1)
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
