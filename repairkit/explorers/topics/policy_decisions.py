"""You decide: make a choice, see what it costs, and then compare it with the best."""

from dataclasses import replace
from functools import cache

import numpy as np

from repairkit.display import number
from repairkit.explorers import Choice, Explorer, Reveal, Slider
from repairkit.explorers.listing import catalogued
from repairkit.models.effects import KijimaI, Malik
from repairkit.models.model import Model
from repairkit.models.monotone import PowerLaw
from repairkit.papers import model_selection_problems as problems
from repairkit.papers.bathtub_guns import gun, printed_tau
from repairkit.planning.costs import Costs
from repairkit.planning.palt.plan import efficiencies_of, palt_plan
from repairkit.planning.periodic.policy import PeriodicPolicy, periodic_policy
from repairkit.planning.threshold import ThresholdPolicy, threshold_policy
from repairkit.scenes import Axis, Bars, Handle, Line, Panel, Points, Rule, Scene
from repairkit.scenes.labels import age_label, intensity_label
from repairkit.scenes.layers import Layer
from repairkit.scenes.scales import zoomed
from repairkit.scenes.topics.bathtub import schedule_panel
from repairkit.scenes.topics.models import ages_around

_CYCLES = 3
_TEST_SYSTEMS = 24
_CLOSE = 0.01
"""A choice that costs no more than this share above the best is as good in practice."""


def regret(paid: float, least: float) -> str:
    """The share by which a choice costs more than the best."""
    return f"{max(paid / least - 1, 0):.1%}"


def best_marker(x: float, y: float) -> Points:
    """The optimum, large enough to show around a handle that stands on it."""
    return Points(x, y, label="The best", colour="ink", marker="diamond", size=10)


def _verdict(paid: float, least: float, early: bool, too_early: str, too_late: str) -> str:
    if paid <= (1 + _CLOSE) * least:
        return f"You are within {_CLOSE:.0%} of the least: the curve is flat near its minimum."
    return too_early if early else too_late


@catalogued(covers=["Malik"])
def place_a_pm() -> Explorer:
    """Drag one PM along a system's life, and find the day on which it prevents the most failures."""
    from scipy.optimize import minimize_scalar

    baseline, end = PowerLaw(shape=2.5, scale=150), 600.0
    age, smooth = Axis(age_label("days"), (0, end)), ages_around(end)

    def failures(day: float, rho: float) -> float:
        return float(Model(baseline, pm=Malik(rho)).expected_failures(end, [day]))

    @cache
    def best(rho: float) -> float:
        return float(minimize_scalar(failures, bounds=(0, end), args=(rho,)).x)

    def scene(day: float, rho: float, reveal: bool) -> Scene:
        model, mine = Model(baseline, pm=Malik(rho)), failures(day, rho)

        def panel(quantity: str, axis: Axis) -> Panel:
            curve, ages = getattr(model, quantity), ages_around(end, [day])
            layers: list[Layer] = [
                Line(smooth, curve(smooth, []), label="No PM", colour="grey", dash="dashed", width=1.4),
                Line(ages, curve(ages, [day]), label="With your PM", colour="blue"),
                Handle(day, across="day", label="Your PM"),
            ]
            if reveal:
                layers.append(Rule(x=best(rho), label="The best day", colour="ink", dash="dotted"))
            return Panel(layers, age, axis)

        readouts: dict[str, float | str] = {
            "Expected failures": mine,
            "With no PM": float(baseline.cumulative_intensity(end)),
        }
        sentence = (
            f"The PM takes {number(rho * day, 3)} days off the system's age. Drag it to where you think that "
            "the fewest failures result: they are the area under the intensity."
        )
        if reveal:
            least = failures(best(rho), rho)
            readouts |= {"Best day": best(rho), "Fewest failures": least, "Your regret": regret(mine, least)}
            sentence = _verdict(
                mine,
                least,
                day < best(rho),
                "Too early: there is little age to remove yet.",
                "Too late: the PM removes much age, but little life is left in which to gain by it.",
            )
        panels = [
            panel("intensity", Axis(intensity_label("days"), (0, 0.14))),
            panel("virtual_age", Axis("Virtual age (days)", (0, 620))),
        ]
        return Scene(panels, readouts=readouts, sentence=sentence)

    controls: list[Slider | Choice] = [
        Slider("day", "Day of the PM", 20, 580, 100, step=5, published=range(20, 581, 20)),
        Slider("rho", "Share of age removed ρ", 0.1, 1, 0.7, step=0.05, published=10),
        Reveal("reveal", "Show the best day", reset_by=["rho"]),
    ]
    return Explorer(scene, controls, title="One PM in 600 days: when would you do it?")


