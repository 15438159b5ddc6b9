"""Pictures of a fleet that need no model."""

import numpy as np
from numpy.typing import ArrayLike

from repairkit.arrays import Array
from repairkit.data.fleet import Fleet, history_of, with_history
from repairkit.data.history import History
from repairkit.data.lives import ages_known
from repairkit.data.tallies import failed_by, watched_by
from repairkit.data.views import comparable_lives, over_records
from repairkit.display import counted, number, p_value, percent
from repairkit.errors import DataError, FitError
from repairkit.inference.checks.trend import trend_tests
from repairkit.inference.model_free.grouping import quantity_label
from repairkit.inference.model_free.mean_cumulative import MeanCumulative, mcf
from repairkit.scenes import Axis, Band, Bars, Line, Panel, Points, Scene, curves, intervals
from repairkit.scenes.clock import clock_of, own_clock, require_ages
from repairkit.scenes.labels import age_label, titled, with_unit
from repairkit.scenes.layers import Layer
from repairkit.scenes.pictures import picture

_MOST_ROWS = 60
_MOST_NAMED = 6
_MOST_CURVES = 200
_MOST_POINTS = 2000
# With more counting periods than this in a row, their bars would be too thin to see.
_MOST_BARS = 150
_DASHES = ("solid", "dashed", "dashdot")


def spread_out(count: int, most: int = _MOST_POINTS) -> Array:
    """The positions of at most this many items, evenly spread from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


def subset(fleet: Fleet, positions: ArrayLike) -> Fleet:
    """The systems at these positions."""
    return with_history(fleet, history_of(fleet).take(positions))


def by_age(fleet: Fleet) -> Fleet:
    """The lives that can be set side by side, each as a system that starts at age 0."""
    return with_history(fleet, comparable_lives(history_of(fleet)).history)


def lives_note(fleet: Fleet) -> str:
    """What :func:`by_age` does to this fleet, in sentences that follow another."""
    history = history_of(fleet)
    renewed = " Age starts again at each renewal, and every life counts as a system."
    left_out = " Systems of unknown age are left out."
    return renewed * bool(len(history.renewals.time)) + left_out * (ages_known(history) == "some")


def _some(fleet: Fleet, most: int) -> tuple[Fleet, str]:
    """Few enough systems to tell apart, spanning the fleet's range, and a sentence that says so."""
    if len(fleet) <= most:
        return fleet, ""
    chosen = np.argsort(-fleet.failure_counts, kind="stable")[spread_out(len(fleet), most)]
    return subset(
        fleet, chosen
    ), f" These are {most} of {len(fleet):,} systems, from most failures to fewest."


def broken(times: Array, heights: Array, breaks: ArrayLike) -> tuple[Array, Array]:
    """A step curve with nothing drawn across each (start, end) of the breaks."""
    edges = np.reshape(breaks, (-1, 2))
    after = np.searchsorted(times, edges[:, 0], "right")
    resumed = np.column_stack([np.full(len(after), np.nan), heights[after - 1]])
    places = np.repeat(after, 2)
    return np.insert(times, places, edges.ravel()), np.insert(heights.astype(float), places, resumed.ravel())


def histories(fleet: Fleet) -> list[tuple[Array, Array]]:
    """Each system's count N(t), as the times and heights of a step curve, broken where it was not watched."""
    history, steps = history_of(fleet), []
    windows = history.windows.joined()
    rows = windows.bounds(len(history))
    for system, times in enumerate(np.split(history.failure_ends, history.failure_bounds[1:-1])):
        _, start, end = windows.take(slice(rows[system], rows[system + 1]))
        heights = np.append(np.arange(len(times) + 1), len(times))
        steps.append(broken(np.r_[start[0], times, end[-1]], heights, np.column_stack([end[:-1], start[1:]])))
    return steps


def mcf_steps(result: MeanCumulative) -> dict[str, Array]:
    """The columns of an MCF, run out to both ends of observation and broken at the ages not watched."""
    table = result.table.iloc[spread_out(len(result.table))]
    lives = comparable_lives(history_of(result.fleet)).history
    ages, steps = np.r_[lives.start.min(), table["time"], lives.end.max()], {}
    for name in ("mcf", "lower", "upper"):
        heights = np.r_[0.0, table[name]]
        steps["time"], steps[name] = broken(ages, np.append(heights, heights[-1]), result.unwatched)
    return steps


def mcf_label(fleet: Fleet, of: str) -> str:
    """Such as ``Failures per system`` or ``Downtime (hours) per system``."""
    return f"{quantity_label(fleet, of).capitalize()} per system"


