"""The maximum for systems that differ only by their covariates."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from repairkit.arrays import Array
from repairkit.data.history import History
from repairkit.data.lives import lives_of
from repairkit.errors import FitError
from repairkit.inference.core import refits
from repairkit.inference.core.likelihood import Likelihood
from repairkit.inference.core.optimum import Optimum, Refits, Replicates
from repairkit.inference.core.problem import Problem
from repairkit.inference.core.profile import parameter_limit
from repairkit.inference.core.small_samples import SMALL_SAMPLE
from repairkit.inference.core.specification import Specification, Values
from repairkit.inference.core.surrogate import Surrogate
from repairkit.messages import Name, option
from repairkit.models.baseline import only_rises
from repairkit.models.monotone import Homogeneous
from repairkit.numerics.curvature import Curvature, examine
from repairkit.numerics.newton import Maxima
from repairkit.numerics.wald import critical_value

# A search that ends on the edge of its box with a steeper score than this was stopped, and found no maximum.
_STILL_CLIMBING = 0.01
# Another search ended higher than the chosen one if it gained this much log-likelihood.
_HIGHER = 1e-3
# A batch of refits holds about this many events, whatever the number of workers.
_BATCH_EVENTS = 100_000
_REWEIGHTING_SPEEDUP = 10


@dataclass(frozen=True, eq=False)
class PlainOptimum(Optimum):
    """``passed_over`` says that the likelihood rises higher somewhere without reaching a maximum there.

    The rows of ``curvature.axes`` and ``curvature.flat`` have a last column for the log of the overall level.
    """

    objective: Problem
    passed_over: bool

    @classmethod
    def find(cls, problem: Problem, near: Sequence[Values] = ()) -> Self:
        """Search, and keep the highest true maximum, or the highest point if there is none."""
        maxima = problem.search(near)
        if not (maxima.value > -np.inf).any():
            raise FitError(
                f"{problem.name} gives these failures no chance at any value tried. "
                "Check the fixed values and their time unit, or try another model."
            )
        at_edge = (maxima.point <= problem.box[0]) | (maxima.point >= problem.box[1])
        stopped = np.any(at_edge & (np.abs(maxima.gradient) > _STILL_CLIMBING), axis=1)
        return cls._best_of(problem, maxima, np.asarray(stopped))

    @classmethod
    def _best_of(cls, problem: Problem, maxima: Maxima, stopped: Array) -> Self:
        best = highest(maxima.value, maxima.converged & ~stopped)
        curvature = examined(problem, maxima.point[best], maxima.value[best], maxima.hessian[best])
        return cls(problem, curvature, bool(maxima.converged[best]), was_passed_over(maxima, best))

    def shifted(self, shifts: Array) -> Values:
        return self.objective.values(self.curvature.point + shifts[..., :-1], excess=shifts[..., -1])

    @cached_property
    def loglik(self) -> float:
        return float(self.loglik_at(self.values))

    def loglik_at(self, values: Values) -> Array:
        return self.likelihood.loglik(values)

    def system_logliks(self, shifts: Array) -> Array:
        logs, expected = self.likelihood.by_system(self.shifted(shifts))
        return logs - expected

    def _refit_holding(self, name: str, value: float, near: Sequence[Values]) -> Self:
        return self.find(self.objective.holding(name, value), near)

    def refit(self, history: History) -> Self:
        return self.find(self.objective.on(history))

    def profile_limits(self, names: Sequence[str], level: float) -> Array:
        limits = [
            parameter_limit(self, name, way, self.critical_root(name, way, level))
            for name in names
            for way in (-1, 1)
        ]
        return np.array(limits).reshape(-1, 2)

    def draws(self, count: int, rng: np.random.Generator) -> Values:
        """Parameter sets (count, 1) from the large-sample normal distribution in the search coordinates."""
        return self._within_box(rng.standard_normal((count, len(self.curvature.axes))) @ self.curvature.axes)

    def _within_box(self, shifts: Array) -> Values:
        points = np.clip(self.curvature.point + shifts[:, :-1], *self.objective.box)
        return self.objective.values(points, excess=shifts[:, -1])

    @cached_property
    def _surrogate(self) -> Surrogate | None:
        return Surrogate.of(self.objective, self.curvature)

    def batch_sizes(self, logs: int, *, resampled: bool, systems: int) -> list[int]:
        history = self.likelihood.history
        if not resampled:
            work = systems * (1 + (len(history.failures.time) + len(history.pms.time)) / len(history))
        elif self.objective.transform.size < 2 or self._surrogate:
            # A shared grid or a polynomial is only reweighted, so the likelihood is not evaluated again.
            work = systems // _REWEIGHTING_SPEEDUP + 1
        else:
            work = self.objective.cost
        batches = min(math.ceil(logs * work / _BATCH_EVENTS), logs)
        return [len(part) for part in np.array_split(np.arange(logs), batches)]

    def refit_resamples(self, weights: Array) -> Refits:
        return refits.of_resamples(self, weights, self._surrogate)

    def refit_replicates(self, positions: Array, rng: np.random.Generator) -> Iterator[Replicates]:
        yield refits.of_replicates(self, positions, rng, self.values)

    def degeneracy(self) -> str | None:
        if not self._degenerates_to_hpp():
            return None
        return (
            f"{self.objective.name} has no meaningful maximum: its intensity can only rise, these failures do not "
            "come more often with age, and so it collapses to a constant. Pass "
            + option(baseline=Name("Homogeneous"))
            + ", or "
            + option(baseline=Name("PowerLaw"))
            + ", which can also fall."
        )

    def _degenerates_to_hpp(self) -> bool:
        """Whether a rising baseline beats a homogeneous Poisson process only by the wait for the first failure."""
        specification, history = self.specification, self.likelihood.history
        if not only_rises(specification.baseline) or specification.fixed or specification.effects:
            return False
        windows, ages = lives_of(history).history.windows, self.likelihood.at_failures(self.values)[1]
        if ages.mean() > np.average((windows.start + windows.end) / 2, weights=windows.length):
            return False
        steady = Likelihood(history, Specification(Homogeneous)).loglik(
            {"rate": len(ages) / windows.length.sum()}
        )
        return bool(2 * (self.loglik - steady) < critical_value(0.95) ** 2)

    def cautions(self) -> list[str]:
        interior = not self.curvature.diverging and not self.degeneracy()
        note = (
            "This is the best interior maximum. " * interior
            + "The likelihood rises higher only by piling the intensity onto single failures, which describes nothing."
        )
        failures, notes = len(self.likelihood.history.failures.time), [note] * self.passed_over
        if self.specification.repair is not None and failures < SMALL_SAMPLE and self.objective.free:
            notes.append(
                f"With imperfect repair and only {failures} failures, intervals tend to be a little too short."
            )
        return notes


def highest(heights: Array, *preferences: Array) -> int:
    """The highest maximum within the first of these sets that is not empty, or else of all."""
    for allowed in preferences:
        if (allowed := allowed & (heights > -np.inf)).any():
            return int(np.where(allowed, heights, -np.inf).argmax())
    return int(heights.argmax())


def was_passed_over(maxima: Maxima, best: int) -> bool:
    """Whether a search that was set aside ended higher than the best."""
    return bool(maxima.value.max() > maxima.value[best] + _HIGHER)


def examined(problem: Problem, point: Array, value: float, hessian: Array) -> Curvature:
    """The curvature at a maximum. Each direction gains a last entry, for the logarithm of the overall level.

    If the level was profiled out, one more direction restores its variance.
    """
    found = examine(problem.value, point, value, hessian, problem.box, problem.folds)
    size = len(point)
    axes, flat = (np.hstack([rows, np.zeros((len(rows), 1))]) for rows in (found.axes, found.flat))
    if problem.transform.profiled:
        # The expected total is independent of everything else, and has the variance of a Poisson count.
        axes = np.vstack(
            [axes, np.eye(size + 1)[-1] / math.sqrt(len(problem.likelihood.history.failures.time))]
        )
    return found._replace(axes=axes, flat=flat)
