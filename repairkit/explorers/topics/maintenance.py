"""Imperfect maintenance: what a PM or a repair does to the intensity."""

import numpy as np

from repairkit.display import number, percent
from repairkit.explorers import Choice, Explorer, Slider
from repairkit.explorers.listing import catalogued
from repairkit.models.effects import Canfield, Hybrid, KijimaI, KijimaII, Malik, Nakagawa, Nonlinear
from repairkit.models.model import Model
from repairkit.models.monotone import PowerLaw
from repairkit.scenes import Axis, Line, Panel, Points, Rule, Scene
from repairkit.scenes.scales import zoomed
from repairkit.scenes.topics.models import ages_around, model_scene

_END = 600.0
_BASELINE = PowerLaw(shape=2.5, scale=150)
_AGE = Axis("Age t (days)", (0, _END))
_INTENSITY = "Intensity λ(t) (per day)"


@catalogued(covers=["Canfield"])
def canfield_schedule() -> Explorer:
    """Canfield's ρ and the PM schedule against the intensity."""
    baseline = PowerLaw(shape=3, scale=200)
    untouched = float(baseline.cumulative_intensity(_END))

    def scene(rho: float, count: int, ratio: float) -> Scene:
        gaps = ratio ** np.arange(count + 1)
        pm_times = _END * np.cumsum(gaps)[:-1] / gaps.sum()
        model, ages = Model(baseline, pm=Canfield(rho)), ages_around(_END, pm_times)
        expected = float(model.expected_failures(_END, pm_times))
        layers = [
            Rule(x=pm_times, label="PM", dash="dotted"),
            Line(ages, baseline.intensity(ages), label="No PM", colour="grey", dash="dashed", width=1.4),
            Line(ages, model.intensity(ages, pm_times), label="With PM", colour="blue"),
        ]
        return Scene(
            [Panel(layers, _AGE, Axis(_INTENSITY, (0, 0.14)))],
            readouts={"Expected failures": expected, "With no PM": untouched},
            sentence=f"The intensity never drops, but each PM flattens its climb. This schedule prevents "
            f"{percent(1 - expected / untouched)} of the failures."
            if rho
            else "At ρ = 0 a PM changes nothing: the system is as bad as old.",
        )

    controls = [
        Slider("rho", "Share removed ρ", 0, 1, 0.8, step=0.05),
        Slider("count", "Number of PMs", 1, 9, 3, whole=True, step=1, published=[1, 2, 3, 4, 6, 9]),
        Slider("ratio", "Ratio of successive intervals", 0.6, 1.5, 0.8, step=0.05,
               published=10),
    ]  # fmt: skip
    presets = {"As bad as old": {"rho": 0}, "Full restoration": {"rho": 1}, "Periodic": {"ratio": 1}}
    return Explorer(
        scene, controls, title="Canfield's PM on an aperiodic schedule", presets=presets, budget=1300
    )


@catalogued(covers=["KijimaI", "KijimaII", "Malik", "Nakagawa", "Nonlinear", "Hybrid"])
def maintenance_effects() -> Explorer:
    """All the effects side by side, with the virtual age that each leaves."""
    pm_times = np.array([150.0, 300.0, 450.0])
    ages = ages_around(_END, pm_times)

    def scene(kept: float, factor: float, show: str) -> Scene:
        families = {
            "Effects that remove age": {
                "Kijima I, Malik": (Malik(1 - kept), "blue", "solid"),
                "Kijima II": (KijimaII(kept), "orange", "dashed"),
                "Canfield": (Canfield(1 - kept), "green", "dotted"),
            },
            "Effects with a penalty": {
                "Nakagawa": (Nakagawa(factor), "purple", "solid"),
                "Nonlinear": (Nonlinear(factor), "red", "dashed"),
                "Hybrid": (Hybrid(kept, factor), "sky", "dashdot"),
            },
        }
        panels, failures = [], {}
        for title, family in families.items():
            lines = []
            for name, (effect, colour, dash) in family.items():
                model = Model(_BASELINE, pm=effect)
                heights = getattr(model, show)(ages, pm_times)
                lines.append(Line(ages, heights, label=name, colour=colour, dash=dash))
                failures[name] = float(model.expected_failures(_END, pm_times))
            label, top = (_INTENSITY, 0.15) if show == "intensity" else ("Virtual age (days)", 620)
            height = Axis(label, (0, zoomed(top, max(np.max(line.y) for line in lines))))
            panels.append(Panel(lines, _AGE, height, title=title))
        return Scene(
            panels,
            readouts={f"Failures: {name}": count for name, count in failures.items()},
            sentence=f"One schedule gives from {number(min(failures.values()), 3)} to "
            f"{number(max(failures.values()), 3)} expected failures, depending only on what PM is taken to do.",
        )

    controls: list[Slider | Choice] = [
        Slider("kept", "Share of age kept, a = 1 − ρ", 0, 1, 0.5, step=0.05),
        Slider("factor", "Penalty factor at each PM", 1, 1.6, 1.3, step=0.025),
        Choice("show", "Show", {"Intensity": "intensity", "Virtual age": "virtual_age"}),
    ]
    presets = {"As good as new": {"kept": 0, "factor": 1}, "No age removed": {"kept": 1, "factor": 1}}
    return Explorer(scene, controls, title="Seven things a PM might do", presets=presets, budget=600)


