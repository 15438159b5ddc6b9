"""Pictures of what fails and what it costs: by failure mode, by group of systems, and in downtime."""

import math

import numpy as np

from repairkit.display import number, p_value, percent
from repairkit.inference.model_free.grouping import quantity_label
from repairkit.inference.model_free.mcf_comparison import McfComparison
from repairkit.inference.model_free.mean_cumulative import MeanCumulativeByGroup
from repairkit.inference.model_free.totals import Availability, Pareto
from repairkit.scenes import Axis, Band, Bars, Line, Panel, Rule, Scene, intervals
from repairkit.scenes.clock import clock_of
from repairkit.scenes.labels import titled, with_unit
from repairkit.scenes.layers import Layer
from repairkit.scenes.pictures import picture
from repairkit.scenes.topics.fleets import mcf_label, mcf_steps, spread_out

_DASHES = ("solid", "dashed", "dotted", "dashdot")
_MOST_CURVES, _MOST_BANDS, _MOST_BARS = 6, 3, 12


def curves_panel(result: MeanCumulativeByGroup) -> Panel:
    """The MCF of each group, or of the six that end highest. Bands are drawn only for a few."""
    ends = {name: curve.table["mcf"].iloc[-1] if len(curve.table) else 0.0 for name, curve in result.items()}
    highest = sorted(ends, key=lambda name: -ends[name])[:_MOST_CURVES]
    layers: list[Layer] = []
    for index, name in enumerate(name for name in result if name in highest):
        steps = mcf_steps(result[name])
        if len(result) <= _MOST_BANDS:
            layers.append(
                Band(steps["time"], steps["lower"], steps["upper"], step=True, colour=index, opacity=0.15)
            )
        layers.append(
            Line(steps["time"], steps["mcf"], step=True, label=name, colour=index, dash=_DASHES[index % 4])
        )
    return Panel(layers, clock_of(result.fleet).axis(), Axis(mcf_label(result.fleet, result.of), (0, None)))


@picture(MeanCumulativeByGroup, "mcf", default=True)
def curves_by_group(result: MeanCumulativeByGroup) -> Scene:
    """The mean cumulative function of each group or failure mode."""
    sentence = "A curve that bends upward grows with age."
    if len(result) <= _MOST_BANDS:
        sentence += f" The bands are pointwise {percent(result.level)} bounds."
    if len(result) > _MOST_CURVES:
        sentence += f" These are the {_MOST_CURVES} highest of {len(result)} curves."
    title = titled(f"Mean cumulative {result.of} by {result.by}", result.fleet)
    return Scene([curves_panel(result)], title=title, sentence=sentence)


@picture(McfComparison, "difference", default=True)
def difference(result: McfComparison, *, first: object = None, second: object = None) -> Scene:
    """Each group's curve, beside the difference of two of them with its band."""
    table = result.difference(first, second)
    table = table.iloc[spread_out(len(table))]
    pair = result.table.index[:2] if first is None else (first, second)
    layers = [
        Band(
            table["time"],
            table["lower"],
            table["upper"],
            step=True,
            label=f"{percent(result.level)} bounds",
            colour="purple",
        ),
        Rule(y=0, label="No difference"),
        Line(
            table["time"],
            table["difference"],
            step=True,
            label=f"{pair[0]} − {pair[1]}",
            colour="ink",
            width=1.6,
        ),
    ]
    verdict = (
        "differ by more than chance" if result.p_value < 1 - result.level else "could differ by chance alone"
    )
    y = f"Difference in {quantity_label(result.fleet, result.of)} per system"
    return Scene(
        [curves_panel(result.curves), Panel(layers, clock_of(result.fleet).axis(), y)],
        title=titled(f"Do the {result.of} differ by {result.by}?", result.fleet),
        readouts={"Test": p_value(result.p_value)},
        sentence=f"The curves {verdict}. The band holds for each age by itself, while the test weighs "
        "all ages at once.",
    )


def pareto_panel(result: Pareto, *, title: str = "") -> Panel:
    """The greatest shares with their intervals. Any beyond the first twelve are added up in one bar."""
    shown, rest = result.table.iloc[:_MOST_BARS], result.table["share"].iloc[_MOST_BARS:]
    rows, names = np.arange(len(shown)), list(shown.index)
    layers = [
        Bars(rows, shown["share"], 0.7, horizontal=True, colour="sky"),
        intervals(rows, shown["lower"], shown["upper"], horizontal=True, colour="ink", width=1.4,
                  label=f"{percent(result.level)} interval"),
    ]  # fmt: skip
    if len(rest):
        layers.append(Bars(len(shown), rest.sum(), 0.7, horizontal=True, colour="grey"))
        names.append(f"{len(rest):,} others")
    return Panel(
        layers, Axis(f"Share of the {result.of}", (0, None), percent=True), Axis(names=names), title=title
    )


@picture(Pareto, "pareto", default=True)
def pareto_bars(result: Pareto) -> Scene:
    """Each failure mode's or group's share of the total, greatest first."""
    name, share = result.table.index[0], result.table["share"].iloc[0]
    return Scene(
        [pareto_panel(result)],
        title=titled(f"{result.of.capitalize()} by {result.by}", result.fleet),
        sentence=f"{name} comes first, with {percent(share)} of the {result.of}. Where intervals overlap, the order "
        "may be due to chance.",
    )


@picture(Availability, "downtime", default=True)
def downtime(result: Availability) -> Scene:
    """The systems that lose the most time to failures, beside the fleet's average."""
    timed = not math.isnan(result.availability)
    lost = 1 - result.by_system["availability"] if timed else result.by_system["downtime"]
    worst = lost.sort_values(ascending=False, kind="stable").iloc[:_MOST_BARS]
    layers = [
        Bars(np.arange(len(worst)), worst, 0.7, horizontal=True, colour="sky"),
        Rule(x=1 - result.availability if timed else lost.mean(), label="The fleet's average", colour="ink"),
    ]
    x = Axis(
        "Share of the time down" if timed else with_unit("Downtime", result.downtime_unit),
        (0, None),
        percent=timed,
    )
    readouts = {
        "MTBF": f"{number(result.mtbf, 3)} {result.fleet.unit}".rstrip(),
        "MTTR": f"{number(result.mttr, 3)} {result.downtime_unit}",
    }
    shown = f"These are the {len(worst)} worst of {len(lost):,} systems. " * (len(lost) > len(worst))
    return Scene(
        [Panel(layers, x, Axis("System", names=list(worst.index)))],
        title=titled("Time lost to failures", result.fleet),
        readouts={"Availability": f"{result.availability:.2%}", **readouts} if timed else readouts,
        sentence=shown + "Systems differ by luck too, so one long bar is no proof of a bad system.",
    )
