"""The mean cumulative function: failures per system by age, with no model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from repairkit.arrays import Array, offsets
from repairkit.data.fleet import Fleet, headline, history_of
from repairkit.data.history import History
from repairkit.data.lives import ages_known, lives_of
from repairkit.display import Result, Summary, joined, number, percent
from repairkit.errors import require_choice, require_level
from repairkit.inference.core.support import require_fleet
from repairkit.models.baseline import as_ages
from repairkit.numerics.wald import critical_value, wald_interval

_MOST_NAMED = 3


@dataclass(frozen=True, repr=False, eq=False)
class MeanCumulative(Result):
    """``table`` has a row for each failure age: ``time``, ``mcf``, ``se``, ``lower`` and ``upper``.

    ``unwatched`` lists the ranges of age (start, end) inside the curve at which no system was watched. The
    curve is broken there, and what it shows after a break leaves out the failures at those ages.
    """

    fleet: Fleet
    table: pd.DataFrame
    level: float
    notes: tuple[str, ...]
    unwatched: tuple[tuple[float, float], ...]
    _oldest: float

    def at(self, times: ArrayLike) -> pd.DataFrame:
        """The rows in force at these ages: 0 before the first failure, NaN in a break and after the end."""
        ages = as_ages(times).ravel()
        rows = self.table.set_index("time").reindex(ages, method="ffill").fillna(0.0)
        for start, end in (*self.unwatched, (self._oldest, np.inf)):
            rows[(ages > start) & (ages < end)] = np.nan
        return rows.reset_index()

    def _summary(self) -> Summary:
        last = self.table.iloc[-1]
        age = f"{number(last['time'])} {self.fleet.unit}".rstrip()
        age += ", over the ages watched" * bool(self.unwatched)
        return Summary(
            f"Mean cumulative function of {headline(self.fleet)}",
            [
                f"By age {age}: {number(last['mcf'])} failures a system, standard error "
                f"{number(last['se'], 3)}, {percent(self.level)} interval {number(last['lower'], 3)} to "
                f"{number(last['upper'], 3)}."
            ],
            notes=self.notes,
        )


def mcf(fleet: Fleet, *, level: float = 0.95, variance: str = "lawless_nadeau") -> MeanCumulative:
    """MCF(t) = Σ failures/systems watched, summed over the failure ages up to t (Nelson, 1995).

    The variance of Lawless and Nadeau (1995) comes from the spread between systems and assumes nothing about
    the process. ``variance="poisson"`` assumes a Poisson process, and is used for a single system. The
    bounds are log-normal. Each life between renewals counts as a system, and a failure that is counted by
    period is placed at the end of its period.
    """
    require_fleet(fleet)
    z = critical_value(require_level(level))
    robust = require_choice(variance, "variance", ("lawless_nadeau", "poisson")) == "lawless_nadeau"
    history, notes = _by_age(fleet)
    times, step, failures = np.unique(history.failure_ends, return_inverse=True, return_counts=True)
    windows, window = history.windows, history.failure_window
    enters, leaves = (np.searchsorted(times, edge, side="right") for edge in windows[1:])
    # A system is watched at the very age it starts only if it fails then.
    enters[window[history.failure_ends == windows.start[window]]] -= 1
    if not times[0]:
        enters[history.window_bounds[:-1][history.start == 0]] = 0
    watched = _accumulated(enters, None, len(times)) - _accumulated(leaves, None, len(times))
    mean, poisson = np.cumsum(failures / watched), np.cumsum(failures / watched**2)

    if robust and watched.max() == 1:
        robust = False
        notes.append("One system shows no spread between systems, so the bounds assume a Poisson process.")
    elif robust and len(history) < 15:
        notes.append(
            "With so few systems their spread is poorly known, and the bounds tend to be too narrow."
        )
    if (first := history.start.min()) > 0:
        notes.append(f"Failures are counted from age {number(first)}, where observation starts.")
    if unwatched := _unwatched_ages(history):
        ranges = [f"{number(start)} to {number(end)}" for start, end in unwatched[:_MOST_NAMED]]
        ranges += [f"{len(unwatched) - _MOST_NAMED:,} more ranges"] * (len(unwatched) > _MOST_NAMED)
        notes.append(
            f"No system was watched at ages {joined(ranges)}. The curve is broken there, and after a break it "
            "is too low by the failures at those ages."
        )
    se = np.sqrt(_lawless_nadeau(history, step, enters, leaves, watched, poisson) if robust else poisson)
    lower, upper = wald_interval(mean, se, z, True)
    table = pd.DataFrame({"time": times, "mcf": mean, "se": se, "lower": lower, "upper": upper}, copy=False)
    return MeanCumulative(fleet, table, level, tuple(notes), unwatched, history.oldest_age)


def _by_age(fleet: Fleet) -> tuple[History, list[str]]:
    """The lives whose ages can be set side by side, and what a reader should know of them."""
    whole, notes = history_of(fleet), []
    if (known := ages_known(whole)) == "some":
        total, fleet = len(fleet.failure_times), fleet.of_known_age()
        require_fleet(fleet)
        notes.append(
            f"Only systems of known age are counted: {len(fleet.failure_times):,} of {total:,} failures."
        )
    elif known == "none":
        notes.append("Ages are not known, so the curve runs over the time since the records begin.")
    if len(whole.renewals.time):
        notes.append("Age starts again at each renewal, and every life counts as a system.")
    if whole.periods is not None:
        notes.append("The failures are counted by period, and each is placed at the end of its period.")
    return lives_of(history_of(fleet)).history, notes


def _unwatched_ages(history: History) -> tuple[tuple[float, float], ...]:
    _, start, end = history.windows
    if not start.any():
        return ()
    order = np.argsort(start)
    start, reached = start[order], np.maximum.accumulate(end[order])
    breaks = np.flatnonzero(start[1:] > reached[:-1])
    return tuple(zip(reached[breaks].tolist(), start[breaks + 1].tolist(), strict=True))


def _accumulated(step: Array, amounts: Array | None, steps: int) -> Array:
    return np.cumsum(np.bincount(step, amounts, steps + 1)[:steps])


def _lawless_nadeau(
    history: History, step: Array, enters: Array, leaves: Array, watched: Array, shared: Array
) -> Array:
    """Σᵢ rᵢ², where rᵢ sums (own failures − the mean)/watched over the ages at which system i is watched.

    In a window, rᵢ = ownᵢ − shared, and ownᵢ changes only at its failures; between windows rᵢ stands still.
    Expanding the square leaves running sums, so the work is linear in the failures and not failures × systems.
    """
    steps, window = len(shared), history.failure_window
    bounds = offsets(np.bincount(window, minlength=len(enters)))
    jump = 1 / watched[step]
    running = np.concatenate([[0.0], np.cumsum(jump)])
    earlier = np.concatenate([[0.0], shared])
    gained = running[bounds[1:]] - running[bounds[:-1]]
    net = gained - (earlier[leaves] - earlier[enters])
    carried = np.cumsum(net) - net
    carried -= carried[history.window_bounds[history.windows.system]]
    first = earlier[enters] + carried
    own = running[1:] + (first - running[bounds[:-1]])[window]
    last = first + gained
    where = np.concatenate([step, enters, leaves])
    total = _accumulated(where, np.concatenate([jump, first, -last]), steps)
    changes = [jump * (2 * own - jump), first**2 - carried**2, (last - earlier[leaves]) ** 2 - last**2]
    squares = _accumulated(where, np.concatenate(changes), steps)
    return np.maximum(squares - shared * (2 * total - watched * shared), 0.0)
