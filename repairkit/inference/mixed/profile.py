"""The refits behind a mixed fit's profile-likelihood limits, made for all the limits together."""

import math
from collections.abc import Mapping

import numpy as np

from repairkit.arrays import Array
from repairkit.inference.core.optimum import stacked
from repairkit.inference.mixed.marginal import FrailtyMarginal, Marginal
from repairkit.numerics.curvature import Curvature, off_the_folds
from repairkit.numerics.newton import maximise
from repairkit.numerics.profile import LimitSearch, Refit, likelihood_root

# A quadratic penalty holds a parameter near its target. It is this many times as curved as the likelihood.
_PENALTY = 30.0
# A limit needs fewer digits than a maximum, and scaling the function down stops each search sooner.
_SCALED_DOWN = 0.003
# Those rougher searches give the likelihood root to about this, within this many rounds.
_TOLERANCE, _MOST_ROUNDS = 0.002, 20
# A standard deviation below this has vanished.
_VANISHED = 0.005
# The angle of a strong correlation, about 0.9.
_STRONG = 0.5
# Another ridge is followed if its likelihood root is lower by this much.
_HIGHER_RIDGE = 0.03
# A spread of 4 on the log scale is a factor of millions between systems, so no limit is sought beyond it.
_WIDEST = 4.0
# Nor is one sought this far from an estimate, in coordinates that are mostly logarithms.
_FARTHEST = 12.0
# A standard error outside this range is no guide to where a limit lies, and the last number stands in for it.
_USEFUL_ERROR, _USUAL_ERROR = (1e-6, 3.0), 0.2
# The limits lie at wider spreads than the estimate, where a small fleet needs more nodes: so many, by effects.
_SMALL_FLEET, _NODES_AT_LIMITS = 30, {1: 15, 2: 9}


