"""Columns of cells, and the text in them."""

import re
import unicodedata
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from repairkit.arrays import Array
from repairkit.data.reading.options import Reading, shown
from repairkit.data.reading.vocabulary import words
from repairkit.data.tidy import is_guarded
from repairkit.display import listed
from repairkit.errors import DataError
from repairkit.messages import option

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u2060\ufeff\0")) | dict.fromkeys(
    map(ord, "\xa0\u202f\u2009"), " "
)
_FEW = 256
_VALUE = re.compile(
    r"[-+(]?[.,]?\d[\d.,:/'’ \xa0\u202f-]*([eE][-+]?\d+|T[\d:.+Z-]+| ?[AaPp][Mm]|:\d\d ?(\+[\d:]+|Z|UTC))?[+*)]*|"
    r"(\d{1,2}[ -])?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[ .,-]+\d[\d ,:-]*",
    re.IGNORECASE,
)


def is_value(cell: Any) -> bool:
    """Whether a cell looks like a number or a date, rather than a word."""
    return not isinstance(cell, str) or bool(
        _VALUE.fullmatch(unicodedata.normalize("NFKC", cell.strip()[:100]))
    )


def is_blank(cell: Any) -> bool:
    """Whether a cell holds nothing."""
    return not cell.strip() if isinstance(cell, str) else pd.isna(cell) is True


def text_of(cell: Any) -> str:
    """A cell as text, the same however its spaces and accents were stored."""
    if not isinstance(cell, str):
        return "" if is_blank(cell) else str(cell)
    if cell.isascii():
        return cell.strip()
    return unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).strip()


def factorise(values: Array) -> tuple[Array, list[Any]]:
    """Codes, and the distinct values they stand for, in order of first appearance."""
    # Logs come in runs of one system or one label, and hashing only the head of each run is far quicker.
    # Objects are compared by address here, which at worst splits a run.
    keys = np.frombuffer(values.tobytes(), dtype=np.intp) if values.dtype == object else values
    changes = np.empty(len(values) + 1, dtype=bool)
    changes[0] = changes[-1] = True
    np.not_equal(keys[1:], keys[:-1], out=changes[1:-1])
    bounds = changes.nonzero()[0]
    heads = values[bounds[:-1]]
    if len(heads) <= _FEW and values.dtype.kind in "Oiub":
        seen: dict[Any, int] = {}
        codes = np.array([seen.setdefault(head, len(seen)) for head in heads.tolist()], dtype=np.intp)
        distinct = list(seen)
    else:
        codes, found = pd.factorize(heads)
        distinct = list(pd.Index(found)) if values.dtype.kind in "Mm" else found.tolist()
        if len(codes) and codes.min() < 0:
            codes[codes < 0] = len(distinct)
            distinct.append(None)
    return codes.repeat(bounds[1:] - bounds[:-1]), distinct


class Fault(NamedTuple):
    """The rows that are bad for one cause, as a mask. ``column`` is None if the whole row is at fault."""

    rows: Array
    cause: str
    column: "Column | None" = None


