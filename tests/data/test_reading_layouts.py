"""Logs that are laid out in other ways, and those that could mean two things."""

import contextlib
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import repairkit as rk

TWO = rk.Fleet.from_times({"A": [10, 45, 60], "B": [30]}, end={"A": 100, "B": 80})
OPEN = rk.Fleet.from_times({"A": [10, 45, 60], "B": [30]})


def read(text, **options):
    return rk.read(io.StringIO(text.replace(" / ", "\n")), **options)


def timing(fleet):
    """The names, windows and events of a fleet, without the calendar that a dated one has besides."""
    return fleet.windows.to_numpy().tolist(), fleet.events[["system", "time", "event"]].to_numpy().tolist()


def noted(fleet, text):
    return any(text in note for note in fleet.notes)


@pytest.mark.parametrize(
    "source",
    [
        "5 / 40.5 / 143",
        "Hours / 5 / 40,5 / 143",
        "Failure times (h) / 5 / 40.5 / 143",
        "5, 40.5, 143",
        "5 40.5 143",
        "Pannes / 5 / 40.5 / 143",
        "TBF / 5 / 35.5 / 102.5",
        "Time between failures / 5 / 35.5 / 102.5",
        "No,Time / 1,5 / 2,40.5 / 3,143",
        [5, 40.5, 143],
        np.array([5, 40.5, 143]),
        pd.Series([5, 40.5, 143]),
    ],
    ids=str,
)
def test_a_bare_list(source):
    fleet = read(source) if isinstance(source, str) else rk.read(source)
    assert fleet == rk.Fleet.from_times([5, 40.5, 143])
    assert noted(fleet, "No end of observation")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("unit,age,status / A,10,1 / A,45,1 / A,60,1 / A,100,0 / B,30,1 / B,80,0", {}),
        ("i,x,c / A,10,0 / A,45,0 / A,60,0 / A,100,1 / B,30,0 / B,80,1", {}),
        ("unit,age,failed / A,10,yes / A,45,yes / A,60,yes / A,100,no / B,30,yes / B,80,no", {}),
        ("unit,gap,event / A,10,1 / A,35,1 / A,15,1 / A,40,0 / B,30,1 / B,50,0", {}),
        ("unit,time,event / A,10,1 / B,30,1 / A,35,1 / A,15,1 / B,50,0 / A,40,0", {"times": "gaps"}),
        ("unit,tbf,end / A,10,100 / A,35,100 / A,15,100 / B,30,80", {}),
        ("unit,tbf,age,end / A,10,10,100 / A,35,45, / A,15,60, / B,30,30,80", {"ignore": "tbf"}),
        ("id,tstart,tstop,status / A,0,10,1 / A,10,45,1 / A,45,60,1 / A,60,100,0 / B,0,30,1 / B,30,80,0", {}),
        ("id,start,stop,event / A,60,100,0 / A,0,10,1 / A,10,45,1 / A,45,60,1 / B,0,30,1 / B,30,80,0", {}),
        ("unit,age,count / A,10,1 / A,45,1 / A,50,0 / A,60,1 / A,100,0 / B,30,1 / B,80,0", {}),
        ("unit,age / A,10 / A,45 / A,60 / A,100 / B,30 / B,80", {"last": "end"}),
        ("unit,age,event / A,10,cm / A,45,cm / A,60,cm / A,100,end / B,30,cm", {"end": 80}),
        (
            "Gerät;Alter;Art / A;10;X / A;45;X / A;50;Y / A;60;X / A;100;Z / B;30;X / B;80;Z",
            {
                "system": "gerät",
                "time": 2,
                "event": "Art",
                "labels": {"x": "failure", "Y": "ignore", "Z": "end"},
            },
        ),
        (
            "system,time,event,censored / A,10,cm,0 / A,45,cm,0 / A,60,cm,0 / A,100,cm,1 / B,30,cm,0 / "
            "B,80,,1",
            {},
        ),
        (
            '"id" "time" "status" / "1" A 10 1 / "2" A 45 1 / "3" A 60 1 / "4" A 100 0 / "5" B 30 1 / "6" B 80 0',
            {},
        ),
        ("A,B / 10,30 / 45,80+ / 60, / 100+,", {}),
        ("A,B / h,h / 10,30 / 45,80+ / 60, / 100+,", {}),
        ("A,B / 10,30 / 45,80 / 60, / 100,", {"last": "end"}),
        ("No,A,B / 1,10,30 / 2,45,- / 3,60,- / end,100,80", {}),
        ("   B     A /   30    10 /  80+    45 /         60 /       100+", {}),
        ("A,10,45,60,100 / B,30,80", {"last": "end"}),
        ("A 10 45 60 100+ / B 30 80+", {}),
        ("system,failure 1,failure 2,failure 3,end / A,10,45,60,100 / B,30,,,80", {}),
        ("system,end,TBF1,TBF2,TBF3 / A,100,10,35,15 / B,80,30", {}),
        ("system,1,2,3,4 / A,10,45,60,100+ / B,30,80+,,", {}),
    ],
)
def test_layouts_give_the_same_fleet(text, options):
    assert read(text, **options) == TWO


