"""The HTML renderer: packed drawings in one fragment, with the script that shows them."""

import zlib
from base64 import b64encode
from collections.abc import Sequence
from functools import cache
from html import escape
from importlib.resources import files

from repairkit.scenes.description import text_lines
from repairkit.scenes.drawing import Drawing
from repairkit.scenes.marks import COLOURS
from repairkit.scenes.packing import Packer
from repairkit.scenes.still import still_svg

_RENDERER = ("unpack.js", "draw.js", "hover.js", "view.js")


@cache
def _asset(name: str) -> str:
    lines = (files("repairkit.scenes") / "static" / name).read_text(encoding="utf-8").splitlines()
    return "\n".join(line.strip() for line in lines if line.strip() and not line.strip().startswith("//"))


def script(*more: str) -> str:
    """The SVG renderer, followed by further files of the folder ``static``."""
    return "\n".join(map(_asset, (*_RENDERER, *more)))


def styles(*more: str) -> str:
    """The style rules that the published and the live views share, with the colours of the marks."""
    colours = "".join(f"--rk-{name}:{value};" for name, value in COLOURS.items())
    return "\n".join([f".rk-scene{{{colours}}}", *map(_asset, ("scene.css", *more))])


def _readouts(readings: Sequence[tuple[str, str]]) -> str:
    return "".join(f"<span>{escape(name)} <b>{escape(value)}</b></span>" for name, value in readings)


def as_html(drawing: Drawing) -> str:
    """One drawing as an HTML fragment."""
    packer = Packer()
    packer.add(drawing)
    return fragment(drawing, packer.to_bytes(), title=drawing.scene.title)


def fragment(first: Drawing | str, packed: bytes, *, title: str, name: str = "", setting: str = "") -> str:
    """HTML that shows packed drawings. With a ``setting``, in words, they are those of an explorer.

    The ``first`` drawing, or the message in place of it, is also there as plain HTML and an image. It shows
    until the scene has loaded, and to a reader whose scripts are off.
    """
    image, readings, sentence = "", [], str(first) if isinstance(first, str) else first.scene.sentence
    if isinstance(first, Drawing):
        svg = b64encode(still_svg(first).encode()).decode()
        image = f'<img alt="{escape(text_lines(first.scene)[0])}" src="data:image/svg+xml;base64,{svg}">'
        readings = first.scene.readings()
    still, named, code, rules = "", "", script("player.js"), styles()
    if setting:
        still = f'<p class="rk-hint">{escape(setting)}.<noscript> The controls need scripts to be on.</noscript></p>'
        named = f' data-explorer="{escape(name)}"'
        code, rules = script("handles.js", "controls.js", "player.js"), styles("controls.css")
    return (
        f'<div class="rk-scene tex2jax_ignore mathjax_ignore" role="group"{named} '
        f'aria-label="{escape(title or "Figure")}" '
        f'data-packed-scene="{b64encode(zlib.compress(packed)).decode()}"><style>{rules}</style>'
        f'<p class="rk-title">{escape(title)}</p><div class="rk-controls">{still}</div>'
        f'<div class="rk-picture">{image}</div><div class="rk-readouts">{_readouts(readings)}</div>'
        f'<p class="rk-sentence" aria-live="polite">{escape(sentence)}</p></div>'
        f"<script>(() => {{\n{code}\n{'playExplorers' if setting else 'playPictures'}();\n}})();</script>"
    )
