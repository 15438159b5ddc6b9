"""From rows of cells, or a DataFrame, to a table with headings."""

import re
from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from repairkit.arrays import Array, ranks
from repairkit.data.building import NO_ROWS
from repairkit.data.reading.load.bulk import Delimited
from repairkit.data.reading.load.sources import Inputs
from repairkit.data.reading.options import Reading, shown
from repairkit.data.reading.table.cells import Column, Table, is_blank, is_value, text_of
from repairkit.data.reading.table.headers import SAMPLE, Row, filled, find_header, is_notation, only_units
from repairkit.data.reading.values.date_forms import is_written_date
from repairkit.data.reading.vocabulary import LABELS, TOTALS, UNITS, heading, words
from repairkit.display import counted
from repairkit.errors import DataError

_CHUNK = 16_384
_RULE = re.compile(r"[-–=_+:| ]+|```\w*")


def table_from_rows(
    rows: Iterator[Row],
    separator: str,
    reading: Reading,
    inputs: Inputs,
    find: Callable[..., int | None] = find_header,
) -> Table:
    """Find the headings, and leave out the rows that are not data, saying so."""
    noun = "line" if separator else "row"
    top = list(islice((row for row in rows if _holds_something(row[1])), SAMPLE + (reading.header or 0)))
    if not top:
        raise DataError(NO_ROWS)
    reading.preview = top[:8]
    header = find(top, reading, noun)
    first = _first_data_row(top) if header is None else header + 1
    if above := top[: first if header is None else header]:
        reading.notes.append(
            f"Left out as a title: {counted(len(above), noun)} above the table, "
            f"beginning {shown(' '.join(map(str, filled(above[0][1]))))}."
        )
    titles = [] if header is None else [text_of(cell) for cell in top[header][1]]
    if titles and first < len(top) and _is_units_row(titles, top[first][1]):
        units = top[first][1]
        titles = [
            _with_unit(title, unit) for title, unit in zip(titles, units + [""] * len(titles), strict=False)
        ]
        # Beside dates, a unit belongs to some other column, such as the downtime.
        dated = any(
            isinstance(cell, str) and is_written_date(cell) for _, row in top[first:][:5] for cell in row
        )
        timed = any(heading(title).unit for title in titles)
        if only_units(units) and (timed or not dated):
            reading.unit = reading.unit or UNITS[words(filled(units)[0])]
        reading.notes.append(f"{noun.capitalize()} {top[first][0]} was read as the units of the columns.")
        first += 1
    if isinstance(rows, Delimited) and (rest := rows.cells_after(top[-1][0], inputs)) is not None:
        cells, lines = _grid(iter(top[first:]), max(len(titles), rest.shape[1]), inputs)
        inputs.add(len(rest), cells.shape[1])
        if (lacking := cells.shape[1] - rest.shape[1]) > 0:
            rest = np.pad(rest, ((0, 0), (0, lacking)), constant_values="")
        # Stored by column, as the cells will be read.
        cells = np.hstack([cells.T, rest.T]).T
        lines = np.append(lines, top[-1][0] + 1 + np.arange(len(rest)))
    else:
        cells, lines = _grid(chain(top[first:], rows), len(titles), inputs)
    keep = _data_rows(cells, lines, [] if header is None else top[header][1], noun, reading)
    if not keep.all():
        cells, lines = cells[keep], lines[keep]
    if not len(lines):
        raise DataError(NO_ROWS)

    def place(row: int) -> str:
        return f"{noun} {lines[row]}"

    used = (cells[:, len(titles) :] != "").any(axis=0)
    width = len(titles) + int(np.flatnonzero(used).max(initial=-1)) + 1
    columns = _columns(
        titles, [cells[:, position] for position in range(width)], place, bool(separator), reading
    )
    overflow = len(titles) if separator and titles and width > len(titles) else None
    return Table(columns, place, header is not None, separator, lines, overflow)


def table_from_frame(frame: pd.DataFrame, reading: Reading, inputs: Inputs, noun: str = "") -> Table:
    """A DataFrame's columns, and its index where that has a name. A file's rows go by ``noun``."""
    index = frame.index
    inputs.add(len(index), frame.shape[1])
    if not len(index) or not frame.shape[1]:
        raise DataError(NO_ROWS)
    names = frame.columns.tolist()
    headed = names != list(range(len(names)))
    titles = [text_of(name[-1] if isinstance(name, tuple) else name) for name in names] if headed else []
    arrays = [_array(series) for _, series in frame.items()]
    for level, name in enumerate(index.names):
        if name is not None and headed and name not in names:
            titles.append(text_of(name))
            arrays.append(_array(index.get_level_values(level)))

    def place(row: int) -> str:
        return f"row {row + 1} (index {index[row]})" if headed and not noun else f"{noun or 'row'} {row + 1}"

    table = Table(_columns(titles, arrays, place, False, reading), place, headed)
    if reading.skip:
        rows = np.setdiff1d(np.arange(len(index)), np.array(list(reading.skip)) - 1)
        if not len(rows):
            raise DataError(NO_ROWS)
        return table.take(rows)
    return table


