"""How a baseline or an effect declares its parameters."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cache
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from repairkit.arrays import Array, gather
from repairkit.display import number
from repairkit.errors import DataError


@dataclass(frozen=True)
class Parameter:
    """What fitting and the explorers need to know of one parameter; :func:`parameter` explains the fields."""

    name: str
    symbol: str
    lower: float = 0.0
    upper: float = math.inf
    closed: bool = False
    time_power: int = 0
    level: bool | str = False
    starts: tuple[float, ...] = (1.0,)
    reach: tuple[float, float] = (1e-9, 1e9)
    limits: tuple[str, str] = ("", "")

    def check(self, value: Any, owner: str) -> float:
        """Return the value as a float, or refuse it."""
        if isinstance(value, Real) and math.isfinite(value):
            inside = self.lower < float(value) < self.upper
            if inside or (self.closed and value in (self.lower, self.upper)):
                return float(value)
        if math.isinf(self.lower):
            wanted = "a finite number"
        elif math.isfinite(self.upper):
            wanted = f"a number from {self.lower:g} to {self.upper:g}"
        else:
            wanted = f"a finite number, {self.lower:g} or more" if self.closed else "a finite number above 0"
        raise DataError(f"{owner}: {self.name} must be {wanted}, not {value!r}.")


def parameter(
    symbol: str,
    *,
    lower: float = 0.0,
    upper: float = math.inf,
    closed: bool = False,
    time_power: int = 0,
    level: bool | str = False,
    starts: tuple[float, ...] = (1.0,),
    reach: tuple[float, float] | None = None,
    limits: tuple[str, str] = ("", ""),
) -> Any:
    """Declare a dataclass field of a baseline or an effect as a parameter.

    Args:
        symbol: Its letter in formulas.
        lower: 0 for a positive parameter, ``-math.inf`` for any real number, or a ``closed`` bound.
        upper: Its upper bound, if ``closed``.
        closed: Whether the bounds themselves are allowed.
        time_power: Its unit: 1 for a time, -1 for a rate, 0 for a pure number.
        level: ``True`` if the intensity is proportional to it. For the scale of a power law, the name of
            the shape.
        starts: Where the search begins, on a time axis that runs from 0 to 1.
        reach: How far the search goes, on the same axis.
        limits: What the model becomes as the parameter runs to its lower and to its upper limit.

    Returns:
        A field, for the body of a frozen dataclass.

    Example:
        >>> from dataclasses import dataclass
        >>> @dataclass(frozen=True, repr=False)
        ... class Ramp(rk.Baseline):
        ...     slope: float = rk.parameter("k", time_power=-2, level=True)
        ...     def _intensity(self, age):
        ...         return self.slope * age
        ...     def _cumulative(self, age):
        ...         return self.slope * age**2 / 2
        >>> rk.fit(rk.Fleet.from_times([4, 9], end=10), Ramp).params.round(3).to_dict()
        {'slope': 0.04}
    """
    reach = reach or ((-600.0, 600.0) if math.isinf(lower) else Parameter.reach)
    declared = Parameter("", symbol, lower, upper, closed, time_power, level, starts, reach, limits)
    return field(metadata={"parameter": declared})


@cache
def _declared(kind: Any) -> tuple[Parameter, ...]:
    return tuple(
        replace(item.metadata["parameter"], name=item.name)
        for item in fields(kind)
        if "parameter" in item.metadata
    )


class Parametric:
    """What baselines and effects share.

    Inside the kit a parameter may be an array. Its last axis runs over systems or events, or has length 1,
    and its other axes run over the parameter sets being tried, so one call evaluates a whole grid.
    """

    def _check(self, declared: Parameter, value: Any) -> Any:
        return declared.check(value, type(self).__name__)

    def __post_init__(self) -> None:
        for declared in parameters_of(self):
            vars(self)[declared.name] = self._check(declared, getattr(self, declared.name))

    @property
    def params(self) -> dict[str, Any]:
        """The parameter values by name."""
        return {declared.name: getattr(self, declared.name) for declared in parameters_of(self)}

    def __repr__(self) -> str:
        def shown(value: Any) -> str:
            if np.ndim(value):
                return f"[{', '.join(map(shown, value))}]"
            return number(value).replace(",", "")

        given = [f"{name}={shown(value)}" for name, value in vars(self).items() if value is not None]
        return f"{type(self).__name__}({', '.join(given)})"


Part = TypeVar("Part", bound=Parametric)


def parameters_of(part: Any) -> tuple[Parameter, ...]:
    """The parameters that a baseline or an effect declares, given its class or an instance."""
    return _declared(part if isinstance(part, type) else type(part))


def unchecked(kind: type[Part] | Part, values: Mapping[str, Any]) -> Part:
    """A baseline or an effect of this kind whose values are not checked, so that they may be arrays."""
    instance: Any = object.__new__(kind if isinstance(kind, type) else type(kind))
    vars(instance).update(values)
    return instance


def gathered(part: Part, index: Array) -> Part:
    """A baseline or an effect whose parameters run over systems, for those at these positions."""
    return unchecked(part, {name: gather(value, index) for name, value in vars(part).items()})
