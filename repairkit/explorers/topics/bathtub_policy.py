"""PM for a bathtub: when to start, and how often."""

import numpy as np

from repairkit.display import percent
from repairkit.explorers import Choice, Explorer, Slider
from repairkit.explorers.listing import catalogued, explores
from repairkit.models.effects import BathtubAgeReduction, Malik
from repairkit.models.model import Model
from repairkit.papers.bathtub_guns import GUNS, gun, printed_tau
from repairkit.planning.threshold import ThresholdPolicy, from_simulated_data, threshold_policy
from repairkit.scenes import Axis, Handle, Line, Panel, Rule, Scene
from repairkit.scenes.labels import age_label, intensity_label
from repairkit.scenes.scales import zoomed
from repairkit.scenes.topics.bathtub import cost_panel, policy_scene, schedule_panel
from repairkit.scenes.topics.models import ages_around

_OBJECTIVES = {"τ to the last PM": "tau_to_last_pm", "Age 0 to the next PM due": "zero_to_next_pm"}


@catalogued(covers=["BathtubAgeReduction"])
def bathtub_age_reduction() -> Explorer:
    """A PM that returns a system toward the floor of its bathtub, beside one that returns it toward age 0."""
    baseline, end = gun(1), 2400.0

    def scene(rho: float, first: float) -> Scene:
        times = np.arange(first, end, 400.0)
        ages = ages_around(end, times)
        models = {
            "Toward τ": (Model(baseline, BathtubAgeReduction(rho)), "blue", "solid"),
            "Toward age 0 (Malik)": (Model(baseline, Malik(rho)), "orange", "dashed"),
        }
        panels = [
            Panel(
                [
                    Rule(x=times, label="PM", dash="dotted"),
                    *(
                        Line(
                            ages, getattr(model, quantity)(ages, times), label=label, colour=colour, dash=dash
                        )
                        for label, (model, colour, dash) in models.items()
                    ),
                    Handle(first, across="first", colour="green"),
                ],
                Axis(age_label("hours"), (0, end)),
                axis,
            )
            for quantity, axis in (
                ("intensity", Axis(intensity_label("hours"), (0, 0.15))),
                ("virtual_age", Axis("Virtual age v (hours)", (0, 2000))),
            )
        ]
        sentence = f"Each PM leaves a virtual age of τ plus {percent(1 - rho)} of the real age."
        if rho * first < baseline.tau:
            sentence += " The first comes before τ/ρ, so it makes the system older and not younger."
        return Scene(
            panels,
            readouts={
                f"Failures, {label[0].lower()}{label[1:]}": float(model.cumulative_intensity(end, times))
                for label, (model, _, _) in models.items()
            },
            sentence=sentence,
        )

    controls = [
        Slider("rho", "Share removed ρ", 0.5, 1, 0.9, step=0.025),
        Slider("first", "First PM", 500, 1400, 1100, unit="hours", step=10, published=range(500, 1401, 50)),
    ]
    return Explorer(
        scene, controls, title="PM every 400 hours on a bathtub", presets={"Perfect PM": {"rho": 1}}
    )


@catalogued(covers=["threshold_policy"])
def artillery_policy() -> Explorer:
    """The best PM times for each of the eight guns, from reconstructed parameters and the printed τ."""

    def scene(number: int, rho: float, cost_ratio: float, pm_count: int, objective: str) -> Scene:
        policy = threshold_policy(
            gun(number),
            rho=rho,
            cost_ratio=cost_ratio,
            pm_count=pm_count,
            tau=printed_tau(number),
            objective=objective,
        )
        end = next(
            (end for end in (2000, 4000) if policy.next_due <= end), 4000 * np.ceil(policy.next_due / 4000)
        )
        panels = [
            schedule_panel(policy, "hours", end, zoomed(0.15, max(0.1, 1.2 * policy.threshold))),
            cost_panel(policy, "hours", (600, 1800), zoomed(0.15, 1.5 * policy.cost_rate)),
        ]
        return policy_scene(policy, "hours", panels)

    controls: list[Slider | Choice] = [
        Choice("number", "Gun (reconstructed)", {f"Gun {number}": number for number in GUNS}),
        Slider("rho", "Share removed ρ", 0.7, 1, 0.9, step=0.01, published=np.r_[70:90:2, 90:101] / 100),
        Slider(
            "cost_ratio",
            "Cost of a PM ÷ a repair",
            0.1,
            20,
            5,
            log=True,
            published=[0.1, 0.2, 0.5, 1, 2, 3, 7, 10, 15, 20],
        ),
        Slider("pm_count", "Number of PMs", 2, 10, 5, whole=True, published=9),
        Choice("objective", "Cost counted from", _OBJECTIVES),
    ]
    presets = {"Perfect PM": {"rho": 1}, "Crowded": {"rho": 0.8, "cost_ratio": 1}}
    together = [
        ("rho", "cost_ratio", "objective"),
        ("rho", "pm_count"),
        ("number", "rho"),
        ("number", "cost_ratio"),
    ]
    title = "The threshold policy for the guns"
    return Explorer(scene, controls, title=title, presets=presets, budget=1000, together=together)


@explores(ThresholdPolicy, "policy", default=True)
def own_policy(policy: ThresholdPolicy) -> Explorer:
    """The best policy for the same intensity, at other values of ρ, the cost ratio and the number of PMs."""
    count, ratio, unit = len(policy.times), policy.cost_ratio, policy.unit

    def scene(rho: float, cost_ratio: float, pm_count: int, objective: str) -> Scene:
        best = threshold_policy(
            policy.model, rho=rho, cost_ratio=cost_ratio, pm_count=pm_count, objective=objective
        )
        return policy_scene(best, unit, [schedule_panel(best, unit), cost_panel(best, unit)])

    controls: list[Slider | Choice] = [
        Slider("rho", "Share removed ρ", min(0.6, policy.rho), 1, policy.rho),
        Slider("cost_ratio", "Cost of a PM ÷ a repair", ratio / 10, ratio * 5, ratio, log=True),
        Slider("pm_count", "Number of PMs", 1, max(10, count), count, whole=True),
        Choice("objective", "Cost counted from", _OBJECTIVES, policy.objective),
    ]
    return Explorer(
        scene,
        controls,
        title="Threshold policy" + " (simulated data)" * from_simulated_data(policy),
        together=[("rho", "cost_ratio"), ("rho", "pm_count", "objective")],
    )
