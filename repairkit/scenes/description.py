"""What a scene holds: panels with their axes, readouts and a sentence. The renderers read this."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from numbers import Integral
from typing import Any

from repairkit.display import number
from repairkit.errors import DataError, require_count
from repairkit.scenes.layers import Layer
from repairkit.scenes.marks import CYCLE, Mark


@dataclass(frozen=True)
class Axis:
    """One axis of a panel.

    A limit left as ``None`` is worked out from the layers. An explorer then holds it still as the controls
    move, unless ``steady=False``. ``names`` label the positions 0, 1, 2, …, from the left or from the top.
    ``percent`` shows shares as percentages, and ``whole`` keeps the ticks to whole numbers.
    """

    label: str = ""
    limits: tuple[float | None, float | None] = (None, None)
    _: KW_ONLY
    log: bool = False
    names: Sequence[str] = ()
    percent: bool = False
    whole: bool = False
    steady: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "names", tuple(map(str, self.names)))
        object.__setattr__(self, "limits", tuple(self.limits))


@dataclass(frozen=True, eq=False)
class Panel:
    """Layers on one pair of axes, drawn in order. A string stands for an axis with that label.

    ``height`` stretches the panel's row.
    """

    layers: Sequence[Layer]
    x: Axis | str = ""
    y: Axis | str = ""
    _: KW_ONLY
    title: str = ""
    height: float = 1.0

    def __post_init__(self) -> None:
        layers = (self.layers,) if isinstance(self.layers, Layer) else tuple(self.layers)
        for layer in layers:
            if not isinstance(layer, Layer):
                raise DataError(f"A panel holds layers such as Line, not a {type(layer).__name__}.")
        object.__setattr__(self, "layers", layers)

    @cached_property
    def _axes(self) -> tuple[Axis, Axis]:
        """The horizontal axis and the upright one."""
        x, y = (axis if isinstance(axis, Axis) else Axis(axis) for axis in (self.x, self.y))
        return x, y

    @cached_property
    def _marks(self) -> list[tuple[Mark, bool]]:
        """Each mark, and whether it counts toward the limits of the axes."""
        chosen = {layer.label: _name(layer.colour) for layer in self.layers if layer.colour is not None}
        free = [colour for colour in CYCLE if colour not in chosen.values()] or list(CYCLE)
        chosen[""] = CYCLE[0]
        labels = dict.fromkeys(layer.label for layer in self.layers if layer.label not in chosen)
        chosen |= {label: free[index % len(free)] for index, label in enumerate(labels)}
        return [
            (mark, layer.sets_limits)
            for layer in self.layers
            for mark in layer._marks(chosen[layer.label] if layer.colour is None else _name(layer.colour))
        ]


def _name(colour: Any) -> str:
    return CYCLE[int(colour) % len(CYCLE)] if isinstance(colour, Integral) else colour


@dataclass(frozen=True, eq=False, repr=False)
class Description:
    """The content of a scene, without the means to draw it."""

    panels: Sequence[Panel]
    _: KW_ONLY
    readouts: Mapping[str, float | str] = field(default_factory=dict)
    sentence: str = ""
    title: str = ""
    columns: int = 2

    def __post_init__(self) -> None:
        panels = (self.panels,) if isinstance(self.panels, Panel) else tuple(self.panels)
        if not panels or not all(isinstance(panel, Panel) for panel in panels):
            raise DataError("A scene needs one or more panels: Scene([Panel([Line(x, y)], 'x', 'y')]).")
        object.__setattr__(self, "panels", panels)
        require_count(self.columns, "columns")

    def readings(self) -> list[tuple[str, str]]:
        """The readouts as text, with numbers rounded."""
        return [
            (str(name), value if isinstance(value, str) else number(value, 3))
            for name, value in self.readouts.items()
        ]

    def __repr__(self) -> str:
        return "\n".join(textwrap.fill(line, 88) for line in [self.title, *text_lines(self)] if line)


def axes_of(panel: Panel) -> tuple[Axis, Axis]:
    """A panel's horizontal axis and its upright one."""
    return panel._axes


def marks_of(panel: Panel) -> list[tuple[Mark, bool]]:
    """Each mark of a panel, and whether it counts toward the limits of the axes."""
    return panel._marks


def text_lines(scene: Description) -> list[str]:
    """A scene in words: what its panels show, its readouts and its sentence."""
    shown = (panel.title or f"{panel._axes[1].label} by {panel._axes[0].label}" for panel in scene.panels)
    readings = [f"{name}: {value}" for name, value in scene.readings()]
    return ["Panels: " + "; ".join(shown), *readings, scene.sentence]
