"""Small pieces of the page. Whatever they are given is shown as text, never as markup."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from html import escape
from typing import Any

import ipywidgets as widgets

from repairkit.errors import DataError, FitError
from repairkit.reporting import blocks
from repairkit.scenes import Scene
from repairkit.scenes.drawing import lay_out
from repairkit.scenes.widget import SceneView
from repairkit.workbench.wording import in_words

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
.rk-text h3 { font-size: 15px; margin: 16px 0 2px; }
.rk-text summary { cursor: pointer; margin: 6px 0; display: list-item; }
.rk-bench .rk-column { flex: 0 0 137px; margin: 4px 4px 4px 0; padding: 4px 2px; border: 1px solid #8884;
  overflow: hidden; }
.rk-bench .rk-column p { margin: 1px 3px; height: 19px; font-size: 12px; white-space: nowrap; overflow: hidden;
  text-overflow: ellipsis; }
.rk-bench .rk-column .rk-heading { font-weight: bold; font-size: 13px; }
.rk-bench .rk-used { border-color: #0072b2; background: #0072b212; }
.rk-bench .rk-question { border-left: 4px solid #e69f00; background: #e69f0014; padding: 2px 10px 6px;
  margin: 6px 0; }
.rk-bench .rk-answer { height: auto; min-height: 28px; line-height: 1.35; padding: 5px 10px; white-space: normal;
  text-align: left; flex: 1 1 300px; border: 1px solid #8886; overflow-wrap: anywhere; }
.rk-text .rk-problem { border-left: 4px solid #d55e00; background: #d55e0018; padding: 8px 12px;
  white-space: pre-line; }
.rk-text .rk-busy { position: fixed; z-index: 9; left: 50%; bottom: 16px; transform: translateX(-50%);
  background: #0072b2; color: white; padding: 10px 18px; border-radius: 4px; }
.rk-text tr.chosen { font-weight: bold; }
.rk-text table .words { text-align: left; }
.rk-text .table { overflow-x: auto; }
.rk-text table { border-collapse: collapse; font-size: 13px; margin: 6px 0; white-space: nowrap; }
.rk-text th, .rk-text td { padding: 3px 10px; text-align: right; border-bottom: 1px solid #8883; }
.rk-text th:first-child, .rk-text td:first-child { text-align: left; padding-left: 0; }
.rk-text a[download] { color: #0072b2; font-weight: 600; text-decoration: underline; }
</style>"""


def page(*parts: str) -> str:
    """Pieces of HTML as one block, which MathJax leaves alone."""
    return f'<div class="rk-text tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def tag(name: str, text: str, kind: str = "") -> str:
    """One element that holds text."""
    return f'<{name} class="{kind}">{escape(text)}</{name}>'


def bullets(lines: Iterable[str]) -> str:
    """A list of notes."""
    return blocks.notes(map(in_words, lines))


def folded(title: str, body: str) -> str:
    """HTML that is out of the way until its title is clicked."""
    return f"<details>{tag('summary', title)}{body}</details>"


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


def set_visible(widget: widgets.DOMWidget, visible: bool) -> None:
    """Show or hide a widget."""
    # In JupyterLite, None would leave a hidden widget hidden.
    widget.layout.display = "" if visible else "none"


def field(caption: str, control: widgets.Widget) -> widgets.VBox:
    """A control under its caption."""
    control.layout.width = "96%"
    # A box with a tooltip fails to draw.
    if not isinstance(control, widgets.Box):
        control.tooltip = caption
    label = text(tag("p", caption, "rk-caption"))
    return widgets.VBox([label, control], layout={"flex": "0 1 255px", "overflow": "hidden"})


class Status(widgets.HTML):
    """A line that says what is being done, or what went wrong."""

    def say(self, message: str | Exception, kind: str) -> None:
        role = "alert" if kind == "rk-problem" else "status"
        self.value = page(f'<p class="{kind}" role="{role}">{escape(in_words(message))}</p>')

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
