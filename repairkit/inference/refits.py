"""Fitting one model to hundreds of resampled or simulated logs at once."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from repairkit.arrays import Array
from repairkit.data.fleet import Fleet, simulated_like
from repairkit.errors import DataError
from repairkit.inference.likelihood import Likelihood
from repairkit.inference.newton import Objective, Peaks, derivatives, maximise
from repairkit.inference.problem import Problem
from repairkit.inference.result import Fit
from repairkit.inference.specification import Values
from repairkit.inference.surrogate import Surrogate
from repairkit.models.replicates import replicate

Progress = bool | Callable[[float], None]

# A batch holds about this many events, whatever the number of workers.
_BATCH_EVENTS = 100_000
_GRID = np.linspace(-1, 1, 129)


def require_fit(fit: Any) -> None:
    """Refuse anything but a result of ``rk.fit``."""
    if not isinstance(fit, Fit):
        raise DataError(f"Expected a result of rk.fit(...), not a {type(fit).__name__}. Fit a model first.")


def batch_sizes(count: int, events: float) -> list[int]:
    """``count`` logs of about this many events each, split into near-equal batches."""
    batches = min(math.ceil(count * events / _BATCH_EVENTS), count)
    return [len(part) for part in np.array_split(np.arange(count), batches)]


@dataclass(frozen=True)
class Refits:
    """Estimates with shape (logs, 1). ``found`` is false where a log gave none, as one without failures does.

    ``clear`` is false where the likelihood was flat or kept rising, leaving an arbitrary or extreme estimate.
    """

    values: Values
    found: Array
    clear: Array


def _starts(fit: Fit) -> Array:
    """The fit's own point and, as the likelihood of an effect can have two peaks, a few others."""
    problem = fit._solution.problem
    points = fit._solution.point[None].copy()
    for index, each in enumerate(problem.coordinates.searched):
        if each.closed:
            # The slope is zero on a bound, so a search that started there would stay.
            folded = math.asin(abs(math.sin(points[0, index])))
            bounded = np.clip(folded, 0.03, math.pi / 2 - 0.03)
            points[0, index] = bounded if math.isfinite(each.upper) else max(abs(points[0, index]), 0.03)
    if not problem.specification.effects or problem.coordinates.size < 2:
        return points
    with np.errstate(all="ignore"):
        grid = problem._grid()
        heights = np.nan_to_num(problem.value(grid), nan=-np.inf)
    tops = heights.max(axis=1)
    groups = [group for group in np.argsort(-tops)[:7] if tops[group] > fit.loglik - 12]
    return np.concatenate([points, grid[groups, heights.argmax(axis=1)[groups]]])


def _climb(fit: Fit, objective: Objective, rows: Array) -> Peaks:
    coordinates, starts = fit._solution.problem.coordinates, _starts(fit)
    chosen = np.zeros(len(rows), dtype=int)
    if len(starts) > 1:
        heights = objective(np.repeat(starts[:, None], len(rows), axis=1), rows)
        chosen = np.nan_to_num(heights, nan=-np.inf).argmax(axis=0)
    return maximise(
        lambda points, active: objective(points, rows[active]),
        starts[chosen],
        coordinates.lower,
        coordinates.upper,
    )


def _is_clear(problem: Problem, peaks: Peaks) -> Array:
    coordinates = problem.coordinates
    inside = ((peaks.point > coordinates.lower) & (peaks.point < coordinates.upper)).all(axis=1)
    return peaks.settled & inside & (np.linalg.eigvalsh(-peaks.hessian).min(axis=1) > 1e-4)


def _finished(problem: Problem, values: Values, found: Array, clear: Array) -> Refits:
    columns = {}
    for name, each in problem.specification.parameters.items():
        column = np.broadcast_to(values[name], (len(found), 1))
        for bound in (each.lower, each.upper) if each.closed else ():
            column = np.where(np.abs(column - bound) < 1e-5 * problem.coordinates.units[name], bound, column)
        columns[name] = column
        found = found & np.isfinite(column[:, 0])
    return Refits(columns, found, clear)


def _on_a_grid(fit: Fit, weights: Array) -> tuple[Array, Array]:
    """The peaks along one coordinate, and which of them hold. The whole grid is one matrix product."""
    problem, centre = fit._solution.problem, fit._solution.point
    _, _, hessian = derivatives(lambda points, _: problem.value(points), centre[None], np.arange(1))
    grid = centre + _GRID * 8 / math.sqrt(max(-hessian.item(), 25.0))
    logs, expected = problem.likelihood.by_system(problem.coordinates.values(grid[:, None]))
    logs, expected = (np.broadcast_to(part, (len(grid), weights.shape[1])) for part in (logs, expected))
    failures = weights @ fit.fleet.failure_counts
    heights = problem.combine(weights @ logs.T, weights @ expected.T, failures[:, None])
    best = np.nan_to_num(heights, nan=-np.inf).argmax(axis=1)
    middle = np.clip(best, 1, len(grid) - 2)
    left, top, right = (heights[np.arange(len(weights)), middle + shift] for shift in (-1, 0, 1))
    step, bend = grid[1] - grid[0], 2 * top - left - right
    points = grid[middle] + step * (right - left) / (2 * bend)
    return points[:, None], (best == middle) & (bend > 1e-4 * step**2) & np.isfinite(points)


