"""The third step of reading: deciding the layout, and what each column is."""

from dataclasses import dataclass

from repairkit.data.reading.options import Reading, shown
from repairkit.data.reading.roles.columns import find_roles, is_tidy
from repairkit.data.reading.roles.content import Roles
from repairkit.data.reading.roles.layout import find_layout
from repairkit.data.reading.table.cells import Column, Table
from repairkit.data.reading.vocabulary import FLAGS, UNITS
from repairkit.data.tidy import MARKS, TIME_UNIT
from repairkit.display import listed
from repairkit.errors import DataError


@dataclass(slots=True)
class Plan:
    """How a table is to be read. In a wide layout every column is still ``spare``."""

    table: Table
    layout: str
    roles: Roles
    spare: list[Column]
    simulated: bool


def assign_roles(table: Table, reading: Reading) -> Plan:
    """Decide what the columns of a table are, or refuse it with a question."""
    columns = table.without_ignored(reading)
    simulated = _take_marks(columns, reading)
    if not columns:
        raise DataError("Every column is ignored. Keep at least the column of times.")
    layout = reading.layout or find_layout(table, columns, reading)
    if layout != "events":
        return Plan(table, layout, {}, columns, simulated)
    roles, spare = find_roles(table, columns, reading)
    if not is_tidy(roles) or len(roles) > 3:
        ordered = sorted(roles.items(), key=lambda item: table.columns.index(item[1]))
        found = ", ".join(f"{shown(column.name)} as {role.replace('_', '-')}" for role, column in ordered)
        reading.notes.append(f"Columns were read as follows: {found}.")
    return Plan(table, layout, roles, spare, simulated)


def _take_marks(columns: list[Column], reading: Reading) -> bool:
    """Take out the columns in which the tidy layout keeps the unit, and whether the data are simulated."""
    simulated = False
    for column in [column for column in columns if column.name in MARKS and not column.literal]:
        texts = [text for text in column.texts()[1] if text]
        if column.name == TIME_UNIT:
            if len({UNITS.get(unit.lower(), unit) for unit in texts}) > 1:
                raise DataError(
                    f"The column {TIME_UNIT!r} names several units: {listed(texts)}. Use one unit."
                )
            reading.unit = reading.unit or "".join(texts[:1])
        elif (answers := {FLAGS.get(text.lower()) for text in texts}) <= {0, 1}:
            simulated = 1 in answers
        else:
            continue
        columns.remove(column)
    return simulated
