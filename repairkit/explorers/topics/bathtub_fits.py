"""Bathtub intensities: seeing one in a log, and fitting it."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from scipy.special import ndtr

from repairkit.data import datasets
from repairkit.data.fleet import Fleet, history_of
from repairkit.display import p_value, percent
from repairkit.explorers import Choice, Explorer, Slider
from repairkit.explorers.listing import catalogued, explores
from repairkit.inference.checks.trend import trend_tests
from repairkit.inference.fits.fitting import fit
from repairkit.inference.fits.plain import Fit
from repairkit.models.bathtub import BathtubBounded, SuperposedLogLinear, SuperposedPowerLaw, Superposition
from repairkit.models.model import Model
from repairkit.papers.bathtub import vaurio
from repairkit.scenes import Axis, Band, Handle, Line, Panel, Points, Rule, Scene
from repairkit.scenes.clock import require_ages
from repairkit.scenes.labels import age_label, intensity_label, titled
from repairkit.scenes.topics.fits import observed
from repairkit.scenes.topics.fleets import ttt_panel

_RIVALS: dict[str, tuple[type[Superposition], str, str]] = {
    "Log-linear": (SuperposedLogLinear, "blue", "solid"),
    "Power law": (SuperposedPowerLaw, "orange", "dashed"),
    "Bounded": (BathtubBounded, "green", "dashdot"),
}


@catalogued(covers=["trend_tests"])
def bathtub_depth() -> Explorer:
    """How deep a bathtub must be before the TTT plot and Vaurio's test show it."""
    end, ages = 1500.0, np.linspace(0, 1500, 61)

    def scene(depth: float, failures: int, seed: int) -> Scene:
        # λ is proportional to cosh(rate · (t − end/2)), whose ends stand ``depth`` times as high as its floor.
        half = max(float(np.arccosh(depth)), 1e-4)
        rate, floor = 2 * half / end, failures / end * half / np.sinh(half)
        baseline = SuperposedLogLinear(floor / 2 * np.exp(half), rate, floor / 2 * np.exp(-half), rate)
        # Given their number, the failures are a sample from Λ(t)/Λ(end), with the last at the end.
        shares = np.append(np.sort(np.random.default_rng(seed).random(failures - 1)), 1.0)
        times = np.minimum(end / 2 + np.arcsinh((2 * shares - 1) * np.sinh(half)) / rate, end)
        times[-1] = end
        fleet = replace(_one_system(), failure_times=times, failure_system=np.zeros(failures, dtype=np.intp))
        paper, laplace = vaurio(fleet).iloc[0], trend_tests(fleet).loc["laplace"]
        expected = Line(
            baseline.cumulative_intensity(ages) / failures, ages / end, label="True model", colour="orange"
        )
        relative = [
            Line(ages, baseline.intensity(ages) * end / failures, label="True model", colour="orange"),
            Points(times, 0.15, label="Failures", colour="blue", marker="tick"),
        ]
        found = "finds the bathtub" if depth > 1 else "raises a false alarm"
        missed = "misses the bathtub" if depth > 1 else "rightly finds no bathtub"
        return Scene(
            [
                Panel(relative, Axis(age_label("hours"), (0, end)), Axis("Intensity ÷ its average", (0, 4))),
                ttt_panel(fleet, expected),
            ],
            readouts={
                "Vaurio's V, one-sided": f"{paper['statistic']:.2f}, {p_value(paper['p_value'])}",
                "Laplace": f"{laplace['statistic']:.2f}, {p_value(laplace['p_value'])}",
                "Histories in which V finds a bathtub": f"about {percent(round(_power(half, failures), 2))}",
            },
            sentence=f"In this simulated history Vaurio's test {found if paper['p_value'] < 0.05 else missed} "
            "at the 5% level.",
        )

    controls: list[Slider | Choice] = [
        Slider("depth", "Depth: ends ÷ floor", 1, 20, 4, log=True),
        Slider(
            "failures", "Failures", 15, 240, 60, whole=True, published=[15, 20, 30, 45, 90, 120, 180, 240]
        ),
        Slider("seed", "Simulated history", 1, 5, 1, whole=True),
    ]
    presets = {"No bathtub": {"depth": 1}, "A short log": {"failures": 15}}
    return Explorer(scene, controls, title="Seeing a bathtub without a model", presets=presets, budget=1000)


@cache
def _one_system() -> Fleet:
    return Model(SuperposedLogLinear(0.01, 0.001, 0.01, 0.001)).simulate(end=1500, unit="hours", seed=0)


def _power(half: float, failures: int) -> float:
    """The normal approximation to the power of Vaurio's V, one-sided at 5% (Mun, Bae and Kvam, 2013, Table 1)."""
    distance = (np.arange(200) + 0.5) / 400
    weights = np.cosh(2 * half * distance)
    mean = np.average(distance, weights=weights)
    variance = np.average((distance - mean) ** 2, weights=weights)
    excess = (failures - 1) * (mean - 0.25) + 0.25 - 1.6449 * np.sqrt(failures / 48)
    return float(ndtr(excess / np.sqrt((failures - 1) * variance)))


def _rivals(fleet: Fleet) -> dict[str, Fit]:
    return {name: fit(fleet, kind) for name, (kind, _, _) in _RIVALS.items()}


