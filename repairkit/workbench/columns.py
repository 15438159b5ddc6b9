"""The top of the table with a role for each column, and the filters on its rows."""

from collections.abc import Mapping
from functools import partial
from html import escape
from typing import Any

import ipywidgets as widgets

from repairkit.data.reading.options import NONE, Reading, several
from repairkit.data.reading.roles.content import commonest
from repairkit.data.reading.table.cells import Column, text_of
from repairkit.data.reading.table.filters import fitting_rows
from repairkit.display import counted
from repairkit.workbench.corrections import Corrections
from repairkit.workbench.parts import field, page, row, set_visible, tag, text
from repairkit.workbench.wording import CAPTIONS

_ROLES = ("system", "time", "event", "count", "mode", "cost", "downtime", "restored")
_BOUNDS = ("in_service", "start", "end")
_FOUND_ONLY = {"clock": "Time of day", "date": "Date", "retired": "Retired on"}
"""Roles that the reader finds by itself, and that no option gives."""

_NO_ROLE, _IGNORE = "", "ignore"
_ROWS, _MOST_COLUMNS, _MOST_VALUES = 4, 60, 40


class Preview(widgets.VBox):
    """The first rows of each column, under a list from which to choose its role."""

    def __init__(self, corrections: Corrections) -> None:
        self.roles: dict[str, widgets.Dropdown] = {}
        self._corrections, self._words, self._cards = corrections, widgets.HTML(), row()
        self._cards.layout.align_items = "stretch"
        super().__init__([self._words, self._cards])

    def show(self, reading: Reading) -> None:
        """Show the columns of a reading, each with the role that it was given."""
        columns = reading.columns[:_MOST_COLUMNS]
        set_visible(self, bool(columns))
        role_of = {name: role for role, name in reading.roles.items()}
        for role in (*_ROLES, *_BOUNDS):
            # A refusal may come before the given roles are noted.
            if isinstance(given := getattr(reading, role), str) and given in reading.headings:
                role_of[given] = role
        role_of |= dict.fromkeys(reading.ignore, _IGNORE)
        self.roles = {}
        self._cards.children = [self._card(column, role_of.get(column.name, _NO_ROLE)) for column in columns]
        if columns:
            size = f"{counted(len(columns[0].values), 'row')} in {counted(len(reading.columns), 'column')}"
            more = f" The first {_MOST_COLUMNS} are shown." * (len(reading.columns) > _MOST_COLUMNS)
            words = f"The table has {size}.{more} Check the role of each."
            self._words.value = page(tag("h3", "Columns"), tag("p", words))

    def _card(self, column: Column, role: str) -> widgets.VBox:
        offered = {_NO_ROLE: "no role", **{name: CAPTIONS[name] for name in (*_ROLES, *_BOUNDS, _IGNORE)}}
        offered.setdefault(role, _FOUND_ONLY.get(role, role.capitalize()))
        self.roles[column.name] = choice = widgets.Dropdown(
            options=[(caption, name) for name, caption in offered.items()],
            value=role,
            tooltip=f"The role of {column.name}",
            layout={"width": "97%"},
        )
        choice.observe(lambda change: self._assign(column.name, role, change["new"]), "value")
        cells = [text_of(cell).removesuffix(" 00:00:00")[:80] for cell in column.values[:_ROWS]]
        heading = f'<p class="rk-heading" title="{escape(column.name)}">{escape(column.name[:80])}</p>'
        card = widgets.VBox([text(heading), choice, text(*(tag("p", cell) for cell in cells))])
        card.add_class("rk-column")
        return card.add_class("rk-used") if role not in (_NO_ROLE, _IGNORE) else card

    def _assign(self, name: str, old: str, new: str) -> None:
        ignored = [each for each in several(self._corrections.options.get(_IGNORE)) if each != name]
        changes: dict[str, Any] = {}
        if old in (*_ROLES, *_BOUNDS):
            # Left open, the old role would go straight back to this column.
            changes[old] = NONE if new == _NO_ROLE and old != "time" else None
        if new in (*_ROLES, *_BOUNDS):
            changes[new] = name
        elif new == _IGNORE or (old != _IGNORE and changes.get(old) is None):
            ignored.append(name)
        self._corrections.change(**changes, ignore=ignored)


class Filters(widgets.VBox):
    """A tick box for each value of a column that has few, to say which rows to keep. With no tick, all are kept."""

    def __init__(self, corrections: Corrections) -> None:
        self.boxes: dict[str, dict[str, widgets.Checkbox]] = {}
        self._corrections, self._reading = corrections, Reading()
        self._columns: dict[str, Column] = {}
        self.column, self._lists = widgets.Dropdown(), widgets.VBox()
        self.column.observe(lambda _: self._list_values(), "value")
        super().__init__([text(tag("h3", "Rows")), row(field("Filter by", self.column)), self._lists])

    def show(self, reading: Reading) -> None:
        """Offer the columns that can serve as filters, and list the values of those that do."""
        self._reading, chosen = reading, self.column.value
        self._columns = {
            column.name: column
            for column in reading.columns[:_MOST_COLUMNS]
            if 1 < len(column.distinct()[1]) <= _MOST_VALUES
        }
        set_visible(self, bool(self._columns))
        options = [("choose a column", None), *((name[:60], name) for name in self._columns)]
        if list(self.column.options) != options:
            self.column.options = options
            self.column.index = list(self._columns).index(chosen) + 1 if chosen in self._columns else 0
        self._list_values()

    def _list_values(self) -> None:
        where = self._reading.where or {}
        self.boxes, children = {}, []
        for name, column in self._columns.items():
            if name in where or name == self.column.value:
                kept = dict(commonest(column, fitting_rows(column, where[name]))) if name in where else {}
                self.boxes[name] = {
                    value: self._box(name, value, count, value in kept) for value, count in commonest(column)
                }
                children += [
                    text(tag("p", f"Keep only the rows in which “{name}” is:", "rk-caption")),
                    row(*self.boxes[name].values()),
                ]
        self._lists.children = children

    def _box(self, name: str, value: str, count: int, kept: bool) -> widgets.Checkbox:
        # A description is typeset, and a zero-width space keeps MathJax from seeing its delimiters.
        shown = (value[:40] or "blank").replace("$", "＄").replace("\\", "\\\u200b")
        box = widgets.Checkbox(kept, description=f"{shown} ({count:,})", indent=False)
        box.layout.width, box.layout.margin = "auto", "0 16px 0 2px"
        box.observe(partial(self._ticked, name), "value")
        return box

    def _ticked(self, name: str, _: Mapping[str, Any]) -> None:
        kept = [value for value, box in self.boxes[name].items() if box.value]
        where = {key: value for key, value in (self._reading.where or {}).items() if key != name}
        self._corrections.change(where=where | ({name: kept} if kept else {}))
