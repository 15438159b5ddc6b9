"""The precision, duration and cost of partially accelerated tests, for many designs at once."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammainc, gammainccinv, gammaincinv, gammaln

from repairkit.arrays import Array
from repairkit.errors import DataError, require_choice
from repairkit.inference.palt.information import NAMES, log_variances, moments_to_age, moments_to_failure

CRITERIA = {
    "D": "D-optimal",
    "A": "A-optimal",
    "relative": "least total relative variance",
    "shape": "least variance of the shape",
    "scale": "least variance of the scale",
    "acceleration": "least variance of the acceleration",
}
COSTS = ("system", "failure", "running", "elapsed")
MOST_FAILURES = 2**20

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(40)
_TAIL = 1e-9


class Designs(NamedTuple):
    """The numbers of systems at each stress, and where each stops: a number of failures, or an age."""

    use: Any
    accelerated: Any
    stop: Any


def checked_costs(costs: Mapping[str, float]) -> dict[str, float]:
    """All four costs, with 0 for those not given."""
    if not isinstance(costs, Mapping):
        raise DataError(f"Give the costs of a test as a dictionary with any of: {', '.join(COSTS)}.")
    for name, cost in costs.items():
        require_choice(name, "A cost", COSTS)
        if not isinstance(cost, Real) or not 0 <= cost < math.inf:
            raise DataError(f"The {name} cost must be a finite number from 0 up, not {cost!r}.")
    if not any(costs.values()):
        raise DataError(f"Every cost is 0. Give at least one of: {', '.join(COSTS)}.")
    return {name: float(costs.get(name, 0)) for name in COSTS}


@dataclass(frozen=True)
class Setting:
    """The planning values, and whether systems stop at an age (``timed``) or at a number of failures."""

    shape: float
    scale: float
    acceleration: float
    timed: bool

    @property
    def values(self) -> Array:
        """The three parameters, in order."""
        return np.array([self.shape, self.scale, self.acceleration])

    def moments(self, designs: Designs) -> tuple[Array, Array]:
        """The summed moments of the group at use stress and of the accelerated one."""
        use, accelerated, stop = np.broadcast_arrays(*designs)
        if not self.timed:
            each = moments_to_failure(stop)
            return use * each, accelerated * each
        slow, fast = ((speed * stop / self.scale) ** self.shape for speed in (1.0, self.acceleration))
        return use * moments_to_age(slow), accelerated * moments_to_age(fast)

    def relative_variances(self, designs: Designs) -> Array:
        """The large-sample variance (3, ...) of the logarithm of each estimate."""
        return log_variances(self.shape, *self.moments(designs))[0]

    def loss(self, designs: Designs, criterion: str) -> Array:
        """A criterion as a variance, so that twice the systems halve it."""
        variances, determinant = log_variances(self.shape, *self.moments(designs))
        if criterion == "D":
            return np.cbrt(determinant)
        if criterion == "A":
            return np.tensordot(self.values**2, variances, 1)
        return variances.sum(axis=0) if criterion == "relative" else variances[NAMES.index(criterion)]

    def failures(self, designs: Designs) -> Array:
        """The expected number of failures in all."""
        use, accelerated = self.moments(designs)
        return use[0] + accelerated[0]

    def running_time(self, designs: Designs) -> Array:
        """The expected sum of the systems' ages when they stop."""
        use, accelerated, stop = designs
        if self.timed:
            return (use + accelerated) * stop
        mean = self.scale * np.exp(gammaln(stop + 1 / self.shape) - gammaln(stop))
        return mean * (use + accelerated / self.acceleration)

    def duration(self, designs: Designs) -> Array:
        """The expected time until the last system stops, all having started together.

        It is ∫ P(some system is still running at t) dt, taken over ln Λ(t) by Gauss-Legendre quadrature.
        """
        use, accelerated, n = (each[..., None].astype(float) for each in np.broadcast_arrays(*designs))
        if self.timed:
            return n[..., 0]
        ratio, power = self.acceleration**self.shape, 1 / self.shape
        soonest = gammaincinv(n, _TAIL ** (1 / use)), gammaincinv(n, _TAIL ** (1 / accelerated)) / ratio
        low, high = np.log(np.maximum(*soonest)), np.log(gammainccinv(n + power, _TAIL / (use + accelerated)))
        u = np.exp(low + (high - low) * (_NODES + 1) / 2)
        running = 1 - gammainc(n, u) ** use * gammainc(n, ratio * u) ** accelerated
        later = (running * power * u**power * (high - low) / 2) @ _WEIGHTS
        return self.scale * (np.exp(power * low[..., 0]) + later)

    def cost(self, designs: Designs, costs: Mapping[str, float]) -> Array:
        """The expected cost."""
        total = costs["system"] * (designs.use + designs.accelerated) + costs["failure"] * self.failures(
            designs
        )
        for name, time in (("running", self.running_time), ("elapsed", self.duration)):
            if costs[name]:
                total = total + costs[name] * time(designs)
        return total

    def crossing(self, designs: Designs, past: Callable[[Designs], Array]) -> tuple[Array, Array]:
        """For each split, the last stop at which ``past`` is false and the first at which it is true.

        Either is NaN if there is no such stop. ``past`` must stay true once it is, as it does of a cost and
        of a precision. The stops tried are those that give a system at use stress one failure or more.
        """
        low, high = np.zeros(len(designs.use)), np.full(len(designs.use), MOST_FAILURES + 1.0)

        def stops(count: Array) -> Array:
            return self.scale * count ** (1 / self.shape) if self.timed else count

        def unsettled() -> Array:
            return np.flatnonzero((high > 1) & (high - low > (1e-9 * high if self.timed else 1)))

        with np.errstate(all="ignore"):
            while (rows := unsettled()).size:
                middle = np.sqrt(low[rows] * high[rows])
                middle = np.maximum(middle, 1) if self.timed else np.maximum(middle // 1, low[rows] + 1)
                beyond = past(Designs(designs.use[rows], designs.accelerated[rows], stops(middle)))
                high[rows[beyond]], low[rows[~beyond]] = middle[beyond], middle[~beyond]
            return np.where(low > 0, stops(low), np.nan), np.where(high > MOST_FAILURES, np.nan, stops(high))


def every_split(sizes: list[int], stop: Any = None) -> Designs:
    """Every way to put at least one system at each stress, for tests of each of these sizes."""
    use = np.concatenate([np.arange(1, size) for size in sizes])
    return Designs(use, np.repeat(sizes, np.subtract(sizes, 1)) - use, stop)
