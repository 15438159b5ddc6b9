"""The periodic policy: PM every T, and replacement after N cycles."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from repairkit.arrays import Array, Seed
from repairkit.display import Result, Summary, number
from repairkit.errors import DataError, require_choice, require_count, require_level
from repairkit.models.baseline import as_ages
from repairkit.parallel import generator
from repairkit.planning import periodic_words
from repairkit.planning.costs import Costs
from repairkit.planning.criteria import CRITERIA, Criterion, Optimum, keeps_falling, optimum, refined, row_of
from repairkit.planning.outlook import Outlook, outlook_of
from repairkit.planning.surface import Surface, failures_to_follow, sorted_quantile
from repairkit.planning.unequal import MOST_CYCLES, UnequalPolicy, best_unequal


@dataclass(frozen=True, repr=False, eq=False)
class PeriodicPolicy(Result):
    """PM every ``interval``, with replacement in place of the PM that would end cycle number ``cycles``.

    ``cycles`` is 1 for plain replacement, and infinite if replacement never pays. ``interval`` is infinite
    if neither PM nor replacement pays. ``cost_rate`` is the expected cost per unit of time, or its limit.
    ``score`` is what the ``criterion`` minimised. ``notes`` explains every such case.
    """

    interval: float
    cycles: int | float
    cost_rate: float
    score: float
    costs: Costs
    criterion: str
    _best: Optimum
    _fixed_cycles: int | None
    # A known model has no log to take its unit from.
    _time_unit: str = ""

    @property
    def finite(self) -> bool:
        """Whether there is a best interval, rather than a cost that falls for ever."""
        return 0 < self.interval < math.inf

    @property
    def replacement_age(self) -> float:
        """``cycles`` · ``interval``."""
        return math.inf if math.isinf(self.cycles) else self.cycles * self.interval

    @property
    def _outlook(self) -> Outlook:
        return self._best.surface.outlook

    @property
    def _unit(self) -> str:
        return self._outlook.fleet.unit if self._outlook.fleet else self._time_unit

    def reoptimise(self, costs: Costs | None = None, **options: Any) -> "PeriodicPolicy":
        """The best policy for other ``costs``, ``criterion``, ``weight``, ``level`` or ``cycles``.

        The expected failures are kept, so this takes milliseconds.
        """
        old = self._best.criterion
        given: dict[str, Any] = {
            "criterion": self.criterion,
            "weight": old.weight,
            "level": old.level,
            "cycles": self._fixed_cycles,
        }
        if unknown := sorted(set(options) - set(given)):
            raise DataError(f"{unknown[0]!r} cannot be changed here. Choose from: costs, {', '.join(given)}.")
        given.update(options)
        cycles = given.pop("cycles")
        return _policy(
            self._best.surface, _criterion(self.costs if costs is None else costs, **given), cycles
        )

    def _rates(self, intervals: Array, cycles: Any) -> Array:
        """The cost rate (intervals, draws)."""
        surface, row = self._best.surface, self._best.row
        if cycles is not None:
            surface, row = row_of(surface, cycles if cycles == math.inf else require_count(cycles, "cycles"))
        return self._best.criterion.rate(surface.at(row, intervals), surface.cycles[row], intervals[:, None])

    @property
    def _span(self) -> float:
        """The interval that a picture is built around."""
        oldest, grid = self._outlook.oldest_age, self._best.surface.intervals
        if self.finite:
            return self.interval
        return float(np.clip(oldest or 10 * self._best.surface.typical, 10 * grid[0], grid[-1] / 3))

    def curve(
        self, intervals: ArrayLike | None = None, *, cycles: float | None = None, level: float = 0.9
    ) -> pd.DataFrame:
        """The cost rate against the interval: ``interval``, ``cost_rate``, ``sd``, ``lower`` and ``upper``.

        ``cycles`` defaults to the policy's. The bounds hold the long-run cost rate with probability
        ``level``. They show what is not known of the model, and not the luck of one system.
        """
        tail, (shortest, longest) = (1 - require_level(level)) / 2, self._best.surface.intervals[[0, -1]]
        if intervals is None:
            ages = np.clip(self._span * np.linspace(0.2, 2.5, 93), shortest, longest)
        else:
            ages = np.ravel(as_ages(intervals, "Intervals"))
        if not ((ages >= shortest) & (ages <= longest)).all():
            raise DataError(
                f"Intervals must lie between {number(shortest, 2)} and {number(longest, 2)} here."
            )
        rates = np.sort(self._rates(ages, cycles), axis=-1)
        lower, upper = sorted_quantile(rates, tail), sorted_quantile(rates, 1 - tail)
        columns = {"cost_rate": rates.mean(axis=-1), "sd": rates.std(axis=-1), "lower": lower, "upper": upper}
        return pd.DataFrame({"interval": ages, **columns})

    def by_cycles(self, most: int = 6) -> pd.DataFrame:
        """The best ``interval`` and its ``cost_rate`` for each number of cycles up to ``most``."""
        surface, criterion = self._best.surface, self._best.criterion
        rows = np.flatnonzero(surface.cycles <= require_count(most, "most"))
        scores, expected = criterion.on_grid(surface), replace(criterion, name="expectation")
        intervals, _ = refined(surface, criterion, rows, scores)
        rates = expected.at(surface, rows, intervals)
        median = criterion.rate(surface.quantile(0.5), surface.cycles[:, None], surface.intervals)
        falls = [keeps_falling(scores[row]) or keeps_falling(median[row]) for row in rows]
        table = {
            "interval": np.where(falls, np.inf, intervals),
            "cost_rate": np.where(falls, median[rows, -1], rates),
        }
        return pd.DataFrame(table, index=pd.Index(surface.cycles[rows].astype(int), name="cycles"))

    def unequal(self) -> UnequalPolicy:
        """The intervals with the least expected cost rate when they need not be equal, and what they save."""
        surface = self._best.surface
        if self._outlook.simulated:
            raise DataError("Unequal intervals are worked out for minimal repair only. Leave out repair=.")
        cheapest = self.reoptimise(criterion="expectation")
        if not cheapest.finite or cheapest.cycles > MOST_CYCLES:
            raise DataError(
                f"The periodic policy has no best life of {MOST_CYCLES} cycles or fewer to start from. "
                "If it has a best interval, fix the life with reoptimise(cycles=...) first."
            )
        cycles = int(cheapest.cycles)
        lengths = range(1, (MOST_CYCLES if surface.endless else surface.most) + 1)
        if self._fixed_cycles:
            lengths = range(cycles, cycles + 1)
        return replace(
            best_unequal(self._outlook, self.costs, cheapest.interval, cycles, lengths), _unit=self._unit
        )

    @property
    def advice(self) -> str:
        """The policy in one sentence."""
        return periodic_words.advice(self)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What a reader of the policy should know."""
        return periodic_words.all_notes(self)

    def _summary(self) -> Summary:
        return periodic_words.summary(self)


