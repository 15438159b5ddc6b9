"""The priors on parameters under which marginal likelihoods are worked out. None depends on the time unit."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_ndtr, ndtr, ndtri

from repairkit.arrays import Array
from repairkit.display import number
from repairkit.inference.core.optimum import Optimum
from repairkit.inference.core.transform import to_coordinate, to_value
from repairkit.models.parameters import Parameter

LEVEL_RANGE = 100.0
"""The expected total of failures is log-uniform within this factor of the number observed."""
_LEVEL_WORDS = f"the expected total is log-uniform within {LEVEL_RANGE:g} times the observed either way"
# The mean logarithm of a factor that runs from 1 up.
_MEAN_LOG_FACTOR = math.log(2)
# Half the interquartile range of a logistic prior: the least that is allowed, and that of a ratio of components.
_LEAST_SCALE, _RATIO_SCALE = 0.75, 1.2
# The mean of a random effect's standard deviation, in its natural unit.
_MEAN_SPREAD = 0.5
# A search for the posterior's mode starts no further into a tail than this.
_FAR_TAIL = 1e-5


class Prior(NamedTuple):
    """The prior of one search coordinate.

    ``coordinate`` maps a standard normal score to it, and ``share_below`` is its distribution function.
    """

    coordinate: Callable[[Array], Array]
    share_below: Callable[[Array], Array]
    words: str

    def score(self, coordinate: Array) -> Array:
        """The inverse of ``coordinate``, kept off the far tails."""
        return ndtri(np.clip(self.share_below(coordinate), _FAR_TAIL, 1 - _FAR_TAIL))


def _with_quartiles(prior: Prior, parameter: Parameter, unit: float) -> Prior:
    low, high = (
        number(each, 3) for each in to_value(parameter, unit, prior.coordinate(ndtri(np.array([0.25, 0.75]))))
    )
    return prior._replace(words=f"{parameter.name} {prior.words}, with quartiles {low} and {high}")


def _logistic(parameter: Parameter, unit: float, centre: float, scale: float) -> Prior:
    prior = Prior(
        lambda score: centre + scale * (log_ndtr(score) - log_ndtr(-score)) / math.log(3),
        lambda coordinate: expit((coordinate - centre) * math.log(3) / scale),
        "is log-logistic" if parameter.lower == 0 else "is logistic",
    )
    return _with_quartiles(prior, parameter, unit)


def _of_parameter(parameter: Parameter, unit: float, estimate: float) -> Prior:
    """Uniform between two bounds, log-exponential above one, and otherwise logistic around the starting values."""
    if parameter.closed and math.isfinite(parameter.upper):
        words = f"{parameter.name} is uniform from {number(parameter.lower)} to {number(parameter.upper)}"
        return Prior(lambda score: np.arcsin(np.sqrt(ndtr(score))), lambda angle: np.sin(angle) ** 2, words)
    if parameter.closed:
        prior = Prior(
            lambda score: np.sqrt(-_MEAN_LOG_FACTOR * log_ndtr(-score)),
            lambda coordinate: -np.expm1(-(coordinate**2) / _MEAN_LOG_FACTOR),
            "has an exponential logarithm",
        )
        return _with_quartiles(prior, parameter, unit)
    if parameter.level:
        return _logistic(parameter, unit, estimate, math.log(LEVEL_RANGE) / 2)
    low, centre, high = np.quantile(
        to_coordinate(parameter, 1.0, np.array(parameter.starts)), [0.25, 0.5, 0.75]
    )
    return _logistic(parameter, unit, float(centre), max(float(high - low) / 2, _LEAST_SCALE))


def _of_population(name: str, unit: float) -> Prior:
    """The prior of what a mixed fit adds: its overall level, a standard deviation or a correlation."""
    if name.startswith("sd_"):
        words = f"{name} is exponential, with mean {number(_MEAN_SPREAD * unit, 3)}"
        return Prior(
            lambda score: -_MEAN_SPREAD * log_ndtr(-score), lambda sd: -np.expm1(-sd / _MEAN_SPREAD), words
        )
    if name:
        words = f"{name} is uniform from -1 to 1, given the correlations before it"
        return Prior(
            lambda score: np.arccos(1 - 2 * ndtr(score)), lambda angle: (1 - np.cos(angle)) / 2, words
        )
    reach = math.log(LEVEL_RANGE)
    return Prior(
        lambda score: reach * (2 * ndtr(score) - 1), lambda excess: (excess / reach + 1) / 2, _LEVEL_WORDS
    )


def priors_of(optimum: Optimum) -> list[Prior]:
    """A prior for each search coordinate."""
    objective, ratio = optimum.objective, Parameter("the ratio of the components' expected failures", "")
    shared = len(objective.pooled.coordinates)
    return [
        _of_parameter(objective.parameters[name], objective.units[name], float(estimate))
        if name
        else _logistic(ratio, 1.0, 0.0, _RATIO_SCALE)
        for name, estimate in zip(objective.coordinates[:shared], optimum.curvature.point, strict=False)
    ] + [_of_population(name, objective.units.get(name, 1.0)) for name in objective.coordinates[shared:]]


def priors_in_words(optimum: Optimum) -> str:
    """All of a fit's priors in one sentence."""
    parts = [prior.words for prior in priors_of(optimum)] + [_LEVEL_WORDS] * optimum.objective.profiles_level
    return "; ".join(parts) or "no parameter is estimated"
