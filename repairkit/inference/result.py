"""The result of a fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from repairkit.arrays import Array, Seed
from repairkit.data.fleet import Fleet, history_of, simulated_like
from repairkit.errors import DataError, require_count
from repairkit.inference import bands, exact, forecast, intervals, residuals, turning
from repairkit.inference.estimates import LikelihoodFit
from repairkit.inference.profile import Profiles
from repairkit.inference.solution import Solution, stacked
from repairkit.inference.specification import Specification
from repairkit.models.model import Model
from repairkit.models.replicates import replicate
from repairkit.parallel import generator


@dataclass(frozen=True, repr=False, eq=False)
class Fit(LikelihoodFit):
    """A model fitted by maximum likelihood; :func:`repairkit.fit` makes one.

    ``notes`` says in words if an estimate lies on a boundary or a ridge. ``converged`` is false if the
    likelihood only approaches its highest value, and the estimates then stand for that limit.
    """

    fleet: Fleet
    converged: bool
    notes: tuple[str, ...]
    _solution: Solution

    @property
    def _specification(self) -> Specification:
        return self._solution.problem.specification

    @cached_property
    def _profiles(self) -> Profiles:
        return Profiles(self._solution)

    @property
    def name(self) -> str:
        """The model's name, such as ``PowerLaw + Canfield PM``."""
        return self._specification.name

    @property
    def params(self) -> pd.Series:
        """The estimates and the fixed values, by name."""
        values = self._solution.values
        return pd.Series(np.array(list(values.values())), index=self._index, name="estimate")

    @cached_property
    def _index(self) -> pd.Index:
        return pd.Index(list(self._specification.parameters), dtype=object)

    @property
    def boundary(self) -> tuple[str, ...]:
        """The parameters whose estimates lie on the edge of their range."""
        return tuple(self._solution.problem.coordinates.searched[i].name for i in self._solution.boundary)

    @property
    def _values(self) -> dict[str, float]:
        return self._solution.values

    @property
    def _free(self) -> list[str]:
        return self._specification.free

    @property
    def _undetermined(self) -> list[str]:
        return self._solution.undetermined

    def _slopes(self) -> Array:
        names = list(self._specification.parameters)
        return self._solution.slopes(lambda values: stacked(values, names))

    @property
    def loglik(self) -> float:
        """The maximised log-likelihood."""
        return self._solution.loglik

    def model_for(self, system: str | Mapping[str, Any]) -> Model:
        """The fitted model of a system, given by its name or by the values of its covariates."""
        columns = system if isinstance(system, Mapping) else history_of(self.fleet[system]).current_columns
        model = self._specification.model(self._solution.values, self._specification.design(columns))
        level, speed = (np.asarray(term).item() for term in (model.level, model.speed))
        return Model(model.baseline, model.pm, model.repair, level=level, speed=speed)

    def conf_int(self, level: float = 0.95, method: str = "profile") -> pd.DataFrame:
        """Confidence intervals for the estimated parameters, in columns ``lower`` and ``upper``.

        ``"profile"`` keeps the values that a likelihood-ratio test does not reject; it follows a skewed
        likelihood and works on a boundary. ``"normal"`` is estimate ± z·se. ``"lognormal"`` is
        estimate · exp(± z·se/estimate), or the normal interval for a parameter that may be negative.
        """
        return intervals.parameter_intervals(self._profiles, self.se, level, method)

    def profile(self, name: str, values: ArrayLike) -> pd.DataFrame:
        """Refit with one parameter held at each value: the other estimates, ``loglik`` and its ``drop``."""
        if name not in self._specification.free:
            raise DataError(f"{name!r} was not estimated. Choose from {', '.join(self._specification.free)}.")
        solutions = [self._profiles.held(name, float(value)) for value in np.ravel(values)]
        table = pd.DataFrame([{**each.values, "loglik": each.loglik} for each in solutions])
        return table.assign(drop=self.loglik - table["loglik"])

    def exact_shape(self, level: float = 0.95) -> exact.ExactShape:
        """The unbiased shape of a plain power law, with its exact interval."""
        return exact.exact_shape(self.fleet, self._specification, level)

    def turning_point(self, level: float = 0.95, method: str = "profile") -> turning.TurningPoint:
        """τ, the age of least intensity of a bathtub, with its interval; ``method`` is as in :meth:`conf_int`."""
        return turning.turning_point(self._solution, level, method)

    def band(
        self,
        quantity: str = "expected_failures",
        times: ArrayLike | None = None,
        *,
        level: float = 0.95,
        method: str = "lognormal",
        system: str | None = None,
        pm_times: ArrayLike | None = None,
    ) -> pd.DataFrame:
        """Pointwise delta-method bounds for ``"expected_failures"``, ``"intensity"`` or ``"mtbf"``.

        The columns are ``time``, ``estimate``, ``se``, ``lower`` and ``upper``. The curve is that of a named
        ``system`` given its PMs and repairs, or of one with PM at ``pm_times``. With neither, it is the
        average over the systems under observation at each age, which is what the MCF estimates.
        """
        return bands.band(self._profiles, quantity, times, level, method, system, pm_times)

    def forecast(
        self,
        horizon: float,
        *,
        level: float = 0.95,
        system: str | None = None,
        pm_times: ArrayLike | Mapping[str, Sequence[float]] | None = None,
        pm_every: float | None = None,
        seed: Seed = 0,
    ) -> forecast.Forecast:
        """The number of failures in the next ``horizon`` of running time, for the fleet or one ``system``.

        Each system still in service carries on from the end of its observation.
        Future PM is at the ages ``pm_times``, shared
        or by system name, or ``pm_every`` so long after the last PM. Only imperfect repair needs ``seed``.
        """
        return forecast.forecast(self._profiles, horizon, level, system, pm_times, pm_every, seed)

    def residuals(self) -> pd.DataFrame:
        """The fitted Λ between successive failures, which is standard exponential if the model is right.

        The columns are ``system``, ``time``, ``residual`` and ``finished``. A gap that the end of
        observation cuts short has ``finished`` false, and its residual is a lower bound.
        """
        return residuals.residual_table(self._solution.problem.likelihood, self._solution.values)

    def sample_params(self, count: int = 1000, *, seed: Seed = None) -> pd.DataFrame:
        """Parameter sets drawn from the estimates' large-sample distribution, all within their ranges."""
        draws = self._profiles.draws(require_count(count, "count"), generator(seed))
        return pd.DataFrame({name: values[:, 0] for name, values in draws.items()})

    def simulate(self, *, seed: Seed = None) -> Fleet:
        """A fleet drawn from the fitted model, watched and maintained as the real one was."""
        likelihood, values = self._solution.problem.likelihood, self._solution.values
        drawn = replicate(
            likelihood.model(values), likelihood.history, generator(seed), likelihood.multiplier(values)
        )
        return simulated_like(self.fleet, drawn)
