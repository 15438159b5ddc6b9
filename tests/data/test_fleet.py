"""The fleet, its checks and the bundled data sets."""

import copy
import dataclasses
import io
import pickle

import numpy as np
import pytest

import repairkit as rk


@pytest.fixture
def fleet():
    return rk.Fleet.from_times(
        {"A": [30, 10, 30], "B": [], "C": [25, 40]},
        start={"C": 20},
        end={"A": 50, "B": 60},
        pm_times={"A": [20]},
        unit="days",
    ).with_columns(site=["x", "y", "x"])


def test_what_a_fleet_holds(fleet):
    assert fleet.by_system().to_dict("list") == {
        "start": [0, 0, 20],
        "end": [50, 60, 40],
        "failures": [3, 0, 2],
        "pms": [1, 0, 0],
        "truncation": ["time", "time", "failure"],
        "site": ["x", "y", "x"],
    }
    assert fleet.failure_times.tolist() == [10, 30, 30, 25, 40]
    assert rk.read(fleet.to_frame()) == fleet == pickle.loads(pickle.dumps(fleet))


def test_a_fleet_cannot_be_changed(fleet):
    with pytest.raises(dataclasses.FrozenInstanceError):
        fleet.unit = "hours"
    with pytest.raises(ValueError, match="read-only"):
        fleet.failure_times[0] = 0
    columns = fleet.columns
    columns.loc["A", "site"] = "z"
    assert fleet.columns.loc["A", "site"] == "x"


def test_choosing_systems(fleet):
    assert [one.failure_times.tolist() for one in fleet] == [[10, 30, 30], [], [25, 40]]
    assert (fleet[["C", "A"]].pm_system.tolist(), fleet["C"].unit) == ([1], "days")
    assert fleet[["C", "B", "A"]] == fleet != fleet[["A", "B"]]
    with pytest.raises(rk.DataError, match=r"no system 'D'.*'A', 'B', 'C'"):
        fleet["D"]


def test_a_name_stays_text_in_html():
    html = rk.Fleet.from_times({"<script>x</script>": [1]})._repr_html_()
    assert "<script>" not in html
    assert "&lt;script&gt;" in html


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,-5,failure", "System 'A', line 3: the time is -5. Give"),
        ("A,,failure", "System 'A', line 3: the time is missing. Fill in"),
        ("A,1e999,failure", "System 'A', line 3: the time is inf"),
        (
            "A,9,end\nA,12,failure",
            "System 'A', line 4: the failure at 12 comes after the end of observation, 9. Correct",
        ),
        ("A,9,end\nA,12,pm", "line 4: the pm at 12 comes after"),
        ("A,9,end\nA,12,end", "System 'A', line 3: there are two different ends.*Keep one"),
        ("A,2,start\nA,9,end", "System 'A', line 2: the failure at 1 comes before the start.*Move"),
    ],
)
def test_a_bad_row_is_named_with_its_remedy(rows, message):
    with pytest.raises(rk.DataError, match=message):
        rk.read(io.StringIO(f"system,time,event\nA,1,failure\n{rows}\n"))


@pytest.mark.parametrize(
    ("failures", "options", "message"),
    [
        ([], {}, "no failure and no end"),
        ([1, np.nan], {}, "missing"),
        ([1, "x"], {}, "missing"),
        ([5], {"end": 4}, "after the end"),
        ({"A": [1]}, {"end": {"B": 4}}, "'B', which the failures do not"),
        ({1: [1], "1": [2]}, {}, "same name"),
        ({"": [1]}, {}, "no name"),
    ],
)
def test_bad_times(failures, options, message):
    with pytest.raises(rk.DataError, match=message):
        rk.Fleet.from_times(failures, **options)


@pytest.mark.parametrize(
    ("failures", "message"), [([], "no failures"), ([10], "failure"), ([0, 3, 7, 9], "'A'.*age 0|age 0.*'A'")]
)
def test_a_log_that_reads_but_cannot_be_fitted(failures, message):
    with pytest.raises((rk.DataError, rk.FitError), match=message):
        rk.fit(rk.Fleet.from_times({"A": failures}, end=10), rk.PowerLaw)


@pytest.mark.parametrize(
    ("name", "systems", "failures", "pms", "simulated"),
    [
        ("lhd", 6, 152, 0, False),
        ("lhd_a", 1, 36, 0, False),
        ("cooler", 1, 15, 3, False),
        ("valve_seats", 41, 48, 0, False),
        ("palt", 6, 210, 0, True),
        ("five_systems", 5, 52, 10, True),
    ],
)
def test_bundled_sets(name, systems, failures, pms, simulated):
    fleet = rk.datasets.load(name)
    assert (len(fleet), len(fleet.failure_times), len(fleet.pm_times)) == (systems, failures, pms)
    assert ("simulated" in repr(fleet)) == fleet.simulated == simulated
    assert (fleet.unit, fleet.source) == tuple(rk.datasets.catalogue().loc[name, ["unit", "source"]])


def test_an_unknown_set_lists_the_known_ones():
    with pytest.raises(rk.DataError, match="valve_seats"):
        rk.datasets.load("valves")


def test_a_copied_fleet_is_still_read_only():
    fleet = rk.datasets.load("lhd")
    again = copy.deepcopy(fleet)
    assert again == fleet
    with pytest.raises(ValueError, match="read-only"):
        again.end[0] = 1
