"""Histories cut into stretches at their interventions, and the (c, s, v, d) of every stretch."""

from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from repairkit.arrays import (
    Array,
    gather,
    linear_recurrence,
    offsets,
    pair_keys,
    repeats,
    running_sums,
    sorting_order,
)
from repairkit.data.history import History
from repairkit.data.spans import Events
from repairkit.models.baseline import Baseline
from repairkit.models.effects import Effect, Rule, listed_values, rule_of
from repairkit.models.parameters import gathered
from repairkit.models.stretch import Stretch, is_exactly
from repairkit.models.unwatched import all_repairs

NEW, REPAIR, PM = range(3)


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
    @property
    def nested(self) -> bool: ...


class Process(NamedTuple):
    """The parts of a model, unchecked, so that their parameters may be arrays."""

    baseline: Baseline
    pm: Effect | None = None
    repair: Effect | None = None
    level: Any = 1.0
    speed: Any = 1.0
    nested: bool = False


def parts_at(model: Parts, systems: Array) -> Process:
    """A model whose parameters run over systems, for the systems at these positions."""
    pm, repair = (effect and gathered(effect, systems) for effect in (model.pm, model.repair))
    level, speed = gather(model.level, systems), gather(model.speed, systems)
    return Process(gathered(model.baseline, systems), pm, repair, level, speed, model.nested)


class Timeline:
    """The stretches of many systems, end to end in flat arrays.

    A system's first stretch begins at time 0, and each intervention begins another; a renewal begins a ``NEW``
    one. A stretch includes its last instant: a failure at the time of a PM comes before it, a renewal comes
    after both, and tied failures share one repair.
    """

    def __init__(
        self,
        systems: int,
        pm: Events | None = None,
        repair: Events | None = None,
        renewals: Events | None = None,
    ) -> None:
        groups = [(NEW, Events(np.arange(systems), np.zeros(systems)))]
        if repair is not None:
            distinct = np.ones(len(repair.time), dtype=bool)
            distinct[1:] = ~repeats(*repair)
            groups.append((REPAIR, repair.take(distinct)))
        groups += [(kind, each) for kind, each in ((PM, pm), (NEW, renewals)) if each and len(each.time)]
        system, begin = (np.concatenate([events[column] for _, events in groups]) for column in (0, 1))
        kind = np.repeat([kind for kind, _ in groups], [len(events.time) for _, events in groups])
        order = sorting_order(system, begin) if len(groups) > 2 else np.argsort(system, kind="stable")
        self.system, self.begin, self.kind = system[order], begin[order], kind[order]
        self.bounds = offsets(np.bincount(self.system, minlength=systems))
        self.finish = np.append(self.begin[1:], np.inf)
        self.finish[self.bounds[1:] - 1] = np.inf

    @classmethod
    def of(cls, history: History, *, pm: bool, repair: bool) -> "Timeline":
        """A history's timeline, cut at its renewals and at the kinds of intervention that have an effect."""
        repairs = all_repairs(history) if repair else None
        return cls(len(history), history.pms if pm else None, repairs, history.renewals)

    @property
    def interventions(self) -> Events:
        """When each stretch but a system's first begins."""
        return Events(*(np.delete(column, self.bounds[:-1]) for column in (self.system, self.begin)))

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
        """Solve y[k] = kept[k] · y[k − 1] + added[k] within each life."""
        return linear_recurrence(added, np.where(self.kind == NEW, 0.0, kept), self._longest)

    def before(self, values: Any) -> Any:
        """Each stretch's predecessor's value. The first stretch of a life has none, and gets its own."""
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
    def _born(self) -> Array:
        """The first stretch of each stretch's life."""
        return np.maximum.accumulate(np.where(self.kind == NEW, np.arange(len(self.kind)), 0))

    @cached_property
    def age(self) -> Array:
        """The system's age when each stretch begins."""
        return self.begin - self.begin[self._born]

    @cached_property
    def counts(self) -> dict[int, Array]:
        """How many interventions of each kind a system has had in its life when each stretch begins."""
        totals = {kind: np.cumsum(self.kind == kind) for kind in (REPAIR, PM)}
        return {kind: total - total[self._born] for kind, total in totals.items()}

    @cached_property
    def _time_run(self) -> dict[int, Array]:
        """How much of a system's age so far ended in an intervention of each kind."""
        if not (self.kind == PM).any():
            return {REPAIR: self.age, PM: np.zeros_like(self.begin)}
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
        baseline = gathered(model.baseline, self.system)
        terms = {"level": gather(model.level, self.system), "speed": gather(model.speed, self.system)}
        effects = {kind: effect for kind, effect in ((REPAIR, model.repair), (PM, model.pm)) if effect}
        if not effects:
            return Stretch(baseline, **terms)
        varies = any(listed_values(effect) for effect in effects.values())
        rules = {}
        for kind, effect in effects.items():
            ordinal = np.maximum(self.counts[kind] - 1, 0) if varies else None
            rules[kind] = rule_of(gathered(effect, self.system), baseline, self.age, ordinal)

        for name in terms:
            for kind, rule in rules.items():
                if is_exactly(factor := getattr(rule, name), 1):
                    continue
                if varies:
                    terms[name] = terms[name] * np.exp(self.running(np.log(factor) * (self.kind == kind)))
                else:
                    terms[name] = terms[name] * factor ** self.counts[kind]

        age = (
            self._nested_ages(rules, terms["speed"])
            if model.nested
            else self._ages(rules, terms["speed"], varies)
        )
        return self._with_offsets(Stretch(baseline, age=age, **terms), rules)

    def _with_offsets(self, stretch: Stretch, rules: dict[int, Rule]) -> Stretch:
        continuous = [kind for kind, rule in rules.items() if rule.continuous]
        reduction = self._merged(rules, "reduction")
        if not continuous and is_exactly(reduction, 0):
            return stretch
        previous = stretch.take(self._previous)
        added: Any = 0.0
        if continuous:
            added = np.where(np.isin(self.kind, continuous), previous.drop(self._gap, stretch.age), 0.0)
        if not is_exactly(reduction, 0):
            added = added - reduction * previous.reducible(self._gap)
        if all(is_exactly(rule.offset_kept, 0) for rule in rules.values()):
            return stretch._replace(offset=added)
        kept = self._merged(rules, "old_age_kept") * self._merged(rules, "offset_kept")
        return stretch._replace(offset=self.running(added, kept))

    @cached_property
    def cycle_start(self) -> Array:
        """The stretch that began each stretch's PM cycle: that of the latest PM, or the first of the life."""
        return np.maximum.accumulate(np.where(self.kind == REPAIR, 0, np.arange(len(self.kind))))

    def _nested_ages(self, rules: dict[int, Rule], speed: Any) -> Array:
        """The age left by the latest PM, plus the wear since then. Repairs act on that wear alone."""
        repair, pm, gained = rules[REPAIR], rules[PM], self.before(speed) * self._gap
        repaired, maintained = self.kind == REPAIR, self.kind == PM
        wear = self.running(
            np.where(repaired, repair.new_age_kept * gained + repair.added_age, 0.0),
            np.where(repaired, repair.old_age_kept, 0.0),
        )
        return wear + self.running(
            np.where(maintained, pm.new_age_kept * (self.before(wear) + gained) + pm.added_age, 0.0),
            np.where(maintained, pm.old_age_kept, 1.0),
        )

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
        whole = stretches.expected(0.0, np.where(np.isinf(self.finish), 0.0, self.finish - self.begin))
        passed = running_sums(whole, self.bounds)[..., index - 1]
        return partial + np.where(index == self.bounds[system], 0.0, passed)