def refit_weighted(fit: Fit, weights: Array, surrogate: Surrogate | None = None) -> Refits:
    """Refit with each system counted as often as a row of ``weights`` says."""
    problem, size = fit._solution.problem, fit._solution.problem.coordinates.size
    found = weights @ fit.fleet.failure_counts > 0
    points, clear = np.zeros((len(weights), size)), np.full(len(weights), size == 0)
    with np.errstate(all="ignore"):
        if size == 1:
            points, clear = _on_a_grid(fit, weights)
        elif surrogate:
            points, clear = surrogate.peaks(weights)
        if (rows := np.flatnonzero(~clear)).size:
            peaks = _climb(fit, lambda trial, active: problem.value(trial, weights[active]), rows)
            points[rows], clear[rows] = peaks.point, _is_clear(problem, peaks)
            found[rows] &= np.isfinite(peaks.value)
        return _finished(problem, problem.values(points, weights), found, clear)


class Copies:
    """Simulated logs laid end to end as one fleet, each of ``systems`` systems with parameters of its own."""

    def __init__(self, fit: Fit, fleet: Fleet, systems: int) -> None:
        self.fit, self.problem, self.systems = fit, fit._solution.problem, systems
        self.likelihood = Likelihood(fleet, self.problem.specification)
        self.count = len(fleet) // systems
        self.failures = fleet.failure_counts.reshape(-1, systems).sum(axis=1)
        self._held, self._part = np.arange(self.count), self.likelihood

    @classmethod
    def draw(
        cls, fit: Fit, positions: Array, rng: np.random.Generator, values: Values | None = None
    ) -> "Copies":
        """One log for each row of ``positions``, whose systems are watched as those of the real fleet were.

        ``values`` are the true parameters: the fit's own, or an array (logs, 1) of each.
        """
        specification, systems = fit._specification, positions.shape[1]
        like = fit.fleet._take(positions.ravel())
        truth = fit._solution.values if values is None else _spread(values, systems)
        real = Likelihood(like, specification)
        # Repairs that make things worse can bring endless failures in a finite time.
        most = np.inf if specification.repair is None else 10 * fit.fleet.failure_counts.max() + 50
        drawn = replicate(real.model(truth), real.history, rng, real.multiplier(truth), most)
        return cls(fit, simulated_like(like, drawn), systems)

    def spread(self, values: Values) -> Values:
        """Values with shape (logs, 1) as values over all the systems."""
        return _spread(values, self.systems)

    def _totals(self, likelihood: Likelihood, values: Values) -> tuple[Array, Array]:
        logs, expected = (
            part.reshape(*part.shape[:-1], -1, self.systems).sum(axis=-1)
            for part in likelihood.by_system(self.spread(values))
        )
        return logs, expected

    def _objective(self, points: Array, rows: Array) -> Array:
        if len(rows) < 0.6 * len(self._held):
            # Most searches have ended, so their logs are set aside.
            positions = (rows[:, None] * self.systems + np.arange(self.systems)).ravel()
            self._held = rows
            self._part = Likelihood(self.likelihood.fleet._take(positions), self.problem.specification)
        places = np.searchsorted(self._held, rows)
        padded = np.repeat(points[:, :1], len(self._held), axis=1)
        padded[:, places] = points
        totals = self._totals(self._part, self.problem.coordinates.values(padded))
        heights = self.problem.combine(*totals, self.failures[self._held])
        return np.broadcast_to(heights, padded.shape[:2])[:, places]

    def refit(self) -> Refits:
        """The estimates of every log."""
        coordinates = self.problem.coordinates
        points, found, clear = np.zeros((self.count, 0)), self.failures > 0, np.ones(self.count, dtype=bool)
        self._held, self._part = np.arange(self.count), self.likelihood
        with np.errstate(all="ignore"):
            if coordinates.size:
                peaks = _climb(self.fit, self._objective, np.arange(self.count))
                points, clear = peaks.point, _is_clear(self.problem, peaks)
                found &= np.isfinite(peaks.value)
            values = coordinates.values(points)
            if coordinates.profiled:
                _, expected = self._totals(self.likelihood, values)
                values = coordinates.scaled(values, (self.failures / expected)[:, None])
            return _finished(self.problem, values, found, clear)


def _spread(values: Values, systems: int) -> Values:
    return {
        name: np.repeat(value[..., 0], systems, axis=-1) if np.ndim(value) > 1 else value
        for name, value in values.items()
    }
