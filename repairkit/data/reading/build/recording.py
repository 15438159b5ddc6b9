"""Noticing that the way failures are recorded changes sharply from one year to the next."""

import numpy as np
from scipy.special import bdtr

from repairkit.arrays import Array
from repairkit.data.doubts import Doubt
from repairkit.data.history import Calendar, History
from repairkit.data.reading.clean.log import Log
from repairkit.data.reading.clean.span import with_ages
from repairkit.data.reading.options import Reading

_SHARP = 4
"""Real rates seldom change by this factor in a year, beyond what ageing explains."""

_STEEPEST_WEAR = 3
"""Ageing is allowed to change the rate by up to this power of the change in age."""

_BY_CHANCE = 1e-4
_YEAR = 365.25 * 86_400
_MOST_YEARS = 200


def recording_doubt(history: History, log: Log, reading: Reading) -> Doubt | None:
    """The doubt about a rate that jumps between years. Its other reading keeps the busiest steady run."""
    assert history.calendar is not None
    years, counts, exposure, age = _by_year(history, history.calendar)
    if len(years) < 2:
        return None
    rate, total = (counts + 0.5) / exposure, counts[1:] + counts[:-1]
    allowed = _SHARP * np.exp(_STEEPEST_WEAR * np.abs(np.diff(np.log(age))))
    share = exposure[1:] / (exposure[1:] + exposure[:-1])
    chance = np.minimum(bdtr(counts[1:], total, share), bdtr(counts[:-1], total, 1 - share))
    jumps = np.flatnonzero((np.abs(np.diff(np.log(rate))) > np.log(allowed)) & (chance < _BY_CHANCE)) + 1
    if not len(jumps):
        return None
    run = max(np.split(np.arange(len(years)), jumps), key=lambda run: counts[run].sum())
    first, last = years[run[0]], years[run[-1]]
    options = {"start": f"{first}-01-01"} if run[0] else {}
    options |= {"end": f"{last}-12-31"} if run[-1] < len(years) - 1 else {}
    extremes = sorted([rate.argmax(), rate.argmin()])
    figures = " and ".join(f"{counts[year]:,} in {years[year]}" for year in extremes)
    reading.notes.append(f"The number of failures changes sharply between years: {figures}.")
    return Doubt(
        "recording",
        f"Failures number {figures}. Were they recorded in the same way throughout?",
        "They were, so the change is real.",
        f"The recording changed, and only {first if first == last else f'{first} to {last}'} can be trusted.",
        with_ages(options, bool(history.age_known.any())),
    )


def _by_year(history: History, calendar: Calendar) -> tuple[Array, Array, Array, Array]:
    """The years that were mostly watched, with their failures, their exposure and the systems' mean age."""
    system, start, end = history.windows
    opens, closes = (calendar.dates(system, time).astype(np.int64) for time in (start, end))
    dates = calendar.dates(*history.failures).astype("datetime64[Y]")
    # Years before the first failure or after the last are a matter for the doubts about the start and the end.
    years = np.arange(dates.min(), dates.max() + 2)[-_MOST_YEARS:]
    edges, born = years.astype("datetime64[s]").astype(np.int64), calendar.origin.astype(np.int64)[system]
    exposure, age = np.zeros((2, len(years) - 1))
    for year in range(len(years) - 1):
        low, high = (np.clip(moment, edges[year], edges[year + 1]) for moment in (opens, closes))
        if (high - low).max() > _YEAR * 0.75:
            exposure[year] = (high - low).sum()
            age[year] = (
                np.average((low + high) / 2 - born, weights=high - low) if history.age_known.any() else 1
            )
    counts = np.histogram(dates.astype(np.int64), years.astype(np.int64))[0]
    whole = exposure > 0
    return years[:-1][whole].astype(np.int64) + 1970, counts[whole], exposure[whole], age[whole]
