"""The sheet in a student's assessed notebook: their data, with no answers to check against.

Notebooks that have been handed out call :class:`AssessedSheet`, so its arguments must stay.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from repairkit.classroom.checking import Sheet
from repairkit.classroom.tasks import BLANK, GIVEN, UNUSABLE, Task, as_float, option_key
from repairkit.errors import DataError

Form = str | Sequence[str | int]


@dataclass(frozen=True, repr=False)
class _Question(Task):
    """A task that knows the form of its answer, and nothing else."""

    form: Form

    def answer_text(self) -> str:
        return "known only to the course"

    def _judge(self, given: Any) -> tuple[str, str]:
        if self.form == "number":
            usable, hint = as_float(given) is not None, "Give one number."
        elif self.form == "function":
            code = getattr(given, "__code__", None)
            if code is not None and not code.co_names and code.co_consts[-1:] == (...,):
                return BLANK, "The function returns nothing yet."
            usable, hint = callable(given), "Give the function itself, and not a value that it returned."
        else:
            usable = option_key(given) in map(option_key, self.form)
            hint = f"Choose one of: {', '.join(map(repr, self.form))}."
        return (GIVEN, "It is marked after you hand in.") if usable else (UNUSABLE, hint)


class AssessedSheet(Sheet):
    """One student's data. ``check`` says whether each answer can be marked, and never whether it is right.

    ``repairkit classroom course --assessed`` writes the call into each student's notebook.

    Args:
        title: The sheet's title.
        student: The student's id.
        data: Their data, by name.
        asks: For each answer, ``"number"``, ``"function"`` or the list of its options.

    Example:
        >>> sheet = rk.classroom.AssessedSheet("Pump", "ab1", data={"end": 90}, asks={"rate": "number"})
        >>> sheet.feedback("rate", 0.1)
        ● rate: answered. It is marked after you hand in.
    """

    def __init__(
        self, title: str, student: str, *, data: Mapping[str, Any], asks: Mapping[str, Form]
    ) -> None:
        tasks = {name: _Question(form) for name, form in asks.items()}
        super().__init__(title, student, data=data, tasks=tasks)

    def marks(self, /, **answers: Any) -> int:
        """Refuse, since the answers are not here."""
        raise DataError("An assessed sheet holds no answers. Mark it with: repairkit classroom mark")
