"""Many systems stepped forward from one event to the next: the simulator for histories that depend on their past."""

from typing import Any, NamedTuple

import numpy as np

from repairkit.arrays import Array, gather
from repairkit.models.effects import Rule, rule_of
from repairkit.models.parameters import gathered
from repairkit.models.stretch import Stretch, is_exactly
from repairkit.models.timeline import PM, Parts, Timeline


class Ahead(NamedTuple):
    """The stretch that some systems are in, from the time elapsed in it now to that at their next stop."""

    stretch: Stretch
    first: Array
    last: Array

    def wait_for(self, count: Array) -> Array:
        """The elapsed time by which this many more failures are expected; infinite if after the stop."""
        return self.stretch.inverse_cumulative(self.first, count, self.last)


def _nested(rule: Rule, kind: int, age: Array, age_after_pm: Array) -> Rule:
    """A PM takes all wear since the last PM as new age, and a repair leaves alone the age from before it."""
    if kind == PM:
        extra = (rule.new_age_kept - rule.old_age_kept) * (age - age_after_pm)
    else:
        extra = (1 - rule.old_age_kept) * age_after_pm
    return rule._replace(added_age=rule.added_age + extra)


class Walk:
    """The present state of each system: its time ``now``, which is changed in place, and its (c, s, v, d).

    The model's parameters may be arrays over systems, and ``past`` holds the interventions so far.
    """

    def __init__(self, model: Parts, now: Array, past: Timeline) -> None:
        self.model, self.now, latest = model, now, past.bounds[1:] - 1
        self.begin, self.birth = past.begin[latest], (past.begin - past.age)[latest]
        stretches = past.stretches(model)
        self.terms = [np.full(len(now), term, float) for term in stretches.take(latest)[1:]]
        self.age_after_pm = np.full(len(now), gather(stretches.age, past.cycle_start[latest]), float)
        self.counts = {kind: count[latest] for kind, count in past.counts.items()}

    def _stretch(self, rows: Array) -> Stretch:
        return Stretch(gathered(self.model.baseline, rows), *(term[rows] for term in self.terms))

    def ahead(self, rows: Array, stop: Array, multiplier: Any = 1.0) -> Ahead:
        """What lies ahead of these systems until the times ``stop``."""
        stretch = self._stretch(rows) if is_exactly(multiplier, 1) else self._stretch(rows).scaled(multiplier)
        return Ahead(stretch, self.now[rows] - self.begin[rows], stop - self.begin[rows])

    def move(self, rows: Array, elapsed: Array, stop: Array) -> Array:
        """Move to these elapsed times, or to the stop where they are infinite. Returns which stopped short."""
        short = np.isfinite(elapsed)
        self.now[rows] = np.where(short, np.minimum(self.begin[rows] + elapsed, stop), stop)
        return short

    def intervene(self, kind: int, rows: Array) -> None:
        """Give these systems a ``REPAIR`` or a ``PM`` now."""
        effect = self.model.pm if kind == PM else self.model.repair
        if effect is None or not len(rows):
            return
        stretch, age = self._stretch(rows), self.now[rows] - self.birth[rows]
        rule = rule_of(gathered(effect, rows), stretch.baseline, age, self.counts[kind][rows])
        if self.model.nested:
            rule = _nested(rule, kind, stretch.age, self.age_after_pm[rows])
        after = stretch.after(rule, self.now[rows] - self.begin[rows])
        self._begin(rows, after[1:])
        if kind == PM:
            self.age_after_pm[rows] = after.age
        self.counts[kind][rows] += 1

    def renew(self, rows: Array) -> None:
        """Replace these systems by new ones now."""
        self._begin(rows, (gather(self.model.level, rows), gather(self.model.speed, rows), 0.0, 0.0))
        self.birth[rows], self.age_after_pm[rows] = self.now[rows], 0.0
        for count in self.counts.values():
            count[rows] = 0

    def _begin(self, rows: Array, terms: tuple[Any, ...]) -> None:
        for term, value in zip(self.terms, terms, strict=True):
            term[rows] = value
        self.begin[rows] = self.now[rows]