def _criterion(costs: Costs, criterion: str, weight: float, level: float) -> Criterion:
    if not isinstance(costs, Costs):
        raise DataError(f"Give the costs as rk.Costs(repair=..., pm=..., replacement=...), not {costs!r}.")
    if not isinstance(weight, Real) or not 0 < weight <= 1:
        raise DataError(f"weight is the share given to the mean cost: above 0 and at most 1, not {weight!r}.")
    return Criterion(costs, require_choice(criterion, "criterion", CRITERIA), weight, require_level(level))


def _long_run_rate(surface: Surface, costs: Costs) -> float:
    """What repairs alone come to cost: the median over draws, as a few of them may wear out."""
    outlook, parts = surface.outlook, []
    with np.errstate(all="ignore"):
        for model, draws, *_ in outlook.shares:
            at_infinity, far = (model.baseline._intensity(np.array([age])) for age in (np.inf, 1e200))
            limits = model.level * np.where(np.isnan(at_infinity), far, at_infinity)
            parts.append(np.broadcast_to(limits, (draws, 1)))
        limit = float(np.median(outlook.combined(parts)))
    # An intensity can rise without bound, yet too slowly to matter at any interval on the grid.
    if outlook.simulated or not math.isfinite(limit):
        limit = float(surface.quantile(0.5)[0, -1] / surface.intervals[-1])
    return costs.repair * limit


def _policy(surface: Surface, criterion: Criterion, cycles: int | None) -> PeriodicPolicy:
    cycles = None if cycles is None else require_count(cycles, "cycles")
    best = optimum(surface, criterion, cycles)
    while surface.outlook.simulated and surface.most_failures < failures_to_follow(criterion.costs):
        # The histories were cut off to suit other costs, which matters only if this life comes near the cut.
        if 0 < best.interval < math.inf and math.isfinite(length := best.surface.cycles[best.row]):
            failures = length * best.surface.at(best.row, np.array(best.interval)).mean()
            if failures < surface.most_failures / 3:
                break
        surface = surface.deeper
        best = optimum(surface, criterion, cycles)
    surface, score = best.surface, best.score
    count = math.inf if best.cut_short and not surface.listed else surface.cycles[best.row]
    if math.isinf(best.interval):
        rate = score = _long_run_rate(surface, criterion.costs)
    else:
        interval = np.array(max(best.interval, surface.intervals[0]))
        rate = float(replace(criterion, name="expectation").at(surface, best.row, interval))
    whole = int(count) if math.isfinite(count) else math.inf
    return PeriodicPolicy(best.interval, whole, rate, score, criterion.costs, criterion.name, best, cycles)


def periodic_policy(
    subject: Any,
    costs: Costs,
    *,
    criterion: str = "expectation",
    weight: float = 0.5,
    level: float = 0.9,
    cycles: int | None = None,
    combine: str = "mixture",
    system: str | Mapping[str, Any] | None = None,
    draws: int = 500,
    seed: Seed = 0,
) -> PeriodicPolicy:
    """Minimise C(T, N) = (repair · expected failures + pm · (N − 1) + replacement) / (N · T).

    This is Eq. 14-18 of Liu, Huang and Zhang (2012). Unless the model is known, C is uncertain.

    Args:
        subject: A baseline or model with known values; a fit, whose parameters are drawn from their
            posterior under the weak priors of :func:`repairkit.select`; a bootstrap; a selection; or a
            mixed-effects fit.
        costs: What a repair, a PM and a replacement cost.
        criterion: ``"expectation"`` minimises the mean of C and ``"confidence"`` its bound at ``level``.
            ``"robustness"`` minimises weight · mean/E + (1 − weight) · sd/σ, where E and σ are the mean and
            standard deviation of the policy with the least mean.
        cycles: Holds N at this number.
        combine: For a selection, ``"mixture"`` takes one model or another to hold. ``"average"`` is the
            paper's Eq. 15, which has the same mean but narrower bounds.
        system: A system's name, or the values of its covariates. By default the policy is for the fleet.
        draws: How many parameter sets stand for the uncertainty; at most 150 with imperfect repair.
    """
    chosen = _criterion(costs, criterion, weight, level)
    averaged = require_choice(combine, "combine", ("mixture", "average")) == "average"
    rng = generator(seed)
    outlook = outlook_of(subject, require_count(draws, "draws", 10), averaged, system, rng)
    return _policy(Surface(outlook, failures_to_follow(costs), int(rng.integers(2**63))), chosen, cycles)
