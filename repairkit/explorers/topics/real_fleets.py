"""Real fleets: failure modes, costs, groups, calendar time and systems that differ."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import gammaincinv, gammaln, xlogy

from repairkit.arrays import Array
from repairkit.data import datasets
from repairkit.data.fleet import Fleet, history_of, with_history
from repairkit.data.history import Calendar
from repairkit.data.tallies import by_month
from repairkit.display import number, percent
from repairkit.explorers import Choice, Explorer, Slider
from repairkit.explorers.listing import catalogued
from repairkit.inference.change.point import change_point
from repairkit.inference.fits.fitting import fit
from repairkit.inference.model_free.mcf_comparison import compare_mcf
from repairkit.inference.model_free.mean_cumulative import mcf
from repairkit.inference.model_free.totals import availability, pareto
from repairkit.models.monotone import Homogeneous
from repairkit.scenes import Axis, Bars, Line, Panel, Points, Rule, Scene, intervals
from repairkit.scenes.topics import changes, groups

_QUANTITIES = {"Failures": "failures", "Cost": "cost", "Downtime": "downtime"}
_DAY = 86_400


def _arrivals(systems: int, seed: int, most: int = 400) -> Array:
    """A unit-rate Poisson process for each system. Every setting bends these same draws, so pictures move smoothly."""
    return np.random.default_rng(seed).standard_exponential((systems, most)).cumsum(axis=1)


def _fleet(days: Array, cumulative: Array, seed: int) -> Fleet:
    """Dated systems, new on 1 January 2021, with the cumulative intensity (systems, days)."""
    ages = {
        f"{system + 1}": np.interp(draws[draws < own[-1]], own, days)
        for system, (own, draws) in enumerate(zip(cumulative, _arrivals(len(cumulative), seed), strict=True))
    }
    fleet = Fleet.from_times(ages, end=days[-1], unit="days", times="exact")
    calendar = Calendar(np.full(len(fleet), np.datetime64("2021-01-01", "s")), _DAY)
    return replace(with_history(fleet, replace(history_of(fleet), calendar=calendar)), simulated=True)


@cache
def _pumps() -> Fleet:
    return datasets.load("pumps_simulated")


@catalogued(covers=["mcf"])
def cost_by_mode() -> Explorer:
    """The mean cumulative failures, cost or downtime of each failure mode."""

    def scene(of: str) -> Scene:
        panel = groups.curves_panel(curves := mcf(_pumps(), of=of, by="mode"))
        first = curves.at([4000]).set_index("group")["mcf"].idxmax()
        return Scene([panel], sentence=f"By the age of 4,000 days, {first} leads in {of}.")

    controls = [Choice("of", "Add up", _QUANTITIES, rescale=True)]
    return Explorer(scene, controls, title="What fails, and what it costs: 30 pumps (simulated data)")


@catalogued(covers=["pareto"])
def pareto_of_modes() -> Explorer:
    """The share of each failure mode, and how sure its rank is, as the log takes in more pumps."""

    def scene(systems: int, of: str) -> Scene:
        failed = [name for name, count in zip(_pumps().names, _pumps().failure_counts, strict=True) if count]
        result = pareto(_pumps()[failed[:systems]], of=of)
        panel = replace(groups.pareto_panel(result), x=Axis(f"Share of the {of}", (0, 1), percent=True))
        return Scene(
            [panel],
            readouts={"Failures": len(result.fleet.failure_times)},
            sentence=groups.pareto_bars(result).sentence,
        )

    most = int(np.count_nonzero(_pumps().failure_counts))
    controls: list[Slider | Choice] = [
        Slider("systems", "Pumps in the log", 3, most, most, whole=True),
        Choice("of", "Rank by", _QUANTITIES),
    ]
    return Explorer(scene, controls, title="Which mode comes first? Pumps (simulated data)")


@catalogued(covers=["availability"])
def availability_of_a_fleet() -> Explorer:
    """Availability against the mean time between failures and the mean time to repair."""
    days, lengths = np.array([0.0, 730.0]), np.random.default_rng(3).gamma(2, 0.5, 4000)

    def scene(mtbf: float, mttr: float) -> Scene:
        # The log is in running time, which leaves out the time down.
        fleet = _fleet(days, np.tile(days / mtbf, (10, 1)), seed=6)
        details = {"failure": {"downtime": mttr * lengths[: len(fleet.failure_times)]}}
        history = replace(history_of(fleet), calendar=None, details=details, downtime_unit="hours")
        result, truth = availability(with_history(fleet, history)), mtbf / (mtbf + mttr / 24)
        lost, rows = 1 - result.by_system["availability"], np.arange(1, 11)
        layers = [
            Bars(rows, lost, 0.7, label="Each system", colour="sky"),
            Rule(y=1 - truth, label="Long-run truth", colour="ink"),
        ]
        low, high = result.table.loc["availability", ["lower", "upper"]]
        return Scene(
            [
                Panel(
                    layers, Axis("System", whole=True), Axis("Share of the time down", (0, 0.2), percent=True)
                )
            ],
            readouts={
                "True": f"{truth:.2%}",
                "Estimated": f"{result.availability:.2%}",
                "95% interval": f"{low:.2%} to {high:.2%}",
            },
            sentence="Availability is MTBF/(MTBF + MTTR), so halving the repair time gains as much as doubling the "
            "time between failures. These systems are all alike, and differ only by luck.",
        )

    controls = [
        Slider("mtbf", "MTBF", 20, 120, 40, unit="days", step=5),
        Slider("mttr", "MTTR", 5, 100, 50, unit="hours", step=5),
    ]
    return Explorer(scene, controls, title="Fail less, or repair faster? Ten systems (simulated data)")


@catalogued(covers=["compare_mcf"])
def two_groups() -> Explorer:
    """Two sites' mean cumulative functions, their difference and its test."""
    days = np.linspace(0, 1000, 51)

    def scene(ratio: float, systems: int) -> Scene:
        levels = np.tile([ratio, 1.0], systems)
        fleet = _fleet(days, np.outer(levels, (days / 400) ** 1.5), seed=5).with_columns(
            site=["North", "South"] * systems
        )
        return replace(groups.difference(compare_mcf(fleet, by="site")), title="")

    controls: list[Slider | Choice] = [
        Slider("ratio", "North's true intensity ÷ South's", 0.5, 2.5, 1.5, step=0.1),
        Choice("systems", "Systems at each site", [4, 12, 40], 12),
    ]
    presets = {"No true difference": {"ratio": 1}}
    return Explorer(scene, controls, title="Is one site worse? (simulated data)", presets=presets)


