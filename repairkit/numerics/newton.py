"""Newton's method for many small maximisations at once.

Each step is a modified Newton step, taken along the eigenvectors of the Hessian and cut to a trust region
(Nocedal and Wright, Numerical Optimization, 2nd edition, Sections 3.4 and 4.1). The function takes a whole
stencil of points for every problem, so one numpy call gives all the gradients and Hessians. The problems may be
starting points, resamples or systems.
"""

from dataclasses import dataclass

import numpy as np

from repairkit.arrays import Array
from repairkit.numerics.differences import Batch, derivatives

_MOST_STEPS = 120
# A search has converged when a step promises less than this, or less than the rounding error of the value.
_LEAST_GAIN = 1e-7
_ROUNDING = 1e-14
# A step that gains nothing and is longer than this runs along a flat direction, and leads nowhere.
_RIDGE_STEP = 1e-2
# A shorter one is still taken and checked, down to this length, so that the Hessian is that of the maximum.
_LAST_STEP = 1e-5
# Searches that come this close in every coordinate are on their way to the same maximum.
_SAME_MAXIMUM = 0.02
# Upward curvature below this is within the error of the finite differences.
_CONVEX = 1e-3
# This keeps a step finite where there is no curvature at all.
_LEAST_CURVATURE = 1e-12


@dataclass(frozen=True)
class Maxima:
    """Where each search ended. ``converged`` is false where it was cut off or never found a finite value."""

    point: Array
    value: Array
    gradient: Array
    hessian: Array
    converged: Array


def maximise(
    function: Batch, starts: Array, lower: Array, upper: Array, *, multistart: bool = False
) -> Maxima:
    """Climb from each start, within a box, until a further step would gain next to nothing.

    With ``multistart`` the starts belong to one problem, and a search stops once it has joined a better one.
    """
    point = np.clip(np.array(starts, dtype=float), lower, upper)
    count, size = point.shape
    with np.errstate(all="ignore"):
        value, gradient, hessian = derivatives(function, point, np.arange(count))
        converged, radius = np.zeros(count, dtype=bool), np.ones(count)
        rows = np.flatnonzero(value > -np.inf)
        for _ in range(_MOST_STEPS if size else 0):
            if not len(rows):
                break
            here = point[rows]
            step, gain = _step(here, gradient[rows], hessian[rows], radius[rows], lower, upper)
            trial = np.minimum(np.maximum(here + step, lower), upper)
            length = np.abs(step).max(axis=1)
            done = gain < _LEAST_GAIN + _ROUNDING * np.abs(value[rows])
            done &= (length < _LAST_STEP) | (length > _RIDGE_STEP)
            if done.any():
                # The last short step doubles the digits and needs no check.
                polished = done & (length < _RIDGE_STEP) & (length < 0.5 * radius[rows])
                point[rows[polished]] = trial[polished]
                converged[rows[done]] = True
            going = ~done
            if multistart and count > 1:
                close = np.abs(trial[:, None] - point).max(axis=2) < _SAME_MAXIMUM
                going &= ~(close & (value > value[rows, None])).any(axis=1)
            if not going.all():
                rows, trial, length = rows[going], trial[going], length[going]
                if not len(rows):
                    break
            new_value, new_gradient, new_hessian = derivatives(function, trial, rows)
            better = new_value > value[rows]
            moved = rows[better]
            point[moved], value[moved] = trial[better], new_value[better]
            gradient[moved], hessian[moved] = new_gradient[better], new_hessian[better]
            radius[rows] = np.where(better, np.maximum(radius[rows], 2 * length), length / 4)
    return Maxima(point, value, gradient, hessian, converged if size else value > -np.inf)


def _step(
    point: Array, gradient: Array, hessian: Array, radius: Array, lower: Array, upper: Array
) -> tuple[Array, Array]:
    """The best step within ``radius`` along each eigenvector of the Hessian, and the gain it promises."""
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
    trusted = radius[:, None]
    newton = np.abs(slope) / (np.abs(curvature) + _LEAST_CURVATURE)
    # Where the function curves upward there is no top to aim at, so the step goes as far as is trusted.
    move = np.where(curvature < -_CONVEX, trusted, np.minimum(newton, trusted))
    gain = (np.abs(slope) * move - np.minimum(curvature + _CONVEX, 0.0) * move**2 / 2).sum(axis=1)
    move = np.copysign(move, slope)
    return move if directions is None else (directions @ move[:, :, None])[:, :, 0], gain
