"""Measures of how far failures come in clusters. Each is 1 for a Poisson process."""

import math
from typing import Any

import numpy as np

from repairkit.arrays import Array, pair_keys
from repairkit.data.fleet import Fleet, history_of
from repairkit.data.history import History
from repairkit.data.lives import lives_of
from repairkit.models.model import Model

BATCHED = 1.25
"""Above this size of a typical batch, ties are too many to be chance."""

# An estimate counts only if it lies this many standard errors above 1, and above the least that matters.
_STANDARD_ERRORS, _LEAST_DISPERSION = 3, 1.1
_FEWEST_GAPS, _FEWEST_DEGREES = 10, 5
# Short periods are joined until each expects about this many failures.
_FAILURES_IN_A_BLOCK = 3


def batching(fleet: Fleet) -> float:
    """How many failures share a typical failure's system and age, less those that rounding would put there."""
    history = history_of(fleet)
    if history.periods is not None:
        return 1.0
    _, sizes = np.unique(pair_keys(*history.failures), return_counts=True)
    ages = np.unique(np.concatenate([history.failures.time, history.start, history.end]))
    step = np.diff(ages).min()
    rates = history.failure_counts / np.maximum(history.exposure, step)
    return max(float(sizes @ sizes / sizes.sum() - step * rates[history.failures.system].mean()), 1.0)


def dispersion(fitted: Any) -> float:
    """The variance of a fit's counts as a multiple of a Poisson variance, if clearly above 1, and otherwise 1."""
    counted = history_of(fitted.fleet).periods is not None
    estimate, error = _from_counts(fitted) if counted else _from_gaps(fitted)
    return estimate if max(1 + _STANDARD_ERRORS * error, _LEAST_DISPERSION) < estimate < math.inf else 1.0


def _from_gaps(fitted: Any) -> tuple[float, float]:
    """The squared coefficient of variation of the residual gaps, and its standard error.

    For a Poisson process Σ gap², over all gaps, is expected to be twice the sum of the finished ones.
    """
    table = fitted.residuals()
    finished = table.loc[table["finished"], "residual"]
    if len(finished) < _FEWEST_GAPS or not finished.sum() > 0:
        return 1.0, math.inf
    return float((table["residual"] ** 2).sum() / finished.sum() - 1), 1 / math.sqrt(len(finished))


def _expected_by_period(model: Model, lives: History) -> Array:
    """The failures expected in each period, up to each system's own level."""
    assert lives.periods is not None
    system, start, end = lives.periods
    if not model.pm:
        return model.baseline.cumulative_intensity(end) - model.baseline.cumulative_intensity(start)
    curve, parts = Model(model.baseline, model.pm).cumulative_intensity, []
    for life in range(len(lives)):
        own, pms = system == life, lives.pms.time[lives.pms.system == life]
        parts.append(curve(end[own], pms) - curve(start[own], pms))
    return np.concatenate(parts)


def _from_counts(fitted: Any) -> tuple[float, float]:
    """Pearson's statistic over its degrees of freedom, and its standard error.

    Each window's own total is taken as given, so levels and covariates drop out.
    """
    lives = lives_of(history_of(fitted.fleet)).history
    assert lives.periods is not None
    window, counts = lives.windows.holding(lives.periods.system, lives.periods.end), lives.period_counts
    weights, totals = _expected_by_period(fitted.model, lives), np.bincount(window, counts)
    shares = np.nan_to_num(weights / np.bincount(window, weights)[window])
    reached = np.cumsum(shares) - shares
    middle = reached - reached[np.searchsorted(window, window)] + shares / 2
    place = np.floor(middle * np.maximum(totals // _FAILURES_IN_A_BLOCK, 1)[window])
    block = np.cumsum((np.diff(window, prepend=-1) != 0) | (np.diff(place, prepend=-1) != 0)) - 1
    seen, expected = np.bincount(block, counts), np.bincount(block, shares * totals[window])
    used = expected > 0
    freedom = used.sum() - (totals > 0).sum()
    if freedom < _FEWEST_DEGREES:
        return 1.0, math.inf
    return float(((seen - expected)[used] ** 2 / expected[used]).sum() / freedom), math.sqrt(2 / freedom)
