"""The number of failures in a future window."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from repairkit.arrays import Array, Seed, pair_keys, ranks, sorting_order
from repairkit.data.fleet import Fleet, history_of
from repairkit.data.history import History
from repairkit.data.lives import ages_known
from repairkit.data.spans import Events
from repairkit.display import Result, Summary, counted, listed, number, percent
from repairkit.errors import DataError, require_level, require_positive
from repairkit.inference.predictive import Predicted, empirical, poisson_mixture, simulated_count
from repairkit.inference.profile import Profiles
from repairkit.inference.specification import Specification, Values
from repairkit.models.model import schedule_events
from repairkit.models.simulation import Design, draw_failures
from repairkit.models.timeline import Timeline
from repairkit.models.unwatched import all_repairs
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
        pm = self.pm if self.specification.pm is not None else None
        return Timeline(len(self.fleet), pm, renewals=history_of(self.fleet).renewals)

    @cached_property
    def renewal_chance(self) -> float:
        """The share of the log's failures that were met by a renewal, as future ones are taken to be."""
        history = history_of(self.whole)
        if not len(history.renewals.time):
            return 0.0
        failures = pair_keys(history.failures.system, history.failure_ends)
        return float(np.isin(pair_keys(*history.renewals), failures).sum() / len(failures))

    @property
    def needs_simulation(self) -> bool:
        """Whether a failure changes the intensity, so that the count depends on itself."""
        return self.specification.repair is not None or self.renewal_chance > 0

    @cached_property
    def _window(self) -> tuple[Any, Array]:
        return self.timeline.window(self.fleet.end, self.fleet.end + self.horizon)

    @cached_property
    def _design(self) -> dict[str, Array]:
        return self.specification.design(history_of(self.fleet).current_columns)

    def expected(self, values: Values) -> Array:
        """The expected failures in each stretch of the timeline, under minimal repair."""
        model = self.specification.model(values, self._design)
        return self.timeline.stretches(model).expected(*self._window)

    def forecast(self, predicted: Predicted, level: float, subject: str | None = None) -> Forecast:
        """The result, with its cautions."""
        fleet, notes = self.fleet, []
        if self.specification.pm is not None and len(self.pm[1]) == len(fleet.pm_times):
            notes.append("No further PM is assumed. Pass pm_every= or pm_times= to plan some.")
        whole, retired = history_of(self.whole), int(history_of(self.whole).retired.sum())
        oldest = (fleet.end - _latest(history_of(fleet), history_of(fleet).renewals)).max()
        if oldest + self.horizon > 1.5 * whole.oldest_age and self.renewal_chance < 0.5:
            seen = "time on record" if ages_known(whole) == "none" else "ages seen"
            notes.append(
                f"This reaches far beyond the {seen}, and the interval takes the model to hold there."
            )
        if self.renewal_chance:
            notes.append(
                f"As in the log, {percent(self.renewal_chance)} of failures are taken to end in a renewal."
            )
        if len(whole.renewals.time) > round(self.renewal_chance * len(whole.failures.time)):
            notes.append("No further planned renewal is assumed.")
        if changing := sorted({term.column for term in self.specification.terms if term.changes}):
            notes.append(f"Each system is taken to keep its latest value of {listed(changing)}.")
        if subject is None and retired and len(fleet) > 1:
            subject = f"the {len(fleet):,} systems still in service"
        if subject is None:
            subject = (
                f"system {fleet.names[0]!r}" if len(fleet) == 1 else f"all {counted(len(fleet), 'system')}"
            )
        subject += " (simulated)" if fleet.simulated else ""
        expected, lower, upper, table = predicted
        return Forecast(expected, lower, upper, level, self.horizon, table, subject, fleet.unit, tuple(notes))


def still_in_service(fleet: Fleet, system: str | None) -> Array:
    """The positions of the systems to forecast: the one named, or all that have not been retired."""
    retired = history_of(fleet).retired
    positions = np.flatnonzero(~retired) if system is None else np.array([fleet._position(system)])
    if not len(positions) or retired[positions].any():
        who = "Every system" if system is None else f"System {str(system)!r}"
        raise DataError(
            f"{who} has been retired, so there is nothing to forecast. For a new system, use "
            "fit.model.expected_failures."
        )
    return positions


def _latest(history: History, *tables: Events) -> Array:
    """The time of each system's latest event of these kinds, or 0."""
    latest = np.zeros(len(history))
    for events in tables:
        np.maximum.at(latest, *events)
    return latest


def _future_pm(fleet: Fleet, horizon: float, pm_times: Any, pm_every: float | None) -> Events:
    """The fleet's past PMs followed by the planned ones."""
    if pm_times is not None and pm_every is not None:
        raise DataError("Pass pm_times or pm_every, not both.")
    if pm_every is not None:
        every = require_positive(pm_every, "pm_every")
        if horizon / every * len(fleet) > 1e6:
            raise DataError("That is over a million PMs. Check that pm_every is in the log's time unit.")
        history = history_of(fleet)
        latest = _latest(history, history.pms, history.renewals)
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
    return Events(system[order], age[order])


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
    fleet = whole._take(still_in_service(whole, system))
    future = Future.planned(specification, whole, fleet, horizon, pm_times, pm_every)
    if not future.needs_simulation:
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
    """The count depends on itself, so the future is run many times over."""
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
    totals, repairs, renewals = [], all_repairs(history_of(fleet)), history_of(fleet).renewals
    for first in range(0, copies, batch):
        size = min(batch, copies - first)

        def copied(events: Events, size: int = size) -> Events:
            return Events(
                (events.system + systems * np.arange(size)[:, None]).ravel(), np.tile(events.time, size)
            )

        now = np.tile(fleet.end, size)
        quota = np.full(len(now), np.inf)
        design = Design(
            now,
            now + future.horizon,
            quota,
            copied(pm),
            copied(repairs),
            copied(renewals),
            renewal_chance=future.renewal_chance,
        )
        own = {
            name: np.repeat(value[first : first + size, 0], systems) if np.ndim(value) else value
            for name, value in values.items()
        }
        columns = {name: np.tile(column, size) for name, column in future._design.items()}
        failed, _ = draw_failures(specification.model(own, columns), design, rng)
        totals.append(np.bincount(failed // systems, minlength=size))
    return np.concatenate(totals)
