"""Confidence intervals for the parameters of a mixed fit."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from repairkit.arrays import Array
from repairkit.inference.intervals import wald_interval
from repairkit.inference.mixed.marginal import LevelMarginal
from repairkit.inference.mixed.search import Peak, closed_coordinates, lifted
from repairkit.inference.newton import maximise
from repairkit.inference.profile import critical_value

# How much stiffer than the likelihood the spring is that holds a parameter near a value.
_STIFFNESS = 30.0
_MOST_ROUNDS = 12
# A limit needs fewer digits than a maximum, and shrinking the objective stops each climb sooner.
_SHRINK = 0.003
# A spread of 4 on the log scale is a factor of millions between systems, so no limit is sought beyond it.
_WIDEST = 4.0
# Nor is one sought this far from an estimate, in coordinates that are mostly logarithms.
_FARTHEST = 12.0


def wald_table(
    params: pd.Series, se: pd.Series, positive: Array, level: float, method: str, df: int
) -> pd.DataFrame:
    """Estimate ± z·se, or ± t·se on ``df`` degrees of freedom, or the log-normal form where ``positive``."""
    z = float(stdtrit(df, (1 + level) / 2)) if method == "t" else critical_value(level)
    lower, upper = wald_interval(params.to_numpy(), se.to_numpy(), z, positive & (method == "lognormal"))
    return pd.DataFrame({"lower": lower, "upper": upper}, index=params.index)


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

    def position(self, points: Array, rows: Array) -> Array:
        """Where points (..., rows, size) lie along each row's own parameter."""
        every = np.arange(len(rows))
        reported = self.marginal.reported(points.reshape(-1, points.shape[-1]))
        value = reported.reshape(*points.shape[:-1], -1)[..., every, self.column[rows]]
        derived = np.where(self.angular[rows], np.arccos(np.clip(value, -1, 1)), np.log(value))
        return np.where(self.coordinate[rows] < 0, derived, points[..., every, self.coordinate[rows]])

    def climb(self, starts: Array, rows: Array, target: Array, scale: Array) -> tuple[Array, Array]:
        """The best points near the targets, and √(2 · drop) there."""
        held = self.coordinate[rows, None] == np.arange(self.marginal.size)

        def spring(points: Array, which: Array) -> Array:
            return _STIFFNESS / 2 * ((self.position(points, rows[which]) - target[which]) / scale[which]) ** 2

        def objective(points: Array, which: Array) -> Array:
            placed = np.where(held[which], target[which, None], points)
            return _SHRINK * (self.marginal.around(placed, self.few_nodes) - spring(points, which))

        peaks = maximise(objective, np.where(held, target[:, None], starts), self.lower, self.upper)
        found = np.where(held, target[:, None], peaks.point)
        drop = self.peak.loglik - np.array([self.marginal.loglik(point, self.nodes) for point in found])
        return found, np.sqrt(2 * np.clip(np.nan_to_num(drop, nan=np.inf), 0, 200))

    def limits(self, z: float) -> Array:
        """Step outward until each profile has dropped by z²/2, then close in by the secant method."""
        peak, every = self.peak, np.arange(len(self.way))
        points = np.tile(peak.point, (len(every), 1))
        centre = self.position(points, every)
        moves = (self.position(points + 1e-4 * peak.axes[:, None], every) - centre) / 1e-4
        se = np.sqrt((moves**2).sum(axis=0))
        scale = np.where((se > 1e-6) & (se < 3), se, 0.2)
        ends = np.where(self.way < 0, self.lower[self.coordinate], self.upper[self.coordinate])
        derived = np.where(self.angular, math.pi * (self.way > 0), centre + 60 * self.way)
        room = np.abs(np.where(self.coordinate < 0, derived, ends) - centre)
        room = np.minimum(room, np.maximum(_FARTHEST, 20 * scale))

        # Each bracket end is a distance from the centre and the root there.
        inside, outside = np.zeros((2, len(every))), np.full((2, len(every)), np.inf)
        latest = inside.copy()
        points[:] = lifted(self.marginal, peak.point)
        guess, slack = np.minimum(z * scale, room), np.zeros(len(every))
        open_ended, rows = room == 0, every[room > 0]
        for _ in range(_MOST_ROUNDS):
            if not len(rows):
                break
            aim = np.minimum(guess + slack, room)[rows]
            found, root = self.climb(points[rows], rows, centre[rows] + self.way[rows] * aim, scale[rows])
            reached = np.abs(self.position(found, rows) - centre[rows])
            slack[rows], within = aim - reached, root < z
            inside[:, rows[within]], outside[:, rows[~within]] = (
                np.array([reached, root])[:, chosen] for chosen in (within, ~within)
            )
            usable = root < 2 * z
            points[rows[usable]] = np.reshape(
                [lifted(self.marginal, each) for each in found[usable]], (-1, self.marginal.size)
            )
            open_ended[rows] = within & (aim >= room[rows])
            secant = reached + (z - root) * (reached - latest[0, rows]) / (root - latest[1, rows])
            latest[:, rows] = reached, root
            near, far = inside[0, rows], np.minimum(outside[0, rows], 4 * reached)
            fallback = np.where(np.isinf(outside[0, rows]), far, (near + outside[0, rows]) / 2)
            guess[rows] = np.where((secant >= near) & (secant <= far), secant, fallback)
            rows = rows[~open_ended[rows] & (np.abs(root - z) > 2e-3)]
        open_ended[rows] |= np.isinf(outside[0, rows])
        return self._values(
            centre + self.way * np.where(open_ended, room, np.minimum(guess, room)), open_ended
        )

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
        limits = _Profiles(peak, names).limits(critical_value(level))
    return pd.DataFrame(limits, index=names, columns=["lower", "upper"])
