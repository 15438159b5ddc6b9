"""All the tables of one reading: the log, the register and the PM log."""

import contextlib
from typing import Any, NamedTuple

from repairkit.data.reading.load.files import load_side_table, load_tables
from repairkit.data.reading.load.sources import Inputs
from repairkit.data.reading.load.workbook import ALL
from repairkit.data.reading.options import Question, Reading
from repairkit.data.reading.table.cells import Column, Table
from repairkit.data.reading.table.stacking import stack
from repairkit.errors import DataError


class Files(NamedTuple):
    """The tables, the ``paths`` of the log's own files, and the paths of all the ``inputs``."""

    log: Table
    register: Table | None
    pm_log: Table | None
    paths: list[str]
    inputs: list[str]


class Loader:
    """Loads a source's tables once, however many readings of them are tried."""

    def __init__(self, source: Any, recipe: str = "") -> None:
        self._source, self._recipe = source, recipe
        self._files: Files | None = None
        self._tried = False

    def load(self, reading: Reading) -> Files:
        """The tables, found with the options of the first reading that can load them."""
        if self._files is None:
            self._files = self._load(reading)
        reading.columns = self._files.log.columns
        reading.headings = [column.name for column in reading.columns]
        return self._files

    def columns(self) -> list[Column]:
        """The log's columns, if it has been loaded."""
        return [] if self._files is None else self._files.log.columns

    def _load(self, reading: Reading) -> Files:
        for source in (
            self._source if isinstance(self._source, list | tuple) else [self._source]
        ) * self._tried:
            with contextlib.suppress(AttributeError, OSError):
                source.seek(0)
        self._tried, inputs = True, Inputs()
        try:
            log = stack(
                load_tables(self._source, reading, inputs, reserved=(reading.register, reading.pm_log)),
                reading,
            )
        except DataError as error:
            if {"sheet": ALL} in error.options:
                raise Question(error.args[0], sheet=ALL) from None
            raise
        paths = list(inputs.paths)
        register, pm_log = (
            None if source is None else load_side_table(source, what, reading, inputs)
            for source, what in ((reading.register, "register"), (reading.pm_log, "PM log"))
        )
        return Files(log, register, pm_log, paths, [*inputs.paths, *filter(None, [self._recipe])])
