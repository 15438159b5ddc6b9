"""Fitted curves with pointwise confidence bounds."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from repairkit.arrays import Array, gather
from repairkit.data.fleet import Fleet, history_of
from repairkit.data.history import History
from repairkit.data.lives import lives_of
from repairkit.errors import DataError, require_choice, require_level
from repairkit.inference.intervals import wald_interval
from repairkit.inference.profile import Profiles, critical_value
from repairkit.inference.specification import Specification, Values
from repairkit.models.baseline import as_ages
from repairkit.models.model import schedule_events
from repairkit.models.timeline import Timeline

Curve = Callable[[Values], Array]

# The average curve of a larger fleet is taken over this many evenly spaced systems.
_MOST_AVERAGED = 200


def estimate_with_bounds(profiles: Profiles, curve: Curve, level: float, method: str) -> pd.DataFrame:
    """A non-negative function of the parameters, with results (..., n): its estimate, se and bounds.

    With an estimate on a boundary, the bounds take in those of the refits along its profile.
    """
    z = critical_value(require_level(level))
    logarithmic = require_choice(method, "method", ("lognormal", "normal")) == "lognormal"
    table: dict[str, Array] = {}
    for drop, solution in profiles.alternatives:
        if 2 * drop < z * z:
            with np.errstate(all="ignore"):
                estimate = curve(solution.values)
            se = solution.standard_error(curve)
            lower, upper = wald_interval(estimate, se, math.sqrt(z * z - 2 * drop), logarithmic)
            table = table or {"estimate": estimate, "se": se, "lower": lower, "upper": upper}
            table.update(lower=np.fmin(table["lower"], lower), upper=np.fmax(table["upper"], upper))
    return pd.DataFrame({**table, "lower": np.maximum(table["lower"], 0.0)})


def band(
    profiles: Profiles,
    quantity: str,
    times: ArrayLike | None,
    level: float,
    method: str,
    system: str | None,
    pm_times: ArrayLike | None,
) -> pd.DataFrame:
    """The work behind :meth:`Fit.band`."""
    require_choice(quantity, "quantity", ("expected_failures", "intensity", "mtbf"))
    problem = profiles.solution.problem
    specification, fleet = problem.specification, problem.likelihood.fleet
    fleet = fleet if system is None else fleet[system]
    last = history_of(fleet).oldest_age if system is None else fleet.end[0]
    ages = np.linspace(0, last, 201)[1:] if times is None else as_ages(times).ravel()
    cumulative = quantity == "expected_failures"
    if pm_times is not None:
        curve = _scheduled(specification, fleet if system else None, ages, pm_times, cumulative)
    else:
        curve = averaged_curve(specification, fleet, ages, cumulative, by_age=system is None)
    wanted = (lambda values: 1 / curve(values)) if quantity == "mtbf" else curve
    table = estimate_with_bounds(profiles, wanted, level, method)
    table.insert(0, "time", ages)
    return table


def _scheduled(
    specification: Specification, system: Fleet | None, ages: Array, pm_times: Any, cumulative: bool
) -> Curve:
    if specification.repair is not None:
        raise DataError(
            "With imperfect repair a band follows the failures that were seen, so it cannot take other PM "
            "times. Use forecast(pm_times=...), or model.expected_failures."
        )
    design = None if system is None else specification.design(history_of(system).current_columns)

    def curve(values: Values) -> Array:
        model = specification.model(values, design)
        return (model.cumulative_intensity if cumulative else model.intensity)(ages, pm_times)

    return curve


class FleetAverage:
    """The mean of the systems' curves at some ages, over the systems under observation.

    A cumulative curve is averaged step by step between the ages and the ``breaks``, as the MCF is.
    With ``by_age`` each life between renewals counts as a system, and ``owner`` says whose life it is.
    """

    def __init__(
        self,
        specification: Specification,
        history: History,
        ages: Array,
        breaks: Array | None,
        *,
        by_age: bool,
        pm_times: Any = None,
    ) -> None:
        self.owner: Array = np.arange(len(history))
        if by_age:
            history, self.owner, _ = lives_of(history)
        self.specification, self.ages, self.cumulative = specification, ages, breaks is not None
        if pm_times is not None:
            history = replace(history, pms=schedule_events(pm_times, len(history)))
        self.timeline = Timeline.of(
            history, pm=specification.pm is not None, repair=specification.repair is not None
        )
        self._design = specification.design(history.columns, changing=False)
        window_design, (_, start, end) = specification.window_design(history), history.windows
        if breaks is not None and window_design:
            breaks = np.concatenate([breaks, start, end])
        self.grid = grid = ages if breaks is None else np.unique(np.concatenate([[0.0], ages, breaks]))
        at, everyone = (grid[1:] + grid[:-1]) / 2 if self.cumulative else grid, np.arange(len(history))
        system, time = np.repeat(everyone, len(at)), np.tile(at, len(history))
        after = history.windows.holding(system, time)
        before = np.maximum(after - 1, history.window_bounds[system])
        distance = np.maximum(start[after] - time, time - end[after]).clip(0.0, np.abs(time - end[before]))
        distance = distance.reshape(len(history), -1)
        # Where no system is watched, those watched most nearly stand in.
        self.watched = distance == distance.min(axis=0)
        # In a break between windows, a changing covariate keeps its last value.
        window = np.where(time <= start[after], before, after).reshape(len(history), -1)
        self._terms = {name: each[window] for name, each in window_design.items()}
        self.system, self.age = np.repeat(everyone, len(grid)), np.tile(grid, len(history))

    def steps(self, values: Values) -> Array:
        """Each life's intensity at the ages, or its expected failures in each step: (..., lives, steps)."""
        own = {name: gather(value, self.owner) for name, value in values.items()}
        evaluate = self.timeline.cumulative if self.cumulative else self.timeline.intensity
        each = evaluate(self.specification.model(own, self._design), self.system, self.age)
        each = each.reshape(*each.shape[:-1], len(self.watched), len(self.grid))
        each = np.diff(each) if self.cumulative else each
        for name, term in self._terms.items():
            each = each * np.exp(np.asarray(own[name])[..., None] * term)
        return each

    def mean(self, steps: Array) -> Array:
        """The average curve: (..., ages)."""
        mean = np.where(self.watched, steps, 0.0).sum(axis=-2) / self.watched.sum(axis=0)
        if not self.cumulative:
            return mean
        return np.insert(np.cumsum(mean, axis=-1), 0, 0.0, axis=-1)[
            ..., np.searchsorted(self.grid, self.ages)
        ]


def averaged_curve(
    specification: Specification, fleet: Fleet, ages: Array, cumulative: bool, *, by_age: bool = True
) -> Curve:
    """The fleet's average curve at these ages, as a function of the parameters."""
    history = lives_of(history_of(fleet)).history if by_age else history_of(fleet)
    if not (specification.effects or specification.terms or specification.accelerated):
        history = history.take([0])
    elif len(history) > _MOST_AVERAGED:
        evenly = np.linspace(0, len(history) - 1, _MOST_AVERAGED).astype(int)
        history = history.take(np.argsort(history.end)[evenly])
    # Between these ages the same systems are under observation.
    breaks = np.append(*history.windows.joined()[1:]) if cumulative else None
    average = FleetAverage(specification, history, ages, breaks, by_age=False)
    return lambda values: average.mean(average.steps(values))
