"""Derivatives by central differences, so that a model needs none of its own."""

from collections.abc import Callable
from functools import cache
from itertools import combinations

import numpy as np

from repairkit.arrays import Array

Batch = Callable[[Array, Array], Array]
"""Maps points (stencil, problems, coordinates) and the problems' numbers to values (stencil, problems)."""

STEP = 3e-4
"""The step for a Hessian: near the fourth root of the machine precision, which balances its two errors."""
# The step for a first derivative alone, near the cube root of the machine precision.
_JACOBIAN_STEP = 1e-5


@cache
def stencil(size: int) -> Array:
    """Unit offsets (points, size): the centre, each axis up and then down, and each pair of axes likewise."""
    unit = np.eye(size)
    pairs = [unit[i] + unit[j] for i, j in combinations(range(size), 2)]
    diagonals = np.array(pairs).reshape(len(pairs), size)
    return np.vstack([np.zeros((1, size)), unit, -unit, diagonals, -diagonals])


@cache
def _weights(size: int) -> tuple[Array, Array]:
    """The weights that turn the values on a stencil into a gradient and a Hessian."""
    count, pairs = len(stencil(size)), list(combinations(range(size), 2))
    first, second = np.zeros((count, size)), np.zeros((count, size, size))
    for i in range(size):
        first[[1 + i, 1 + size + i], i] = 0.5, -0.5
        second[[1 + i, 1 + size + i], i, i] = 1
    for number, (i, j) in enumerate(pairs):
        second[[1 + 2 * size + number, 1 + 2 * size + len(pairs) + number], i, j] = 0.5
        second[:, i, j] -= (second[:, i, i] + second[:, j, j]) / 2
        second[:, j, i] = second[:, i, j]
    return first / STEP, second.reshape(count, -1) / STEP**2


def derivatives(function: Batch, point: Array, rows: Array) -> tuple[Array, Array, Array]:
    """The value, gradient and Hessian at each point. The value is −∞ where they cannot be computed."""
    count, size = point.shape
    first, second = _weights(size)
    values = function(point + STEP * stencil(size)[:, None, :], rows)
    changes = (values - values[0]).T
    value = values[0]
    if not np.isfinite(changes).all():
        valid = np.isfinite(changes).all(axis=1)
        value, changes = np.where(valid, value, -np.inf), np.where(valid[:, None], changes, 0.0)
    return value.copy(), changes @ first, (changes @ second).reshape(count, size, size)


def hessian_at(function: Callable[[Array], Array], point: Array) -> Array:
    """The Hessian of one function at one point."""
    with np.errstate(all="ignore"):
        return derivatives(lambda points, _: function(points), point[None], np.arange(1))[2][0]


def small_shifts(directions: Array) -> tuple[Array, Array]:
    """A short step along each direction and then back along each, and the width that each pair spans."""
    steps = _JACOBIAN_STEP / np.abs(directions).max(axis=1, keepdims=True, initial=0.0)
    return np.concatenate([steps * directions, -steps * directions]), 2 * steps


def jacobian(results: Array, widths: Array) -> Array:
    """The derivatives (directions, n) of a function, from its ``results`` at :func:`small_shifts`."""
    results = np.broadcast_to(results, (2 * len(widths), results.shape[-1]))
    return (results[: len(widths)] - results[len(widths) :]) / widths
