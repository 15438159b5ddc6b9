"""The failure modes: how much each accounts for, and which are growing."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from repairkit.data.fleet import Fleet, history_of, with_history
from repairkit.data.views import over_records
from repairkit.errors import FitError
from repairkit.inference.checks.trend import trend_tests

MOST_MODES = 8
_FEWEST_FOR_TREND = 10


def mode_table(fleet: Fleet) -> pd.DataFrame:
    """The ``failures`` of each mode, commonest first, with their ``cost`` and ``downtime`` where known."""
    details = pd.DataFrame(dict(history_of(fleet).details.get("failure", {})))
    if "mode" not in details:
        return pd.DataFrame()
    groups = details.groupby(details["mode"].dropna().map(str))
    sums = {
        name: groups[name].sum()
        for name in ("cost", "downtime")
        if name in details and details[name].notna().any()
    }
    table = pd.DataFrame({"failures": groups.size(), **sums})
    return table.sort_values("failures", ascending=False, kind="stable")


def directions(fleet: Fleet, modes: list[str]) -> list[int]:
    """1 for each mode whose rate grows over the records, −1 if it falls, and 0 if neither is clear.

    Laplace's test must pass with Bonferroni's correction for the number of modes, and so must Lewis and Robinson's
    form of it, which allows for clusters.
    """
    records, found = with_history(fleet, over_records(history_of(fleet))), []
    for mode in modes:
        own = records.of_mode(mode)
        try:
            scores = trend_tests(own).loc[["laplace", "lewis_robinson"], "statistic"].dropna()
        except FitError:
            scores = pd.Series([0.0])
        clear = len(own.failure_times) >= _FEWEST_FOR_TREND and 2 * ndtr(-scores.abs().min()) < 0.05 / len(
            modes
        )
        found.append(int(np.sign(scores.iloc[0])) if clear else 0)
    return found
