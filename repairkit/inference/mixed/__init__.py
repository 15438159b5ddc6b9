"""Fleets whose systems differ: mixed-effects models (Mun, Kvam and Bae, 2021)."""

from repairkit.inference.mixed.fitting import fit_mixed
from repairkit.inference.mixed.population import MixedModel
from repairkit.inference.mixed.result import MixedFit

__all__ = ["MixedFit", "MixedModel", "fit_mixed"]