class _Limits:
    """The lower and the upper limit of each parameter, one a row.

    A parameter that is a search coordinate is held exactly. Any other is drawn to its target by a penalty.
    Wherever it comes to rest, the other parameters are at their best, so that point lies on its profile.
    """

    def __init__(self, marginal: Marginal, curvature: Curvature, roots: Mapping[str, list[float]]) -> None:
        self.marginal, self.curvature, names = marginal, curvature, list(roots)
        # Where a search ends hardly depends on the nodes, so only its height needs them all.
        self.rough = marginal.with_nodes(
            min(marginal.nodes, {1: marginal.nodes, 2: 5}.get(marginal.count, 1))
        )
        self.names, self.way = np.repeat(names, 2), np.tile([-1.0, 1.0], len(names))
        held_exactly = [*range(len(marginal.pooled.coordinates)), *marginal.direct_spreads]
        own = {marginal.coordinates[index]: index for index in held_exactly}
        self.coordinate = np.array([own.get(name, -1) for name in self.names])
        self.column = np.array([list(marginal.parameters).index(name) for name in self.names])
        correlation = np.isin(self.names, marginal.structure.spreads[marginal.count :])
        self.derived_angle = correlation & (self.coordinate < 0)
        self.lower, self.upper = (edge.copy() for edge in marginal.box)
        for index, fold in marginal.folds.items():
            self.lower[index], self.upper[index] = 0.0, min(fold, self.upper[index])
        point, sds = curvature.point, marginal.sds
        if not isinstance(marginal, FrailtyMarginal):
            widest = [
                np.inf if marginal.structure.additive(name) else _WIDEST for name in marginal.structure.names
            ]
            self.upper[sds] = np.minimum(np.maximum(widest, 3 * point[sds]), self.upper[sds])

        # ``inside`` is the farthest point found inside each limit, and ``start`` is where its next refit begins.
        self.inside, every = np.tile(point, (len(self.way), 1)), np.arange(len(self.way))
        self.centre = self._position(self.inside, every)
        moves = (self._position(self.inside + 1e-4 * curvature.axes[:, None], every) - self.centre) / 1e-4
        error = np.sqrt((moves**2).sum(axis=0))
        useful = (error > _USEFUL_ERROR[0]) & (error < _USEFUL_ERROR[1])
        self.scale = np.where(useful, error, _USUAL_ERROR)
        critical = np.ravel(list(roots.values()))
        self.search = LimitSearch(critical, self.scale, self._room(), _TOLERANCE, local=True)
        # The quadratic approximation says in which direction each profile leaves the maximum.
        direction = np.where(useful[:, None], moves.T @ curvature.axes / error[:, None] ** 2, 0.0)
        self.start = point + direction * (self.way * self.search.guess)[:, None]
        self.start[:, sds] = np.maximum(self.start[:, sds], point[sds] / 2)
        self.weakly_known = correlation | (np.isin(self.coordinate, sds) & (self.way < 0))

    def _reported(self, points: Array, rows: Array) -> Array:
        every = stacked(
            self.marginal.estimates(points.reshape(-1, points.shape[-1])), list(self.marginal.parameters)
        )
        return every.reshape(*points.shape[:-1], -1)[..., np.arange(len(rows)), self.column[rows]]

    def _position(self, points: Array, rows: Array) -> Array:
        """Where points (..., rows, size) lie along each row's own parameter."""
        value = self._reported(points, rows)
        derived = np.where(self.derived_angle[rows], np.arccos(np.clip(value, -1, 1)), np.log(value))
        return np.where(
            self.coordinate[rows] < 0, derived, points[..., np.arange(len(rows)), self.coordinate[rows]]
        )

    def _room(self) -> Array:
        ends = np.where(self.way < 0, self.lower[self.coordinate], self.upper[self.coordinate])
        derived = np.where(self.derived_angle, math.pi * (self.way > 0), np.inf)
        room = np.abs(np.where(self.coordinate < 0, derived, ends) - self.centre)
        return np.minimum(room, np.maximum(_FARTHEST, 20 * self.scale))

    def _maximise(self, starts: Array, rows: Array, distance: Array) -> tuple[Array, Refit]:
        """The best points about so far from the estimate."""
        held = self.coordinate[rows, None] == np.arange(self.marginal.size)
        target, scale = self.centre[rows] + self.way[rows] * distance, self.scale[rows]

        def penalised(points: Array, which: Array) -> Array:
            off_target = (self._position(points, rows[which]) - target[which]) / scale[which]
            placed = np.where(held[which], target[which, None], points)
            return _SCALED_DOWN * (self.rough.value(placed) - _PENALTY / 2 * off_target**2)

        starts = np.array([off_the_folds(start, self.marginal.folds) for start in starts])
        maxima = maximise(penalised, np.where(held, target[:, None], starts), self.lower, self.upper)
        found = np.where(held, target[:, None], maxima.point)
        drop = self.curvature.value - np.array([self.marginal.value(point) for point in found])
        return found, Refit(np.abs(self._position(found, rows) - self.centre[rows]), likelihood_root(drop))

    def _refit(self, rows: Array, distance: Array) -> Refit:
        found, refit = self._maximise(self.start[rows], rows, distance)
        sds, critical = self.marginal.sds, self.search.critical[rows]
        # A long step is apt to fall to a zero variance, from which no correlation leads back up.
        vanished = (found[:, sds] < _VANISHED) & (self.inside[rows][:, sds] >= _VANISHED)
        vanished &= self.coordinate[rows, None] != sds
        long_step = refit.distance - self.search.inner[rows] > self.scale[rows] / 4
        doubtful = (refit.root >= critical) & vanished.any(axis=1) & long_step
        self.inside[rows[refit.root < critical]] = found[refit.root < critical]
        self.start[rows] = np.where(
            ((refit.root < 2 * critical) & ~doubtful)[:, None], found, self.inside[rows]
        )
        return refit._replace(doubtful=doubtful)

    def _try_ridge(self, angle: float) -> None:
        """Where the data say little of a correlation, a limit may lie on a ridge with the opposite sign."""
        search, sds, rows = self.search, self.marginal.sds, np.flatnonzero(~self.search.open_ended)
        if not len(rows):
            return
        starts = self.inside[rows]
        starts[:, self.marginal.angles] = angle
        starts[:, sds] = np.maximum(starts[:, sds], np.minimum(self.start[:, sds].max(axis=0) / 2, 1.0))
        found, (distance, root, _) = self._maximise(starts, rows, search.distance[rows])
        higher = (root < search.critical[rows] - _HIGHER_RIDGE) & (
            distance > search.inner[rows] - 0.01 * self.scale[rows]
        )
        self.inside[rows[higher]] = self.start[rows[higher]] = found[higher]
        search.restart(rows[higher], Refit(distance[higher], root[higher]))
        search.run(self._refit, rows[higher], _MOST_ROUNDS)

    def found(self) -> Array:
        """The limits (parameters, 2), in the parameters' own units."""
        search, marginal, every = (
            self.search.run(self._refit, rounds=_MOST_ROUNDS),
            self.marginal,
            np.arange(len(self.way)),
        )
        if marginal.pairs and search.open_ended[self.weakly_known].any():
            for angle in (_STRONG, math.pi - _STRONG):
                self._try_ridge(angle)
        position, points = (
            self.centre + self.way * search.distance,
            np.tile(self.curvature.point, (len(every), 1)),
        )
        points[every, self.coordinate] = position
        derived = np.where(self.derived_angle, np.cos(position), np.exp(position))
        values = np.where(self.coordinate < 0, derived, self._reported(points, every))
        for row in np.flatnonzero(search.open_ended & ~self.derived_angle):
            fold = marginal.folds.get(self.coordinate[row])
            if self.way[row] > 0 and (fold is None or math.isinf(fold)):
                values[row] = math.inf
            elif fold is None:
                values[row] = marginal.parameters[self.names[row]].lower
        return np.sort(values.reshape(-1, 2), axis=1)


def marginal_limits(
    marginal: Marginal, curvature: Curvature, roots: Mapping[str, list[float]], *, may_add_nodes: bool
) -> Array:
    """The lower and upper profile limit (names, 2) at each parameter's likelihood roots. Every spread must be named."""
    if may_add_nodes and len(marginal.history) <= _SMALL_FLEET:
        marginal = marginal.with_nodes(max(marginal.nodes, _NODES_AT_LIMITS.get(marginal.count, 0)))
    with np.errstate(all="ignore"):
        limits = dict(zip(roots, _Limits(marginal, curvature, roots).found(), strict=True))
    # At a zero variance every correlation fits equally well, though no search along one may pass there.
    spreads = marginal.structure.spreads
    for pair, correlation in zip(marginal.pairs, spreads[marginal.count :], strict=True):
        if any(limits[spreads[effect]][0] == 0 for effect in pair):
            limits[correlation] = np.array([-1.0, 1.0])
    return np.array(list(limits.values()))
