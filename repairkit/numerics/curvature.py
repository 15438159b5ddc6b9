"""What kind of maximum a log-likelihood has: inside its range, on a boundary, on a ridge, or at infinity.

Coordinates are taken to be logarithms or angles, so that one unit is a large change. A closed bound is a
*fold*: the parameter is the square or the squared sine of its coordinate, and the function is mirrored there.
"""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from repairkit.arrays import Array
from repairkit.numerics.differences import STEP, hessian_at

FLAT = 1e-4
"""A curvature below this means a standard error above 100, so the data say nothing of that direction."""
# A sum of many logarithms is good to about this share of its size.
_ROUNDING = 16 * np.finfo(float).eps
# A coordinate this close to a fold is moved onto it, if that loses no more log-likelihood than this.
_NEAR_FOLD = 0.05
_NO_LOSS = 2e-6
# After a longer move than this the Hessian is worked out again.
_MOVED = 1e-6
# A coordinate takes part in a flat direction if its component in that unit vector is above this.
_TAKES_PART = 0.1
# A flat coordinate this far from 0 stands for a factor of 400 or more, so it has run off to infinity.
_FAR = 6.0
# The gradient is 0 on a fold, so a search must start this far from it.
_OFF_FOLD = 0.01

Folds = Mapping[int, float]
"""The coordinates that fold back at 0, each with the next place where it folds, which may be infinity."""


class Curvature(NamedTuple):
    """A maximum, taken apart by the eigenvectors of its observed information.

    Attributes:
        boundary: The coordinates that sit on a fold.
        idle: The coordinates that have no meaning here, as a correlation has none at a zero variance.
        axes: The directions in which the function is curved, as rows that are each one standard error long.
        flat: The other directions, as unit rows. No row of either moves a boundary or idle coordinate.
        diverging: The coordinates that run off to infinity, each with its way: −1 or +1.
    """

    point: Array
    value: float
    information: Array
    boundary: tuple[int, ...]
    idle: tuple[int, ...]
    axes: Array
    flat: Array
    diverging: dict[int, int]

    @property
    def unidentified(self) -> list[int]:
        """The coordinates that take part in a flat direction."""
        return np.flatnonzero(np.abs(self.flat).max(axis=0, initial=0.0) > _TAKES_PART).tolist()


def examine(
    function: Callable[[Array], Array],
    point: Array,
    value: float,
    hessian: Array,
    box: tuple[Array, Array],
    folds: Folds,
    *,
    noise: float = 0.0,
    is_idle: Callable[[Array, int], bool] = lambda point, index: False,
) -> Curvature:
    """Move each coordinate onto its fold if that costs nothing, and decompose the information that is left.

    ``noise`` is the function's own error beyond rounding. Second differences magnify it, and so it raises the
    least curvature that can be believed.
    """
    least = FLAT + (noise + _ROUNDING * abs(value)) / STEP**2
    found, boundary, idle = point, [], []
    for index, fold in folds.items():
        trial = point.copy()
        trial[index] = 0.0 if math.isinf(fold) else round(point[index] / fold) * fold
        if is_idle(point, index):
            idle.append(index)
        elif -hessian[index, index] > least and abs(trial[index] - point[index]) < _NEAR_FOLD:
            with np.errstate(all="ignore"):
                there = float(function(trial))
            if there > value - _NO_LOSS:
                point, value = trial, there
                boundary.append(index)
    information = -(hessian_at(function, point) if (np.abs(point - found) > _MOVED).any() else hessian)

    at_edge = (point <= box[0]) | (point >= box[1])
    inner = np.array(
        [i for i in range(len(point)) if not (i in boundary or i in idle or at_edge[i])], dtype=int
    )
    eigenvalues, eigenvectors = np.linalg.eigh(information[np.ix_(inner, inner)])
    directions, curved = np.zeros((len(inner), len(point))), eigenvalues > least
    directions[:, inner] = eigenvectors.T
    axes = directions[curved] / np.sqrt(eigenvalues[curved, None])
    flat = np.concatenate([directions[~curved], np.eye(len(point))[at_edge]])
    curvature = Curvature(point, value, information, tuple(boundary), tuple(idle), axes, flat, {})
    for index in curvature.unidentified:
        periodic = math.isfinite(folds.get(index, math.inf))
        if at_edge[index] or (abs(point[index]) > _FAR and not periodic):
            curvature.diverging[index] = 1 if index in folds or point[index] > 0 else -1
    return curvature


def unfolded(point: Array, folds: Folds) -> Array:
    """The mirror image of a point that has every folding coordinate between 0 and its next fold."""
    point = point.copy()
    for index, fold in folds.items():
        point[index] = abs(point[index] if math.isinf(fold) else math.remainder(point[index], 2 * fold))
    return point


def off_the_folds(point: Array, folds: Folds, margin: float = _OFF_FOLD) -> Array:
    """An unfolded point, stepped off every fold so that a search can start from it."""
    point = point.copy()
    for index, fold in folds.items():
        point[index] = min(max(point[index], margin), fold - margin)
    return point
