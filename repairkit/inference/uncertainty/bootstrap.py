"""The bootstrap: how the estimates would vary from one log to the next."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import logsumexp, ndtr, ndtri, stdtrit

from repairkit.arrays import Array, Seed
from repairkit.data.fleet import headline
from repairkit.display import Result, Summary, counted, number, percent
from repairkit.errors import DataError, FitError, require_choice, require_count, require_level
from repairkit.inference.core.optimum import Optimum, Refits, stacked
from repairkit.inference.core.result import LikelihoodFit, optimum_of
from repairkit.inference.core.specification import Values
from repairkit.models.parameters import Parameter
from repairkit.parallel import Progress, repeat

_FEW_SYSTEMS = 10
_KNOTS = 48
# Resamples that land on a bound this often fill a whole tail of a 95% interval.
_OFTEN = 0.025


@dataclass(frozen=True, repr=False, eq=False)
class Bootstrap(Result):
    """The ``estimates`` of every resample, one a row. ``method`` is ``"systems"`` or ``"parametric"``.

    Example:
        >>> rk.bootstrap(rk.fit(rk.datasets.load("lhd")), samples=50, seed=1).estimates.shape
        (50, 2)
    """

    fit: LikelihoodFit
    method: str
    estimates: pd.DataFrame
    notes: tuple[str, ...]
    _all_regular: bool

    @property
    def se(self) -> pd.Series:
        """The estimates' standard deviations; NaN if some resample does not determine them."""
        return (self.estimates.std() if self._all_regular else self.estimates.iloc[0] * math.nan).rename("se")

    def conf_int(self, level: float = 0.95, method: str = "corrected") -> pd.DataFrame:
        """Percentile intervals, in columns ``lower`` and ``upper``. ``method="percentile"`` gives plain ones.

        Resampling n systems understates the spread, so ``"corrected"`` goes out to the percentiles of
        √(n/(n − 1)) times Student's t (Hesterberg, 2015). With under ten systems the resamples do not reach that far,
        so the plain interval is stretched by the same factor. For a parametric bootstrap it shifts the percentiles to
        allow for the estimate's bias, unless resamples land on the edge of the parameter's range.
        """
        tail, systems = (1 - require_level(level)) / 2, len(self.fit.fleet)
        corrected = require_choice(method, "method", ("corrected", "percentile")) == "corrected"
        z, stretch, bounds = float(ndtri(tail)), 1.0, []
        if corrected and self.method == "systems":
            wider = math.sqrt(systems / (systems - 1)) * float(stdtrit(systems - 1, tail))
            z, stretch = (z, wider / z) if systems < _FEW_SYSTEMS else (wider, 1.0)
        for name, column in self.estimates.items():
            column = column.dropna() if column.notna().any() else column
            declared, bias = optimum_of(self.fit).objective.parameters[name], 0.0
            on_edge = column.isin([declared.lower, declared.upper]).mean() >= _OFTEN
            if corrected and self.method == "parametric" and not on_edge:
                estimate = self.fit.params[name]
                # A rate from a count can equal its estimate, and such ties count half.
                below = np.where(np.isclose(column, estimate, 1e-9, 0), 0.5, column < estimate).mean()
                bias = float(ndtri(np.clip(below, 0.1, 0.9)))
            limits = np.quantile(column, ndtr(2 * bias + np.array([z, -z])), method="weibull")
            bounds.append(limits if stretch == 1 else _stretched(limits, column.median(), stretch, declared))
        table = pd.DataFrame(bounds, self.estimates.columns, ["lower", "upper"])
        for name in optimum_of(self.fit).undetermined:
            declared = optimum_of(self.fit).objective.parameters[name]
            table.loc[name] = declared.lower, declared.upper
        return table

    def _summary(self) -> Summary:
        kind = "resamples of the systems" if self.method == "systems" else "logs simulated from the fit"
        table = pd.concat([self.fit.params[self.estimates.columns], self.se, self.conf_int()], axis=1)
        return Summary(
            f"Bootstrap of {self.fit.name}: {len(self.estimates):,} {kind}",
            [f"The bounds are 95% intervals, from {headline(self.fit.fleet)}."],
            table.map(lambda value: number(value, 3)),
            self.notes,
        )


def _stretched(limits: Array, centre: float, factor: float, parameter: Parameter) -> Array:
    """Limits moved out from the centre, on the log scale if the parameter is positive, and kept within its range."""
    with np.errstate(all="ignore"):
        if parameter.lower == 0 and not parameter.closed:
            return centre * (limits / centre) ** factor
        return np.clip(centre + factor * (limits - centre), parameter.lower, parameter.upper)


