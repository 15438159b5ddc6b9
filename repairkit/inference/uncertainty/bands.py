"""Fitted curves with pointwise confidence bounds."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from repairkit.arrays import Array, gather
from repairkit.data.history import History
from repairkit.data.lives import lives_of
from repairkit.errors import DataError, require_choice
from repairkit.inference.core.specification import Specification, Values
from repairkit.inference.uncertainty.boundary import NormalMixture
from repairkit.inference.uncertainty.subject import Subject
from repairkit.models.baseline import as_ages
from repairkit.models.model import schedule_events
from repairkit.models.timeline import Timeline
from repairkit.numerics.wald import critical_value, wald_interval

Curve = Callable[[Values], Array]

# The average curve of a larger fleet is taken over this many evenly spaced systems.
_MOST_AVERAGED = 200
_POINTS = 200


def delta_method_bounds(mixture: NormalMixture, curve: Curve, level: float, method: str) -> pd.DataFrame:
    """A non-negative function of the parameters, with results (..., n): its estimate, se and bounds.

    With an estimate on a boundary, the bounds take in those of the refits along its profile.
    """
    z, table = critical_value(level), dict[str, Array]()
    for drop, optimum in mixture.components:
        if 2 * drop < z * z:
            with np.errstate(all="ignore"):
                estimate = curve(optimum.values)
            se = optimum.standard_error(curve)
            lower, upper = wald_interval(estimate, se, math.sqrt(z * z - 2 * drop), method == "lognormal")
            table = table or {"estimate": estimate, "se": se, "lower": lower, "upper": upper}
            table.update(lower=np.fmin(table["lower"], lower), upper=np.fmax(table["upper"], upper))
    return pd.DataFrame({**table, "lower": np.maximum(table["lower"], 0.0)})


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


@dataclass(frozen=True)
class FleetCurve:
    """The curve that a band is asked for: a ``quantity`` at some ``ages``, averaged over the ``subject``."""

    specification: Specification
    subject: Subject
    quantity: str
    ages: Array
    last: float
    pm_times: Any = None

    @classmethod
    def asked_for(
        cls,
        specification: Specification,
        subject: Subject,
        quantity: str,
        times: ArrayLike | None,
        pm_times: Any = None,
    ) -> "FleetCurve":
        """Check a user's request."""
        require_choice(quantity, "quantity", ("expected_failures", "intensity", "mtbf"))
        if specification.repair is not None and (subject.positions is None or pm_times is not None):
            raise DataError(
                "With imperfect repair a band follows the failures that were seen, so it needs a system of the log "
                "and cannot take other PM times. Use forecast, or model.expected_failures."
            )
        seen = subject.whole if subject.positions is None else subject.history
        last = float(seen.end[0]) if len(seen) == 1 else seen.oldest_age
        ages = np.linspace(0, last, _POINTS + 1)[1:] if times is None else as_ages(times).ravel()
        return cls(specification, subject, quantity, ages, last, pm_times)

    def average(self, history: History, breaks: Array) -> FleetAverage:
        """The average over a history, in which the same systems are watched between any two ``breaks``."""
        cumulative, by_age = self.quantity == "expected_failures", not self.subject.is_one
        return FleetAverage(
            self.specification,
            history,
            self.ages,
            breaks if cumulative else None,
            by_age=by_age,
            pm_times=self.pm_times,
        )

    def shown(self, mean: Array) -> Array:
        """The quantity itself, from the mean intensity or the mean expected failures."""
        return 1 / mean if self.quantity == "mtbf" else mean

    def of_alike_systems(self) -> Curve:
        """The curve as a function of parameters that all systems share."""
        specification, history = self.specification, self.subject.history
        history = history if self.subject.is_one else lives_of(history).history
        same_schedule = not specification.effects or self.pm_times is not None
        if same_schedule and not (specification.terms or specification.accelerated):
            history = history.take([0])
        elif len(history) > _MOST_AVERAGED:
            evenly = np.linspace(0, len(history) - 1, _MOST_AVERAGED).astype(int)
            history = history.take(np.argsort(history.end)[evenly])
        average = self.average(history, np.append(*history.windows.joined()[1:]))
        return lambda values: self.shown(average.mean(average.steps(values)))
