"""The systems that fail most, cost most and are down most, shrunk so that bad luck is not blamed."""

import numpy as np
import pandas as pd

from repairkit.arrays import Array
from repairkit.data.history import History

MOST_LISTED = 5
_FEWEST_SYSTEMS = 3


def credible_rates(totals: Array, exposure: Array, variance: float) -> Array | None:
    """Each system's total per unit of time, drawn toward the fleet's (Bühlmann and Straub, 1970).

    A system watched for a time w keeps the share w/(w + σ²/τ²) of its distance from the fleet's rate. σ² is the
    ``variance`` that chance adds per unit of time, and τ² is the variance between systems, estimated by moments.
    The result is None if chance alone explains the differences.
    """
    rates, whole = totals / exposure, exposure.sum()
    excess = exposure @ (rates - totals.sum() / whole) ** 2 - (len(rates) - 1) * variance
    if not excess > 0:
        return None
    between = excess / (whole - exposure @ exposure / whole)
    trust = exposure / (exposure + variance / between)
    return trust * rates + (1 - trust) * np.average(rates, weights=trust)


def worst_systems(history: History, of: str, clusters: float = 1.0) -> pd.DataFrame | None:
    """The worst systems in service by ``"failures"``, ``"cost"`` or ``"downtime"``; None if it is not recorded.

    The columns are each one's ``total``, its shrunk ``rate``, and that rate as a ``multiple`` of the fleet's. There
    are no rows if the differences are within chance. Failures come in ``clusters`` of this size.
    """
    watched, system = history.exposure > 0, history.failures.system
    given = np.ones(len(system)) if of == "failures" else history.details.get("failure", {}).get(of)
    if given is None or watched.sum() < _FEWEST_SYSTEMS or np.isnan(given := given.astype(float)).all():
        return None
    # A failure with no figure counts at the average of those with one.
    amounts, exposure = np.where(np.isnan(given), np.nanmean(given), given), history.exposure[watched]
    totals = np.bincount(system, amounts, len(history))[watched]
    # Chance adds the variance of a compound Poisson process.
    rates = credible_rates(totals, exposure, clusters * (amounts @ amounts) / exposure.sum())
    if rates is None or not totals.sum() > 0:
        return pd.DataFrame()
    recorded = np.bincount(system, np.nan_to_num(given), len(history))[watched]
    figures = {"total": recorded, "rate": rates, "multiple": rates * exposure.sum() / totals.sum()}
    table = pd.DataFrame(figures, np.array(history.names, dtype=object)[watched])[~history.retired[watched]]
    return table[table["multiple"] > 1.05].nlargest(MOST_LISTED, "rate")
