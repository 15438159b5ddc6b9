"""The search for the maximum of the marginal likelihood, and what kind of maximum it is."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from repairkit.arrays import Array
from repairkit.errors import FitError
from repairkit.inference.mixed import quadrature
from repairkit.inference.mixed.marginal import LevelMarginal, Marginal
from repairkit.inference.newton import Peaks, derivatives, maximise
from repairkit.inference.specification import Values

_LADDER = (5, 9, 15, 25, 41, 71, 121)
_MOST_NODES = 2000
# The error allowed in the log-likelihood, for each system.
_TOLERANCE = 1e-5
_FLAT = 2e-3
# Up to this cost, more starting points are nearly free.
_SMALL = 12_000


@dataclass(frozen=True)
class Peak:
    """The maximum. ``edges`` are the coordinates on a bound, and ``error`` that of the quadrature.

    The rows of ``axes`` are the principal directions, each one standard error long, and the rows of ``flat``
    those along which the likelihood does not change. Neither moves a coordinate in ``edges`` or ``idle``,
    the angles that a zero variance leaves without meaning.
    """

    marginal: Marginal
    point: Array
    nodes: int
    loglik: float
    error: float
    settled: bool
    information: Array
    edges: tuple[int, ...]
    idle: tuple[int, ...]
    axes: Array
    flat: Array

    @cached_property
    def estimates(self) -> Array:
        """Every parameter, standard deviation and correlation."""
        return self.marginal.reported(self.point[None])[0]

    @cached_property
    def values(self) -> dict[str, float]:
        """The parameters of a typical system."""
        names = self.marginal.structure.specification.parameters
        return dict(zip(names, self.estimates.tolist(), strict=False))

    def slopes(self, directions: Array) -> Array:
        """How the estimates change along each direction: (directions, parameters)."""
        steps = 1e-5 / np.abs(directions).max(axis=1, keepdims=True, initial=0.0)
        with np.errstate(all="ignore"):
            ends = self.marginal.reported(
                self.point + np.concatenate([directions * steps, -directions * steps])
            )
        return (ends[: len(steps)] - ends[len(steps) :]) / (2 * steps)

    @cached_property
    def posterior(self) -> tuple[Array, Array]:
        """Given the estimates: effects (effects, nodes, systems) and their probabilities (nodes, systems)."""
        marginal, points = self.marginal, self.point[None]
        nodes, weights = quadrature.rule(max(self.nodes, _LADDER[0]), marginal.count)
        with np.errstate(all="ignore"):
            modes = marginal.modes(points)
            terms = (quadrature.log_terms(marginal.integrand(points), modes, nodes) + weights)[:, 0]
        odds = np.exp(terms - terms.max(axis=0))
        effects = np.array(marginal.effects(marginal.factor(points), modes.place(nodes)))
        return effects[:, :, 0], odds / odds.sum(axis=0)

    @cached_property
    def effects(self) -> Array:
        """The empirical Bayes estimates, which are the posterior means: (effects, systems)."""
        effects, weights = self.posterior
        return (effects * weights).sum(axis=1)

    def with_spread(self, sd: float) -> "Peak":
        """The best point and likelihood with the first effect's standard deviation held; not its curvature."""
        marginal, lower, upper = self.marginal, self.marginal.lower.copy(), self.marginal.upper.copy()
        lower[marginal.sds[0]] = upper[marginal.sds[0]] = sd / marginal.units[0]
        nodes = max(self.nodes, 15)
        peaks = maximise(lambda points, _: marginal.around(points, nodes), self.point[None], lower, upper)
        return replace(self, point=peaks.point[0], nodes=nodes, loglik=float(peaks.value[0]))


