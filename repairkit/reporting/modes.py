"""The failure modes: how much each accounts for, and which are growing."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from repairkit.data.fleet import Fleet, history_of, with_history
from repairkit.data.views import over_records
from repairkit.errors import DataError, FitError
from repairkit.inference.checks.trend import trend_tests
from repairkit.inference.model_free.grouping import NOT_GIVEN, recorded
from repairkit.inference.model_free.totals import pareto

MOST_MODES = 8
_FEWEST_FOR_TREND = 10


def mode_table(fleet: Fleet) -> pd.DataFrame:
    """The table of ``rk.pareto`` for the failures that have a mode; empty if none has."""
    if recorded(history_of(fleet), "mode") is None:
        return pd.DataFrame()
    return pareto(fleet).table.drop(NOT_GIVEN, errors="ignore")


def directions(fleet: Fleet, modes: list[str]) -> list[int]:
    """1 for each mode whose rate grows over the records, −1 if it falls, and 0 if neither is clear.

    Laplace's test must pass with Bonferroni's correction for the number of modes, and so must Lewis and Robinson's
    form of it, which allows for clusters.
    """
    records, found = with_history(fleet, over_records(history_of(fleet))), []
    for mode in modes:
        try:
            own = records.of_mode(mode)
            scores = trend_tests(own).loc[["laplace", "lewis_robinson"], "statistic"].dropna()
        except (DataError, FitError):
            found.append(0)
            continue
        clear = len(own.failure_times) >= _FEWEST_FOR_TREND and 2 * ndtr(-scores.abs().min()) < 0.05 / len(
            modes
        )
        found.append(int(np.sign(scores.iloc[0])) if clear else 0)
    return found
