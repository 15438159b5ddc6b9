"""Pictures of a bathtub's components, and of the threshold policy."""

import math
from collections.abc import Sequence

import numpy as np

from repairkit.arrays import Array
from repairkit.data.fleet import history_of
from repairkit.display import counted, number, percent
from repairkit.errors import require_positive
from repairkit.inference.core.result import optimum_of, terms_of
from repairkit.inference.fits.result import FittedModel
from repairkit.models.bathtub import Superposition, modes_of
from repairkit.models.model import Model
from repairkit.planning.costs import per
from repairkit.planning.threshold import OBJECTIVES, ThresholdPolicy, from_simulated_data, is_crowded
from repairkit.scenes import Axis, Band, Line, Panel, Points, Rule, Scene, Span, Text
from repairkit.scenes.clock import require_ages
from repairkit.scenes.labels import age_label, duration, intensity_label, titled, with_unit
from repairkit.scenes.layers import Layer
from repairkit.scenes.pictures import picture
from repairkit.scenes.scales import zoomed
from repairkit.scenes.topics.fleets import by_age, spread_out
from repairkit.scenes.topics.models import ages_around, natural_end

_COMPONENT_STYLES = (("green", "dashed"), ("orange", "dashdot"))
_APART = 0.012
"""Marks nearer than this share of an axis run into one."""
_TAU = "τ, least intensity"


def component_lines(baseline: Superposition, ages: Array, quantity: str = "intensity") -> list[Layer]:
    """Each component's ``intensity`` or ``cumulative_intensity``, and their sum."""
    layers: list[Layer] = [
        Line(
            ages,
            getattr(part, quantity)(ages),
            label=f"{mode.name.capitalize()} component",
            colour=colour,
            dash=dash,
            width=1.6,
        )
        for part, mode, (colour, dash) in zip(
            baseline.components, modes_of(baseline), _COMPONENT_STYLES, strict=True
        )
    ]
    return [*layers, Line(ages, getattr(baseline, quantity)(ages), label="Sum", colour="blue")]


def tau_marker(ages: Sequence[float], heights: Sequence[float] | Array) -> Points:
    """A diamond at τ. With no τ to show, pass empty lists, and the legend stays as it was."""
    return Points(ages, heights, label=_TAU, colour="ink", marker="diamond", sets_limits=False)


def _shape_in_words(tau: float, end: float, unit: str) -> str:
    if tau == 0:
        return "This is no bathtub: the intensity is least when the system is new."
    if math.isinf(tau):
        return "This is no bathtub: the intensity goes on falling, so wear never takes over."
    beyond = ", beyond the ages shown" if tau > end else ""
    return f"A bathtub: early failures fade until age {duration(tau, unit)}{beyond}. Then wear takes over."


def components_scene(
    baseline: Superposition,
    end: float,
    unit: str,
    tops: tuple[float | None, float | None] = (None, None),
    title: str = "",
) -> Scene:
    """The intensity and the expected failures, each with its two components and τ."""
    ages, tau = end * np.linspace(0, 1, 81) ** 1.4, baseline.tau
    shown = [tau] if baseline.is_bathtub and tau <= end else []
    highest = float(baseline.intensity(ages[ages >= 0.02 * end]).max())
    # A steep wall may run off the top, so long as the floor of the bathtub stays in sight.
    floor = float(np.median(baseline.intensity(ages[1:])))
    top = zoomed(tops[0], min(highest, 5 * floor)) if tops[0] else 1.3 * highest
    age = Axis(age_label(unit), (0, end))
    rates = [*component_lines(baseline, ages), tau_marker(shown, baseline.intensity(shown))]
    counts = [
        *component_lines(baseline, ages, "cumulative_intensity"),
        tau_marker(shown, baseline.cumulative_intensity(shown)),
    ]
    first, second = (float(part.cumulative_intensity(end)) for part in baseline.components)
    return Scene(
        [
            Panel(rates, age, Axis(intensity_label(unit), (0, top))),
            Panel(
                counts,
                age,
                Axis("Expected failures Λ(t)", (0, tops[1] and zoomed(tops[1], first + second, 3))),
            ),
        ],
        title=title,
        readouts={
            "τ": duration(tau, unit) if baseline.is_bathtub else "none",
            f"Expected failures by {duration(end, unit)}": first + second,
            f"From the {modes_of(baseline)[0].name} component": percent(round(first / (first + second), 2)),
        },
        sentence=_shape_in_words(tau, end, unit),
    )


