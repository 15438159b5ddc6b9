"""Fitting a model: likelihood, sampling variation, comparison and forecasts."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from repairkit.arrays import Array
from repairkit.data import datasets
from repairkit.data.fleet import history_of
from repairkit.display import counted, number, p_value, percent
from repairkit.errors import DataError, FitError
from repairkit.explorers import Choice, Explorer, Slider
from repairkit.explorers.listing import catalogued, explores
from repairkit.explorers.topics.data import level_slider, system_choice
from repairkit.inference.checks.ratio import likelihood_ratio
from repairkit.inference.fits import fitting
from repairkit.inference.fits.plain import Fit
from repairkit.inference.selection.comparison import compare, fit_each
from repairkit.models.model import Model
from repairkit.models.monotone import Bounded, EngelhardtBain, Homogeneous, LogLinear, PowerLaw
from repairkit.numerics.wald import critical_value, wald_interval
from repairkit.parallel import repeat
from repairkit.scenes import Axis, Panel, Points, Rule, Scene, histogram, intervals
from repairkit.scenes.description import axes_of
from repairkit.scenes.labels import titled
from repairkit.scenes.scales import zoomed
from repairkit.scenes.topics import fits, forecasts
from repairkit.scenes.topics.fleets import fleet_mcf, subset

_FLEETS = 120
_FLEETS_LISTED = 30
_LARGE = 3000


@catalogued(covers=["fit"])
def sampling_variation() -> Explorer:
    """How the estimated shape and its interval vary from one fleet to the next, against fleet size."""
    shape = 1.5
    model = Model(PowerLaw(shape, 1000 / 10 ** (1 / shape)))

    studies: dict[int, Array] = {}

    def scene(systems: int, level: float, progress: Callable[[float], None]) -> Scene:
        def one(_: int, generator: np.random.Generator) -> tuple[float, float]:
            fit = fitting.fit(model.simulate(systems, 1000, seed=generator))
            return fit.params["shape"], fit.se["shape"]

        if systems not in studies:
            studies[systems] = np.array(repeat(one, _FLEETS, seed=1, progress=progress)).T
        found, errors = studies[systems]
        lower, upper = wald_interval(found, errors, critical_value(level), True)
        covers = (lower <= shape) & (shape <= upper)
        rows = np.arange(_FLEETS_LISTED)
        hit, miss = rows[covers[rows]], rows[~covers[rows]]
        truth = Rule(x=shape, label="True shape", colour="ink", dash="dotted")
        x = Axis("Estimated shape β", (0, 4))
        listed = [
            intervals(hit + 1, lower[hit], upper[hit], horizontal=True, label="Covers it", colour="blue"),
            intervals(miss + 1, lower[miss], upper[miss], horizontal=True, label="Misses it", colour="red"),
            Points(found[miss], miss + 1, marker="diamond", label="Misses it", colour="red"),
            truth,
        ]
        spread = histogram(found, np.linspace(0, 4, 41) + 0.05, colour="sky")
        return Scene(
            [
                Panel(
                    [spread, truth],
                    x,
                    Axis("Fleets", (0, zoomed(90, np.max(spread.height)))),
                    title=f"Estimates from {_FLEETS} fleets",
                ),
                Panel(listed, x, Axis("Fleet", (0, len(rows) + 1)), title="Intervals of the first few"),
            ],
            readouts={
                "Mean estimate": found.mean(),
                "Standard deviation": found.std(ddof=1),
                "Intervals that cover": percent(covers.mean()),
            },
            sentence=f"With {counted(systems, 'system')}, about {10 * systems} failures a fleet, "
            f"the middle 90% of estimates run from "
            f"{np.quantile(found, 0.05):.2f} to {np.quantile(found, 0.95):.2f}.",
        )

    systems = Slider(
        "systems", "Systems in a fleet", 1, 64, 4, whole=True, log=True, published=[1, 2, 8, 16, 32, 64]
    )
    return Explorer(
        scene, [systems, level_slider()], title="One true model, many simulated fleets", slow=True, budget=200
    )


@catalogued(covers=["compare", "likelihood_ratio"])
def model_comparison() -> Explorer:
    """Five baselines on three real logs, with residuals, AIC and a likelihood-ratio test."""
    baselines = (Homogeneous, PowerLaw, LogLinear, Bounded, EngelhardtBain)

    @cache
    def ranking(log: str) -> Any:
        return compare(datasets.load(log), baselines)

    def scene(log: str, baseline: Any) -> Scene:
        fleet = datasets.load(log)
        try:
            fit = fitting.fit(fleet, baseline)
        except FitError as error:
            # That a model has no best fit is a finding about this log, so it is shown over the data.
            seen = fleet_mcf(fleet)
            return replace(seen, title="", sentence=str(error).partition(" Fit a simpler")[0])
        table = ranking(log)
        gap = table.loc[fit.name, "delta_aic"]
        readouts: dict[str, float | str] = {"AIC": f"{fit.aic:.1f}", "Above the best": f"{gap:.1f}"}
        if baseline in (PowerLaw, LogLinear):
            test = likelihood_ratio(fitting.fit(fit.fleet, Homogeneous), fit)
            readouts["Against no trend"] = p_value(test.p_value)
        verdict = (
            "has the lowest AIC of the five"
            if gap == 0
            else f"is within 2 of {table.index[0]}, so this log cannot tell them apart"
            if gap < 2
            else f"has less support than {table.index[0]}"
        )
        panels = [fits.fit_panel(fit, 0.95), replace(fits.residuals(fit).panels[1], title="")]
        return Scene(panels, readouts=readouts, sentence=f"{fit.name} {verdict}.")

    logs = {"Six LHD hydraulic systems": "lhd", "Valve seats": "valve_seats", "Cooler": "cooler"}
    controls = [
        Choice("log", "Log", logs, rescale=True),
        Choice("baseline", "Baseline", {each.__name__: each for each in baselines}),
    ]
    return Explorer(scene, controls, title="Which baseline fits?")


@catalogued(covers=["fit_each"])
def separate_fits() -> Explorer:
    """One power law for each LHD machine, beside the one for all six."""
    fleet = datasets.load("lhd")
    table, pooled = fit_each(fleet), fitting.fit(fleet)

    def scene(parameter: str, level: float) -> Scene:
        found, shared = table[parameter].to_numpy(), pooled.params[parameter]
        lower, upper = wald_interval(found, table[f"{parameter}_se"].to_numpy(), critical_value(level), True)
        rows, apart = np.arange(len(fleet)), int(np.sum((lower > shared) | (upper < shared)))
        layers = [
            Rule(x=shared, label="All six together", colour="orange", width=2),
            intervals(rows, lower, upper, horizontal=True, label="One machine", colour="blue"),
            Points(found, rows, label="One machine", colour="blue", size=9),
        ]
        x = (
            Axis("Shape β", (0.5, 3))
            if parameter == "shape"
            else Axis("Scale θ (hours)", (10, 3000), log=True)
        )
        return Scene(
            [Panel(layers, x, Axis("Machine", names=fleet.names), height=0.8)],
            readouts={"Lowest": found.min(), "Highest": found.max(), "All six together": shared},
            sentence=f"Intervals that miss the shared value: {apart} of {len(fleet)}. If the machines were "
            f"identical, about {number(len(fleet) * (1 - level), 2)} would.",
        )

    controls: list[Slider | Choice] = [
        Choice("parameter", "Parameter", {"Shape β": "shape", "Scale θ": "scale"}),
        level_slider(),
    ]
    return Explorer(scene, controls, title="Do the machines differ?")


@explores(Fit, "forecast", default=True)
@catalogued(covers=["fit"])
def forecast(fit: Fit | None = None) -> Explorer:
    """The confidence band and the prediction interval, against the level and the horizon."""
    fitted = fitting.fit(datasets.load("lhd")) if fit is None else fit
    fleet = fitted.fleet
    history = history_of(fleet)
    if history.retired.all():
        raise DataError(
            "Every system has been retired, so there is nothing to forecast. Try kind='likelihood'."
        )
    running, oldest = subset(fleet, np.flatnonzero(~history.retired)), history.oldest_age
    # Under imperfect repair or renewal the curve depends on failures that have not happened yet.
    slow = fitted.model.repair is not None or len(history.renewals.time) > 0
    span = float(f"{oldest / 2:.1g}")

    def scene(horizon: float, level: float, system: str | None = None) -> Scene:
        ahead = fitted.forecast(horizon, level=level, system=system)
        now = oldest if system is None else float(fleet[system].end[0])
        end = now if slow else now + horizon
        curve = fits.fit_panel(fitted, level, system, end=end, bounds="Confidence band")
        curve = replace(curve, x=replace(axes_of(curve)[0], limits=(0, now if slow else now + span)))
        # The count grows twentyfold along the slider, so one pair of axes cannot serve every horizon.
        bars = forecasts.distribution_panel(ahead)
        across, up = (replace(axis, steady=False) for axis in axes_of(bars))
        return Scene(
            [curve, replace(bars, x=across, y=up)],
            readouts={
                "Expected": ahead.expected,
                "Prediction interval": f"{ahead.lower:,} to {ahead.upper:,}",
            },
            sentence=forecasts.forecast_in_words(ahead),
        )

    horizon = Slider("horizon", "Horizon", span / 20, span, span / 2, unit=fleet.unit, step=span / 20)
    # Each forecast is costly, so a published page has fewer levels and systems.
    level = replace(level_slider(), published=[0.5, 0.8, 0.99]) if slow else level_slider(few=True)
    systems = [replace(each, published=each._stops[1 : 2 if slow else 3]) for each in system_choice(running)]
    controls: list[Slider | Choice] = [horizon, level, *systems]
    title = titled(f"How many failures next? {fitted.name}", fleet)
    large = len(fleet.failure_times) > _LARGE
    together = [("horizon", each.name) for each in controls[1:]]
    budget = 40 if slow else 100 if large else 240
    return Explorer(scene, controls, title=title, slow=slow, budget=budget, together=together)
