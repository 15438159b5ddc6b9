"""Costs, groups, calendar time, robust intervals, renewal, missions and growth tests."""

from dataclasses import replace

import numpy as np

import repairkit as rk
from benchmarks.calibration.cases import Case, Check
from benchmarks.calibration.core import inside, parameters
from repairkit.data.fleet import history_of, with_history
from repairkit.data.history import Calendar
from repairkit.inference.core.result import optimum_of

WEARING = rk.PowerLaw(shape=1.5, scale=20)
DIFFERING = rk.MixedModel(WEARING, {"level": 0.5}, distribution="gamma")
COSTS = rk.Costs(repair=5, pm=0, replacement=1)
DAY = 86_400


def intervals(outcomes: dict[str, bool]) -> dict[Check, bool]:
    return {Check(label, "interval"): bool(outcome) for label, outcome in outcomes.items()}


def tests(p_values: dict[str, float]) -> dict[Check, bool]:
    return {Check(label, "test"): p < 0.05 for label, p in p_values.items()}


def changed(fleet: rk.Fleet, **parts: object) -> rk.Fleet:
    return with_history(fleet, replace(history_of(fleet), **parts))


def dated(fleet: rk.Fleet) -> rk.Fleet:
    """A fleet in days whose systems' records all begin on 1 January 2020."""
    return changed(
        fleet, calendar=Calendar(np.datetime64("2020-01-01", "s") - (fleet.start * DAY).astype("m8[s]"), DAY)
    )


def costs_and_groups(systems: int, rng: np.random.Generator) -> dict[Check, bool]:
    fleet = DIFFERING.simulate(systems, end=rng.uniform(80, 120, systems), seed=rng)
    count = len(fleet.failure_times)
    details = {"mode": rng.choice(["a", "b", "c"], count, p=[0.4, 0.4, 0.2]), "cost": rng.gamma(2, 50, count)}
    fleet = changed(fleet, details={"failure": details}).with_columns(site=np.arange(systems) % 2)
    sites, expected = rk.compare_mcf(fleet, by="site"), WEARING.cumulative_intensity(70)
    difference = sites.difference()
    return {
        **intervals(
            {
                "Mean cumulative cost at age 70": inside(rk.mcf(fleet, of="cost").at([70]), 100 * expected),
                "MCF of one mode at age 70": inside(rk.mcf(fleet, by="mode")["a"].at([70]), 0.4 * expected),
                "Difference of two sites at age 70": inside(difference[difference["time"] <= 70].iloc[-1], 0),
                "Pareto share of the failures": inside(rk.pareto(fleet).table.loc["a"], 0.4),
                "Pareto share of the cost": inside(rk.pareto(fleet, of="cost").table.loc["a"], 0.4),
            }
        ),
        **tests(
            {
                "`compare_mcf` of two sites": sites.p_value,
                "`compare_mcf` of their costs": rk.compare_mcf(fleet, by="site", of="cost").p_value,
                "`compare_mcf` of two modes": rk.compare_mcf(fleet.of_mode("a", "b"), by="mode").p_value,
            }
        ),
    }


def downtime(systems: int, rng: np.random.Generator) -> dict[Check, bool]:
    fleet = replace(rk.Model(rk.Homogeneous(0.01)).simulate(systems, end=800, seed=rng), unit="hours")
    details = {"failure": {"downtime": rng.gamma(2, 2, len(fleet.failure_times))}}
    table = rk.availability(changed(fleet, details=details)).table
    truths = {"availability": 100 / 104, "mttr": 4, "mtbf": 100}
    return intervals(
        {f"Interval for `{name}`": inside(table.loc[name], truth) for name, truth in truths.items()}
    )


def change_points(systems: int, rng: np.random.Generator) -> dict[Check, bool]:
    steady = rk.Model(rk.Homogeneous(0.01)).simulate(systems, end=1000, seed=rng)
    start = rng.uniform(0, 1000, systems).round()
    mixed_ages = dated(
        rk.Model(rk.PowerLaw(2, 450)).simulate(systems, start=start, end=start + 1000, seed=rng)
    )
    # A rate three times as high after age 500 is a steady one whose later ages are drawn together.
    longer = rk.Model(rk.Homogeneous(0.01)).simulate(systems, end=2000, seed=rng)
    ages = {one.names[0]: np.interp(one.failure_times, [0, 500, 2000], [0, 500, 1000]) for one in longer}
    step = rk.change_point(rk.Fleet.from_times(ages, end=1000))
    return {
        **tests(
            {
                "A step in age, at a steady rate": rk.change_point(steady).p_value,
                "A step on the calendar, with wear": rk.change_point(mixed_ages, trend=True).p_value,
            }
        ),
        **intervals(
            {
                "Interval for the place of a threefold step": step.interval[0] <= 500 <= step.interval[1],
                "Interval for its ratio": step.ratio_interval[0] <= 3 <= step.ratio_interval[1],
            }
        ),
    }


def season(systems: int, rng: np.random.Generator) -> dict[Check, bool]:
    years, ages = 1096, {}
    for system in range(systems):
        days = rng.uniform(0, years, rng.poisson(18))
        ages[system] = np.sort(
            days[rng.random(len(days)) < np.exp(0.6 * np.cos(2 * np.pi * days / 365.2425) - 0.6)]
        )
    fit = rk.fit(dated(rk.Fleet.from_times(ages, end=years)), rk.Homogeneous, season=True)
    steady = dated(rk.Model(rk.Homogeneous(0.01)).simulate(systems, end=years, seed=rng))
    ratio = rk.likelihood_ratio(rk.fit(steady, rk.Homogeneous), rk.fit(steady, rk.Homogeneous, season=True))
    january = np.exp(0.6 * np.cos(2 * np.pi * np.arange(0.5, 31) / 365.2425)).mean() / np.i0(0.6)
    return {
        **parameters(fit, {"season_cos": 0.6}, ("profile",)),
        **intervals({"Interval for January's factor": inside(fit.by_month().iloc[0], january)}),
        **tests({"Likelihood ratio for a season, where there is none": ratio.p_value}),
    }


