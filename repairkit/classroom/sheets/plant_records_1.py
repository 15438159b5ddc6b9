"""A raw export of work orders: windows, failure modes, costs and sites."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from repairkit.classroom.draws import Draws
from repairkit.classroom.sheets.common import Data, apart, power_law
from repairkit.classroom.tasks import Formula, Number, Option, Task

TITLE = "Plant records"

_START, _END = datetime(2018, 1, 1), datetime(2025, 1, 1)
_UNITS_A_SITE = 10
_MODES = ("Valve", "Filter", "Cooler", "Drive")
# From the commonest mode to the rarest: its share of the failures, added up, and its median cost.
_SHARES, _MEDIAN_COSTS = (0.45, 0.72, 0.90, 1.0), (400, 1500, 2600, 1800)
_SECOND_ROW = "Second fitter called"
_ORDER_HEADINGS = ["Asset", "Order type", "Status", "Description", "Fault code", "Date", "Cost"]
# The likelihood's peak is sought between these shapes. This many halvings reach it to rounding error.
_SHAPES, _HALVINGS = (0.05, 20.0), 60


@dataclass(frozen=True)
class _Log:
    """The export as it should be read. Each list has an entry for every unit, or else for every failure."""

    starts: list[float]
    ends: list[float]
    south: list[bool]
    ages: list[float]
    in_south: list[bool]
    modes: list[str]
    costs: list[float]


def _days(since: str, until: datetime) -> float:
    return (until - datetime.fromisoformat(since)) / timedelta(days=1)


def _read(data: Data) -> _Log:
    """Read the two tables without the kit's reader, so that the answers do not depend on it."""
    register, orders = data["register"], data["orders"]
    installed = dict(zip(register["Asset"], register["Installed"], strict=True))
    south = dict(zip(register["Asset"], register["Site"] == "South", strict=True))
    log = _Log(
        [max(_days(new, _START), 0.0) for new in installed.values()],
        [_days(new, _END) for new in installed.values()],
        list(south.values()),
        *([] for _ in range(4)),
    )
    latest: dict[str, int] = {}
    for unit, kind, status, text, mode, date, cost in orders[_ORDER_HEADINGS].itertuples(index=False):
        if text == _SECOND_ROW:
            log.costs[latest[unit]] += cost
        elif (kind, status) == ("CORR", "Closed"):
            latest[unit] = len(log.ages)
            log.ages.append(_days(installed[unit], datetime.fromisoformat(date)))
            log.in_south.append(south[unit])
            log.modes.append(mode)
            log.costs.append(cost)
    return log


def _scale(shape: float, failures: int, starts: Sequence[float], ends: Sequence[float]) -> float:
    exposure = math.fsum(end**shape - start**shape for start, end in zip(starts, ends, strict=True))
    return (exposure / failures) ** (1 / shape)


def _shape(log: _Log) -> float:
    """Where the score of the profile likelihood is zero, by bisection."""
    edges = [(end, 1) for end in log.ends] + [(start, -1) for start in log.starts if start]
    mean_log_age = math.fsum(map(math.log, log.ages)) / len(log.ages)
    low, high = _SHAPES
    for _ in range(_HALVINGS):
        shape = (low + high) / 2
        exposure = math.fsum(sign * age**shape for age, sign in edges)
        slope = math.fsum(sign * age**shape * math.log(age) for age, sign in edges)
        low, high = (shape, high) if 1 / shape + mean_log_age > slope / exposure else (low, shape)
    return shape


def _from_new(log: _Log) -> _Log:
    return replace(log, starts=[0.0] * len(log.starts))


def _totals(log: _Log, amounts: Sequence[float]) -> dict[str, float]:
    return {
        mode: math.fsum(amount for own, amount in zip(log.modes, amounts, strict=True) if own == mode)
        for mode in _MODES
    }


def _largest(totals: dict[str, float]) -> str:
    return max(totals, key=totals.__getitem__)