def _array(series: pd.Series | pd.Index) -> Array:
    if isinstance(series.dtype, pd.StringDtype) and len(series) > _CHUNK:
        # Arrow's strings would each become an object of their own, which is slow to make and to compare.
        codes, distinct = pd.factorize(series.array, use_na_sentinel=False)
        return np.asarray(distinct, dtype=object)[codes]
    # Through float, nullable whole numbers would turn the id 7 into 7.0.
    plain = isinstance(series.dtype, np.dtype)
    return series.values if plain else np.asarray(series.array, dtype=object)


def _columns(
    titles: list[str], arrays: list[Array], place: Callable[[int], str], from_text: bool, reading: Reading
) -> list[Column]:
    columns: dict[str, Column] = {}
    for position, values in enumerate(arrays):
        title = (titles[position] if position < len(titles) else "") or f"column {position + 1}"
        while title in columns:
            title = f"{title} (column {position + 1})"
        literal = from_text and len(title) > 1 and title[0] == "'" and title[-1] != "'"
        columns[title] = Column(title[literal:], values, place, from_text, literal)
    reading.headings = [column.name for column in columns.values()]
    return list(columns.values())


def _holds_something(cells: list[Any]) -> bool:
    return any(
        not is_blank(cell) and not (isinstance(cell, str) and _RULE.fullmatch(cell.strip())) for cell in cells
    )


def _first_data_row(rows: list[Row]) -> int:
    return next((row for row, (_, cells) in enumerate(rows) if any(map(is_value, filled(cells)))), 0)


def _is_units_row(titles: list[str], cells: list[Any]) -> bool:
    present = filled(cells)
    if any(is_value(cell) or words(cell) in LABELS for cell in present):
        return False
    timed = [
        cell.strip()
        for title, cell in zip(titles, cells, strict=False)
        if heading(title).role in ("time", "gap", "date") and not is_blank(cell)
    ]
    return (
        only_units(cells)
        or is_notation(cells)
        or any(
            words(cell) in UNITS or cell[0] in "([" or cell == "-" or "yy" in cell.lower() for cell in timed
        )
    )


def _with_unit(title: str, cell: str) -> str:
    is_unit = words(cell) in UNITS and heading(title).role in ("time", "gap") and not heading(title).unit
    return f"{title} ({words(cell)})" if is_unit else title


def _grid(rows: Iterator[Row], width: int, inputs: Inputs) -> tuple[Array, Array]:
    """The cells as one array. Equal cells share one object, which keeps a long log small."""
    chunks, count = [], 0
    while True:
        # Flat lists, since holding a list for each row keeps the garbage collector busy.
        flat: list[Any] = []
        lines, lengths = [], []
        for line, row in rows:
            flat += row
            lines.append(line)
            lengths.append(len(row))
            if len(flat) + len(lines) > _CHUNK:
                break
        if not lines:
            break
        count, width = count + len(lines), max(width, *lengths)
        inputs.check(count, width)
        codes, distinct = pd.factorize(np.fromiter(flat, object, len(flat)))
        # A guarded cell keeps its trailing spaces.
        distinct[:] = [
            cell.strip() if type(cell) is str and cell[:1] != "'" else cell for cell in distinct.tolist()
        ]
        chunks.append((np.array(lines), np.array(lengths), distinct[codes]))
    inputs.add(count, width)
    cells = np.full((count, max(width, 1)), "", dtype=object)
    top = 0
    for _, sizes, values in chunks:
        cells[np.arange(top, top + len(sizes)).repeat(sizes), ranks(sizes)] = values
        top += len(sizes)
    return cells, np.concatenate([chunk[0] for chunk in chunks] or [np.empty(0, dtype=np.intp)])


def _data_rows(cells: Array, lines: Array, titles: list[Any], noun: str, reading: Reading) -> Array:
    """Which rows are neither blank, the headings over again, nor the rules and totals at the foot."""
    keep = cells[:, 0] != ""
    keep[~keep] = (cells[~keep] != "").any(axis=1)
    named = [(position, str(title).strip()) for position, title in enumerate(titles) if not is_blank(title)]
    if named and not all(is_value(title) for _, title in named):
        again = np.flatnonzero(cells[:, named[0][0]] == named[0][1])
        for position, title in named[1:]:
            again = again[cells[again, position] == title]
        if len(again):
            keep[again] = False
            reading.notes.append(
                f"The headings come again on {noun} {lines[again[0]]}; all parts were read as one log."
            )
    for row in np.flatnonzero(keep)[:-5:-1]:
        present = filled(cells[row].tolist())
        texts = [words(cell) for cell in present if not is_value(cell)]
        if (
            texts
            and set(texts) <= TOTALS
            and not is_value(present[0])
            and (cells == present[0]).any(axis=1).sum() == 1
        ):
            reading.notes.append(
                f"Left out as a summary of the rows above: {noun} {lines[row]}, {shown(present[0])}."
            )
        elif _holds_something(cells[row].tolist()):
            break
        keep[row] = False
    return keep
