"""Where the failures, the money and the hours go: Pareto tables, mean time to repair and availability."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from repairkit.arrays import Array
from repairkit.data.fleet import Fleet, headline, history_of
from repairkit.display import Result, Summary, number, percent
from repairkit.errors import DataError, require_level
from repairkit.inference.core.support import require_fleet
from repairkit.inference.model_free.grouping import (
    QUANTITIES,
    amounts_of,
    groups_of,
    quantity_label,
    recorded,
    require_recorded,
)
from repairkit.messages import option
from repairkit.numerics.wald import critical_value

# From this many systems on, an interval rests on the spread between them. With fewer it rests on that between failures.
_ENOUGH_SYSTEMS = 8
# With fewer failures than this, the long tail of repair times or costs is likely not to have shown itself.
_FEW_AMOUNTS = 30
_INDEPENDENT = "With so few systems, the intervals take the failures to be independent of one another."
_LONG_TAIL = "Amounts are usually skewed, so with this few failures the intervals tend to be too narrow."
_HOURS = {
    "second": 1 / 3600,
    "minute": 1 / 60,
    "hour": 1.0,
    "day": 24.0,
    "week": 168.0,
    "month": 730.5,
    "year": 8766.0,
}
# The vital few are those that make up this share of the total.
_VITAL = 0.8
_MOST_ROWS = 12


def _ratio_error(tops: Array, bottoms: Array) -> float:
    """The standard error of ln(Σ tops/Σ bottoms), by leaving out each independent unit in turn (the jackknife)."""
    with np.errstate(all="ignore"):
        left_out = np.log((tops.sum() - tops) / (bottoms.sum() - bottoms))
        return math.sqrt((len(tops) - 1) * left_out.var()) if len(tops) > 1 else math.nan


@dataclass(frozen=True, repr=False, eq=False)
class Pareto(Result):
    """Failure modes or groups in order of their share of the total; :func:`pareto` makes one.

    Attributes:
        table: Each one's ``failures``, with their ``cost`` and ``downtime`` where known. Then comes its ``share`` of
            the quantity ``of``, with ``lower`` and ``upper`` bounds, and the ``cumulative`` share down to it.

    Example:
        >>> fleet = rk.Fleet.from_times({"A": [10], "B": [5, 20, 30]}, end=50)
        >>> rk.pareto(fleet, by="system").table["cumulative"].to_dict()
        {'B': 0.75, 'A': 1.0}
    """

    fleet: Fleet
    by: str
    of: str
    level: float
    table: pd.DataFrame
    notes: tuple[str, ...]

    def _summary(self) -> Summary:
        cumulative, shown = self.table["cumulative"], self.table.copy()
        few = int((cumulative >= _VITAL).argmax()) + 1
        shares = ["share", "lower", "upper", "cumulative"]
        shown[shares] = shown[shares].map(lambda share: "–" if math.isnan(share) else percent(share))
        lead = "The first makes" if few == 1 else f"The first {few:,} of {len(shown):,} make"
        return Summary(
            f"{quantity_label(self.fleet, self.of).capitalize()} by {self.by}, of {headline(self.fleet)}",
            [f"{lead} up {percent(cumulative.iloc[few - 1])} of the {self.of}."],
            shown,
            self.notes,
            _MOST_ROWS,
        )


def pareto(fleet: Fleet, *, by: str = "mode", of: str = "failures", level: float = 0.95) -> Pareto:
    """Rank failure modes, systems or groups by their share of the failures, the cost or the downtime.

    The bounds of a share are on the logit scale, with the variance of a ratio estimator. For modes it comes from the
    spread between systems, if there are eight or more, and otherwise from the spread between failures.

    Args:
        fleet: The log.
        by: ``"mode"``, ``"system"`` or a per-system column.
        of: What to rank by: ``"failures"``, ``"cost"`` or ``"downtime"``.
        level: The confidence level of the bounds.

    Returns:
        The ranked table, greatest share first.

    Example:
        >>> rk.pareto(rk.datasets.load("lhd"), by="system").table["failures"].sum().item()
        152

    References:
        Juran (1951), Quality Control Handbook. Cochran (1977), Sampling Techniques, Chapter 6.
    """
    require_fleet(fleet)
    history, level = history_of(fleet), require_level(level)
    groups, (given, notes) = groups_of(history, by), amounts_of(history, of)
    count, group = len(groups.names), groups.of_failure
    amounts = np.ones(len(group)) if given is None else given
    if (total := amounts.sum()) <= 0:
        raise DataError(
            f"The {of} of all failures adds up to {number(total)}, so it has no shares. Check that column."
        )
    table = pd.DataFrame({"failures": np.bincount(group, minlength=count)}, pd.Index(groups.names, name=by))
    for name in QUANTITIES[1:]:
        if (values := recorded(history, name)) is not None:
            table[name] = np.bincount(group, np.nan_to_num(values.astype(float)), count)
    by_system = groups.of_system is None and np.count_nonzero(history.failure_counts) >= _ENOUGH_SYSTEMS
    unit = history.failures.system if by_system else np.arange(len(group))
    share, units = table[of].to_numpy() / total, len(np.unique(unit))
    # Σ(own − share · all)² over the independent units, expanded so that no table of units × groups is needed.
    cells, cell = np.unique(unit * count + group, return_inverse=True)
    own, whole = np.bincount(cell, amounts), np.bincount(unit, amounts)
    squares = np.bincount(
        cells % count, own * (own - 2 * share[cells % count] * whole[cells // count]), count
    )
    squares = np.maximum(squares + share**2 * (whole @ whole), 0.0)
    with np.errstate(all="ignore"):
        error = np.sqrt(squares * units / np.float64(units - 1)) / total / (share * (1 - share))
        margin = critical_value(level, units - 1) * error
        table = table.assign(
            share=share, lower=expit(logit(share) - margin), upper=expit(logit(share) + margin)
        )
    table = table.sort_values("share", ascending=False, kind="stable")
    if groups.of_system is not None:
        notes.append(
            "These are totals, so they take no account of how long each was watched, nor of bad luck."
        )
    elif not by_system:
        notes.append(_INDEPENDENT)
    notes += [_LONG_TAIL] * (given is not None and len(group) < _FEW_AMOUNTS * count)
    return Pareto(
        fleet, by, of, level, table.assign(cumulative=table["share"].cumsum().round(12)), tuple(notes)
    )


@dataclass(frozen=True, repr=False, eq=False)
class Availability(Result):
    """How long repairs take, and the share of the time that failures leave; :func:`availability` makes one.

    Attributes:
        availability: MTBF/(MTBF + MTTR). It is NaN if the log's clock is not one of time, such as miles.
        mttr: The mean time to repair: the mean downtime of a failure, in ``downtime_unit``.
        mtbf: The mean time between failures: the uptime over their number, in the log's own unit.
        table: The ``estimate``, ``lower`` and ``upper`` of those three.
        by_system: Each system's ``failures``, ``downtime``, ``mttr`` and ``availability``.

    Example:
        >>> log = pd.DataFrame({"system": "A", "time": [300, 700, 990], "down": [4, 6, None],
        ...                     "event": ["failure", "failure", "end"]})
        >>> result = rk.availability(rk.read(log, downtime="down", unit="hours"))
        >>> result.mttr, result.mtbf, result.availability
        (5.0, 495.0, 0.99)
    """

    fleet: Fleet
    availability: float
    mttr: float
    mtbf: float
    downtime_unit: str
    level: float
    table: pd.DataFrame
    by_system: pd.DataFrame
    notes: tuple[str, ...]

    def _summary(self) -> Summary:
        def sentence(row: str, name: str, unit: str) -> str:
            estimate, lower, upper = (number(value, 3) for value in self.table.loc[row])
            return (
                f"{name} {f'{estimate} {unit}'.rstrip()}, {percent(self.level)} interval {lower} to {upper}."
            )

        sentences = [
            sentence("mttr", "Mean time to repair", self.downtime_unit),
            sentence("mtbf", "Mean time between failures", self.fleet.unit),
        ]
        if not math.isnan(self.availability):
            # An availability is close to 100%, so it is shown to two digits of what is lost.
            places = int(np.clip(1 - math.floor(math.log10(max(100 * (1 - self.availability), 1e-4))), 1, 5))
            estimate, lower, upper = (
                f"{100 * value:.{places}f}%" for value in self.table.loc["availability"]
            )
            sentences.insert(
                0, f"Availability {estimate}, {percent(self.level)} interval {lower} to {upper}."
            )
        return Summary(f"Downtime of {headline(self.fleet)}", sentences, notes=self.notes)


def _hours_in(unit: str) -> float:
    name = unit.strip().lower().removesuffix("s")
    return _HOURS.get({"h": "hour", "hr": "hour", "min": "minute", "d": "day"}.get(name, name), math.nan)


def availability(fleet: Fleet, *, downtime_unit: str | None = None, level: float = 0.95) -> Availability:
    """The mean time to repair (MTTR), the mean time between failures (MTBF), and MTBF/(MTBF + MTTR).

    Only the downtime of failures counts. A dated log's time includes it, while a log of running time does not. The
    figures are averages over the time watched, and are no forecast for systems that wear. The intervals come from a
    jackknife over the systems, if there are eight or more, and otherwise over the failures.

    Args:
        fleet: A log that was read with ``downtime=`` or ``restored=``.
        downtime_unit: Such as ``"minutes"``, if the log does not say. Otherwise hours are assumed, with a note.
        level: The confidence level of the intervals.

    Returns:
        The three figures with their intervals, and each system's own.

    Example:
        >>> pumps = rk.datasets.load("pumps_simulated")
        >>> rk.availability(pumps).table.index.tolist()
        ['availability', 'mttr', 'mtbf']

    References:
        Rausand, Barros and Høyland (2021), System Reliability Theory, Chapter 6.
    """
    require_fleet(fleet)
    history, level, notes = history_of(fleet), require_level(level), []
    given = np.asarray(require_recorded(history, "downtime"), dtype=float)
    if (given < 0).any():
        raise DataError(
            f"{(given < 0).sum():,} failures have a negative downtime. Correct them, or leave them blank."
        )
    unit = downtime_unit or fleet.downtime_unit
    if not unit:
        unit = "hours"
        notes.append("The log gives no unit for downtime, so hours are assumed. If not, pass downtime_unit=.")
    if downtime_unit and math.isnan(_hours_in(unit)):
        raise DataError(
            f"downtime_unit cannot be {unit!r}. Choose from: {', '.join(f'{each}s' for each in _HOURS)}."
        )
    clock = history.calendar.seconds / 3600 if history.calendar else _hours_in(fleet.unit)
    if math.isnan(in_log_units := _hours_in(unit) / clock):
        notes.append(
            "Availability is left out, as the log's unit is not known to be one of time. If it is, give it as "
            + option(unit=...)
            + " when reading the log."
        )
    known, system, counts = ~np.isnan(given), history.failures.system, history.failure_counts
    mttr = float(given[known].mean())
    if not known.all():
        notes.append(
            f"{(~known).sum():,} of the {len(given):,} failures have no downtime, and count as average ones."
        )
    each = np.where(known, given, mttr)
    downtime = np.bincount(system, each, len(history))
    uptime = history.exposure - (np.nan_to_num(in_log_units) * downtime if history.calendar else 0.0)
    if (uptime < 0).any():
        raise DataError(
            f"System {history.names[uptime.argmin()]!r} was down for longer than it was watched, if downtime is in "
            f"{unit}. Pass the right downtime_unit=, or read the log with merge= to join orders that overlap."
        )
    mtbf, odds = uptime.sum() / len(each), in_log_units * downtime.sum() / uptime.sum()
    if np.count_nonzero(counts) >= _ENOUGH_SYSTEMS:
        timed = (
            np.bincount(system, np.nan_to_num(given), len(history)),
            np.bincount(system, known, len(history)),
        )
        errors = [_ratio_error(downtime, uptime), _ratio_error(*timed), _ratio_error(uptime, counts)]
        freedom = int(np.count_nonzero(counts)) - 1
    else:
        repair, chance = _ratio_error(given[known], np.ones(known.sum())), 1 / math.sqrt(len(each))
        errors, freedom = [math.hypot(repair, chance), repair, chance], max(int(known.sum()) - 1, 1)
        notes.append(_INDEPENDENT)
    notes += [_LONG_TAIL] * bool(known.sum() < _FEW_AMOUNTS)
    values = np.array([[odds], [mttr], [mtbf]]) * np.exp(
        critical_value(level, freedom) * np.outer(errors, [0, -1, 1])
    )
    values[:, 0] = odds, mttr, mtbf
    values[0] = 1 / (1 + values[0, [0, 2, 1]])
    table = pd.DataFrame(values, ["availability", "mttr", "mtbf"], ["estimate", "lower", "upper"])
    with np.errstate(all="ignore"):
        own = {"mttr": downtime / counts, "availability": uptime / (uptime + in_log_units * downtime)}
    by_system = pd.DataFrame(
        {"failures": counts, "downtime": downtime, **own}, pd.Index(history.names, name="system")
    )
    return Availability(
        fleet, float(values[0, 0]), mttr, float(mtbf), unit, level, table, by_system, tuple(notes)
    )
