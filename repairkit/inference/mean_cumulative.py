"""The mean cumulative function: failures per system by age, with no model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from repairkit.arrays import Array
from repairkit.data.fleet import Fleet
from repairkit.display import Result, Summary, number, percent
from repairkit.errors import require_choice, require_level
from repairkit.inference.diagnosis import require_fleet
from repairkit.inference.intervals import wald_interval
from repairkit.inference.profile import critical_value
from repairkit.models.baseline import as_ages


@dataclass(frozen=True, repr=False, eq=False)
class MeanCumulative(Result):
    """``table`` has a row for each failure age: ``time``, ``mcf``, ``se``, ``lower`` and ``upper``."""

    fleet: Fleet
    table: pd.DataFrame
    level: float
    notes: tuple[str, ...]

    def at(self, times: ArrayLike) -> pd.DataFrame:
        """The rows in force at these ages: 0 before the first failure, NaN after observation ends."""
        ages = as_ages(times).ravel()
        rows = self.table.set_index("time").reindex(ages, method="ffill").fillna(0.0)
        rows[ages > self.fleet.end.max()] = np.nan
        return rows.reset_index()

    def _summary(self) -> Summary:
        last = self.table.iloc[-1]
        age = f"{number(last['time'])} {self.fleet.unit}".rstrip()
        return Summary(
            f"Mean cumulative function of {self.fleet._headline()}",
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
    bounds are log-normal.
    """
    require_fleet(fleet)
    z = critical_value(require_level(level))
    robust = require_choice(variance, "variance", ("lawless_nadeau", "poisson")) == "lawless_nadeau"
    times, step, failures = np.unique(fleet.failure_times, return_inverse=True, return_counts=True)
    enters, leaves = (np.searchsorted(times, edge, side="right") for edge in (fleet.start, fleet.end))
    # A system is watched at the very age it starts only if it fails then.
    enters[fleet.failure_system[fleet.failure_times == fleet.start[fleet.failure_system]]] -= 1
    if not fleet.failure_times.all():
        enters[fleet.start == 0] = 0
    watched = _accumulated(enters, None, len(times)) - _accumulated(leaves, None, len(times))
    mean, poisson = np.cumsum(failures / watched), np.cumsum(failures / watched**2)

    notes = []
    if robust and watched.max() == 1:
        robust = False
        notes.append("One system shows no spread between systems, so the bounds assume a Poisson process.")
    elif robust and len(fleet) < 15:
        notes.append(
            "With so few systems their spread is poorly known, and the bounds tend to be too narrow."
        )
    if fleet.start.min() > 0:
        notes.append(f"Failures are counted from age {number(fleet.start.min())}, where observation starts.")
    se = np.sqrt(_lawless_nadeau(fleet, step, enters, leaves, watched, poisson) if robust else poisson)
    lower, upper = wald_interval(mean, se, z, True)
    table = pd.DataFrame({"time": times, "mcf": mean, "se": se, "lower": lower, "upper": upper}, copy=False)
    return MeanCumulative(fleet, table, level, tuple(notes))


def _accumulated(step: Array, amounts: Array | None, steps: int) -> Array:
    return np.cumsum(np.bincount(step, amounts, steps + 1)[:steps])


def _lawless_nadeau(
    fleet: Fleet, step: Array, enters: Array, leaves: Array, watched: Array, shared: Array
) -> Array:
    """Σᵢ rᵢ², where rᵢ sums (own failures − the mean)/watched over the ages at which system i is watched.

    While it is watched, rᵢ = ownᵢ − shared, and ownᵢ changes only at its failures. Expanding the square
    leaves running sums, so the work is linear in the failures and not failures × systems.
    """
    steps, bounds, system = len(shared), fleet._bounds[0], fleet.failure_system
    jump = 1 / watched[step]
    running = np.concatenate([[0.0], np.cumsum(jump)])
    earlier = np.concatenate([[0.0], shared])
    first = earlier[enters]
    own = running[1:] + (first - running[bounds[:-1]])[system]
    last = first + running[bounds[1:]] - running[bounds[:-1]]
    where = np.concatenate([step, enters, leaves])
    total = _accumulated(where, np.concatenate([jump, first, -last]), steps)
    changes = [jump * (2 * own - jump), first**2, (last - earlier[leaves]) ** 2 - last**2]
    squares = _accumulated(where, np.concatenate(changes), steps)
    return np.maximum(squares - shared * (2 * total - watched * shared), 0.0)
