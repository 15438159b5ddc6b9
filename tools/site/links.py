"""Adds the links to the live site to a built book, so that a book built without that site has none."""

import re
from html import escape
from pathlib import Path

_MARK = "rk-live"
_WORKBENCH = (
    '<a href="lite/workbench.html">Open the workbench</a> to turn your own maintenance log into a report. '
    "There is nothing to install, and the file never leaves your computer."
)
_SHEET_LINK = re.compile(r'<a [^>]*href="_downloads/[^"]*/(?P<name>[\w-]+\.ipynb)"[^>]*>.*?</a>', re.DOTALL)


def _opening(path: str) -> str:
    return f"lite/notebooks/index.html?path={escape(path)}"


def _under_title(page: str, html: str) -> str:
    """The article's own title comes after the one that the theme keeps for printing."""
    title = page.index("</h1>", page.index("<article")) + len("</h1>")
    return f'{page[:title]}<div class="admonition tip {_MARK}"><p>{html}</p></div>{page[title:]}'


def _beside(download: re.Match[str], notebooks: set[str]) -> str:
    if download["name"] not in notebooks:
        return download[0]
    return (
        f'{download[0]} (<a class="{_MARK}" href="{_opening("notebooks/" + download["name"])}">open live</a>)'
    )


def add_links(book: Path) -> None:
    """Link the front page to the workbench, each chapter to its live copy, and each offered notebook to its own."""
    chapters, notebooks = (
        {path.name for path in (book / "lite" / "files" / folder).glob("*.ipynb")}
        for folder in ("book", "notebooks")
    )
    for path in book.glob("*.html"):
        page = path.read_text(encoding="utf-8")
        if re.search(rf'class="[^"]*\b{_MARK}"', page):
            continue
        page = _SHEET_LINK.sub(lambda download: _beside(download, notebooks), page)
        name = f"{path.stem}.ipynb"
        if path.stem == "index":
            page = _under_title(page, _WORKBENCH)
        elif name in chapters | notebooks:
            link = _opening(f"{'book' if name in chapters else 'notebooks'}/{name}")
            words = "to change and run its code. Python loads into your browser, with nothing to install."
            page = _under_title(page, f'<a href="{link}">Open this chapter live</a> {words}')
        path.write_text(page, encoding="utf-8")
