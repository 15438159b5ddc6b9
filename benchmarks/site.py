"""What a first visit to the live site downloads, and how long it waits for a result.

python -m benchmarks.site [FOLDER]      after `make site`; FOLDER is book/_build/html by default
"""

import resource
import sys
from collections.abc import Callable
from pathlib import Path
from time import perf_counter

from playwright.sync_api import Page, sync_playwright

from tools.running import ROOT
from tools.screenshot import launch
from tools.site.serving import serving

_RUN = """code => window.jupyterapp.shell.currentWidget.sessionContext.session.kernel
    .requestExecute({code}).done.then(reply => reply.content.status)"""
_FIT = "import repairkit as rk; fit = rk.fit(rk.datasets.load('lhd')); fit"
_CHAPTER = "lite/notebooks/index.html?path=book/repairable_systems.ipynb"


def _run(page: Page, code: str) -> None:
    if (status := page.evaluate(_RUN, code)) != "ok":
        raise RuntimeError(f"{code} ended with the status {status}")


def _findings(page: Page) -> None:
    page.locator(".rk-bench select").first.select_option(index=3)
    page.get_by_text("Look at a model").wait_for()


_VISITS: dict[str, dict[str, Callable[[Page], object]]] = {
    "lite/workbench.html": {
        "Workbench, ready for a file": lambda page: None,
        "Its findings on cooler": _findings,
    },
    _CHAPTER: {
        "Notebook, first fit": lambda page: _run(page, _FIT),
        "Its first picture": lambda page: _run(page, "rk.plot(fit)"),
    },
}


def _children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main(folder: Path = ROOT / "book" / "_build" / "html") -> None:
    if not (folder / "lite").is_dir():
        sys.exit(f"There is no live site in {folder}. Build it first: make site")
    for path, steps in _VISITS.items():
        marks, cpu = {}, _children_cpu()
        with serving(folder) as (address, requests), sync_playwright() as driver, launch(driver) as browser:
            page, began = browser.new_page(), perf_counter()
            page.set_default_timeout(900_000)
            page.goto(address + path)
            page.locator("#rk-bar[data-state=ready]").wait_for()
            for name, step in steps.items():
                step(page)
                marks[name] = (perf_counter() - began, requests.copy())
        for name, (seconds, made) in marks.items():
            stored, gzipped = (
                sum(getattr(each, f"{kind}_bytes") for each in made) / 1e6 for kind in ("stored", "gzipped")
            )
            print(
                f"{name}: {seconds:.0f} s, {stored:.1f} MB, or {gzipped:.1f} MB with gzip (targets: 20 s, 45 MB)"
            )
        print(f"  CPU time of the browser in all: {_children_cpu() - cpu:.0f} s")


if __name__ == "__main__":
    main(*(Path(name).resolve() for name in sys.argv[1:]))
