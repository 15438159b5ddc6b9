"""The scene: a description of a picture that can draw itself."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from repairkit.scenes.description import Description
from repairkit.scenes.drawing import lay_out
from repairkit.scenes.html import as_html
from repairkit.scenes.output import display_mode

if TYPE_CHECKING:
    from repairkit.scenes.figure import SceneFigure


@dataclass(frozen=True, eq=False, repr=False)
class Scene(Description):
    """Panels, with readouts by name and a sentence that says what they mean. All text is plain text.

    Panels stand ``columns`` abreast, and one above the other on a phone.
    """

    def figure(self) -> "SceneFigure":
        """The scene as a matplotlib figure."""
        # Matplotlib is slow to load, so it waits until something is drawn.
        from repairkit.scenes.figure import render

        return render(lay_out(self))

    def to_html(self) -> str:
        """The scene as a self-contained HTML fragment that fits the width and the theme of its page."""
        return as_html(lay_out(self))

    def _repr_mimebundle_(self, **_: Any) -> Any:
        if display_mode() == "html":
            return {"text/plain": repr(self), "text/html": self.to_html()}
        return self.figure()._repr_mimebundle_()