@catalogued()
def imperfect_repair() -> Explorer:
    """An effect at every failure: the generalised renewal process."""

    def scene(effect: type[KijimaI] | type[KijimaII], a: float) -> Scene:
        return model_scene(Model(_BASELINE, repair=effect(a)), _END, np.empty(0), "days", (0.14, 45))

    controls: list[Choice | Slider] = [
        Choice("effect", "Repair", {"Kijima I": KijimaI, "Kijima II": KijimaII}),
        Slider("a", "Share of age kept a", 0, 1, 0.5, step=0.05),
    ]
    presets = {"Perfect repair": {"a": 0}, "Minimal repair": {"a": 1}}
    return Explorer(scene, controls, title="Between perfect and minimal repair", presets=presets)


@catalogued()
def thinning() -> Explorer:
    """Lewis and Shedler's way to simulate failures, one candidate at a time."""
    pm_times = np.array([200.0, 400.0])
    model, ages = Model(_BASELINE, pm=KijimaI(0.4)), ages_around(_END, pm_times)
    curve = model.intensity(ages, pm_times)
    gaps, heights = np.random.default_rng(3).random((2, 200))

    def scene(step: int, slack: float) -> Scene:
        bound = slack * curve.max()
        candidates = np.cumsum(-np.log(gaps)) / bound
        total = int((candidates <= _END).sum())
        age, height = candidates[: min(step, total)], bound * heights[: min(step, total)]
        intensity = model.intensity(age, pm_times)
        kept = height <= intensity
        layers = [
            Rule(y=bound, label="Bound"),
            Line(ages, curve, label="Intensity", colour="blue"),
            Points(age[kept], height[kept], label="Kept: a failure", colour="green", size=7),
            Points(age[~kept], height[~kept], label="Thrown away", colour="red", marker="cross", size=6),
            Points(age[-1:], height[-1:], label="Latest candidate", colour="ink", marker="ring", size=14),
        ]
        sentence = (
            f"Candidate {step} comes on day {age[-1]:.0f}. Its random height is "
            + (
                "under the curve, so it is a failure."
                if kept[-1]
                else "over the curve, so it is thrown away."
            )
            if step <= total
            else f"The next candidate falls after day {_END:.0f}, so the simulated history is complete."
        )
        return Scene(
            [Panel(layers, _AGE, Axis(_INTENSITY, (0, 2.15 * curve.max())))],
            readouts={
                "Candidates": len(age),
                "Failures": int(kept.sum()),
                "Expected failures by now": float(
                    model.expected_failures(age[-1] if step <= total else _END, pm_times)
                ),
            },
            sentence=sentence,
        )

    controls = [
        Slider("step", "Candidates drawn", 1, 90, 24, whole=True, step=1, published=90),
        Slider("slack", "Bound ÷ highest intensity", 1, 2, 1, step=0.1, published=11),
    ]
    presets = {"First candidate": {"step": 1}, "Whole history": {"step": 90}}
    return Explorer(scene, controls, title="Thinning, step by step", presets=presets, budget=1000)
