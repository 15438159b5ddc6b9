"""What the kit puts in nbgrader's place, for its own commands and for Formgrader's buttons."""

from pathlib import Path
from threading import Event
from typing import Any

import nbformat
from nbformat import NotebookNode
from nbgrader.api import Gradebook, MissingEntry
from nbgrader.converters import Autograde
from nbgrader.coursedir import CourseDirectory
from nbgrader.plugins import ExportPlugin
from nbgrader.preprocessors import Execute, NbGraderPreprocessor

from repairkit.classroom.checking import Sheet
from repairkit.classroom.draws import tidy_id
from repairkit.classroom.editions import label_of
from repairkit.classroom.handouts import data_cell
from repairkit.classroom.marking.folder import Course
from repairkit.classroom.marking.judging import judge
from repairkit.classroom.marking.notebooks import read_cells, restore, typed_id
from repairkit.classroom.marking.running import Runner
from repairkit.classroom.marking.sites import as_csv
from repairkit.data.writing import write_atomically
from repairkit.errors import DataError

_DAY = 86_400


def prepare(course: Course, name: str, notebook: NotebookNode, student: str) -> tuple[Sheet, Sheet | None]:
    """The sheets of ``student`` and of any other id typed in the notebook. An assessed one gets its data."""
    sheet, typed, other = course.sheet(name, student), typed_id(notebook.cells), None
    if course.is_assessed(name):
        setup = next(cell for cell in notebook.cells if label_of(cell) == "setup")
        setup.source = data_cell(sheet, student, setup.source)
    if typed != tidy_id(student):
        try:
            other = course.sheet(name, typed)
        except DataError:
            other = None
    return sheet, other


def _course(step: Any, resources: Any) -> Course | None:
    """The course, unless the notebook belongs to some other assignment in it."""
    course, known = Course(Path(CourseDirectory(config=step.config).root), step.config), resources["nbgrader"]
    return course if course.files.get(known["assignment"]) == f"{known['notebook']}.ipynb" else None


class Restore(NbGraderPreprocessor):
    """Puts back the cells that a student deleted, and keeps their HTML as text."""

    def preprocess(self, nb: NotebookNode, resources: Any) -> Any:
        if course := _course(self, resources):
            nb = restore(
                read_cells(nbformat.writes(nb).encode()), course.released[resources["nbgrader"]["assignment"]]
            )
        return nb, resources


class ExecuteAsSubmitted(Execute):
    """Runs a notebook on the data of the id that it is filed under, and judges its answers outside its kernel."""

    def preprocess(self, nb: NotebookNode, resources: Any = None, km: Any = None) -> Any:
        course = _course(self, resources)
        if course is None:
            return super().preprocess(nb, resources)
        name, key = resources["nbgrader"]["assignment"], resources["nbgrader"]["student"]
        record = course.records.get(name, {}).get(key)
        student = (record and record.data_id) or key
        sheet, typed = prepare(course, name, nb, student)
        folder = course.folder("autograded", key, name)
        seconds = self.timeout if self.timeout and self.timeout > 0 else _DAY
        judge(nb, Runner(nb, sheet, student, seconds).run(folder, Event()), sheet, typed)
        return nb, resources


class SafeExport(ExportPlugin):
    """The columns of ``nbgrader export``, quoted, and with no id or name that runs as a formula."""

    def export(self, gradebook: Gradebook) -> None:
        rows: list[list[Any]] = [
            [
                *("assignment", "duedate", "timestamp", "student_id", "last_name", "first_name", "email"),
                *("raw_score", "late_submission_penalty", "score", "max_score"),
            ]
        ]
        names, ids = list(map(str, self.assignment)), list(map(str, self.student))
        for assignment in (each for each in gradebook.assignments if not names or each.name in names):
            for student in (each for each in gradebook.students if not ids or each.id in ids):
                try:
                    work = gradebook.find_submission(assignment.name, student.id)
                    time, score, penalty = work.timestamp, work.score, work.late_submission_penalty
                except MissingEntry:
                    time, score, penalty = None, 0.0, 0.0
                who = [student.id, student.last_name, student.first_name, student.email]
                marks = [score, penalty, max(0.0, score - penalty), assignment.max_score]
                rows.append([str(each or "") for each in (assignment.name, assignment.duedate, time, *who)])
                rows[-1] += map(str, marks)
        write_atomically(self.to or "grades.csv", as_csv(rows))


def install(config: Any) -> None:
    """Name these steps in a course's configuration."""
    defaults = Autograde.class_traits()
    config.Autograde.sanitize_preprocessors = [Restore, *defaults["sanitize_preprocessors"].default()]
    config.Autograde.autograde_preprocessors = [
        ExecuteAsSubmitted if step is Execute else step
        for step in defaults["autograde_preprocessors"].default()
    ]
    config.ExportApp.setdefault("plugin_class", SafeExport)
