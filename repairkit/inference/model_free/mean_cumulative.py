"""The mean cumulative function (MCF): failures, cost or downtime per system by age, with no model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from repairkit.arrays import Array
from repairkit.data.fleet import Fleet, headline, history_of, with_history
from repairkit.data.history import History
from repairkit.data.lives import ages_known, lives_of
from repairkit.display import Result, Summary, joined, listed, number, percent
from repairkit.errors import require_choice, require_level
from repairkit.inference.core.support import require_fleet
from repairkit.inference.model_free.grouping import (
    amounts_of,
    groups_of,
    part_of,
    quantity_label,
    require_few,
)
from repairkit.inference.model_free.risk_sets import risk_sets
from repairkit.models.baseline import as_ages
from repairkit.numerics.wald import critical_value, wald_interval

MOST_GROUPS = 60
# With fewer systems than this, Student's t would give bounds too wide to say anything.
_FEWEST_FOR_SPREAD = 4
# From this many systems on, the usual normal bounds hold their level, and they are the ones that are published.
_MANY_SYSTEMS = 40
# A robust variance below this share of the Poisson one is a rounding error of zero.
_NO_SPREAD = 1e-9
_MOST_NAMED = 3


@dataclass(frozen=True, repr=False, eq=False)
class MeanCumulative(Result):
    """The mean number, cost or downtime of a system's failures up to each age; :func:`mcf` makes one.

    Attributes:
        table: A row for each failure age: ``time``, ``mcf``, ``se``, ``lower`` and ``upper``.
        unwatched: The ranges of age (start, end) inside the curve at which no system was watched. The curve is
            broken there, and what it shows after a break leaves out the failures at those ages.
        of: ``"failures"``, ``"cost"`` or ``"downtime"``.

    Example:
        >>> fleet = rk.Fleet.from_times({"A": [10, 30], "B": [20]}, end={"A": 50, "B": 25})
        >>> rk.mcf(fleet).table["mcf"].tolist()
        [0.5, 1.0, 2.0]
    """

    fleet: Fleet
    table: pd.DataFrame
    level: float
    notes: tuple[str, ...]
    unwatched: tuple[tuple[float, float], ...]
    _oldest: float
    of: str = "failures"

    def at(self, times: ArrayLike) -> pd.DataFrame:
        """The rows in force at these ages: 0 before the first failure, NaN in a break and after the end."""
        ages = as_ages(times).ravel()
        rows = self.table.set_index("time").reindex(ages, method="ffill").fillna(0.0)
        for start, end in (*self.unwatched, (self._oldest, np.inf)):
            rows[(ages > start) & (ages < end)] = np.nan
        return rows.reset_index()

    def _summary(self) -> Summary:
        title = (
            f"Mean cumulative {'function' if self.of == 'failures' else self.of} of {headline(self.fleet)}"
        )
        if self.table.empty:
            return Summary(title, ["The curve stays at 0."], notes=self.notes)
        last = self.table.iloc[-1]
        age = f"{number(last['time'])} {self.fleet.unit}".rstrip()
        age += ", over the ages watched" * bool(self.unwatched)
        amount = (
            number(last["mcf"])
            + {
                "failures": " failures",
                "cost": " in cost",
                "downtime": f" {self.fleet.downtime_unit}".rstrip() + " of downtime",
            }[self.of]
        )
        return Summary(
            title,
            [
                f"By age {age}: {amount} a system, standard error {number(last['se'], 3)}, "
                f"{percent(self.level)} interval {number(last['lower'], 3)} to {number(last['upper'], 3)}."
            ],
            notes=self.notes,
        )


@dataclass(frozen=True, repr=False, eq=False)
class MeanCumulativeByGroup(Result, Mapping[str, MeanCumulative]):
    """A mapping from each group or failure mode to its :class:`MeanCumulative`; ``mcf(by=...)`` makes one.

    Example:
        >>> fleet = rk.Fleet.from_times({"A": [10, 30], "B": [20]}, end=50).with_columns(site=["N", "S"])
        >>> curves = rk.mcf(fleet, by="site")
        >>> list(curves), curves["N"].table["mcf"].tolist()
        (['N', 'S'], [1.0, 2.0])
    """

    fleet: Fleet
    by: str
    of: str
    level: float
    _curves: dict[str, MeanCumulative]

    def __getitem__(self, group: object) -> MeanCumulative:
        if str(group) not in self._curves:
            raise KeyError(f"There is no group {group!r}. The groups are {listed(list(self), 12)}.")
        return self._curves[str(group)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._curves)

    def __len__(self) -> int:
        return len(self._curves)

    @property
    def table(self) -> pd.DataFrame:
        """Every curve's table, one below the other, after a column ``group``."""
        return _stacked({name: curve.table for name, curve in self.items()})

    @property
    def notes(self) -> tuple[str, ...]:
        """The curves' notes. One that does not hold for every group names those it is about."""
        whose: dict[str, list[str]] = {}
        for name, curve in self.items():
            for note in curve.notes:
                whose.setdefault(note, []).append(name)
        return tuple(
            note if len(names) == len(self) else f"{listed(names)}: {note}" for note, names in whose.items()
        )

    def at(self, times: ArrayLike) -> pd.DataFrame:
        """Every curve at these ages, after a column ``group``."""
        return _stacked({name: curve.at(times) for name, curve in self.items()})

    def _summary(self) -> Summary:
        age = min(curve._oldest for curve in self.values())
        table = self.at([age]).set_index("group").drop(columns="time")
        return Summary(
            f"Mean cumulative {quantity_label(self.fleet, self.of)} by {self.by}, of {headline(self.fleet)}",
            [
                f"The table is for age {f'{number(age)} {self.fleet.unit}'.rstrip()}, the greatest that every group "
                f"has reached, with {percent(self.level)} intervals."
            ],
            table,
            self.notes,
        )


