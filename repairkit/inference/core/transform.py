"""The parameter transform: coordinates for the search that are unbounded and free of the time unit.

A positive parameter is searched as its logarithm, in units of the oldest age. A parameter with a closed bound is
the square, or the squared sine, of its coordinate, so a maximum on the bound is an ordinary smooth one.
"""

import math
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from repairkit.arrays import Array
from repairkit.inference.core.specification import Specification, Values
from repairkit.models.baseline import multiplied
from repairkit.models.parameters import Parameter

INSIDE_BOUND = 0.03
"""How far inside a closed bound a search starts, in its coordinate. On the bound itself the score is 0."""


def to_value(parameter: Parameter, unit: float, coordinate: Any) -> Any:
    """A parameter's value at a coordinate."""
    if not parameter.closed:
        return unit * (np.exp(coordinate) if parameter.lower == 0 else coordinate)
    if math.isinf(parameter.upper):
        return parameter.lower + unit * np.expm1(coordinate**2)
    return parameter.lower + (parameter.upper - parameter.lower) * np.sin(coordinate) ** 2


def to_coordinate(parameter: Parameter, unit: float, value: Any) -> Any:
    """The inverse of :func:`to_value`."""
    if not parameter.closed:
        return np.log(value / unit) if parameter.lower == 0 else value / unit
    above = np.maximum(value - parameter.lower, 0.0)
    if math.isinf(parameter.upper):
        return np.sqrt(np.log1p(above / unit))
    return np.arcsin(np.sqrt(np.minimum(above / (parameter.upper - parameter.lower), 1.0)))


class Transform:
    """Maps search points to parameter values, and back.

    The intensity is proportional to the ``level_parameters``. Unless one of them is held, the overall level has a
    closed-form maximum, so it is ``profiled`` out and has no coordinate. Each ``searched`` parameter has one.
    """

    def __init__(self, specification: Specification, oldest_age: float) -> None:
        self.specification, self.oldest_age = specification, oldest_age
        parameters = specification.parameters
        self.units = {name: oldest_age**each.time_power for name, each in parameters.items()}
        self.units.update({term.name: 1 / term.spread for term in specification.terms})
        self.level_parameters = [name for name, each in parameters.items() if each.level]
        self.held = {*specification.fixed, *specification.bounds}
        self.profiled = bool(self.level_parameters) and self.held.isdisjoint(self.level_parameters)
        self.searched = [
            parameters[name] for name in specification.free if not (self.profiled and parameters[name].level)
        ]
        self.size = len(self.searched)

    @cached_property
    def box(self) -> tuple[Array, Array]:
        """The lowest and the highest coordinates that a search may try."""
        lower, upper = np.array(self._ranges(), dtype=float).reshape(-1, 2).T
        return lower, upper

    def _ranges(self) -> list[tuple[float, float]]:
        return [self._range(each) for each in self.searched]

    def _range(self, parameter: Parameter) -> tuple[float, float]:
        if not parameter.closed:
            lower, upper = (to_coordinate(parameter, 1.0, end) for end in parameter.reach)
            return lower, upper
        far = to_coordinate(parameter, 1.0, parameter.reach[1]) if math.isinf(parameter.upper) else math.inf
        return -far, far

    @property
    def folds(self) -> dict[int, float]:
        """The coordinates whose parameter is on a closed bound at 0, each with the place of the other bound."""
        closed = {index: each for index, each in enumerate(self.searched) if each.closed}
        return {index: math.inf if math.isinf(each.upper) else math.pi / 2 for index, each in closed.items()}

    def values(self, point: Array) -> Values:
        """The values at points (..., size), each with shape (..., 1). A profiled level is left arbitrary."""
        values: Values = dict(self.specification.fixed)
        for index, each in enumerate(self.searched):
            values[each.name] = to_value(each, self.units[each.name], point[..., index, None])
        if self.profiled:
            values.update({name: self.units[name] for name in self.level_parameters})
        return values

    def point(self, values: Values) -> Array:
        """The points (..., size) of these values, which are floats or have shape (..., 1)."""
        with np.errstate(all="ignore"):
            columns = self._coordinates(values)
        if not columns:
            return np.empty(0)
        return np.concatenate(np.broadcast_arrays(*map(np.atleast_1d, columns)), axis=-1)

    def _coordinates(self, values: Values) -> list[Any]:
        return [to_coordinate(each, self.units[each.name], values[each.name]) for each in self.searched]

    def scaled(self, values: Values, *factors: Any) -> Values:
        """The values with the whole intensity multiplied by one factor, or each component by its own."""
        each = factors * len(self.level_parameters) if len(factors) == 1 else factors
        return {**values, **multiplied(self.specification.part("", values), each).params}

    def grid(self) -> Array:
        """Starting points (groups, members, size). Each group is worth a search of its own, from its best member."""
        axes, multimodal = self._starts(), self._multimodal()
        order = multimodal + [index for index in range(self.size) if index not in multimodal]
        points = np.array(list(product(*(axes[index] for index in order))), dtype=float)
        groups = math.prod(len(axes[index]) for index in multimodal)
        return points[:, np.argsort(order)].reshape(groups, len(points) // groups, self.size)

    def _starts(self) -> list[Any]:
        axes = []
        for each in self.searched:
            starts = to_coordinate(each, self.units[each.name], self.units[each.name] * np.array(each.starts))
            if each.name in self.specification.bounds:
                # These starts were not chosen for the user's bounds, and may all lie outside them.
                starts = np.unique(np.clip(starts, INSIDE_BOUND, math.pi / 2 - INSIDE_BOUND))
            axes.append(starts)
        return axes

    def _multimodal(self) -> list[int]:
        """The coordinates along which the likelihood may have several maxima: those of the effects."""
        return [index for index, each in enumerate(self.searched) if each.name.startswith(("pm_", "repair_"))]
