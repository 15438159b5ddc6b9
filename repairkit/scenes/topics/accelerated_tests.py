"""Pictures of a partially accelerated test: its fit and its plan."""

import numpy as np

from repairkit.data.fleet import history_of
from repairkit.display import number, p_value, percent
from repairkit.errors import FitError
from repairkit.inference.model_free.mean_cumulative import mcf
from repairkit.inference.palt.fitting import CONDITIONS, PaltFit
from repairkit.planning.palt.designs import CRITERIA
from repairkit.planning.palt.plan import PaltPlan, efficiencies_of
from repairkit.scenes import Axis, Band, Bars, Line, Panel, Scene
from repairkit.scenes.clock import clock_of
from repairkit.scenes.labels import age_label, intensity_label, titled, with_unit
from repairkit.scenes.layers import Layer
from repairkit.scenes.pictures import picture
from repairkit.scenes.topics.fits import lifted
from repairkit.scenes.topics.fleets import mcf_steps

LOOKS = {"use": ("Use stress", "blue", "solid"), "accelerated": ("Accelerated", "orange", "dashed")}


def observed(fit: PaltFit, condition: str, stretch: float = 1.0) -> Line:
    """A group's MCF, with its ages multiplied by ``stretch``. After a late start it sets out from the fit."""
    group = fit.group(condition)
    steps, (label, colour, _) = mcf_steps(mcf(group)), LOOKS[condition]
    model = fit.model if condition == "use" else fit.accelerated_model
    counts = lifted(steps["time"], steps["mcf"], model.cumulative_intensity)
    return Line(stretch * steps["time"], counts, step=True, label=label, colour=colour, width=1.1)


def _curves(fit: PaltFit, quantity: str, level: float, first: float = 0.0) -> list[Layer]:
    layers: list[Layer] = []
    for condition, (label, colour, dash) in LOOKS.items():
        ages = history_of(fit.group(condition)).oldest_age * (
            first + (1 - first) * np.linspace(0.01, 1, 100) ** 2
        )
        band = fit.band(quantity, ages, level=level, condition=condition)
        layers += [
            Band(ages, band["lower"], band["upper"], label=label, colour=colour),
            Line(ages, band["estimate"], label=label, colour=colour, dash=dash),
        ]
    return layers


@picture(PaltFit, "fit", default=True)
def fitted(fit: PaltFit, *, level: float = 0.95) -> Scene:
    """The expected failures at both stresses, and the two groups laid on the clock of use stress."""
    unit, acceleration = fit.fleet.unit, fit.params["acceleration"]
    counts = Axis("Failures a system", (0, None))
    both = [*_curves(fit, "expected_failures", level), *(observed(fit, each) for each in CONDITIONS)]
    stretched = [observed(fit, "use"), observed(fit, "accelerated", acceleration)]
    ages = max(np.max(line.x) for line in stretched) * np.linspace(0, 1, 100) ** 2
    common = Line(
        ages, fit.model.expected_failures(ages), label="Fitted, use stress", colour="ink", dash="dotted"
    )
    lower, upper = (number(each, 3) for each in fit.conf_int(level).loc["acceleration"])
    readouts: dict[str, float | str] = {
        "Acceleration A": acceleration,
        f"{percent(level)} interval": f"{lower} to {upper}",
    }
    try:
        readouts["Test of one shape"] = p_value(fit.shape_test().p_value)
    except FitError:
        readouts["Test of one shape"] = "too few failures"
    return Scene(
        [
            Panel(both, Axis(age_label(unit), (0, None)), counts, title="As tested"),
            Panel(
                [*stretched, common],
                Axis(with_unit("Age at use stress", unit), (0, None)),
                counts,
                title="Accelerated ages × A",
            ),
        ],
        title=titled("Partially accelerated test", fit.fleet),
        readouts=readouts,
        sentence=f"The staircases are the observed means, and the bands are {percent(level)} bounds on the "
        "fitted curves. If stress only speeds up the clock, the two staircases agree once the ages are "
        "multiplied by A.",
    )


