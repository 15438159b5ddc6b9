"""Pictures of the everyday answers: a mission, the next failure, a growth test and a replacement age."""

import math

import numpy as np

from repairkit.arrays import Array
from repairkit.display import number, percent, summary_of
from repairkit.inference.checks.growth import GrowthMtbf
from repairkit.inference.uncertainty.mission import Mission, NextFailure
from repairkit.planning.age_replacement import AgeReplacement
from repairkit.planning.costs import per
from repairkit.scenes import Axis, Band, Line, Panel, Points, Rule, Scene, Span, intervals
from repairkit.scenes.labels import duration, titled, with_unit
from repairkit.scenes.layers import Layer
from repairkit.scenes.pictures import picture
from repairkit.scenes.topics.fleets import spread_out

_MOST_ROWS = 15


def _marked(title: str, simulated: bool) -> str:
    return title + " (simulated data)" * simulated


@picture(Mission, "mission", default=True)
def mission_chances(result: Mission) -> Scene:
    """Each system's chance of getting through the mission, the least likely first."""
    table = result.table.sort_values("probability", kind="stable").iloc[:_MOST_ROWS]
    rows = np.arange(len(table))
    layers = [
        intervals(
            rows,
            table["lower"],
            table["upper"],
            horizontal=True,
            label=f"{percent(result.level)} interval",
            colour="sky",
            width=4,
        ),
        Points(table["probability"], rows, label="Estimate", colour="ink"),
    ]
    x = Axis(f"Chance of no failure in {duration(result.duration, result.unit)}", (0, 1), percent=True)
    shown = f" These are the {len(table)} likeliest to fail." * (len(table) < len(result.table))
    return Scene(
        [Panel(layers, x, Axis("System", names=list(table.index)))],
        title=_marked("Getting through a mission", result.simulated),
        sentence=f"{summary_of(result).title}.{shown}",
    )


@picture(NextFailure, "survival", default=True)
def next_failure_curve(result: NextFailure) -> Scene:
    """The chance that the next failure has not yet come, against the time ahead."""
    times, chances = result.curve["time"].to_numpy(), result.curve["probability"].to_numpy()
    last = next(each for each in (1.2 * result.upper, 5 * result.median, times[-1]) if math.isfinite(each))
    ahead = np.linspace(0, last, 121)
    layers: list[Layer] = [
        Span(x=(result.lower, result.upper), label=f"{percent(result.level)} prediction interval"),
        Line(ahead, np.exp(np.interp(ahead, times, np.log(np.maximum(chances, 1e-300)))), colour="blue"),
        Points(result.median, 0.5, label="Median", colour="orange", size=10),
    ]
    x = Axis(with_unit("Time ahead", result.unit), (0, last))
    return Scene(
        [Panel(layers, x, Axis("Chance of no failure yet", (0, 1), percent=True))],
        title=_marked("The time to the next failure", result.simulated),
        sentence=f"{summary_of(result).title}.",
    )


@picture(GrowthMtbf, "growth", default=True)
def growth(result: GrowthMtbf) -> Scene:
    """Duane's plot of the MTBF so far, with the fitted MTBF at each moment and Crow's bounds at the end."""
    times, end = np.sort(result.fleet.failure_times), float(result.fleet.end.max())
    kept, span = spread_out(len(times)), np.array([times[0], end])
    growing = (span / end) ** (1 - result.shape)
    layers = [
        Points(
            times[kept],
            times[kept] * len(result.fleet) / (kept + 1),
            label="Mean so far",
            colour="grey",
            size=6,
        ),
        Line(span, result.cumulative * growing, label="Mean so far", colour="grey", dash="dashed", width=1.4),
        Line(span, result.mtbf * growing, label="At that moment", colour="blue"),
        intervals(
            end,
            result.lower,
            result.upper,
            label=f"Crow's {percent(result.level)} bounds",
            colour="orange",
            width=4,
        ),
    ]
    unit = result.fleet.unit
    return Scene(
        [
            Panel(
                layers,
                Axis(with_unit("Time on test", unit), log=True),
                Axis(with_unit("MTBF", unit), log=True),
            )
        ],
        title=titled("Reliability growth", result.fleet),
        readouts={
            "MTBF at the end": result.mtbf,
            "Bounds": f"{number(result.lower, 3)} to {number(result.upper, 3)}",
        },
        sentence="The mean so far includes the early failures, so it lags behind the MTBF that has been reached.",
    )


def replacement_layers(policy: AgeReplacement, ages: Array, level: float = 0.9) -> list[Layer]:
    """The cost curve with its band, and the cost of running to failure."""
    curve = policy.curve(ages, level=level)
    band = Band(ages, curve["lower"], curve["upper"], label=f"{percent(level)} bounds", colour="blue")
    return [
        *[band] * bool((curve["upper"] > curve["lower"]).any()),
        Rule(y=policy.run_to_failure, label="Run to failure"),
        Line(ages, curve["cost_rate"], label="Replace at this age", colour="blue"),
    ]


@picture(AgeReplacement, "cost", default=True)
def replacement_cost(policy: AgeReplacement, *, level: float = 0.9) -> Scene:
    """The cost rate against the replacement age."""
    ages = policy.curve()["age"].to_numpy()
    layers = replacement_layers(policy, ages, level)
    if policy.finite:
        layers.append(Points(policy.age, policy.cost_rate, label="Best", colour="orange", size=11))
    x = Axis(with_unit("Replacement age T", policy.unit), (0, ages[-1]))
    y = Axis(with_unit("Cost rate", per(policy.unit)), (0, 1.7 * policy.run_to_failure))
    return Scene(
        [Panel(layers, x, y)],
        title=_marked("The cost of age replacement", policy.simulated),
        readouts={"Cost rate": policy.cost_rate, "Saving": percent(policy.saving)},
        sentence=policy.advice,
    )
