"""EDF statistics: how far the empirical distribution function of some values is from uniform.

The values come from time rescaling, and are uniform if the model is right. Pooling them across systems is the
u-pooling of Liu, Huang and Zhang (2012).
"""

import math

import numpy as np
from scipy.special import kolmogorov, ndtr

from repairkit.arrays import Array, offsets, pair_keys, ranks
from repairkit.inference.core.likelihood import Likelihood
from repairkit.inference.core.specification import Values

STATISTICS = {
    "kolmogorov_smirnov": "Kolmogorov-Smirnov",
    "anderson_darling": "Anderson-Darling",
    "cramer_von_mises": "Cramér-von Mises",
}
Pool = tuple[Array, Array]
"""The u values, and the log that each belongs to."""


def _since(likelihood: Likelihood, values: Values, system: Array, first: Array, last: Array) -> Array:
    cumulative = likelihood.cumulative(values, np.append(system, system), np.append(first, last))
    with np.errstate(all="ignore"):
        return np.maximum(cumulative[len(system) :] - cumulative[: len(system)], 0.0)


def _rescaled_times(likelihood: Likelihood, values: Values, rng: np.random.Generator | None) -> Array:
    """Each failure's time in expected failures. A counted one is placed at random within its period.

    Under the model that is just how it would have fallen, so the rescaled times are still a Poisson process.
    """
    history, owner = likelihood.history, likelihood.history.failures.system
    latest = likelihood.cumulative(values, owner, history.failure_ends)
    if history.periods is None:
        return latest
    period = history.failure_period
    earliest = likelihood.cumulative(values, owner, history.periods.start[period])
    shares = (rng or np.random.default_rng(0)).random(len(period))
    return earliest + shares[np.lexsort((shares, period))] * (latest - earliest)


def pools(
    likelihood: Likelihood, values: Values, systems: int, rng: np.random.Generator | None = None
) -> dict[str, Pool]:
    """The gaps and the positions of logs of ``systems`` systems each.

    On the scale of expected failures, a log's systems laid end to end make one Poisson process of rate 1. So
    a gap left unfinished at a PM or at the end of a system runs on into the next, and exp(−gap) is uniform.
    A position is the share of its system's expected failures that come before a failure.
    """
    history = likelihood.history
    owner = history.failures.system
    totals = likelihood.cumulative(values, np.arange(len(history)), history.end).reshape(-1, systems)
    with np.errstate(all="ignore"):
        within = _rescaled_times(likelihood, values, rng)
        arrivals, log = (np.cumsum(totals, axis=1) - totals).ravel()[owner] + within, owner // systems
        gaps = np.where(np.diff(log, prepend=-1) > 0, arrivals, np.diff(arrivals, prepend=0.0))
        positions = within / totals.ravel()[owner]
    # A failure that ends the observation is at position 1 whatever the model.
    free = (history.failures.time < history.end[owner]) | (history.periods is not None)
    return {"gaps": (np.exp(-np.maximum(gaps, 0.0)), log), "positions": (positions[free], log[free])}


def finished_gaps(likelihood: Likelihood, values: Values, systems: int) -> Pool:
    """Eq. 9 of Liu, Huang and Zhang (2012): each gap runs from the last failure or PM, and unfinished ones are lost."""
    history = likelihood.history
    owner, age = history.failures.system, history.failures.time
    first = np.where(np.diff(owner, prepend=-1) > 0, history.start[owner], np.roll(age, 1))
    if len(history.pms.time):
        latest = np.searchsorted(pair_keys(history.pms.system, history.pms.time), pair_keys(owner, age)) - 1
        own = (latest >= 0) & (history.pms.system[latest] == owner)
        first = np.maximum(first, np.where(own, history.pms.time[latest], 0.0))
    return np.exp(-_since(likelihood, values, owner, first, age)), owner // systems


def distances(pool: Pool, logs: int) -> tuple[Array, Array]:
    """D, A² and W² of each log, with shape (3, logs), and how many values each has."""
    u, log = pool
    counts = np.bincount(log, minlength=logs)
    table = np.full((logs, max(counts.max(), 1)), np.inf)
    rank, size = ranks(counts), counts[log]
    table[log, rank] = np.nan_to_num(u)
    u = np.clip(np.sort(table, axis=1)[log, rank], 1e-12, 1 - 1e-12)
    off = u - (rank + 0.5) / size
    largest = np.zeros(logs)
    if len(u):
        largest[counts > 0] = np.maximum.reduceat(np.abs(off) + 0.5 / size, offsets(counts)[:-1][counts > 0])
    tails = ((2 * rank + 1) * np.log(u) + (2 * (size - rank) - 1) * np.log1p(-u)) / size
    squares = np.bincount(log, off**2 + 1 / (12 * size**2), logs)
    return np.array([largest, -counts - np.bincount(log, tails, logs), squares]), counts


def size_factor(counts: Array | int) -> Array:
    """What D is multiplied by so that its distribution hardly depends on the count (Stephens, 1970)."""
    root = np.sqrt(np.maximum(counts, 1))
    return root + 0.12 + 0.11 / root


def anderson_darling_tail(statistic: float) -> float:
    """The large-sample chance of a greater statistic (Marsaglia and Marsaglia, 2004)."""
    if statistic < 2:
        series = [0.00168691, -0.011672, 0.0347962, -0.0649821, 0.247105, 2.00012]
        return float(
            1 - math.exp(-1.2337141 / statistic) / math.sqrt(statistic) * np.polyval(series, statistic)
        )
    if statistic > 8:
        # The fitted polynomial falls too fast out here, where the leading term of the tail takes over.
        return float(2 * math.sqrt(3) * ndtr(-math.sqrt(2 * statistic)))
    series = [-0.0003146, 0.008056, -0.082433, 0.43424, -2.30695, 1.0776]
    return float(-math.expm1(-math.exp(np.polyval(series, statistic))))


def table_p_values(statistics: Array, u: Array) -> Array:
    """The p-values of D, A² and W² that the standard tables give, which take every parameter as known."""
    from scipy.stats import cramervonmises

    largest, tails, _ = map(float, statistics)
    squares = cramervonmises(u, "uniform").pvalue if len(u) > 1 else np.nan
    return np.array([kolmogorov(size_factor(len(u)) * largest), anderson_darling_tail(tails), squares])
