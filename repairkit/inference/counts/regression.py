"""Gaussian mixed regression: the linear model by ML or REML, and the nonlinear one by Lindstrom-Bates (1990).

The model is y = f(β + bᵢ) + noise, with noise variance σ² and bᵢ = F·uᵢ for uᵢ of variance σ². F has a row
for every coefficient, of zeros where the coefficient is not random.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from repairkit.arrays import Array, run_sums
from repairkit.numerics.newton import maximise

Curve = Callable[[Array], Array]
"""Maps each system's coefficients (..., systems, coefficients) to the fitted observations (..., n)."""

_MOST_ROUNDS = 200
# The two steps have converged when a round changes the log-likelihood by less than this.
_SAME_LOGLIK = 1e-5
# Least squares stop when a step gains less than this share of the sum.
_LEAST_GAIN = 1e-10
# The step for a derivative, in coefficients that are scaled to about 1.
_STEP = 1e-5


@dataclass(frozen=True)
class Regression:
    """The estimates. ``own_covariance`` is that of each system's coefficients, given the variances."""

    coefficients: Array
    covariance: Array
    effects: Array
    random_covariance: Array
    own_covariance: Array
    variance: float
    loglik: float
    converged: bool = True


class LinearModel:
    """y = X·(β + bᵢ) + noise, reduced to each system's cross-products."""

    def __init__(
        self, design: Array, response: Array, bounds: Array, random: Sequence[int], correlated: bool
    ) -> None:
        both = np.vstack([design.T, response])
        self.products = np.moveaxis(run_sums(both[:, None] * both, bounds), -1, 0)
        self.observations, self.size = design.shape
        self.random = list(random)
        self.entries = [
            (row, column)
            for column in range(len(random))
            for row in (random[column:] if correlated else [random[column]])
        ]
        # One unit of F moves the fitted curve by about one noise standard deviation.
        self.units = 1 / np.sqrt((design**2).mean(axis=0))

    def factor(self, point: Array) -> Array:
        """F at search points (..., entries)."""
        factor = np.zeros((*point.shape[:-1], self.size, len(self.random)))
        for index, (row, column) in enumerate(self.entries):
            factor[..., row, column] = point[..., index] * self.units[row]
        return factor

    def point(self, factor: Array) -> Array:
        return np.array([factor[row, column] / self.units[row] for row, column in self.entries])

    def _absorb(self, factor: Array) -> tuple[Array, Array, Array]:
        """Each system's precision of u, its regression of u on (X, y), and the cross-products left over."""
        factor = factor[..., None, :, :]
        cross = factor.swapaxes(-1, -2) @ self.products[:, :-1]
        precision = np.eye(len(self.random)) + cross[..., :-1] @ factor
        gains = np.linalg.solve(precision, cross)
        return precision, gains, (self.products - cross.swapaxes(-1, -2) @ gains).sum(axis=-3)

    def loglik(self, factor: Array, restricted: bool) -> Array:
        """The log-likelihood, or the restricted one, with β and σ² at their best."""
        precision, _, left = self._absorb(factor)
        fixed = np.linalg.slogdet(left[..., :-1, :-1])[1]
        log_squares, count = np.linalg.slogdet(left)[1] - fixed, self.observations - restricted * self.size
        spread = np.linalg.slogdet(precision)[1].sum(axis=-1) + restricted * fixed
        return -(count * (log_squares + 1 + math.log(2 * math.pi / count)) + spread) / 2

    def best_factor(self, start: Array | None, restricted: bool) -> Array:
        """The F that maximises the likelihood, from ``start`` or else from a few spreads."""
        if start is None:
            diagonal = np.array([row == self.random[column] for row, column in self.entries], dtype=float)
            starts = np.outer([0.5, 3.0], diagonal)
        else:
            starts = self.point(start)[None]
        reach = np.full(len(self.entries), 1e5)
        maxima = maximise(
            lambda points, _: self.loglik(self.factor(points), restricted),
            starts,
            -reach,
            reach,
            multistart=True,
        )
        return self.factor(maxima.point[maxima.value.argmax()])

    def solve(self, factor: Array) -> tuple[Array, Array]:
        """β and every system's u."""
        _, gains, left = self._absorb(factor)
        coefficients = np.linalg.solve(left[:-1, :-1], left[:-1, -1])
        return coefficients, gains[..., -1] - gains[..., :-1] @ coefficients

    def estimates(self, factor: Array, restricted: bool, converged: bool = True) -> Regression:
        """Everything that follows from F."""
        precision, gains, left = self._absorb(factor)
        coefficients, standard = self.solve(factor)
        squares = left[-1, -1] - left[-1, :-1] @ coefficients
        variance = float(squares / (self.observations - restricted * self.size))
        covariance = variance * np.linalg.inv(left[:-1, :-1])
        passed_on = np.eye(self.size) - factor @ gains[..., :-1]
        own = variance * factor @ np.linalg.inv(precision) @ factor.T
        return Regression(
            coefficients,
            covariance,
            standard @ factor.T,
            (variance * factor @ factor.T)[np.ix_(self.random, self.random)],
            own + passed_on @ covariance @ passed_on.swapaxes(-1, -2),
            variance,
            float(self.loglik(factor, restricted)),
            converged,
        )


