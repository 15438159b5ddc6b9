"""Exponential residuals: the gaps between failures, measured in expected failures."""

import numpy as np
import pandas as pd

from repairkit.arrays import Array
from repairkit.errors import FitError
from repairkit.inference.core.likelihood import Likelihood
from repairkit.inference.core.specification import Values


def residual_gaps(likelihood: Likelihood, values: Values) -> tuple[Array, Array, Array, Array]:
    """System, age, residual and whether it ends in a failure, for every gap; each system's last is unfinished.

    A gap runs on across a break between windows, in which nothing is expected.
    Values may be arrays, and the residuals then have their leading axes.
    """
    history = likelihood.history
    systems, bounds = np.arange(len(history)), history.failure_bounds
    system = np.insert(history.failures.system, bounds[1:], systems)
    age = np.insert(history.failure_ends, bounds[1:], history.end)
    finished = np.insert(np.ones(bounds[-1], dtype=bool), bounds[1:], False)
    cumulative = likelihood.cumulative(values, np.append(system, systems), np.append(age, history.start))
    previous = np.arange(len(age)) - 1
    previous[bounds[:-1] + systems] = len(age) + systems
    return system, age, np.maximum(cumulative[..., : len(age)] - cumulative[..., previous], 0.0), finished


def residual_table(likelihood: Likelihood, values: Values) -> pd.DataFrame:
    """The work behind :meth:`Fit.residuals`."""
    if likelihood.history.periods is not None:
        raise FitError(
            "This log counts its failures by period, so it has no gaps between them to give residuals. "
            "Use rk.goodness_of_fit, or set fleet.periods beside the fit's band."
        )
    system, age, residual, finished = residual_gaps(likelihood, values)
    names = np.array(likelihood.history.names, dtype=object)
    table = pd.DataFrame({"system": names[system], "time": age, "residual": residual, "finished": finished})
    return table[finished | ~likelihood.history.failure_truncated[system]].reset_index(drop=True)