@catalogued(covers=["periodic_policy"])
def choose_interval() -> Explorer:
    """Set the PM interval yourself, then see the whole cost curve and what your choice has cost you."""
    model, costs = Model(problems.BASELINE, pm=KijimaI(0.5)), problems.COSTS
    intervals, known = np.linspace(20, 150, 66), periodic_policy(model, costs, cycles=_CYCLES)

    @cache
    def repairs(interval: float) -> float:
        """What repairs cost an hour."""
        life = _CYCLES * interval
        return costs.repair * float(model.expected_failures(life, interval * np.arange(1, _CYCLES))) / life

    @cache
    def best(pm: float) -> PeriodicPolicy:
        return known.reoptimise(Costs(costs.repair, pm * costs.repair, costs.replacement))

    def scene(interval: float, pm: float, reveal: bool) -> Scene:
        planned = ((_CYCLES - 1) * pm * costs.repair + costs.replacement) / _CYCLES
        paid, times = repairs(interval) + planned / interval, interval * np.arange(1, _CYCLES + 1)
        ages = ages_around(times[-1], times[:-1])
        intensity = model.intensity(ages, times[:-1])
        life = [
            Rule(x=times[1:-1], label="PM", colour="orange", dash="dotted"),
            Rule(x=times[-1], label="Replacement", colour="green", dash="dashdot"),
            Line(ages, intensity, label="Intensity", colour="sky"),
            Handle(interval, across="interval"),
        ]
        layers: list[Layer] = []
        readouts: dict[str, float | str] = {
            "Repairs": repairs(interval),
            "PM and replacement": planned / interval,
            "Your cost rate": paid,
        }
        sentence = (
            "A short interval spends money on PM and replacement, and a long one on repairs. Drag a knob to "
            "the interval that you would choose."
        )
        if reveal:
            rising, policy = np.array([repairs(each) for each in intervals]), best(pm)
            layers += [
                Line(intervals, rising, label="Repairs", colour="red", dash="dashed", width=1.4),
                Line(intervals, planned / intervals, label="PM and replacement", colour="grey", width=1.4),
                Line(intervals, rising + planned / intervals, label="Total", colour="blue"),
                best_marker(policy.interval, policy.cost_rate),
            ]
            readouts |= {"Best interval": policy.interval, "Your regret": regret(paid, policy.cost_rate)}
            sentence = _verdict(
                paid,
                policy.cost_rate,
                interval < policy.interval,
                "Too short: you pay for PM and replacement before there is much wear to undo.",
                "Too long: the extra repairs cost more than the PM that you put off.",
            )
        layers.append(Handle(interval, paid, across="interval", label="Your interval"))
        rates = Axis(intensity_label("hours"), (0, zoomed(0.3, intensity.max())))
        return Scene(
            [
                Panel(life, Axis(age_label("hours"), (0, 460)), rates, title="One life"),
                Panel(
                    layers,
                    Axis("PM interval T (hours)", (0, 160)),
                    Axis("Cost rate (per hour)", (0, 1.05)),
                    title="What it costs",
                ),
            ],
            readouts=readouts,
            sentence=sentence,
        )

    controls: list[Slider | Choice] = [
        Slider("interval", "PM interval T", 20, 150, 35, unit="hours", step=1, published=range(20, 151, 5)),
        Slider(
            "pm", "PM cost ÷ repair cost", 0.5, 8, 4, log=True, published=[0.5, 0.75, 1, 1.5, 2, 3, 5, 6, 8]
        ),
        Reveal("reveal", "Show the best interval", reset_by=["pm"]),
    ]
    return Explorer(scene, controls, title="Two PMs and then a replacement: how far apart?")


