"""The periodic policy: PM every T, and replacement after N cycles."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from repairkit.arrays import Seed
from repairkit.display import Result, Summary
from repairkit.errors import DataError, require_choice, require_count, require_level
from repairkit.inference.uncertainty.subject import System
from repairkit.parallel import generator
from repairkit.planning.costs import Costs, require_costs
from repairkit.planning.periodic import words
from repairkit.planning.periodic.criteria import CRITERIA, Criterion
from repairkit.planning.periodic.ensemble import ensemble_of
from repairkit.planning.periodic.grid import FailureGrid, failures_to_follow
from repairkit.planning.periodic.solution import Solution, solve
from repairkit.planning.periodic.unequal import MOST_CYCLES, UnequalPolicy, best_unequal


@dataclass(frozen=True, repr=False, eq=False)
class PeriodicPolicy(Result):
    """PM every ``interval``, with replacement in place of the PM that would end cycle number ``cycles``.

    ``cycles`` is 1 for plain replacement, and infinite if replacement never pays. ``interval`` is infinite
    if neither PM nor replacement pays. ``cost_rate`` is the expected cost per unit of time, or its limit.
    ``score`` is what the ``criterion`` minimised. ``notes`` explains every such case.

    Example:
        >>> policy = rk.periodic_policy(rk.PowerLaw(shape=2, scale=100), rk.Costs(1, 0, 4))
        >>> round(policy.reoptimise(rk.Costs(1, 0, 9)).interval)
        300
    """

    interval: float
    cycles: int | float
    cost_rate: float
    score: float
    costs: Costs
    criterion: str
    _solution: Solution

    @property
    def finite(self) -> bool:
        """Whether there is a best interval, rather than a cost that falls for ever."""
        return self._solution.finite

    @property
    def replacement_age(self) -> float:
        """``cycles`` · ``interval``."""
        return self._solution.replacement_age

    def reoptimise(self, costs: Costs | None = None, **options: Any) -> PeriodicPolicy:
        """The best policy for other ``costs``, ``criterion``, ``weight``, ``level`` or ``cycles``.

        The expected failures are kept, so this takes milliseconds.
        """
        old = self._solution.best.criterion
        given: dict[str, Any] = {
            "criterion": self.criterion,
            "weight": old.weight,
            "level": old.level,
            "cycles": self._solution.fixed_cycles,
        }
        if unknown := sorted(set(options) - set(given)):
            raise DataError(f"{unknown[0]!r} cannot be changed here. Choose from: costs, {', '.join(given)}.")
        given.update(options)
        cycles = given.pop("cycles")
        criterion = _criterion(self.costs if costs is None else costs, **given)
        return _policy(solve(self._solution.best.grid, criterion, cycles))

    def curve(
        self, intervals: ArrayLike | None = None, *, cycles: float | None = None, level: float = 0.9
    ) -> pd.DataFrame:
        """The cost rate against the interval: ``interval``, ``cost_rate``, ``sd``, ``lower`` and ``upper``.

        ``cycles`` defaults to the policy's. The bounds hold the long-run cost rate with probability
        ``level``. They show what is not known of the model, and not the luck of one system.
        """
        return self._solution.curve(intervals, cycles, level)

    def by_cycles(self, most: int = 6) -> pd.DataFrame:
        """The best ``interval`` and its ``cost_rate`` for each number of cycles up to ``most``."""
        return self._solution.by_cycles(most)

    def unequal(self) -> UnequalPolicy:
        """The intervals with the least expected cost rate when they need not be equal, and what they save."""
        grid = self._solution.best.grid
        if self._solution.ensemble.simulated:
            raise DataError("Unequal intervals are worked out for minimal repair only. Leave out repair=.")
        cheapest = self.reoptimise(criterion="expectation")
        if not cheapest.finite or cheapest.cycles > MOST_CYCLES:
            raise DataError(
                f"The periodic policy has no best life of {MOST_CYCLES} cycles or fewer to start from. "
                "If it has a best interval, fix the life with reoptimise(cycles=...) first."
            )
        cycles = int(cheapest.cycles)
        lengths = range(1, (MOST_CYCLES if grid.endless else grid.most) + 1)
        if self._solution.fixed_cycles:
            lengths = range(cycles, cycles + 1)
        return best_unequal(
            self._solution.ensemble, self.costs, cheapest.interval, cycles, lengths, self._solution.unit
        )

    @property
    def advice(self) -> str:
        """The policy in one sentence."""
        return words.advice(self._solution)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What a reader of the policy should know."""
        return words.all_notes(self._solution)

    def _summary(self) -> Summary:
        return words.summary(self._solution, self.notes)


def _criterion(costs: Costs, criterion: str, weight: float, level: float) -> Criterion:
    require_costs(costs)
    if not isinstance(weight, Real) or not 0 < weight <= 1:
        raise DataError(f"weight is the share given to the mean cost: above 0 and at most 1, not {weight!r}.")
    return Criterion(costs, require_choice(criterion, "criterion", CRITERIA), weight, require_level(level))


def _policy(solution: Solution) -> PeriodicPolicy:
    criterion = solution.best.criterion
    numbers = solution.interval, solution.cycles, solution.cost_rate, solution.score
    return PeriodicPolicy(*numbers, criterion.costs, criterion.name, solution)


def solution_of(policy: PeriodicPolicy) -> Solution:
    """The search behind a policy, with its ensemble and its grid."""
    return policy._solution


def with_time_unit(policy: PeriodicPolicy, unit: str) -> PeriodicPolicy:
    """A known model's policy with a name for its time unit, since it has no log to take one from."""
    return replace(policy, _solution=replace(policy._solution, time_unit=unit))


def periodic_policy(
    subject: Any,
    costs: Costs,
    *,
    criterion: str = "expectation",
    weight: float = 0.5,
    level: float = 0.9,
    cycles: int | None = None,
    combine: str = "mixture",
    system: System = None,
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
        combine: For a selection, ``"mixture"`` takes one model or another to hold. ``"average"`` is
            their Eq. 15, which has the same mean but narrower bounds.
        system: A system's name, a list of names, or the covariate values of a new system, which is ``{}``
            if there are none. By default the cost is averaged over the fleet's own systems.
        draws: How many parameter sets stand for the uncertainty; at most 150 with imperfect repair.
        weight: The share given to the mean by ``"robustness"``.
        level: The probability of the bound that ``"confidence"`` minimises.
        seed: For the random draws.

    Returns:
        The best ``interval`` and number of ``cycles``, with the cost rate and its curve.

    Example:
        >>> policy = rk.periodic_policy(rk.PowerLaw(shape=2, scale=100), rk.Costs(1, 0, 4))
        >>> round(policy.interval), policy.cycles, round(policy.cost_rate, 3)
        (200, 1, 0.04)

    References:
        Liu, Huang and Zhang (2012), IEEE Transactions on Reliability, doi:10.1109/TR.2011.2170252.
    """
    chosen = _criterion(costs, criterion, weight, level)
    averaged = require_choice(combine, "combine", ("mixture", "average")) == "average"
    rng = generator(seed)
    ensemble = ensemble_of(subject, require_count(draws, "draws", 10), averaged, system, rng)
    return _policy(
        solve(FailureGrid(ensemble, failures_to_follow(costs), int(rng.integers(2**63))), chosen, cycles)
    )
