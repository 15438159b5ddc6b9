"""The columns that have no role yet."""

from repairkit.data.reading.options import Question, Reading
from repairkit.data.reading.roles.content import Roles, hint_of, role_of
from repairkit.data.reading.table.cells import Column, Table
from repairkit.display import listed
from repairkit.messages import option


class Pool:
    """Hands out the ``spare`` columns of a table to ``roles``. A ``settled`` role is not looked for."""

    def __init__(
        self, table: Table, columns: list[Column], roles: Roles, settled: set[str], reading: Reading
    ) -> None:
        self.table, self.roles, self.settled, self.reading = table, roles, settled, reading
        self.spare = [column for column in columns if column not in roles.values()]
        # An empty column is passed over, unless that would pool the systems or make every row a failure.
        named = [role_of(column) for column in columns]
        needed = {role for role in ("system", "event") if named.count(role) == 1}
        self._empty = {
            column for column in self.spare if not column.sample() and role_of(column) not in needed
        }
        reading.roles = {role: column.name for role, column in roles.items()}

    def is_open(self, role: str) -> bool:
        """Whether a column is still to be looked for."""
        return role not in self.roles and role not in self.settled

    def settle(self, role: str, column: Column | None) -> None:
        """Give a role to a column, if there is one."""
        if column is not None:
            self.roles[role] = column
            self.reading.roles[role] = column.name
            self.spare.remove(column)

    def headed(self, *roles: str | None) -> list[Column]:
        """The spare columns whose headings name one of these roles; ``None`` for those that name none."""
        return [column for column in self.spare if role_of(column) in roles and column not in self._empty]

    def hinted(self, role: str) -> list[Column]:
        """The spare columns whose headings hint at a role."""
        return [column for column in self.spare if hint_of(column) == role and column not in self._empty]


def only(columns: list[Column], role: str) -> Column | None:
    """The one column for a role, if any. Of several, the first is offered as the likeliest."""
    if len(columns) > 1:
        names, first = listed([column.name for column in columns]), {role: columns[0].name}
        raise Question(
            f"Several columns could be the {role.replace('_', '-')} column: {names}. Choose one, as in "
            + option(**first)
            + ".",
            **first,
        )
    return columns[0] if columns else None
