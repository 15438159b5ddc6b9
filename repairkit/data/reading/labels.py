"""What each label in the event column means."""

import re
from typing import Any

import numpy as np

from repairkit.arrays import Array
from repairkit.data.reading.options import MEANINGS, Reading, hint, shown
from repairkit.data.reading.table.cells import Column, text_of
from repairkit.data.reading.vocabulary import FLAG_HEADINGS, FLAGS, LABELS, words
from repairkit.display import counted, listed
from repairkit.errors import DataError

IGNORE = MEANINGS.index("ignore")
_CODES = {meaning: code for code, meaning in enumerate(MEANINGS)}
_DECORATED = re.compile(r"[\w\s./-]*")


def _key(label: Any) -> str:
    text = text_of(label)
    if text in _CODES:
        return text
    if re.fullmatch(r"[-+]?\d+([.,]\d*)?", text):
        return f"{float(text.replace(',', '.')):.15g}"
    # "Failure." is a failure, but "failure?" is a doubt and "+" is a label of its own.
    return (words(text) if _DECORATED.fullmatch(text) else "") or text.casefold()


def _given(reading: Reading) -> dict[str, str]:
    return {_key(label): meaning for label, meaning in (reading.labels or {}).items()}


def known_share(column: Column, reading: Reading, *, flags: bool = True) -> float:
    """The share of a column's first cells that are labels of events, or 1 for a column of flags."""
    keys, given = [_key(cell) for cell in column.sample()], _given(reading)
    if flags and keys and set(keys) <= FLAGS.keys():
        return 1.0
    known = [key in LABELS or (key in given and (flags or not key.isdecimal())) for key in keys]
    return sum(known) / max(len(keys), 1)


def flag_meaning(column: Column) -> str | None:
    """``pm`` or ``end`` for a column of flags whose heading says that it marks those rows."""
    meaning = FLAG_HEADINGS.get(words(column.name))
    if meaning not in ("pm", "end"):
        return None
    return meaning if {_key(text) for text in column.texts()[1]} <= {"", *FLAGS} else None


def raised(column: Column) -> Array:
    """Which rows of a column of flags say yes."""
    codes, texts = column.texts()
    return np.array([FLAGS.get(_key(text)) == 1 for text in texts])[codes]


def event_codes(column: Column, system: Array, time: Array, reading: Reading, *, intervals: bool) -> Array:
    """Each row's position in ``MEANINGS``. ``time`` need only put each system's rows in order."""
    codes, texts = column.texts()
    given, keys = _given(reading), [_key(text) for text in texts]
    meanings = [given.get(key) or LABELS.get(key) for key in keys]
    reading.meanings = dict(zip(texts, meanings, strict=True))
    if not any(meanings) and set(keys) <= FLAGS.keys():
        flags = np.array([FLAGS[key] for key in keys])
        spelling = {FLAGS[key]: text for key, text in zip(keys, texts, strict=True)}
        by_flag = _flag_meanings(column, flags[codes], spelling, system, time, intervals)
        meanings = [by_flag[flag] for flag in flags]
        reading.meanings = dict(zip(texts, meanings, strict=True))
    if unknown := [text for text, meaning in reading.meanings.items() if meaning is None]:
        raise _unknown(column, unknown, int((codes == texts.index(unknown[0])).argmax()))
    if changed := {
        key: (text, meaning)
        for key, text, meaning in zip(keys, texts, meanings, strict=True)
        if key != meaning
    }:
        pairs = ", ".join(f"{shown(text)} as {meaning}" for text, meaning in list(changed.values())[:12])
        reading.notes.append(f"Labels were read as follows: {pairs}.")
    if unused := [label for label in reading.labels or {} if _key(label) not in keys]:
        reading.notes.append(f"A meaning was given for {listed(unused)}, which no row has.")
    events = np.array([_CODES[str(meaning)] for meaning in meanings], dtype=np.int8)[codes]
    if "ignore" in meanings:
        reading.notes.append(
            f"Left out by their labels, as asked: {counted(int((events == IGNORE).sum()), 'row')}."
        )
    return events


def _unknown(column: Column, labels: list[str], row: int) -> DataError:
    where = f"{column.place(row).capitalize()}, column {shown(column.name)}"
    if labels == [""]:
        return DataError(
            f"{where}: the event is missing. Fill it in, or say what a blank means, as in "
            f"{hint(labels={'': 'failure'})}."
        )
    others = f" (nor {listed([label[:40] for label in labels[1:]])})" if labels[1:] else ""
    return DataError(
        f"{where}: the label {shown(labels[0])} is not known{others}. Say whether it means failure, pm, "
        f"start, end or ignore, as in {hint(labels={labels[0][:80]: 'failure'})}. If this column does not "
        "tell events apart, name the one that does with event= (--event), or none."
    )


def _flag_meanings(
    column: Column, flags: Array, spelling: dict[int, str], system: Array, time: Array, intervals: bool
) -> dict[int, str]:
    """A flag can mean the end only if it comes at most once in each system, and last."""
    stated = FLAG_HEADINGS.get(words(column.name))
    if stated == "pm":
        return {1: "pm", 0: "failure"}
    last = np.full(system.max() + 1, -np.inf)
    np.fmax.at(last, system, time)

    def could_end(flag: int) -> bool:
        rows = flags == flag
        return bool(
            (time[rows] == last[system[rows]]).all() and np.bincount(system[rows], minlength=1).max() < 2
        )

    possible = [flag for flag in (0, 1) if could_end(flag)]
    if stated:
        flag = int(stated == "end")
        # Between start/stop rows, "no failure" may also close an interval that is not the last.
        possible = [flag] if flag in possible or (intervals and not possible) else []
    if len(possible) == 1:
        return {possible[0]: "end", 1 - possible[0]: "failure"}
    zero, one = spelling.get(0, "0"), spelling.get(1, "1")
    raise DataError(
        f"The column {shown(column.name)} holds flags, and the rows do not show which of them marks a "
        f"failure: packages differ. Pass {hint(labels={one: 'failure', zero: 'end'})}, or the other way "
        "round. A flag may also mean pm or ignore."
    )
