"""A student's feedback, and the page about the class. Jinja escapes all that a student wrote."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader
from nbformat import NotebookNode

from repairkit.classroom.editions import label_of
from repairkit.classroom.marking.folder import Record
from repairkit.classroom.marking.judging import verdicts_in
from repairkit.classroom.marking.running import is_test
from repairkit.classroom.tasks import BLANK, RIGHT, WRONG

_MOST_MISTAKES = 10


@dataclass(frozen=True)
class Given:
    """What one cell was given. ``marks`` is None while it waits for the lecturer."""

    marks: float | None = None
    most: float = 0
    written: bool = False
    comment: str = ""


def figure(marks: float) -> str:
    """Marks, without a needless decimal point."""
    return f"{round(marks, 2):g}"


@cache
def _templates() -> Environment:
    loader = PackageLoader("repairkit.classroom.marking")
    templates = Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    templates.filters["figure"] = figure
    return templates


def _shown(output: NotebookNode) -> dict[str, str]:
    if output.output_type == "error":
        return {"error": f"{output.ename}: {output.evalue}"}
    if "image/png" in output.get("data", {}):
        return {"image": output.data["image/png"]}
    return {"text": output.get("text") or output.get("data", {}).get("text/plain", "")}


def _block(cell: NotebookNode, given: Given) -> dict[str, Any] | None:
    """What the page shows of a cell. The questions' own prose is left out, but for its headings."""
    if is_test(cell):
        return {"kind": "check", "verdicts": verdicts_in(cell), "given": given, "label": label_of(cell)}
    if cell.cell_type == "markdown" and given.written:
        return {"kind": "written", "text": cell.source, "given": given}
    if cell.cell_type == "markdown":
        headings = re.findall(r"(?m)^##+ (.+)", cell.source)
        return {"kind": "heading", "text": headings[-1]} if headings else None
    if label_of(cell) == "setup" or not (label_of(cell) or cell.outputs or "=" in cell.source):
        return None
    return {"kind": "code", "text": cell.source, "outputs": list(map(_shown, cell.outputs)), "given": given}


def _title(notebook: NotebookNode) -> str:
    lines = (
        line for cell in notebook.cells if cell.cell_type == "markdown" for line in cell.source.splitlines()
    )
    return next((line[2:] for line in lines if line.startswith("# ")), "Exercise sheet")


def feedback_page(
    notebook: NotebookNode,
    record: Record,
    cells: Mapping[str, Given],
    total: float,
    most: float,
    penalty: float,
) -> str:
    """A student's work with its verdicts, marks and comments. It shows no test and no right answer."""
    blocks = filter(None, (_block(cell, cells.get(label_of(cell), Given())) for cell in notebook.cells))
    waiting = any(each.most and each.marks is None for each in cells.values())
    numbers = {"total": total, "most": most, "penalty": penalty, "waiting": waiting}
    template = _templates().get_template("feedback.html.j2")
    return template.render(title=_title(notebook), record=record, blocks=list(blocks), **numbers)


def _tally(notebooks: Sequence[NotebookNode]) -> dict[str, Any]:
    verdicts = [each for notebook in notebooks for cell in notebook.cells for each in verdicts_in(cell)]
    statuses: dict[str, Counter[str]] = defaultdict(Counter)
    for each in verdicts:
        statuses[each.name][each.status] += 1
    mistakes = Counter((each.name, each.hint) for each in verdicts if each.status == WRONG)
    return {
        "answers": [(name, own[RIGHT], own[WRONG], own[BLANK]) for name, own in statuses.items()],
        "mistakes": mistakes.most_common(_MOST_MISTAKES),
    }


def summary_page(
    sheets: Sequence[tuple[str, str, list[str], list[NotebookNode]]], attention: Sequence[tuple[str, ...]]
) -> str:
    """What needs a person, and for each sheet its summary, who is missing, and the commonest mistakes."""
    parts = [
        {"name": name, "line": line, "missing": missing, **_tally(own)} for name, line, missing, own in sheets
    ]
    return (
        _templates()
        .get_template("summary.html.j2")
        .render(title="Marking summary", sheets=parts, attention=attention)
    )