def curve_jacobian(curve: Curve, own: Array) -> Array:
    """How each observation changes with its system's coefficients: (n, coefficients)."""
    steps = _STEP * np.eye(own.shape[-1])[:, None, :]
    above = curve(own + steps)
    slopes = (above - curve(own - steps)) / (2 * _STEP)
    # A coefficient next to 0 cannot be lowered.
    return (np.where(np.isnan(slopes), (above - curve(own)) / _STEP, slopes)).T


class NonlinearModel:
    """y = f(β + bᵢ) + noise. ``curve`` gives NaN for impossible coefficients, which are never stepped to."""

    def __init__(
        self, curve: Curve, response: Array, bounds: Array, random: Sequence[int], correlated: bool
    ) -> None:
        self.curve, self.response, self.bounds = curve, response, bounds
        self.random, self.correlated = random, correlated
        self.system = np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))

    def linearised(self, own: Array, centre: Array) -> LinearModel:
        """The tangent model at each system's coefficients, with β measured from ``centre``."""
        design = curve_jacobian(self.curve, own)
        response = self.response - self.curve(own) + (design * (own - centre)[self.system]).sum(axis=1)
        return LinearModel(design, response, self.bounds, self.random, self.correlated)

    def least_squares(self, centre: Array, standard: Array, factor: Array) -> tuple[Array, Array]:
        """Minimise Σ residual² + Σ u² over β and u, by Gauss-Newton steps that are halved until they gain."""

        def cost(at: Array, each: Array) -> float:
            return float(((self.response - self.curve(at + each @ factor.T)) ** 2).sum() + (each**2).sum())

        while np.isnan(least := cost(centre, standard)) and standard.any():
            standard = np.where(np.abs(standard) > 1e-6, standard * 0.7, 0.0)
        for _ in range(30):
            shift, target = self.linearised(centre + standard @ factor.T, centre).solve(factor)
            for share in 0.5 ** np.arange(20):
                trial = centre + share * shift, standard + share * (target - standard)
                if (there := cost(*trial)) < least:
                    break
            else:
                break
            (centre, standard), gain, least = trial, least - there, there
            if gain < _LEAST_GAIN * least:
                break
        return centre, standard

    def fit(self, start: Array) -> Regression:
        """Alternate least squares, given F, with the linear model's maximum likelihood for F."""
        standard = np.zeros((len(self.bounds) - 1, len(self.random)))
        factor = np.zeros((len(start), len(self.random)))
        centre, loglik, converged = start, -math.inf, False
        for count in range(_MOST_ROUNDS):
            linear = self.linearised(centre + standard @ factor.T, centre)
            best = linear.best_factor(factor if count else None, False) if self.random else factor
            previous, loglik = loglik, float(linear.loglik(best, False))
            if converged := abs(loglik - previous) < _SAME_LOGLIK:
                break
            # The two steps can chase each other in a circle, which shorter steps break.
            factor = best if count < 10 else factor + (best - factor) * (0.5 if count < 40 else 0.2)
            centre, standard = self.least_squares(centre, standard, factor)
        return replace(
            linear.estimates(best, False, converged), coefficients=centre, effects=standard @ factor.T
        )
