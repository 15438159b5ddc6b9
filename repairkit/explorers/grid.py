"""Which settings of an explorer a published page works out."""

import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from repairkit.explorers.controls import Choice, Control, Slider, effective, key_of

SMOOTH = 20
"""With this many stops a slider feels continuous."""
_MOST_STOPS = 41
_CHEAP = 120
"""Sliders grow finer than ``SMOOTH`` only while the settings are this few."""
_FEWEST_STOPS = 3
_MOST_COUNTED = 100_000

Setting = tuple[int, ...]
"""The position of each control among its stops."""
Stops = list[list[Any]]


@dataclass(frozen=True)
class Grid:
    """The stops of each control, and the settings to work out.

    If ``complete``, the settings are every combination, with the last control changing fastest.
    """

    controls: Sequence[Control]
    stops: Stops
    settings: list[Setting]
    complete: bool

    def values(self, setting: Setting) -> dict[str, Any]:
        """The value of each control at a setting."""
        return {each.name: own[at] for each, own, at in zip(self.controls, self.stops, setting, strict=True)}

    def nearest(self, values: Mapping[str, Any]) -> Setting:
        """The setting that comes closest to some values."""
        return _nearest(self.controls, self.stops, values)


def _nearest(controls: Sequence[Control], stops: Stops, values: Mapping[str, Any]) -> Setting:
    def position(control: Control, own: list[Any]) -> int:
        if isinstance(control, Choice):
            return [control._text(stop) for stop in own].index(control._text(values[control.name]))
        return int(np.abs(control._position(own) - control._position(values[control.name])).argmin())

    return tuple(map(position, controls, stops))


def _options(control: Control, presets: Sequence[Mapping[str, Any]]) -> list[list[Any]]:
    """The lists of stops that a control may have, each longer than the last."""
    if not isinstance(control, Slider) or control.published is not None:
        return [control._thinned(control.published if isinstance(control.published, int) else 0)]
    found = {len(stops): stops for stops in map(control._thinned, range(_FEWEST_STOPS, 10))}
    found |= {len(stops): stops for stops in control._round_stops([each[control.name] for each in presets])}
    return [found[count] for count in sorted(found) if count >= min(_FEWEST_STOPS, max(found))]


def _cost(controls: Sequence[Control], stops: Stops) -> int:
    """The number of settings that differ in more than a disabled control."""
    size = math.prod(map(len, stops))
    if size > _MOST_COUNTED or all(control.enabled is None for control in controls):
        return size
    names = [control.name for control in controls]
    settings = (
        effective(controls, dict(zip(names, each, strict=True))) for each in itertools.product(*stops)
    )
    return len({tuple(key_of(each, values[each.name]) for each in controls) for values in settings})


def _within(group: Collection[str], controls: Sequence[Control], stops: Stops) -> Stops:
    """The stops of a group's controls, with every other control held at its starting value."""
    return [own if each.name in group else [each.value] for each, own in zip(controls, stops, strict=True)]


def grid(
    controls: Sequence[Control],
    budget: int,
    presets: Sequence[Mapping[str, Any]] = (),
    together: Sequence[Collection[str]] = (),
) -> Grid:
    """Give the coarsest slider finer stops, again and again, while the settings fit the budget.

    The settings are every combination, or those within each group of ``together``. If three stops each are
    already too many, the sliders move one at a time.
    """
    names = [control.name for control in controls]
    alone = [[name] for name in names if not any(name in group for group in together)]
    groups = [*together, *alone] if together else [names]

    def cost(stops: Stops) -> int:
        return sum(_cost(controls, _within(group, controls, stops)) for group in groups)

    options = [_options(control, presets) for control in controls]
    stops = [own[0] for own in options]
    if cost(stops) > budget:
        return _one_at_a_time(controls, options, budget)
    steps = [
        (len(own[rank - 1]), index, own[rank])
        for index, own in enumerate(options)
        for rank in range(1, len(own))
    ]
    full = set()
    for count, index, finer in sorted(steps, key=lambda step: step[:2]):
        trial = [*stops[:index], finer, *stops[index + 1 :]]
        room = budget if count < SMOOTH else min(budget, _CHEAP) if count < _MOST_STOPS else 0
        if room and index not in full and cost(trial) <= room:
            stops = trial
        else:
            full.add(index)
    home = _nearest(controls, stops, {control.name: control.value for control in controls})
    settings = {
        setting: None
        for group in groups
        for setting in itertools.product(
            *(
                range(len(own)) if name in group else [at]
                for name, own, at in zip(names, stops, home, strict=True)
            )
        )
    }
    return Grid(controls, stops, list(settings), len(groups) == 1)


def _one_at_a_time(controls: Sequence[Control], options: Sequence[Stops], budget: int) -> Grid:
    for free, most in itertools.product((True, False), range(SMOOTH + 5, _FEWEST_STOPS - 1, -1)):
        stops = [max((each for each in own if len(each) <= most), key=len, default=own[0]) for own in options]
        home = _nearest(controls, stops, {control.name: control.value for control in controls})
        ranges = [
            range(len(own)) if free and isinstance(control, Choice) else [start]
            for control, own, start in zip(controls, stops, home, strict=True)
        ]
        settings = {home: None}
        for base in itertools.islice(itertools.product(*ranges), budget + 1):
            for index, own in enumerate(stops):
                settings |= {(*base[:index], stop, *base[index + 1 :]): None for stop in range(len(own))}
        if len(settings) <= budget:
            break
    return Grid(controls, stops, list(settings), False)
