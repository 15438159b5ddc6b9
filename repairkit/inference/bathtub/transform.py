"""The parameter transform of a superposition, whose two components each have a level of their own."""

import math
from typing import Any

import numpy as np

from repairkit.arrays import Array
from repairkit.inference.core.specification import Specification, Values
from repairkit.inference.core.transform import Transform
from repairkit.models.baseline import cumulative_of
from repairkit.models.bathtub import modes_of, ordered_parameters
from repairkit.models.parameters import Parameter, parameters_of

# At this log ratio of their expected failures, one component is as good as absent.
_MOST_LOG_RATIO = 25.0
_LOG_RATIO_STARTS = (-3.0, -1.2, 0.0, 1.2, 3.0)
# The log of a component's expected failures runs from as good as none to the largest that a float holds.
_LOG_COUNT_RANGE = (-_MOST_LOG_RATIO, 300.0)
# Two ordered parameters this close together coincide.
_LEAST_GAP = 1e-8
# A pair that is given out of order is put this share apart.
_REORDERED_GAP = 0.1


class BathtubTransform(Transform):
    """Levels are searched through the components' expected failures by the age ``span``.

    With the overall level profiled out, a last coordinate is the log ratio of the two (Mun, Bae and Kvam, 2013,
    Appendix A). If one level is held, the other's coordinate is the log of its own expected failures.

    Where two parameters must stay in order, the coordinate of one, ``gapped``, measures its gap from the
    other. No search, resample or draw can then switch the components' labels.
    """

    def __init__(self, specification: Specification, oldest_age: float, span: float) -> None:
        super().__init__(specification, oldest_age)
        self.span, self.modes = span, modes_of(specification.baseline)
        self.size += self.profiled
        self.counted = [name for name in self.level_parameters if name not in self.held and not self.profiled]
        self.ordered = ordered_parameters(specification.baseline)
        self.gapped = next((name for name in reversed(self.ordered) if name not in self.held), None)

    def _ranges(self) -> list[tuple[float, float]]:
        return super()._ranges() + [(-_MOST_LOG_RATIO, _MOST_LOG_RATIO)] * self.profiled

    def _range(self, parameter: Parameter) -> tuple[float, float]:
        if parameter.name in self.counted:
            return _LOG_COUNT_RANGE
        if parameter.name != self.gapped:
            return super()._range(parameter)
        above = parameter.name == self.ordered[1]
        ends = (_LEAST_GAP, parameter.reach[1]) if above else (parameter.reach[0], 1 / _LEAST_GAP)
        return math.log(ends[0]), math.log(ends[1])

    def values(self, point: Array) -> Values:
        values = super().values(point)
        if self.gapped:
            low, high = (values[name] for name in self.ordered)
            values[self.gapped] = low + high if self.gapped == self.ordered[1] else 1 / (1 / low + 1 / high)
        if self.profiled:
            first, second = self._expected(values)
            return self.scaled(values, np.exp(point[..., -1:]) / first, 1 / second)
        wanted = {name: values[name] / self.units[name] for name in self.counted}
        values.update({name: self.units[name] for name in self.counted})
        pairs = zip(self.level_parameters, self._expected(values), strict=True)
        return self.scaled(
            values, *(wanted[name] / count if name in wanted else 1.0 for name, count in pairs)
        )

    def _coordinates(self, values: Values) -> list[Any]:
        searched, expected = dict(values), self._expected(values)
        if self.gapped:
            low, high = (values[name] for name in self.ordered)
            if self.gapped == self.ordered[1]:
                searched[self.gapped] = np.where(high > low, high - low, _REORDERED_GAP * low)
            else:
                searched[self.gapped] = 1 / np.where(high > low, 1 / low - 1 / high, _REORDERED_GAP / high)
        for name in self.counted:
            searched[name] = self.units[name] * expected[self.level_parameters.index(name)]
        return super()._coordinates(searched) + ([np.log(expected[0] / expected[1])] if self.profiled else [])

    def _expected(self, values: Values) -> list[Array]:
        components = self.specification.part("", values).components
        return [cumulative_of(part, np.array(self.span)) for part in components]

    def _starts(self) -> list[Any]:
        return super()._starts() + [_LOG_RATIO_STARTS] * self.profiled

    def _multimodal(self) -> list[int]:
        own = {each.name for each in parameters_of(self.specification.baseline) if not each.level}
        return [index for index, each in enumerate(self.searched) if each.name in own] + super()._multimodal()

    def weight_coordinate(self, component: int) -> tuple[int, int] | None:
        """The coordinate that sets a component's weight, and the way in which it vanishes; None if held."""
        if self.profiled:
            return len(self.searched), 1 if component else -1
        name = self.level_parameters[component]
        return ([each.name for each in self.searched].index(name), -1) if name in self.counted else None

    def without(self, component: int, point: Array) -> Array:
        """The point with one component made negligible."""
        factors = [np.exp(-2 * _MOST_LOG_RATIO) if each == component else 1.0 for each in range(2)]
        return self.point(self.scaled(self.values(point), *factors))

    def with_degenerate_reset(self, component: int, point: Array) -> Array:
        """The point with a vanished component given a mild shape. Left steep, it would come back in a forecast."""
        point, own = point.copy(), self.modes[component].parameters
        for index, each in enumerate(self.searched):
            anchors_the_gap = each.name in self.ordered and self.gapped not in (None, each.name)
            if each.name in own and not (each.level or each.closed or anchors_the_gap):
                point[index] = min(np.log(each.starts), key=abs)
        if weight := self.weight_coordinate(component):
            index, way = weight
            point[index] = self.box[way > 0][index]
        return point
