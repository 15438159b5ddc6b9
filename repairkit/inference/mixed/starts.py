"""Where the search for the maximum of the marginal likelihood starts."""

import math

import numpy as np

from repairkit.arrays import Array
from repairkit.inference.core.problem import CHEAP_EVALUATION
from repairkit.inference.core.specification import Values
from repairkit.inference.mixed.marginal import FrailtyMarginal, Marginal
from repairkit.numerics.curvature import off_the_folds
from repairkit.numerics.differences import derivatives

# The spreads from which the EM algorithm starts, and those of the starts that try other correlations.
_USUAL_SD, _SMALL_SD = 0.3, 0.05
_EM_ROUNDS = 3
# The angle of a strong correlation, about 0.92.
_STRONG = 0.4
# Scores that vary this many times more than chance leave no doubt, so a large fleet needs no second start.
_PLAINLY_DIFFERENT = 3
# An effect of which a system says less than this is scaled as if it said this much.
_LEAST_INFORMATION = 0.05


def starting_points(marginal: Marginal, pooled: Values) -> Array:
    """A start from the EM algorithm, and for a small fleet starts with other spreads and correlations too."""
    starts = [_em_start(marginal, pooled)]
    if marginal.pairs:
        starts += _score_based_start(marginal, pooled)
    if not isinstance(marginal, FrailtyMarginal) and marginal.cost <= CHEAP_EVALUATION:
        for angle in (_STRONG, math.pi - _STRONG) if marginal.pairs else (0.0,):
            starts.append(marginal.point(pooled, np.diag((_SMALL_SD * marginal.effect_units) ** 2)))
            starts[-1][marginal.angles] = angle
    return np.array([off_the_folds(each, marginal.folds) for each in starts])


def _em_start(marginal: Marginal, pooled: Values) -> Array:
    """A few rounds of the EM algorithm, with each system's posterior taken as normal (Laird and Ware, 1982)."""
    structure, values = marginal.structure, dict(pooled)
    covariance = np.diag((_USUAL_SD * marginal.effect_units) ** 2)
    if structure.linear and marginal.pairs:
        # The intercept lies at age 1, far from the data, so it has to move against the slope.
        index, shear = structure.names.index("level"), np.eye(2)
        shear[index, 1 - index] = -math.log(marginal.history.oldest_age)
        covariance = shear @ covariance @ shear.T
    start = marginal.point(values, covariance)
    for _ in range(_EM_ROUNDS):
        modes, factor = marginal.modes(start[None], rough=True), marginal.factor(start[None])[:, :, 0, 0]
        effects, roots = factor @ modes.centre[:, 0], np.tensordot(factor, modes.root[:, :, 0], 1)
        centre = effects.mean(axis=1)
        spread = np.column_stack([effects - centre[:, None], roots.reshape(marginal.count, -1)])
        covariance = spread @ spread.T / len(marginal.history)
        values = {**structure.apply(values, centre), **structure.specification.fixed}
        try:
            moved = marginal.point(values, covariance if marginal.pairs else np.diag(np.diag(covariance)))
        except np.linalg.LinAlgError:
            break
        if not np.isfinite(moved).all():
            break
        start = moved
    return start


def _score_based_start(marginal: Marginal, pooled: Values) -> list[Array]:
    """A start along the one combination of effects in which the systems' scores vary most beyond chance.

    Where the spreads are weak, only a narrow range of correlations may lead uphill from a zero variance.
    """
    units, systems = marginal.effect_units, len(marginal.history)

    def own(points: Array, _: Array) -> Array:
        effects = np.moveaxis(points * units, -1, 0)
        logs, expected = marginal.likelihood.by_system(marginal.structure.apply(pooled, effects))
        return logs - expected

    _, scores, hessians = derivatives(own, np.zeros((systems, marginal.count)), np.arange(systems))
    information, directions = np.linalg.eigh(-hessians.mean(axis=0))
    whiten = directions / np.sqrt(np.maximum(np.abs(information), _LEAST_INFORMATION))
    ratios, combinations = np.linalg.eigh(whiten.T @ scores.T @ scores @ whiten / systems)
    if ratios[-1] > _PLAINLY_DIFFERENT and marginal.cost > CHEAP_EVALUATION:
        return []
    along = whiten @ combinations[:, -1]
    # A hundredth of that variance in every other direction keeps the covariance positive definite.
    covariance = 0.3 * np.outer(along, along) + 0.003 * whiten @ whiten.T
    return [marginal.point(pooled, covariance * np.outer(units, units))]
