"""Each doubt is raised where it is real, its options give the other reading, and a clean log has none."""

import io

import numpy as np
import pandas as pd
import pytest

import repairkit as rk

NEW = pd.Timestamp("2010-01-01")
KNOWN = {"in_service": "2010-01-01", "start": "2010-01-01", "end": "2019-12-31"}


def export(seed, systems=10, failures=20, shape=1.0, days=(0, 3650)):
    """A simulated export of power-law failures, of which those between two ages were recorded."""
    random = np.random.default_rng(seed)
    system = np.arange(systems).repeat(random.poisson(failures, systems))
    age = 3650 * random.random(len(system)) ** (1 / shape)
    frame = pd.DataFrame({"asset": system, "date": NEW + pd.to_timedelta((age * 86400).round(), unit="s")})
    return frame[(age > days[0]) & (age <= days[1])]


def doubts(source, **options):
    source = io.StringIO(source.replace(" / ", "\n")) if isinstance(source, str) else source
    return {doubt.topic: doubt for doubt in rk.read(source, **options).doubts}


@pytest.mark.parametrize("name", rk.datasets.catalogue().index)
def test_bundled_sets_and_their_tidy_tables_have_none(name):
    fleet = rk.datasets.load(name)
    assert fleet.doubts == rk.read(fleet.to_frame()).doubts == ()


@pytest.mark.parametrize("shape", [0.6, 1, 3])
def test_an_export_with_its_span_and_ages_has_none(shape):
    assert not any(doubts(export(seed, shape=shape), **KNOWN) for seed in range(20))


@pytest.mark.parametrize("shape", [0.7, 1, 2, 3])
def test_wear_from_new_is_not_taken_for_missing_records(shape):
    late = [rk.read(export(seed, shape=shape), in_service=NEW).start.any() for seed in range(40)]
    assert sum(late) <= 1


def test_missing_records_are_not_taken_for_wear():
    for seed in range(20):
        assert rk.read(export(seed, days=(2000, 3650)), in_service=NEW).start.min() > 1999
        frame = export(seed, days=(400, 3650))
        assert "start" in doubts(frame, in_service=NEW)


def test_an_open_end_matters_only_in_a_short_log():
    frame = export(1, failures=3)
    other = rk.read(frame, **doubts(frame)["end"].options)
    assert other.end.min() > rk.read(frame).end.max()
    assert "end" not in doubts(export(1, failures=100))


def test_ages_are_a_doubt_until_they_are_given_or_called_unknown():
    frame = export(2)
    assert rk.read(frame, **doubts(frame)["ages"].options).by_system()["in_service"].notna().all()
    assert doubts(frame, start="2010-01-01")["ages"].options == {"in_service": "unknown"}
    assert doubts(frame.assign(Inbetriebnahme="2005-01-01"))["ages"].options == {
        "in_service": "Inbetriebnahme"
    }
    assert "ages" not in doubts(frame, in_service="unknown")


def test_absent_systems():
    sparse = export(3, systems=400, failures=0.7)
    assert "register" in doubts(sparse, **KNOWN)["absent"].other
    assert not doubts(sparse, register=pd.DataFrame({"asset": range(400)}), **KNOWN)


def test_recording_that_changes_between_years():
    frame = export(4, failures=60)
    frame = frame[(frame["date"].dt.year != 2017) | (np.arange(len(frame)) % 30 == 0)]
    doubt = doubts(frame, **KNOWN)["recording"]
    assert f"{(frame['date'].dt.year == 2017).sum()} in 2017" in doubt.question
    assert doubt.options == {"end": "2016-12-31"}
    assert not doubts(frame, **KNOWN | doubt.options)


def test_rows_of_one_incident():
    frame = export(5)
    doubled = pd.concat([frame, frame[::3]])
    assert rk.read(doubled, **KNOWN, **doubts(doubled, **KNOWN)["incidents"].options) == rk.read(
        frame, **KNOWN
    )
    busy = export(5, systems=2, failures=3000)
    assert "incidents" not in doubts(busy.assign(date=busy["date"].dt.floor("D")), **KNOWN)


def test_what_replacement_means():
    rows = "pump,age,type / A,1,Fix / A,2,Replaced / A,5,End"
    options = doubts(rows, labels={"Fix": "failure"})["replacement"].options
    assert options == {"labels": {"Fix": "failure", "Replaced": "renewal"}}
    assert not doubts(rows, **options)
    assert not doubts(rows.replace("Fix", "Replaced"))


def test_pms_before_the_records():
    rows = "pump,age,type / A,100,start / A,110,pm / A,115,cm / A,120,pm / A,130,end"
    assert "pm" in doubts(rows)
    assert not doubts(rows + " / A,90,pm")


def test_a_common_end_of_ages():
    frame = export(6, failures=5)
    ages = pd.DataFrame({"unit": frame["asset"], "age": (frame["date"] - NEW).dt.days})
    assert doubts(ages)["end"].options == {"end": ages["age"].max()}
    assert not doubts(ages, last="failure")


def test_an_entry_time_under_an_unknown_heading():
    rows = "unit,age,Beginn,end / A,50,40,90 / A,70,40,90 / B,30,25,90 / C,80,61,90"
    assert doubts(rows)["start"].options == {"start": "Beginn"}


def test_counts_that_may_be_for_periods():
    assert doubts("unit,age,count / A,10,2 / A,45,3 / A,50,1 / A,90,4")["periods"].options == {
        "times": "periods"
    }


def test_steady_ages_are_seldom_taken_for_sorted_gaps():
    random = np.random.default_rng(7)
    raised = [
        np.mean(["gaps" in doubts(np.sort(draw(25))) for _ in range(100)])
        for draw in (random.random, random.standard_exponential)
    ]
    assert raised[0] < 0.05
    assert raised[1] > 0.8


def test_cancelled_orders_and_systems_that_are_scrapped_with_no_date():
    frame = export(8).assign(type="CM", status=lambda frame: np.where(frame.index % 9, "Closed", "Cancelled"))
    options = doubts(frame, **KNOWN)["cancelled"].options
    assert len(rk.read(frame, **KNOWN, **options).failure_times) == (frame["status"] == "Closed").sum()
    register = pd.DataFrame({"asset": range(12), "state": ["Running"] * 11 + ["Scrapped"]})
    options = doubts(frame, register=register, **KNOWN, **options)["retired"].options
    assert len(rk.read(frame, register=register, **KNOWN, **options)) == 11
    assert not doubts(frame, register=register, **KNOWN, **options)


def test_a_confirmed_assumption_is_a_note_and_no_longer_a_doubt():
    log = b"unit,date\nA,2024-03-01\nA,2024-03-09\nB,2024-04-02\n"
    assumed = rk.read(log)
    topics = [doubt.topic for doubt in assumed.doubts]
    assert "ages" in topics
    for fleet in (rk.read(log, confirm="ages"), rk.read(log, confirm="gaps", recipe=b'confirm = ["ages"]')):
        assert (fleet, [doubt.topic for doubt in fleet.doubts]) == (
            assumed,
            [t for t in topics if t != "ages"],
        )
        assert fleet.notes[-1].startswith("Confirmed: How old")
    with pytest.raises(rk.DataError, match="incidents"):
        rk.read(log, confirm="age")
