"""Pictures of a fit: its curves with bands, and its residuals."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from repairkit.arrays import Array
from repairkit.data.fleet import Fleet, history_of
from repairkit.data.lives import ages_known
from repairkit.data.views import ages_at
from repairkit.display import number, percent
from repairkit.inference.fits.plain import Fit
from repairkit.inference.model_free.mean_cumulative import mcf
from repairkit.scenes import Axis, Band, Line, Panel, Points, Rule, Scene
from repairkit.scenes.clock import clock_of, own_clock
from repairkit.scenes.labels import fit_title, intensity_label, with_unit
from repairkit.scenes.layers import Layer
from repairkit.scenes.pictures import picture
from repairkit.scenes.topics.fleets import by_age, histories, lives_note, mcf_steps, spread_out
from repairkit.scenes.topics.models import ages_around

_MOST_PMS = 30
_MOST_STEPS = 2000
_GROUP = 12


def drawn_fleet(fit: Any, system: str | None) -> Fleet:
    """What a fitted curve runs over: one system in its own time, or the fleet's lives by age."""
    return by_age(fit.fleet) if system is None else fit.fleet[system]


def _jumps(fit: Fit, system: str | None) -> Array:
    """The ages at which the fitted intensity jumps, if they are few enough to draw."""
    history = history_of(drawn_fleet(fit, system))
    events = (
        (history.pms.time, fit.model.pm),
        (history.failures.time, fit.model.repair),
        (history.windows.start, history.changing),
        (history.renewals.time, True),
    )
    ages = np.unique(np.concatenate([times if effect else times[:0] for times, effect in events]))
    return ages if len(ages) <= 200 else ages[:0]


def _event_rules(fit: Fit, system: str | None) -> list[Layer]:
    history = history_of(drawn_fleet(fit, system))
    marked = (("PM", history.pms, "grey"), ("Renewal", history.renewals, "green"))
    return [
        Rule(x=ages, label=label, colour=colour, dash="dotted")
        for label, events, colour in marked
        if 0 < len(ages := np.unique(events.time)) <= _MOST_PMS
    ]


def _band(
    fit: Fit, quantity: str, level: float, system: str | None, end: float | None = None
) -> pd.DataFrame:
    end = end or float(drawn_fleet(fit, system).end.max())
    return fit.band(quantity, ages_around(end, _jumps(fit, system)), level=level, system=system)


def lifted(times: Array, heights: Array, curve: Callable[[Array], Any]) -> Array:
    """A staircase's heights, with what a fitted curve gains before its start and across each of its breaks."""
    paused = np.isnan(heights)
    if not (times[0] or paused.any()):
        return heights
    edges = np.column_stack([np.append(0.0, times[paused]), np.append(times[0], times[1:][paused[:-1]])])
    gained = np.diff(np.reshape(curve(edges.ravel()), (-1, 2))).ravel()
    return heights + np.cumsum(gained)[np.cumsum(paused)]


def observed(fit: Any, system: str | None = None) -> Line:
    """The MCF, or one system's count. Where nothing was watched, it is taken to follow the fitted curve."""
    fleet = drawn_fleet(fit, system)
    times, heights = np.array([fleet.start.min(), fleet.end.max()]), np.zeros(2)
    if (len(fleet) == 1 and len(fleet.failure_times) <= _MOST_STEPS) or len(history_of(fleet).renewals.time):
        times, heights = histories(fleet)[0]
    elif len(fleet.failure_times):
        steps = mcf_steps(mcf(fleet))
        times, heights = steps["time"], steps["mcf"]
    heights = lifted(times, heights, lambda ages: fit.band(times=ages, system=system)["estimate"])
    label = "Observed" if len(fleet) == 1 else "Observed mean"
    return Line(times, heights, step=True, label=label, colour="ink", width=1.3)


def fit_panel(
    fit: Fit, level: float, system: str | None = None, *, end: float | None = None, bounds: str = ""
) -> Panel:
    """Expected failures with their band, over the data."""
    band = _band(fit, "expected_failures", level, system, end)
    bounds = bounds or f"{percent(level)} confidence band"
    layers = [
        *_event_rules(fit, system),
        Band(band["time"], band["lower"], band["upper"], label=bounds, colour="blue", sets_limits=False),
        observed(fit, system),
        Line(band["time"], band["estimate"], label="Fitted", colour="blue"),
        # The band sets the top of the axis only while it leaves room to see the curve.
        Points(0, np.fmin(band["upper"].max(), 2 * band["estimate"].max()), opacity=0),
    ]
    return Panel(layers, clock_of(fit.fleet, system).axis(), Axis("Expected failures Λ(t)", (0, None)))


def _warning(fit: Fit) -> str:
    return "" if fit.converged else " The likelihood has no maximum, so this is only its limit."


@picture(Fit, "fit", default=True)
def fitted(fit: Fit, *, level: float = 0.95, system: str | None = None) -> Scene:
    """The fitted Λ(t) with its band, over the observed failures."""
    panel = fit_panel(fit, level, system)
    late = " Counting starts late, so the staircase sets out from the curve." * bool(
        drawn_fleet(fit, system).start.min()
    )
    if any(isinstance(layer, Line) and layer.step and np.isnan(layer.y).any() for layer in panel.layers):
        late += " Where nothing was watched, the staircase breaks off and gains what the curve gains."
    return Scene(
        [panel],
        title=fit_title("Fit", fit, system),
        readouts={"Log-likelihood": f"{fit.loglik:.2f}", "AIC": f"{fit.aic:.2f}"},
        sentence=f"The band shows the doubt about the mean curve at each {clock_of(fit.fleet, system).noun}. Single "
        "systems stray outside it." + late + lives_note(fit.fleet) * (system is None) + _warning(fit),
    )


