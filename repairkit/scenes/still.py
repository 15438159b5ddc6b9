"""A drawing as a fixed SVG image, which a page shows until its script has run or if scripts are off."""

import math
import textwrap
from collections.abc import Iterator
from html import escape

import numpy as np

from repairkit.arrays import Array
from repairkit.scenes.drawing import Drawing, Frame, Legend
from repairkit.scenes.marks import COLOURS, DASHES, Mark, Style
from repairkit.scenes.scales import shortened

_WIDTH = 720
_LETTER = 6.6
_LINE = 16
"""The width of the image, the width of a letter and the height of a line of text, in pixels."""
_ANCHORS = {"left": "start", "centre": "middle", "right": "end"}
_MARKERS = {
    "square": "m-{r}-{r}h{d}v{d}h-{d}z",
    "diamond": "m0-{r}l{r} {r}-{r} {r}-{r}-{r}z",
    "triangle": "m0-{r}l{r} {d}h-{d}z",
    "cross": "m-{r}-{r}l{d} {d}m0-{d}l-{d} {d}",
    "plus": "m-{r} 0h{d}m-{r}-{r}v{d}",
    "tick": "m0-{r}v{d}",
}
_ROUND = "m-{r} 0a{r} {r} 0 1 0 {d} 0a{r} {r} 0 1 0-{d} 0"


def _text(x: float, y: float, words: str, anchor: str = "middle", more: str = "") -> str:
    return (
        f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}"{more}>{escape(shortened(words, 200))}</text>'
    )


def _shape(style: Style, x: Array, y: Array, words: str = "") -> str:
    """A mark whose coordinates are pixels."""
    colour, known = COLOURS[style.colour], ~np.isnan(x + y)
    if style.kind == "text":
        return _text(x[0], y[0] - 6, words, _ANCHORS[style.shape], f' fill="{colour}"') if known[0] else ""
    points = np.rint(2 * np.column_stack([x, y])[known]) / 2
    if style.kind == "dots":
        marker = _MARKERS.get(style.shape, _ROUND).format(r=style.size / 2, d=style.size)
        path = "".join(f"M{x:g} {y:g}{marker}" for x, y in np.unique(points // 1, axis=0))
    else:
        starts = np.append(True, ~known[:-1])[: len(known)][known]
        kept = starts | np.diff(points, axis=0, prepend=np.nan).any(axis=1)
        path = "".join(
            f"{'M' if start else ' '}{x:g} {y:g}"
            for (x, y), start in zip(points[kept], starts[kept], strict=True)
        )
    paint = f'fill="{colour}"'
    if style.kind == "stroke" or style.shape in ("ring", "cross", "plus", "tick"):
        dashes = " ".join(f"{length * style.size:.1f}" for length in DASHES.get(style.shape, ())) or "none"
        width = style.size if style.kind == "stroke" else 1.6
        paint = f'fill="none" stroke="{colour}" stroke-width="{width:g}" stroke-dasharray="{dashes}"'
    return f'<path d="{path}" opacity="{style.opacity:.2f}" {paint}/>'


def _legend(legend: Legend, left: float, top: float, width: float) -> tuple[str, float]:
    """The legend, and the height that it takes."""
    swatches = {"fill": ([0, 22, 22, 0], [-5, -5, 5, 5]), "stroke": ([0, 22], [0, 0]), "dots": ([11], [0])}
    parts, x, y = [], left, top + _LINE / 2
    for label, styles in legend:
        size = 40 + _LETTER * len(label)
        if x > left and x + size > left + width:
            x, y = left, y + _LINE
        for style in styles:
            across, up = np.array(swatches[style.kind], dtype=float)
            parts.append(_shape(style, x + across, y + up))
        parts.append(_text(x + 27, y + 4, label, "start"))
        x += size
    return "".join(parts), (y - top + _LINE) * bool(legend)


def _axes(frame: Frame, left: float, top: float, across: float, up: float) -> Iterator[str]:
    floor, ticks = top + up, frame.x.ticks
    widest = max((len(words) for _, words in ticks), default=1)
    stride = 1 if frame.x.axis.names else math.ceil(len(ticks) * _LETTER * (widest + 1) / across) or 1
    for at, words in ticks[::stride]:
        x = left + across * float(frame.x.share(np.array(at)))
        yield f'<path d="M{x:.0f} {top:.0f}V{floor + 4:.0f}" stroke="#e8e8e8"/>'
        room = max(int(across * stride / len(ticks) / _LETTER), 4) if frame.x.axis.names else widest
        yield _text(x, floor + _LINE, shortened(words, room))
    for at, words in frame.y.ticks[:: math.ceil(len(frame.y.ticks) * 12 / up) or 1]:
        y = floor - up * float(frame.y.share(np.array(at)))
        yield f'<path d="M{left - 4:.0f} {y:.0f}H{left + across:.0f}" stroke="#e8e8e8"/>'
        yield _text(left - 7, y + 4, words, "end")
    yield f'<path d="M{left:.0f} {top:.0f}V{floor:.0f}h{across:.0f}" fill="none" stroke="#999"/>'
    yield _text(left + across / 2, floor + 2 * _LINE + 2, frame.x.axis.label)


def _panel(frame: Frame, marks: list[Mark], edge: float, top: float, width: float) -> tuple[str, float]:
    """A panel whose top left corner is at ``edge`` and ``top``, and the height of its bottom."""
    up = round(210 * frame.height)
    title = textwrap.wrap(frame.title, int(width / _LETTER / 1.15))
    label = textwrap.wrap(frame.y.axis.label, int(up / _LETTER) + 6)
    left = (
        edge + _LINE * len(label) + 12 + _LETTER * max((len(words) for _, words in frame.y.ticks), default=0)
    )
    parts = [
        _text(edge, top + _LINE * row, line, "start", ' font-weight="bold"')
        for row, line in enumerate(title, 1)
    ]
    top, across = top + _LINE * len(title) + 10, max(edge + width - left - 22, 20)
    parts += _axes(frame, left, top, across, up)
    parts += [
        _text(-top - up / 2, edge + _LINE * row - 3, line, more=' transform="rotate(-90)"')
        for row, line in enumerate(label, 1)
    ]
    parts.append(f'<svg x="{left:.0f}" y="{top:.0f}" width="{across:.0f}" height="{up}">')
    parts += [
        _shape(mark.style, across * frame.x.share(mark.x), up * (1 - frame.y.share(mark.y)), mark.text)
        for mark in marks
    ]
    bottom = top + up + 2 * _LINE + 10
    legend, height = _legend(frame.legend, left, bottom, across)
    return "".join([*parts, "</svg>", legend]), bottom + height


def still_svg(drawing: Drawing) -> str:
    """The panels and the legend, on white."""
    panels, parts, top = list(zip(drawing.frames, drawing.marks, strict=True)), [], 0.0
    for first in range(0, len(panels), drawing.columns):
        row = panels[first : first + drawing.columns]
        width = _WIDTH / len(row)
        drawn = [_panel(*panel, width * column, top, width) for column, panel in enumerate(row)]
        parts += [svg for svg, _ in drawn]
        top = max(bottom for _, bottom in drawn)
    legend, height = _legend(drawing.legend, 40, top, _WIDTH - 40)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{top + height:.0f}" '
        f'viewBox="0 0 {_WIDTH} {top + height:.0f}" font-family="sans-serif" font-size="12" '
        f'fill="{COLOURS["ink"]}">{"".join(parts)}{legend}</svg>'
    )
