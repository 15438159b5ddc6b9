"""The likelihood of one step in the intensity, with each system's own level profiled out.

System i has the intensity levelᵢ · w(age) · ratio after the step, and levelᵢ · w(age) before it. The trend w is 1, a
power of age or, where ages are not known, an exponential of time. Putting in each level's estimate leaves the
multinomial likelihood of where the system's failures fell, given their number.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import exprel

from repairkit.arrays import Array, offsets, run_sums
from repairkit.data.history import History
from repairkit.data.lives import ages_known, lives_of
from repairkit.inference.checks.trend import free_failures
from repairkit.numerics.newton import Maxima, maximise

# The logarithm of the ratio, and the parameter of the trend, are sought within these limits.
REACH = np.array([12.0, 5.0])
# Candidates are evaluated in batches of about this many numbers.
_BATCH = 200_000
# The step of a central difference in the parameter of the trend.
_STEP = 1e-4


class Stretches(NamedTuple):
    """Ranges of age from ``first`` to ``last``. Adding ``shift`` turns an age into a reading of the clock."""

    first: Array
    last: Array
    shift: Array


@dataclass(frozen=True)
class StepLikelihood:
    """Times are in units of the longest, and a stratum is the systems that share a level.

    Attributes:
        watched: The windows, in order of stratum. ``bounds`` says where each stratum's begin.
        failures: Each failure's age, or the period in which it was counted.
        counts: The number of failures in each stratum.
        power_law: Whether the trend is a power of age.
    """

    watched: Stretches
    bounds: Array
    failures: Stretches
    counts: Array
    power_law: bool

    @cached_property
    def grouped(self) -> bool:
        """Whether the failures are counted by period."""
        return bool((self.failures.last > self.failures.first).any())

    def _cumulative(self, age: Array, trend: Any) -> Array:
        """∫w from 0 to the age. With a ``trend`` of 0, or None, w is 1."""
        if trend is None:
            return age
        return age ** np.exp(trend) if self.power_law else age * exprel(trend * age)

    @cached_property
    def _trend_statistic(self) -> float:
        ages = self.failures.last
        # A failure at age 0 has no logarithm, so it is put halfway to the next.
        return float(
            np.log(np.maximum(ages, ages[ages > 0].min() / 2)).sum() if self.power_law else ages.sum()
        )

    def _split(self, spans: Stretches, at: Array, trend: Any) -> tuple[Array, Array]:
        """∫w over the part of each span before the step, and over the part after it."""
        middle = np.clip(at - spans.shift, spans.first, spans.last)
        first, middle, last = (self._cumulative(age, trend) for age in (spans.first, middle, spans.last))
        return middle - first, last - middle

    def exposures(self, at: Array, trend: Any) -> tuple[Array, Array]:
        """∫w of each stratum before and after the step. ``at`` and ``trend`` end in an axis of length 1."""
        before, after = self._split(self.watched, at, trend)
        return run_sums(before, self.bounds), run_sums(after, self.bounds)

    @cached_property
    def readings(self) -> Array:
        """The clock at each failure, or at the end of its period, in order."""
        return np.sort(self.failures.last + self.failures.shift)

    def observed_after(self, at: Array) -> Array:
        """The failures after each step. Those of a period that the step cuts are shared out by length."""
        if not self.grouped:
            return len(self.readings) - np.searchsorted(self.readings, at, "right")
        first, last, _ = self.failures
        return np.array([np.sum(self._split(self.failures, each, None)[1] / (last - first)) for each in at])

    def expected_after(self, at: Array, trend: Any, ratio: float = 1.0, step: float = 0.0) -> Array:
        """The failures expected after each reading ``at``, if the intensity changes by ``ratio`` at ``step``."""

        def weighted(readings: Array) -> Array:
            after = self.exposures(readings[:, None], trend)[1]
            return (
                after
                if ratio == 1
                else after + (ratio - 1) * self.exposures(np.maximum(readings, step)[:, None], trend)[1]
            )

        return weighted(at) @ (self.counts / weighted(np.array([-np.inf]))[0])

    def loglik(self, at: Array, log_ratio: Array, trend: Array | None) -> Array:
        """The log-likelihood, up to a constant, for arrays that broadcast together."""
        ratio, slope = np.exp(log_ratio)[..., None], None if trend is None else trend[..., None]
        before, after = self.exposures(at[..., None], slope)
        total = -np.log(before + ratio * after) @ self.counts
        if self.grouped:
            before, after = self._split(self.failures, at[..., None], slope)
            return total + np.log(before + ratio * after).sum(axis=-1)
        total = total + log_ratio * self.observed_after(at)
        if trend is None:
            return total
        if self.power_law:
            return total + len(self.readings) * trend + np.expm1(trend) * self._trend_statistic
        return total + trend * self._trend_statistic

    def best(self, steps: Array, trend: float | None) -> tuple[Array, Array]:
        """The greatest log-likelihood with a step at each place, and the log ratio and trend that give it."""
        start = np.array([0.0] if trend is None else [0.0, trend])
        size = len(self.watched.first) + self.grouped * len(self.readings)

        def search(at: Array) -> Maxima:
            def height(points: Array, rows: Array) -> Array:
                return self.loglik(at[rows], points[..., 0], None if trend is None else points[..., 1])

            reach = REACH[: len(start)]
            return maximise(height, np.tile(start, (len(at), 1)), -reach, reach)

        found = [
            search(part) for part in np.array_split(steps, min(len(steps) * size // _BATCH + 1, len(steps)))
        ]
        return np.concatenate([each.value for each in found]), np.concatenate([each.point for each in found])

    def best_trend(self) -> tuple[float, float]:
        """The parameter of the trend with no step, and the information on it."""
        nowhere = np.zeros((1, 1))
        found = maximise(
            lambda points, _: self.loglik(nowhere, nowhere, points[..., 0]), nowhere, -REACH[1:], REACH[1:]
        )
        return float(found.point[0, 0]), float(-found.hessian[0, 0, 0])

    def scores(self, steps: Array, trend: tuple[float, float] | None) -> tuple[Array, Array]:
        """The score for a step at each place, in rising order, and their covariance if there is no step.

        The score is the observed less the expected failures after the step. Fitting a trend takes up part of it.
        """
        slope = None if trend is None else trend[0]
        before, after = self.exposures(steps[:, None], slope)
        shares = after / (before + after)
        expected, index = shares @ self.counts, np.arange(len(steps))
        covariance = expected[np.maximum.outer(index, index)] - shares * self.counts @ shares.T
        if trend is not None and trend[1] > 0:
            higher, lower = (self.expected_after(steps, trend[0] + change) for change in (_STEP, -_STEP))
            shared = (higher - lower) / (2 * _STEP)
            covariance -= np.outer(shared, shared) / trend[1]
        return self.observed_after(steps) - expected, covariance


def step_likelihood(
    history: History, birth: Array | None, pooled: bool
) -> tuple[StepLikelihood | None, float]:
    """The likelihood of a log, or None if no failure was free to fall elsewhere, and its unit of time.

    Args:
        birth: The reading of the calendar clock at each system's time 0, or None for the clock of age.
        pooled: Whether all systems share one level.
    """
    if not pooled:
        history = history.with_failures(np.flatnonzero(free_failures(history)))
    if not history.failure_ends.any():
        return None, 1.0
    if not pooled and not history.failure_counts.all():
        # A system with no failure has a level of 0, and says nothing of a step.
        kept = np.flatnonzero(history.failure_counts)
        history, birth = history.take(kept), None if birth is None else birth[kept]
    lives = lives_of(history)
    aged, unit = lives.history, float(lives.history.end.max())
    shift = (np.zeros(len(aged)) if birth is None else birth[lives.system] + lives.birth) / unit
    stratum = (
        np.zeros(len(aged), dtype=np.intp) if pooled else np.unique(lives.system, return_inverse=True)[1]
    )
    life, start, end = aged.windows
    owner, first = aged.failures.system, aged.failure_ends
    if aged.periods is not None:
        first = aged.periods.start[aged.failure_period]
    likelihood = StepLikelihood(
        Stretches(start / unit, end / unit, shift[life]),
        offsets(np.bincount(stratum[life])),
        Stretches(first / unit, aged.failure_ends / unit, shift[owner]),
        np.bincount(stratum[owner], minlength=stratum.max() + 1).astype(float),
        ages_known(history) == "all",
    )
    return likelihood, unit