def total_time_on_test(fleet: Fleet) -> tuple[Array, Array]:
    """The shares of all failures and of all time watched, by each failure's age or each period's end."""
    lives = comparable_lives(history_of(fleet)).history
    total = len(lives.failures.time)
    if not total or not lives.exposure.any():
        raise DataError("This plot needs a failure and some time under observation. Try kind='events'.")
    if lives.periods is None:
        ages, failures = np.sort(lives.failures.time), np.arange(1.0, total + 1)
    else:
        ages = np.unique(lives.failure_ends)
        failures = failed_by(lives, ages)
    return failures / total, watched_by(lives, ages) / lives.exposure.sum()


def trend_in_words(fleet: Fleet) -> tuple[dict[str, float | str], str]:
    """Readouts and a sentence from Laplace's and Vaurio's tests."""
    try:
        tests = trend_tests(fleet)
    except FitError:
        history = history_of(fleet)
        repaired = history.failures.time < history.end[history.failures.system]
        if len(repaired) > 1 and not repaired.any() and history.periods is None:
            return {}, "Each life ends at its first failure, so there is no trend within it to test."
        return {}, "There are too few failures or periods to test for a trend."
    rows = tests.loc[["laplace", "vaurio"], ["statistic", "p_value"]]
    (laplace, laplace_p), (vaurio, vaurio_p) = rows.to_numpy()
    clock = clock_of(fleet)
    if laplace_p < 0.05:
        way = "more" if laplace > 0 else "less"
        sentence = f"Laplace's test finds that failures come {way} often with {clock.noun}."
    elif vaurio_p < 0.05:
        ends = "at both ends" + ", as in a bathtub" * (clock.kind == "age")
        shape = ends if vaurio > 0 else f"in the middle of the {clock.noun}s watched"
        sentence = f"There is no steady trend, but Vaurio's test finds failures crowded {shape}."
    elif np.isnan(vaurio_p):
        sentence = "Laplace's test finds no trend at the 5% level."
    else:
        sentence = "Neither Laplace's nor Vaurio's test finds a trend at the 5% level."
    results = {"Laplace": (laplace, laplace_p), "Vaurio": (vaurio, vaurio_p)}
    readouts: dict[str, float | str] = {
        name: f"{statistic:.2f}, {p_value(tail)}" for name, (statistic, tail) in results.items() if tail >= 0
    }
    return readouts, sentence


def _failure_layer(history: History, shift: Array, size: float) -> Layer:
    """A tick at each failure or, if they are counted in few periods, a bar as high as each count."""
    periods = history.periods
    if periods is None or np.bincount(periods.system).max() > _MOST_BARS:
        system, time = history.failures
        return Points(time + shift[system], system, marker="tick", size=size, label="Failure", colour="blue")
    counts = history.period_counts
    system, start, end = periods.take(counts > 0)
    heights = 0.8 * counts[counts > 0] / max(counts.max(), 1)
    label = f"Failures in a period, up to {counts.max():,}"
    middles = (start + end) / 2 + shift[system]
    return Bars(middles, heights, 0.85 * (end - start), base=system - heights / 2, label=label, colour="blue")


@picture(Fleet, "events", default=True)
def events(fleet: Fleet) -> Scene:
    """A row for each system, with its windows and a mark at each failure, PM, renewal and retirement."""
    shown, note = _some(fleet, _MOST_ROWS)
    history, clock, shift = history_of(shown), own_clock(shown), np.zeros(len(shown))
    if clock.kind != "age" and history.calendar:
        # Times that are not ages have only their dates in common.
        records = over_records(history)
        clock, shift = own_clock(with_history(shown, records)), records.start - history.start
    size = 13 if len(shown) <= 20 else 7
    system, start, end = history.windows.joined()
    start, end = start + shift[system], end + shift[system]
    layers: list[Layer] = [
        intervals(system, start, end, horizontal=True, label="Watched", colour="grey", width=1.2)
    ]
    retired = np.flatnonzero(history.retired)
    marked = {
        "PM": (history.pms, "diamond", "orange"),
        "Renewal": (history.renewals, "ring", "green"),
        "Retired": ((retired, history.end[retired]), "cross", "red"),
    }
    for label, ((owner, time), marker, colour) in marked.items():
        if len(time):
            layers.append(
                Points(time + shift[owner], owner, marker=marker, size=0.7 * size, label=label, colour=colour)
            )
    # Failures go on top, where a PM cannot hide them.
    layers.append(_failure_layer(history, shift, size))
    sentence = f"If the marks crowd toward the right, failures come more often with {clock.noun}."
    if isinstance(layers[-1], Bars):
        sentence = f"If the bars grow toward the right, failures come more often with {clock.noun}."
    if len(history.renewals.time):
        sentence = "Each renewal makes a system new, so wear shows as failures that crowd just before one."
    if len(system) > len(shown):
        sentence += " Nothing was recorded where a line is broken."
    y = Axis("System", names=shown.names)
    return Scene(
        [Panel(layers, clock.axis(), y, height=float(np.clip(0.35 + 0.06 * len(shown), 0.5, 1.8)))],
        title=titled("Failures of each system", fleet),
        readouts={"Systems": len(fleet), "Failures": len(fleet.failure_times)},
        sentence=sentence + note,
    )


