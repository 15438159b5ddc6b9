"""Mun, Bae and Kvam (2013): a superposed log-linear intensity for artillery, and its PM policy."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import ndtr

from repairkit.data.fleet import Fleet
from repairkit.display import listed
from repairkit.errors import DataError
from repairkit.inference.core.support import require_fleet
from repairkit.models.bathtub import SuperposedLogLinear
from repairkit.numerics.wald import critical_value, wald_interval
from repairkit.papers.bathtub_guns import GUNS, gun, printed_first_pms, printed_schedules, printed_tau
from repairkit.papers.entries import Entry
from repairkit.planning.threshold import ThresholdPolicy, threshold_policy

CITATION = "Mun, Bae and Kvam (2013), Journal of Quality Technology 45, 100-115"

# The covariance of (alpha1, beta1, alpha2, beta2) for gun 1, from Section 2.2 of Mun, Bae and Kvam (2013).
_COVARIANCE = 1e-6 * np.array(
    [
        [746.2495, 24.5022, 7.6580, -10.1828],
        [24.5022, 1.4427, 0.8064, -1.1044],
        [7.6580, 0.8064, 1.1620, -1.6548],
        [-10.1828, -1.1044, -1.6548, 2.3817],
    ]
)
# The parameters are reconstructed, so times are asked to agree to three minutes and not to the last digit.
_HOURS = 0.05
_NOT_PUBLIC = "The guns' failure times are not public, so Tables 1 and 2 cannot be refitted."
_NOT_LEAST = (
    "The printed τ is not where the intensity is least. For guns 2, 4 and 6 no parameters that round to Table 2 "
    "give it; for gun 5 some do, but not the reconstructed ones. Tables 3 and 4 do follow from the printed τ."
)
_RECONSTRUCTED = (
    "A gap this small is no fault of the authors': it is well within what the rounding of Table 2 allows, and "
    "our parameters are reconstructed."
)
_NINETY = "The interval printed as 95% is the 90% one: its width and the printed covariance imply that level."
_OTHER_SPAN = (
    "Eq. 8 counts cost from age 0 until one more PM is due. The tables count it from τ to the last PM."
)


def vaurio(fleet: Fleet) -> pd.DataFrame:
    """V = (Σ abs(tᵢ − tₙ/2) − n·tₙ/4)/(tₙ·√(n/48)) for each system, as in Mun, Bae and Kvam (2013).

    ``p_value`` is the one-sided normal tail. Under time truncation the end of observation takes the place of
    tₙ. Under failure truncation the sum takes in the last failure, which lies at the edge of its own window
    and so raises V by about √(3/n); :func:`repairkit.trend_tests` leaves it out.
    """
    require_fleet(fleet)
    if fleet.start.any():
        late = [fleet.names[index] for index in np.flatnonzero(fleet.start)]
        raise DataError(
            f"Mun, Bae and Kvam's statistic counts from age 0, but {listed(late)} starts later. Use rk.trend_tests."
        )
    system, ages, counts = fleet.failure_system, fleet.failure_times, fleet.failure_counts
    last = fleet.end
    with np.errstate(all="ignore"):
        spread = np.bincount(system, np.abs(ages - last[system] / 2), len(fleet))
        statistic = (spread - counts * last / 4) / (last * np.sqrt(counts / 48))
    columns = {"failures": counts, "statistic": statistic, "p_value": ndtr(-statistic)}
    return pd.DataFrame(columns, index=pd.Index(fleet.names, name="system"))


@cache
def _policy(number: int, rho: float, cost_ratio: float, objective: str = "tau_to_last_pm") -> ThresholdPolicy:
    return threshold_policy(
        gun(number), rho=rho, cost_ratio=cost_ratio, tau=printed_tau(number), objective=objective
    )


def table3() -> pd.DataFrame:
    """The 144 first PMs of Table 3: ``printed`` and ``ours``, by gun, ρ and cost ratio."""
    table = (
        printed_first_pms().set_index(["system", "rho", "cost_ratio"]).rename(columns={"first_pm": "printed"})
    )
    return table.assign(ours=[_policy(*setting).first_pm for setting in table.index])


def table4() -> pd.DataFrame:
    """The 90 PM times of Table 4, for gun 1: ``printed`` and ``ours``, by ρ, cost ratio and PM."""
    table = printed_schedules().set_index(["rho", "cost_ratio", "pm"]).rename(columns={"age": "printed"})
    return table.assign(ours=[_policy(1, rho, ratio).times[pm - 1] for rho, ratio, pm in table.index])


def _expected_at_tau() -> tuple[float, float]:
    """Gun 1's Λ(τ) and its standard error, by the delta method (Eq. 5) from the printed covariance."""
    values, age = np.array(list(gun(1).params.values())), printed_tau(1)

    def expected(shift: np.ndarray) -> float:
        return float(SuperposedLogLinear(*(values + shift)).cumulative_intensity(age))

    slopes = np.array(
        [(expected(step) - expected(-step)) / (2 * step.sum()) for step in np.diag(1e-5 * values)]
    )
    return expected(0 * values), math.sqrt(slopes @ _COVARIANCE @ slopes)


