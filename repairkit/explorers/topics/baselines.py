"""Baselines and models: the intensity beside simulated histories."""

import inspect
import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from repairkit.errors import DataError, require_positive
from repairkit.explorers import Choice, Explorer, Slider
from repairkit.explorers.listing import catalogued, explores
from repairkit.models.baseline import Baseline, as_ages, multiplied
from repairkit.models.bathtub import SuperposedLogLinear
from repairkit.models.effects import BathtubAgeReduction, Effect, KijimaII, listed_values
from repairkit.models.model import Model
from repairkit.models.monotone import Bounded, EngelhardtBain, Homogeneous, LogLinear, PowerLaw
from repairkit.models.parameters import Parameter, parameters_of
from repairkit.scenes import Scene
from repairkit.scenes.description import axes_of, marks_of
from repairkit.scenes.topics.models import FAILURES_SHOWN, default_pm_times, model_scene, natural_end

_END = 1000.0
_NO_PM = np.empty(0)


def _round(value: float) -> float:
    return float(f"{value:.2g}")


def parameter_unit(declared: Parameter, unit: str) -> str:
    """The unit of a parameter, given that of time."""
    return {1: unit, -1: f"per {unit.removesuffix('s')}"}.get(declared.time_power, "") if unit else ""


def parameter_label(declared: Parameter, name: str) -> str:
    """``Shape β``, ``PM ρ``."""
    for prefix, words in (("pm_", "PM"), ("repair_", "Repair")):
        if name.startswith(prefix):
            return f"{words} {declared.symbol}"
    if declared.symbol != name and name[-1].isdigit():
        word = name[:-1]
        return declared.symbol if word in ("alpha", "beta") else f"{word.capitalize()} {declared.symbol}"
    return (
        name if declared.symbol in ("", name) else f"{name.replace('_', ' ').capitalize()} {declared.symbol}"
    )


def parameter_slider(declared: Parameter, name: str, value: float, end: float, unit: str) -> Slider:
    """A slider with a useful range around a parameter's value."""
    low, high, log = declared.lower, declared.upper, False
    if math.isinf(low):
        reach = _round(max(1.5 * abs(value), 3 * end**declared.time_power))
        low, high = -reach, reach
    elif math.isinf(high) and (declared.closed or value == 0):
        high = _round(max(2 * value, low + 2 * end**declared.time_power))
    elif math.isinf(high):
        factor = 4 if declared.time_power else 2.5
        low, high, log = _round(value / factor), _round(value * factor), True
    label = parameter_label(declared, name)
    return Slider(name, label, low, high, value, unit=parameter_unit(declared, unit), log=log)


