"""A polynomial stand-in for each system's likelihood, which makes resampling a large fleet quick."""

import math
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from repairkit.arrays import Array
from repairkit.inference.core.problem import Problem
from repairkit.numerics.curvature import Curvature
from repairkit.numerics.newton import maximise

# A smaller likelihood than this is quicker to evaluate than its stand-in.
_WORTHWHILE_FROM = 2000
_MOST_TERMS = 220
# In standard errors: where the polynomial is fitted, and how far out it is trusted.
_SPREAD, _REACH = 2.0, 5.0
# It is used only if it gives the log-likelihood to within this at some fresh points.
_TOLERANCE, _CHECKS = 0.01, 20


def _basis(scores: Array, factors: Array) -> Array:
    """Every product of the scores up to a degree; a last factor of 1 gives the lower degrees."""
    padded = np.concatenate([scores, np.ones((*scores.shape[:-1], 1))], axis=-1)
    return math.prod(padded[..., column] for column in factors.T)  # type: ignore[return-value]


@dataclass(frozen=True)
class Surrogate:
    """Coefficients (terms, systems) of Σ ln λ and the expected failures, in standard errors off the maximum."""

    problem: Problem
    centre: Array
    axes: Array
    factors: Array
    logs: Array
    expected: Array

    @classmethod
    def of(cls, problem: Problem, curvature: Curvature) -> "Surrogate | None":
        """The stand-in, or None if the log is small, the maximum irregular or a check on fresh points fails."""
        history, size = problem.likelihood.history, len(curvature.point)
        degrees = [degree for degree in (5, 4, 3) if math.comb(size + degree, degree) <= _MOST_TERMS]
        irregular = curvature.boundary or len(curvature.flat)
        if size < 2 or problem.likelihood.size < _WORTHWHILE_FROM or irregular or not degrees:
            return None
        factors = np.array(list(combinations_with_replacement(range(size + 1), degrees[0])))
        axes, rng = curvature.axes[:size, :size], np.random.default_rng(0)
        scores = _SPREAD * rng.standard_normal((3 * len(factors) + _CHECKS, size))
        # The first few are kept for the check, and spread a little wider than the resamples' maxima will be.
        scores[:_CHECKS] *= 0.65
        weights = rng.poisson(1.0, len(history))
        with np.errstate(all="ignore"):
            exact = problem.likelihood.by_system(problem.transform.values(curvature.point + scores @ axes))
            if problem.transform.profiled:
                # The level is arbitrary, and holding the total steady leaves far less curvature to follow.
                total = exact[1].sum(axis=-1, keepdims=True)
                exact = exact[0] - history.failure_counts * np.log(total), exact[1] / total
            basis = _basis(scores, factors)
            inverse = np.linalg.pinv(basis[_CHECKS:])
            logs, expected = (inverse @ part[_CHECKS:] for part in exact)
            failures = weights @ history.failure_counts
            ours = problem.combine(
                basis[:_CHECKS] @ (logs @ weights), basis[:_CHECKS] @ (expected @ weights), failures
            )
            true = problem.combine(exact[0][:_CHECKS] @ weights, exact[1][:_CHECKS] @ weights, failures)
        return (
            cls(problem, curvature.point, axes, factors, logs, expected)
            if np.abs(ours - true).max() < _TOLERANCE
            else None
        )

    def maxima(self, weights: Array) -> tuple[Array, Array]:
        """Each resample's best point, and whether it is within reach."""
        failures = weights @ self.problem.likelihood.history.failure_counts
        logs, expected = weights @ self.logs.T, weights @ self.expected.T

        def objective(scores: Array, rows: Array) -> Array:
            basis = _basis(scores, self.factors)
            totals = (np.einsum("srt,rt->sr", basis, part[rows]) for part in (logs, expected))
            return self.problem.combine(next(totals), next(totals), failures[rows])

        reach = np.full(len(self.axes), _REACH)
        # The last term is the constant, which would only add rounding error to the differences.
        logs[:, -1] = 0.0
        found = maximise(objective, np.zeros((len(weights), len(reach))), -reach, reach)
        held = found.converged & (np.abs(found.point) < _REACH).all(axis=1)
        return self.centre + found.point @ self.axes, held
