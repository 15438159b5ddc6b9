"""The number of failures in a future window."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy.special import ndtri

from repairkit.arrays import Array, Seed, pair_keys, ranks, sorting_order
from repairkit.data.fleet import positions_of
from repairkit.data.history import History
from repairkit.data.lives import ages_known
from repairkit.data.spans import Events, Spans
from repairkit.display import Result, Summary, listed, number, percent
from repairkit.errors import DataError, require_positive
from repairkit.inference.core.specification import Specification, Values, some_sets
from repairkit.inference.uncertainty.boundary import NormalMixture
from repairkit.inference.uncertainty.predictive import Predicted, empirical, poisson_mixture, simulated_count
from repairkit.inference.uncertainty.subject import Subject
from repairkit.models.baseline import as_ages
from repairkit.models.exposure import Exposure
from repairkit.models.model import schedule_events
from repairkit.models.simulation import Design, draw_failures
from repairkit.models.stretch import Stretch
from repairkit.models.timeline import Timeline
from repairkit.models.unwatched import all_repairs
from repairkit.parallel import generator

Horizon: TypeAlias = float | str | Mapping[str, float] | pd.Series
"""Future running time: one for all systems, one for each by name, or the name of a column that holds it."""

_QUANTILES = (np.arange(400) + 0.5) / 400
# A forecast that reaches this many times the oldest age seen is pointed out as an extrapolation.
FAR_BEYOND = 1.5
# A simulated forecast makes as many runs as hold about this many past events, within these limits.
_EVENTS_IN_ALL, _FEWEST_RUNS, _MOST_RUNS = 2e6, 200, 4000
_EVENTS_IN_A_BATCH = 1_000_000


@dataclass(frozen=True, repr=False, eq=False)
class Forecast(Result):
    """How many failures to expect.

    ``lower`` and ``upper`` bound the count itself, allowing for chance and for the uncertainty of the
    parameters. ``upper`` is its (1 + level)/2 quantile, and ``lower`` the highest count that leaves the interval
    at least ``level``.

    ``table`` gives the ``probability`` of each number of ``failures``, and beside it the ``plug_in``
    probability that takes the estimates as exact. When the counts run into thousands, each row covers the
    counts above the row before it.

    Example:
        >>> known = rk.fit(rk.Fleet.from_times([20, 50, 90], end=100), rk.Homogeneous(rate=0.1))
        >>> forecast = known.forecast(100)
        >>> forecast.expected, forecast.lower, forecast.upper
        (10.0, 5, 17)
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
    """The next ``horizon`` of each system of the ``subject``, whose ``history`` holds the planned PMs too."""

    specification: Specification
    subject: Subject
    history: History
    horizon: Array

    @classmethod
    def planned(
        cls,
        specification: Specification,
        subject: Subject,
        horizon: Horizon,
        pm_times: Any = None,
        pm_every: float | None = None,
    ) -> Future:
        """Check a user's plan."""
        each, past = _running_times(subject, horizon), subject.history
        if isinstance(pm_times, Mapping) and pm_times:
            positions_of(subject.fleet, pm_times)
        pms = _past_and_planned_pms(past, each, pm_times, pm_every)
        if len(pms.time) > len(past.pms.time) and specification.pm is None:
            raise DataError(
                "This fit has no PM effect, so future PMs would change nothing. Fit with pm= first."
            )
        return cls(specification, subject, replace(past, pms=pms, details={}), each)

    def of(self, positions: Array) -> Future:
        """The future of some of the systems."""
        return replace(self, history=self.history.take(positions), horizon=self.horizon[positions])

    @cached_property
    def _months(self) -> tuple[Spans, Array | None]:
        history, season = self.history, self.specification.season
        spans = Spans(np.arange(len(history)), history.end, history.end + self.horizon)
        return season.ahead(history.calendar, spans) if season and history.calendar else (spans, None)

    @property
    def spans(self) -> Spans:
        """The future time: a span for each system or, with a season, for each of its months."""
        return self._months[0]

    def multiplier(self, values: Values) -> Any:
        """What the season multiplies the intensity by in each span."""
        (spans, design), season = self._months, self.specification.season
        if season is None or design is None:
            return 1.0
        return np.exp(season.log_multiplier(values, design, spans.system))

    @cached_property
    def exposure(self) -> Exposure:
        """The future time, cut at the planned PMs."""
        effects = self.specification.effects
        return Exposure(Timeline.of(self.history, pm="pm" in effects, repair="repair" in effects), self.spans)

    @cached_property
    def design(self) -> dict[str, Array]:
        """What each coefficient multiplies from now on."""
        return self.specification.design(self.history.current_columns)

    @property
    def needs_simulation(self) -> bool:
        """Whether a failure changes the intensity, so that the count depends on itself."""
        return self.specification.repair is not None or self.subject.whole.renewal_share > 0

    def stretches(self, values: Values) -> Stretch:
        """The intensity in every stretch, for as long as no further failure changes it."""
        return self.exposure.timeline.stretches(self.specification.model(values, self.design))

    def expected(self, values: Values) -> Array:
        """The integral of that intensity for each system, which is its expected failures under minimal repair."""
        return self.exposure.by_system(self.stretches(values), self.multiplier(values))

    @property
    def description(self) -> str:
        """Whose future it is."""
        return self.subject.description + " (simulated)" * self.subject.fleet.simulated

    @property
    def mean_horizon(self) -> float:
        """The horizon, or its mean if each system has its own."""
        return float(self.horizon.mean() if np.ptp(self.horizon) else self.horizon[0])

    def notes(self) -> list[str]:
        """What is assumed of the future."""
        history, whole, notes = self.history, self.subject.whole, []
        if np.ptp(self.horizon):
            notes.append(
                f"Each system has its own running time, from {number(self.horizon.min())} to "
                f"{number(self.horizon.max())}. The time shown is their mean."
            )
        if self.specification.season and history.calendar is None:
            notes.append(
                "A new system has no start date, so this is for the year's average and not for a season."
            )
        if self.specification.pm is not None and len(history.pms.time) == len(self.subject.history.pms.time):
            notes.append("No further PM is assumed. Pass pm_every= or pm_times= to plan some.")
        oldest = (history.end - _latest(history, history.renewals) + self.horizon).max()
        if oldest > FAR_BEYOND * whole.oldest_age and whole.renewal_share < 0.5:
            seen = "time on record" if ages_known(whole) == "none" else "ages seen"
            notes.append(
                f"This reaches far beyond the {seen}, and the interval takes the model to hold there."
            )
        if whole.renewal_share:
            notes.append(
                f"As in the log, {percent(whole.renewal_share)} of failures are taken to end in a renewal."
            )
        if len(whole.renewals.time) > round(whole.renewal_share * len(whole.failures.time)):
            notes.append("No further planned renewal is assumed.")
        if changing := sorted({term.column for term in self.specification.terms if term.changes}):
            notes.append(f"Each system is taken to keep its latest value of {listed(changing)}.")
        return notes

    def forecast(self, predicted: Predicted, level: float) -> Forecast:
        """The result, with its cautions."""
        (expected, lower, upper, table), unit = predicted, self.subject.fleet.unit
        return Forecast(
            expected,
            lower,
            upper,
            level,
            self.mean_horizon,
            table,
            self.description,
            unit,
            tuple(self.notes()),
        )


