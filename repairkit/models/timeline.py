"""Histories cut into stretches at their interventions, and the (c, s, v, d) of every stretch."""

from functools import cached_property
from typing import Any, Protocol

import numpy as np

from repairkit.arrays import Array, gather, offsets, pair_keys, repeats, sorting_order
from repairkit.data.fleet import Fleet
from repairkit.models.baseline import Baseline
from repairkit.models.effects import Effect, Rule
from repairkit.models.stretch import Stretch, is_exactly

NEW, REPAIR, PM = range(3)
Events = tuple[Array, Array]
"""Systems and ages, sorted by system and then age."""


class Parts(Protocol):
    """What a timeline needs of a model."""

    @property
    def baseline(self) -> Baseline: ...
    @property
    def pm(self) -> Effect | None: ...
    @property
    def repair(self) -> Effect | None: ...
    @property
    def level(self) -> Any: ...
    @property
    def speed(self) -> Any: ...


class Timeline:
    """The stretches of many systems, end to end in flat arrays.

    A system's first stretch begins at age 0, and each intervention begins another. A stretch includes its
    last instant: a failure at the age of a PM comes before it, and tied failures share one repair.
    """

    def __init__(self, systems: int, pm: Events | None = None, repair: Events | None = None) -> None:
        groups = {NEW: (np.arange(systems), np.zeros(systems))}
        if repair is not None:
            owner, age = repair
            distinct = np.ones(len(age), dtype=bool)
            distinct[1:] = ~repeats(owner, age)
            groups[REPAIR] = owner[distinct], age[distinct]
        if pm is not None:
            groups[PM] = pm
        system, begin = (np.concatenate(column) for column in zip(*groups.values(), strict=True))
        kind = np.repeat(list(groups), [len(age) for _, age in groups.values()])
        order = sorting_order(system, begin) if len(groups) == 3 else np.argsort(system, kind="stable")
        self.system, self.begin, self.kind = system[order], begin[order], kind[order]
        self.bounds = offsets(np.bincount(self.system, minlength=systems))
        self.finish = np.append(self.begin[1:], np.inf)
        self.finish[self.bounds[1:] - 1] = np.inf

    @classmethod
    def of(cls, fleet: Fleet, *, pm: bool, repair: bool) -> "Timeline":
        """A fleet's timeline, cut at the kinds of intervention that have an effect."""
        return cls(
            len(fleet),
            (fleet.pm_system, fleet.pm_times) if pm else None,
            (fleet.failure_system, fleet.failure_times) if repair else None,
        )

    def locate(self, system: Array, age: Array) -> Array:
        """The stretch that holds each (system, age)."""
        if len(self.begin) == len(self.bounds) - 1:
            return system
        found = np.searchsorted(pair_keys(self.system, self.begin), pair_keys(system, age)) - 1
        return np.maximum(found, self.bounds[system])

    def window(self, start: Array, end: Array) -> tuple[Any, Array]:
        """The elapsed times between which each stretch overlaps its system's (start, end]."""
        last = np.maximum(np.minimum(self.finish, end[self.system]) - self.begin, 0.0)
        return np.clip(start[self.system] - self.begin, 0.0, last) if start.any() else 0.0, last

    def running(self, added: Array, kept: Any = 1.0) -> Array:
        """Solve y[k] = kept[k] · y[k − 1] + added[k] within each system, in log₂(length) passes."""
        kept = np.where(self.kind == NEW, 0.0, kept)
        total = np.array(np.broadcast_to(added, np.broadcast_shapes(np.shape(added), kept.shape)), float)
        step = 1
        while step < self._longest:
            total[..., step:] += kept[..., step:] * total[..., :-step]
            kept[..., step:] = kept[..., step:] * kept[..., :-step]
            step *= 2
        return total

    def before(self, values: Any) -> Any:
        """Each stretch's predecessor's value. A first stretch has none, and gets its own."""
        return gather(values, self._previous)

    @cached_property
    def _longest(self) -> int:
        return int(np.diff(self.bounds).max())

    @cached_property
    def _previous(self) -> Array:
        return np.arange(len(self.kind)) - (self.kind != NEW)

    @cached_property
    def _gap(self) -> Array:
        return self.begin - self.before(self.begin)

    @cached_property
    def counts(self) -> dict[int, Array]:
        """How many interventions of each kind a system has had when each stretch begins."""
        totals = {kind: np.cumsum(self.kind == kind) for kind in (REPAIR, PM)}
        return {kind: total - total[self.bounds[self.system]] for kind, total in totals.items()}

    @cached_property
    def _time_run(self) -> dict[int, Array]:
        """How much of a system's age so far ended in an intervention of each kind."""
        if not (self.kind == PM).any():
            return {REPAIR: self.begin, PM: np.zeros_like(self.begin)}
        return {kind: self.running(self._gap * (self.kind == kind)) for kind in (REPAIR, PM)}

    def _merged(self, rules: dict[int, Rule], name: str) -> Any:
        """One field of the rules, stretch by stretch."""
        default = merged = Rule._field_defaults[name]
        for kind, rule in rules.items():
            if not is_exactly(value := getattr(rule, name), default):
                merged = np.where(self.kind == kind, value, merged)
        return merged

    def stretches(self, model: Parts) -> Stretch:
        """Every stretch under a model, whose parameters may be arrays over systems."""
        baseline = model.baseline._gathered(self.system)
        terms = {"level": gather(model.level, self.system), "speed": gather(model.speed, self.system)}
        effects = {kind: effect for kind, effect in ((REPAIR, model.repair), (PM, model.pm)) if effect}
        if not effects:
            return Stretch(baseline, **terms)
        varies = any(effect._varies for effect in effects.values())
        rules = {}
        for kind, effect in effects.items():
            effect = effect._gathered(self.system)
            effect = effect._at(np.maximum(self.counts[kind] - 1, 0)) if varies else effect
            rules[kind] = effect._rule(baseline, self.begin)

        for name in terms:
            for kind, rule in rules.items():
                if is_exactly(factor := getattr(rule, name), 1):
                    continue
                if varies:
                    terms[name] = terms[name] * np.exp(self.running(np.log(factor) * (self.kind == kind)))
                else:
                    terms[name] = terms[name] * factor ** self.counts[kind]

        stretch = Stretch(baseline, age=self._ages(rules, terms["speed"], varies), **terms)
        continuous = [kind for kind, rule in rules.items() if rule.continuous]
        if not continuous:
            return stretch
        drops = stretch.take(self._previous).drop(self._gap, stretch.age)
        drops = np.where(np.isin(self.kind, continuous), drops, 0.0)
        return stretch._replace(offset=self.running(drops, self._merged(rules, "old_age_kept")))

    def _ages(self, rules: dict[int, Rule], speed: Any, varies: bool) -> Any:
        if all(is_exactly(term, 0) for rule in rules.values() for term in rule[:3]):
            return 0.0
        kept, added = self._merged(rules, "old_age_kept"), self._merged(rules, "added_age")
        if is_exactly(kept, 1) and is_exactly(added, 0) and is_exactly(speed, 1) and not varies:
            return sum(rule.new_age_kept * self._time_run[kind] for kind, rule in rules.items())
        gained = self._merged(rules, "new_age_kept") * (self.before(speed) * self._gap)
        return self.running(gained + added, kept)

    def intensity(self, model: Parts, system: Array, age: Array) -> Array:
        """The intensity at each (system, age)."""
        index = self.locate(system, age)
        return self.stretches(model).take(index).intensity(age - self.begin[index])

    def cumulative(self, model: Parts, system: Array, age: Array) -> Array:
        """The integral of the intensity from age 0 to each (system, age)."""
        stretches, index = self.stretches(model), self.locate(system, age)
        partial = stretches.take(index).expected(0.0, age - self.begin[index])
        if self._longest == 1:
            return partial
        whole = stretches.take(self._previous).expected(0.0, self._gap)
        return partial + self.running(whole)[..., index]
