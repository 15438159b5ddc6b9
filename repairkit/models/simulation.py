"""Drawing failure times, for all systems at once."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from repairkit.arrays import Array, gather, offsets, pair_keys, ranks, running_sums
from repairkit.data.history import History
from repairkit.data.spans import Events, Spans, no_events
from repairkit.errors import DataError
from repairkit.models.exposure import Exposure
from repairkit.models.timeline import PM, REPAIR, Parts, Timeline
from repairkit.models.walk import Ahead, Walk

MOST_FAILURES = 20_000_000
_MOST_IN_TURN = 100_000


@dataclass(frozen=True)
class Design:
    """How systems are watched: from ``start`` to ``end``, or to their ``quota`` of failures if sooner.

    Attributes:
        end: May be infinite, and so may ``quota``.
        pm: Every PM from time 0.
        past: The failures up to ``start``. Without it, a past that matters is drawn too.
        renewals: The renewals up to ``start``.
        windows: The parts of the time from ``start`` to ``end`` that are watched, if not all of it.
        multiplier: What changing covariates multiply the intensity by in each window, and in the break after it.
        renewal_chance: The chance that a failure is met by a renewal.
    """

    start: Array
    end: Array
    quota: Array
    pm: Events = field(default_factory=no_events)
    past: Events | None = None
    renewals: Events | None = None
    windows: Spans | None = None
    multiplier: Any = 1.0
    renewal_chance: float = 0.0

    @cached_property
    def watched(self) -> Spans:
        """The windows, which are one a system unless others were given."""
        return self.windows or Spans(np.arange(len(self.end)), self.start, self.end)

    @classmethod
    def like(cls, history: History, model: Parts, multiplier: Any = 1.0) -> "Design":
        """The design of a history with no renewals. A failure-truncated system stops at its count.

        A system stops at its end regardless if it has PMs, as its later ones are unknown, or if the
        intensity dies away, as the count might never be reached.
        """
        with np.errstate(all="ignore"):
            far = model.baseline._cumulative(history.end.max() * np.array([[1e3], [1e6]]))
        endless = ~(far[1] <= 1.5 * far[0]) | np.isinf(far[1])
        counted = history.failure_truncated & (history.pm_counts == 0) & endless
        end, closes = np.where(counted, np.inf, history.end), history.windows.end.copy()
        closes[history.window_bounds[1:] - 1] = end
        quota, windows = (
            np.where(counted, history.failure_counts, np.inf),
            history.windows._replace(end=closes),
        )
        return cls(history.start, end, quota, history.pms, windows=windows, multiplier=multiplier)


def draw_failures(model: Parts, design: Design, rng: np.random.Generator, thinning: bool = False) -> Events:
    """Failures under a model, whose parameters may be arrays over systems."""
    with np.errstate(all="ignore"):
        if model.repair is None and not thinning and not design.renewal_chance:
            system, age = _all_at_once(model, design, rng)
        else:
            system, age = _in_turn(model, design, rng, thinning)
    unmet = np.isinf(design.end) & (np.bincount(system, minlength=len(design.end)) < design.quota)
    if unmet.any():
        raise DataError("The intensity dies away before every system has that many failures. Pass end= too.")
    return Events(system, age)


def _too_many() -> DataError:
    return DataError(
        "This model gives more failures than can be simulated, or they come ever faster without end. "
        "Check the parameters' time unit, or watch fewer systems or a shorter time."
    )


def _all_at_once(model: Parts, design: Design, rng: np.random.Generator) -> Events:
    """With minimal repair, failures are a unit Poisson process on the scale of the cumulative intensity."""
    systems = len(design.end)
    timeline = Timeline(systems, design.pm if model.pm else None, renewals=design.renewals)
    exposure = Exposure(timeline, design.watched)
    stretches = exposure.pieces(timeline.stretches(model), design.multiplier)
    bounds, last = exposure.system_bounds, exposure.last
    first = np.broadcast_to(exposure.first, last.shape)
    finite = np.isfinite(last)
    counts = stretches.expected(first, np.where(finite, last, first))
    passed = running_sums(counts, bounds)
    totals = np.where(np.isinf(design.end), np.inf, passed[bounds[1:] - 1])
    # Enough arrivals to pass the end, bar a chance below 1 in 10^15; the surplus is dropped.
    needed = np.minimum(design.quota, np.ceil(totals + 8 * np.sqrt(totals) + 12))
    if not np.minimum(design.quota, totals).sum() <= MOST_FAILURES:
        raise _too_many()
    needed = needed.astype(np.intp)
    system = np.repeat(np.arange(systems), needed)
    arrivals = np.concatenate([[0.0], np.cumsum(rng.standard_exponential(len(system)))])
    arrivals = arrivals[1:] - arrivals[offsets(needed)[system]]
    seen = arrivals <= totals[system]
    system, arrivals = system[seen], arrivals[seen]

    passed = np.where(finite, passed, np.inf)
    index = np.searchsorted(pair_keys(exposure.system, passed), pair_keys(system, arrivals))
    earlier = np.where(index == bounds[system], 0.0, passed[index - 1])
    elapsed = stretches.take(index).inverse_cumulative(first[index], arrivals - earlier, last[index])
    age = timeline.begin[exposure.stretch[index]] + np.minimum(elapsed, last[index])
    opens, closes = (edge[exposure.span[index]] for edge in design.watched[1:])
    return Events(system, np.clip(age, opens, closes)).take(np.isfinite(age))


def _in_turn(model: Parts, design: Design, rng: np.random.Generator, thinning: bool) -> Events:
    """Step every system from one event to the next, as imperfect repair, renewal and thinning need."""
    systems, windows = len(design.end), design.watched
    known = design.past is not None or model.repair is None
    now, pms = design.start.copy() if known else np.zeros(systems), design.pm if model.pm else no_events()
    done = pms.time <= now[pms.system]
    walk = Walk(
        model, now, Timeline(systems, pms.take(done), design.past if model.repair else None, design.renewals)
    )
    # Each system's PM times are closed by an infinite one.
    pm_counts = np.bincount(pms.system, minlength=systems)
    bounds = offsets(pm_counts + 1)
    schedule = np.full(bounds[-1], np.inf)
    schedule[bounds[pms.system] + ranks(pm_counts)] = pms.time
    next_pm = bounds[:-1] + np.bincount(pms.system[done], minlength=systems)
    # A system is in the latest window that has opened, or in its first until that opens.
    window = windows.bounds(systems)[:-1]
    next_opening = np.append(np.where(np.diff(windows.system) == 0, windows.start[1:], np.inf), np.inf)

    found, seen, total, rows = [no_events()], np.zeros(systems), 0, np.flatnonzero(now < design.end)
    while len(rows):
        pm_due, opening = schedule[next_pm[rows]], next_opening[window[rows]]
        stop = np.minimum(np.minimum(pm_due, opening), design.end[rows])
        ahead = walk.ahead(rows, stop, gather(design.multiplier, window[rows]))
        waits = rng.standard_exponential(len(rows))
        elapsed, kept = _thinned(ahead, waits, rng) if thinning else (ahead.wait_for(waits), True)
        short = walk.move(rows, elapsed, stop)

        failed = rows[short & kept]
        _, opens, closes = windows.take(window[failed])
        watched = failed[(now[failed] >= opens) & (now[failed] <= closes)]
        found.append(Events(watched, now[watched]))
        seen[watched] += 1
        total += len(failed)
        if total > MOST_FAILURES or len(found) > _MOST_IN_TURN or np.isinf(ahead.stretch.level).any():
            raise _too_many()
        walk.intervene(REPAIR, failed)
        if design.renewal_chance:
            walk.renew(failed[rng.random(len(failed)) < design.renewal_chance])
        maintained = rows[~short & (pm_due == stop) & (pm_due < design.end[rows])]
        walk.intervene(PM, maintained)
        next_pm[maintained] += 1
        window[rows[~short & (opening == stop) & np.isfinite(stop)]] += 1
        rows = rows[(now[rows] < design.end[rows]) & (seen[rows] < design.quota[rows])]
    failures = Events(*(np.concatenate(column) for column in zip(*found, strict=True)))
    return failures.take(np.argsort(failures.system, kind="stable"))


def _thinned(ahead: Ahead, waits: Array, rng: np.random.Generator) -> tuple[Array, Any]:
    """One step of thinning (Lewis and Shedler, 1979): a candidate from a constant bound, and whether it stays."""
    stretch, first, last = ahead
    ends = stretch.virtual_age(first), stretch.virtual_age(last)
    peak = sum(np.maximum(*map(part._intensity, ends)) for part in stretch.baseline.components)
    bound = stretch.level * peak + stretch.offset
    candidate = first + waits / bound
    kept = rng.random(len(first)) * bound <= stretch.intensity(np.minimum(candidate, last))
    if (unbounded := np.isinf(bound)).any():
        # No constant lies above an intensity that starts at infinity, so that one step is inverted.
        candidate = np.where(unbounded, ahead.wait_for(waits), candidate)
    return np.where(candidate <= last, candidate, np.inf), kept | unbounded
