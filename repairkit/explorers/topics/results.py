"""Any result: a forecast against a stock of spares, and the pictures of whatever has no explorer of its own."""

import inspect
from dataclasses import replace
from typing import Any

import numpy as np

from repairkit.display import Result, counted
from repairkit.explorers import Choice, Explorer, Slider
from repairkit.explorers.listing import explores
from repairkit.explorers.topics.data import level_slider
from repairkit.inference.uncertainty.forecast import Forecast
from repairkit.scenes import Axis, Handle, Line, Panel, Scene, kinds
from repairkit.scenes.description import axes_of
from repairkit.scenes.pictures import functions_for
from repairkit.scenes.topics.forecasts import distribution_panel, forecast_in_words

_TAIL = 0.001
"""The stock of spares runs from where this share of futures is covered to where all but this share are."""


@explores(Forecast, "spares", default=True)
def spares(forecast: Forecast) -> Explorer:
    """The chance that a stock of spares covers the failures to come, at one spare a failure."""
    counts, covered = forecast.table["failures"].to_numpy(), forecast.table["probability"].cumsum().to_numpy()
    ends = counts[np.minimum(np.searchsorted(covered, [_TAIL, 1 - _TAIL]), len(counts) - 1)]
    low, high = min(int(ends[0]), forecast.lower), max(int(ends[1]), forecast.upper + 1)
    bars = distribution_panel(forecast)
    bars = replace(bars, x=replace(axes_of(bars)[0], limits=(low - 1, high + 1)))

    def scene(stock: int) -> Scene:
        chance = float(np.interp(stock, counts, covered))
        words = "over 99.9%" if chance > 0.999 else "under 0.1%" if chance < 0.001 else f"{chance:.1%}"
        enough = [
            Line(counts, covered, label="Chance of enough", colour="green"),
            Handle(stock, chance, across="stock", label="Your stock", colour="blue"),
        ]
        across = Axis("Spares in stock", (low - 1, high + 1), whole=True)
        return Scene(
            [
                replace(bars, layers=[*bars.layers, Handle(stock, across="stock", colour="blue")]),
                Panel(enough, across, Axis("Chance that they are enough", (0, 1.05), percent=True)),
            ],
            readouts={"Chance of enough": words},
            sentence=f"{forecast_in_words(forecast)} If each takes one spare, a stock of "
            f"{counted(stock, 'spare')} is enough with a chance of {words}.",
        )

    start = int(np.clip(round(forecast.expected), low, high))
    return Explorer(
        scene, [Slider("stock", "Spares in stock", low, high, start, whole=True)], title="How many spares?"
    )


@explores(Result, "pictures", when=lambda result: bool(kinds(result)))
def pictures(result: Any) -> Explorer:
    """Each picture of a result, with a slider for the confidence level of those that have one."""
    functions = functions_for(result)
    levelled = {kind for kind, each in functions.items() if "level" in inspect.signature(each).parameters}

    def scene(kind: str, level: float = 0.95) -> Scene:
        return replace(functions[kind](result, **({"level": level} if kind in levelled else {})), title="")

    controls: list[Slider | Choice] = [Choice("kind", "Picture", list(functions), rescale=True)]
    if levelled:
        controls.append(replace(level_slider(), enabled=lambda values: values["kind"] in levelled))
    return Explorer(scene, controls, title=next(iter(functions.values()))(result).title, budget=60)
