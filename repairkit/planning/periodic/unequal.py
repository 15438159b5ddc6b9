"""The best PM intervals when they need not be equal (Nakagawa, 1986 and 1988)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from repairkit.arrays import Array
from repairkit.display import Result, Summary, counted, number, percent
from repairkit.planning.costs import Costs
from repairkit.planning.periodic.ensemble import Ensemble
from repairkit.planning.periodic.lifetimes import cycle_failures

MOST_CYCLES = 100
_STEP = 1e-5


class StartingPoint(NamedTuple):
    """The periodic policy whose intervals were set free."""

    ensemble: Ensemble
    interval: float
    cycles: int
    unit: str


@dataclass(frozen=True, repr=False, eq=False)
class UnequalPolicy(Result):
    """A PM after each of the ``intervals`` but the last, which ends in replacement.

    ``saving`` is the share of the periodic policy's expected cost rate that this saves.

    Example:
        >>> model = rk.Model(rk.PowerLaw(shape=3, scale=60), pm=rk.KijimaI(a=0.5))
        >>> schedule = rk.periodic_policy(model, rk.Costs(2, 2, 25)).unequal()
        >>> bool(schedule.intervals[0] > schedule.intervals[1])
        True
    """

    intervals: Array
    cost_rate: float
    saving: float
    notes: tuple[str, ...]
    _start: StartingPoint

    @property
    def cycles(self) -> int:
        """The number of intervals in a life."""
        return len(self.intervals)

    @property
    def times(self) -> Array:
        """The ages of the PMs and, last, of the replacement."""
        return np.cumsum(self.intervals)

    def _summary(self) -> Summary:
        actions = ["PM"] * (self.cycles - 1) + ["replace"]
        table = pd.DataFrame({"interval": self.intervals, "age": self.times, "then": actions})
        return Summary(
            f"Unequal intervals for {self._start.ensemble.name}",
            [
                f"{counted(self.cycles, 'cycle')} at a cost rate of {number(self.cost_rate)}. "
                f"The saving over equal intervals is {percent(self.saving)}."
            ],
            table,
            self.notes,
        )


def starting_point(policy: UnequalPolicy) -> StartingPoint:
    """The periodic policy that unequal intervals are set against."""
    return policy._start


def cost_rates(ensemble: Ensemble, costs: Costs, intervals: Array) -> Array:
    """The expected cost rate of each schedule; ``intervals`` has shape (cycles, schedules)."""
    with np.errstate(all="ignore"):
        parts = [
            np.broadcast_to(sum(cycle_failures(model, intervals)), (draws, intervals.shape[1]))
            for model, draws, *_ in ensemble.members
        ]
        failures = np.nan_to_num(ensemble.combined(parts).mean(axis=0), nan=1e100, posinf=1e100)
    return (costs.repair * failures + costs.pm * (len(intervals) - 1) + costs.replacement) / intervals.sum(
        axis=0
    )


def _best_of_length(ensemble: Ensemble, costs: Costs, start: Array) -> tuple[float, Array]:
    from scipy.optimize import minimize

    size = len(start)
    shifts = _STEP * np.hstack([np.zeros((size, 1)), np.eye(size), -np.eye(size)])

    def objective(point: Array) -> tuple[float, Array]:
        values = np.log(cost_rates(ensemble, costs, start[:, None] * np.exp(point[:, None] + shifts)))
        return values[0], (values[1 : size + 1] - values[size + 1 :]) / (2 * _STEP)

    options = {"ftol": 1e-14, "gtol": 1e-9}
    found = minimize(objective, np.zeros(size), jac=True, bounds=[(-12, 6)] * size, options=options)
    return float(np.exp(found.fun)), start * np.exp(found.x)


def best_unequal(
    ensemble: Ensemble, costs: Costs, interval: float, cycles: int, lengths: range, unit: str
) -> UnequalPolicy:
    """Start from the periodic policy, free its intervals, then add or drop cycles while that helps."""
    equal = np.full(cycles, interval)
    periodic = float(cost_rates(ensemble, costs, equal[:, None])[0])
    cost, intervals = _best_of_length(ensemble, costs, equal)
    for way in (1, -1):
        length, misses = cycles + way, 0
        while length in lengths and misses < 2:
            start = np.interp(np.linspace(0, 1, length), np.linspace(0, 1, len(intervals)), intervals)
            trial = _best_of_length(ensemble, costs, np.maximum(start, 0.05 * interval))
            misses = 0 if trial[0] < cost * (1 - 1e-9) else misses + 1
            cost, intervals = (cost, intervals) if misses else trial
            length += way
    notes = []
    if len(lengths) > 1 and len(intervals) == lengths[-1]:
        notes.append(f"No more than {lengths[-1]} cycles were tried, and more may be cheaper still.")
    if intervals.min() < 1e-3 * interval:
        notes.append(
            "An interval shrinks to nothing: the model rewards two PMs in a row, which real ones may not."
        )
    return UnequalPolicy(
        intervals,
        cost,
        max(1 - cost / periodic, 0.0),
        tuple(notes),
        StartingPoint(ensemble, interval, cycles, unit),
    )
