"""The test of fit: could this log have come from the fitted model?"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from repairkit.arrays import Array, Seed, gather, repeats
from repairkit.data.fleet import history_of
from repairkit.display import Result, Summary, number, p_value
from repairkit.errors import DataError, FitError, require_choice, require_count
from repairkit.inference.diagnosis import require_plain_watch
from repairkit.inference.likelihood import Likelihood
from repairkit.inference.mixed.fitting import fit_structure
from repairkit.inference.mixed.result import MixedFit
from repairkit.inference.pooling import (
    STATISTICS,
    Pool,
    distances,
    finished_gaps,
    pools,
    size_factor,
    table_p_values,
)
from repairkit.inference.refits import Copies, Progress, batch_sizes, require_fit
from repairkit.inference.result import Fit
from repairkit.parallel import repeat

Task = Callable[[int, np.random.Generator], Array]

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
    the pooled positions, which the paper's form does not use. ``table`` has all three statistics.
    """

    fit: Fit | MixedFit
    method: str
    statistic: float
    p_value: float
    table: pd.DataFrame
    u: Array
    positions: Array
    samples: int
    notes: tuple[str, ...]
    _statistic_name: str
    # The Kolmogorov-Smirnov distance of each pool that 5% of true models exceed.
    _critical: dict[str, float]

    def _verdict(self) -> str:
        if self.p_value > 0.05:
            return "The model is not rejected at the 5% level."
        if self.method == "paper":
            return "The model is rejected at the 5% level."
        row = self.table.loc[self._statistic_name]
        worst = min(_SYMPTOMS, key=lambda pool: row[f"{pool}_p"])
        return f"The model is rejected at the 5% level: {_SYMPTOMS[worst]}."

    def _summary(self) -> Summary:
        source = f"{self.samples:,} simulated logs" if self.samples else "the standard table"
        return Summary(
            f"Test of fit of {self.fit.name} to {self.fit.fleet._headline()}",
            [
                f"{STATISTICS[self._statistic_name]}: {p_value(self.p_value)}, from {source}. "
                f"{self._verdict()}"
            ],
            self.table.map(lambda value: number(value, 3)),
            self.notes,
        )


def scaled_distances(found: dict[str, Pool], logs: int) -> Array:
    """The statistics (pools, 3, logs), on scales that hardly depend on the number of failures."""
    scaled = []
    for pool in found.values():
        statistics, counts = distances(pool, logs)
        statistics[0] *= size_factor(counts)
        scaled.append(statistics)
    return np.array(scaled)


def _simulated(
    fit: Fit, order: Array, systems: int, sizes: list[int], index: int, rng: np.random.Generator
) -> Array:
    positions = np.tile(order, (sizes[index], 1))
    if systems < len(order):
        positions = np.array([rng.choice(order, systems, replace=False) for _ in positions])
    copies = Copies.draw(fit, positions, rng)
    refits = copies.refit()
    found = pools(copies.likelihood, copies.spread(refits.values), systems, rng)
    return scaled_distances(found, copies.count)[..., refits.found]


def _name_order(fit: Fit | MixedFit) -> Array:
    """Systems are joined in the order of their names, so the order of the log's rows does not matter."""
    return np.argsort(np.array(fit.fleet.names), kind="stable")


def _own_pools(fit: Fit | MixedFit, rng: np.random.Generator | None = None) -> dict[str, Pool]:
    """The pools of a fit's own log, under each system's fitted curve."""
    order, fitted = _name_order(fit), fit._own if isinstance(fit, MixedFit) else fit._solution.values
    values = {name: gather(value, order) for name, value in fitted.items()}
    return pools(Likelihood(fit.fleet._take(order), fit._specification), values, len(order), rng)


def _simulated_mixed(fit: MixedFit, _: int, rng: np.random.Generator) -> Array:
    """One fleet of new systems from the fitted population, refitted; none if it has no fit."""
    try:
        refit = fit_structure(fit.simulate(seed=rng), fit._structure, fit.nodes)
    except FitError:
        return np.empty((len(_SYMPTOMS), len(STATISTICS), 0))
    return scaled_distances(_own_pools(refit, rng), 1)


def _simulation(fit: Fit | MixedFit, samples: int) -> tuple[Task, int]:
    """The task that simulates and refits a batch of logs, and the number of batches."""
    if isinstance(fit, MixedFit):
        return partial(_simulated_mixed, fit), samples
    fleet = fit.fleet
    wanted = math.ceil(len(fleet) * _ENOUGH_FAILURES / len(fleet.failure_times))
    systems = min(len(fleet), max(wanted, _ENOUGH_SYSTEMS))
    sizes = batch_sizes(
        samples, systems * (1 + (len(fleet.failure_times) + len(fleet.pm_times)) / len(fleet))
    )
    return partial(_simulated, fit, _name_order(fit), systems, sizes), len(sizes)


def tail_shares(statistics: Array) -> tuple[Array, Array]:
    """Each log's p-values among the logs (pools, 3, logs), and a key that is least for the worst fit."""
    flat = statistics.round(9).reshape(-1, statistics.shape[-1])
    below = np.array([np.searchsorted(np.sort(row), row) for row in flat]).reshape(statistics.shape)
    shares = 1 - below / statistics.shape[-1]
    # The larger p-value only breaks ties.
    return shares, shares.min(axis=0) + shares.max(axis=0) / (2 * statistics.shape[-1])


def goodness_of_fit(
    fit: Fit | MixedFit,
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
    """
    if not isinstance(fit, MixedFit):
        require_fit(fit)
    require_choice(statistic, "statistic", STATISTICS)
    if require_choice(method, "method", ("bootstrap", "paper")) == "paper":
        if isinstance(fit, MixedFit):
            raise DataError("The paper's test is for identical systems. For a mixed fit, leave out method=.")
        return _as_printed(fit, statistic)
    samples = require_count(samples, "samples", 19)
    observed = _own_pools(fit)
    task, batches = _simulation(fit, samples)
    null = np.concatenate(repeat(task, batches, seed=seed, workers=workers, progress=progress), axis=-1)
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


def _as_printed(fit: Fit, statistic: str) -> GoodnessOfFit:
    require_plain_watch(fit.fleet, "The test as printed", "Leave out method=.")
    pool = finished_gaps(fit._solution.problem.likelihood, fit._solution.values, len(fit.fleet))
    u, statistics = np.sort(pool[0]), distances(pool, 1)[0][:, 0]
    tails, chosen = table_p_values(statistics, len(u)), list(STATISTICS).index(statistic)
    table = pd.DataFrame({"gaps": statistics, "p_value": tails}, index=list(STATISTICS))
    notes = (
        "This is the test as printed. It drops every unfinished gap and takes the estimates as known, so its "
        "p-value cannot be trusted: in a large fleet it rejects the true model. Use the default to decide.",
        *_cautions(fit),
    )
    critical = {"gaps": float(KOLMOGOROV_95 / size_factor(len(u)))}
    distance, tail = float(statistics[chosen]), float(tails[chosen])
    return GoodnessOfFit(fit, "paper", distance, tail, table, u, np.empty(0), 0, notes, statistic, critical)


def _cautions(fit: Fit | MixedFit) -> list[str]:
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