@catalogued(covers=["change_point"])
def change_on_a_date() -> Explorer:
    """A step in the intensity on one date, and the search that finds it."""
    days = np.array([0.0, 638.0, 1095.0])

    def scene(ratio: float, systems: int) -> Scene:
        cumulative = np.cumsum(np.diff(days, prepend=0) * [0, 1, ratio]) / 100
        result = change_point(_fleet(days, np.tile(cumulative, (systems, 1)), seed=1))
        picture = changes.step(replace(result, notes=()))
        return replace(picture, title="")

    controls: list[Slider | Choice] = [
        Slider("ratio", "True ratio from 1 Oct 2022", 0.4, 2.4, 1.8, step=0.1),
        Choice("systems", "Systems", [4, 12, 36], 12, rescale=True),
    ]
    presets = {"No change": {"ratio": 1}}
    return Explorer(scene, controls, title="When did it change? (simulated data)", presets=presets)


@catalogued()
def seasons() -> Explorer:
    """A seasonal term, and what ignoring the season does to a forecast of next winter."""
    days = np.arange(0.0, 1096.0)

    def scene(swing: float) -> Scene:
        rates = np.exp(swing * np.cos(2 * np.pi * (days - 196) / 365.25))
        rates /= 60 * rates[:365].mean()
        fleet = _fleet(days, np.tile(np.cumsum(rates) - rates[0], (12, 1)), seed=4)
        steady, seasonal, months = (
            fit(fleet, Homogeneous),
            fit(fleet, Homogeneous, season=True),
            by_month(history_of(fleet)),
        )
        numbers = np.arange(1, 37)
        expected = seasonal.params["rate"] * np.tile(seasonal.by_month()["factor"], 3) * months.watched[:36]
        layers = [
            Bars(numbers, months.failures[:36], label="Failures", colour="sky"),
            Line(
                numbers,
                steady.params["rate"] * months.watched[:36],
                label="With no season",
                colour="grey",
                dash="dashed",
            ),
            Line(numbers, expected, label="With a season", colour="ink"),
        ]
        forecasts = {"With no season": steady.forecast(90), "With a season": seasonal.forecast(90)}
        return Scene(
            [
                Panel(
                    layers,
                    Axis("Month, from January 2021", whole=True),
                    Axis("Failures in the month", (0, 30)),
                )
            ],
            readouts={
                "Truly expected, January to March": 12 * rates[:90].sum(),
                **{name: f"{each.lower} to {each.upper}" for name, each in forecasts.items()},
            },
            sentence="The ranges are 95% forecasts for the next three months. A model with no season forecasts the "
            "year's average, whatever the time of year.",
        )

    controls = [Slider("swing", "Strength of the summer peak", 0, 2, 1, step=0.1)]
    return Explorer(scene, controls, title="Failures with a season: 12 systems (simulated data)")


