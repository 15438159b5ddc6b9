"""What several sheets share. Their draws use some of it, so none of it may change."""

from collections.abc import Callable, Mapping
from typing import Any

from repairkit.data.fleet import Fleet

Data = dict[str, Any]

FORGOT_END = "This stops the watch at the last failure. The quiet time after it is evidence too."


def power_law(shape: float, scale: float, level: float = 1.0) -> Callable[[float], float]:
    """Λ(t) = level · (t/scale)^shape."""
    return lambda age: level * (age / scale) ** shape


def apart(value: float, *others: float, by: float = 0.03) -> bool:
    """Whether a right answer differs from each wrong one by more than a share of itself."""
    return all(abs(value - other) > by * abs(value) for other in others)


def cheapest(costs: Mapping[Any, float]) -> list[Any]:
    """The option of least cost, and any so close to it that rounding could decide between them."""
    return [option for option, cost in costs.items() if cost <= 1.005 * min(costs.values())]


def without_ends(fleet: Fleet) -> Fleet:
    """The fleet as it would be read with no ``end`` rows and no PM."""
    return Fleet.from_times({one.names[0]: one.failure_times for one in fleet if len(one.failure_times)})
