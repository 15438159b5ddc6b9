"""Finding the row of headings among titles and export details."""

import re
from collections.abc import Sequence
from typing import Any

from repairkit.data.reading.options import Reading
from repairkit.data.reading.table.cells import is_blank, is_value
from repairkit.data.reading.vocabulary import UNITS, heading, is_numbered, words
from repairkit.data.tidy import HEADINGS
from repairkit.errors import DataError
from repairkit.messages import option

Row = tuple[int, list[Any]]
"""A line number, counted from 1, and the cells on that line."""

SAMPLE = 200
# What a row of units holds besides units of time: a date's pattern, a currency, a dash or anything in brackets.
_NOTATION = re.compile(
    r"[dmyjat]{1,4}([-/. ][dmyjat]{1,4}){2}( .*)?|yyyy(mmdd)?|h{1,2}:mm(:ss)?|[$£€¥%–-]|usd|eur|gbp|[(\[].*[)\]]"
)
_KINDS = {"date", "text", "id", "code", "number"}
_TIMED = {"time", "gap", "date", "end"}


def filled(cells: Sequence[Any]) -> list[Any]:
    """The cells that hold something."""
    return [cell for cell in cells[:SAMPLE] if not is_blank(cell)]


def _role(cell: Any, reading: Reading) -> str | None:
    if is_value(cell):
        return None
    for name in ("time", "system", "event", "count"):
        if isinstance(named := getattr(reading, name), str) and words(named) == words(cell):
            return name
    role = heading(cell).role
    return None if role == "remark" else role


def score(cells: Sequence[Any], reading: Reading) -> int:
    """How many roles a row names, if it could be the headings of a log; otherwise 0."""
    cells = filled(cells)
    if tuple(cells[:3]) == HEADINGS:
        return SAMPLE
    roles = {_role(cell, reading) for cell in cells} - {None}
    values = sum(map(is_value, cells))
    return len(roles) if roles & _TIMED and (not values or len(roles) > values + 1) else 0


def find_header(rows: Sequence[Row], reading: Reading, noun: str = "line") -> int | None:
    """The position in ``rows``, none of them blank, of the headings; ``None`` if there are none."""
    if reading.header == 0:
        return None
    if reading.header is not None:
        lines = [line for line, _ in rows]
        if reading.header not in lines:
            raise DataError(
                f"The headings cannot be on {noun} {reading.header}, which is empty, skipped or too far "
                f"down. Give their {noun}, counted from 1, or " + option(header=0) + " if there are none."
            )
        return lines.index(reading.header)
    widths = [len(filled(cells)) for _, cells in rows]
    scores = [score(cells, reading) for _, cells in rows]
    best = max(range(len(rows)), key=lambda row: (scores[row], widths[row]))
    if best and is_notation(rows[best][1]) and _is_heading_over(rows[best - 1][1], widths[best]):
        return best - 1
    usual = sorted(widths[best:])[len(widths[best:]) // 2]
    # A lone "Failure times" above a wider table is its title.
    if scores[best] > 1 or (scores[best] and (widths[best] > 1 or usual == 1)):
        _refuse_data_above(rows, best, reading, noun)
        return best
    return _unfamiliar_header(rows, widths, reading)


def _refuse_data_above(rows: Sequence[Row], header: int, reading: Reading, noun: str) -> None:
    line, names = rows[header]
    timed = [position for position, name in enumerate(names) if _role(name, reading) in _TIMED]
    for above, cells in rows[:header]:
        labelled = isinstance(cells[0], str) and cells[0].rstrip().endswith(":")
        if len(filled(cells)) >= len(filled(names)) and not labelled:
            under = [cells[position] for position in timed if position < len(cells)]
            if any(map(is_value, filled(under))):
                raise DataError(
                    f"The headings seem to be on {noun} {line}, but {noun} {above} above them looks like "
                    "data. Move it below them, or pass "
                    + option(header=line)
                    + " to leave out everything above."
                )


def _unfamiliar_header(rows: Sequence[Row], widths: list[int], reading: Reading) -> int | None:
    """The last row of words before the numbers begin."""
    usual = sorted(widths)[len(widths) // 2]
    for row, (_, cells) in enumerate(rows):
        present = filled(cells)
        values = sum(map(is_value, present))
        if not values or (values < len(present) and 2 * len(present) <= usual):
            continue
        if values < len(present) and _role(present[0], reading) == "system" and _counts_up(present[1:]):
            return row
        units = row > 1 and (only_units(rows[row - 1][1]) or is_notation(rows[row - 1][1]))
        if units and widths[row - 2] >= max(widths[row - 1], min(usual, widths[row])):
            return row - 2
        if row and 2 * widths[row - 1] > min(usual, widths[row]) and widths[row - 1] >= min(usual, 2):
            return row - 1 - (units and widths[row - 2] >= widths[row - 1])
        return row if reading.layout == "columns" else None
    return 0


def only_units(cells: Sequence[Any]) -> bool:
    """Whether a row holds nothing but units of time."""
    present = [words(str(cell)) for cell in filled(cells)]
    return len(set(present)) == 1 and present[0] in UNITS


def is_notation(cells: Sequence[Any]) -> bool:
    """Whether a row says how its columns are written, as ``dd/mm/yyyy, h, EUR`` does, and cannot be headings."""
    present = [str(cell).strip().lower() for cell in filled(cells)]
    marked = [bool(_NOTATION.fullmatch(cell)) and not is_value(cell) for cell in present]
    return any(marked) and all(
        mark or words(cell) in UNITS or cell in _KINDS for cell, mark in zip(present, marked, strict=True)
    )


def _is_heading_over(cells: Sequence[Any], width: int) -> bool:
    present = filled(cells)
    return len(present) >= max(width, 2) and not any(map(is_value, present))


def first_full_row(rows: Sequence[Row], reading: Reading, noun: str = "line") -> int | None:
    """The headings of a register, which need name no time: the first row of words as wide as most rows."""
    usual = sorted(len(filled(cells)) for _, cells in rows)[len(rows) // 2]
    for row, (_, cells) in enumerate(rows):
        if len(present := filled(cells)) >= usual:
            return find_header(rows, reading, noun) if any(map(is_value, present)) else row
    return None


def _counts_up(cells: list[Any]) -> bool:
    return str(cells[0]).strip() == "1" and is_numbered(str(cells[min(1, len(cells) - 1)]))