@catalogued()
def robust_intervals() -> Explorer:
    """Poisson and robust intervals of a rate, over many fleets whose systems differ."""
    days, systems, fleets = np.array([0.0, 1000.0]), 15, 12
    shares = np.random.default_rng(8).random((fleets, systems))

    def scene(spread: float) -> Scene:
        levels = gammaincinv(spread**-2, shares) * spread**2 if spread else np.ones_like(shares)
        fits = [
            fit(_fleet(days, np.outer(own, days / 100), seed), Homogeneous) for seed, own in enumerate(levels)
        ]
        panels, readouts, rows = [], {}, np.arange(1, fleets + 1)
        for title, method in (("Poisson", "lognormal"), ("Robust", "robust")):
            lower, upper = 1000 * pd.concat([each.conf_int(method=method) for each in fits]).to_numpy().T
            missed = (lower > 10) | (upper < 10)
            layers = [
                Rule(y=10, label="Truth", colour="ink"),
                intervals(rows, lower, upper, colour="blue", width=3),
                Points(
                    rows[missed],
                    np.sqrt(lower * upper)[missed],
                    label="Misses it",
                    colour="red",
                    marker="cross",
                    size=11,
                ),
            ]
            panels.append(
                Panel(
                    layers, Axis("Fleet", whole=True), Axis("Failures per 1,000 days", (0, 25)), title=title
                )
            )
            readouts[f"{title} intervals that miss"] = f"{missed.sum()} of {fleets}"
        return Scene(
            panels,
            readouts=readouts,
            sentence="A Poisson interval counts the failures, and stays as narrow however much the systems differ. "
            "The robust one takes its width from the spread between systems.",
        )

    controls = [Slider("spread", "Spread of the systems' levels σ", 0, 1, 0.7, step=0.05)]
    return Explorer(scene, controls, title="95% intervals from twelve fleets of 15 (simulated data)")


@catalogued(covers=["fit_mixed"])
def gamma_frailty() -> Explorer:
    """How a gamma frailty widens the distribution of a system's count, from Poisson to negative binomial."""
    counts = np.arange(31)

    def scene(spread: float, mean: float) -> Scene:
        poisson = np.exp(xlogy(counts, mean) - mean - gammaln(counts + 1))
        mixed, shape = poisson, spread and spread**-2
        if spread:
            ways = gammaln(counts + shape) - gammaln(shape) - gammaln(counts + 1)
            mixed = np.exp(
                ways + counts * np.log(mean / (mean + shape)) + shape * np.log(shape / (mean + shape))
            )
        layers = [
            Bars(counts, mixed, label="With the frailty", colour="sky"),
            Points(counts, poisson, label="All systems alike", colour="ink", size=5),
        ]
        fewer = counts < 2 * mean
        beyond, if_alike = (percent(1 - chances[fewer].sum()) for chances in (mixed, poisson))
        return Scene(
            [
                Panel(
                    layers,
                    Axis("Failures of one system", whole=True),
                    Axis("Probability", (0, 0.45), percent=True),
                )
            ],
            readouts={"Variance ÷ mean": 1 + spread**2 * mean, "Never fail": percent(mixed[0])},
            sentence=f"{beyond} of the systems have {number(2 * mean)} failures or more, against {if_alike} if all "
            "were alike. The mean is the same.",
        )

    controls = [
        Slider("spread", "Standard deviation of the frailty σ", 0, 1, 0.6, step=0.05),
        Slider("mean", "Mean failures a system", 2, 12, 6, step=0.5),
    ]
    return Explorer(scene, controls, title="Gamma frailty: a hidden level for each system")
