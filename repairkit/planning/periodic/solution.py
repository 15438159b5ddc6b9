"""The best periodic policy in numbers, and its cost rate at other intervals and numbers of cycles."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from repairkit.arrays import Array
from repairkit.display import number
from repairkit.errors import DataError, require_count, require_level
from repairkit.models.baseline import as_ages, intensity_of
from repairkit.planning.costs import Costs
from repairkit.planning.periodic.criteria import (
    BestPolicy,
    Criterion,
    best_policy,
    keeps_falling,
    refined,
    row_of,
)
from repairkit.planning.periodic.ensemble import Ensemble
from repairkit.planning.periodic.grid import FailureGrid, failures_to_follow, sorted_quantile


@dataclass(frozen=True, eq=False)
class Solution:
    """The fields of a ``PeriodicPolicy``, with the search that found them.

    ``fixed_cycles`` is the number of cycles that the user held, if any.
    """

    interval: float
    cycles: int | float
    cost_rate: float
    score: float
    best: BestPolicy
    fixed_cycles: int | None
    time_unit: str = ""

    @property
    def finite(self) -> bool:
        """Whether there is a best interval."""
        return 0 < self.interval < math.inf

    @property
    def replacement_age(self) -> float:
        """The length of a whole life."""
        return math.inf if math.isinf(self.cycles) else self.cycles * self.interval

    @property
    def ensemble(self) -> Ensemble:
        """The models that the policy allows for."""
        return self.best.grid.ensemble

    @property
    def unit(self) -> str:
        """The name of the time unit."""
        return self.ensemble.fleet.unit if self.ensemble.fleet else self.time_unit

    @property
    def span(self) -> float:
        """The interval that a picture is built around."""
        if self.finite:
            return self.interval
        grid = self.best.grid
        typical = self.ensemble.oldest_age or 10 * grid.typical
        return float(np.clip(typical, 10 * grid.intervals[0], grid.intervals[-1] / 3))

    def rates(self, intervals: Array, cycles: Any = None) -> Array:
        """The cost rate (intervals, draws), by default with the policy's own number of cycles."""
        grid, row = self.best.grid, self.best.row
        if cycles is not None:
            grid, row = row_of(grid, cycles if cycles == math.inf else require_count(cycles, "cycles"))
        return self.best.criterion.rate(grid.at(row, intervals), grid.cycles[row], intervals[:, None])

    def curve(
        self, intervals: ArrayLike | None = None, cycles: float | None = None, level: float = 0.9
    ) -> pd.DataFrame:
        """The mean cost rate at each interval, with its standard deviation and bounds."""
        tail, (shortest, longest) = (1 - require_level(level)) / 2, self.best.grid.intervals[[0, -1]]
        if intervals is None:
            ages = np.clip(self.span * np.linspace(0.2, 2.5, 93), shortest, longest)
        else:
            ages = np.ravel(as_ages(intervals, "Intervals"))
        if not ((ages >= shortest) & (ages <= longest)).all():
            raise DataError(
                f"Intervals must lie between {number(shortest, 2)} and {number(longest, 2)} here."
            )
        rates = np.sort(self.rates(ages, cycles), axis=-1)
        lower, upper = sorted_quantile(rates, tail), sorted_quantile(rates, 1 - tail)
        columns = {"cost_rate": rates.mean(axis=-1), "sd": rates.std(axis=-1), "lower": lower, "upper": upper}
        return pd.DataFrame({"interval": ages, **columns})

    def by_cycles(self, most: int) -> pd.DataFrame:
        """The best interval and its cost rate for each number of cycles."""
        grid, criterion = self.best.grid, self.best.criterion
        rows = np.flatnonzero(grid.cycles <= require_count(most, "most"))
        scores, expected = criterion.on_grid(grid), replace(criterion, name="expectation")
        intervals, _ = refined(grid, criterion, rows, scores)
        rates = expected.at(grid, rows, intervals)
        median = criterion.rate(grid.quantile(0.5), grid.cycles[:, None], grid.intervals)
        falls = [keeps_falling(scores[row]) or keeps_falling(median[row]) for row in rows]
        table = {
            "interval": np.where(falls, np.inf, intervals),
            "cost_rate": np.where(falls, median[rows, -1], rates),
        }
        return pd.DataFrame(table, index=pd.Index(grid.cycles[rows].astype(int), name="cycles"))


def _long_run_rate(grid: FailureGrid, costs: Costs) -> float:
    """What repairs alone come to cost: the median over draws, as a few of them may wear out."""
    ensemble, parts = grid.ensemble, []
    with np.errstate(all="ignore"):
        for model, draws, *_ in ensemble.members:
            at_infinity, far = (intensity_of(model.baseline, np.array([age])) for age in (np.inf, 1e200))
            limits = model.level * np.where(np.isnan(at_infinity), far, at_infinity)
            parts.append(np.broadcast_to(limits, (draws, 1)))
        limit = float(np.median(ensemble.combined(parts)))
    # An intensity can rise without bound, yet too slowly to matter at any interval on the grid.
    if ensemble.simulated or not math.isfinite(limit):
        limit = float(grid.quantile(0.5)[0, -1] / grid.intervals[-1])
    return costs.repair * limit


def solve(grid: FailureGrid, criterion: Criterion, cycles: int | None) -> Solution:
    """The best policy by a criterion, among all or among those with this many cycles."""
    cycles = None if cycles is None else require_count(cycles, "cycles")
    best = best_policy(grid, criterion, cycles)
    while grid.ensemble.simulated and grid.most_failures < failures_to_follow(criterion.costs):
        # The histories were cut off to suit other costs, which matters only if this life comes near the cut.
        if 0 < best.interval < math.inf and math.isfinite(length := best.grid.cycles[best.row]):
            failures = length * best.grid.at(best.row, np.array(best.interval)).mean()
            if failures < grid.most_failures / 3:
                break
        grid = grid.deeper
        best = best_policy(grid, criterion, cycles)
    grid, score = best.grid, best.score
    count = math.inf if best.cut_short and not grid.listed else grid.cycles[best.row]
    if math.isinf(best.interval):
        rate = score = _long_run_rate(grid, criterion.costs)
    else:
        interval = np.array(max(best.interval, grid.intervals[0]))
        rate = float(replace(criterion, name="expectation").at(grid, best.row, interval))
    whole = int(count) if math.isfinite(count) else math.inf
    return Solution(best.interval, whole, rate, score, best, cycles)
