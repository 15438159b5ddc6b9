"""Each row's kind of event, from its label, its flags and its place in the system's history."""

from typing import Any

import numpy as np

from repairkit.arrays import Array
from repairkit.data.building import END, FAILURE, START
from repairkit.data.doubts import Doubt
from repairkit.data.reading.clean.log import BAD, CODES, IGNORE, Log
from repairkit.data.reading.options import NONE, Question, Reading, shown
from repairkit.data.reading.roles import Plan
from repairkit.data.reading.roles.content import commonest, hint_of, holds_kinds, role_of
from repairkit.data.reading.roles.event import likeliest_rows, question_unsorted
from repairkit.data.reading.roles.labels import flag_meaning, given_meanings, key_of, raised, usual_meaning
from repairkit.data.reading.table.cells import Column
from repairkit.data.reading.vocabulary import (
    CANCELLED,
    FLAG_HEADINGS,
    FLAGS,
    INSTALLED,
    REPLACED,
    TOTALS,
    words,
)
from repairkit.display import counted, listed
from repairkit.errors import DataError
from repairkit.messages import option


def set_events(
    log: Log, plan: Plan, ends: Array | None, as_gaps: bool, intervals: bool, reading: Reading
) -> None:
    """Fill in ``log.event``, which starts with every row a failure. ``ends`` is a column of ends, if any."""
    order = np.arange(len(log.time), dtype=float) if as_gaps else log.time
    column = plan.roles.get("event")
    if column is None and reading.labels:
        raise DataError(
            "Labels are given, but no column is recognised as the event. Name it with "
            + option(event=...)
            + "."
        )
    if ends is not None:
        # A system that never failed has a row with only its end.
        empty = plan.roles["time"].blank() & ~np.isnan(ends) & (True if column is None else column.blank())
        log.event[empty & (np.bincount(log.system)[log.system] == 1) & (log.event != BAD)] = IGNORE
    if (flag := plan.roles.get("flag")) is not None:
        meaning, marked = str(flag_meaning(flag)), raised(flag) & (log.event != BAD)
        log.event[marked] = CODES[meaning]
        reading.notes.append(
            f"Flagged in {shown(flag.name)}, and so read as {meaning}: {counted(int(marked.sum()), 'row')}."
        )
    if column is not None:
        _read_labels(log, plan, column, order, intervals, reading)
    if reading.last == "end":
        final = np.lexsort((order, log.system))[np.cumsum(np.bincount(log.system)) - 1]
        end_at(log, final[log.event[final] >= 0], reading)


def end_at(log: Log, final: Array, reading: Reading) -> None:
    """Make each system's final row its end of observation."""
    log.event[final] = END
    reading.notes.append("Each system's last time was read as its end of observation, as asked.")


def _read_labels(
    log: Log, plan: Plan, column: Column, order: Array, intervals: bool, reading: Reading
) -> None:
    codes, texts = column.texts()
    open_rows = log.event == FAILURE
    # The label of a row that has no time, such as a footer, is not worth a question.
    timed = open_rows & ~np.isnan(log.time)
    used = np.bincount(codes[timed], minlength=len(texts)) > 0
    given = given_meanings(texts, reading)
    meanings = [own or usual_meaning(text) for text, own in zip(texts, given, strict=True)]
    found = {text: meaning for text, meaning, seen in zip(texts, meanings, used, strict=True) if seen}
    reading.meanings = found
    flags = {text: FLAGS.get(key_of(text)) for text in found if text}
    if flags and not any(found.values()) and None not in flags.values():
        raised_rows = np.array([FLAGS.get(key_of(text), -1) for text in texts])[codes]
        by_flag = _flag_meanings(
            column, np.where(timed, raised_rows, -1), flags, log.system, order, intervals
        )
        meanings = [by_flag.get(FLAGS.get(key_of(text), -1)) for text in texts]
        reading.meanings = found = {text: meanings[texts.index(text)] for text in found}
    if unknown := [text for text, meaning in found.items() if text and meaning is None]:
        raise _unknown(plan, column, unknown, timed, reading)
    kinds = np.array([CODES.get(meaning or "failure") for meaning in meanings], dtype=np.int8)
    np.copyto(log.event, kinds[codes], where=open_rows)
    if "" in found and found[""] is None:
        remedy = "Or say what a blank means, as in " + option(labels={"": "failure"}) + "."
        log.reject(timed & (codes == texts.index("")), "the event is missing", remedy=remedy)
    if log.dated and (new := [code for code, text in enumerate(texts) if key_of(text) in INSTALLED]):
        log.values["installed"] = (np.isin(codes, new) & (log.event == START)).astype(float)
    _note_labels(log, texts, reading)
    _doubt_replacements([text for text, own in zip(texts, given, strict=True) if not own], reading)