def _rate_scene(fit: Fit, quantity: str, name: str, label: str, level: float, system: str | None) -> Scene:
    band = _band(fit, quantity, level, system).iloc[1:]
    # Near age 0 the curve may be infinite, which must not set the scale.
    later = band[band["time"] >= 0.05 * band["time"].max()].replace(np.inf, np.nan)
    top = np.fmin(1.05 * later["upper"].max(), 2.5 * later["estimate"].max())
    layers = [
        *_event_rules(fit, system),
        Band(band["time"], band["lower"], band["upper"], label=f"{percent(level)} confidence band", colour=0),
        Line(band["time"], band["estimate"], label="Fitted", colour=0),
    ]
    last = band.iloc[-1]
    estimate, lower, upper = (number(last[column], 3) for column in ("estimate", "lower", "upper"))
    return Scene(
        [Panel(layers, clock_of(fit.fleet, system).axis(), Axis(label, (0, top)))],
        title=fit_title(f"Fitted {name}", fit, system),
        sentence=f"At {clock_of(fit.fleet, system).moment(last['time'])} the {name} is {estimate}, with "
        f"{percent(level)} bounds of {lower} and {upper}.{_warning(fit)}",
    )


@picture(Fit, "intensity")
def intensity(fit: Fit, *, level: float = 0.95, system: str | None = None) -> Scene:
    """The fitted λ(t) with its band."""
    return _rate_scene(fit, "intensity", "intensity", intensity_label(fit.fleet.unit), level, system)


@picture(Fit, "mtbf")
def mtbf(fit: Fit, *, level: float = 0.95, system: str | None = None) -> Scene:
    """The fitted 1/λ(t) with its band."""
    return _rate_scene(fit, "mtbf", "MTBF", with_unit("MTBF 1/λ(t)", fit.fleet.unit), level, system)


def exponential_quantiles(table: pd.DataFrame) -> tuple[Array, Array]:
    """The finished residuals in order, and their Nelson-Aalen scores, which allow for unfinished gaps."""
    ordered = table.sort_values(["residual", "finished"], ascending=[True, False])
    finished = ordered["finished"].to_numpy()
    scores = np.cumsum(finished / np.arange(len(ordered), 0, -1))
    return ordered["residual"].to_numpy()[finished], scores[finished]


def _local_means(in_order: pd.DataFrame) -> tuple[Array, Array]:
    """The mean residual in a few ranges of age. An unfinished gap adds to the sum but not to the count."""
    ages = in_order["time"][in_order["finished"]]
    edges = np.unique(np.quantile(ages, np.linspace(0, 1, min(len(ages) // _GROUP, 8) + 1), method="lower"))
    group = np.searchsorted(edges[1:-1], in_order["time"], side="right")
    means = np.bincount(group, in_order["residual"]) / np.bincount(group, in_order["finished"])
    return edges, np.append(means, means[-1])[: len(edges)]


@picture(Fit, "residuals")
def residuals(fit: Fit) -> Scene:
    """The residuals against exponential quantiles, and against age."""
    table = fit.residuals()
    sizes, scores = exponential_quantiles(table)
    # The largest residuals say the most, so they all stay when the rest are thinned.
    kept = np.union1d(spread_out(len(sizes)), np.arange(len(sizes))[-50:])
    top = max(sizes[-1], scores[-1])
    quantiles = [
        Line([0, top], [0, top], label="If the model is right", colour="grey", dash="dashed", width=1.4),
        Points(scores[kept], sizes[kept], label="Residual", colour="blue", size=5),
    ]
    history, clock = history_of(fit.fleet), own_clock(fit.fleet)
    if ages_known(history) == "all":
        system = pd.Index(history.names).get_indexer(pd.Index(table["system"]))
        table, clock = (
            table.assign(time=ages_at(history, system, table["time"].to_numpy())),
            clock_of(fit.fleet),
        )
    in_order = table.sort_values("time")
    shown = in_order.iloc[spread_out(len(in_order))]
    done, cut = shown[shown["finished"]], shown[~shown["finished"]]
    against_age: list[Layer] = [
        Rule(y=1, label="If the model is right"),
        Points(done["time"], done["residual"], label="Residual", colour="blue", size=5),
    ]
    if len(sizes) >= 2 * _GROUP:
        against_age.append(
            Line(*_local_means(in_order), step=True, label="Local mean", colour="ink", width=1.8)
        )
    if len(cut):
        against_age.append(
            Points(cut["time"], cut["residual"], label="Unfinished gap", colour="orange", marker="triangle")
        )
    return Scene(
        [
            Panel(quantiles, "Exponential quantile", "Residual", title="Are they exponential?"),
            Panel(
                against_age, clock.axis((None, None)), "Residual", title=f"Do they drift with {clock.noun}?"
            ),
        ],
        title=fit_title("Residuals", fit, None),
        readouts={"Finished gaps": len(sizes), "Largest residual": sizes[-1]},
        sentence="A residual is the number of failures expected during a gap. If the model is right, "
        f"they follow the diagonal and average 1 at every {clock.noun}.",
    )
