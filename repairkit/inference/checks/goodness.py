"""The test of fit: could this log have come from the fitted model?"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from repairkit.arrays import Array, Seed, gather, repeats
from repairkit.data.fleet import headline, history_of
from repairkit.data.history import History
from repairkit.display import Result, Summary, number, p_value
from repairkit.errors import DataError, FitError, require_choice, require_count
from repairkit.inference.checks.edf import (
    STATISTICS,
    Pool,
    distances,
    finished_gaps,
    pools,
    size_factor,
    table_p_values,
)
from repairkit.inference.core.likelihood import Likelihood
from repairkit.inference.core.optimum import Optimum
from repairkit.inference.core.result import LikelihoodFit, optimum_of
from repairkit.inference.core.support import require_plain_watch
from repairkit.parallel import Progress, repeat

# The statistics' distributions have settled by this many failures, so a larger fleet is simulated in part.
_ENOUGH_FAILURES = 400
_ENOUGH_SYSTEMS = 20
KOLMOGOROV_95 = 1.3581
_SYMPTOMS = {
    "gaps": "the gaps between failures are not spread as it says, as when failures cluster, systems differ "
    "or the overall level is wrong",
    "positions": "the failures do not fall at the ages where it expects them",
}


@dataclass(frozen=True, repr=False, eq=False)
class GoodnessOfFit(Result):
    """A test of fit. A small ``p_value`` says that the model is wrong; a large one does not show it is right.

    ``u`` holds the pooled gaps, sorted, and ``statistic`` is their distance from uniform. ``positions`` holds
    the pooled positions, which the test as printed does not use. ``table`` has all three statistics.

    Example:
        >>> test = rk.goodness_of_fit(rk.fit(rk.datasets.load("lhd")), samples=19, seed=1)
        >>> test.table.index.tolist()
        ['kolmogorov_smirnov', 'anderson_darling', 'cramer_von_mises']
    """

    fit: LikelihoodFit
    method: str
    statistic: float
    p_value: float
    table: pd.DataFrame
    u: Array
    positions: Array
    samples: int
    notes: tuple[str, ...]
    _statistic_name: str
    _critical: dict[str, float]

    def _summary(self) -> Summary:
        source = f"{self.samples:,} simulated logs" if self.samples else "the standard table"
        return Summary(
            f"Test of fit of {self.fit.name} to {headline(self.fit.fleet)}",
            [
                f"{STATISTICS[self._statistic_name]}: {p_value(self.p_value)}, from {source}. "
                f"{verdict_of(self)}"
            ],
            self.table.map(lambda value: number(value, 3)),
            self.notes,
        )


def verdict_of(test: GoodnessOfFit) -> str:
    """Whether the model is rejected and, if so, what is wrong with it."""
    if test.p_value > 0.05:
        return "The model is not rejected at the 5% level."
    if test.method == "paper":
        return "The model is rejected at the 5% level."
    row = test.table.loc[test._statistic_name]
    worst = min(_SYMPTOMS, key=lambda pool: row[f"{pool}_p"])
    return f"The model is rejected at the 5% level: {_SYMPTOMS[worst]}."


def critical_distances(test: GoodnessOfFit) -> dict[str, float]:
    """The Kolmogorov-Smirnov distance of each pool that 5% of true models exceed."""
    return test._critical


def scaled_distances(found: dict[str, Pool], logs: int) -> Array:
    """The statistics (pools, 3, logs), on scales that hardly depend on the number of failures."""
    scaled = []
    for pool in found.values():
        statistics, counts = distances(pool, logs)
        statistics[0] *= size_factor(counts)
        scaled.append(statistics)
    return np.array(scaled)


def _name_order(history: History) -> Array:
    """Systems are joined in the order of their names, so the order of the log's rows does not matter."""
    return np.argsort(np.array(history.names), kind="stable")


def _observed_pools(optimum: Optimum) -> dict[str, Pool]:
    """The pools of a fit's own log, under each system's fitted curve."""
    history = optimum.likelihood.history
    order = _name_order(history)
    values = {name: gather(value, order) for name, value in optimum.own_values.items()}
    return pools(Likelihood(history.take(order), optimum.specification), values, len(order))


def _simulated(
    optimum: Optimum, order: Array, systems: int, sizes: list[int], index: int, rng: np.random.Generator
) -> Array:
    """The statistics of one batch of logs that are simulated from the fit and refitted."""
    positions = np.tile(order, (sizes[index], 1))
    if systems < len(order):
        positions = np.array([rng.choice(order, systems, replace=False) for _ in positions])
    parts = [np.empty((len(_SYMPTOMS), len(STATISTICS), 0))]
    for likelihood, refits, own_values in optimum.refit_replicates(positions, rng):
        found = pools(likelihood, own_values, systems, rng)
        parts.append(scaled_distances(found, len(refits.found))[..., refits.found])
    return np.concatenate(parts, axis=-1)


def _null_distribution(optimum: Optimum, samples: int, **running: Any) -> Array:
    history = optimum.likelihood.history
    wanted = math.ceil(len(history) * _ENOUGH_FAILURES / len(history.failures.time))
    systems = min(len(history), max(wanted, _ENOUGH_SYSTEMS))
    sizes = optimum.batch_sizes(samples, resampled=False, systems=systems)
    task = partial(_simulated, optimum, _name_order(history), systems, sizes)
    return np.concatenate(repeat(task, len(sizes), **running), axis=-1)


