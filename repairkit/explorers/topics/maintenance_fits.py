"""Estimating a maintenance effect: profile likelihoods and simulation studies."""

from collections.abc import Callable
from functools import cache

import numpy as np

from repairkit.data import datasets
from repairkit.display import number, percent
from repairkit.explorers import Choice, Explorer, Slider
from repairkit.explorers.listing import catalogued
from repairkit.inference.checks.ratio import chi_bar_tail
from repairkit.inference.fits.fitting import fit
from repairkit.inference.fits.plain import Fit
from repairkit.inference.study import simulation_study
from repairkit.models.effects import Canfield, Effect, Malik
from repairkit.papers import aperiodic_pm as paper
from repairkit.scenes import Axis, Handle, Line, Panel, Points, Rule, Scene, histogram
from repairkit.scenes.layers import Layer
from repairkit.scenes.topics.maintenance import profile_layers
from repairkit.scenes.topics.models import ages_around

_RUNS = 80


@catalogued(covers=["likelihood_ratio"])
def cooler_profile() -> Explorer:
    """The cooler refitted with ρ held at each value, and the profile likelihood that results."""
    cooler = datasets.load("cooler")
    ages, plain = ages_around(cooler.end[0], cooler.pm_times), fit(cooler)

    @cache
    def best(effect: type[Effect]) -> tuple[Fit, list[Layer]]:
        result = fit(cooler, pm=effect)
        return result, profile_layers(result.profile("pm_rho", np.linspace(0, 1, 41)), "pm_rho", 0.95)

    def scene(effect: type[Effect], rho: float) -> Scene:
        (peak, profile), held = best(effect), fit(cooler, pm=effect, fixed={"pm_rho": rho})
        drop = max(peak.loglik - held.loglik, 0.0)
        intensity = [
            Rule(x=cooler.pm_times, label="Overhaul", dash="dotted"),
            Points(cooler.failure_times, 0.004, label="Failure", colour="ink", marker="tick", size=10),
            Line(
                ages,
                plain.model.intensity(ages),
                label="No PM effect",
                colour="grey",
                dash="dashed",
                width=1.4,
            ),
            Line(
                ages, held.model.intensity(ages, cooler.pm_times), label="Best fit at this ρ", colour="orange"
            ),
        ]
        here = Handle(rho, -drop, across="rho", label="Best fit at this ρ")
        verdict = "outside" if chi_bar_tail(2 * drop, 1, False) < 0.05 else "inside"
        return Scene(
            [
                Panel(intensity, Axis("Age t (days)", (0, 612)), Axis("Intensity λ(t) (per day)", (0, 0.13))),
                Panel(
                    [*profile, here],
                    Axis("Share removed ρ", (-0.03, 1.03)),
                    Axis("Log-likelihood − peak", (-2.8, 0.2)),
                ),
            ],
            readouts={
                "Shape β": held.params["shape"],
                "Scale θ (days)": held.params["scale"],
                "Below the peak by": f"{drop:.2f}",
            },
            sentence=f"The data are {percent(round(np.exp(-drop), 2))} as likely at this ρ as at the best one, "
            f"{number(peak.params['pm_rho'], 2)}. This ρ is {verdict} the 95% interval.",
        )

    controls: list[Choice | Slider] = [
        Choice("effect", "PM effect", {"Canfield": Canfield, "Malik": Malik}),
        Slider("rho", "Share removed ρ", 0, 1, 1, step=0.025),
    ]
    presets = {"No effect": {"rho": 0}, "Malik's best": {"effect": Malik, "rho": 0.775}}
    return Explorer(scene, controls, title="What the cooler's 15 failures say about ρ", presets=presets)


@catalogued(covers=["simulation_study"])
def study_by_fleet_size() -> Explorer:
    """Kim, Yum and Park's simulation study, with more and more systems."""

    def scene(systems: int, progress: Callable[[float], None]) -> Scene:
        study = simulation_study(
            paper.model(),
            runs=_RUNS,
            systems=systems,
            end=paper.END,
            pm_times=paper.PM_TIMES,
            bounds={"shape": paper.SHAPE_BOUNDS},
            interval=None,
            seed=1,
            progress=progress,
        )
        shape, rho, table = study.estimates["shape"], study.estimates["pm_rho"], study.table
        cloud = [
            Points(rho, shape, label="Simulated fleets", colour="blue", size=5, opacity=0.7),
            Points(
                paper.TRUTH["pm_rho"],
                paper.TRUTH["shape"],
                label="Truth",
                colour="orange",
                marker="diamond",
                size=11,
            ),
        ]
        bars = [
            histogram(rho, np.linspace(0, 1, 11), label="Simulated fleets", colour="blue"),
            Rule(x=paper.TRUTH["pm_rho"], label="Truth", colour="orange"),
        ]
        across = Axis("Estimate of ρ", (-0.04, 1.04))
        return Scene(
            [
                Panel(cloud, across, Axis("Estimate of shape β", (0, 16))),
                Panel(bars, across, Axis("Simulated fleets", (0, 70))),
            ],
            readouts={
                "Failures a fleet": round(study.mean_failures),
                "Standard deviation of β": number(table.loc["shape", "sd"], 2),
                "Standard deviation of ρ": number(table.loc["pm_rho", "sd"], 2),
            },
            sentence=f"Of these {_RUNS} simulated fleets, {int((abs(rho - paper.TRUTH['pm_rho']) <= 0.1).sum())} "
            "put ρ within 0.1 of the truth. A steeper baseline with stronger PM looks much like a gentler one "
            "with weaker PM.",
        )

    control = Slider(
        "systems", "Systems in each fleet", 1, 40, 1, whole=True, log=True, published=[1, 4, 12, 40]
    )
    return Explorer(scene, [control], title="How many systems does it take to pin down ρ?", slow=True)