def frailty(systems: int, rng: np.random.Generator) -> dict[Check, bool]:
    fleet = DIFFERING.simulate(systems, end=rng.uniform(80, 120, systems), seed=rng)
    robust, truth = rk.fit(fleet).conf_int(method="robust"), {**WEARING.params, "sd_level": 0.5}
    return {
        **parameters(rk.fit_mixed(fleet, distribution="gamma"), truth, ("profile",)),
        **{
            Check(f"Robust interval for `{name}`, from the plain fit", "interval", False): inside(
                robust.loc[name], value
            )
            for name, value in WEARING.params.items()
        },
    }


def covers(fit: rk.Fit, name: str, truth: float) -> bool:
    """Whether the profile interval holds the truth. One refit tells that, where finding every limit takes dozens."""
    way = 1 if truth > fit.params[name] else -1
    return 2 * fit.profile(name, [truth])["drop"][0] <= optimum_of(fit).critical_root(name, way, 0.95) ** 2


def reduction(systems: int, rng: np.random.Generator) -> dict[Check, bool]:
    checks = {}
    for effect in (rk.ARI1(0.6), rk.ARIInfinity(0.3)):
        fleet = rk.Model(rk.PowerLaw(2.5, 10), repair=effect).simulate(systems, end=50, seed=rng)
        fit = rk.fit(fleet, repair=type(effect))
        checks[f"Profile interval for ρ of `{type(effect).__name__}`"] = covers(fit, "repair_rho", effect.rho)
    nested = rk.Model(rk.PowerLaw(2.5, 7), pm=rk.KijimaI(0.3), repair=rk.KijimaI(0.6), nested=True)
    fleet = nested.simulate(systems, end=60, pm_times=[15, 30, 45], seed=rng)
    fit = rk.fit(fleet, pm=rk.KijimaI, repair=rk.KijimaI, nested=True)
    return intervals({**checks, "Profile interval for `pm_a`, nested with repair": covers(fit, "pm_a", 0.3)})


def renewal(systems: int, rng: np.random.Generator) -> dict[Check, bool]:
    life = rk.PowerLaw(shape=2.5, scale=100)
    times = {
        system: each[each < 500]
        for system, each in enumerate(np.cumsum(100 * rng.weibull(2.5, (systems, 25)), axis=1))
    }
    fit = rk.fit(rk.Fleet.from_times(times, end=500, renewals=times))
    truth = rk.age_replacement(life, COSTS).curve([50])["cost_rate"][0]
    bounds = rk.age_replacement(fit, COSTS, draws=400, seed=rng).curve([50], level=0.95)
    return intervals({"Bounds on the cost rate of replacing at 50": inside(bounds, truth)})


def everyday(systems: int, rng: np.random.Generator) -> dict[Check, bool]:
    fit, ahead = rk.fit(rk.Model(WEARING).simulate(systems, end=100, seed=rng)), WEARING.cumulative_intensity
    wait = 20 * (ahead(100) + rng.exponential()) ** (1 / 1.5) - 100
    usage = rng.uniform(20, 80, systems)
    future = rng.poisson((ahead(100 + usage) - ahead(100)).sum())
    return intervals(
        {
            "Chance of a mission of 5": inside(
                fit.mission(5, system="1", seed=rng), np.exp(ahead(100) - ahead(105))
            ),
            "Time to the next failure": inside(fit.next_failure(system="1", seed=rng), wait),
            "Forecast with each system's usage": inside(
                fit.forecast(dict(zip(fit.fleet.names, usage, strict=True))), future
            ),
        }
    )


def growth(failures: int, rng: np.random.Generator) -> dict[Check, bool]:
    model, checks = rk.Model(rk.PowerLaw(shape=0.6, scale=1)), {}
    for stop, design in (
        ("a failure", {"failures": failures}),
        ("a set time", {"end": failures ** (1 / 0.6)}),
    ):
        test = model.simulate(**design, seed=rng)
        checks[f"Crow's bounds, stopping at {stop}"] = inside(
            rk.fit(test).growth_mtbf(), 1 / model.intensity(test.end[0])
        )
    return intervals(checks)


CASES = [
    Case(
        "Costs, modes and groups",
        "{size} systems of about 11 failures at two sites that are alike. Levels have a gamma spread of 0.5.",
        (8, 60),
        costs_and_groups,
    ),
    Case("Downtime", "{size} systems of about 8 failures, with gamma repair times.", (3, 20), downtime),
    Case("Change points", "{size} systems of about 10 failures.", (4, 20), change_points, 1000),
    Case("A season", "{size} systems of about 11 failures, over three years.", (3, 15), season, 1000),
    Case(
        "Gamma frailty", "{size} systems of about 11 failures, with a spread of 0.5.", (6, 50), frailty, 1000
    ),
    Case(
        "Intensity reduction and nested effects",
        "{size} systems of 10 to 30 failures.",
        (2, 10),
        reduction,
        1000,
    ),
    Case("Age replacement", "{size} systems of about 5 Weibull lives of shape 2.5.", (3, 15), renewal, 1000),
    Case(
        "Missions and usage",
        "{size} systems of about 11 failures, watched to age 100.",
        (1, 10),
        everyday,
        1000,
    ),
    Case("A growth test", "One system of shape 0.6, with about {size} failures.", (10, 60), growth),
]
