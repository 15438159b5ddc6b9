"""How often each of the two methods finds differences between machines that are identical."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd

from repairkit.arrays import Seed
from repairkit.data import datasets
from repairkit.data.fleet import Fleet
from repairkit.errors import FitError, require_count
from repairkit.inference.checks.ratio import chi_bar_tail, likelihood_ratio
from repairkit.inference.counts.fitting import fit_mixed_counts
from repairkit.inference.fits.fitting import fit
from repairkit.inference.fits.plain import Fit
from repairkit.inference.mixed.fitting import fit_mixed
from repairkit.parallel import repeat


@cache
def _pooled() -> Fit:
    return fit(datasets.load("lhd"))


def identical_fleet(seed: Seed) -> Fleet:
    """Six machines simulated from the pooled power law of the LHD log, each to the real one's count."""
    return _pooled().simulate(seed=seed)


def p_values(fleet: Fleet) -> dict[str, float]:
    """Each method's p-value for identical systems against a random scale."""
    alike, varied = (fit_mixed_counts(fleet, random=names) for names in ([], ["scale"]))
    mixed = fit_mixed(fleet, random=["scale"])
    return {
        "regression on counts": chi_bar_tail(2 * (varied.loglik - alike.loglik), 1, False),
        "likelihood": likelihood_ratio(mixed.pooled, mixed).p_value,
    }


def _trial(_: int, rng: np.random.Generator) -> dict[str, float]:
    try:
        return p_values(identical_fleet(rng))
    except FitError:
        return {"regression on counts": math.nan, "likelihood": math.nan}


def false_alarms(
    fleets: int = 100,
    *,
    seed: Seed = None,
    workers: int | None = None,
    progress: bool | Callable[[float], None] = False,
) -> pd.DataFrame:
    """For each method: the simulated ``fleets`` it fitted, its ``false_alarms`` at 5%, and their ``share``."""
    runs = repeat(_trial, require_count(fleets, "fleets"), seed=seed, workers=workers, progress=progress)
    found = pd.DataFrame(runs)
    table = pd.DataFrame({"fleets": found.count(), "false_alarms": (found < 0.05).sum()})
    return table.assign(share=table["false_alarms"] / table["fleets"]).rename_axis("method")
