"""The explorer: controls, a pure function to a scene, and the current setting."""

import inspect
import textwrap
from base64 import b64encode
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from repairkit.display import listed
from repairkit.errors import DataError, FitError, require_count
from repairkit.explorers.controls import Choice, Control, Slider, key_of
from repairkit.explorers.steady import SteadyAxes
from repairkit.scenes.drawing import Drawing, lay_out
from repairkit.scenes.output import display_mode
from repairkit.scenes.scene import Scene

if TYPE_CHECKING:
    from ipywidgets import Widget

    from repairkit.explorers.live import LiveView
    from repairkit.scenes.figure import SceneFigure

_REMEMBERED = 64


class Explorer:
    """Controls, and a pure function that takes their values by name and returns a scene.

    As the last line of a cell it shows itself: with widgets in Jupyter, and as plain HTML in the book or a
    report. The function raises ``DataError`` for a setting that makes no sense, and the reader sees the
    message. ``presets`` maps a button's words to values. With ``slow=True`` the live view waits for a Run
    button, and passes ``progress``, a function of the share done, if the function takes it. ``budget`` is
    the most settings that a published page works out: 300, or 24 if slow.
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
    ) -> None:
        if not controls or not all(isinstance(control, Slider | Choice) for control in controls):
            raise DataError("An explorer needs a list of one or more controls, each a Slider or a Choice.")
        self._function = function
        self.controls = tuple(controls)
        self.title = title
        self._name = ""
        self._slow = slow
        self._budget = (24 if slow else 300) if budget is None else require_count(budget, "budget")
        self._defaults = {control.name: control.value for control in controls}
        if len(self._defaults) < len(controls):
            raise DataError("Two controls have the same name. Give each its own.")
        self._reports_progress = "progress" in inspect.signature(function).parameters
        try:
            inspect.signature(function).bind(**self._defaults, **self._progress(None))
        except TypeError as error:
            raise DataError(
                f"The function must take the controls {listed(list(self._defaults))}: {error}."
            ) from None
        self._presets = {
            name: self._defaults | self._checked(values) for name, values in (presets or {}).items()
        }
        self._values = dict(self._defaults)
        self._outcomes: dict[tuple[Any, ...], Scene | str] = {}
        self._axes = SteadyAxes(self.controls, self._outcome)

    def _checked(self, values: Mapping[str, Any]) -> dict[str, Any]:
        controls = {control.name: control for control in self.controls}
        for name in values:
            if name not in controls:
                raise DataError(
                    f"There is no control {name!r}. The controls are {listed(list(controls), 12)}."
                )
        return {name: controls[name]._checked(value) for name, value in values.items()}

    def _progress(self, report: Callable[[float], None] | None) -> dict[str, Any]:
        return {"progress": report or (lambda share: None)} if self._reports_progress else {}

    def _key(self, values: Mapping[str, Any]) -> tuple[Any, ...]:
        return tuple(key_of(control, values[control.name]) for control in self.controls)

    def _outcome(
        self, values: Mapping[str, Any], progress: Callable[[float], None] | None = None
    ) -> Scene | str:
        """The scene for a setting, or the message that refuses it."""
        key = self._key(values)
        if key not in self._outcomes:
            if len(self._outcomes) >= _REMEMBERED:
                del self._outcomes[next(iter(self._outcomes))]
            try:
                # A slider's far end may overflow; the renderers leave out what is not finite.
                with np.errstate(all="ignore"):
                    scene = self._function(**values, **self._progress(progress))
            except (DataError, FitError) as error:
                self._outcomes[key] = str(error)
            except ArithmeticError as error:
                self._outcomes[key] = f"This setting cannot be worked out: {error}."
            else:
                if not isinstance(scene, Scene):
                    raise DataError(
                        f"An explorer's function must return a Scene, not a {type(scene).__name__}."
                    )
                self._outcomes[key] = scene
        return self._outcomes[key]

    def _drawing(self, values: Mapping[str, Any], *, published: bool = False) -> Drawing | str:
        scene = self._outcome(values)
        if isinstance(scene, str):
            return scene
        # Steady limits take extra runs, which a reader of a slow explorer should not wait for.
        return lay_out(scene) if self._slow and not published else self._axes.lay_out(scene, values)

    def _setting(self, values: Mapping[str, Any]) -> str:
        return "; ".join(f"{each._caption} = {each._text(values[each.name])}" for each in self.controls)

    @property
    def values(self) -> dict[str, Any]:
        """The current value of each control, by name."""
        return dict(self._values)

    def set(self, /, **values: Any) -> "Explorer":
        """Move some controls, and return the explorer. A live view follows."""
        self._values |= self._checked(values)
        if "_view" in self.__dict__:
            self._view.follow()
        return self

    def reset(self) -> "Explorer":
        """Put every control back where it began."""
        return self.set(**self._defaults)

    def scene(self, /, **values: Any) -> Scene:
        """The scene at the current setting, or with some values changed. The controls do not move."""
        scene = self._outcome(self._values | self._checked(values))
        if isinstance(scene, str):
            raise DataError(scene)
        return scene

    def figure(self) -> "SceneFigure":
        """The current picture as a matplotlib figure, headed by its setting."""
        from repairkit.scenes.figure import render

        drawing = self._drawing(self._values)
        if isinstance(drawing, str):
            raise DataError(drawing)
        return render(drawing, heading=f"{self.title}\n{self._setting(self._values)}")

    def to_html(self) -> str:
        """A self-contained HTML fragment whose controls work with no kernel and no network."""
        from repairkit.explorers.published import publish

        return publish(self)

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

        return LiveView(self)

    def widget(self) -> "Widget":
        """The live view, to place among other ipywidgets."""
        return self._view.box

    def __repr__(self) -> str:
        scene = self._outcome(self._values)
        lines = [f"Explorer: {self.title}", self._setting(self._values)]
        lines += [scene] if isinstance(scene, str) else scene._lines()
        return "\n".join(textwrap.fill(line, 88) for line in lines if line)

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        bundle: dict[str, Any] = {"text/plain": repr(self)}
        mode = display_mode()
        if mode == "html":
            return bundle | {"text/html": self.to_html()}
        if isinstance(self._outcome(self._values), Scene):
            bundle["image/png"] = b64encode(self.figure()._small_png()).decode()
        if mode == "static":
            return bundle
        if self._slow:
            # The scene has just been worked out, so a view that was waiting for Run can show it.
            self._view.follow()
        return self.widget()._repr_mimebundle_() | bundle
