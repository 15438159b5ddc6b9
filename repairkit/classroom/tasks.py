"""The three kinds of answer, and the feedback that each gives."""

import contextlib
import copy
import io
import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from decimal import Decimal
from html import escape
from numbers import Real
from typing import Any

import numpy as np

from repairkit.display import number
from repairkit.errors import DataError

RIGHT, WRONG, BLANK = "right", "wrong", "not attempted"
# An assessed sheet says only whether an answer has a form that can be marked.
GIVEN, UNUSABLE = "answered", "cannot be marked"
_LOOKS = {
    RIGHT: ("✓", "#009e73"),
    WRONG: ("✗", "#d55e00"),
    BLANK: ("○", "#888888"),
    GIVEN: ("●", "#0072b2"),
    UNUSABLE: ("!", "#d55e00"),
}


@dataclass(frozen=True, repr=False)
class Feedback:
    """The verdict on one answer. ``status`` is ``"right"``, ``"wrong"`` or ``"not attempted"``."""

    name: str
    status: str
    hint: str = ""

    def __bool__(self) -> bool:
        return self.status == RIGHT

    def __repr__(self) -> str:
        return f"{_LOOKS[self.status][0]} {self.name}: {self.status}. {self.hint}".rstrip()

    def _repr_html_(self) -> str:
        sign, colour = _LOOKS[self.status]
        return (
            f'<div class="tex2jax_ignore mathjax_ignore" style="border-left:4px solid {colour};'
            f'padding:0.3em 0.7em">{sign} <code>{escape(self.name)}</code>: '
            f"<strong>{self.status}.</strong> {escape(self.hint)}</div>"
        )


class Task(ABC):
    """One answer to check. ``mistakes`` maps a hint to the wrong answer that should bring it up."""

    answer: Any
    hint: str
    mistakes: Mapping[str, Any]

    @abstractmethod
    def _judge(self, given: Any) -> tuple[str, str]:
        """The status and the hint, for an answer that is not blank."""

    @abstractmethod
    def answer_text(self) -> str:
        """The right answer, as a lecturer would read it out."""

    def feedback(self, name: str, given: Any) -> Feedback:
        """The verdict on ``given``, as the answer called ``name``."""
        if is_blank(given):
            return Feedback(name, BLANK)
        return Feedback(name, *self._judge(given))


def is_blank(value: Any) -> bool:
    """Whether an answer is still ``...``, ``None`` or empty text."""
    return value is None or value is Ellipsis or (isinstance(value, str) and not value.strip())


def unwrapped(value: Any) -> Any:
    """The one value inside an array or a table of size 1; anything else as it is."""
    if hasattr(value, "__array__") and np.size(value) == 1:
        return np.asarray(value).item()
    return value


def as_float(value: Any) -> float | None:
    """An answer as one real number, or None if it is anything else."""
    value = unwrapped(value)
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        return None
    try:
        return float(value)
    except OverflowError:
        return math.inf


@dataclass(frozen=True, repr=False)
class Number(Task):
    """A number, right if within the share ``tolerance`` of ``answer`` or within ``margin`` of it.

    The default accepts three significant figures. ``hint`` is for a wrong answer that is not in ``mistakes``.
    """

    answer: float
    hint: str = ""
    _: KW_ONLY
    mistakes: Mapping[str, float] = field(default_factory=dict)
    tolerance: float = 0.006
    margin: float = 0.0

    def __post_init__(self) -> None:
        answer = as_float(self.answer)
        if answer is None or not math.isfinite(answer):
            raise DataError(f"The answer to a Number must be one finite number, not {self.answer!r}.")

    def answer_text(self) -> str:
        """The right answer, to four figures."""
        return number(self.answer)

    def _near(self, given: float, target: float, slack: float = 1.0) -> bool:
        return abs(given - target) <= slack * max(self.tolerance * abs(target), self.margin, 1e-12)

    def _judge(self, given: Any) -> tuple[str, str]:
        value = as_float(given)
        if value is None:
            kind = "text in quotes" if isinstance(given, str) else f"a {type(given).__name__}"
            return WRONG, f"Give one number. This is {kind}."
        if not math.isfinite(value):
            return WRONG, "This is not a finite number. Look for a division by zero or the logarithm of zero."
        if self._near(value, self.answer):
            return RIGHT, ""
        if known := [hint for hint, wrong in self.mistakes.items() if self._near(value, wrong)]:
            return WRONG, min(known, key=lambda hint: abs(self.mistakes[hint] - value))
        if abs(self.answer) <= 1 and self._near(value / 100, self.answer):
            return WRONG, "Give a share, and not a percentage."
        if self._near(-value, self.answer):
            return WRONG, "Check the sign."
        if self.tolerance and self._near(value, self.answer, slack=4):
            return WRONG, f"If you rounded on the way, keep more figures. {self.hint}".rstrip()
        return WRONG, self.hint