@catalogued(covers=["threshold_policy"])
def choose_first_pm() -> Explorer:
    """Place a gun's first PM, which fixes the threshold and the other four, then compare with the best."""
    firsts = np.linspace(840, 1500, 67)

    def policy(cost_ratio: float, first: float | None = None) -> ThresholdPolicy:
        return threshold_policy(gun(1), rho=0.9, cost_ratio=cost_ratio, tau=printed_tau(1), first_pm=first)

    optimum = cache(policy)

    def scene(first: float, cost_ratio: float, reveal: bool) -> Scene:
        mine = policy(cost_ratio, first)
        schedule = schedule_panel(mine, "hours", 4200, 0.16)
        knob = Handle(first, mine.threshold, across="first", label="Your first PM")
        layers: list[Layer] = []
        readouts: dict[str, float | str] = {"Threshold": mine.threshold, "Your cost rate": mine.cost_rate}
        sentence = (
            "Each later PM comes when the intensity climbs back to where it stood at the first. Drag the "
            "first to the age that you would choose."
        )
        best = optimum(cost_ratio)
        if reveal:
            layers += [
                Line(firsts, mine.cost_rates(firsts), label="Cost rate", colour="green"),
                best_marker(best.first_pm, best.cost_rate),
            ]
            readouts |= {
                "Best first PM": best.first_pm,
                "Your regret": regret(mine.cost_rate, best.cost_rate),
            }
            sentence = _verdict(
                mine.cost_rate,
                best.cost_rate,
                first < best.first_pm,
                "Too early: five PMs are paid for, and they buy little running time.",
                "Too late: the gun runs far up the wall of its bathtub before each PM.",
            )
        layers.append(replace(knob, y=mine.cost_rate))
        cost = Axis("Cost (repairs per hour)", (0, zoomed(0.12, 2 * best.cost_rate)))
        return Scene(
            [
                replace(schedule, layers=[*schedule.layers, knob]),
                Panel(layers, Axis("First PM ξ₁ (hours)", (800, 1540)), cost),
            ],
            readouts=readouts,
            sentence=sentence,
        )

    controls: list[Slider | Choice] = [
        Slider("first", "First PM ξ₁", 840, 1500, 1400, unit="hours", step=5, published=range(840, 1501, 20)),
        Slider(
            "cost_ratio",
            "Cost of a PM ÷ a repair",
            1,
            20,
            5,
            log=True,
            published=[1, 1.5, 2, 3, 7, 10, 15, 20],
        ),
        Reveal("reveal", "Show the best first PM", reset_by=["cost_ratio"]),
    ]
    return Explorer(scene, controls, title="Gun 1 (reconstructed), with ρ = 0.9: when is the first PM?")


@catalogued(covers=["palt_plan"])
def choose_split() -> Explorer:
    """Divide 24 systems between use stress and the accelerated one, then see how efficient your test is."""
    whole = palt_plan(shape=0.6, scale=0.2, acceleration=3, systems=_TEST_SYSTEMS, failures=35)
    places, names = (
        np.arange(_TEST_SYSTEMS) + 0.5,
        {"shape": "Shape β", "scale": "Scale θ", "acceleration": "A"},
    )

    wanted = {"D": "all three parameters", "scale": "the scale θ", "acceleration": "the acceleration A"}

    def scene(criterion: str, use: int, reveal: bool) -> Scene:
        plan = replace(whole, use_systems=use, accelerated_systems=_TEST_SYSTEMS - use, criterion=criterion)
        errors = {name: plan.se[name] / getattr(plan, name) for name in names}
        layers: list[Layer] = [
            Points(places[:use], 0.05, label="At use stress", colour="blue"),
            Points(places[use:], 0.05, label="Accelerated", colour="red", marker="triangle"),
        ]
        readouts: dict[str, float | str] = {f"Error of {names[n]}": f"{errors[n]:.1%}" for n in names}
        sentence = (
            f"{use} at use stress and {_TEST_SYSTEMS - use} accelerated, each to its 35th failure. Drag the "
            f"divider to the split that you think would best estimate {wanted[criterion]}."
        )
        if reveal:
            best = plan.best_splits[0]
            layers += [
                Line(np.arange(1, _TEST_SYSTEMS), efficiencies_of(plan), label="Efficiency", colour="green"),
                best_marker(best, 1),
            ]
            readouts |= {"Best at use stress": best, "Your efficiency": f"{plan.efficiency:.1%}"}
            sentence = (
                "No split does better for this aim."
                if use in plan.best_splits
                else f"Your regret: with your split, the test needs about {regret(1, plan.efficiency)} more "
                "systems to be as precise as the best."
            )
        layers.append(Handle(use, across="use", label="Your split"))
        split = Axis("Systems at use stress", (0, _TEST_SYSTEMS), whole=True)
        return Scene(
            [
                Panel(layers, split, Axis("Efficiency", (0, 1.15), percent=True)),
                Panel(
                    [Bars(np.arange(len(names)), list(errors.values()), 0.6, colour="sky")],
                    Axis(names=["Shape β", "Scale θ", "Acceleration A"]),
                    Axis("Standard error ÷ value", (0, 0.4), percent=True),
                ),
            ],
            readouts=readouts,
            sentence=sentence,
        )

    aims = {"All three parameters (D)": "D", "The scale θ": "scale", "The acceleration A": "acceleration"}
    controls: list[Slider | Choice] = [
        Choice("criterion", "What you want to know", aims),
        Slider("use", "Systems at use stress", 1, _TEST_SYSTEMS - 1, 4, whole=True),
        Reveal("reveal", "Show the best split", reset_by=["criterion"]),
    ]
    return Explorer(scene, controls, title="24 systems and two stresses: how would you split them?")
