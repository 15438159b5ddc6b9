"""The number of failures in a future window."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri, pdtr

from repairkit.arrays import Array, Seed, ranks, sorting_order
from repairkit.data.fleet import Fleet
from repairkit.display import Result, Summary, counted, number, percent
from repairkit.errors import DataError, require_level, require_positive
from repairkit.inference.profile import Profiles
from repairkit.inference.specification import Specification, Values
from repairkit.models.model import schedule_events
from repairkit.models.simulation import Design, draw_failures
from repairkit.models.timeline import Events, Timeline

_MOST_LISTED = 2_000
_QUANTILES = (np.arange(400) + 0.5) / 400


@dataclass(frozen=True, repr=False, eq=False)
class Forecast(Result):
    """How many failures to expect.

    ``lower`` and ``upper`` bound the count itself, allowing for chance and for the uncertainty of the
    parameters. ``table`` gives the ``probability`` of each number of ``failures``, and beside it the
    ``plug_in`` probability that takes the estimates as exact. When the counts run into thousands, each row
    covers the counts above the row before it.
    """

    expected: float
    lower: int
    upper: int
    level: float
    horizon: float
    table: pd.DataFrame
    subject: str
    unit: str = ""
    notes: tuple[str, ...] = ()

    def _summary(self) -> Summary:
        window = f"{number(self.horizon)} {self.unit}".rstrip()
        return Summary(
            f"{number(self.expected, 3)} failures expected of {self.subject} in the next {window}",
            [f"{percent(self.level)} prediction interval: {self.lower:,} to {self.upper:,} failures."],
            notes=self.notes,
        )


def poisson_mixture(
    expected: float, means: Array, weights: Array, level: float
) -> tuple[int, int, pd.DataFrame]:
    """The interval and the table for a Poisson count whose mean is uncertain."""
    if not expected < 1e15:
        raise DataError("The fitted intensity grows beyond all bounds in that time. Try a shorter horizon.")
    means = np.minimum(np.nan_to_num(means, nan=1e15), 1e15)

    def below(counts: Any) -> Array:
        return pdtr(np.asarray(counts, dtype=float)[..., None], means) @ weights

    low, high = np.full(4, -1.0), np.full(4, 2 * np.ceil(means.max()) + 50)
    targets = np.array([1e-7, (1 - level) / 2, (1 + level) / 2, max(1 - 1e-7, (1 + level) / 2)])
    while (high - low > 1).any():
        middle = np.ceil((low + high) / 2)
        reached = below(middle) >= targets
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    first = 0.0 if high[3] < _MOST_LISTED else high[0]
    counts = np.unique(np.linspace(first, high[3], int(min(high[3] - first + 1, _MOST_LISTED))).round())
    table = _table(counts, below(counts), pdtr(counts, expected))
    return int(high[1]), int(high[2]), table


def _table(counts: Array, cumulative: Array, plug_in: Array) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "failures": counts.astype(np.int64),
            "probability": np.maximum(np.diff(cumulative, prepend=0.0), 0.0),
            "plug_in": np.maximum(np.diff(plug_in, prepend=0.0), 0.0),
        }
    )


def _future_pm(fleet: Fleet, horizon: float, pm_times: Any, pm_every: float | None) -> Events:
    """The fleet's past PMs followed by the planned ones."""
    if pm_times is not None and pm_every is not None:
        raise DataError("Pass pm_times or pm_every, not both.")
    if pm_every is not None:
        every = require_positive(pm_every, "pm_every")
        if horizon / every * len(fleet) > 1e6:
            raise DataError("That is over a million PMs. Check that pm_every is in the log's time unit.")
        latest = np.zeros(len(fleet))
        np.maximum.at(latest, fleet.pm_system, fleet.pm_times)
        # A PM that is overdue is done at once.
        due = np.maximum(latest + every, fleet.end)
        counts = np.ceil(np.maximum(fleet.end + horizon - due, 0) / every).astype(np.intp)
        system = np.repeat(np.arange(len(fleet)), counts)
        age = due[system] + every * ranks(counts)
    else:
        shared = not isinstance(pm_times, Mapping)
        plans = pm_times if shared else [pm_times.get(name, []) for name in fleet.names]
        system, age = schedule_events(plans, len(fleet))
        if len(age) and age.min() < (fleet.end[system].min() if shared else 0):
            raise DataError(
                f"The PM at {number(age.min())} lies in the past: observation runs to "
                f"{number(fleet.end.min())}. Give future PM times as ages, or use pm_every=."
            )
        ahead = (age >= fleet.end[system]) & ~np.isin(
            system + 1j * age, fleet.pm_system + 1j * fleet.pm_times
        )
        system, age = system[ahead], age[ahead]
    system, age = np.concatenate([fleet.pm_system, system]), np.concatenate([fleet.pm_times, age])
    order = sorting_order(system, age)
    return system[order], age[order]


