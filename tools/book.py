"""Build the book, with warnings as errors.

python -m tools.book                              the whole book, into book/_build/html
python -m tools.book --out FOLDER --pages NAME    only these pages, into FOLDER/_build/html
"""

import argparse
import hashlib
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import nbformat
import yaml
from nbformat.v4 import new_markdown_cell, new_notebook

from repairkit.classroom.editions import as_bytes, read_source, student_edition
from repairkit.classroom.material import sheet_paths
from tools import gallery, reference
from tools.running import ROOT, execute, tidy

_ALWAYS = ("bibliography", "glossary")
_EXPLORER = re.compile(r'data-explorer="(\w+)"')


def pages() -> dict[str, str]:
    """The name and the file of each page in the table of contents, in order."""
    contents = yaml.safe_load((ROOT / "book" / "_toc.yml").read_text(encoding="utf-8"))
    files = [contents["root"], *(entry["file"] for part in contents["parts"] for entry in part["chapters"])]
    return {Path(file).stem: file for file in files}


def _stand_in(path: Path) -> None:
    """Reduce a page that is left out to its headings, so that links to it still resolve."""
    if path.suffix == ".ipynb":
        cells = nbformat.read(path, 4).cells if path.exists() else []
        lines = [line for cell in cells if cell.cell_type == "markdown" for line in cell.source.splitlines()]
        headings = [line for line in lines if line.startswith("#")] or [f"# {path.stem}"]
        nbformat.write(tidy(new_notebook(cells=[new_markdown_cell("\n\n".join(headings))])), path)
    elif not path.exists():
        path.write_text(f"# {path.stem}\n", encoding="utf-8")


def _package_digest() -> bytes:
    paths = (path for path in sorted((ROOT / "repairkit").rglob("*")) if "__pycache__" not in path.parts)
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths if path.is_file())).digest()


def _publish(path: Path, cache: Path) -> None:
    """Run a staged notebook so that its pictures become HTML, unless neither it nor the kit has changed."""
    notebook = nbformat.read(path, 4)
    sources = repr([(cell.source, cell.metadata) for cell in notebook.cells]).encode()
    kept = cache / f"{path.stem}.{hashlib.sha256(_package_digest() + sources).hexdigest()[:16]}.ipynb"
    if not kept.exists():
        began = time.perf_counter()
        execute(notebook, path.parent, "html")
        for old in cache.glob(f"{path.stem}.*"):
            old.unlink()
        nbformat.write(notebook, kept)
        print(f"Ran {path.name} in {time.perf_counter() - began:.0f} s", flush=True)
    shutil.copy(kept, path)


def _anchor_explorers(path: Path, links: dict[str, str]) -> None:
    """Give each explorer's first appearance in the book an anchor, and note the link to it."""
    notebook = nbformat.read(path, 4)
    title = notebook.cells[0].source.splitlines()[0].lstrip("# ")
    for output in (output for cell in notebook.cells for output in cell.get("outputs", ())):
        found = _EXPLORER.search(output.get("data", {}).get("text/html", ""))
        if found and found[1] not in links:
            output.data["text/html"] = f'<span id="explorer-{found[1]}"></span>{output.data["text/html"]}'
            links[found[1]] = f'Try it in <a href="{path.stem}.html#explorer-{found[1]}">{title}</a>.'
    nbformat.write(notebook, path)


def build(out: Path, only: Sequence[str] = (), workers: int = 2) -> int:
    """Stage the sources, run the notebooks and call Jupyter Book. Returns its exit status."""
    staging, cache = out / "_build" / "source", out / "_build" / "executed"
    for stale in (staging, out / "_build" / "html", out / "_build" / ".doctrees"):
        shutil.rmtree(stale, ignore_errors=True)
    cache.mkdir(parents=True, exist_ok=True)
    for folder in ("book", "notebooks"):
        shutil.copytree(ROOT / folder, staging / folder, ignore=shutil.ignore_patterns("_build", ".*"))
    for path in sheet_paths().values():
        # The sheets are kept as worked solutions, and the book offers them without.
        (staging / "notebooks" / path.name).write_bytes(as_bytes(student_edition(read_source(path))))
    source = staging / "book"
    for path in (*source.glob("*.md"), *source.glob("*.ipynb")):
        # MyST would look for a page of the book; its "path:" scheme makes the link a download.
        text = path.read_text(encoding="utf-8")
        path.write_text(text.replace("](../notebooks/", "](path:../notebooks/"), encoding="utf-8")
    missing = [name for name, file in pages().items() if name != "gallery" and not (source / file).exists()]
    if missing and not only:
        print(f"In the table of contents but not written, so left blank: {', '.join(missing)}")
    wanted = [name for name in pages() if name not in missing and (not only or name in (*only, *_ALWAYS))]
    for name in set(pages()) - set(wanted):
        _stand_in(source / pages()[name])
    chapters = [path for name in wanted if (path := source / f"{name}.ipynb").exists()]
    with ProcessPoolExecutor(workers) as pool:
        # The longest first, so that one worker is not left with a long chapter at the end.
        longest = sorted(chapters, key=lambda path: -path.stat().st_size)
        list(pool.map(_publish, longest, [cache] * len(chapters)))
    links: dict[str, str] = {}
    for path in chapters:
        _anchor_explorers(path, links)
    if "gallery" in wanted:
        # The gallery links to the explorers that chapters show, so that none is worked out twice.
        nbformat.write(gallery.notebook(links), source / "gallery.ipynb")
        _publish(source / "gallery.ipynb", cache)
    if "api" in wanted:
        with (source / "api.md").open("a", encoding="utf-8") as page:
            page.write(reference.markdown())
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build", str(source)]
    strict = [] if only else ["--warningiserror", "--keep-going"]
    done = subprocess.run(
        [*command, "--path-output", str(out), "-q", *strict], capture_output=True, text=True
    )
    # The download button must offer the notebook as written, not the copy that holds published explorers.
    for offered in (out / "_build" / "html" / "_sources").glob("*.ipynb"):
        written = gallery.PATH if offered.stem == "gallery" else ROOT / "book" / offered.name
        if written.exists():
            shutil.copy(written, offered)
    lines = done.stderr.splitlines()
    if only and not done.returncode:
        lines = [
            line for line in lines if "docstring of" in line or any(f"/{name}." in line for name in only)
        ]
    print("\n".join([*lines, f"The book is in {out / '_build' / 'html'}"]))
    return done.returncode or int(bool(only and lines))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--out", type=Path, default=ROOT / "book")
    parser.add_argument("--pages", nargs="+", choices=pages(), default=[], metavar="NAME")
    arguments = parser.parse_args()
    return build(arguments.out.resolve(), arguments.pages, 1 if arguments.pages else 2)


if __name__ == "__main__":
    sys.exit(main())
