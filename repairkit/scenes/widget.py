"""A scene as a Jupyter widget, drawn by the same script as a published page."""

from collections.abc import Mapping
from typing import Any

import anywidget
import traitlets

from repairkit.scenes.drawing import Drawing
from repairkit.scenes.html import script, styles
from repairkit.scenes.packing import Packer


class SceneView(anywidget.AnyWidget):
    """The picture, the readouts and the sentence of one drawing at a time.

    ``sliders`` describes those that a handle may move, and ``dragged`` holds the reader's latest move.
    """

    _esm = script("handles.js", "widget.js")
    _css = styles("controls.css")
    packed = traitlets.Bytes().tag(sync=True)
    sliders = traitlets.Unicode("{}").tag(sync=True)
    dragged = traitlets.Dict().tag(sync=True, echo_update=False)

    def __init__(self, drawing: Drawing | None = None) -> None:
        super().__init__(layout={"width": "100%"})
        self.shown: Drawing | str | None = None
        if drawing is not None:
            self.show(drawing)

    def show(self, drawing: Drawing | str, content: Mapping[str, Any] | None = None) -> None:
        """Show a drawing, or a message over the faded picture."""
        packer = Packer()
        packer.add(drawing)
        self.shown, self.packed = drawing, packer.to_bytes(content)

    def __repr__(self) -> str:
        return repr(self.shown.scene if isinstance(self.shown, Drawing) else self.shown)
