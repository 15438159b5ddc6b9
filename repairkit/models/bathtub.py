"""Baselines that are the sum of a falling and a rising intensity."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from repairkit.arrays import Array
from repairkit.models.baseline import Baseline
from repairkit.models.monotone import Bounded, LogLinear, PowerLaw
from repairkit.models.parameters import parameter, unchecked

_ANY_LEVEL = (1e-200, 1e200)
# A level can grow without limit if its component's other parameter follows. That one is given the longer
# reach, so that a profile interval ends at infinity and not where the other parameter had to stop.
_LEVEL = (1e-200, 1e9)
_SCALE = (1e-13, 1e13)
_FIRST_BURST = "a burst of failures at the very start of observation"
_LAST_BURST = "a burst of failures at the very end of observation"


class Mode(NamedTuple):
    """One component of a superposition: what it is called, its parameters, and the model it makes alone."""

    name: str
    parameters: tuple[str, ...]
    alone: str


class Superposition(Baseline):
    """λ(t) = λ₁(t) + λ₂(t): independent failure modes, either of which stops the system."""

    _modes: ClassVar[tuple[Mode, ...]]
    _ordered: ClassVar[tuple[str, ...]] = ()

    @property
    @abstractmethod
    def components(self) -> tuple[Baseline, ...]:
        """The failure modes, the early one first."""

    @abstractmethod
    def _derivatives(self, age: Any) -> tuple[Array, Array]:
        """The derivative of each component's intensity."""

    @abstractmethod
    def _turning_point(self) -> Array:
        """τ, for parameters that may be arrays. Call it under ``np.errstate(all="ignore")``."""

    @property
    def tau(self) -> float:
        """τ, the age of least intensity: 0 if that is when new, infinite if it falls for ever."""
        with np.errstate(all="ignore"):
            return float(self._turning_point())

    @property
    def is_bathtub(self) -> bool:
        """Whether the intensity falls to a least value and then rises."""
        return 0 < self.tau < np.inf

    def _turning_age(self) -> Any:
        with np.errstate(all="ignore"):
            least = self._turning_point()
        return np.where(least < np.inf, least, 0.0)

    def _intensity(self, age: Array) -> Array:
        first, second = self.components
        return first._intensity(age) + second._intensity(age)

    def _cumulative(self, age: Array) -> Array:
        first, second = self.components
        return first._cumulative(age) + second._cumulative(age)

    def _between(self, first: Array, last: Array) -> Array:
        early, late = self.components
        return early._between(first, last) + late._between(first, last)


def modes_of(kind: type[Superposition] | Superposition) -> tuple[Mode, ...]:
    """The failure modes of a superposition, the early one first."""
    return kind._modes


def ordered_parameters(kind: type[Superposition] | Superposition) -> tuple[str, ...]:
    """Two parameters, the lower first, whose order tells apart components of one kind; or none."""
    return kind._ordered


def component_slopes(baseline: Superposition, age: Any) -> tuple[Array, Array]:
    """The derivative of each component's intensity."""
    return baseline._derivatives(age)


def tau_of(baseline: Superposition) -> Array:
    """The turning point τ, for parameters that may be arrays. Call it under ``np.errstate(all="ignore")``."""
    return baseline._turning_point()


@dataclass(frozen=True, repr=False)
class SuperposedLogLinear(Superposition):
    """λ(t) = alpha1 · exp(−beta1 · t) + alpha2 · exp(beta2 · t) (Mun, Bae and Kvam, 2013).

    It is a bathtub if alpha1 · beta1 > alpha2 · beta2, and then τ = ln(α₁β₁/(α₂β₂))/(β₁ + β₂).

    Args:
        alpha1: The intensity of early failures when new.
        beta1: The rate at which it decays.
        alpha2: The intensity of wear when new.
        beta2: The rate at which it grows.

    Example:
        >>> round(float(rk.SuperposedLogLinear(0.2, 0.01, 0.01, 0.002).tau), 1)
        383.8

    References:
        Mun, Bae and Kvam (2013), Journal of Quality Technology 45, 100-115.
    """

    alpha1: float = parameter("α₁", time_power=-1, level=True, reach=_LEVEL)
    beta1: float = parameter(
        "β₁",
        time_power=-1,
        starts=(0.7, 3, 12, 60, 600),
        reach=_SCALE,
        limits=("a constant plus a rising LogLinear, with no early failures", _FIRST_BURST),
    )
    alpha2: float = parameter("α₂", time_power=-1, level=True, reach=_ANY_LEVEL)
    beta2: float = parameter(
        "β₂",
        time_power=-1,
        starts=(0.7, 3, 9, 35),
        reach=(1e-9, 200),
        limits=("a falling LogLinear plus a constant, with no wear", _LAST_BURST),
    )

    _modes = (
        Mode("falling", ("alpha1", "beta1"), "LogLinear with a falling intensity"),
        Mode("rising", ("alpha2", "beta2"), "LogLinear with a rising intensity"),
    )

    @property
    def components(self) -> tuple[Baseline, ...]:
        """A falling and a rising :class:`LogLinear`."""
        return (
            unchecked(LogLinear, {"rate": self.alpha1, "growth": -self.beta1}),
            unchecked(LogLinear, {"rate": self.alpha2, "growth": self.beta2}),
        )

    def _derivatives(self, age: Any) -> tuple[Array, Array]:
        falling, rising = self.components
        return -self.beta1 * falling._intensity(age), self.beta2 * rising._intensity(age)

    def _turning_point(self) -> Array:
        ratio = np.log(self.alpha1) - np.log(self.alpha2) + np.log(self.beta1 / self.beta2)
        return np.maximum(ratio / (self.beta1 + self.beta2), 0.0)


