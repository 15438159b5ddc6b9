"""The expected-failures grid: a value for every PM interval, number of cycles and draw. Costs do not enter it."""

import math
from functools import cached_property
from itertools import accumulate, repeat

import numpy as np

from repairkit.arrays import Array
from repairkit.models.effects import listed_values
from repairkit.models.stretch import Stretch
from repairkit.parallel import generator
from repairkit.planning.costs import Costs
from repairkit.planning.periodic.ensemble import Ensemble, Member
from repairkit.planning.periodic.lifetimes import cycle_failures, simulated_failures

_HUGE = 1e100
_NODES = np.arange(-2, 4)
_FIRST_CYCLES = 16
MOST_FAILURES = 2000


def failures_to_follow(costs: Costs) -> int:
    """How far to simulate a history. Unless wear is very slow, the best life has far fewer failures."""
    return int(np.clip(12 * costs.replacement / costs.repair, 100, MOST_FAILURES))


def typical_age(ensemble: Ensemble) -> float:
    """About the age by which one failure is expected, or half of all there will ever be."""
    ages, parts = np.logspace(-30, 30, 241), []
    for model, draws, *_ in ensemble.members:
        expected = Stretch(model.baseline, model.level, model.speed).expected(0.0, ages)
        parts.append(np.broadcast_to(np.nan_to_num(expected, nan=_HUGE), (draws, len(ages)))[:51])
    middle = np.log(np.clip(np.median(np.concatenate(parts), axis=0), 1e-300, _HUGE))
    target = min(0.0, middle.max() - math.log(2))
    index = max(int(np.argmax(middle >= target)), 1)
    return float(
        np.exp(np.interp(target, middle[index - 1 : index + 1], np.log(ages[index - 1 : index + 1])))
    )


