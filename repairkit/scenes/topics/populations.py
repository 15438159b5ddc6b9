"""Pictures of a population whose parameters are known."""

import numpy as np

from repairkit.display import summary_of
from repairkit.errors import DataError, require_count, require_positive
from repairkit.inference.mixed.population import MixedModel, drawn_systems, typical_model
from repairkit.scenes import Axis, Line, Panel, Scene, curves
from repairkit.scenes.labels import age_label
from repairkit.scenes.pictures import picture


def fan_panel(
    population: MixedModel, end: float, count: int, top: float | None = None, unit: str = ""
) -> Panel:
    """The expected failures of some systems drawn from a population."""
    ages = np.linspace(0, end, 31)
    each = drawn_systems(population, count, np.random.default_rng(1), as_sets=True).cumulative_intensity(
        ages, failures=[]
    )
    layers = [
        curves([(ages, row) for row in each], label="One system", colour="blue", width=1, opacity=0.6),
        Line(
            ages,
            typical_model(population).cumulative_intensity(ages, failures=[]),
            label="Typical",
            colour="ink",
            dash="dashed",
        ),
    ]
    return Panel(layers, Axis(age_label(unit), (0, end)), Axis("Expected failures Λ(t)", (0, top)))


def natural_end(population: MixedModel) -> float:
    """A round age by which a typical system expects about 10 failures, or most of those it ever will."""
    ages = np.geomspace(1e-9, 1e12, 400)
    expected = typical_model(population).baseline.cumulative_intensity(ages)
    return float(f"{ages[np.argmax(expected >= min(10, 0.95 * np.nanmax(expected)))]:.1g}")


@picture(MixedModel, "fan", default=True)
def fan(population: MixedModel, *, end: float | None = None, systems: int = 40) -> Scene:
    """The Λ(t) of systems drawn from the population, before any PM."""
    if typical_model(population).repair:
        raise DataError("With imperfect repair a curve depends on the failures. Plot simulate(...) instead.")
    end = natural_end(population) if end is None else require_positive(end, "end")
    return Scene(
        [fan_panel(population, end, require_count(systems, "systems"))],
        title="Simulated systems of one population",
        sentence=" ".join(summary_of(population).sentences) or "With no spread, every system is the same.",
    )
