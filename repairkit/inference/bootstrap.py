"""The bootstrap: how the estimates would vary from one log to the next."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri, stdtrit

from repairkit.arrays import Array, Seed
from repairkit.display import Result, Summary, counted, number, percent
from repairkit.errors import DataError, FitError, require_choice, require_count, require_level
from repairkit.inference.refits import Copies, Progress, Refits, batch_sizes, refit_weighted, require_fit
from repairkit.inference.result import Fit
from repairkit.inference.specification import Values
from repairkit.inference.surrogate import Surrogate
from repairkit.parallel import repeat

_FEW_SYSTEMS = 10
_OFTEN = 0.025


@dataclass(frozen=True, repr=False, eq=False)
class Bootstrap(Result):
    """The ``estimates`` of every resample, one a row. ``method`` is ``"systems"`` or ``"parametric"``."""

    fit: Fit
    method: str
    estimates: pd.DataFrame
    notes: tuple[str, ...]
    _all_clear: bool

    @property
    def se(self) -> pd.Series:
        """The estimates' standard deviations; NaN if some resample does not determine them."""
        return (self.estimates.std() if self._all_clear else self.estimates.iloc[0] * math.nan).rename("se")

    def conf_int(self, level: float = 0.95, method: str = "corrected") -> pd.DataFrame:
        """Percentile intervals, in columns ``lower`` and ``upper``. ``method="percentile"`` gives plain ones.

        Resampling n systems understates the spread, so ``"corrected"`` goes out to the percentiles of
        √(n/(n − 1)) times Student's t. For a parametric bootstrap it shifts the percentiles to allow for the
        estimate's bias, unless resamples land on the edge of the parameter's range.
        """
        tail, systems = (1 - require_level(level)) / 2, len(self.fit.fleet)
        corrected = require_choice(method, "method", ("corrected", "percentile")) == "corrected"
        z, bounds = float(ndtri(tail)), []
        if corrected and self.method == "systems":
            z = math.sqrt(systems / (systems - 1)) * float(stdtrit(systems - 1, tail))
        for name, column in self.estimates.items():
            declared, bias = self.fit._specification.parameters[name], 0.0
            on_edge = column.isin([declared.lower, declared.upper]).mean() >= _OFTEN
            if corrected and self.method == "parametric" and not on_edge:
                estimate = self.fit.params[name]
                # A rate from a count can equal its estimate, and such ties count half.
                below = np.where(np.isclose(column, estimate, 1e-9, 0), 0.5, column < estimate).mean()
                bias = float(ndtri(np.clip(below, 0.1, 0.9)))
            bounds.append(np.quantile(column, ndtr(2 * bias + np.array([z, -z])), method="weibull"))
        table = pd.DataFrame(bounds, self.estimates.columns, ["lower", "upper"])
        for name in self.fit._solution.undetermined:
            declared = self.fit._specification.parameters[name]
            table.loc[name] = declared.lower, declared.upper
        return table

    def _draws(self, count: int, rng: np.random.Generator) -> Values:
        rows = np.resize(rng.permutation(len(self.estimates)), count)
        drawn = {name: column.to_numpy()[rows, None] for name, column in self.estimates.items()}
        return {**self.fit.fixed, **drawn}

    def _summary(self) -> Summary:
        kind = "resamples of the systems" if self.method == "systems" else "logs simulated from the fit"
        table = pd.concat([self.fit.params[self.estimates.columns], self.se, self.conf_int()], axis=1)
        return Summary(
            f"Bootstrap of {self.fit.name}: {len(self.estimates):,} {kind}",
            [f"The bounds are 95% intervals, from {self.fit.fleet._headline()}."],
            table.map(lambda value: number(value, 3)),
            self.notes,
        )


def _batch(
    fit: Fit, method: str, surrogate: Surrogate | None, sizes: list[int], index: int, rng: np.random.Generator
) -> Refits:
    systems = len(fit.fleet)
    if method == "parametric":
        return Copies.draw(fit, np.tile(np.arange(systems), (sizes[index], 1)), rng).refit()
    picked = rng.integers(systems, size=(sizes[index], systems)) + systems * np.arange(sizes[index])[:, None]
    weights = np.bincount(picked.ravel(), minlength=picked.size).reshape(picked.shape)
    return refit_weighted(fit, weights.astype(float), surrogate)


def bootstrap(
    fit: Fit,
    *,
    samples: int = 1000,
    method: str | None = None,
    seed: Seed = None,
    workers: int | None = None,
    progress: Progress = False,
) -> Bootstrap:
    """Refit the model to many logs like this one (Efron, 1979).

    ``method="systems"`` draws whole systems with replacement, and so allows for systems that differ.
    ``"parametric"`` simulates logs from the fit, watched and maintained as the real one was. The default
    is the first for a fleet and the second for one system.
    """
    require_fit(fit)
    samples, systems, free = require_count(samples, "samples", 2), len(fit.fleet), fit._specification.free
    if method is None:
        method = "systems" if systems > 1 else "parametric"
    if require_choice(method, "method", ("systems", "parametric")) == "systems" and systems == 1:
        raise DataError("Resampling one system gives the same log every time. Use method='parametric'.")
    if not free:
        raise DataError("Every parameter of this fit is fixed, so there is nothing to bootstrap. Free one.")
    problem, surrogate = fit._solution.problem, Surrogate.of(fit) if method == "systems" else None
    if method == "parametric":
        events = systems + len(fit.fleet.failure_times) + len(fit.fleet.pm_times)
    else:
        events = systems // 10 + 1 if problem.coordinates.size < 2 or surrogate else problem.likelihood.size
    sizes = batch_sizes(samples, events)
    task = partial(_batch, fit, method, surrogate, sizes)
    batches = repeat(task, len(sizes), seed=seed, workers=workers, progress=progress)
    table = np.concatenate([np.hstack([each.values[name] for name in free])[each.found] for each in batches])
    clear = np.concatenate([each.clear[each.found] for each in batches])
    if len(table) < 2:
        raise FitError(f"{fit.name} could not be refitted to the resamples. Fit a simpler model.")
    notes = _notes(fit, method, table, clear, samples)
    return Bootstrap(fit, method, pd.DataFrame(table, columns=free), tuple(notes), bool(clear.all()))


def _notes(fit: Fit, method: str, table: Array, clear: Array, samples: int) -> list[str]:
    notes = []
    if method == "systems" and len(fit.fleet) < _FEW_SYSTEMS:
        notes.append(
            f"With only {len(fit.fleet)} systems to draw from, the intervals tend to be too short. "
            "Compare method='parametric' and the fit's profile intervals."
        )
    if lost := samples - len(table):
        notes.append(f"{counted(lost, 'resample')} had too few failures to fit, and are left out.")
    if not clear.all():
        notes.append(
            f"In {percent(1 - clear.mean())} of the resamples the likelihood is flat or has no maximum. "
            "Their estimates are extreme or arbitrary, so no standard error is given."
        )
    for name, column in zip(fit._specification.free, table.T, strict=True):
        declared = fit._specification.parameters[name]
        for bound in (declared.lower, declared.upper) if declared.closed else ():
            if (share := np.mean(column == bound)) >= _OFTEN:
                notes.append(
                    f"{name} lands on the edge of its range, {number(bound)}, in {percent(share)} of the "
                    "resamples. The bootstrap is only a guide there; prefer the fit's profile interval."
                )
    return notes
