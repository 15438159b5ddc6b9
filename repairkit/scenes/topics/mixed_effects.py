"""Pictures of fits to fleets whose systems differ."""

from dataclasses import replace
from functools import singledispatch
from typing import Any

import numpy as np
import pandas as pd

from repairkit.data.fleet import Fleet, history_of, with_history
from repairkit.data.views import comparable_lives
from repairkit.display import number, p_value, percent
from repairkit.inference.checks.ratio import likelihood_ratio
from repairkit.inference.core.result import terms_of
from repairkit.inference.counts.result import CountsFit
from repairkit.inference.mixed.result import MixedFit
from repairkit.inference.selection.random_effects import MixedComparison
from repairkit.models.parameters import parameters_of
from repairkit.models.unwatched import all_repairs
from repairkit.scenes import Axis, Band, Bars, Line, Panel, Points, Rule, Scene, curves, histogram, intervals
from repairkit.scenes.clock import clock_of, own_clock
from repairkit.scenes.labels import fit_title, intensity_label, with_unit
from repairkit.scenes.layers import Layer
from repairkit.scenes.pictures import picture
from repairkit.scenes.topics.fits import lifted, observed
from repairkit.scenes.topics.fleets import histories, lives_note, spread_out, subset
from repairkit.scenes.topics.models import ages_around

_MOST_ROWS = 24
_MOST_CURVES = 30
_TOO_SHORT = " A regression on counts understates every doubt, so these bounds are too close together."


@singledispatch
def _caveat(_fit: Any) -> str:
    """What a reader must know about a fit's bounds, in a sentence that follows another."""
    return ""


@_caveat.register
def _(_fit: CountsFit) -> str:
    return _TOO_SHORT


def _parameter_label(fit: Any, name: str) -> str:
    if name == "level":
        return "Level (1 is typical)"
    declared = {each.name: each for each in parameters_of(fit.model.baseline)}.get(name)
    if declared is None:
        return name
    unit = fit.fleet.unit if declared.time_power else ""
    unit = f"1/{unit}" if unit and declared.time_power < 0 else unit
    return with_unit(f"{name.capitalize().replace('_', ' ')} {declared.symbol}", unit)


@picture(CountsFit, "systems", default=True, when=lambda fit: bool(fit.random))
def systems(fit: MixedFit | CountsFit, *, level: float = 0.95) -> Scene:
    """Each system's own estimates with their intervals, beside the typical value."""
    table = fit.by_system(level)
    names = list(table.columns[1::3])
    # Rounding keeps tied systems in the log's order, as all are when a variance is 0.
    order = np.argsort(-(table[names[0]] / table[names[0]].abs().max()).round(9), kind="stable")
    shown = table.iloc[np.asarray(order)[spread_out(len(table), _MOST_ROWS)]]
    rows, panels = np.arange(len(shown)), []
    for name in names:
        lower, upper = shown[f"{name}_lower"], shown[f"{name}_upper"]
        layers = [
            Rule(x=1.0 if name == "level" else fit.params[name], label="Typical system"),
            intervals(rows, lower, upper, horizontal=True, label=f"{percent(level)} interval", colour="sky"),
            Points(shown[name], rows, label="Estimate", colour="blue"),
        ]
        x = Axis(_parameter_label(fit, name), log=bool(lower.min() > 0 and upper.max() > 10 * lower.min()))
        panels.append(
            Panel(layers, x, Axis("System", names=list(shown.index)), height=max(1, len(rows) / 16))
        )
    sentence = "Each estimate is pulled toward the typical system, the more so the less its own log says."
    if len(shown) < len(table):
        sentence += f" These are {len(shown)} of {len(table):,} systems, from highest to lowest."
    spreads = {f"Spread of {name} (sd)": fit.params[f"sd_{name}"] for name in fit.random}
    return Scene(panels, title=fit_title("Systems", fit), readouts=spreads, sentence=sentence + _caveat(fit))


@picture(MixedFit, "systems", default=True)
def tested_systems(fit: MixedFit, *, level: float = 0.95) -> Scene:
    """Each system's own estimates, with the likelihood-ratio test of whether the systems differ."""
    scene, p = systems(fit, level=level), likelihood_ratio(fit.pooled, fit).p_value
    verdict = "differ by more than chance" if p < 0.05 else "are not shown to differ by more than chance"
    return replace(scene, sentence=f"The systems {verdict} ({p_value(p)}). {scene.sentence}")


