"""One student's sheet: their data, and the checks of their answers."""

import os
import sys
from collections.abc import Mapping
from importlib import import_module
from types import MappingProxyType
from typing import Any

import pandas as pd

from repairkit.classroom.draws import EXAMPLE, tidy_id
from repairkit.classroom.tasks import GIVEN, RIGHT, Feedback, Task
from repairkit.data.fleet import Fleet, headline
from repairkit.display import Result, Summary, counted, listed
from repairkit.errors import DataError

MARKING = "REPAIRKIT_MARKING"
"""Set while nbgrader runs a notebook into which the id of the submission has been written."""


def _in_brief(value: Any) -> str:
    if isinstance(value, pd.DataFrame):
        return f"a table of {counted(len(value), 'row')}"
    return headline(value) if isinstance(value, Fleet) else str(value)


class Sheet(Result):
    """The ``data`` and the ``tasks`` of one student, each by name. ``sheet["pump"]`` is one item of the data."""

    def __init__(
        self, title: str, student: str | int, *, data: Mapping[str, Any], tasks: Mapping[str, Task]
    ) -> None:
        if strays := [name for name, task in tasks.items() if not isinstance(task, Task)]:
            raise DataError(f"Each task must be a Number, an Option or a Formula. Change {listed(strays)}.")
        self.title, self.student = title, tidy_id(student)
        self._data, self._tasks = dict(data), dict(tasks)

    @property
    def data(self) -> Mapping[str, Any]:
        """The student's data, by name."""
        return MappingProxyType(self._data)

    @property
    def tasks(self) -> Mapping[str, Task]:
        """The answers that the sheet asks for, by name. ``task.answer_text()`` gives the right one."""
        return MappingProxyType(self._tasks)

    def __getitem__(self, name: str) -> Any:
        if name not in self._data:
            raise DataError(f"This sheet has no {name!r}. It has {listed(list(self._data), 30)}.")
        return self._data[name]

    def feedback(self, name: str, answer: Any) -> Feedback:
        """The verdict on one answer. ``...`` and ``None`` count as not attempted."""
        if name not in self._tasks:
            raise DataError(
                f"This sheet does not ask for {name!r}. It asks for {listed(list(self._tasks), 30)}."
            )
        return self._tasks[name].feedback(name, answer)

    def check(self, /, **answers: Any) -> None:
        """Show the verdict on each answer, as in ``sheet.check(shape=1.52)``. A wrong one raises no error."""
        shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
        verdicts = [self.feedback(name, answer) for name, answer in answers.items()]
        show = print if shell is None else import_module("IPython.display").display
        for verdict in verdicts:
            show(verdict)
        unfinished = [verdict for verdict in verdicts if verdict.status not in (RIGHT, GIVEN)]
        # nbgrader's Validate button looks only for errors, and would call an empty sheet a success.
        if os.environ.get("NBGRADER_EXECUTION") == "validate" and unfinished:
            raise AssertionError("\n".join(map(repr, unfinished)))

    def marks(self, /, **answers: Any) -> int:
        """How many of the answers are right."""
        if os.environ.get("NBGRADER_EXECUTION") == "autograde" and not os.environ.get(MARKING):
            raise DataError(
                "This course would mark against the id that the student typed. Use the nbgrader_config.py "
                "that 'repairkit classroom course' writes, which supplies the id of the submission."
            )
        return sum(bool(self.feedback(name, answer)) for name, answer in answers.items())

    def _summary(self) -> Summary:
        shown = {name: _in_brief(value) for name, value in self._data.items()}
        example = (
            "These are the example's data. For your own, type your id as student_id and run the sheet again."
        )
        return Summary(
            f"{self.title}: the data of {self.student}",
            table=pd.DataFrame({"value": shown}) if shown else None,
            notes=[example] if self.student == EXAMPLE else [],
        )
