"""Confidence intervals for parameters."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from repairkit.arrays import Array
from repairkit.errors import require_choice, require_level
from repairkit.inference.profile import Profiles, critical_value


def wald_interval(estimate: Any, se: Any, z: float, logarithmic: Any) -> tuple[Array, Array]:
    """estimate ± z·se or, where ``logarithmic``, estimate · exp(± z·se/estimate)."""
    with np.errstate(all="ignore"):
        factor = np.exp(z * np.where(se == 0, 0.0, np.divide(se, estimate)))
        return (
            np.where(logarithmic, estimate / factor, estimate - z * se),
            np.where(logarithmic, estimate * factor, estimate + z * se),
        )


def wald_table(
    params: pd.Series, se: pd.Series, positive: Array, level: float, method: str, df: int
) -> pd.DataFrame:
    """Estimate ± z·se, or ± t·se on ``df`` degrees of freedom, or the log-normal form where ``positive``."""
    z = float(stdtrit(df, (1 + level) / 2)) if method == "t" else critical_value(level)
    lower, upper = wald_interval(params.to_numpy(), se.to_numpy(), z, positive & (method == "lognormal"))
    return pd.DataFrame({"lower": lower, "upper": upper}, index=params.index)


def parameter_intervals(profiles: Profiles, se: pd.Series, level: float, method: str) -> pd.DataFrame:
    """The work behind :meth:`Fit.conf_int`."""
    z = critical_value(require_level(level))
    require_choice(method, "method", ("profile", "normal", "lognormal"))
    specification = profiles.solution.problem.specification
    names = specification.free
    parameters = [specification.parameters[name] for name in names]
    lower: Any
    upper: Any
    if method == "profile":
        lower, upper = ([profiles.limit(name, way, z) for name in names] for way in (-1, 1))
    else:
        estimates = np.array([profiles.solution.values[name] for name in names])
        logarithmic = [method == "lognormal" and each.lower >= 0 for each in parameters]
        lower, upper = wald_interval(estimates, se[names].to_numpy(), z, logarithmic)
        lower = np.maximum(lower, [each.lower if each.closed else -np.inf for each in parameters])
        upper = np.minimum(upper, [each.upper for each in parameters])
    return pd.DataFrame({"lower": lower, "upper": upper}, index=names, dtype=float)
