"""The HTML renderer: drawings packed into one fragment with the script that shows them."""

import json
import zlib
from base64 import b64encode
from collections.abc import Mapping, Sequence
from functools import cache
from html import escape
from importlib.resources import files
from typing import Any

import numpy as np

from repairkit.arrays import Array
from repairkit.scenes.description import text_lines
from repairkit.scenes.drawing import Drawing, Frame, Legend
from repairkit.scenes.marks import COLOURS, DASHES, Mark, Style

_STEPS = 2000
"""Coordinates are whole numbers of this many steps to an axis: finer than a pixel."""
_GAP = -(2**20)
_CROWD = 4000


class _Packer:
    """Turns drawings into JSON and one run of numbers. Whatever repeats is stored once."""

    def __init__(self) -> None:
        self.arrays: dict[bytes, int] = {}
        self.parts: dict[str, int] = {}
        self.known: dict[Any, int] = {}

    def _part(self, value: Any) -> int:
        return self.parts.setdefault(json.dumps(value, separators=(",", ":")), len(self.parts))

    def _array(self, values: Array) -> int:
        return self.arrays.setdefault(values.tobytes(), len(self.arrays))

    def _style(self, style: Style) -> int:
        if style not in self.known:
            colour = "currentColor" if style.colour == "ink" else COLOURS[style.colour]
            dashes = [round(length * style.size, 1) for length in DASHES.get(style.shape, ())]
            look = [
                style.kind,
                colour,
                round(float(style.opacity), 3),
                float(style.size),
                style.shape,
                dashes,
            ]
            self.known[style] = self._part(look)
        return self.known[style]

    def _legend(self, legend: Legend) -> int:
        return self._part([[label, [self._style(style) for style in styles]] for label, styles in legend])

    def _frame(self, frame: Frame) -> int:
        if frame not in self.known:
            x, y = (
                {
                    "label": scale.axis.label,
                    "named": bool(scale.axis.names),
                    "ticks": [[round(float(scale.share(np.array(at))), 4), text] for at, text in scale.ticks],
                }
                for scale in (frame.x, frame.y)
            )
            legend = self._legend(frame.legend)
            self.known[frame] = self._part([x, y, frame.title, float(frame.height), legend])
        return self.known[frame]

    def _mark(self, mark: Mark, frame: Frame) -> int:
        points = np.array([frame.x.share(mark.x), frame.y.share(mark.y)]) * _STEPS
        gaps = np.isnan(points).any(axis=0)
        points[:, gaps] = _GAP
        points = np.rint(points).astype(np.int32)
        if len(gaps) > _CROWD and mark.style.kind == "dots":
            points = np.unique(points[:, ~gaps] // 6 * 6 + 3, axis=1)
        elif len(gaps) > _CROWD:
            points = points[:, np.append(True, np.diff(points // 3).any(axis=0))]
        return self._part(
            [self._style(mark.style), self._array(points[0]), self._array(points[1]), mark.text]
        )

    def drawing(self, drawing: Drawing | str) -> dict[str, Any]:
        if isinstance(drawing, str):
            return {"message": drawing}
        panels = [
            [self._frame(frame), *(self._mark(mark, frame) for mark in marks)]
            for frame, marks in zip(drawing.frames, drawing.marks, strict=True)
        ]
        return {
            "panels": panels,
            "columns": drawing.columns,
            "legend": self._legend(drawing.legend),
            "readouts": drawing.scene.readings(),
            "sentence": drawing.scene.sentence,
        }

    def packed(self, content: dict[str, Any]) -> str:
        """Deflated: the JSON's length, the JSON, then the differences of the numbers, byte plane by plane."""
        parts = [json.loads(part) for part in self.parts]
        lengths = [len(array) // 4 for array in self.arrays]
        whole = {**content, "parts": parts, "lengths": lengths, "steps": _STEPS, "gap": _GAP}
        header = json.dumps(whole, separators=(",", ":")).encode()
        changes: Array = np.diff(np.frombuffer(b"".join(self.arrays), np.int32), prepend=np.int32(0))
        planes = ((changes << 1) ^ (changes >> 31)).astype("<u4").view(np.uint8).reshape(-1, 4).T[:3]
        return b64encode(
            zlib.compress(len(header).to_bytes(4, "little") + header + planes.tobytes())
        ).decode()


@cache
def _asset(name: str) -> str:
    lines = (files("repairkit.scenes") / "static" / name).read_text(encoding="utf-8").splitlines()
    return "\n".join(line.strip() for line in lines if line.strip() and not line.strip().startswith("//"))


def readouts_html(readings: Sequence[tuple[str, str]]) -> str:
    """Readouts as the style sheet expects them."""
    return "".join(f"<span>{escape(name)} <b>{escape(value)}</b></span>" for name, value in readings)


def style_sheet() -> str:
    """The style element that the published and the live views share."""
    return f"<style>{_asset('scene.css')}</style>"


def fragment(
    drawings: Sequence[Drawing | str],
    still_png: bytes,
    *,
    title: str = "",
    name: str = "",
    setting: str = "",
    controls: Mapping[str, Any] | None = None,
) -> str:
    """HTML that shows the first drawing, and the others as ``controls`` direct. A string is a message.

    The first is also there as ``still_png``, with ``setting`` in words, for a reader whose scripts are off.
    """
    packer = _Packer()
    packed = packer.packed(
        {"drawings": [packer.drawing(drawing) for drawing in drawings], **(controls or {})}
    )
    first = drawings[0]
    image, readings, sentence = "", [], str(first) if isinstance(first, str) else first.scene.sentence
    if isinstance(first, Drawing):
        png = b64encode(still_png).decode()
        image = f'<img alt="{escape(text_lines(first.scene)[0])}" src="data:image/png;base64,{png}">'
        readings = first.scene.readings()
    still = (
        f'<p class="rk-hint">{escape(setting)}. The controls need scripts to be on.</p>' if setting else ""
    )
    named = f' data-explorer="{escape(name)}"' if controls else ""
    return (
        f'<div class="rk-scene tex2jax_ignore mathjax_ignore" role="group"{named} '
        f'aria-label="{escape(title or "Figure")}" data-packed="{packed}">{style_sheet()}'
        f'<p class="rk-title">{escape(title)}</p><div class="rk-controls">{still}</div>'
        f'<div class="rk-picture">{image}</div><div class="rk-readouts">{readouts_html(readings)}</div>'
        f'<p class="rk-sentence" aria-live="polite">{escape(sentence)}</p></div>'
        f"<script>(() => {{\n{_asset('draw.js')}\n{_asset('player.js')}\n}})();</script>"
    )
