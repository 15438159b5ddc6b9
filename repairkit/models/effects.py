"""What an intervention, a PM or a repair, does to a system.

Between two interventions every model has the intensity c · λ(v + s · x) + d, where λ is the baseline and x
the time since the last intervention. An effect is only a rule that updates (c, s, v, d).
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from repairkit.arrays import Array
from repairkit.display import number, percent
from repairkit.errors import DataError
from repairkit.models.baseline import Baseline, as_ages, settled_age
from repairkit.models.parameters import Parameter, Parametric, parameter, unchecked


class Rule(NamedTuple):
    """One intervention. The defaults leave the system as it was.

    The virtual age v becomes ``old_age_kept`` · v + ``new_age_kept`` · s·x + ``added_age``, c is multiplied
    by ``level`` and s by ``speed``. With ``continuous``, d rises so that the intensity does not drop.
    An intensity reduction keeps the share ``offset_kept`` of d, and lowers it by ``reduction`` · c·λ(v + s·x).
    """

    old_age_kept: Any = 1.0
    new_age_kept: Any = 1.0
    added_age: Any = 0.0
    level: Any = 1.0
    speed: Any = 1.0
    continuous: bool = False
    offset_kept: Any = 1.0
    reduction: Any = 0.0


def share(symbol: str) -> Any:
    """Declare a parameter that runs from 0 to 1."""
    return parameter(symbol, upper=1, closed=True, starts=(0, 0.01, 0.1, 0.35, 0.65, 0.9, 0.99, 1))


def _factor(symbol: str) -> Any:
    return parameter(symbol, lower=1, closed=True, starts=(1.005, 1.1, 1.5, 3), reach=(1, 1e9))


class Effect(Parametric, ABC):
    """Base class of the maintenance effects.

    A parameter is one number, or a list with a value for each intervention in turn. A new effect is a
    frozen dataclass with two methods, ``_rule(baseline, age)`` and ``_meaning()``.

    Example:
        >>> rk.KijimaII(a=0.25).meaning()
        "Each PM removes 75% of the system's whole virtual age and keeps 25%."
    """

    @abstractmethod
    def _rule(self, baseline: Baseline, age: Array) -> Rule: ...

    @abstractmethod
    def _meaning(self) -> str: ...

    def meaning(self, intervention: str = "PM") -> str:
        """What the parameter values say, in words."""
        if listed_values(self):
            return (
                f"The first {intervention} {_at(self, np.array(0))._meaning()}; later ones follow the list."
            )
        return f"Each {intervention} {self._meaning()}."

    def _check(self, declared: Parameter, value: Any) -> Any:
        check = super()._check
        if np.ndim(value) == 1 and len(value):
            return tuple(check(declared, each) for each in value)
        return check(declared, value)


def listed_values(effect: Effect) -> int:
    """For how many interventions an effect lists its values; 0 if it has one value for all."""
    return min((len(value) for value in vars(effect).values() if isinstance(value, tuple)), default=0)


def _at(effect: Effect, ordinal: Array) -> Effect:
    """The effect at the interventions with these numbers, counted from 0."""
    values = dict(vars(effect))
    for name, value in values.items():
        if isinstance(value, tuple):
            if ordinal.max(initial=0) >= len(value):
                raise DataError(
                    f"{type(effect).__name__} lists {len(value)} values of {name}, but a system has more "
                    "interventions than that. Give a value for each, or one number for all."
                )
            values[name] = np.array(value)[ordinal]
    return unchecked(effect, values)


def rule_of(effect: Effect, baseline: Baseline, age: Array, ordinal: Array | None) -> Rule:
    """What interventions do at these ages. ``ordinal`` counts them from 0, and matters only to listed values."""
    return (effect if ordinal is None else _at(effect, ordinal))._rule(baseline, age)


def acts_on_latest_wear(effect: Any) -> bool:
    """Whether an effect, or its class, reduces only the age gained since the previous intervention."""
    kind = effect if isinstance(effect, type) else type(effect)
    return issubclass(kind, KijimaI | Malik | Hybrid | Canfield)


def _latest_wear(kept: float) -> str:
    return (
        f"removes {percent(1 - kept)} of the age gained since the previous intervention "
        f"and keeps {percent(kept)}"
    )


@dataclass(frozen=True, repr=False)
class KijimaI(Effect):
    """v ← v + a·x: the share ``a`` of the latest wear is kept (Kijima, 1989). 0 is as good as new.

    Here v is the virtual age, which is the age that the system behaves as if it had, and x is the time since the
    previous intervention.

    Args:
        a: From 0 to 1, which is as bad as old.

    Example:
        >>> model = rk.Model(rk.PowerLaw(shape=2, scale=100), pm=rk.KijimaI(a=0.5))
        >>> model.virtual_age([250], pm_times=[100, 200]).round(3)
        array([150.])

    References:
        Kijima (1989), Journal of Applied Probability 26, 89-102.
    """

    a: Any = share("a")

    def _rule(self, baseline: Baseline, age: Array) -> Rule:
        return Rule(new_age_kept=self.a)

    def _meaning(self) -> str:
        return _latest_wear(self.a)


@dataclass(frozen=True, repr=False)
class KijimaII(Effect):
    """v ← a·(v + x): the share ``a`` of the whole virtual age is kept (Kijima, 1989). 0 is as good as new.

    Here v is the virtual age, which is the age that the system behaves as if it had, and x is the time since the
    previous intervention.

    Args:
        a: From 0 to 1, which is as bad as old.

    Example:
        >>> model = rk.Model(rk.PowerLaw(shape=2, scale=100), pm=rk.KijimaII(a=0.5))
        >>> model.virtual_age([250], pm_times=[100, 200]).round(3)
        array([125.])

    References:
        Kijima (1989), Journal of Applied Probability 26, 89-102.
    """

    a: Any = share("a")

    def _rule(self, baseline: Baseline, age: Array) -> Rule:
        return Rule(old_age_kept=self.a, new_age_kept=self.a)

    def _meaning(self) -> str:
        return f"removes {percent(1 - self.a)} of the system's whole virtual age and keeps {percent(self.a)}"


@dataclass(frozen=True, repr=False)
class Malik(Effect):
    """v ← v + (1 − rho)·x: the share ``rho`` of the latest wear is removed (Malik, 1979).

    This is :class:`KijimaI` with a = 1 − rho, so 1 is as good as new.

    Args:
        rho: From 0, which is no effect, to 1.

    Example:
        >>> model = rk.Model(rk.PowerLaw(shape=2, scale=100), pm=rk.Malik(rho=0.8))
        >>> model.virtual_age([150], pm_times=[100]).round(3)
        array([70.])

    References:
        Malik (1979), AIIE Transactions 11, 221-228.
    """

    rho: Any = share("ρ")

    def _rule(self, baseline: Baseline, age: Array) -> Rule:
        return Rule(new_age_kept=1 - self.rho)

    def _meaning(self) -> str:
        return _latest_wear(1 - self.rho)


@dataclass(frozen=True, repr=False)
class Nakagawa(Effect):
    """v ← 0 and c ← a·c: new again, but ``a`` times as prone to fail (Nakagawa, 1988). 1 is as good as new.

    Args:
        a: What each intervention multiplies the intensity by, from 1 up.

    Example:
        >>> model = rk.Model(rk.PowerLaw(shape=2, scale=100), pm=rk.Nakagawa(a=1.5))
        >>> model.intensity([50, 150], pm_times=[100]).round(3)
        array([0.01 , 0.015])

    References:
        Nakagawa (1988), IEEE Transactions on Reliability 37, 295-298.
    """

    a: Any = _factor("a")

    def _rule(self, baseline: Baseline, age: Array) -> Rule:
        return Rule(old_age_kept=0.0, new_age_kept=0.0, level=self.a)

    def _meaning(self) -> str:
        return f"sets the age back to 0 and multiplies the intensity by {number(self.a, 3)}"


@dataclass(frozen=True, repr=False)
class Nonlinear(Effect):
    """v ← 0 and s ← a·s: new again, but ageing ``a`` times as fast (Wu and Zuo, 2010). 1 is as good as new.

    Args:
        a: What each intervention multiplies the speed of ageing by, from 1 up.

    Example:
        >>> model = rk.Model(rk.PowerLaw(shape=2, scale=100), pm=rk.Nonlinear(a=1.5))
        >>> model.virtual_age([150], pm_times=[100]).round(3)
        array([75.])

    References:
        Wu and Zuo (2010), IEEE Transactions on Reliability 59, 242-249.
    """

    a: Any = _factor("a")

    def _rule(self, baseline: Baseline, age: Array) -> Rule:
        return Rule(old_age_kept=0.0, new_age_kept=0.0, speed=self.a)

    def _meaning(self) -> str:
        return f"sets the age back to 0 and makes the system age {number(self.a, 3)} times as fast as before"


@dataclass(frozen=True, repr=False)
class Hybrid(Effect):
    """v ← v + a·x and c ← b·c: :class:`KijimaI` with Nakagawa's factor (Lin, Zuo and Yam, 2000).

    Args:
        a: The share of the latest wear that is kept, from 0 to 1.
        b: What the intensity is multiplied by, from 1 up.

    Example:
        >>> model = rk.Model(rk.PowerLaw(shape=2, scale=100), pm=rk.Hybrid(a=0.5, b=2))
        >>> model.intensity([50, 150], pm_times=[100]).round(3)
        array([0.01, 0.04])

    References:
        Lin, Zuo and Yam (2000), International Journal of Reliability, Quality and Safety Engineering 7, 253-266.
    """

    a: Any = share("a")
    b: Any = _factor("b")

    def _rule(self, baseline: Baseline, age: Array) -> Rule:
        return Rule(new_age_kept=self.a, level=self.b)

    def _meaning(self) -> str:
        return f"{_latest_wear(self.a)}, then multiplies the intensity by {number(self.b, 3)}"


@dataclass(frozen=True, repr=False)
class Canfield(Effect):
    """v ← v + (1 − rho)·x, with d raised so that the intensity does not drop (Canfield, 1986).

    The intensity carries on from where it was, but climbs as it did at a younger age. Intervals may be
    unequal (Kim, Yum and Park, Eq. 2.7). The model is meant for a rising baseline. Where the baseline
    falls, the formula would lower d and could make the intensity negative, so d is left as it is.

    Args:
        rho: From 0, which is no effect, to 1, after which the intensity climbs as it did when new.

    Example:
        >>> model = rk.Model(rk.PowerLaw(shape=3, scale=100), pm=rk.Canfield(rho=1))
        >>> model.intensity([100, 100.001, 200], pm_times=[100]).round(3)
        array([0.03, 0.03, 0.06])

    References:
        Canfield (1986), IEEE Transactions on Reliability 35, 78-81. Kim, Yum and Park, Aperiodic preventive
        maintenance model and parameter estimation.
    """

    rho: Any = share("ρ")

    def _rule(self, baseline: Baseline, age: Array) -> Rule:
        return Rule(new_age_kept=1 - self.rho, continuous=True)

    def _meaning(self) -> str:
        return (
            f"leaves the intensity where it is, but slows its climb as if {percent(self.rho)} of the age "
            "gained since the previous intervention were removed"
        )


@dataclass(frozen=True, repr=False)
class BathtubAgeReduction(Effect):
    """v ← τ + (1 − rho)·t for a PM at age t (Mun, Bae and Kvam, 2013, Eq. 6).

    Early failures do not come back: rho = 1 returns the system to τ, the age of least intensity. ``tau``
    overrides the baseline's own τ.

    Args:
        rho: The share of the age that a PM removes.
        tau: The age that it is counted from.

    Example:
        >>> model = rk.Model(rk.PowerLaw(shape=2, scale=100), pm=rk.BathtubAgeReduction(rho=0.8, tau=30))
        >>> model.virtual_age([150], pm_times=[100]).round(3)
        array([100.])

    References:
        Mun, Bae and Kvam (2013), Journal of Quality Technology 45, 100-115.
    """

    rho: Any = share("ρ")
    tau: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.tau is not None:
            vars(self)["tau"] = float(as_ages(self.tau, "Values of tau"))

    def _rule(self, baseline: Baseline, age: Array) -> Rule:
        tau = settled_age(baseline) if self.tau is None else self.tau
        return Rule(old_age_kept=0.0, new_age_kept=0.0, added_age=tau + (1 - self.rho) * age)

    def _meaning(self) -> str:
        return (
            f"removes {percent(self.rho)} of the system's age and counts the rest from the age of least "
            "intensity, so that early failures do not come back"
        )