def _typical(kind: type[Baseline], end: float) -> Baseline:
    """A member of the family with about twenty failures by ``end``, shared among its components."""
    values = {
        each.name: _round(each.starts[len(each.starts) // 2] * end**each.time_power)
        for each in parameters_of(kind)
    }
    try:
        rough = kind(**values)
    except TypeError:
        raise DataError(
            f"{kind.__name__} is not a baseline of its own. Pass one such as rk.PowerLaw."
        ) from None
    parts = rough.components
    scaled = multiplied(
        rough, [FAILURES_SHOWN / len(parts) / part.cumulative_intensity(end) for part in parts]
    )
    return kind(**{name: _round(value) for name, value in scaled.params.items()})


@explores(Model, "parameters", default=True)
@explores(Baseline, "parameters", default=True, classes=True)
def parameters(
    subject: Model | Baseline | type[Baseline],
    *,
    end: float | None = None,
    pm_times: ArrayLike | None = None,
    unit: str = "",
) -> Explorer:
    """A slider for each parameter, and for the PM interval unless ``pm_times`` are given."""
    end = None if end is None else require_positive(end, "end")
    if isinstance(subject, type):
        end = end or _END
        subject = _typical(subject, end)
    model = subject if isinstance(subject, Model) else Model(subject)
    given = None if pm_times is None else as_ages(pm_times, "PM times").ravel()
    last = end or max(natural_end(model), 0.0 if given is None else 1.2 * given.max(initial=0))
    schedule = default_pm_times(model, last) if given is None else given
    parts: dict[str, Any] = {"": model.baseline, "pm_": model.pm, "repair_": model.repair}
    controls = [
        parameter_slider(declared, prefix + declared.name, value, last, unit)
        for prefix, part in parts.items()
        for declared in (parameters_of(part) if part else ())
        if not isinstance(value := getattr(part, declared.name), tuple)
    ]
    if model.pm and given is None and not listed_values(model.pm):
        controls.append(Slider("interval", "PM interval T", last / 10, last, last / 4, unit=unit))

    def build(values: Mapping[str, float], tops: tuple[float | None, float | None]) -> Scene:
        baseline, pm, repair = (
            part and replace(part, **{n: values[prefix + n] for n in part.params if prefix + n in values})
            for prefix, part in parts.items()
        )
        times = np.arange(1, 10) * values["interval"] if "interval" in values else schedule
        moved = replace(model, baseline=baseline, pm=pm, repair=repair)
        return model_scene(moved, last, times[times < last], unit, tops)

    rates, counts = build({each.name: each.value for each in controls}, (None, None)).panels
    highest = max(float(np.nanmax(mark.y[np.isfinite(mark.y)], initial=1)) for mark, _ in marks_of(counts))
    tops = (1.6 * (axes_of(rates)[1].limits[1] or 1.0), 1.6 * highest)
    names = [
        type(part).__name__ + {"": "", "pm_": " PM", "repair_": " repair"}[key]
        for key, part in parts.items()
        if part
    ]
    return Explorer(
        lambda **values: build(values, tops),
        controls,
        title=" + ".join(names),
        budget=200 if model.repair else 500,
    )


@explores(Effect, "parameters", default=True, classes=True)
def effect_parameters(
    subject: Effect | type[Effect],
    *,
    end: float | None = None,
    pm_times: ArrayLike | None = None,
    unit: str = "",
) -> Explorer:
    """An effect on its own, as the PM of an example system."""
    if isinstance(subject, type):
        if inspect.isabstract(subject):
            raise DataError(f"{subject.__name__} is not an effect of its own. Pass one such as rk.KijimaI.")
        subject = subject(
            **{each.name: statistics.median_low(each.starts) for each in parameters_of(subject)}
        )
    end = _END if end is None else require_positive(end, "end")
    baseline: Baseline = PowerLaw(shape=2.5, scale=_round(end / 4))
    if isinstance(subject, BathtubAgeReduction):
        baseline = SuperposedLogLinear(alpha1=60 / end, beta1=20 / end, alpha2=5 / end, beta2=3 / end)
    return parameters(Model(baseline, pm=subject), end=end, pm_times=pm_times, unit=unit)


def _family(
    kind: type[Baseline],
    title: str,
    sliders: Sequence[Slider],
    top: float,
    presets: Mapping[str, Any],
) -> Explorer:
    def scene(**values: float) -> Scene:
        return model_scene(Model(kind(**values)), _END, _NO_PM, "hours", (top, 50))

    return Explorer(scene, sliders, title=title, presets=presets, budget=650)


@catalogued(covers=["Homogeneous"])
def homogeneous() -> Explorer:
    """Failures at a steady pace, and how uneven chance makes them look."""
    rate = Slider(
        "rate", "Rate λ", 0.002, 0.1, 0.02, unit="per hour", step=0.001, published=np.arange(1, 51) / 500
    )
    return _family(
        Homogeneous,
        "A constant intensity",
        [rate],
        0.06,
        {"Rare failures": {"rate": 0.005}, "Four times the rate": {"rate": 0.08}},
    )


@catalogued(covers=["PowerLaw"])
def power_law() -> Explorer:
    """Shape and scale: improvement, no trend or wear."""
    sliders = [
        Slider("shape", "Shape β", 0.4, 3, 1.8, published=np.arange(4, 31) / 10),
        Slider("scale", "Scale θ", 25, 800, 200, unit="hours", log=True),
    ]
    presets = {
        "Improving": {"shape": 0.6, "scale": 25},
        "No trend": {"shape": 1, "scale": 50},
        "Wearing fast": {"shape": 3, "scale": 300},
    }
    return _family(PowerLaw, "The power law: Λ(t) = (t/θ)ᵝ", sliders, 0.1, presets)


@catalogued(covers=["LogLinear"])
def log_linear() -> Explorer:
    """An intensity that grows or decays by a fixed share each hour."""
    sliders = [
        Slider("rate", "Starting rate γ", 0.002, 0.08, 0.008, unit="per hour", log=True),
        Slider("growth", "Growth κ", -0.004, 0.004, 0.002, unit="per hour"),
    ]
    presets = {"Faults being cleared": {"rate": 0.08, "growth": -0.004}, "No trend": {"growth": 0}}
    return _family(LogLinear, "The log-linear intensity: λ(t) = γ exp(κt)", sliders, 0.1, presets)


def _limit() -> Slider:
    return Slider("limit", "Limit λ∞", 0.01, 0.06, 0.04, unit="per hour")


@catalogued(covers=["Bounded"])
def bounded() -> Explorer:
    """An intensity that rises and then levels off."""
    sliders = [_limit(), Slider("scale", "Scale θ", 20, 2000, 200, unit="hours", log=True)]
    presets = {"Soon level": {"scale": 20}, "Far from level": {"scale": 2000}}
    return _family(Bounded, "The bounded intensity: λ(t) = λ∞ (1 − exp(−t/θ))", sliders, 0.07, presets)


@catalogued(covers=["EngelhardtBain"])
def engelhardt_bain() -> Explorer:
    """An intensity that approaches its limit slowly."""
    sliders = [_limit(), Slider("half_time", "Half-time h", 20, 2000, 200, unit="hours", log=True)]
    presets = {"Soon level": {"half_time": 20}, "Far from level": {"half_time": 2000}}
    return _family(
        EngelhardtBain, "The Engelhardt-Bain intensity: λ(t) = λ∞ t/(t + h)", sliders, 0.07, presets
    )


@catalogued()
def minimal_or_perfect() -> Explorer:
    """The same wear under minimal repair and under perfect repair."""

    def scene(perfect: bool, shape: float) -> Scene:
        model = Model(PowerLaw(shape, 200), repair=KijimaII(0) if perfect else None)
        sentence = (
            "Each repair sends the intensity back to that of a new system, so the gaps show no trend."
            if perfect
            else "A repair leaves the intensity where it was, so it depends on age alone."
        )
        if shape == 1:
            sentence = "With no wear there is nothing to undo, and the two kinds of repair are the same."
        return replace(model_scene(model, _END, _NO_PM, "hours", (0.06, 40)), sentence=sentence)

    controls: list[Slider | Choice] = [
        Choice("perfect", "Repair", {"Minimal: as bad as old": False, "Perfect: as good as new": True}),
        Slider("shape", "Shape β", 1, 3, 2, step=0.1),
    ]
    return Explorer(scene, controls, title="What a repair does")
