"""Simulation studies: how well a design recovers a known model."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from repairkit.arrays import Array, Seed
from repairkit.display import Result, Summary, counted, percent
from repairkit.errors import DataError, FitError, require_count, require_level
from repairkit.inference.core.result import optimum_of
from repairkit.inference.core.specification import Specification
from repairkit.inference.fits.fitting import fit_specification
from repairkit.models.effects import listed_values
from repairkit.models.model import Model
from repairkit.parallel import repeat


@dataclass(frozen=True, repr=False, eq=False)
class SimulationStudy(Result):
    """The estimates from many simulated fleets.

    ``estimates`` has a row for each run that had a maximum. ``table`` has a row for each parameter: its
    ``true`` value; the estimates' ``mean``, ``bias``, ``sd`` and ``cv`` (sd/mean); the share of runs on a
    ``boundary``; and the ``coverage`` of the intervals, in which a run with no valid interval is a miss.

    Example:
        >>> study = rk.simulation_study(rk.Model(rk.PowerLaw(2, 10)), runs=5, end=80, seed=1)
        >>> study.estimates.shape
        (5, 2)
    """

    name: str
    runs: int
    estimates: pd.DataFrame
    table: pd.DataFrame
    mean_failures: float
    level: float
    notes: tuple[str, ...]

    def _summary(self) -> Summary:
        return Summary(
            f"{self.name} fitted to {self.runs:,} simulated fleets of {self.mean_failures:.1f} failures on average",
            [f"Coverage is that of {percent(self.level)} intervals."] if "coverage" in self.table else [],
            self.table.round(3),
            self.notes,
        )


def _run(
    model: Model,
    specification: Specification,
    design: Mapping[str, Any],
    interval: str | None,
    level: float,
    _: int,
    rng: np.random.Generator,
) -> tuple[int, Array | str]:
    fleet, free = model.simulate(**design, seed=rng), specification.free
    try:
        result = fit_specification(fleet, specification)
        if not result.converged:
            raise FitError(result.notes[0])
        limits = result.conf_int(level, interval).to_numpy().T if interval else np.zeros((2, len(free)))
    except FitError as error:
        return len(fleet.failure_times), str(error)
    estimates = [optimum_of(result).values[name] for name in free]
    return len(fleet.failure_times), np.array(
        [estimates, [name in result.boundary for name in free], *limits]
    )


def simulation_study(
    model: Model,
    *,
    runs: int = 200,
    fixed: Mapping[str, float] | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    interval: str | None = "lognormal",
    level: float = 0.95,
    seed: Seed = None,
    workers: int | None = None,
    progress: bool | Callable[[float], None] = False,
    **design: Any,
) -> SimulationStudy:
    """Simulate a model ``runs`` times, refit it each time, and sum up the estimates.

    The bias is the mean estimate less the truth, and the coverage is the share of intervals that hold the truth.

    Args:
        model: The truth.
        runs: How many logs to simulate.
        fixed: Values to hold in each fit, by name.
        bounds: A (lowest, highest) pair to search within, by name.
        interval: A method of :meth:`Fit.conf_int`, or None to skip coverage. ``"profile"`` is much the slowest.
        level: The confidence level of those intervals.
        seed: For the random draws.
        workers: How many processes share the work. A seed gives the same result with any number.
        progress: True for a progress bar, or a function that is given the share done.
        design: Arguments of :meth:`Model.simulate`, such as ``systems``, ``end`` and ``pm_times``.

    Returns:
        Every run's estimates, and a table of their bias, spread and coverage.

    Example:
        >>> study = rk.simulation_study(rk.Model(rk.PowerLaw(2, 10)), runs=20, end=200, seed=1)
        >>> round(float(study.table["mean"]["shape"]), 1)
        2.0

    References:
        Kim, Yum and Park, Aperiodic preventive maintenance model and parameter estimation.
    """
    model = model if isinstance(model, Model) else Model(model)
    runs, level = require_count(runs, "runs", 2), require_level(level)
    if any(effect and listed_values(effect) for effect in (model.pm, model.repair)):
        raise DataError("A fit has one value for every PM or repair, so give the effect one number.")
    truth = Specification(model.baseline, model.pm, model.repair).fixed
    kinds = [part and type(part) for part in (model.baseline, model.pm, model.repair)]
    specification = Specification(
        kinds[0], kinds[1], kinds[2], fixed or {}, bounds or {}, nested=model.nested
    )
    task = partial(_run, model, specification, design, interval, level)
    counts, outcomes = zip(*repeat(task, runs, seed=seed, workers=workers, progress=progress), strict=True)

    refusals = [each for each in outcomes if isinstance(each, str)]
    if len(refusals) > runs - 2:
        raise FitError(f"Almost no simulated fleet could be fitted. The first: {refusals[0]}")
    values, on_boundary, lower, upper = np.stack(
        [each for each in outcomes if not isinstance(each, str)], axis=1
    )
    estimates = pd.DataFrame(values, columns=specification.free)
    true = np.array([truth[name] for name in specification.free])
    mean, sd = estimates.mean(), estimates.std()
    table = pd.DataFrame({"true": true, "mean": mean, "bias": mean - true, "sd": sd, "cv": sd / mean.abs()})
    table["boundary"] = on_boundary.mean(axis=0)
    if interval:
        table["coverage"] = ((lower <= true) & (true <= upper)).mean(axis=0)
    notes = []
    if refusals:
        notes.append(
            f"Left out, for want of a maximum: {counted(len(refusals), 'run')}. The first: {refusals[0]}"
        )
    return SimulationStudy(
        specification.name, runs, estimates, table, float(np.mean(counts)), level, tuple(notes)
    )
