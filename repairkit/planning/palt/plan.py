"""Planning a partially accelerated life test: how many systems, at which stress, and for how long."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from repairkit.arrays import Array, Seed
from repairkit.data.fleet import Fleet, fleet_of
from repairkit.display import Result, Summary, counted, number, percent
from repairkit.errors import DataError, require_choice, require_count, require_level, require_positive
from repairkit.inference.palt.information import NAMES, log_information
from repairkit.models.model import unchecked_model
from repairkit.models.monotone import PowerLaw
from repairkit.models.replicates import simulated_history
from repairkit.models.simulation import Design, draw_failures
from repairkit.numerics.wald import critical_value
from repairkit.parallel import generator
from repairkit.planning.palt.designs import CRITERIA, Designs, Setting, checked_costs, every_split

_SEARCHED = range(2, 41)
_MOST_DESIGNS = 100_000
_TIED = 1 + 1e-9
# With fewer failures than this in a group, the estimates vary more than the information says.
_FEW = 10


@dataclass(frozen=True, repr=False, eq=False)
class PaltPlan(Result):
    """A test with ``use_systems`` at use stress and ``accelerated_systems`` under stress.

    Each system runs to its number of ``failures``, or else for the ``duration``. Every figure assumes the
    planning values, and the precisions hold for large samples. :func:`repairkit.palt_plan` makes one.

    Example:
        >>> plan = rk.palt_plan(shape=0.6, scale=0.2, acceleration=3, systems=6, failures=35)
        >>> len(plan.simulate(seed=1).failure_times)
        210
    """

    shape: float
    scale: float
    acceleration: float
    use_systems: int
    accelerated_systems: int
    failures: int | None
    duration: float | None
    criterion: str
    costs: Mapping[str, float] | None
    _remarks: tuple[str, ...] = ()

    @property
    def systems(self) -> int:
        """The number of systems k."""
        return self.use_systems + self.accelerated_systems

    @property
    def _setting(self) -> Setting:
        return Setting(self.shape, self.scale, self.acceleration, self.failures is None)

    @property
    def _design(self) -> Designs:
        return Designs(self.use_systems, self.accelerated_systems, self.failures or self.duration)

    @cached_property
    def _efficiencies(self) -> Array:
        loss = self._setting.loss(every_split([self.systems], self._design.stop), self.criterion)
        return loss.min() / loss

    @property
    def efficiency(self) -> float:
        """This split against the best: at 0.8, the best split is as precise with 80% of the systems."""
        return float(self._efficiencies[self.use_systems - 1])

    @property
    def best_splits(self) -> tuple[int, ...]:
        """Every number of systems at use stress that is best under the criterion."""
        return tuple((np.flatnonzero(self._efficiencies * _TIED >= 1) + 1).tolist())

    @property
    def splits(self) -> pd.DataFrame:
        """Every split, by systems at use stress: its efficiency, standard errors, duration and any cost."""
        setting, designs = self._setting, every_split([self.systems], self._design.stop)
        errors = setting.values[:, None] * np.sqrt(setting.relative_variances(designs))
        columns = {
            "efficiency": self._efficiencies,
            **{f"{name}_se": row for name, row in zip(NAMES, errors, strict=True)},
            "duration": setting.duration(designs),
            **({"cost": setting.cost(designs, self.costs)} if self.costs else {}),
        }
        return pd.DataFrame(columns, index=pd.Index(designs.use, name="use_systems"))

    @property
    def _log_information(self) -> Array:
        return log_information(self.shape, *self._setting.moments(self._design))

    @property
    def information(self) -> pd.DataFrame:
        """The expected information matrix."""
        values = self._setting.values
        return pd.DataFrame(self._log_information / np.outer(values, values), NAMES, NAMES)

    @property
    def cov(self) -> pd.DataFrame:
        """The inverse of the expected information."""
        values = self._setting.values
        return pd.DataFrame(np.linalg.inv(self._log_information) * np.outer(values, values), NAMES, NAMES)

    @property
    def se(self) -> pd.Series:
        """The standard errors to expect."""
        relative = np.sqrt(self._setting.relative_variances(self._design))
        return pd.Series(self._setting.values * relative, NAMES, name="se")

    def precision(self, level: float = 0.95) -> pd.Series:
        """exp(z · se/value) − 1. At 0.25, the interval will run from estimate/1.25 to estimate × 1.25."""
        relative = self.se / self._setting.values
        with np.errstate(over="ignore"):
            return np.expm1(critical_value(require_level(level)) * relative).rename("precision")

    @property
    def expected_failures(self) -> float:
        """The expected number of failures in the whole test."""
        return float(self._setting.failures(self._design))

    @property
    def expected_duration(self) -> float:
        """The expected time until the last system stops, if all start together and repairs take no time."""
        return float(self._setting.duration(self._design))

    @property
    def expected_cost(self) -> float:
        """The expected cost of the test."""
        return float(self._setting.cost(self._design, self._costs()))

    def _costs(self) -> Mapping[str, float]:
        if self.costs is None:
            raise DataError(
                "This plan has no costs. Pass costs={'system': ..., 'failure': ...} to rk.palt_plan."
            )
        return self.costs

    def for_precision(
        self,
        precision: float,
        *,
        parameter: str = "acceleration",
        level: float = 0.95,
        systems: int | Iterable[int] | None = None,
    ) -> PaltPlan:
        """The smallest test in which a parameter's :meth:`precision` is ``precision`` or better.

        With costs it is the cheapest, among tests of 2 to 40 systems. Without, it has this plan's number of
        systems and the fewest failures. ``systems`` gives another number, or a range of them.
        """
        position = NAMES.index(require_choice(parameter, "parameter", NAMES))
        z = critical_value(require_level(level))
        wanted = (np.log1p(require_positive(precision, "precision")) / z) ** 2
        sizes = _sizes(systems, _SEARCHED if self.costs else [self.systems])
        setting, splits = self._setting, every_split(sizes)
        _, stops = setting.crossing(splits, lambda each: setting.relative_variances(each)[position] <= wanted)
        if np.isnan(stops).all():
            raise DataError("That precision needs over a million failures a system. Ask for less.")
        designs = _reachable(splits, stops)
        effort = setting.cost(designs, self.costs) if self.costs else setting.failures(designs)
        return replace(self, criterion=parameter)._least(
            designs, effort, setting.loss(designs, parameter), sizes
        )

    def for_budget(self, budget: float, *, systems: int | Iterable[int] | None = None) -> PaltPlan:
        """The number of systems, the split and the stop that are best for an expected cost within ``budget``.

        Tests of 2 to 40 systems are tried, unless ``systems`` gives a number or a range.
        """
        budget, costs = require_positive(budget, "budget"), self._costs()
        if not any(cost for name, cost in costs.items() if name != "system"):
            raise DataError("A longer test would cost nothing more. Give a failure, running or elapsed cost.")
        sizes = _sizes(systems, _SEARCHED)
        setting, splits = self._setting, every_split(sizes)
        stops, beyond = setting.crossing(splits, lambda each: ~(setting.cost(each, costs) <= budget))
        if np.isnan(stops).all():
            least = setting.cost(splits._replace(stop=beyond), costs).min()
            raise DataError(f"The smallest test costs {number(least)}, which is over the budget. Raise it.")
        designs = _reachable(splits, stops)
        return self._least(
            designs, setting.loss(designs, self.criterion), setting.cost(designs, costs), sizes
        )

    def _least(self, designs: Designs, aim: Array, tie_break: Array, sizes: list[int]) -> PaltPlan:
        best = int(np.where(aim <= aim.min() * _TIED, tie_break, np.inf).argmin())
        use, accelerated, stop = (each[best].item() for each in designs)
        limited = len(sizes) > 1 and use + accelerated == sizes[-1]
        return replace(
            self,
            use_systems=use,
            accelerated_systems=accelerated,
            failures=self.failures and int(stop),
            duration=self.duration and stop,
            _remarks=("This is the most systems that were tried; more may do better.",) * limited,
        )

    def simulate(self, *, seed: Seed = None) -> Fleet:
        """One run of the test, as a fleet with the ``condition`` column that ``rk.fit_palt`` reads."""
        counts = self.use_systems, self.accelerated_systems
        speed = np.repeat([1.0, self.acceleration], counts)
        model = unchecked_model(PowerLaw(self.shape, self.scale), level=speed, speed=speed)
        end, quota = (np.full(self.systems, stop or np.inf, float) for stop in (self.duration, self.failures))
        design = Design(np.zeros(self.systems), end, quota)
        fleet = fleet_of(
            simulated_history(design, draw_failures(model, design, generator(seed))), simulated=True
        )
        names = [f"{group}{i + 1}" for group, count in zip("UA", counts, strict=True) for i in range(count)]
        conditions = np.repeat(["use", "accelerated"], counts)
        return replace(fleet, names=tuple(names)).with_columns(condition=conditions)

    @property
    def notes(self) -> tuple[str, ...]:
        """Ties, and reasons for caution, in words."""
        notes, best = list(self._remarks), self.best_splits
        if len(best) > 2:
            notes.append("Every split is equally good under this criterion.")
        elif len(best) == 2 and self.use_systems in best:
            notes.append(f"Two splits tie in precision: {best[0]} or {best[1]} at use stress.")
        if self.criterion == "A":
            notes.append(
                "The A criterion adds variances in different units, so its split can change with the time "
                "unit. criterion='relative' does not."
            )
        if min(group[0] for group in self._setting.moments(self._design)) < _FEW:
            notes.append(
                f"One group expects under {_FEW} failures, so these precisions are rough. Check them by "
                "fitting simulated runs."
            )
        return tuple(notes)

    def _summary(self) -> Summary:
        stop = (
            f"to {counted(self.failures, 'failure')}" if self.failures else f"for {number(self._design.stop)}"
        )
        aim = CRITERIA[self.criterion]
        table = pd.DataFrame({"planning value": self._setting.values, "se": self.se})
        table["95% interval"] = [f"× or ÷ {number(1 + each, 3)}" for each in self.precision()]
        cost = f", at a cost of {number(self.expected_cost)}" if self.costs else ""
        return Summary(
            f"Plan: {counted(self.use_systems, 'system')} at use stress and {self.accelerated_systems:,} "
            f"accelerated, each run {stop}",
            [
                f"Expect {number(self.expected_failures, 3)} failures in all and a duration of "
                f"{number(self.expected_duration, 3)}{cost}.",
                f"Criterion: {aim}. Efficiency among the splits of {self.systems:,} systems: "
                f"{percent(self.efficiency)}.",
            ],
            table,
            self.notes,
        )


def _sizes(systems: int | Iterable[int] | None, default: Iterable[int]) -> list[int]:
    given = default if systems is None else systems if isinstance(systems, Iterable) else [systems]
    sizes: set[int] = set()
    for size in given:
        sizes.add(require_count(size, "systems", 2))
        if sum(sizes) > _MOST_DESIGNS:
            raise DataError(f"That is over {_MOST_DESIGNS:,} splits to compare. Give fewer systems.")
    if not sizes:
        raise DataError("systems is empty. Give a number, or a range such as range(2, 21).")
    return sorted(sizes)


def _reachable(splits: Designs, stops: Array) -> Designs:
    kept = ~np.isnan(stops)
    return Designs(splits.use[kept], splits.accelerated[kept], stops[kept])


def palt_plan(
    *,
    shape: float,
    scale: float,
    acceleration: float,
    systems: int,
    failures: int | None = None,
    duration: float | None = None,
    criterion: str = "D",
    use_systems: int | None = None,
    costs: Mapping[str, float] | None = None,
) -> PaltPlan:
    """Split k systems between use and accelerated stress so that F⁻¹, the estimates' covariance, is least.

    Of splits that tie, the most even is chosen, and then the one with fewer systems at use stress, which
    ends sooner. The plan's ``for_precision`` and ``for_budget`` choose the size of the test too.

    Args:
        shape: The planning value of β.
        scale: The planning value of θ, at use stress.
        acceleration: The planning value of A, from 1 up.
        systems: The number of systems k.
        failures: Each system stops at this failure, as in Srivastava and Jain.
        duration: Or each system stops at this age.
        criterion: ``"D"`` for the determinant of F⁻¹, ``"A"`` for its trace, ``"relative"`` for the sum of
            the relative variances, or ``"shape"``, ``"scale"`` or ``"acceleration"`` for one variance.
        use_systems: A split to judge, in place of the best.
        costs: Any of ``system`` (for each one), ``failure`` (for each repair), ``running`` (for each unit
            of time of each system) and ``elapsed`` (for each unit of time until the test ends).

    Returns:
        The plan, with the precision, duration and cost to expect of it.

    Example:
        >>> plan = rk.palt_plan(shape=0.6, scale=0.2, acceleration=3, systems=6, failures=35)
        >>> plan.use_systems, plan.accelerated_systems
        (3, 3)

    References:
        Srivastava and Jain, Optimum constant-stress partially accelerated life test for k identical repairable
        systems.
    """
    if require_positive(acceleration, "acceleration") < 1:
        raise DataError(
            f"acceleration must be 1 or more, not {acceleration!r}: stress makes systems age faster."
        )
    if (failures is None) == (duration is None):
        raise DataError(
            "Say when each system stops: pass failures= (a number) or duration= (an age), not both."
        )
    (systems,) = _sizes(require_count(systems, "systems", 2), ())
    use = 1 if use_systems is None else require_count(use_systems, "use_systems")
    if use >= systems:
        raise DataError(f"use_systems must be below systems ({systems}), so that one or more is accelerated.")
    plan = PaltPlan(
        require_positive(shape, "shape"),
        require_positive(scale, "scale"),
        float(acceleration),
        use,
        systems - use,
        None if failures is None else require_count(failures, "failures"),
        None if duration is None else require_positive(duration, "duration"),
        require_choice(criterion, "criterion", CRITERIA),
        None if costs is None else checked_costs(costs),
    )
    with np.errstate(all="ignore"):
        if not np.isfinite(plan._efficiencies).all():
            raise DataError("These values give no failures, or too many to count. Check their time unit.")
    if use_systems is None:
        use = min(plan.best_splits, key=lambda each: abs(2 * each - systems))
    return replace(plan, use_systems=use, accelerated_systems=systems - use)


def efficiencies_of(plan: PaltPlan) -> Array:
    """The efficiency of each split of the plan's systems, from one at use stress up."""
    return plan._efficiencies
