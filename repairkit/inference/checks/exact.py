"""The power law's unbiased shape and its exact interval (Crow, 1974)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv

from repairkit.data.history import History
from repairkit.display import Result, Summary, number, percent
from repairkit.errors import FitError, require_level
from repairkit.inference.checks.trend import free_positions
from repairkit.inference.core.specification import Specification
from repairkit.inference.core.support import require_plain_watch
from repairkit.models.monotone import PowerLaw


@dataclass(frozen=True, repr=False)
class ExactShape(Result):
    """unbiased = (M − 1)/S, where S = Σ ln(end/t) over the M failures that do not end an observation.

    2·shape·S is chi-squared on 2M degrees of freedom, which gives ``lower`` and ``upper``. ``mtbf`` is one
    over the intensity at the greatest age, and ``cramer_von_mises`` is Crow's statistic of fit; both use
    the unbiased shape.

    Example:
        >>> test = rk.Fleet.from_times([5, 40, 43, 175, 389, 712, 747, 795, 1299, 1478], end=1500)
        >>> round(rk.fit(test).exact_shape().unbiased, 4)
        0.4835

    References:
        Crow (1974), Reliability analysis for complex repairable systems, in Reliability and Biometry, 379-410.
    """

    unbiased: float
    lower: float
    upper: float
    level: float
    mtbf: float
    cramer_von_mises: float

    def _summary(self) -> Summary:
        return Summary(
            f"Unbiased shape {number(self.unbiased)}, exact {percent(self.level)} interval "
            f"{number(self.lower)} to {number(self.upper)}"
        )


def require_plain_power_law(history: History, specification: Specification, method: str, remedy: str) -> None:
    """Refuse any model or log for which the power law's exact results do not hold."""
    extras = (specification.effects, specification.fixed, specification.season)
    if (
        specification.baseline is not PowerLaw
        or any(extras)
        or specification.accelerated
        or history.start.any()
    ):
        raise FitError(
            f"{method} holds only for a power law watched from age 0, with minimal repair, no PM "
            f"effect and nothing fixed. {remedy}"
        )
    require_plain_watch(history, method, remedy)


def exact_shape(history: History, specification: Specification, level: float) -> ExactShape:
    """The work behind :meth:`Fit.exact_shape`."""
    level = require_level(level)
    require_plain_power_law(history, specification, "The exact interval", "Use conf_int() here.")
    positions = np.sort(free_positions(history)[0])
    count, total = len(positions), -np.log(positions).sum()
    if count < 2 or total <= 0:
        raise FitError("An unbiased shape needs two failures before the end of observation. Use conf_int().")
    shape = float((count - 1) / total)
    lower, upper = gammaincinv(count, [(1 - level) / 2, (1 + level) / 2]) / total
    oldest = history.end.max()
    mtbf = oldest * ((history.end / oldest) ** shape).sum() / (len(history.failures.time) * shape)
    distance = 1 / (12 * count) + ((positions**shape - (np.arange(count) + 0.5) / count) ** 2).sum()
    return ExactShape(shape, float(lower), float(upper), level, float(mtbf), float(distance))
