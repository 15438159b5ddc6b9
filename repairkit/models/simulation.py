"""Drawing failure times, for all systems at once."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from repairkit.arrays import Array, gather, offsets, pair_keys, ranks, running_sums
from repairkit.data.history import History
from repairkit.data.spans import Events, Spans, no_events
from repairkit.errors import DataError
from repairkit.models.effects import Effect
from repairkit.models.exposure import Exposure
from repairkit.models.stretch import Stretch, is_exactly
from repairkit.models.timeline import PM, REPAIR, Parts, Timeline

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
            system, age = _Walk(model, design, rng).run(thinning)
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
    elapsed = stretches.take(index).reach(first[index], arrivals - earlier, last[index])
    age = timeline.begin[exposure.stretch[index]] + np.minimum(elapsed, last[index])
    opens, closes = (edge[exposure.span[index]] for edge in design.watched[1:])
    return Events(system, np.clip(age, opens, closes)).take(np.isfinite(age))


class _Walk:
    """Every system stepped from one event to the next, as imperfect repair and thinning need."""

    def __init__(self, model: Parts, design: Design, rng: np.random.Generator) -> None:
        self.model, self.design, self.rng = model, design, rng
        systems = len(design.end)
        known = design.past is not None or model.repair is None
        self.now = design.start.copy() if known else np.zeros(systems)
        pm_system, pm_age = design.pm if model.pm else no_events()
        done = pm_age <= self.now[pm_system]
        repairs = design.past if model.repair else None
        history = Timeline(systems, Events(pm_system, pm_age).take(done), repairs, design.renewals)
        latest = history.bounds[1:] - 1
        self.begin, self.birth = history.begin[latest], (history.begin - history.age)[latest]
        self.terms = [np.full(systems, term, float) for term in history.stretches(model).take(latest)[1:]]
        self.counts = {kind: count[latest] for kind, count in history.counts.items()}
        # Each system's PM ages, closed by an infinite one.
        pm_counts = np.bincount(pm_system, minlength=systems)
        bounds = offsets(pm_counts + 1)
        self.schedule = np.full(bounds[-1], np.inf)
        self.schedule[bounds[pm_system] + ranks(pm_counts)] = pm_age
        self.next_pm = bounds[:-1] + np.bincount(pm_system[done], minlength=systems)
        # A system is in the latest window that has opened, or in its first until that opens.
        windows = design.watched
        self.window = windows.bounds(systems)[:-1]
        self.next_opening = np.append(
            np.where(np.diff(windows.system) == 0, windows.start[1:], np.inf), np.inf
        )

    def _stretch(self, rows: Array) -> Stretch:
        return Stretch(self.model.baseline._gathered(rows), *(term[rows] for term in self.terms))

    def _intervene(self, effect: Effect | None, kind: int, rows: Array) -> None:
        if effect is None or not len(rows):
            return
        stretch = self._stretch(rows)
        age = self.now[rows] - self.birth[rows]
        rule = effect._gathered(rows)._at(self.counts[kind][rows])._rule(stretch.baseline, age)
        updated = stretch.after(rule, self.now[rows] - self.begin[rows])
        for term, value in zip(self.terms, updated[1:], strict=True):
            term[rows] = value
        self.begin[rows] = self.now[rows]
        self.counts[kind][rows] += 1

    def _renew(self, rows: Array) -> None:
        new = (gather(self.model.level, rows), gather(self.model.speed, rows), 0.0, 0.0)
        for term, value in zip(self.terms, new, strict=True):
            term[rows] = value
        self.begin[rows] = self.birth[rows] = self.now[rows]
        for count in self.counts.values():
            count[rows] = 0

    def _thin(self, stretch: Stretch, first: Array, last: Array) -> tuple[Array, Array]:
        """One step of Lewis and Shedler's thinning: a candidate from a constant bound, and whether it stays."""
        ends = stretch.virtual_age(first), stretch.virtual_age(last)
        peak = sum(np.maximum(*map(part._intensity, ends)) for part in stretch.baseline.components)
        bound = stretch.level * peak + stretch.offset
        gaps = self.rng.standard_exponential(len(first))
        candidate = first + gaps / bound
        kept = self.rng.random(len(first)) * bound <= stretch.intensity(np.minimum(candidate, last))
        if (unbounded := np.isinf(bound)).any():
            # No constant lies above an intensity that starts at infinity, so that one step is inverted.
            candidate = np.where(unbounded, stretch.reach(first, gaps, last), candidate)
        return candidate, kept | unbounded

    def run(self, thinning: bool) -> Events:
        design, found = self.design, [no_events()]
        seen = np.zeros(len(design.end))
        rows, total = np.flatnonzero(self.now < design.end), 0
        while len(rows):
            next_pm, opening = self.schedule[self.next_pm[rows]], self.next_opening[self.window[rows]]
            stop, begin = np.minimum(np.minimum(next_pm, opening), design.end[rows]), self.begin[rows]
            stretch, first, last = self._stretch(rows), self.now[rows] - begin, stop - begin
            if not is_exactly(design.multiplier, 1):
                stretch = stretch.scaled(gather(design.multiplier, self.window[rows]))
            if thinning:
                elapsed, kept = self._thin(stretch, first, last)
            else:
                elapsed = stretch.reach(first, self.rng.standard_exponential(len(rows)), last)
                kept = np.isfinite(elapsed)
            inside = np.isfinite(elapsed) & (elapsed <= last)
            self.now[rows] = np.where(inside, np.minimum(begin + elapsed, stop), stop)

            failed = rows[inside & kept]
            _, opens, closes = design.watched.take(self.window[failed])
            watched = failed[(self.now[failed] >= opens) & (self.now[failed] <= closes)]
            found.append(Events(watched, self.now[watched]))
            seen[watched] += 1
            total += len(failed)
            if total > MOST_FAILURES or len(found) > _MOST_IN_TURN or np.isinf(stretch.level).any():
                raise _too_many()
            self._intervene(self.model.repair, REPAIR, failed)
            if design.renewal_chance:
                self._renew(failed[self.rng.random(len(failed)) < design.renewal_chance])
            maintained = rows[~inside & (next_pm == stop) & (next_pm < design.end[rows])]
            self._intervene(self.model.pm, PM, maintained)
            self.next_pm[maintained] += 1
            self.window[rows[~inside & (opening == stop) & np.isfinite(stop)]] += 1
            rows = rows[(self.now[rows] < design.end[rows]) & (seen[rows] < design.quota[rows])]
        system, age = (np.concatenate(column) for column in zip(*found, strict=True))
        order = np.argsort(system, kind="stable")
        return Events(system[order], age[order])