def test_a_row_a_system_without_names():
    text = "0 / 761 / 98 667 / 326\t653\t653\t 667"
    with pytest.raises(rk.DataError, match='layout="rows", last="end"'):
        read(text)
    fleet = read(text, layout="rows", last="end")
    assert fleet == rk.Fleet.from_times(
        {"1": [], "2": [98], "3": [326, 653, 653]}, end={"1": 761, "2": 667, "3": 667}
    )
    assert noted(fleet, "line 1")


def test_a_hole_in_a_wide_table_is_pointed_out():
    text = "A,B,Remarks / 10,30,new seal / n/a,50, / 60,,"
    assert noted(read(text), "line 4, 'A': an empty cell")
    with pytest.raises(rk.DataError, match="every later age"):
        read(text, times="gaps")


def test_an_empty_column_does_not_pool_systems_or_turn_ends_into_failures():
    with pytest.raises(rk.DataError, match='system="none"'):
        read("unit,age / ,1 / ,2")
    with pytest.raises(rk.DataError, match="event is missing"):
        read("unit,age,status / A,1, / A,2,")


def test_a_flag_for_pm_beside_a_flag_for_failure():
    fleet = read("unit,hours,failure,pm / A,10,1,0 / A,20,0,1 / A,30,1,0 / A,40,0,0")
    assert fleet == rk.Fleet.from_times({"A": [10, 30]}, pm_times=[20], end=40)


@pytest.mark.parametrize("headings", ["A,B,C", "Pump 1 (h),Pump 2 (h),Pump 3 (h)"])
def test_columns_of_equal_length_with_names_in_a_series(headings):
    assert read(f"{headings} / 1,2,3 / 4,5,6").end.tolist() == [4, 5, 6]


def test_falling_times_are_sorted_with_a_note():
    assert noted(read("hours / 300 / 100 / 50"), 'times="gaps"')


def test_counts_repeat_failures():
    fleet = read("Engine,Days,Count,Event / 8,5,2,Replacement / 8,7,1,Replacement / 8,9,0,End / 9,9,0,End")
    assert (fleet, fleet.unit) == (rk.Fleet.from_times({"8": [5, 5, 7], "9": []}, end=9), "days")


def test_late_start_and_a_system_that_never_failed():
    expected = rk.Fleet.from_times({"A": [30, 40], "B": []}, start={"A": 20, "B": 5}, end={"A": 50, "B": 60})
    assert read("system,time,start,end / A,30,20,50 / A,40,20,50 / B,,5,60") == expected
    assert read("id,start,stop,failed / A,20,30,1 / A,30,35,0 / A,35,40,1 / A,40,50,0 / B,5,60,0") == expected


