"""Fitting one plain model to hundreds of resampled or simulated logs in a single run of Newton's method."""

import math

import numpy as np

from repairkit.arrays import Array
from repairkit.inference.core.likelihood import Likelihood
from repairkit.inference.core.optimum import Optimum, Refits, Replicates
from repairkit.inference.core.problem import Problem
from repairkit.inference.core.specification import Values
from repairkit.inference.core.surrogate import Surrogate
from repairkit.inference.core.transform import INSIDE_BOUND
from repairkit.models.replicates import replicate
from repairkit.numerics.curvature import FLAT, off_the_folds, unfolded
from repairkit.numerics.differences import Batch, hessian_at
from repairkit.numerics.newton import maximise

# The likelihood of an effect can have two maxima, so a refit may also start from this many groups of the grid,
# if they are within this much log-likelihood of the fit.
_OTHER_STARTS, _PLAUSIBLE_START = 7, 12
# With one coordinate the maxima are read off a grid this many standard errors wide on each side.
_GRID = 8 * np.linspace(-1, 1, 129)
# That standard error is taken as at most this, so that the grid stays fine.
_WIDEST_ERROR = 0.2
# A refitted value within this of a closed bound, in the parameter's natural unit, is on it.
_ON_BOUND = 1e-5
# The finished logs are set aside when fewer than this share of a batch are still being searched.
_STILL_SEARCHING = 0.6


def _starts(optimum: Optimum) -> Array:
    problem = optimum.objective.pooled
    own = off_the_folds(unfolded(optimum.curvature.point, problem.folds), problem.folds, INSIDE_BOUND)[None]
    if not problem.specification.effects or problem.transform.size < 2:
        return own
    starts, heights = (each[:_OTHER_STARTS] for each in problem.best_of_grid())
    return np.concatenate([own, starts[heights > optimum.loglik - _PLAUSIBLE_START]])


def _maximise_each(optimum: Optimum, function: Batch, rows: Array) -> tuple[Array, Array, Array]:
    """Each log's best point, whether it has a finite likelihood, and whether it is a regular maximum."""
    (lower, upper), starts = optimum.objective.box, _starts(optimum)
    chosen = np.zeros(len(rows), dtype=int)
    if len(starts) > 1:
        heights = function(np.repeat(starts[:, None], len(rows), axis=1), rows)
        chosen = np.nan_to_num(heights, nan=-np.inf).argmax(axis=0)
    maxima = maximise(lambda points, active: function(points, rows[active]), starts[chosen], lower, upper)
    inside = ((maxima.point > lower) & (maxima.point < upper)).all(axis=1)
    regular = maxima.converged & inside & (np.linalg.eigvalsh(-maxima.hessian).min(axis=1) > FLAT)
    return maxima.point, np.isfinite(maxima.value), regular


def _as_refits(problem: Problem, values: Values, found: Array, regular: Array) -> Refits:
    columns = {}
    for name, each in problem.parameters.items():
        column = np.broadcast_to(values[name], (len(found), 1))
        for bound in (each.lower, each.upper) if each.closed else ():
            column = np.where(np.abs(column - bound) < _ON_BOUND * problem.units[name], bound, column)
        columns[name] = column
        found = found & np.isfinite(column[:, 0])
    return Refits(columns, found, regular)


def _on_a_grid(problem: Problem, centre: Array, weights: Array) -> tuple[Array, Array]:
    """The maxima along one coordinate, and which of them are inside the grid. It is one matrix product."""
    grid = centre + _GRID / math.sqrt(max(-hessian_at(problem.value, centre).item(), _WIDEST_ERROR**-2))
    logs, expected = problem.likelihood.by_system(problem.transform.values(grid[:, None]))
    logs, expected = (np.broadcast_to(part, (len(grid), weights.shape[1])) for part in (logs, expected))
    failures = weights @ problem.likelihood.history.failure_counts
    heights = problem.combine(weights @ logs.T, weights @ expected.T, failures[:, None])
    best = np.nan_to_num(heights, nan=-np.inf).argmax(axis=1)
    middle = np.clip(best, 1, len(grid) - 2)
    left, top, right = (heights[np.arange(len(weights)), middle + shift] for shift in (-1, 0, 1))
    step, bend = grid[1] - grid[0], 2 * top - left - right
    points = grid[middle] + step * (right - left) / (2 * bend)
    return points[:, None], (best == middle) & (bend > FLAT * step**2) & np.isfinite(points)


