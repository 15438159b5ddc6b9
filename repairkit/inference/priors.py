"""The priors on parameters under which marginal likelihoods are worked out. None depends on the time unit."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from repairkit.arrays import Array
from repairkit.display import number
from repairkit.inference.coordinates import to_coordinate, to_value
from repairkit.inference.result import Fit
from repairkit.models.parameters import Parameter

LEVEL_RANGE = 100.0
"""The expected total of failures is log-uniform within this factor of the number observed."""
_MEAN_LOG_FACTOR = math.log(2)
_LEAST_SCALE = 0.75


@dataclass(frozen=True)
class Prior:
    """The prior of one search coordinate, as a map from a standard normal score.

    A parameter with two bounds is uniform. A factor from 1 up has an exponential logarithm. Any other
    coordinate is logistic, with the ``centre`` and half the interquartile range (``scale``) of the
    parameter's starting values.
    """

    parameter: Parameter
    unit: float = 1.0
    centre: float = 0.0
    scale: float = 1.2

    def coordinate(self, score: Array) -> Array:
        """The search coordinate at a normal score."""
        if not self.parameter.closed:
            return self.centre + self.scale * (log_ndtr(score) - log_ndtr(-score)) / math.log(3)
        if math.isinf(self.parameter.upper):
            return np.sqrt(-_MEAN_LOG_FACTOR * log_ndtr(-score))
        return np.arcsin(np.sqrt(ndtr(score)))

    def score(self, coordinate: Array) -> Array:
        """The inverse of :meth:`coordinate`, kept off the far tails."""
        if not self.parameter.closed:
            share = (1 + np.tanh((coordinate - self.centre) * math.log(3) / (2 * self.scale))) / 2
        elif math.isinf(self.parameter.upper):
            share = -np.expm1(-(coordinate**2) / _MEAN_LOG_FACTOR)
        else:
            share = np.sin(coordinate) ** 2
        return ndtri(np.clip(share, 1e-5, 1 - 1e-5))

    def words(self) -> str:
        """The prior, stated."""
        each = self.parameter
        if each.closed and math.isfinite(each.upper):
            return f"{each.name} is uniform from {number(each.lower)} to {number(each.upper)}"
        quartiles = to_value(each, self.unit, self.coordinate(ndtri(np.array([0.25, 0.75]))))
        family = "has an exponential logarithm"
        if not each.closed:
            family = "is log-logistic" if each.lower == 0 else "is logistic"
        return f"{each.name} {family}, with quartiles {number(quartiles[0], 3)} and {number(quartiles[1], 3)}"


def priors_of(fit: Fit) -> list[Prior]:
    """A prior for each search coordinate of a fit."""
    coordinates, priors = fit._solution.problem.coordinates, []
    for index, each in enumerate(coordinates.searched):
        unit = coordinates.units[each.name]
        if each.closed:
            priors.append(Prior(each, unit))
        elif each.level:
            priors.append(Prior(each, unit, float(fit._solution.point[index]), math.log(LEVEL_RANGE) / 2))
        else:
            low, centre, high = np.quantile(
                to_coordinate(each, 1.0, np.array(each.starts)), [0.25, 0.5, 0.75]
            )
            priors.append(Prior(each, unit, float(centre), max(float(high - low) / 2, _LEAST_SCALE)))
    ratio = Parameter("the ratio of the components' expected failures", "")
    return priors + [Prior(ratio)] * coordinates.shares


def stated(fit: Fit) -> str:
    """All of a fit's priors in one sentence."""
    parts = [prior.words() for prior in priors_of(fit)]
    if fit._solution.problem.coordinates.profiled:
        parts.append(
            f"the expected total is log-uniform within {LEVEL_RANGE:g} times the observed either way"
        )
    return "; ".join(parts) or "no parameter is estimated"
