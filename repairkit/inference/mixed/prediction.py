"""Bands and forecasts for the fleet, for one of its systems, or for a system not yet seen."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from repairkit.arrays import Array, Seed, gather
from repairkit.data.fleet import Fleet, fleet_of, history_of
from repairkit.data.history import History
from repairkit.data.spans import Events, Spans, no_events
from repairkit.errors import DataError, require_choice, require_level
from repairkit.inference.bands import FleetAverage
from repairkit.inference.forecast import Forecast, Future, run_on, still_in_service
from repairkit.inference.mixed import quadrature
from repairkit.inference.mixed.marginal import rows_of
from repairkit.inference.mixed.sampling import Draws
from repairkit.inference.predictive import Predicted, poisson, poisson_mixture, simulated_count
from repairkit.inference.specification import Values
from repairkit.models.baseline import as_ages
from repairkit.parallel import generator

_BATCH = 400_000
# The average curve of a large fleet is drawn from fewer parameter sets, to stay near this many numbers.
_BUDGET = 2e7


class Subject:
    """Whom a prediction is for.

    ``best`` holds its values at the empirical Bayes estimates, ``nodes`` those at quadrature nodes with
    probabilities ``weights``, and ``drawn`` those of every draw.
    """

    def __init__(
        self, draws: Draws, system: str | None, new: bool | Mapping[str, Any], in_service: bool = False
    ) -> None:
        peak, structure = draws.peak, draws.marginal.structure
        self.specification, self.whole = structure.specification, draws.marginal.fleet
        self.new = isinstance(new, Mapping) or bool(new)
        if self.new and system is not None:
            raise DataError("Pass system= for a system in the log or new= for one that is not, but not both.")
        if self.new:
            columns = new if isinstance(new, Mapping) else {}
            self.fleet = _unused_system(columns, self.whole)
            places, logs = quadrature.rule(7, draws.marginal.count)
            nodes = np.array(draws.marginal.effects(draws.marginal.factor(peak.point[None]), places))[:, :, 0]
            self.weights = np.exp(logs - (places**2).sum(axis=0) / 2)[:, 0]
            best, drawn = np.zeros((len(nodes), 1)), draws.new
        else:
            chosen = (
                np.arange(len(self.whole)) if system is None else np.array([self.whole._position(system)])
            )
            chosen = still_in_service(self.whole, system) if in_service else chosen
            self.fleet = self.whole._take(chosen)
            best, nodes, self.weights, drawn = (
                each[..., chosen] for each in (peak.effects, *peak.posterior, draws.known)
            )
        self.named = system is not None
        with np.errstate(all="ignore"):
            self.best, self.nodes = structure.apply(peak.values, best), structure.apply(peak.values, nodes)
        self.drawn, self.count = draws.own(drawn), draws.count

    def mean(self, each: Array, systems: Array | slice = slice(None)) -> Array:
        """The mean over the nodes, which run along the first axis, with these systems on the second."""
        weights = self.weights[:, systems]
        weights = weights.reshape(weights.shape + (1,) * (each.ndim - 2))
        return np.nansum(np.where(weights > 1e-12, each, 0.0) * weights, axis=0)


def _unused_system(columns: Mapping[str, Any], like: Fleet) -> Fleet:
    values = {name: np.array([value]) for name, value in columns.items()}
    unwatched = Spans(np.zeros(1, dtype=np.intp), np.zeros(1), np.zeros(1))
    history = History(
        names=("new",), windows=unwatched, failures=no_events(), columns=values, changing=values
    )
    return fleet_of(history, unit=like.unit, simulated=like.simulated)


def band(
    subject: Subject, quantity: str, times: ArrayLike | None, level: float, pm_times: ArrayLike | None
) -> pd.DataFrame:
    """The work behind :meth:`MixedFit.band`."""
    require_choice(quantity, "quantity", ("expected_failures", "intensity", "mtbf"))
    level, specification, fleet = require_level(level), subject.specification, subject.fleet
    if specification.repair is not None and (subject.new or pm_times is not None):
        raise DataError(
            "With imperfect repair a band follows the failures that were seen, so it needs a system of the "
            "log with its own PMs. Use forecast instead."
        )
    last = fleet.end[0] if subject.named else history_of(subject.whole).oldest_age
    ages = np.linspace(0, last, 201)[1:] if times is None else as_ages(times).ravel()
    single = len(fleet) == 1
    breaks = np.linspace(0, last, 0 if single else 41) if quantity == "expected_failures" else None
    averaging = FleetAverage(
        specification, history_of(fleet), ages, breaks, by_age=not single, pm_times=pm_times
    )

    def curves(values: Values) -> Array:
        each = averaging.steps(values)
        return each.reshape(-1, *each.shape[-2:])

    def average(each: Array) -> Array:
        return 1 / averaging.mean(each) if quantity == "mtbf" else averaging.mean(each)

    size = max(len(averaging.age), len(averaging.timeline.begin), 1)
    count, batch = int(np.clip(_BUDGET // size, 100, subject.count)), max(_BATCH // size, 1)
    with np.errstate(all="ignore"):
        estimate = average(
            curves(subject.best)[0] if single else subject.mean(curves(subject.nodes), averaging.owner)
        )
        batches = (slice(first, min(first + batch, count)) for first in range(0, count, batch))
        drawn = np.concatenate([average(curves(rows_of(subject.drawn, rows))) for rows in batches])
        drawn = np.where(np.isnan(drawn), np.inf, drawn)
        tails = [(1 - level) / 2, (1 + level) / 2]
        lower, upper = np.quantile(drawn, tails, axis=0, method="closest_observation")
        # Half the width of the central 68%, since a few wild draws would swamp a standard deviation.
        se = np.diff(np.quantile(drawn, [0.1587, 0.8413], axis=0), axis=0)[0] / 2
    bounds = {"lower": np.fmin(lower, estimate), "upper": np.fmax(upper, estimate)}
    return pd.DataFrame({"time": ages, "estimate": estimate, "se": se, **bounds})


def forecast(
    subject: Subject, horizon: float, level: float, pm_times: Any, pm_every: float | None, seed: Seed
) -> Forecast:
    """The work behind :meth:`MixedFit.forecast`."""
    level = require_level(level)
    future = Future.planned(subject.specification, subject.whole, subject.fleet, horizon, pm_times, pm_every)
    if not future.needs_simulation:
        predicted = _by_formula(subject, future, level)
    else:
        predicted = _by_simulation(subject, future, level, seed)
    return future.forecast(predicted, level, "a new system" if subject.new else None)


def _by_formula(subject: Subject, future: Future, level: float) -> Predicted:
    def means(values: Values) -> Array:
        return np.add.reduceat(future.expected(values), future.timeline.bounds[:-1], axis=-1)

    batch = max(_BATCH // len(future.timeline.begin), 1)
    with np.errstate(all="ignore"):
        expected = float(subject.mean(means(subject.nodes)).sum())
        parts = [
            rows_of(subject.drawn, slice(first, first + batch)) for first in range(0, subject.count, batch)
        ]
        totals = np.concatenate([means(part).sum(axis=-1) for part in parts])
    # 400 quantiles stand for the draws; the few wildest would stretch the table to no purpose.
    outermost = min(1 / 800, (1 - level) / 8)
    shares = np.linspace(outermost, 1 - outermost, 400)
    totals = np.quantile(np.nan_to_num(totals, nan=1e15, posinf=1e15), shares)
    return poisson_mixture(expected, totals, np.full(400, 1 / 400), level)


def _by_simulation(subject: Subject, future: Future, level: float, seed: Seed) -> Predicted:
    """The count depends on itself, so each system's future is run many times over."""
    rng, totals = generator(seed), np.zeros(subject.count, dtype=np.int64)
    for position, system in enumerate(subject.fleet):
        own = {name: gather(value, np.array([position])) for name, value in subject.drawn.items()}
        ages = future.pm[1][future.pm[0] == position]
        alone = replace(future, fleet=system, pm=Events(np.zeros(len(ages), dtype=np.intp), ages))
        totals += run_on(alone, own, subject.count, rng)
    expected = float(totals.mean())
    return simulated_count(expected, totals, poisson(expected), totals.max(), level)
