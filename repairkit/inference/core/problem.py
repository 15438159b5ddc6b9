"""One maximisation: a log-likelihood in its search coordinates, and the search for its maxima."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np

from repairkit.arrays import Array
from repairkit.data.history import History
from repairkit.inference.core.likelihood import Likelihood
from repairkit.inference.core.specification import Specification, Values
from repairkit.inference.core.transform import Transform
from repairkit.messages import option
from repairkit.models.parameters import Parameter
from repairkit.numerics.curvature import Folds, off_the_folds, unfolded
from repairkit.numerics.newton import Maxima, maximise

CHEAP_EVALUATION = 12_000
"""Until one evaluation works through about this many numbers, further starting points are nearly free."""
# A large fleet has a sharp likelihood, and a start this far below the best will not come out on top.
_HOPELESS_START = 25
_FEWEST_STARTS, _MOST_STARTS = 2, 6
# A large fleet is first searched on a sample of about this cost, if that is at most a quarter of its systems and still
# has this many systems and failures.
_SAMPLE_COST, _LEAST_STRIDE, _FEWEST_SAMPLED, _FEWEST_SAMPLED_FAILURES = 2_000, 4, 8, 500
# Beside the sample's maxima, a start from the grid is searched too if it is no more than this below them.
_RIVAL_START = 2


class Objective(ABC):
    """A log-likelihood as a function of search points: that of identical systems, or the marginal one.

    Attributes:
        parameters: Everything that a fit reports, by name. ``free`` lists those that are estimated.
        units: The natural size of each parameter, given the oldest age.
        coordinates: The parameter that each coordinate stands for, or ``""`` if it is not any one.
        box: The lowest and the highest coordinates.
        cost: Roughly how many numbers one evaluation works through.
        profiles_level: Whether the overall level has no coordinate, and is always at its best.
    """

    name: str
    likelihood: Likelihood
    specification: Specification
    parameters: Mapping[str, Parameter]
    free: list[str]
    units: Mapping[str, float]
    coordinates: list[str]
    box: tuple[Array, Array]
    folds: Folds
    cost: int
    profiles_level: bool

    @abstractmethod
    def value(self, point: Array) -> Array:
        """The log-likelihood at points (..., size). Call it under ``np.errstate(all="ignore")``."""

    @property
    @abstractmethod
    def pooled(self) -> "Problem":
        """The same model with all systems alike. Its coordinates are the first of this one's."""