def _staircase(life: Fleet, model: Any) -> tuple[Any, Any]:
    """A life's count of failures. Where it was not watched, it is taken to follow its fitted curve."""
    times, heights = histories(life)[0]
    repairs = all_repairs(history_of(life)).time
    heights = lifted(
        times, heights, lambda ages: model.cumulative_intensity(ages, life.pm_times, failures=repairs)
    )
    # The steps on each side of a break stay when the rest are thinned.
    kept = np.union1d(
        spread_out(len(times), 200), np.flatnonzero(np.isnan(heights))[:, None] + np.arange(-1, 2)
    ).astype(int)
    return times[kept], heights[kept]


def _quantity_axis(quantity: str, unit: str, band: pd.DataFrame) -> Axis:
    if quantity == "expected_failures":
        return Axis("Expected failures Λ(t)", (0, None))
    # Near age 0 the curve may be infinite, which must not set the scale.
    later = band[band["time"] >= 0.1 * band["time"].max()].replace(np.inf, np.nan)
    top = np.fmin(1.05 * later["upper"].max(), 3 * later["estimate"].max())
    return Axis(
        intensity_label(unit) if quantity == "intensity" else with_unit("MTBF 1/λ(t)", unit), (0, top)
    )


def system_panel(fit: Any, system: str, quantity: str, level: float) -> Panel:
    """One system's own curve with its band, over its failures."""
    own = fit.fleet[system]
    jumps = np.append(own.pm_times[:100], history_of(own).renewals.time[:100])
    band = fit.band(quantity, ages_around(float(own.end[0]), jumps)[1:], level=level, system=system)
    layers: list[Layer] = [
        Band(band["time"], band["lower"], band["upper"], label="Band for this system", colour="blue"),
        Line(band["time"], band["estimate"], label="Fitted", colour="blue"),
    ]
    if quantity == "expected_failures":
        layers.append(observed(fit, system))
    return Panel(layers, own_clock(own).axis(), _quantity_axis(quantity, own.unit, band))


def fleet_panel(fit: Any, quantity: str, level: float) -> Panel:
    """Every system's own curve, with the band for a new system, or for the mean where histories matter."""
    fleet, model = fit.fleet, fit.model
    alike = not (model.pm or model.repair or terms_of(fit))
    history, owners, _ = comparable_lives(history_of(fleet))
    lives, ages = with_history(fleet, history), np.linspace(0, history.end.max(), 81)[1:]
    band = fit.band(quantity, ages, level=level, new=alike)
    fitted, seen = [], []
    # A system's model holds only the latest value of a column that changes, so it cannot draw the past.
    changes = any(str(name).startswith(tuple(history.changing)) for name in fit.params.index)
    shown = spread_out(len(lives), 0 if changes else _MOST_CURVES)
    for position in np.argsort(lives.failure_counts, kind="stable")[shown]:
        own = subset(lives, [position])
        each, t = (
            fit.model_for(fleet.names[owners[position]]),
            ages_around(float(own.end[0]), own.pm_times[:20])[1::2],
        )
        curve = each.cumulative_intensity if quantity == "expected_failures" else each.intensity
        values = curve(t, own.pm_times, failures=all_repairs(history_of(own)).time)
        fitted.append((t, 1 / np.maximum(values, 1e-300) if quantity == "mtbf" else values))
        seen.append(_staircase(own, each))
    label = "Band for a new system" if alike else "Band for the mean"
    layers: list[Layer] = [
        Band(ages, band["lower"], band["upper"], label=label, colour="orange", sets_limits=False),
    ]
    if quantity == "expected_failures":
        layers.append(
            observed(fit) if changes else curves(seen, step=True, label="Observed", colour="grey", width=1)
        )
    if fitted:
        layers.append(curves(fitted, label="Each system", colour="blue", width=1.3))
    layers += [
        Line(ages, band["estimate"], label="Typical" if alike else "Mean", colour="ink", dash="dashed"),
        Points(0, np.fmin(band["upper"].max(), 2 * band["estimate"].max()), opacity=0),
    ]
    return Panel(layers, clock_of(fleet).axis(), _quantity_axis(quantity, fleet.unit, band))


