"""A baseline together with its maintenance effects."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from repairkit.arrays import Array, Seed
from repairkit.data.fleet import Fleet, fleet_of
from repairkit.data.spans import Events
from repairkit.display import Result, Summary, number
from repairkit.errors import DataError, require_choice, require_count, require_positive
from repairkit.models.baseline import Baseline, as_ages
from repairkit.models.effects import Effect
from repairkit.models.reduction import require_compatible
from repairkit.models.replicates import simulated_history
from repairkit.models.simulation import Design, draw_failures
from repairkit.models.timeline import Timeline
from repairkit.parallel import generator

_HISTORIES = 20_000


def schedule_events(pm_times: Any, systems: int) -> Events:
    """PM ages as events, from one list for all systems or from a list of lists, one a system."""
    if isinstance(pm_times, Mapping):
        raise DataError("Give pm_times as one list of ages, or as a list of such lists, one a system.")
    given = [] if pm_times is None else list(pm_times) if np.iterable(pm_times) else [pm_times]
    if not any(np.iterable(each) for each in given):
        shared = np.unique(as_ages(given, "PM times"))
        return Events(np.repeat(np.arange(systems), len(shared)), np.tile(shared, systems))
    if len(given) != systems:
        raise DataError(f"pm_times holds {len(given)} schedules for {systems} systems. Give one a system.")
    lists = [np.unique(as_ages(each, "PM times")) for each in given]
    return Events(np.repeat(np.arange(systems), [len(each) for each in lists]), np.concatenate(lists))


@dataclass(frozen=True, repr=False)
class Model(Result):
    """λₖ(t) = c · λ(v + s · x) + d: a baseline λ, and the effects that set (c, s, v, d) at each intervention.

    Without ``pm`` a PM changes nothing, and without ``repair`` every repair is minimal. ``level`` and
    ``speed`` are the c and s of a new system: a covariate scales c, and acceleration by A is c = s = A.

    Args:
        baseline: The intensity with no intervention, such as ``rk.PowerLaw(2, 100)``.
        pm: The effect of each PM.
        repair: The effect of each repair.
        level: What the intensity of a new system is multiplied by.
        speed: How fast a new system ages.
        nested: Whether a PM acts on all the wear since the last PM, or only on that since the last intervention.

    Example:
        >>> model = rk.Model(rk.PowerLaw(shape=2, scale=100), pm=rk.KijimaI(a=0.5))
        >>> model.expected_failures([200], pm_times=[100])
        array([3.])

    References:
        Doyen and Gaudoin (2004), Reliability Engineering and System Safety 84, 45-56.
    """

    baseline: Baseline
    pm: Effect | None = None
    repair: Effect | None = None
    _: KW_ONLY
    level: float = 1.0
    speed: float = 1.0
    nested: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.baseline, Baseline):
            raise DataError(
                "A model needs a baseline with its parameter values, such as "
                f"rk.PowerLaw(shape=2, scale=100), not {self.baseline!r}."
            )
        for name in ("pm", "repair"):
            if not isinstance(getattr(self, name), Effect | None):
                raise DataError(
                    f"{name}= needs an effect with its parameter value, such as rk.KijimaI(a=0.5), "
                    f"not {getattr(self, name)!r}."
                )
        require_compatible(self.pm, self.repair, self.nested)
        for name in ("level", "speed"):
            vars(self)[name] = require_positive(getattr(self, name), name)

    def _timeline(self, pm_times: ArrayLike | None, failures: ArrayLike | None) -> Timeline:
        if self.repair and failures is None:
            raise DataError(
                "With imperfect repair the intensity depends on when the system failed. Pass those ages as "
                "failures=[...], or use expected_failures for the average over all histories."
            )
        ages = np.sort(as_ages([] if failures is None else failures, "Failure times").ravel())
        return Timeline(
            1,
            schedule_events(pm_times, 1) if self.pm else None,
            Events(np.zeros(len(ages), dtype=np.intp), ages) if self.repair else None,
        )

    def _along(self, evaluate: Any, t: ArrayLike) -> Array:
        ages = as_ages(t)
        with np.errstate(all="ignore"):
            values = evaluate(self, np.zeros(ages.size, dtype=np.intp), ages.ravel())
        return values.reshape((*values.shape[:-1], *ages.shape))[()]

    def intensity(
        self, t: ArrayLike, pm_times: ArrayLike | None = None, *, failures: ArrayLike | None = None
    ) -> Array:
        """The intensity at age ``t`` of a system with PM at ``pm_times``, just before any PM at ``t``.

        ``failures`` is needed only with imperfect repair.
        """
        return self._along(self._timeline(pm_times, failures).intensity, t)

    def cumulative_intensity(
        self, t: ArrayLike, pm_times: ArrayLike | None = None, *, failures: ArrayLike | None = None
    ) -> Array:
        """The integral of :meth:`intensity` from age 0 to ``t``."""
        return self._along(self._timeline(pm_times, failures).cumulative, t)

    def virtual_age(
        self, t: ArrayLike, pm_times: ArrayLike | None = None, *, failures: ArrayLike | None = None
    ) -> Array:
        """The age that the baseline sees when the system's real age is ``t``."""
        timeline = self._timeline(pm_times, failures)

        def evaluate(model: Model, system: Array, age: Array) -> Array:
            index = timeline.locate(system, age)
            return timeline.stretches(model).take(index).virtual_age(age - timeline.begin[index])

        return self._along(evaluate, t)

    def expected_failures(self, t: ArrayLike, pm_times: ArrayLike | None = None, *, seed: Seed = 0) -> Array:
        """The expected number of failures from age 0 to ``t``.

        With imperfect repair there is no closed form, and this is the mean of 20,000 simulated histories.
        """
        if self.repair is None:
            return self.cumulative_intensity(t, pm_times)
        ages = as_ages(t)
        if not ages.any():
            return np.zeros(ages.shape)[()]
        fleet = self.simulate(_HISTORIES, end=float(ages.max()), pm_times=pm_times, seed=seed)
        return np.searchsorted(np.sort(fleet.failure_times), ages, side="right") / _HISTORIES

    def simulate(
        self,
        systems: int = 1,
        end: float | Sequence[float] | Array | None = None,
        *,
        failures: int | None = None,
        pm_times: Any = None,
        start: float | Sequence[float] | Array = 0.0,
        method: str = "inversion",
        unit: str = "",
        seed: Seed = None,
    ) -> Fleet:
        """Draw a fleet, watched from ``start`` to age ``end`` or to a number of ``failures``, or the sooner.

        ``start``, ``end`` and ``pm_times`` are shared by all systems, or are lists with an entry for each.
        ``method`` is ``"inversion"`` or Lewis and Shedler's ``"thinning"``.
        """
        systems = require_count(systems, "systems")
        thinning = require_choice(method, "method", ("inversion", "thinning")) == "thinning"
        if end is None and (failures is None or thinning):
            raise DataError(
                "Thinning needs a last age to bound the intensity. Pass end=, or use method='inversion'."
                if thinning
                else "Say when observation stops: pass end= (an age) or failures= (a number for each system)."
            )

        def per_system(values: Any, name: str) -> Array:
            ages = as_ages(values, f"Values of {name}")
            if ages.shape not in ((), (systems,)):
                raise DataError(
                    f"{name} holds {ages.size} ages for {systems} systems. Give one, or one each."
                )
            return np.full(systems, ages)

        design = Design(
            per_system(start, "start"),
            np.full(systems, np.inf) if end is None else per_system(end, "end"),
            np.full(systems, np.inf if failures is None else require_count(failures, "failures")),
            schedule_events(pm_times, systems),
        )
        if (design.end <= design.start).any():
            raise DataError("Observation must end after it starts. Raise end, or lower start.")
        drawn = draw_failures(self, design, generator(seed), thinning)
        return fleet_of(simulated_history(design, drawn), unit=unit, simulated=True)

    def _summary(self) -> Summary:
        parts = [repr(self.baseline)]
        parts += [f"{name}={getattr(self, name)!r}" for name in ("pm", "repair") if getattr(self, name)]
        for name in ("level", "speed"):
            if getattr(self, name) != 1:
                parts.append(f"{name}={number(getattr(self, name))}")
        parts += ["nested=True"] * self.nested
        return Summary(f"Model({', '.join(parts)})", meanings_of(self))


def unchecked_model(
    baseline: Baseline,
    pm: Any = None,
    repair: Any = None,
    level: Any = 1.0,
    speed: Any = 1.0,
    nested: bool = False,
) -> Model:
    """A model whose parts are not checked, so that their parameters, level and speed may be arrays."""
    model = object.__new__(Model)
    vars(model).update(baseline=baseline, pm=pm, repair=repair, level=level, speed=speed, nested=nested)
    return model


def with_parts(model: Model, **parts: Any) -> Model:
    """A model with some parts replaced, unchecked."""
    return unchecked_model(**{**vars(model), **parts})


def meanings_of(model: Model) -> list[str]:
    """What each effect of a model does, in words."""
    said = [effect.meaning(name) for name, effect in (("PM", model.pm), ("repair", model.repair)) if effect]
    nesting = "Repairs act only on the wear since the last PM, and a PM acts on all that they left of it."
    return said + [nesting] * model.nested
