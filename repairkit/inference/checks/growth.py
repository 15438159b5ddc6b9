"""Crow's bounds on the MTBF at the end of a reliability growth test."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc, gammaln

from repairkit.arrays import Array
from repairkit.data.fleet import Fleet, history_of
from repairkit.display import Result, Summary, number, percent
from repairkit.errors import FitError, require_level
from repairkit.inference.checks.exact import require_plain_power_law
from repairkit.inference.core.specification import Specification

# The limits are read off a curve at this many points, which span this many standard errors on each side.
_POINTS, _SPAN = 201, 9.0
# Below this many failures, the bounds of a test that stops at a set time hold clearly more often than stated.
_FEW_FAILURES = 20


@dataclass(frozen=True, repr=False, eq=False)
class GrowthMtbf(Result):
    """The MTBF that a growth test has reached; ``Fit.growth_mtbf`` makes one.

    Attributes:
        mtbf: One over the fitted intensity at the end of the test: end/(failures a system · shape).
        lower: With ``upper``, Crow's two-sided bounds at ``level``.
        cumulative: The time on test over the number of failures, which lags behind ``mtbf`` if there is growth.
        shape: The power law's. Below 1, reliability is growing.
        truncation: ``"failure"`` if the test stopped at a failure, and ``"time"`` if it stopped at a set time.

    Example:
        >>> test = rk.Fleet.from_times([5, 40, 43, 175, 389, 712, 747, 795, 1299, 1478], end=1500)
        >>> result = rk.fit(test).growth_mtbf(level=0.9)
        >>> round(result.lower / result.mtbf, 3), round(result.upper / result.mtbf, 3)
        (0.476, 2.575)
    """

    fleet: Fleet
    mtbf: float
    lower: float
    upper: float
    level: float
    cumulative: float
    shape: float
    truncation: str
    notes: tuple[str, ...]

    def _summary(self) -> Summary:
        return Summary(
            f"MTBF at the end of the test: {number(self.mtbf)} {self.fleet.unit}".rstrip(),
            [
                f"Crow's {percent(self.level)} bounds: {number(self.lower)} to {number(self.upper)}.",
                f"The mean over the whole test is {number(self.cumulative)}, and the shape is {number(self.shape, 3)}.",
            ],
            notes=self.notes,
        )


def _around(count: int, points: int) -> Array:
    """Values that hold all but a trace of a gamma or Poisson distribution with this mean, as logarithms."""
    return math.log(count) + np.linspace(-_SPAN - 8 / math.sqrt(count), _SPAN, points) / math.sqrt(count)


def _time_truncated(count: int, log_products: Array) -> tuple[Array, Array]:
    """P(N ≥ count) and P(N > count), where P(N = n) is in proportion to productⁿ/(n!·(n − 1)!)."""
    reach = math.ceil(2 * _SPAN * math.sqrt(count)) + 60
    n = np.arange(max(count - reach, 1), count + reach)
    logs = np.outer(log_products, n) - gammaln(n + 1) - gammaln(n)
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    weights /= weights.sum(axis=1, keepdims=True)
    return weights[:, n >= count].sum(axis=1), weights[:, n > count].sum(axis=1)


def _failure_truncated(count: int, log_products: Array) -> tuple[Array, Array]:
    """P(Z·S ≤ product), twice, for independent gamma variables with shapes count − 1 and count."""
    logs = _around(count, _POINTS // 2)
    density = np.exp(count * logs - np.exp(logs) - gammaln(count))
    below = gammainc(count - 1, np.exp(log_products[:, None] - logs)) @ (density / density.sum())
    return below, below


def crow_factors(count: int, level: float, failure_truncated: bool) -> tuple[float, float]:
    """What the estimate is multiplied by to give each bound. It is count² over a quantile of the product above."""
    chances = _failure_truncated if failure_truncated else _time_truncated
    logs = math.log(count) + _around(count, _POINTS)
    limits = []
    for side, target in ((1, (1 + level) / 2), (0, (1 - level) / 2)):
        place = np.clip(np.searchsorted(chances(count, logs)[side], target), 1, _POINTS - 1)
        near = np.linspace(logs[place - 1], logs[place], _POINTS // 5)
        limits.append(np.interp(target, chances(count, near)[side], near))
    lower, upper = count**2 / np.exp(limits)
    return float(lower), float(upper)


def growth_mtbf(fleet: Fleet, specification: Specification, level: float) -> GrowthMtbf:
    """The work behind ``Fit.growth_mtbf``."""
    history, level = history_of(fleet), require_level(level)
    require_plain_power_law(history, specification, "Crow's interval", 'Use band("mtbf") here.')
    end, count = history.end.max(), len(history.failures.time)
    if history.end.min() < end or specification.terms:
        raise FitError(
            "Crow's interval needs systems that are alike, with no covariates, and whose tests end at the same time. "
            'Use band("mtbf") here.'
        )
    shape = count / np.log(end / history.failures.time).sum()
    stopped, cumulative = bool(history.failure_truncated.any()), end * len(history) / count
    if count < 2:
        raise FitError("Crow's interval needs two failures or more. Test for longer.")
    lower, upper = crow_factors(count, level, stopped)
    notes = [
        "The MTBF is falling, as the shape is above 1: these systems wear, and there is no growth."
    ] * bool(shape > 1)
    if not stopped and count < _FEW_FAILURES:
        notes.append(
            "A count can only be whole, so with this few failures the bounds are somewhat wider than they need be."
        )
    mtbf, truncation = float(cumulative / shape), "failure" if stopped else "time"
    return GrowthMtbf(
        fleet,
        mtbf,
        lower * mtbf,
        upper * mtbf,
        level,
        float(cumulative),
        float(shape),
        truncation,
        tuple(notes),
    )
