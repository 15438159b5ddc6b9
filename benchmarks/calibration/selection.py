"""The test of fit, bootstrap intervals and the bounds on a policy's cost rate."""

import numpy as np

import repairkit as rk
from benchmarks.calibration.cases import Case, Check
from repairkit.papers.model_selection_problems import BASELINE, COSTS, FIRST_TRUTH, simulate


def tests_of_fit(fit: rk.Fit, rng: np.random.Generator) -> dict[Check, bool]:
    # The size of a simulated test does not depend on the number of logs, so fewer than the default will do.
    tails = rk.goodness_of_fit(fit, samples=59, seed=rng).table["p_value"]
    checks = {
        Check(f"Test of fit, `{name}`", "test", name == "kolmogorov_smirnov"): tail <= 0.05
        for name, tail in tails.items()
    }
    printed = rk.goodness_of_fit(fit, method="paper").p_value
    return {**checks, Check("Test of fit as printed", "test", False): printed <= 0.05}


def covers(bounds: object, truth: float) -> bool:
    return bool(np.all((bounds.lower <= truth) & (truth <= bounds.upper)))


def known_baseline(systems: int, rng: np.random.Generator) -> dict[Check, bool]:
    fit = rk.fit(simulate(FIRST_TRUTH.pm, systems, seed=rng), BASELINE, pm=rk.KijimaI)
    resampled = rk.bootstrap(fit, seed=rng)
    return {
        **tests_of_fit(fit, rng),
        Check("Bootstrap over systems, for `pm_a`", "interval"): covers(resampled.conf_int(), 0.5),
        Check("The same with plain percentiles", "interval", False): covers(
            resampled.conf_int(method="percentile"), 0.5
        ),
    }


def unknown_baseline(systems: int, rng: np.random.Generator) -> dict[Check, bool]:
    model = rk.Model(rk.PowerLaw(shape=2.5, scale=60), pm=rk.KijimaI(a=0.4))
    fit = rk.fit(model.simulate(systems, 210, pm_times=[70, 140], seed=rng), pm=rk.KijimaI)
    truth = (COSTS.repair * model.expected_failures(200, [100]) + COSTS.pm + COSTS.replacement) / 200
    bounds = rk.periodic_policy(fit, COSTS, cycles=2, draws=300, seed=rng).curve([100], level=0.95)
    return {
        **tests_of_fit(fit, rng),
        Check("Bounds on the cost rate at T = 100, N = 2", "interval"): covers(bounds, truth),
    }


def one_system(failures: int, rng: np.random.Generator) -> dict[Check, bool]:
    fit = rk.fit(rk.Model(rk.PowerLaw(shape=1.5, scale=20)).simulate(failures=failures, seed=rng))
    bounds = rk.bootstrap(fit, samples=399, seed=rng).conf_int().loc["shape"]
    return {
        **tests_of_fit(fit, rng),
        Check("Parametric bootstrap, for `shape`", "interval"): covers(bounds, 1.5),
    }


def imperfect_repair(systems: int, rng: np.random.Generator) -> dict[Check, bool]:
    model = rk.Model(rk.PowerLaw(shape=2.5, scale=30), repair=rk.KijimaII(a=0.6))
    return tests_of_fit(rk.fit(model.simulate(systems, 150, seed=rng), repair=rk.KijimaII), rng)


def mixed_fit(systems: int, rng: np.random.Generator) -> dict[Check, bool]:
    fleet = rk.MixedModel(rk.PowerLaw(1.5, 20), {"level": 0.4}).simulate(systems, end=100, seed=rng)
    test = rk.goodness_of_fit(rk.fit_mixed(fleet), samples=19, seed=rng)
    return {Check("Test of fit, from 19 simulated logs", "test"): test.p_value <= 0.05}


CASES = [
    Case(
        "Test of fit and bootstrap, baseline known",
        "Liu, Huang and Zhang's design: {size} systems under Kijima I PM with a = 0.5.",
        (5, 20),
        known_baseline,
        runs=1000,
    ),
    Case(
        "Test of fit and cost rate, baseline estimated",
        "{size} systems with a power law of shape 2.5 and Kijima I PM every 70, watched to age 210.",
        (3, 12),
        unknown_baseline,
        runs=1000,
    ),
    Case(
        "Test of fit and bootstrap, one system",
        "A power law of shape 1.5, watched for {size} failures.",
        (15, 60),
        one_system,
        runs=1000,
    ),
    Case(
        "Test of fit with imperfect repair",
        "{size} systems with a power law of shape 2.5 and Kijima II repair, watched to age 150.",
        (2, 8),
        imperfect_repair,
        runs=1000,
    ),
    Case(
        "Test of fit with a random level",
        "{size} systems of about 12 failures, with a spread of 0.4.",
        (6, 20),
        mixed_fit,
        runs=500,
    ),
]
