"""Intervals and tests of plain fits, maintenance effects and the model-free methods."""

import numpy as np

import repairkit as rk
from benchmarks.calibration.cases import TITLES, Case, Check

METHODS = ("profile", "lognormal", "normal")


def inside(bounds: object, truth: float) -> bool:
    return bool(np.all((bounds.lower <= truth) & (truth <= bounds.upper)))


def parameters(fit: rk.Fit, truth: dict[str, float], methods: tuple[str, ...] = METHODS) -> dict[Check, bool]:
    checks = {}
    for method in methods:
        intervals = fit.conf_int(method=method)
        for name, value in truth.items():
            label = f"{TITLES[method]} interval for `{name}`"
            checks[Check(label, "interval", method == "profile")] = inside(intervals.loc[name], value)
    return checks


def power_law(systems: int, rng: np.random.Generator) -> dict[Check, bool]:
    model = rk.Model(rk.PowerLaw(shape=1.5, scale=20))
    fleet = model.simulate(systems, end=100, seed=rng)
    fit, intensity = rk.fit(fleet), model.intensity(80)
    future = rng.poisson(systems * (model.expected_failures(150) - model.expected_failures(100)))
    return {
        **parameters(fit, model.baseline.params),
        Check("Exact interval for `shape`", "interval"): inside(fit.exact_shape(), 1.5),
        Check("Band for expected failures", "interval"): inside(
            fit.band(times=[80]), model.expected_failures(80)
        ),
        Check("Band for the intensity", "interval"): inside(fit.band("intensity", [80]), intensity),
        Check("Band for the MTBF", "interval"): inside(fit.band("mtbf", [80]), 1 / intensity),
        Check("Prediction interval for the next 50", "interval"): inside(fit.forecast(50), future),
    }


def log_linear(failures: int, rng: np.random.Generator) -> dict[Check, bool]:
    model = rk.Model(rk.LogLinear(rate=0.1, growth=0.02))
    return parameters(
        rk.fit(model.simulate(failures=failures, seed=rng), rk.LogLinear), model.baseline.params
    )


def no_trend(fleet: rk.Fleet) -> dict[Check, bool]:
    p_values = rk.trend_tests(fleet)["p_value"]
    if len(fleet) == 1:
        p_values = p_values.drop("generalised_laplace")
    checks = {Check(f"`{name}`", "test"): p < 0.05 for name, p in p_values.items()}
    ratio = rk.likelihood_ratio(rk.fit(fleet, rk.Homogeneous), rk.fit(fleet))
    return {**checks, Check("Likelihood ratio against the power law", "test"): ratio.p_value < 0.05}


def no_trend_in_one(failures: int, rng: np.random.Generator) -> dict[Check, bool]:
    return no_trend(rk.Model(rk.Homogeneous(1)).simulate(failures=failures, seed=rng))


def no_trend_in_many(systems: int, rng: np.random.Generator) -> dict[Check, bool]:
    return no_trend(rk.Model(rk.Homogeneous(1)).simulate(systems, end=rng.uniform(2, 6, systems), seed=rng))


def mean_cumulative(systems: int, rng: np.random.Generator) -> dict[Check, bool]:
    model = rk.Model(rk.PowerLaw(shape=1.5, scale=30))
    fleet = model.simulate(systems, end=np.linspace(60, 120, systems), seed=rng)
    return {
        Check(f"MCF, `{variance}` variance", "interval", variance != "poisson"): inside(
            rk.mcf(fleet, variance=variance).at([70]), model.expected_failures(70)
        )
        for variance in ("lawless_nadeau", "poisson")
    }


def imperfect_pm(systems: int, rng: np.random.Generator) -> dict[Check, bool]:
    model, schedule = rk.Model(rk.PowerLaw(shape=2.5, scale=40), pm=rk.KijimaI(0.4)), [50, 100, 150]
    fit = rk.fit(model.simulate(systems, end=200, pm_times=schedule, seed=rng), pm=rk.KijimaI)
    unmaintained = rk.Model(model.baseline, pm=rk.KijimaI(1)).simulate(
        systems, end=120, pm_times=[40, 80], seed=rng
    )
    ratio = rk.likelihood_ratio(rk.fit(unmaintained), rk.fit(unmaintained, pm=rk.KijimaI))
    return {
        **parameters(fit, {"shape": 2.5, "pm_a": 0.4}, METHODS[:2]),
        Check("Band for the intensity", "interval"): inside(
            fit.band("intensity", [180]), model.intensity(180, schedule)
        ),
        Check("Likelihood ratio for an effect of PM, where it has none", "test"): ratio.p_value < 0.05,
    }


def imperfect_repair(systems: int, rng: np.random.Generator) -> dict[Check, bool]:
    model = rk.Model(rk.PowerLaw(shape=2.5, scale=10), repair=rk.KijimaII(0.5))
    longer = model.simulate(systems, end=130, seed=rng)
    seen = longer.failure_times <= 100
    histories = {
        name: each.failure_times[each.failure_times <= 100]
        for name, each in zip(longer.names, longer, strict=True)
    }
    fit = rk.fit(rk.Fleet.from_times(histories, end=100), repair=rk.KijimaII)
    return {
        **parameters(fit, {"shape": 2.5, "repair_a": 0.5}, METHODS[:1]),
        Check("Prediction interval for the next 30", "interval"): inside(
            fit.forecast(30, seed=rng), (~seen).sum()
        ),
    }


def covariate(systems: int, rng: np.random.Generator) -> dict[Check, bool]:
    fleet = rk.Model(rk.PowerLaw(shape=1.5, scale=30)).simulate(systems, end=100, seed=rng)
    fleet = fleet.with_columns(load=np.linspace(0, 1, systems))
    fit = rk.fit(fleet, covariates="load")
    return {
        **parameters(fit, {"load": 0.0}, METHODS[:1]),
        Check("Likelihood ratio for the covariate", "test"): rk.likelihood_ratio(rk.fit(fleet), fit).p_value
        < 0.05,
    }


CASES = [
    Case("Power law", "{size} systems of about 11 failures, watched to age 100.", (1, 10), power_law),
    Case("Log-linear", "One system, watched to failure number {size}.", (10, 100), log_linear),
    Case("No trend, one system", "Watched to failure number {size}.", (10, 100), no_trend_in_one, 4000),
    Case(
        "No trend, a fleet",
        "{size} systems of about 4 failures, with unequal ends.",
        (4, 40),
        no_trend_in_many,
        4000,
    ),
    Case(
        "Mean cumulative function",
        "{size} systems with unequal ends, at age 70.",
        (5, 40),
        mean_cumulative,
        4000,
    ),
    Case(
        "Imperfect PM",
        "{size} systems of about 24 failures, with three Kijima I PMs.",
        (1, 10),
        imperfect_pm,
        1000,
    ),
    Case(
        "Imperfect repair",
        "{size} systems of about 18 failures, with Kijima II repair.",
        (2, 12),
        imperfect_repair,
        500,
    ),
    Case(
        "Covariates",
        "{size} systems of about 6 failures; the covariate has no effect.",
        (4, 20),
        covariate,
        1000,
    ),
]
