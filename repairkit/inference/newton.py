"""Newton's method for many small maximisations at once.

The objective takes points with shape (stencil, problems, coordinates), so one numpy call gives the value,
gradient and curvature of every problem. The problems may be starting points, resamples or systems.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

from repairkit.arrays import Array

Objective = Callable[[Array, Array], Array]
"""Maps points (stencil, problems, coordinates) and the problems' numbers to values (stencil, problems)."""

_STEP = 3e-4
_GAIN = 1e-7
_MOST_STEPS = 120


@dataclass(frozen=True)
class Peaks:
    """Where each search ended. ``settled`` is false where it was cut off or never found a finite value."""

    point: Array
    value: Array
    gradient: Array
    hessian: Array
    settled: Array


@cache
def _stencil(size: int) -> tuple[Array, Array, Array]:
    """Offsets, and the weights that turn the values there into a gradient and a Hessian."""
    unit, pairs = np.eye(size), list(combinations(range(size), 2))
    diagonals = np.array([unit[i] + unit[j] for i, j in pairs]).reshape(len(pairs), size)
    points = np.vstack([np.zeros((1, size)), unit, -unit, diagonals, -diagonals])
    first, second = np.zeros((len(points), size)), np.zeros((len(points), size, size))
    for i in range(size):
        first[[1 + i, 1 + size + i], i] = 0.5, -0.5
        second[[1 + i, 1 + size + i], i, i] = 1
    for number, (i, j) in enumerate(pairs):
        second[[1 + 2 * size + number, 1 + 2 * size + len(pairs) + number], i, j] = 0.5
        second[:, i, j] -= (second[:, i, i] + second[:, j, j]) / 2
        second[:, j, i] = second[:, i, j]
    return _STEP * points[:, None, :], first / _STEP, second.reshape(len(points), -1) / _STEP**2


def derivatives(objective: Objective, point: Array, rows: Array) -> tuple[Array, Array, Array]:
    """The value, gradient and Hessian at each point, by central differences. A failed value is −∞."""
    count, size = point.shape
    shifts, first, second = _stencil(size)
    values = objective(point + shifts, rows)
    changes = (values - values[0]).T
    value = values[0]
    if not np.isfinite(changes).all():
        valid = np.isfinite(changes).all(axis=1)
        value, changes = np.where(valid, value, -np.inf), np.where(valid[:, None], changes, 0.0)
    return value.copy(), changes @ first, (changes @ second).reshape(count, size, size)


def maximise(
    objective: Objective, starts: Array, lower: Array, upper: Array, *, rivals: bool = False
) -> Peaks:
    """Climb from each start, within a box, until a further step would gain next to nothing.

    With ``rivals`` the starts belong to one problem, and a search stops once it has joined a better one.
    """
    point = np.clip(np.array(starts, dtype=float), lower, upper)
    count, size = point.shape
    with np.errstate(all="ignore"):
        value, gradient, hessian = derivatives(objective, point, np.arange(count))
        settled, radius = np.zeros(count, dtype=bool), np.ones(count)
        rows = np.flatnonzero(value > -np.inf)
        for _ in range(_MOST_STEPS if size else 0):
            if not len(rows):
                break
            here = point[rows]
            step, gain = _step(here, gradient[rows], hessian[rows], radius[rows], lower, upper)
            trial = np.minimum(np.maximum(here + step, lower), upper)
            length = np.abs(step).max(axis=1)
            done = gain < _GAIN + 1e-14 * np.abs(value[rows])
            # One more step at a true peak, so that the curvature reported is the peak's own.
            done &= (length < 1e-5) | (length > 1e-2)
            if done.any():
                # The last short step doubles the digits and needs no check.
                polished = done & (length < 1e-2) & (length < 0.5 * radius[rows])
                point[rows[polished]] = trial[polished]
                settled[rows[done]] = True
            going = ~done
            if rivals and count > 1:
                close = np.abs(trial[:, None] - point).max(axis=2) < 0.02
                going &= ~(close & (value > value[rows, None])).any(axis=1)
            if not going.all():
                rows, trial, length = rows[going], trial[going], length[going]
                if not len(rows):
                    break
            new_value, new_gradient, new_hessian = derivatives(objective, trial, rows)
            better = new_value > value[rows]
            moved = rows[better]
            point[moved], value[moved] = trial[better], new_value[better]
            gradient[moved], hessian[moved] = new_gradient[better], new_hessian[better]
            radius[rows] = np.where(better, np.maximum(radius[rows], 2 * length), length / 4)
    return Peaks(point, value, gradient, hessian, settled if size else value > -np.inf)


def _step(
    point: Array, gradient: Array, hessian: Array, radius: Array, lower: Array, upper: Array
) -> tuple[Array, Array]:
    """The best step within ``radius`` along each principal direction, and the gain it promises."""
    blocked = ((point <= lower) & (gradient < 0)) | ((point >= upper) & (gradient > 0))
    if blocked.any():
        gradient = np.where(blocked, 0.0, gradient)
        hessian = np.where(blocked[:, :, None] | blocked[:, None, :], 0.0, hessian)
        hessian = hessian - blocked[:, :, None] * np.eye(point.shape[1])
    if point.shape[1] == 1:
        curvature, directions, slope = -hessian[:, 0], None, gradient
    else:
        curvature, directions = np.linalg.eigh(-hessian)
        slope = (gradient[:, None, :] @ directions)[:, 0]
    reach = radius[:, None]
    # Where the surface curves upward there is no top to aim at, so go as far as is trusted.
    move = np.where(curvature < -1e-3, reach, np.minimum(np.abs(slope) / (np.abs(curvature) + 1e-12), reach))
    gain = (np.abs(slope) * move - np.minimum(curvature + 1e-3, 0.0) * move**2 / 2).sum(axis=1)
    move = np.copysign(move, slope)
    return move if directions is None else (directions @ move[:, :, None])[:, :, 0], gain
