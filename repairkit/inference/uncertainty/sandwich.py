"""Standard errors that rest on the systems being independent, and not on the model (Lawless and Nadeau, 1995)."""

from collections.abc import Sequence

import numpy as np

from repairkit.arrays import Array
from repairkit.errors import DataError
from repairkit.inference.core.optimum import Optimum, stacked
from repairkit.numerics.differences import derivatives

_FEWEST_SYSTEMS = 3
# A system's share of the information in any direction is taken as at most this (Fay and Graubard, 2001).
_MOST_LEVERAGE = 0.75
# Differences are taken in units of this many standard errors, which keeps them clear of rounding error.
_UNIT = 30.0


def sandwich_errors(optimum: Optimum, names: Sequence[str]) -> Array:
    """The spread of how far the estimates would move if each system were left out in turn.

    That move is about (I − Hᵢ)⁻¹ Uᵢ, for the information I of the fleet and the information Hᵢ and score Uᵢ of
    the system. Leaving out Hᵢ gives the plain sandwich, which is too small in a small fleet (Mancl and DeRouen, 2001).
    """
    axes, systems = optimum.curvature.axes, len(optimum.likelihood.history)
    if systems < max(_FEWEST_SYSTEMS, len(axes) + 1):
        raise DataError(
            f"Robust intervals come from the spread between systems, and {systems} are too few to show it for "
            f"{len(names)} parameters. Use method='profile'."
        )

    def each_system(points: Array, _: Array) -> Array:
        return optimum.system_logliks(_UNIT * points[:, 0] @ axes)

    # Along these axes the information of the fleet is the identity matrix.
    with np.errstate(all="ignore"):
        _, scores, hessians = derivatives(each_system, np.zeros((systems, len(axes))), np.arange(systems))
    leverage, directions = np.linalg.eigh(-hessians / _UNIT**2)
    along = np.einsum("sij,si->sj", directions, scores / _UNIT) / (1 - np.clip(leverage, 0, _MOST_LEVERAGE))
    moves = np.einsum("sij,sj->si", directions, along) @ optimum.jacobian(
        lambda values: stacked(values, names)
    )
    return np.sqrt((systems - 1) / systems * (moves**2).sum(axis=0))