def _expected_in_south(log: _Log) -> float:
    """The log-rank expectation: at each failure, the South's share of the units at risk."""
    windows = list(zip(log.starts, log.ends, log.south, strict=True))
    at_risk = ([south for start, end, south in windows if start < age <= end] for age in log.ages)
    return math.fsum(sum(units) / len(units) for units in at_risk)


def _south_share_of_time(log: _Log) -> float:
    days = [end - start for start, end in zip(log.starts, log.ends, strict=True)]
    return math.fsum(each for each, south in zip(days, log.south, strict=True) if south) / math.fsum(days)


def _replacement_age(log: _Log, price: float, repair: float) -> float:
    shape = _shape(log)
    scale = _scale(shape, len(log.ages), log.starts, log.ends)
    return scale * (price / ((shape - 1) * repair)) ** (1 / shape)


def _export(draws: Draws) -> Data:
    """Both sites have the same power law, but the South's compressors are older."""
    expected = power_law(draws.uniform(1.7, 2.3), 3650, draws.whole(6, 9))
    first_mode, register, orders = draws.whole(0, 3), [], []

    def order(unit: str, kind: str, status: str, text: str, mode: str, when: datetime, cost: float) -> None:
        orders.append([unit, kind, status, text, mode, f"{when:%Y-%m-%d %H:%M}", round(cost)])

    for number in range(2 * _UNITS_A_SITE):
        site, oldest = ("South", 5800) if number % 2 else ("North", 4900)
        unit, age = f"C-{number + 1:02}", draws.whole(oldest - 3900, oldest)
        new = _END - timedelta(days=age)
        register.append([unit, site, f"{new:%Y-%m-%d}"])
        for when in (new + timedelta(days=each) for each in draws.failures(expected, age)):
            chance = draws.uniform(0, 0.999, decimals=3)
            rank = sum(chance >= share for share in _SHARES)
            mode, cost = _MODES[(first_mode + rank) % 4], _MEDIAN_COSTS[rank] * math.exp(0.4 * draws.normal())
            if when > _START:
                order(unit, "CORR", "Closed", "Breakdown", mode, when, cost)
                if draws.whole(1, 10) == 1:
                    order(unit, "CORR", "Closed", _SECOND_ROW, mode, when + timedelta(minutes=30), cost / 4)
        for kind, status, text in (
            ("INSP", "Closed", "Inspection"),
            ("CORR", "Cancelled", "Raised in error"),
        ):
            when = _END - timedelta(days=draws.whole(1, min(age, (_END - _START).days) - 1), minutes=70)
            if draws.whole(0, 1):
                order(unit, kind, status, text, "", when, 60 * (kind == "INSP"))
    return {
        "orders": pd.DataFrame(sorted(orders, key=lambda row: str(row[5])), columns=_ORDER_HEADINGS).assign(
            simulated="yes"
        ),
        "register": pd.DataFrame(register, columns=["Asset", "Site", "Installed"]),
        "records_begin": f"{_START:%Y-%m-%d}",
        "records_end": f"{_END:%Y-%m-%d}",
        "price": draws.whole(10_000, 16_000, step=500),
    }


def draw(draws: Draws) -> Data:
    while True:
        data = _export(draws)
        log, texts = _read(data), set(data["orders"]["Description"])
        shape, costs = _shape(log), _totals(log, log.costs)
        dearest, runner_up = sorted(costs.values(), reverse=True)[:2]
        by_age, by_time = _expected_in_south(log), len(log.ages) * _south_share_of_time(log)
        # Every trap must be set, and must change the answer. The sites must look alike once age is allowed for.
        if (
            len(texts) == 4
            and 1.5 < shape < 2.6
            and _shape(_from_new(log)) > 1.05 * shape
            and _largest(costs) != _largest(_totals(log, [1] * len(log.ages)))
            and dearest > 1.05 * runner_up
            and apart(dearest / sum(log.costs), log.modes.count(_largest(costs)) / len(log.modes))
            and by_age > 1.1 * by_time
            and apart(by_age, len(log.ages) / 2, sum(log.in_south), by=0.015)
            and abs(sum(log.in_south) - by_age) < 0.5 * math.sqrt(by_age)
            and _replacement_age(log, data["price"], sum(log.costs) / len(log.costs)) < 0.95 * max(log.ends)
        ):
            return data


