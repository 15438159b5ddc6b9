"""Fleets whose systems differ: the LHD machines, by both methods."""

from functools import cache
from typing import Any

import numpy as np

from repairkit.data import datasets
from repairkit.display import p_value
from repairkit.explorers import Choice, Explorer, Slider
from repairkit.explorers.listing import catalogued
from repairkit.inference.counts.fitting import fit_mixed_counts
from repairkit.inference.fits.fitting import fit
from repairkit.inference.mixed.fitting import fit_mixed
from repairkit.inference.selection.random_effects import mean_squared_errors
from repairkit.models.monotone import EngelhardtBain, LogLinear, PowerLaw
from repairkit.papers.mixed_effects_study import identical_fleet, p_values
from repairkit.scenes import Axis, Band, Line, Panel, Points, Rule, Scene, curves
from repairkit.scenes.labels import age_label
from repairkit.scenes.topics.fleets import histories
from repairkit.scenes.topics.mixed_effects import residual_histogram

_BASELINES: dict[str, Any] = {
    "Power law": PowerLaw,
    "Log-linear": LogLinear,
    "Engelhardt-Bain": EngelhardtBain,
}
_METHODS = {
    "alone": "Each machine is fitted to its own failures only.",
    "pooled": "One curve serves all six machines.",
    "mixed likelihood": "A random level, by the likelihood of the failure times.",
    "count regression": "The regression on counts of Mun, Kvam and Bae (2021). Its band is too narrow.",
    "log-log regression": "The straight line of ln j on ln t of Mun, Kvam and Bae (2021). Its band is too narrow.",
}


@catalogued(covers=["fit_mixed", "fit_mixed_counts", "mean_squared_errors"])
def lhd_machines() -> Explorer:
    """Any LHD machine under any model, with its band and residuals (Mun, Kvam and Bae, 2021, Figures 1 to 3)."""
    fleet = datasets.load("lhd")
    models = {
        f"{name}, {method}": (name, method)
        for name in _BASELINES
        for method in _METHODS
        if name == "Power law" or method != "log-log regression"
    }
    everyone = curves([(each.failure_times, np.arange(1, len(each.failure_times) + 1)) for each in fleet],
                      label="All six", colour="grey", width=1, opacity=0.6)  # fmt: skip

    @cache
    def fits(name: str, method: str) -> tuple[dict[str, Any], Any, Any]:
        """Each machine's fit, all the residuals, and the mean squared errors."""
        baseline = _BASELINES[name]
        if method == "alone":
            own = {machine: fit(fleet[machine], baseline) for machine in fleet.names}
            sizes = np.concatenate([each.residuals()["residual"] for each in own.values()])
            return own, sizes, mean_squared_errors(fleet, [baseline]).iloc[:, 0]
        shared: Any
        if method == "count regression":
            shared = fit_mixed_counts(
                fleet, baseline, covariance="general" if baseline is PowerLaw else "diagonal"
            )
        elif method == "log-log regression":
            shared = fit_mixed_counts(fleet, form="linear")
        else:
            shared = (fit if method == "pooled" else fit_mixed)(fleet, baseline)
        errors = mean_squared_errors(fleet, [shared]).iloc[:, 0]
        return dict.fromkeys(fleet.names, shared), shared.residuals()["residual"], errors

    def scene(machine: str, model: str, log: bool) -> Scene:
        own, sizes, errors = fits(*models[model])
        times = fleet[machine].failure_times
        band = own[machine].band(times=times[-1] * np.linspace(0.1, 1, 30) ** 2, system=machine)
        layers = [
            everyone,
            Band(band["time"], band["lower"], band["upper"], label="95% band", colour="blue"),
            Line(band["time"], band["estimate"], label="Fitted", colour="blue"),
            Points(times, np.arange(1, len(times) + 1), label="This machine", colour="ink", size=5),
        ]
        y = Axis("Failures N(t)", (0.3, 60) if log else (0, 45), log=log)
        last = band.iloc[-1]
        return Scene(
            [
                Panel(layers, Axis(age_label("hours"), (0, 5000)), y, title="The machine's own curve"),
                residual_histogram(sizes, "Residuals of all six", top=7),
            ],
            readouts={
                "Mean squared error": errors[machine],
                "Average of all six": errors.iloc[-1],
                "Band at the last failure": f"{last['lower']:.1f} to {last['upper']:.1f}",
            },
            sentence=f"{machine} had {len(times)} failures. {_METHODS[models[model][1]]}",
        )

    return Explorer(
        scene,
        [
            Choice("machine", "Machine", list(fleet.names)),
            Choice("model", "Model", list(models), "Power law, count regression"),
            Choice("log", "Upright axis", {"Linear": False, "Logarithmic": True}, rescale=True),
        ],
        title="Six LHD machines",
    )


@catalogued(covers=["fit_mixed_counts", "compare_mixed"])
def identical_machines() -> Explorer:
    """Six simulated machines that are truly alike, and what each method makes of them."""

    def scene(draw: int) -> Scene:
        fleet = identical_fleet(draw)
        found = p_values(fleet)
        ages = np.linspace(0, 6000, 41)
        counts = [
            curves(histories(fleet), step=True, label="One machine", colour="blue", width=1.3),
            Line(
                ages,
                truth.cumulative_intensity(ages),
                label="The one true curve",
                colour="ink",
                dash="dashed",
            ),
        ]
        tests = [
            Rule(x=0.05, label="5% level"),
            Points(np.maximum(list(found.values()), 1e-8), [0, 1], colour="blue", size=11),
        ]
        verdicts = ["raises a false alarm" if p < 0.05 else "stays quiet" for p in found.values()]
        return Scene(
            [
                Panel(counts, Axis(age_label("hours"), (0, 6000)), Axis("Failures N(t)", (0, 35))),
                Panel(
                    tests,
                    Axis("p-value (or less, at far left)", (5e-9, 2), log=True),
                    Axis("Method", names=["Counts", "Likelihood"]),
                ),
            ],
            readouts={name.capitalize(): p_value(p) for name, p in found.items()},
            sentence=f"The regression on counts {verdicts[0]}, and the likelihood {verdicts[1]}.",
        )

    truth = fit(datasets.load("lhd")).model
    return Explorer(
        scene,
        [Slider("draw", "Simulated fleet", 1, 20, 1, whole=True)],
        title="Do these identical machines differ?",
    )
