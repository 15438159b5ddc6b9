"""The pieces of a section as HTML. Everything that goes in is plain text, and is escaped here."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any, NamedTuple

MOST_ROWS = 12


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>" if text else ""


def lead(headline: str, detail: str) -> str:
    """A paragraph that opens in bold."""
    return f"<p><strong>{escape(headline)}</strong> {escape(detail)}</p>"


def aside(text: str) -> str:
    """A remark in small print."""
    return f'<p class="aside">{escape(text)}</p>'


class Bar(NamedTuple):
    """A table's cell that holds a bar, of a ``length`` from 0 to 1, and its ``text``."""

    length: float
    text: str


def _cell(content: Any) -> str:
    if isinstance(content, Bar):
        return f'<span class="bar" style="width:{70 * content.length:.1f}%"></span> {escape(content.text)}'
    return escape(str(content))


def notes(items: Iterable[str]) -> str:
    listed = "".join(f"<li>{escape(item)}</li>" for item in items)
    return f'<ul class="notes">{listed}</ul>' if listed else ""


def table(
    columns: Mapping[str, Iterable[Any]], *, chosen: int | None = None, words: Sequence[str] = ()
) -> str:
    """Columns by heading. The first names the rows, ``words`` are set left, and row ``chosen`` is bold."""
    kinds = ["words" if index == 0 or name in words else "figure" for index, name in enumerate(columns)]

    def row(tag: str, cells: Iterable[Any], marked: bool = False) -> str:
        parts = (
            f'<{tag} class="{kind}">{_cell(cell)}</{tag}>' for kind, cell in zip(kinds, cells, strict=True)
        )
        return ('<tr class="chosen">' if marked else "<tr>") + "".join(parts) + "</tr>"

    body = "".join(
        row("td", cells, index == chosen) for index, cells in enumerate(zip(*columns.values(), strict=True))
    )
    return f'<div class="table"><table><thead>{row("th", columns)}</thead><tbody>{body}</tbody></table></div>'


@dataclass(frozen=True, repr=False)
class Section:
    """One part of a report, which shows itself in a notebook."""

    heading: str
    body: str

    def __repr__(self) -> str:
        return f"Report section: {self.heading}"

    def _repr_html_(self) -> str:
        return f'<div class="repairkit-report tex2jax_ignore mathjax_ignore">{self.body}</div>'
