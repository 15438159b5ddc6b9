"""Quick redrawing: the axes are painted once, and only the marks again."""

import struct
import zlib
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg

from repairkit.arrays import Array
from repairkit.scenes.artists import artist, quiet_glyphs
from repairkit.scenes.drawing import Drawing
from repairkit.scenes.figure import render

_REMEMBERED = 8


class Canvas:
    """Turns drawings into PNG images, keeping the backgrounds of the last few sets of axes."""

    def __init__(self) -> None:
        self._backgrounds: dict[Any, tuple[FigureCanvasAgg, Any]] = {}

    def png(self, drawing: Drawing) -> bytes:
        key = drawing.frames, drawing.legend, drawing.columns
        if key not in self._backgrounds:
            if len(self._backgrounds) >= _REMEMBERED:
                del self._backgrounds[next(iter(self._backgrounds))]
            canvas = FigureCanvasAgg(render(drawing, words=False, marks=False))
            canvas.draw()
            self._backgrounds[key] = canvas, canvas.copy_from_bbox(canvas.figure.bbox)
        canvas, background = self._backgrounds[key]
        canvas.restore_region(background)
        with quiet_glyphs():
            for axes, marks in zip(canvas.figure.axes, drawing.marks, strict=True):
                for mark in marks:
                    artist(mark, axes).draw(canvas.get_renderer())
        return _quick_png(np.asarray(canvas.buffer_rgba()))


def _quick_png(pixels: Array) -> bytes:
    """RGBA pixels as a PNG. Pillow tries every filter on every row, which would take most of an update."""
    height, width, _ = pixels.shape
    rows = np.zeros((height, 4 * width + 1), np.uint8)
    rows[:, 1:] = pixels.reshape(height, -1)
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 6, 0, 0, 0),
        b"IDAT" + zlib.compress(rows.data, 1),
        b"IEND",
    )
    framed = (
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
