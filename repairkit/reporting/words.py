"""Numbers and notes as a manager would read them."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from repairkit.display import MONTHS, joined, number
from repairkit.messages import Options, worded

Words = tuple[str, str]
"""A headline, and the detail behind it."""

_FOR_PROGRAMMERS = re.compile(r"rk\.|\w=|\w\(\)")
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z])")
_LONGEST_NAME = 60


def rough(value: float, digits: int = 2) -> str:
    """A number to a few digits, with separators and without an exponent where that is reasonable."""
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if rounded.is_integer() and abs(rounded) < 1e12 else number(rounded, digits)


def round_number(value: float) -> float:
    """The nearest of 1, 2 and 5 times a power of ten."""
    decade = 10.0 ** math.floor(math.log10(value))
    nearest = min((1, 2, 5, 10), key=lambda step: abs(math.log(step * decade / value)))
    return float(f"{nearest * decade:.1g}")


def count(value: float) -> str:
    """An expected number of failures."""
    return rough(value, 3 if value >= 100 else 2)


def span(value: float, unit: str, digits: int = 2) -> str:
    """``500 hours``, or ``500 time units`` if the log names no unit."""
    text, unit = rough(value, digits), unit or "time units"
    return f"{text} {singular(unit) if text == '1' else unit}"


def singular(unit: str) -> str:
    """``hour``."""
    return (unit[:-1] if unit.endswith("s") and len(unit) > 3 else unit) or "time unit"


def month_text(date: np.datetime64) -> str:
    """``March 2023``."""
    years, month = divmod(int(date.astype("datetime64[M]").astype(int)), 12)
    return f"{MONTHS[month]} {1970 + years}"


def amount(value: float) -> str:
    """A sum of money or of downtime."""
    return f"{value:,.0f}" if abs(value) >= 100 else number(value, 3)


def quoted(name: str) -> str:
    """A user's name for something, cut short if it would swamp its sentence."""
    return f"“{name if len(name) <= _LONGEST_NAME else name[:_LONGEST_NAME] + '…'}”"


def _setting(value: Any) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, Mapping):
        return joined([f"“{key}={each}”" for key, each in value.items()])
    if isinstance(value, list | tuple):
        return joined([_setting(each) for each in value])
    return f"“{value:.12g}”" if isinstance(value, float) else f"“{value}”"


def named_options(options: Options) -> str:
    """Options in words, as a report may have been made in Python, at the command line or in the workbench."""
    named = [
        f"“{name.replace('_', ' ')}”" + ("" if value is ... else f" set to {_setting(value)}")
        for name, value in options.items()
    ]
    return f"the option{'s' * (len(named) > 1)} {joined(named)}"


def for_readers(message: str | BaseException) -> str:
    """A note or an error, with its options in words."""
    return worded(message, named_options)


def first_sentence(note: str) -> str:
    """A note up to its first full stop."""
    return _SENTENCE_END.split(note)[0]


def plain(notes: Iterable[str]) -> list[str]:
    """The kit's notes without their advice on arguments to pass, which a reader of a report cannot use."""
    kept = (
        " ".join(each for each in _SENTENCE_END.split(str(note)) if not _FOR_PROGRAMMERS.search(each))
        for note in notes
    )
    return list(dict.fromkeys(filter(None, kept)))
