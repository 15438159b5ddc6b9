"""The two errors the kit raises, and the argument checks that raise them."""

import math
from collections.abc import Collection
from numbers import Real

from repairkit.messages import Options, option, options_in


class _Refusal(ValueError):
    @property
    def options(self) -> list[Options]:
        """The options that the message offers as remedies, each a mapping of keyword arguments."""
        return options_in(self)


class DataError(_Refusal):
    """The input cannot be used. The message names the cause and the remedy.

    Example:
        >>> rk.Costs(repair=-1, pm=0, replacement=5)
        Traceback (most recent call last):
        repairkit.errors.DataError: The cost of a repair must be a finite number above 0, not -1.
    """


class FitError(_Refusal):
    """The fit that was asked for does not exist. The message says why, and what to try.

    Example:
        >>> rk.fit_mixed(rk.Fleet.from_times([3, 8, 9], end=10))
        Traceback (most recent call last):
        repairkit.errors.FitError: One system cannot show how systems differ. Add more, or use rk.fit.
    """


def require_level(level: float, name: str = "level") -> float:
    """Return a probability strictly between 0 and 1, or refuse it."""
    if not isinstance(level, Real) or not 0 < level < 1:
        raise DataError(
            f"{name} must lie between 0 and 1, not {level!r}. For 95%, pass " + option(**{name: 0.95}) + "."
        )
    return float(level)


def require_positive(value: float, name: str) -> float:
    """Return a finite number above zero, or refuse it."""
    if not isinstance(value, Real) or not 0 < value < math.inf:
        raise DataError(f"{name} must be a finite number above 0, not {value!r}.")
    return float(value)


def require_count(value: int, name: str, least: int = 1) -> int:
    """Return a whole number no smaller than ``least``, or refuse it."""
    if not isinstance(value, Real) or not least <= value < math.inf or value != int(value):
        raise DataError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    return int(value)


def require_choice(value: str, name: str, choices: Collection[str]) -> str:
    """Return one of the named options, or refuse anything else."""
    if not isinstance(value, str) or value not in choices:
        raise DataError(f"{name} cannot be {value!r}. Choose from: {', '.join(choices)}.")
    return value
