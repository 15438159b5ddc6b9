"""A polynomial stand-in for each system's likelihood, which makes resampling a large fleet quick."""

import math
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from repairkit.arrays import Array
from repairkit.inference.newton import maximise
from repairkit.inference.result import Fit

_WORTHWHILE_FROM = 2000
_MOST_TERMS = 220
# In standard errors: where the polynomial is fitted, and how far out it is trusted.
_SPREAD, _REACH = 2.0, 5.0
_TOLERANCE = 0.01


def _basis(scores: Array, factors: Array) -> Array:
    """Every product of the scores up to a degree; a last factor of 1 gives the lower degrees."""
    padded = np.concatenate([scores, np.ones((*scores.shape[:-1], 1))], axis=-1)
    return math.prod(padded[..., column] for column in factors.T)  # type: ignore[return-value]


@dataclass(frozen=True)
class Surrogate:
    """Coefficients (terms, systems) of Σ ln λ and the expected failures, in standard errors off the peak."""

    fit: Fit
    axes: Array
    factors: Array
    logs: Array
    expected: Array

    @classmethod
    def of(cls, fit: Fit) -> "Surrogate | None":
        """The stand-in, or None if the log is small, the peak irregular or a check on fresh points fails."""
        solution = fit._solution
        problem, size = solution.problem, len(solution.point)
        degrees = [degree for degree in (5, 4, 3) if math.comb(size + degree, degree) <= _MOST_TERMS]
        irregular = solution.boundary or len(solution.flat)
        if size < 2 or problem.likelihood.size < _WORTHWHILE_FROM or irregular or not degrees:
            return None
        factors = np.array(list(combinations_with_replacement(range(size + 1), degrees[0])))
        axes, rng = solution.axes[:size, :size], np.random.default_rng(0)
        scores = _SPREAD * rng.standard_normal((3 * len(factors) + 20, size))
        # The first 20 are kept for the check, and spread a little wider than the resamples' peaks will be.
        scores[:20] *= 0.65
        weights = rng.poisson(1.0, len(fit.fleet))
        with np.errstate(all="ignore"):
            exact = problem.likelihood.by_system(problem.coordinates.values(solution.point + scores @ axes))
            if problem.coordinates.profiled:
                # The level is arbitrary, and holding the total steady leaves far less curvature to follow.
                total = exact[1].sum(axis=-1, keepdims=True)
                exact = exact[0] - fit.fleet.failure_counts * np.log(total), exact[1] / total
            basis = _basis(scores, factors)
            inverse = np.linalg.pinv(basis[20:])
            logs, expected = (inverse @ part[20:] for part in exact)
            failures = weights @ fit.fleet.failure_counts
            ours = problem.combine(basis[:20] @ (logs @ weights), basis[:20] @ (expected @ weights), failures)
            true = problem.combine(exact[0][:20] @ weights, exact[1][:20] @ weights, failures)
        return cls(fit, axes, factors, logs, expected) if np.abs(ours - true).max() < _TOLERANCE else None

    def peaks(self, weights: Array) -> tuple[Array, Array]:
        """Each resample's best point, and whether it is within reach."""
        solution, failures = self.fit._solution, weights @ self.fit.fleet.failure_counts
        logs, expected = weights @ self.logs.T, weights @ self.expected.T

        def objective(scores: Array, rows: Array) -> Array:
            basis = _basis(scores, self.factors)
            totals = (np.einsum("srt,rt->sr", basis, part[rows]) for part in (logs, expected))
            return solution.problem.combine(next(totals), next(totals), failures[rows])

        reach = np.full(len(self.axes), _REACH)
        # The last term is the constant, which would only add rounding error to the differences.
        logs[:, -1] = 0.0
        found = maximise(objective, np.zeros((len(weights), len(reach))), -reach, reach)
        held = found.settled & (np.abs(found.point) < _REACH).all(axis=1)
        return solution.point + found.point @ self.axes, held
