"""The best peak of a likelihood: what kind of maximum it is, and how uncertain."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtri

from repairkit.arrays import Array
from repairkit.errors import FitError
from repairkit.inference.coordinates import to_value
from repairkit.inference.modes import shares
from repairkit.inference.newton import Peaks, derivatives
from repairkit.inference.problem import Problem
from repairkit.inference.specification import Values

# A curvature below this is a standard error above 100 in a coordinate that is a logarithm or an angle.
_FLAT = 1e-4
# A flat coordinate this far out has run away: it stands for a factor of 400 or more.
_FAR = 6.0
# A draw is ruled out if a likelihood-ratio test rejects it at this level.
_RULED_OUT = 1e-4
_ATTEMPTS = 30


@dataclass(frozen=True)
class Solution:
    """A peak, taken apart.

    ``boundary`` maps the coordinates that sit on a closed bound to that bound. ``runaway`` maps those that
    run off to −1 or +1, the way they go. The rows of ``flat`` are directions along which the likelihood
    does not change, and the rows of ``axes`` the remaining principal directions, each one standard error
    long; both have a last column for the log of the overall level. ``passed_over`` says that the
    likelihood rises higher somewhere without reaching a maximum. ``vanished`` is the number of a
    superposition's component that accounts for no failures.
    """

    problem: Problem
    point: Array
    settled: bool
    boundary: dict[int, float]
    runaway: dict[int, int]
    flat: Array
    axes: Array
    passed_over: bool
    vanished: int | None = None

    @cached_property
    def values(self) -> dict[str, float]:
        """The estimates, with the fixed values."""
        found = self.shifted(np.zeros(len(self.point) + 1))
        found.update({self.problem.coordinates.searched[i].name: bound for i, bound in self.boundary.items()})
        return {name: np.asarray(found[name]).item() for name in self.problem.specification.parameters}

    @cached_property
    def loglik(self) -> float:
        """The log-likelihood at the estimates."""
        return float(self.problem.likelihood.loglik(self.values))

    def shifted(self, shifts: Array) -> Values:
        """The values at shifts (..., size + 1) from the peak, in the coordinates of ``axes``."""
        return self.problem.values(self.point + shifts[..., :-1], excess=shifts[..., -1])

    def draws(self, count: int, rng: np.random.Generator) -> Values:
        """Parameter sets (count, 1), normal in the search coordinates.

        A weak component of a superposition has a likelihood far from normal. Draws that are spikes, or that
        the likelihood rules out, are made again.
        """
        problem, coordinates = self.problem, self.problem.coordinates

        def values_at(shifts: Array) -> Values:
            points = np.clip(self.point + shifts[:, :-1], coordinates.lower, coordinates.upper)
            return problem.values(points, excess=shifts[:, -1])

        shifts = rng.standard_normal((count, len(self.axes))) @ self.axes
        rows = np.arange(count if problem.superposed and len(self.axes) else 0)
        floor = self.loglik - chdtri(max(len(self.axes), 1), _RULED_OUT) / 2 if len(rows) else 0.0
        for attempt in range(_ATTEMPTS):
            if not len(rows):
                break
            values = values_at(shifts[rows])
            spike = shares(problem.likelihood, values).spike.any(axis=0)
            rows = rows[spike | (problem.likelihood.loglik(values) < floor)]
            # Shrinking toward the peak ends the loop however poor the normal approximation is.
            spread = min(2 * (1 - (attempt + 1) / _ATTEMPTS), 1.0)
            shifts[rows] = spread * rng.standard_normal((len(rows), len(self.axes))) @ self.axes
        return values_at(shifts)

    def _probes(self, directions: Array) -> tuple[Values, Array]:
        steps = 1e-5 / np.abs(directions).max(axis=1, keepdims=True, initial=0.0)
        return self.shifted(np.concatenate([steps * directions, -steps * directions])), 2 * steps

    @cached_property
    def _axis_probes(self) -> tuple[Values, Array]:
        return self._probes(self.axes)

    def slopes(self, function: Callable[[Values], Array]) -> Array:
        """How a function of the values, with results (..., n), changes along each axis: (axes, n)."""
        return _differences(function, *self._axis_probes)

    def standard_error(self, function: Callable[[Values], Array]) -> Array:
        """The delta method for a function of the values."""
        return np.sqrt((self.slopes(function) ** 2).sum(axis=0))

    @cached_property
    def undetermined(self) -> list[str]:
        """The parameters that move along a flat or runaway direction."""
        if not len(self.flat):
            return []
        coordinates = self.problem.coordinates
        names = self.problem.specification.free
        slopes = _differences(lambda values: stacked(values, names), *self._probes(self.flat))
        parameters = self.problem.specification.parameters
        sizes = [
            self.values[name] if parameters[name].lower == 0 and not parameters[name].closed
            else coordinates.units[name]
            for name in names
        ]  # fmt: skip
        with np.errstate(all="ignore"):
            moves = ~(np.abs(slopes / sizes).max(axis=0) < 0.01)
        searched = zip(coordinates.searched, np.abs(self.flat).max(axis=0), strict=False)
        loose = {each.name for each, weight in searched if weight > 0.1}
        if self.vanished is not None:
            gone = self.problem.specification.baseline._modes[self.vanished].parameters
            loose = {name for name in loose if name != coordinates.follower} | set(gone)
        return [name for name, moved in zip(names, moves, strict=True) if moved or name in loose]


def stacked(values: Values, names: Sequence[str]) -> Array:
    """The named values side by side on the last axis."""
    return np.concatenate(np.broadcast_arrays(*(np.atleast_1d(values[name]) for name in names)), axis=-1)


def _differences(function: Callable[[Values], Array], probes: Values, steps: Array) -> Array:
    with np.errstate(all="ignore"):
        results = function(probes)
        results = np.broadcast_to(results, (2 * len(steps), results.shape[-1]))
        return (results[: len(steps)] - results[len(steps) :]) / steps


def best_solution(problem: Problem, peaks: Peaks) -> Solution:
    """Pick the highest true maximum among the peaks, or the highest point if there is none."""
    coordinates = problem.coordinates
    if not (peaks.value > -np.inf).any():
        raise FitError(
            f"{problem.specification.name} gives these failures no chance at any value tried. "
            "Check the fixed values and their time unit, or try another model."
        )
    at_reach = (peaks.point <= coordinates.lower) | (peaks.point >= coordinates.upper)
    stopped = (at_reach & (np.abs(peaks.gradient) > 0.01)).any(axis=1)
    if problem.superposed and coordinates.size:
        best, vanished = _best_superposition(problem, peaks, stopped)
    else:
        best, vanished = _highest(peaks.value, peaks.settled & ~stopped), None
    point, value, information = peaks.point[best].copy(), peaks.value[best], -peaks.hessian[best]
    if vanished is not None and coordinates.level_coordinate(vanished):
        point = coordinates.tamed(vanished, point)
        with np.errstate(all="ignore"):
            information = -derivatives(lambda at, _: problem.value(at), point[None], np.zeros(1, dtype=int))[
                2
            ][0]
        at_reach[best] = (point <= coordinates.lower) | (point >= coordinates.upper)
    flat_below = _FLAT + 4e-8 * abs(value)

    boundary = _snap_to_bounds(problem, point, value, np.diag(information) > flat_below)
    inner = np.array([i for i in range(len(point)) if i not in boundary and not at_reach[best, i]], dtype=int)
    curvature, vectors = np.linalg.eigh(information[np.ix_(inner, inner)])
    directions = np.zeros((len(inner), len(point) + 1))
    directions[:, inner] = vectors.T
    curved = curvature > flat_below
    unit = np.eye(len(point) + 1)
    flat = np.concatenate([directions[~curved], unit[:-1][at_reach[best]]])
    axes = directions[curved] / np.sqrt(curvature[curved, None])
    if coordinates.profiled:
        # The expected total is independent of everything else, with the variance of a Poisson count.
        axes = np.concatenate([axes, unit[-1:] / math.sqrt(len(problem.likelihood.fleet.failure_times))])

    loose = np.abs(flat[:, :-1]).max(axis=0, initial=0.0) > 0.1
    closed = [each.closed for each in coordinates.searched] + [False] * coordinates.shares
    runaway = {
        index: 1 if closed[index] or point[index] > 0 else -1
        for index in np.flatnonzero(loose).tolist()
        if at_reach[best, index] or (abs(point[index]) > _FAR and not closed[index])
    }
    if vanished is not None:
        # The parameters of a component that is not there drift at random, which is not running away.
        gone = problem.specification.baseline._modes[vanished].parameters
        names = [each.name for each in coordinates.searched]
        runaway = {i: way for i, way in runaway.items() if i < len(names) and names[i] not in gone}
        runaway.update([level] if (level := coordinates.level_coordinate(vanished)) else [])
    passed_over = bool(peaks.value.max() > value + 1e-3)
    settled = bool(peaks.settled[best])
    return Solution(problem, point, settled, boundary, runaway, flat, axes, passed_over, vanished)


def _highest(heights: Array, *preferences: Array) -> int:
    """The highest peak within the first of these sets that is not empty, or else of all."""
    for allowed in preferences:
        if (allowed := allowed & (heights > -np.inf)).any():
            return int(np.where(allowed, heights, -np.inf).argmax())
    return int(heights.argmax())


def _best_superposition(problem: Problem, peaks: Peaks, stopped: Array) -> tuple[int, int | None]:
    """The best peak that is no spike, and its component that has vanished, if one has."""
    with np.errstate(all="ignore"):
        found = shares(problem.likelihood, problem.coordinates.values(peaks.point))
    count = len(peaks.value)
    spike, vanished = (np.broadcast_to(each.T, (count, len(each))) for each in (found.spike, found.vanished))
    sound = ~(spike[:, 0] | spike[:, 1])
    # A climb that creeps along a ridge has as good as arrived; one on its way to a spike is still steep.
    arrived = peaks.settled | (np.abs(peaks.gradient).max(axis=1) < 1e-3)
    proper = sound & arrived & ~stopped
    best = _highest(peaks.value, proper, sound)
    tied = sound & peaks.settled & (peaks.value > peaks.value[best] - 1e-5) & (proper | ~proper[best])
    tied &= peaks.value < peaks.value[best] + 1e-5
    # Two components that coincide are one, so a single component wins a tie.
    if (single := tied & (vanished[:, 0] | vanished[:, 1])).any():
        best = _highest(peaks.value, single & vanished[:, 1], single)
    free = [i for i in np.flatnonzero(vanished[best]).tolist() if _can_vanish(problem, i)]
    return best, free[0] if free else None


def _can_vanish(problem: Problem, component: int) -> bool:
    specification = problem.specification
    return not set(specification.baseline._modes[component].parameters) <= set(specification.fixed)


def _snap_to_bounds(problem: Problem, point: Array, value: float, curved: Array) -> dict[int, float]:
    """Move each closed coordinate onto its nearest bound if that costs nothing, and report those moved."""
    boundary = {}
    for index, each in enumerate(problem.coordinates.searched):
        if not (each.closed and curved[index]):
            continue
        trial = point.copy()
        trial[index] = 0.0 if math.isinf(each.upper) else round(point[index] / (math.pi / 2)) * math.pi / 2
        if abs(trial[index] - point[index]) < 0.02:
            with np.errstate(all="ignore"):
                if problem.value(trial) > value - 1e-6:
                    point[index] = trial[index]
                    reached = to_value(each, 1.0, trial[index])
                    boundary[index] = min(each.lower, each.upper, key=lambda bound: abs(bound - reached))
    return boundary
