"""Srivastava and Jain: an optimum partially accelerated life test for repairable systems."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from repairkit.data.datasets import load
from repairkit.inference.palt.fitting import clipped, fit_palt
from repairkit.inference.palt.information import NAMES
from repairkit.numerics.wald import critical_value, wald_interval
from repairkit.papers.entries import Entry
from repairkit.planning.palt.plan import palt_plan

CITATION = "Srivastava and Jain, on an optimum partially accelerated life test for repairable systems"

ESTIMATES = {"shape": 0.621818, "scale": 0.235868, "acceleration": 2.44609}
_COVARIANCE = {
    ("shape", "shape"): 0.00179078,
    ("shape", "scale"): 0.00389942,
    ("shape", "acceleration"): 0.0,
    ("scale", "scale"): 0.0098613,
    ("scale", "acceleration"): 0.014211,
    ("acceleration", "acceleration"): 0.294754,
}
_TABLE_2 = {
    "normal": [(0.538875, 0.70476), (0.0412316, 0.430504), (1.38198, 3.5102)],
    "log-normal": [(0.5441689, 0.710547), (0.103346, 0.538325), (1.58323, 3.77921)],
}
_ROUNDED = (
    "Ours maximise the likelihood of Table 1 as printed; the printed values are 0.001 lower in "
    "log-likelihood. The table is rounded to two decimals, which may explain the gap. That is a guess."
)
_NO_BEST_COUNT = (
    "The abstract promises an optimum number of failures, but the example takes 35 as given. The determinant "
    "grows with every further failure, so there is no optimum without a budget."
)


def _five_digits(printed: float) -> float:
    """The inputs are printed to six digits, so five of a result can be checked."""
    return max(3e-5 * printed, 1e-12)


def entries() -> Iterator[Entry]:
    """The plan, the estimates, the covariance and Table 2, the last two at the printed estimates."""
    plan = palt_plan(shape=0.6, scale=0.2, acceleration=3, systems=6, failures=35)
    yield Entry("Optimum share at use stress", 0.5, plan.use_systems / plan.systems, 0.0)
    yield Entry("Optimum number of failures", 35, None, 0.0, _NO_BEST_COUNT)
    fit = fit_palt(load("palt"))
    for name, printed in ESTIMATES.items():
        yield Entry(f"Estimate of {name}", printed, fit.params[name], _five_digits(printed), _ROUNDED)

    shape, scale, acceleration = ESTIMATES.values()
    plan = palt_plan(shape=shape, scale=scale, acceleration=acceleration, systems=6, failures=35)
    for (row, column), printed in _COVARIANCE.items():
        item = f"Variance of {row}" if row == column else f"Covariance of {row}, {column}"
        yield Entry(item, printed, round(plan.cov.loc[row, column], 12), _five_digits(printed))
    for method, limits in _TABLE_2.items():
        estimates = np.array([shape, scale, acceleration])
        lower, upper = wald_interval(estimates, plan.se.to_numpy(), critical_value(0.95), method != "normal")
        ours = clipped(pd.DataFrame({"lower": lower, "upper": upper}, NAMES), acceleration)
        for name, pair in zip(NAMES, limits, strict=True):
            for side, printed in zip(ours, pair, strict=True):
                tolerance = _five_digits(max(printed, ESTIMATES[name]))
                yield Entry(f"Table 2, {method}, {name}, {side}", printed, ours.loc[name, side], tolerance)
