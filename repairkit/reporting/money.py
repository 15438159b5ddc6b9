"""What a failure costs according to the log, and what the failures to come will cost."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv

from repairkit.arrays import Array
from repairkit.data.fleet import Fleet, history_of
from repairkit.inference.uncertainty.forecast import Forecast
from repairkit.planning.costs import Costs


class Bill(NamedTuple):
    """The ``expected`` cost of the failures to come and its 95% range, at a mean ``price`` that may be ``logged``."""

    expected: float
    lower: float
    upper: float
    price: float
    logged: bool


def amounts(fleet: Fleet, kind: str, name: str) -> Array:
    """The costs or the downtimes of one kind of event, where they are known."""
    values = np.asarray(history_of(fleet).details.get(kind, {}).get(name, []), dtype=float)
    return values[~np.isnan(values)]


def logged_cost(fleet: Fleet, kind: str = "failure") -> float | None:
    """The mean cost of one kind of event, to three digits; None if the log gives none."""
    costs = amounts(fleet, kind, "cost")
    return float(f"{costs.mean():.3g}") if len(costs) and costs.mean() > 0 else None


def bill_of(forecast: Forecast, fleet: Fleet, costs: Costs | None) -> Bill | None:
    """The forecast in money, at the reader's cost of a repair or else at the costs in the log.

    Logged costs vary, so their total is a compound sum. Its range is that of the gamma distribution with the same
    mean and variance, which also allows for the error of the mean cost.
    """
    count = forecast.expected
    if costs:
        price = costs.repair
        return Bill(price * count, price * forecast.lower, price * forecast.upper, price, False)
    if logged_cost(fleet) is None or not count > 0:
        return None
    known, table = amounts(fleet, "failure", "cost"), forecast.table
    price, count_variance = float(known.mean()), table["probability"] @ (table["failures"] - count) ** 2
    variance = price**2 * count_variance + known.var() * count * (1 + count / len(known))
    shape = (price * count) ** 2 / variance
    lower, upper = gammaincinv(shape, [0.025, 0.975]) * price * count / shape
    return (
        Bill(price * count, lower, max(upper, price * count), price, True) if math.isfinite(upper) else None
    )
