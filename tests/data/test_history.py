"""Windows, renewals, retirement, modes and rounding in a fleet."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import repairkit as rk
from repairkit.data.building import END, FAILURE, PERIOD, RENEWAL, build_history
from repairkit.data.fleet import fleet_of, history_of
from repairkit.data.history import Calendar
from repairkit.data.lives import lives_of
from repairkit.data.spans import Events, Spans
from repairkit.messages import option, worded


def built(rows, **options):
    system, time, event = map(np.array, zip(*rows, strict=True))
    names = [chr(65 + each) for each in range(system.max() + 1)]
    history, notes = build_history(names, system, time.astype(float), event, **options)
    return fleet_of(history, notes=notes)


def steady(seed, systems=10, rate=0.75, end=30):
    rng = np.random.default_rng(seed)
    return {f"s{i}": end * rng.random(rng.poisson(rate * end)) for i in range(systems)}


def test_a_system_may_have_several_windows():
    fleet = rk.Fleet.from_times(
        {"A": [180, 950, 1100], "B": [350]}, start={"A": [900, 100]}, end={"A": [400, 1300], "B": 700}
    )
    assert fleet.windows.to_numpy().tolist() == [["A", 100, 400], ["A", 900, 1300], ["B", 0, 700]]
    assert fleet.by_system()["watched"].tolist() == [700, 700]
    assert (fleet.start.tolist(), fleet.end.tolist()) == ([100, 0], [1300, 700])
    assert fleet[["B", "A"]] == fleet == pickle.loads(pickle.dumps(fleet))


def test_a_first_start_and_a_last_end_may_be_left_out():
    fleet = rk.Fleet.from_times([5, 25, 47], start=[20, 40], end=[10, 30])
    assert fleet.windows[["start", "end"]].to_numpy().tolist() == [[0, 10], [20, 30], [40, 47]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": [0, 20], "end": [10, 30]}, "failure at 15 comes before the start of observation, 20"),
        ({"start": [0, 5], "end": 30}, "two different starts"),
        ({"start": 0, "end": [20, 30]}, "two different ends"),
        ({"start": [0, 18], "retired": 16, "end": 30}, "retired, and then watched again"),
    ],
)
def test_windows_that_cannot_be(options, message):
    with pytest.raises(rk.DataError, match=message):
        rk.Fleet.from_times([15], **options)


def test_a_renewal_starts_a_new_life_after_the_failure_that_caused_it():
    fleet = rk.Fleet.from_times({"A": [30, 50, 70], "B": [10]}, end=100, renewals={"A": [50]}, pm_times=[60])
    assert fleet.events.query("system == 'A'")["age"].tolist() == [30, 50, 50, 10, 20]
    lives = fleet_of(lives_of(history_of(fleet)).history)
    assert lives == replace(
        rk.Fleet.from_times(
            {"A": [30, 50], "A (life 2)": [20], "B": [10]},
            retired={"A": 50},
            end={"A (life 2)": 50, "B": 100},
            pm_times={"A (life 2)": 10, "B": 60},
        )
    )


def test_only_the_lives_of_known_age():
    rows = [(0, 5, FAILURE), (0, 10, RENEWAL), (0, 14, FAILURE), (0, 20, END), (1, 3, FAILURE), (1, 20, END)]
    known = built(rows, age_known=np.array([False, False])).of_known_age()
    assert (known.names, known.failure_times.tolist(), known.end.tolist()) == (("A (life 2)",), [4], [10])
    with pytest.raises(rk.DataError, match="No system's age is known"):
        built(rows[:1], age_known=np.array([False])).of_known_age()


def test_details_follow_their_events():
    rows = [(1, 9, FAILURE), (0, 7, FAILURE), (0, 2, FAILURE), (0, 10, END), (1, 10, END)]
    details = {"mode": np.array(["seal", "motor", "seal", None, None]), "cost": np.array([1, 2, 3, 0, 0.0])}
    fleet = built(rows, details=details)
    assert fleet.events["cost"].tolist() == [3, 2, 1]
    seals = fleet[["B", "A"]].of_mode("seal")
    assert (seals.events["cost"].tolist(), seals.end.tolist()) == ([1, 3], [10, 10])
    with pytest.raises(rk.DataError, match=r"no failure mode 'belt'.*'motor', 'seal'"):
        fleet.of_mode("belt")


def test_counts_keep_their_empty_periods():
    rows = [(0, 10, PERIOD), (0, 10, FAILURE), (0, 10, FAILURE), (0, 20, PERIOD), (0, 35, PERIOD)]
    periods = built([*rows, (0, 35, FAILURE)]).periods
    assert periods[["start", "end", "failures"]].to_numpy().tolist() == [[0, 10, 2], [10, 20, 0], [20, 35, 1]]


@pytest.mark.parametrize("rounding", [np.ceil, np.floor, np.round, lambda ages: np.floor(ages) + 0.5])
@pytest.mark.parametrize("step", [1, 0.1, 30.4375])
def test_rounded_times_are_counted_in_the_periods_they_fell_in(rounding, step):
    ages = steady(1)
    fleet = rk.Fleet.from_times({name: step * rounding(each) for name, each in ages.items()}, end=30 * step)
    periods = fleet.periods.query("system == 's3'")
    edges = np.append(0, periods["end"]) / step
    assert periods["failures"].tolist() == np.histogram(ages["s3"], edges)[0].tolist()
    assert edges[-1] == pytest.approx(30)
    assert "counted by period" in fleet.notes[0]


def test_whole_months_written_in_days_are_noticed():
    ages = {name: np.round(30.4375 * np.ceil(each)) for name, each in steady(2).items()}
    assert len(rk.Fleet.from_times(ages, end=913).periods) == 300


def test_rare_failures_in_whole_years_are_noticed_without_ties():
    ages = {name: np.ceil(each[:1]) for name, each in steady(3, 600, 0.02, 12).items()}
    assert rk.Fleet.from_times(ages, end=12).periods is not None


@pytest.mark.parametrize("step", ["D", "M", "Y"])
def test_dates_are_counted_by_the_calendar(step):
    rng, origin = np.random.default_rng(4), np.datetime64("2001-01-01", "s")
    span = {"D": 60, "M": 1461, "Y": 7305}[step]
    dates = np.sort(origin + (rng.random(90) * span * 86400).astype("timedelta64[s]"))
    days = (dates.astype(f"datetime64[{step}]") - origin) / np.timedelta64(1, "D")
    rows = [*((0, each, FAILURE) for each in days), (0, span, END)]
    periods = built(rows, calendar=Calendar(np.array([origin]), 86400)).periods
    expected = pd.Series(dates).dt.to_period(step).value_counts().sort_index()
    assert periods.query("failures > 0")["failures"].tolist() == expected.tolist()
    assert len(periods) == {"D": 60, "M": 48, "Y": 20}[step]


def test_fine_times_and_times_called_exact_stay_as_they_are():
    whole = {name: np.ceil(each) for name, each in steady(5).items()}
    assert rk.Fleet.from_times(whole, end=30, times="exact").periods is None
    days = {name: np.ceil(each) for name, each in steady(5, 40, 0.01, 1500).items()}
    assert rk.Fleet.from_times(days, end=1500).periods is None
    assert all(rk.datasets.load(name).periods is None for name in ("lhd", "valve_seats", "five_systems"))


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 30)), unique=True))
def test_cutting_spans_loses_no_time(cuts):
    spans = Spans(np.array([0, 0, 1, 2]), np.array([2.0, 12, 0, 7]), np.array([10.0, 25, 30, 7]))
    system, time = np.array(sorted(cuts), dtype=int).reshape(-1, 2).T
    pieces, parent, _ = spans.cut(Events(system, time.astype(float)))
    assert np.bincount(parent, pieces.length).tolist() == spans.length.tolist()
    assert not any(((pieces.system == i) & (pieces.start < t) & (t < pieces.end)).any() for i, t in cuts)


def test_an_error_carries_its_options():
    error = rk.DataError("Pass " + option(times="gaps") + " for {0}.")
    assert (str(error), error.options) == ('Pass times="gaps" for {0}.', [{"times": "gaps"}])
    assert (
        worded(pickle.loads(pickle.dumps(error)), lambda each: f"--{next(iter(each))}")
        == "Pass --times for {0}."
    )
