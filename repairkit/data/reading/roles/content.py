"""What a column's heading and cells say about the role it could play."""

import re

import numpy as np

from repairkit.arrays import Array
from repairkit.data.reading.table.cells import Column, is_value
from repairkit.data.reading.values.dates import holds_dates, holds_years
from repairkit.data.reading.vocabulary import heading, hinted, words

Roles = dict[str, Column]
MOST_KINDS = 12
"""A column with more different values than this does not sort rows into kinds."""


def role_of(column: Column) -> str | None:
    """What a column's heading says it is."""
    return None if column.literal else heading(column.name).role


def hint_of(column: Column) -> str | None:
    """What a column's heading suggests, which the cells must bear out."""
    return None if column.literal else hinted(column.name)


def is_dated(column: Column, expected: bool = False) -> bool:
    """Whether a column holds dates, if only as the serial numbers of a spreadsheet."""
    if role_of(column) in ("date", "in_service") or "date" in words(column.name).split():
        return True
    return (expected and holds_serial_dates(column)) or holds_moments(column)


def holds_moments(column: Column) -> bool:
    """Whether a column holds written dates, or serial numbers under a heading such as ``down from``."""
    hinted_at = hint_of(column) in ("date", "restored") and role_of(column) is None
    return holds_dates(column) or (hinted_at and bool(column.sample()) and holds_serial_dates(column))


def _all_match(column: Column, pattern: str) -> bool:
    return all(re.fullmatch(pattern, str(cell).strip()) for cell in column.sample())


def holds_serial_dates(column: Column) -> bool:
    """Whether the numbers could be a spreadsheet's dates, or dates such as 20240131."""
    return _all_match(column, r"[1-7]\d{4}([.,]\d+)?|(19|20)\d{6}(\.0)?")


def holds_calendar(column: Column) -> bool:
    """Whether a column holds dates in any form, bare years included."""
    if not column.sample():
        return False
    return holds_dates(column) or holds_serial_dates(column) or holds_years(column)


def holds_numbers(column: Column) -> bool:
    """Whether most of a column is numbers."""
    sample = column.sample()
    return 2 * sum(map(is_value, sample)) > len(sample) and not holds_dates(column)


def holds_counts(column: Column) -> bool:
    """Whether a column holds whole numbers from 0 up."""
    return bool(column.sample()) and _all_match(column, r"\d+(\.0)?")


def holds_codes(column: Column) -> bool:
    """Whether a column holds names such as ``P-101``, rather than plain words such as ``Inverter``."""
    texts = [text for text in column.texts()[1][:200] if text]
    return 2 * sum(len(text) < 3 or any(map(str.isdigit, text)) for text in texts) > len(texts)


def is_coordinate(column: Column, others: list[Column]) -> bool:
    """Whether a column is a place on a map. An ``x`` alone is the usual name for a time."""
    if hint_of(column) != "coordinate":
        return False
    return words(column.name) != "x" or any(words(other.name) == "y" for other in others)


def filled_share(column: Column) -> float:
    """The share of the rows that hold something."""
    return 1 - float(column.blank().mean())


def varying_share(column: Column, groups: Column | None) -> float:
    """The share of the groups within which a column takes more than one value, blanks apart."""
    filled = ~column.blank()
    codes = column.texts()[0][filled]
    group = np.zeros(len(codes), dtype=np.intp) if groups is None else groups.texts()[0][filled]
    if not len(codes):
        return 0.0
    one = np.empty(group.max() + 1, dtype=codes.dtype)
    one[group] = codes
    return len(np.unique(group[codes != one[group]])) / np.count_nonzero(np.bincount(group))


def repeats_values(column: Column) -> bool:
    """Whether some value stands on more than one row."""
    return len(column.texts()[1]) < len(column.values)


def commonest(column: Column, rows: Array | None = None) -> list[tuple[str, int]]:
    """Each value with its number of rows, the commonest first."""
    codes, texts = column.texts()
    counts = np.bincount(codes if rows is None else codes[rows], minlength=len(texts))
    return [(texts[code], int(counts[code])) for code in np.argsort(-counts, kind="stable") if counts[code]]


def holds_kinds(column: Column) -> bool:
    """Whether a column sorts most rows into a few kinds that are named in words."""
    texts = column.texts()[1]
    return 1 < len(texts) <= MOST_KINDS and not any(map(is_value, texts)) and filled_share(column) > 0.5


def is_running_total(total: Column, count: Column, systems: Column | None) -> bool:
    """Whether one column adds up another within each system, on the first rows at least."""
    if total is count:
        return False
    try:
        totals, counts = (column.values[:200].astype(float) for column in (total, count))
    except (TypeError, ValueError):
        return False
    same = np.ones(len(counts) - 1, dtype=bool) if systems is None else np.diff(systems.texts()[0][:200]) == 0
    # A column of ones beside a row number shows nothing.
    telling = same.sum() > 2 and (counts != 1).any() and counts.any()
    return bool(telling and (np.diff(totals) == counts[1:])[same].all())
