"""Noticing failure times that were rounded to a coarse step, such as whole months.

Rounding makes ties and moves every failure the same way, and a model fitted to such times finds wear or bad
repairs that are not there. Such a log says only how many failures fell in each period, so that is how it is kept.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from repairkit.arrays import Array, ranks, repeats
from repairkit.data.history import Calendar, History
from repairkit.data.spans import Events, Spans
from repairkit.display import counted, number

# Fewer failures than this can share a step by chance.
_FEWEST_FAILURES = 20
_FEWEST_TIES = 3
# With this many failures of one system expected in a step, about one in ten is tied with an earlier one.
_COARSE_RATE = 0.2
# A log with few ties is still coarse if a window holds no more steps than this, and rounding would move the
# estimated shape of a power law by more than this many standard errors.
_FEW_STEPS = 100
_HARMFUL_BIAS = 0.5
# Whole months written in days (30, 61, 91) miss an even grid by up to this share of a step.
_OFF_GRID = 0.04
# A finely timed log shows itself in a sample of this size, which saves sorting all of its failures.
_SAMPLE = 2_000
_MOST_PERIODS = 20_000_000
_DAY = 86_400
_MONTH = 365.25 / 12 * _DAY


class _Grid(NamedTuple):
    """The ``edges`` of the periods on a clock that all systems share, with ``offset`` its reading at time 0."""

    edges: Array
    offset: Array
    ticks_per_unit: float
    logged_at: str
    words: str


def grouped_if_rounded(history: History, end_given: Array) -> tuple[History, str]:
    """The history with its failures counted by period and a note that says so, or unchanged and ``""``.

    ``end_given`` says for each system whether the log states when its observation ends.
    """
    if len(history.failures.time) < _FEWEST_FAILURES:
        return history, ""
    grid = _date_grid(history, history.calendar) if history.calendar else None
    grid = grid or _age_grid(history, end_given)
    if grid is None:
        return history, ""
    windows = _including_last_period(history, grid)
    periods = windows.cut(_edges_inside(windows, grid))[0]
    grouped = replace(history, windows=windows, periods=periods, logged_at=grid.logged_at)
    if grid.logged_at == "start" and len(history.renewals.time):
        # A failure comes before the renewal that it causes, so a renewal goes to the end of its period.
        system, time = history.renewals
        row = periods.holding(system, np.nextafter(time, np.inf))
        inside = (periods.start[row] <= time) & (time > history.start[system])
        grouped = replace(grouped, renewals=Events(system, np.where(inside, periods.end[row], time)))
    return grouped, f"Failure times are rounded to {grid.words}, so the failures are counted by period."


def _is_coarse(history: History, step: float) -> bool:
    counts, exposure = history.failure_counts, history.exposure
    steps, total = np.maximum(exposure / step, 1.0), counts.sum()
    if steps.sum() > _MOST_PERIODS:
        return False
    if (counts * (counts - 1) / steps).sum() >= _COARSE_RATE * total:
        return int(repeats(*history.failures).sum()) >= _FEWEST_TIES
    # Rounding up adds ln(2πK)/2K to the mean of ln t in a window of K steps, by Stirling's formula.
    typical = counts @ steps / total
    bias = np.sqrt(total) * np.log(2 * np.pi * typical) / (2 * typical)
    return bool(typical <= _FEW_STEPS and bias > _HARMFUL_BIAS and total >= 2 * typical)


def _common_step(values: Array) -> float | None:
    """The step of an even grid that holds all of the values, if the closest two are one step apart."""
    stride = len(values) // _SAMPLE + 1
    for chosen in (values[::stride], values)[: min(stride, 2)]:
        distinct = np.unique(chosen)
        gaps = np.diff(distinct)
        if len(distinct) < 3 or len(distinct) == len(values):
            return None
        places = np.append(0, np.cumsum(np.round(gaps / np.median(gaps[gaps < 1.5 * gaps.min()]))))
        step = (distinct[-1] - distinct[0]) / places[-1]
        if np.abs(distinct - distinct[0] - step * places).max() > _OFF_GRID * step:
            return None
    return float(step)


def _age_grid(history: History, end_given: Array) -> _Grid | None:
    """Periods of equal length in age. Month 3 is the third month, unless the log has a month 0."""
    system, time = history.failures
    if (step := _common_step(time)) is None or not _is_coarse(history, step):
        return None
    lowest, highest = time.min(), history.end.max()
    below = int(np.ceil((lowest - history.start.min()) / step)) + 1
    if (count := below + int((highest - lowest) / step) + 3) > _MOST_PERIODS:
        return None
    edges = lowest + step * (np.arange(count) - below)
    on_grid = np.round((time - lowest) / step).astype(np.intp) + below
    # An edge that nearly meets the start or end of a window must not leave a sliver of a period there.
    for ages in (history.windows.start, history.windows.end):
        nearest = np.round((ages - lowest) / step).astype(np.intp) + below
        close = np.abs(edges[nearest] - ages) <= 2 * _OFF_GRID * step
        edges[nearest[close]] = ages[close]
    size, offset = f"steps of {number(step)}", np.zeros(len(history))
    at_start = (time == history.start[system]).any()
    halfway = abs(lowest / step % 1 - 0.5) < _OFF_GRID
    if halfway or (at_start and ((time == history.end[system]) & end_given[system]).any()):
        return _Grid(edges + step / 2, offset, 1.0, "end", f"{size} (taken as rounded to the nearest)")
    if at_start:
        edges[on_grid] = np.inf
        np.minimum.at(edges, on_grid, time)
        return _Grid(edges, offset, 1.0, "start", f"{size} (taken as rounded down)")
    edges[on_grid] = -np.inf
    np.maximum.at(edges, on_grid, time)
    return _Grid(edges, offset, 1.0, "end", f"{size} (taken as rounded up)")


def _date_grid(history: History, calendar: Calendar) -> _Grid | None:
    """Periods on the calendar. A date stands for the day, week, month or year that it falls in."""
    dates = calendar.dates(*history.failures)
    first = calendar.dates(np.arange(len(history)), history.start).min()
    last = calendar.dates(np.arange(len(history)), history.end).max()
    sample = dates[:: len(dates) // _SAMPLE + 1]
    if _one_day_a_month(sample) and _one_day_a_month(dates):
        ticks, kind, seconds, noun = dates.astype("datetime64[M]"), "M", _MONTH, "month"
    else:
        ticks, kind, seconds, noun = dates, "s", 1.0, "second"
    numbers = ticks.astype(np.int64)
    stride = int(np.gcd.reduce(numbers - numbers.min()))
    if (
        not stride
        or np.ptp(numbers) < 2 * stride
        or not _is_coarse(history, stride * seconds / calendar.seconds)
    ):
        return None
    low, high = (int(date.astype(f"datetime64[{kind}]").astype(np.int64)) for date in (first, last))
    # Quarters and years are those of the calendar, whichever of their days the log names.
    anchor = 0 if kind == "M" and 12 % stride == 0 else int(numbers.min())
    if (high - low) // stride > _MOST_PERIODS:
        return None
    edges = np.arange(low - (low - anchor) % stride, high + 2 * stride, stride).astype(f"datetime64[{kind}]")
    if kind == "s" and stride % 3600 == 0:
        stride, noun = (stride // _DAY, "day") if stride % _DAY == 0 else (stride // 3600, "hour")
    words = f"whole {noun}s" if stride == 1 else f"steps of {counted(stride, noun)}"
    edges, offset = (each.astype("datetime64[s]").astype(np.int64) for each in (edges, calendar.origin))
    return _Grid(edges, offset, calendar.seconds, "start", words)


def _one_day_a_month(dates: Array) -> bool:
    """Whether every date is the same day of its month, or every date is the last day of its month."""
    months = dates.astype("datetime64[M]")
    return bool(np.ptp(dates - months) == 0 or np.ptp(dates - (months + 1)) == 0)


def _clock(grid: _Grid, system: Array, time: Array) -> Array:
    reading = grid.offset[system] + time * grid.ticks_per_unit
    return reading.round() if grid.edges.dtype.kind == "i" else reading


def _including_last_period(history: History, grid: _Grid) -> Spans:
    """If a failure is logged at the start of its period and also at the end, the ends name a last period."""
    windows = history.windows
    if grid.logged_at == "end" or not (history.failures.time == history.end[history.failures.system]).any():
        return windows
    everyone = np.arange(len(history))
    following = grid.edges[np.searchsorted(grid.edges, _clock(grid, everyone, history.end), "right")]
    end = windows.end.copy()
    end[history.window_bounds[1:] - 1] = (following - grid.offset) / grid.ticks_per_unit
    return windows._replace(end=end)


def _edges_inside(windows: Spans, grid: _Grid) -> Events:
    first = np.searchsorted(grid.edges, _clock(grid, windows.system, windows.start), "right")
    counts = np.maximum(np.searchsorted(grid.edges, _clock(grid, windows.system, windows.end)) - first, 0)
    system = np.repeat(windows.system, counts)
    edges = grid.edges[np.repeat(first, counts) + ranks(counts)]
    return Events(system, (edges - grid.offset[system]) / grid.ticks_per_unit)
