"""Fleets whose systems differ: a population with random effects."""

from dataclasses import replace

import numpy as np

from repairkit.explorers import Explorer, Slider
from repairkit.explorers.listing import catalogued, explores
from repairkit.inference.mixed.population import MixedModel, typical_model
from repairkit.models.monotone import PowerLaw
from repairkit.scenes import Axis, Panel, Points, Scene
from repairkit.scenes.topics import populations as pictures


@catalogued(covers=["MixedModel"])
def random_effects() -> Explorer:
    """The spreads of scale and shape, and their correlation, against a fan of systems."""
    typical, end, count = PowerLaw(shape=1.4, scale=330), 3000, 40

    def scene(sd_scale: float, sd_shape: float, correlation: float) -> Scene:
        population = MixedModel(typical, {"scale": sd_scale, "shape": sd_shape}, correlation=correlation)
        own = population.draw(2000, seed=1)
        low, high = np.quantile((end / own["scale"]) ** own["shape"], [0.05, 0.95])
        cloud = [
            Points(own["scale"][:count], own["shape"][:count], label="One system", colour="blue", size=6),
            Points(typical.scale, typical.shape, label="Typical", colour="ink", marker="cross", size=11),
        ]
        if not (sd_scale and sd_shape and correlation):
            advice = ""
        elif correlation > 0:
            advice = " Systems that start slowly wear faster, so the two effects partly cancel."
        else:
            advice = " Systems that start badly also wear faster, so the two effects add up."
        return Scene(
            [
                pictures.fan_panel(population, end, count, top=80, unit="hours"),
                Panel(cloud, Axis("Scale θ (hours)", (50, 2000), log=True), Axis("Shape β", (0.6, 2.6))),
            ],
            readouts={"A good system (5%)": low, "A bad system (95%)": high},
            sentence=f"By {end:,} hours, nine systems in ten expect between {low:.0f} and {high:.0f} failures, "
            f"before any chance in the failures themselves.{advice}",
        )

    return Explorer(
        scene,
        [
            Slider("sd_scale", "Spread of ln θ", 0, 0.6, 0.2, step=0.02),
            Slider("sd_shape", "Spread of ln β", 0, 0.2, 0.1, step=0.01),
            Slider(
                "correlation",
                "Correlation",
                -1,
                1,
                0,
                step=0.05,
                enabled=lambda now: now["sd_scale"] and now["sd_shape"],
            ),
        ],
        budget=500,
        together=[("sd_scale", "sd_shape"), ("sd_scale", "correlation"), ("sd_shape", "correlation")],
        title="One population, forty simulated systems",
        presets={
            "Identical": {"sd_scale": 0, "sd_shape": 0},
            "Level only": {"sd_scale": 0.3, "sd_shape": 0},
            "Crossing curves": {"sd_scale": 0.4, "sd_shape": 0.2, "correlation": 1},
        },
    )


@explores(
    MixedModel, "spread", default=True, when=lambda population: typical_model(population).repair is None
)
def population_spread(population: MixedModel) -> Explorer:
    """A population's fan of systems, with all its spreads stretched or shrunk."""
    end = pictures.natural_end(population)

    def scene(stretch: float) -> Scene:
        stretched = replace(population, sd={name: stretch * sd for name, sd in population.sd.items()})
        return replace(pictures.fan(stretched, end=end), title="")

    return Explorer(scene, [Slider("stretch", "Multiply the spreads by", 0, 2, 1)], title="Simulated systems")
