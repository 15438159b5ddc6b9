"""Fitted curves with pointwise confidence bounds."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from repairkit.arrays import Array
from repairkit.data.fleet import Fleet
from repairkit.errors import DataError, require_choice, require_level
from repairkit.inference.intervals import wald_interval
from repairkit.inference.profile import Profiles, critical_value
from repairkit.inference.specification import Specification, Values
from repairkit.models.baseline import as_ages
from repairkit.models.model import Model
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
    ages = np.linspace(0, fleet.end.max(), 201)[1:] if times is None else as_ages(times).ravel()
    cumulative = quantity == "expected_failures"
    if pm_times is not None:
        curve = _scheduled(specification, fleet if system else None, ages, pm_times, cumulative)
    else:
        curve = averaged_curve(specification, fleet, ages, cumulative)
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
    design = None if system is None else specification.design(system._columns)

    def curve(values: Values) -> Array:
        model = specification.model(values, design)
        return (model.cumulative_intensity if cumulative else model.intensity)(ages, pm_times)

    return curve


class FleetAverage:
    """The mean of the systems' curves at some ages, over the systems under observation.

    A cumulative curve is averaged step by step between the ages and the ``breaks``, as the MCF is.
    """

    def __init__(self, fleet: Fleet, timeline: Timeline, ages: Array, breaks: Array | None) -> None:
        self.timeline, self.ages, self.cumulative = timeline, ages, breaks is not None
        self.grid = grid = ages if breaks is None else np.unique(np.concatenate([[0.0], ages, breaks]))
        at = (grid[1:] + grid[:-1]) / 2 if self.cumulative else grid
        distance = np.maximum(np.maximum(fleet.start[:, None] - at, at - fleet.end[:, None]), 0.0)
        # Where no system is watched, those watched most nearly stand in.
        self.watched = distance == distance.min(axis=0)
        self.system, self.age = np.repeat(np.arange(len(fleet)), len(grid)), np.tile(grid, len(fleet))

    def curves(self, model: Model) -> Array:
        """Each system's curve: (..., systems, grid)."""
        evaluate = self.timeline.cumulative if self.cumulative else self.timeline.intensity
        each = evaluate(model, self.system, self.age)
        return each.reshape(*each.shape[:-1], len(self.watched), len(self.grid))

    def mean(self, curves: Array) -> Array:
        """Their average: (..., ages)."""
        steps = np.diff(curves) if self.cumulative else curves
        mean = np.where(self.watched, steps, 0.0).sum(axis=-2) / self.watched.sum(axis=0)
        if not self.cumulative:
            return mean
        return np.insert(np.cumsum(mean, axis=-1), 0, 0.0, axis=-1)[
            ..., np.searchsorted(self.grid, self.ages)
        ]


def averaged_curve(specification: Specification, fleet: Fleet, ages: Array, cumulative: bool) -> Curve:
    if not (specification.effects or specification.terms or specification.accelerated):
        fleet = fleet._take([0])
    elif len(fleet) > _MOST_AVERAGED:
        fleet = fleet._take(np.argsort(fleet.end)[np.linspace(0, len(fleet) - 1, _MOST_AVERAGED).astype(int)])
    timeline = Timeline.of(fleet, pm=specification.pm is not None, repair=specification.repair is not None)
    design = specification.design(fleet._columns)
    # Between these ages the same systems are under observation.
    average = FleetAverage(fleet, timeline, ages, np.append(fleet.start, fleet.end) if cumulative else None)
    return lambda values: average.mean(average.curves(specification.model(values, design)))
