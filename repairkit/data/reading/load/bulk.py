"""The body of a long delimited file in one pass of pandas' parser, which is several times quicker than ``csv``."""

import csv
import io
import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from repairkit.arrays import Array
from repairkit.data.reading.load.sources import Inputs
from repairkit.data.reading.table.headers import Row

_QUOTE, _FEED, _RETURN = b'"\n\r'
_LONE_RETURN = re.compile(rb"\r(?!\n)")
LEAST_BYTES = 200_000
"""A shorter file is read as quickly row by row."""


class Delimited(Iterator[Row]):
    """The rows of a delimited text, of which the last may be had all at once."""

    def __init__(self, rows: Iterator[Row], data: bytes, separator: str) -> None:
        self._rows, self._data, self._separator = rows, data, separator

    def __iter__(self) -> Iterator[Row]:
        return self._rows

    def __next__(self) -> Row:
        return next(self._rows)

    def cells_after(self, line: int, inputs: Inputs) -> Array | None:
        """The cells below a line, a row for each line; None unless both parsers would find the same."""
        data, mark = self._data, self._separator.encode()
        if len(data) < LEAST_BYTES or len(mark) > 1 or b"\0" in data or _LONE_RETURN.search(data):
            return None
        text = np.frombuffer(data, dtype=np.uint8)
        feeds = np.flatnonzero(text == _FEED)
        if len(feeds) <= line + 1 or np.diff(feeds, append=len(text)).max() > csv.field_size_limit():
            return None
        # The line feed before the body is kept, so that every cell has a byte before it.
        body, feeds = text[feeds[line - 1] :], feeds[line - 1 :] - feeds[line - 1]
        quotes, marks = np.flatnonzero(body == _QUOTE), np.flatnonzero(body == mark[0])
        if not _is_plainly_quoted(body, quotes, feeds, mark[0]):
            return None
        marks = marks[np.searchsorted(quotes, marks) % 2 == 0] if len(quotes) else marks
        width = int(np.diff(np.searchsorted(marks, feeds), append=len(marks)).max()) + 1
        inputs.check(len(feeds) - 1, width)
        # A first line of full width, since pandas takes the number of columns from it.
        stream = io.BytesIO(mark.join([b"x"] * width) + body.tobytes())
        frame = pd.read_csv(
            stream,
            sep=self._separator,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            index_col=False,
        )
        cells = frame.to_numpy()
        if _may_be_padded(body, mark[0]):
            cells = np.array([_stripped(column) for column in cells.T]).T
        return cells


def _is_plainly_quoted(body: Array, quotes: Array, feeds: Array, mark: int) -> bool:
    """Whether quotation marks only ever stand round whole cells of one line."""
    if len(quotes) % 2 or (np.searchsorted(quotes, feeds) % 2).any():
        return False
    before, after = body[quotes[::2] - 1], body.take(quotes[1::2] + 1, mode="clip")
    return bool(np.isin(np.append(before, after), (mark, _QUOTE, _FEED, _RETURN)).all())


def _may_be_padded(body: Array, mark: int) -> bool:
    """Whether a space, or a byte that may be part of one, stands at the edge of any cell."""
    edge = np.isin(np.arange(256), (mark, _QUOTE, _FEED, _RETURN))
    # As signed bytes, those beyond ASCII are below the space too.
    spaces = np.flatnonzero(body.view(np.int8) <= ord(" "))
    spaces = spaces[~edge[body[spaces]]]
    return bool(len(body) - 1 in spaces[-1:] or edge[body[spaces - 1]].any() or edge[body[spaces + 1]].any())


def _stripped(column: Array) -> Array:
    codes, distinct = pd.factorize(column)
    # A guarded cell keeps its trailing spaces.
    distinct[:] = [cell if cell[:1] == "'" else cell.strip() for cell in distinct.tolist()]
    return distinct[codes]
