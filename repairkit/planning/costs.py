"""What maintenance costs."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real

from repairkit.errors import DataError, require_positive


@dataclass(frozen=True)
class Costs:
    """The cost of one ``repair`` after a failure, one ``pm`` and one ``replacement``, in any one currency.

    Args:
        repair: What a failure costs, its consequences included. In age replacement that includes the new system.
        pm: What one preventive maintenance costs. It may be 0.
        replacement: What a planned replacement costs.

    Example:
        >>> rk.Costs(repair=2, pm=8, replacement=25).pm
        8
    """

    repair: float
    pm: float
    replacement: float

    def __post_init__(self) -> None:
        require_positive(self.repair, "The cost of a repair")
        require_positive(self.replacement, "The cost of a replacement")
        if not isinstance(self.pm, Real) or not 0 <= self.pm < math.inf:
            raise DataError(f"The cost of a PM must be a finite number from 0 up, not {self.pm!r}.")


def require_costs(costs: Costs) -> Costs:
    """Return the costs, or refuse anything else."""
    if not isinstance(costs, Costs):
        raise DataError(f"Give the costs as rk.Costs(repair=..., pm=..., replacement=...), not {costs!r}.")
    return costs


def per(unit: str) -> str:
    """``per hour``: the words after a cost rate."""
    return f"per {unit.removesuffix('s') or 'unit of time'}"
