"""Run a submission, and collect its answers."""

import ast
import base64
import re
import time
from dataclasses import dataclass, field
from pathlib import Path
from threading import Event

import cloudpickle
from nbformat import NotebookNode

from repairkit.classroom.checking import Sheet
from repairkit.classroom.editions import checked_names, hidden_test_ending, label_of, without_hidden_tests
from repairkit.classroom.marking.answers import Answer
from repairkit.classroom.marking.kernel import Kernel, KernelLostError, Outcome, error_output
from repairkit.classroom.tasks import Formula

# A submission may take this many times the limit for one cell.
_CELLS_OF_TIME = 3
# After one time-out the limit is cut to this share, since an endless function is often called again.
_SHARE_AFTER_TIMEOUT = 0.25
_SETUP_SECONDS = 180
_MOST_RESTARTS = 3
_MOST_LINES_TO_SPLIT = 300
_INSTALLS = re.compile(r"(?m)^([ \t]*)[%!] ?(?:\S*python\S* -m )?(?:pip3?|conda|mamba|uv)\b.*")
_CONTINUES = re.compile(r"\s|#|$|[)\]}]|(else|elif|except|finally)\b")
_PICTURE = re.compile(r"rk\.(plot|explore|explorers\.\w+)\([^\n;]*\)")


@dataclass
class Run:
    """Each answer as it stood at its check and at the end of the notebook, and what went badly wrong."""

    at_check: dict[str, Answer] = field(default_factory=dict)
    at_end: dict[str, Answer] = field(default_factory=dict)
    troubles: list[str] = field(default_factory=list)


def is_test(cell: NotebookNode) -> bool:
    """Whether nbgrader marks a cell by its output."""
    labels = cell.metadata.get("nbgrader", {})
    return cell.cell_type == "code" and labels.get("grade", False) and not labels.get("solution")


def judged_names(cell: NotebookNode) -> list[str]:
    """The answers of a check that the kit wrote. A test that the lecturer has rewritten has none."""
    if not is_test(cell):
        return []
    names = checked_names(NotebookNode(cell_type="code", source=without_hidden_tests(cell.source)))
    return names if cell.source.rstrip().endswith(hidden_test_ending(names)) else []


def _parses(lines: list[str]) -> bool:
    try:
        ast.parse("\n".join(lines))
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return False
    return True


def statements(code: str) -> list[str]:
    """A cell cut into its top-level statements, so that an error in one does not stop the next."""
    lines = code.split("\n")
    if code.lstrip().startswith("%%") or len(lines) > _MOST_LINES_TO_SPLIT:
        return [code]
    cuts = [row for row, line in enumerate(lines) if row and not _CONTINUES.match(line)] + [len(lines)]
    parts, start = [], 0
    while ends := [cut for cut in cuts if cut > start]:
        end = next((cut for cut in ends if _parses(lines[start:cut])), ends[0])
        parts.append("\n".join(lines[start:end]))
        start = end
    return parts


def _parts(code: str) -> list[str]:
    if _PICTURE.fullmatch(code.strip()):
        # Pictures carry no marks, and drawing them would take most of the time.
        return []
    return statements(_INSTALLS.sub(r"\1pass", code))


def _asking(sheet: Sheet, name: str) -> str:
    task = sheet.tasks.get(name)
    packed = base64.b64encode(cloudpickle.dumps(list(task.cases) if isinstance(task, Formula) else None))
    return (
        f"from repairkit.classroom.marking import answers as _rk\n_rk.publish({name!r}, {packed.decode()!r})"
    )


class Runner:
    """Runs a restored notebook under a student's id, and stores the outputs in it.

    Each statement has ``seconds``. If one kills the kernel, the notebook is run again without it. Only
    :meth:`run` may be called from another thread.
    """

    def __init__(self, notebook: NotebookNode, sheet: Sheet, student: str, seconds: float) -> None:
        self._kernel_name = notebook.metadata.get("kernelspec", {}).get("name", "python3")
        cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
        self._plan = [(cell, judged_names(cell), _parts(cell.source)) for cell in cells]
        self._questions = {name: _asking(sheet, name) for _, names, _ in self._plan for name in names}
        self._student, self._seconds = student, seconds
        self._fatal: dict[str, str] = {}

    def run(self, folder: Path, stop: Event) -> Run:
        """Run the notebook in ``folder``, unless ``stop`` is set."""
        while True:
            with Kernel(self._kernel_name, folder, stop) as self._kernel:
                try:
                    self._run_once()
                except KernelLostError as error:
                    if self._current and len(self._fatal) < _MOST_RESTARTS:
                        self._fatal[self._current] = str(error)
                        continue
                    self._result.troubles.append(f"The notebook {error}, and its last cells were not run.")
            self._result.troubles = list(dict.fromkeys(self._result.troubles))
            return self._result

    def _run_once(self) -> None:
        self._result, self._current, self._limit = Run(), "", self._seconds
        self._deadline = time.monotonic() + _CELLS_OF_TIME * self._seconds
        for cell, _, _ in self._plan:
            cell.outputs = [error_output("Not run", "Python had stopped.")]
        for count, (cell, names, parts) in enumerate(self._plan, 1):
            if names:
                self._result.at_check |= {name: self._answer(name) for name in names}
            elif label_of(cell) == "setup" or is_test(cell):
                cell.outputs = self._lecturers(cell)
            else:
                cell.outputs = [output for part in parts for output in self._students(part)]
            cell.execution_count = count
        for name, answer in self._result.at_check.items():
            if answer.get("kind") in ("blank", "undefined"):
                self._result.at_end[name] = self._answer(name)

    def _guarded(self, code: str, what: str) -> Outcome:
        if code in self._fatal:
            self._result.troubles.append(f"{what} {self._fatal[code]}.")
            return Outcome([error_output("Not run", f"This code {self._fatal[code]}.")])
        self._current = code
        outcome = self._kernel.run(code, self._limit)
        if outcome.timed_out:
            self._result.troubles.append(f"{what} ran out of time.")
            self._limit = _SHARE_AFTER_TIMEOUT * self._seconds
        return outcome

    def _students(self, code: str) -> list[NotebookNode]:
        if time.monotonic() > self._deadline:
            self._result.troubles.append("The notebook ran out of time, and its last cells were not run.")
            return [error_output("Not run", "The notebook had run out of time.")]
        first = next((line for line in code.splitlines() if line.strip() and not line.startswith("#")), "")
        return self._guarded(code, f"The code that starts {first[:40]!r}").outputs

    def _lecturers(self, cell: NotebookNode) -> list[NotebookNode]:
        code = f"student_id = {self._student!a}\n{cell.source}"
        if is_test(cell):
            return self._guarded(code, f"The test {label_of(cell)!r}").outputs
        # Loading the kit on a busy machine is not the student's time.
        self._current, began = "", time.monotonic()
        outcome = self._kernel.run(code, max(self._seconds, _SETUP_SECONDS))
        self._deadline += time.monotonic() - began
        if outcome.error or outcome.timed_out:
            self._result.troubles.append(f"The setup cell failed with {outcome.error or 'a time-out'}.")
        return outcome.outputs

    def _answer(self, name: str) -> Answer:
        outcome = self._guarded(self._questions[name], f"The answer {name!r}")
        if outcome.answer is None and not outcome.timed_out and self._questions[name] not in self._fatal:
            self._result.troubles.append(f"The answer {name!r} could not be read from the notebook.")
        return outcome.answer or {"kind": "unread"}
