"""Fitting a model: by eye, against the maximum of the likelihood."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from repairkit.data import datasets
from repairkit.data.fleet import Fleet, history_of
from repairkit.errors import DataError
from repairkit.explorers import Choice, Explorer, Reveal, Slider
from repairkit.explorers.listing import catalogued, explores
from repairkit.explorers.topics.baselines import parameter_slider
from repairkit.inference.core.result import optimum_of
from repairkit.inference.fits import fitting
from repairkit.inference.fits.plain import Fit
from repairkit.inference.uncertainty.bands import FleetCurve
from repairkit.inference.uncertainty.subject import subject_of
from repairkit.models.model import Model
from repairkit.models.monotone import PowerLaw
from repairkit.scenes import Axis, Band, Contours, Handle, Line, Panel, Points, Rule, Scene
from repairkit.scenes.clock import clock_of
from repairkit.scenes.labels import intensity_label, titled
from repairkit.scenes.layers import Layer
from repairkit.scenes.topics.fits import observed
from repairkit.scenes.topics.fleets import histories
from repairkit.scenes.topics.models import ages_around

_ERRORS = 4
"""A slider reaches this many standard errors to each side of the estimate."""
_GRID = 71


def _slider(fit: Fit, name: str) -> Slider:
    declared, value, error = (
        optimum_of(fit).specification.parameters[name],
        float(fit.params[name]),
        float(fit.se[name]),
    )
    slider = parameter_slider(declared, name, value, history_of(fit.fleet).oldest_age, fit.fleet.unit)
    if declared.closed or not math.isfinite(error):
        return slider
    if slider.log:
        factor = math.exp(min(_ERRORS * error / value, 3))
        return replace(slider, low=float(f"{value / factor:.4g}"), high=float(f"{value * factor:.4g}"))
    return replace(slider, low=value - _ERRORS * error, high=value + _ERRORS * error)


def _limit(level: float, count: int) -> float:
    """How far below its maximum the log-likelihood is at the edge of a confidence region."""
    from scipy.special import chdtri

    return float(chdtri(count, 1 - level)) / 2


def _verdict(drop: float, region: float) -> str:
    if drop < 0.005:
        return "This is the maximum: no other values make the failures seen more probable."
    if drop <= region:
        return "These values are inside the 95% confidence region: the data cannot rule them out."
    return "These values are outside the 95% confidence region: the data speak against them."


def _by_eye(fit: Fit, sliders: list[Slider], title: str, *, hidden: bool = False) -> Explorer:
    """With ``hidden``, the maximum and its regions wait for a button."""
    fleet, best, likelihood = fit.fleet, dict(optimum_of(fit).values), optimum_of(fit).likelihood
    ages = ages_around(history_of(fleet).oldest_age)
    expected, intensity = (
        FleetCurve.asked_for(
            optimum_of(fit).specification, subject_of(fleet), quantity, ages
        ).of_alike_systems()
        for quantity in ("expected_failures", "intensity")
    )
    data, age = observed(fit), clock_of(fleet).axis((0, ages[-1]))
    with np.errstate(all="ignore"):
        best_expected, best_intensity = expected(best), intensity(best)
    region, surface = _limit(0.95, len(sliders)), None
    if len(sliders) == 2:
        x, y = ((np.geomspace if each.log else np.linspace)(each.low, each.high, _GRID) for each in sliders)
        grid = {sliders[0].name: x[None, :, None], sliders[1].name: y[:, None, None]}
        drops = np.maximum(likelihood.loglik(best | grid) - fit.loglik, -1e3)
        names = ["Within 20 of the top", "95% region", "50% region"]
        surface = Contours(
            x, y, drops, [-20, -region, -_limit(0.5, 2)], names=names, colour="blue", opacity=0.6
        )

    def scene(reveal: bool = True, **values: float) -> Scene:
        loglik = float(likelihood.loglik(best | values))
        if not math.isfinite(loglik):
            raise DataError("Under these values the failures that were seen are impossible.")
        drop = max(fit.loglik - loglik, 0.0)

        def both(mine: np.ndarray, top: np.ndarray) -> list[Layer]:
            answer = Line(ages, top, label="Maximum likelihood", colour="ink", dash="dashed", width=1.3)
            return [*[answer] * reveal, Line(ages, mine, label="Your choice", colour="orange")]

        counts = Axis("Expected failures Λ(t)", (0, 1.5 * best_expected[-1]))
        if surface is None:
            rates = Axis(intensity_label(fleet.unit), (0, 2 * best_intensity[len(ages) // 10 :].max()))
            second = Panel(both(intensity(best | values), best_intensity), age, rates)
        else:
            across, up = (each.name for each in sliders)
            peak = Points(
                best[across], best[up], marker="plus", size=11, label="Maximum likelihood", colour="ink"
            )
            knob = Handle(values[across], values[up], across=across, up=up, label="Your choice")
            layers = [surface, peak, knob] if reveal else [knob]
            x_axis, y_axis = (Axis(each._caption, (each.low, each.high), log=each.log) for each in sliders)
            second = Panel(layers, x_axis, y_axis)
        sentence = "Drag the knob until the curve follows the staircase, and watch the log-likelihood rise."
        return Scene(
            [Panel([data, *both(expected(best | values), best_expected)], age, counts), second],
            readouts={"Log-likelihood": f"{loglik:,.2f}", "Below the maximum by": f"{drop:,.2f}"},
            sentence=_verdict(drop, region) if reveal else sentence,
        )

    if hidden:
        controls: list[Slider | Choice] = [*sliders, Reveal("reveal", "Show the maximum")]
        return Explorer(scene, controls, title=titled(title, fleet), budget=1200)
    presets = {"The maximum": {each.name: float(best[each.name]) for each in sliders}}
    return Explorer(scene, sliders, title=titled(title, fleet), presets=presets)


@explores(Fit, "likelihood")
def fit_likelihood(fit: Fit) -> Explorer:
    """A slider for each estimated parameter, and what moving it costs in log-likelihood."""
    if not fit.converged or not optimum_of(fit).specification.free:
        raise DataError("This fit has no maximum over free parameters to explore. Try rk.explore(fit.model).")
    sliders = [_slider(fit, name) for name in optimum_of(fit).specification.free]
    return _by_eye(fit, sliders, f"Around the maximum: {fit.name}")


@catalogued(covers=["fit"])
def fit_by_eye() -> Explorer:
    """Match a power law to one machine's failures, then reveal the likelihood surface and its maximum."""
    sliders = [
        Slider("shape", "Shape β", 0.7, 2.7, 1, published=np.arange(7, 28) / 10),
        Slider("scale", "Scale θ", 30, 1200, 300, unit="hours", log=True),
    ]
    return _by_eye(fitting.fit(datasets.load("lhd")["LHD1"]), sliders, "Fit machine LHD1 by eye", hidden=True)


