"""Baselines that are the sum of a falling and a rising intensity."""

from abc import abstractmethod
from dataclasses import dataclass

from repairkit.arrays import Array
from repairkit.models.baseline import Baseline
from repairkit.models.monotone import Bounded, LogLinear, PowerLaw
from repairkit.models.parameters import parameter


class Superposition(Baseline):
    """λ(t) = λ₁(t) + λ₂(t) + …: independent failure modes, any of which stops the system."""

    @property
    @abstractmethod
    def components(self) -> tuple[Baseline, ...]:
        """The failure modes, in the order of the level parameters."""

    def _intensity(self, age: Array) -> Array:
        return sum(part._intensity(age) for part in self.components)  # type: ignore[return-value]

    def _cumulative(self, age: Array) -> Array:
        return sum(part._cumulative(age) for part in self.components)  # type: ignore[return-value]

    def _between(self, first: Array, last: Array) -> Array:
        return sum(part._between(first, last) for part in self.components)  # type: ignore[return-value]


@dataclass(frozen=True, repr=False)
class SuperposedLogLinear(Superposition):
    """λ(t) = alpha1 · exp(−beta1 · t) + alpha2 · exp(beta2 · t) (Mun, Bae and Kvam, 2013)."""

    alpha1: float = parameter("α₁", time_power=-1, level=True, reach=(1e-200, 1e200))
    beta1: float = parameter("β₁", time_power=-1, starts=(2, 8, 40), reach=(1e-9, 1e5))
    alpha2: float = parameter("α₂", time_power=-1, level=True, reach=(1e-200, 1e200))
    beta2: float = parameter("β₂", time_power=-1, starts=(1, 4, 15), reach=(1e-9, 200))

    @property
    def components(self) -> tuple[Baseline, ...]:
        return (
            LogLinear._unchecked({"rate": self.alpha1, "growth": -self.beta1}),
            LogLinear._unchecked({"rate": self.alpha2, "growth": self.beta2}),
        )


@dataclass(frozen=True, repr=False)
class SuperposedPowerLaw(Superposition):
    """Λ(t) = (t/scale1)^shape1 + (t/scale2)^shape2, with shape1 ≤ shape2 (Pulcini, 2001)."""

    shape1: float = parameter("β₁", starts=(0.4, 0.9), reach=(0.02, 200))
    scale1: float = parameter("θ₁", time_power=1, level="shape1", reach=(1e-200, 1e200))
    shape2: float = parameter("β₂", starts=(1.5, 4, 12), reach=(0.02, 200))
    scale2: float = parameter("θ₂", time_power=1, level="shape2", reach=(1e-200, 1e200))

    @property
    def components(self) -> tuple[Baseline, ...]:
        return (
            PowerLaw._unchecked({"shape": self.shape1, "scale": self.scale1}),
            PowerLaw._unchecked({"shape": self.shape2, "scale": self.scale2}),
        )


@dataclass(frozen=True, repr=False)
class BathtubBounded(Superposition):
    """λ(t) = early_rate · exp(−t/early_scale) + limit · (1 − exp(−t/scale)) (Guida and Pulcini, 2009)."""

    early_rate: float = parameter("a", time_power=-1, level=True, reach=(1e-200, 1e200))
    early_scale: float = parameter("b", time_power=1, starts=(0.03, 0.15, 0.5))
    limit: float = parameter("λ∞", time_power=-1, level=True, reach=(1e-200, 1e200))
    scale: float = parameter("θ", time_power=1, starts=(0.2, 2))

    @property
    def components(self) -> tuple[Baseline, ...]:
        return (
            LogLinear._unchecked({"rate": self.early_rate, "growth": -1 / self.early_scale}),
            Bounded._unchecked({"limit": self.limit, "scale": self.scale}),
        )
