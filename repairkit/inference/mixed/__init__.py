"""Fleets whose systems differ: mixed-effects models (Mun, Kvam and Bae, 2021)."""

from repairkit.inference.mixed.counts import fit_mixed_counts
from repairkit.inference.mixed.counts_result import CountsFit
from repairkit.inference.mixed.fitting import fit_mixed
from repairkit.inference.mixed.population import MixedModel
from repairkit.inference.mixed.result import MixedFit
from repairkit.inference.mixed.tables import MixedComparison, compare_mixed, mean_squared_errors

__all__ = [
    "CountsFit",
    "MixedComparison",
    "MixedFit",
    "MixedModel",
    "compare_mixed",
    "fit_mixed",
    "fit_mixed_counts",
    "mean_squared_errors",
]
