"""One printer for every result, as text and as HTML."""

import math
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from numbers import Integral, Real
from typing import Any

import pandas as pd

_TEXT_WIDTH = 88
MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)


def number(value: float, digits: int = 4) -> str:
    """Round for reading, and so that stored notebook outputs hold from one machine to the next."""
    if isinstance(value, Integral):
        return f"{value:,}"
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if 10**digits <= abs(float(f"{value:.{digits}g}")) < 1e9:
        return f"{value:,.0f}"
    return f"{value + 0.0:.{digits}g}"


def percent(share: float) -> str:
    """A share as a percentage that never rounds to a false 0% or 100%."""
    if 0 < share < 0.0005:
        return "under 0.1%"
    if 0.9995 <= share < 1:
        return "over 99.9%"
    return f"{round(100 * share, 1):g}%"


def p_value(value: float) -> str:
    """A p-value as it reads in a sentence."""
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"


def date_text(date: Any) -> str:
    """A NumPy date as ``4 Mar 2021``, in English whatever the locale."""
    year, month, day = str(date.astype("datetime64[D]")).rsplit("-", 2)
    return f"{int(day)} {MONTHS[int(month) - 1][:3]} {year}"


def counted(count: int, noun: str) -> str:
    """``1 system``, ``6 systems``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[Any], most: int = 5) -> str:
    """Names for a message: the first few, and how many more there are."""
    shown = ", ".join(repr(str(name)) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def joined(parts: Sequence[str]) -> str:
    """``a, b and c``."""
    return parts[0] if len(parts) == 1 else f"{', '.join(parts[:-1])} and {parts[-1]}"


def distinct(names: Iterable[str]) -> list[str]:
    """The names, with ``(2)``, ``(3)`` and so on after any that repeat."""
    labels: list[str] = []
    for name in names:
        label, copy = name, 1
        while label in labels:
            copy += 1
            label = f"{name} ({copy})"
        labels.append(label)
    return labels


def _wrapped(text: str) -> str:
    # Notes name flags such as --in-service, which must stay whole.
    return textwrap.fill(text, _TEXT_WIDTH, break_on_hyphens=False)


def _cell(value: Any) -> str:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return number(value) if is_number else str(value)


@dataclass(frozen=True)
class Summary:
    """What a result shows of itself. Every part is plain text: nothing in it is read as markup or maths."""

    title: str
    sentences: Sequence[str] = ()
    table: pd.DataFrame | None = None
    notes: Sequence[str] = ()
    most_rows: int = 30

    def _closing_lines(self) -> list[str]:
        hidden = 0 if self.table is None else len(self.table) - self.most_rows
        more = [f"({counted(hidden, 'more row')} not shown)"] if hidden > 0 else []
        return [*more, *self.sentences, *(f"Note: {note}" for note in self.notes)]

    def _cells(self) -> pd.DataFrame | None:
        return None if self.table is None else self.table.head(self.most_rows).astype(object).map(_cell)

    def text(self) -> str:
        """The summary for a terminal."""
        lines = [_wrapped(self.title)]
        if (cells := self._cells()) is not None:
            named = not isinstance(cells.index, pd.RangeIndex)
            lines.append(cells.to_string(index=named, index_names=False))
        lines += [_wrapped(line) for line in self._closing_lines()]
        return "\n".join(lines)

    def html(self) -> str:
        """The summary for a notebook, the book or a report."""
        parts = [f"<p><strong>{escape(self.title)}</strong></p>"]
        if (cells := self._cells()) is not None:
            named = not isinstance(cells.index, pd.RangeIndex)
            with pd.option_context("display.max_colwidth", None):
                table = cells.to_html(index=named, index_names=False, border=0)
            parts.append(f'<div style="overflow-x:auto">{table}</div>')
        parts += [f"<p>{escape(line)}</p>" for line in self._closing_lines()]
        return f'<div class="repairkit-result tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


class Result(ABC):
    """Gives a class its text and HTML forms. Dataclasses must pass ``repr=False`` to keep them."""

    @abstractmethod
    def _summary(self) -> Summary: ...

    def __repr__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()


def summary_of(result: Result) -> Summary:
    """What a result shows of itself, in parts."""
    return result._summary()