def curve_scene(fit: Any, quantity: str, level: float, system: str | None) -> Scene:
    """Fitted curves of the whole fleet or of one system."""
    if system is None:
        panel = fleet_panel(fit, quantity, level)
        new = panel.layers[0].label.endswith("new system")
        whose = "a system not yet seen" if new else "the mean of the systems under observation"
    else:
        panel, whose = system_panel(fit, system, quantity, level), f"system {system}"
    noun = clock_of(fit.fleet, system).noun
    sentence = f"The band holds the true curve of {whose} with {percent(level)} probability at each {noun}."
    sentence += lives_note(fit.fleet) * (system is None)
    return Scene([panel], title=fit_title("Fit", fit, system), sentence=sentence + _caveat(fit))


@picture(MixedFit, "fit")
@picture(CountsFit, "fit", default=True, when=lambda fit: not fit.random)
@picture(CountsFit, "fit")
def fitted(fit: MixedFit | CountsFit, *, level: float = 0.95, system: str | None = None) -> Scene:
    """Each system's fitted Λ(t) over its failures."""
    return curve_scene(fit, "expected_failures", level, system)


@picture(MixedFit, "intensity")
@picture(CountsFit, "intensity")
def intensity(fit: MixedFit | CountsFit, *, level: float = 0.95, system: str | None = None) -> Scene:
    """Each system's fitted λ(t)."""
    return curve_scene(fit, "intensity", level, system)


@picture(MixedFit, "mtbf")
@picture(CountsFit, "mtbf")
def mtbf(fit: MixedFit | CountsFit, *, level: float = 0.95, system: str | None = None) -> Scene:
    """Each system's fitted 1/λ(t)."""
    return curve_scene(fit, "mtbf", level, system)


def residual_histogram(sizes: Any, title: str = "", top: float | None = None) -> Panel:
    """Residuals beside the standard exponential density."""
    edges = np.arange(0, max(np.ceil(np.asarray(sizes).max(initial=0)), 6) + 0.25, 0.5)
    edges = edges if len(edges) < 60 else np.linspace(0, edges[-1], 60)
    x = np.linspace(0, edges[-1], 61)
    layers = [
        histogram(sizes, edges, density=True, label="Residuals", colour="sky"),
        Line(x, np.exp(-x), label="Standard exponential", colour="ink", width=1.6),
    ]
    return Panel(layers, Axis("Residual", (0, top)), Axis("Density", (0, 1.2)), title=title)


@picture(MixedFit, "residuals")
@picture(CountsFit, "residuals")
def residuals(fit: MixedFit | CountsFit) -> Scene:
    """The residuals against the exponential density, and each against the one before."""
    table = fit.residuals()
    done = table[table["finished"]]
    pairs = done.assign(before=done.groupby("system")["residual"].shift()).dropna()
    shown = pairs.iloc[spread_out(len(pairs))]
    serial = [Points(shown["before"], shown["residual"], colour="blue", size=5, opacity=0.7)]
    readouts = {"Mean residual": table["residual"].sum() / len(done)}
    if len(pairs) > 2 and pairs[["before", "residual"]].std().all():
        readouts["Serial correlation"] = round(pairs["before"].corr(pairs["residual"]), 3)
    cut = " Gaps cut short by the end of observation are left out, which thins the tail." * (
        len(done) < len(table)
    )
    return Scene(
        [
            residual_histogram(done["residual"], "Are they exponential?"),
            Panel(
                serial,
                Axis("Previous residual", (0, None)),
                Axis("Residual", (0, None)),
                title="Are they independent?",
            ),
        ],
        title=fit_title("Residuals", fit),
        readouts=readouts,
        sentence="A residual is the number of failures that a system's own curve expects during a gap. If the "
        f"model is right, they follow the density and say nothing about the next one.{cut}",
    )


@picture(MixedComparison, "aic", default=True)
def aic(comparison: MixedComparison) -> Scene:
    """How far each model's AIC lies above the lowest."""
    table = comparison.table
    names = [f"{row.baseline}: {row.random.removeprefix('both, ')}" for row in table.itertuples()]
    above = table["aic"] - table["aic"].min()
    rows = np.arange(len(table))
    layers = [Bars(rows, above, horizontal=True, colour="sky"), Points(above, rows, colour="blue")]
    best = comparison.fits[int(above.idxmin())]
    warning = " These are AICs of a regression on counts, and overstate every difference."
    return Scene(
        [
            Panel(
                layers,
                "AIC above the lowest",
                Axis("Random effects", names=names),
                height=max(1, len(rows) / 10),
            )
        ],
        title=f"Random effects for {comparison.subject}",
        sentence=f"The lowest AIC, {number(best.aic, 5)}, is that of {best.name}."
        + warning * (comparison.method == "counts"),
    )
