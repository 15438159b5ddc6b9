"""A hook for the Jupyter server, so that a saved notebook opens with its pictures."""

from typing import Any

_VIEW = "application/vnd.jupyter.widget-view+json"


def keep_pictures(model: dict[str, Any], **_: Any) -> None:
    """Before a notebook is saved, drop each reference to a live widget, and leave the picture beside it.

    The reference dies with the kernel, yet JupyterLab prefers it to the picture and shows an error. A widget
    with no picture leaves a line of text, unless the notebook stores the state of its widgets.
    """
    notebook = model.get("content") if model.get("type") == "notebook" else None
    for cell in (notebook or {}).get("cells", ()):
        for data in (output["data"] for output in cell.get("outputs", ()) if _VIEW in output.get("data", {})):
            if "image/png" in data:
                del data[_VIEW]
            elif "widgets" not in (notebook or {}).get("metadata", {}):
                del data[_VIEW]
                data["text/plain"] = "Run this cell to bring back its controls."
