"""The report's two explorers: the horizon of the forecast, and the costs behind the policy."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from repairkit.display import counted
from repairkit.errors import DataError
from repairkit.explorers import Explorer, Slider
from repairkit.inference.uncertainty.forecast import Forecast
from repairkit.planning.age_replacement import AgeReplacement
from repairkit.planning.costs import Costs
from repairkit.planning.periodic.policy import solution_of
from repairkit.reporting.advice import policy_in_words
from repairkit.reporting.analysis import Analysis
from repairkit.reporting.money import logged_cost
from repairkit.reporting.plans import Policy, life_of
from repairkit.reporting.projection import Projection, project, reaches_far
from repairkit.reporting.words import count, rough, singular, span
from repairkit.scenes import Axis, Band, Line, Panel, Points, Scene, Span
from repairkit.scenes.labels import titled, with_unit
from repairkit.scenes.layers import Layer
from repairkit.scenes.topics.forecasts import distribution_panel

_HORIZONS = (0.25, 0.5, 0.75, 1, 1.5, 2, 3)
# Under imperfect repair each forecast is a simulation.
_SIMULATED_HORIZONS = (0.25, 0.5, 1, 2)
_REPLACEMENTS = (0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5, 10)
_FEWER = (0.2, 0.5, 1, 2, 5)


def _multiples(value: float, factors: tuple[float, ...]) -> list[float]:
    return sorted({value if factor == 1 else float(f"{value * factor:.3g}") for factor in factors})


def _forecast(analysis: Analysis, horizon: float) -> Forecast:
    projection = project(analysis.assessment, horizon, analysis.seed)
    assert projection is not None
    return projection.forecast


def _forecasts(analysis: Analysis, projection: Projection) -> dict[float, Forecast]:
    """The forecast at each stop of the slider."""
    assessment, given = analysis.assessment, projection.forecast
    simulated = assessment.typical.repair or assessment.scope.renewed_share
    horizons = _multiples(given.horizon, _SIMULATED_HORIZONS if simulated else _HORIZONS)
    found = {given.horizon: given}
    for horizon in horizons:
        try:
            if horizon not in found:
                found[horizon] = _forecast(analysis, horizon)
        except DataError:
            break
    return dict(sorted(found.items()))


def forecast_explorer(analysis: Analysis, projection: Projection) -> Explorer:
    """The failures to come, with a slider for how far ahead."""
    scope, forecasts = analysis.assessment.scope, _forecasts(analysis, projection)
    fleet, stops, running = scope.fleet, list(forecasts), len(scope.present_ages)
    whose = "the system" if len(fleet) == 1 else "all systems together"
    whose = whose if running == len(scope.whole) else counted(running, "system")
    seen = "ages seen" if scope.ages_known else "records"

    def scene(horizon: float) -> Scene:
        found = forecasts.get(horizon) or _forecast(analysis, horizon)
        earlier = [each for each in stops if each < horizon]
        ahead = [*earlier, horizon]
        steps = [
            (each.expected, each.lower, each.upper) for each in (*(forecasts[at] for at in earlier), found)
        ]
        expected, lower, upper = np.array([(0, 0, 0), *steps]).T
        fan = [
            Band([0, *ahead], lower, upper, label="Prediction interval", colour="orange"),
            Line([0, *ahead], expected, label="Expected", colour="blue"),
        ]
        across = Axis(with_unit("Time ahead", fleet.unit), (0, horizon))
        far = f" That is far beyond the {seen}, so the range may be too narrow." * reaches_far(scope, horizon)
        return Scene(
            [Panel(fan, across, Axis("Failures to come", (0, None))), distribution_panel(found)],
            readouts={"Expected": count(found.expected), "95% range": f"{found.lower:,} to {found.upper:,}"},
            sentence=f"These are the failures of {whose} in the next "
            f"{span(horizon, fleet.unit, 6)} of running.{far}",
        )

    slider = Slider(
        "horizon",
        "Horizon",
        stops[0],
        stops[-1],
        projection.forecast.horizon,
        unit=fleet.unit,
        published=stops,
        rescale=True,
    )
    return Explorer(scene, [slider], title=titled("How many failures are to come?", fleet))


def _costs_at(base: Costs, values: Mapping[str, float]) -> Costs:
    """The costs that the sliders stand for."""
    pm = values["pm"] * base.repair if "pm" in values else base.pm
    return Costs(base.repair, pm, values["replacement"] * base.repair)


def _optimum(policy: Policy) -> tuple[float, float]:
    """The best PM interval, or the best age if there is no PM, and the oldest age that the policy depends on."""
    return (
        (policy.age, policy.age) if isinstance(policy, AgeReplacement) else (policy.interval, life_of(policy))
    )


def _cost_panel(analysis: Analysis, policy: Policy) -> Panel:
    fleet, curve = analysis.assessment.scope.fleet, policy.curve().rename(columns={"age": "interval"})
    best, life = _optimum(policy)
    layers: list[Layer] = [
        Band(
            curve["interval"],
            curve["lower"],
            curve["upper"],
            label="90% range",
            colour="blue",
            sets_limits=False,
        ),
        Line(curve["interval"], curve["cost_rate"], label="Expected cost", colour="blue", sets_limits=False),
    ]
    maintained = policy.finite and not isinstance(policy, AgeReplacement) and policy.cycles > 1
    seen = analysis.assessment.oldest * (best / life if policy.finite else 1)
    if seen < curve["interval"].max():
        layers.insert(0, Span(x=(seen, np.inf), label="Runs beyond the ages seen", sets_limits=False))
    if policy.finite:
        layers.append(
            Points(best, policy.cost_rate, label="Least cost", colour="ink", marker="diamond", size=9)
        )
    money = (
        "Cost" if analysis.plan.costs or logged_cost(analysis.assessment.scope.whole) else "Cost in repairs"
    )
    return Panel(
        layers,
        Axis(
            with_unit("PM interval" if maintained else "Age at replacement", fleet.unit),
            (0, curve["interval"].max()),
        ),
        Axis(f"{money}, per {singular(fleet.unit)}", (0, 2.2 * curve["cost_rate"].min())),
    )


def cost_explorer(analysis: Analysis, policy: Policy, title: str) -> Explorer:
    """The best policy, with sliders for what a replacement and a PM cost beside a repair."""
    assessment, base = analysis.assessment, policy.costs
    modelled = not isinstance(policy, AgeReplacement) and solution_of(policy).ensemble.has_pm

    @lru_cache(maxsize=64)
    def best(costs: Costs) -> Policy:
        return policy.reoptimise(costs)

    def scene(**ratios: float) -> Scene:
        found = best(_costs_at(base, ratios))
        readouts: dict[str, float | str] = {}
        if found.finite:
            maintained = not isinstance(found, AgeReplacement) and found.cycles > 1
            shown = span(_optimum(found)[0], assessment.scope.fleet.unit, 3)
            readouts["PM interval" if maintained else "Age of least cost"] = shown
            readouts["Cost rate"] = rough(found.cost_rate, 3)
        return Scene(
            [_cost_panel(analysis, found)],
            readouts=readouts,
            sentence=" ".join(policy_in_words(assessment, found, money=False)),
        )

    def slider(name: str, label: str, ratio: float, factors: tuple[float, ...]) -> Slider:
        stops = _multiples(ratio, factors) if ratio else [0.0, 0.1, 0.2, 0.5, 1.0]
        return Slider(
            name, f"{label} cost ÷ repair cost", stops[0], stops[-1], ratio, log=ratio > 0, published=stops
        )

    controls = [
        slider(
            "replacement",
            "Replacement",
            base.replacement / base.repair,
            _FEWER if modelled else _REPLACEMENTS,
        )
    ]
    if modelled:
        controls.append(slider("pm", "PM", base.pm / base.repair, _FEWER))
    return Explorer(scene, controls, title=titled(title, assessment.scope.fleet))
