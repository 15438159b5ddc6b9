"""The coordinates in which the likelihood is searched: unbounded, and free of the time unit."""

import math
from itertools import product
from typing import Any

import numpy as np

from repairkit.arrays import Array
from repairkit.inference.specification import Specification, Values
from repairkit.models.parameters import Parameter

_SHARE_REACH = 25.0
_SHARE_STARTS = (-3.0, -1.2, 0.0, 1.2, 3.0)
_COUNT_REACH = (-25.0, 300.0)
_GAP_REACH = 1e-8


def to_value(parameter: Parameter, unit: float, coordinate: Any) -> Any:
    """A parameter's value at a coordinate.

    Closed bounds are reached through a square, so a maximum on a bound is an ordinary smooth one.
    """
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


class Coordinates:
    """Maps search points to parameter values.

    When no level parameter is held, the overall level has a closed-form maximum and is ``profiled`` out.
    A superposition then has a coordinate for the log ratio of each component's expected failures to the
    last component's, after those of the ``searched`` parameters (Mun, Bae and Kvam, 2013, Appendix A).
    If one of its levels is held, the other's coordinate is the log of its component's expected failures.
    Those failures are counted to the age ``span``.

    Where two parameters must stay in order, the coordinate of one, ``follower``, measures its gap from the
    other. No search, resample or draw can then swap the labels.
    """

    def __init__(self, specification: Specification, horizon: float, span: float | None = None) -> None:
        self.specification, self.horizon, self.span = specification, horizon, span or horizon
        parameters = specification.parameters
        self.units = {name: horizon**each.time_power for name, each in parameters.items()}
        self.units.update({term.name: 1 / term.spread for term in specification.terms})
        self.levels = [name for name, each in parameters.items() if each.level]
        held = {*specification.fixed, *specification.bounds}
        self.profiled = bool(self.levels) and held.isdisjoint(self.levels)
        self.searched = [
            parameters[name] for name in specification.free if not (self.profiled and name in self.levels)
        ]
        self.shares = len(self.levels) - 1 if self.profiled else 0
        self.size = len(self.searched) + self.shares
        self.counted = [
            name for name in self.levels if name not in held and len(self.levels) > 1 and not self.profiled
        ]
        self.ordered: tuple[str, ...] = getattr(specification.baseline, "_ordered", ())
        self.follower = next((name for name in reversed(self.ordered) if name not in held), None)
        reaches = [self._reach(each) for each in self.searched] + [
            (-_SHARE_REACH, _SHARE_REACH)
        ] * self.shares
        self.lower, self.upper = np.array(reaches, dtype=float).reshape(-1, 2).T

    def _reach(self, parameter: Parameter) -> tuple[float, float]:
        if parameter.name in self.counted:
            return _COUNT_REACH
        if parameter.name == self.follower:
            above = parameter.name == self.ordered[1]
            ends = (_GAP_REACH, parameter.reach[1]) if above else (parameter.reach[0], 1 / _GAP_REACH)
            return math.log(ends[0]), math.log(ends[1])
        if not parameter.closed:
            lower, upper = (to_coordinate(parameter, 1.0, end) for end in parameter.reach)
            return lower, upper
        far = to_coordinate(parameter, 1.0, parameter.reach[1]) if math.isinf(parameter.upper) else math.inf
        return -far, far

    def values(self, point: Array) -> Values:
        """The values at points (..., size), each with shape (..., 1). A profiled level is left arbitrary."""
        values: Values = dict(self.specification.fixed)
        for index, each in enumerate(self.searched):
            values[each.name] = to_value(each, self.units[each.name], point[..., index, None])
        if self.follower:
            low, high = (values[name] for name in self.ordered)
            values[self.follower] = (
                low + high if self.follower == self.ordered[1] else 1 / (1 / low + 1 / high)
            )
        if self.counted:
            wanted = {name: values[name] / self.units[name] for name in self.counted}
            values.update({name: self.units[name] for name in self.counted})
            pairs = zip(self.levels, self._counts(values), strict=True)
            return self._multiplied(
                values, [wanted[name] / count if name in wanted else 1.0 for name, count in pairs]
            )
        if not self.profiled:
            return values
        values.update({name: self.units[name] for name in self.levels})
        if not self.shares:
            return values
        ratios = [np.exp(point[..., index, None]) for index in range(len(self.searched), self.size)]
        counts = self._counts(values)
        return self._multiplied(values, [r / count for r, count in zip([*ratios, 1.0], counts, strict=True)])

    def _counts(self, values: Values) -> list[Array]:
        baseline = self.specification.part("", values)
        return [part._cumulative(np.array(self.span)) for part in baseline.components]

    def _multiplied(self, values: Values, factors: list[Any]) -> Values:
        return {**values, **self.specification.part("", values)._multiplied(factors).params}

    def scaled(self, values: Values, factor: Any) -> Values:
        """The values with the whole intensity multiplied by a factor."""
        return self._multiplied(values, [factor] * len(self.levels))

    def point(self, values: Values) -> Array:
        """The points (..., size) of these values, which are floats or have shape (..., 1)."""
        with np.errstate(all="ignore"):
            plain = self._gaps(values) if self.follower else dict(values)
            for name in self.counted:
                plain[name] = self.units[name] * self._counts(values)[self.levels.index(name)]
            columns = [to_coordinate(each, self.units[each.name], plain[each.name]) for each in self.searched]
            if self.shares:
                *counts, last = self._counts(values)
                columns += [np.log(count / last) for count in counts]
        if not columns:
            return np.empty(0)
        return np.concatenate(np.broadcast_arrays(*map(np.atleast_1d, columns)), axis=-1)

    def _gaps(self, values: Values) -> Values:
        """The values with the follower's gap in its place. A pair out of order is put just inside."""
        low, high = (values[name] for name in self.ordered)
        if self.follower == self.ordered[1]:
            return {**values, self.follower: np.where(high > low, high - low, 0.1 * low)}
        return {**values, self.ordered[0]: 1 / np.where(high > low, 1 / low - 1 / high, 0.1 / high)}

    def level_coordinate(self, component: int) -> tuple[int, int] | None:
        """The coordinate that sets a component's weight, and the way in which it vanishes; None if held."""
        if self.shares:
            return len(self.searched), 1 if component else -1
        name = self.levels[component]
        return ([each.name for each in self.searched].index(name), -1) if name in self.counted else None

    def without(self, component: int, point: Array) -> Array:
        """The point with one component of a superposition made negligible."""
        factors = [
            np.exp(-2 * _SHARE_REACH) if each == component else 1.0 for each in range(len(self.levels))
        ]
        return self.point(self._multiplied(self.values(point), factors))

    def tamed(self, component: int, point: Array) -> Array:
        """The point with a vanished component made mild. Left steep, it would come back in a forecast."""
        point, own = point.copy(), self.specification.baseline._modes[component].parameters
        for index, each in enumerate(self.searched):
            anchors = each.name in self.ordered and self.follower not in (None, each.name)
            if each.name in own and not (each.level or each.closed or anchors):
                point[index] = min(np.log(each.starts), key=abs)
        if level := self.level_coordinate(component):
            point[level[0]] = (self.upper if level[1] > 0 else self.lower)[level[0]]
        return point

    def grid(self) -> Array:
        """Starting points (groups, members, size). A group's members differ only in the smoother coordinates.

        Peaks lie apart along the effects' parameters, and along the rates of a
        superposition. Each group is therefore worth a climb of its own, from its best member.
        """
        axes = []
        for each in self.searched:
            starts = to_coordinate(each, self.units[each.name], self.units[each.name] * np.array(each.starts))
            if each.name in self.specification.bounds:
                # These starts were not chosen for the user's bounds, and may all lie outside them.
                starts = np.unique(np.clip(starts, 0.03, math.pi / 2 - 0.03))
            axes.append(starts)
        axes += [_SHARE_STARTS] * self.shares
        rugged = [
            index for index, each in enumerate(self.searched) if each.name.startswith(("pm_", "repair_"))
        ]
        if len(self.levels) > 1:
            own = {each.name for each in self.specification.baseline._parameters() if not each.level}
            rugged = [index for index, each in enumerate(self.searched) if each.name in own] + rugged
        order = rugged + [index for index in range(self.size) if index not in rugged]
        points = np.array(list(product(*(axes[index] for index in order))), dtype=float)
        groups = math.prod(len(axes[index]) for index in rugged)
        return points[:, np.argsort(order)].reshape(groups, len(points) // groups, self.size)
