"""How long an explorer takes to follow a control, and to publish: python -m benchmarks.explorers [NAME ...]

An update is timed in Chromium, from a control's move until the new picture is laid out. A live one goes
through a real JupyterLab and its kernel. Each figure is the median for the explorer's slowest control.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import Page, sync_playwright

import repairkit as rk
from repairkit.explorers import Slider
from repairkit.explorers.published import grid_of
from tools import lab
from tools.screenshot import launch, settle

_TIME_CONTROLS = """async (root) => {
  const sentence = root.querySelector('.rk-sentence');
  const timed = (move) => new Promise((resolve) => {
    const finish = (time) => { watcher.disconnect(); resolve(time); };
    const watcher = new MutationObserver(() => {
      sentence.getBoundingClientRect();
      finish(performance.now() - began);
    });
    watcher.observe(sentence, { childList: true });
    // A slider at its end does not move.
    setTimeout(() => finish(null), 5000);
    const began = performance.now();
    move();
  });
  const step = (field, by) => {
    if (field.matches('.noUi-handle')) {
      return field.dispatchEvent(new KeyboardEvent('keydown', { key: by > 0 ? 'ArrowRight' : 'ArrowLeft' }));
    }
    if (field.options) field.selectedIndex = (field.selectedIndex + 1) % field.options.length;
    else field.value = Number(field.value) + by;
    for (const type of ['input', 'change']) field.dispatchEvent(new Event(type, { bubbles: true }));
  };
  const medians = [];
  for (const field of root.querySelectorAll('.noUi-handle, input[type=range], select')) {
    if (field.disabled || field.closest('[disabled]')) continue;
    const [at, last] = [field.ariaValueNow ?? field.value, field.ariaValueMax ?? field.max].map(Number);
    const count = field.options ? Math.min(field.options.length - 1, 7) : Math.min(Math.max(at, last - at), 7);
    const times = [];
    for (let move = 0; move < count; move++) {
      times.push(await timed(() => step(field, at > last - at ? -1 : 1)));
      await new Promise((resolve) => setTimeout(resolve, 40));
    }
    const sorted = times.filter((time) => time !== null).sort((a, b) => a - b);
    medians.push(sorted[Math.floor(sorted.length / 2)] ?? 0);
  }
  return Math.max(...medians);
}"""


def published(page: Page, name: str, folder: Path) -> dict[str, float]:
    """The cost of publishing an explorer, and the time of an update on its page."""
    began, path = time.process_time(), folder / f"{name}.html"
    rk.explorers.catalogue()[name]().save(path)
    seconds = time.process_time() - began
    page.goto(path.as_uri())
    settle(page)
    update = page.locator(".rk-scene").evaluate(_TIME_CONTROLS)
    return {"publish, CPU s": seconds, "size, kB": path.stat().st_size / 1000, "page, ms": update}


def live(page: Page, name: str) -> float:
    """The time of an update in JupyterLab."""
    source = f"import repairkit as rk\nrk.explorers.{name}()"
    page.evaluate(
        "text => window.jupyterapp.shell.currentWidget.model.cells.get(0).sharedModel.setSource(text)", source
    )
    lab.command(page, "notebook:clear-all-cell-outputs")
    lab.command(page, "notebook:run-all-cells")
    page.locator(".rk-plot").first.wait_for()
    return page.locator(".jp-OutputArea").first.evaluate(_TIME_CONTROLS)


def main() -> None:
    names, stops = sys.argv[1:] or list(rk.explorers.catalogue()), []
    print(f"Load average at the start: {os.getloadavg()[0]:.1f}")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver, launch(driver) as browser:
        page = browser.new_page(viewport={"width": 1280, "height": 1200})
        page.set_default_timeout(120_000)
        table = pd.DataFrame({name: published(page, name, Path(folder)) for name in names}).T
        with lab.serving(Path(folder), [""]) as address:
            page.goto(address)
            lab.wait_until_idle(page)
            for name in names:
                state = rk.explorers.catalogue()[name]()._state
                chosen = grid_of(state)
                stops += [
                    len(own)
                    for each, own in zip(chosen.controls, chosen.stops, strict=True)
                    if isinstance(each, Slider)
                ]
                table.loc[name, "live, ms"] = np.nan if state.slow else live(page, name)
    print(table.to_string(float_format="{:.1f}".format, na_rep="Run button"))
    totals, updates = table.sum(), table["live, ms"].dropna()
    print(
        f"\nPublishing all {len(names)}: {totals['publish, CPU s']:.0f} s of CPU, {totals['size, kB'] / 1000:.1f} MB"
    )
    print(f"Median stops of {len(stops)} published sliders: {np.median(stops):g} (target: 20 or more)")
    print(
        f"Update on a page: median {table['page, ms'].median():.1f} ms, slowest {table['page, ms'].max():.1f} ms"
    )
    print(
        f"Live update: median {updates.median():.0f} ms, quickest {updates.min():.0f} ms (target for closed forms: 16)"
    )
    print(f"Live updates within 100 ms: {(updates <= 100).sum()} of {len(updates)} (target: all)")


if __name__ == "__main__":
    main()
