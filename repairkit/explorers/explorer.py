"""The explorer: controls, a pure function to a scene, and the current setting."""

import textwrap
from base64 import b64encode
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from repairkit.errors import DataError
from repairkit.explorers.controls import Control
from repairkit.explorers.state import State
from repairkit.scenes.description import text_lines
from repairkit.scenes.output import display_mode
from repairkit.scenes.scene import Scene

if TYPE_CHECKING:
    from ipywidgets import Widget

    from repairkit.explorers.live import LiveView
    from repairkit.scenes.figure import SceneFigure


class Explorer:
    """Controls, and a pure function that takes their values by name and returns a scene.

    As the last line of a cell it shows itself: with widgets in Jupyter, and as plain HTML in the book or a
    report. The function raises ``DataError`` for a setting that makes no sense, and the reader sees the
    message. ``presets`` maps a button's words to values. With ``slow=True`` the live view waits for a Run
    button, and passes ``progress``, a function of the share done, if the function takes it. ``budget`` is
    the most settings that a published page works out: 800, or 24 if slow. With many controls, ``together``
    lists the groups of names that a page moves together, while it holds the others at their opening values.
    """

    def __init__(
        self,
        function: Callable[..., Scene],
        controls: Sequence[Control],
        *,
        title: str = "",
        presets: Mapping[str, Any] | None = None,
        slow: bool = False,
        budget: int | None = None,
        together: Sequence[Sequence[str]] = (),
    ) -> None:
        self._state = State(function, controls, presets or {}, slow, budget, together)
        self.controls = self._state.controls
        self.title = title

    @property
    def values(self) -> dict[str, Any]:
        """The current value of each control, by name."""
        return dict(self._state.values)

    def set(self, /, **values: Any) -> "Explorer":
        """Move some controls, and return the explorer. A live view follows."""
        self._state.move(values)
        return self

    def reset(self) -> "Explorer":
        """Put every control back where it began."""
        return self.set(**self._state.defaults)

    def scene(self, /, **values: Any) -> Scene:
        """The scene at the current setting, or with some values changed. The controls do not move."""
        scene = self._state.outcome(self._state.values | self._state.checked(values))
        if isinstance(scene, str):
            raise DataError(scene)
        return scene

    def figure(self) -> "SceneFigure":
        """The current picture as a matplotlib figure, headed by its setting."""
        from repairkit.scenes.figure import render

        drawing = self._state.drawing(self._state.values)
        if isinstance(drawing, str):
            raise DataError(drawing)
        return render(drawing, heading=f"{self.title}\n{self._state.setting(self._state.values)}")

    def to_html(self) -> str:
        """A self-contained HTML fragment whose controls work with no kernel and no network."""
        from repairkit.explorers.published import publish

        return publish(self._state, self.title)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the current figure (.png, .svg, .pdf), or the working explorer as a page (.html)."""
        from repairkit.explorers.published import page

        path = Path(path)
        if path.suffix.lower() not in (".png", ".svg", ".pdf", ".html"):
            raise DataError(
                f"Cannot tell what to write to {path.name!r}. End it in .png, .svg, .pdf or .html."
            )
        if not path.parent.is_dir():
            raise DataError(f"There is no folder {str(path.parent)!r}. Make it first, or save elsewhere.")
        if path.suffix.lower() == ".html":
            path.write_text(page(self.to_html(), self.title), encoding="utf-8")
        else:
            self.figure().savefig(path, dpi=200)

    @cached_property
    def _view(self) -> "LiveView":
        from repairkit.explorers.live import LiveView

        return LiveView(self._state, self.title)

    def widget(self) -> "Widget":
        """The live view, to place among other ipywidgets."""
        return self._view.box

    def __repr__(self) -> str:
        scene = self._state.outcome(self._state.values)
        lines = [f"Explorer: {self.title}", self._state.setting(self._state.values)]
        lines += [scene] if isinstance(scene, str) else text_lines(scene)
        return "\n".join(textwrap.fill(line, 88) for line in lines if line)

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        bundle: dict[str, Any] = {"text/plain": repr(self)}
        mode = display_mode()
        if mode == "html":
            return bundle | {"text/html": self.to_html()}
        if isinstance(self._state.outcome(self._state.values), Scene):
            from repairkit.scenes.figure import small_png

            bundle["image/png"] = b64encode(small_png(self.figure())).decode()
        if mode == "static":
            return bundle
        if self._state.slow:
            # The scene has just been worked out, so a view that was waiting for Run can show it.
            self._view.follow()
        return self.widget()._repr_mimebundle_() | bundle


def inputs_of(explorer: Explorer) -> dict[str, "Widget"]:
    """The widget of each control in an explorer's live view."""
    return explorer._view.inputs