def forecast(
    profiles: Profiles,
    horizon: float,
    level: float,
    system: str | None,
    pm_times: Any,
    pm_every: float | None,
    seed: Seed,
) -> Forecast:
    """The work behind :meth:`Fit.forecast`."""
    horizon, level = require_positive(horizon, "horizon"), require_level(level)
    problem = profiles.solution.problem
    specification, whole = problem.specification, problem.likelihood.fleet
    fleet = whole if system is None else whole[system]
    for name in pm_times if isinstance(pm_times, Mapping) else ():
        whole._position(name)
    pm = _future_pm(fleet, horizon, pm_times, pm_every)
    planned = len(pm[1]) > len(fleet.pm_times)
    if planned and specification.pm is None:
        raise DataError("This fit has no PM effect, so future PMs would change nothing. Fit with pm= first.")

    if specification.repair is None:
        expected, lower, upper, table = _by_formula(profiles, fleet, pm, horizon, level)
    else:
        expected, lower, upper, table = _by_simulation(profiles, fleet, pm, horizon, level, seed)

    notes = []
    if specification.pm is not None and not planned:
        notes.append("No further PM is assumed. Pass pm_every= or pm_times= to plan some.")
    if fleet.end.max() + horizon > 1.5 * whole.end.max():
        notes.append("This reaches far beyond the ages seen, and the interval takes the model to hold there.")
    subject = f"system {fleet.names[0]!r}" if len(fleet) == 1 else f"all {counted(len(fleet), 'system')}"
    subject += " (simulated)" if fleet.simulated else ""
    return Forecast(expected, lower, upper, level, horizon, table, subject, fleet.unit, tuple(notes))


def _by_formula(
    profiles: Profiles, fleet: Fleet, pm: Events, horizon: float, level: float
) -> tuple[float, int, int, pd.DataFrame]:
    """The count is Poisson, and the logarithm of its mean is close to normal."""
    specification = profiles.solution.problem.specification
    timeline = Timeline(len(fleet), pm if specification.pm is not None else None)
    window, design = timeline.window(fleet.end, fleet.end + horizon), specification.design(fleet._columns)

    def mean(values: Values) -> Array:
        stretches = timeline.stretches(specification.model(values, design))
        return stretches.expected(*window).sum(axis=-1, keepdims=True)

    means = []
    with np.errstate(all="ignore"):
        for _, solution in profiles.alternatives:
            spread = np.nan_to_num(solution.standard_error(lambda values: np.log(mean(values))))
            means.append(mean(solution.values) * np.exp(spread * ndtri(_QUANTILES)))
        expected = mean(profiles.solution.values).item()
    weights = np.repeat(profiles.weights, len(_QUANTILES)) / len(_QUANTILES)
    return expected, *poisson_mixture(expected, np.concatenate(means), weights, level)


def _by_simulation(
    profiles: Profiles, fleet: Fleet, pm: Events, horizon: float, level: float, seed: Seed
) -> tuple[float, int, int, pd.DataFrame]:
    """Imperfect repair makes the count depend on itself, so the future is run many times over."""
    rng = np.random.default_rng(seed)
    specification = profiles.solution.problem.specification
    copies = int(np.clip(2e6 // (len(fleet.failure_times) + len(pm[1]) + len(fleet)), 200, 4000))
    draws = profiles.draws(copies, rng)
    plug_in, uncertain = (
        _run_on(specification, values, fleet, pm, horizon, copies, rng)
        for values in (profiles.solution.values, draws)
    )
    counts = np.arange(max(plug_in.max(), uncertain.max()) + 1)
    cumulative = [
        np.searchsorted(np.sort(each), counts, side="right") / copies for each in (uncertain, plug_in)
    ]
    lower, upper = np.quantile(uncertain, [(1 - level) / 2, (1 + level) / 2], method="inverted_cdf")
    return float(plug_in.mean()), int(lower), int(upper), _table(counts, *cumulative)


def _run_on(
    specification: Specification,
    values: Values,
    fleet: Fleet,
    pm: Events,
    horizon: float,
    copies: int,
    rng: np.random.Generator,
) -> Array:
    """The future failures of each of many copies of the fleet, which may each have values of their own."""
    systems = len(fleet)
    batch = max(1_000_000 // (len(fleet.failure_times) + len(pm[1]) + systems), 1)
    totals = []
    for first in range(0, copies, batch):
        size = min(batch, copies - first)

        def copied(events: Events, size: int = size) -> Events:
            return (events[0] + systems * np.arange(size)[:, None]).ravel(), np.tile(events[1], size)

        now = np.tile(fleet.end, size)
        past = copied((fleet.failure_system, fleet.failure_times))
        design = Design(now, now + horizon, np.full(len(now), np.inf), copied(pm), past)
        own = {
            name: np.repeat(value[first : first + size, 0], systems) if np.ndim(value) else value
            for name, value in values.items()
        }
        columns = {
            name: np.tile(column, size) for name, column in specification.design(fleet._columns).items()
        }
        failed, _ = draw_failures(specification.model(own, columns), design, rng)
        totals.append(np.bincount(failed // systems, minlength=size))
    return np.concatenate(totals)
