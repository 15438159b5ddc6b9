"""Profile likelihoods, and the uncertainty they reveal where the curvature at the peak cannot."""

import math
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from repairkit.errors import FitError
from repairkit.inference.coordinates import to_coordinate, to_value
from repairkit.inference.problem import Problem
from repairkit.inference.solution import Solution, best_solution
from repairkit.inference.specification import Values


def critical_value(level: float) -> float:
    """The z of a two-sided normal interval."""
    return float(ndtri((1 + level) / 2))


class Profiles:
    """Refits of one solution with a parameter held, remembered as they are made."""

    def __init__(self, solution: Solution) -> None:
        self.solution = solution
        self._held: dict[str, dict[float, Solution]] = {}

    def held(self, name: str, value: float) -> Solution:
        """The best fit with one parameter held at a value."""
        known = self._held.setdefault(name, {})
        if value not in known:
            problem = self.solution.problem
            nearest = [known[min(known, key=lambda other: abs(other - value))].values] if known else []
            narrowed = Problem(problem.likelihood, problem.specification.fixing({name: value}))
            known[value] = best_solution(narrowed, narrowed.search([self.solution.values, *nearest]))
        return known[value]

    def _root(self, name: str, value: float) -> float:
        """√(2 · drop), which is nearly linear in a good coordinate."""
        try:
            drop = self.solution.loglik - self.held(name, value).loglik
        except FitError:
            drop = math.inf
        return math.sqrt(2 * min(max(drop, 0.0), 1e6))

    def limit(self, name: str, way: int, z: float) -> float:
        """Where the profile has dropped by z²/2, below (``way`` −1) or above (+1) the estimate."""
        from scipy.optimize import brentq

        coordinates = self.solution.problem.coordinates
        parameter, unit = coordinates.specification.parameters[name], coordinates.units[name]
        bound = parameter.upper if way > 0 else parameter.lower
        reachable = parameter.closed and math.isfinite(bound)
        # The bound is tried first, so a second peak there widens the interval and is not cut off.
        if reachable and self._root(name, bound) <= z:
            return bound
        with np.errstate(all="ignore"):
            far = to_coordinate(parameter, unit, bound if reachable else unit * parameter.reach[way > 0])
            inside = centre = float(to_coordinate(parameter, unit, self.solution.values[name]))
        if not math.isfinite(centre):
            return bound
        spread = self.solution.standard_error(
            lambda v: np.atleast_1d(to_coordinate(parameter, unit, v[name]))
        )
        step = 1.1 * z * float(spread[0])
        if not 1e-7 < step < 10:
            step = 0.1 if parameter.closed else 1.0

        def excess(coordinate: float) -> float:
            value = min(max(float(to_value(parameter, unit, coordinate)), parameter.lower), parameter.upper)
            return -z if coordinate == centre else self._root(name, value) - z

        while True:
            outside = inside + way * step
            if way * (outside - far) >= 0:
                outside = far
            if way * (outside - inside) > 0 and excess(outside) > 0:
                found = brentq(excess, inside, outside, xtol=1e-6 * min(step, 1.0))
                return float(to_value(parameter, unit, found))
            if outside == far:
                return bound
            inside, step = outside, 2 * step

    @cached_property
    def alternatives(self) -> list[tuple[float, Solution]]:
        """(drop, solution) pairs: the fit itself, then refits that step each boundary estimate inward.

        On a boundary the curvature ignores that parameter's uncertainty, which may be the largest of all.
        """
        pairs = [(0.0, self.solution)]
        for index, bound in self.solution.boundary.items():
            parameter = self.solution.problem.coordinates.searched[index]
            far = self.limit(parameter.name, 1 if bound == parameter.lower else -1, 3.0)
            for value in np.linspace(bound, far if math.isfinite(far) else 10 * bound, 9)[1:]:
                refit = self.held(parameter.name, float(value))
                if not refit.runaway:
                    pairs.append((max(self.solution.loglik - refit.loglik, 0.0), refit))
        return pairs

    @property
    def weights(self) -> np.ndarray:
        """The alternatives' relative likelihoods, with the boundary at half weight as in the trapezoid rule."""
        weights = np.exp([-drop for drop, _ in self.alternatives])
        weights[0] /= 2
        return weights / weights.sum()

    def draws(self, count: int, rng: np.random.Generator) -> Values:
        """Parameter sets (count, 1), normal in the search coordinates around each alternative."""
        names = self.solution.problem.specification.parameters
        draws = {name: np.empty((count, 1)) for name in names}
        chosen = rng.choice(len(self.alternatives), size=count, p=self.weights)
        for index, (_, solution) in enumerate(self.alternatives):
            if not (rows := np.flatnonzero(chosen == index)).size:
                continue
            values = solution.draws(len(rows), rng)
            for name in names:
                draws[name][rows] = values[name]
        return draws
