"""A hook for the Jupyter server, so that a saved notebook opens with its pictures."""

from typing import Any

_VIEW = "application/vnd.jupyter.widget-view+json"


def keep_pictures(model: dict[str, Any], **_: Any) -> None:
    """Before a notebook is saved, drop each reference to a live widget that has a picture beside it.

    The reference dies with the kernel, yet JupyterLab prefers it to the picture and shows an error.
    """
    if model.get("type") == "notebook":
        for cell in (model.get("content") or {}).get("cells", ()):
            for output in cell.get("outputs", ()):
                if "image/png" in output.get("data", {}):
                    output["data"].pop(_VIEW, None)
