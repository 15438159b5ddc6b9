"""Confidence intervals for parameters."""

import numpy as np
import pandas as pd

from repairkit.arrays import Array
from repairkit.errors import DataError, require_choice, require_level
from repairkit.inference.core.optimum import Optimum
from repairkit.inference.uncertainty.sandwich import sandwich_errors
from repairkit.numerics.wald import critical_value, wald_interval


def wald_table(
    params: pd.Series, se: pd.Series, positive: Array, level: float, method: str, df: int
) -> pd.DataFrame:
    """Estimate ± z·se, or ± t·se on ``df`` degrees of freedom, or the log-normal form where ``positive``."""
    z = critical_value(level, df if method in ("t", "robust") else None)
    logarithmic = positive & (method in ("lognormal", "robust"))
    lower, upper = wald_interval(params.to_numpy(), se.to_numpy(), z, logarithmic)
    return pd.DataFrame({"lower": lower, "upper": upper}, index=params.index)


def parameter_intervals(optimum: Optimum, se: pd.Series, level: float, method: str) -> pd.DataFrame:
    """Profile or Wald intervals of the estimated parameters. A Wald interval stops at a closed bound."""
    level, names = require_level(level), optimum.objective.free
    if require_choice(method, "method", ("profile", "normal", "t", "lognormal", "robust")) == "profile":
        return pd.DataFrame(optimum.profile_limits(names, level), index=names, columns=["lower", "upper"])
    systems, parameters = (
        len(optimum.likelihood.history),
        [optimum.objective.parameters[name] for name in names],
    )
    if method == "t" and systems < 2:
        raise DataError("Student's t counts the systems, and there is only one. Use method='profile'.")
    if method == "robust":
        se = pd.Series(sandwich_errors(optimum, names), names).where(se[names].notna())
    estimates = pd.Series([optimum.estimates[name] for name in names], index=names, dtype=float)
    positive, df = (
        np.array([each.lower >= 0 for each in parameters], dtype=bool),
        systems - 1 - len(optimum.specification.terms),
    )
    table = wald_table(estimates, se[names], positive, level, method, max(df, 1))
    lowest = [each.lower if each.closed else -np.inf for each in parameters]
    return table.assign(
        lower=np.maximum(table["lower"], lowest),
        upper=np.minimum(table["upper"], [each.upper for each in parameters]),
    )