def of_resamples(optimum: Optimum, weights: Array, surrogate: Surrogate | None) -> Refits:
    """Refit with each system counted as often as a row of ``weights`` says."""
    problem, size = optimum.objective.pooled, len(optimum.curvature.point)
    found = weights @ problem.likelihood.history.failure_counts > 0
    points, regular = np.zeros((len(weights), size)), np.full(len(weights), size == 0)
    with np.errstate(all="ignore"):
        if size == 1:
            points, regular = _on_a_grid(problem, optimum.curvature.point, weights)
        elif surrogate:
            points, regular = surrogate.maxima(weights)
        if (rows := np.flatnonzero(~regular)).size:
            points[rows], finite, regular[rows] = _maximise_each(
                optimum, lambda trial, active: problem.value(trial, weights[active]), rows
            )
            found[rows] &= finite
        return _as_refits(problem, problem.values(points, weights), found, regular)


def of_replicates(optimum: Optimum, positions: Array, rng: np.random.Generator, truth: Values) -> Replicates:
    """Simulate and refit a log for each row of ``positions``, whose systems are watched as those were.

    ``truth`` holds the parameters to simulate from: numbers, or an array (logs, 1) of each.
    """
    history, specification, systems = optimum.likelihood.history, optimum.specification, positions.shape[1]
    like, truth = Likelihood(history.take(positions.ravel()), specification), _by_system(truth, systems)
    # Repairs that make things worse can bring endless failures in a finite time.
    most = np.inf if specification.repair is None else 10 * history.failure_counts.max() + 50
    drawn = replicate(like.model(truth), like.history, rng, like.multiplier(truth), most)
    logs = _Logs(optimum.objective.pooled, Likelihood(drawn, specification), systems)
    refits = logs.refit(optimum)
    return Replicates(logs.whole, refits, _by_system(refits.values, systems))


class _Logs:
    """Logs of ``systems`` systems each, laid end to end in one likelihood, with parameters for each log."""

    def __init__(self, problem: Problem, whole: Likelihood, systems: int) -> None:
        self.problem, self.whole, self.systems = problem, whole, systems
        self.failures = whole.history.failure_counts.reshape(-1, systems).sum(axis=1)
        self.active, self.part = np.arange(len(self.failures)), whole

    def _totals(self, likelihood: Likelihood, values: Values) -> tuple[Array, Array]:
        logs, expected = (
            part.reshape(*part.shape[:-1], -1, self.systems).sum(axis=-1)
            for part in likelihood.by_system(_by_system(values, self.systems))
        )
        return logs, expected

    def _loglik(self, points: Array, rows: Array) -> Array:
        if len(rows) < _STILL_SEARCHING * len(self.active):
            positions = (rows[:, None] * self.systems + np.arange(self.systems)).ravel()
            self.active, self.part = (
                rows,
                Likelihood(self.whole.history.take(positions), self.problem.specification),
            )
        places = np.searchsorted(self.active, rows)
        padded = np.repeat(points[:, :1], len(self.active), axis=1)
        padded[:, places] = points
        totals = self._totals(self.part, self.problem.transform.values(padded))
        heights = self.problem.combine(*totals, self.failures[self.active])
        return np.broadcast_to(heights, padded.shape[:2])[:, places]

    def refit(self, optimum: Optimum) -> Refits:
        transform, count = self.problem.transform, len(self.failures)
        points, finite, regular = np.zeros((count, 0)), np.ones(count, dtype=bool), np.ones(count, dtype=bool)
        with np.errstate(all="ignore"):
            if transform.size:
                points, finite, regular = _maximise_each(optimum, self._loglik, np.arange(count))
            values = transform.values(points)
            if transform.profiled:
                _, expected = self._totals(self.whole, values)
                values = transform.scaled(values, (self.failures / expected)[:, None])
            return _as_refits(self.problem, values, finite & (self.failures > 0), regular)


def _by_system(values: Values, systems: int) -> Values:
    """Values with shape (..., logs, 1) as values over all the systems of those logs."""
    return {
        name: np.repeat(value[..., 0], systems, axis=-1) if np.ndim(value) > 1 else value
        for name, value in values.items()
    }
