"""The marginal likelihood: each system's own likelihood, averaged over its random effects.

The effects are b = F·u for a standard normal u, where F·Fᵀ is their covariance. A search point holds the
coordinates of a plain fit, the overall level, a signed standard deviation for each effect, and the angles
that give the correlations. A zero variance or a perfect correlation is then an ordinary smooth maximum.
"""

import math
from itertools import combinations
from typing import Any

import numpy as np
from scipy.special import wrightomega

from repairkit.arrays import Array
from repairkit.inference.mixed import quadrature
from repairkit.inference.mixed.quadrature import Integrand, Modes
from repairkit.inference.mixed.structure import LEVEL, Structure
from repairkit.inference.problem import Problem
from repairkit.inference.specification import Values

_WIDEST = 40.0


def rows_of(values: Values, rows: Array | slice) -> Values:
    """Some of the parameter sets in values of shape (sets, 1) or (sets, systems)."""
    return {name: value[rows] if np.ndim(value) == 2 else value for name, value in values.items()}


class Marginal:
    """The log-likelihood at search points (sets, size). Call it under ``np.errstate(all="ignore")``."""

    def __init__(self, problem: Problem, structure: Structure) -> None:
        self.problem, self.structure = problem, structure
        self.likelihood, self.fleet = problem.likelihood, problem.likelihood.fleet
        coordinates, self.count = problem.coordinates, len(structure.names)
        self.pairs = list(combinations(range(self.count), 2)) if structure.correlated else []
        first = coordinates.size + coordinates.profiled
        self.sds = np.arange(first, first + self.count)
        self.angles = first + self.count + np.arange(len(self.pairs))
        self.size = first + self.count + len(self.pairs)
        reach = np.repeat([200, _WIDEST, np.inf], [coordinates.profiled, self.count, len(self.pairs)])
        self.lower, self.upper = np.append(coordinates.lower, -reach), np.append(coordinates.upper, reach)
        self.units = np.array(
            [coordinates.units[name] if structure.additive(name) else 1.0 for name in structure.names]
        )
        self.cost = self.likelihood.size * (self.count**2 + self.count + 1) * 5
        """Roughly how many numbers it takes to find the modes for one parameter set."""

    def values(self, points: Array) -> Values:
        """The parameters of a typical system, each (sets, 1)."""
        coordinates = self.problem.coordinates
        excess = points[:, coordinates.size] if coordinates.profiled else 0.0
        return self.problem.values(points[:, : coordinates.size], excess=excess)

    def point(self, values: Values, covariance: Array) -> Array:
        """The search point of one set of values and a positive definite covariance."""
        point = self.problem.coordinates.point(values)
        if self.problem.coordinates.profiled:
            expected = self.likelihood.by_system(values)[1].sum()
            point = np.append(point, np.log(expected / len(self.fleet.failure_times)))
        factor = np.linalg.cholesky(covariance / np.outer(self.units, self.units))
        angles = [math.atan2(np.linalg.norm(factor[j, i + 1 :]), factor[j, i]) for i, j in self.pairs]
        return np.concatenate([point, np.linalg.norm(factor, axis=1), angles])

    def _directions(self, points: Array) -> Array:
        """Unit vectors (effects, effects, sets) whose inner products are the correlations."""
        rows = np.zeros((self.count, self.count, len(points)))
        left = np.ones((self.count, len(points)))
        for (i, j), angle in zip(self.pairs, points[:, self.angles].T, strict=True):
            rows[j, i], left[j] = left[j] * np.cos(angle), left[j] * np.sin(angle)
        rows[np.diag_indices(self.count)] = left
        return rows

    def factor(self, points: Array) -> Array:
        """F, lower triangular, with shape (effects, effects, sets, 1)."""
        return (self._directions(points) * (points[:, self.sds] * self.units).T[:, None])[..., None]

    def effects(self, factor: Array, standard: Array) -> list[Array]:
        """b = F·u, one array for each effect."""
        shared = range if self.pairs else lambda stop: [stop - 1]
        effects: Any = [sum(factor[i, j] * standard[j] for j in shared(i + 1)) for i in range(self.count)]
        return effects

    def reported(self, points: Array) -> Array:
        """Every parameter, standard deviation and correlation side by side: (sets, parameters)."""
        values, sds = self.values(points), points[:, self.sds]
        rows = self._directions(points) * np.where(sds < 0, -1, 1).T[:, None]
        columns = [
            np.broadcast_to(values[name], (len(points), 1))[:, 0]
            for name in self.structure.specification.parameters
        ]
        correlations = [(rows[i] * rows[j]).sum(axis=0) for i, j in self.pairs]
        return np.column_stack([*columns, np.abs(sds) * self.units, *correlations])

    def integrand(self, points: Array) -> Integrand:
        """ln(a system's likelihood given u) − u²/2."""
        values, factor = self.values(points), self.factor(points)

        def evaluate(standard: Array, rows: Array | slice) -> Array:
            own = self.structure.apply(rows_of(values, rows), self.effects(factor[:, :, rows], standard))
            logs, expected = self.likelihood.by_system(own)
            return logs - expected - sum(each * each for each in standard) / 2

        return evaluate

    def modes(self, points: Array, start: Modes | None = None, *, rough: bool = False) -> Modes:
        """Where each system's integrand peaks."""
        start = start or Modes.standard(self.count, len(points), len(self.fleet))
        return quadrature.find_modes(self.integrand(points), start, *((0.05, 15) if rough else ()))

    def by_system(self, points: Array, nodes: int, modes: Modes | None = None) -> Array:
        """Each system's marginal log-likelihood: (sets, systems)."""
        return quadrature.integrate(self.integrand(points), modes or self.modes(points), nodes)

    def around(self, stencil: Array, nodes: int) -> Array:
        """The log-likelihood at points (stencil, problems, size), each close to the first of its problem."""
        width, problems, _ = stencil.shape
        points, centres = stencil.reshape(-1, self.size), self.modes(stencil[0])
        owner, totals = np.tile(np.arange(problems), width), np.empty(len(points))
        batch = max(20_000 // self.likelihood.size, 1)
        for first in range(0, len(points), batch):
            rows = slice(first, first + batch)
            modes = self.modes(points[rows], centres.take(owner[rows]))
            totals[rows] = self.by_system(points[rows], nodes, modes).sum(axis=-1)
        return totals.reshape(width, problems)

    def loglik(self, point: Array, nodes: int) -> float:
        """The log-likelihood at one point."""
        return float(self.by_system(point[None], nodes).sum())


class LevelMarginal(Marginal):
    """One effect that only scales the intensity.

    A system then enters through its count n and its expected failures E alone, as ∫ exp(n·b − E·eᵇ) φ(b) db,
    and the peak of that integrand has a closed form.
    """

    def __init__(self, problem: Problem, structure: Structure) -> None:
        super().__init__(problem, structure)
        self.cost = self.likelihood.size + 5 * len(self.fleet)

    def _terms(self, points: Array) -> tuple[Array, Array, Array]:
        """Each system's Σ ln λ and ln E for a typical level, and how far one unit of u moves ln(level)."""
        coordinates, (name,) = self.problem.coordinates, self.structure.names
        values = coordinates.values(points[:, : coordinates.size])
        logs, expected = self.likelihood.by_system(values)
        shift: Any = np.zeros((len(points), 1))
        if coordinates.profiled:
            ratio = len(self.fleet.failure_times) / expected.sum(axis=-1, keepdims=True)
            shift = points[:, coordinates.size, None] + np.log(ratio)
        power = True if name == LEVEL else self.structure.specification.parameters[name].level
        slope = points[:, self.sds] * (-values[power] if isinstance(power, str) else 1.0)
        return logs + self.fleet.failure_counts * shift, np.log(expected) + shift, slope

    def _peak(self, log_expected: Array, slope: Array) -> tuple[Array, Array, Array]:
        """The peak in u, the expected failures there, and the integrand's standard deviation."""
        counts, variance = self.fleet.failure_counts, np.maximum(slope * slope, 1e-40)
        omega = wrightomega(log_expected + np.log(variance) + counts * variance)
        expected = omega / variance
        return slope * (counts - expected), expected, 1 / np.sqrt(1 + omega)

    def integrand(self, points: Array) -> Integrand:
        logs, log_expected, slope = self._terms(points)

        def evaluate(standard: Array, rows: Array | slice) -> Array:
            level = slope[rows] * standard[0]
            given = logs[rows] + self.fleet.failure_counts * level - np.exp(log_expected[rows] + level)
            return given - standard[0] ** 2 / 2

        return evaluate

    def modes(self, points: Array, start: Modes | None = None, *, rough: bool = False) -> Modes:
        peak, _, width = self._peak(*self._terms(points)[1:])
        return Modes(peak[None], width[None, None])

    def by_system(self, points: Array, nodes: int, modes: Modes | None = None) -> Array:
        logs, log_expected, slope = self._terms(points)
        peak, expected, width = self._peak(log_expected, slope)
        stride, narrowing, total = slope * width, width * width / 2, np.zeros_like(width)
        places, weights = quadrature.rule(nodes, 1)
        for place, weight in zip(places.ravel(), weights.ravel(), strict=True):
            move = place * stride
            total += np.exp(weight - place * place * narrowing - expected * (np.expm1(move) - move))
        height = logs + self.fleet.failure_counts * slope * peak - expected - peak * peak / 2
        return height + np.log(total * width)

    def around(self, stencil: Array, nodes: int) -> Array:
        return self.by_system(stencil.reshape(-1, self.size), nodes).sum(axis=-1).reshape(stencil.shape[:2])


def marginal_for(problem: Problem, structure: Structure) -> Marginal:
    """The quickest form of the likelihood that suits these effects."""
    return (LevelMarginal if structure.canonical == {LEVEL} else Marginal)(problem, structure)
