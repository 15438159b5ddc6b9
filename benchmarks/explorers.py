"""How long an explorer takes to follow a slider, and to publish: python benchmarks/explorers.py [NAME ...]

An update is timed in the kernel, from the slider's new value to a PNG ready to send. The yardstick is
``ipywidgets.interact`` making the same figure anew at each move, as a notebook usually would.
"""

import contextlib
import io
import statistics
import sys
import time

import ipywidgets
import numpy as np
from IPython.core.pylabtools import print_figure

import repairkit as rk
from repairkit.explorers import Explorer, Slider
from repairkit.scenes.figure import render

MOVES = 12


def drag(field: ipywidgets.Widget) -> float:
    """The median time, in milliseconds, of a move to the next stop."""
    count, times = len(field.options), []
    first = max(min(field.index + 1, count - MOVES), 0)
    for index in range(first, min(first + MOVES, count)):
        if index != field.index:
            began = time.perf_counter()
            field.index = index
            times.append(1000 * (time.perf_counter() - began))
    return statistics.median(times)


def slowest_update(explorer: Explorer) -> float:
    """The time of an update, for the slider that takes longest, or for the choices if there is no slider."""
    sliders = [control for control in explorer.controls if isinstance(control, Slider)]
    return max(drag(explorer.reset()._view.inputs[each.name]) for each in sliders or explorer.controls)


def interact_update(explorer: Explorer) -> float:
    """The time of an update when the figure is made anew and encoded as Jupyter's inline backend does."""
    slider = explorer.controls[0]

    def redraw(value: float) -> None:
        print_figure(
            render(explorer._state.drawing(explorer._state.defaults | {slider.name: value}), words=False),
            "png",
        )

    field = ipywidgets.SelectionSlider(options=slider._stops, value=slider.value)
    with contextlib.redirect_stdout(io.StringIO()):
        ipywidgets.interact(redraw, value=field)
        return drag(field)


def main() -> None:
    ours, theirs = slowest_update(rk.explorers.power_law()), interact_update(rk.explorers.power_law())
    print(f"Closed form (power_law): {ours:.1f} ms an update (aim: 16 ms)")
    print(f"ipywidgets.interact: {theirs:.0f} ms, {theirs / ours:.0f} times as long (target: 10 or more)")
    print(f"\n{'Explorer':<28}{'update, ms':>12}{'publish, s':>12}{'size, kB':>10}")
    print(f"{'(targets)':<28}{'100':>12}{'4':>12}{'500':>10}")
    totals = np.zeros(2)
    for name in sys.argv[1:] or rk.explorers.catalogue():
        explorer = rk.explorers.catalogue()[name]()
        update = "Run button" if explorer._state.slow else f"{slowest_update(explorer):.1f}"
        began = time.perf_counter()
        size = len(rk.explorers.catalogue()[name]().to_html().encode()) / 1000
        seconds = time.perf_counter() - began
        totals += seconds, size
        print(f"{name:<28}{update:>12}{seconds:>12.1f}{size:>10.0f}", flush=True)
    print(f"{'All':<40}{totals[0]:>12.1f}{totals[1]:>10.0f}")


if __name__ == "__main__":
    main()
