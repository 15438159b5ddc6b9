"""Pictures of a periodic policy and of one with unequal intervals."""

import math

import numpy as np

from repairkit.arrays import Array
from repairkit.display import number, percent
from repairkit.models.model import Model
from repairkit.planning.costs import per
from repairkit.planning.periodic.policy import PeriodicPolicy, periodic_policy, solution_of
from repairkit.planning.periodic.unequal import UnequalPolicy, starting_point
from repairkit.scenes import Axis, Band, Bars, Line, Panel, Points, Rule, Scene, Span
from repairkit.scenes.labels import age_label, intensity_label, titled, with_unit
from repairkit.scenes.layers import Layer
from repairkit.scenes.pictures import picture

_DASHES = ("dashed", "dotted", "dashdot", "solid")
_MOST_EXTRA = 0.5
_CLIFF = 2
"""A band looks like a cliff where its top rises this much more steeply than its bottom, on log axes."""


def _title(words: str, policy: PeriodicPolicy) -> str:
    fleet = solution_of(policy).ensemble.fleet
    return titled(words, fleet) if fleet else words


def interval_label(policy: PeriodicPolicy) -> str:
    """What the interval is called, with its unit."""
    return with_unit(
        "PM interval T" if solution_of(policy).ensemble.has_pm else "Replacement age T",
        solution_of(policy).unit,
    )


def cost_label(policy: PeriodicPolicy) -> str:
    """``Cost rate (per hour)``."""
    return with_unit("Cost rate", per(solution_of(policy).unit))


def readouts(policy: PeriodicPolicy) -> dict[str, float | str]:
    """The policy in figures."""
    interval: float | str = policy.interval if policy.finite else "none"
    rate = {"Cost rate" if policy.finite else "Cost rate tends to": policy.cost_rate}
    if not solution_of(policy).ensemble.has_pm:
        return {"Replacement age T": interval, **rate}
    cycles = "no limit" if math.isinf(policy.cycles) else policy.cycles if policy.finite else "none"
    return {"Interval T": interval, "Cycles N": cycles, **rate}


def cost_layers(policy: PeriodicPolicy, intervals: Array, level: float = 0.9) -> list[Layer]:
    """The cost curve of the policy's number of cycles, with its band, its best point and doing no PM."""
    curve, ensemble, layers = (
        policy.curve(intervals, level=level),
        solution_of(policy).ensemble,
        list[Layer](),
    )
    if ensemble.oldest_age is not None and math.isfinite(policy.cycles):
        watched = ensemble.oldest_age / policy.cycles
        if watched < intervals[-1]:
            layers.append(
                Span(x=(watched, math.inf), label="Beyond the data", opacity=0.1, sets_limits=False)
            )
    if ensemble.draws > 1:
        layers.append(
            Band(intervals, curve["lower"], curve["upper"], label=f"{percent(level)} bounds", colour="blue")
        )
    if ensemble.has_pm:
        other, label = (2, "One PM, N = 2") if policy.cycles == 1 else (1, "No PM, N = 1")
        rates = policy.curve(intervals, cycles=other)["cost_rate"]
        layers.append(Line(intervals, rates, label=label, colour="grey", dash="dashed", width=1.6))
    label = "With the chosen N" if ensemble.has_pm else "Expected"
    layers.append(Line(intervals, curve["cost_rate"], label=label, colour="blue"))
    if policy.finite:
        layers.append(Points(policy.interval, policy.cost_rate, label="Chosen", colour="orange", size=11))
    return layers


def cliff_note(policy: PeriodicPolicy, intervals: Array, level: float = 0.9) -> str:
    """Why the band ends in a cliff beyond the data, if it does, in a sentence that follows another."""
    oldest = solution_of(policy).ensemble.oldest_age
    if oldest is None or not policy.finite or math.isinf(policy.cycles):
        return ""
    ages, curve = np.unique(intervals), policy.curve(np.unique(intervals), level=level)
    with np.errstate(all="ignore"):
        upper, lower = (np.diff(np.log(curve[edge])) / np.diff(np.log(ages)) for edge in ("upper", "lower"))
    steep = ages[1:][(upper - lower > _CLIFF) & (ages[1:] * policy.cycles > oldest)]
    if not len(steep):
        return ""
    return (
        f" From about T = {number(float(f'{steep[0]:.2g}'))} the band rises like a cliff: a life that long "
        "goes beyond the data, where some of the plausible models wear out very fast."
    )


def cycles_panel(policy: PeriodicPolicy, most: int = 8) -> Panel:
    """What each number of cycles costs beyond the cheapest, each at its own best interval."""
    rates = policy.by_cycles(most)["cost_rate"]
    extra = rates / max(min(rates.min(), policy.cost_rate), 1e-300) - 1
    layers: list[Layer] = [Bars(rates.index, np.minimum(extra, 2 * _MOST_EXTRA), 0.6, colour="blue")]
    beyond = rates.index[extra > _MOST_EXTRA]
    if len(beyond):
        layers.append(
            Points(beyond, 0.95 * _MOST_EXTRA, marker="triangle", colour="ink", label="Off the scale")
        )
    if policy.cycles in rates.index:
        layers.append(Points(policy.cycles, min(extra[policy.cycles], _MOST_EXTRA), colour="orange", size=11))
    y = Axis("Extra cost, at its best T", (-0.02, _MOST_EXTRA), percent=True)
    return Panel(layers, Axis("Cycles N before replacement", (0.4, len(rates) + 0.6), whole=True), y)


