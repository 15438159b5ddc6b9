"""The fit of systems that differ only by their covariates."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from repairkit.arrays import Seed, gather
from repairkit.data.fleet import history_of
from repairkit.errors import DataError
from repairkit.inference.checks.exact import ExactShape, exact_shape
from repairkit.inference.core.plain import PlainOptimum
from repairkit.inference.core.specification import Values
from repairkit.inference.fits.result import FittedModel
from repairkit.inference.uncertainty.bands import FleetCurve, delta_method_bounds
from repairkit.inference.uncertainty.boundary import NormalMixture
from repairkit.inference.uncertainty.forecast import Future, predicted_count
from repairkit.inference.uncertainty.posterior import posterior
from repairkit.inference.uncertainty.predictive import Predicted
from repairkit.inference.uncertainty.subject import System, subject_of
from repairkit.models.model import Model, unchecked_model


@dataclass(frozen=True, repr=False, eq=False)
class Fit(FittedModel):
    """A model fitted by maximum likelihood; :func:`repairkit.fit` makes one.

    Its bands and forecasts come from the delta method.
    """

    _optimum: PlainOptimum

    @property
    def pooled(self) -> Fit:
        """The fit that takes all systems to be alike, which is this one."""
        return self

    def exact_shape(self, level: float = 0.95) -> ExactShape:
        """The unbiased shape of a plain power law, with its exact interval."""
        return exact_shape(history_of(self.fleet), self._optimum.specification, level)

    @cached_property
    def _mixture(self) -> NormalMixture:
        return NormalMixture(self._optimum)

    def _bounds(self, curve: FleetCurve, level: float, method: str, seed: Seed) -> pd.DataFrame:
        return delta_method_bounds(self._mixture, curve.of_alike_systems(), level, method)

    def _predicted(self, future: Future, level: float, seed: Seed) -> Predicted:
        return predicted_count(self._mixture, future, level, seed)

    def _sample(self, count: int, rng: np.random.Generator) -> Values:
        return self._mixture.draws(count, rng)

    def _plausible_models(self, count: int, rng: np.random.Generator, system: System, source: Any) -> Model:
        specification, subject = self._optimum.specification, subject_of(self.fleet, system)
        values = (source or posterior(self._optimum, rng)).draws(count, rng)
        if specification.accelerated and system is None:
            # A decision is about life in use, and not about the test bench.
            return specification.model(values)
        model = specification.model(values, specification.design(subject.history.current_columns))
        if subject.is_one or not np.ndim(model.level):
            return model
        if np.ndim(model.speed) and np.ptp(model.speed, axis=-1).any():
            raise DataError("These systems ran at different stresses. Name systems of one stress.")
        level, speed = np.mean(model.level, axis=-1, keepdims=True), gather(model.speed, np.arange(1))
        return unchecked_model(model.baseline, model.pm, model.repair, level, speed)
