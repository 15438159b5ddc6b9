"""Turn the answers that a run collected into outputs from which nbgrader reads the right marks."""

import contextlib
from dataclasses import asdict

from nbformat import NotebookNode, from_dict
from nbformat.v4 import new_output

from repairkit.classroom.checking import Sheet
from repairkit.classroom.editions import without_hidden_tests
from repairkit.classroom.marking.answers import Answer, stand_in
from repairkit.classroom.marking.kernel import error_output
from repairkit.classroom.marking.running import Run, is_test, judged_names
from repairkit.classroom.tasks import BLANK, WRONG, Feedback

OTHER_DATA = "This is right for the data of the id typed in the notebook, which are not your own."
_UNDEFINED = "Nothing has this name. Look for a misspelling, or an error in the cell above."
_UNREAD = "This answer ran out of time or could not be read."


def verdict(sheet: Sheet, name: str, answer: Answer | None) -> Feedback:
    """The verdict on an answer as the kernel described it. With no description there is no mark."""
    if answer is not None and answer.get("kind") == "undefined":
        return Feedback(name, BLANK, _UNDEFINED)
    if answer is not None and answer.get("kind") != "unread":
        with contextlib.suppress(TypeError, ValueError):
            return sheet.feedback(name, stand_in(answer))
    return Feedback(name, WRONG, _UNREAD)


def _best(run: Run, name: str, sheet: Sheet, typed: Sheet | None) -> Feedback:
    found = verdict(sheet, name, run.at_check.get(name))
    # Some students work an answer out below its check, and then go back up to run the check.
    if not found and (later := verdict(sheet, name, run.at_end.get(name))):
        return later
    if not found and typed is not None and verdict(typed, name, run.at_check.get(name)):
        return Feedback(name, WRONG, OTHER_DATA)
    return found


def _require_a_score(cell: NotebookNode) -> None:
    """nbgrader gives full marks to a test that shows no number, which suits ``assert`` but not ``marks``."""
    shown = [each.data["text/plain"] for each in cell.outputs if each.output_type == "execute_result"]
    with contextlib.suppress(ValueError):
        if shown and 0 <= float(shown[0]) <= cell.metadata.nbgrader.points:
            return
    cell.outputs.insert(0, error_output("No mark", "The test gave no number of marks."))


def judge(notebook: NotebookNode, run: Run, sheet: Sheet, typed: Sheet | None = None) -> None:
    """Put the verdicts and the marks in each check of a notebook that has run, and take out the hidden tests.

    ``typed`` is the sheet of the id typed in the notebook, if that is another. It changes hints, not marks.
    """
    for cell in filter(is_test, notebook.cells):
        if names := judged_names(cell):
            verdicts = [_best(run, name, sheet, typed) for name in names]
            marks = cell.metadata.nbgrader.points * sum(map(bool, verdicts)) / len(names)
            cell.outputs = [
                new_output("stream", name="stdout", text="".join(f"{each!r}\n" for each in verdicts)),
                new_output("execute_result", {"text/plain": repr(marks)}),
            ]
            cell.metadata["repairkit"] = from_dict({"verdicts": [asdict(each) for each in verdicts]})
        elif ".marks(" in cell.source:
            _require_a_score(cell)
        cell.source = without_hidden_tests(cell.source)


def verdicts_in(cell: NotebookNode) -> list[Feedback]:
    """The verdicts that :func:`judge` left in a cell."""
    return [Feedback(**each) for each in cell.metadata.get("repairkit", {}).get("verdicts", ())]