@dataclass(slots=True, eq=False)
class Column:
    """One column. A ``literal`` one has a guarded heading, which is never taken for a role."""

    name: str
    values: Array
    place: Callable[[int], str]
    from_text: bool = False
    literal: bool = False
    _distinct: tuple[Array, list[Any]] | None = field(default=None, init=False)
    _texts: tuple[Array, list[str]] | None = field(default=None, init=False)

    def distinct(self) -> tuple[Array, list[Any]]:
        """A code for each row, and the cells that the codes stand for."""
        if self._distinct is None:
            try:
                self._distinct = factorise(self.values)
            except TypeError:
                self._distinct = factorise(np.array([str(cell) for cell in self.values], dtype=object))
        return self._distinct

    def texts(self) -> tuple[Array, list[str]]:
        """The same, with each cell as text; blank is ``""``."""
        if self._texts is None:
            self._texts = self._find_texts()
        codes, texts = self._texts
        return codes, texts.copy()

    def _find_texts(self) -> tuple[Array, list[str]]:
        codes, cells = self.distinct()
        if self.values.dtype.kind in "iu":
            return codes, list(map(str, cells))
        if all(type(cell) is str and cell.isascii() and cell[:1] != "'" for cell in cells):
            texts = list(map(str.strip, cells))
        else:
            texts = [
                cell[1:] if self.from_text and isinstance(cell, str) and is_guarded(cell) else text_of(cell)
                for cell in cells
            ]
        if len(set(texts)) == len(texts):
            return codes, texts
        merged: dict[str, int] = {}
        return np.array([merged.setdefault(text, len(merged)) for text in texts])[codes], list(merged)

    def blank(self) -> Array:
        """Which rows hold nothing."""
        if self.values.dtype != object:
            return pd.isna(self.values)
        codes, cells = self.distinct()
        blank = [not cell.strip() if type(cell) is str else is_blank(cell) for cell in cells]
        return np.array(blank, dtype=bool)[codes]

    def sample(self) -> list[Any]:
        """The first few cells that hold something."""
        return [cell for cell in self.values[:200] if not is_blank(cell)] or [
            *self.values[~self.blank()][:200]
        ]

    def take(self, rows: Array) -> "Column":
        """The column with only the rows at these positions."""
        return Column(
            self.name, self.values[rows], lambda row: self.place(rows[row]), self.from_text, self.literal
        )

    def refuse(self, code: int, problem: str) -> DataError:
        """An error about the first cell with this code."""
        codes, cells = self.distinct()
        where = self.place(int((codes == code).argmax()))
        column = f", column {shown(self.name)}" if self.name else ""
        return DataError(f"{where[0].upper()}{where[1:]}{column}: {shown(cells[code])} " + problem)

    def report(self, codes: Array, cause: str, remedy: str, faults: list[Fault] | None) -> None:
        """Add the cells with these codes to ``faults``; without such a list, refuse the first of them."""
        if not len(codes):
            return
        if faults is None:
            raise self.refuse(int(codes.min()), f"{cause}. " + remedy)
        faults.append(Fault(np.isin(self.distinct()[0], codes), cause, self))


@dataclass(slots=True)
class Table:
    """The columns under a log's headings. ``separator`` is empty unless they came from text."""

    columns: list[Column]
    place: Callable[[int], str]
    headed: bool = True
    separator: str = ""
    lines: Array | None = None
    overflow: int | None = None
    """The position of the first column past the end of the row of headings."""
    origin: str = ""
    """The file or the sheet, as a message names it; empty if the log is in one piece."""
    unit: str = ""
    """What its row of units says, if it is one of several."""

    def __len__(self) -> int:
        return len(self.columns[0].values)

    def find(self, wanted: Any) -> Column | None:
        """The column with this heading, in any letter case, or else with this number, counted from 1."""
        name = str(wanted)
        for same in (lambda other: other == name, lambda other: words(other) == words(name) != ""):
            if found := [column for column in self.columns if same(column.name)]:
                return found[0]
        if name.isdecimal() and 1 <= int(name) <= len(self.columns):
            return self.columns[int(name) - 1]
        return None

    def require(self, wanted: Any, name: str, otherwise: str = "") -> Column:
        """As :meth:`find`, for a column that the user named. ``otherwise`` says what else the option takes."""
        if (column := self.find(wanted)) is None:
            raise DataError(
                f"There is no column {shown(wanted)} for "
                + option(**{name: ...})
                + f"{otherwise}. The columns are {listed([column.name for column in self.columns], 12)}."
            )
        return column

    def without_ignored(self, reading: Reading) -> list[Column]:
        """The columns that the user has not asked to leave out."""
        ignored = [self.require(name, "ignore") for name in reading.ignore]
        if ignored:
            reading.notes.append(f"Columns left out as asked: {listed([column.name for column in ignored])}.")
        return [column for column in self.columns if column not in ignored]

    def faults(self, ignoring: Collection[Column] = ()) -> list[Fault]:
        """The rows with more cells than headings, in which an unquoted ``1,250`` would be read as 1."""
        beyond = self.columns[self.overflow :] if self.overflow else []
        filled = [~column.blank() for column in beyond if column not in ignoring]
        rows = np.logical_or.reduce(filled)
        return [Fault(rows, "has more cells than there are headings")] if rows.any() else []

    def take(self, rows: Array) -> "Table":
        """The table with only the rows at these positions."""
        columns = [column.take(rows) for column in self.columns]
        lines = None if self.lines is None else self.lines[rows]
        return Table(
            columns,
            columns[0].place,
            self.headed,
            self.separator,
            lines,
            self.overflow,
            self.origin,
            self.unit,
        )
