"""Accelerated tests: what stress does."""

from dataclasses import replace

import numpy as np

from repairkit.display import number
from repairkit.explorers import Explorer, Slider
from repairkit.explorers.listing import catalogued, explores
from repairkit.inference.palt.fitting import PaltFit
from repairkit.scenes import Axis, Line, Panel, Points, Scene
from repairkit.scenes.labels import titled, with_unit
from repairkit.scenes.topics.accelerated_tests import LOOKS, observed


@catalogued(covers=["fit_palt"])
def acceleration() -> Explorer:
    """Stress runs the clock A times as fast: the expected failures at both stresses."""
    ages = 100 * np.linspace(0, 1, 80) ** 2

    def scene(acceleration: float, shape: float) -> Scene:
        # The scale follows the shape, so that 35 failures always take 75 time units at use stress.
        use, stressed = (35 * (speed * ages / 75) ** shape for speed in (1, acceleration))
        sooner = 75 / acceleration
        layers = [
            *(
                Line(ages, counts, label=label, colour=colour, dash=dash)
                for counts, (label, colour, dash) in zip((use, stressed), LOOKS.values(), strict=True)
            ),
            Line([sooner, sooner, 75, 75], [0, 35, 35, 0], label="35 failures", colour="grey", dash="dotted"),
            Points([sooner, 75], [35, 35], colour="ink"),
        ]
        return Scene(
            [Panel(layers, Axis("Age t (time units)", (0, 100)), Axis("Expected failures Λ(t)", (0, 80)))],
            readouts={
                "Age at 35 failures, use": 75,
                "Accelerated": sooner,
                "Failures by one age, accelerated ÷ use": acceleration**shape,
            },
            sentence=f"Under stress every count is reached {number(acceleration, 3)} times as soon. That is "
            "not the ratio of the counts at one age, which is A to the power β: "
            f"{number(acceleration**shape, 3)}."
            if acceleration > 1 and shape != 1
            else "Here the ratio of the ages and the ratio of the counts are the same.",
        )

    return Explorer(
        scene,
        [
            Slider("acceleration", "Acceleration A", 1, 8, 2.45, step=0.05),
            Slider("shape", "Shape β", 0.4, 2.5, 0.62, step=0.02),
        ],
        title="What does stress do to the failures?",
        presets={"No acceleration": {"acceleration": 1}, "Wearing out": {"shape": 2}},
    )


@explores(PaltFit, "acceleration", default=True)
def acceleration_by_eye(fit: PaltFit) -> Explorer:
    """Stretch the accelerated group's ages until its staircase lies on that of the use group."""
    estimate = float(f"{fit.params['acceleration']:.3g}")
    lower, upper = fit.conf_int().loc["acceleration"]
    use, stressed = observed(fit, "use"), observed(fit, "accelerated")
    ages = Axis(with_unit("Age at use stress", fit.fleet.unit), (0, None))

    def scene(acceleration: float) -> Scene:
        stretched = replace(stressed, x=acceleration * np.asarray(stressed.x), width=2.2, dash="dashed")
        verdict = "inside" if lower <= acceleration <= upper else "outside"
        return Scene(
            [Panel([replace(use, width=2.2), stretched], ages, Axis("Failures a system", (0, None)))],
            readouts={"Best estimate": estimate, "95% interval": f"{number(lower, 3)} to {number(upper, 3)}"},
            sentence=f"The accelerated ages are multiplied by {number(acceleration, 3)}, a value {verdict} "
            "the interval.",
        )

    low, high = (float(f"{each:.2g}") for each in (min(1, estimate / 2), max(1.5, 2.5 * estimate)))
    return Explorer(
        scene,
        [Slider("acceleration", "Acceleration A", low, high, 1.0, log=True)],
        title=titled("Which A lays one group on the other?", fit.fleet),
        presets={"Best estimate": {"acceleration": estimate}},
        budget=40,
    )
