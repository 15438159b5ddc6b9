"""Kim, Yum and Park: Canfield's model with unequal PM intervals."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd

from repairkit.data import datasets
from repairkit.inference.fits.fitting import fit
from repairkit.inference.study import SimulationStudy, simulation_study
from repairkit.models.effects import Canfield
from repairkit.models.model import Model
from repairkit.models.monotone import PowerLaw
from repairkit.papers.entries import Entry

CITATION = "Kim, Yum and Park, Aperiodic preventive maintenance model and parameter estimation"

# The simulation of Section 4.1.
TRUTH = {"shape": 3.0, "scale": 1.0, "pm_rho": 0.8}
PM_TIMES = (0.8, 1.6, 2.4, 3.1, 3.8, 4.4, 5.0, 5.5, 5.75)
END = 6.0
SHAPE_BOUNDS = (1.0, 15.0)
_PRINTED_RUNS = 100
_TABLE_4_1 = {"shape": (2.899923, 0.676695), "scale": (0.974864, 0.164105), "pm_rho": (0.759594, 0.167102)}

_RIDGE = (
    "Shape and ρ trade against each other along a long ridge, so converged fits of one simulated system "
    "scatter far more than the table shows (ours: 400 runs, the shape held between 1 and 15). The expected "
    "information of the design says the same. A search that stops near the true values would give the "
    "printed figures, but that explanation is a guess."
)


def model(shape: float = 3.0, scale: float = 1.0, pm_rho: float = 0.8) -> Model:
    """The simulated model, by default at its true values."""
    return Model(PowerLaw(shape, scale), pm=Canfield(pm_rho))


@cache
def study() -> SimulationStudy:
    """Kim, Yum and Park's simulation, by thinning, with every fit taken to its global maximum."""
    return simulation_study(
        model(),
        runs=400,
        end=END,
        pm_times=PM_TIMES,
        method="thinning",
        bounds={"shape": SHAPE_BOUNDS},
        interval=None,
        seed=1,
    )


def asymptotic_sd() -> pd.Series:
    """The standard deviations that the design's expected information, ∫ ∇λ ∇λᵀ/λ dt, promises."""
    edges = np.array([0, *PM_TIMES, END])
    nodes, weights = np.polynomial.legendre.leggauss(40)
    half = np.diff(edges)[:, None] / 2
    ages, weights = (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()

    def intensity(name: str = "shape", shift: float = 0.0) -> np.ndarray:
        return model(**{**TRUTH, name: TRUTH[name] + shift}).intensity(ages, PM_TIMES)

    slopes = np.array([(intensity(name, 1e-6) - intensity(name, -1e-6)) / 2e-6 for name in TRUTH])
    information = (slopes * weights / intensity()) @ slopes.T
    return pd.Series(np.sqrt(np.diag(np.linalg.inv(information))), index=list(TRUTH), name="asymptotic sd")


def entries() -> Iterator[Entry]:
    """Tables 4.3 and 4.1. Their time unit is 100 days."""
    cooler = datasets.load("cooler")
    plain, canfield = fit(cooler).params, fit(cooler, pm=Canfield).params
    # One unit of the last printed digit, as the table may truncate rather than round.
    yield Entry("Table 4.3, no effect: shape", 2.12810, plain["shape"], 1e-5, digits=6)
    yield Entry("Table 4.3, no effect: scale", 1.71437, plain["scale"] / 100, 1e-5, digits=6)
    yield Entry("Table 4.3, Canfield: shape", 2.89336, canfield["shape"], 1e-5, digits=6)
    yield Entry("Table 4.3, Canfield: scale", 1.76757, canfield["scale"] / 100, 1e-5, digits=6)
    yield Entry("Table 4.3, Canfield: ρ", 1, canfield["pm_rho"], 1e-5)

    ours = study()
    for name, (mean, sd) in _TABLE_4_1.items():
        label, row = name.replace("pm_rho", "ρ"), ours.table.loc[name]
        # Three standard errors of the difference between two simulations.
        error = 3 * math.sqrt(sd**2 / _PRINTED_RUNS + row["sd"] ** 2 / ours.runs)
        mean_reason = _RIDGE if name == "shape" else ""
        yield Entry(f"Table 4.1, {label}: mean", mean, row["mean"], error, mean_reason, digits=2)
        sd_reason = "" if name == "scale" else _RIDGE
        yield Entry(f"Table 4.1, {label}: sd", sd, row["sd"], error / math.sqrt(2), sd_reason, digits=2)
