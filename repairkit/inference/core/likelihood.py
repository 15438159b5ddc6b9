"""The one likelihood: ℓ = Σ ln λ(failure times) − ∫ λ over the windows.

That is the log-likelihood of a non-homogeneous Poisson process (NHPP) with intensity λ.
With imperfect repair λ is the intensity given the past, and the formula is the same (Andersen et al., 1993).
Where failures are only counted, a period with n of them adds n · ln ∫ λ over that period in place of Σ ln λ.
"""

from functools import cached_property
from typing import Any

import numpy as np

from repairkit.arrays import Array, gather, run_sums
from repairkit.data.history import History
from repairkit.inference.core.specification import Specification, Values, class_of
from repairkit.models.baseline import ExponentialFamily, natural_parameters, sufficient_statistic
from repairkit.models.exposure import Exposure
from repairkit.models.model import Model
from repairkit.models.stretch import Stretch, is_exactly
from repairkit.models.timeline import Timeline

# Parameter sets are evaluated in batches of about this many numbers, which keeps memory flat and in cache.
_BATCH = 40_000


class Likelihood:
    """A fleet made ready for one kind of model. It is the same under time and failure truncation."""

    def __init__(self, history: History, specification: Specification, *, whole: bool = False) -> None:
        history = specification.season.cut(history) if specification.season else history
        self.history, self.specification, self._whole = history, specification, whole
        self.design = specification.design(history.columns, changing=False)
        self._window_design = specification.window_design(history)
        self._season_design = specification.season.design(history.changing) if specification.season else None
        self.timeline = Timeline.of(
            history, pm=specification.pm is not None, repair=specification.repair is not None
        )
        self.exposure = Exposure(self.timeline, history.windows)
        self._sums, self._periods, failure_terms = None, None, len(history.failures.time)
        plain = not specification.effects and not specification.accelerated
        if history.periods is not None:
            filled = np.flatnonzero(history.period_counts)
            periods, self._period_counts = history.periods.take(filled), history.period_counts[filled]
            self._periods, self._period_bounds = (
                Exposure(self.timeline, periods),
                periods.bounds(len(history)),
            )
            failure_terms = 2 * len(self._periods.span)
        elif plain and issubclass(class_of(specification.baseline), ExponentialFamily):
            ages = self._failure_places[1] if len(history.renewals.time) else history.failures.time
            with np.errstate(divide="ignore"):
                self._sums = run_sums(
                    sufficient_statistic(specification.baseline, ages), history.failure_bounds
                )
            failure_terms = 0
        self.size = len(self.exposure.span) + failure_terms
        """Roughly how many numbers one evaluation works through."""

    @cached_property
    def _failure_places(self) -> tuple[Array, Array]:
        """Each failure's stretch and its time since that began. A counted one stands at its period's middle."""
        history, (system, time) = self.history, self.history.failures
        if history.periods is not None:
            time = history.failure_ends - history.periods.length[history.failure_period] / 2
        stretch = self.timeline.locate(system, time)
        return stretch, time - self.timeline.begin[stretch]

    def at_failures(self, values: Values) -> tuple[Stretch, Array]:
        """The stretch that each failure falls in, and the time elapsed in it."""
        stretch, elapsed = self._failure_places
        return self.timeline.stretches(self.model(values)).take(stretch), elapsed

    @cached_property
    def _window_counts(self) -> Array:
        return np.bincount(self.history.failure_window, minlength=len(self.history.windows.system))

    @cached_property
    def _blocks(self) -> list[tuple[Array, "Likelihood"]]:
        """A large fleet in runs of whole systems. Each stays in the cache, so the time grows only linearly."""
        if self.size <= 4 * _BATCH or self._whole:
            return []
        work = np.diff(self.exposure.system_bounds) + (
            self.history.failure_counts if self._sums is None else 0
        )
        runs = np.split(np.arange(len(work)), np.flatnonzero(np.diff(np.cumsum(work) // _BATCH)) + 1)
        return [(run, Likelihood(self.history.take(run), self.specification, whole=True)) for run in runs]

    def model(self, values: Values) -> Model:
        """The model with these values, its level and speed running over the fleet's systems."""
        return self.specification.model(values, self.design)

    def _log_multiplier(self, values: Values) -> Any:
        owner, season = self.history.windows.system, self.specification.season
        logs = [gather(values[name], owner) * each for name, each in self._window_design.items()]
        if season and self._season_design is not None:
            logs.append(season.log_multiplier(values, self._season_design, owner))
        return sum(logs[1:], logs[0]) if logs else None

    def multiplier(self, values: Values) -> Any:
        """What the season and the changing covariates multiply the intensity by in each window."""
        return 1.0 if (logs := self._log_multiplier(values)) is None else np.exp(logs)

    def cumulative(self, values: Values, system: Array, time: Array) -> Array:
        """The expected failures in each system's windows up to each time."""
        with np.errstate(all="ignore"):
            stretches = self.timeline.stretches(self.model(values))
            return self.exposure.cumulative(stretches, self.multiplier(values), system, time)

    def by_system(self, values: Values) -> tuple[Array, Array]:
        """Each system's Σ ln λ and its expected number of failures, with systems on the last axis.

        Call it under ``np.errstate(all="ignore")`` if the values may be extreme.
        """
        if len(self._blocks) > 1:
            parts = [
                block.by_system({name: gather(value, systems) for name, value in values.items()})
                for systems, block in self._blocks
            ]
            logs, expected = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
            return logs, expected
        arrays = {name: value for name, value in values.items() if getattr(value, "ndim", 0) > 1}
        sets = max((value.size // value.shape[-1] for value in arrays.values()), default=1)
        if sets == 1 or sets * self.size <= 2 * _BATCH:
            return self._evaluate(values)
        shape = np.broadcast_shapes(*(value.shape[:-1] for value in arrays.values()))
        flat = {
            name: np.broadcast_to(value, (*shape, value.shape[-1])).reshape(-1, value.shape[-1])
            for name, value in arrays.items()
        }
        sums = np.empty((2, int(np.prod(shape)), len(self.history)))
        batch = max(_BATCH // self.size, 1)
        for first in range(0, sums.shape[1], batch):
            rows = slice(first, first + batch)
            sums[0, rows], sums[1, rows] = self._evaluate({**values, **{n: v[rows] for n, v in flat.items()}})
        return sums[0].reshape(*shape, -1), sums[1].reshape(*shape, -1)

    def _evaluate(self, values: Values) -> tuple[Array, Array]:
        model, log_multiplier = self.model(values), self._log_multiplier(values)
        stretches = self.timeline.stretches(model)
        logs = self._log_terms(model, stretches)
        if log_multiplier is None:
            return logs, self.exposure.by_system(stretches)
        logs = logs + run_sums(self._window_counts * log_multiplier, self.history.window_bounds)
        return logs, self.exposure.by_system(stretches, np.exp(log_multiplier))

    def _log_terms(self, model: Model, stretches: Stretch) -> Array:
        if self._periods is not None:
            return run_sums(
                self._period_counts * np.log(self._periods.by_span(stretches)), self._period_bounds
            )
        if self._sums is None:
            stretch, elapsed = self._failure_places
            return run_sums(stretches.take(stretch).log_intensity(elapsed), self.history.failure_bounds)
        assert isinstance(model.baseline, ExponentialFamily)
        intercept, slope = natural_parameters(model.baseline)
        if not is_exactly(model.level, 1):
            intercept = intercept + np.log(model.level)
        return intercept * self.history.failure_counts + slope * self._sums

    def loglik(self, values: Values) -> Array:
        """The log-likelihood of the whole fleet; −∞ where it cannot be computed."""
        with np.errstate(all="ignore"):
            logs, expected = self.by_system(values)
            total = logs.sum(axis=-1) - expected.sum(axis=-1)
        return np.where(np.isfinite(total), total, -np.inf)
