"""The uncertainty of a plain fit's parameters, also where an estimate lies on a boundary.

There the curvature ignores that parameter's uncertainty, which may be the largest of all. So the fit is joined
by refits along the parameter's profile likelihood, each with its own normal approximation.
"""

import math
from functools import cached_property

import numpy as np

from repairkit.arrays import Array
from repairkit.inference.core.plain import PlainOptimum
from repairkit.inference.core.profile import parameter_limit
from repairkit.inference.core.specification import Values

# The refits are evenly spaced out to this likelihood root, beyond which 0.1% of the probability lies.
_FARTHEST_ROOT = 3.0
_REFITS = 8


class NormalMixture:
    """A mixture of normal approximations: just one, unless an estimate lies on a boundary."""

    def __init__(self, optimum: PlainOptimum) -> None:
        self.optimum = optimum

    @cached_property
    def components(self) -> list[tuple[float, PlainOptimum]]:
        """Each optimum after its drop in log-likelihood. The fit's own is first."""
        optimum, pairs = self.optimum, [(0.0, self.optimum)]
        for name in optimum.boundary:
            bound = optimum.values[name]
            inward = 1 if bound == optimum.objective.parameters[name].lower else -1
            far = parameter_limit(optimum, name, inward, _FARTHEST_ROOT)
            for value in np.linspace(bound, far if math.isfinite(far) else 10 * bound, _REFITS + 1)[1:]:
                refit = optimum.held(name, float(value))
                if not refit.curvature.diverging:
                    pairs.append((max(optimum.loglik - refit.loglik, 0.0), refit))
        return pairs

    @property
    def weights(self) -> Array:
        """Their relative likelihoods, with the boundary at half weight as in the trapezoid rule."""
        weights = np.exp([-drop for drop, _ in self.components])
        weights[0] /= 2
        return weights / weights.sum()

    def draws(self, count: int, rng: np.random.Generator) -> Values:
        """Parameter sets (count, 1)."""
        draws = {name: np.empty((count, 1)) for name in self.optimum.values}
        chosen = rng.choice(len(self.components), size=count, p=self.weights)
        for index, (_, optimum) in enumerate(self.components):
            if (rows := np.flatnonzero(chosen == index)).size:
                for name, values in optimum.draws(len(rows), rng).items():
                    draws[name][rows] = values
        return draws
