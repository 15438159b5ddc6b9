"""The fit of a fleet whose systems differ at random."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from repairkit.arrays import Seed
from repairkit.errors import require_level
from repairkit.inference.core.specification import Values
from repairkit.inference.fits.plain import Fit
from repairkit.inference.fits.result import FittedModel
from repairkit.inference.mixed.optimum import MixedOptimum
from repairkit.inference.mixed.population import MixedModel
from repairkit.inference.mixed.prediction import bounds_from_draws, count_from_draws, values_from_draws
from repairkit.inference.mixed.sampling import PosteriorDraws
from repairkit.inference.uncertainty.bands import FleetCurve
from repairkit.inference.uncertainty.forecast import Future
from repairkit.inference.uncertainty.predictive import Predicted
from repairkit.inference.uncertainty.subject import Subject, SystemValues
from repairkit.models.model import Model


@dataclass(frozen=True, repr=False, eq=False)
class MixedFit(FittedModel):
    """A fleet of differing systems, fitted by maximum likelihood; :func:`repairkit.fit_mixed` makes one.

    It has the methods of a plain :class:`Fit`. Its bands, forecasts and per-system intervals are quantiles of
    seeded draws, and allow for the uncertainty of every parameter, the spreads included.

    Attributes:
        pooled: The plain fit that takes all systems to be alike, so ``rk.likelihood_ratio(fit.pooled, fit)``
            tests whether they differ.

    Example:
        >>> rk.fit_mixed(rk.datasets.load("valve_seats")).params.index.tolist()
        ['shape', 'scale', 'sd_level']
    """

    _optimum: MixedOptimum
    pooled: Fit

    @property
    def nodes(self) -> int:
        """The number of quadrature nodes used for each effect."""
        return self._optimum.objective.nodes

    @property
    def random_cov(self) -> pd.DataFrame:
        """The covariance of the random effects."""
        factor = self._optimum.factor
        return pd.DataFrame(factor @ factor.T, list(self.random), list(self.random))

    @property
    def population(self) -> MixedModel:
        """The typical model with its spreads, from which other fleets can be simulated."""
        sd = np.linalg.norm(self._optimum.factor, axis=1)
        rows = self._optimum.factor / np.where(sd > 0, sd, 1.0)[:, None]
        correlation = np.where(np.eye(len(sd)), 1.0, rows @ rows.T)
        spreads = dict(zip(self.random, sd.tolist(), strict=True))
        form, distribution = self._optimum.structure.form, self._optimum.structure.distribution
        return MixedModel(self.model, spreads, correlation=correlation, form=form, distribution=distribution)

    @property
    def random_effects(self) -> pd.DataFrame:
        """Each system's empirical Bayes estimate of b: its mean, given that system's failures."""
        return pd.DataFrame(
            self._optimum.effects.T, pd.Index(self.fleet.names, name="system"), list(self.random)
        )

    def by_system(self, level: float = 0.95, *, seed: Seed = 0) -> pd.DataFrame:
        """One row a system: its ``failures``, and its own value of each random parameter with an interval.

        The columns are named like ``scale``, ``scale_lower`` and ``scale_upper``. A ``level`` is the system's
        frailty: its intensity as a multiple of a typical system's with the same covariates.
        """
        level, draws, optimum = require_level(level), self._draws(seed), self._optimum
        best = optimum.structure.shown(optimum.values, optimum.effects)
        table = {"failures": self.fleet.failure_counts}
        with np.errstate(all="ignore"):
            for name, drawn in optimum.structure.shown(draws.values, draws.known).items():
                lower, upper = np.quantile(drawn, [(1 - level) / 2, (1 + level) / 2], axis=0)
                table.update({name: best[name], f"{name}_lower": lower, f"{name}_upper": upper})
        return pd.DataFrame(table, index=pd.Index(self.fleet.names, name="system"))

    @cached_property
    def _latest_draws(self) -> dict[int, PosteriorDraws]:
        return {}

    def _draws(self, seed: Seed) -> PosteriorDraws:
        if not isinstance(seed, int):
            return PosteriorDraws(self._optimum, seed)
        if seed not in self._latest_draws:
            self._latest_draws.clear()
            self._latest_draws[seed] = PosteriorDraws(self._optimum, seed)
        return self._latest_draws[seed]

    def _bounds(self, curve: FleetCurve, level: float, method: str, seed: Seed) -> pd.DataFrame:
        return bounds_from_draws(self._draws(seed), curve, level, method)

    def _predicted(self, future: Future, level: float, seed: Seed) -> Predicted:
        return count_from_draws(self._draws(seed), future, level, seed)

    def _sample(self, count: int, rng: np.random.Generator) -> Values:
        return self._optimum.objective.estimates(rng.choice(PosteriorDraws(self._optimum, rng).points, count))

    def _system_values(self, subject: Subject, seed: Seed) -> SystemValues:
        return values_from_draws(self._draws(seed), subject)

    def _plausible_models(self, count: int, rng: np.random.Generator, subject: Subject, source: Any) -> Model:
        draws, specification = self._draws(0), self._optimum.specification
        rows = np.resize(rng.permutation(draws.count), count)
        design = specification.design(subject.history.current_columns)
        if subject.positions is None:
            effects = draws.newcomers(rows, rng)
        else:
            effects = draws.known[:, rows[:, None], subject.positions]
        return specification.model(draws.own(effects, rows), design)
