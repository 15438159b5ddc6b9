"""Accelerated tests: how to plan one, and what its intervals are worth."""

import math
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np

from repairkit.display import percent
from repairkit.explorers import Choice, Explorer, Slider
from repairkit.explorers.listing import catalogued, explores
from repairkit.inference.palt.information import NAMES
from repairkit.planning.palt.coverage import Runs, fit_runs, many_runs
from repairkit.planning.palt.plan import PaltPlan, palt_plan
from repairkit.scenes import Axis, Handle, Line, Panel, Points, Rule, Scene, Span, histogram
from repairkit.scenes.description import axes_of
from repairkit.scenes.scales import zoomed
from repairkit.scenes.topics.accelerated_tests import LOOKS, efficiency_panel, precision_panel, split_in_words

_CRITERIA = {
    "All three (D)": "D",
    "Sum of variances (A)": "A",
    "Sum of relative variances": "relative",
    "Shape": "shape",
    "Scale": "scale",
    "Acceleration": "acceleration",
}
_PARAMETERS = {"Acceleration A": "acceleration", "Scale θ": "scale", "Shape β": "shape"}
_METHODS = {
    "profile": ("Profile", "blue", "solid", "circle"),
    "lognormal": ("Log-normal", "green", "dashed", "square"),
    "normal": ("Normal", "red", "dotted", "triangle"),
}
_COUNTS = (2, 3, 5, 10, 20, 35)
_RUNS = 2000
_SHARES = (0.05, 0.1, 0.17, 0.25, 0.33, 0.42, 0.5, 0.58, 0.67, 0.75, 0.83, 0.9, 0.95)


def _paper_plan(systems: int = 6, failures: int = 35) -> PaltPlan:
    return palt_plan(shape=0.6, scale=0.2, acceleration=3, systems=systems, failures=failures)


def _split_scene(plan: PaltPlan) -> Scene:
    margins = plan.precision()
    return Scene(
        [efficiency_panel(plan), precision_panel(plan)],
        readouts={
            "Efficiency": percent(plan.efficiency),
            "A known to within a factor of": 1 + margins["acceleration"],
            "θ to within": 1 + margins["scale"],
            "Expected duration": plan.expected_duration,
        },
        sentence=split_in_words(plan),
    )


def _with_share(plan: PaltPlan, systems: int, share: float, criterion: str) -> PaltPlan:
    use = min(max(int(share * systems + 0.5), 1), systems - 1)
    return replace(plan, use_systems=use, accelerated_systems=systems - use, criterion=criterion)


def _share_slider(value: float) -> Slider:
    return Slider(
        "share", "Share at use stress φ", 0.05, 0.95, value, percent=True, step=0.01, published=_SHARES
    )


@catalogued(covers=["palt_plan"])
def palt_split() -> Explorer:
    """How the split, the size of the test and the criterion set the precision."""

    def scene(criterion: str, share: float, systems: int, failures: int) -> Scene:
        drawn = _split_scene(_with_share(_paper_plan(systems, failures), systems, share, criterion))
        # The axis grows six systems at a time, so that it holds still over most moves of their slider.
        limits = (0.3, 6 * math.ceil(systems / 6) - 0.3)
        panels = [replace(panel, x=replace(axes_of(panel)[0], limits=limits)) for panel in drawn.panels]
        return replace(drawn, panels=panels)

    return Explorer(
        scene,
        [
            Choice(
                "criterion", "Criterion", _CRITERIA, published=["D", "A", "shape", "scale", "acceleration"]
            ),
            _share_slider(0.5),
            Slider(
                "systems", "Systems k", 2, 30, 6, whole=True, published=[2, 3, 4, 5, 7, 8, 12, 18, 24, 30]
            ),
            Slider(
                "failures",
                "Failures each n",
                2,
                100,
                35,
                whole=True,
                published=[2, 3, 5, 9, 15, 25, 50, 70, 100],
            ),
        ],
        title="How many systems should run at use stress?",
        budget=900,
        together=[("criterion", "share", "systems"), ("systems", "failures")],
        presets={"The paper's plan": {}, "Best for the scale": {"criterion": "scale", "share": 0.83}},
    )


@explores(PaltPlan, "splits", default=True)
def own_splits(plan: PaltPlan) -> Explorer:
    """The splits of this plan's systems, under each criterion."""
    share = min(max(round(plan.use_systems / plan.systems, 2), 0.05), 0.95)
    return Explorer(
        lambda criterion, share: _split_scene(_with_share(plan, plan.systems, share, criterion)),
        [Choice("criterion", "Criterion", _CRITERIA, plan.criterion), _share_slider(share)],
        title="How many systems should run at use stress?",
    )