def _close_up(policy: PeriodicPolicy, level: float) -> Axis:
    around = policy.curve([solution_of(policy).span], level=level).iloc[0]
    limits = (0.85 * around["lower"], 1.45 * around["upper"]) if policy.finite else (0, 2.5 * around["upper"])
    return Axis(cost_label(policy), limits)


@picture(PeriodicPolicy, "cost", default=True)
def cost(policy: PeriodicPolicy, *, level: float = 0.9) -> Scene:
    """The cost rate against the interval and against the number of cycles."""
    intervals = policy.curve()["interval"].to_numpy()
    x = Axis(interval_label(policy), (0, intervals[-1]))
    panels = [Panel(cost_layers(policy, intervals, level), x, _close_up(policy, level))]
    if solution_of(policy).ensemble.has_pm and policy.finite:
        panels.append(cycles_panel(policy, int(np.clip(policy.cycles + 2, 8, 16))))
    return Scene(
        panels,
        readouts=readouts(policy),
        sentence=policy.advice + cliff_note(policy, intervals, level),
        title=_title("The cost of a policy", policy),
    )


@picture(
    PeriodicPolicy,
    "models",
    when=lambda policy: (
        len(solution_of(policy).ensemble.members) > 1 and not solution_of(policy).ensemble.averaged
    ),
)
def by_model(policy: PeriodicPolicy, *, truth: Model | None = None, level: float = 0.9) -> Scene:
    """The cost curves of the three most probable models, and of the ``truth`` if it is known."""
    ensemble = solution_of(policy).ensemble
    curve = policy.curve(solution_of(policy).span * np.linspace(0.5, 1.7, 61), level=level)
    intervals = curve["interval"].to_numpy()
    edges = np.cumsum([share.draws for share in ensemble.members])[:-1]
    parts = zip(
        ensemble.members, np.split(solution_of(policy).rates(intervals, None), edges, axis=1), strict=True
    )
    layers: list[Layer] = [Band(intervals, curve["lower"], curve["upper"], label="Mixture", colour="grey")]
    # Among a few candidates, each keeps its own style from one picture to the next.
    few = all(share.place < len(_DASHES) for share in ensemble.members)
    for rank, (share, rates) in enumerate(sorted(parts, key=lambda pair: -round(pair[0].weight, 3))[:3]):
        index = share.place if few else rank
        layers.append(
            Line(intervals, rates.mean(axis=1), label=share.name, colour=index, dash=_DASHES[index])
        )
    found = readouts(policy)
    if truth is not None:
        known = periodic_policy(truth, policy.costs)
        rates = known.curve(intervals, cycles=policy.cycles)["cost_rate"]
        layers.append(Line(intervals, rates, label="Truth", colour="ink", width=1.6))
        if policy.finite:
            paid = known.curve([policy.interval], cycles=policy.cycles)["cost_rate"].iloc[0]
            found["True cost above the true optimum"] = f"{paid / known.cost_rate - 1:.1%}"
    return Scene(
        [Panel(layers, interval_label(policy), _close_up(policy, level))],
        readouts=found,
        sentence=f"Each line is one model's mean. The band holds {percent(level)} of the mixture.",
        title=_title("What each model predicts", policy),
    )


@picture(UnequalPolicy, "schedule", default=True)
def schedule(policy: UnequalPolicy) -> Scene:
    """The unequal intervals beside the equal ones, and the intensity under each schedule."""
    (ensemble, interval, cycles, unit), layers = starting_point(policy), list[Layer]()
    plans = (
        ("Equal", interval * np.arange(1, cycles + 1), "grey", "dashed"),
        ("Unequal", policy.times, "blue", "solid"),
    )
    for label, times, colour, dash in plans:
        ages = np.unique(np.r_[np.linspace(0.005, 1, 150) * times[-1], times, times[:-1] * (1 + 1e-9)])
        parts = [
            np.broadcast_to(model.intensity(ages, times[:-1]), (draws, len(ages)))
            for model, draws, *_ in ensemble.members
        ]
        layers.append(
            Line(ages, ensemble.combined(parts).mean(axis=0), label=label, colour=colour, dash=dash)
        )
    bars = [
        Bars(np.arange(1, policy.cycles + 1), policy.intervals, 0.6, label="Unequal", colour="blue"),
        Rule(y=interval, label="Equal"),
    ]
    return Scene(
        [
            Panel(bars, Axis("Cycle", (0.4, None), whole=True), Axis(with_unit("Interval", unit), (0, None))),
            Panel(layers, age_label(unit), Axis(intensity_label(unit), (0, None))),
        ],
        readouts={
            "Cycles": policy.cycles,
            "Cost rate": number(policy.cost_rate),
            "Saving": percent(policy.saving),
        },
        sentence=f"The best schedule replaces at age {number(policy.times[-1], 3)}, against "
        f"{number(interval * cycles, 3)} with equal intervals.",
        title="Unequal intervals",
    )
