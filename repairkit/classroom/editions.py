"""A sheet's source is its solution edition. The edition for nbgrader and the student's are made from it.

Cell tags say what each cell is: ``student-id``, ``setup``, ``solution`` and ``written``. A cell that is one
call of ``sheet.check`` carries a mark for each answer that it checks.
"""

import ast
import copy
import re
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from repairkit.errors import DataError

CODE_STUB = "# Replace each ... with your answer, and add any working that you need."
TEXT_STUB = "YOUR ANSWER HERE"
WRITTEN_MARKS = 3
_BLANK_ID = 'student_id = ""  # Type your id between the quotes.'
_SOLUTION = re.compile(r"### BEGIN SOLUTION\n.*\n### END SOLUTION", re.DOTALL)
_HIDDEN = re.compile(r"\n?### BEGIN HIDDEN TESTS\n.*?\n### END HIDDEN TESTS", re.DOTALL)


def read_source(path: Path) -> NotebookNode:
    """Read a sheet's source, and refuse one from which the editions cannot be made."""
    try:
        source = nbformat.read(path, 4)
    except (ValueError, AttributeError, nbformat.ValidationError):
        raise DataError(f"{str(path)!r} is not a notebook. Give a sheet's .ipynb file.") from None
    if any("nbgrader" in cell.metadata for cell in source.cells) and not any(
        tagged(cell, "setup") for cell in source.cells
    ):
        raise DataError(
            f"{path.name} is an edition for students or for nbgrader. Give the source that it was made "
            "from, which has the solutions and the cell tags."
        )
    try:
        marking_edition(source)
    except DataError as error:
        raise DataError(f"{path.name}: {error}") from None
    return source


def tagged(cell: NotebookNode, tag: str) -> bool:
    """Whether a cell of a source has a tag."""
    return tag in cell.metadata.get("tags", ())


def _statements(cell: NotebookNode) -> list[ast.stmt]:
    try:
        return ast.parse(cell.source).body if cell.cell_type == "code" else []
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return []


def checked_names(cell: NotebookNode) -> list[str]:
    """The answers that a cell checks, if it is one call ``sheet.check(name=name, …)``."""
    match _statements(cell):
        case [ast.Expr(ast.Call(ast.Attribute(ast.Name("sheet"), "check"), [], keywords))]:
            if all(isinstance(each.value, ast.Name) and each.value.id == each.arg for each in keywords):
                return [str(each.arg) for each in keywords]
    return []


def _blanks(solution: NotebookNode, names: list[str]) -> str:
    """What the student starts from: each function's signature and docstring, and ``name = ...`` for the rest."""
    functions = {node.name: node for node in _statements(solution) if isinstance(node, ast.FunctionDef)}
    lines = []
    for name in names:
        if node := functions.get(name):
            words = ast.get_docstring(node) and ast.get_source_segment(solution.source, node.body[0])
            body = f"    {words}\n" if words else ""
            lines.append(f"def {name}({ast.unparse(node.args)}):\n{body}    return ...\n")
        else:
            lines.append(f"{name} = ...")
    return "\n".join(lines).rstrip()


def hidden_test_ending(names: list[str]) -> str:
    """How the kit's hidden test for these answers ends, in every release."""
    return f".marks({', '.join(f'{name}={name}' for name in names)})\n### END HIDDEN TESTS"


def without_hidden_tests(code: str) -> str:
    """What a student sees of a test cell."""
    return _HIDDEN.sub("", code)


def _label(cell: NotebookNode, name: str, *, solution: bool = False, marks: int = 0) -> None:
    cell.metadata["nbgrader"] = {
        "grade": bool(marks),
        "grade_id": name,
        "locked": not solution,
        "schema_version": 3,
        "solution": solution,
        "task": False,
        **({"points": marks} if marks else {}),
    }
    cell.metadata["deletable"] = False
    if not solution:
        cell.metadata["editable"] = False


def label_of(cell: NotebookNode) -> str:
    """The name that nbgrader knows a cell by, such as ``check_shape``, or ``""``."""
    labels = cell.metadata.get("nbgrader")
    return str(labels.get("grade_id", "")) if isinstance(labels, dict) else ""


def only_cell(cells: list[NotebookNode], tag: str) -> NotebookNode:
    """The one code cell with a tag."""
    found = [cell for cell in cells if cell.cell_type == "code" and tagged(cell, tag)]
    if len(found) != 1:
        raise DataError(f"A sheet's source needs one code cell tagged {tag!r}, and this has {len(found)}.")
    return found[0]


def marking_edition(source: NotebookNode) -> NotebookNode:
    """The sheet as nbgrader wants it in a course's ``source`` folder, with no outputs.

    The cells' ids in nbgrader come from the answers' names, so a saved sheet still marks after the prose changes.
    """
    notebook = copy.deepcopy(source)
    notebook.cells = cells = [
        cell for cell in notebook.cells if not (cell.cell_type == "markdown" and tagged(cell, "solution"))
    ]
    identity, setup = only_cell(cells, "student-id"), only_cell(cells, "setup")
    try:
        compile(setup.source, "setup", "exec")
    except SyntaxError as error:
        raise DataError(
            f"Marking runs the 'setup' cell outside Jupyter, where it fails: {error.msg}. "
            "Keep it to plain Python, with no % commands."
        ) from None
    identity.source = _BLANK_ID
    _label(setup, "setup")
    written, checked = 0, set[str]()
    for cell, following in zip(cells, [*cells[1:], None], strict=True):
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
        if tagged(cell, "written"):
            if cell.cell_type != "markdown":
                raise DataError("Only a Markdown cell can be tagged 'written'. Tag code 'solution'.")
            written += 1
            _label(cell, f"written_{written}", solution=True, marks=WRITTEN_MARKS)
        elif tagged(cell, "solution"):
            names = checked_names(following) if following else []
            if not names:
                raise DataError(
                    "Each code cell tagged 'solution' must be followed by a cell that is only "
                    f"sheet.check(name=name, …). The one that starts {cell.source[:40]!r} is not."
                )
            cell.source = f"{_blanks(cell, names)}\n### BEGIN SOLUTION\n{cell.source}\n### END SOLUTION"
            _label(cell, f"answer_{names[0]}", solution=True)
        elif names := checked_names(cell):
            if again := checked.intersection(names):
                raise DataError(f"{min(again)!r} is checked twice. Give each answer a name of its own.")
            checked.update(names)
            cell.source += f"\n### BEGIN HIDDEN TESTS\nsheet{hidden_test_ending(names)}"
            _label(cell, f"check_{names[0]}", marks=len(names))
    for cell in cells:
        cell.metadata.pop("tags", None)
    notebook.metadata.pop("widgets", None)
    return notebook


def student_edition(source: NotebookNode) -> NotebookNode:
    """The sheet with no solutions and no outputs. It is what nbgrader would release, but needs no nbgrader."""
    notebook = marking_edition(source)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.source = without_hidden_tests(_SOLUTION.sub(CODE_STUB, cell.source))
        elif cell.metadata.get("nbgrader", {}).get("solution"):
            cell.source = TEXT_STUB
    return notebook


def as_bytes(notebook: NotebookNode) -> bytes:
    """A notebook as Jupyter would save it."""
    return (nbformat.writes(notebook) + "\n").encode("utf-8")
