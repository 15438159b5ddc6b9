"""Choosing a model: the test of fit."""

from functools import cache

import numpy as np
import pandas as pd
from scipy.special import kolmogorov

from repairkit.display import number, percent
from repairkit.errors import DataError
from repairkit.explorers import Choice, Explorer, Slider
from repairkit.explorers.listing import catalogued, explores
from repairkit.inference.checks.edf import distances, finished_gaps, pools, size_factor
from repairkit.inference.checks.goodness import KOLMOGOROV_95, GoodnessOfFit
from repairkit.inference.core.result import LikelihoodFit, optimum_of
from repairkit.papers import model_selection_problems as problems
from repairkit.scenes import Axis, Band, Line, Panel, Rule, Scene
from repairkit.scenes.layers import Layer
from repairkit.scenes.topics import selection as pictures

_SIZES = (5, 10, 20, 40, 60)
_FLEETS = 400
_TESTS = {"printed": "As printed", "carried": "Gaps carried on", "corrected": "Corrected"}
first_fits = cache(problems.first_problem)
_null_p_values = cache(problems.null_p_values)


def _u_scene(fit: LikelihoodFit, name: str, multiple: float, dropped: bool) -> Scene:
    """The u values of a fit with one parameter moved, judged as if that value had been known beforehand."""
    likelihood, systems = optimum_of(fit).likelihood, len(fit.fleet)
    declared = optimum_of(fit).specification.parameters[name]
    value = float(np.clip(multiple * fit.params[name], declared.lower, declared.upper))
    values = {**optimum_of(fit).values, name: value}
    found = pools(likelihood, values, systems)
    if dropped:
        found["gaps"] = finished_gaps(likelihood, values, systems)
    panels, tails = [], {}
    readouts: dict[str, float | str] = {name.removeprefix("pm_"): value}
    for label, pool in found.items():
        if len(pool[0]):
            distance, factor = distances(pool, 1)[0][0, 0], size_factor(len(pool[0]))
            panels.append(pictures.u_panel(np.sort(pool[0]), float(KOLMOGOROV_95 / factor), label))
            tails[label] = float(kolmogorov(factor * distance))
            readouts |= {f"D, {label}": distance, f"Table p, {label}": number(round(tails[label], 3), 2)}
    outside = " and the ".join(label for label, tail in tails.items() if tail <= 0.05)
    verdict = f"The {outside} leave the limits." if outside else "The steps stay within the limits."
    return Scene(panels, readouts=readouts, sentence=f"{verdict} These limits take the parameters as known.")


def _multiple(label: str) -> Slider:
    return Slider("multiple", f"{label}, as a multiple of its estimate", 0.6, 1.6, 1.0, step=0.01)


@catalogued(covers=["goodness_of_fit"])
def u_plot() -> Explorer:
    """Pool the failures of five systems, and watch them leave the diagonal as the model goes wrong."""
    return Explorer(
        lambda model, multiple, dropped: _u_scene(first_fits()[model], "pm_a", multiple, dropped),
        [
            Choice("model", "Model", list(problems.MODELS)),
            _multiple("Effect a"),
            Choice("dropped", "Unfinished gaps", {"Dropped, as printed": True, "Carried on": False}),
        ],
        title="The u-plot of five systems (simulated data)",
    )


@explores(GoodnessOfFit, "u", default=True)
def own_u_plot(test: GoodnessOfFit) -> Explorer:
    """Move one parameter off its estimate."""
    fit = test.fit
    if fit.random:
        raise DataError("The systems of a mixed fit have no one value to move. rk.plot draws this test.")
    names = optimum_of(fit).specification.free or list(fit.params.index)
    return Explorer(
        lambda name, multiple: _u_scene(fit, name, multiple, test.method == "paper"),
        [Choice("name", "Parameter", names), _multiple("Its value")],
        title=f"The u-plot of {fit.name}",
    )


@catalogued(covers=["goodness_of_fit"])
def false_alarms() -> Explorer:
    """How often the printed test rejects the true model as the fleet grows, beside the corrected test."""

    def scene(systems: int, level: float) -> Scene:
        rates = pd.DataFrame(
            [(_null_p_values(size, fleets=_FLEETS) <= level).mean() for size in _SIZES], _SIZES
        )
        noise = 2 * np.sqrt(2 * level * (1 - level) / _FLEETS)
        left: list[Layer] = [
            Band([0, 65], [level - noise] * 2, [level + noise] * 2, colour="grey"),
            Rule(x=systems, dash="dotted"),
        ]
        right: list[Layer] = [
            Line([0, 1], [0, 1], colour="grey", dash="dashed", width=1.3),
            Rule(x=level, dash="dotted"),
        ]
        grid = np.linspace(0, 1, 101)
        for index, (column, label) in enumerate(_TESTS.items()):
            left += pictures.marked_line(_SIZES, rates[column].to_numpy(), label, index)
            tails = _null_p_values(systems, fleets=_FLEETS)[column].to_numpy()
            below = (tails[:, None] <= grid).mean(axis=0)
            right.append(
                Line(grid, below, label=label, colour=index, dash=("solid", "dashed", "dotted")[index])
            )
        share = Axis("True models rejected", (-0.03, 1.03), percent=True)
        return Scene(
            [
                Panel(left, Axis("Systems in the fleet", (0, 65)), share, title="At this level"),
                Panel(
                    right, Axis("Significance level", (0, 1), percent=True), share, title="At this fleet size"
                ),
            ],
            readouts={label: f"{rates.loc[systems, column]:.0%}" for column, label in _TESTS.items()},
            sentence=f"Each test had {_FLEETS} simulated fleets of {systems} systems and the true model. A "
            f"sound one rejects {percent(level)}, give or take the shaded simulation noise.",
        )

    return Explorer(
        scene,
        [
            Choice("systems", "Systems", list(_SIZES), 20),
            Slider("level", "Significance level", 0.01, 0.2, 0.05, step=0.01, percent=True),
        ],
        title="False alarms of the test of fit",
    )