def _running_times(subject: Subject, horizon: Horizon) -> Array:
    """Each system's future running time, from one number, a mapping by name or the name of a column."""
    history = subject.history
    if isinstance(horizon, str) and horizon in history.current_columns:
        horizon = dict(zip(history.names, history.current_columns[horizon], strict=True))
    if not isinstance(horizon, Mapping | pd.Series):
        return np.full(len(history), require_positive(horizon, "horizon"))  # type: ignore[arg-type]
    given = {str(name): value for name, value in horizon.items()}
    if subject.positions is not None:
        positions_of(subject.fleet, given)
    if missing := [name for name in history.names if name not in given]:
        raise DataError(
            f"No running time is given for {listed(missing)}. Give one for each system, which may be 0, or name "
            "the systems in question with system=."
        )
    times = as_ages([given[name] for name in history.names], "Running times")
    require_positive(float(times.max()), "The longest running time")
    return times


def _latest(history: History, *tables: Events) -> Array:
    """The time of each system's latest event of these kinds, or 0."""
    latest = np.zeros(len(history))
    for events in tables:
        np.maximum.at(latest, *events)
    return latest


def _past_and_planned_pms(history: History, horizon: Array, pm_times: Any, pm_every: float | None) -> Events:
    if pm_times is not None and pm_every is not None:
        raise DataError("Pass pm_times or pm_every, not both.")
    if pm_every is not None:
        every = require_positive(pm_every, "pm_every")
        if horizon.sum() / every > 1e6:
            raise DataError("That is over a million PMs. Check that pm_every is in the log's time unit.")
        # A PM that is overdue is done at once.
        due = np.maximum(_latest(history, history.pms, history.renewals) + every, history.end)
        counts = np.ceil(np.maximum(history.end + horizon - due, 0) / every).astype(np.intp)
        system = np.repeat(np.arange(len(history)), counts)
        planned = Events(system, due[system] + every * ranks(counts))
    else:
        shared = not isinstance(pm_times, Mapping)
        planned = schedule_events(
            pm_times if shared else [pm_times.get(name, []) for name in history.names], len(history)
        )
        if shared and len(planned.time) and planned.time.min() < history.end[planned.system].min():
            raise DataError(
                f"The PM at {number(planned.time.min())} lies in the past: observation runs to "
                f"{number(history.end.min())}. Give future PM times as ages, or use pm_every=."
            )
        already_done = np.isin(pair_keys(*planned), pair_keys(*history.pms))
        planned = planned.take((planned.time >= history.end[planned.system]) & ~already_done)
    both = Events(*map(np.append, history.pms, planned))
    return both.take(sorting_order(*both))


