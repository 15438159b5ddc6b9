"""Deciding a policy: the PM interval, the number of cycles, and what uncertainty does to them."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np

from repairkit.display import number, percent
from repairkit.explorers import Choice, Explorer, Slider
from repairkit.explorers.listing import catalogued, explores
from repairkit.inference.selection.bayesian import select
from repairkit.models.model import Model
from repairkit.papers import model_selection_problems as problems
from repairkit.planning.costs import Costs
from repairkit.planning.periodic.criteria import CRITERIA
from repairkit.planning.periodic.policy import PeriodicPolicy, periodic_policy, solution_of, with_time_unit
from repairkit.scenes import Axis, Band, Line, Panel, Points, Scene
from repairkit.scenes.layers import Layer
from repairkit.scenes.topics import policy as pictures

_BEST = 0
_ROUNDING = 1e-9
"""A spread below this share of the cost is rounding error."""


def _round_up(value: float) -> float:
    """The next of a few round numbers, so that an axis seldom changes."""
    power = 10 ** math.floor(math.log10(value))
    return power * next(step for step in (1, 1.5, 2, 3, 5, 7, 10) if step * power >= value)


def _cost_scene(policy: PeriodicPolicy, x: Axis) -> Scene:
    grid = solution_of(policy).best.grid.intervals
    low, high = (float(limit or 0) for limit in x.limits)
    spaced = np.geomspace(low, high, 70) if x.log else np.linspace(high / 70, high, 70)
    intervals = np.clip(spaced, grid[0], grid[-1])
    height = (
        policy.cost_rate if policy.finite else policy.curve([solution_of(policy).span])["cost_rate"].iloc[0]
    )
    y = Axis(pictures.cost_label(policy), (0, _round_up(1.7 * height)))
    panels = [Panel(pictures.cost_layers(policy, intervals), x, y)]
    if solution_of(policy).ensemble.has_pm:
        panels.append(pictures.cycles_panel(policy))
    sentence = policy.advice + pictures.cliff_note(policy, intervals)
    return Scene(panels, readouts=pictures.readouts(policy), sentence=sentence)


def _doublings(value: float) -> list[float]:
    return [value * factor for factor in (0.125, 0.18, 0.25, 0.35, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 8)]


def _ratio(name: str, label: str, value: float) -> Slider:
    """A cost in repairs, from an eighth of its value to eight times it."""
    return Slider(
        name, f"{label} ÷ repair cost", value / 8, value * 8, value, log=True, published=_doublings(value)
    )


@explores(PeriodicPolicy, "costs", default=True)
def own_costs(policy: PeriodicPolicy) -> Explorer:
    """The best policy as the costs of PM and of replacement change, with that of a repair held."""
    repair = policy.costs.repair
    x = Axis(
        pictures.interval_label(policy),
        (solution_of(policy).span / 8, solution_of(policy).span * 8),
        log=True,
    )

    def scene(replacement: float, pm: float = policy.costs.pm / repair) -> Scene:
        return _cost_scene(policy.reoptimise(Costs(repair, pm * repair, replacement * repair)), x)

    controls = [_ratio("replacement", "Replacement cost", policy.costs.replacement / repair)]
    if solution_of(policy).ensemble.has_pm:
        free = Slider("pm", "PM cost ÷ repair cost", 0, policy.costs.replacement / repair, 0, published=9)
        controls.insert(0, _ratio("pm", "PM cost", policy.costs.pm / repair) if policy.costs.pm else free)
    return Explorer(scene, controls, title="How the policy depends on the costs")


@lru_cache(maxsize=32)
def _known(model: str, kept: float) -> PeriodicPolicy:
    return periodic_policy(Model(problems.BASELINE, pm=problems.MODELS[model](a=kept)), problems.COSTS)


@catalogued(covers=["periodic_policy"])
def cost_curve() -> Explorer:
    """The cost rate of a known model against the PM interval, the number of cycles and the cost ratios."""
    x = Axis("PM interval T (hours)", (0, 250))

    def scene(pm: float, replacement: float, cycles: int, model: str) -> Scene:
        policy = _known(model, 0.5).reoptimise(Costs(2, 2 * pm, 2 * replacement), cycles=cycles or None)
        return _cost_scene(with_time_unit(policy, "hours"), x)

    return Explorer(
        scene,
        [
            Slider(
                "pm",
                "PM cost ÷ repair cost",
                0.5,
                8,
                4,
                log=True,
                published=[0.5, 0.75, 1, 1.5, 2, 3, 5, 6, 8],
            ),
            Slider(
                "replacement",
                "Replacement cost ÷ repair cost",
                6,
                50,
                12.5,
                log=True,
                published=[6, 8, 10, 15, 20, 25, 35, 50],
            ),
            Choice("cycles", "Cycles N", {"Best": _BEST, "1": 1, "2": 2, "3": 3, "6": 6}),
            Choice("model", "Model, with a = 0.5", ["Kijima I", "Kijima II"]),
        ],
        title="The cost curve",
        together=[
            ("pm", "replacement", "model"),
            ("pm", "cycles", "model"),
            ("replacement", "cycles", "model"),
        ],
    )


def _life(policy: PeriodicPolicy) -> str:
    if math.isinf(policy.cycles):
        return "Mean, never replaced"
    return "Mean, with no PM (N = 1)" if policy.cycles == 1 else f"Mean, with N = {policy.cycles}"


def _criteria_explorer(base: Callable[..., PeriodicPolicy], more: list[Choice], title: str) -> Explorer:
    """``base`` takes the values of the further controls, and gives the policy to be judged afresh."""
    opening = base(**{choice.name: choice.value for choice in more})
    intervals = solution_of(opening).span * np.linspace(0.3, 1.9, 65)
    centre = opening.curve([solution_of(opening).span]).iloc[0]
    y = Axis(pictures.cost_label(opening), (0.85 * centre["lower"], 1.35 * centre["upper"]))
    x = Axis(pictures.interval_label(opening), (intervals[0], intervals[-1]))

    @cache
    def cheapest(*others: tuple[str, object]) -> PeriodicPolicy:
        return base(**dict(others)).reoptimise(criterion="expectation")

    def scene(criterion: str, weight: float, level: float, **others: object) -> Scene:
        usual = cheapest(*others.items())
        policy = usual.reoptimise(criterion=criterion, weight=weight, level=level)
        costs: list[Layer] = []
        trade: list[Layer] = []
        # The policy with the least mean stays in sight, as its risk is the reason to choose another.
        for each, colour in [(usual, "blue"), *[(policy, "green")] * (policy.cycles != usual.cycles)]:
            name, dash = _life(each), "solid" if each is usual else "dashed"
            curve = each.curve(intervals)
            if (curve["upper"] > (1 + _ROUNDING) * curve["lower"]).any():
                band = Band(
                    intervals, curve["lower"], curve["upper"], label="Middle 90% of costs", colour=colour
                )
                costs.append(band)
            costs.append(Line(intervals, curve["cost_rate"], label=name, colour=colour, dash=dash))
            trade.append(Line(curve["sd"], curve["cost_rate"], label=name, colour=colour, dash=dash))
            if criterion == "confidence":
                bound = np.quantile(solution_of(each).rates(intervals, None), level, axis=1)
                label = f"{percent(level)} bound, to minimise"
                costs.append(Line(intervals, bound, label=label, colour="red", dash="dotted"))
        readouts, sentence = pictures.readouts(policy), policy.advice
        if policy.finite:
            sd = float(policy.curve([policy.interval])["sd"].iloc[0])
            sd *= sd > _ROUNDING * policy.cost_rate
            costs.append(Points(policy.interval, policy.cost_rate, label="Chosen", colour="orange", size=11))
            trade.append(Points(sd, policy.cost_rate, label="Chosen", colour="orange", size=11))
            readouts["Standard deviation"] = number(sd, 2)
            if criterion == "confidence":
                readouts["Bound"] = f"{number(policy.score, 3)} at {percent(level)}"
            sentence += " The models all agree on what that costs, so it has no band." * (not sd)
        reach = 3 * max(centre["sd"], 0.02 * centre["cost_rate"])
        risk = Axis("Standard deviation of the cost rate", (-0.04 * reach, reach))
        return Scene([Panel(costs, x, y), Panel(trade, risk, y)], readouts=readouts, sentence=sentence)

    own = solution_of(opening).best.criterion
    weights = sorted({*np.arange(4, 21) / 20, 0.96, 0.97, 0.98, 0.99, own.weight})
    levels = sorted({*np.r_[50:90:2.5, 90:100] / 100, own.level})
    controls: list[Choice | Slider] = [
        Choice("criterion", "Criterion", {name.capitalize(): name for name in CRITERIA}, opening.criterion),
        Slider(
            "weight",
            "Weight on the mean",
            weights[0],
            1,
            own.weight,
            published=weights,
            enabled=lambda now: now["criterion"] == "robustness",
        ),
        Slider(
            "level",
            "Level of the bound",
            levels[0],
            levels[-1],
            own.level,
            percent=True,
            published=levels,
            enabled=lambda now: now["criterion"] == "confidence",
        ),
    ]
    return Explorer(scene, [*controls, *more], title=title)


@explores(PeriodicPolicy, "criteria", when=lambda policy: solution_of(policy).ensemble.draws > 1)
def own_criteria(policy: PeriodicPolicy) -> Explorer:
    """The best policy by each criterion."""
    return _criteria_explorer(lambda: policy, [], "How the policy depends on the criterion")


@cache
def _five_systems(combine: str) -> PeriodicPolicy:
    selection = select(problems.first_problem(), evidence="bootstrap", test="paper", samples=2000, seed=1)
    return periodic_policy(selection, problems.COSTS, combine=combine)


@catalogued(covers=["periodic_policy"])
def decision_criteria() -> Explorer:
    """Expectation, robustness and confidence: three ways to choose when the cost is uncertain."""
    return _criteria_explorer(
        lambda combine, cycles: _five_systems(combine).reoptimise(cycles=cycles or None),
        [
            Choice("combine", "Models", {"Mixture": "mixture", "Weighted average": "average"}),
            Choice("cycles", "Cycles N", {"Best": _BEST, "2": 2}),
        ],
        "Three criteria for the five systems (simulated data)",
    )


@catalogued(covers=["periodic_policy"])
def unequal_intervals() -> Explorer:
    """The best schedule when the intervals may differ, and what that saves."""

    def scene(kept: float, pm: float) -> Scene:
        best = _known("Kijima I", kept).reoptimise(Costs(2, 2 * pm, 25))
        return replace(pictures.schedule(with_time_unit(best, "hours").unequal()), title="")

    return Explorer(
        scene,
        [
            Slider(
                "kept",
                "Share of wear kept a",
                0.2,
                0.8,
                0.5,
                step=0.05,
                published=13,
            ),
            Slider(
                "pm",
                "PM cost ÷ repair cost",
                0.5,
                4,
                1,
                log=True,
                published=[0.5, 0.6, 0.8, 1.25, 1.5, 2, 3, 4],
            ),
        ],
        title="Unequal intervals under Kijima I",
    )
