"""Bathtub intensities: early failures, then wear."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from repairkit.explorers import Explorer, Slider
from repairkit.explorers.listing import catalogued
from repairkit.models.bathtub import (
    BathtubBounded,
    MusaOkumoto,
    SuperposedLogLinear,
    SuperposedPowerLaw,
    Superposition,
)
from repairkit.scenes import Scene
from repairkit.scenes.topics.bathtub import components_scene


def _family(
    build: Callable[..., Superposition],
    title: str,
    sliders: Sequence[Slider],
    presets: Mapping[str, Any],
    end: float = 1500,
    tops: tuple[float, float] = (0.15, 120),
) -> Explorer:
    def scene(**values: float) -> Scene:
        return components_scene(build(**values), end, "hours", tops)

    early, wear = ([each.name for each in pair] for pair in (sliders[:2], sliders[2:]))
    return Explorer(scene, sliders, title=title, presets=presets, budget=1100, together=[early, wear])


def _logarithmic(
    name: str, label: str, low: float, high: float, value: float, unit: str = "per hour"
) -> Slider:
    return Slider(name, label, low, high, value, unit=unit, log=True)


@catalogued(covers=["SuperposedLogLinear"])
def superposed_log_linear() -> Explorer:
    """Two exponentials, one falling and one rising, and the age τ at which their sum is least."""
    sliders = [
        _logarithmic("alpha1", "Early level α₁", 0.001, 0.02, 0.01),
        _logarithmic("beta1", "Early decay β₁", 0.00025, 0.004, 0.001),
        _logarithmic("alpha2", "Wear level α₂", 0.0005, 0.004, 0.001),
        _logarithmic("beta2", "Wear growth β₂", 0.00025, 0.002, 0.001),
    ]
    presets = {
        "A long flat floor": {"beta1": 0.004, "beta2": 0.00025},
        "No bathtub": {"alpha1": 0.001, "alpha2": 0.002},
    }
    title = "The superposed log-linear intensity: α₁ exp(−β₁t) + α₂ exp(β₂t)"
    return _family(SuperposedLogLinear, title, sliders, presets, 3000, (0.025, 40))


@catalogued(covers=["SuperposedPowerLaw"])
def superposed_power_law() -> Explorer:
    """Two power laws: a bathtub when one shape is below 1 and the other above."""
    sliders = [
        Slider("shape1", "Early shape β₁", 0.4, 1, 0.6, step=0.02),
        _logarithmic("scale1", "Early scale θ₁", 3, 50, 6, "hours"),
        Slider("shape2", "Wear shape β₂", 1, 8, 5, step=0.1),
        _logarithmic("scale2", "Wear scale θ₂", 400, 1200, 750, "hours"),
    ]
    presets = {"No early failures": {"shape1": 1, "scale1": 50}, "No wear": {"shape2": 1}}
    return _family(
        SuperposedPowerLaw, "The superposed power law: Λ(t) = (t/θ₁)^β₁ + (t/θ₂)^β₂", sliders, presets
    )


@catalogued(covers=["BathtubBounded"])
def bathtub_bounded() -> Explorer:
    """Early failures, then wear that levels off."""
    sliders = [
        _logarithmic("early_rate", "Early level a", 0.02, 0.14, 0.1),
        _logarithmic("early_scale", "Early scale b", 30, 800, 100, "hours"),
        _logarithmic("limit", "Limit λ∞", 0.02, 0.12, 0.07),
        _logarithmic("scale", "Wear scale θ", 100, 5000, 700, "hours"),
    ]
    presets = {
        "Soon level": {"early_scale": 30, "scale": 300},
        "Far from level": {"limit": 0.12, "scale": 5000},
    }
    title = "The bathtub-bounded intensity: a exp(−t/b) + λ∞ (1 − exp(−t/θ))"
    return _family(BathtubBounded, title, sliders, presets)


@catalogued(covers=["MusaOkumoto"])
def musa_okumoto() -> Explorer:
    """Early failures that fade as 1/t, plus a power law."""

    def build(alpha1: float, alpha2: float, beta1: float, count: float) -> MusaOkumoto:
        # The unit of β₂ changes with β₁, so a slider for β₂ itself would have no useful range.
        return MusaOkumoto(alpha1, alpha2, beta1, count / 1000**beta1)

    sliders = [
        _logarithmic("alpha1", "Early weight α₁", 2, 20, 12, ""),
        _logarithmic("alpha2", "Early shift α₂", 30, 1000, 120, "hours"),
        Slider("beta1", "Wear shape β₁", 1, 6, 4, step=0.1),
        _logarithmic("count", "Wear failures by 1,000 hours, β₂·1000^β₁", 2, 20, 8, ""),
    ]
    presets = {"No wear": {"beta1": 1}, "Wear in a straight line": {"beta1": 2, "count": 20}}
    return _family(build, "The Musa-Okumoto intensity: α₁/(t + α₂) plus a power law", sliders, presets)
