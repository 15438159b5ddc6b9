"""Running a notebook in a fresh kernel, and storing its outputs."""

import os
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbformat import NotebookNode
from traitlets.config import Config

from repairkit.scenes.output import VARIABLE
from tools.kernels import own_sockets

ROOT = Path(__file__).resolve().parent.parent
KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}
_KEPT_CELL_METADATA = ("tags", "nbgrader", "jupyter", "deletable", "editable")
# The book shows a diagram without its code, and leaves out the checks of claims.
_IMPLIED_TAGS = {"diagram": "remove-input", "claims": "remove-cell"}


def execute(notebook: NotebookNode, folder: Path, display: str) -> NotebookNode:
    """Run a notebook from top to bottom in a fresh kernel, with pictures shown in the given way."""
    search = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    client = NotebookClient(
        notebook,
        timeout=600,
        kernel_name="python3",
        record_timing=False,
        store_widget_state=False,
        coalesce_streams=True,
        resources={"metadata": {"path": str(folder)}},
        extra_arguments=["--log-level=ERROR"],
        config=Config({"KernelManager": own_sockets()}),
    )
    return client.execute(env={**os.environ, **threads, "PATH": search, VARIABLE: display})


def tidy(notebook: NotebookNode) -> NotebookNode:
    """Leave out whatever would differ from one run or one machine to the next."""
    own = {key: notebook.metadata[key] for key in ("repairkit",) if key in notebook.metadata}
    language = {"name": "python", "file_extension": ".py", "pygments_lexer": "ipython3"}
    notebook.metadata = nbformat.from_dict({"kernelspec": KERNEL, "language_info": language, **own})
    notebook.nbformat_minor = 5
    for position, cell in enumerate(notebook.cells):
        cell.id = f"cell-{position}"
        cell.metadata = nbformat.from_dict(
            {k: v for k, v in cell.metadata.items() if k in _KEPT_CELL_METADATA}
        )
        tags = cell.metadata.get("tags", [])
        tags += [implied for tag, implied in _IMPLIED_TAGS.items() if tag in tags and implied not in tags]
        if "remove-input" in tags:
            cell.metadata["jupyter"] = {"source_hidden": True}
        if {"remove-cell", "hide-cell"} & set(tags):
            cell.metadata["jupyter"] = {"source_hidden": True, "outputs_hidden": True}
        for output in cell.get("outputs", ()):
            output.get("data", {}).pop("application/vnd.jupyter.widget-view+json", None)
    return notebook


def refresh(path: Path) -> None:
    """Run a notebook and store its outputs. If a cell fails, the file is left as it was."""
    nbformat.write(tidy(execute(nbformat.read(path, 4), path.parent, "static")), path)
