"""Intervals and tests for fleets whose systems differ."""

import numpy as np

import repairkit as rk
from benchmarks.calibration.cases import TITLES, Case, Check
from benchmarks.calibration.core import inside
from repairkit.papers.mixed_effects_study import p_values

TYPICAL = rk.PowerLaw(shape=1.5, scale=20)
CORRELATED = rk.MixedModel(rk.PowerLaw(shape=1.5, scale=10), {"scale": 0.5, "shape": 0.2}, correlation=0.5)
AHEAD = TYPICAL.cumulative_intensity(150) - TYPICAL.cumulative_intensity(100)


def parameters(fit: object, truth: dict[str, float], methods: tuple[str, ...]) -> dict[Check, bool]:
    checks = {}
    for method in methods:
        intervals = fit.conf_int(method=method)
        for name, value in truth.items():
            check = Check(f"{TITLES[method]} interval for `{name}`", "interval", method == "profile")
            checks[check] = inside(intervals.loc[name], value)
    return checks


def random_level(systems: int, rng: np.random.Generator) -> dict[Check, bool]:
    population, seed = rk.MixedModel(TYPICAL, {"level": 0.4}), int(rng.integers(2**63))
    levels = population.draw(systems, seed=seed)["level"].to_numpy()
    fit = rk.fit_mixed(population.simulate(systems, end=100, seed=seed))
    newcomer, curve = np.exp(0.4 * rng.standard_normal()), TYPICAL.cumulative_intensity(80)
    own, options = fit.by_system(seed=seed).iloc[0], {"seed": seed}
    outcomes = {
        "Interval for one system's level": own["level_lower"] <= levels[0] <= own["level_upper"],
        "Band for one system": inside(fit.band(times=[80], system="1", **options), levels[0] * curve),
        "Band for a new system": inside(fit.band(times=[80], new=True, **options), newcomer * curve),
        "Band for the fleet's mean": inside(fit.band(times=[80], **options), levels.mean() * curve),
        "Prediction interval for one system": inside(
            fit.forecast(50, system="1", **options), rng.poisson(levels[0] * AHEAD)
        ),
        "Prediction interval for a new system": inside(
            fit.forecast(80, new=True, **options), rng.poisson(newcomer * curve)
        ),
        "Prediction interval for the fleet": inside(
            fit.forecast(50, **options), rng.poisson(levels.sum() * AHEAD)
        ),
    }
    return {
        **parameters(fit, {**TYPICAL.params, "sd_level": 0.4}, ("profile", "t", "normal")),
        **{Check(label, "interval"): bool(outcome) for label, outcome in outcomes.items()},
    }


def _two_effect_fit(systems: int, seed: int) -> object:
    return rk.fit_mixed(CORRELATED.simulate(systems, end=100, seed=seed), random=["scale", "shape"])


def two_effects(systems: int, rng: np.random.Generator) -> dict[Check, bool]:
    truth = {"shape": 1.5, "sd_scale": 0.5, "sd_shape": 0.2, "corr_scale_shape": 0.5}
    return parameters(_two_effect_fit(systems, int(rng.integers(2**63))), truth, ("profile",))


def own_values(systems: int, rng: np.random.Generator) -> dict[Check, float]:
    """A fit here is slow, so every system of it is counted."""
    seed = int(rng.integers(2**63))
    own, truth = _two_effect_fit(systems, seed).by_system(seed=seed), CORRELATED.draw(systems, seed=seed)
    return {
        Check(f"Interval for a system's {name}", "interval"): values.between(
            own[f"{name}_lower"], own[f"{name}_upper"]
        ).mean()
        for name, values in truth.items()
    }


def identical(systems: int, rng: np.random.Generator) -> dict[Check, bool]:
    found = p_values(rk.Model(TYPICAL).simulate(systems, end=150, seed=rng))
    return {
        Check("Likelihood ratio for a random scale", "test"): found["likelihood"] < 0.05,
        Check("The same test by regression on counts", "test", False): found["regression on counts"] < 0.05,
    }


def hidden_spread(systems: int, rng: np.random.Generator) -> dict[Check, bool]:
    fleet = rk.MixedModel(TYPICAL, {"level": 0.4}).simulate(systems, end=100, seed=rng)
    fleet = fleet.with_columns(load=np.linspace(0, 1, systems))
    without, with_load = rk.fit_mixed(fleet), rk.fit_mixed(fleet, covariates="load")
    mixed, plain = (
        rk.likelihood_ratio(without, with_load),
        rk.likelihood_ratio(without.pooled, with_load.pooled),
    )
    return {
        Check("Likelihood ratio for the covariate, with a random level", "test"): mixed.p_value < 0.05,
        Check("The same test, taking the systems to be alike", "test", False): plain.p_value < 0.05,
    }


CASES = [
    Case(
        "Random level",
        "{size} systems of about 12 failures, with a spread of 0.4.",
        (6, 50),
        random_level,
        1000,
    ),
    Case(
        "Two random effects",
        "{size} systems of about 40 failures, with correlated scales and shapes.",
        (6, 50),
        two_effects,
        (300, 1000),
    ),
    Case(
        "Each system, with two random effects",
        "The same population, with {size} systems, counting every system of a fleet.",
        (6, 50),
        own_values,
        200,
    ),
    Case("Identical systems", "{size} systems of about 21 failures.", (6, 50), identical, 2000),
    Case(
        "A covariate among systems that differ",
        "{size} systems of about 12 failures, with a spread of 0.4; the covariate has no effect.",
        (6, 50),
        hidden_spread,
        2000,
    ),
]
