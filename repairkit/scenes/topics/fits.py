"""Pictures of a fit: its curves with bands, and its residuals."""

import numpy as np
import pandas as pd

from repairkit.arrays import Array
from repairkit.display import number, percent
from repairkit.inference.mean_cumulative import mcf
from repairkit.inference.result import Fit
from repairkit.scenes import Axis, Band, Line, Panel, Points, Rule, Scene
from repairkit.scenes.labels import age_label, duration, fit_title, intensity_label, with_unit
from repairkit.scenes.layers import Layer
from repairkit.scenes.pictures import picture
from repairkit.scenes.topics.fleets import mcf_steps, spread_out
from repairkit.scenes.topics.models import ages_around

_MOST_PMS = 30
_GROUP = 12


def _jumps(fit: Fit, system: str | None) -> Array:
    """The ages at which the fitted intensity jumps, if they are few enough to draw."""
    fleet = fit.fleet if system is None else fit.fleet[system]
    events = ((fleet.pm_times, fit.model.pm), (fleet.failure_times, fit.model.repair))
    ages = np.unique(np.concatenate([times if effect else times[:0] for times, effect in events]))
    return ages if len(ages) <= 200 else ages[:0]


def _pm_rules(fit: Fit, system: str | None) -> list[Layer]:
    ages = np.unique((fit.fleet if system is None else fit.fleet[system]).pm_times)
    return [Rule(x=ages, label="PM", dash="dotted")] if 0 < len(ages) <= _MOST_PMS else []


def _band(
    fit: Fit, quantity: str, level: float, system: str | None, end: float | None = None
) -> pd.DataFrame:
    end = end or float((fit.fleet if system is None else fit.fleet[system]).end.max())
    return fit.band(quantity, ages_around(end, _jumps(fit, system)), level=level, system=system)


def observed(fit: Fit, system: str | None = None) -> Line:
    """The MCF, or one system's count. After a late start it sets out from the fitted curve."""
    fleet = fit.fleet if system is None else fit.fleet[system]
    first = fleet.start.min()
    offset = fit.band(times=[first], system=system)["estimate"].iloc[0] if first > 0 else 0.0
    steps = {"time": np.array([first, fleet.end.max()]), "mcf": np.zeros(2)}
    if len(fleet.failure_times):
        steps = mcf_steps(mcf(fleet))
    label = "Observed" if len(fleet) == 1 else "Observed mean"
    return Line(steps["time"], offset + steps["mcf"], step=True, label=label, colour="ink", width=1.3)


def fit_panel(
    fit: Fit, level: float, system: str | None = None, *, end: float | None = None, bounds: str = ""
) -> Panel:
    """Expected failures with their band, over the data."""
    band = _band(fit, "expected_failures", level, system, end)
    bounds = bounds or f"{percent(level)} confidence band"
    layers = [
        *_pm_rules(fit, system),
        Band(band["time"], band["lower"], band["upper"], label=bounds, colour="blue", sets_limits=False),
        observed(fit, system),
        Line(band["time"], band["estimate"], label="Fitted", colour="blue"),
        # The band sets the top of the axis only while it leaves room to see the curve.
        Points(0, np.fmin(band["upper"].max(), 2 * band["estimate"].max()), opacity=0),
    ]
    return Panel(
        layers, Axis(age_label(fit.fleet.unit), (0, None)), Axis("Expected failures Λ(t)", (0, None))
    )


def _warning(fit: Fit) -> str:
    return "" if fit.converged else " The likelihood has no maximum, so this is only its limit."


@picture(Fit, "fit", default=True)
def fitted(fit: Fit, *, level: float = 0.95, system: str | None = None) -> Scene:
    """The fitted Λ(t) with its band, over the observed failures."""
    late = " Counting starts late, so the staircase sets out from the curve." if fit.fleet.start.min() else ""
    return Scene(
        [fit_panel(fit, level, system)],
        title=fit_title("Fit", fit, system),
        readouts={"Log-likelihood": f"{fit.loglik:.2f}", "AIC": f"{fit.aic:.2f}"},
        sentence="The band shows the doubt about the mean curve at each age. Single systems stray outside it."
        + late
        + _warning(fit),
    )


def _rate_scene(fit: Fit, quantity: str, name: str, label: str, level: float, system: str | None) -> Scene:
    band = _band(fit, quantity, level, system).iloc[1:]
    # Near age 0 the curve may be infinite, which must not set the scale.
    later = band[band["time"] >= 0.05 * band["time"].max()].replace(np.inf, np.nan)
    top = np.fmin(1.05 * later["upper"].max(), 2.5 * later["estimate"].max())
    layers = [
        *_pm_rules(fit, system),
        Band(band["time"], band["lower"], band["upper"], label=f"{percent(level)} confidence band", colour=0),
        Line(band["time"], band["estimate"], label="Fitted", colour=0),
    ]
    last = band.iloc[-1]
    estimate, lower, upper = (number(last[column], 3) for column in ("estimate", "lower", "upper"))
    return Scene(
        [Panel(layers, Axis(age_label(fit.fleet.unit), (0, None)), Axis(label, (0, top)))],
        title=fit_title(f"Fitted {name}", fit, system),
        sentence=f"At age {duration(last['time'], fit.fleet.unit)} the {name} is {estimate}, with "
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


def _local_means(by_age: pd.DataFrame) -> tuple[Array, Array]:
    """The mean residual in a few ranges of age. An unfinished gap adds to the sum but not to the count."""
    ages = by_age["time"][by_age["finished"]]
    edges = np.unique(np.quantile(ages, np.linspace(0, 1, min(len(ages) // _GROUP, 8) + 1), method="lower"))
    group = np.searchsorted(edges[1:-1], by_age["time"], side="right")
    means = np.bincount(group, by_age["residual"]) / np.bincount(group, by_age["finished"])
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
    by_age = table.sort_values("time")
    shown = by_age.iloc[spread_out(len(by_age))]
    done, cut = shown[shown["finished"]], shown[~shown["finished"]]
    against_age: list[Layer] = [
        Rule(y=1, label="If the model is right"),
        Points(done["time"], done["residual"], label="Residual", colour="blue", size=5),
    ]
    if len(sizes) >= 2 * _GROUP:
        against_age.append(
            Line(*_local_means(by_age), step=True, label="Local mean", colour="ink", width=1.8)
        )
    if len(cut):
        against_age.append(
            Points(cut["time"], cut["residual"], label="Unfinished gap", colour="orange", marker="triangle")
        )
    return Scene(
        [
            Panel(quantiles, "Exponential quantile", "Residual", title="Are they exponential?"),
            Panel(against_age, age_label(fit.fleet.unit), "Residual", title="Do they drift with age?"),
        ],
        title=fit_title("Residuals", fit, None),
        readouts={"Finished gaps": len(sizes), "Largest residual": sizes[-1]},
        sentence="A residual is the number of failures expected during a gap. If the model is right, "
        "they follow the diagonal and average 1 at every age.",
    )