class Problem(Objective):
    """The log-likelihood of systems that differ only by their covariates, with the level profiled out.

    ``weights`` (..., systems) count each system that many times, which is how a bootstrap over systems is
    done. Their leading axes broadcast with the points'.
    """

    has_useful_limits = False
    """Whether a limit that the likelihood only approaches is still a model worth returning."""

    def __init__(self, likelihood: Likelihood, specification: Specification | None = None) -> None:
        self.likelihood, self.cost = likelihood, likelihood.size
        self.specification = specification = specification or likelihood.specification
        self.name, self.parameters, self.free = (
            specification.name,
            specification.parameters,
            specification.free,
        )
        self.transform = transform = self._transform()
        self.units, self.box, self.folds = transform.units, transform.box, transform.folds
        self.profiles_level = transform.profiled
        names = [each.name for each in transform.searched]
        self.coordinates = names + [""] * (transform.size - len(names))

    def _transform(self) -> Transform:
        return Transform(self.specification, self.likelihood.history.oldest_age)

    @property
    def pooled(self) -> "Problem":
        return self

    def holding(self, name: str, value: float) -> Self:
        """The same problem with one more parameter held."""
        return type(self)(self.likelihood, self.specification.fixing({name: value}))

    def on(self, history: History) -> Self:
        """The same model on another log."""
        return type(self)(Likelihood(history, self.specification))

    def _totals(self, values: Values, weights: Array | None) -> tuple[Array, Array, Array | int]:
        logs, expected = self.likelihood.by_system(values)
        history = self.likelihood.history
        if weights is None:
            return logs.sum(axis=-1), expected.sum(axis=-1), len(history.failures.time)
        return (
            (logs * weights).sum(axis=-1),
            (expected * weights).sum(axis=-1),
            weights @ history.failure_counts,
        )

    def combine(self, logs: Array, expected: Array, failures: Array | int) -> Array:
        """The log-likelihood, from totals of :meth:`Likelihood.by_system` at ``transform.values``.

        The best overall level makes the expected failures equal the observed ones.
        """
        if self.transform.profiled:
            return logs + failures * (np.log(failures / expected) - 1)
        return logs - expected

    def value(self, point: Array, weights: Array | None = None) -> Array:
        total = self.combine(*self._totals(self.transform.values(point), weights))
        return total if point.shape[-1] else total + np.zeros(point.shape[:-1])

    def values(self, point: Array, weights: Array | None = None, excess: Array | float = 0.0) -> Values:
        """The parameter values at points, each (..., 1), with a profiled level at its maximum.

        ``excess`` moves the level off its maximum: it is the log ratio of expected to observed failures.
        """
        with np.errstate(all="ignore"):
            values = self.transform.values(point)
            if not self.transform.profiled:
                return values
            _, expected, failures = self._totals(values, weights)
            return self.transform.scaled(values, np.asarray(np.exp(excess) * failures / expected)[..., None])

    def grid(self) -> Array:
        """Starting points (groups, members, size). A searched level starts where it explains the failures."""
        transform, specification = self.transform, self.specification
        if transform.profiled or not any(each.level for each in transform.searched):
            return transform.grid()
        fixed, bounds = (
            {name: value for name, value in held.items() if name not in transform.level_parameters}
            for held in (specification.fixed, specification.bounds)
        )
        loose = type(self)(self.likelihood, replace(specification, fixed=fixed, bounds=bounds))  # type: ignore[arg-type]
        grid = loose.transform.grid()
        return np.broadcast_to(transform.point(loose.values(grid)), (*grid.shape[:2], transform.size))

    def best_of_grid(self) -> tuple[Array, Array]:
        """The best start of each group of the grid, and its log-likelihood, from the highest down."""
        with np.errstate(all="ignore"):
            grid = self.grid()
            heights = self.value(grid) if grid.size > self.transform.size else np.zeros((1, 1))
        heights = np.where(np.isfinite(heights), heights, -np.inf)
        ranked = np.argsort(-heights.max(axis=1))
        return grid[ranked, heights.argmax(axis=1)[ranked]], heights.max(axis=1)[ranked]

    def _starts_from_a_sample(self) -> Array | None:
        """In a large fleet, the maxima of every few systems, which lie a step or two from those of the whole."""
        history, transform = self.likelihood.history, self.transform
        stride = min(self.cost // _SAMPLE_COST, len(history) // _FEWEST_SAMPLED)
        specification = self.specification
        # A sample could miss a category of a covariate, or a small component of a bathtub.
        needs_all = specification.terms or specification.accelerated or self.has_useful_limits
        if stride < _LEAST_STRIDE or needs_all or not transform.profiled or not transform.size:
            return None
        sample = copy(self)
        sample.likelihood = Likelihood(history.take(np.arange(0, len(history), stride)), specification)
        if len(sample.likelihood.history.failures.time) < _FEWEST_SAMPLED_FAILURES:
            return None
        grid, heights = sample.best_of_grid()
        hopeful = grid[
            : max(min((heights >= heights[0] - _HOPELESS_START).sum(), _MOST_STARTS), _FEWEST_STARTS)
        ]
        maxima = maximise(lambda point, _: sample.value(point), hopeful, *self.box, multistart=True)
        found = np.array(
            [
                off_the_folds(unfolded(point, self.folds), self.folds)
                for point in maxima.point[maxima.converged]
            ]
        )
        if not len(found):
            return None
        # A start that the sample turned down may still be near a maximum of the whole fleet.
        starts = np.concatenate([found, hopeful])
        with np.errstate(all="ignore"):
            heights = np.nan_to_num(self.value(starts), nan=-np.inf)
        from_sample = np.arange(len(starts)) < len(found)
        return starts[heights >= heights.max() - np.where(from_sample, _HOPELESS_START, _RIVAL_START)]

    def _grid_starts(self, beside_known: bool) -> Array:
        if (starts := self._starts_from_a_sample()) is not None:
            return starts
        starts, heights = self.best_of_grid()
        hopeful = min((heights >= heights[0] - _HOPELESS_START).sum(), _MOST_STARTS)
        return starts[: max(hopeful, CHEAP_EVALUATION // self.cost, _FEWEST_STARTS)]

    def search(self, near: Sequence[Values] = ()) -> Maxima:
        """Run Newton's method from the values in ``near`` and from the best of a grid of starts."""
        known = [self.transform.point({**values, **self.specification.fixed})[None] for values in near]
        starts = np.concatenate([*known, self._grid_starts(bool(near))])
        return maximise(lambda point, _: self.value(point), starts, *self.box, multistart=True)

    def limit_in_words(self, index: int, way: int) -> str:
        """What it means that a coordinate runs off to infinity, and what to do about it."""
        each = self.transform.searched[index]
        target = "infinity" if way > 0 else "minus infinity" if math.isinf(each.lower) else "0"
        limit = each.limits[way > 0]
        return (
            f"the likelihood keeps rising as {each.name} runs to {target}"
            + (f", toward {limit}" if limit else "")
            + f". Fit a simpler model, or hold {each.name} with "
            + option(fixed=...)
            + "."
        )
