"""Your own data: what a slip in reading a log does to the answer."""

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd

from repairkit.data.fleet import Fleet
from repairkit.data.reading import read
from repairkit.explorers import Choice, Explorer, Slider
from repairkit.explorers.listing import catalogued
from repairkit.inference.fits.fitting import fit
from repairkit.models.model import Model
from repairkit.models.monotone import PowerLaw
from repairkit.scenes import Axis, Line, Panel, Scene

_END = 1000.0
_SYSTEMS = 60
_MISSED = 400.0
_TOPS = (5, 15, 50)
"""A few heights for the axis, so that it holds still over most moves of a slider."""


def _no_ends(log: pd.DataFrame) -> pd.DataFrame:
    return log[log["event"] != "end"]


def _gaps(log: pd.DataFrame) -> pd.DataFrame:
    failures = _no_ends(log)
    return failures.assign(time=failures.groupby("system")["time"].diff().fillna(failures["time"]))


_SLIPS: dict[str, tuple[Callable[[pd.DataFrame], pd.DataFrame], str]] = {
    "The ends are left out": (
        _no_ends,
        "The quiet time after each last failure is lost, and so is every system that never failed.",
    ),
    "The ends are read as failures": (
        lambda log: log.assign(event="failure"),
        "Every system gains a failure at its greatest age, which looks like wear.",
    ),
    "Gaps are read as ages": (_gaps, "Failures seem to come earlier in life than they did."),
    "A late start is not declared": (
        lambda log: log[log["time"] > _MISSED],
        f"Nothing was recorded for the first {_MISSED:.0f} days, which then seem free of failures.",
    ),
}


@catalogued(covers=["read"])
def misreading() -> Explorer:
    """Four slips in reading a log, and the wrong model that each one gives."""
    ages = np.linspace(0, _END, 101)

    @cache
    def log(shape: float, failures: float) -> Fleet:
        model = Model(PowerLaw(shape=shape, scale=_END / failures ** (1 / shape)))
        return model.simulate(systems=_SYSTEMS, end=_END, seed=1)

    def scene(slip: str, shape: float, failures: float) -> Scene:
        change, effect = _SLIPS[slip]
        fleet = log(shape, failures)
        right, wrong = fit(fleet), fit(read(change(fleet.to_frame()), times="ages"))
        good, bad = (each.model.cumulative_intensity(ages) for each in (right, wrong))
        layers = [
            Line(ages, good, label="Read rightly", colour="blue"),
            Line(ages, bad, label="Misread", colour="red", dash="dashed"),
        ]
        top = next(top for top in _TOPS if top >= 2.5 * failures)
        return Scene(
            [Panel(layers, "Age t (days)", Axis("Expected failures Λ(t)", (0, top)))],
            readouts={
                "Shape, read rightly": right.params["shape"],
                "Shape, misread": wrong.params["shape"],
                "Λ(1,000), read rightly": good[-1],
                "Λ(1,000), misread": bad[-1],
            },
            sentence=f"{effect} The {_SYSTEMS} systems are simulated.",
        )

    return Explorer(
        scene,
        [
            Choice("slip", "The slip", list(_SLIPS)),
            Slider("shape", "True shape β", 0.5, 2.5, 1, step=0.05, published=21),
            Slider("failures", "Failures per system", 1, 20, 2, whole=True, published=[1, 3, 5, 10, 20]),
        ],
        title="What a misread log does to the fit",
    )