def tail_shares(statistics: Array) -> tuple[Array, Array]:
    """Each log's p-values among the logs (pools, 3, logs), and a key that is least for the worst fit."""
    flat = statistics.round(9).reshape(-1, statistics.shape[-1])
    below = np.array([np.searchsorted(np.sort(row), row) for row in flat]).reshape(statistics.shape)
    shares = 1 - below / statistics.shape[-1]
    # The larger p-value only breaks ties.
    return shares, shares.min(axis=0) + shares.max(axis=0) / (2 * statistics.shape[-1])


def goodness_of_fit(
    fit: LikelihoodFit,
    *,
    statistic: str = "kolmogorov_smirnov",
    method: str = "bootstrap",
    samples: int = 499,
    seed: Seed = None,
    workers: int | None = None,
    progress: Progress = False,
) -> GoodnessOfFit:
    """u = exp(−expected failures in a gap) is uniform if the model is right; pool the u and test that.

    The default carries each unfinished gap on into the next cycle or system. Gaps say little of a wrong
    trend, so it also pools each failure's position, Λ(t)/Λ(end), and takes the worse of the two. The
    p-value comes from ``samples`` logs simulated from the fit and refitted, so it allows for the estimation
    and for looking twice.

    Args:
        fit: Any result of :func:`repairkit.fit` or :func:`repairkit.fit_mixed`. Mixed fits are refitted one
            at a time, so with several random effects the test takes minutes.
        statistic: ``"kolmogorov_smirnov"``, ``"anderson_darling"`` or ``"cramer_von_mises"``.
        method: ``"bootstrap"``, or ``"paper"`` for Eq. 9-11 of Liu, Huang and Zhang (2012) as printed. That
            drops the unfinished gaps, and rejects a true model more often the larger the fleet.
        samples: How many logs to simulate.
        seed: For the random draws.
        workers: How many processes share the work. A seed gives the same result with any number.
        progress: True for a progress bar, or a function that is given the share done.

    Returns:
        The ``statistic`` and its ``p_value``, with the pooled values for a picture.

    Example:
        >>> wearing = rk.Model(rk.PowerLaw(shape=3, scale=20)).simulate(5, end=60, seed=1)
        >>> rk.goodness_of_fit(rk.fit(wearing, rk.Homogeneous), samples=99, seed=1).p_value
        0.01

    References:
        Liu, Huang and Zhang (2012), IEEE Transactions on Reliability, doi:10.1109/TR.2011.2170252.
    """
    optimum = optimum_of(fit)
    require_choice(statistic, "statistic", STATISTICS)
    if require_choice(method, "method", ("bootstrap", "paper")) == "paper":
        return _as_printed(fit, statistic)
    samples, observed = require_count(samples, "samples", 19), _observed_pools(optimum)
    null = _null_distribution(optimum, samples, seed=seed, workers=workers, progress=progress)
    if null.shape[-1] < samples / 4:
        raise FitError(
            f"Logs simulated from {fit.name} seldom have failures enough to refit it, so it cannot be "
            "tested. Check the fixed values and their time unit."
        )
    shares, keys = tail_shares(np.concatenate([scaled_distances(observed, 1), null], axis=-1))
    columns, critical = {}, {}
    for index, (name, pool) in enumerate(observed.items()):
        columns.update({name: distances(pool, 1)[0][:, 0], f"{name}_p": shares[index, :, 0]})
        critical[name] = float(np.quantile(null[index, 0], 0.95) / size_factor(len(pool[0])))
    table = pd.DataFrame({**columns, "p_value": (keys <= keys[:, :1]).mean(axis=1)}, index=list(STATISTICS))
    gaps, positions = (np.sort(u) for u, _ in observed.values())
    distance, tail = (float(table.loc[statistic, column]) for column in ("gaps", "p_value"))
    notes = tuple(_cautions(fit))
    return GoodnessOfFit(
        fit, method, distance, tail, table, gaps, positions, null.shape[-1], notes, statistic, critical
    )


def _as_printed(fit: LikelihoodFit, statistic: str) -> GoodnessOfFit:
    optimum = optimum_of(fit)
    if optimum.random:
        raise DataError("The test as printed is for identical systems. For a mixed fit, leave out method=.")
    require_plain_watch(optimum.likelihood.history, "The test as printed", "Leave out method=.")
    pool = finished_gaps(optimum.likelihood, optimum.values, len(fit.fleet))
    u, statistics = np.sort(pool[0]), distances(pool, 1)[0][:, 0]
    tails, chosen = table_p_values(statistics, u), list(STATISTICS).index(statistic)
    table = pd.DataFrame({"gaps": statistics, "p_value": tails}, index=list(STATISTICS))
    notes = (
        "This is the test as printed. It drops every unfinished gap and takes the estimates as known, so its "
        "p-value cannot be trusted: in a large fleet it rejects the true model. Use the default to decide.",
        *_cautions(fit),
    )
    critical = {"gaps": float(KOLMOGOROV_95 / size_factor(len(u)))}
    distance, tail = float(statistics[chosen]), float(tails[chosen])
    return GoodnessOfFit(fit, "paper", distance, tail, table, u, np.empty(0), 0, notes, statistic, critical)


def _cautions(fit: LikelihoodFit) -> list[str]:
    fleet, notes = fit.fleet, []
    if history_of(fleet).periods is not None:
        notes.append(
            "The failures are counted by period, so each is placed at random within its own. The test can see "
            "counts that differ from the model's, but nothing that happens within a period."
        )
    elif tied := int(repeats(fleet.failure_system, fleet.failure_times).sum()):
        notes.append(
            f"{tied:,} of the gaps {'is' if tied == 1 else 'are'} zero, which no model here allows. If the "
            "ages were rounded, that alone can reject the model, above all by Anderson-Darling."
        )
    if len(fleet.failure_times) < 20:
        notes.append("With under 20 failures the test has little power: only a very wrong model is rejected.")
    return notes
