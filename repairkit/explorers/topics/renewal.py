"""Renewal and repair: the age of replacement, intensity reduction, missions and growth tests."""

from dataclasses import replace
from functools import cache

import numpy as np

from repairkit.data import datasets
from repairkit.data.fleet import Fleet
from repairkit.display import number, percent
from repairkit.explorers import Choice, Explorer, Reveal, Slider
from repairkit.explorers.listing import catalogued, explores
from repairkit.inference.fits.fitting import fit
from repairkit.models.effects import KijimaI
from repairkit.models.model import Model
from repairkit.models.monotone import PowerLaw
from repairkit.models.reduction import ARI1, ARIInfinity
from repairkit.planning.age_replacement import AgeReplacement, age_replacement
from repairkit.planning.costs import Costs
from repairkit.scenes import Axis, Handle, Line, Panel, Points, Rule, Scene
from repairkit.scenes.layers import Layer
from repairkit.scenes.topics import answers

_LIFE = PowerLaw(shape=2.5, scale=1000)


@cache
def _policy(ratio: float) -> AgeReplacement:
    return age_replacement(_LIFE, Costs(1000 * ratio, 0, 1000))


@catalogued(covers=["age_replacement"])
def replacement_age() -> Explorer:
    """Choose the age at which to replace a part with a Weibull life, then see the best one."""
    ages = np.linspace(20, 1600, 80)

    def scene(age: float, ratio: float, reveal: bool) -> Scene:
        policy = _policy(ratio)
        rate, failed = policy.curve([age])["cost_rate"][0], -np.expm1(-_LIFE.cumulative_intensity(age))
        layers: list[Layer] = [Rule(y=policy.run_to_failure, label="Run to failure")]
        readouts: dict[str, float | str] = {
            "Your cost a day": rate,
            "Fail before that age": percent(float(failed)),
        }
        sentence = "Replacing early wastes good life, and replacing late lets more parts fail. Find the cheapest age."
        if reveal:
            layers = [
                *answers.replacement_layers(policy, ages),
                Points(policy.age, policy.cost_rate, label="Best", colour="ink", marker="diamond", size=11),
            ]
            readouts["Your regret"] = percent(max(rate / policy.cost_rate - 1, 0))
            sentence = (
                f"The best age is {number(policy.age, 3)} days, which saves {percent(policy.saving)} of the "
                "cost of running to failure."
            )
        layers.append(Handle(age, rate, across="age", label="Your age"))
        y = Axis("Cost rate (per day)", (0, max(1.3 * policy.run_to_failure, 7)))
        return Scene(
            [Panel(layers, Axis("Replacement age T (days)", (0, 1600)), y)],
            readouts=readouts,
            sentence=sentence,
        )

    controls: list[Slider | Choice] = [
        Slider("age", "Replace at age T", 150, 1500, 1000, unit="days", step=50),
        Choice("ratio", "Cost of a failure ÷ that of a planned replacement", [2, 5, 20], 5, rescale=True),
        Reveal("reveal", "Show the best age", reset_by=["ratio"]),
    ]
    return Explorer(scene, controls, title="When would you replace it? A Weibull life of shape 2.5")


@explores(AgeReplacement, "costs", default=True)
def own_replacement(policy: AgeReplacement) -> Explorer:
    """The best replacement age as the cost of a failure changes, with that of a planned replacement held."""
    planned, own = policy.costs.replacement, policy.costs.repair / policy.costs.replacement

    def scene(ratio: float) -> Scene:
        return replace(
            answers.replacement_cost(policy.reoptimise(Costs(ratio * planned, 0, planned))), title=""
        )

    slider = Slider(
        "ratio",
        "Cost of a failure ÷ that of a planned replacement",
        own / 4,
        own * 4,
        own,
        log=True,
        rescale=True,
    )
    title = "How the replacement age depends on the costs" + " (simulated data)" * policy.simulated
    return Explorer(scene, [slider], title=title, budget=24)


def _around(end: float, events: np.ndarray) -> np.ndarray:
    """Ages up to the end, with both sides of each jump."""
    return np.unique(np.r_[np.linspace(0, end, 81), events, events * (1 + 1e-9)])


