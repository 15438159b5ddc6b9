"""Intervals and tests of a partially accelerated life test."""

import numpy as np

import repairkit as rk
from benchmarks.calibration.cases import TITLES, Case, Check
from benchmarks.calibration.core import inside, parameters

TRUTH = {"shape": 0.6, "scale": 0.2, "acceleration": 3.0}


def checks(fleet: rk.Fleet) -> dict[Check, bool]:
    fit = rk.fit_palt(fleet)
    found = parameters(fit, TRUTH, ("profile",))
    for method in ("lognormal", "normal"):
        intervals = fit.conf_int(method=method, information="expected")
        for name, value in TRUTH.items():
            label = f"The paper's {TITLES[method].lower()} interval for `{name}`"
            found[Check(label, "interval", False)] = inside(intervals.loc[name], value)
    for condition, speed in (("use", 1), ("accelerated", 3)):
        band = fit.band(times=[10], condition=condition)
        label = f"Band for expected failures, {condition} stress"
        found[Check(label, "interval")] = inside(band, (speed * 10 / 0.2) ** 0.6)
    return {**found, Check("`shape_test`", "test"): fit.shape_test().p_value < 0.05}


def failure_truncated(failures: int, rng: np.random.Generator) -> dict[Check, bool]:
    return checks(rk.palt_plan(**TRUTH, systems=6, failures=failures).simulate(seed=rng))


def time_truncated(systems: int, rng: np.random.Generator) -> dict[Check, bool]:
    return checks(rk.palt_plan(**TRUTH, systems=systems, duration=10).simulate(seed=rng))


def no_acceleration(failures: int, rng: np.random.Generator) -> dict[Check, bool]:
    fleet = rk.palt_plan(**{**TRUTH, "acceleration": 1}, systems=6, failures=failures).simulate(seed=rng)
    return {Check("`acceleration_test`", "test"): rk.fit_palt(fleet).acceleration_test().p_value < 0.05}


CASES = [
    Case(
        "Accelerated test, failure truncated",
        "Shape 0.6, scale 0.2 and acceleration 3; three systems at each stress, {size} failures each.",
        (5, 35),
        failure_truncated,
    ),
    Case(
        "Accelerated test, time truncated",
        "The same values; {size} systems, half at each stress, watched to age 10.",
        (2, 8),
        time_truncated,
    ),
    Case(
        "Accelerated test, stress with no effect",
        "Acceleration 1; three systems at each stress, {size} failures each.",
        (5, 35),
        no_acceleration,
    ),
]