@catalogued(covers=["fit"])
def end_of_observation() -> Explorer:
    """Drag the end of observation along one history, and watch the estimate of the shape settle."""
    shape, last = 1.6, 2000
    times = Model(PowerLaw(shape, 200)).simulate(end=last, seed=1).failure_times
    stops = range(500, last + 1, 20)
    slider = Slider(
        "end", "End of observation", stops[0], last, 900, unit="hours", step=stops.step, published=stops
    )
    age = Axis("Age t (hours)", (0, 1.02 * last))
    whole = Line(
        *histories(Fleet.from_times(times, end=last))[0],
        step=True,
        label="Not seen yet",
        colour="grey",
        width=1,
    )

    @cache
    def fitted(end: float) -> tuple[Fit, tuple[float, float, float]]:
        fit = fitting.fit(Fleet.from_times(times[times <= end], end=end))
        exact = fit.exact_shape()
        return fit, (exact.lower, fit.params["shape"], exact.upper)

    def scene(end: float) -> Scene:
        (fit, (low, estimate, high)), ages = fitted(end), ages_around(end)
        ends = [*(stop for stop in stops if stop < end), end]
        lower, estimates, upper = np.array([fitted(each)[1] for each in ends]).T
        counts = [
            whole,
            Line(*histories(fit.fleet)[0], step=True, label="Seen", colour="ink", width=1.5),
            Line(ages, fit.model.cumulative_intensity(ages), label="Fitted", colour="blue"),
            Handle(end, across="end", label="End of observation"),
        ]
        shapes = [
            Rule(y=1, label="No trend", dash="dotted"),
            Rule(y=shape, label="True shape", colour="green"),
            Band(ends, lower, upper, label="95% interval", colour="blue"),
            Line(ends, estimates, label="Fitted", colour="blue"),
            Handle(end, estimate, across="end"),
        ]
        verdict = (
            "The interval lies above 1: the log shows wear." if low > 1 else "The log cannot yet show wear."
        )
        return Scene(
            [
                Panel(counts, age, Axis("Failures N(t)", (0, 1.1 * len(times)))),
                Panel(
                    shapes,
                    replace(age, label="End of observation (hours)"),
                    Axis("Estimated shape β", (0, 4)),
                ),
            ],
            readouts={
                "Failures seen": len(fit.fleet.failure_times),
                "Shape β": estimate,
                "95% interval": f"{low:.2f} to {high:.2f}",
            },
            sentence=f"{verdict} Quiet time is evidence too: the estimate sinks between failures, and jumps at each.",
        )

    return Explorer(scene, [slider], title="How long must you watch? One simulated system")