@picture(Superposition, "components", default=True)
def components(baseline: Superposition, *, end: float | None = None, unit: str = "") -> Scene:
    """The two components, their sum and τ, up to age ``end``."""
    end = natural_end(Model(baseline)) if end is None else require_positive(end, "end")
    return components_scene(baseline, end, unit, title=type(baseline).__name__)


def _whose(fit: FittedModel) -> list[str]:
    """Which system the baseline belongs to, where they differ."""
    held = {
        f"{term.column} = {term.categories[0] if term.categories else number(term.origin)}": None
        for term in terms_of(fit)
    }
    parts = [
        *held,
        *["no random effect"] * bool(fit.random),
        *["no season"] * bool(optimum_of(fit).specification.season),
    ]
    return [f"The curves are those of a system with {', '.join(parts)}."] * bool(parts)


@picture(FittedModel, "components", when=lambda fit: isinstance(fit.model.baseline, Superposition))
def fitted_components(fit: FittedModel, *, level: float = 0.95) -> Scene:
    """The fitted baseline with its band, its two components, and τ with its interval."""
    require_ages(fit.fleet, "A picture of early failures and wear")
    baseline, fleet = fit.model.baseline, by_age(fit.fleet)
    assert isinstance(baseline, Superposition)
    end, turning = float(fleet.end.max()), fit.turning_point(level)
    plain = not (optimum_of(fit).specification.effects or _whose(fit))
    if optimum_of(fit).specification.effects:
        # Maintenance keeps systems young, and the baseline is known only at the virtual ages they reached.
        likelihood = optimum_of(fit).likelihood
        end = float(
            likelihood.exposure.pieces(likelihood.timeline.stretches(fit.model))
            .virtual_age(likelihood.exposure.last)
            .max()
        )
    ages, layers = ages_around(end)[1:], list[Layer]()
    if turning.is_bathtub:
        span = (min(turning.lower, end), min(turning.upper, end))
        layers.append(Span(x=span, label=f"{percent(level)} interval for τ", colour="grey"))
    if plain:
        band = fit.band("intensity", ages, level=level)
        layers.append(Band(ages, band["lower"], band["upper"], label=f"{percent(level)} band", colour="blue"))
    layers += component_lines(baseline, ages)
    top = 1.5 * float(baseline.intensity(ages[ages >= 0.02 * end]).max())
    if plain and history_of(fleet).periods is None:
        failures = np.sort(fleet.failure_times)[spread_out(len(fleet.failure_times), 300)]
        layers.append(Points(failures, 0.98 * top, label="Failures", colour="ink", marker="tick"))
    readouts: dict[str, float | str] = {}
    if turning.is_bathtub:
        layers.append(tau_marker([turning.tau], [turning.intensity]))
        readouts["τ"] = duration(turning.tau, fleet.unit)
        readouts[f"{percent(level)} interval"] = f"{number(turning.lower, 3)} to {number(turning.upper, 3)}"
    label = (
        age_label(fleet.unit).replace("Age t", "Virtual age v")
        if optimum_of(fit).specification.effects
        else age_label(fleet.unit)
    )
    limit = [] if fit.converged else ["The likelihood has no maximum, so this is only its limit."]
    return Scene(
        [Panel(layers, Axis(label, (0, end)), Axis(intensity_label(fleet.unit), (0, top)))],
        title=titled(f"Components: {fit.name}", fleet),
        readouts=readouts,
        sentence=" ".join(
            [_shape_in_words(turning.tau, end, fleet.unit), *_whose(fit), *turning.notes, *limit]
        ),
    )


