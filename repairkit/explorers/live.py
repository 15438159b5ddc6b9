"""The live view: ipywidgets for the controls, and an SVG picture that follows them during the drag."""

import json
from collections.abc import Callable
from functools import partial
from html import escape
from typing import Any

import ipywidgets as widgets

from repairkit.explorers.controls import Control, Reveal, Slider, is_enabled, key_of
from repairkit.explorers.state import State
from repairkit.scenes.drawing import Drawing
from repairkit.scenes.widget import SceneView

_WIDTH = "760px"


def _words(html: str) -> widgets.HTML:
    return widgets.HTML(f'<div class="rk-scene tex2jax_ignore mathjax_ignore" style="margin:0">{html}</div>')


def _button(words: str, action: Callable[[], Any], **options: Any) -> widgets.Button:
    button = widgets.Button(description=words, layout={"width": "auto"}, **options)
    button.on_click(lambda _: action())
    return button


class LiveView:
    """The widgets of one explorer. Its state holds the values; this follows them."""

    def __init__(self, state: State, title: str) -> None:
        self.state = state
        self._following = False
        self._sliders = [control for control in state.controls if isinstance(control, Slider)]
        self.inputs = {control.name: self._input(control) for control in state.controls}
        self.picture = SceneView()
        self.picture.observe(self._dragged, "dragged")
        self.progress = widgets.FloatProgress(max=1, layout={"visibility": "hidden", "width": "160px"})
        self.buttons = [_button(name, partial(state.move, values)) for name, values in state.presets.items()]
        self.buttons.append(_button("Reset", partial(state.move, state.defaults)))
        if state.slow:
            self.buttons.insert(0, _button("Run", self.redraw, button_style="primary"))
        self._fields = {
            control.name: widgets.VBox(
                [_words(escape(control._caption)), self.inputs[control.name]],
                layout={"flex": "1 1 230px", "justify_content": "space-between", "overflow": "hidden"},
            )
            for control in state.controls
            if not isinstance(control, Reveal)
        }
        reveals = [field for name, field in self.inputs.items() if name not in self._fields]
        wrapping = {"flex_flow": "row wrap"}
        self.box = widgets.VBox(
            [
                _words(f'<p class="rk-title">{escape(title)}</p>'),
                widgets.Box(list(self._fields.values()), layout=wrapping),
                widgets.Box([*reveals, *self.buttons, *[self.progress] * state.slow], layout=wrapping),
                self.picture,
            ],
            layout={"max_width": _WIDTH},
        )
        state.on_change = self.follow
        self._describe_sliders()
        self.follow()

    def _input(self, control: Control) -> widgets.Widget:
        if isinstance(control, Reveal):
            made = widgets.ToggleButton(
                description=control.label, button_style="primary", layout={"width": "auto"}
            )
            made.observe(lambda change: self._moved({control.name: change["new"]}), "value")
            return made

        def chosen(change: dict[str, Any]) -> None:
            # A slider may hold a stop more than its control does, for a value that was set from Python.
            stops = [key for _, key in made.options] if isinstance(control, Slider) else control._stops
            self._moved({control.name: stops[change["new"]]})

        options = [(control._text(stop), key_of(control, stop)) for stop in control._stops]
        kind = widgets.SelectionSlider if isinstance(control, Slider) else widgets.Dropdown
        made = kind(options=options, tooltip=control._caption, layout={"width": "auto", "margin": "2px 10px"})
        made.observe(chosen, "index")
        return made

    def _describe_sliders(self) -> None:
        described = {}
        for slider in self._sliders:
            texts, values = zip(*self.inputs[slider.name].options, strict=True)
            described[slider.name] = {"label": slider._caption, "texts": texts, "values": values}
        self.picture.sliders = json.dumps(described)

    def _moved(self, values: dict[str, Any]) -> None:
        """The reader has moved some controls."""
        if not self._following:
            hidden = {
                control.name: False
                for control in self.state.controls
                if isinstance(control, Reveal) and values.keys() & set(control.reset_by)
            }
            self.state.move(hidden | values)

    def _dragged(self, change: dict[str, Any]) -> None:
        self._moved(change["new"]["values"])

    def follow(self) -> None:
        """Bring the widgets and the picture into line with the explorer's values."""
        values = dict(self.state.values)
        self._following = True
        try:
            for control in self.state.controls:
                self._follow(control, values)
        finally:
            self._following = False
        if self.state.slow and self.state.key(values) not in self.state.outcomes:
            self._show("Press Run to work out this setting.")
        else:
            self.redraw()

    def _follow(self, control: Control, values: dict[str, Any]) -> None:
        field, value = self.inputs[control.name], values[control.name]
        field.disabled = not is_enabled(control, values)
        if isinstance(control, Reveal):
            field.value, field.icon = value, "check" if value else ""
            return
        box, key = self._fields[control.name], key_of(control, value)
        (box.add_class if field.disabled else box.remove_class)("rk-disabled")
        if all(key != stop for _, stop in field.options):
            field.options = [(control._text(stop), stop) for stop in sorted([*control._stops, key])]
            self._describe_sliders()
        # The index is what the browser moves. Setting the value while it does would send it back.
        if field.options[field.index][1] != key:
            field.value = key

    def _show(self, drawing: Drawing | str) -> None:
        fields = {slider.name: self.inputs[slider.name] for slider in self._sliders}
        sliders = {name: {"at": field.index, "disabled": field.disabled} for name, field in fields.items()}
        self.picture.show(drawing, {"sliders": sliders, "turn": self.picture.dragged.get("turn")})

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
            self._show(state.drawing(values))
        # Jupyter hides an error raised in a callback, and the picture would just freeze.
        except Exception as error:
            self._show(f"This setting could not be drawn. {type(error).__name__}: {error}")
        finally:
            self.progress.layout.visibility = "hidden"
