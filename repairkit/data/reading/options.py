"""The options of one reading, what it has found so far, and how a message names an option."""

import json
import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from repairkit.data.building import EVENTS
from repairkit.data.reading.load.sources import MOST_ROWS
from repairkit.errors import DataError, require_choice, require_count

NONE = "none"
"""Given for a column, says that the log has no such column."""

MEANINGS = (*EVENTS, "ignore")
CHOICES = {
    "times": ("ages", "gaps"),
    "layout": ("events", "columns", "rows"),
    "last": ("failure", "end"),
    "dates": ("day-first", "month-first", "year-first"),
    "decimal": (".", ","),
}


@dataclass(slots=True, kw_only=True)
class Reading:
    """The arguments of :func:`repairkit.read`, then its findings, which outlast a refusal."""

    system: str | int | None = None
    time: str | int | None = None
    event: str | int | None = None
    count: str | int | None = None
    start: Any = None
    end: Any = None
    in_service: Any = None
    ignore: Any = ()
    labels: Mapping[Any, str] | None = None
    times: str | None = None
    layout: str | None = None
    last: str | None = None
    fill_down: bool = False
    dates: str | None = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    header: int | None = None
    skip: Any = ()
    unit: str = ""

    notes: list[str] = field(default_factory=list, init=False)
    sheets: list[str] = field(default_factory=list, init=False)
    headings: list[str] = field(default_factory=list, init=False)
    preview: list[tuple[int, list[Any]]] = field(default_factory=list, init=False)
    roles: dict[str, str] = field(default_factory=dict, init=False)
    meanings: dict[str, str | None] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if (value := getattr(self, name)) is not None:
                require_choice(value, name, choices)
        if self.labels is not None and not isinstance(self.labels, Mapping):
            raise DataError(
                f"labels must map each label to its meaning, as in {hint(labels={'Fix': 'failure'})}."
            )
        for label, meaning in (self.labels or {}).items():
            require_choice(meaning, f"The meaning of the label {label!r}", MEANINGS)
        if not isinstance(self.unit, str):
            raise DataError(f"unit must be text such as 'hours', not {self.unit!r}.")
        if self.header is not None:
            self.header = require_count(self.header, "header", 0)
        self.ignore = _several(self.ignore)
        self.skip = frozenset(require_count(line, "Each line to skip") for line in _several(self.skip))


def _several(value: Any) -> tuple[Any, ...]:
    if value is None:
        return ()
    return tuple(value) if hasattr(value, "__iter__") and not isinstance(value, str) else (value,)


def line_numbers(text: str) -> list[int]:
    """``1,5-7`` gives ``[1, 5, 6, 7]``."""
    spans = [re.fullmatch(r" *(\d{1,9}) *(?:- *(\d{1,9}) *)?", part) for part in text.split(",")]
    ranges = [range(int(span[1]), int(span[2] or span[1]) + 1) for span in spans if span]
    if len(ranges) < len(spans) or not all(ranges) or sum(map(len, ranges)) > MOST_ROWS:
        raise DataError(f"Write {shown(text)} as line numbers, such as 1 or 1,5-7.")
    return [line for lines in ranges for line in lines]


def arguments(options: Mapping[str, Any]) -> str:
    """Options as they are typed in Python."""
    return ", ".join(
        f"{name}={value if isinstance(value, bool) else json.dumps(value, ensure_ascii=False)}"
        for name, value in options.items()
    )


def flags(options: Mapping[str, Any]) -> str:
    """Options as they are typed on the command line."""
    words = []
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if isinstance(value, Mapping):
            words += [_flag("--label", f"{label}={meaning}") for label, meaning in value.items()]
        else:
            words += [flag if item is True else _flag(flag, str(item)) for item in _several(value)]
    return " ".join(words)


def _flag(flag: str, value: str) -> str:
    quoted = shlex.quote(value)
    # Double quotes work in Windows shells too, but leave these characters live in the others.
    if quoted != value and not set(value) & set('"$`\\!'):
        quoted = f'"{value}"'
    return f"{flag}{'=' if value.startswith('-') else ' '}{quoted}"


def hint(**options: Any) -> str:
    """Options for a message, in both spellings: ``times="gaps" (--times gaps)``."""
    return f"{arguments(options)} ({flags(options)})"


def shown(value: Any) -> str:
    """A cell for a message: quoted, and cut short if it is long."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")
