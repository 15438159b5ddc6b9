"""From whatever the user names to tables. A file's format is told by its content, never by its name."""

import copy
import os
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from repairkit.data.building import NO_ROWS
from repairkit.data.reading.load import records, workbook
from repairkit.data.reading.load.decoding import to_utf8
from repairkit.data.reading.load.sources import Inputs, content
from repairkit.data.reading.load.splitting import EMPTY, split
from repairkit.data.reading.options import Reading, shown
from repairkit.data.reading.table.cells import Table, is_value
from repairkit.data.reading.table.headers import find_header, first_full_row
from repairkit.data.reading.table.tables import table_from_frame, table_from_rows
from repairkit.display import counted, distinct, listed
from repairkit.errors import DataError

Loader = Callable[[Reading], Table]


def load_tables(
    source: Any, reading: Reading, inputs: Inputs | None = None, *, reserved: Collection[Any] = ()
) -> list[Table]:
    """A table for each file and sheet of the log. With several, each row's place names its own.

    Args:
        source: A path, an open file, its bytes or a DataFrame; a list of those; or a list of failure ages.
        reading: The options, and the place for notes.
        inputs: What this reading has taken in so far.
        reserved: Values that may name a sheet which is not part of the log, such as the register.
    """
    inputs = inputs or Inputs()
    sources = list(source) if _is_several(source) else [source]
    _refuse_repeats(sources)
    if reading.skip:
        noun = (
            "row" if isinstance(sources[0], pd.DataFrame | pd.Series | list | tuple | np.ndarray) else "line"
        )
        reading.notes.append(f"Skipped as asked: {counted(len(reading.skip), noun)}.")
    files = distinct(_name(each, number) for number, each in enumerate(sources, 1)) if sources[1:] else [""]
    tables, empty = [], []
    for each, file in zip(sources, files, strict=True):
        with _within(file):
            loaders = _open(each, reading, inputs, partial(workbook.choose_sheets, reserved=reserved))
        if not file and len(loaders) == 1:
            return [load(reading) for load in loaders.values()]
        for sheet, load in loaders.items():
            origin = " of ".join(filter(None, [f"sheet {shown(sheet)}" * (len(loaders) > 1), file]))
            if table := _load_part(load, origin, reading):
                tables.append(table)
            else:
                empty.append(origin)
    if not tables:
        raise DataError(NO_ROWS)
    if empty:
        reading.notes.append(f"Left out for having no rows: {', '.join(empty)}.")
    return tables


def load_side_table(source: Any, what: str, reading: Reading, inputs: Inputs) -> Table:
    """A register or a PM log: a source as for the log, ``book.xlsx#Sheet``, or a sheet of the log's workbook."""
    own = Reading(system=reading.system, decimal=reading.decimal, encoding=reading.encoding)
    with _within(f"the {what}"):
        if isinstance(source, str | os.PathLike) and not os.path.isfile(os.path.expanduser(source)):
            books = [(book, name) for book in inputs.workbooks if (name := workbook.find_sheet(book, source))]
            path, _, sheet = os.fspath(source).rpartition("#")
            if books:
                return _from(
                    _sheet_table(*books[0], own, inputs, first_full_row), f"the {what}", own, reading
                )
            if os.path.isfile(os.path.expanduser(path)):
                source, own.sheet = path, sheet
            elif inputs.workbooks:
                raise DataError(
                    f"There is no file or sheet {shown(source)}. The log's sheets are "
                    f"{listed(inputs.workbooks[0].names, 12)}."
                )
        [load] = _open(source, own, inputs, _one_sheet, first_full_row).values()
        return _from(load(own), f"the {what}", own, reading)


def _one_sheet(book: workbook.Workbook, reading: Reading) -> list[str]:
    if reading.sheet is not None:
        return [workbook.require_sheet(book, reading.sheet)]
    used = [name for name in book.names if next(workbook.sheet_rows(book, name, reading), None)]
    if len(used) > 1:
        raise DataError(
            f"The workbook has the sheets {listed(used, 12)}. Name one after the file, as in "
            f"{shown('book.xlsx#' + used[0])}."
        )
    return used or book.names[:1]