def _note_labels(log: Log, texts: list[str], reading: Reading) -> None:
    changed = {
        key_of(text): f"{shown(text)} as {meaning}"
        for text, meaning in reading.meanings.items()
        if meaning and key_of(text) != meaning
    }
    if changed:
        more = f", and {len(changed) - 12:,} more" if len(changed) > 12 else ""
        reading.notes.append(f"Labels were read as follows: {', '.join([*changed.values()][:12])}{more}.")
    for label, meaning in (reading.labels or {}).items():
        if label != "*" and not any(given_meanings(texts, Reading(labels={label: meaning}))):
            reading.notes.append(f"A meaning was given for {shown(label)}, which no row has.")
    if "ignore" in reading.meanings.values():
        ignored = int((log.event == IGNORE).sum())
        reading.notes.append(f"Left out by their labels, as asked: {counted(ignored, 'row')}.")


def _doubt_replacements(texts: list[str], reading: Reading) -> None:
    """Where every failure is a replacement it is that of a part, or the log would hold no failures at all."""
    replaced = [text for text in texts if key_of(text) in REPLACED and text in reading.meanings]
    if replaced and len(replaced) < [*reading.meanings.values()].count("failure"):
        reading.doubts.append(
            Doubt(
                "replacement",
                f"Does {shown(replaced[0])} mean that a part was replaced, or the whole system?",
                "A part was replaced after a failure, and the system kept its age.",
                "The whole system was replaced, and started again at age 0.",
                {"labels": {**(reading.labels or {}), **dict.fromkeys(replaced, "renewal")}},
            )
        )


def _unknown(plan: Plan, column: Column, labels: list[str], rows: Array, reading: Reading) -> Question:
    codes, texts = column.texts()
    row = int((rows & (codes == texts.index(labels[0]))).argmax())
    others = f" (nor {listed([label[:40] for label in labels[1:]], 11)})" if labels[1:] else ""
    likeliest = next(text for text, _ in commonest(column, rows) if text in labels)
    guess: dict[str, Any]
    if "failure" in reading.meanings.values():
        guess = {"labels": dict.fromkeys(labels[:40], "ignore")}
    elif any(reading.meanings.values()) or not (guess := likeliest_rows(plan.table.columns, reading)):
        guess = {"labels": {**dict.fromkeys(labels[:40], "ignore"), likeliest: "failure"}}
    return Question(
        f"{column.place(row).capitalize()}, column {shown(column.name)}: the label {shown(labels[0])} is not "
        f"known{others}. Say whether it means failure, pm, renewal, retired, start, end or ignore, as in "
        + option(labels={labels[0][:80]: "failure"})
        + "; a * stands for anything. If this column does not tell events apart, name the one that does with "
        + option(event=...)
        + ", or pass "
        + option(event=NONE)
        + ".",
        **guess,
    )


def _flag_meanings(
    column: Column, flags: Array, spelling: dict[str, Any], system: Array, time: Array, intervals: bool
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
    written = {0: "0", 1: "1"} | {flag: text for text, flag in spelling.items()}
    raise DataError(
        f"The column {shown(column.name)} holds flags, and the rows do not show which of them marks a "
        "failure: packages differ. Pass "
        + option(labels={written[1]: "failure", written[0]: "end"})
        + ", or the other way round. A flag may also mean pm or ignore."
    )


def question_events(log: Log, plan: Plan, ignored: list[Column], reading: Reading) -> None:
    """Refuse to count rows as failures while an ignored column, or a name, says that some are not."""
    event = plan.roles.get("event")
    if event is None:
        totals = [
            "total" in name.lower() and (words(name) in TOTALS or words(name).endswith(" total"))
            for name in log.names
        ]
        log.reject(np.array(totals)[log.system], "the row looks like a total of other rows")
    for column in ignored:
        _doubt_cancelled(log, column, reading)
    if reading.event is not None:
        return
    if event is None:
        question_unsorted(plan.table, ignored, reading)
        if "count" not in plan.roles and reading.last != "end":
            reading.notes.append("There is no event column, so every time was read as a failure.")
        return
    for other in ignored:
        if role_of(other) == "event":
            _refuse_contradiction(log, event, other)


def _doubt_cancelled(log: Log, column: Column, reading: Reading) -> None:
    if "event" not in (role_of(column), hint_of(column)) or not holds_kinds(column):
        return
    codes, texts = column.texts()
    cancelled = np.array([words(text) in CANCELLED for text in texts])
    count = int((cancelled[codes] & (log.event == FAILURE)).sum())
    if count and not any(words(str(name)) == words(column.name) for name in reading.where or ()):
        done = [text for text, void in zip(texts, cancelled, strict=True) if not void]
        reading.doubts.append(
            Doubt(
                "cancelled",
                f"Did the {counted(count, 'failure')} with "
                f"{shown(texts[cancelled.argmax()])} in {shown(column.name)} happen?",
                "They are counted like the rest.",
                "Those orders were raised in error.",
                {"where": {**(reading.where or {}), column.name: done if done[1:] else "".join(done)}},
            )
        )


def _refuse_contradiction(log: Log, event: Column, other: Column) -> None:
    codes, texts = other.texts()
    clash = np.array([usual_meaning(text) == "pm" for text in texts])[codes] & (log.event == FAILURE)
    if clash.any():
        row = int(clash.argmax())
        raise log.refuse(
            row,
            f"{shown(event.name)} makes this a failure, but {shown(other.name)} says "
            f"{shown(texts[codes[row]])}. Choose the column to follow: "
            + option(event=event.name)
            + " or "
            + option(event=other.name)
            + ".",
        )
