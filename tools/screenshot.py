"""Take screenshots of pages or catalogued explorers, at desktop and at phone width.

python -m tools.screenshot --out FOLDER PAGE.html EXPLORER_NAME ...
"""

import argparse
import shutil
import time
from pathlib import Path

from playwright.sync_api import Browser, Page, Playwright, sync_playwright

import repairkit as rk

WIDTHS = {"desktop": 1280, "phone": 390}
_TALLEST = 1800
_LOAD_SCENES = """() => {
  const scenes = [...document.querySelectorAll('.rk-scene[role=group]:not([data-ready])')];
  const waiting = scenes.find(scene => scene.checkVisibility());
  waiting?.scrollIntoView({behavior: 'instant'});
  return !waiting;
}"""


def chromium_path() -> str | None:
    """The Chromium or Chrome on PATH, if there is one."""
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


def launch(playwright: Playwright) -> Browser:
    """Start the Chromium on PATH, or else Playwright's own."""
    return playwright.chromium.launch(executable_path=chromium_path())


def settle(page: Page) -> None:
    """Scroll past every explorer so that it loads, and wait until each scene is drawn and the maths is set."""
    page.wait_for_function(_LOAD_SCENES)
    page.evaluate("scrollTo({top: 0, behavior: 'instant'})")
    page.evaluate("async () => { await window.MathJax?.startup?.promise; await document.fonts.ready; }")


def _explorer_page(name: str, out: Path) -> Path:
    explorer, began, path = rk.explorers.catalogue()[name](), time.process_time(), out / f"{name}.html"
    explorer.save(path)
    print(
        f"{name}: {path.stat().st_size // 1000} kB, published in {time.process_time() - began:.1f} s of CPU"
    )
    explorer.figure().savefig(out / f"{name}-figure.png")
    print(out / f"{name}-figure.png")
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("subjects", nargs="+")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--dark", action="store_true")
    arguments = parser.parse_args()
    out = arguments.out.resolve()
    out.mkdir(parents=True, exist_ok=True)
    paths = [
        Path(name) if name.endswith(".html") else _explorer_page(name, out) for name in arguments.subjects
    ]
    with sync_playwright() as playwright, launch(playwright) as browser:
        page = browser.new_page(color_scheme="dark" if arguments.dark else "light")
        page.on("pageerror", lambda error: print(f"Script error: {error}"))
        for path in paths:
            for device, width in WIDTHS.items():
                page.set_viewport_size({"width": width, "height": 700})
                page.goto(path.resolve().as_uri())
                settle(page)
                wide, tall = page.evaluate(
                    "['scrollWidth', 'scrollHeight'].map(k => document.documentElement[k])"
                )
                if wide > width:
                    print(f"{path.name} is {wide} px wide on a {width} px screen")
                for part, top in enumerate(range(0, tall, _TALLEST), 1):
                    image = out / f"{path.stem}-{device}-{part}.png"
                    area = {"x": 0, "y": top, "width": width, "height": min(_TALLEST, tall - top)}
                    page.screenshot(path=image, full_page=True, clip=area)
                    print(image)


if __name__ == "__main__":
    main()
