"""Effects that lower the intensity itself, and leave the age alone (Doyen and Gaudoin, 2004)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from repairkit.arrays import Array
from repairkit.display import percent
from repairkit.errors import DataError
from repairkit.models.baseline import Baseline
from repairkit.models.effects import Effect, Rule, share


@dataclass(frozen=True, repr=False)
class ARI1(Effect):
    """Arithmetic reduction of intensity with memory one: λₜ = λ(t) − rho · λ(latest intervention).

    Each intervention removes the share ``rho`` of the intensity gained since the one before. The model is for
    systems that wear. Where the baseline falls there is no gain to remove, and an intervention does nothing.

    Args:
        rho: From 0, which is minimal repair, to 1, which takes the intensity down to 0.

    Example:
        >>> model = rk.Model(rk.PowerLaw(shape=2, scale=10), repair=rk.ARI1(rho=0.5))
        >>> model.intensity([10, 20], failures=[10]).round(3)
        array([0.2, 0.3])

    References:
        Doyen and Gaudoin (2004), Reliability Engineering and System Safety 84, 45-56.
    """

    rho: Any = share("ρ")

    def _rule(self, baseline: Baseline, age: Array) -> Rule:
        return Rule(offset_kept=0.0, reduction=self.rho)

    def _meaning(self) -> str:
        return f"removes {percent(self.rho)} of the intensity gained since the previous intervention"


@dataclass(frozen=True, repr=False)
class ARIInfinity(Effect):
    """Arithmetic reduction of intensity with infinite memory: each intervention multiplies it by 1 − rho.

    The intensity then climbs as the baseline does. The model is for systems that wear. Where the baseline
    falls, an intervention does nothing, because the intensity would later turn negative.

    Args:
        rho: From 0, which is minimal repair, to 1, which takes the intensity down to 0.

    Example:
        >>> model = rk.Model(rk.PowerLaw(shape=2, scale=10), repair=rk.ARIInfinity(rho=0.5))
        >>> model.intensity([10, 20, 30], failures=[10, 20]).round(3)
        array([0.2 , 0.3 , 0.35])

    References:
        Doyen and Gaudoin (2004), Reliability Engineering and System Safety 84, 45-56.
    """

    rho: Any = share("ρ")

    def _rule(self, baseline: Baseline, age: Array) -> Rule:
        return Rule(offset_kept=1 - self.rho, reduction=self.rho)

    def _meaning(self) -> str:
        return f"removes {percent(self.rho)} of the system's whole intensity"


def reduces_intensity(effect: Any) -> bool:
    """Whether an effect, or its class, is an intensity reduction."""
    return issubclass(effect if isinstance(effect, type) else type(effect), ARI1 | ARIInfinity)


def require_compatible(pm: Any, repair: Any, nested: bool) -> None:
    """Refuse a pair of effects, each a class, an instance or None, that has no meaning together."""
    both = pm is not None and repair is not None
    if nested and not both:
        raise DataError(
            "nested=True says how a PM effect and a repair effect combine. Give both, or leave it out."
        )
    kinds = {each if isinstance(each, type) else type(each) for each in (pm, repair)}
    if both and any(map(reduces_intensity, kinds)) and (nested or kinds != {ARIInfinity}):
        raise DataError(
            "An intensity reduction together with another effect could make the intensity negative, or undo that "
            "effect. Use it alone, or use ARIInfinity for both PM and repair without nested=."
        )
