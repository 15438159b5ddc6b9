"""Drawing from a density that is known only up to a constant."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, ndtri

from repairkit.arrays import Array
from repairkit.numerics.newton import maximise

LogDensity = Callable[[Array], Array]
"""Maps points (..., size) to logarithms (...), which are −∞ where the density is 0."""

# A uniform draw is kept this far from 0 and 1, where a quantile function is infinite.
_OFF_THE_ENDS = 1e-12
# A logistic variable with this scale has about the quartiles of a standard normal one, and heavier tails.
_LOGISTIC_SCALE = 0.62
_FARTHEST_SCORE = 30.0
# A mode this far below the highest, in logarithms, holds no probability to speak of.
_MINOR_MODE = 8.0
# The prior alone has a curvature of 1, so no proposal needs to be much wider than that.
_LEAST_CURVATURE = 0.7
# Sampling stops at this effective sample size for each dimension, or after this many rounds.
_ENOUGH_EFFECTIVE, _MOST_ROUNDS = 400, 4
# This share of the first proposal's covariance keeps an adapted one from collapsing onto a few draws.
_RIDGE = 0.05
# The best step of a random-walk Metropolis sampler, in standard deviations (Roberts, Gelman and Gilks, 1997).
_BEST_STRIDE = 2.38
# A chain this far below the best, in logarithms and beyond its dimension, would take too long to climb back.
_LOST = 12


def latin_hypercube(count: int, size: int, rng: np.random.Generator) -> Array:
    """Uniform draws (count, size), with one in each of ``count`` equal slices of every axis (McKay et al., 1979).

    SciPy has one too, but importing ``scipy.stats`` takes longer than a whole model selection.
    """
    slices = rng.permuted(np.tile(np.arange(count)[:, None], size), axis=0)
    return np.clip((slices + rng.random((count, size))) / count, _OFF_THE_ENDS, 1 - _OFF_THE_ENDS)


def systematic_resample(weights: Array, count: int, rng: np.random.Generator) -> Array:
    """``count`` positions in proportion to the weights, with as little noise as possible (Kitagawa, 1996)."""
    edges = np.cumsum(weights) / weights.sum()
    return np.minimum(np.searchsorted(edges, (np.arange(count) + rng.random()) / count), len(weights) - 1)


@dataclass(frozen=True)
class _Proposal:
    """Independent logistic draws, turned and stretched by ``root``."""

    centre: Array
    root: Array
    count: int

    def draw(self, rng: np.random.Generator) -> Array:
        shares = latin_hypercube(self.count, len(self.centre), rng)
        return self.centre + _LOGISTIC_SCALE * np.log(shares / (1 - shares)) @ self.root.T

    def log_density(self, points: Array) -> Array:
        root = _LOGISTIC_SCALE * self.root
        plain = np.abs(np.linalg.solve(root, (points - self.centre).T))
        return (-plain - 2 * np.log1p(np.exp(-plain))).sum(axis=0) - np.linalg.slogdet(root)[1]


class WeightedSample(NamedTuple):
    """Points whose weights add up to 1, and the log of the density's integral with its Monte Carlo error."""

    points: Array
    weights: Array
    log_integral: float
    error: float


def importance_sample(
    density: LogDensity, start: Array, count: int, rng: np.random.Generator
) -> WeightedSample:
    """Adaptive multiple importance sampling (Cornuet et al., 2012) of a likelihood times a standard normal prior.

    The first round draws from the prior and around each mode. Later rounds of ``count`` draws follow the mean and
    covariance found so far. ``log_integral`` is not finite if the density was 0 at every draw.
    """
    size = len(start)
    trials = ndtri(latin_hypercube(count // 10, size, rng))
    starts = np.vstack([start, trials[np.argsort(-density(trials))[: count // 400]]])
    reach = np.full(size, _FARTHEST_SCORE)
    modes = maximise(lambda points, _: density(points), starts, -reach, reach, multistart=True)
    major = [i for i in np.flatnonzero(modes.converged) if modes.value[i] > modes.value.max() - _MINOR_MODE]
    fresh = [_Proposal(np.zeros(size), np.eye(size), count // 10)]
    for index in major or [modes.value.argmax()]:
        curvature, directions = np.linalg.eigh(-modes.hessian[index])
        root = directions / np.sqrt(np.maximum(curvature, _LEAST_CURVATURE))
        fresh.append(_Proposal(modes.point[index], root, count // max(len(major), 1)))

    proposals: list[_Proposal] = []
    points, heights = np.empty((0, size)), np.empty(0)
    for _ in range(_MOST_ROUNDS):
        drawn = np.vstack([each.draw(rng) for each in fresh])
        points, heights = np.vstack([points, drawn]), np.concatenate([heights, density(drawn)])
        proposals += fresh
        mixture = logsumexp([each.log_density(points) + math.log(each.count) for each in proposals], axis=0)
        total = float(logsumexp(heights - mixture))
        weights = np.exp(heights - mixture - total)
        if not math.isfinite(total) or 1 / (weights**2).sum() > min(_ENOUGH_EFFECTIVE * size, count / 2):
            break
        centre = weights @ points
        spread = (weights * (points - centre).T) @ (points - centre)
        spread += _RIDGE * proposals[1].root @ proposals[1].root.T
        fresh = [_Proposal(centre, np.linalg.cholesky(spread), count)]
    return WeightedSample(points, weights, total, math.sqrt(max((weights**2).sum() - 1 / len(weights), 0.0)))


def metropolis(density: LogDensity, points: Array, moves: int, rng: np.random.Generator) -> Array:
    """Move a population of points toward the density by differential-evolution Metropolis (ter Braak, 2006)."""
    points, heights, (count, size) = points.copy(), density(points), points.shape
    for _ in range(moves):
        lost = ~(heights > heights.max() - _LOST - size)
        joined = rng.choice(np.flatnonzero(~lost), lost.sum()) if not lost.all() else lost
        points[lost], heights[lost] = points[joined], heights[joined]
        stride = rng.uniform(0.3, 1.3, (count, 1)) * _BEST_STRIDE / math.sqrt(2 * size)
        trial = points + stride * (points[rng.permutation(count)] - points[rng.permutation(count)])
        there = density(trial)
        taken = there - heights > -rng.standard_exponential(count)
        points[taken], heights[taken] = trial[taken], there[taken]
    return points
