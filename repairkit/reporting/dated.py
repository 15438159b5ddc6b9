"""A fit on the calendar: the failures seen and expected in each month, and how far whole spells stray."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc

from repairkit.arrays import Array
from repairkit.data.fleet import history_of
from repairkit.data.history import History
from repairkit.data.tallies import by_month
from repairkit.inference.core.result import optimum_of

# Counting periods, in seconds, can be placed in a month if they are no longer than this.
_LONGEST_PERIOD = 32 * 86_400
_FEWEST_FAILURES = 20
# Months are joined so that the work stays within this many dates, and this many dates times systems.
_MOST_DATES, _LEAST_DATES, _MOST_CELLS = 120, 24, 250_000
# A spell is about half a year, but the log is cut into this many at least and at most.
_FEWEST_SPELLS, _MOST_SPELLS = 8, 20
_FAILURES_IN_A_SPELL, _FEWEST_DEGREES = 4, 4


class Tally(NamedTuple):
    """The fleet's failures ``seen`` and ``expected`` from each of the ``dates`` to the next."""

    dates: Array
    seen: Array
    expected: Array


def is_dated_finely(history: History) -> bool:
    """Whether the log has enough failures, each with its month, to show a pattern on the calendar."""
    calendar = history.calendar
    if calendar is None or len(history.failures.time) < _FEWEST_FAILURES:
        return False
    if history.periods is not None:
        return bool(np.median(history.periods.length) * calendar.seconds <= _LONGEST_PERIOD)
    # Dates that give only the year or the quarter all fall on a few days of the year.
    dates = calendar.dates(*history.failures).astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    return len(np.unique(months.astype(int) % 12 * 31 + (dates - months).astype(int))) > 4


def times_at(history: History, dates: Array) -> Array:
    """Each system's own time on each date: (systems, dates)."""
    assert history.calendar is not None
    since = dates.astype("datetime64[s]") - history.calendar.origin[:, None]
    return since / np.timedelta64(1, "s") / history.calendar.seconds


def tally(fitted: Any, index: Sequence[float] = ()) -> Tally | None:
    """A fit's failures by month, or by runs of months in a long log; None without dates.

    An ``index`` for each month of the year stands for a season that the fit leaves out.
    """
    history, optimum = history_of(fitted.fleet), optimum_of(fitted)
    if not is_dated_finely(history):
        return None
    months = by_month(history)
    most = np.clip(_MOST_CELLS // len(history), _LEAST_DATES, _MOST_DATES)
    firsts = np.arange(0, len(months.month), -(-len(months.month) // most))
    dates = np.append(months.month[firsts], months.month[-1] + 1)
    times = times_at(history, dates).clip(history.start[:, None], history.end[:, None])
    system = np.repeat(np.arange(len(history)), len(dates))
    reached = optimum.likelihood.cumulative(optimum.own_values, system, times.ravel())
    expected = np.diff(reached.reshape(times.shape).sum(axis=0)).clip(min=0)
    if index:
        factors = np.array(index)[months.month.astype(int) % 12]
        expected *= np.add.reduceat(factors, firsts) / np.diff(dates).astype(int)
    return Tally(dates, np.add.reduceat(months.failures, firsts), expected)


def spell_dispersion(fitted: Any, index: Sequence[float] = ()) -> float:
    """Pearson's statistic for the fleet's failures in long spells, over its degrees of freedom.

    Good and bad spells that touch every system at once leave the gaps of each looking Poisson. Spells that are long
    beside them are nearly independent, as in the method of batch means. It is 1 unless significant at 5%.
    """
    if (counts := tally(fitted, index)) is None or not (total := counts.expected.sum()) > 0:
        return 1.0
    half_years = int((counts.dates[-1] - counts.dates[0]).astype(int)) // 6
    spells = min(np.clip(half_years, _FEWEST_SPELLS, _MOST_SPELLS), total // _FAILURES_IN_A_SPELL)
    spell = ((np.cumsum(counts.expected) - counts.expected / 2) / total * spells).astype(int)
    seen, expected = (np.bincount(spell.clip(max=spells - 1).astype(int), each) for each in counts[1:])
    used = expected > 0
    # The level, a trend and a change each follow the spells a little. A season and the systems' levels do not.
    followed = [name for name in fitted.params.index if not name.startswith(("season_", "sd_"))]
    freedom = used.sum() - min(len(followed), 3)
    statistic = ((seen - expected)[used] ** 2 / expected[used]).sum()
    if freedom < _FEWEST_DEGREES or not chdtrc(freedom, statistic) < 0.05:
        return 1.0
    # Two degrees fewer allow for the error of so small a sample, as Student's t does.
    return float(statistic / (freedom - 2))
