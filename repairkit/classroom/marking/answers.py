"""Carry a student's answers out of their kernel as plain data.

The kernel only reports values. They are judged outside it, so no setting or patch in a notebook can change a
verdict, and the answers of an assessed sheet never enter it.
"""

import base64
import pickle
from itertools import cycle
from typing import Any

from repairkit.classroom.tasks import as_float, is_blank, real_numbers, results_of, unwrapped

MIME_TYPE = "application/vnd.repairkit.answer+json"
Answer = dict[str, Any]

_LONGEST_TEXT = 300
_MOST_NUMBERS = 100_000


def _results(function: Any, cases: list[tuple[Any, ...]]) -> Answer:
    try:
        results = results_of(function, cases)
    except (Exception, SystemExit) as error:
        return {"kind": "error", "type": type(error).__name__, "text": str(error)[:_LONGEST_TEXT]}

    def plain(result: Any) -> list[str] | str | None:
        if is_blank(result):
            return None
        numbers = real_numbers([result])
        # As text, because JSON has no infinity and no NaN.
        return "other" if numbers is None else list(map(repr, numbers[0][:_MOST_NUMBERS].tolist()))

    return {"kind": "function", "results": list(map(plain, results))}


def describe(value: Any, cases: list[tuple[Any, ...]] | None = None) -> Answer:
    """All that a task needs to know of an answer. A function is called on ``cases``."""
    if is_blank(value):
        return {"kind": "blank"}
    if cases is not None and callable(value):
        return _results(value, cases)
    if (number := as_float(value)) is not None:
        return {"kind": "number", "text": repr(number)}
    kind = "text" if isinstance(value, str) else "other"
    return {"kind": kind, "type": type(value).__name__, "text": str(unwrapped(value))[:_LONGEST_TEXT]}


def publish(name: str, packed_cases: str) -> None:
    """In the student's kernel: send the marker what ``name`` holds."""
    from IPython import get_ipython

    shell = get_ipython()
    assert shell is not None
    cases = pickle.loads(base64.b64decode(packed_cases))
    answer = describe(shell.user_ns[name], cases) if name in shell.user_ns else {"kind": "undefined"}
    shell.display_pub.publish({MIME_TYPE: answer})


def stand_in(answer: Answer) -> Any:
    """A value that every task judges as it would the one described."""
    match answer:
        case {"kind": "number", "text": str(text)}:
            return float(text)
        case {"kind": "text", "text": str(text)}:
            return text
        case {"kind": "other", "type": str(name), "text": str(text)}:
            return type(name, (), {"__str__": lambda _: text})()
        case {"kind": "function", "results": [_, *_] as results}:
            values = cycle([list(map(float, each)) if isinstance(each, list) else each for each in results])
            return lambda *_: next(values)
        case {"kind": "error", "type": str(name), "text": str(text)}:

            def fail(*_: Any) -> None:
                raise (
                    NotImplementedError if name == "NotImplementedError" else type(name, (Exception,), {})
                )(text)

            return fail
    return None
