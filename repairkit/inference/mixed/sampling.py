"""Plausible parameter sets and systems, from which every band, forecast and per-system interval is made.

Taking the estimates as exact would make those intervals too short, and of no width at all where a variance
is estimated as 0. So parameter sets are drawn in proportion to their likelihood, and each system's effects
are then drawn given each set.
"""

from functools import cached_property

import numpy as np

from repairkit.arrays import Array, Seed
from repairkit.inference.core.specification import Values, some_sets
from repairkit.inference.mixed.marginal import GammaMarginal
from repairkit.inference.mixed.optimum import MixedOptimum
from repairkit.inference.mixed.structure import LEAST_FRAILTY
from repairkit.numerics import quadrature
from repairkit.numerics.sampling import metropolis
from repairkit.parallel import generator

_MOST_SETS, _FEWEST_SETS = 600, 100
_MOST_MOVES = 24
# Roughly how many numbers the draws may work through.
_BUDGET = 3e7
# A system's effects are resampled from so many candidates, from Student's t on so many degrees of freedom.
_CANDIDATES, _KEPT, _DEGREES = 16, 4, 5
# A log-likelihood this far above the maximum can only be a failure of Laplace's approximation.
_ABOVE_MAXIMUM = 10


class PosteriorDraws:
    """``values`` (draws, 1) of a typical system, and the effects of the fleet's systems and of a new one."""

    def __init__(self, optimum: MixedOptimum, seed: Seed) -> None:
        self.optimum, self.marginal = optimum, optimum.objective
        sets_rng, self._known_rng, new_rng = generator(seed).spawn(3)
        with np.errstate(all="ignore"):
            self.points = self._parameter_sets(sets_rng)
            repeated = np.tile(self.points, (_KEPT, 1))
            self.values, self.factor = self.marginal.values(repeated), self.marginal.factor(repeated)
        self.count = len(repeated)
        self.new = self.newcomers(np.arange(self.count), new_rng)

    def _parameter_sets(self, rng: np.random.Generator) -> Array:
        """Start from the large-sample normal, and correct it by Metropolis moves (ter Braak, 2006).

        The prior is flat in the search coordinates, but for a wide half-normal on each standard deviation.
        A large fleet gets few moves or none, and needs them least.
        """
        curvature, marginal = self.optimum.curvature, self.marginal
        count = 2 * int(np.clip(_BUDGET / 4 / marginal.cost, _FEWEST_SETS, _MOST_SETS) // 2)
        moves = int(min(_BUDGET / (marginal.cost * count), _MOST_MOVES))
        covariance, centre = curvature.axes.T @ curvature.axes, curvature.point
        for index in (*curvature.boundary, *curvature.idle):
            covariance[index, index] = 1 / max(curvature.information[index, index], 1.0)
        root = np.linalg.cholesky(covariance + 1e-10 * np.diag(1 + np.diag(covariance)))
        if moves:
            # Rounding keeps the draws the same from one machine to the next.
            root, centre = np.vectorize(lambda entry: float(f"{entry:.2g}"))(root.round(7)), centre.round(4)
        shifts = rng.standard_normal((count // 2, marginal.size)) @ root.T
        points = np.clip(centre + np.concatenate([shifts, -shifts]), *marginal.box)
        if not moves:
            return points
        width = np.maximum(3 * centre[marginal.sds], 2.0)

        def height(at: Array) -> Array:
            total = marginal.by_system(at, 1, marginal.modes(at, rough=True)).sum(axis=-1)
            total -= ((at[:, marginal.sds] / width) ** 2).sum(axis=1) / 2
            allowed = ((at >= marginal.box[0]) & (at <= marginal.box[1])).all(axis=1)
            return np.where(allowed & (total < curvature.value + _ABOVE_MAXIMUM), total, -np.inf)

        return metropolis(height, points, moves, rng)

    @cached_property
    def known(self) -> Array:
        """The fleet's effects (effects, draws, systems), by importance resampling around each mode."""
        marginal, rng, systems = self.marginal, self._known_rng, len(self.marginal.history)
        if isinstance(marginal, GammaMarginal):
            shape, rate = marginal.frailties(self.points)
            frailties = rng.gamma(shape, 1 / rate, (_KEPT, *shape.shape))
            return np.log(np.maximum(frailties, LEAST_FRAILTY)).reshape(1, self.count, systems)
        batch, parts = max(20_000 // marginal.likelihood.size, 1), []
        with np.errstate(all="ignore"):
            # In a large fleet the sets lie close together, and so do their modes.
            near = (
                marginal.modes(self.optimum.curvature.point[None]) if len(self.points) < _MOST_SETS else None
            )
            for first in range(0, len(self.points), batch):
                points = self.points[first : first + batch]
                start = near.take(np.zeros(len(points), dtype=int)) if near else None
                modes, size = marginal.modes(points, start, rough=True), (_CANDIDATES, len(points), systems)
                nodes = rng.standard_normal((marginal.count, *size))
                nodes /= np.sqrt(rng.chisquare(_DEGREES, size) / _DEGREES)
                terms = quadrature.log_terms(marginal.integrand(points), modes, nodes)
                terms += (_DEGREES + marginal.count) / 2 * np.log1p((nodes**2).sum(axis=0) / _DEGREES)
                passed = np.cumsum(np.exp(terms - terms.max(axis=0)), axis=0)
                cuts = rng.random((_KEPT, 1, *passed.shape[1:])) * passed[-1]
                chosen = (passed < cuts).sum(axis=1)
                parts.append(modes.place(np.take_along_axis(nodes, chosen[None], axis=1)))
        standard = np.concatenate(parts, axis=2).reshape(marginal.count, self.count, -1)
        return np.array(marginal.effects(self.factor, standard))

    def newcomers(self, rows: Array, rng: np.random.Generator) -> Array:
        """The effects (effects, rows, 1) of a system not yet seen, one for each of these draws."""
        standard = rng.standard_normal((self.marginal.count, len(rows), 1))
        effects = np.array(self.marginal.effects(self.factor[:, :, rows], standard))
        if self.marginal.structure.linear:
            # The linear form has no system with a negative shape, so a typical one stands in.
            shape = self.marginal.structure.shown(some_sets(self.values, rows), effects).get("shape", 1.0)
            effects = np.where(shape > 0, effects, 0.0)
        return effects

    def own(self, effects: Array, rows: Array | slice = slice(None)) -> Values:
        """The values of systems with these effects, which belong to these draws."""
        with np.errstate(all="ignore"):
            return self.marginal.structure.apply(some_sets(self.values, rows), effects)
