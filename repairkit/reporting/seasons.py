"""Whether failures crowd into the same calendar months each year.

No model of the report has a season, and without this check one passes for bad repairs or for a trend. The
method is the ratio to a moving average of classical time-series decomposition. The months are tested
against the scatter from year to year, so clusters and one bad spell do not pass for a season.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from repairkit.arrays import Array
from repairkit.data.history import History
from repairkit.data.tallies import Months, by_month

YEAR = 365.25 * 86_400
_FEWEST_MONTHS = 24
_FEWEST_FAILURES = 20
_SIGNIFICANCE = 0.01
# A month is busy if its rate is this many times the average. A season with no such month is too weak to matter.
_BUSY = 1.25
# Counting periods, in seconds, can be placed in a month if they are no longer than this.
_LONGEST_PERIOD = 32 * 86_400


@dataclass(frozen=True)
class Season:
    """A pattern that repeats each year. Its arrays run from January to December.

    Attributes:
        index: Each month's rate as a multiple of the average rate.
        failures: The failures in each month, over all years.
        dispersion: The variance of the monthly counts about their trend, as a multiple of a Poisson variance.
    """

    index: Array
    failures: Array
    dispersion: float
    p_value: float

    @property
    def busy(self) -> Array:
        """The months whose rate is well above the average, from 0 for January."""
        return np.flatnonzero(self.index >= _BUSY)

    def mean_index(self, first: np.datetime64, last: np.datetime64) -> float:
        """The average of the index over the days from one date to another."""
        days = np.arange(first.astype("datetime64[D]"), last.astype("datetime64[D]") + 1)
        return float(self.index[days.astype("datetime64[M]").astype(int) % 12].mean())


def _trend(months: Months) -> Array:
    """The failures that each month would have at the rate of the twelve months around it."""
    count = len(months.month)
    first = np.clip(np.arange(count) - 6, 0, count - 12)
    failures, watched = (np.append(0.0, np.cumsum(each)) for each in (months.failures, months.watched))
    exposure = watched[first + 12] - watched[first]
    return (
        months.watched * (failures[first + 12] - failures[first]) / np.where(exposure > 0, exposure, np.inf)
    )


def _is_dated_finely(history: History) -> bool:
    calendar = history.calendar
    if calendar is None or len(history.failures.time) < _FEWEST_FAILURES:
        return False
    if history.periods is not None:
        return bool(np.median(history.periods.length) * calendar.seconds <= _LONGEST_PERIOD)
    # Dates that give only the year or the quarter all fall on a few days of the year.
    dates = calendar.dates(*history.failures).astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    return len(np.unique(months.astype(int) % 12 * 31 + (dates - months).astype(int))) > 4


def _p_value(seen: Array, trend: Array, month: Array) -> float:
    """The F test of the months of the year, on Anscombe's square roots, whose Poisson variance is 1."""
    residuals = 2 * (np.sqrt(seen + 3 / 8) - np.sqrt(trend + 3 / 8))
    means = (np.bincount(month, residuals) / np.bincount(month))[month]
    # Each month's mean takes a degree of freedom, and the moving average one in twelve.
    freedom = len(seen) * 11 / 12 - 12
    if freedom < 1:
        return 1.0
    scatter = max(((residuals - means) ** 2).sum() / freedom, 1.0)
    return float(fdtrc(11, freedom, ((means - residuals.mean()) ** 2).sum() / 11 / scatter))


def season_of(history: History) -> Season | None:
    """The season of a dated log of two years or more, if it clearly has one."""
    if not _is_dated_finely(history) or len((months := by_month(history)).month) < _FEWEST_MONTHS:
        return None
    trend = _trend(months)
    used = trend > 0
    seen, trend, month = months.failures[used], trend[used], months.month[used].astype(int) % 12
    failures, expected = np.bincount(month, seen, 12), np.bincount(month, trend, 12)
    if not expected.all():
        return None
    index = failures / expected
    dispersion = float(((seen - trend) ** 2 / trend).mean())
    season = Season(index / index.mean(), failures, dispersion, _p_value(seen, trend, month))
    return season if season.p_value < _SIGNIFICANCE and len(season.busy) else None
