"""Write the gallery notebook from the catalogue: python -m tools.gallery"""

import inspect
from base64 import b64encode
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

import repairkit as rk
from repairkit.scenes.figure import render, small_png
from tools.running import ROOT, refresh, tidy

PATH = ROOT / "notebooks" / "gallery.ipynb"
_COLOURS, _DPI = 48, 68

_ORDER = (
    "baselines",
    "data",
    "fitting",
    "maintenance",
    "goodness",
    "selection",
    "polic",
    "bathtub",
    "mixed",
    "accelerated",
)
"""How the names of the topic modules begin, in the order of the book. Any other topic comes last."""

_OPENING = """\
# Gallery of explorers

Every explorer of the kit, by topic. Each is a function that needs no arguments, so one line puts it in a
notebook of your own. `rk.explorers.catalogue()` lists them."""


def _summary(described: Any) -> str:
    return " ".join((inspect.getdoc(described) or "").split("\n\n")[0].replace("``", "`").split())


def _topic(builder: Callable[..., Any]) -> str:
    return _summary(inspect.getmodule(builder)).split(":")[0].rstrip(".")


def _place(builder: Callable[..., Any]) -> int:
    module = builder.__module__.rpartition(".")[2]
    return next((place for place, start in enumerate(_ORDER) if module.startswith(start)), len(_ORDER))


def _call(name: str) -> str:
    return f"rk.explorers.{name}()"


def notebook(elsewhere: Mapping[str, str] | None = None) -> NotebookNode:
    """The gallery. An explorer in ``elsewhere`` gets that link in place of a cell of its own."""
    elsewhere = elsewhere or {}
    cells = [new_markdown_cell(_OPENING), new_code_cell("import repairkit as rk")]
    topics: dict[str, list[tuple[str, Any]]] = {}
    for name, builder in sorted(rk.explorers.catalogue().items(), key=lambda entry: _place(entry[1])):
        topics.setdefault(_topic(builder), []).append((name, builder))
    for topic, entries in topics.items():
        cells.append(new_markdown_cell(f"## {topic}"))
        for name, builder in entries:
            cells.append(
                new_markdown_cell(f"**`{name}`**: {_summary(builder)} {elsewhere.get(name, '')}".strip())
            )
            if name not in elsewhere:
                cells.append(new_code_cell(_call(name)))
    return tidy(new_notebook(cells=cells))


def write() -> None:
    """Write the gallery's cells, without outputs."""
    nbformat.write(notebook(), PATH)


def shrink(path: Path = PATH) -> None:
    """Store smaller pictures, with fewer colours and none of the words that each output holds as text."""
    stored = nbformat.read(path, 4)
    builders = {_call(name): builder for name, builder in rk.explorers.catalogue().items()}
    for cell in stored.cells:
        if cell.source in builders:
            explorer = builders[cell.source]()
            figure = render(explorer.figure()._drawing, words=False)
            figure.set_dpi(_DPI)
            cell.outputs[-1].data["image/png"] = b64encode(
                small_png(figure, _COLOURS, optimize=True)
            ).decode()
    nbformat.write(stored, path)


if __name__ == "__main__":
    write()
    refresh(PATH)
    shrink()
