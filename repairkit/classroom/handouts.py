"""Assessed sheets: the setup cell stays with the lecturer, and each student's copy holds only its data."""

import ast
import copy
import hmac
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from repairkit.classroom.checking import Sheet
from repairkit.classroom.draws import tidy_id
from repairkit.classroom.editions import label_of, only_cell
from repairkit.classroom.tasks import Formula, Option, unwrapped
from repairkit.data.fleet import Fleet
from repairkit.data.writing import tidy_csv
from repairkit.display import listed
from repairkit.errors import DataError

_NO_DATA = 'raise RuntimeError("This copy has no data. Ask your lecturer for your own copy of the sheet.")'
_ABOUT = (
    "**This sheet is assessed.** This copy was made for you, and holds your own data, which are simulated. Run "
    "the next two cells, and leave them as they are. After each task, a `sheet.check` cell says whether your "
    "answers are in a form that can be marked. It does not say whether they are right. Give numbers to at "
    "least three significant figures, or leave them unrounded."
)
# What the kit's sheets say about the id and the checks, which is untrue of an assessed copy.
_PRACTICE = re.compile(
    r"Type your id in the next cell.*?the same each time\.\s*|After each task,.*?unrounded\.\s*", re.S
)


def secret_id(secret: str, sheet: str, student: str) -> str:
    """The id that an assessed sheet's data are drawn from. Without the secret, it cannot be worked out."""
    return hmac.new(secret.encode(), f"{sheet}\n{tidy_id(student)}".encode(), "sha256").hexdigest()


def _tree(code: str) -> ast.Module:
    try:
        return ast.parse(re.sub(r"(?m)^(\s*)[%!].*", r"\1pass", code))
    except SyntaxError:
        return ast.Module([], [])


def _bound(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.arg):
            yield node.arg
        elif isinstance(node, ast.alias):
            yield (node.asname or node.name).split(".")[0]


def _needed_imports(setup: NotebookNode, later: list[NotebookNode]) -> list[str]:
    """The setup cell's imports that later cells rely on. Refuses a sheet that relies on its other names."""
    own, needed = {"sheet", "student_id"}, set[str]()
    for tree in (_tree(cell.source) for cell in later if cell.cell_type == "code"):
        own.update(_bound(tree))
        needed |= {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)} - own
    tree = _tree(setup.source)
    imports = [node for node in tree.body if isinstance(node, ast.Import | ast.ImportFrom)]
    imported = {name for node in imports for name in _bound(node)}
    if lost := sorted(needed.intersection(_bound(tree)) - imported):
        raise DataError(
            f"An assessed copy leaves out the 'setup' cell, but later cells use its {listed(lost)}. "
            f'Put that in the data of the Sheet, and read it as sheet["{lost[0]}"].'
        )
    return [ast.unparse(node) for node in imports if (needed | {"*"}).intersection(_bound(node))]


def assessed_source(source: NotebookNode) -> tuple[NotebookNode, str]:
    """A sheet's source without the code of its setup cell, and that code."""
    notebook = copy.deepcopy(source)
    cells = notebook.cells
    identity, setup = only_cell(cells, "student-id"), only_cell(cells, "setup")
    imports = _needed_imports(setup, cells[cells.index(setup) + 1 :])
    code, setup.source = setup.source, "\n".join([*imports, _NO_DATA])
    for cell in cells[: cells.index(identity)]:
        if cell.cell_type == "markdown":
            cell.source = _PRACTICE.sub("", cell.source)
    about = new_markdown_cell(_ABOUT, id="assessed")
    if notebook.nbformat_minor < 5:
        del about["id"]
    cells.insert(cells.index(identity), about)
    return notebook, code


def _literal(value: Any) -> str:
    """Python that makes a value again."""
    if isinstance(value, Fleet):
        lines = "".join(f"            {line!r}\n" for line in tidy_csv(value).splitlines(keepends=True))
        return f"rk.read(io.StringIO(\n{lines}        ))"
    if isinstance(value, pd.DataFrame):
        return f"pd.DataFrame({_literal(value.to_dict('list'))}, index={_literal(list(value.index))})"
    if isinstance(value, pd.Series):
        return (
            f"pd.Series({_literal(list(value))}, {_literal(list(value.index))}, name={_literal(value.name)})"
        )
    if isinstance(value, np.ndarray):
        return f"np.array({_literal(value.tolist())})"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_literal(key)}: {_literal(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, tuple):
        return f"({', '.join(map(_literal, value))}{',' * (len(value) == 1)})"
    value = unwrapped(value)
    if isinstance(value, float) and not math.isfinite(value):
        return f'float("{value}")'
    if value is None or isinstance(value, int | float | str):
        return repr(value)
    raise DataError(
        f"An assessed copy cannot hold a {type(value).__name__}. Keep the sheet's data to numbers, text, "
        "lists, arrays, tables and fleets."
    )


def data_cell(sheet: Sheet, student: str, stand_in: str) -> str:
    """The code that takes the place of ``stand_in``, the setup cell, in one student's copy."""
    # Sorted, in case the lecturer listed the right option first.
    asks = {
        name: sorted(task.options, key=lambda each: (isinstance(each, str), each))
        if isinstance(task, Option)
        else ("function" if isinstance(task, Formula) else "number")
        for name, task in sheet.tasks.items()
    }
    data = "".join(f"        {name!r}: {_literal(value)},\n" for name, value in sheet.data.items())
    if sheet.student in data + sheet.title:
        raise DataError(
            "The sheet's title or data hold student_id, from which a student could work out the answers of "
            "an assessed sheet. Leave it out."
        )
    tools = {"io.StringIO(": "import io", "np.array(": "import numpy as np", "pd.": "import pandas as pd"}
    imports = [line for use, line in tools.items() if use in data]
    imports += ["import repairkit as rk", *stand_in.removesuffix(_NO_DATA).splitlines()]
    return (
        "\n".join(dict.fromkeys(imports))
        + f"\n\nsheet = rk.classroom.AssessedSheet(\n    {sheet.title!r},\n    {student!r},\n"
        f"    data={{\n{data}    }},\n    asks={_literal(asks)},\n)\nsheet"
    )


def handout(released: NotebookNode, sheet: Sheet, student: str) -> NotebookNode:
    """The released notebook, with one student's id and data in it."""
    notebook = copy.deepcopy(released)
    for cell in notebook.cells:
        if label_of(cell) == "setup":
            cell.source = data_cell(sheet, student, cell.source)
            cell.metadata["jupyter"] = {"source_hidden": True}
        elif cell.cell_type == "code" and cell.source.startswith("student_id ="):
            cell.source = f"student_id = {student!r}"
            cell.metadata["editable"] = False
    return notebook