@dataclass(frozen=True, repr=False)
class SuperposedPowerLaw(Superposition):
    """Λ(t) = (t/scale1)^shape1 + (t/scale2)^shape2, with shape1 ≤ shape2 (Pulcini, 2001).

    It is a bathtub if shape1 < 1 < shape2. Components given in the other order are swapped.

    Args:
        shape1: The shape of the early component.
        scale1: The age by which it has one failure, on average.
        shape2: The shape of the late component.
        scale2: The same age for that one.

    Example:
        >>> rk.SuperposedPowerLaw(0.5, 100, 3, 200).cumulative_intensity([400])
        array([10.])

    References:
        Pulcini (2001), Reliability Engineering and System Safety 71, 209-218.
    """

    shape1: float = parameter(
        "β₁", starts=(0.3, 0.7, 1.3), reach=(0.02, 200), limits=(_FIRST_BURST, _LAST_BURST)
    )
    scale1: float = parameter("θ₁", time_power=1, level="shape1", reach=_ANY_LEVEL)
    shape2: float = parameter(
        "β₂", starts=(0.8, 2.5, 8, 30), reach=(0.02, 200), limits=(_FIRST_BURST, _LAST_BURST)
    )
    scale2: float = parameter("θ₂", time_power=1, level="shape2", reach=_ANY_LEVEL)

    _modes = (
        Mode("first", ("shape1", "scale1"), "PowerLaw"),
        Mode("second", ("shape2", "scale2"), "PowerLaw"),
    )
    _ordered = ("shape1", "shape2")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.shape1 > self.shape2:
            vars(self).update(shape1=self.shape2, scale1=self.scale2, shape2=self.shape1, scale2=self.scale1)

    @property
    def components(self) -> tuple[Baseline, ...]:
        """Two :class:`PowerLaw` baselines, the one with the lower shape first."""
        return (
            unchecked(PowerLaw, {"shape": self.shape1, "scale": self.scale1}),
            unchecked(PowerLaw, {"shape": self.shape2, "scale": self.scale2}),
        )

    def _derivatives(self, age: Any) -> tuple[Array, Array]:
        first, second = (part._intensity(age) / age for part in self.components)
        return (self.shape1 - 1) * first, (self.shape2 - 1) * second

    def _turning_point(self) -> Array:
        first, second = self.shape1, self.shape2
        ratio = np.log(np.divide(first * (1 - first), second * (second - 1)))
        scales = second * np.log(self.scale2) - first * np.log(self.scale1)
        turning = np.exp(np.divide(ratio + scales, second - first))
        return np.where(
            np.minimum(first, second) >= 1, 0.0, np.where(np.maximum(first, second) > 1, turning, np.inf)
        )


@dataclass(frozen=True, repr=False)
class BathtubBounded(Superposition):
    """λ(t) = early_rate · exp(−t/early_scale) + limit · (1 − exp(−t/scale)) (Guida and Pulcini, 2009).

    It is a bathtub if early_scale < scale and early_rate/early_scale > limit/scale.
    It levels off at ``limit``.

    Args:
        early_rate: The intensity of early failures when new.
        early_scale: The time in which they fall by a factor of e.
        limit: The intensity that wear tends to.
        scale: The age by which wear has reached 63% of that limit.

    Example:
        >>> rk.BathtubBounded(0.5, 10, 0.2, 100).intensity([0, 50, 1000]).round(3)
        array([0.5  , 0.082, 0.2  ])

    References:
        Guida and Pulcini (2009), IEEE Transactions on Reliability 58, 432-443.
    """

    early_rate: float = parameter("a", time_power=-1, level=True, reach=_LEVEL)
    early_scale: float = parameter(
        "b",
        time_power=1,
        starts=(0.001, 0.015, 0.08, 0.3, 1.5),
        reach=_SCALE,
        limits=(_FIRST_BURST, "a constant plus a rising Bounded, with no early failures"),
    )
    limit: float = parameter("λ∞", time_power=-1, level=True, reach=_LEVEL)
    scale: float = parameter(
        "θ",
        time_power=1,
        starts=(0.03, 0.3, 3),
        reach=_SCALE,
        limits=(
            "a falling LogLinear plus a constant, with no wear",
            "a falling LogLinear plus wear that rises in a straight line, as PowerLaw with shape 2 does",
        ),
    )

    _modes = (
        Mode("falling", ("early_rate", "early_scale"), "LogLinear with a falling intensity"),
        Mode("rising", ("limit", "scale"), "Bounded"),
    )

    @property
    def components(self) -> tuple[Baseline, ...]:
        """A falling :class:`LogLinear` and a :class:`Bounded`."""
        return (
            unchecked(LogLinear, {"rate": self.early_rate, "growth": -1 / self.early_scale}),
            unchecked(Bounded, {"limit": self.limit, "scale": self.scale}),
        )

    def _derivatives(self, age: Any) -> tuple[Array, Array]:
        return (
            -self.early_rate / self.early_scale * np.exp(-age / self.early_scale),
            self.limit / self.scale * np.exp(-age / self.scale),
        )

    def _turning_point(self) -> Array:
        ratio = np.log(self.early_rate / self.limit * self.scale / self.early_scale)
        turning = ratio / (1 / self.early_scale - 1 / self.scale)
        otherwise = np.where(self.early_rate <= self.limit, 0.0, np.inf)
        return np.where((self.early_scale < self.scale) & (ratio > 0), turning, otherwise)