def schedule_panel(
    policy: ThresholdPolicy, unit: str, end: float | None = None, top: float | None = None
) -> Panel:
    """The intensity under the policy, until one more PM would be due (Mun, Bae and Kvam, 2013, Figure 7)."""
    baseline, level, times = policy.model.baseline, policy.model.level, policy.times
    end = end or 1.08 * policy.next_due
    before = policy.first_pm * np.linspace(0, 1, 41) ** 1.3
    # After each PM the virtual age climbs back to that of the first.
    along = np.linspace(0, 1, 9)
    gaps = np.diff(times, append=policy.next_due)[:, None]
    ages = np.concatenate([before, (times[:, None] + gaps * along).ravel()])
    virtual = np.concatenate([before, (policy.first_pm - gaps * (1 - along)).ravel()])
    untouched = np.linspace(0, min(end, 2 * policy.first_pm), 61)
    early = float(level * baseline.intensity(0.02 * policy.first_pm))
    layers: list[Layer] = [
        Line(
            untouched,
            level * baseline.intensity(untouched),
            label="No PM",
            colour="grey",
            dash="dashed",
            width=1.4,
        ),
        Rule(y=policy.threshold, label="Threshold", colour="orange", dash="dotted"),
        Line(ages, level * baseline.intensity(np.maximum(virtual, 0)), label="With PM", colour="blue"),
        Points(times, policy.threshold, label="PM", colour="orange", marker="triangle"),
    ]
    if times[-1] - times[0] < _APART * end * (len(times) - 1):
        layers.append(Text(times[0], 1.05 * policy.threshold, f"{len(times)} PMs here", align="left"))
    top = top or max(1.5 * policy.threshold, min(1.1 * early, 5 * policy.threshold))
    return Panel(layers, Axis(age_label(unit), (0, end)), Axis(intensity_label(unit), (0, top)))


def cost_panel(
    policy: ThresholdPolicy, unit: str, limits: tuple[float, float] | None = None, top: float | None = None
) -> Panel:
    """The cost rate against the age at the first PM."""
    earliest = policy.tau / policy.rho
    low, high = limits or (0.9 * policy.tau, 2.2 * policy.first_pm - 1.2 * policy.tau)
    firsts = earliest + max(high - earliest, 0) * np.linspace(0, 1, 61) ** 1.7
    layers = [
        Line(firsts, policy.cost_rates(firsts), label="Cost rate", colour="green"),
        Points(policy.first_pm, policy.cost_rate, label="This policy", colour="ink", marker="diamond"),
    ]
    x = Axis(with_unit("First PM ξ₁", unit), (low, high))
    return Panel(layers, x, Axis(f"Cost (repairs {per(unit)})", (0, top or 2.5 * policy.cost_rate)))


def policy_scene(policy: ThresholdPolicy, unit: str, panels: Sequence[Panel], title: str = "") -> Scene:
    """Panels of a policy, with its readouts and its sentence."""
    ages = [f"{age:,.2f}" if 100 <= age < 1e4 else number(age) for age in policy.times]
    sentence = f"Cost is counted {OBJECTIVES[policy.objective]}."
    if policy.first_pm == policy.tau / policy.rho:
        sentence += " It is least with every PM at one moment, which is no schedule to follow."
    elif is_crowded(policy):
        sentence += (
            f" The PMs crowd together, and cannot carry the system past {duration(policy.limit, unit)}."
        )
    elif policy.rho < 1:
        sentence += f" Each gap between PMs is {percent(policy.rho)} of the one before."
    else:
        sentence += " Each PM returns the system to τ, so the gaps are equal."
    return Scene(
        panels,
        title=title,
        readouts={
            with_unit("PM at ages", unit): "; ".join(ages if len(ages) <= 5 else [*ages[:3], "…", ages[-1]]),
            "Threshold": policy.threshold,
            "Cost rate": policy.cost_rate,
        },
        sentence=sentence,
    )


@picture(ThresholdPolicy, "policy", default=True)
def threshold(policy: ThresholdPolicy) -> Scene:
    """The intensity under the policy, and its cost against the age at the first PM."""
    panels = [schedule_panel(policy, policy.unit), cost_panel(policy, policy.unit)]
    title = f"Threshold policy: {counted(len(policy.times), 'PM')}, ρ = {number(policy.rho, 3)}"
    return policy_scene(
        policy, policy.unit, panels, title + " (simulated data)" * from_simulated_data(policy)
    )