@picture(Fleet, "cumulative")
def cumulative(fleet: Fleet) -> Scene:
    """Each life's count of failures against its age."""
    (shown, note), clock = _some(by_age(fleet), _MOST_CURVES), clock_of(fleet)
    steps = histories(shown)
    layers: list[Layer] = [curves(steps, step=True, label="One system", width=1.2, opacity=0.45)]
    if len(shown) <= _MOST_NAMED:
        layers = [
            Line(*history, step=True, label=name, colour=index, dash=_DASHES[index // 2], width=1.8)
            for index, (name, history) in enumerate(zip(shown.names, steps, strict=True))
        ]
    cause = "there is wear" if clock.kind == "age" else "the rate rises"
    return Scene(
        [Panel(layers, clock.axis(), Axis("Failures N(t)", (0, None), whole=True))],
        title=titled("Failures so far", fleet),
        sentence=f"A staircase runs straight if there is no trend, and bends upward if {cause}."
        + lives_note(fleet)
        + note,
    )


@picture(MeanCumulative, "mcf", default=True)
def mean_cumulative(result: MeanCumulative) -> Scene:
    """The mean cumulative function with its pointwise bounds."""
    steps, fleet, clock = mcf_steps(result), result.fleet, clock_of(result.fleet)
    bounds = f"{percent(result.level)} bounds"
    layers = [
        Band(steps["time"], steps["lower"], steps["upper"], step=True, label=bounds, colour="blue"),
        Line(steps["time"], steps["mcf"], step=True, label="Mean cumulative function", colour="blue"),
    ]
    total, lower, upper = (number(steps[name][-1], 3) for name in ("mcf", "lower", "upper"))
    amount = (
        f"{total} failures" if result.of == "failures" else f"a {quantity_label(fleet, result.of)} of {total}"
    )
    last = result.table["time"].iloc[-1] if len(result.table) else steps["time"][-1]
    sentence = (
        f"By {clock.moment(last)} the average system has had {amount}, with {bounds} of {lower} and {upper}."
    )
    return Scene(
        [Panel(layers, clock.axis(), Axis(mcf_label(fleet, result.of), (0, None)))],
        title=titled("Mean cumulative function", fleet),
        sentence=" ".join([sentence, *result.notes]),
    )


@picture(Fleet, "mcf")
def fleet_mcf(fleet: Fleet, *, level: float = 0.95) -> Scene:
    """The fleet's mean cumulative function."""
    return mean_cumulative(mcf(fleet, level=level))


def ttt_frame(*layers: Layer, title: str = "") -> Panel:
    """The axes and the diagonal of a total-time-on-test plot, under any layers."""
    diagonal = Line([0, 1], [0, 1], label="No trend", colour="grey", dash="dashed", width=1.4)
    x, y = (Axis(f"Share of {what}", (-0.02, 1.02), percent=True) for what in ("failures", "time on test"))
    return Panel([diagonal, *layers], x, y, title=title)


def ttt_panel(fleet: Fleet, *extra: Layer, title: str = "") -> Panel:
    """The total-time-on-test plot, with any further layers beneath its points."""
    failures, shares = total_time_on_test(fleet)
    kept = spread_out(len(shares))
    return ttt_frame(
        *extra, Points(failures[kept], shares[kept], label="Failures", colour="blue", size=5), title=title
    )


@picture(Fleet, "ttt")
def ttt(fleet: Fleet) -> Scene:
    """The scaled total time on test at each failure (Barlow and Davis, 1977)."""
    readouts, verdict = trend_in_words(by_age(fleet))
    guide = "wear, below it improvement, and an S shape a bathtub"
    if clock_of(fleet).kind != "age":
        guide = "a rate that rose over the records, and below it one that fell"
    return Scene(
        [ttt_panel(fleet)],
        title=titled("Total time on test", fleet),
        readouts=readouts,
        sentence=f"Points above the diagonal mean {guide}. {verdict}{lives_note(fleet)}",
    )


@picture(Fleet, "duane")
def duane(fleet: Fleet) -> Scene:
    """Cumulative MTBF t/MCF(t) against t on log axes, where a power law has slope 1 − shape."""
    require_ages(fleet, "A Duane plot")
    curve = mcf(fleet)
    if by_age(fleet).start.min() > 0 or curve.unwatched:
        raise DataError(
            "A Duane plot needs failures counted from age 0, with no break. Try kind='mcf' or kind='ttt'."
        )
    table = curve.table.query("time > 0")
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
