"""Pictures of a fleet that need no model."""

import numpy as np

from repairkit.arrays import Array
from repairkit.data.fleet import Fleet
from repairkit.display import counted, number, p_value, percent
from repairkit.errors import DataError, FitError
from repairkit.inference.mean_cumulative import MeanCumulative, mcf
from repairkit.inference.trend import trend_tests
from repairkit.scenes import Axis, Band, Line, Panel, Points, Scene, curves, intervals
from repairkit.scenes.labels import age_label, duration, titled, with_unit
from repairkit.scenes.layers import Layer
from repairkit.scenes.pictures import picture

_MOST_ROWS = 60
_MOST_NAMED = 6
_MOST_CURVES = 200
_MOST_POINTS = 2000
_DASHES = ("solid", "dashed", "dashdot")


def spread_out(count: int, most: int = _MOST_POINTS) -> Array:
    """The positions of at most this many items, evenly spread from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


def _some(fleet: Fleet, most: int) -> tuple[Fleet, str]:
    """Few enough systems to tell apart, spanning the fleet's range, and a sentence that says so."""
    if len(fleet) <= most:
        return fleet, ""
    chosen = np.argsort(-fleet.failure_counts, kind="stable")[spread_out(len(fleet), most)]
    return fleet._take(chosen), f" These are {most} of {len(fleet):,} systems, from most failures to fewest."


def histories(fleet: Fleet) -> list[tuple[Array, Array]]:
    """Each system's count N(t), as the ages and heights of a step curve."""
    parts = np.split(fleet.failure_times, np.cumsum(fleet.failure_counts)[:-1])
    return [
        (np.concatenate([[start], times, [end]]), np.append(np.arange(len(times) + 1), len(times)))
        for start, times, end in zip(fleet.start, parts, fleet.end, strict=True)
    ]


def mcf_steps(result: MeanCumulative) -> dict[str, Array]:
    """The columns of an MCF, run out to both ends of observation."""
    table, fleet = result.table.iloc[spread_out(len(result.table))], result.fleet
    steps = {name: np.r_[0.0, table[name], table[name].iloc[-1]] for name in ("mcf", "lower", "upper")}
    return {"time": np.r_[fleet.start.min(), table["time"], fleet.end.max()], **steps}


def total_time_on_test(fleet: Fleet) -> Array:
    """At each failure in order of age, Σ (time that a system has been watched), as a share of its total."""
    if not len(fleet.failure_times) or not (fleet.end > fleet.start).any():
        raise DataError("This plot needs a failure and some time under observation. Try kind='events'.")
    ages = np.concatenate([fleet.start, fleet.end])
    order = np.argsort(ages, kind="stable")
    watched = np.cumsum(np.repeat([1, -1], len(fleet))[order])
    total = np.concatenate([[0.0], np.cumsum(watched[:-1] * np.diff(ages[order]))])
    return np.interp(np.sort(fleet.failure_times), ages[order], total / total[-1])


def trend_in_words(fleet: Fleet) -> tuple[dict[str, float | str], str]:
    """Readouts and a sentence from Laplace's and Vaurio's tests."""
    try:
        tests = trend_tests(fleet)
    except FitError:
        return {}, "There are too few failures to test for a trend."
    (laplace, laplace_p), (vaurio, vaurio_p) = tests.loc["laplace"], tests.loc["vaurio"]
    if laplace_p < 0.05:
        sentence = (
            f"Laplace's test finds that failures come {'more' if laplace > 0 else 'less'} often with age."
        )
    elif vaurio_p < 0.05:
        shape = "at both ends, as in a bathtub" if vaurio > 0 else "in the middle of the ages watched"
        sentence = f"There is no steady trend, but Vaurio's test finds failures crowded {shape}."
    else:
        sentence = "Neither Laplace's nor Vaurio's test finds a trend at the 5% level."
    readouts: dict[str, float | str] = {
        "Laplace": f"{laplace:.2f}, {p_value(laplace_p)}",
        "Vaurio": f"{vaurio:.2f}, {p_value(vaurio_p)}",
    }
    return readouts, sentence


@picture(Fleet, "events", default=True)
def events(fleet: Fleet) -> Scene:
    """A row for each system, with a mark at each failure and PM."""
    shown, note = _some(fleet, _MOST_ROWS)
    rows = np.arange(len(shown))
    size = 13 if len(shown) <= 20 else 7
    layers: list[Layer] = [
        intervals(rows, shown.start, shown.end, horizontal=True, label="Watched", colour="grey", width=1.2),
    ]
    if len(shown.pm_times):
        layers.append(
            Points(
                shown.pm_times,
                shown.pm_system,
                marker="diamond",
                size=0.7 * size,
                label="PM",
                colour="orange",
            )
        )
    # Failures go on top, where a PM cannot hide them.
    layers.append(
        Points(
            shown.failure_times,
            shown.failure_system,
            marker="tick",
            size=size,
            label="Failure",
            colour="blue",
        )
    )
    x, y = Axis(age_label(fleet.unit), (0, None)), Axis("System", names=shown.names)
    return Scene(
        [Panel(layers, x, y, height=float(np.clip(0.35 + 0.06 * len(shown), 0.5, 1.8)))],
        title=titled("Failures of each system", fleet),
        readouts={"Systems": len(fleet), "Failures": len(fleet.failure_times)},
        sentence="If the marks crowd toward the right, failures come more often with age." + note,
    )


