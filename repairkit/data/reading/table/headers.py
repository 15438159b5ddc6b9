"""Finding the row of headings among titles and export details."""

from collections.abc import Sequence
from typing import Any

from repairkit.data.reading.options import Reading, hint
from repairkit.data.reading.table.cells import is_blank, is_value
from repairkit.data.reading.vocabulary import UNITS, heading, is_numbered, words
from repairkit.data.tidy import HEADINGS
from repairkit.errors import DataError

Row = tuple[int, list[Any]]
"""A line number, counted from 1, and the cells on that line."""

SAMPLE = 200
_TIMED = {"time", "gap", "date", "end"}


def filled(cells: Sequence[Any]) -> list[Any]:
    """The cells that hold something."""
    return [cell for cell in cells[:SAMPLE] if not is_blank(cell)]


def _role(cell: Any, reading: Reading) -> str | None:
    if is_value(cell):
        return None
    for option in ("time", "system", "event", "count"):
        if isinstance(named := getattr(reading, option), str) and words(named) == words(cell):
            return option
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
                f"down. Give their {noun}, counted from 1, or {hint(header=0)} if there are none."
            )
        return lines.index(reading.header)
    widths = [len(filled(cells)) for _, cells in rows]
    scores = [score(cells, reading) for _, cells in rows]
    best = max(range(len(rows)), key=lambda row: (scores[row], widths[row]))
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
                    f"data. Move it below them, or pass {hint(header=line)} to leave out everything above."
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
        if row and 2 * widths[row - 1] > min(usual, widths[row]) and widths[row - 1] >= min(usual, 2):
            return row - 1 - (row > 1 and only_units(rows[row - 1][1]) and widths[row - 2] >= widths[row - 1])
        return row if reading.layout == "columns" else None
    return 0


def only_units(cells: Sequence[Any]) -> bool:
    """Whether a row holds nothing but units of time."""
    present = [words(str(cell)) for cell in filled(cells)]
    return len(set(present)) == 1 and present[0] in UNITS


def _counts_up(cells: list[Any]) -> bool:
    return str(cells[0]).strip() == "1" and is_numbered(str(cells[min(1, len(cells) - 1)]))
