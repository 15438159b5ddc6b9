"""Which parameters vary from system to system, and how a random effect moves them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from scipy.special import gammaincinv, ndtr

from repairkit.arrays import Array
from repairkit.display import number
from repairkit.errors import DataError, require_choice
from repairkit.inference.core.specification import Specification, Values
from repairkit.models.baseline import level_parameters, multiplied
from repairkit.models.monotone import PowerLaw

LEVEL = "level"
MOST_EFFECTS = 4
LEAST_FRAILTY = 1e-30
"""A gamma variable of small shape can underflow to 0, which has no logarithm."""
# A gamma variable with less variance than this is 1 for all purposes, and its quantiles are slow to find.
_LEAST_VARIANCE = 1e-8
# Beyond this score the normal distribution function rounds to 1.
_FARTHEST_SCORE = 8.0


def gamma_shape(sd: Any) -> Array:
    """The shape, which is also the rate, of a gamma variable with mean 1 and this standard deviation."""
    return 1 / np.maximum(np.square(sd), _LEAST_VARIANCE)


def gamma_quantile(sd: Any, score: Array) -> Array:
    """The quantile of that variable at a standard normal score."""
    shape = gamma_shape(sd)
    return np.maximum(gammaincinv(shape, ndtr(np.minimum(score, _FARTHEST_SCORE))) / shape, LEAST_FRAILTY)


def effect_names(random: Any) -> tuple[str, ...]:
    """The names in ``random=``, each once."""
    names = [random] if isinstance(random, str) else list(random) if np.iterable(random) else []
    if not names or not all(isinstance(name, str) for name in names):
        raise DataError(
            f"random= must name what differs between systems, such as ['level'], not {random!r}. "
            "For identical systems use rk.fit."
        )
    return tuple(dict.fromkeys(names))


def spread_names(names: Sequence[str], correlated: bool) -> list[str]:
    """``sd_…`` for each effect, then ``corr_…_…`` for each pair."""
    pairs = combinations(names, 2) if correlated else ()
    return [f"sd_{name}" for name in names] + [f"corr_{first}_{second}" for first, second in pairs]


@dataclass(frozen=True)
class Structure:
    """The random effects b of a specification.

    A positive parameter is multiplied by exp(b) and any other has b added. ``level`` is a frailty: it
    multiplies the whole intensity by exp(b).
    In the linear form, ln Λ(t) = b₁ − shape · ln(scale) + (shape + b₂) · ln t.
    """

    specification: Specification
    names: tuple[str, ...]
    covariance: str = "general"
    form: str = "log"
    distribution: str = "lognormal"

    def __post_init__(self) -> None:
        require_choice(self.covariance, "covariance", ("general", "diagonal"))
        require_choice(self.form, "form", ("log", "linear"))
        require_choice(self.distribution, "distribution", ("lognormal", "gamma"))
        if self.gamma and (self.names != (LEVEL,) or self.linear):
            raise DataError(
                "A gamma frailty multiplies the whole intensity, so 'level' must be the only random effect, with "
                "no form=. For other effects, leave out distribution=."
            )
        specification = self.specification
        terms = {term.name for term in specification.terms}
        own = [each.name for each in specification.declared if not each.closed and each.name not in terms]
        if self.linear and (self.baseline is not PowerLaw or not set(self.names) <= {LEVEL, "shape"}):
            raise DataError("form='linear' is for rk.PowerLaw, with random effects on 'level' and 'shape'.")
        for name in self.names:
            if name != LEVEL and name not in own:
                raise DataError(
                    f"{name!r} cannot have a normal random effect in {specification.name}. "
                    f"Choose from {', '.join([LEVEL, *own])}."
                )
        if {LEVEL, *self.levels} <= set(self.names):
            raise DataError(
                f"A random level is the same thing as random {' and '.join(self.levels)}. Leave one out."
            )
        if len(self.names) > MOST_EFFECTS:
            raise DataError(f"At most {MOST_EFFECTS} random effects can be integrated out. Choose fewer.")
        if clash := terms & {LEVEL, *self.spreads} & {*self.names, *self.spreads}:
            raise DataError(f"The covariate {min(clash)!r} has the name of a random effect. Rename it.")

    @property
    def baseline(self) -> Any:
        """The baseline's class."""
        part = self.specification.baseline
        return part if isinstance(part, type) else type(part)

    @property
    def linear(self) -> bool:
        return self.form == "linear"

    @property
    def gamma(self) -> bool:
        """Whether exp(b) is a gamma variable with mean 1, whose standard deviation is then ``sd_level``."""
        return self.distribution == "gamma"

    @property
    def correlated(self) -> bool:
        return self.covariance == "general" and len(self.names) > 1

    @cached_property
    def levels(self) -> list[str]:
        """The parameters that set the height of each component."""
        return [each.name for each in level_parameters(self.baseline)]

    @cached_property
    def spreads(self) -> list[str]:
        """The names of the standard deviations and correlations."""
        return spread_names(self.names, self.correlated)

    @cached_property
    def canonical(self) -> frozenset[str]:
        """The effects, with ``level`` standing for any parameter that only scales the intensity."""
        return frozenset(LEVEL if [name] == self.levels else name for name in self.names)

    @property
    def name(self) -> str:
        """Such as ``PowerLaw + random scale, shape (diagonal)``."""
        if self.gamma:
            return f"{self.specification.name} + gamma frailty"
        options = ["diagonal"] * (len(self.names) > 1 and not self.correlated) + ["linear"] * self.linear
        suffix = f" ({', '.join(options)})" if options else ""
        return f"{self.specification.name} + random {', '.join(self.names)}{suffix}"

    def contains(self, other: "Structure") -> bool:
        """Whether the other's effects are these with some variances or correlations set to 0."""
        if other.distribution != self.distribution:
            return False
        if other.canonical == {LEVEL}:
            return LEVEL in self.canonical
        same = other.baseline is self.baseline and other.form == self.form
        return same and set(other.names) <= set(self.names) and self.correlated >= other.correlated

    @cached_property
    def _signed(self) -> set[str]:
        return {each.name for each in self.specification.declared if math.isinf(each.lower)}

    def additive(self, name: str) -> bool:
        """Whether the effect is added to the parameter, rather than to its logarithm."""
        return name != LEVEL and (self.linear or name in self._signed)

    def apply(self, values: Values, effects: Any) -> Values:
        """The values of systems with these effects, which run along the first axis.

        A level is folded into the baseline's own parameters, so the result suits any code for a plain model.
        """
        given, own = dict(zip(self.names, effects, strict=True)), dict(values)
        level = given.pop(LEVEL, None)
        for name, effect in given.items():
            own[name] = values[name] + effect if self.additive(name) else values[name] * np.exp(effect)
        if self.linear:
            own["shape"] = np.where(own["shape"] > 0, own["shape"], np.nan)
            own["scale"] = values["scale"] ** (values["shape"] / own["shape"])
        if level is not None:
            factors = [np.exp(level)] * len(self.levels)
            own.update(multiplied(self.specification.part("", own), factors).params)
        return own

    def shown(self, values: Values, effects: Any) -> Values:
        """What a table shows of each effect: the system's own parameter, or its level as a multiplier."""
        own = {}
        for name, effect in zip(self.names, effects, strict=True):
            centre = 1.0 if name == LEVEL else values[name]
            own[name] = centre + effect if self.additive(name) else centre * np.exp(effect)
        return own

    def meaning(self, name: str, centre: float, sd: float) -> str:
        """What a standard deviation says, in words."""
        if self.gamma:
            least, most = (number(float(end), 3) for end in gamma_quantile(sd, np.array([-1.96, 1.96])))
            return (
                f"The frailty has mean 1 and variance {number(sd * sd, 3)}: 95% of systems expect between {least} "
                f"and {most} times the failures of an average one."
            )
        with np.errstate(over="ignore"):
            ends: Array = np.array([-1.96, 1.96]) * sd
            ends = centre + ends if self.additive(name) else centre * np.exp(ends)
        low, high = (number(float(end), 3) for end in ends)
        if name != LEVEL:
            return f"95% of systems have a {name} between {low} and {high}."
        ages = " at age 1" if self.linear else " at the age 'scale'"
        when = ages if self.baseline is PowerLaw and "shape" in self.names else ""
        return f"95% of systems expect between {low} and {high} times the failures of a typical one{when}."
