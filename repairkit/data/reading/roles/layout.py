"""Whether a log has a row for each event, or a column or a row for each system."""

import re
from string import ascii_uppercase

from repairkit.data.reading.options import Reading
from repairkit.data.reading.roles.content import role_of
from repairkit.data.reading.roles.labels import known_share
from repairkit.data.reading.table.cells import Column, Table, is_value, text_of
from repairkit.data.reading.vocabulary import LABELS, is_numbered, words
from repairkit.errors import DataError
from repairkit.messages import option

_MAIN = {"time", "gap", "date", "event"}
PADDING = {"-", "–", "—", "na", "n/a", "nan"}


def find_layout(table: Table, columns: list[Column], reading: Reading) -> str:
    """The layout, where the headings or the shape of the table show it."""
    if reading.time is not None or len(columns) == 1:
        return "events"
    if not table.headed:
        return _unheaded_layout(table, columns, reading)
    if any(column.name == "time" for column in columns):
        return "events"
    numbered = [column.name for column in columns if is_numbered(column.name)]
    others = {role_of(column) for column in columns if column.name not in numbered}
    # Bare numbers head the failures if a column names the systems, and otherwise name the systems themselves.
    series = others & {"system", "identifier"} or not all(map(str.isdecimal, numbered))
    if len(numbered) > 1 and series and not others & _MAIN:
        return "rows"
    systems = [
        column
        for column in columns
        if column.sample() and not is_index(column, columns) and role_of(column) != "remark"
    ]
    # C alone is a column of flags, but after A and B it is a system.
    lettered = ",".join(column.name.upper() for column in systems) in ",".join(ascii_uppercase)
    if len(systems) > 1 and (lettered or not any(map(role_of, systems))) and all(map(is_series, systems)):
        stems = {re.sub(r"[\W_]*(\d+|\b[^\W\d])( ?[(\[].*)?$", "", column.name) for column in systems}
        if len(stems) == 1 or len({int(column.blank().sum()) for column in systems}) > 1:
            return "columns"
    return "events"


def is_series(column: Column) -> bool:
    """Whether a column holds times, perhaps padded with dashes."""
    return all(is_value(cell) or text_of(cell).lower() in PADDING for cell in column.sample())


def is_index(column: Column, columns: list[Column]) -> bool:
    """Whether this is a first column that numbers the failures, or labels the row of ends."""
    if column is not columns[0]:
        return False
    texts = [text_of(cell).removesuffix(".0") for cell in column.sample()]
    numbers = [text for text in texts if words(text) not in LABELS]
    counting = [[str(number) for number in range(origin, origin + len(numbers))] for origin in (0, 1)]
    unnamed = role_of(column) is not None or column.name in ("column 1", "#", "n")
    return numbers in counting and (len(numbers) < len(texts) or unnamed)


def _unheaded_layout(table: Table, columns: list[Column], reading: Reading) -> str:
    used = [column for column in columns if column.sample()]
    if len(used) < 2 or any(known_share(column, reading, flags=False) > 0.5 for column in used[:8]):
        return "events"
    for column in used[1:]:
        if not is_series(column):
            cells = column.distinct()[1]
            code = next(code for code, cell in enumerate(cells) if text_of(cell) and not is_value(cell))
            raise column.refuse(
                code,
                "is neither a number nor a known label, and the table has no headings. Keep one table in the "
                "file, with the headings system, time and event.",
            )
    named = not is_series(used[0])
    if len(table) == 1 or (named and len(used[0].texts()[1]) == len(table)):
        return "rows"
    if named:
        return "events"
    pairs = ""
    if table.separator == "," and len(used) == 2:
        pairs = " If they are numbers with a decimal comma, pass " + option(decimal=",") + "."
    raise DataError(
        f"From {table.place(0)} on there are several numbers to a line, and no headings. If each line is a "
        "system and its last number is its end of observation, pass "
        + option(layout="rows", last="end")
        + "; if that is a failure too, "
        + option(layout="rows", last="failure")
        + ". If each line is an event, number the columns, as in "
        + option(system=1, time=2)
        + ". If each column is a system, pass "
        + option(layout="columns", header=0)
        + "."
        + pairs
    )
