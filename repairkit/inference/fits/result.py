"""The one interface of a fit, whether its systems are alike or differ at random."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from repairkit.arrays import Array, Seed, gather
from repairkit.data.fleet import Fleet, simulated_like
from repairkit.display import MONTHS
from repairkit.errors import DataError, require_choice, require_count, require_level
from repairkit.inference.bathtub.turning import TurningPoint, turning_point
from repairkit.inference.checks.residuals import residual_table
from repairkit.inference.core.optimum import Optimum
from repairkit.inference.core.result import LikelihoodFit, optimum_of
from repairkit.inference.core.specification import Values
from repairkit.inference.uncertainty.bands import FleetCurve
from repairkit.inference.uncertainty.forecast import Forecast, Future, Horizon
from repairkit.inference.uncertainty.intervals import parameter_intervals
from repairkit.inference.uncertainty.mission import SEARCHED_GAPS, Mission, NextFailure, mission, next_failure
from repairkit.inference.uncertainty.predictive import Predicted
from repairkit.inference.uncertainty.subject import New, Subject, System, SystemValues, subject_of
from repairkit.models.baseline import cumulative_of
from repairkit.models.model import Model, with_parts
from repairkit.models.parameters import unchecked
from repairkit.models.stretch import Stretch
from repairkit.models.timeline import parts_at
from repairkit.parallel import generator

_SEASON_DRAWS = 1000


@dataclass(frozen=True, repr=False, eq=False)
class FittedModel(LikelihoodFit):
    """What :class:`Fit` and :class:`MixedFit` share.

    Wherever a method takes ``system``, that is a name, a list of names, or a mapping of covariate values, which
    stands for a new system. ``new=True`` is a new system too, of a fit with no covariates. With neither, the
    method is about the fleet as it is, each system with its own covariates.
    """

    @abstractmethod
    def _bounds(self, curve: FleetCurve, level: float, method: str, seed: Seed) -> pd.DataFrame: ...

    @abstractmethod
    def _predicted(self, future: Future, level: float, seed: Seed) -> Predicted: ...

    @abstractmethod
    def _sample(self, count: int, rng: np.random.Generator) -> Values: ...

    @abstractmethod
    def _system_values(self, subject: Subject, seed: Seed) -> SystemValues: ...

    @abstractmethod
    def _plausible_models(self, count: int, rng: np.random.Generator, subject: Subject, source: Any) -> Model:
        """Models with parameters of shape (count, 1) or (count, systems)."""

    def _posterior_sample(self, count: int, rng: np.random.Generator) -> Values:
        """Parameter sets that follow the likelihood even where it is far from normal."""
        return self._sample(count, rng)

    def model_for(self, system: str | Mapping[str, Any]) -> Model:
        """The fitted model of one system, given by its name or by the values of its covariates.

        A named system has its own estimated random effects, and its latest value of any changing column.
        """
        subject = subject_of(self.fleet, system)
        if system is None or not subject.is_one:
            raise DataError("A model is that of one system. Pass its name, or its covariate values.")
        return representative_model(self._optimum, subject)

    def conf_int(self, level: float = 0.95, method: str = "profile") -> pd.DataFrame:
        """Confidence intervals for the estimated parameters, in columns ``lower`` and ``upper``.

        ``"profile"`` keeps the values that a likelihood-ratio test does not reject. It follows a skewed likelihood
        and works on a boundary, and with under 40 failures or systems it has a Bartlett correction where one is known.
        The Wald intervals are
        ``"normal"``, estimate ± z·se; ``"t"``, the same with Student's t on systems − 1 − covariate coefficients
        degrees of freedom; and ``"lognormal"``, estimate · exp(± z·se/estimate) for a positive parameter.

        ``"robust"`` takes the standard errors from the spread between the systems' scores, so it still holds if
        systems differ or failures cluster. It is the sandwich estimator with the small-sample correction of Mancl
        and DeRouen (2001), in the log-normal form and with Student's t.
        """
        return parameter_intervals(self._optimum, self.se, level, method)

    def profile(self, name: str, values: ArrayLike) -> pd.DataFrame:
        """Refit with one parameter held at each value: the other estimates, ``loglik`` and its ``drop``."""
        if name not in (free := self._optimum.objective.free):
            raise DataError(f"{name!r} was not estimated. Choose from {', '.join(free)}.")
        refits = [self._optimum.held(name, float(value)) for value in np.ravel(values)]
        table = pd.DataFrame([{**each.estimates, "loglik": each.loglik} for each in refits])
        return table.assign(drop=self.loglik - table["loglik"])

    def turning_point(self, level: float = 0.95, method: str = "profile") -> TurningPoint:
        """τ, the age of least intensity of a typical system's bathtub, with its interval.

        ``method`` is ``"profile"``, ``"normal"`` or ``"lognormal"``, as in :meth:`conf_int`.
        """
        return turning_point(self._optimum, self.fleet, level, method)

    def band(
        self,
        quantity: str = "expected_failures",
        times: ArrayLike | None = None,
        *,
        level: float = 0.95,
        method: str = "lognormal",
        system: System = None,
        new: New = False,
        pm_times: ArrayLike | None = None,
        seed: Seed = 0,
    ) -> pd.DataFrame:
        """Pointwise confidence bounds for ``"expected_failures"``, ``"intensity"`` or ``"mtbf"``.

        The columns are ``time``, ``estimate``, ``se``, ``lower`` and ``upper``. The curve of several systems is the
        average over those under observation at each age, which is what the MCF estimates. It follows their own
        PMs and repairs, unless ``pm_times`` gives other PMs.

        ``method="normal"`` is estimate ± z·se. The default bounds are skewed: log-normal ones by the delta method
        for a plain fit, and quantiles of draws made with ``seed`` for a mixed one.
        """
        curve = FleetCurve.asked_for(
            self._optimum.specification, subject_of(self.fleet, system, new), quantity, times, pm_times
        )
        table = self._bounds(
            curve, require_level(level), require_choice(method, "method", ("lognormal", "normal")), seed
        )
        table.insert(0, "time", curve.ages)
        return table

    def forecast(
        self,
        horizon: Horizon,
        *,
        level: float = 0.95,
        system: System = None,
        new: New = False,
        pm_times: ArrayLike | Mapping[str, Sequence[float]] | None = None,
        pm_every: float | None = None,
        seed: Seed = 0,
    ) -> Forecast:
        """The number of failures in the next ``horizon`` of running time.

        ``horizon`` is one number or, where usage differs, a mapping by system name or the name of a column.
        Each system still in service carries on from the end of its observation, and a new one starts at age 0.
        Future PM is at the times ``pm_times``, shared or by system name, or ``pm_every`` so long after the last.
        """
        subject, level = subject_of(self.fleet, system, new, in_service=True), require_level(level)
        future = Future.planned(self._optimum.specification, subject, horizon, pm_times, pm_every)
        return future.forecast(self._predicted(future, level, seed), level)

    def mission(
        self,
        duration: Horizon,
        *,
        level: float = 0.95,
        system: System = None,
        new: New = False,
        seed: Seed = 0,
    ) -> Mission:
        """The chance of getting through the next ``duration`` with no failure: exp(−∫λ), with no further PM.

        Each system starts at the end of its observation, and a new one at age 0.
        """
        subject = subject_of(self.fleet, system, new, in_service=True)
        future = Future.planned(self._optimum.specification, subject, duration)
        return mission(future, self._system_values(subject, seed), require_level(level))

    def next_failure(
        self, *, level: float = 0.95, system: System = None, new: New = False, seed: Seed = 0
    ) -> NextFailure:
        """The running time from the end of observation to the next failure, with a prediction interval."""
        subject = subject_of(self.fleet, system, new, in_service=True)
        mean_gap = subject.whole.exposure.sum() / len(self.fleet.failure_times)
        future = Future.planned(self._optimum.specification, subject, SEARCHED_GAPS * mean_gap)
        return next_failure(future, self._system_values(subject, seed), require_level(level))

    def by_month(self, level: float = 0.95, *, seed: Seed = 0) -> pd.DataFrame:
        """The intensity in each month as a ``factor`` of the year's average, with ``lower`` and ``upper`` bounds.

        The bounds are quantiles over plausible values of the parameters, made with ``seed``.
        """
        optimum, tail = self._optimum, (1 - require_level(level)) / 2
        if (season := optimum.specification.season) is None:
            raise DataError("This fit has no seasonal term. Fit with season=True first.")
        drawn = np.atleast_2d(season.by_month(self._posterior_sample(_SEASON_DRAWS, generator(seed))))
        lower, upper = np.quantile(drawn, [tail, 1 - tail], axis=0)
        factor = season.by_month(optimum.values)
        table = {"factor": factor, "lower": np.minimum(lower, factor), "upper": np.maximum(upper, factor)}
        return pd.DataFrame(table, pd.Index(MONTHS, name="month"))

    def residuals(self) -> pd.DataFrame:
        """Each system's fitted Λ between successive failures, which is standard exponential if the model is right.

        The columns are ``system``, ``time``, ``residual`` and ``finished``. A gap that the end of
        observation cuts short has ``finished`` false, and its residual is a lower bound.
        """
        return residual_table(self._optimum.likelihood, self._optimum.own_values)

    def sample_params(self, count: int = 1000, *, seed: Seed = None) -> pd.DataFrame:
        """Parameter sets that show the uncertainty of the estimates, all within their ranges."""
        count = require_count(count, "count")
        draws = self._sample(count, generator(seed))
        return pd.DataFrame({name: np.broadcast_to(each, (count, 1))[:, 0] for name, each in draws.items()})

    def simulate(self, *, seed: Seed = None) -> Fleet:
        """A fleet of fresh systems from the fitted model, watched and maintained as the real one was."""
        return simulated_like(self.fleet, self._optimum.simulate(generator(seed)))


def plausible_models(
    fit: FittedModel,
    count: int,
    rng: np.random.Generator,
    system: System = None,
    source: Any = None,
    *,
    linear: bool = True,
) -> Model:
    """Models with parameters (count, 1) that a decision about some systems should allow for.

    Args:
        source: Has a method ``draws(count, rng)`` of parameter sets, in place of a plain fit's own posterior.
        linear: Whether the cost is linear in the level of the intensity. Systems that differ only in level then
            cost what their average does. Otherwise the draws are shared out evenly among the systems.
    """
    optimum, subject = optimum_of(fit), subject_of(fit.fleet, system)
    if optimum.specification.accelerated and system is None:
        # A decision is about life in use, and not about the test bench.
        return with_parts(fit._plausible_models(count, rng, subject, source), level=1.0, speed=1.0)
    model = fit._plausible_models(count, rng, subject, source)
    if subject.is_one:
        return model
    if np.ndim(model.speed) and np.ptp(model.speed, axis=-1).any():
        raise DataError("These systems ran at different stresses. Name systems of one stress.")
    if linear and not (optimum.random and model.repair) and optimum.differs_only_in_level:
        return _average_system(model, subject.whole.oldest_age)
    return _one_system_a_draw(model, np.resize(rng.permutation(len(subject.history)), count))


def _one_system_a_draw(model: Model, system: Array) -> Model:
    def picked(value: Any) -> Any:
        if not np.ndim(value) or np.shape(value)[-1] == 1:
            return value
        return np.broadcast_to(value, (len(system), value.shape[-1]))[np.arange(len(system)), system, None]

    parts = {
        name: unchecked(part, {key: picked(value) for key, value in vars(part).items()})
        for name in ("baseline", "pm", "repair")
        if (part := getattr(model, name))
    }
    return with_parts(model, **parts, level=picked(model.level), speed=picked(model.speed))


def _average_system(model: Model, age: float) -> Model:
    """The first system, scaled to the average of systems whose intensities are in proportion."""
    first = parts_at(model, np.zeros(1, dtype=np.intp))
    with np.errstate(all="ignore"):
        each, own = (np.atleast_1d(cumulative_of(part.baseline, np.array(age))) for part in (model, first))
        level = np.mean(np.nan_to_num(each / own, nan=1.0) * model.level, axis=-1, keepdims=True)
    return with_parts(model, baseline=first.baseline, level=level, speed=first.speed)


def representative_model(optimum: Optimum, subject: Subject) -> Model:
    """One system's own model or, for several, a typical one with their average expected failures."""
    specification, values = optimum.specification, optimum.values
    if subject.positions is not None:
        values = {name: gather(value, subject.positions) for name, value in optimum.own_values.items()}
    design = specification.design(subject.history.current_columns)
    if subject.is_one:
        own = specification.model({name: np.asarray(value).item() for name, value in values.items()}, design)
        level, speed = (np.asarray(term).item() for term in (own.level, own.speed))
        return replace(own, level=level, speed=speed)
    own, typical, age = (
        specification.model(values, design),
        specification.model(optimum.values),
        subject.whole.oldest_age,
    )
    expected = Stretch(own.baseline, own.level, own.speed).expected(0.0, np.array(age))
    level = float(np.mean(expected) / cumulative_of(typical.baseline, np.array(age)))
    return replace(typical, level=level)
