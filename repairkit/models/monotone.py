"""Baselines that only rise, only fall or stay level."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from repairkit.arrays import Array
from repairkit.models.baseline import Baseline, ExponentialFamily
from repairkit.models.parameters import parameter

_LEVELS_OFF = (
    "a constant intensity, which Homogeneous fits with one parameter",
    "an intensity that rises in a straight line and never levels off, which is PowerLaw with shape 2",
)
_BUNCHED = (
    "a burst of failures at the very start of observation",
    "a burst of failures at the very end of observation",
)
# Below this a short series is exact to rounding, and the plain formula is not.
_SERIES_BELOW = 0.01


def _relative_growth(x: Array) -> Array:
    """(eˣ − 1)/x, which is 1 at 0."""
    x = np.where(x == 0, 1e-300, x)
    return np.expm1(x) / x


def _without_cancelling(x: Array, plain: Array, series: list[float]) -> Array:
    """``plain``, with x² times a power series in its place where x is small."""
    small = x < _SERIES_BELOW
    if not np.any(small):
        return plain
    return np.where(small, x * x * np.polyval(series[::-1], np.minimum(x, _SERIES_BELOW)), plain)


@dataclass(frozen=True, repr=False)
class Homogeneous(ExponentialFamily):
    """λ(t) = rate. Failures come at a steady pace, whatever the age.

    This is the homogeneous Poisson process (HPP), whose gaps are exponential.

    Args:
        rate: The failures per unit of time, which is one over the MTBF.

    Example:
        >>> rk.Homogeneous(rate=0.02).cumulative_intensity([100, 500])
        array([ 2., 10.])

    References:
        Rigdon and Basu (2000), Statistical Methods for the Reliability of Repairable Systems.
    """

    rate: float = parameter("λ", time_power=-1, level=True)

    def _intensity(self, age: Array) -> Array:
        return self.rate * np.ones_like(age)

    def _cumulative(self, age: Array) -> Array:
        return self.rate * age

    def _wait(self, age: Array, count: Array) -> Array:
        return count / self.rate

    @staticmethod
    def _feature(age: Array) -> Array:
        return np.zeros_like(age)

    def _coefficients(self) -> tuple[Any, Any]:
        return np.log(self.rate), 0.0


@dataclass(frozen=True, repr=False)
class PowerLaw(ExponentialFamily):
    """λ(t) = (shape/scale)(t/scale)^(shape − 1), so Λ(t) = (t/scale)^shape (Crow, 1974).

    A shape above 1 means wear and a shape below 1 improvement. One failure is expected by age ``scale``.

    The time to the first failure is Weibull, with the same shape and scale.

    Args:
        shape: β, a pure number above 0.
        scale: θ, in the unit of time.

    Example:
        >>> rk.PowerLaw(shape=2, scale=100).cumulative_intensity([100, 300])
        array([1., 9.])

    References:
        Crow (1974), Reliability analysis for complex repairable systems, in Reliability and Biometry, 379-410.
    """

    shape: float = parameter("β", starts=(0.4, 0.7, 1.1, 1.6, 2.5, 4, 8), reach=(0.02, 500), limits=_BUNCHED)
    scale: float = parameter("θ", time_power=1, level="shape", reach=(1e-200, 1e200))

    def _intensity(self, age: Array) -> Array:
        return self.shape / self.scale * (age / self.scale) ** (self.shape - 1)

    def _cumulative(self, age: Array) -> Array:
        return (age / self.scale) ** self.shape

    def _wait(self, age: Array, count: Array) -> Array:
        return self.scale * (self._cumulative(age) + count) ** (1 / self.shape) - age

    @staticmethod
    def _feature(age: Array) -> Array:
        return np.log(age)

    def _coefficients(self) -> tuple[Any, Any]:
        return np.log(self.shape) - self.shape * np.log(self.scale), self.shape - 1


@dataclass(frozen=True, repr=False)
class LogLinear(ExponentialFamily):
    """λ(t) = rate · exp(growth · t) (Cox and Lewis, 1966). A negative growth means improvement.

    Args:
        rate: The intensity when new.
        growth: The share by which it grows per unit of time.

    Example:
        >>> rk.LogLinear(rate=0.1, growth=0.01).intensity([0, 100]).round(3)
        array([0.1  , 0.272])

    References:
        Cox and Lewis (1966), The Statistical Analysis of Series of Events.
    """

    rate: float = parameter("γ", time_power=-1, level=True, reach=(1e-200, 1e200))
    growth: float = parameter(
        "κ", lower=-math.inf, time_power=-1, starts=(-8, -2, 0.3, 1.5, 4, 10, 30), limits=_BUNCHED
    )

    def _intensity(self, age: Array) -> Array:
        return self.rate * np.exp(self.growth * age)

    def _cumulative(self, age: Array) -> Array:
        return self.rate * age * _relative_growth(self.growth * age)

    def _between(self, first: Array, last: Array) -> Array:
        return np.exp(self.growth * first) * self._cumulative(last - first)

    def _wait(self, age: Array, count: Array) -> Array:
        steady = count / self._intensity(age)
        x = self.growth * steady
        x = np.where(x == 0, 1e-300, x)
        # A falling intensity has only so many failures left in it.
        return np.where(x > -1, steady * (np.log1p(x) / x), np.inf)

    @staticmethod
    def _feature(age: Array) -> Array:
        return age

    def _coefficients(self) -> tuple[Any, Any]:
        return np.log(self.rate), self.growth


@dataclass(frozen=True, repr=False)
class Bounded(Baseline):
    """λ(t) = limit · (1 − exp(−t/scale)) (Pulcini, 2001). The intensity rises from 0 and levels off.

    Args:
        limit: The intensity that an old system tends to.
        scale: The age by which it has reached 63% of that.

    Example:
        >>> rk.Bounded(limit=0.1, scale=50).intensity([0, 50, 1000]).round(3)
        array([0.   , 0.063, 0.1  ])

    References:
        Pulcini (2001), Journal of Quality Technology 33, 480-492.
    """

    limit: float = parameter("λ∞", time_power=-1, level=True, reach=(1e-12, 1e18))
    scale: float = parameter("θ", time_power=1, starts=(0.003, 0.02, 0.1, 0.4, 2), limits=_LEVELS_OFF)

    _only_rises = True

    def _intensity(self, age: Array) -> Array:
        return -self.limit * np.expm1(-age / self.scale)

    def _cumulative(self, age: Array) -> Array:
        x = age / self.scale
        series = [(-1) ** power / math.factorial(power + 2) for power in range(7)]
        return self.limit * self.scale * _without_cancelling(x, x + np.expm1(-x), series)


@dataclass(frozen=True, repr=False)
class EngelhardtBain(Baseline):
    """λ(t) = limit · t/(t + half_time) (Attardi and Pulcini, 2005). It levels off more slowly than Bounded.

    Args:
        limit: The intensity that an old system tends to.
        half_time: The age by which it has reached half of that.

    Example:
        >>> rk.EngelhardtBain(limit=0.1, half_time=50).intensity([0, 50, 450]).round(3)
        array([0.  , 0.05, 0.09])

    References:
        Attardi and Pulcini (2005), IEEE Transactions on Reliability 54, 572-582.
    """

    limit: float = parameter("λ∞", time_power=-1, level=True, reach=(1e-12, 1e18))
    half_time: float = parameter("h", time_power=1, starts=(0.003, 0.02, 0.1, 0.4, 2), limits=_LEVELS_OFF)

    _only_rises = True

    def _intensity(self, age: Array) -> Array:
        return self.limit * age / (age + self.half_time)

    def _cumulative(self, age: Array) -> Array:
        x = age / self.half_time
        series = [(-1) ** power / (power + 2) for power in range(8)]
        return self.limit * self.half_time * _without_cancelling(x, x - np.log1p(x), series)