def _rivals_scene(fits: Mapping[str, Fit], banded: str, logarithmic: bool) -> Scene:
    fleet = fits[banded].fleet
    end = history_of(fleet).oldest_age
    ages = end * np.linspace(0, 1, 81)[1:] ** 1.4
    band, colour = fits[banded].band(times=ages), _RIVALS[banded][1]
    counts: list[Any] = [
        Band(ages, band["lower"], band["upper"], label="95% band", colour=colour),
        observed(fits[banded]),
    ]
    rates, top = [], 0.0
    for name, (_, colour, dash) in _RIVALS.items():
        model = fits[name].model
        counts.append(Line(ages, model.cumulative_intensity(ages), label=name, colour=colour, dash=dash))
        rates.append(Line(ages, model.intensity(ages), label=name, colour=colour, dash=dash))
        top = max(top, 1.1 * float(model.intensity(ages[ages >= 0.02 * end]).max()))
    most = 1.45 * float(band["estimate"].iloc[-1])
    best = max(fits, key=lambda name: round(fits[name].loglik, 4))
    close = [name.lower() for name in fits if name != best and fits[best].loglik - fits[name].loglik < 1]
    limits = [name.lower() for name, each in fits.items() if not each.converged]
    sentence = f"The {best.lower()} model fits best"
    sentence += f", but the data can hardly tell it from the {' or the '.join(close)} one." if close else "."
    sentence += (
        f" There is no maximum for the {' or the '.join(limits)} model, so the limit is drawn."
        if limits
        else ""
    )
    age = Axis(age_label(fleet.unit), (0, end))
    scale = Axis("Expected failures Λ(t)", (most / 200 if logarithmic else 0, most), log=logarithmic)
    return Scene(
        [Panel(counts, age, scale), Panel(rates, age, Axis(intensity_label(fleet.unit), (0, top)))],
        readouts={f"{name} log-likelihood": f"{each.loglik:.2f}" for name, each in fits.items()},
        sentence=sentence + " These failures are simulated." * fleet.simulated,
    )


def _rival_controls() -> list[Slider | Choice]:
    return [
        Choice("banded", "Band for", list(_RIVALS)),
        Choice("logarithmic", "Axis of failures", {"Linear": False, "Logarithmic": True}, rescale=True),
    ]


@catalogued(covers=["compare"])
def three_bathtubs() -> Explorer:
    """Three bathtub models fitted to one history, with a confidence band."""
    guns = datasets.load("artillery_simulated")
    fleets = {f"{name} (simulated)": guns[name] for name in guns.names}
    fleets["Load-haul-dump machine (real)"] = datasets.load("lhd_a")
    fits = cache(lambda history: _rivals(fleets[history]))
    return Explorer(
        lambda history, banded, logarithmic: _rivals_scene(fits(history), banded, logarithmic),
        [Choice("history", "History", list(fleets), rescale=True), *_rival_controls()],
        title="Three bathtubs on one history",
    )


@explores(Fleet, "bathtubs")
def bathtubs(fleet: Fleet) -> Explorer:
    """The three bathtub models fitted to a fleet."""
    require_ages(fleet, "A bathtub")
    fits = _rivals(fleet)
    return Explorer(
        lambda banded, logarithmic: _rivals_scene(fits, banded, logarithmic),
        _rival_controls(),
        title=titled("Three bathtubs", fleet),
    )


@catalogued()
def likelihood_spike() -> Explorer:
    """Why the highest likelihood is not the answer: a spike on the last failure beats any real fit."""
    machine = datasets.load("lhd_a")
    fleet = replace(machine, end=machine.failure_times[-1:])
    times, end, proper = fleet.failure_times, float(fleet.end[0]), fit(fleet, SuperposedLogLinear)
    widths, ages, steady = np.geomspace(1e-4, 100, 61), np.linspace(0, end, 81), (len(times) - 1) / end

    def intensity(age: Any, width: Any) -> Any:
        return steady + np.exp((age - end) / width) / width

    def loglik(width: Any) -> Any:
        return (
            np.log(intensity(times, np.asarray(width)[..., None])).sum(axis=-1)
            - steady * end
            + np.expm1(-end / width)
        )

    def scene(width: float) -> Scene:
        verdict = "higher" if loglik(width) > proper.loglik else "lower"
        close = np.unique(np.concatenate([ages, end - width * np.linspace(0, 10, 21)]))
        rates = [
            Line(
                ages,
                proper.model.intensity(ages),
                label="Best interior maximum",
                colour="blue",
                dash="dashed",
            ),
            Line(close, intensity(close, width), label="Constant plus spike", colour="orange"),
            Points(times, 0.0015, label="Failures", colour="ink", marker="tick"),
        ]
        heights = [
            Rule(y=proper.loglik, label="Best interior maximum", colour="blue", dash="dashed"),
            Line(widths, loglik(widths), label="Constant plus spike", colour="orange"),
            Handle(width, float(loglik(width)), across="width"),
        ]
        return Scene(
            [
                Panel(
                    rates,
                    Axis(age_label("hours"), (0, 1.03 * end)),
                    Axis(intensity_label("hours"), (1e-3, 1e4), log=True),
                ),
                Panel(
                    heights,
                    Axis("Width of the spike (hours)", (1e-4, 100), log=True),
                    Axis("Log-likelihood", (-183, -167)),
                ),
            ],
            readouts={
                "Log-likelihood of the spike": f"{loglik(width):.2f}",
                "Of the real fit": f"{proper.loglik:.2f}",
            },
            sentence=f"The spike expects one failure, however narrow it is. At this width its likelihood is {verdict} "
            "than that of the real fit.",
        )

    slider = Slider("width", "Width of the spike, 1/β₂", 1e-4, 100, 10, unit="hours", log=True)
    return Explorer(scene, [slider], title="A spike on the last failure (lhd_a, cut off there)")
