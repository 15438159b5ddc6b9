"""What the kit adds to nbgrader: each submission is run under the id that it is filed under.

Every course's ``nbgrader_config.py`` imports :func:`configure` from here, so it must stay here.
"""

import sys
from typing import Any

from nbformat import NotebookNode
from nbgrader.converters import Autograde
from nbgrader.preprocessors import Execute
from nbgrader.utils import is_grade, is_locked, setenv

from repairkit.classroom.checking import MARKING


class ExecuteAsSubmitted(Execute):
    """Sets ``student_id`` at the top of each cell that the student cannot change, then runs the notebook."""

    def preprocess(self, nb: NotebookNode, resources: Any = None, km: Any = None) -> Any:
        line = f"student_id = {resources['nbgrader']['student']!a}  # The id of the submission.\n"
        for cell in nb.cells:
            if cell.cell_type == "code" and (is_locked(cell) or is_grade(cell)):
                cell.source = line + cell.source
        # An image is all that a feedback page can show of an explorer.
        with setenv(**{MARKING: "1", "REPAIRKIT_DISPLAY": "static"}):
            return super().preprocess(nb, resources)


def configure(config: Any) -> None:
    """Put :class:`ExecuteAsSubmitted` in the place of nbgrader's own step."""
    steps = Autograde.class_traits()["autograde_preprocessors"].default()
    config.Autograde.autograde_preprocessors = [
        ExecuteAsSubmitted if step is Execute else step for step in steps
    ]


def _release(names: list[str]) -> None:
    """``nbgrader generate_assignment`` for each name, in one process because nbgrader is slow to load."""
    from nbgrader.apps import NbGraderAPI
    from nbgrader.apps.baseapp import NbGrader

    application = NbGrader()
    application.load_config_file()
    for name in names:
        result = NbGraderAPI(config=application.config).generate_assignment(name, force=False)
        if not result["success"]:
            sys.exit(result.get("log") or result["error"])


if __name__ == "__main__":
    _release(sys.argv[1:])
