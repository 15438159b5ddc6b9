"""Profile-likelihood intervals for the parameters of a mixed fit."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from repairkit.arrays import Array
from repairkit.inference.mixed.marginal import LevelMarginal
from repairkit.inference.mixed.search import Peak, closed_coordinates, lifted
from repairkit.inference.newton import maximise
from repairkit.inference.profile import critical_value

# How much stiffer than the likelihood the spring is that holds a parameter near a value.
_STIFFNESS = 30.0
_MOST_ROUNDS = 20
_VANISHED = 0.005
# The angle of a strong correlation, about 0.9.
_SLANT = 0.5
# A limit needs fewer digits than a maximum, and shrinking the objective stops each climb sooner.
_SHRINK = 0.003
# A spread of 4 on the log scale is a factor of millions between systems, so no limit is sought beyond it.
_WIDEST = 4.0
# Nor is one sought this far from an estimate, in coordinates that are mostly logarithms.
_FARTHEST = 12.0


def _correlation_critical_value(level: float, systems: int) -> float:
    """√(2 · drop) at a correlation's limit, which is more than z because it rests on so few systems.

    If the effects were seen exactly, 2 · drop at a zero correlation would be n · ln(1 + t²/(n − 2)), for
    Student's t on n − 2 degrees of freedom.
    """
    df = max(systems - 2, 1)
    return math.sqrt((df + 2) * math.log1p(stdtrit(df, (1 + level) / 2) ** 2 / df))


class _Brackets:
    """What is known of each limit, in distances from the estimate along that row's parameter.

    ``proven`` is the farthest point found inside the limit, at the distance ``near``; ``far`` seemed outside.
    The next climb goes from ``start`` to ``guess``. A limit is ``open_ended`` if the profile never drops so far.
    """

    def __init__(self, peak: Array, start: Array, guess: Array, z: Array) -> None:
        self.z = z
        self.proven, self.start, self.guess = np.tile(peak, (len(guess), 1)), start, guess
        self.near, self.far = np.zeros(len(guess)), np.full(len(guess), np.inf)
        self.open_ended = guess == 0
        self.last_reached, self.last_root = np.zeros((2, len(guess)))

    def record(self, rows: Array, found: Array, reached: Array, root: Array, doubted: Array) -> None:
        """Take in some climbs, and make the next guesses by the secant method, or else by halving."""
        z = self.z[rows]
        within = root < z
        self.near[rows[within]], self.far[rows[~within]] = reached[within], reached[~within]
        self.proven[rows[within]] = found[within]
        self.start[rows] = np.where(((root < 2 * z) & ~doubted)[:, None], found, self.proven[rows])
        secant = reached + (z - root) * (reached - self.last_reached[rows]) / (root - self.last_root[rows])
        self.last_reached[rows[~doubted]], self.last_root[rows[~doubted]] = reached[~doubted], root[~doubted]
        near, far = self.near[rows], self.far[rows]
        # The profile is continuous, so it cannot be this far short of z so close to a point beyond it.
        far[within & (secant - near > 2 * (far - near))] = np.inf
        self.far[rows], most = far, np.minimum(far, 4 * reached)
        fallback = np.where(np.isinf(far), most, (near + far) / 2)
        self.guess[rows] = np.where((secant >= near) & (secant <= most) & ~doubted, secant, fallback)

    def reopen(self, rows: Array, found: Array, reached: Array, root: Array) -> None:
        """Begin again from points that lie on a higher ridge than the one followed so far."""
        self.far[rows], self.last_reached[rows], self.last_root[rows] = np.inf, 0.0, 0.0
        self.record(rows, found, reached, root, np.zeros(len(rows), dtype=bool))


class _Profiles:
    """The profile likelihood of every parameter, both ways, climbed together.

    A parameter that is a search coordinate is held exactly. Any other is tied to its target by a spring:
    wherever it comes to rest, the other parameters are at their best, so that point lies on its profile.
    """

    def __init__(self, peak: Peak, names: list[str]) -> None:
        self.peak, self.marginal = peak, peak.marginal
        marginal, structure = self.marginal, self.marginal.structure
        everything = [*structure.specification.parameters, *structure.spreads]
        own = {each.name: index for index, each in enumerate(marginal.problem.coordinates.searched)}
        # Only the first effect's correlations are the cosines of single angles.
        direct = [*marginal.sds, *marginal.angles[: marginal.count - 1]]
        own.update(zip(structure.spreads, direct, strict=False))
        self.column = np.repeat([everything.index(name) for name in names], 2)
        self.coordinate = np.repeat([own.get(name, -1) for name in names], 2)
        self.angular = (self.coordinate < 0) & (self.column >= len(structure.specification.parameters))
        # The limits lie at wider spreads than the estimate, where more nodes are needed.
        spare = {1: 15, 2: 9}.get(marginal.count, 0) if len(marginal.fleet) <= 30 else 0
        self.nodes = peak.nodes if math.isnan(peak.error) else max(peak.nodes, spare)
        # Where a climb ends hardly depends on the nodes, so only its height needs them all.
        self.few_nodes = min(self.nodes, {1: self.nodes, 2: 5}.get(marginal.count, 1))
        self.way = np.tile([-1.0, 1.0], len(names))
        self.lower, self.upper = marginal.lower.copy(), marginal.upper.copy()
        for index, fold in closed_coordinates(marginal).items():
            self.lower[index], self.upper[index] = 0.0, min(fold, self.upper[index])
        if not isinstance(marginal, LevelMarginal):
            widest: Any = [np.inf if structure.additive(name) else _WIDEST for name in structure.names]
            widest = np.maximum(widest, 3 * peak.point[marginal.sds])
            self.upper[marginal.sds] = np.minimum(widest, self.upper[marginal.sds])
        self.centre = self.position(np.tile(peak.point, (len(self.way), 1)), np.arange(len(self.way)))
        self.scale, self.direction = self._quadratic()

    def position(self, points: Array, rows: Array) -> Array:
        """Where points (..., rows, size) lie along each row's own parameter."""
        every = np.arange(len(rows))
        reported = self.marginal.reported(points.reshape(-1, points.shape[-1]))
        value = reported.reshape(*points.shape[:-1], -1)[..., every, self.column[rows]]
        derived = np.where(self.angular[rows], np.arccos(np.clip(value, -1, 1)), np.log(value))
        return np.where(self.coordinate[rows] < 0, derived, points[..., every, self.coordinate[rows]])

    def climb(self, starts: Array, rows: Array, distance: Array) -> tuple[Array, Array, Array]:
        """The best points about so far from the estimate, how far they really are, and √(2 · drop) there."""
        held = self.coordinate[rows, None] == np.arange(self.marginal.size)
        target, scale = self.centre[rows] + self.way[rows] * distance, self.scale[rows]

        def spring(points: Array, which: Array) -> Array:
            return _STIFFNESS / 2 * ((self.position(points, rows[which]) - target[which]) / scale[which]) ** 2

        def objective(points: Array, which: Array) -> Array:
            placed = np.where(held[which], target[which, None], points)
            return _SHRINK * (self.marginal.around(placed, self.few_nodes) - spring(points, which))

        starts = np.array([lifted(self.marginal, start) for start in starts])
        peaks = maximise(objective, np.where(held, target[:, None], starts), self.lower, self.upper)
        found = np.where(held, target[:, None], peaks.point)
        drop = self.peak.loglik - np.array([self.marginal.loglik(point, self.nodes) for point in found])
        root = np.sqrt(2 * np.clip(np.nan_to_num(drop, nan=np.inf), 0, 200))
        return found, np.abs(self.position(found, rows) - self.centre[rows]), root

    def _quadratic(self) -> tuple[Array, Array]:
        """Each row's standard error, or a stand-in, and the direction in which its profile leaves the peak."""
        axes, every = self.peak.axes, np.arange(len(self.way))
        points = np.tile(self.peak.point, (len(every), 1))
        moves = (self.position(points + 1e-4 * axes[:, None], every) - self.centre) / 1e-4
        se = np.sqrt((moves**2).sum(axis=0))
        valid = (se > 1e-6) & (se < 3)
        return np.where(valid, se, 0.2), np.where(valid[:, None], moves.T @ axes / se[:, None] ** 2, 0.0)

    @cached_property
    def room(self) -> Array:
        """How far each row may go from the estimate."""
        ends = np.where(self.way < 0, self.lower[self.coordinate], self.upper[self.coordinate])
        derived = np.where(self.angular, math.pi * (self.way > 0), self.centre + 60 * self.way)
        room = np.abs(np.where(self.coordinate < 0, derived, ends) - self.centre)
        return np.minimum(room, np.maximum(_FARTHEST, 20 * self.scale))

    def limits(self, level: float) -> Array:
        """Step outward until each profile has dropped by z²/2."""
        point, sds = self.peak.point, self.marginal.sds
        correlations = self.angular | np.isin(self.coordinate, self.marginal.angles)
        z = np.where(
            correlations, _correlation_critical_value(level, len(self.marginal.fleet)), critical_value(level)
        )
        guess = np.minimum(z * self.scale, self.room)
        start = point + self.direction * (self.way * guess)[:, None]
        start[:, sds] = np.maximum(start[:, sds], point[sds] / 2)
        brackets = _Brackets(point, start, guess, z)
        self._close_in(brackets, np.flatnonzero(~brackets.open_ended))
        vanishing = np.isin(self.coordinate, sds) & (self.way < 0)
        if self.marginal.pairs and brackets.open_ended[correlations | vanishing].any():
            for angle in (_SLANT, math.pi - _SLANT):
                self._try_ridge(brackets, angle)
        distance = np.where(brackets.open_ended, self.room, np.minimum(brackets.guess, self.room))
        return self._values(self.centre + self.way * distance, brackets.open_ended)

    def _close_in(self, brackets: _Brackets, rows: Array) -> None:
        """A climb that ends inside a limit proves it. One that ends outside may have found a lesser peak."""
        sds, slack = self.marginal.sds, np.zeros(len(self.way))
        for _ in range(_MOST_ROUNDS):
            if not len(rows):
                break
            aim, z = np.minimum(brackets.guess + slack, self.room)[rows], brackets.z[rows]
            found, reached, root = self.climb(brackets.start[rows], rows, aim)
            # A long step is apt to fall to a zero variance, from which no correlation leads back up.
            vanished = (found[:, sds] < _VANISHED) & (brackets.proven[rows][:, sds] >= _VANISHED)
            vanished &= self.coordinate[rows, None] != sds
            doubted = (
                (root >= z) & vanished.any(axis=1) & (reached - brackets.near[rows] > self.scale[rows] / 4)
            )
            brackets.record(rows, found, reached, root, doubted)
            slack[rows], brackets.open_ended[rows] = aim - reached, (root < z) & (aim >= self.room[rows])
            gap = np.where(brackets.far - brackets.near < 0.01 * self.scale, 0.03, 0.002)[rows]
            rows = rows[~brackets.open_ended[rows] & (doubted | (np.abs(root - z) > gap))]
        brackets.open_ended[rows] |= np.isinf(brackets.far[rows])

    def _try_ridge(self, brackets: _Brackets, angle: float) -> None:
        """Where the data say little of a correlation, a limit may lie on a ridge with the opposite sign."""
        sds, rows = self.marginal.sds, np.flatnonzero(~brackets.open_ended)
        if not len(rows):
            return
        starts = brackets.proven[rows]
        starts[:, self.marginal.angles] = angle
        starts[:, sds] = np.maximum(starts[:, sds], np.minimum(brackets.start[:, sds].max(axis=0) / 2, 1.0))
        found, reached, root = self.climb(starts, rows, np.minimum(brackets.guess, self.room)[rows])
        higher = (root < brackets.z[rows] - 0.03) & (reached > brackets.near[rows] - 0.01 * self.scale[rows])
        brackets.reopen(rows[higher], found[higher], reached[higher], root[higher])
        self._close_in(brackets, rows[higher])

    def _values(self, position: Array, open_ended: Array) -> Array:
        every, closed = np.arange(len(position)), closed_coordinates(self.marginal)
        points = np.tile(self.peak.point, (len(position), 1))
        points[every, self.coordinate] = position
        values = self.marginal.reported(points)[every, self.column]
        values = np.where(
            self.coordinate < 0, np.where(self.angular, np.cos(position), np.exp(position)), values
        )
        parameters = list(self.marginal.structure.specification.parameters.values())
        for row in np.flatnonzero(open_ended & ~self.angular):
            fold = closed.get(self.coordinate[row])
            if self.way[row] > 0 and (fold is None or math.isinf(fold)):
                values[row] = math.inf
            elif fold is None:
                values[row] = parameters[self.column[row]].lower
        return np.sort(values.reshape(-1, 2), axis=1)


def profile_table(peak: Peak, names: list[str], level: float) -> pd.DataFrame:
    """The values of each parameter that a likelihood-ratio test does not reject."""
    with np.errstate(all="ignore"):
        limits = _Profiles(peak, names).limits(level)
    table = pd.DataFrame(limits, index=names, columns=["lower", "upper"])
    # At a zero variance every correlation fits equally well, though no climb along one may pass there.
    marginal = peak.marginal
    spreads = marginal.structure.spreads
    for pair, correlation in zip(marginal.pairs, spreads[marginal.count :], strict=True):
        if any(table.loc[spreads[effect], "lower"] == 0 for effect in pair):
            table.loc[correlation] = -1.0, 1.0
    return table