def _stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["group", None]).reset_index(level="group").reset_index(drop=True)


@overload
def mcf(
    fleet: Fleet, *, level: float = ..., variance: str = ..., of: str = ..., by: None = ...
) -> MeanCumulative: ...
@overload
def mcf(
    fleet: Fleet, *, level: float = ..., variance: str = ..., of: str = ..., by: str
) -> MeanCumulativeByGroup: ...
def mcf(
    fleet: Fleet,
    *,
    level: float = 0.95,
    variance: str = "lawless_nadeau",
    of: str = "failures",
    by: str | None = None,
) -> MeanCumulative | MeanCumulativeByGroup:
    """The mean cumulative function: MCF(t) = Σ amount/systems watched, over the failure ages up to t.

    Each life between renewals counts as a system, and a failure that is counted by period is placed at the end of
    its period. The bounds are log-normal.

    Args:
        fleet: The log.
        level: The confidence level of the pointwise bounds.
        variance: ``"lawless_nadeau"`` comes from the spread between systems and assumes nothing about the process.
            Below 40 systems its bounds use Student's t. ``"poisson"`` takes failures to be independent.
            One system has only that, and two or three get the wider of the two.
        of: What is added up: ``"failures"``, or their ``"cost"`` or ``"downtime"``.
        by: A per-system column, or ``"mode"``, for one curve a group.

    Returns:
        A :class:`MeanCumulative` or, with ``by``, a mapping from each group to one.

    Example:
        >>> curve = rk.mcf(rk.datasets.load("valve_seats"))
        >>> curve.at([400])[["mcf", "se"]].round(3)
             mcf     se
        0  0.659  0.132

    References:
        Nelson (1995), Technometrics 37, 147-157. Lawless and Nadeau (1995), Technometrics 37, 158-168.
    """
    require_fleet(fleet)
    level = require_level(level)
    robust = require_choice(variance, "variance", ("lawless_nadeau", "poisson")) == "lawless_nadeau"
    known, notes = of_comparable_age(fleet)
    notes += amounts_of(history_of(known), of)[1]
    if by is None:
        return _curve(fleet, history_of(known), of, level, robust, notes)
    groups, curves = require_few(groups_of(history_of(known), by), by, MOST_GROUPS), {}
    for group, name in enumerate(groups.names):
        part = part_of(history_of(known), groups, group)
        curves[name] = _curve(with_history(fleet, part), part, of, level, robust, notes)
    return MeanCumulativeByGroup(fleet, by, of, level, curves)


