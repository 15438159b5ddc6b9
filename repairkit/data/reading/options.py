"""The options of one reading, and what it has found so far."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from repairkit.data.doubts import TOPICS, Doubt
from repairkit.data.reading.load.sources import MOST_ROWS
from repairkit.errors import DataError, require_choice, require_count
from repairkit.messages import option

NONE = "none"
"""Given for a column, says that the log has no such column."""

FIRST, LAST, UNKNOWN = "first", "last", "unknown"
KEYWORDS = {"in_service": (NONE, FIRST, UNKNOWN), "start": (NONE, FIRST), "end": (NONE, LAST)}
"""The words that these options take in place of a column or a value."""

MEANINGS = ("failure", "pm", "renewal", "retired", "start", "end", "ignore")
CHOICES = {
    "times": ("ages", "gaps", "periods", "exact"),
    "layout": ("events", "columns", "rows"),
    "last": ("failure", "end"),
    "dates": ("day-first", "month-first", "year-first"),
    "decimal": (".", ","),
    "bad_rows": ("refuse", "drop"),
}


class Question(DataError):
    """A refusal that the user settles with an option. ``guess`` holds the likeliest answer, if any."""

    def __init__(self, message: str, /, **guess: Any) -> None:
        super().__init__(message)
        self.guess = guess


@dataclass(slots=True, kw_only=True)
class Reading:
    """The arguments of :func:`repairkit.read`, then its findings, which outlast a refusal."""

    system: str | int | None = None
    time: str | int | None = None
    event: str | int | None = None
    count: str | int | None = None
    mode: str | int | None = None
    cost: str | int | None = None
    downtime: str | int | None = None
    restored: str | int | None = None
    start: Any = None
    end: Any = None
    in_service: Any = None
    register: Any = None
    pm_log: Any = None
    where: Mapping[Any, Any] | None = None
    ignore: Any = ()
    labels: Mapping[Any, str] | None = None
    merge: Any = None
    bad_rows: str | None = None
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
    confirm: Any = ()
    recipe: Any = None

    notes: list[str] = field(default_factory=list, init=False)
    doubts: list[Doubt] = field(default_factory=list, init=False)
    sheets: list[str] = field(default_factory=list, init=False)
    headings: list[str] = field(default_factory=list, init=False)
    columns: list[Any] = field(default_factory=list, init=False)
    preview: list[tuple[int, list[Any]]] = field(default_factory=list, init=False)
    roles: dict[str, str] = field(default_factory=dict, init=False)
    meanings: dict[str, str | None] = field(default_factory=dict, init=False)
    downtime_unit: str = field(default="", init=False)
    from_recipe: frozenset[str] = field(default=frozenset(), init=False)

    def __post_init__(self) -> None:
        self.check()

    def check(self) -> None:
        """Refuse an option of the wrong form, and bring the others into one form."""
        for name, choices in CHOICES.items():
            if (value := getattr(self, name)) is not None:
                require_choice(value, name, choices)
        if self.labels is not None and not isinstance(self.labels, Mapping):
            raise DataError("Map each label to its meaning, as in " + option(labels={"Fix": "failure"}) + ".")
        for label, meaning in (self.labels or {}).items():
            require_choice(meaning, f"The meaning of the label {label!r}", MEANINGS)
        if self.where is not None and not isinstance(self.where, Mapping):
            raise DataError(
                "Map each column to the values to keep, as in " + option(where={"Status": "Closed"}) + "."
            )
        if not isinstance(self.unit, str):
            raise DataError(f"unit must be text such as 'hours', not {self.unit!r}.")
        if self.header is not None:
            self.header = require_count(self.header, "header", 0)
        self.ignore = several(self.ignore)
        self.confirm = tuple(
            require_choice(topic, "The topic to confirm", TOPICS) for topic in several(self.confirm)
        )
        self.skip = frozenset(require_count(line, "Each line to skip") for line in several(self.skip))

    def given(self) -> dict[str, Any]:
        """The options that differ from their defaults, as :func:`repairkit.read` takes them."""
        values = {name: getattr(self, name) for name in OPTIONS}
        values |= {"skip": sorted(self.skip) or None, "ignore": list(self.ignore) or None}
        values |= {"confirm": list(self.confirm) or None}
        values |= {"fill_down": self.fill_down or None, "unit": self.unit or None}
        return {name: value for name, value in values.items() if value is not None}

    def says(self, name: str, word: str) -> bool:
        """Whether an option is this word. Its value may be a date or an array, which cannot be compared."""
        return isinstance(value := getattr(self, name), str) and value == word


OPTIONS = tuple(each.name for each in fields(Reading) if each.init)


def several(value: Any) -> tuple[Any, ...]:
    """One value, or several, as a tuple."""
    if value is None:
        return ()
    return tuple(value) if hasattr(value, "__iter__") and not isinstance(value, str) else (value,)


def matches(text: str, pattern: str) -> bool:
    """Whether text fits a pattern in any letter case, where ``*`` stands for anything."""
    text, (head, *parts) = text.casefold(), pattern.casefold().split("*")
    if not parts or not text.startswith(head):
        return text == head
    # A search from left to right takes linear time, which a regular expression with many stars does not.
    position = len(head)
    for part in parts[:-1]:
        if (position := text.find(part, position)) < 0:
            return False
        position += len(part)
    return text[position:].endswith(parts[-1])


def line_numbers(text: str) -> list[int]:
    """``1,5-7`` gives ``[1, 5, 6, 7]``."""
    spans = [re.fullmatch(r" *(\d{1,9}) *(?:- *(\d{1,9}) *)?", part) for part in text.split(",")]
    ranges = [range(int(span[1]), int(span[2] or span[1]) + 1) for span in spans if span]
    if len(ranges) < len(spans) or not all(ranges) or sum(map(len, ranges)) > MOST_ROWS:
        raise DataError(f"Write {shown(text)} as line numbers, such as 1 or 1,5-7.")
    return [line for lines in ranges for line in lines]


def shown(value: Any) -> str:
    """A cell for a message: quoted, and cut short if it is long."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")