@catalogued(covers=["palt_plan"])
def palt_budget() -> Explorer:
    """The best number of systems, split and number of failures that a budget can buy."""
    budgets = (4000, 6000, 10_000, 15_000, 25_000, 40_000)

    @lru_cache(maxsize=400)
    def best(budget: float, system: float, running: float, criterion: str) -> PaltPlan:
        costs = {"system": system, "failure": 20.0, "running": running, "elapsed": 0.0}
        return replace(_paper_plan(), criterion=criterion, costs=costs).for_budget(
            budget, systems=range(2, 31)
        )

    def scene(budget: float, system: float, running: float, criterion: str) -> Scene:
        plan = best(budget, system, running, criterion)
        plans = [best(each, system, running, criterion) for each in budgets]
        across = Axis("Budget", (3500, 45_000), log=True)

        def traced(
            values: list[float], now: float, label: str, colour: str, dash: str
        ) -> list[Line | Points]:
            ages, heights = zip(*sorted({*zip(budgets, values, strict=True), (budget, now)}), strict=True)
            return [
                Line(ages, heights, label=label, colour=colour, dash=dash),
                Points(budget, now, colour=colour),
            ]

        systems = [
            *traced([each.use_systems for each in plans], plan.use_systems, *LOOKS["use"]),
            *traced(
                [each.accelerated_systems for each in plans], plan.accelerated_systems, *LOOKS["accelerated"]
            ),
        ]
        margins = [each.precision() for each in (*plans, plan)]
        precision = [
            layer
            for name, look in {"scale": ("Scale θ", "purple", "dashdot"),
                               "acceleration": ("Acceleration A", "green", "solid")}.items()
            for layer in traced([1 + each[name] for each in margins[:-1]], 1 + margins[-1][name], *look)
        ]  # fmt: skip
        most = zoomed(30, max(max(each.use_systems, each.accelerated_systems) for each in plans) + 1)
        limit = " No more than 30 systems were tried." if plan.systems == 30 else ""
        return Scene(
            [
                Panel(
                    [*systems, Handle(budget, across="budget", colour="grey")],
                    across,
                    Axis("Systems", (0, most), whole=True),
                ),
                Panel([Rule(x=budget), *precision], across, Axis("95% interval, × or ÷", (1, 5))),
            ],
            readouts={
                "Systems k": plan.systems,
                "Failures each n": plan.failures or 0,
                "Expected cost": f"{plan.expected_cost:,.0f}",
                "Expected duration": plan.expected_duration,
            },
            sentence=f"Run {plan.use_systems} at use stress and {plan.accelerated_systems} accelerated, "
            f"each to failure number {plan.failures}. Each repair costs 20.{limit}",
        )

    return Explorer(
        scene,
        [
            Slider("budget", "Budget", 4000, 40_000, 10_000, log=True),
            Slider(
                "system",
                "Cost of a system",
                50,
                1500,
                150,
                log=True,
                published=[50, 75, 100, 200, 300, 500, 1000, 1500],
            ),
            Slider("running", "Running cost a time unit", 0, 30, 5, published=[0, 1, 2, 3, 10, 15, 20, 30]),
            Choice(
                "criterion",
                "Criterion",
                {key: _CRITERIA[key] for key in ("All three (D)", "Scale", "Acceleration")},
            ),
        ],
        title="What is the best test that the money can buy?",
        together=[
            ("budget", "system"),
            ("budget", "running"),
            ("budget", "criterion"),
            ("system", "running"),
        ],
        presets={"Dear systems": {"system": 1500}, "Dear running time": {"running": 30}},
    )


@cache
def _runs(systems: int, failures: int) -> Runs:
    plan = _paper_plan(systems, failures)
    return fit_runs(plan, many_runs(plan, _RUNS, seed=100 * systems + failures))


@catalogued(covers=["fit_palt"])
def palt_coverage() -> Explorer:
    """How often three kinds of 95% interval hold the truth, as the test grows."""

    def scene(parameter: str, failures: int, systems: int) -> Scene:
        row, plan = NAMES.index(parameter), _paper_plan(systems, failures)
        coverage: list[Line | Points | Rule | Span] = [Span(y=(0.94, 0.96), label="Target"), Rule(x=failures)]
        now = {}
        for method, (label, colour, dash, marker) in _METHODS.items():
            shares = [_runs(systems, count).covered[method][row].mean() for count in _COUNTS]
            coverage += [
                Line(_COUNTS, shares, label=label, colour=colour, dash=dash),
                Points(_COUNTS, shares, label=label, colour=colour, marker=marker),
            ]
            now[label] = percent(shares[_COUNTS.index(failures)])
        truth, se = getattr(plan, parameter), plan.se[parameter]
        values = np.linspace(0, truth * (2.5 if parameter == "shape" else 4), 121)
        estimates = [
            histogram(_runs(systems, failures).estimates[row], values[::3], density=True, label="Estimates",
                      colour="sky"),
            Line(values, np.exp(-(((values - truth) / se) ** 2) / 2) / (se * np.sqrt(2 * np.pi)),
                 label="Normal curve", colour="ink", width=1.4),
        ]  # fmt: skip
        name = next(words for words, each in _PARAMETERS.items() if each == parameter)
        return Scene(
            [
                Panel(coverage, Axis("Failures each n", log=True), Axis("Coverage", (0.7, 1), percent=True)),
                Panel(estimates, name, Axis("Density", (0, None), steady=False)),
            ],
            readouts=now,
            sentence=f"Each point is {_RUNS:,} simulated tests, so it is good to about 1 point either way. "
            "The normal and log-normal intervals are Srivastava and Jain's, from the expected information.",
        )

    return Explorer(
        scene,
        [
            Choice("parameter", "Parameter", _PARAMETERS, rescale=True),
            Choice("failures", "Failures each n", _COUNTS, 5),
            Choice("systems", "Systems k", (2, 6), 6),
        ],
        title="Does a 95% interval hold the truth 95% of the time?",
        presets={"The paper's plan": {"failures": 35}},
    )
