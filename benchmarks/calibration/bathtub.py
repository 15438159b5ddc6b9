"""Intervals of the superposed log-linear fit, and Vaurio's test as the 2013 paper computes it."""

import numpy as np

import repairkit as rk
from benchmarks.calibration.cases import TITLES, Case, Check
from benchmarks.calibration.core import METHODS, inside, parameters
from repairkit.papers.bathtub import vaurio
from repairkit.papers.bathtub_guns import LAST_AGE, gun

MODEL = rk.Model(gun(1))


def _fitted(guns: int, rng: np.random.Generator) -> rk.Fit:
    return rk.fit(MODEL.simulate(guns, end=LAST_AGE, seed=rng), rk.SuperposedLogLinear)


def curves(guns: int, rng: np.random.Generator) -> dict[Check, bool]:
    fit, tau = _fitted(guns, rng), gun(1).tau
    future = rng.poisson(guns * (MODEL.expected_failures(LAST_AGE + 150) - MODEL.expected_failures(LAST_AGE)))
    return {
        **{
            Check(f"{TITLES[method]} interval for τ", "interval", method == "profile"): inside(
                fit.turning_point(method=method), tau
            )
            for method in METHODS
        },
        Check("Band for expected failures at τ", "interval"): inside(
            fit.band(times=[tau]), MODEL.expected_failures(tau)
        ),
        Check("Band for the intensity at τ", "interval"): inside(
            fit.band("intensity", [tau]), MODEL.intensity(tau)
        ),
        Check("Prediction interval for the next 150 hours", "interval"): inside(fit.forecast(150), future),
    }


def estimates(guns: int, rng: np.random.Generator) -> dict[Check, bool]:
    return parameters(_fitted(guns, rng), gun(1).params)


def no_bathtub(failures: int, rng: np.random.Generator) -> dict[Check, bool]:
    history = rk.Model(rk.Homogeneous(1)).simulate(failures=failures, seed=rng)
    return {
        Check("Vaurio's test, as in the 2013 paper", "test", False): vaurio(history)["p_value"].iloc[0] < 0.05
    }


_GUNS = "{size} × gun 1 to 1,452 hours, about 62 failures each."
CASES = [
    Case("Superposed log-linear: τ and curves", _GUNS, (1, 4), curves, runs=1000),
    Case("Superposed log-linear: parameters", _GUNS, (1, 4), estimates, runs=1000),
    Case("No bathtub", "One system with no trend, watched to failure {size}.", (15, 60), no_bathtub),
]
