"""The one formula: between two interventions the intensity is c · λ(v + s · x) + d."""

from typing import Any, NamedTuple

import numpy as np

from repairkit.arrays import Array, gather
from repairkit.models.baseline import Baseline
from repairkit.models.effects import Rule
from repairkit.models.parameters import gathered

# A failure that is not expected by this time never comes.
_NEVER = 1e150
# An inverse is found when its expected count is this near, or its bracket is down to the rounding error.
_COUNT_TOLERANCE, _ROUNDING = 1e-10, 1e-14
# The baseline is compared with itself at this multiple of an age, to see whether it falls there.
_SLIGHTLY_OLDER = 1.001


def is_exactly(value: Any, constant: float) -> bool:
    """Whether a term is a plain constant, so that whole passes over the data can be skipped."""
    return isinstance(value, float) and value == constant


class Stretch(NamedTuple):
    """The baseline λ with (c, s, v, d), for one stretch or for an array of them.

    ``elapsed`` is always the time x since the stretch began.
    """

    baseline: Baseline
    level: Any = 1.0
    speed: Any = 1.0
    age: Any = 0.0
    offset: Any = 0.0

    def take(self, index: Array) -> "Stretch":
        """The stretches at these positions."""
        return Stretch(gathered(self.baseline, index), *(gather(term, index) for term in self[1:]))

    def scaled(self, factor: Any) -> "Stretch":
        """The stretches with their whole intensity multiplied by a factor."""
        offset = self.offset if is_exactly(self.offset, 0) else self.offset * factor
        return self._replace(level=self.level * factor, offset=offset)

    def virtual_age(self, elapsed: Any) -> Array:
        """v + s·x."""
        run = elapsed if is_exactly(self.speed, 1) else self.speed * elapsed
        return run if is_exactly(self.age, 0) else self.age + run

    def intensity(self, elapsed: Array) -> Array:
        """c · λ(v + s·x) + d."""
        return self.level * self.baseline._intensity(self.virtual_age(elapsed)) + self.offset

    def log_intensity(self, elapsed: Array) -> Array:
        """The logarithm of the intensity."""
        if not is_exactly(self.offset, 0):
            return np.log(self.intensity(elapsed))
        logarithm = self.baseline._log_intensity(self.virtual_age(elapsed))
        return logarithm if is_exactly(self.level, 1) else logarithm + np.log(self.level)

    def expected(self, first: Any, last: Array) -> Array:
        """The integral of the intensity between two elapsed times."""
        if is_exactly(first, 0) and is_exactly(self.age, 0):
            count = self.baseline._cumulative(self.virtual_age(last))
        else:
            lower = self.age if is_exactly(first, 0) else self.virtual_age(first)
            count = self.baseline._between(np.asarray(lower), self.virtual_age(last))
        if not (is_exactly(self.level, 1) and is_exactly(self.speed, 1)):
            count = count * (self.level / self.speed)
        return count if is_exactly(self.offset, 0) else count + self.offset * (last - first)

    def drop(self, elapsed: Array, new_age: Array) -> Array:
        """How far the intensity would fall if the virtual age were set to ``new_age``; never negative."""
        before = self.baseline._intensity(self.virtual_age(elapsed))
        return self.level * np.fmax(before - self.baseline._intensity(new_age), 0.0)

    def reducible(self, elapsed: Array) -> Array:
        """c · λ(v + s·x), of which an intensity reduction removes a share; 0 where the baseline falls."""
        age = self.virtual_age(elapsed)
        now = self.baseline._intensity(age)
        rising = (self.baseline._intensity(_SLIGHTLY_OLDER * age) >= now) & np.isfinite(now)
        return self.level * np.where(rising, now, 0.0)

    def after(self, rule: Rule, elapsed: Array) -> "Stretch":
        """The stretch that an intervention starts."""
        age = rule.old_age_kept * self.age + rule.new_age_kept * self.speed * elapsed + rule.added_age
        offset = rule.old_age_kept * rule.offset_kept * self.offset
        if rule.continuous:
            offset = offset + self.drop(elapsed, age)
        if not is_exactly(rule.reduction, 0):
            offset = offset - rule.reduction * self.reducible(elapsed)
        return Stretch(self.baseline, self.level * rule.level, self.speed * rule.speed, age, offset)

    def inverse_cumulative(self, first: Array, count: Array, last: Array) -> Array:
        """The elapsed time by which ``count`` more failures are expected; infinite if after ``last``.

        Where there is no closed form, the root is found by Newton's method, safeguarded by bisection.
        """
        if not np.any(self.offset):
            wait = self.baseline._wait(self.virtual_age(first), count * self.speed / self.level)
            if wait is not None:
                elapsed = first + np.maximum(wait, 0) / self.speed
                return np.where(elapsed <= last, elapsed, np.inf)
        low, high = first, np.where(np.isinf(last), first + 1, last)
        while (short := np.isinf(last) & (self.expected(first, high) < count) & (high < _NEVER)).any():
            high = np.where(short, first + 8 * (high - first), high)
        reached = self.expected(first, high) >= count
        elapsed = (low + high) / 2
        for _ in range(200):
            excess = self.expected(first, elapsed) - count
            low, high = np.where(excess < 0, elapsed, low), np.where(excess < 0, high, elapsed)
            settled = ~reached | (np.abs(excess) < _COUNT_TOLERANCE) | (high - low <= _ROUNDING * high)
            if settled.all():
                break
            newton = elapsed - excess / self.intensity(elapsed)
            # Far up an exponential, Newton's steps are tiny; halving is quicker there.
            trusted = (newton > low) & (newton < high) & (excess < 10 * count + 10)
            elapsed = np.where(settled, elapsed, np.where(trusted, newton, (low + high) / 2))
        return np.where(reached, elapsed, np.inf)