@picture(PaltFit, "intensity")
def intensity(fit: PaltFit, *, level: float = 0.95) -> Scene:
    """The fitted λ(t) at both stresses."""
    return _rates(fit, "intensity", "intensity", intensity_label(fit.fleet.unit), level)


@picture(PaltFit, "mtbf")
def mtbf(fit: PaltFit, *, level: float = 0.95) -> Scene:
    """The fitted 1/λ(t) at both stresses."""
    return _rates(fit, "mtbf", "MTBF", with_unit("MTBF 1/λ(t)", fit.fleet.unit), level)


def _rates(fit: PaltFit, quantity: str, name: str, label: str, level: float) -> Scene:
    # Near age 0 the curves may be infinite, which must not set the scale.
    layers = _curves(fit, quantity, level, first=0.03)
    ratio = fit.params["acceleration"] ** fit.params["shape"]
    return Scene(
        [Panel(layers, clock_of(fit.fleet).axis(), Axis(label, (0, None)))],
        title=titled(f"Fitted {name} at both stresses", fit.fleet),
        sentence=f"At every age, an accelerated system fails {number(ratio, 3)} times as often as one at "
        f"use stress. The bands are {percent(level)} confidence bounds.",
    )


def efficiency_panel(plan: PaltPlan) -> Panel:
    """The efficiency of every split, with the plan's own picked out."""
    efficiency = efficiencies_of(plan)
    use = np.arange(1, plan.systems)
    best = np.isin(use, plan.best_splits)
    layers = [
        Bars(use[~best], efficiency[~best], label="Other splits", colour="grey", opacity=0.45),
        Bars(use[best], efficiency[best], label="Best", colour="blue"),
        Line(plan.use_systems + 0.4 * np.array([-1, -1, 1, 1]), plan.efficiency * np.array([0, 1, 1, 0]),
             label="This plan", colour="ink"),
    ]  # fmt: skip
    across = Axis("Systems at use stress", (0.3, plan.systems - 0.3), whole=True)
    return Panel(layers, across, Axis("Efficiency", (0, 1.05), percent=True))


def precision_panel(plan: PaltPlan) -> Panel:
    """Each estimate's relative standard error, for every split."""
    table = plan.splits
    looks = {"shape": ("Shape β", "green", "dotted"), "scale": ("Scale θ", "purple", "dashed"),
             "acceleration": ("Acceleration A", "orange", "solid")}  # fmt: skip
    use = table.index.to_numpy(dtype=float)
    layers: list[Layer] = []
    for name, (label, colour, dash) in looks.items():
        relative = table[f"{name}_se"].to_numpy() / getattr(plan, name)
        ends = (use, relative) if len(use) > 1 else (use + np.array([-0.4, 0.4]), np.repeat(relative, 2))
        layers.append(Line(*ends, label=label, colour=colour, dash=dash))
    across = Axis("Systems at use stress", (0.3, plan.systems - 0.3), whole=True)
    return Panel(layers, across, Axis("Standard error ÷ value", (0, None), percent=True))


def split_in_words(plan: PaltPlan) -> str:
    """Which split is best, and how this one compares."""
    best = plan.best_splits
    if len(best) > 2:
        return (
            "The split makes no difference here: every failure says as much about the shape, at either "
            "stress."
        )
    verdict = f"It is best to run {' or '.join(map(str, best))} of the {plan.systems} systems at use stress."
    if plan.use_systems in best:
        return verdict
    return f"{verdict} With {plan.use_systems}, the efficiency is {percent(plan.efficiency)}."


@picture(PaltPlan, "splits", default=True)
def splits(plan: PaltPlan) -> Scene:
    """The efficiency and the standard errors of every split."""
    return Scene(
        [efficiency_panel(plan), precision_panel(plan)],
        title=f"Splits of {plan.systems:,} systems: {CRITERIA[plan.criterion]}",
        readouts={"Expected duration": plan.expected_duration},
        sentence=split_in_words(plan),
    )
