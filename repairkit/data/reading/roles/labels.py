"""What each label in the event column means."""

import re
from typing import Any

import numpy as np

from repairkit.arrays import Array
from repairkit.data.reading.options import MEANINGS, Reading, matches
from repairkit.data.reading.roles.content import holds_numbers
from repairkit.data.reading.table.cells import Column, text_of
from repairkit.data.reading.values.dates import holds_dates
from repairkit.data.reading.vocabulary import FLAG_HEADINGS, FLAGS, LABELS, words

_DECORATED = re.compile(r"[\w\s./-]*")
_BOUNDARIES = ("start", "end", "retired")


def key_of(label: Any) -> str:
    """A label in the form in which it is looked up."""
    text = text_of(label)
    if text in MEANINGS:
        return text
    if re.fullmatch(r"[-+]?\d+([.,]\d*)?", text):
        return f"{float(text.replace(',', '.')):.15g}"
    # "Failure." is a failure, but "failure?" is a doubt and "+" is a label of its own.
    return (words(text) if _DECORATED.fullmatch(text) else "") or text.casefold()


def usual_meaning(label: str) -> str | None:
    """What a label means if the user does not say."""
    return LABELS.get(key_of(label))


def _given(reading: Reading) -> dict[str, str]:
    return {key_of(label): meaning for label, meaning in (reading.labels or {}).items()}


def given_meanings(labels: list[str], reading: Reading) -> list[str | None]:
    """What the user says each label means: by name, then by the first wildcard that fits, then by ``*``."""
    given, keys = _given(reading), [key_of(label) for label in labels]
    # A star that stands in the log is a label like any other.
    patterns = {key: meaning for key, meaning in given.items() if "*" in key and key not in keys}
    rest = patterns.pop("*", None)

    def meaning_of(label: str, key: str) -> str | None:
        fitting = (meaning for pattern, meaning in patterns.items() if matches(label, pattern))
        return given.get(key) or next(fitting, None) or (None if LABELS.get(key) in _BOUNDARIES else rest)

    return [meaning_of(label, key) for label, key in zip(labels, keys, strict=True)]


def holds_given_label(column: Column, reading: Reading) -> bool:
    """Whether a word to which the user gave a meaning stands anywhere in a column."""
    given = [key for key in _given(reading) if key.strip("*") and key not in FLAGS and not is_number(key)]
    if not given or holds_dates(column) or holds_numbers(column):
        return False
    texts = column.texts()[1][:1000]
    if exact := {key for key in given if "*" not in key}:
        return not exact.isdisjoint(map(key_of, texts))
    return any(matches(text, pattern) for pattern in given for text in texts)


def is_number(key: str) -> bool:
    """Whether a label is a number, which any column might hold."""
    return key.lstrip("-").replace(".", "").isdecimal()


def known_share(column: Column, reading: Reading, *, flags: bool = True) -> float:
    """The share of a column's first cells that are labels of events, or 1 for a column of flags."""
    keys, given = [key_of(cell) for cell in column.sample()], _given(reading)
    if flags and keys and set(keys) <= FLAGS.keys():
        return 1.0
    known = [key in LABELS or (key in given and (flags or not key.isdecimal())) for key in keys]
    return sum(known) / max(len(keys), 1)


def flag_meaning(column: Column) -> str | None:
    """``pm`` or ``end`` for a column of flags whose heading says that it marks those rows."""
    meaning = FLAG_HEADINGS.get(words(column.name))
    if meaning not in ("pm", "end"):
        return None
    return meaning if {key_of(text) for text in column.texts()[1]} <= {"", *FLAGS} else None


def raised(column: Column) -> Array:
    """Which rows of a column of flags say yes."""
    codes, texts = column.texts()
    return np.array([FLAGS.get(key_of(text)) == 1 for text in texts])[codes]
