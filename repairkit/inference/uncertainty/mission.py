"""The chance of getting through a mission, and the time to the next failure.

Until a system next fails, its intensity follows from its past alone. So the chance of no failure in the next x is
exp(−∫λ over that time), whatever repairs do (Rigdon and Basu, 2000).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from repairkit.arrays import Array
from repairkit.display import Result, Summary, number, percent
from repairkit.inference.uncertainty.forecast import Future
from repairkit.inference.uncertainty.subject import SystemValues

SEARCHED_GAPS = 1000
"""The next failure is sought this many of the fleet's mean gaps ahead."""
# The survival curve is worked out at these shares of that time. Its log-log plot is nearly straight between them.
_SHARES = np.geomspace(1e-9, 1, 91)
# A large fleet gets fewer draws, to stay near this many numbers.
_BUDGET, _FEWEST_DRAWS = 1e7, 40
_MOST_ROWS = 10


@dataclass(frozen=True, repr=False, eq=False)
class Mission(Result):
    """The chance of no failure in the next ``duration``, which is exp(−∫λ); ``Fit.mission`` makes one.

    Attributes:
        probability: That none of the systems in question fails.
        lower: With ``upper``, a confidence interval for that probability at ``level``.
        table: The ``probability``, ``lower`` and ``upper`` of each system by itself.

    Example:
        >>> fit = rk.fit(rk.datasets.load("lhd"))
        >>> fit.mission(24).table.columns.tolist()
        ['probability', 'lower', 'upper']
    """

    probability: float
    lower: float
    upper: float
    level: float
    duration: float
    table: pd.DataFrame
    subject: str
    unit: str
    simulated: bool
    notes: tuple[str, ...]

    def _summary(self) -> Summary:
        time = f"{number(self.duration)} {self.unit}".rstrip()
        return Summary(
            f"The chance of getting through the next {time} with no failure is {percent(self.probability)}, "
            f"for {self.subject}" + " together" * (len(self.table) > 1),
            [f"{percent(self.level)} interval: {percent(self.lower)} to {percent(self.upper)}."],
            self.table.map(percent) if len(self.table) > 1 else None,
            self.notes,
            _MOST_ROWS,
        )


@dataclass(frozen=True, repr=False, eq=False)
class NextFailure(Result):
    """The running time until the next failure; ``Fit.next_failure`` makes one.

    Attributes:
        median: Of the time until the first of the systems in question fails.
        lower: With ``upper``, a prediction interval at ``level``. A limit is infinite if the failure may never come.
        table: The ``median``, ``lower`` and ``upper`` of each system by itself.
        curve: The ``probability`` that none has failed by each ``time``.

    Example:
        >>> fleet = rk.Fleet.from_times([20, 50, 90], end=100)
        >>> round(rk.fit(fleet, rk.Homogeneous(rate=0.1)).next_failure().median, 2)
        6.93
    """

    median: float
    lower: float
    upper: float
    level: float
    table: pd.DataFrame
    curve: pd.DataFrame
    subject: str
    unit: str
    simulated: bool
    notes: tuple[str, ...]

    def _summary(self) -> Summary:
        median = f"{number(self.median, 3)} {self.unit}".rstrip()
        return Summary(
            f"The next failure of {self.subject} is as likely as not within {median}",
            [
                f"{percent(self.level)} prediction interval: {number(self.lower, 3)} to {number(self.upper, 3)}."
            ],
            self.table.map(lambda value: number(value, 3)) if len(self.table) > 1 else None,
            self.notes,
            _MOST_ROWS,
        )


def _draws(values: SystemValues, size: int) -> int:
    return int(np.clip(_BUDGET // size, _FEWEST_DRAWS, values.count))


def _systems(future: Future) -> pd.Index:
    return pd.Index(future.history.names, name="system")


def mission(future: Future, values: SystemValues, level: float) -> Mission:
    """The work behind ``Fit.mission``."""
    size, tails = len(future.exposure.span), [(1 - level) / 2, (1 + level) / 2]
    with np.errstate(all="ignore"):
        each = values.mean(np.exp(-future.expected(values.nodes)))
        drawn = np.concatenate(
            [future.expected(batch) for batch in values.batches(_draws(values, size), size)]
        )
    drawn = np.exp(-np.nan_to_num(drawn, nan=np.inf))
    lower, upper = np.quantile(drawn, tails, axis=0)
    table = pd.DataFrame({"probability": each, "lower": lower, "upper": upper}, _systems(future))
    least, most = np.quantile(drawn.prod(axis=1), tails).tolist()
    notes = tuple(note for note in future.notes() if "renewal" not in note)
    about = future.description, future.subject.fleet.unit, future.subject.fleet.simulated
    return Mission(float(each.prod()), least, most, level, future.mean_horizon, table, *about, notes)


def _quantiles(waits: Array, survival: Array, level: float) -> list[float]:
    """The median, lower and upper limit of a wait, from its survival curve."""
    with np.errstate(divide="ignore"):
        hazard = np.log(np.clip(-np.log(np.minimum(survival, 1.0)), 1e-300, 1e300))
    targets = np.log(-np.log([0.5, (1 + level) / 2, (1 - level) / 2]))
    return np.exp(np.interp(targets, hazard, np.log(waits), right=np.inf)).tolist()


def next_failure(future: Future, values: SystemValues, level: float) -> NextFailure:
    """The work behind ``Fit.next_failure``. The survival curve is averaged over the draws of the parameters."""
    history, waits = future.history, future.mean_horizon * _SHARES
    system = np.repeat(np.arange(len(history)), len(waits))
    time, size = history.end[system] + np.tile(waits, len(history)), len(system) + len(future.exposure.span)
    count, each, jointly = _draws(values, size), np.zeros((len(history), len(waits))), np.zeros(len(waits))
    for batch in values.batches(count, size):
        with np.errstate(all="ignore"):
            expected = future.exposure.cumulative(
                future.stretches(batch), future.multiplier(batch), system, time
            )
            expected = np.nan_to_num(expected, nan=np.inf).reshape(-1, *each.shape)
            each += np.exp(-expected).sum(axis=0) / count
            jointly += np.exp(-expected.sum(axis=1)).sum(axis=0) / count
    columns = ["median", "lower", "upper"]
    table = pd.DataFrame([_quantiles(waits, row, level) for row in each], _systems(future), columns)
    median, lower, upper = _quantiles(waits, jointly, level)
    notes = ["No further PM is assumed."] * (future.specification.pm is not None)
    notes += ["The intensity falls so fast that the next failure may never come."] * bool(np.isinf(upper))
    curve, fleet = pd.DataFrame({"time": waits, "probability": jointly}), future.subject.fleet
    return NextFailure(
        median,
        lower,
        upper,
        level,
        table,
        curve,
        future.description,
        fleet.unit,
        fleet.simulated,
        tuple(notes),
    )