def _estimates() -> Iterator[Entry]:
    yield Entry("Table 1: Vaurio's V, gun 1", 3.9790, None, 0.00005, _NOT_PUBLIC)
    for number, statistic, printed in ((2, 1.9863, 0.0235), (3, 2.5615, 0.0052), (5, 3.3462, 0.0004)):
        yield Entry(
            f"Table 1: p from the printed V, gun {number}", printed, ndtr(-statistic), 0.00005, digits=3
        )
    yield Entry("Table 2: α₁, gun 1", 0.0850, None, 0.00005, _NOT_PUBLIC)
    ends = wald_interval(gun(1).alpha1, math.sqrt(_COVARIANCE[0, 0]), critical_value(0.95), True)
    for side, printed, ours in zip(("lower", "upper"), (0.0453, 0.1596), ends, strict=True):
        yield Entry(f"Table 2: {side} limit of α₁, gun 1", printed, float(ours), 0.00005, digits=4)
    expected, se = _expected_at_tau()
    ends = wald_interval(expected, se, critical_value(0.95), True)
    for side, printed, ours in zip(("lower", "upper"), (21.23, 38.65), ends, strict=True):
        yield Entry(f"Λ(τ), gun 1: {side} 95% limit", printed, float(ours), 0.005, _NINETY, digits=4)
    implied = 2 * ndtr(math.log(38.65 / 21.23) / 2 * expected / se) - 1
    yield Entry("Λ(τ), gun 1: level of the printed limits", 0.95, implied, 0.005, _NINETY, digits=3)


def _policies() -> Iterator[Entry]:
    reasons = dict.fromkeys((2, 4, 5, 6), _NOT_LEAST) | dict.fromkeys((1, 3, 8), _RECONSTRUCTED)
    for number in GUNS:
        yield Entry(
            f"Table 3: τ, gun {number}", printed_tau(number), gun(number).tau, _HOURS, reasons.get(number, "")
        )
    first, schedules = table3(), table4()
    for name, table, reason in (
        ("Table 3, ρ = 1 (fitted)", first.query("rho == 1"), ""),
        ("Table 3, ρ < 1 (a check)", first.query("rho < 1"), ""),
        ("Table 4", schedules, _RECONSTRUCTED),
    ):
        matched = int(((table["ours"] - table["printed"]).abs() <= _HOURS).sum())
        yield Entry(f"{name}: cells within 0.05 h", len(table), matched, 0, reason)
    printed, ours = schedules.loc[0.9, 5, 5]
    yield Entry(
        "Table 4, the other cell: ρ = 0.9, ratio 5, PM 5", printed, ours, _HOURS, _RECONSTRUCTED, digits=7
    )
    for ratio in (0.1, 20):
        ours = _policy(1, 1.0, ratio, "zero_to_next_pm").first_pm
        printed = first.loc[(1, 1.0, ratio), "printed"]
        yield Entry(
            f"First PM by Eq. 8: gun 1, ρ = 1, ratio {ratio:g}", printed, ours, _HOURS, _OTHER_SPAN, 6
        )


def entries() -> Iterator[Entry]:
    """The printed figures beside the kit's."""
    yield from _estimates()
    yield from _policies()
