"""Whether failures crowd into the same calendar months each year, and how many harmonics that takes.

The months are set against a moving average, as in classical time-series decomposition, so no model of age is needed.
The waves, and also the twelve months, are tested against the scatter from year to year, so that clusters and one bad
spell do not pass for a season.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, fdtrc

from repairkit.arrays import Array
from repairkit.data.history import History
from repairkit.data.tallies import Months, by_month
from repairkit.reporting.dated import is_dated_finely

YEAR = 365.25 * 86_400
_FEWEST_MONTHS, _MOST_HARMONICS = 24, 3
# The scatter is estimated from a few years, so the test is stricter than the 1% that it is meant to give.
_SIGNIFICANCE = 0.001
# A further harmonic is kept if it passes a 1% test of its own.
_HARMONIC_HURDLE = 9.2
# A month is busy if its rate is this many times the average. A season with no such month is too weak to matter.
_BUSY = 1.25


@dataclass(frozen=True)
class Season:
    """A pattern that repeats each year. Its arrays run from January to December.

    Attributes:
        index: Each month's rate as a multiple of the average rate.
        failures: The failures in each month, over all years.
        harmonics: How many waves a model needs to follow it.
    """

    index: Array
    failures: Array
    harmonics: int
    p_value: float

    @property
    def busy(self) -> Array:
        """The months whose rate is well above the average, from 0 for January."""
        return np.flatnonzero(self.index >= _BUSY)


def _trend(months: Months) -> Array:
    """The failures that each month would have at the rate of the twelve months around it."""
    count = len(months.month)
    first = np.clip(np.arange(count) - 6, 0, count - 12)
    failures, watched = (np.append(0.0, np.cumsum(each)) for each in (months.failures, months.watched))
    exposure = watched[first + 12] - watched[first]
    return (
        months.watched * (failures[first + 12] - failures[first]) / np.where(exposure > 0, exposure, np.inf)
    )


def _month_test(seen: Array, trend: Array, month: Array) -> tuple[float, float]:
    """The F test of the twelve months: its p-value, and the scatter from year to year as a multiple of a Poisson one.

    It works on Anscombe's square roots, whose Poisson variance is 1.
    """
    residuals = 2 * (np.sqrt(seen + 3 / 8) - np.sqrt(trend + 3 / 8))
    means = (np.bincount(month, residuals) / np.bincount(month))[month]
    # Each month's mean takes a degree of freedom, and the moving average one in twelve.
    freedom = len(seen) * 11 / 12 - 12
    scatter = max(((residuals - means) ** 2).sum() / freedom, 1.0)
    return float(fdtrc(11, freedom, ((means - residuals.mean()) ** 2).sum() / 11 / scatter)), scatter


def _wave_statistics(seen: Array, trend: Array, month: Array, scatter: float) -> Array:
    """Each harmonic's score statistic on 2 degrees of freedom, over the scatter of the months or of its own years."""
    angles = 2 * np.pi * np.arange(1, _MOST_HARMONICS + 1)[:, None] * month / 12
    waves, year = np.stack([np.cos(angles), np.sin(angles)], axis=1), np.arange(len(seen)) // 12
    in_year = year == np.arange(year[-1] + 1)[:, None]
    scores, information = (waves * (seen - trend)) @ in_year.T, (waves**2 * trend) @ in_year.T
    score, total = scores.sum(axis=-1, keepdims=True), information.sum(axis=-1, keepdims=True)
    strays = (scores - information * score / total) ** 2 / np.where(information > 0, information, np.inf)
    yearly = strays.sum(axis=(1, 2)) / (2 * year[-1])
    return (score**2 / total).sum(axis=(1, 2)) / np.maximum(yearly, scatter)


def season_of(history: History) -> Season | None:
    """The season of a dated log of two years or more, if it clearly has one."""
    if not is_dated_finely(history) or len((months := by_month(history)).month) < _FEWEST_MONTHS:
        return None
    trend = _trend(months)
    used = trend > 0
    seen, trend, month = months.failures[used], trend[used], months.month[used].astype(int) % 12
    failures, expected = np.bincount(month, seen, 12), np.bincount(month, trend, 12)
    if not expected.all() or len(seen) < _FEWEST_MONTHS:
        return None
    months_tail, scatter = _month_test(seen, trend, month)
    gains = np.cumsum(_wave_statistics(seen, trend, month, scatter))
    harmonics = 1 + int((gains - _HARMONIC_HURDLE * np.arange(_MOST_HARMONICS)).argmax())
    index, tail = failures / expected, float(chdtrc(2 * harmonics, gains[harmonics - 1]))
    season = Season(index / index.mean(), failures, harmonics, tail)
    return season if tail < _SIGNIFICANCE and months_tail < 0.05 and len(season.busy) else None
