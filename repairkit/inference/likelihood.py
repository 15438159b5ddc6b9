"""The one likelihood: ℓ = Σ ln λ(failure ages) − Σ ∫ λ over the time observed."""

from functools import cached_property

import numpy as np

from repairkit.arrays import Array, gather, run_sums
from repairkit.data.fleet import Fleet
from repairkit.inference.specification import Specification, Values
from repairkit.models.baseline import ExponentialFamily
from repairkit.models.model import Model
from repairkit.models.stretch import is_exactly
from repairkit.models.timeline import Timeline

# Parameter sets are evaluated in batches of about this many numbers, which keeps memory flat and in cache.
_BATCH = 40_000


class Likelihood:
    """A fleet made ready for one kind of model. It is the same under time and failure truncation."""

    def __init__(self, fleet: Fleet, specification: Specification, *, whole: bool = False) -> None:
        self.fleet, self.specification, self._whole = fleet, specification, whole
        self.design = specification.design(fleet._columns)
        self.timeline = Timeline.of(
            fleet, pm=specification.pm is not None, repair=specification.repair is not None
        )
        self._window = self.timeline.window(fleet.start, fleet.end)
        self._failure_bounds = fleet._bounds[0]
        baseline = specification.baseline
        plain = not specification.effects and not specification.accelerated
        self._sums = None
        if plain and issubclass(
            baseline if isinstance(baseline, type) else type(baseline), ExponentialFamily
        ):
            with np.errstate(divide="ignore"):
                self._sums = run_sums(baseline._feature(fleet.failure_times), self._failure_bounds)
        else:
            self._stretch = self.timeline.locate(fleet.failure_system, fleet.failure_times)
            self._elapsed = fleet.failure_times - self.timeline.begin[self._stretch]
        self.size = len(self.timeline.begin) + (len(fleet.failure_times) if self._sums is None else 0)
        """Roughly how many numbers one evaluation works through."""

    @cached_property
    def _blocks(self) -> list[tuple[Array, "Likelihood"]]:
        """A large fleet in runs of whole systems. Each stays in the cache, so the time grows only linearly."""
        if self.size <= 4 * _BATCH or self._whole:
            return []
        work = np.diff(self.timeline.bounds) + (self.fleet.failure_counts if self._sums is None else 0)
        runs = np.split(np.arange(len(work)), np.flatnonzero(np.diff(np.cumsum(work) // _BATCH)) + 1)
        return [(run, Likelihood(self.fleet._take(run), self.specification, whole=True)) for run in runs]

    def model(self, values: Values) -> Model:
        """The model with these values, its level and speed running over the fleet's systems."""
        return self.specification.model(values, self.design)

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
        sums = np.empty((2, int(np.prod(shape)), len(self.fleet)))
        batch = max(_BATCH // self.size, 1)
        for first in range(0, sums.shape[1], batch):
            rows = slice(first, first + batch)
            sums[0, rows], sums[1, rows] = self._evaluate({**values, **{n: v[rows] for n, v in flat.items()}})
        return sums[0].reshape(*shape, -1), sums[1].reshape(*shape, -1)

    def _evaluate(self, values: Values) -> tuple[Array, Array]:
        model = self.model(values)
        stretches = self.timeline.stretches(model)
        expected = stretches.expected(*self._window)
        if self.specification.effects:
            expected = run_sums(expected, self.timeline.bounds)
        if self._sums is None:
            logs = stretches.take(self._stretch).log_intensity(self._elapsed)
            return run_sums(logs, self._failure_bounds), expected
        assert isinstance(model.baseline, ExponentialFamily)
        intercept, slope = model.baseline._coefficients()
        if not is_exactly(model.level, 1):
            intercept = intercept + np.log(model.level)
        return intercept * self.fleet.failure_counts + slope * self._sums, expected

    def loglik(self, values: Values) -> Array:
        """The log-likelihood of the whole fleet; −∞ where it cannot be computed."""
        with np.errstate(all="ignore"):
            logs, expected = self.by_system(values)
            total = logs.sum(axis=-1) - expected.sum(axis=-1)
        return np.where(np.isfinite(total), total, -np.inf)
