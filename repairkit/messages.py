"""Messages that name an option, which Python, the command line and the workbench each spell their own way."""

import json
from collections.abc import Callable, Mapping
from typing import Any

Options = Mapping[str, Any]
Spelling = Callable[[Options], str]


class Name(str):
    """An option's value that is one of the kit's own names, such as ``Homogeneous``, and not text."""


def arguments(options: Options) -> str:
    """Options as they are typed in Python. One whose value is ``...`` is named without a value."""

    def literal(value: Any) -> str:
        if value is ...:
            return ""
        if isinstance(value, Name):
            return f"rk.{value}"
        if value is None or isinstance(value, bool):
            return repr(value)
        return json.dumps(value, ensure_ascii=False, default=str)

    return ", ".join(f"{name}={literal(value)}" for name, value in options.items())


class Message(str):
    """Text that remembers the options named in it. As a string it has the Python spelling.

    Join messages with ``+``, which keeps the options. An f-string or ``str.join`` gives plain text.
    """

    parts: tuple[str | Options, ...]

    def __new__(cls, *parts: str | Options) -> "Message":
        flat = tuple(each for part in parts for each in (part.parts if isinstance(part, Message) else [part]))
        message = super().__new__(cls, _spelled(flat, arguments))
        message.parts = flat
        return message

    def __add__(self, other: str) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)

    def __reduce__(self) -> tuple[Any, ...]:
        return Message, self.parts


def _spelled(parts: tuple[str | Options, ...], spelling: Spelling) -> str:
    return "".join(part if isinstance(part, str) else spelling(part) for part in parts)


def option(**options: Any) -> Message:
    """Options for a message: ``"Pass " + option(times="gaps") + "."``, or ``option(end=...)`` for any value."""
    return Message(options)


def worded(text: str | BaseException, spelling: Spelling) -> str:
    """A message or an error, with its options in another spelling."""
    message = _message_of(text)
    return _spelled(message.parts, spelling) if isinstance(message, Message) else str(message)


def options_in(text: str | BaseException) -> list[Options]:
    """The options that a message or an error names, in order."""
    message = _message_of(text)
    return (
        [part for part in message.parts if not isinstance(part, str)] if isinstance(message, Message) else []
    )


def _message_of(text: str | BaseException) -> Any:
    return text.args[0] if isinstance(text, BaseException) and len(text.args) == 1 else text