@catalogued(covers=["ARI1", "ARIInfinity"])
def intensity_reduction() -> Explorer:
    """Repairs that lower the intensity itself, beside one that lowers the age."""
    baseline, failures = PowerLaw(shape=3, scale=200), np.array([190.0, 320.0, 420.0, 520.0])
    ages = _around(600, failures)

    def scene(rho: float) -> Scene:
        effects = {
            "ARI₁": (ARI1(rho), "blue", "solid"),
            "ARI∞": (ARIInfinity(rho), "orange", "dashed"),
            "Kijima I": (KijimaI(1 - rho), "green", "dotted"),
        }
        curves = {
            name: Model(baseline, repair=effect).intensity(ages, failures=failures)
            for name, (effect, *_) in effects.items()
        }
        layers = [
            Rule(x=failures, label="Failure", dash="dotted"),
            Line(ages, baseline.intensity(ages), label="Minimal repair", colour="grey", width=1.4),
            *(
                Line(ages, curves[name], label=name, colour=colour, dash=dash)
                for name, (_, colour, dash) in effects.items()
            ),
        ]
        return Scene(
            [Panel(layers, "Age t (days)", Axis("Intensity λ(t) (per day)", (0, 0.14)))],
            readouts={f"{name} at 600 days": curve[-1] for name, curve in curves.items()},
            sentence="After an intensity reduction the curve climbs as steeply as the baseline does at that age. After "
            "an age reduction, such as Kijima's, it climbs as a younger system's would.",
        )

    controls = [Slider("rho", "Share removed by a repair ρ", 0, 1, 0.5, step=0.02)]
    return Explorer(
        scene, controls, title="Lower the intensity, or the age?", presets={"Minimal repair": {"rho": 0}}
    )


@catalogued()
def nested_effects() -> Explorer:
    """The two ways in which a PM effect and a repair effect combine."""
    pms, failures = np.array([200.0, 400.0]), np.array([120.0, 170.0, 330.0, 380.0, 520.0])
    ages = _around(600, np.r_[pms, failures])

    def scene(pm: float, repair: float) -> Scene:
        layers: list[Layer] = [
            Rule(x=pms, label="PM", dash="dashed"),
            Points(failures, 0, label="Failure", colour="ink", marker="triangle"),
        ]
        readouts = {}
        for name, nested, colour, dash in (
            ("Default", False, "blue", "solid"),
            ("Nested", True, "orange", "dashed"),
        ):
            model = Model(PowerLaw(2, 200), pm=KijimaI(pm), repair=KijimaI(repair), nested=nested)
            virtual = model.virtual_age(ages, pms, failures=failures)
            layers.append(Line(ages, virtual, label=name, colour=colour, dash=dash))
            readouts[f"{name}, at 600 days"] = virtual[-1]
        return Scene(
            [Panel(layers, "Age t (days)", Axis("Virtual age (days)", (-20, 600)))],
            readouts=readouts,
            sentence="By default a PM acts only on the wear since the last failure. In the nested form it acts on all "
            "the wear that is left since the last PM.",
        )

    controls = [
        Slider("pm", "Share of wear that a PM keeps", 0, 1, 0.2, step=0.05),
        Slider("repair", "Share of wear that a repair keeps", 0, 1, 0.9, step=0.05),
    ]
    return Explorer(
        scene, controls, title="What does a PM act on?", presets={"Minimal repair": {"repair": 1}}
    )


@catalogued()
def mission() -> Explorer:
    """Each machine's chance of getting through a mission, against its length."""
    fitted = fit(datasets.load("lhd"))

    def scene(duration: float) -> Scene:
        result = fitted.mission(duration)
        picture = answers.mission_chances(result)
        panel = replace(picture.panels[0], x=Axis("Chance of no failure", (0, 1), percent=True))
        return Scene(
            [panel],
            readouts={"That all six get through": percent(result.probability)},
            sentence=picture.sentence,
        )

    controls = [Slider("duration", "Length of the mission", 5, 200, 40, unit="hours", step=5)]
    return Explorer(scene, controls, title="Will they get through? The six LHD machines")


@catalogued()
def growth_test() -> Explorer:
    """Crow's bounds on the MTBF at the end of a growth test, against its length."""
    truth = PowerLaw(shape=0.6, scale=8)
    times = Model(truth).simulate(end=10_000, seed=3).failure_times

    def scene(end: float) -> Scene:
        result = fit(Fleet.from_times(times[times < end], end=end, unit="hours")).growth_mtbf()
        picture, span = answers.growth(result), np.array([1.0, 12_000.0])
        layers = [
            Line(span, 1 / truth.intensity(span), label="Truth", colour="ink", width=1.2),
            *picture.panels[0].layers,
        ]
        layers.append(Handle(end, result.mtbf, across="end"))
        x, y = Axis("Time on test (hours)", (1, 12_000), log=True), Axis("MTBF (hours)", (1, 1000), log=True)
        readouts = {"Failures": len(result.fleet.failure_times), **picture.readouts}
        return Scene([Panel(layers, x, y)], readouts=readouts, sentence=picture.sentence)

    controls = [Slider("end", "Stop the test at", 100, 10_000, 1000, unit="hours", log=True)]
    return Explorer(scene, controls, title="How good is it now? A growth test (simulated data)", budget=40)
