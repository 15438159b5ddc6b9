"""The marginal likelihood: each system's own likelihood, averaged over its random effects.

The effects are b = F·u for a standard normal u, where F·Fᵀ is their covariance. A search point holds the
coordinates of a plain fit, the overall level, a signed standard deviation for each effect, and the angles
that give the correlations. A zero variance or a perfect correlation is then an ordinary smooth maximum.
"""

import copy
import math
from itertools import combinations
from typing import Any, Self

import numpy as np
from scipy.special import wrightomega

from repairkit.arrays import Array
from repairkit.inference.core.problem import Objective, Problem
from repairkit.inference.core.specification import Values, some_sets
from repairkit.inference.mixed.structure import LEVEL, Structure, gamma_quantile, gamma_shape
from repairkit.models.parameters import Parameter
from repairkit.numerics import quadrature
from repairkit.numerics.curvature import unfolded
from repairkit.numerics.quadrature import Integrand, Modes

# The search keeps a standard deviation, and the log of the overall level, within these.
_WIDEST, _MOST_LOG_LEVEL = 40.0, 200.0
# Parameter sets are integrated in batches of about this many numbers.
_BATCH = 20_000
# This stands in for a variance of 0 in a division.
_NO_VARIANCE = 1e-40


class Marginal(Objective):
    """The marginal log-likelihood, integrated with ``nodes`` quadrature nodes for each of ``count`` effects.

    ``sds`` and ``angles`` are the positions of those coordinates, and each angle belongs to one of ``pairs``.
    """

    profiles_level = False

    def __init__(self, problem: Problem, structure: Structure) -> None:
        self._pooled, self.structure, self.nodes = problem, structure, 1
        self.name, self.likelihood, self.specification = (
            structure.name,
            problem.likelihood,
            problem.specification,
        )
        self.history, self.count, spreads = (
            problem.likelihood.history,
            len(structure.names),
            structure.spreads,
        )
        self.pairs = list(combinations(range(self.count), 2)) if structure.correlated else []
        self.coordinates = [*problem.coordinates, *[""] * problem.profiles_level, *spreads]
        self.size = len(self.coordinates)
        self.sds, self.angles = np.split(np.arange(self.size - len(spreads), self.size), [self.count])
        # Only the first effect's correlations are the cosines of single angles.
        self.direct_spreads = [*self.sds.tolist(), *self.angles[: self.count - 1].tolist()]
        reach = np.repeat(
            [_MOST_LOG_LEVEL, _WIDEST, np.inf], [problem.profiles_level, self.count, len(self.pairs)]
        )
        self.box = np.append(problem.box[0], -reach), np.append(problem.box[1], reach)
        self.folds = {
            **problem.folds,
            **dict.fromkeys(self.sds.tolist(), math.inf),
            **dict.fromkeys(self.angles.tolist(), math.pi),
        }
        self.effect_units = np.array(
            [problem.units[name] if structure.additive(name) else 1.0 for name in structure.names]
        )
        self.units = {
            **problem.units,
            **dict(zip(spreads, [*self.effect_units, *[1.0] * len(self.pairs)], strict=True)),
        }
        self.parameters = {
            **problem.parameters,
            **{name: Parameter(name, "σ", closed=True) for name in spreads[: self.count]},
            **{name: Parameter(name, "ρ", -1.0, 1.0, closed=True) for name in spreads[self.count :]},
        }
        self.free = [*problem.free, *spreads]
        # Finding the modes takes about five Newton steps, each on a whole stencil.
        self.cost = self.likelihood.size * (self.count**2 + self.count + 1) * 5

    @property
    def pooled(self) -> Problem:
        return self._pooled

    def with_nodes(self, nodes: int) -> Self:
        """The same likelihood, integrated with another number of nodes."""
        other = copy.copy(self)
        other.nodes = nodes
        return other

    def is_idle(self, point: Array, index: int) -> bool:
        """Whether a coordinate is the angle between two effects of which one has no variance."""
        return index in self.angles and not point[self.sds[list(self.pairs[index - self.angles[0]])]].all()

    def unfolded(self, point: Array) -> Array:
        """The same model, with no negative standard deviation and every angle between 0 and π."""
        point = point.copy()
        if self.pairs:
            rows = self.factor(point[None])[:, :, 0, 0]
            point[self.angles] = self._angles(rows * np.where(np.diag(rows) < 0, -1, 1))
        return unfolded(point, self.folds)

    def _angles(self, factor: Array) -> list[float]:
        return [math.atan2(np.linalg.norm(factor[j, i + 1 :]), factor[j, i]) for i, j in self.pairs]

    def values(self, points: Array) -> Values:
        """The parameters of a typical system, each (sets, 1)."""
        transform = self.pooled.transform
        excess = points[:, transform.size] if transform.profiled else 0.0
        return self.pooled.values(points[:, : transform.size], excess=excess)

    def point(self, values: Values, covariance: Array) -> Array:
        """The search point of one set of values and a positive definite covariance."""
        point = self.pooled.transform.point(values)
        if self.pooled.transform.profiled:
            expected = self.likelihood.by_system(values)[1].sum()
            point = np.append(point, np.log(expected / len(self.history.failures.time)))
        factor = np.linalg.cholesky(covariance / np.outer(self.effect_units, self.effect_units))
        return np.concatenate([point, np.linalg.norm(factor, axis=1), self._angles(factor)])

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
        return (self._directions(points) * (points[:, self.sds] * self.effect_units).T[:, None])[..., None]

    def effects(self, factor: Array, standard: Array) -> list[Array]:
        """b = F·u, one array for each effect."""
        shared = range if self.pairs else lambda stop: [stop - 1]
        effects: Any = [sum(factor[i, j] * standard[j] for j in shared(i + 1)) for i in range(self.count)]
        return effects

    def estimates(self, points: Array) -> Values:
        """Every parameter, standard deviation and correlation, each (sets, 1)."""
        with np.errstate(all="ignore"):
            values, sds = self.values(points), points[:, self.sds]
        rows = self._directions(points) * np.where(sds < 0, -1, 1).T[:, None]
        spreads = [
            *(np.abs(sds) * self.effect_units).T,
            *((rows[i] * rows[j]).sum(axis=0) for i, j in self.pairs),
        ]
        typical = {name: values[name] for name in self.specification.parameters}
        return typical | {
            name: each[:, None] for name, each in zip(self.structure.spreads, spreads, strict=True)
        }

    def integrand(self, points: Array) -> Integrand:
        """ln(a system's likelihood given u) − u²/2."""
        values, factor = self.values(points), self.factor(points)

        def evaluate(standard: Array, rows: Array | slice) -> Array:
            own = self.structure.apply(some_sets(values, rows), self.effects(factor[:, :, rows], standard))
            logs, expected = self.likelihood.by_system(own)
            return logs - expected - sum(each * each for each in standard) / 2

        return evaluate

    def modes(self, points: Array, start: Modes | None = None, *, rough: bool = False) -> Modes:
        """Where each system's integrand has its mode."""
        start = start or Modes.standard(self.count, len(points), len(self.history))
        return quadrature.find_modes(self.integrand(points), start, rough=rough)

    def by_system(self, points: Array, nodes: int, modes: Modes | None = None) -> Array:
        """Each system's marginal log-likelihood: (sets, systems)."""
        return quadrature.integrate(self.integrand(points), modes or self.modes(points), nodes)

    def value(self, point: Array) -> Array:
        """Points (stencil, problems, size) lie close to the first of their problem, and start from its modes."""
        points, totals = point.reshape(-1, self.size), np.empty(point.size // self.size)
        centres = self.modes(point[0]) if point.ndim == 3 else None
        batch = max(_BATCH // self.likelihood.size, 1)
        for first in range(0, len(points), batch):
            rows = np.arange(first, min(first + batch, len(points)))
            modes = self.modes(points[rows], centres and centres.take(rows % point.shape[1]))
            totals[rows] = self.by_system(points[rows], self.nodes, modes).sum(axis=-1)
        return totals.reshape(point.shape[:-1])


class FrailtyMarginal(Marginal):
    """One effect that only scales the intensity: a log-normal frailty.

    A system then enters through its count n and its expected failures E alone, as ∫ exp(n·b − E·eᵇ) φ(b) db,
    and the mode of that integrand has a closed form.
    """

    def __init__(self, problem: Problem, structure: Structure) -> None:
        super().__init__(problem, structure)
        self.cost = self.likelihood.size + 5 * len(self.history)

    def _terms(self, points: Array) -> tuple[Array, Array, Array]:
        """Each system's Σ ln λ and ln E for a typical level, and how far one unit of u moves ln(level)."""
        transform, (name,) = self.pooled.transform, self.structure.names
        values = transform.values(points[:, : transform.size])
        logs, expected = self.likelihood.by_system(values)
        shift: Any = np.zeros((len(points), 1))
        if transform.profiled:
            ratio = len(self.history.failures.time) / expected.sum(axis=-1, keepdims=True)
            shift = points[:, transform.size, None] + np.log(ratio)
        power = True if name == LEVEL else self.structure.specification.parameters[name].level
        slope = points[:, self.sds] * (-values[power] if isinstance(power, str) else 1.0)
        return logs + self.history.failure_counts * shift, np.log(expected) + shift, slope

    def _mode(self, log_expected: Array, slope: Array) -> tuple[Array, Array, Array]:
        """The mode in u, the expected failures there, and the integrand's standard deviation."""
        counts, variance = self.history.failure_counts, np.maximum(slope * slope, _NO_VARIANCE)
        omega = wrightomega(log_expected + np.log(variance) + counts * variance)
        expected = omega / variance
        return slope * (counts - expected), expected, 1 / np.sqrt(1 + omega)

    def integrand(self, points: Array) -> Integrand:
        logs, log_expected, slope = self._terms(points)

        def evaluate(standard: Array, rows: Array | slice) -> Array:
            level = slope[rows] * standard[0]
            given = logs[rows] + self.history.failure_counts * level - np.exp(log_expected[rows] + level)
            return given - standard[0] ** 2 / 2

        return evaluate

    def modes(self, points: Array, start: Modes | None = None, *, rough: bool = False) -> Modes:
        mode, _, width = self._mode(*self._terms(points)[1:])
        return Modes(mode[None], width[None, None])

    def by_system(self, points: Array, nodes: int, modes: Modes | None = None) -> Array:
        logs, log_expected, slope = self._terms(points)
        mode, expected, width = self._mode(log_expected, slope)
        stride, narrowing, total = slope * width, width * width / 2, np.zeros_like(width)
        places, weights = quadrature.gauss_hermite(nodes, 1)
        for place, weight in zip(places.ravel(), weights.ravel(), strict=True):
            move = place * stride
            total += np.exp(weight - place * place * narrowing - expected * (np.expm1(move) - move))
        height = logs + self.history.failure_counts * slope * mode - expected - mode * mode / 2
        return height + np.log(total * width)

    def value(self, point: Array) -> Array:
        return self.by_system(point.reshape(-1, self.size), self.nodes).sum(axis=-1).reshape(point.shape[:-1])


class GammaMarginal(FrailtyMarginal):
    """A gamma frailty with mean 1 and variance φ, which integrates out in closed form (Lawless, 1987).

    A system with n failures, of which an average system would expect E, adds
    Σ ln λ + Σⱼ ln(1 + j·φ) − (1/φ + n) · ln(1 + φ·E), where j runs from 0 to n − 1.
    """

    def by_system(self, points: Array, nodes: int, modes: Modes | None = None) -> Array:
        logs, log_expected, sd = self._terms(points)
        counts, variance = self.history.failure_counts, np.maximum(sd * sd, _NO_VARIANCE)
        rising = np.cumsum(np.log1p(variance * np.arange(counts.max())), axis=-1)[
            :, np.maximum(counts - 1, 0)
        ]
        return logs + rising - (1 / variance + counts) * np.log1p(variance * np.exp(log_expected))

    def effects(self, factor: Array, standard: Array) -> list[Array]:
        return [np.log(gamma_quantile(factor[0, 0], standard[0]))]

    def frailties(self, points: Array) -> tuple[Array, Array]:
        """The shape and the rate of each system's frailty given its failures, which is gamma too."""
        _, log_expected, sd = self._terms(points)
        return gamma_shape(sd) + self.history.failure_counts, gamma_shape(sd) + np.exp(log_expected)


def marginal_for(problem: Problem, structure: Structure) -> Marginal:
    """The quickest form of the likelihood that suits these effects."""
    if structure.gamma:
        return GammaMarginal(problem, structure)
    return (FrailtyMarginal if structure.canonical == {LEVEL} else Marginal)(problem, structure)
