"""The marginal likelihood of a model, which is its evidence, and draws from its posterior."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc, gammaincinv, gammaln

from repairkit.arrays import Array
from repairkit.errors import FitError
from repairkit.inference.core.optimum import Optimum
from repairkit.inference.core.specification import Values
from repairkit.inference.uncertainty.priors import LEVEL_RANGE, priors_of
from repairkit.numerics.sampling import importance_sample, latin_hypercube, systematic_resample

# Likelihood terms to spend on one round. A large log gets fewer draws, but its posterior is nearly normal.
_BUDGET = 2_000_000
_FEWEST_DRAWS, _DRAWS_EACH, _MOST_DRAWS = 150, 600, 2000


@dataclass(frozen=True)
class Posterior:
    """Weighted search points, and the log marginal likelihood with its Monte Carlo ``error``."""

    optimum: Optimum
    points: Array
    weights: Array
    log_evidence: float
    error: float

    def draws(self, count: int, rng: np.random.Generator) -> Values:
        """Parameter sets (count, 1) of a plain fit."""
        failures = len(self.optimum.likelihood.history.failures.time)
        points = self.points[rng.permutation(systematic_resample(self.weights, count, rng))]
        # Given the rest, the expected total has a gamma posterior.
        excess = np.log(gammaincinv(failures, latin_hypercube(count, 1, rng)[:, 0]) / failures)
        return self.optimum.objective.pooled.values(points, excess=excess)


def _level_factor(optimum: Optimum) -> float:
    """The log of the likelihood, relative to its maximum, averaged over the prior of a profiled level."""
    if not optimum.objective.profiles_level:
        return 0.0
    n = len(optimum.likelihood.history.failures.time)
    inside = gammainc(n, n * LEVEL_RANGE) - gammainc(n, n / LEVEL_RANGE)
    return float(gammaln(n) + n - n * math.log(n) + math.log(inside / (2 * math.log(LEVEL_RANGE))))


def posterior(optimum: Optimum, rng: np.random.Generator) -> Posterior:
    """∫ likelihood · prior, by importance sampling of normal scores that each prior maps to its coordinate."""
    objective, priors = optimum.objective, priors_of(optimum)
    if not priors:
        return Posterior(optimum, np.zeros((1, 0)), np.ones(1), optimum.loglik + _level_factor(optimum), 0.0)

    def points_at(scores: Array) -> Array:
        points = np.stack([prior.coordinate(scores[..., i]) for i, prior in enumerate(priors)], axis=-1)
        return np.clip(points, *objective.box)

    def density(scores: Array) -> Array:
        value = objective.value(points_at(scores)) - (scores**2 + math.log(2 * math.pi)).sum(axis=-1) / 2
        return np.where(np.isfinite(value), value, -np.inf)

    count = int(
        np.clip(_BUDGET // objective.cost, _FEWEST_DRAWS, min(_DRAWS_EACH * len(priors), _MOST_DRAWS))
    )
    with np.errstate(all="ignore"):
        start = np.array(
            [prior.score(each) for prior, each in zip(priors, optimum.curvature.point, strict=True)]
        )
        sample = importance_sample(density, start, count, rng)
        points = points_at(sample.points)
    if not math.isfinite(sample.log_integral):
        raise FitError(f"{objective.name} gives this log no chance under its prior. Fit a simpler model.")
    order, evidence = np.argsort(points[:, 0]), sample.log_integral + _level_factor(optimum)
    return Posterior(optimum, points[order], sample.weights[order], evidence, sample.error)
