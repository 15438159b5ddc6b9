"""A report as a notebook that holds its log and reruns it."""

from collections.abc import Mapping
from typing import Any

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from repairkit.reporting.analysis import Analysis
from repairkit.reporting.blocks import Section
from repairkit.reporting.storing import fleet_code

# A notebook with no such number is of format 1, which holds the log but not its doubts or bad rows.
_FORMAT = 2

_INTRODUCTION = (
    "# Report\n\nThis notebook holds its own log. Run all cells to work the report out again, or change the "
    "costs, the horizon or the seed first. `report.fit` is the chosen model, for analyses of your own."
)


def _setup_cells(analysis: Analysis, title: str) -> list[Any]:
    """Users' text enters only as Python literals, never as Markdown."""
    fleet, costs = analysis.assessment.scope.whole, analysis.plan.costs
    prices = costs and ", ".join(f"{name}={float(value)!r}" for name, value in vars(costs).items())
    load = (
        "import repairkit as rk\nfrom repairkit.reporting import stored_fleet\n\n"
        "fleet = stored_fleet(log, **reading)"
    )
    run = (
        f"report = rk.report(\n    fleet,\n    costs={f'rk.Costs({prices})' if prices else None},\n"
        f"    horizon={float(analysis.horizon)!r},\n    title={title!r},\n    seed={analysis.seed},\n)"
    )
    return [
        new_markdown_cell(_INTRODUCTION),
        new_code_cell(fleet_code(fleet), metadata={"jupyter": {"source_hidden": True}}),
        new_code_cell(load),
        new_code_cell(run),
    ]


def _notebook(sections: Mapping[str, Section], setup: list[Any]) -> nbformat.NotebookNode:
    """A heading and a cell for each section, with the section as the cell's stored output."""
    cells = list(setup)
    for name, section in sections.items():
        data = {"text/html": section._repr_html_(), "text/plain": repr(section)}
        if name != "summary":
            cells.append(new_markdown_cell(f"## {section.heading}", metadata={"section": name}))
        cells.append(new_code_cell(f'report.section("{name}")', outputs=[new_output("execute_result", data)]))
    for index, cell in enumerate(cells):
        cell.id = f"cell-{index}"
    for order, cell in enumerate((each for each in cells if each.cell_type == "code"), 1):
        for holder in (cell, *cell.outputs):
            holder.execution_count = order
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    metadata = {"kernelspec": kernel, "language_info": {"name": "python"}, "repairkit": {"format": _FORMAT}}
    return new_notebook(cells=cells, metadata=metadata)


def as_notebook(sections: Mapping[str, Section], analysis: Analysis, title: str) -> str:
    """The text of an .ipynb file."""
    return nbformat.writes(_notebook(sections, _setup_cells(analysis, title))) + "\n"
