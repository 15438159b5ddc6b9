"""The three criteria for an uncertain cost rate, and the search for the policy that is best by one."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from repairkit.arrays import Array
from repairkit.errors import DataError
from repairkit.planning.costs import Costs
from repairkit.planning.periodic.grid import FailureGrid, sorted_quantile

CRITERIA = ("expectation", "robustness", "confidence")
_ZOOM = np.linspace(-1, 1, 9)


@dataclass(frozen=True)
class Criterion:
    """Eq. 16-18 of Liu, Huang and Zhang (2012). ``scales`` are the E* and σ* of the robustness criterion."""

    costs: Costs
    name: str = "expectation"
    weight: float = 0.5
    level: float = 0.9
    scales: tuple[float, float] = (1.0, 1.0)

    def rate(self, failures: Any, cycles: Any, intervals: Any) -> Array:
        """Eq. 14, from the failures per cycle."""
        costs = self.costs
        return (costs.repair * failures + costs.pm + (costs.replacement - costs.pm) / cycles) / intervals

    def _score(self, centre: Array, sd: Array | None, cycles: Array, intervals: Array) -> Array:
        rate = self.rate(centre, cycles, intervals)
        if sd is None:
            return rate
        spread = self.costs.repair * sd / intervals
        return self.weight * rate / self.scales[0] + (1 - self.weight) * spread / self.scales[1]

    def on_grid(self, grid: FailureGrid) -> Array:
        """The score (rows, intervals) of every policy on the grid."""
        centre = grid.quantile(self.level) if self.name == "confidence" else grid.mean
        sd = grid.sd if self.name == "robustness" else None
        return self._score(centre, sd, grid.cycles[:, None], grid.intervals)

    def at(self, grid: FailureGrid, rows: Any, intervals: Array) -> Array:
        """The score of any policies."""
        failures = grid.at(rows, intervals)
        if self.name == "confidence":
            centre = sorted_quantile(np.sort(failures, axis=-1), self.level)
        else:
            centre = failures.mean(axis=-1)
        sd = failures.std(axis=-1) if self.name == "robustness" else None
        return self._score(centre, sd, grid.cycles[rows], intervals)


class BestPolicy(NamedTuple):
    """The best policy on a grid. An ``interval`` of 0 or infinity means that the score keeps falling."""

    grid: FailureGrid
    criterion: Criterion
    row: int
    interval: float
    score: float
    # More cycles than were worked out would be cheaper still.
    cut_short: bool = False


def refined(grid: FailureGrid, criterion: Criterion, rows: Array, scores: Array) -> tuple[Array, Array]:
    """The best interval of each row and its score, by closing in on the best of the grid."""
    centres, width = grid.intervals[scores[rows].argmin(axis=1)], grid.step
    for _ in range(9 if grid.ensemble.draws == 1 else 4):
        trials = np.clip(centres[:, None] * np.exp(width * _ZOOM), *grid.intervals[[0, -1]])
        found = criterion.at(grid, rows[:, None], trials)
        centres, width = trials[np.arange(len(rows)), found.argmin(axis=1)], width / 4
    return centres, found.min(axis=1)


def lowest(scores: Array) -> Array:
    """Each row's least score, from a parabola through the best of the grid."""
    middle = np.clip(scores.argmin(axis=1), 1, scores.shape[1] - 2)
    left, centre, right = (scores[np.arange(len(scores)), middle + shift] for shift in (-1, 0, 1))
    bend = left - 2 * centre + right
    gentle = (centre <= np.minimum(left, right)) & (bend > 0) & (bend < centre)
    with np.errstate(all="ignore"):
        return np.where(gentle, centre - (right - left) ** 2 / (8 * bend), scores.min(axis=1))


def keeps_falling(scores: Array) -> bool:
    """Whether nothing beats the longest interval."""
    return bool(scores.min() >= scores[..., -1].min() * (1 - 1e-9))


def row_of(grid: FailureGrid, cycles: float) -> tuple[FailureGrid, int]:
    """A grid that has this number of cycles, and the row."""
    if cycles not in grid.cycles:
        if not grid.ensemble.has_pm:
            raise DataError("PM does nothing in this model, so cycles must be 1. Fit it with pm= to plan PM.")
        limit = grid.most if grid.listed else grid.limit
        if cycles > limit:
            raise DataError(f"This model can be followed for at most {limit:,} cycles. Ask for fewer.")
        grid = FailureGrid(grid.ensemble, grid.most_failures, grid.seed, int(cycles))
    return grid, int(np.searchsorted(grid.cycles, cycles))


def best_policy(grid: FailureGrid, criterion: Criterion, cycles: float | None) -> BestPolicy:
    """The policy with the least score, among all or among those with a given number of cycles."""
    if criterion.name == "robustness":
        cheapest = best_policy(grid, replace(criterion, name="expectation"), cycles)
        if not 0 < cheapest.interval < math.inf:
            return cheapest
        failures = cheapest.grid.at(cheapest.row, np.array(cheapest.interval))
        spread = criterion.costs.repair * float(failures.std()) / cheapest.interval
        if spread < 1e-9 * cheapest.score:
            return cheapest._replace(
                criterion=replace(criterion, scales=(cheapest.score, math.inf)), score=1.0
            )
        criterion = replace(criterion, scales=(cheapest.score, spread))
    if cycles is not None:
        grid, row = row_of(grid, cycles)
        return _among(grid, criterion, np.array([row]))

    while True:
        rows = np.flatnonzero(np.isfinite(grid.cycles))
        best = _among(grid, criterion, rows)
        if not grid.endless:
            return best._replace(cut_short=grid.listed and best.row == rows[-1])
        # A longer life costs a weighted mean of this one and of its later cycles, so those must be cheaper.
        endless = _among(grid, criterion, np.array([len(rows)]))
        if math.isinf(endless.interval) or endless.score >= best.score * (1 - 1e-9):
            return best
        column = int(criterion.on_grid(grid)[-1].argmin())
        if endless.interval > 0 and grid.has_settled(column) and not grid.ensemble.simulated:
            return endless
        if not grid.can_grow:
            if grid.has_settled(column):
                return endless
            return best._replace(cut_short=best.row == rows[-1])
        grid = grid.grown


def _among(grid: FailureGrid, criterion: Criterion, rows: Array) -> BestPolicy:
    scores = criterion.on_grid(grid)
    # A few draws that wear out always make the mean turn up somewhere. That is no reason to replace.
    median = criterion.rate(grid.quantile(0.5)[rows], grid.cycles[rows, None], grid.intervals)
    if keeps_falling(scores[rows]) or keeps_falling(median):
        return BestPolicy(grid, criterion, int(rows[0]), math.inf, float(scores[rows, -1].min()))
    rows = np.sort(rows[np.argsort(lowest(scores[rows]))[: 12 if grid.ensemble.draws == 1 else 3]])
    intervals, least = refined(grid, criterion, rows, scores)
    best = int(np.argmax(least <= least.min() * (1 + 1e-10)))
    interval = 0.0 if intervals[best] <= grid.intervals[0] * (1 + 1e-9) else float(intervals[best])
    return BestPolicy(grid, criterion, int(rows[best]), interval, float(least[best]))
