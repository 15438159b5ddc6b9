"""The live view: ipywidgets for the controls, and an image that is redrawn during the drag."""

from collections.abc import Callable
from functools import partial
from html import escape
from typing import Any

import ipywidgets as widgets

from repairkit.explorers.canvas import Canvas
from repairkit.explorers.controls import Control, Slider, key_of
from repairkit.explorers.state import State
from repairkit.scenes.figure import WIDTH
from repairkit.scenes.html import readouts_html, style_sheet


def _words(html: str) -> str:
    return f'<div class="rk-scene tex2jax_ignore mathjax_ignore" style="margin:0">{html}</div>'


def _button(words: str, action: Callable[[], Any], **options: Any) -> widgets.Button:
    button = widgets.Button(description=words, layout={"width": "auto"}, **options)
    button.on_click(lambda _: action())
    return button


class LiveView:
    """The widgets of one explorer. Its state holds the values; this follows them."""

    def __init__(self, state: State, title: str) -> None:
        self.state = state
        self._canvas = Canvas()
        self._following = False
        self.inputs = {control.name: self._input(control) for control in state.controls}
        self.image = widgets.Image(
            format="png", layout={"max_width": "100%", "margin": "0", "height": "auto"}
        )
        self.words = widgets.HTML()
        self.progress = widgets.FloatProgress(max=1, layout={"visibility": "hidden", "width": "160px"})
        self.buttons = [_button(name, partial(state.move, values)) for name, values in state.presets.items()]
        self.buttons.append(_button("Reset", partial(state.move, state.defaults)))
        if state.slow:
            self.buttons.insert(0, _button("Run", self.redraw, button_style="primary"))
        fields = [
            widgets.VBox(
                [widgets.HTML(_words(escape(control._caption))), self.inputs[control.name]],
                layout={"flex": "1 1 230px", "justify_content": "space-between", "overflow": "hidden"},
            )
            for control in state.controls
        ]
        wrapping = {"flex_flow": "row wrap"}
        self.box = widgets.VBox(
            [
                widgets.HTML(style_sheet() + _words(f'<p class="rk-title">{escape(title)}</p>')),
                widgets.Box(fields, layout=wrapping),
                widgets.Box([*self.buttons, *[self.progress] * state.slow], layout=wrapping),
                self.image,
                self.words,
            ],
            layout={"max_width": f"{WIDTH}px"},
        )
        state.on_change = self.follow
        self.follow()

    def _input(self, control: Control) -> widgets.Widget:
        options = [(control._text(stop), key_of(control, stop)) for stop in control._stops]
        kind = widgets.SelectionSlider if isinstance(control, Slider) else widgets.Dropdown
        made = kind(options=options, tooltip=control._caption, layout={"width": "auto", "margin": "2px 10px"})
        made.observe(partial(self._moved, control), "index")
        return made

    def _moved(self, control: Control, change: dict[str, Any]) -> None:
        if not self._following:
            value = change["owner"].options[change["new"]][1]
            self.state.move(
                {control.name: value if isinstance(control, Slider) else control._stops[change["new"]]}
            )

    def follow(self) -> None:
        """Bring the widgets and the picture into line with the explorer's values."""
        values = dict(self.state.values)
        self._following = True
        try:
            for control in self.state.controls:
                field, key = self.inputs[control.name], key_of(control, values[control.name])
                if all(key != stop for _, stop in field.options):
                    field.options = [(control._text(stop), stop) for stop in sorted([*control._stops, key])]
                field.value = key
        finally:
            self._following = False
        if self.state.slow and self.state.key(values) not in self.state.outcomes:
            self._say("Press Run to work out this setting.")
        else:
            self.redraw()

    def _say(self, message: str) -> None:
        self.image.add_class("rk-stale")
        self.words.value = _words(f'<p class="rk-message" role="status">{escape(message)}</p>')

    def _advance(self, share: float) -> None:
        if share >= self.progress.value + 0.02:
            self.progress.value = share

    def redraw(self) -> None:
        """Work out the current setting and show it."""
        state, values = self.state, dict(self.state.values)
        try:
            if state.slow:
                self.progress.value, self.progress.layout.visibility = 0, "visible"
                state.outcome(values, self._advance)
            drawing = state.drawing(values)
            if isinstance(drawing, str):
                self._say(drawing)
                return
            self.image.value = self._canvas.png(drawing)
        # Jupyter hides an error raised in a callback, and the picture would just freeze.
        except Exception as error:
            self._say(f"This setting could not be drawn. {type(error).__name__}: {error}")
            return
        finally:
            self.progress.layout.visibility = "hidden"
        self.image.remove_class("rk-stale")
        self.words.value = _words(
            f'<div class="rk-readouts">{readouts_html(drawing.scene.readings())}</div>'
            f'<p class="rk-sentence">{escape(drawing.scene.sentence)}</p>'
        )
