"""Where a step in the intensity is likeliest, and a p-value that allows for having looked everywhere."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtr, ndtri

from repairkit.arrays import Array
from repairkit.inference.change.step import StepLikelihood

# A step is sought at up to this many places, each with a tenth of the expected failures, and five, on either side.
_MOST_STEPS, _TRIMMED_SHARE, _FEWEST_A_SIDE = 60, 0.1, 5
FEWEST_FAILURES = 2 * _FEWEST_A_SIDE + 2
# The clock is cut into this many equal parts to find those places.
_FINE = 200
# A score with less variance than this carries no information on a step.
_LEAST_VARIANCE = 0.05
# The p-value is the mean of this many draws. They are always the same, so that a log has one p-value.
_DRAWS, _SEED = 1000, 0
# Counts are taken to scatter more than Poisson ones only if a chi-squared test says so at this level.
_SCATTER_LEVEL = 0.02
_BINS = (12, 48)


def readings_by_share(likelihood: StepLikelihood, shares: Array, trend: float | None) -> Array:
    """The readings of the clock by which these shares of the failures are expected, if there is no step.

    They depend on when the systems were watched, and not on where the failures fell, which would bias the test.
    Where failures are tied or counted by period, each is moved to an edge between them.
    """
    first, last, shift = likelihood.watched
    clock = np.linspace((first + shift).min(), (last + shift).max(), _FINE)
    passed = 1 - likelihood.expected_after(clock, trend) / likelihood.counts.sum()
    readings, edges = np.interp(shares, passed, clock), np.unique(likelihood.readings)
    if not likelihood.grouped:
        if 2 * len(edges) > len(likelihood.readings):
            return np.unique(readings)
        edges = (edges[1:] + edges[:-1]) / 2
    else:
        edges = np.union1d(edges, likelihood.failures.first + likelihood.failures.shift)
    if not len(edges):
        return edges
    nearest = np.interp(readings, edges, np.arange(len(edges))).round().astype(int)
    return edges[np.unique(nearest)]


class Scan(NamedTuple):
    """The score test at each of the ``steps``: its ``z`` values and their ``correlation`` if there is no step."""

    steps: Array
    z: Array
    correlation: Array

    def p_value(self, dispersion: float = 1.0) -> float:
        """The chance that the greatest ``abs(z)`` is as great as it is, if there is no step (Davies, 1987).

        It is estimated by the importance sampler of Owen, Maximov and Chertkov (2019), which stays accurate far
        out in the tail: each draw is forced over the limit at one place, and weighted by how often it is over.
        """
        count, limit = len(self.steps), np.abs(self.z).max() / math.sqrt(dispersion)
        if not (tail := float(ndtr(-limit))):
            return 0.0
        rng, rows = np.random.default_rng(_SEED), np.arange(_DRAWS)
        variances, directions = np.linalg.eigh(self.correlation)
        free = rng.standard_normal((_DRAWS, count)) @ (directions * np.sqrt(variances.clip(0))).T
        forced, place = -ndtri(tail * (rng.permutation(_DRAWS) + 0.5) / _DRAWS), rows % count
        drawn = free + (forced - free[rows, place])[:, None] * self.correlation[place]
        over = np.maximum((np.abs(drawn) >= limit).sum(axis=1), 1)
        return min(2 * count * tail * float(np.mean(1 / over)), 1.0)


def scan(likelihood: StepLikelihood, trend: tuple[float, float] | None) -> Scan | None:
    """The score tests for a step, or None if there is no place with enough information on both sides."""
    edge = max(_TRIMMED_SHARE, _FEWEST_A_SIDE / likelihood.counts.sum())
    steps = readings_by_share(likelihood, np.linspace(edge, 1 - edge, _MOST_STEPS), trend and trend[0])
    if not len(steps):
        return None
    scores, covariance = likelihood.scores(steps, trend)
    if not (kept := np.diag(covariance) > _LEAST_VARIANCE).any():
        return None
    errors = np.sqrt(np.diag(covariance)[kept])
    return Scan(steps[kept], scores[kept] / errors, covariance[np.ix_(kept, kept)] / np.outer(errors, errors))


class Step(NamedTuple):
    """The likeliest step, and the profile log-likelihood ``heights`` at every place that was tried."""

    at: float
    log_ratio: float
    trend: float | None
    places: Array
    heights: Array


def likeliest_step(likelihood: StepLikelihood, steps: Array, trend: float | None) -> Step:
    """The best of the steps, and then of the places just before and after each failure near it."""
    heights, points = likelihood.best(steps, trend)
    if not likelihood.grouped:
        low, high = steps[np.clip(heights.argmax() + np.array([-2, 2]), 0, len(steps) - 1)]
        near = np.unique(likelihood.readings[(likelihood.readings >= low) & (likelihood.readings <= high)])
        near = near[:: len(near) // _MOST_STEPS + 1]
        if len(near := np.concatenate([near, np.nextafter(near, -np.inf)])):
            more = likelihood.best(near, trend)
            steps, heights, points = (
                np.concatenate(each) for each in ((steps, near), (heights, more[0]), (points, more[1]))
            )
    order, best = np.argsort(steps), heights.argmax()
    slope = None if trend is None else float(points[best, 1])
    return Step(float(steps[best]), float(points[best, 0]), slope, steps[order], heights[order])


def dispersion(likelihood: StepLikelihood, step: Step) -> float:
    """How many times the Poisson variance the fleet's counts have about the fitted step; 1 unless clearly more.

    Storms, seasons and incidents logged twice all make counts scatter more, and would otherwise pass for a step.
    """
    total, found = likelihood.counts.sum(), 1.0
    for most in _BINS:
        bins = int(min(most, total // _FEWEST_A_SIDE))
        edges = readings_by_share(likelihood, np.arange(1, bins) / max(bins, 1), step.trend)
        observed, expected = (
            -np.diff(np.concatenate([[total], after, [0.0]]))
            for after in (
                likelihood.observed_after(edges),
                likelihood.expected_after(edges, step.trend, math.exp(step.log_ratio), step.at),
            )
        )
        used = expected >= 1
        freedom = used.sum() - 2 - (step.trend is not None)
        pearson = float(((observed - expected)[used] ** 2 / expected[used]).sum())
        if freedom > 0 and chdtrc(freedom, pearson) < _SCATTER_LEVEL:
            found = max(found, pearson / freedom)
    return found
