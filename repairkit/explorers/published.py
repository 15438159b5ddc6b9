"""The published view: an explorer worked out on a grid of settings and embedded in HTML."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from html import escape
from typing import Any

from repairkit.explorers.controls import Choice, Control, Reveal, Slider
from repairkit.explorers.grid import Grid, grid
from repairkit.explorers.state import State
from repairkit.scenes.html import fragment
from repairkit.scenes.packing import Packer

_ONE_AT_A_TIME = "On this page the sliders move one at a time. In a notebook they move together."
_IN_GROUPS = "On this page, moving one control may send another back. In a notebook they all move freely."


def _opening_at(control: Control, value: Any, presets: Sequence[Mapping[str, Any]]) -> Control:
    if isinstance(control, Reveal):
        moved = copy(control)
        object.__setattr__(moved, "value", value)
        return moved
    if isinstance(control, Choice) and control.published is not None:
        kept = [*control.published, *(preset[control.name] for preset in presets)]
        return replace(control, value=value, published=kept)
    return replace(control, value=value)


def grid_of(state: State) -> Grid:
    """The settings that a page works out, if it opens at the explorer's current one."""
    presets = list(state.presets.values())
    controls = [_opening_at(each, state.values[each.name], presets) for each in state.controls]
    return grid(controls, state.budget, presets, state.together)


def _described(control: Control, stops: list[Any]) -> dict[str, Any]:
    described = {"name": control.name, "label": control._caption, "texts": list(map(control._text, stops))}
    if isinstance(control, Reveal):
        return described | {"kind": "reveal", "resetBy": control.reset_by}
    return described | (
        {"kind": "slider", "values": stops} if isinstance(control, Slider) else {"kind": "choice"}
    )


def _hint(chosen: Grid, grouped: bool) -> str:
    held = [
        f"{control._caption} = {control._text(stops[0])}"
        for control, stops in zip(chosen.controls, chosen.stops, strict=True)
        if len(stops) == 1 < len(control._stops)
    ]
    words = [] if chosen.complete else [_IN_GROUPS if grouped else _ONE_AT_A_TIME]
    return " ".join([*words, *[f"Held here, and free in a notebook: {'; '.join(held)}."] * bool(held)])


def publish(state: State, title: str) -> str:
    """The explorer as an HTML fragment that opens at its current setting."""
    chosen, packer, opening = grid_of(state), Packer(), state.values
    rows: dict[tuple[Any, ...], int] = {}

    def row(values: Mapping[str, Any]) -> int:
        if (key := state.key(values)) not in rows:
            rows[key] = packer.add(state.drawing(values, published=True))
        return rows[key]

    first = state.drawing(opening, published=True)
    packer.add(first)
    content = {
        "controls": list(map(_described, chosen.controls, chosen.stops)),
        "home": chosen.nearest(opening),
        "settings": None if chosen.complete else chosen.settings,
        "drawings": packer.array([row(chosen.values(setting)) for setting in chosen.settings]),
        "presets": [
            [
                name,
                chosen.nearest(values),
                row(values),
                [each._text(values[each.name]) for each in state.controls],
            ]
            for name, values in state.presets.items()
        ],
        "hint": _hint(chosen, bool(state.together)),
    }
    return fragment(
        first, packer.to_bytes(content), title=title, name=state.name, setting=state.setting(opening)
    )


def page(body: str, title: str) -> str:
    """A whole page around some fragments, light or dark as the reader prefers."""
    return (
        '<!doctype html><html lang="en-GB"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        '<meta name="color-scheme" content="light dark"><link rel="icon" href="data:,">'
        f"<title>{escape(title or 'Explorer')}</title></head>"
        f'<body style="max-width:780px;margin:auto;padding:8px;background:Canvas">{body}</body></html>'
    )
