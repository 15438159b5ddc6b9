"""Small pieces of the page. Whatever they are given is shown as text, never as markup."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from html import escape
from typing import Any

import ipywidgets as widgets

from repairkit.data.reading.options import several
from repairkit.errors import DataError, FitError
from repairkit.messages import Options, worded
from repairkit.reporting import blocks
from repairkit.scenes import Scene
from repairkit.scenes.drawing import lay_out
from repairkit.scenes.widget import SceneView

STYLE = """<style>
.rk-bench { max-width: 860px; width: 100%; margin: 0 auto; }
.rk-bench .widget-html-content { line-height: 1.45; min-width: 0; }
.rk-bench .widget-box { flex-shrink: 0; }
.rk-text { font-size: 14px; overflow-wrap: anywhere; }
.rk-text h1 { font-size: 26px; margin: 12px 0 4px; }
.rk-text h2 { font-size: 18px; margin: 22px 0 6px; padding-top: 12px; border-top: 1px solid #8884; }
.rk-text p, .rk-text ul { margin: 6px 0; }
.rk-text ul { padding-left: 20px; }
.rk-text .rk-caption { font-size: 13px; margin: 6px 0 0; }
.rk-text code { opacity: .75; }
.rk-text .rk-problem { border-left: 4px solid #d55e00; background: #d55e0018; padding: 8px 12px;
  white-space: pre-line; }
.rk-text .rk-busy { border-left: 4px solid #0072b2; background: #0072b218; padding: 8px 12px; }
.rk-text tr.chosen { font-weight: bold; }
.rk-text table .words { text-align: left; }
.rk-text .table { overflow-x: auto; }
.rk-text table { border-collapse: collapse; font-size: 13px; margin: 6px 0; white-space: nowrap; }
.rk-text th, .rk-text td { padding: 3px 10px; text-align: right; border-bottom: 1px solid #8883; }
.rk-text th:first-child, .rk-text td:first-child { text-align: left; padding-left: 0; }
.rk-text a[download] { color: #0072b2; font-weight: 600; text-decoration: underline; }
</style>"""


def in_fields(options: Options) -> str:
    """Options as the page's fields show them: by the name beside the field, and the value to put in it."""

    def value_of(value: Any) -> str:
        if isinstance(value, Mapping):
            return "; ".join(f"{key} = {each}" for key, own in value.items() for each in several(own))
        return (
            {True: "yes", False: "no"}[value]
            if isinstance(value, bool)
            else ",".join(map(str, several(value)))
        )

    return " and ".join(
        f"the field {name}" if value is ... else f"“{value_of(value)}” in the field {name}"
        for name, value in options.items()
    )


def page(*parts: str) -> str:
    """Pieces of HTML as one block, which MathJax leaves alone."""
    return f'<div class="rk-text tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def tag(name: str, text: str, kind: str = "") -> str:
    """One element that holds text."""
    return f'<{name} class="{kind}">{escape(text)}</{name}>'


def bullets(lines: Iterable[str]) -> str:
    """A list of notes."""
    return blocks.notes(worded(line, in_fields) for line in lines)


def text(*parts: str) -> widgets.HTML:
    """A widget for pieces of HTML."""
    return widgets.HTML(page(*parts))


def picture(scene: Scene) -> list[widgets.Widget]:
    """A scene with its readouts and its sentence."""
    return [SceneView(lay_out(scene))]


def button(words: str, action: Callable[[], Any], **options: Any) -> widgets.Button:
    """A button as wide as its words."""
    made = widgets.Button(description=words, layout={"width": "auto"}, **options)
    made.on_click(lambda _: action())
    return made


def row(*children: widgets.Widget) -> widgets.Box:
    """Widgets side by side, wrapping on a narrow screen."""
    return widgets.Box(children, layout={"flex_flow": "row wrap", "align_items": "flex-end"})


def field(caption: str, control: widgets.Widget, option: str = "") -> widgets.VBox:
    """A control under its caption, with the name that messages give it."""
    control.layout.width, control.tooltip = "96%", caption
    name = f" <code>{escape(option)}</code>" if option else ""
    label = text(f'<p class="rk-caption">{escape(caption)}{name}</p>')
    return widgets.VBox([label, control], layout={"flex": "0 1 255px", "overflow": "hidden"})


class Status(widgets.HTML):
    """A line that says what is being done, or what went wrong."""

    def say(self, message: str | Exception, kind: str) -> None:
        role = "alert" if kind == "rk-problem" else "status"
        self.value = page(f'<p class="{kind}" role="{role}">{escape(worded(message, in_fields))}</p>')

    def progress(self, message: str) -> Callable[[float], None]:
        """A function of the share done, which shows it in steps of 5%."""
        return lambda share: self.say(f"{message} {5 * int(20 * share)}%", "rk-busy")

    @contextmanager
    def doing(self, message: str) -> Iterator[None]:
        """Show a message during some work, and any error after it."""
        self.say(message, "rk-busy")
        try:
            yield
        except (DataError, FitError) as error:
            self.say(error, "rk-problem")
        # Jupyter hides an error raised in a callback, and the page would just freeze.
        except Exception as error:
            self.say(f"This could not be done. {type(error).__name__}: {error}", "rk-problem")
        else:
            self.value = ""
