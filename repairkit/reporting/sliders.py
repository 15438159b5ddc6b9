"""The report's two explorers: the horizon of the forecast, and the costs behind the policy."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from repairkit.errors import DataError
from repairkit.explorers import Explorer, Slider
from repairkit.planning.costs import Costs
from repairkit.planning.periodic import PeriodicPolicy
from repairkit.reporting.advice import life_of, policy_in_words
from repairkit.reporting.analysis import Analysis
from repairkit.reporting.words import count, rough, singular, span
from repairkit.scenes import Axis, Band, Line, Panel, Points, Scene, Span
from repairkit.scenes.labels import titled, with_unit
from repairkit.scenes.layers import Layer
from repairkit.scenes.topics.forecasts import distribution_panel

_HORIZONS = (0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4)
# Under imperfect repair each forecast is a simulation.
_SIMULATED_HORIZONS = (0.25, 0.5, 1, 2)
_REPLACEMENTS = (0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5, 10)
_FEWER = (0.2, 0.5, 1, 2, 5)


def _multiples(value: float, factors: tuple[float, ...]) -> list[float]:
    return sorted({value if factor == 1 else float(f"{value * factor:.3g}") for factor in factors})


def forecast_explorer(analysis: Analysis) -> Explorer:
    """The failures to come, with a slider for how far ahead."""
    fleet, stops = analysis.fleet, []
    for horizon in _multiples(
        analysis.horizon, _SIMULATED_HORIZONS if analysis.typical.repair else _HORIZONS
    ):
        try:
            analysis.forecast_at(horizon)
        except DataError:
            break
        stops.append(horizon)

    def scene(horizon: float) -> Scene:
        found, ahead = analysis.forecast_at(horizon), [*(each for each in stops if each < horizon), horizon]
        steps = [(each.expected, each.lower, each.upper) for each in map(analysis.forecast_at, ahead)]
        expected, lower, upper = np.array([(0, 0, 0), *steps]).T
        fan = [
            Band([0, *ahead], lower, upper, label="Prediction interval", colour="orange"),
            Line([0, *ahead], expected, label="Expected", colour="blue"),
        ]
        across = Axis(with_unit("Time ahead", fleet.unit), (0, horizon))
        far = " That is far beyond the ages seen, so the range may be too narrow." * bool(
            horizon > 0.5 * fleet.end.max()
        )
        return Scene(
            [Panel(fan, across, Axis("Failures to come", (0, None))), distribution_panel(found)],
            readouts={"Expected": count(found.expected), "95% range": f"{found.lower:,} to {found.upper:,}"},
            sentence="These are the failures of "
            f"{'the system' if len(fleet) == 1 else 'all systems together'} in the next "
            f"{span(horizon, fleet.unit, 6)} of running.{far}",
        )

    slider = Slider("horizon", "Horizon", stops[0], stops[-1], analysis.horizon, unit=fleet.unit, published=stops,
                    rescale=True)  # fmt: skip
    return Explorer(scene, [slider], title=titled("How many failures are to come?", fleet))


def _costs_at(analysis: Analysis, values: Mapping[str, float]) -> Costs:
    """The costs that the sliders stand for."""
    base = analysis.example_costs
    pm = values["pm"] * base.repair if "pm" in values else base.pm
    return Costs(base.repair, pm, values["replacement"] * base.repair)


def _cost_panel(analysis: Analysis, policy: PeriodicPolicy) -> Panel:
    fleet, curve = analysis.fleet, policy.curve()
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
    maintained = policy.finite and policy.cycles > 1
    seen = analysis.oldest * (policy.interval / life_of(policy) if policy.finite else 1)
    if seen < curve["interval"].max():
        layers.insert(0, Span(x=(seen, np.inf), label="Runs beyond the ages seen", sets_limits=False))
    if policy.finite:
        layers.append(
            Points(
                policy.interval, policy.cost_rate, label="Least cost", colour="ink", marker="diamond", size=9
            )
        )
    money = "Cost" if analysis.costs else "Cost in repairs"
    return Panel(
        layers,
        Axis(
            with_unit("PM interval" if maintained else "Age at replacement", fleet.unit),
            (0, curve["interval"].max()),
        ),
        Axis(f"{money}, per {singular(fleet.unit)}", (0, 2.2 * curve["cost_rate"].min())),
    )


def cost_explorer(analysis: Analysis, policy: PeriodicPolicy, title: str) -> Explorer:
    """The best policy, with sliders for what a replacement and a PM cost beside a repair."""
    base, modelled = analysis.example_costs, policy._outlook.has_pm

    @lru_cache(maxsize=64)
    def best(costs: Costs) -> PeriodicPolicy:
        return policy.reoptimise(costs)

    def scene(**ratios: float) -> Scene:
        found = best(_costs_at(analysis, ratios))
        readouts: dict[str, float | str] = {}
        if found.finite:
            readouts["PM interval" if found.cycles > 1 else "Age of least cost"] = span(
                found.interval, analysis.fleet.unit, 3
            )
            readouts["Cost rate"] = rough(found.cost_rate, 3)
        return Scene(
            [_cost_panel(analysis, found)],
            readouts=readouts,
            sentence=" ".join(policy_in_words(analysis, found, money=False)),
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
    return Explorer(scene, controls, title=titled(title, analysis.fleet))
