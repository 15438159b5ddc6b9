"""The expected information of a partially accelerated test (Srivastava and Jain, Section 5).

With u = Λ(t), the slope of ln λ in (ln β, ln θ, ln A) is (1 + ln u, −β, β or 0). The information is the
integral of its square over u, so each system enters through three numbers only: its *moments*
E ∫ du, E ∫ (1 + ln u) du and E ∫ (1 + ln u)² du, which are held on the first axis.
"""

from typing import Any

import numpy as np
from scipy.special import digamma, gammaincinv, ndtr, polygamma, xlogy

from repairkit.arrays import Array

NAMES = ("shape", "scale", "acceleration")


def moments_to_age(expected: Any) -> Array:
    """The moments of a system watched from new until it is expected to have failed ``expected`` times."""
    u = np.asarray(expected, dtype=float)
    first = xlogy(u, u)
    return np.stack([u, first, u + xlogy(first, u)])


def moments_to_failure(failures: Any) -> Array:
    """The moments of a system watched from new to its n-th failure, at which u is gamma distributed."""
    n = np.asarray(failures, dtype=float)
    psi = digamma(n + 1)
    return n * np.stack([np.ones_like(n), psi, 1 + psi**2 + polygamma(1, n + 1)])


def moments_of_systems(first: Array, last: Array, failures: Array, counted: Array) -> Array:
    """The moments from u = ``first`` to ``last`` or, where ``counted``, over that many ``failures``."""
    moments = moments_to_age(last)
    moments[:, counted] = moments_to_failure(failures[counted])
    if (late := counted & (first > 0)).any():
        scores, weights = np.polynomial.hermite_e.hermegauss(20)
        stops = first[late, None] + gammaincinv(failures[late, None], ndtr(scores))
        moments[:, late] = moments_to_age(stops) @ (weights / weights.sum())
    return moments - moments_to_age(first)


def log_information(shape: float, use: Array, accelerated: Array) -> Array:
    """The information (3, 3) about the logarithms of the parameters, from each group's summed moments."""
    both = use + accelerated
    square = shape * shape
    return np.array(
        [
            [both[2], -shape * both[1], shape * accelerated[1]],
            [-shape * both[1], square * both[0], -square * accelerated[0]],
            [shape * accelerated[1], -square * accelerated[0], square * accelerated[0]],
        ]
    )


def log_variances(shape: float, use: Array, accelerated: Array) -> tuple[Array, Array]:
    """The diagonal (3, ...) of the inverse of :func:`log_information`, and its determinant."""
    centres = use[1] / use[0], accelerated[1] / accelerated[0]
    about_shape = use[2] - use[1] * centres[0] + accelerated[2] - accelerated[1] * centres[1]
    variances = [
        1 / about_shape,
        (1 / use[0] + centres[0] ** 2 / about_shape) / shape**2,
        (1 / use[0] + 1 / accelerated[0] + (centres[0] - centres[1]) ** 2 / about_shape) / shape**2,
    ]
    return np.stack(variances), 1 / (about_shape * use[0] * accelerated[0] * shape**4)
