"""Marks and words as matplotlib artists."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import offset_copy

from repairkit.arrays import Array
from repairkit.scenes.marks import COLOURS, DASHES, Mark, Style

DPI = 100
POINTS = 72 / DPI
"""Points to a pixel."""

_MARKERS = {"square": "s", "diamond": "D", "triangle": "^", "cross": "x", "plus": "+", "tick": "|"}
_FALLBACKS = (
    *("Noto Sans CJK JP", "Noto Sans CJK KR", "Noto Sans CJK SC", "Malgun Gothic", "Microsoft YaHei"),
    *("Yu Gothic", "Apple SD Gothic Neo", "Hiragino Sans", "Arial Unicode MS", "Nirmala UI", "Noto Sans"),
)


@cache
def _families() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return ["DejaVu Sans", *(name for name in _FALLBACKS if name in installed)]


@cache
def _covered() -> frozenset[int]:
    return frozenset(font_manager.get_font(font_manager.findfont("DejaVu Sans")).get_charmap()) | {10}


def plain(text: str, pixels: float = 13) -> dict[str, Any]:
    """Text properties under which ``$`` is a dollar sign and other scripts find a font."""
    families = ["DejaVu Sans"] if _covered().issuperset(map(ord, text)) else _families()
    return {"parse_math": False, "usetex": False, "fontfamily": families, "fontsize": pixels * POINTS}


@contextmanager
def quiet_glyphs() -> Iterator[None]:
    """Where no font has a letter, matplotlib draws a box. It need not also warn at every redraw."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
        yield


def _outline(x: Array, y: Array) -> Path:
    gap = np.isnan(x) | np.isnan(y)
    codes = np.where(np.concatenate([[True], gap])[:-1], Path.MOVETO, Path.LINETO)
    return Path(np.column_stack([x, y])[~gap], codes[~gap])


def shape(style: Style, x: Array, y: Array) -> Artist:
    """The artist for a stroke, a fill or dots."""
    colour, size = COLOURS[style.colour], style.size * POINTS
    if style.kind == "fill":
        return PathPatch(_outline(x, y), facecolor=colour, alpha=style.opacity, linewidth=0, snap=False)
    if style.kind == "stroke":
        dashes = DASHES[style.shape]
        line: Any = (0, dashes) if dashes else "-"
        return Line2D(
            x, y, color=colour, alpha=style.opacity, linewidth=size, linestyle=line, solid_capstyle="butt"
        )
    is_open = style.shape in ("ring", "cross", "plus", "tick")
    return Line2D(
        x,
        y,
        color=colour,
        alpha=style.opacity,
        linestyle="none",
        marker=_MARKERS.get(style.shape, "o"),
        markersize=size * (0.85 if style.shape == "diamond" else 1),
        markerfacecolor="none" if is_open else colour,
        markeredgewidth=1.6 * POINTS if is_open else 0,
    )


def artist(mark: Mark, axes: Axes) -> Artist:
    """The artist for a mark, placed on the axes but not yet added to them."""
    made: Artist
    if mark.style.kind == "text":
        made = Text(mark.x[0], mark.y[0], mark.text, color=COLOURS[mark.style.colour], **plain(mark.text, 12))
        made.set(ha=mark.style.shape.replace("centre", "center"), va="baseline", alpha=mark.style.opacity)
        nudge = {"left": 4, "centre": 0, "right": -4}[mark.style.shape] * POINTS
        made.set_transform(offset_copy(axes.transData, axes.get_figure(), nudge, 6 * POINTS, "points"))  # type: ignore[arg-type]
    else:
        made = shape(mark.style, mark.x, mark.y)
        made.set_transform(axes.transData)
    made.set_figure(axes.figure)
    made.set_clip_box(axes.bbox)
    made.set_in_layout(False)
    made.set_zorder(2)
    return made