def option_key(value: Any) -> str:
    """What two spellings of one option have in common."""
    if (figure := as_float(value)) is not None:
        return f"{figure:.12g}"
    return "".join(str(unwrapped(value)).casefold().replace("_", " ").split())


@dataclass(frozen=True, repr=False)
class Option(Task):
    """One of ``options``, which are words or whole numbers. Capitals and spaces do not matter.

    ``answer`` may be a list of options that are all right, for a decision that is too close to call.
    """

    answer: Any
    options: Collection[str | int]
    hint: str = ""
    _: KW_ONLY
    mistakes: Mapping[str, str | int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self._right or not self._right <= set(map(option_key, self.options)):
            raise DataError(f"The answer {self.answer!r} must be among the options {list(self.options)}.")

    def answer_text(self) -> str:
        """Every option that is right."""
        return " or ".join(map(str, self.answer if isinstance(self.answer, list | tuple) else [self.answer]))

    @property
    def _right(self) -> set[str]:
        return set(map(option_key, self.answer if isinstance(self.answer, list | tuple) else [self.answer]))

    def _judge(self, given: Any) -> tuple[str, str]:
        word = option_key(given)
        if word in self._right:
            return RIGHT, ""
        if word not in map(option_key, self.options):
            return WRONG, f"Choose one of: {', '.join(map(repr, self.options))}."
        return WRONG, next(
            (hint for hint, wrong in self.mistakes.items() if option_key(wrong) == word), self.hint
        )


def results_of(function: Callable[..., Any], cases: Sequence[tuple[Any, ...]]) -> list[Any]:
    """What a function returns for each tuple of arguments, without its warnings."""
    quiet = contextlib.redirect_stderr(io.StringIO())
    with quiet, warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        return [function(*copy.deepcopy(case)) for case in cases]


def real_numbers(results: Sequence[Any]) -> list[np.ndarray] | None:
    """Each result as a flat array of floats, or None if one of them is not made of real numbers."""
    try:
        with warnings.catch_warnings(action="error"):
            return [np.ravel(np.asarray(result, dtype=float)) for result in results]
    except (TypeError, ValueError, OverflowError, Warning):
        return None


@dataclass(frozen=True, repr=False)
class Formula(Task):
    """A function, right if it agrees with the function ``answer`` on each tuple of arguments in ``cases``.

    It may return a number or a list of numbers. The values of ``mistakes`` are functions too.
    """

    answer: Callable[..., Any]
    cases: Sequence[tuple[Any, ...]]
    hint: str = ""
    _: KW_ONLY
    mistakes: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    tolerance: float = 1e-4

    def __post_init__(self) -> None:
        if not self.cases or not all(isinstance(case, tuple) for case in self.cases):
            raise DataError("A Formula needs a list of cases, each a tuple of arguments, such as [(1, 2)].")

    def answer_text(self) -> str:
        """Where to find the right function."""
        return "a function: see the solution edition"

    def _agree(self, results: list[np.ndarray], function: Callable[..., Any]) -> bool:
        wanted = map(np.ravel, results_of(function, self.cases))
        return all(
            ours.shape == theirs.shape and np.allclose(ours, theirs, self.tolerance, 1e-12, equal_nan=True)
            for ours, theirs in zip(results, wanted, strict=True)
        )

    def _judge(self, given: Any) -> tuple[str, str]:
        if not callable(given):
            return WRONG, "Give the function itself, and not a value that it returned."
        try:
            results = results_of(given, self.cases)
        except NotImplementedError:
            return BLANK, ""
        except Exception as error:
            return WRONG, f"Your function stopped with {type(error).__name__}: {error}"
        if all(map(is_blank, results)):
            return BLANK, "The function returns nothing yet."
        if any(map(is_blank, results)):
            return WRONG, "Your function returns nothing for some arguments. Does every branch have a return?"
        numbers = real_numbers(results)
        if numbers is None:
            return WRONG, "Your function must return real numbers."
        if self._agree(numbers, self.answer):
            return RIGHT, ""
        known = (hint for hint, wrong in self.mistakes.items() if self._agree(numbers, wrong))
        return WRONG, next(known, self.hint)
