import numpy as np
import pandas as pd
import pytest
from scipy import stats

import repairkit as rk
from repairkit.data.history import Calendar
from repairkit.inference.change.search import Scan
from tests.plant_logs import DAY, KINDS, changed, dated


def stepped(seed, *, ratio=1.0, shape=1.0, born=None, systems=12, scale=60, on=600):
    """Systems watched for the 1,000 days from 2020-01-01, with the intensity times ``ratio`` after day ``on``."""
    rng = np.random.default_rng(seed)
    start = np.zeros(systems) if born is None else born
    ages = {}
    for i, first in enumerate(start):
        low, high = (np.array([first, first + 1000]) / scale) ** shape
        top = max(ratio, 1)
        times = scale * rng.uniform(low, high, rng.poisson(top * (high - low))) ** (1 / shape)
        ages[f"s{i}"] = np.sort(times[top * rng.random(len(times)) < np.where(times - first > on, ratio, 1)])
    start = dict(zip(ages, start, strict=True))
    fleet = rk.Fleet.from_times(ages, start=start, end={name: first + 1000 for name, first in start.items()})
    origin = np.datetime64("2020-01-01", "s") - (fleet.start * DAY).astype("timedelta64[s]")
    return changed(dated(fleet), calendar=Calendar(origin, DAY))


def test_the_estimates_are_those_of_a_search_over_every_failure():
    fleet = stepped(1, ratio=2.5)
    times = np.sort(fleet.failure_times)
    at, before = np.tile(times, 2), np.concatenate([np.arange(len(times)), np.arange(len(times)) + 1])
    inside = (at > 150) & (at < 850)
    at, before = at[inside], before[inside]
    rates = before / at, (len(times) - before) / (1000 - at)
    best = np.argmax(before * np.log(rates[0]) + (len(times) - before) * np.log(rates[1]))
    change = rk.change_point(fleet, clock="age")
    assert (change.at, change.ratio) == pytest.approx((at[best], rates[1][best] / rates[0][best]), rel=1e-5)
    assert (
        change.interval[0] < 600 < change.interval[1]
        and change.ratio_interval[0] < 2.5 < change.ratio_interval[1]
    )
    on_date = rk.change_point(fleet, clock="calendar")
    assert abs(on_date.at - pd.Timestamp("2020-01-01") - pd.Timedelta(days=change.at)) < pd.Timedelta("1s")
    assert on_date.confounded and "age and date cannot be told apart" in " ".join(on_date.notes)


@pytest.mark.parametrize("limit", [1.5, 2.6, 6.0])
def test_the_p_value_of_the_greatest_of_independent_scores_has_its_closed_form(limit):
    z = np.append(limit, np.zeros(9))
    expected = -np.expm1(10 * np.log1p(-2 * stats.norm.sf(limit)))
    assert Scan(np.arange(10), z, np.eye(10)).p_value() == pytest.approx(expected, rel=0.04)
    assert Scan(np.arange(10), z, np.ones((10, 10))).p_value() == pytest.approx(2 * stats.norm.sf(limit))


def test_wear_in_a_fleet_of_mixed_ages_is_no_change_on_a_date():
    born = np.linspace(0, 1500, 12)
    fleets = [stepped(seed, shape=2.5, scale=500, born=born) for seed in range(120)]
    assert 0.01 < np.mean([rk.change_point(fleet).p_value < 0.05 for fleet in fleets]) < 0.11
    assert np.mean([rk.change_point(fleet, trend=False).p_value < 0.05 for fleet in fleets[:10]]) > 0.8


def test_a_change_on_a_date_is_recovered_beside_wear():
    change = rk.change_point(
        stepped(2, ratio=0.4, shape=2, scale=200, systems=30, born=np.linspace(0, 1500, 30))
    )
    assert abs(change.at - pd.Timestamp("2021-08-23")) < pd.Timedelta(days=20)
    assert change.ratio == pytest.approx(0.4, rel=0.15) and change.trend and not change.confounded


def test_wear_alone_is_said_to_explain_a_step_in_age():
    change = rk.change_point(stepped(3, shape=2, scale=300), clock="age")
    assert change.p_value < 0.01 and "smooth trend" in change.notes[0]


def test_failures_that_come_in_bursts_do_not_pass_for_a_step():
    def bursts(seed):
        rng = np.random.default_rng(seed)
        return rk.Fleet.from_times(np.sort(np.repeat(rng.uniform(1, 999, 80), 4) + rng.random(320)), end=1000)

    assert np.mean([rk.change_point(bursts(seed)).p_value < 0.05 for seed in range(60)]) < 0.15


def test_counts_for_periods_put_the_step_on_an_edge():
    fleet = stepped(4, ratio=3)
    counted = rk.Fleet.from_times(
        {one.names[0]: 50 * np.ceil(one.failure_times / 50) for one in fleet}, end=1000
    )
    change, after = rk.change_point(counted), (fleet.failure_times > 600).mean()
    assert counted.periods is not None
    assert (change.at, change.ratio) == pytest.approx((600, after / 400 / ((1 - after) / 600)), rel=1e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_log_gets_a_result_or_a_refusal(kind):
    fleet = KINDS[kind]()
    if kind == "unknown ages":
        with pytest.raises(rk.FitError, match="no ages"):
            rk.change_point(fleet)
    else:
        change = rk.change_point(fleet)
        assert 0 <= change.p_value <= 1 and change.interval[0] <= change.at <= change.interval[1]
        assert change.curve.iloc[-1, 1:].tolist() == pytest.approx([change.curve["observed"].iloc[-1]] * 3)


def test_a_log_with_no_dates_or_few_failures_is_refused():
    with pytest.raises(rk.FitError, match='clock="age"'):
        rk.change_point(rk.datasets.load("lhd"), clock="calendar")
    with pytest.raises(rk.FitError, match="at least 12 failures"):
        rk.change_point(rk.Fleet.from_times([1.5, 2.25, 7], end=9))