def _is_several(source: Any) -> bool:
    """Whether a list holds files, rather than ages that may be written as text."""
    if not isinstance(source, list | tuple) or not source:
        return False
    if all(isinstance(each, str) for each in source):
        return all(map(os.path.isfile, source)) or not any(map(is_value, source))
    kinds = str | os.PathLike | bytes | pd.DataFrame
    return all(isinstance(each, kinds) or hasattr(each, "read") for each in source)


def _refuse_repeats(sources: list[Any]) -> None:
    seen = set()
    for source in sources if len(sources) > 1 else ():
        if isinstance(source, str | os.PathLike) and os.path.isfile(path := os.path.expanduser(source)):
            if os.path.realpath(path) in seen:
                raise DataError(
                    f"{shown(source)} is named twice, which would double its failures. Name it once."
                )
            seen.add(os.path.realpath(path))


def _name(source: Any, number: int) -> str:
    if isinstance(source, pd.DataFrame):
        return f"table {number}"
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return shown(os.path.basename(name)) if isinstance(name, str | os.PathLike) else f"file {number}"


@contextmanager
def _within(origin: str) -> Iterator[None]:
    """Have an error say which file or sheet it is about."""
    try:
        yield
    except DataError as error:
        if not origin:
            raise
        raise DataError(f"In {origin}: " + error.args[0]) from error.__cause__


def _open(
    source: Any,
    reading: Reading,
    inputs: Inputs,
    choose: Callable[[workbook.Workbook, Reading], list[str]],
    find: Callable[..., int | None] = find_header,
) -> dict[str, Loader]:
    """How to load each chosen sheet of a source. A source without sheets has one, with no name."""
    if isinstance(source, pd.DataFrame | pd.Series | list | tuple | range | np.ndarray):
        return {"": lambda own: table_from_frame(_frame(source), own, inputs)}
    data: Any = content(source, inputs).data
    if records.is_parquet(data):
        return {"": lambda own: table_from_frame(records.parquet_frame(data, inputs), own, inputs, "row")}
    if not workbook.is_workbook(data):
        return {"": lambda own: _text_table(to_utf8(data, own), own, inputs, find)}
    inputs.workbooks.append(book := workbook.open_workbook(data, inputs))

    def loader(sheet: str) -> Loader:
        return lambda own: _sheet_table(book, sheet, own, inputs, find)

    return {sheet: loader(sheet) for sheet in choose(book, reading)}


def _frame(source: Any) -> pd.DataFrame:
    try:
        return source if isinstance(source, pd.DataFrame) else pd.DataFrame(source)
    except (ValueError, TypeError):
        raise DataError(
            "The list is not a table. Pass a flat list of failure ages, or a DataFrame."
        ) from None


def _text_table(text: bytes, reading: Reading, inputs: Inputs, find: Callable[..., int | None]) -> Table:
    if records.is_json(text):
        return table_from_frame(records.json_frame(text, inputs), reading, inputs, "record")
    return table_from_rows(*split(text, reading, inputs), reading, inputs, find)


def _sheet_table(
    book: workbook.Workbook, sheet: str, reading: Reading, inputs: Inputs, find: Callable[..., int | None]
) -> Table:
    try:
        table = table_from_rows(workbook.sheet_rows(book, sheet, reading), "", reading, inputs, find)
    except DataError as error:
        if str(error) == NO_ROWS:
            workbook.check_formulas(book, sheet, None, reading)
        raise
    workbook.check_formulas(book, sheet, table, reading)
    return table


def _load_part(load: Loader, origin: str, reading: Reading) -> Table | None:
    """One of several tables, or None if it has no rows. What is found in one must not steer the next."""
    own = copy.copy(reading)
    own.notes = []
    with _within(origin):
        try:
            table = load(own)
        except DataError as error:
            if str(error) in (NO_ROWS, EMPTY):
                return None
            raise
        finally:
            reading.preview = reading.preview or own.preview
    return replace(_from(table, origin, own, reading), unit=own.unit)


def _from(table: Table, origin: str, own: Reading, reading: Reading) -> Table:
    """The table with its origin in every place and note."""
    reading.notes += [f"In {origin}: " + note for note in own.notes]

    def place(row: int) -> str:
        return f"{table.place(row)} of {origin}"

    for column in table.columns:
        column.place = place
    return replace(table, place=place, origin=origin)
