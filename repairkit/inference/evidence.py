"""How probable a log is under a model whose parameters are uncertain."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc, gammaincinv, gammaln, logsumexp, ndtri

from repairkit.arrays import Array
from repairkit.errors import FitError
from repairkit.inference.bootstrap import Bootstrap
from repairkit.inference.newton import maximise
from repairkit.inference.priors import LEVEL_RANGE, priors_of
from repairkit.inference.result import Fit
from repairkit.inference.specification import Values

# Likelihood terms to spend on one round. A large log gets fewer draws, but its posterior is nearly normal.
_BUDGET = 2_000_000
_ENOUGH_EFFECTIVE = 400
_FARTHEST_SCORE = 30.0


def stratified(count: int, size: int, rng: np.random.Generator) -> Array:
    """Uniform draws (count, size), with one in each of ``count`` equal slices of every axis."""
    slices = rng.permuted(np.tile(np.arange(count)[:, None], size), axis=0)
    return np.clip((slices + rng.random((count, size))) / count, 1e-12, 1 - 1e-12)


def systematic(weights: Array, count: int, rng: np.random.Generator) -> Array:
    """``count`` positions in proportion to the weights, with as little noise as possible."""
    edges = np.cumsum(weights) / weights.sum()
    return np.minimum(np.searchsorted(edges, (np.arange(count) + rng.random()) / count), len(weights) - 1)


@dataclass(frozen=True)
class Posterior:
    """Weighted search points, and the log marginal likelihood with its Monte Carlo ``error``."""

    fit: Fit
    points: Array
    weights: Array
    log_evidence: float
    error: float

    def _draws(self, count: int, rng: np.random.Generator) -> Values:
        problem, failures = self.fit._solution.problem, len(self.fit.fleet.failure_times)
        points = self.points[rng.permutation(systematic(self.weights, count, rng))]
        # Given the rest, the expected total has a gamma posterior.
        excess = np.log(gammaincinv(failures, stratified(count, 1, rng)[:, 0]) / failures)
        return problem.values(points, excess=excess)


@dataclass(frozen=True)
class _Proposal:
    """Independent logistic draws, turned and stretched by ``root``; their tails are heavier than normal."""

    centre: Array
    root: Array
    count: int

    def draw(self, rng: np.random.Generator) -> Array:
        shares = stratified(self.count, len(self.centre), rng)
        return self.centre + 0.62 * np.log(shares / (1 - shares)) @ self.root.T

    def log_density(self, scores: Array) -> Array:
        plain = np.abs(np.linalg.solve(0.62 * self.root, (scores - self.centre).T))
        return (-plain - 2 * np.log1p(np.exp(-plain))).sum(axis=0) - np.linalg.slogdet(0.62 * self.root)[1]


def _level_factor(fit: Fit) -> float:
    """The log of the likelihood, relative to its peak, averaged over the prior of the overall level."""
    if not fit._solution.problem.coordinates.profiled:
        return 0.0
    n = len(fit.fleet.failure_times)
    inside = gammainc(n, n * LEVEL_RANGE) - gammainc(n, n / LEVEL_RANGE)
    return float(gammaln(n) + n - n * math.log(n) + math.log(inside / (2 * math.log(LEVEL_RANGE))))


def posterior(fit: Fit, rng: np.random.Generator) -> Posterior:
    """∫ likelihood · prior by importance sampling, first around the peaks and then adaptively."""
    problem, priors = fit._solution.problem, priors_of(fit)
    coordinates, size = problem.coordinates, len(priors)
    if not size:
        return Posterior(fit, np.zeros((1, 0)), np.ones(1), fit.loglik + _level_factor(fit), 0.0)

    def points_at(scores: Array) -> Array:
        points = np.stack([prior.coordinate(scores[..., i]) for i, prior in enumerate(priors)], axis=-1)
        return np.clip(points, coordinates.lower, coordinates.upper)

    def height(scores: Array) -> Array:
        value = problem.value(points_at(scores)) - (scores**2 + math.log(2 * math.pi)).sum(axis=-1) / 2
        return np.where(np.isfinite(value), value, -np.inf)

    count = int(np.clip(_BUDGET // problem.likelihood.size, 150, min(600 * size, 2000)))
    with np.errstate(all="ignore"):
        own = [prior.score(fit._solution.point[i]) for i, prior in enumerate(priors)]
        trials = ndtri(stratified(count // 10, size, rng))
        starts = np.vstack([own, trials[np.argsort(-height(trials))[: count // 400]]])
        reach = np.full(size, _FARTHEST_SCORE)
        peaks = maximise(lambda scores, _: height(scores), starts, -reach, reach, rivals=True)
        tops = [i for i in np.flatnonzero(peaks.settled) if peaks.value[i] > peaks.value.max() - 8]
        fresh = [_Proposal(np.zeros(size), np.eye(size), count // 10)]
        for index in tops or [peaks.value.argmax()]:
            curvature, directions = np.linalg.eigh(-peaks.hessian[index])
            root = directions / np.sqrt(np.maximum(curvature, 0.7))
            fresh.append(_Proposal(peaks.point[index], root, count // max(len(tops), 1)))

        proposals: list[_Proposal] = []
        scores, heights = np.empty((0, size)), np.empty(0)
        for _ in range(4):
            drawn = np.vstack([each.draw(rng) for each in fresh])
            scores, heights = np.vstack([scores, drawn]), np.concatenate([heights, height(drawn)])
            proposals += fresh
            mixture = logsumexp(
                [each.log_density(scores) + math.log(each.count) for each in proposals], axis=0
            )
            total = float(logsumexp(heights - mixture))
            if not math.isfinite(total):
                raise FitError(f"{fit.name} gives this log no chance under its prior. Fit a simpler model.")
            weights = np.exp(heights - mixture - total)
            if 1 / (weights**2).sum() > min(_ENOUGH_EFFECTIVE * size, count / 2):
                break
            centre = weights @ scores
            spread = (weights * (scores - centre).T) @ (scores - centre)
            spread += 0.05 * proposals[1].root @ proposals[1].root.T
            fresh = [_Proposal(centre, np.linalg.cholesky(spread), count)]
        points = points_at(scores)
    error = math.sqrt(max((weights**2).sum() - 1 / len(weights), 0.0))
    order = np.argsort(points[:, 0])
    return Posterior(fit, points[order], weights[order], total + _level_factor(fit), error)


def bootstrap_evidence(resampled: Bootstrap) -> float:
    """Liu, Huang and Zhang's Eq. 13: the log of the likelihood, averaged over the bootstrap estimates."""
    fit, table = resampled.fit, resampled.estimates.to_numpy()
    likelihood, free = fit._solution.problem.likelihood, fit._specification.free
    if len(free) == 1 and resampled._all_clear:
        # One smooth curve serves all the resamples.
        knots = np.unique(
            np.r_[np.linspace(table.min(), table.max(), 49), np.sort(table[:, 0])[:: len(table) // 48 + 1]]
        )
        logliks = np.interp(table[:, 0], knots, likelihood.loglik({**fit.fixed, free[0]: knots[:, None]}))
    else:
        logliks = likelihood.loglik({**fit.fixed, **{name: table[:, [i]] for i, name in enumerate(free)}})
    return float(logsumexp(logliks) - math.log(len(table)))
