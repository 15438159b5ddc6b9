"""Wald intervals, from an estimate and its standard error."""

from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from repairkit.arrays import Array


def critical_value(level: float, df: float | None = None) -> float:
    """The z of a two-sided normal interval, or Student's t on ``df`` degrees of freedom."""
    return float(ndtri((1 + level) / 2) if df is None else stdtrit(df, (1 + level) / 2))


def wald_interval(estimate: Any, se: Any, z: float, logarithmic: Any) -> tuple[Array, Array]:
    """estimate ± z·se or, where ``logarithmic``, estimate · exp(± z·se/estimate)."""
    with np.errstate(all="ignore"):
        factor = np.exp(z * np.where(se == 0, 0.0, np.divide(se, estimate)))
        if logarithmic is True:
            return estimate / factor, estimate * factor
        return (
            np.where(logarithmic, estimate / factor, estimate - z * se),
            np.where(logarithmic, estimate * factor, estimate + z * se),
        )
