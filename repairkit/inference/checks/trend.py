"""Tests of the hypothesis that failures come at a steady pace.

With no trend, a system's failures fall uniformly over the time it was watched. Each system is compared with
its own window, so systems that merely differ in level do not pass for a trend. Under failure truncation the
last failure marks the end of the window and is left out. Several windows are laid end to end, and each life
between renewals counts as a system.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtr, chdtrc, ndtr, xlogy

from repairkit.arrays import Array
from repairkit.data.fleet import Fleet, history_of
from repairkit.data.history import History
from repairkit.data.lives import lives_of
from repairkit.errors import FitError
from repairkit.inference.checks.edf import anderson_darling_tail


def free_failures(history: History) -> Array:
    """Whether each failure was free to fall anywhere in the time watched, as one that ends that time was not."""
    free = np.ones(len(history.failures.time), dtype=bool)
    free[history.failure_bounds[1:][history.failure_truncated] - 1] = False
    return free & (history.exposure[history.failures.system] > 0)


def free_positions(history: History) -> tuple[Array, Array]:
    """Where in its system's time watched, from 0 to 1, each failure falls, and the length of that time."""
    free, lengths = free_failures(history), history.exposure[history.failures.system]
    return history.watched_time(*history.failures)[free] / lengths[free], lengths[free]


class Test(NamedTuple):
    """A test's statistic and its p-value."""

    statistic: float
    p_value: float


def _normal(statistic: Array | float) -> Test:
    return Test(float(statistic), 2 * ndtr(-abs(float(statistic))))


def _off_the_edges(positions: Array) -> Array:
    """Sorted positions, with any at the very edge of its window moved inside, as its logarithm is infinite."""
    edge = 0.5 / (len(positions) + 1)
    return np.sort(np.where(positions <= 0, edge, np.where(positions >= 1, 1 - edge, positions)))


def laplace(positions: Array, lengths: Array) -> Test:
    """Σ(t − middle)/√(Σ length²/12): the score test against a log-linear NHPP (Cox and Lewis, 1966)."""
    return _normal(lengths @ (positions - 0.5) * math.sqrt(12 / (lengths @ lengths)))


def mil_hdbk(positions: Array) -> Test:
    """2 Σ ln(length/t), chi-squared on twice the failures: the test against a power law (MIL-HDBK-189, 1981)."""
    statistic, df = -2 * np.log(_off_the_edges(positions)).sum(), 2 * len(positions)
    return Test(statistic, 2 * min(chdtr(df, statistic), chdtrc(df, statistic)))


def lewis_robinson(positions: Array, lengths: Array, history: History) -> Test:
    """Laplace's statistic over the gaps' coefficient of variation (Lewis and Robinson, 1974)."""
    return _normal(laplace(positions, lengths).statistic / _gap_variation(history))


def anderson_darling(positions: Array) -> Test:
    """The Anderson-Darling distance of the positions from uniform (Kvaløy and Lindqvist, 1998)."""
    inner, count = _off_the_edges(positions), len(positions)
    statistic = -count - (2 * np.arange(count) + 1) @ (np.log(inner) + np.log1p(-inner[::-1])) / count
    return Test(statistic, anderson_darling_tail(statistic))


def vaurio(positions: Array, lengths: Array) -> Test:
    """Σ(|t − middle| − length/4)/√(Σ length²/48): the test against a bathtub or a hump (Vaurio, 1999)."""
    return _normal(lengths @ (np.abs(positions - 0.5) - 0.25) * math.sqrt(48 / (lengths @ lengths)))


def generalised_laplace(scores: Array) -> Test:
    """ΣUᵢ/√ΣUᵢ², where Uᵢ = Σ(t − middle) for system i (Lawless, Çiğşar and Cook, 2012).

    The variance comes from the spread between systems, so the test assumes no Poisson process. It is NaN for
    one system, and needs four or more to reach p < 0.05.
    """
    if np.count_nonzero(scores) < 2:
        return Test(math.nan, math.nan)
    return _normal(scores.sum() / math.sqrt(scores @ scores))


def trend_tests(fleet: Fleet) -> pd.DataFrame:
    """Six tests of no trend, with columns ``statistic`` and ``p_value``.

    - ``laplace``: Σ(t − middle)/√(Σ length²/12); positive if failures come ever more often.
    - ``mil_hdbk``: 2 Σ ln(length/t), chi-squared on twice the number of failures; small if they do.
    - ``lewis_robinson``: Laplace's statistic over the gaps' coefficient of variation, so that a renewal
      process does not pass for a trend. It is NaN if the gaps are too few to vary, or all equal.
    - ``anderson_darling``: large under any departure from uniformity, monotone or not.
    - ``vaurio``: Σ(abs(t − middle) − length/4)/√(Σ length²/48); positive for a bathtub.
    - ``generalised_laplace``: Laplace's sum over a variance taken from the spread between systems, so that it
      holds even if failures cluster. It is NaN for one system, and weak with few.

    All p-values but Anderson and Darling's are two-sided. If the failures are counted by period, the tests
    that need their exact times are NaN, and a column ``note`` says so.

    Args:
        fleet: The log. Each system is compared only with itself.

    Returns:
        A table with a row for each test.

    Example:
        >>> rk.trend_tests(rk.datasets.load("lhd_a")).loc[["laplace", "vaurio"]].round(3)
                 statistic  p_value
        laplace      0.605    0.545
        vaurio       2.246    0.025

    References:
        Kvaløy and Lindqvist (1998), Reliability Engineering and System Safety 60, 13-28. Vaurio (1999), in the same
        journal, 64, 345-357. Lawless, Çiğşar and Cook (2012), Technometrics 54, 147-158.
    """
    history = lives_of(history_of(fleet)).history
    if history.periods is not None:
        return _of_counts(history)
    positions, lengths = free_positions(history)
    if not len(positions):
        raise FitError(
            "A trend test needs a failure before the end of observation, and there is none. "
            + (
                "Every life ends at its first failure, so fit rk.PowerLaw and see whether its shape is above 1."
                if len(history) > len(fleet) and len(fleet.failure_times)
                else "Add each system's 'end' row, or more systems."
            )
        )
    lengths = lengths / lengths.max()
    rows = {
        "laplace": laplace(positions, lengths),
        "mil_hdbk": mil_hdbk(positions),
        "lewis_robinson": lewis_robinson(positions, lengths, history),
        "anderson_darling": anderson_darling(positions),
        "vaurio": vaurio(positions, lengths),
        "generalised_laplace": generalised_laplace(
            np.bincount(history.failures.system[free_failures(history)], lengths * (positions - 0.5))
        ),
    }
    return pd.DataFrame(list(rows.values()), index=list(rows))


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

    _, linear = summed(lambda u: (u - 0.5) ** 2 / 2, length / length.max())
    excess, military = summed(lambda u: -2 * xlogy(u, u), 1.0)
    _, bathtub = summed(lambda u: (u - 0.5) * np.abs(u - 0.5) / 2 - u / 4, length / length.max())
    robust = generalised_laplace(np.bincount(system, counts * length * (low + high - 1) / 2))
    needs_times = (math.nan, math.nan, "Needs exact failure times, and this log counts them by period.")
    rows = {
        "laplace": (*_normal(linear), ""),
        "mil_hdbk": (2 * counts.sum() + excess, _normal(military).p_value, ""),
        "lewis_robinson": needs_times,
        "anderson_darling": needs_times,
        "vaurio": (*_normal(bathtub), "Needs three or more periods." * math.isnan(bathtub)),
        "generalised_laplace": (*robust, "Needs two or more systems." * math.isnan(robust.statistic)),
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
