"""Plausible parameter sets and systems, from which every band, forecast and per-system interval is made.

Taking the estimates as exact would make those intervals too short, and of no width at all where a variance
is estimated as 0. So parameter sets are drawn in proportion to their likelihood, and each system's effects
are then drawn given each set.
"""

import math
from functools import cached_property

import numpy as np

from repairkit.arrays import Array, Seed
from repairkit.inference.mixed import quadrature
from repairkit.inference.mixed.marginal import rows_of
from repairkit.inference.mixed.search import Peak
from repairkit.inference.specification import Values
from repairkit.parallel import generator

_MOST_SETS, _FEWEST_SETS = 600, 100
_MOST_MOVES = 24
# Roughly how many numbers the draws may work through.
_BUDGET = 3e7
_CANDIDATES, _KEPT = 16, 4
_DEGREES = 5


class Draws:
    """``values`` (draws, 1) of a typical system, and the effects of the fleet's systems and of a new one."""

    def __init__(self, peak: Peak, seed: Seed) -> None:
        self.peak, self.marginal = peak, peak.marginal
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
        peak, marginal = self.peak, self.marginal
        count = 2 * int(np.clip(_BUDGET / 4 / marginal.cost, _FEWEST_SETS, _MOST_SETS) // 2)
        moves = int(min(_BUDGET / (marginal.cost * count), _MOST_MOVES))
        covariance, centre = peak.axes.T @ peak.axes, peak.point
        for index in (*peak.edges, *peak.idle):
            covariance[index, index] = 1 / max(peak.information[index, index], 1.0)
        root = np.linalg.cholesky(covariance + 1e-10 * np.diag(1 + np.diag(covariance)))
        if moves:
            # Rounding keeps the draws the same from one machine to the next.
            root, centre = np.vectorize(lambda entry: float(f"{entry:.2g}"))(root.round(7)), centre.round(4)
        shifts = rng.standard_normal((count // 2, marginal.size)) @ root.T
        points = np.clip(centre + np.concatenate([shifts, -shifts]), marginal.lower, marginal.upper)
        if not moves:
            return points
        width = np.maximum(3 * centre[marginal.sds], 2.0)

        def height(at: Array) -> Array:
            total = marginal.by_system(at, 1, marginal.modes(at, rough=True)).sum(axis=-1)
            total -= ((at[:, marginal.sds] / width) ** 2).sum(axis=1) / 2
            allowed = ((at >= marginal.lower) & (at <= marginal.upper)).all(axis=1)
            return np.where(allowed & (total < peak.loglik + 10), total, -np.inf)

        heights = height(points)
        for _ in range(moves):
            # A start far down the likelihood would take too long to climb back, so it joins another.
            lost = ~(heights > heights.max() - 12 - marginal.size)
            joined = rng.choice(np.flatnonzero(~lost), lost.sum()) if not lost.all() else lost
            points[lost], heights[lost] = points[joined], heights[joined]
            stride = rng.uniform(0.3, 1.3, (count, 1)) * 2.38 / math.sqrt(2 * marginal.size)
            trial = points + stride * (points[rng.permutation(count)] - points[rng.permutation(count)])
            there = height(trial)
            taken = there - heights > -rng.standard_exponential(count)
            points[taken], heights[taken] = trial[taken], there[taken]
        return points

    @cached_property
    def known(self) -> Array:
        """The fleet's effects (effects, draws, systems), by importance resampling around each mode."""
        marginal, rng, systems = self.marginal, self._known_rng, len(self.marginal.fleet)
        batch, parts = max(20_000 // marginal.likelihood.size, 1), []
        with np.errstate(all="ignore"):
            # In a large fleet the sets lie close together, and so do their modes.
            near = marginal.modes(self.peak.point[None]) if len(self.points) < _MOST_SETS else None
            for first in range(0, len(self.points), batch):
                points = self.points[first : first + batch]
                start = near.take(np.zeros(len(points), dtype=int)) if near else None
                modes, shape = marginal.modes(points, start, rough=True), (_CANDIDATES, len(points), systems)
                nodes = rng.standard_normal((marginal.count, *shape))
                nodes /= np.sqrt(rng.chisquare(_DEGREES, shape) / _DEGREES)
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
            shape = self.marginal.structure.shown(rows_of(self.values, rows), effects).get("shape", 1.0)
            effects = np.where(shape > 0, effects, 0.0)
        return effects

    def own(self, effects: Array, rows: Array | slice = slice(None)) -> Values:
        """The values of systems with these effects, which belong to these draws."""
        with np.errstate(all="ignore"):
            return self.marginal.structure.apply(rows_of(self.values, rows), effects)
