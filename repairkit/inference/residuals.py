"""Exponential residuals: the gaps between failures, measured in expected failures."""

import numpy as np
import pandas as pd

from repairkit.arrays import Array
from repairkit.inference.likelihood import Likelihood
from repairkit.inference.specification import Values


def residual_gaps(likelihood: Likelihood, values: Values) -> tuple[Array, Array, Array, Array]:
    """System, age, residual and whether it ends in a failure, for every gap; each system's last is unfinished.

    Values may be arrays, and the residuals then have their leading axes.
    """
    fleet = likelihood.fleet
    systems, (bounds, _) = np.arange(len(fleet)), fleet._bounds
    system = np.insert(fleet.failure_system, bounds[1:], systems)
    age = np.insert(fleet.failure_times, bounds[1:], fleet.end)
    finished = np.insert(np.ones(len(fleet.failure_times), dtype=bool), bounds[1:], False)
    with np.errstate(all="ignore"):
        cumulative = likelihood.timeline.cumulative(
            likelihood.model(values), np.concatenate([system, systems]), np.concatenate([age, fleet.start])
        )
    previous = np.arange(len(age)) - 1
    previous[bounds[:-1] + systems] = len(age) + systems
    return system, age, np.maximum(cumulative[..., : len(age)] - cumulative[..., previous], 0.0), finished


def residual_table(likelihood: Likelihood, values: Values) -> pd.DataFrame:
    """The work behind :meth:`Fit.residuals`."""
    system, age, residual, finished = residual_gaps(likelihood, values)
    names = np.array(likelihood.fleet.names, dtype=object)
    table = pd.DataFrame({"system": names[system], "time": age, "residual": residual, "finished": finished})
    return table[finished | ~likelihood.fleet.failure_truncated[system]].reset_index(drop=True)
