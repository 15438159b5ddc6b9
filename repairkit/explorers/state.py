"""What an explorer and its views share: the controls, their values and the scenes worked out so far."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from repairkit.display import listed
from repairkit.errors import DataError, FitError, require_choice, require_count
from repairkit.explorers.controls import Choice, Control, Reveal, Slider, effective, key_of
from repairkit.explorers.steady import SteadyAxes
from repairkit.scenes.drawing import Drawing, lay_out
from repairkit.scenes.layers import Handle
from repairkit.scenes.scene import Scene

_REMEMBERED = 64
_BUDGET = 800
_SLOW_BUDGET = 24


class State:
    """The working parts of an explorer, whose arguments these are. ``name`` is its name in the catalogue."""

    def __init__(
        self,
        function: Callable[..., Scene],
        controls: Sequence[Control],
        presets: Mapping[str, Any],
        slow: bool,
        budget: int | None,
        together: Sequence[Sequence[str]] = (),
    ) -> None:
        if not controls or not all(isinstance(control, Slider | Choice) for control in controls):
            raise DataError("An explorer needs a list of one or more controls, each a Slider or a Choice.")
        self._function = function
        self.controls = tuple(controls)
        self.name = ""
        self.slow = slow
        self.budget = (
            (_SLOW_BUDGET if slow else _BUDGET) if budget is None else require_count(budget, "budget")
        )
        self.defaults = {control.name: control.value for control in controls}
        if len(self.defaults) < len(controls):
            raise DataError("Two controls have the same name. Give each its own.")
        for name in (name for each in controls if isinstance(each, Reveal) for name in each.reset_by):
            require_choice(name, "reset_by", self.defaults)
        self.together = [
            tuple(require_choice(name, "together", self.defaults) for name in each) for each in together
        ]
        self._reports_progress = "progress" in inspect.signature(function).parameters
        try:
            inspect.signature(function).bind(**self.defaults, **self._progress(None))
        except TypeError as error:
            raise DataError(
                f"The function must take the controls {listed(list(self.defaults))}: {error}."
            ) from None
        self.presets = {name: self.defaults | self.checked(values) for name, values in presets.items()}
        self.values = dict(self.defaults)
        self.outcomes: dict[tuple[Any, ...], Scene | str] = {}
        self.on_change: Callable[[], None] = lambda: None
        self._axes = SteadyAxes(self.controls, self.outcome)

    def checked(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The values as the controls hold them. A name or a value that they cannot take is refused."""
        controls = {control.name: control for control in self.controls}
        for name in values:
            if name not in controls:
                raise DataError(
                    f"There is no control {name!r}. The controls are {listed(list(controls), 12)}."
                )
        return {name: controls[name]._checked(value) for name, value in values.items()}

    def _progress(self, report: Callable[[float], None] | None) -> dict[str, Any]:
        return {"progress": report or (lambda share: None)} if self._reports_progress else {}

    def key(self, values: Mapping[str, Any]) -> tuple[Any, ...]:
        """What tells one setting from another."""
        values = effective(self.controls, values)
        return tuple(key_of(control, values[control.name]) for control in self.controls)

    def outcome(
        self, values: Mapping[str, Any], progress: Callable[[float], None] | None = None
    ) -> Scene | str:
        """The scene for a setting, or the message that refuses it."""
        key = self.key(values)
        if key not in self.outcomes:
            if len(self.outcomes) >= _REMEMBERED:
                del self.outcomes[next(iter(self.outcomes))]
            try:
                # A slider's far end may overflow; the renderers leave out what is not finite.
                with np.errstate(all="ignore"):
                    scene = self._function(**effective(self.controls, values), **self._progress(progress))
            except (DataError, FitError) as error:
                self.outcomes[key] = str(error)
            except ArithmeticError as error:
                self.outcomes[key] = f"This setting cannot be worked out: {error}."
            else:
                self.outcomes[key] = self._checked_scene(scene)
        return self.outcomes[key]

    def _checked_scene(self, scene: Any) -> Scene:
        if not isinstance(scene, Scene):
            raise DataError(f"An explorer's function must return a Scene, not a {type(scene).__name__}.")
        sliders = [control.name for control in self.controls if isinstance(control, Slider)]
        for handle in (each for panel in scene.panels for each in panel.layers if isinstance(each, Handle)):
            for name in filter(None, (handle.across, handle.up)):
                require_choice(name, "The slider that a handle moves", sliders)
        return scene

    def drawing(self, values: Mapping[str, Any], *, published: bool = False) -> Drawing | str:
        """The scene for a setting on steady axes, or the message that refuses it."""
        scene = self.outcome(values)
        if isinstance(scene, str):
            return scene
        # Steady limits take extra runs, which a reader of a slow explorer should not wait for.
        return lay_out(scene) if self.slow and not published else self._axes.lay_out(scene, values)

    def setting(self, values: Mapping[str, Any]) -> str:
        """A setting in words. It leaves out a button that reveals, whose effect the picture shows."""
        shown = [each for each in self.controls if not isinstance(each, Reveal)] or self.controls
        return "; ".join(f"{each._caption} = {each._text(values[each.name])}" for each in shown)

    def move(self, values: Mapping[str, Any]) -> None:
        """Move some controls, and tell the live view."""
        self.values |= self.checked(values)
        self.on_change()