def _reading_tasks(data: Data, log: _Log) -> dict[str, Task]:
    count, texts = len(log.ages), list(data["orders"]["Description"])
    second, cancelled = texts.count(_SECOND_ROW), texts.count("Raised in error")
    starts, ends = np.array(log.starts), np.array(log.ends)
    return {
        "latest_entry": Number(
            max(log.starts),
            "Find the earliest date of installation, and count the days from it until the records begin.",
            mistakes={
                "This is the age at which that window closes.": max(log.ends),
                "Give the age in days, and not in years.": max(log.starts) / 365.25,
            },
        ),
        "direction": Option(
            "higher",
            ["higher", "lower", "same"],
            mistakes={
                "The years before the records would seem free of failures. At which ages are they?": "lower",
                "The likelihood charges for every day that it believes was watched.": "same",
            },
        ),
        "scale_estimate": Formula(
            _scale,
            [(1.8, count, starts, ends), (2.5, 7, np.array([0.0, 30.0]), np.array([50.0, 90.0]))],
            "At the best scale, the failures expected in all the windows add up to those that were seen.",
            mistakes={
                "This charges for every compressor's whole life. Charge only for its window.": (
                    lambda shape, n, starts, ends: _scale(shape, n, 0 * starts, ends)
                ),
                "This treats each compressor as new when its window opens.": (
                    lambda shape, n, starts, ends: _scale(shape, n, 0 * starts, ends - starts)
                ),
            },
        ),
        "failures": Number(
            count,
            "Look at the values in Order type, Status and Description.",
            mistakes={
                "Some breakdowns have a second row. Join rows that are close together.": count + second,
                "Cancelled orders are not failures.": count + cancelled,
                "Not every corrective order is a breakdown of its own.": count + second + cancelled,
            },
            tolerance=0,
        ),
        "shape": Number(
            _shape(log),
            "Check the number of failures first. Then give the register, and the start and end of the records.",
            mistakes={"This counts the years before the records as watched.": _shape(_from_new(log))},
        ),
    }


def tasks(data: Data) -> dict[str, Task]:
    log = _read(data)
    count, south, share = len(log.ages), sum(log.in_south), _south_share_of_time(log)
    costs, counts = _totals(log, log.costs), _totals(log, [1] * count)
    dearest, repair = _largest(costs), math.fsum(log.costs) / count
    return {
        **_reading_tasks(data, log),
        "dearest_mode": Option(
            dearest,
            _MODES,
            "Add up the cost of each mode's failures.",
            mistakes={"That mode is the commonest, but its repairs are cheap.": _largest(counts)},
        ),
        "cost_share": Number(
            costs[dearest] / math.fsum(log.costs),
            "Divide that mode's cost by the cost of all the failures. Inspections do not count.",
            mistakes={"This is its share of the failures, and not of their cost.": counts[dearest] / count},
        ),
        "crude_ratio": Number(
            south / share / ((count - south) / (1 - share)),
            "For each site, divide its failures by the total length of its windows.",
            mistakes={
                "This is the North divided by the South.": (count - south) / (1 - share) * share / south
            },
        ),
        "expected_south": Number(
            _expected_in_south(log),
            "At the age of each failure, add the South's share of the compressors at risk.",
            mistakes={
                "This shares out the failures by time watched, and ignores age.": count * share,
                "This shares out the failures by the number of compressors, and ignores age.": count / 2,
                "This is the number observed.": south,
            },
        ),
        "replace_at": Number(
            _replacement_age(log, data["price"], repair),
            "Use the fitted shape and scale, and the mean cost of a failure after its rows are joined.",
            mistakes={"Give the age in days.": _replacement_age(log, data["price"], repair) / 365.25},
        ),
    }
