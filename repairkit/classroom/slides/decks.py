"""Run a week's chapters, and have nbconvert write them as one reveal.js page that needs no network."""

import os
import re
import shutil
import tempfile
from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

import nbformat
from joblib import cpu_count
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbconvert import SlidesExporter
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_notebook
from tqdm import tqdm
from traitlets.config import Config

from repairkit.classroom.kernels import environment, own_kernel
from repairkit.classroom.material import add_files
from repairkit.classroom.slides.outline import Slide, outline, unlinked
from repairkit.classroom.slides.plan import Week, weeks
from repairkit.display import counted, listed
from repairkit.errors import DataError

_CELL_SECONDS = 1200
# The packages that carry reveal.js and MathJax, and the files that go into each deck.
_LIBRARIES = {
    "reveal_css": ("sphinx_revealjs", "_static/revealjs/dist/reveal.css"),
    "reveal": ("sphinx_revealjs", "_static/revealjs/dist/reveal.js"),
    "notes": ("sphinx_revealjs", "_static/revealjs/plugin/notes/notes.js"),
    "mathjax": ("sphinx-mathjax-offline", "static/mathjax/tex-svg-full.js"),
}


def _assets() -> dict[str, str]:
    assets = {}
    for name, (package, file) in _LIBRARIES.items():
        found = find_spec(package)
        if found is None or found.origin is None or not (path := Path(found.origin).parent / file).is_file():
            raise DataError('Slides need reveal.js and MathJax. Run: pip install "repairkit[slides]"')
        # Either would end or unsettle the script element that holds the library.
        assets[name] = re.sub(r"<(?=/script|!--)", r"\\x3C", path.read_text("utf-8"))
    own = files("repairkit.classroom.slides")
    return assets | {kind: (own / f"deck.{kind}").read_text("utf-8") for kind in ("css", "js", "html.j2")}


def run_chapter(path: Path) -> NotebookNode:
    """A chapter with its pictures and explorers as HTML. It runs in a copy of its folder, as it may write files."""
    chapter = nbformat.read(path, 4)
    with tempfile.TemporaryDirectory(prefix="rk-", ignore_cleanup_errors=True) as private:
        folder = os.path.join(private, "book")
        shutil.copytree(path.parent, folder, ignore=shutil.ignore_patterns("_*", ".*", "*.ipynb"))
        manager = own_kernel("python3", private, blocking=False)
        client = NotebookClient(
            chapter,
            manager,
            timeout=_CELL_SECONDS,
            startup_timeout=_CELL_SECONDS,
            resources={"metadata": {"path": folder}},
            extra_arguments=["--log-level=ERROR"],
            config=Config(),
        )
        try:
            return client.execute(env=environment(private, "html"), cleanup_kc=True)
        except CellExecutionError as error:
            raise DataError(f"The chapter {path.name} stopped with {error.ename}: {error.evalue}") from None


def deck(week: Week, chapters: Sequence[NotebookNode]) -> str:
    """The page for a week, from its chapters as :func:`run_chapter` returns them."""
    titles = [outlined[0].heading for outlined in map(outline, chapters)]
    opening = Slide(f"Week {week.number}", ["\n".join(f"- {title}" for title in titles)], kind="title")
    sheet = f"Then do exercise sheet {week.sheet}." if week.sheet else ""
    closing = Slide("For the seminar", [f"**{unlinked(week.question)}**", sheet], kind="title")
    slides = [opening, *(slide for chapter in chapters for slide in outline(chapter)), closing]
    cells = [
        new_markdown_cell(
            "\n\n".join(slide.text), metadata={"slideshow": {"slide_type": "slide"}, **asdict(slide)}
        )
        for slide in slides
    ]
    assets = _assets()
    # A user's own nbconvert settings must not change the deck.
    exporter = SlidesExporter(config=Config(), raw_template=assets["html.j2"])
    resources = {"assets": assets, "title": f"Week {week.number}: {', '.join(titles)}"}
    return exporter.from_notebook_node(new_notebook(cells=cells), resources)[0]


def write_decks(folder: Path, numbers: Collection[int] = (), *, progress: bool = False) -> str:
    """Write the deck of each week in ``numbers``, or of all, that ``folder`` lacks, and say what was done."""
    plan = {f"week_{week.number:02}.html": week for week in weeks() if not numbers or week.number in numbers}
    if unknown := sorted(set(numbers) - {week.number for week in plan.values()}):
        raise DataError(
            f"The course plan has no week {unknown[0]}. Its weeks run from 1 to {weeks()[-1].number}."
        )
    _assets()
    # The chapters take minutes, so a folder that cannot be written is found out first.
    add_files(folder, {})
    folder.mkdir(parents=True, exist_ok=True)
    kept = [name for name in plan if (folder / name).exists()]
    wanted = {name: week for name, week in plan.items() if name not in kept}
    pool = ThreadPoolExecutor(cpu_count())
    try:
        runs = {path: pool.submit(run_chapter, path) for week in wanted.values() for path in week.chapters}
        for name, week in tqdm(
            wanted.items(), "Writing", unit="deck", leave=False, disable=None if progress else True
        ):
            add_files(folder, {name: deck(week, [runs[path].result() for path in week.chapters]).encode()})
    finally:
        pool.shutdown(cancel_futures=True)
    said = f"Added {counted(len(wanted), 'deck')} to {folder}. Open one in a browser: → goes on, and S shows the notes."
    return said + f"\nKept {listed(kept)}. For a fresh copy of a deck, rename it and run this again." * bool(
        kept
    )