def of_comparable_age(fleet: Fleet) -> tuple[Fleet, list[str]]:
    """The part of a fleet whose ages can be set side by side, and what a reader should know of it."""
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
    return fleet, notes


def _curve(
    fleet: Fleet, history: History, of: str, level: float, robust: bool, notes: list[str]
) -> MeanCumulative:
    history, notes = lives_of(history).history, list(notes)
    amounts = None if of == "failures" else np.nan_to_num(history.details["failure"][of].astype(float))
    risk = risk_sets(history)
    mean, poisson = np.cumsum(risk.sums(amounts) / risk.watched), risk.poisson_variance(amounts)
    variance, margin = poisson, None
    if robust and len(mean) and risk.watched.max() == 1:
        notes.append("One system shows no spread between systems, so the bounds assume a Poisson process.")
    elif robust and len(mean):
        variance = risk.robust_variance(amounts)
        margin = robust_margin(variance, poisson, len(history), level)
        notes += [few_systems_note(len(history))] * (len(history) < _FEWEST_FOR_SPREAD)
    if (first := history.start.min()) > 0:
        notes.append(f"Failures are counted from age {number(first)}, where observation starts.")
    if unwatched := unwatched_ages(history):
        ranges = [f"{number(start)} to {number(end)}" for start, end in unwatched[:_MOST_NAMED]]
        ranges += [f"{len(unwatched) - _MOST_NAMED:,} more ranges"] * (len(unwatched) > _MOST_NAMED)
        notes.append(
            f"No system was watched at ages {joined(ranges)}. The curve is broken there, and after a break it "
            "is too low by the failures at those ages."
        )
    margin = critical_value(level) * np.sqrt(poisson) if margin is None else margin
    lower, upper = wald_interval(mean, margin, 1.0, True if amounts is None else mean > 0)
    columns = {"time": risk.ages, "mcf": mean, "se": np.sqrt(variance), "lower": lower, "upper": upper}
    table = pd.DataFrame(columns, copy=False)
    return MeanCumulative(fleet, table, level, tuple(notes), unwatched, history.oldest_age, of)


def robust_margin(robust: Array, poisson: Array, systems: int, level: float) -> Array:
    """The half-width of an interval whose variance comes from the spread between this many systems.

    Where the systems happen to agree exactly, their spread says nothing, and the Poisson variance stands in.
    """
    unbiased = robust * (systems / (systems - 1))
    if systems < _FEWEST_FOR_SPREAD:
        return critical_value(level) * np.sqrt(np.maximum(unbiased, poisson))
    variance, df = (unbiased, systems - 1) if systems < _MANY_SYSTEMS else (robust, None)
    return critical_value(level, df) * np.sqrt(np.where(robust > _NO_SPREAD * poisson, variance, poisson))


def few_systems_note(systems: int) -> str:
    """The caution for bounds from two or three systems."""
    return (
        f"{systems} systems cannot show how much systems differ. The bounds allow for chance in a Poisson process, "
        "and are too narrow if systems differ by more."
    )


def unwatched_ages(history: History) -> tuple[tuple[float, float], ...]:
    """The ranges of age, after the first window opens, at which no system was watched."""
    _, start, end = history.windows
    if not start.any():
        return ()
    order = np.argsort(start)
    start, reached = start[order], np.maximum.accumulate(end[order])
    breaks = np.flatnonzero(start[1:] > reached[:-1])
    return tuple(zip(reached[breaks].tolist(), start[breaks + 1].tolist(), strict=True))
