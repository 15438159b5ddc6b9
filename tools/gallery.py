"""Write the gallery notebook from the catalogue: python -m tools.gallery"""

import inspect
from collections.abc import Callable, Mapping
from itertools import groupby
from typing import Any

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

import repairkit as rk
from tools.notebooks import ROOT, refresh, tidy

PATH = ROOT / "notebooks" / "gallery.ipynb"

_OPENING = """\
# Gallery of explorers

Every explorer of the kit, by topic. Each is a function that needs no arguments, so one line puts it in a
notebook of your own. `rk.explorers.catalogue()` lists them."""


def _summary(described: Any) -> str:
    return " ".join((inspect.getdoc(described) or "").split("\n\n")[0].replace("``", "`").split())


def _topic(builder: Callable[..., Any]) -> str:
    return _summary(inspect.getmodule(builder)).split(":")[0].rstrip(".")


def notebook(elsewhere: Mapping[str, str] | None = None) -> NotebookNode:
    """The gallery. An explorer in ``elsewhere`` gets that link in place of a cell of its own."""
    elsewhere = elsewhere or {}
    cells = [new_markdown_cell(_OPENING), new_code_cell("import repairkit as rk")]
    for topic, entries in groupby(rk.explorers.catalogue().items(), lambda entry: _topic(entry[1])):
        cells.append(new_markdown_cell(f"## {topic}"))
        for name, builder in entries:
            cells.append(
                new_markdown_cell(f"**`{name}`**: {_summary(builder)} {elsewhere.get(name, '')}".strip())
            )
            if name not in elsewhere:
                cells.append(new_code_cell(f"rk.explorers.{name}()"))
    return tidy(new_notebook(cells=cells))


def write() -> None:
    """Write the gallery's cells, without outputs."""
    nbformat.write(notebook(), PATH)


if __name__ == "__main__":
    write()
    refresh(PATH)
