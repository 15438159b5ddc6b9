"""The four marks that every layer comes down to, so that a renderer has only these to draw."""

from dataclasses import dataclass
from typing import Literal

from repairkit.arrays import Array

# After Okabe and Ito's set for colour-blind readers; the blue is lighter, to show on a dark page too.
COLOURS = {
    "blue": "#1479be",
    "orange": "#e69f00",
    "green": "#009e73",
    "purple": "#cc79a7",
    "red": "#d55e00",
    "sky": "#56b4e9",
    "grey": "#8c8c8c",
    "ink": "#222222",
}
CYCLE = tuple(COLOURS)[:6]
DASHES = {"solid": (), "dashed": (4, 2.2), "dotted": (1, 1.8), "dashdot": (5, 1.8, 1, 1.8)}
MARKERS = ("circle", "ring", "square", "diamond", "triangle", "cross", "plus", "tick")


@dataclass(frozen=True)
class Style:
    """How a mark looks. ``size`` is a width in pixels; ``shape`` a dash, a marker, an alignment or band."""

    kind: Literal["stroke", "fill", "dots", "text"]
    colour: str
    opacity: float = 1.0
    size: float = 0.0
    shape: str = ""


@dataclass(frozen=True, eq=False)
class Mark:
    """Coordinates in the units of the data. A NaN lifts the pen, or starts the next outline of a fill.

    ``values`` are the points to read on pointing at a mark, where those are not its own corners. ``drags``
    names the sliders that the mark moves along each axis.
    """

    style: Style
    x: Array
    y: Array
    label: str = ""
    text: str = ""
    values: tuple[Array, Array] | None = None
    drags: tuple[str, ...] = ()