@picture(Fleet, "cumulative")
def cumulative(fleet: Fleet) -> Scene:
    """Each system's count of failures against its age."""
    shown, note = _some(fleet, _MOST_CURVES)
    steps = histories(shown)
    layers: list[Layer] = [curves(steps, step=True, label="One system", width=1.2, opacity=0.45)]
    if len(shown) <= _MOST_NAMED:
        layers = [
            Line(*history, step=True, label=name, colour=index, dash=_DASHES[index // 2], width=1.8)
            for index, (name, history) in enumerate(zip(shown.names, steps, strict=True))
        ]
    return Scene(
        [Panel(layers, Axis(age_label(fleet.unit), (0, None)), Axis("Failures N(t)", (0, None), whole=True))],
        title=titled("Failures so far", fleet),
        sentence="A staircase runs straight if there is no trend, and bends upward if there is wear." + note,
    )


@picture(MeanCumulative, "mcf", default=True)
def mean_cumulative(result: MeanCumulative) -> Scene:
    """The mean cumulative function with its pointwise bounds."""
    steps, fleet = mcf_steps(result), result.fleet
    bounds = f"{percent(result.level)} bounds"
    layers = [
        Band(steps["time"], steps["lower"], steps["upper"], step=True, label=bounds, colour="blue"),
        Line(steps["time"], steps["mcf"], step=True, label="Mean cumulative function", colour="blue"),
    ]
    sentence = (
        f"By age {duration(steps['time'][-2], fleet.unit)} the average system has had "
        f"{number(steps['mcf'][-1], 3)} failures, with {bounds} of {number(steps['lower'][-1], 3)} and "
        f"{number(steps['upper'][-1], 3)}."
    )
    return Scene(
        [Panel(layers, Axis(age_label(fleet.unit), (0, None)), Axis("Failures per system", (0, None)))],
        title=titled("Mean cumulative function", fleet),
        sentence=" ".join([sentence, *result.notes]),
    )


@picture(Fleet, "mcf")
def fleet_mcf(fleet: Fleet, *, level: float = 0.95) -> Scene:
    """The fleet's mean cumulative function."""
    return mean_cumulative(mcf(fleet, level=level))


def ttt_panel(fleet: Fleet, *extra: Layer, title: str = "") -> Panel:
    """The total-time-on-test plot, with any further layers beneath its points."""
    shares = total_time_on_test(fleet)
    kept = spread_out(len(shares))
    layers = [
        Line([0, 1], [0, 1], label="No trend", colour="grey", dash="dashed", width=1.4),
        *extra,
        Points((kept + 1) / len(shares), shares[kept], label="Failures", colour="blue", size=5),
    ]
    x, y = (Axis(f"Share of {what}", (-0.02, 1.02), percent=True) for what in ("failures", "time on test"))
    return Panel(layers, x, y, title=title)


@picture(Fleet, "ttt")
def ttt(fleet: Fleet) -> Scene:
    """The scaled total time on test at each failure (Barlow and Davis, 1977)."""
    readouts, verdict = trend_in_words(fleet)
    return Scene(
        [ttt_panel(fleet)],
        title=titled("Total time on test", fleet),
        readouts=readouts,
        sentence=f"Points above the diagonal mean wear, below it improvement, "
        f"and an S shape a bathtub. {verdict}",
    )


@picture(Fleet, "duane")
def duane(fleet: Fleet) -> Scene:
    """Cumulative MTBF t/MCF(t) against t on log axes, where a power law has slope 1 − shape."""
    if fleet.start.min() > 0:
        raise DataError("A Duane plot needs failures counted from age 0. Try kind='mcf' or kind='ttt'.")
    table = mcf(fleet).table.query("time > 0")
    if len(table) < 2:
        raise DataError(
            f"A Duane plot needs two failure ages, and this log has {counted(len(table), 'age')}."
        )
    ages, mtbf = table["time"].to_numpy(), (table["time"] / table["mcf"]).to_numpy()
    slope, intercept = np.polyfit(np.log(ages), np.log(mtbf), 1)
    kept, ends = spread_out(len(ages)), ages[[0, -1]]
    layers = [
        Points(ages[kept], mtbf[kept], label="At each failure", size=5),
        Line(ends, np.exp(intercept + slope * np.log(ends)), label="Least-squares line", dash="dashed"),
    ]
    x, y = Axis(age_label(fleet.unit), log=True), Axis(with_unit("Cumulative MTBF", fleet.unit), log=True)
    return Scene(
        [Panel(layers, x, y)],
        title=titled("Duane plot", fleet),
        readouts={"Slope": slope, "Rough shape β": 1 - slope},
        sentence="A power law gives a straight line, which falls if the system wears. "
        "The first few points are noisy and pull on the line, so take the shape from a fit.",
    )
