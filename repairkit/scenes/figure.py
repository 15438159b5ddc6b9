"""The matplotlib renderer. It never touches pyplot, so a figure shows once and holds no global state."""

import io
import math
import textwrap
from base64 import b64encode
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import offset_copy
from PIL import Image

from repairkit.scenes.artists import DPI, POINTS, artist, plain, quiet_glyphs, shape
from repairkit.scenes.drawing import Drawing, Frame, Legend
from repairkit.scenes.html import as_html
from repairkit.scenes.marks import COLOURS, Style
from repairkit.scenes.output import display_mode

WIDTH = 760
_LINE = 19
_LETTER = 7.2
"""The width of the figure, the height of a line of text and the width of a letter, in pixels."""


class SceneFigure(Figure):
    """A figure that shows itself in a notebook, and whose text form gives its readouts."""

    _drawing: Drawing

    def draw(self, renderer: Any) -> None:
        with quiet_glyphs():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with quiet_glyphs():
            super().savefig(*arguments, **options)

    def __repr__(self) -> str:
        return repr(self._drawing.scene)

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        if display_mode() == "html":
            return {"text/plain": repr(self), "text/html": as_html(self._drawing)}
        return {"text/plain": repr(self), "image/png": b64encode(small_png(self)).decode()}


def small_png(figure: Figure, colours: int = 128, **options: Any) -> bytes:
    """The figure with a palette of colours, which takes a third of the space."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    reduced = image.quantize(colours, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    # The palette holds averages; the page behind the picture must stay pure white.
    palette = np.reshape(reduced.getpalette() or [], (-1, 3))
    palette[np.asarray(reduced)[0, 0]] = image.getpixel((0, 0))
    reduced.putpalette(palette.ravel().tolist())
    reduced.save(file := io.BytesIO(), "png", **options)
    return file.getvalue()


def render(drawing: Drawing, *, heading: str | None = None, words: bool = True) -> SceneFigure:
    """Draw a scene. Without ``words`` it has no heading or caption."""
    scene, columns = drawing.scene, drawing.columns
    above = _wrapped(scene.title if heading is None else heading, WIDTH / 1.1) if words else []
    readings = "    ".join(
        f"{name}: {value}".replace(" ", "\xa0") for name, value in drawing.scene.readings()
    )
    below = [*_wrapped(readings, WIDTH), *_wrapped(scene.sentence, WIDTH)] if words else []
    rows = [drawing.frames[start : start + columns] for start in range(0, len(drawing.frames), columns)]
    heights = [max(frame.height for frame in row) * (290 if len(rows) == 1 else 240) for row in rows]
    extra = sum(max(_extra_lines(frame, WIDTH / len(row)) for frame in row) for row in rows)
    top, bottom = (_LINE * len(lines) + 8 * bool(lines) for lines in (above, below))
    height = round(sum(heights) + top + bottom + _LINE * (extra + _legend_shape(drawing.legend, WIDTH)[0]))

    figure = SceneFigure((WIDTH / DPI, height / DPI), DPI, facecolor="white")
    figure._drawing = drawing
    FigureCanvasAgg(figure)
    legend_height = _LINE * _legend_shape(drawing.legend, WIDTH)[0] + 6 * bool(drawing.legend)
    floor = bottom + legend_height
    figure.set_layout_engine(
        "constrained", rect=(0, floor / height, 1, 1 - (top + floor) / height), wspace=0.04
    )
    grid = figure.add_gridspec(len(rows), columns, height_ratios=heights)
    for index, frame in enumerate(drawing.frames):
        row, column = divmod(index, columns)
        last = index == len(drawing.frames) - 1
        axes = figure.add_subplot(grid[row, column:] if last else grid[row, column])
        _frame(axes, frame, WIDTH / len(rows[row]))
        for mark in drawing.marks[index]:
            axes.add_artist(artist(mark, axes))
    _legend(figure, drawing.legend, WIDTH, loc="lower center", bbox_to_anchor=(0.5, bottom / height))
    for lines, y, align, pixels in ((above, 1 - 6 / height, "top", 14), (below, 6 / height, "bottom", 13)):
        if text := "\n".join(lines):
            figure.text(0.01, y, text, va=align, linespacing=1.35, in_layout=False, **plain(text, pixels))
    return figure


def _wrapped(text: str, pixels: float) -> list[str]:
    return [
        line
        for part in text.splitlines()
        for line in textwrap.wrap(part, int(pixels / _LETTER), break_on_hyphens=False)
    ]


def _extra_lines(frame: Frame, width: float) -> int:
    return len(_wrapped(frame.title, width - 70)) + _legend_shape(frame.legend, width - 60)[0]


def _frame(axes: Axes, frame: Frame, width: float) -> None:
    # Styled first, so that each tick is made in its final look.
    axes.tick_params(color="#999999", labelcolor="#444444", length=3, grid_color="#e8e8e8")
    for scale, axis, room in ((frame.x, axes.xaxis, width - 70), (frame.y, axes.yaxis, 230 * frame.height)):
        level = axis is axes.xaxis
        if scale.axis.log:
            (axes.set_xscale if level else axes.set_yscale)("log")
        axis.grid(not scale.axis.names)
        ticks = scale.ticks
        if level and scale.axis.names:
            letters = max(int(room / len(ticks) / _LETTER), 4)
            ticks = [(place, textwrap.fill(name, letters)) for place, name in ticks]
        elif level and sum(len(label) + 1.5 for _, label in ticks) * _LETTER > room:
            ticks = ticks[::2]
        labels = [label for _, label in ticks]
        axis.set_ticks([place for place, _ in ticks], labels, **plain("".join(labels), 12))
        axis.set_ticks([], minor=True)
        (axes.set_xlim if level else axes.set_ylim)(*scale.limits)
        label = "\n".join(_wrapped(scale.axis.label, room + 20))
        axis.set_label_text(label, color=COLOURS["ink"], **plain(label))
    axes.set(axisbelow=True, facecolor="white")
    axes.spines[["top", "right"]].set_visible(False)
    # Left to itself, matplotlib measures every tick again for each spine and for the title.
    axes.spines[["left", "bottom"]].set(color="#999999", in_layout=False)
    title = "\n".join(_wrapped(frame.title, width - 70))
    axes.set_title(title, loc="left", y=1, fontweight="bold", color=COLOURS["ink"], **plain(title, 12.5))
    if frame.legend:
        under = offset_copy(axes.transAxes, axes.get_figure(), y=-44 * POINTS, units="points")  # type: ignore[arg-type]
        _legend(
            axes, frame.legend, width - 60, loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=under
        )


def _legend_shape(legend: Legend, width: float) -> tuple[int, int]:
    """The fewest rows that hold the legend, and the columns they take."""
    sizes = [len(label) * 6.6 + 48 for label, _ in legend]
    for count in range(len(sizes), 0, -1):
        if count == 1 or sum(max(column) for column in np.array_split(sizes, count)) <= width:
            return math.ceil(len(sizes) / count), count
    return 0, 0


def _swatch(style: Style) -> Any:
    if style.kind == "fill":
        return Patch(facecolor=COLOURS[style.colour], alpha=style.opacity, linewidth=0)
    return shape(style, np.empty(0), np.empty(0))


def _legend(owner: Axes | Figure, legend: Legend, width: float, **place: Any) -> None:
    if not legend:
        return
    blank = Line2D([], [], linestyle="none")
    swatches: list[Any] = [tuple(map(_swatch, styles)) or blank for _, styles in legend]
    made = owner.legend(
        swatches,
        ["label"] * len(legend),
        ncols=_legend_shape(legend, width)[1],
        frameon=False,
        fontsize=12 * POINTS,
        columnspacing=1.2,
        handletextpad=0.5,
        borderaxespad=0,
        **place,
    )
    # Set afterwards, because matplotlib drops a label that starts with an underscore.
    for text, (label, _) in zip(made.get_texts(), legend, strict=True):
        text.set(text=label, color=COLOURS["ink"], **plain(label, 12))
