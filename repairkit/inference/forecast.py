"""The number of failures in a future window."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from repairkit.arrays import Array, Seed, ranks, sorting_order
from repairkit.data.fleet import Fleet
from repairkit.display import Result, Summary, counted, number, percent
from repairkit.errors import DataError, require_level, require_positive
from repairkit.inference.predictive import Predicted, empirical, poisson_mixture, simulated_count
from repairkit.inference.profile import Profiles
from repairkit.inference.specification import Specification, Values
from repairkit.models.model import schedule_events
from repairkit.models.simulation import Design, draw_failures
from repairkit.models.timeline import Events, Timeline
from repairkit.parallel import generator

_QUANTILES = (np.arange(400) + 0.5) / 400


@dataclass(frozen=True, repr=False, eq=False)
class Forecast(Result):
    """How many failures to expect.

    ``lower`` and ``upper`` bound the count itself, allowing for chance and for the uncertainty of the
    parameters. ``upper`` is its (1 + level)/2 quantile, and ``lower`` the highest count that leaves the interval
    at least ``level``.

    ``table`` gives the ``probability`` of each number of ``failures``, and beside it the ``plug_in``
    probability that takes the estimates as exact. When the counts run into thousands, each row covers the
    counts above the row before it.
    """

    expected: float
    lower: int
    upper: int
    level: float
    horizon: float
    table: pd.DataFrame
    subject: str
    unit: str = ""
    notes: tuple[str, ...] = ()

    def _summary(self) -> Summary:
        window = f"{number(self.horizon)} {self.unit}".rstrip()
        return Summary(
            f"{number(self.expected, 3)} failures expected of {self.subject} in the next {window}",
            [f"{percent(self.level)} prediction interval: {self.lower:,} to {self.upper:,} failures."],
            notes=self.notes,
        )


@dataclass(frozen=True)
class Future:
    """The next ``horizon`` of some systems of the ``whole`` log, with their past and planned ``pm``."""

    specification: Specification
    whole: Fleet
    fleet: Fleet
    horizon: float
    pm: Events

    @classmethod
    def planned(
        cls,
        specification: Specification,
        whole: Fleet,
        fleet: Fleet,
        horizon: float,
        pm_times: Any,
        pm_every: float | None,
    ) -> "Future":
        """Check a user's plan."""
        horizon = require_positive(horizon, "horizon")
        for name in pm_times if isinstance(pm_times, Mapping) else ():
            whole._position(name)
        pm = _future_pm(fleet, horizon, pm_times, pm_every)
        if len(pm[1]) > len(fleet.pm_times) and specification.pm is None:
            raise DataError(
                "This fit has no PM effect, so future PMs would change nothing. Fit with pm= first."
            )
        return cls(specification, whole, fleet, horizon, pm)

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(len(self.fleet), self.pm if self.specification.pm is not None else None)

    @cached_property
    def _window(self) -> tuple[Any, Array]:
        return self.timeline.window(self.fleet.end, self.fleet.end + self.horizon)

    @cached_property
    def _design(self) -> dict[str, Array]:
        return self.specification.design(self.fleet._columns)

    def expected(self, values: Values) -> Array:
        """The expected failures in each stretch of the timeline, under minimal repair."""
        model = self.specification.model(values, self._design)
        return self.timeline.stretches(model).expected(*self._window)

    def forecast(self, predicted: Predicted, level: float, subject: str | None = None) -> Forecast:
        """The result, with its cautions."""
        fleet, notes = self.fleet, []
        if self.specification.pm is not None and len(self.pm[1]) == len(fleet.pm_times):
            notes.append("No further PM is assumed. Pass pm_every= or pm_times= to plan some.")
        if fleet.end.max() + self.horizon > 1.5 * self.whole.end.max():
            notes.append(
                "This reaches far beyond the ages seen, and the interval takes the model to hold there."
            )
        if subject is None:
            subject = (
                f"system {fleet.names[0]!r}" if len(fleet) == 1 else f"all {counted(len(fleet), 'system')}"
            )
        subject += " (simulated)" if fleet.simulated else ""
        expected, lower, upper, table = predicted
        return Forecast(expected, lower, upper, level, self.horizon, table, subject, fleet.unit, tuple(notes))


