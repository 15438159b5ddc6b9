"""A small sheet of a lecturer's own, and students' copies of it."""

import contextlib
import copy
import csv
import io
import zipfile

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from repairkit.classroom import Draws
from repairkit.classroom.editions import label_of
from repairkit.cli import main

# The text of several lines is data, so indenting the cell would change an answer.
SETUP = '''import math
from repairkit.classroom import Draws, Formula, Number, Option, Sheet

notice = """Pump
North"""
hours = Draws("pump 1", student_id).whole(1000, 900000)
sheet = Sheet(
    "The pump",
    student_id,
    data={"hours": hours, "notice": notice},
    tasks={
        "days": Number(hours / 24, "Think of a day.", mistakes={"That is in weeks.": hours / 168}),
        "letters": Number(len(notice), tolerance=0),
        "root": Formula(math.sqrt, [(4,), (9,)]),
        "plan": Option("wait", ["wait", "replace"]),
    },
)'''
RIGHT = {
    "answer_days": 'days = sheet["hours"] / 24\nletters = 10',
    "answer_root": "def root(x):\n    return math.sqrt(x)",
    "answer_plan": 'plan = "wait"',
}


def source():
    def code(text, *tags):
        return new_code_cell(text, metadata={"tags": list(tags)} if tags else {})

    cells = [
        new_markdown_cell("# The pump"),
        code('student_id = "example"', "student-id"),
        code(SETUP, "setup"),
        new_markdown_cell("## Task 1. Days and letters"),
        code(RIGHT["answer_days"], "solution"),
        code("sheet.check(days=days, letters=letters)"),
        code(RIGHT["answer_root"], "solution"),
        code("sheet.check(root=root)"),
        code(RIGHT["answer_plan"], "solution"),
        code("sheet.check(plan=plan)"),
        new_markdown_cell("Defend your plan."),
        new_markdown_cell("The model answer.", metadata={"tags": ["written"]}),
        new_markdown_cell("Now hand in."),
    ]
    return new_notebook(cells=cells)


def days_of(student):
    return Draws("pump 1", student).whole(1000, 900000) / 24


def command(*arguments):
    """The status and the output of ``repairkit classroom``."""
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(out):
        return main(["classroom", *map(str, arguments)]), out.getvalue()


def lay_out(folder, *flags):
    nbformat.write(source(), folder / "pump.ipynb")
    status, said = command("course", folder / "course", folder / "pump.ipynb", *flags)
    assert status == 0, said
    return folder / "course"


def answered(edition, student=None, *, first="", **answers):
    """A copy with an id typed, the labelled cells filled in, and perhaps a cell of the student's own first."""
    notebook = copy.deepcopy(edition)
    for cell in notebook.cells:
        if student is not None and cell.source.startswith("student_id"):
            cell.source = f"student_id = {student!r}"
        cell.source = answers.get(label_of(cell), cell.source)
    notebook.cells[:0] = [new_code_cell(first)] if first else []
    return notebook


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content if isinstance(content, str | bytes) else nbformat.writes(content))
    return path


def table(path, key="id"):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return {row[key]: row for row in csv.DictReader(file)}
