"""The published view: an explorer worked out on a grid of settings and embedded in HTML."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from html import escape
from typing import Any

import numpy as np

from repairkit.explorers.controls import Choice, Control, Slider
from repairkit.explorers.state import State
from repairkit.scenes.drawing import Drawing
from repairkit.scenes.figure import as_html

_FEWEST_STOPS = 3
_MOST_STOPS = 41
_STOPS_ALONE = 11

Setting = tuple[int, ...]
"""The position of each control among its stops."""


def _stops(control: Control, count: int) -> list[Any]:
    return control._thinned(control.published if isinstance(control.published, int) else count)


def _size(stops: Sequence[list[Any]]) -> int:
    return math.prod(map(len, stops))


def _position(control: Control, stops: list[Any], value: Any) -> int:
    if isinstance(control, Choice):
        return [control._text(stop) for stop in stops].index(control._text(value))
    return int(np.abs(control._position(stops) - control._position(value)).argmin())


def _home(controls: Sequence[Control], stops: Sequence[list[Any]]) -> Setting:
    return tuple(_position(control, own, control.value) for control, own in zip(controls, stops, strict=True))


def grid(controls: Sequence[Control], budget: int) -> tuple[list[list[Any]], list[Setting]]:
    """The stops of each control and the settings to work out, the opening one first.

    Sliders take turns to gain a stop while every combination fits the budget. If three stops each are
    already too many, the sliders move one at a time.
    """
    stops = [_stops(control, _FEWEST_STOPS) for control in controls]
    if _size(stops) > budget:
        return _one_at_a_time(controls, budget)
    for count, index in itertools.product(range(_FEWEST_STOPS + 1, _MOST_STOPS + 1), range(len(controls))):
        finer = [*stops[:index], _stops(controls[index], count), *stops[index + 1 :]]
        if _size(finer) <= budget:
            stops = finer
    every = itertools.product(*(range(len(own)) for own in stops))
    return stops, list(dict.fromkeys([_home(controls, stops), *every]))


def _one_at_a_time(controls: Sequence[Control], budget: int) -> tuple[list[list[Any]], list[Setting]]:
    for free, count in itertools.product((True, False), range(_STOPS_ALONE, _FEWEST_STOPS - 1, -1)):
        stops = [_stops(control, count) for control in controls]
        home = _home(controls, stops)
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
    return stops, list(settings)


def _opening_at(control: Control, value: Any, presets: Sequence[Mapping[str, Any]]) -> Control:
    if isinstance(control, Choice) and control.published is not None:
        kept = [*control.published, *(preset[control.name] for preset in presets)]
        return replace(control, value=value, published=kept)
    return replace(control, value=value)


def publish(state: State, title: str) -> str:
    """The explorer as an HTML fragment that opens at its current setting."""
    opening, presets = state.values, state.presets
    controls = [_opening_at(each, opening[each.name], list(presets.values())) for each in state.controls]
    stops, settings = grid(controls, state.budget)
    drawings: list[Drawing | str] = []
    places: dict[tuple[Any, ...], int] = {}

    def place(values: Mapping[str, Any]) -> int:
        if (key := state.key(values)) not in places:
            places[key] = len(drawings)
            drawings.append(state.drawing(values, published=True))
        return places[key]

    pairs = list(zip(controls, stops, strict=True))
    content = {
        "controls": [
            {
                "label": each._caption,
                "stops": list(map(each._text, own)),
                "choice": not isinstance(each, Slider),
            }
            for each, own in pairs
        ],
        "settings": [
            [setting, place({each.name: own[at] for (each, own), at in zip(pairs, setting, strict=True)})]
            for setting in settings
        ],
        "presets": [
            [
                name,
                [_position(each, own, values[each.name]) for each, own in pairs],
                place(values),
                [each._text(values[each.name]) for each in controls],
            ]
            for name, values in presets.items()
        ],
        "hint": "On this page the sliders move one at a time. In a notebook they move together."
        if len(settings) < _size(stops)
        else "",
    }
    setting = state.setting(opening)
    return as_html(drawings, title=title, name=state.name, setting=setting, controls=content)


def page(body: str, title: str) -> str:
    """A whole page around some fragments, light or dark as the reader prefers."""
    return (
        '<!doctype html><html lang="en-GB"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        '<meta name="color-scheme" content="light dark"><link rel="icon" href="data:,">'
        f"<title>{escape(title or 'Explorer')}</title></head>"
        f'<body style="max-width:780px;margin:auto;padding:8px">{body}</body></html>'
    )