@pytest.mark.parametrize(
    ("text", "message", "options", "failures"),
    [
        (
            "unit,age,event / A,1,1 / B,2,0 / C,3,1",
            "flags.*labels=",
            {"labels": {1: "failure", 0: "end"}},
            [1, 3],
        ),
        (
            "unit,age,event / A,1,1 / A,2,0 / A,3,1 / A,4,0",
            "flags",
            {"labels": {1: "failure", 0: "pm"}},
            [1, 3],
        ),
        ("unit,age,censored / A,1,1 / A,2,1 / A,3,0", "flags", {"labels": {1: "failure", 0: "end"}}, [1, 2]),
        ("unit,age,event / A,1,2 / A,2,1", "'2' is not known", {"labels": {2.0: "failure", "1": "end"}}, [1]),
        (
            "unit,age,event / A,1,Action / A,2,End",
            'labels={"Action": "failure"}',
            {"labels": {"action": "failure"}},
            [1],
        ),
        ("unit,age,Art / A,1,Panne / A,2,Wartung", 'event="Art"', {"event": "none"}, [1, 2]),
        ("unit,age,flag / A,1,1 / A,2,0", 'event="flag"', {"event": "flag"}, [1]),
        ("unit,age,type,status / A,1,CM,1 / A,2,CM,0", "Several.*event=", {"event": "status"}, [1]),
        ("system,time,event,type / A,1,1,CM / A,2,1,PM", "'type' says 'PM'", {"event": "type"}, [1]),
        ("unit,age / A,1 / A Total,1 / B,2", "line 3.*a total", {"skip": 3}, [1, 2]),
        ("time,installed / 44010,44000", "could be ages, or dates", {"in_service": "installed"}, [10]),
        (
            "unit,time,event / A,30,cm / A,5,end / B,9,end",
            "after the end.*times=.gaps",
            {"times": "gaps"},
            [30],
        ),
        ("unit,time / A,30 / A,5 / B,9 / B,20", 'times="gaps"', {"times": "gaps"}, [30, 35, 9, 29]),
        ("Gerät,age / A,1 / B,2 / A,3", 'system="Gerät"', {"system": "Gerät"}, [1, 3, 2]),
        ("Nr,age / 17,1 / 18,2 / 17,3", 'system="Nr"', {"system": "none"}, [1, 2, 3]),
        ("id,age / 1,5 / 2,6 / 3,7", "number the rows", {"system": "none"}, [5, 6, 7]),
        ("machine,system,age / A,x,1 / A,y,2", "Several.*system=", {"system": "machine"}, [1, 2]),
        ("unit,hours,km / A,1,50 / A,2,90", "Several.*time=", {"time": "km"}, [50, 90]),
        ("unit,Laufzeit / A,1 / A,2", 'time="Laufzeit"', {"time": "Laufzeit"}, [1, 2]),
        ("age,failures / 5,1 / 6,2 / 7,3", "running total", {"count": "none"}, [5, 6, 7]),
        ("unit,age,count,event / A,1,1,cm / A,2,5,end", "count above 1", {"count": "none"}, [1]),
        ("unit,start,end / A,5,6 / A,9,11", "outages", {"time": "start", "end": "none"}, [5, 9]),
        ("A,B / 1,2 / 9,9", 'last="end"', {"last": "end"}, [1, 2]),
        ("1,5 / 1,9 / 2,7", "system=1, time=2", {"system": 1, "time": 2}, [5, 9, 7]),
        ("12,5 / 13,7", 'decimal=","', {"decimal": ","}, [12.5, 13.7]),
        ("40 / 7 / 95 / 12 / 30", "line 2.*times=.gaps", {"times": "gaps"}, [40, 47, 142, 154, 184]),
        ("40 / 7 / 95 / 12 / 30", 'times="ages"', {"times": "ages"}, [7, 12, 30, 40, 95]),
        ("date,hours / 2020-03-01,5 / 2020-01-01,9", "earlier date", {"times": "gaps"}, [9, 14]),
    ],
)
def test_what_could_mean_two_things_is_asked_about(text, message, options, failures):
    with pytest.raises(rk.DataError, match=message):
        read(text)
    assert read(text, **options).failure_times.tolist() == failures


def test_rows_of_numbers_that_may_begin_with_a_name():
    text = "1 20 30 / 2 25 / 3 40 50"
    with pytest.raises(rk.DataError, match="system=1"):
        read(text, layout="rows")
    assert read(text, layout="rows", system=1).failure_times.tolist() == [20, 30, 25, 40, 50]


def test_cells_decide_which_column_is_the_event():
    fleet = read("asset,unit,age,status,type / A,hours,1,closed,CM / A,hours,2,open,PM")
    assert (fleet.failure_times.tolist(), fleet.pm_times.tolist(), fleet.unit) == ([1], [2], "hours")
    assert noted(fleet, "'status'")