def predicted_count(mixture: NormalMixture, future: Future, level: float, seed: Seed) -> Predicted:
    """The distribution of the future count under a plain fit."""
    if future.needs_simulation:
        rng, history = generator(seed), future.history
        copies = int(np.clip(_EVENTS_IN_ALL // _events(history), _FEWEST_RUNS, _MOST_RUNS))
        draws = mixture.draws(copies, rng)
        plug_in, uncertain = (
            simulated_futures(future, each, copies, rng) for each in (mixture.optimum.values, draws)
        )
        most = max(plug_in.max(), uncertain.max())
        return simulated_count(float(plug_in.mean()), uncertain, empirical(plug_in), most, level)

    def mean(values: Values) -> Array:
        return future.expected(values).sum(axis=-1, keepdims=True)

    # The count is Poisson, and the logarithm of its mean is close to normal.
    means = []
    with np.errstate(all="ignore"):
        for _, optimum in mixture.components:
            spread = np.nan_to_num(optimum.standard_error(lambda values: np.log(mean(values))))
            means.append(mean(optimum.values) * np.exp(spread * ndtri(_QUANTILES)))
        expected = mean(mixture.optimum.values).item()
    weights = np.repeat(mixture.weights, len(_QUANTILES)) / len(_QUANTILES)
    return poisson_mixture(expected, np.concatenate(means), weights, level)


def _events(history: History) -> int:
    return len(history.failures.time) + len(history.pms.time) + len(history)


def simulated_futures(future: Future, values: Values, copies: int, rng: np.random.Generator) -> Array:
    """The future failures of each of many copies of the systems, which may each have values of their own."""
    history, systems, totals = future.history, len(future.history), []
    batch, repairs = max(_EVENTS_IN_A_BATCH // _events(history), 1), all_repairs(history)
    for first in range(0, copies, batch):
        size = min(batch, copies - first)
        pms, past, renewals = (
            Events((events.system + systems * np.arange(size)[:, None]).ravel(), np.tile(events.time, size))
            for events in (history.pms, repairs, history.renewals)
        )
        own = {
            name: np.repeat(value[first : first + size, 0], systems) if np.ndim(value) else value
            for name, value in values.items()
        }
        (owner, opens, closes), copy = future.spans, np.arange(size)[:, None]
        windows = Spans((owner + systems * copy).ravel(), np.tile(opens, size), np.tile(closes, size))
        multiplier = future.multiplier(some_sets(values, slice(first, first + size)))
        design = Design(
            np.tile(history.end, size),
            np.tile(history.end + future.horizon, size),
            np.full(size * systems, np.inf),
            pms,
            past,
            renewals,
            windows,
            np.broadcast_to(multiplier, (size, len(owner))).ravel() if np.ndim(multiplier) else 1.0,
            future.subject.whole.renewal_share,
        )
        columns = {name: np.tile(column, size) for name, column in future.design.items()}
        failed, _ = draw_failures(future.specification.model(own, columns), design, rng)
        totals.append(np.bincount(failed // systems, minlength=size))
    return np.concatenate(totals)