def _batch(
    optimum: Optimum, method: str, sizes: list[int], index: int, rng: np.random.Generator
) -> list[Refits]:
    systems, logs = len(optimum.likelihood.history), sizes[index]
    if method == "parametric":
        return [each.refits for each in optimum.refit_replicates(np.tile(np.arange(systems), (logs, 1)), rng)]
    picked = rng.integers(systems, size=(logs, systems)) + systems * np.arange(logs)[:, None]
    weights = np.bincount(picked.ravel(), minlength=picked.size).reshape(picked.shape)
    return [optimum.refit_resamples(weights.astype(float))]


def bootstrap(
    fit: LikelihoodFit,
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

    Args:
        fit: A plain or a mixed fit.
        samples: How many logs to refit.
        method: ``"systems"`` or ``"parametric"``.
        seed: For the random draws.
        workers: How many processes share the work. A seed gives the same result with any number.
        progress: True for a progress bar, or a function that is given the share done.

    Returns:
        The estimates of every resample, with their standard errors and intervals.

    Example:
        >>> fit = rk.fit(rk.datasets.load("valve_seats"))
        >>> round(float(rk.bootstrap(fit, samples=400, seed=1).se["shape"]), 1)
        0.2

    References:
        Efron (1979), Annals of Statistics 7, 1-26.
    """
    optimum = optimum_of(fit)
    samples, systems, free = require_count(samples, "samples", 2), len(fit.fleet), optimum.objective.free
    if method is None:
        method = "systems" if systems > 1 else "parametric"
    if require_choice(method, "method", ("systems", "parametric")) == "systems" and systems == 1:
        raise DataError("Resampling one system gives the same log every time. Use method='parametric'.")
    if not free:
        raise DataError("Every parameter of this fit is fixed, so there is nothing to bootstrap. Free one.")
    sizes = optimum.batch_sizes(samples, resampled=method == "systems", systems=systems)
    done = repeat(
        partial(_batch, optimum, method, sizes), len(sizes), seed=seed, workers=workers, progress=progress
    )
    batches = [each for batch in done for each in batch]
    if sum(each.found.sum() for each in batches) < 2:
        raise FitError(f"{fit.name} could not be refitted to the resamples. Fit a simpler model.")
    table = np.concatenate([stacked(each.values, free)[each.found] for each in batches])
    regular = np.concatenate([each.regular[each.found] for each in batches])
    notes = _notes(fit, method, table, regular, samples)
    return Bootstrap(fit, method, pd.DataFrame(table, columns=free), tuple(notes), bool(regular.all()))


@dataclass(frozen=True)
class Resamples:
    """A bootstrap's estimates, standing in for a posterior as in Liu, Huang and Zhang (2012)."""

    bootstrap: Bootstrap

    def _values(self, rows: Array | slice) -> Values:
        drawn = {name: column.to_numpy()[rows, None] for name, column in self.bootstrap.estimates.items()}
        return {**self.bootstrap.fit.fixed, **drawn}

    def draws(self, count: int, rng: np.random.Generator) -> Values:
        """Parameter sets (count, 1)."""
        return self._values(np.resize(rng.permutation(len(self.bootstrap.estimates)), count))

    @property
    def log_evidence(self) -> float:
        """Their Eq. 13: the log of the likelihood, averaged over the bootstrap estimates."""
        fit, table = self.bootstrap.fit, self.bootstrap.estimates
        if table.shape[1] == 1 and self.bootstrap._all_regular:
            # One smooth curve serves all the resamples.
            ((name, column),) = table.items()
            knots = np.unique(
                np.r_[
                    np.linspace(column.min(), column.max(), _KNOTS + 1),
                    np.sort(column)[:: len(column) // _KNOTS + 1],
                ]
            )
            logliks = np.interp(column, knots, optimum_of(fit).loglik_at({**fit.fixed, name: knots[:, None]}))
        else:
            logliks = optimum_of(fit).loglik_at(self._values(slice(None)))
        return float(logsumexp(logliks) - math.log(len(table)))


def _notes(fit: LikelihoodFit, method: str, table: Array, regular: Array, samples: int) -> list[str]:
    notes = []
    if method == "systems" and len(fit.fleet) < _FEW_SYSTEMS:
        notes.append(
            f"With only {len(fit.fleet)} systems to draw from, the intervals are only rough. "
            "Compare method='parametric' and the fit's profile intervals."
        )
    if lost := samples - len(table):
        notes.append(f"{counted(lost, 'resample')} had too few failures to fit, and are left out.")
    if not regular.all():
        notes.append(
            f"In {percent(1 - regular.mean())} of the resamples the likelihood is flat or has no maximum. "
            "Their estimates are extreme or arbitrary, so no standard error is given."
        )
    for name, column in zip(optimum_of(fit).objective.free, table.T, strict=True):
        declared = optimum_of(fit).objective.parameters[name]
        for bound in (declared.lower, declared.upper) if declared.closed else ():
            if (share := np.mean(column == bound)) >= _OFTEN:
                notes.append(
                    f"{name} lands on the edge of its range, {number(bound)}, in {percent(share)} of the "
                    "resamples. The bootstrap is only a guide there; prefer the fit's profile interval."
                )
    return notes
