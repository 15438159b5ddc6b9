"""Pictures of profile likelihoods and of simulation studies."""

import numpy as np
import pandas as pd

from repairkit.display import number, percent
from repairkit.errors import require_choice, require_level
from repairkit.inference.core.profile import parameter_limit
from repairkit.inference.core.result import optimum_of
from repairkit.inference.fits.result import FittedModel
from repairkit.inference.study import SimulationStudy
from repairkit.numerics.wald import critical_value
from repairkit.scenes import Axis, Line, Panel, Rule, Scene, histogram
from repairkit.scenes.labels import titled, with_unit
from repairkit.scenes.layers import Layer
from repairkit.scenes.pictures import picture


def profile_layers(table: pd.DataFrame, name: str, level: float) -> list[Layer]:
    """A table from ``Fit.profile`` as a curve, with the line that marks off the interval."""
    return [
        Rule(y=-(critical_value(level) ** 2) / 2, label=f"Edge of the {percent(level)} interval"),
        Line(table[name], -table["drop"], label="Profile likelihood", colour="blue"),
    ]


@picture(FittedModel, "profile")
def profile(fit: FittedModel, *, parameter: str | None = None, level: float = 0.95) -> Scene:
    """The profile log-likelihood of one parameter: by default the first of an effect, or else the first."""
    free = optimum_of(fit).specification.free
    effects = [name for name in free if name.startswith(("pm_", "repair_"))]
    name = require_choice(parameter or next(iter(effects + free), ""), "parameter", free)
    z, estimate = critical_value(require_level(level)), fit.params[name]
    lower, upper = (parameter_limit(optimum_of(fit), name, way, z) for way in (-1, 1))
    declared = optimum_of(fit).specification.parameters[name]
    first, last = (parameter_limit(optimum_of(fit), name, way, z + 0.8) for way in (-1, 1))
    # A limit that is never reached leaves the picture to stop somewhere.
    first = (
        first if np.isfinite(first) and (declared.closed or first != 0) else estimate - 0.9 * abs(estimate)
    )
    last = min(last, estimate + 10 * abs(estimate)) if np.isinf(declared.upper) else last
    table = fit.profile(name, np.union1d(np.linspace(first, last, 31), [estimate]))
    axis = Axis("Log-likelihood − peak", (-((z + 0.8) ** 2) / 2, 0.2))
    unit = fit.fleet.unit and {1: fit.fleet.unit, -1: f"1/{fit.fleet.unit}"}.get(declared.time_power, "")
    return Scene(
        [Panel(profile_layers(table, name, level), with_unit(name, unit), axis)],
        title=titled(f"Profile of {name}: {fit.name}", fit.fleet),
        sentence=f"The estimate is {number(estimate, 3)}. Values from {number(lower, 3)} to "
        f"{number(upper, 3)} lie above the line, and form the {percent(level)} interval.",
    )


@picture(SimulationStudy, "estimates", default=True)
def estimates(study: SimulationStudy) -> Scene:
    """A histogram of each parameter's estimates, with its true value."""
    panels = []
    for name, values in study.estimates.items():
        layers = [
            histogram(values, 24, label="Estimates", colour="blue"),
            Rule(x=study.table.loc[name, "true"], label="True value", colour="ink"),
        ]
        panels.append(Panel(layers, f"Estimate of {name}", Axis("Simulated fleets", (0, None), whole=True)))
    return Scene(
        panels,
        title=f"{study.name}: estimates from {study.runs:,} simulated fleets",
        readouts={f"Standard deviation of {name}": number(sd, 2) for name, sd in study.table["sd"].items()},
        sentence="Each histogram shows how far one fleet's estimate may land from the truth.",
    )