class FailureGrid:
    """The failures per cycle, as ``table[row, interval, draw]``, for a life of ``cycles[row]`` cycles.

    With a PM effect, the last row stands for endless cycles: it holds the mean of the later half of those
    worked out. Intervals are evenly spaced in their logarithm, and values between them are interpolated.
    """

    def __init__(
        self, ensemble: Ensemble, most_failures: int, seed: int, cycles: int = _FIRST_CYCLES
    ) -> None:
        self.ensemble, self.most_failures, self.seed = ensemble, most_failures, seed
        exact = ensemble.draws == 1 and not ensemble.simulated
        low, high, self.step = (1e-7, 1e11, 0.06) if exact else (1e-3, 1e5, 0.15)
        if ensemble.simulated and ensemble.has_pm:
            low, high, self.step = 0.02, 3.0 * most_failures, 0.25
        effects = [member.model.pm for member in ensemble.members if member.model.pm]
        lists = [listed_values(effect) + 1 for effect in effects if listed_values(effect)]
        self.listed = bool(lists)
        self.most = min(lists) if lists else cycles if ensemble.has_pm else 1
        self.limit = 4096 if exact else 64 if ensemble.simulated else 256
        self.can_grow = ensemble.has_pm and not lists and cycles < self.limit
        self.endless = ensemble.has_pm and not lists
        every = np.arange(1, self.most + 1)
        if not exact and self.most > 32:
            # The cost is very flat in the number of cycles out here.
            sparse = np.geomspace(32, self.most, 25).round().astype(int)
            every = np.unique(np.r_[1:32, sparse, self.most // 4, self.most // 2])
        with np.errstate(all="ignore"):
            self.typical = typical_age(ensemble)
            self.intervals = self.typical * np.exp(np.arange(math.log(low), math.log(high), self.step))
            totals = ensemble.combined([self._totals(member, every) for member in ensemble.members])
        totals = np.moveaxis(totals, 0, -1)
        self.cycles, self.table = every.astype(float), totals / every[:, None, None]
        if self.endless:
            quarter, half = (totals[np.searchsorted(every, self.most // part)] for part in (4, 2))
            late = np.where(
                totals[-1] < 1e-9 * _HUGE, (totals[-1] - half) / (self.most - self.most // 2), _HUGE
            )
            self._earlier = (half - quarter) / (self.most // 2 - self.most // 4)
            self.cycles = np.append(self.cycles, np.inf)
            self.table = np.concatenate([self.table, np.maximum(late, 1e-300)[None]])
        self.table = np.ascontiguousarray(self.table)

    def _totals(self, member: Member, every: Array) -> Array:
        """The failures in a whole life: (draws, rows, intervals)."""
        model, draws, intervals = member.model, member.draws, self.intervals
        if model.repair is None:
            lives, wanted = (
                accumulate(cycle_failures(model, repeat(intervals, self.most))),
                set(every.tolist()),
            )
            kept = [total for cycles, total in enumerate(lives, 1) if cycles in wanted]
            totals = np.stack([np.broadcast_to(total, (draws, len(intervals))) for total in kept], axis=1)
        else:
            rng = generator(self.seed)
            budget = 100_000 if model.pm else 2_000_000
            histories = max(budget // (self.most_failures * self.ensemble.draws), 8)
            ends = intervals[:, None] * np.arange(1, self.most + 1)
            if model.pm:
                found = simulated_failures(model, draws, ends, histories, self.most_failures, rng)
                totals = np.swapaxes(found[:, :, every - 1], 1, 2)
            else:
                found = simulated_failures(model, draws, intervals[None], histories, self.most_failures, rng)
                logs, lives = np.log(found[:, 0] + 1e-300), np.log(ends[:, every - 1].T)
                beyond = np.maximum(lives - math.log(intervals[-1]), 0.0)
                totals = np.exp([np.interp(lives, np.log(intervals), row) + beyond for row in logs])
        return np.clip(np.nan_to_num(totals, nan=_HUGE, posinf=_HUGE), 1e-300, _HUGE)

    @cached_property
    def grown(self) -> "FailureGrid":
        """The same, out to four times as many cycles."""
        return FailureGrid(self.ensemble, self.most_failures, self.seed, min(4 * self.most, self.limit))

    @cached_property
    def deeper(self) -> "FailureGrid":
        """The same, with simulated histories followed four times as far."""
        return FailureGrid(self.ensemble, min(4 * self.most_failures, MOST_FAILURES), self.seed)

    @cached_property
    def mean(self) -> Array:
        """The mean over draws."""
        return self.table.mean(axis=-1)

    @cached_property
    def sd(self) -> Array:
        """The standard deviation over draws."""
        return self.table.std(axis=-1)

    @cached_property
    def _sorted(self) -> Array:
        return np.sort(self.table, axis=-1)

    def quantile(self, level: float) -> Array:
        """A quantile over draws."""
        return sorted_quantile(self._sorted, level)

    def has_settled(self, column: int) -> bool:
        """Whether, at this interval, later cycles have no more failures than earlier ones."""
        tolerance = 0.03 if self.ensemble.simulated else 1e-4
        return bool(self.mean[-1, column] <= self._earlier[column].mean() * (1 + tolerance))

    def at(self, rows: Array | int, intervals: Array) -> Array:
        """The failures per cycle (..., draws) at any intervals within the grid; rows broadcast with them."""
        place = np.clip(np.log(intervals / self.intervals[0]) / self.step, 0, len(self.intervals) - 1)
        left = np.clip(place.astype(int), 2, len(self.intervals) - 4)
        apart = (place - left)[..., None] - _NODES
        weights = np.stack(
            [
                np.delete(apart, i, -1).prod(-1) / np.delete(node - _NODES, i).prod()
                for i, node in enumerate(_NODES)
            ],
            axis=-1,
        )
        logs = np.log(self.table[np.asarray(rows)[..., None], left[..., None] + _NODES])
        smooth = (weights[..., None, :] @ logs)[..., 0, :]
        # Next to an overflow the polynomial swings wildly, so it is held between its neighbours.
        below = np.minimum(place.astype(int), len(self.intervals) - 2)
        ends = self.table[rows, below], self.table[rows, below + 1]
        return np.clip(np.exp(np.minimum(smooth, 300)), np.minimum(*ends), np.maximum(*ends))


def sorted_quantile(values: Array, level: float) -> Array:
    """A quantile along the last axis, which is in order already."""
    place = level * (values.shape[-1] - 1)
    lower, upper = values[..., math.floor(place)], values[..., math.ceil(place)]
    return lower + (place % 1) * (upper - lower)
