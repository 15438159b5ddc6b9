"""The baseline intensity λ(t): how a system behaves when every repair is minimal and there is no PM."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from repairkit.arrays import Array
from repairkit.errors import DataError
from repairkit.models.parameters import Parameter, Parametric, parameters_of, unchecked


def as_ages(values: ArrayLike, name: str = "Ages") -> Array:
    """Ages as a float array, refusing any that is negative, missing or not a number."""
    try:
        ages = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise DataError(f"{name} must be numbers, not {values!r}.") from None
    if not (valid := (ages >= 0) & (ages < np.inf)).all():
        raise DataError(f"{name} must be finite numbers from 0 up, but one is {ages[~valid].flat[0]:g}.")
    return ages


class Baseline(Parametric, ABC):
    """Base class of the baselines.

    A new one is a frozen dataclass whose fields come from :func:`repairkit.parameter`, one of them with
    ``level=True``, and two methods written in numpy: ``_intensity(age)`` and ``_cumulative(age)``.

    Example:
        >>> rk.PowerLaw(shape=2, scale=10).cumulative_intensity([10, 30])
        array([1., 9.])
    """

    _only_rises: ClassVar[bool] = False

    @abstractmethod
    def _intensity(self, age: Array) -> Array: ...

    @abstractmethod
    def _cumulative(self, age: Array) -> Array: ...

    def intensity(self, t: ArrayLike) -> Array:
        """λ(t): failures per unit of time at age ``t``."""
        with np.errstate(divide="ignore", over="ignore"):
            return self._intensity(as_ages(t))[()]

    def cumulative_intensity(self, t: ArrayLike) -> Array:
        """Λ(t): the expected number of failures from age 0 to ``t``."""
        with np.errstate(divide="ignore", over="ignore"):
            return self._cumulative(as_ages(t))[()]

    @property
    def components(self) -> tuple[Baseline, ...]:
        """The monotone intensities that add up to this one."""
        return (self,)

    def _log_intensity(self, age: Array) -> Array:
        return np.log(self._intensity(age))

    def _between(self, first: Array, last: Array) -> Array:
        """Λ(last) − Λ(first). Override it where the difference loses digits."""
        return self._cumulative(last) - self._cumulative(first)

    def _wait(self, age: Array, count: Array) -> Array | None:
        """How long after ``age`` this many more failures are expected, where a closed form exists."""
        return None

    def _turning_age(self) -> Any:
        """The age at which early failures have died down: 0 unless the baseline is a bathtub."""
        return 0.0


class ExponentialFamily(Baseline):
    """A baseline with ln λ(t) = intercept + slope · f(t), whose likelihood needs only the sum of f."""

    @staticmethod
    @abstractmethod
    def _feature(age: Array) -> Array: ...

    @abstractmethod
    def _coefficients(self) -> tuple[Any, Any]: ...

    def _log_intensity(self, age: Array) -> Array:
        intercept, slope = self._coefficients()
        return intercept + slope * self._feature(age)


# The methods with an underscore are hooks for a subclass to write. The rest of the kit calls these functions,
# which take ages unchecked and parameters that may be arrays.


def intensity_of(baseline: Baseline, age: Array) -> Array:
    """λ(age)."""
    return baseline._intensity(age)


def log_intensity_of(baseline: Baseline, age: Array) -> Array:
    """ln λ(age)."""
    return baseline._log_intensity(age)


def cumulative_of(baseline: Baseline, age: Array) -> Array:
    """Λ(age)."""
    return baseline._cumulative(age)


def sufficient_statistic(kind: type[ExponentialFamily], age: Array) -> Array:
    """f(age), where ln λ = intercept + slope · f."""
    return kind._feature(age)


def natural_parameters(baseline: ExponentialFamily) -> tuple[Any, Any]:
    """That intercept and slope."""
    return baseline._coefficients()


def only_rises(kind: type[Baseline] | Baseline) -> bool:
    """Whether the intensity rises from 0 at every value of the parameters."""
    return kind._only_rises


def settled_age(baseline: Baseline) -> Any:
    """The age at which early failures have died down: 0 unless the baseline is a bathtub."""
    return baseline._turning_age()


def level_parameters(kind: type[Baseline] | Baseline) -> list[Parameter]:
    """The parameters that set the height of each component."""
    return [declared for declared in parameters_of(kind) if declared.level]


def multiplied(baseline: Baseline, factors: Sequence[Any]) -> Baseline:
    """The baseline with the intensity of each component multiplied by its factor."""
    values = dict(vars(baseline))
    for declared, factor in zip(level_parameters(baseline), factors, strict=True):
        power = -1 / values[declared.level] if isinstance(declared.level, str) else 1
        values[declared.name] = values[declared.name] * factor**power
    return unchecked(baseline, values)
