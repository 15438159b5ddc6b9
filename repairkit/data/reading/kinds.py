"""Each row's kind of event, from its label, its flags and its place in the system's history."""

import numpy as np

from repairkit.arrays import Array
from repairkit.data.building import END, FAILURE
from repairkit.data.reading.labels import IGNORE, event_codes, flag_meaning, known_share, raised
from repairkit.data.reading.options import MEANINGS, NONE, Reading, hint, shown
from repairkit.data.reading.roles import Roles, role_of
from repairkit.data.reading.rows import Rows
from repairkit.data.reading.table.cells import Column, is_value
from repairkit.data.reading.vocabulary import LABELS, TOTALS, words
from repairkit.display import counted
from repairkit.errors import DataError


def set_events(
    rows: Rows, roles: Roles, times: dict[str, Array], as_gaps: bool, intervals: bool, reading: Reading
) -> None:
    """Fill in ``rows.event``, which starts with every row a failure."""
    order = np.arange(len(rows.time), dtype=float) if as_gaps else rows.time
    column = roles.get("event")
    if column is None and reading.labels:
        raise DataError(
            "Labels are given, but no column is recognised as the event. Name it with event= (--event)."
        )
    if "end" in roles:
        # A system that never failed has a row with only its end.
        empty = np.isnan(rows.time) & ~np.isnan(times["end"]) & (True if column is None else column.blank())
        rows.event[empty & (np.bincount(rows.system)[rows.system] == 1)] = IGNORE
    if (flag := roles.get("flag")) is not None:
        meaning, marked = str(flag_meaning(flag)), raised(flag)
        rows.event[marked] = MEANINGS.index(meaning)
        reading.notes.append(
            f"Flagged in {shown(flag.name)}, and so read as {meaning}: {counted(int(marked.sum()), 'row')}."
        )
    rest = np.flatnonzero(rows.event == FAILURE) if "end" in roles or "flag" in roles else slice(None)
    if column is not None and len(time := rows.time[rest]):
        if (missing := np.isnan(time)).any() and not reading.labels:
            row = np.arange(len(rows.time))[rest][missing.argmax()]
            raise rows.refuse(row, "the time is missing. Fill in the system's age, or remove the row.")
        labels = column if isinstance(rest, slice) else column.take(rest)
        rows.event[rest] = event_codes(labels, rows.system[rest], order[rest], reading, intervals=intervals)
    if reading.last == "end":
        final = np.lexsort((order, rows.system))[np.cumsum(np.bincount(rows.system)) - 1]
        end_at(rows, final[rows.event[final] != IGNORE], reading)


def end_at(rows: Rows, final: Array, reading: Reading) -> None:
    """Make each system's final row its end of observation."""
    rows.event[final] = END
    reading.notes.append("Each system's last time was read as its end of observation, as asked.")


def question_events(rows: Rows, roles: Roles, ignored: list[Column], reading: Reading) -> None:
    """Refuse to count rows as failures while an ignored column, or a name, says that some are not."""
    if "event" not in roles:
        _refuse_totals(rows)
    if reading.event is not None:
        return
    for column in ignored:
        if "event" in roles:
            _refuse_contradiction(rows, roles["event"], column)
        elif role_of(column) is None and column.sample() and _could_be_labels(column, reading):
            raise DataError(
                f"No column is recognised as the event, but {shown(column.name)} could be. Pass "
                f"{hint(event=column.name)}, or {hint(event=NONE)} if every row is a failure."
            )
    if "event" not in roles and "count" not in roles and reading.last != "end":
        reading.notes.append("There is no event column, so every time was read as a failure.")


def _could_be_labels(column: Column, reading: Reading) -> bool:
    texts = column.texts()[1]
    worded = len(texts) <= 12 and not any(map(is_value, texts))
    coded = len(texts) <= 4 and all(len(text.removesuffix(".0").lstrip("-")) < 2 for text in texts)
    return worded or coded or known_share(column, reading) > 0


def _refuse_contradiction(rows: Rows, event: Column, other: Column) -> None:
    if role_of(other) != "event":
        return
    codes, texts = other.texts()
    clash = np.array([LABELS.get(words(text)) == "pm" for text in texts])[codes] & (rows.event == FAILURE)
    if clash.any():
        row = int(clash.argmax())
        raise rows.refuse(
            row,
            f"{shown(event.name)} makes this a failure, but {shown(other.name)} says "
            f"{shown(texts[codes[row]])}. Choose the column to follow: {hint(event=event.name)} or "
            f"{hint(event=other.name)}.",
        )


def _refuse_totals(rows: Rows) -> None:
    for system, name in enumerate(rows.names):
        if "total" in name.lower() and (words(name) in TOTALS or words(name).endswith(" total")):
            raise rows.refuse(
                (rows.system == system).argmax(),
                "this looks like a total of other rows. Remove it, or leave it out with skip= (--skip).",
            )
