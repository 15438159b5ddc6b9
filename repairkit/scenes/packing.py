"""Drawings as the bytes that the SVG renderer reads, in a page or in a widget. See static/unpack.js."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from repairkit.arrays import Array
from repairkit.scenes.dates import DateAxis
from repairkit.scenes.drawing import Drawing, Frame, Legend
from repairkit.scenes.marks import COLOURS, DASHES, Mark, Style
from repairkit.scenes.scales import Scale

_STEPS = 1000
"""An axis has at least about this many steps from end to end: finer than a pixel."""
_FARTHEST = 10**6
_GAP = -(2**20)
_CROWD = 4000
"""A mark with more points than this keeps only those that can be told apart."""
_BAR_ENDS = Style("dots", "ink", opacity=0.0, shape="circle")


class _Ruler:
    """Turns the coordinates along one axis into whole numbers.

    Each is the value rounded in decimal: to a power of ten on an even axis, and to some significant digits on
    a logarithmic one. So the value that the reader sees on pointing at a curve is right in every digit.
    """

    def __init__(self, scale: Scale) -> None:
        span, axis = abs(scale.stop - scale.start), scale.axis
        self._digits = max(math.ceil(math.log10(_STEPS / (4 * span))) + 1, 3) if axis.log else 0
        self._power = max(math.floor(math.log10(span / _STEPS) + 1e-9), -300)
        self._base = float(self._rounded(np.array(scale.limits[0])))
        self.steps = abs(float(self._rounded(np.array(scale.limits[1]))) - self._base)
        self.content = {
            "label": axis.label,
            "names": axis.names,
            "percent": axis.percent,
            "ticks": [[round(float(scale.share(np.array(at))), 4), text] for at, text in scale.ticks],
            "ends": [scale.start, scale.stop],
            "digits": self._digits,
            "power": self._power,
            "base": self._base,
        }
        if isinstance(axis, DateAxis):
            self.content["dates"] = [int(axis.origin.astype("datetime64[s]").astype(np.int64)), axis.seconds]

    def _rounded(self, values: Array) -> Array:
        if not self._digits:
            return np.rint(values * 10.0**-self._power)
        decade, first = np.floor(np.log10(values)), 10.0 ** (self._digits - 1)
        return decade * 9 * first + np.rint(values / 10.0**decade * first) - first

    def codes(self, values: Array) -> Array:
        """Steps from the start of the axis. NaN stays NaN."""
        return np.minimum(np.maximum(self._rounded(values) - self._base, -_FARTHEST), _FARTHEST)


def _distinct(x: Array, y: Array, rulers: tuple[_Ruler, _Ruler], dots: bool) -> Array:
    """The positions of the points of a crowded mark that are worth drawing."""
    cells = np.array([x // (rulers[0].steps / 700), y // (rulers[1].steps / 700)])
    if dots:
        return np.unique(cells // 2, axis=1, return_index=True)[1]
    return np.flatnonzero(np.append(True, np.diff(cells).any(axis=0)))


class Packer:
    """Gathers drawings, each as one row of references to parts that are stored once.

    A layer therefore takes space only for the settings at which it differs.
    """

    def __init__(self) -> None:
        self._arrays: dict[bytes, int] = {}
        self._parts: dict[str, int] = {}
        self._rows: dict[tuple[int, ...], int] = {}
        self._known: dict[Any, int] = {}
        self._rulers: dict[Scale, tuple[_Ruler, int]] = {}

    def _part(self, value: Any) -> int:
        return self._parts.setdefault(json.dumps(value, separators=(",", ":")), len(self._parts))

    def _words(self, text: str) -> int:
        if text not in self._known:
            self._known[text] = self._part(text)
        return self._known[text]

    def array(self, values: Any) -> int:
        """Store whole numbers, and give the reference to them."""
        return self._arrays.setdefault(np.asarray(values, np.int32).tobytes(), len(self._arrays))

    def _look(self, style: Style, label: str = "", text: str = "", drags: tuple[str, ...] = ()) -> int:
        if (key := (style, label, text, drags)) not in self._known:
            look = {
                "kind": style.kind,
                "colour": "currentColor" if style.colour == "ink" else COLOURS[style.colour],
                "opacity": round(float(style.opacity), 3),
                "size": float(style.size),
                "shape": style.shape,
                "dashes": [round(length * style.size, 1) for length in DASHES.get(style.shape, ())],
                "label": str(label),
                "text": text,
                "drags": drags,
            }
            self._known[key] = self._part({name: value for name, value in look.items() if value != ()})
        return self._known[key]

    def _legend(self, legend: Legend) -> int:
        if legend not in self._known:
            self._known[legend] = self._part([[label, list(map(self._look, own))] for label, own in legend])
        return self._known[legend]

    def _ruler(self, scale: Scale) -> tuple[_Ruler, int]:
        if scale not in self._rulers:
            self._rulers[scale] = (ruler := _Ruler(scale)), self._part(ruler.content)
        return self._rulers[scale]

    def _points(self, x: Array, y: Array, rulers: tuple[_Ruler, _Ruler], dots: bool) -> list[int]:
        x, y = rulers[0].codes(x), rulers[1].codes(y)
        gaps = np.isnan(x + y)
        x[gaps] = y[gaps] = _GAP
        if len(x) > _CROWD:
            kept = _distinct(x, y, rulers, dots)
            x, y = x[kept], y[kept]
        return [self.array(x), self.array(y)]

    def _panel(self, frame: Frame, marks: list[Mark]) -> list[int]:
        (across, x), (up, y) = self._ruler(frame.x), self._ruler(frame.y)
        row = []
        for mark in marks:
            row += [self._look(mark.style, mark.label, mark.text, mark.drags)]
            row += self._points(mark.x, mark.y, (across, up), mark.style.kind == "dots")
            if mark.values is not None:
                # Unseen dots give the pointer something to read on a bar.
                ends = frame.x.within_reach(mark.values[0]), frame.y.within_reach(mark.values[1])
                row += [self._look(_BAR_ENDS, mark.label), *self._points(*ends, (across, up), True)]
        key = (x, y, frame.title, float(frame.height), self._legend(frame.legend))
        if key not in self._known:
            self._known[key] = self._part(key)
        return [self._known[key], len(row) // 3, *row]

    def add(self, drawing: Drawing | str) -> int:
        """Store a drawing, or a message in place of one, and give its number. Equal ones share a number."""
        if isinstance(drawing, str):
            row = [self._words(drawing), 0, self._legend(()), 0, 0]
        else:
            readings = drawing.scene.readings()
            row = [self._words(drawing.scene.sentence), drawing.columns, self._legend(drawing.legend)]
            row += [len(readings), len(drawing.frames)]
            row += [self._words(text) for reading in readings for text in reading]
            for frame, marks in zip(drawing.frames, drawing.marks, strict=True):
                row += self._panel(frame, marks)
        return self._rows.setdefault(tuple(row), len(self._rows))

    def to_bytes(self, content: Mapping[str, Any] | None = None) -> bytes:
        """The length of a JSON header, the header with ``content`` in it, and then all the numbers."""
        rows = np.zeros((len(self._rows), max(map(len, self._rows))), np.int32)
        for row, index in self._rows.items():
            rows[index, : len(row)] = row
        # Down a column, a reference holds still, counts up or goes round, and so deflates to almost nothing.
        table = self.array(rows.T)
        sizes = np.array([len(array) // 4 for array in self._arrays])
        changes, smooth = _differences(np.frombuffer(b"".join(self._arrays), np.int32), sizes)
        lengths = np.where(smooth, -sizes, sizes).tolist()
        whole = {**(content or {}), "lengths": lengths, "table": table, "rows": len(rows), "gap": _GAP}
        header = (
            f'{json.dumps(whole, separators=(",", ":"))[:-1]},"parts":[{",".join(self._parts)}]}}'.encode()
        )
        planes = ((changes << 1) ^ (changes >> 31)).astype("<u4").view(np.uint8).reshape(-1, 4).T[:3]
        return len(header).to_bytes(4, "little") + header + planes.tobytes()


def _differences(numbers: Array, sizes: Array) -> tuple[Array, Array]:
    """Each array's first differences, or its second where those are smaller, and which arrays took the second."""
    owner = np.repeat(np.arange(len(sizes)), sizes)
    place = np.arange(len(numbers)) - (np.cumsum(sizes) - sizes)[owner]
    first = numbers - np.roll(numbers, 1) * (place > 0)
    second = first - np.roll(first, 1) * (place > 1)
    saved = np.log1p(np.abs(first), dtype=np.float32) - np.log1p(np.abs(second), dtype=np.float32)
    smooth = np.bincount(owner, saved, len(sizes)) > 0
    return np.where(smooth[owner], second, first), smooth