def _future_pm(fleet: Fleet, horizon: float, pm_times: Any, pm_every: float | None) -> Events:
    """The fleet's past PMs followed by the planned ones."""
    if pm_times is not None and pm_every is not None:
        raise DataError("Pass pm_times or pm_every, not both.")
    if pm_every is not None:
        every = require_positive(pm_every, "pm_every")
        if horizon / every * len(fleet) > 1e6:
            raise DataError("That is over a million PMs. Check that pm_every is in the log's time unit.")
        latest = np.zeros(len(fleet))
        np.maximum.at(latest, fleet.pm_system, fleet.pm_times)
        # A PM that is overdue is done at once.
        due = np.maximum(latest + every, fleet.end)
        counts = np.ceil(np.maximum(fleet.end + horizon - due, 0) / every).astype(np.intp)
        system = np.repeat(np.arange(len(fleet)), counts)
        age = due[system] + every * ranks(counts)
    else:
        shared = not isinstance(pm_times, Mapping)
        plans = pm_times if shared else [pm_times.get(name, []) for name in fleet.names]
        system, age = schedule_events(plans, len(fleet))
        if len(age) and age.min() < (fleet.end[system].min() if shared else 0):
            raise DataError(
                f"The PM at {number(age.min())} lies in the past: observation runs to "
                f"{number(fleet.end.min())}. Give future PM times as ages, or use pm_every=."
            )
        ahead = (age >= fleet.end[system]) & ~np.isin(
            system + 1j * age, fleet.pm_system + 1j * fleet.pm_times
        )
        system, age = system[ahead], age[ahead]
    system, age = np.concatenate([fleet.pm_system, system]), np.concatenate([fleet.pm_times, age])
    order = sorting_order(system, age)
    return system[order], age[order]


def forecast(
    profiles: Profiles,
    horizon: float,
    level: float,
    system: str | None,
    pm_times: Any,
    pm_every: float | None,
    seed: Seed,
) -> Forecast:
    """The work behind :meth:`Fit.forecast`."""
    level, problem = require_level(level), profiles.solution.problem
    specification, whole = problem.specification, problem.likelihood.fleet
    fleet = whole if system is None else whole[system]
    future = Future.planned(specification, whole, fleet, horizon, pm_times, pm_every)
    if specification.repair is None:
        return future.forecast(_by_formula(profiles, future, level), level)
    return future.forecast(_by_simulation(profiles, future, level, seed), level)


def _by_formula(profiles: Profiles, future: Future, level: float) -> Predicted:
    """The count is Poisson, and the logarithm of its mean is close to normal."""

    def mean(values: Values) -> Array:
        return future.expected(values).sum(axis=-1, keepdims=True)

    means = []
    with np.errstate(all="ignore"):
        for _, solution in profiles.alternatives:
            spread = np.nan_to_num(solution.standard_error(lambda values: np.log(mean(values))))
            means.append(mean(solution.values) * np.exp(spread * ndtri(_QUANTILES)))
        expected = mean(profiles.solution.values).item()
    weights = np.repeat(profiles.weights, len(_QUANTILES)) / len(_QUANTILES)
    return poisson_mixture(expected, np.concatenate(means), weights, level)


def _by_simulation(profiles: Profiles, future: Future, level: float, seed: Seed) -> Predicted:
    """Imperfect repair makes the count depend on itself, so the future is run many times over."""
    rng, fleet = generator(seed), future.fleet
    copies = int(np.clip(2e6 // (len(fleet.failure_times) + len(future.pm[1]) + len(fleet)), 200, 4000))
    draws = profiles.draws(copies, rng)
    plug_in, uncertain = (run_on(future, values, copies, rng) for values in (profiles.solution.values, draws))
    most = max(plug_in.max(), uncertain.max())
    return simulated_count(float(plug_in.mean()), uncertain, empirical(plug_in), most, level)


def run_on(future: Future, values: Values, copies: int, rng: np.random.Generator) -> Array:
    """The future failures of each of many copies of the fleet, which may each have values of their own."""
    specification, fleet, pm, systems = future.specification, future.fleet, future.pm, len(future.fleet)
    batch = max(1_000_000 // (len(fleet.failure_times) + len(pm[1]) + systems), 1)
    totals = []
    for first in range(0, copies, batch):
        size = min(batch, copies - first)

        def copied(events: Events, size: int = size) -> Events:
            return (events[0] + systems * np.arange(size)[:, None]).ravel(), np.tile(events[1], size)

        now = np.tile(fleet.end, size)
        past = copied((fleet.failure_system, fleet.failure_times))
        design = Design(now, now + future.horizon, np.full(len(now), np.inf), copied(pm), past)
        own = {
            name: np.repeat(value[first : first + size, 0], systems) if np.ndim(value) else value
            for name, value in values.items()
        }
        columns = {name: np.tile(column, size) for name, column in future._design.items()}
        failed, _ = draw_failures(specification.model(own, columns), design, rng)
        totals.append(np.bincount(failed // systems, minlength=size))
    return np.concatenate(totals)
