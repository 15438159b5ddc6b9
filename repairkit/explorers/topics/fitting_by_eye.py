"""Fitting a model: by eye, against the maximum of the likelihood."""

import math
from dataclasses import replace

import numpy as np

from repairkit.data import datasets
from repairkit.data.fleet import history_of
from repairkit.errors import DataError
from repairkit.explorers import Explorer, Slider
from repairkit.explorers.listing import catalogued, explores
from repairkit.explorers.topics.baselines import parameter_slider
from repairkit.inference.core.result import optimum_of
from repairkit.inference.fits import fitting
from repairkit.inference.fits.plain import Fit
from repairkit.inference.uncertainty.bands import FleetCurve
from repairkit.inference.uncertainty.subject import subject_of
from repairkit.scenes import Axis, Contours, Line, Panel, Points, Scene
from repairkit.scenes.clock import clock_of
from repairkit.scenes.labels import intensity_label, titled
from repairkit.scenes.layers import Layer
from repairkit.scenes.topics.fits import observed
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


def _by_eye(fit: Fit, sliders: list[Slider], title: str) -> Explorer:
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

    def scene(**values: float) -> Scene:
        loglik = float(likelihood.loglik(best | values))
        if not math.isfinite(loglik):
            raise DataError("Under these values the failures that were seen are impossible.")
        drop = max(fit.loglik - loglik, 0.0)

        def both(mine: np.ndarray, top: np.ndarray) -> list[Layer]:
            return [
                Line(ages, top, label="Maximum likelihood", colour="ink", dash="dashed", width=1.3),
                Line(ages, mine, label="Your choice", colour="orange"),
            ]

        counts = Axis("Expected failures Λ(t)", (0, 1.5 * best_expected[-1]))
        if surface is None:
            rates = Axis(intensity_label(fleet.unit), (0, 2 * best_intensity[len(ages) // 10 :].max()))
            second = Panel(both(intensity(best | values), best_intensity), age, rates)
        else:
            across, up = (each.name for each in sliders)
            layers = [
                surface,
                Points(
                    best[across], best[up], marker="plus", size=11, label="Maximum likelihood", colour="ink"
                ),
                Points(values[across], values[up], size=10, label="Your choice", colour="orange"),
            ]
            x_axis, y_axis = (Axis(each._caption, (each.low, each.high), log=each.log) for each in sliders)
            second = Panel(layers, x_axis, y_axis)
        if drop < 0.005:
            sentence = "This is the maximum: no other values make the failures seen more probable."
        elif drop <= region:
            sentence = "These values are inside the 95% confidence region: the data cannot rule them out."
        else:
            sentence = "These values are outside the 95% confidence region: the data speak against them."
        return Scene(
            [Panel([data, *both(expected(best | values), best_expected)], age, counts), second],
            readouts={"Log-likelihood": f"{loglik:,.2f}", "Below the maximum by": f"{drop:,.2f}"},
            sentence=sentence,
        )

    presets = {"The maximum": {each.name: float(best[each.name]) for each in sliders}}
    return Explorer(
        scene, sliders, title=titled(title, fleet), presets=presets, budget=400 if surface else 250
    )


@explores(Fit, "likelihood")
def fit_likelihood(fit: Fit) -> Explorer:
    """A slider for each estimated parameter, and what moving it costs in log-likelihood."""
    if not fit.converged or not optimum_of(fit).specification.free:
        raise DataError("This fit has no maximum over free parameters to explore. Try rk.explore(fit.model).")
    sliders = [_slider(fit, name) for name in optimum_of(fit).specification.free]
    return _by_eye(fit, sliders, f"Around the maximum: {fit.name}")


@catalogued(covers=["fit"])
def fit_by_eye() -> Explorer:
    """Match a power law to one machine's failures, and see where you stand on the likelihood surface."""
    sliders = [
        Slider("shape", "Shape β", 0.7, 2.7, 1, published=np.arange(7, 28) / 10),
        Slider("scale", "Scale θ", 30, 1200, 300, unit="hours", log=True),
    ]
    return _by_eye(fitting.fit(datasets.load("lhd")["LHD1"]), sliders, "Fit machine LHD1 by eye")