def find_peak(marginal: Marginal, pooled: Values, nodes: int | None) -> Peak:
    """Climb from the pooled fit. Without ``nodes``, add nodes until more would change nothing."""
    with np.errstate(all="ignore"):
        starts = _starts(marginal, pooled)
        used = nodes or _LADDER[0]
        while True:
            peaks = _climb(marginal, starts, used)
            if not (peaks.value > -np.inf).any():
                raise FitError(
                    f"The likelihood of {marginal.structure.name} cannot be computed for this log. "
                    "Try fewer random effects, or random=['level']."
                )
            best = int(peaks.value.argmax())
            point, error = peaks.point[best], math.nan
            if nodes:
                break
            needed, error = _enough_nodes(marginal, point, used, float(peaks.value[best]))
            if needed == used:
                break
            starts, used = point[None], needed
        return _examine(marginal, point, used, error, bool(peaks.settled[best]), -peaks.hessian[best])


def _climb(marginal: Marginal, starts: Array, nodes: int) -> Peaks:
    return maximise(
        lambda points, _: marginal.around(points, nodes), starts, marginal.lower, marginal.upper, rivals=True
    )


def _enough_nodes(marginal: Marginal, point: Array, nodes: int, value: float) -> tuple[int, float]:
    """The first rung from ``nodes`` up that agrees with the next, and their difference."""
    error = math.nan
    for more in (rung for rung in _LADDER if rung > nodes):
        finer = marginal.loglik(point, more)
        error = abs(finer - value)
        if error <= _TOLERANCE * len(marginal.fleet) or more**marginal.count > _MOST_NODES:
            break
        nodes, value = more, finer
    return nodes, error


def _starts(marginal: Marginal, pooled: Values) -> Array:
    """A few rounds of the EM algorithm, and for a small fleet other spreads and correlations too."""
    structure, values = marginal.structure, dict(pooled)
    covariance = np.diag((0.3 * marginal.units) ** 2)
    if structure.linear and marginal.pairs:
        # The intercept lies at age 1, far from the data, so it has to move against the slope.
        index, lever = structure.names.index("level"), math.log(marginal.problem.coordinates.horizon)
        shear = np.eye(2)
        shear[index, 1 - index] = -lever
        covariance = shear @ covariance @ shear.T
    start = marginal.point(values, covariance)
    for _ in range(3):
        modes, factor = marginal.modes(start[None], rough=True), marginal.factor(start[None])[:, :, 0, 0]
        effects, roots = factor @ modes.peak[:, 0], np.tensordot(factor, modes.root[:, :, 0], 1)
        centre = effects.mean(axis=1)
        spread = np.column_stack([effects - centre[:, None], roots.reshape(marginal.count, -1)])
        covariance = spread @ spread.T / len(marginal.fleet)
        values = {**structure.apply(values, centre), **structure.specification.fixed}
        try:
            moved = marginal.point(values, covariance if marginal.pairs else np.diag(np.diag(covariance)))
        except np.linalg.LinAlgError:
            break
        if not np.isfinite(moved).all():
            break
        start = moved
    starts = [start]
    if marginal.pairs:
        starts += _promising(marginal, pooled)
    if not isinstance(marginal, LevelMarginal) and marginal.cost <= _SMALL:
        for angle in (0.4, math.pi - 0.4) if marginal.pairs else (0.0,):
            starts.append(marginal.point(pooled, np.diag((0.05 * marginal.units) ** 2)))
            starts[-1][marginal.angles] = angle
    return np.array([lifted(marginal, each) for each in starts])