@pytest.mark.parametrize("name", ["lhd", "lhd_a", "cooler", "palt"])
def test_gaps_under_the_tidy_headings_are_refused_but_shuffled_ages_are_not(name):
    fleet = rk.datasets.load(name)
    frame = fleet.to_frame()
    gaps = frame.assign(time=frame.groupby("system")["time"].diff().fillna(frame["time"]))
    with pytest.raises(rk.DataError, match='times="gaps"'):
        rk.read(gaps)
    np.testing.assert_allclose(rk.read(gaps, times="gaps").failure_times, fleet.failure_times)
    for seed in range(5):
        assert rk.read(frame.sample(frac=1, random_state=seed)) == fleet


@given(
    st.integers(0, 10_000), st.integers(1, 4), st.integers(6, 30), st.booleans(), st.sampled_from([0.7, 1, 3])
)
def test_gaps_never_pass_silently(seed, systems, failures, interleaved, shape):
    random = np.random.default_rng(seed)
    system = np.tile(range(systems), failures) if interleaved else np.repeat(range(systems), failures)
    frame = pd.DataFrame({"system": system, "time": random.weibull(shape, len(system)), "event": "failure"})
    try:
        said = " ".join(rk.read(frame).notes)
    except rk.DataError as error:
        said = str(error)
    assert 'times="gaps"' in said


def test_gaps_add_up_to_the_ages_as_they_would_be_typed():
    assert read("gap / 0.1 / 0.2 / 0.4").failure_times.tolist() == [0.1, 0.3, 0.7]


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%Y/%m/%d",
        "%d %b %Y",
        '"%B %d, %Y"',
        "%d-%b-%y",
        "%Y%m%d",
        "%m/%d/%y %I:%M %p",
        "%Y-%m-%dT%H:%M:%S+01:00",
        "serial",
    ],
)
def test_dates_become_ages(form):
    def written(day):
        return str((day - pd.Timestamp("1899-12-30")).days) if form == "serial" else day.strftime(form)

    new = {"A": pd.Timestamp("2020-01-15"), "B": pd.Timestamp("2020-02-03")}
    rows = [
        f"{name},{written(new[name] + pd.Timedelta(days=age))},{event},{written(new[name])}"
        for name, age, event in TWO.to_frame().to_numpy()
    ]
    text = "\n".join(["asset,date,type,in service", *rows])
    assert (timing(read(text)), read(text).unit) == (timing(TWO), "days")
    assert read(text, unit="hours").end.tolist() == [2400, 1920]


def test_day_and_month_are_never_guessed():
    text = "date,installed / 01/02/2024,01/01/2024 / 03/04/2024,01/01/2024"
    with pytest.raises(rk.DataError, match=r"Line 2.*1 February 2024 or 2 January 2024.*dates=.day-first"):
        read(text)
    assert read(text, dates="day-first").failure_times.tolist() == [31, 93]
    assert read(text, dates="month-first").failure_times.tolist() == [1, 63]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("date / 13/01/2024 / 01/14/2024", {"in_service": "2020-01-01"}, "one way"),
        ("date / 21-03-04 / 22-05-06", {"in_service": "2000-01-01"}, 'dates="year-first"'),
        ("date / 2024-02-30", {"in_service": "2020-01-01"}, "not a date"),
        ("date / 13/01/2024", {"in_service": "2020-01-01", "dates": "month-first"}, "not a month-first date"),
        ("date / 2019-01-01", {"in_service": "2020-01-01"}, "before the system went into service"),
        ("date / 2024-01-01", {"in_service": "2020-01-01", "unit": "km"}, "cannot be counted in 'km'"),
        ("unit,date,installed / A,2024-01-01,2020-01-01 / A,2024-02-01,2021-01-01", {}, "line 3.*differs"),
    ],
)
def test_faults_in_dates(text, options, message):
    with pytest.raises(rk.DataError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("date / 2024-01-11 / 2024-01-21", {"in_service": "2024-01-01", "end": "2024-01-31"}),
        (
            "date / 2024-01-01 / 2024-01-11 / 2024-01-21",
            {"in_service": "first", "end": pd.Timestamp("2024-01-31")},
        ),
        ("time,event / 2024-01-01,installed / 2024-01-11,cm / 2024-01-21,cm / 2024-01-31,retired", {}),
        ("date,start date,end date / 2024-01-11,2024-01-01,2024-01-31 / 2024-01-21,,", {}),
        (
            "date,time / 2024-01-11,06:00 / 2024-01-21,06:00",
            {"in_service": "2024-01-01 06:00", "end": "2024-01-31 06:00"},
        ),
        ("unit,installed,failure 1,failure 2,end / 1,2024-01-01,2024-01-11,2024-01-21,2024-01-31", {}),
    ],
)
def test_ways_to_give_the_in_service_date(text, options):
    assert timing(read(text, **options)) == timing(rk.Fleet.from_times([10, 20], end=30))


