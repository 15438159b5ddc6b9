"""The search and the maximum for a superposition, whose likelihood is unbounded and may lose a component.

Piling a component's whole intensity onto one failure makes the likelihood as high as one likes. Such a *spike*
describes nothing, so the estimate is the best maximum that is not one.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import chdtri

from repairkit.arrays import Array
from repairkit.inference.bathtub.responsibilities import responsibilities
from repairkit.inference.bathtub.transform import BathtubTransform
from repairkit.inference.core.plain import PlainOptimum, examined, highest, was_passed_over
from repairkit.inference.core.problem import Problem
from repairkit.inference.core.specification import Values
from repairkit.models.baseline import cumulative_of, intensity_of
from repairkit.numerics.differences import hessian_at
from repairkit.numerics.newton import Maxima

# Beside a known maximum, this many of the grid's many groups are enough.
# The calibration tables show intervals that are too short at 62 failures, and right at 250.
_AMPLE_FAILURES = 100
_STARTS_BESIDE_KNOWN = 5
# A search that creeps along a ridge with a score below this has as good as arrived; a spike is still steep.
_CREEPING = 1e-3
# Maxima whose log-likelihoods differ by less than this are tied.
_TIED = 1e-5
# A draw is ruled out if a likelihood-ratio test rejects it at this level.
_RULED_OUT = 1e-4
_MOST_REDRAWS = 30
# A component needs about this many failures before its shape means anything.
_FEWEST_FAILURES = 5
# With t · λ(t)/Λ(t) above this, most of a component's failures fall in the last 2% of the ages seen.
_STEEP = 50


class BathtubProblem(Problem):
    """The log-likelihood of a superposition."""

    transform: BathtubTransform
    has_useful_limits = True

    def _transform(self) -> BathtubTransform:
        history = self.likelihood.history
        span = history.oldest_age
        if self.specification.effects:
            # Maintenance may keep every system far younger than its age, but not than its longest stretch.
            span = float(self.likelihood.timeline.window(0 * history.start, history.end)[1].max())
        return BathtubTransform(self.specification, history.oldest_age, span)

    def _grid_starts(self, beside_known: bool) -> Array:
        starts = super()._grid_starts(beside_known)[: _STARTS_BESIDE_KNOWN if beside_known else None]
        # A start with one component gone gives the answer when every other search ends on a spike.
        with np.errstate(all="ignore"):
            alone = [
                self.transform.without(each, starts[0])
                for each in (0, 1)
                if self.transform.weight_coordinate(each)
            ]
        return np.vstack([starts, *alone])

    def limit_in_words(self, index: int, way: int) -> str:
        transform, modes = self.transform, self.transform.modes
        for lost in (0, 1):
            if transform.weight_coordinate(lost) == (index, way):
                return f"its {modes[lost].name} component fades away. Fit {modes[1 - lost].alone}."
        name = self.coordinates[index]
        if name == transform.gapped and (way < 0) == (name == transform.ordered[1]):
            return (
                f"its components coincide, as {' and '.join(transform.ordered)} meet. Fit {modes[0].alone}."
            )
        return super().limit_in_words(index, way)


@dataclass(frozen=True, eq=False)
class BathtubOptimum(PlainOptimum):
    """``vanished`` is the number of a component that accounts for no failures, if there is one."""

    objective: BathtubProblem
    vanished: int | None

    @classmethod
    def _best_of(cls, problem: Problem, maxima: Maxima, stopped: Array) -> Self:
        assert isinstance(problem, BathtubProblem)
        transform = problem.transform
        best, vanished = _best_without_spike(problem, maxima, stopped) if transform.size else (0, None)
        point, hessian = maxima.point[best], maxima.hessian[best]
        weight = None if vanished is None else transform.weight_coordinate(vanished)
        if vanished is not None and weight:
            point = transform.with_degenerate_reset(vanished, point)
            hessian = hessian_at(problem.value, point)
        curvature = examined(problem, point, maxima.value[best], hessian)
        if vanished is not None:
            # The parameters of a component that is not there drift at random, which is not diverging.
            gone = ("", *transform.modes[vanished].parameters)
            diverging = {
                i: way for i, way in curvature.diverging.items() if problem.coordinates[i] not in gone
            }
            curvature = curvature._replace(diverging=diverging | dict([weight] if weight else []))
        return cls(problem, curvature, bool(maxima.converged[best]), was_passed_over(maxima, best), vanished)

    def _unidentified(self) -> set[str]:
        names, transform = super()._unidentified(), self.objective.transform
        if self.vanished is None:
            return names
        return (names - {transform.gapped}) | set(transform.modes[self.vanished].parameters)

    def draws(self, count: int, rng: np.random.Generator) -> Values:
        """A weak component has a likelihood far from normal, so spikes and ruled-out draws are drawn again."""
        axes = self.curvature.axes
        shifts, rows = rng.standard_normal((count, len(axes))) @ axes, np.arange(count if len(axes) else 0)
        floor = self.loglik - chdtri(max(len(axes), 1), _RULED_OUT) / 2
        for attempt in range(_MOST_REDRAWS):
            if not len(rows):
                break
            values = self._within_box(shifts[rows])
            spike = responsibilities(self.likelihood, values).spike.any(axis=0)
            rows = rows[spike | (self.loglik_at(values) < floor)]
            # Shrinking toward the maximum ends the loop, however poor the normal approximation is.
            spread = min(2 * (1 - (attempt + 1) / _MOST_REDRAWS), 1.0)
            shifts[rows] = spread * rng.standard_normal((len(rows), len(axes))) @ axes
        return self._within_box(shifts)

    def degeneracy(self) -> str | None:
        if self.vanished is None:
            return None
        problem, transform = self.objective, self.objective.transform
        gone, simpler = transform.modes[self.vanished], transform.modes[1 - self.vanished].alone
        if any(
            problem.coordinates[i] not in ("", *transform.level_parameters) for i in self.curvature.diverging
        ):
            # What is left has run to a limit of its own.
            part = self.specification.part("", self.values).components[1 - self.vanished]
            early, late = intensity_of(part, np.array([0.25, 0.5]) * transform.oldest_age)
            simpler = {1.0: "Homogeneous", 2.0: "PowerLaw with shape 2"}.get(round(late / early, 2), simpler)
        return (
            f"{problem.name} has no maximum: its {gone.name} component ({', '.join(gone.parameters)}) "
            f"vanishes. The data point to the simpler {simpler}."
        )

    def cautions(self) -> list[str]:
        notes = super().cautions()
        if self.curvature.diverging or self.vanished is not None:
            notes.append(
                "Standard errors, bands and forecasts are those of the limit, taken as known to hold."
            )
        if self.vanished is not None:
            return notes
        transform, failures = (
            self.objective.transform,
            responsibilities(self.likelihood, self.values).failures,
        )
        notes += [
            f"The {mode.name} component accounts for only {count:.1f} of the failures, so it may be chance. "
            "Check with rk.compare that it earns its two parameters."
            for mode, count in zip(transform.modes, failures, strict=True)
            if count < _FEWEST_FAILURES and not set(mode.parameters).isdisjoint(self.specification.free)
        ]
        if failures.sum() < _AMPLE_FAILURES and self.specification.free:
            notes.append(
                f"With under {_AMPLE_FAILURES} failures to share between two components, a 95% interval holds the "
                "truth only about 92 times in 100."
            )
        late, end = self.specification.part("", self.values).components[1], np.array(transform.span)
        with np.errstate(all="ignore"):
            if end * intensity_of(late, end) > _STEEP * cumulative_of(late, end):
                notes.append(
                    f"The {transform.modes[1].name} component is a cluster in the last 2% of the ages seen, close "
                    "to a spike. Do not forecast from it unless you know that wear sets in that suddenly."
                )
        return notes


def _best_without_spike(problem: BathtubProblem, maxima: Maxima, stopped: Array) -> tuple[int, int | None]:
    """The best maximum that is no spike, and its component that has vanished, if one has."""
    with np.errstate(all="ignore"):
        found = responsibilities(problem.likelihood, problem.transform.values(maxima.point))
    spike, vanished = (
        np.broadcast_to(each.T, (len(maxima.value), 2)) for each in (found.spike, found.vanished)
    )
    sound = ~(spike[:, 0] | spike[:, 1])
    proper = sound & ~stopped & (maxima.converged | (np.abs(maxima.gradient).max(axis=1) < _CREEPING))
    best = highest(maxima.value, proper, sound)
    with np.errstate(invalid="ignore"):
        tied = sound & maxima.converged & (np.abs(maxima.value - maxima.value[best]) < _TIED)
    # Two components that coincide are one, so a single component wins a tie.
    if (single := tied & (proper | ~proper[best]) & vanished.any(axis=1)).any():
        best = highest(maxima.value, single & vanished[:, 1], single)
    fixed, modes = set(problem.specification.fixed), problem.transform.modes
    free = [
        each for each in np.flatnonzero(vanished[best]).tolist() if not set(modes[each].parameters) <= fixed
    ]
    return best, free[0] if free else None
