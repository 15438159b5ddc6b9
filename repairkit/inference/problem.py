"""One maximisation: a likelihood in its search coordinates, and the search for its best peak."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from repairkit.arrays import Array
from repairkit.inference.coordinates import Coordinates
from repairkit.inference.likelihood import Likelihood
from repairkit.inference.newton import Peaks, maximise
from repairkit.inference.specification import Specification, Values, class_of
from repairkit.models.bathtub import Superposition

# Climbs from every group of starts are nearly free until the data are about this large.
_SMALL = 12_000
# Beside a known peak of a superposition, this many of its many groups are enough.
_BESIDE = 5


class Problem:
    """The log-likelihood as a function of search points, with the level profiled out where it can be.

    ``weights`` (..., systems) count each system that many times, which is how a bootstrap over systems is
    done. Its leading axes broadcast with the points'.
    """

    def __init__(self, likelihood: Likelihood, specification: Specification | None = None) -> None:
        self.likelihood = likelihood
        self.specification = specification or likelihood.specification
        self.superposed = issubclass(class_of(self.specification.baseline), Superposition)
        span = None
        if self.superposed and self.specification.effects:
            # Maintenance may keep every system far younger than its age, but not than its longest stretch.
            span = float(
                likelihood.timeline.window(0 * likelihood.fleet.start, likelihood.fleet.end)[1].max()
            )
        self.coordinates = Coordinates(self.specification, likelihood.history.oldest_age, span)

    def _totals(self, values: Values, weights: Array | None) -> tuple[Array, Array, Array | int]:
        logs, expected = self.likelihood.by_system(values)
        fleet = self.likelihood.fleet
        if weights is None:
            return logs.sum(axis=-1), expected.sum(axis=-1), len(fleet.failure_times)
        return (
            (logs * weights).sum(axis=-1),
            (expected * weights).sum(axis=-1),
            weights @ fleet.failure_counts,
        )

    def combine(self, logs: Array, expected: Array, failures: Array | int) -> Array:
        """The log-likelihood, from totals of :meth:`Likelihood.by_system` at ``coordinates.values``."""
        if self.coordinates.profiled:
            return logs + failures * (np.log(failures / expected) - 1)
        return logs - expected

    def value(self, point: Array, weights: Array | None = None) -> Array:
        """The log-likelihood at points (..., size)."""
        total = self.combine(*self._totals(self.coordinates.values(point), weights))
        return total if point.shape[-1] else total + np.zeros(point.shape[:-1])

    def values(self, point: Array, weights: Array | None = None, excess: Array | float = 0.0) -> Values:
        """The parameter values at points, each (..., 1), with a profiled level at its maximum.

        ``excess`` moves the level off its maximum: it is the log ratio of expected to observed failures.
        """
        with np.errstate(all="ignore"):
            values = self.coordinates.values(point)
            if not self.coordinates.profiled:
                return values
            _, expected, failures = self._totals(values, weights)
            return self.coordinates.scaled(
                values, np.asarray(np.exp(excess) * failures / expected)[..., None]
            )

    def _grid(self) -> Array:
        coordinates, specification = self.coordinates, self.specification
        if coordinates.profiled or not any(each.level for each in coordinates.searched):
            return coordinates.grid()
        # A level is searched directly, so start it where the expected failures match the observed.
        fixed = {name: value for name, value in specification.fixed.items() if name not in coordinates.levels}
        bounds = {name: pair for name, pair in specification.bounds.items() if name not in coordinates.levels}
        loose = Problem(self.likelihood, replace(specification, fixed=fixed, bounds=bounds))
        grid = loose.coordinates.grid()
        return np.broadcast_to(coordinates.point(loose.values(grid)), (*grid.shape[:2], coordinates.size))

    def _single_components(self, point: Array) -> list[Array]:
        """Starts with one component gone. They give the answer when every other climb ends on a spike."""
        coordinates = self.coordinates
        with np.errstate(all="ignore"):
            return [
                coordinates.without(component, point)[None]
                for component in range(len(coordinates.levels))
                if coordinates.level_coordinate(component)
            ]

    def search(self, near: Sequence[Values] = (), *, everywhere: bool = True) -> Peaks:
        """Climb from the values in ``near`` and, if ``everywhere``, from the best of a grid of starts."""
        coordinates = self.coordinates
        starts = [coordinates.point({**values, **self.specification.fixed})[None] for values in near]
        if everywhere or not near:
            with np.errstate(all="ignore"):
                grid = self._grid()
                heights = self.value(grid) if grid.size > coordinates.size else np.zeros((1, 1))
            heights = np.where(np.isfinite(heights), heights, -np.inf)
            ranked = np.argsort(-heights.max(axis=1))
            if len(ranked) * self.likelihood.size > _SMALL:
                # A large fleet has a sharp likelihood, and a start far down it will not come out on top.
                tops = heights.max(axis=1)[ranked]
                close = tops >= tops[0] - 25
                ranked = ranked[: max(min(close.sum(), 6), _SMALL // self.likelihood.size, 2)]
            if near and self.superposed:
                ranked = ranked[:_BESIDE]
            starts.append(grid[ranked, heights.argmax(axis=1)[ranked]])
        if self.superposed:
            starts += self._single_components(starts[-1][0])
        return maximise(
            lambda point, _: self.value(point),
            np.concatenate(starts),
            coordinates.lower,
            coordinates.upper,
            rivals=True,
        )
