"""How long an explorer takes to follow a control, and to publish: python -m benchmarks.explorers [NAME ...]

An update is timed in Chromium, from a control's move until the new picture is laid out. A live one goes
through a real JupyterLab and its kernel. Each figure is the median for the explorer's slowest control.

Those times grow on a busy machine, so CPU time is given too: the kernel's for an update, and the mean of the
page's own for an update, with its layout and painting.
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
from repairkit.explorers import Explorer, Slider
from repairkit.explorers.explorer import inputs_of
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
  let moves = 0;
  for (const field of root.querySelectorAll('.noUi-handle, input[type=range], select')) {
    if (field.disabled || field.closest('[disabled]')) continue;
    const [at, last] = [field.ariaValueNow ?? field.value, field.ariaValueMax ?? field.max].map(Number);
    const count = field.options ? Math.min(field.options.length - 1, 7) : Math.min(Math.max(at, last - at), 7);
    const times = [];
    for (let move = 0; move < count; move++, moves++) {
      times.push(await timed(() => step(field, at > last - at ? -1 : 1)));
      await new Promise((resolve) => setTimeout(resolve, 40));
    }
    const sorted = times.filter((time) => time !== null).sort((a, b) => a - b);
    medians.push(sorted[Math.floor(sorted.length / 2)] ?? 0);
  }
  return [Math.max(...medians), moves];
}"""


def timed(page: Page, selector: str) -> tuple[float, float]:
    """The time of an update, and the CPU time that the page spends on one, in milliseconds."""
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def spent() -> float:
        metrics = session.send("Performance.getMetrics")["metrics"]
        return next(each["value"] for each in metrics if each["name"] == "TaskDuration")

    root, began = page.locator(selector).first.element_handle(), spent()
    update, moves = root.evaluate(_TIME_CONTROLS)
    busy = 1000 * (spent() - began) / moves
    session.detach()
    return update, busy


def kernel_time(explorer: Explorer) -> float:
    """The CPU time from a widget's new value to a drawing ready to send, for the slowest control."""
    medians = []
    for field in inputs_of(explorer).values():
        explorer.reset()
        times = []
        for _ in range(min(len(getattr(field, "options", ())) - 1, 7)):
            began = time.process_time()
            field.index = (field.index + 1) % len(field.options)
            times.append(1000 * (time.process_time() - began))
        medians.append(np.median(times or [0]))
    return float(max(medians))


def published(page: Page, name: str, folder: Path) -> dict[str, float]:
    """The cost of publishing an explorer, and the time of an update on its page."""
    began, path = time.process_time(), folder / f"{name}.html"
    rk.explorers.catalogue()[name]().save(path)
    seconds = time.process_time() - began
    page.goto(path.as_uri())
    settle(page)
    update, busy = timed(page, ".rk-scene")
    return {
        "publish, CPU s": seconds,
        "size, kB": path.stat().st_size / 1000,
        "page, ms": update,
        "page CPU": busy,
    }


def live(page: Page, name: str) -> tuple[float, float]:
    """The time of an update in JupyterLab."""
    source = f"import repairkit as rk\nrk.explorers.{name}()"
    page.evaluate(
        "text => window.jupyterapp.shell.currentWidget.model.cells.get(0).sharedModel.setSource(text)", source
    )
    lab.command(page, "notebook:clear-all-cell-outputs")
    lab.command(page, "notebook:run-all-cells")
    page.locator(".rk-plot").first.wait_for()
    return timed(page, ".jp-OutputArea")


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
                explorer = rk.explorers.catalogue()[name]()
                chosen = grid_of(explorer._state)
                stops += [
                    len(own)
                    for each, own in zip(chosen.controls, chosen.stops, strict=True)
                    if isinstance(each, Slider)
                ]
                if not explorer._state.slow:
                    table.loc[name, ["live, ms", "lab CPU", "kernel CPU"]] = (
                        *live(page, name),
                        kernel_time(explorer),
                    )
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
    print(f"Load average at the end: {os.getloadavg()[0]:.1f}")


if __name__ == "__main__":
    main()
