"""What a panel can hold: lines, bands, points, bars, rules, spans, text and handles."""

from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from repairkit.arrays import Array
from repairkit.errors import DataError, require_choice
from repairkit.scenes.marks import COLOURS, DASHES, MARKERS, Mark, Style


def columns(*values: Any) -> list[Array]:
    """Flat float arrays of one length. A single number stands for as many as are needed."""
    try:
        arrays = [np.asarray(value, dtype=float) for value in values]
        alike = all(array.shape == arrays[0].shape for array in arrays)
        return [array.ravel() for array in (arrays if alike else np.broadcast_arrays(*arrays))]
    except (TypeError, ValueError) as error:
        sizes = ", ".join(str(np.size(np.asarray(value, dtype=object))) for value in values)
        raise DataError(
            f"A layer needs numbers, and equally many for each coordinate. It was given {sizes} values."
        ) from error


def outlines(*corners: ArrayLike) -> Array:
    """One coordinate of many small shapes, corner by corner, with a NaN after each shape."""
    return np.column_stack(columns(*corners, np.nan)).ravel()


def _stepped(x: Array, *heights: Array) -> list[Array]:
    return [np.repeat(x, 2)[1:], *(np.repeat(height, 2)[:-1] for height in heights)]


@dataclass(frozen=True, eq=False, kw_only=True)
class Layer(ABC):
    """The options that all layers share.

    A ``label`` puts the layer in the legend. ``colour`` is blue, orange, green, purple, red, sky, grey or
    ink, or a position among the first six; left out, each label takes the next colour that is free.
    With ``sets_limits=False`` the layer is ignored when the limits of the axes are worked out.
    """

    label: str = ""
    colour: str | int | None = None
    opacity: float = 1.0
    sets_limits: bool = True

    def __post_init__(self) -> None:
        if isinstance(self.colour, str):
            require_choice(self.colour, "colour", COLOURS)

    @abstractmethod
    def _marks(self, colour: str) -> list[Mark]:
        """The marks that draw this layer. An infinite coordinate means past the edge of the panel."""


@dataclass(frozen=True, eq=False)
class Line(Layer):
    """A curve, broken at each NaN. With ``step=True`` each height holds until the next ``x``.

    ``dash`` is solid, dashed, dotted or dashdot.
    """

    x: ArrayLike
    y: ArrayLike
    _: KW_ONLY
    dash: str = "solid"
    width: float = 2.2
    step: bool = False

    def _marks(self, colour: str) -> list[Mark]:
        x, y = columns(self.x, self.y)
        if self.step:
            x, y = _stepped(x, y)
        style = Style("stroke", colour, self.opacity, self.width, require_choice(self.dash, "dash", DASHES))
        return [Mark(style, x, y, self.label)]


@dataclass(frozen=True, eq=False)
class Band(Layer):
    """The area between two curves, left out wherever either is NaN."""

    x: ArrayLike
    lower: ArrayLike
    upper: ArrayLike
    _: KW_ONLY
    step: bool = False
    opacity: float = 0.22

    def _marks(self, colour: str) -> list[Mark]:
        x, lower, upper = columns(self.x, self.lower, self.upper)
        if self.step:
            x, lower, upper = _stepped(x, lower, upper)
        known = np.flatnonzero(~(np.isnan(x) | np.isnan(lower) | np.isnan(upper)))
        runs = np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)
        across = np.concatenate([part for run in runs for part in (x[run], x[run[::-1]], [np.nan])])
        up = np.concatenate([part for run in runs for part in (lower[run], upper[run[::-1]], [np.nan])])
        return [Mark(Style("fill", colour, self.opacity, shape="band"), across, up, self.label)]


@dataclass(frozen=True, eq=False)
class Points(Layer):
    """Markers ``size`` pixels wide: circle, ring, square, diamond, triangle, cross, plus or tick."""

    x: ArrayLike
    y: ArrayLike
    _: KW_ONLY
    marker: str = "circle"
    size: float = 7.0

    def _marks(self, colour: str) -> list[Mark]:
        x, y = columns(self.x, self.y)
        style = Style("dots", colour, self.opacity, self.size, require_choice(self.marker, "marker", MARKERS))
        return [Mark(style, x, y, self.label)]


