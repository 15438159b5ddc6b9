"""Refresh the stored outputs of notebooks, or check them.

python -m tools.notebooks refresh [NOTEBOOK ...]
python -m tools.notebooks check [NOTEBOOK ...]
python -m tools.notebooks list
"""

import argparse
import ast
import os
import sys
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbformat import NotebookNode
from traitlets.config import Config

from repairkit.scenes.output import VARIABLE
from tools.kernels import own_sockets
from tools.prose import unsupported_numbers

ROOT = Path(__file__).resolve().parent.parent
KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}
_KEPT_CELL_METADATA = ("tags", "nbgrader", "jupyter", "deletable", "editable")
_LARGEST_IMAGE = 100_000


def stored_notebooks() -> list[Path]:
    """The notebooks that keep their outputs: all but those with ``"repairkit": {"outputs": false}``."""
    paths = [path for folder in ("book", "notebooks") for path in sorted((ROOT / folder).rglob("*.ipynb"))]
    return [
        path
        for path in paths
        if not any(part.startswith(("_", ".")) for part in path.relative_to(ROOT).parts)
        and nbformat.read(path, 4).metadata.get("repairkit", {}).get("outputs", True)
    ]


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
        if {"remove-cell", "hide-cell"} & set(cell.metadata.get("tags", ())):
            cell.metadata["jupyter"] = {"source_hidden": True, "outputs_hidden": True}
        for output in cell.get("outputs", ()):
            output.get("data", {}).pop("application/vnd.jupyter.widget-view+json", None)
    return notebook


def refresh(path: Path) -> None:
    """Run a notebook and store its outputs. If a cell fails, the file is left as it was."""
    nbformat.write(tidy(execute(nbformat.read(path, 4), path.parent, "static")), path)


def _output_faults(output: NotebookNode) -> list[str]:
    data = output.get("data", {})
    tests = {
        "stores an error": output.output_type == "error",
        "stores a warning or a progress bar": output.get("name") == "stderr",
        "stores a widget view": any("widget" in kind for kind in data),
        "stores a published scene": "data-packed" in data.get("text/html", ""),
        "stores an image of over 100 kB": len(data.get("image/png", "")) * 0.75 > _LARGEST_IMAGE,
    }
    return [fault for fault, found in tests.items() if found]


def faults(notebook: NotebookNode) -> list[str]:
    """What nbval would let through: cells not run, outputs missing, and numbers that no output supports."""
    found = ["The notebook stores widget state."] if "widgets" in notebook.metadata else []
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for count, cell in enumerate(code, 1):
        problems = [fault for output in cell.outputs for fault in _output_faults(output)]
        if cell.execution_count != count:
            problems.append("was not run in order")
        if "nbval" in (cell.source + " ".join(cell.metadata.get("tags", ()))).lower():
            problems.append("is exempt from nbval")
        try:
            last = ast.parse(cell.source).body[-1:]
        except SyntaxError:
            last = []
        shows = last and isinstance(last[0], ast.Expr) and not cell.source.rstrip().endswith(";")
        if shows and not cell.outputs and "no-output" not in cell.metadata.get("tags", ()):
            problems.append("ends in an expression but stores no output")
        found += [f"Code cell {count} {problem}." for problem in problems]
    return found + unsupported_numbers(notebook)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("action", choices=["refresh", "check", "list"])
    parser.add_argument("notebooks", nargs="*", type=Path)
    arguments = parser.parse_args()
    # Imported here because the gallery is built with this module's functions.
    from tools import gallery

    if arguments.action == "refresh" and not arguments.notebooks:
        gallery.write()
    failed = False
    for path in arguments.notebooks or stored_notebooks():
        name, began = os.path.relpath(path), time.perf_counter()
        if arguments.action == "list":
            print(name)
            continue
        try:
            if arguments.action == "refresh":
                refresh(path)
                if path.resolve() == gallery.PATH:
                    gallery.shrink()
                print(f"{name}: {time.perf_counter() - began:.0f} s, {path.stat().st_size // 1000} kB")
            found = faults(nbformat.read(path, 4))
        except CellExecutionError as error:
            found = [str(error)]
        for fault in found:
            print(f"{name}: {fault}")
        failed |= bool(found)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
