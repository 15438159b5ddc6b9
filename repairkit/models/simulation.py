"""Drawing failure times, for all systems at once."""

from dataclasses import dataclass, field

import numpy as np

from repairkit.arrays import Array, offsets, pair_keys, ranks
from repairkit.data.fleet import Fleet
from repairkit.errors import DataError
from repairkit.models.effects import Effect
from repairkit.models.stretch import Stretch
from repairkit.models.timeline import PM, REPAIR, Events, Parts, Timeline

MOST_FAILURES = 20_000_000
_MOST_IN_TURN = 100_000


def no_events() -> Events:
    """An empty list of events."""
    return np.empty(0, dtype=np.intp), np.empty(0)


@dataclass(frozen=True)
class Design:
    """How systems are watched: from ``start`` to ``end``, or to their ``quota`` of failures if sooner.

    ``end`` may be infinite, and so may ``quota``. ``pm`` holds every PM from age 0. ``past`` holds the
    failures up to ``start``; without it, a past that matters is drawn too.
    """

    start: Array
    end: Array
    quota: Array
    pm: Events = field(default_factory=no_events)
    past: Events | None = None

    @classmethod
    def like(cls, fleet: Fleet, model: Parts) -> "Design":
        """The design of a fleet: each system stops at its end or, if failure truncated, at its count.

        A system stops at its end regardless if it has PMs, as its later ones are unknown, or if the
        intensity dies away, as the count might never be reached.
        """
        with np.errstate(all="ignore"):
            far = model.baseline._cumulative(fleet.end.max() * np.array([[1e3], [1e6]]))
        endless = ~(far[1] <= 1.5 * far[0]) | np.isinf(far[1])
        counted = fleet.failure_truncated & (fleet.pm_counts == 0) & endless
        return cls(
            fleet.start,
            np.where(counted, np.inf, fleet.end),
            np.where(counted, fleet.failure_counts, np.inf),
            (fleet.pm_system, fleet.pm_times),
        )


def draw_failures(model: Parts, design: Design, rng: np.random.Generator, thinning: bool = False) -> Events:
    """Failures under a model, whose parameters may be arrays over systems."""
    with np.errstate(all="ignore"):
        if model.repair is None and not thinning:
            system, age = _all_at_once(model, design, rng)
        else:
            system, age = _Walk(model, design, rng).run(thinning)
    unmet = np.isinf(design.end) & (np.bincount(system, minlength=len(design.end)) < design.quota)
    if unmet.any():
        raise DataError("The intensity dies away before every system has that many failures. Pass end= too.")
    return system, age


def _too_many() -> DataError:
    return DataError(
        "This model gives more failures than can be simulated, or they come ever faster without end. "
        "Check the parameters' time unit, or watch fewer systems or a shorter time."
    )


def _all_at_once(model: Parts, design: Design, rng: np.random.Generator) -> Events:
    """With minimal repair, failures are a unit Poisson process on the scale of the cumulative intensity."""
    systems = len(design.end)
    timeline = Timeline(systems, design.pm if model.pm else None)
    stretches = timeline.stretches(model)
    first, last = timeline.window(design.start, design.end)
    first = np.broadcast_to(first, last.shape)
    finite = np.isfinite(last)
    counts = stretches.expected(first, np.where(finite, last, first))
    passed = timeline.running(counts)
    totals = np.where(np.isinf(design.end), np.inf, passed[timeline.bounds[1:] - 1])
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
    index = np.searchsorted(pair_keys(timeline.system, passed), pair_keys(system, arrivals))
    earlier = np.where(index == timeline.bounds[system], 0.0, passed[index - 1])
    elapsed = stretches.take(index).reach(first[index], arrivals - earlier, last[index])
    age = timeline.begin[index] + np.minimum(elapsed, last[index])
    return system[np.isfinite(age)], np.minimum(age, design.end[system])[np.isfinite(age)]


class _Walk:
    """Every system stepped from one event to the next, as imperfect repair and thinning need."""

    def __init__(self, model: Parts, design: Design, rng: np.random.Generator) -> None:
        self.model, self.design, self.rng = model, design, rng
        systems = len(design.end)
        known = design.past is not None or model.repair is None
        self.now = design.start.copy() if known else np.zeros(systems)
        pm_system, pm_age = design.pm if model.pm else no_events()
        done = pm_age <= self.now[pm_system]
        history = Timeline(systems, (pm_system[done], pm_age[done]), design.past if model.repair else None)
        latest = history.bounds[1:] - 1
        self.begin = history.begin[latest]
        self.terms = [np.full(systems, term, float) for term in history.stretches(model).take(latest)[1:]]
        self.counts = {kind: count[latest] for kind, count in history.counts.items()}
        # Each system's PM ages, closed by an infinite one.
        pm_counts = np.bincount(pm_system, minlength=systems)
        self.schedule_bounds = offsets(pm_counts + 1)
        self.schedule = np.full(self.schedule_bounds[-1], np.inf)
        self.schedule[self.schedule_bounds[pm_system] + ranks(pm_counts)] = pm_age

    def _stretch(self, rows: Array) -> Stretch:
        return Stretch(self.model.baseline._gathered(rows), *(term[rows] for term in self.terms))

    def _intervene(self, effect: Effect | None, kind: int, rows: Array) -> None:
        if effect is None or not len(rows):
            return
        stretch = self._stretch(rows)
        rule = effect._gathered(rows)._at(self.counts[kind][rows])._rule(stretch.baseline, self.now[rows])
        updated = stretch.after(rule, self.now[rows] - self.begin[rows])
        for term, value in zip(self.terms, updated[1:], strict=True):
            term[rows] = value
        self.begin[rows] = self.now[rows]
        self.counts[kind][rows] += 1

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
            next_pm = self.schedule[self.schedule_bounds[rows] + self.counts[PM][rows]]
            stop, begin = np.minimum(next_pm, design.end[rows]), self.begin[rows]
            stretch, first, last = self._stretch(rows), self.now[rows] - begin, stop - begin
            if thinning:
                elapsed, kept = self._thin(stretch, first, last)
            else:
                elapsed = stretch.reach(first, self.rng.standard_exponential(len(rows)), last)
                kept = np.isfinite(elapsed)
            inside = np.isfinite(elapsed) & (elapsed <= last)
            self.now[rows] = np.where(inside, np.minimum(begin + elapsed, stop), stop)

            failed = rows[inside & kept]
            watched = failed[self.now[failed] >= design.start[failed]]
            found.append((watched, self.now[watched]))
            seen[watched] += 1
            total += len(failed)
            if total > MOST_FAILURES or len(found) > _MOST_IN_TURN or np.isinf(stretch.level).any():
                raise _too_many()
            self._intervene(self.model.repair, REPAIR, failed)
            self._intervene(self.model.pm, PM, rows[~inside & (next_pm < design.end[rows])])
            rows = rows[(self.now[rows] < design.end[rows]) & (seen[rows] < design.quota[rows])]
        system, age = (np.concatenate(column) for column in zip(*found, strict=True))
        order = np.argsort(system, kind="stable")
        return system[order], age[order]
