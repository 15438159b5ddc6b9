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
from nbclient.exceptions import CellExecutionError
from nbformat import NotebookNode

from tools import gallery
from tools.prose import unmatched_claims, unsupported_numbers
from tools.running import ROOT, refresh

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
    """What nbval would let through: cells not run, outputs missing, and prose that nothing supports."""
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
    return found + unsupported_numbers(notebook) + unmatched_claims(notebook)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("action", choices=["refresh", "check", "list"])
    parser.add_argument("notebooks", nargs="*", type=Path)
    arguments = parser.parse_args()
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
