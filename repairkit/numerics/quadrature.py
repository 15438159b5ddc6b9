"""Adaptive Gauss-Hermite quadrature, for many small integrals at once (Pinheiro and Bates, 1995).

Vectors have their components on the first axis and matrices on the first two, so that every step is a few
passes over long arrays. The last two axes are always (parameter sets, systems).
"""

from collections.abc import Callable
from functools import cache
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from scipy.special import roots_hermitenorm

from repairkit.arrays import Array
from repairkit.numerics.differences import stencil

Integrand = Callable[[Array, Array | slice], Array]
"""Maps points (effects, nodes, sets, systems), and which sets they belong to, to logarithms."""

# In standard deviations of the integrand: wide, so that rounding does not roughen the likelihood.
_STEP = 0.02
_LONGEST_STEP = 2.0
# The length of the last step, in standard deviations, and the most steps: for a likelihood, and for a proposal.
_PRECISE, _ROUGH = (1e-6, 30), (0.05, 15)
# The least curvature that a step trusts, against the 1 of the normal density alone.
_LEAST_CURVATURE = 0.01
# A step that loses more height than this is halved, until it is shorter than the second number.
_LOSS, _SHORTEST_STEP = 1e-3, 1e-4
_BATCH = 60_000


class Modes(NamedTuple):
    """Each integrand's mode, its ``centre``, and an upper triangular ``root`` of its inverse curvature there."""

    centre: Array
    root: Array

    @classmethod
    def standard(cls, effects: int, sets: int, systems: int) -> "Modes":
        """Those of the standard normal density."""
        root = np.eye(effects)[:, :, None, None] * np.ones((sets, systems))
        return cls(np.zeros((effects, sets, systems)), root)

    def take(self, sets: Array | slice) -> "Modes":
        return Modes(self.centre[:, sets], self.root[:, :, sets])

    def place(self, nodes: Array) -> Array:
        """Standard nodes (effects, nodes, 1 or sets, 1 or systems), moved and stretched to each integrand."""
        size = len(self.centre)
        return np.array(
            [self.centre[i] + sum(self.root[i, j] * nodes[j] for j in range(i, size)) for i in range(size)]
        )

    def log_volume(self) -> Array:
        return np.log(np.einsum("ii...->i...", self.root).prod(axis=0))


@cache
def gauss_hermite(nodes: int, effects: int) -> tuple[Array, Array]:
    """Nodes (effects, count, 1, 1) and log weights (count, 1, 1) for ∫ f(u) du / (2π)^(effects/2)."""
    points, weights = roots_hermitenorm(nodes)
    index = np.array(list(product(range(nodes), repeat=effects))).T
    logs = np.log(weights / weights.sum()) + points**2 / 2
    return points[index][..., None, None], logs[index].sum(axis=0)[:, None, None]


def log_terms(integrand: Integrand, modes: Modes, nodes: Array) -> Array:
    """The integrand at adapted nodes; −∞ where it cannot be computed."""
    batch = max(_BATCH // modes.centre[0].size, 1)
    parts = [
        integrand(modes.place(nodes[:, first : first + batch]), slice(None))
        for first in range(0, nodes.shape[1], batch)
    ]
    return np.fmax(np.concatenate(parts), -np.inf)


def integrate(integrand: Integrand, modes: Modes, nodes: int) -> Array:
    """The logarithm of each integral. One node is Laplace's approximation."""
    points, weights = gauss_hermite(nodes, len(modes.centre))
    terms = log_terms(integrand, modes, points) + weights
    top = terms.max(axis=0)
    return top + np.log(np.exp(terms - top).sum(axis=0)) + modes.log_volume()


def _newton(values: Array, root: Array) -> tuple[Array, Array, Array]:
    """From the values on a stencil: the new root, Newton's step, and its length in standard deviations."""
    size = len(root)
    up, down = values[1 : 1 + size], values[1 + size : 1 + 2 * size]
    slope, bend = (up - down) / (2 * _STEP), (2 * values[0] - up - down) / _STEP**2
    pairs = list(combinations(range(size), 2))
    cross = {}
    for number, (i, j) in enumerate(pairs, 1 + 2 * size):
        along = (2 * values[0] - values[number] - values[number + len(pairs)]) / _STEP**2
        cross[j, i] = (along - bend[i] - bend[j]) / 2
    # A Cholesky factor, kept positive where the integrand is not yet concave, and substitution with it.
    factor: dict[tuple[int, int], Array] = {}
    new_root, move = np.empty_like(root), np.empty_like(slope)
    for j in range(size):
        pivot = np.sqrt(
            np.maximum(np.abs(bend[j] - sum(factor[j, k] ** 2 for k in range(j))), _LEAST_CURVATURE)
        )
        for i in range(j + 1, size):
            factor[i, j] = (cross[i, j] - sum(factor[i, k] * factor[j, k] for k in range(j))) / pivot
        move[j] = (slope[j] - sum(factor[j, k] * move[k] for k in range(j))) / pivot
        new_root[:, j] = (root[:, j] - sum(factor[j, k] * new_root[:, k] for k in range(j))) / pivot
    return new_root, (new_root * move).sum(axis=1), np.abs(move).max(axis=0)


def find_modes(integrand: Integrand, start: Modes, *, rough: bool = False) -> Modes:
    """Climb every integrand by Newton's method, going half-way back after any step that loses height."""
    centre, root = start.centre.copy(), start.root.copy()
    tolerance, most_steps = _ROUGH if rough else _PRECISE
    offsets, rows = _STEP * stencil(len(centre)).T[..., None, None], np.arange(centre.shape[1])
    best, last = np.full(centre.shape[1:], -np.inf), np.zeros_like(centre)
    for _ in range(most_steps):
        here = Modes(centre[:, rows], root[:, :, rows])
        values = integrand(here.place(offsets), rows)
        new_root, step, length = _newton(values, here.root)
        step *= np.minimum(_LONGEST_STEP / np.abs(step).max(axis=0), 1.0)
        gained = np.isfinite(length) & (values[0] >= best[rows] - _LOSS)
        if gained.all():
            centre[:, rows], root[:, :, rows], best[rows] = here.centre + step, new_root, values[0]
            last[:, rows] = step
        else:
            half = last[:, rows] / 2
            centre[:, rows] = here.centre + np.where(gained, step, -half)
            root[:, :, rows] = np.where(gained, new_root, here.root)
            best[rows], last[:, rows] = np.where(gained, values[0], best[rows]), np.where(gained, step, half)
            length = np.where(
                gained, length, np.where(np.abs(half).max(axis=0) > _SHORTEST_STEP, np.inf, 0.0)
            )
        rows = rows[length.max(axis=1) > tolerance]
        if not len(rows):
            break
    return Modes(centre, root)
