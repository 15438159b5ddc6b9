"""The distribution of a future count, and its prediction interval.

A count is whole, so no interval holds exactly the level asked for. The upper limit is the (1 + level)/2
quantile, which a planner can stock to. The lower one is as high as it can be while the interval still holds
the level: cutting both tails at (1 − level)/2 would cover too often.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import pdtr

from repairkit.arrays import Array
from repairkit.errors import DataError

_MOST_LISTED = 2_000
LARGEST = 1e15
_NEGLIGIBLE = 1e-7

Cumulative = Callable[[Any], Any]
"""The probability of at most each of some counts."""


class Predicted(NamedTuple):
    """The numbers of a :class:`Forecast`."""

    expected: float
    lower: int
    upper: int
    table: pd.DataFrame


def poisson(mean: float) -> Cumulative:
    """The distribution of a count whose mean is known."""
    return lambda counts: pdtr(counts, mean)


def empirical(runs: Array) -> Cumulative:
    """The distribution of simulated counts."""
    ordered = np.sort(runs)
    return lambda counts: np.searchsorted(ordered, counts, side="right") / len(ordered)


def poisson_mixture(expected: float, means: Array, weights: Array, level: float) -> Predicted:
    """A Poisson count whose mean is uncertain."""
    if not expected < LARGEST:
        raise DataError("The fitted intensity grows beyond all bounds in that time. Try a shorter horizon.")
    means = np.minimum(np.nan_to_num(means, nan=LARGEST), LARGEST)

    def below(counts: Any) -> Array:
        return pdtr(np.asarray(counts, dtype=float)[..., None], means) @ weights

    most = 2 * np.ceil(means.max()) + 50
    first, last = _quantiles(below, [_NEGLIGIBLE, max(1 - _NEGLIGIBLE, (1 + level) / 2)], most)
    first = 0.0 if last < _MOST_LISTED else first
    counts = np.unique(np.linspace(first, last, int(min(last - first + 1, _MOST_LISTED))).round())
    return Predicted(expected, *_limits(below, level, last), _table(counts, below, poisson(expected)))


def simulated_count(expected: float, runs: Array, plug_in: Cumulative, most: int, level: float) -> Predicted:
    """A count known through simulated ``runs``, tabled up to ``most``."""
    below = empirical(runs)
    return Predicted(expected, *_limits(below, level, most), _table(np.arange(most + 1), below, plug_in))


def _quantiles(below: Cumulative, shares: list[float], most: float) -> Array:
    low, high = np.full(len(shares), -1.0), np.full(len(shares), float(most))
    while (high - low > 1).any():
        middle = np.ceil((low + high) / 2)
        reached = below(middle) >= shares
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return high


def _limits(below: Cumulative, level: float, most: float) -> tuple[int, int]:
    (upper,) = _quantiles(below, [(1 + level) / 2], most)
    (lower,) = _quantiles(below, [float(below(upper)) - level], upper)
    return int(lower), int(upper)


def _table(counts: Array, below: Cumulative, plug_in: Cumulative) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "failures": counts.astype(np.int64),
            "probability": np.maximum(np.diff(below(counts), prepend=0.0), 0.0),
            "plug_in": np.maximum(np.diff(plug_in(counts), prepend=0.0), 0.0),
        }
    )