@dataclass(frozen=True, eq=False)
class Bars(Layer):
    """Bars centred on ``at``, from ``base`` to ``base + height``. ``width`` is in the units of ``at``."""

    at: ArrayLike
    height: ArrayLike
    width: ArrayLike = 0.8
    _: KW_ONLY
    base: ArrayLike = 0.0
    horizontal: bool = False
    opacity: float = 0.85

    def _marks(self, colour: str) -> list[Mark]:
        values = np.array(columns(self.at, self.height, self.width, self.base))
        at, height, width, base = values[:, ~np.isnan(values).any(axis=0)]
        left, right, top = at - width / 2, at + width / 2, base + height
        x, y = outlines(left, right, right, left), outlines(base, base, top, top)
        if self.horizontal:
            x, y, at, top = y, x, top, at
        return [Mark(Style("fill", colour, self.opacity), x, y, self.label, values=(at, top))]


@dataclass(frozen=True, eq=False, kw_only=True)
class Rule(Layer):
    """Reference lines across the panel: upright at each ``x``, level at each ``y``."""

    x: ArrayLike = ()
    y: ArrayLike = ()
    colour: str | int | None = "grey"
    dash: str = "dashed"
    width: float = 1.4

    def _marks(self, colour: str) -> list[Mark]:
        (x,), (y,) = columns(self.x), columns(self.y)
        across = np.concatenate([outlines(x, x), outlines(np.full(len(y), -np.inf), np.inf)])
        up = np.concatenate([outlines(np.full(len(x), -np.inf), np.inf), outlines(y, y)])
        style = Style("stroke", colour, self.opacity, self.width, require_choice(self.dash, "dash", DASHES))
        return [Mark(style, across, up, self.label)]


@dataclass(frozen=True, eq=False, kw_only=True)
class Span(Layer):
    """A shaded range of ``x``, of ``y``, or of both."""

    x: tuple[float, float] = (-np.inf, np.inf)
    y: tuple[float, float] = (-np.inf, np.inf)
    colour: str | int | None = "grey"
    opacity: float = 0.16

    def _marks(self, colour: str) -> list[Mark]:
        (left, right), (bottom, top) = self.x, self.y
        x, y = outlines(left, right, right, left), outlines(bottom, bottom, top, top)
        return [Mark(Style("fill", colour, self.opacity), x, y, self.label)]


@dataclass(frozen=True, eq=False)
class Text(Layer):
    """A few words just above a point. ``align`` is left, centre or right: the part that is at the point."""

    x: float
    y: float
    text: str
    _: KW_ONLY
    align: str = "centre"
    colour: str | int | None = "ink"

    def _marks(self, colour: str) -> list[Mark]:
        align = require_choice(self.align, "align", ("left", "centre", "right"))
        x, y = columns(self.x, self.y)
        return [Mark(Style("text", colour, self.opacity, 12, align), x, y, text=str(self.text))]


@dataclass(frozen=True, eq=False)
class Handle(Layer):
    """A knob that the reader drags, or moves with the arrow keys, to set an explorer's sliders.

    A slider takes the value under the pointer, so the axis must be in the slider's own units. Outside an
    explorer the knob is just a dot.

    Args:
        x: Where the knob stands along the horizontal axis: the value of the slider ``across``, if there is one.
        y: Its height. Left out, the knob tops an upright line.
        across: The name of the slider that follows the pointer from side to side.
        up: The name of the slider that follows it up and down.

    Example:
        >>> knob = rk.scenes.Handle(120, 0.4, across="interval", label="Your interval")
    """

    x: float
    y: float | None = None
    _: KW_ONLY
    across: str = ""
    up: str = ""
    colour: str | int | None = "orange"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (self.across or self.up):
            raise DataError("A handle needs the name of the slider that it moves: across= or up=.")

    def _marks(self, colour: str) -> list[Mark]:
        x, y = columns(self.x, np.inf if self.y is None else self.y)
        style = Style("dots", colour, self.opacity, 12, "circle")
        knob = Mark(style, x, y, self.label, drags=(self.across, self.up))
        if self.y is not None:
            return [knob]
        return [*Rule(x=x, label=self.label, dash="solid", width=1.8)._marks(colour), knob]