def test_dates_in_a_data_frame_count_elapsed_time_across_a_clock_change():
    when = pd.to_datetime(["2024-03-30 12:00", "2024-03-31 12:00"]).tz_localize("Europe/London")
    assert rk.read(pd.DataFrame({"date": when}), in_service="first", unit="hours").failure_times.tolist() == [
        23
    ]


def test_assumptions_are_kept_and_shown():
    fleet = read("unit,age,type,cost,site / A,5,cm,1,x / A,5,cm,2,x / A,7,pm,3,x / A,7,pm,3,x / B,9,end,0,y")
    for assumption in (
        "No end of observation is given for 'A'",
        "Tied",
        "Repeats of a PM",
        "'cost'",
        "'cm' as failure",
    ):
        assert noted(fleet, assumption)
        assert assumption in " ".join(repr(fleet).split())
    assert fleet.columns.to_dict() == {"site": {"A": "x", "B": "y"}}


def test_meter_readings_are_pointed_out():
    assert noted(read("hours / 9010 / 9100 / 9150 / 9300 / 9420"), "start=")
    assert not noted(read("hours / 9010 / 9100 / 9150 / 9300 / 9420", start=9000), "start=")


def test_a_system_left_with_nothing_is_named():
    fleet = read("A,B,C / 10,30, / 45,, / 60,,")
    assert fleet == OPEN
    assert noted(fleet, "no event and no end: 'C'")


def test_a_work_order_date_is_the_time_when_nothing_else_is():
    orders = "Asset,Date Completed,Cost / A,2024-01-11,5 / A,2024-02-15,7"
    assert read(orders, in_service="2024-01-01").failure_times.tolist() == [10, 45]
    assert read(orders.replace("Cost", "Hours")).failure_times.tolist() == [5, 7]
    with pytest.raises(rk.DataError, match="Several columns could be the time"):
        read("Asset,Date Reported,Date Completed / A,2024-01-11,2024-01-12")


def test_of_two_unknown_dates_the_first_is_suggested():
    with pytest.raises(rk.DataError, match=r'time="Von".*restored="Bis"'):
        read("Asset,Von,Bis / A,2024-01-11,2024-01-12")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("hours / 5 / 9", {"end": "2025-01-01"}, "Give the end as an age"),
        ("hours / 5 / 9", {"start": pd.Timestamp("2025-01-01")}, "Give the start as an age"),
        ("hours / 5 / 9", {"end": "now"}, "nor is it an age"),
        ("date / 2024-01-11", {"in_service": "2024-01-01", "end": "today"}, "nor is it a date"),
    ],
)
def test_a_bound_of_the_wrong_kind_is_told_what_to_be(text, options, message):
    with pytest.raises(rk.DataError, match=message):
        read(text, **options)


CELLS = [
    "system",
    "time",
    "event",
    "start",
    "end",
    "date",
    "count",
    "gap",
    "t1",
    "t2",
    "installed",
    "A",
    "B",
    "",
    "0",
    "1",
    "2",
    "7.5",
    "1,5",
    "-1",
    "9+",
    "failure",
    "pm",
    "2024-01-31",
    "01/02/03",
    '"',
    "é",
    "1e999",
    "Total",
    "---",
]
OPTIONS = [
    {},
    {"layout": "rows"},
    {"layout": "columns"},
    {"times": "gaps"},
    {"last": "end"},
    {"end": 9},
    {"in_service": "first"},
    {"header": 0},
    {"labels": {"A": "ignore", "1": "ignore"}},
    {"time": 1},
]


@settings(max_examples=300)
@given(
    st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=5),
    st.sampled_from(",;\t "),
    st.sampled_from(OPTIONS),
)
def test_any_text_gives_a_sound_fleet_or_a_data_error(rows, separator, options):
    with contextlib.suppress(rk.DataError):
        fleet = read("\n".join(separator.join(row) for row in rows), **options)
        assert np.isfinite(fleet.end).all()
        assert (fleet.failure_times <= fleet.end[fleet.failure_system]).all()