def _promising(marginal: Marginal, pooled: Values) -> list[Array]:
    """A start along the one combination of effects in which the systems' scores vary most beyond chance.

    Where the spreads are weak, only a narrow range of correlations may lead uphill from a zero variance.
    """

    def own(points: Array, _: Array) -> Array:
        effects = np.moveaxis(points * marginal.units, -1, 0)
        logs, expected = marginal.likelihood.by_system(marginal.structure.apply(pooled, effects))
        return logs - expected

    systems = len(marginal.fleet)
    _, scores, hessians = derivatives(own, np.zeros((systems, marginal.count)), np.arange(systems))
    information, directions = np.linalg.eigh(-hessians.mean(axis=0))
    whiten = directions / np.sqrt(np.maximum(np.abs(information), 0.05))
    ratios, combinations = np.linalg.eigh(whiten.T @ scores.T @ scores @ whiten / systems)
    if ratios[-1] > 3 and marginal.cost > _SMALL:
        return []
    along = whiten @ combinations[:, -1]
    covariance = 0.3 * np.outer(along, along) + 0.003 * whiten @ whiten.T
    return [marginal.point(pooled, covariance * np.outer(marginal.units, marginal.units))]


def closed_coordinates(marginal: Marginal) -> dict[int, float]:
    """The coordinates that fold back at 0, each with the next place where it folds."""
    searched = marginal.problem.coordinates.searched
    folds = {i: math.pi / 2 if each.upper < math.inf else math.inf for i, each in enumerate(searched)}
    return {
        **{index: fold for index, fold in folds.items() if searched[index].closed},
        **dict.fromkeys(marginal.sds.tolist(), math.inf),
        **dict.fromkeys(marginal.angles.tolist(), math.pi),
    }


def lifted(marginal: Marginal, point: Array) -> Array:
    """The point moved off every fold, where the slope is 0 and a climb could not start."""
    point = point.copy()
    for index, fold in closed_coordinates(marginal).items():
        point[index] = min(max(point[index], 0.01), fold - 0.01)
    return point


def _unfolded(marginal: Marginal, point: Array) -> Array:
    """The same model, with every closed coordinate between 0 and its fold."""
    point = point.copy()
    if marginal.pairs:
        rows = marginal.factor(point[None])[:, :, 0, 0]
        rows = rows * np.where(np.diag(rows) < 0, -1, 1)
        point[marginal.angles] = [
            math.atan2(np.linalg.norm(rows[j, i + 1 :]), rows[j, i]) for i, j in marginal.pairs
        ]
    for index, fold in closed_coordinates(marginal).items():
        point[index] = abs(point[index] if math.isinf(fold) else math.remainder(point[index], 2 * fold))
    return point


def _examine(
    marginal: Marginal, found: Array, nodes: int, error: float, settled: bool, information: Array
) -> Peak:
    """Move each closed coordinate onto its bound if that costs nothing, and take the curvature apart."""
    point = _unfolded(marginal, found)
    value, edges, idle = marginal.loglik(point, nodes), [], []
    for index, fold in closed_coordinates(marginal).items():
        if index in marginal.angles:
            pair = marginal.pairs[index - marginal.angles[0]]
            if not point[marginal.sds[list(pair)]].all():
                idle.append(index)
                continue
        trial = point.copy()
        trial[index] = 0.0 if point[index] < fold / 2 else fold
        if (
            abs(trial[index] - point[index]) < 0.05
            and (there := marginal.loglik(trial, nodes)) > value - 2e-6
        ):
            point, value = trial, there
            edges.append(index)
    if not np.allclose(point, found, rtol=0, atol=1e-12):
        information = -derivatives(lambda at, _: marginal.around(at, nodes), point[None], np.arange(1))[2][0]

    at_reach = (point <= marginal.lower) | (point >= marginal.upper)
    inner = [i for i in range(marginal.size) if i not in (*edges, *idle) and not at_reach[i]]
    curvature, vectors = np.linalg.eigh(information[np.ix_(inner, inner)])
    directions = np.zeros((len(inner), marginal.size))
    directions[:, inner] = vectors.T
    curved = curvature > _FLAT + 4e-8 * abs(value)
    axes = directions[curved] / np.sqrt(curvature[curved, None])
    flat = np.concatenate([directions[~curved], np.eye(marginal.size)[at_reach]])
    return Peak(marginal, point, nodes, value, error, settled, information, (*edges,), (*idle,), axes, flat)