@dataclass(frozen=True, repr=False)
class Logarithmic(Baseline):
    """λ(t) = weight/(t + shift), so Λ(t) = weight · ln(1 + t/shift): the falling part of ``MusaOkumoto``."""

    weight: float = parameter("α₁", level=True, reach=_ANY_LEVEL)
    shift: float = parameter("α₂", time_power=1, starts=(0.003, 0.05, 0.7))

    def _intensity(self, age: Array) -> Array:
        return self.weight / (age + self.shift)

    def _cumulative(self, age: Array) -> Array:
        return self.weight * np.log1p(age / self.shift)


@dataclass(frozen=True, repr=False)
class MusaOkumoto(Superposition):
    """λ(t) = alpha1/(t + alpha2) + beta1 · beta2 · t^(beta1 − 1), as Mun, Bae and Kvam (2013) give it.

    The first term is the logarithmic process of Musa and Okumoto (1984). The second is a power law with
    shape ``beta1``. With beta1 < 2 the intensity rises briefly before it falls; that still counts as a
    bathtub if it then falls below its value when new.

    Args:
        alpha1: The size of the early term.
        alpha2: The age by which it has halved.
        beta1: The shape of the power law.
        beta2: Its expected failures by age 1.

    Example:
        >>> rk.MusaOkumoto(5, 10, 3, 1e-6).intensity([0, 100, 500]).round(3)
        array([0.5  , 0.075, 0.76 ])

    References:
        Mun, Bae and Kvam (2013), Journal of Quality Technology 45, 100-115.
    """

    alpha1: float = parameter("α₁", level=True, reach=_LEVEL)
    alpha2: float = parameter(
        "α₂",
        time_power=1,
        starts=(0.0001, 0.003, 0.05, 0.7),
        reach=_SCALE,
        limits=("early failures that fall as 1/t", "a constant plus a PowerLaw, with no early failures"),
    )
    # beta2 is in time^(−beta1), so a steeper power would overflow in some time units.
    beta1: float = parameter(
        "β₁", starts=(0.6, 1.5, 4, 14), reach=(0.02, 30), limits=(_FIRST_BURST, _LAST_BURST)
    )
    beta2: float = parameter("β₂", level=True, reach=(1e-300, 1e300))

    _modes = (
        Mode("logarithmic", ("alpha1", "alpha2"), "alpha1/(t + alpha2), which only falls, as LogLinear can"),
        Mode("power-law", ("beta1", "beta2"), "PowerLaw"),
    )

    @property
    def components(self) -> tuple[Baseline, ...]:
        """A logarithmic process and a :class:`PowerLaw`."""
        return (
            unchecked(Logarithmic, {"weight": self.alpha1, "shift": self.alpha2}),
            unchecked(PowerLaw, {"shape": self.beta1, "scale": np.power(self.beta2, -1 / self.beta1)}),
        )

    def _derivatives(self, age: Any) -> tuple[Array, Array]:
        falling, power = (part._intensity(age) for part in self.components)
        return -falling / (age + self.alpha2), (self.beta1 - 1) * power / age

    def _turning_point(self) -> Array:
        # The log ratio of the slopes is convex in ln t, so Newton's steps from the right find its last root.
        shape, shift = self.beta1, np.log(self.alpha2)
        constant = np.log(shape * (shape - 1) / self.alpha1) + np.log(self.beta2)
        logarithm = -constant / shape + 0 * shift
        for _ in range(60):
            total = np.logaddexp(logarithm, shift)
            slope = shape - 2 + 2 * np.exp(logarithm - total)
            step = (constant + (shape - 2) * logarithm + 2 * total) / np.where(slope > 0, slope, np.nan)
            logarithm = logarithm - step
            if not np.any(np.abs(step) > 1e-13):
                break
        turning = np.exp(logarithm)
        dips = self._intensity(turning) < self.alpha1 / self.alpha2
        return np.where(shape > 1, np.where(dips, turning, 0.0), np.inf)
