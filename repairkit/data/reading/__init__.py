"""Reading a log as people keep it.

Each step is a package: ``load`` turns files into rows of cells, ``table`` finds the table in them, ``roles``
says what each column is, ``clean`` makes sound rows of events, and ``build`` makes the fleet. ``values`` reads
dates and numbers for all of them.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from repairkit.data.fleet import Fleet, with_other_readings
from repairkit.data.reading import format_2
from repairkit.data.reading.build import build_fleet
from repairkit.data.reading.clean import clean
from repairkit.data.reading.load.gathering import Files, Loader
from repairkit.data.reading.options import Question, Reading
from repairkit.data.reading.proposal import propose
from repairkit.data.reading.recipe import follow_recipe
from repairkit.data.reading.roles import assign_roles
from repairkit.data.reading.table.filters import filter_rows

__all__ = ["read"]


def read(
    source: Any,
    *,
    system: str | int | None = None,
    time: str | int | None = None,
    event: str | int | None = None,
    count: str | int | None = None,
    mode: str | int | None = None,
    cost: str | int | None = None,
    downtime: str | int | None = None,
    restored: str | int | None = None,
    start: Any = None,
    end: Any = None,
    in_service: Any = None,
    register: Any = None,
    pm_log: Any = None,
    where: Mapping[Any, Any] | None = None,
    ignore: str | Iterable[str | int] = (),
    labels: Mapping[Any, str] | None = None,
    merge: Any = None,
    bad_rows: str | None = None,
    times: str | None = None,
    layout: str | None = None,
    last: str | None = None,
    fill_down: bool = False,
    dates: str | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    header: int | None = None,
    skip: int | Iterable[int] = (),
    unit: str = "",
    confirm: str | Iterable[str] = (),
    recipe: Any = None,
) -> Fleet:
    """Read a failure log: text, a workbook, Parquet, JSON records, a DataFrame or a list of ages.

    Most logs need no option. One that cannot be read without asking raises a :class:`DataError` that names
    the option to give. Whatever was assumed is kept in ``fleet.notes``, and each assumption that could
    change a result in ``fleet.doubts``.

    Args:
        source: A path, an open file, its bytes or a DataFrame; a list of those, read as one; or one system's
            failure ages.
        system: The column of system names, by heading or by number from 1; ``"none"`` for one system.
        time: The column of ages, gaps or dates.
        event: The column of labels; ``"none"`` if every row is a failure.
        count: The column that says how many failures a row stands for; or ``"none"``.
        mode: The column of failure modes; or ``"none"``.
        cost: The column with each event's cost; or ``"none"``.
        downtime: The column with each event's downtime; or ``"none"``.
        restored: The column that says when the system was back up; or ``"none"``.
        start: When the records begin: a column, one age or date for all, ``"first"`` for the day of each
            system's first row, or ``"none"`` for when it was new. A system installed later starts then.
        end: When the records end: a column, one age or date for all, or ``"last"`` for each system's last row.
        in_service: When systems were new, if times are dates: a column of the log or the register, or one
            date. ``"unknown"`` counts time from the start of the records. ``"first"`` takes each system's
            first row for the day it was new, and not for an event.
        register: A table of all systems, also those that never failed: a source, or a sheet of the workbook.
        pm_log: A table of preventive maintenance, in the same forms.
        where: The rows to keep, such as ``{"Status": "Closed"}``: a value or a list of values for each
            column, in which ``*`` stands for anything.
        ignore: Columns to leave out.
        labels: What labels mean, such as ``{"Swap*": "renewal", "*": "ignore"}``. The meanings are
            ``failure``, ``pm``, ``renewal``, ``retired``, ``start``, ``end`` and ``ignore``.
        merge: Join a system's rows that are this close, such as ``"1h"``, into one incident; or ``"none"``.
        bad_rows: ``"refuse"``, the default, names them all; ``"drop"`` sets them aside in ``fleet.dropped``.
        times: ``"ages"``; ``"gaps"`` since the system's previous event; ``"periods"`` if each count is for
            the period that ends at its time; or ``"exact"`` to keep round times from being grouped.
        layout: ``"events"`` for a row an event; ``"columns"`` or ``"rows"`` for one of those a system.
        last: Whether each system's last time is a ``"failure"`` or its ``"end"``.
        fill_down: Read a blank system as the one above it.
        dates: ``"day-first"``, ``"month-first"`` or ``"year-first"``.
        decimal: The decimal mark, ``"."`` or ``","``.
        separator: The character between cells, or ``"tab"``, ``"space"`` or ``"none"``.
        encoding: The text encoding, such as ``"cp1251"``.
        sheet: The sheet of a workbook, by name or by number from 1; or ``"all"``.
        header: The line of the headings, counted from 1; 0 if there are none.
        skip: Lines to leave out, counted from 1.
        unit: The unit of the times. Dates are counted in it, and in days if it is not given.
        confirm: The topics of doubts, such as ``"incidents"``, on which the assumed reading is known to be
            right. They become notes.
        recipe: A TOML file with any of these options. One given here overrides it.

    Returns:
        The fleet.

    Raises:
        DataError: If the log cannot be read as it is. ``error.options`` lists the options that the message
            offers, and on a raw export the last of them is a whole reading to try.

    Example:
        >>> import pandas as pd
        >>> import repairkit as rk
        >>> orders = pd.DataFrame({"pump": ["A", "B", "A"], "date": ["2024-01-11", "2024-02-10", "2024-03-01"]})
        >>> fleet = rk.read(orders, in_service="2024-01-01", end="2024-12-31")
        >>> fleet.failure_times.tolist(), fleet.end.tolist()
        ([10.0, 60.0, 40.0], [365.0, 365.0])
    """
    options = dict(locals())
    return read_with(options.pop("source"), Reading(**options))


def read_with(source: Any, reading: Reading) -> Fleet:
    """As :func:`read`, leaving in ``reading`` what was found, even if the log is refused."""
    if isinstance(source, Fleet):
        return source
    loader = Loader(source, recipe=follow_recipe(reading))
    options = reading.given()
    try:
        files = loader.load(reading)
        fleet = _read(files, reading)
    except Question as question:
        raise propose(question, options, lambda own: _read(loader.load(own), own), loader.columns) from None
    return with_other_readings(fleet, lambda doubt: _read(files, Reading(**{**options, **doubt.options})))


def _read(files: Files, reading: Reading) -> Fleet:
    if format_2.is_format_2(files.log):
        if not format_2.other_options(reading):
            return format_2.read_format_2(files.log, reading, files.paths, files.inputs)
        files = files._replace(log=format_2.as_plain_log(files.log, reading))
    table = filter_rows(files.log, files.register, reading)
    plan = assign_roles(table, reading)
    log = clean(plan, files, reading)
    return build_fleet(log, plan.simulated, files, reading)
