"""Limits that hold still as the controls move, for the axes whose limits a scene leaves open."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from repairkit.explorers.controls import Choice, Control, key_of
from repairkit.scenes.description import Panel, axes_of
from repairkit.scenes.drawing import Drawing, lay_out
from repairkit.scenes.scales import Extent, coordinates, extent, is_open
from repairkit.scenes.scene import Scene

_ROOM = 1.5
"""An axis grows by at most this many times the opening picture's range on each side."""
_LEAST_SEEN = 0.6
_MOST_OPTIONS = 8


def _identity(index: int, panel: Panel, side: int) -> tuple[Any, ...]:
    return index, side, axes_of(panel)[side].label, axes_of(panel)[side].log


class SteadyAxes:
    """Finds limits from the opening scene and the scenes at each control's extremes."""

    def __init__(
        self, controls: Sequence[Control], outcome: Callable[[Mapping[str, Any]], Scene | str]
    ) -> None:
        self._controls = controls
        self._outcome = outcome
        self._reaches: dict[tuple[Any, ...], dict[tuple[Any, ...], Extent]] = {}

    def _probes(self, home: dict[str, Any]) -> Iterator[dict[str, Any]]:
        yield home
        for control in self._controls:
            if not control.rescale:
                stops = control._thinned(2)
                ends = stops[:_MOST_OPTIONS] if isinstance(control, Choice) else (stops[0], stops[-1])
                yield from ({**home, control.name: value} for value in ends)

    def _survey(self, home: dict[str, Any]) -> dict[tuple[Any, ...], Extent]:
        found: dict[tuple[Any, ...], list[Extent]] = {}
        for scene in map(self._outcome, self._probes(home)):
            for index, panel in enumerate(scene.panels if isinstance(scene, Scene) else ()):
                for side in (0, 1):
                    if is_open(axes_of(panel)[side]) and (reach := extent(panel, side)):
                        found.setdefault(_identity(index, panel, side), []).append(reach)
        reaches = {}
        for identity, extents in found.items():
            (low, high), (lows, highs) = extents[0], zip(*extents, strict=True)
            is_log = identity[-1]
            room = _ROOM * max(high - low, 0.7 if is_log else min(abs(low), abs(high)) / 2) or np.inf
            reaches[identity] = max(min(lows), low - room), min(max(highs), high + room)
        return reaches

    def lay_out(self, scene: Scene, values: Mapping[str, Any]) -> Drawing:
        """Settle the scene made for these values."""
        home = {each.name: values[each.name] if each.rescale else each.value for each in self._controls}
        key = tuple(key_of(control, home[control.name]) for control in self._controls)

        def reach(index: int, panel: Panel, side: int) -> Extent | None:
            if not axes_of(panel)[side].steady:
                return extent(panel, side)
            if key not in self._reaches:
                self._reaches[key] = self._survey(home)
            steady = self._reaches[key].get(_identity(index, panel, side))
            along = coordinates(panel, side)
            if steady is None or not len(along):
                return steady or extent(panel, side)
            low, high = steady
            # A curve may run off the panel, but most of the picture must stay in sight. Doubling the range,
            # rather than fitting it, keeps the axis still over the settings nearby.
            for _ in range(60):
                margin = 0.02 * (high - low)
                below, above = np.mean(along < low - margin), np.mean(along > high + margin)
                if below + above <= 1 - _LEAST_SEEN:
                    return low, high
                low, high = (2 * low - high, high) if below > above else (low, 2 * high - low)
            return extent(panel, side)

        return lay_out(scene, reach)
