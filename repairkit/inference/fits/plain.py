"""The fit of systems that differ only by their covariates."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from repairkit.arrays import Seed
from repairkit.data.fleet import history_of
from repairkit.inference.checks.exact import ExactShape, exact_shape
from repairkit.inference.checks.growth import GrowthMtbf, growth_mtbf
from repairkit.inference.core.plain import PlainOptimum
from repairkit.inference.core.specification import Values
from repairkit.inference.fits.result import FittedModel
from repairkit.inference.uncertainty.bands import FleetCurve, delta_method_bounds
from repairkit.inference.uncertainty.boundary import NormalMixture
from repairkit.inference.uncertainty.forecast import Future, predicted_count
from repairkit.inference.uncertainty.posterior import posterior
from repairkit.inference.uncertainty.predictive import Predicted
from repairkit.inference.uncertainty.subject import Subject, SystemValues
from repairkit.models.model import Model
from repairkit.parallel import generator

_DRAWS = 2000


@dataclass(frozen=True, repr=False, eq=False)
class Fit(FittedModel):
    """A model fitted by maximum likelihood; :func:`repairkit.fit` makes one.

    Its bands and forecasts come from the delta method.

    Example:
        >>> fit = rk.fit(rk.datasets.load("lhd"))
        >>> fit.conf_int().loc["shape"].round(2).tolist()
        [1.16, 1.58]
    """

    _optimum: PlainOptimum

    @property
    def pooled(self) -> Fit:
        """The fit that takes all systems to be alike, which is this one."""
        return self

    def exact_shape(self, level: float = 0.95) -> ExactShape:
        """The unbiased shape of a plain power law, with its exact interval."""
        return exact_shape(history_of(self.fleet), self._optimum.specification, level)

    def growth_mtbf(self, level: float = 0.95) -> GrowthMtbf:
        """The MTBF reached at the end of a reliability growth test, with the exact bounds of Crow (1982).

        It needs a plain power law, and systems that were tested from new until one and the same time.
        """
        return growth_mtbf(self.fleet, self._optimum.specification, level)

    @cached_property
    def _mixture(self) -> NormalMixture:
        return NormalMixture(self._optimum)

    def _bounds(self, curve: FleetCurve, level: float, method: str, seed: Seed) -> pd.DataFrame:
        return delta_method_bounds(self._mixture, curve.of_alike_systems(), level, method)

    def _predicted(self, future: Future, level: float, seed: Seed) -> Predicted:
        return predicted_count(self._mixture, future, level, seed)

    def _sample(self, count: int, rng: np.random.Generator) -> Values:
        return self._mixture.draws(count, rng)

    def _posterior_sample(self, count: int, rng: np.random.Generator) -> Values:
        return posterior(self._optimum, rng).draws(count, rng)

    def _system_values(self, subject: Subject, seed: Seed) -> SystemValues:
        values, drawn = self._optimum.values, self._sample(_DRAWS, generator(seed))
        at_one_node = {name: np.full((1, 1), value) for name, value in values.items()}
        every_draw = {name: np.broadcast_to(value, (_DRAWS, 1)) for name, value in drawn.items()}
        return SystemValues(values, at_one_node, np.ones((1, 1)), every_draw, _DRAWS)

    def _plausible_models(self, count: int, rng: np.random.Generator, subject: Subject, source: Any) -> Model:
        specification = self._optimum.specification
        values = (source or posterior(self._optimum, rng)).draws(count, rng)
        return specification.model(values, specification.design(subject.history.current_columns))
