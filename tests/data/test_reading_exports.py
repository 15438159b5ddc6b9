"""Raw exports: the span of the records, filters, other tables and incidents. All values are invented."""

import io
import pickle
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import repairkit as rk
from repairkit.data.reading.options import matches


def text(rows):
    return io.StringIO(rows.replace(" / ", "\n"))


def read(rows, **options):
    others = {name: text(options[name]) for name in options.keys() & {"register", "pm_log"}}
    return rk.read(text(rows), **options | others)


def refusal(rows, **options):
    with pytest.raises(rk.DataError) as raised:
        read(rows, **options)
    return raised.value


def windows(fleet):
    return fleet.windows.to_numpy().tolist()


def noted(fleet, words):
    return any(words in note for note in fleet.notes)


JANUARY = {"start": "2024-01-01", "end": "2024-01-31"}
TWO = "pump,date / A,2024-01-11 / B,2024-01-16 / A,2024-01-21"


def test_systems_are_installed_and_retired_inside_the_span():
    register = (
        "pump,installed,retired / A,2023-12-22, / B,2024-01-06,2024-01-26 / C,2020-01-01,2023-06-01 / "
        "D,2024-03-01, / E,2024-01-01,2024-05-01"
    )
    fleet = read(TWO, register=register, **JANUARY)
    assert windows(fleet) == [["A", 10, 40], ["B", 0, 20], ["E", 0, 30]]
    assert fleet.by_system()["retired"].tolist() == [False, True, False]
    assert noted(fleet, "not being in service during the records: 'C', 'D'")


def test_unknown_ages_run_from_the_start_of_the_records():
    fleet = read(TWO, in_service="unknown", **JANUARY)
    assert (fleet.failure_times.tolist(), fleet.by_system()["age_known"].any()) == ([10, 20, 15], False)
    assert not fleet.doubts
    assert not read("pump,days / A,3 / A,8", in_service="unknown").by_system()["age_known"].any()


def test_rows_outside_the_span_are_left_out_and_counted():
    fleet = read(TWO + " / A,2023-05-01 / B,2024-02-01 / C,2022-01-01", in_service="unknown", **JANUARY)
    assert fleet == read(TWO, in_service="unknown", **JANUARY)
    assert noted(fleet, "2 rows before 2024-01-01")
    assert noted(fleet, "1 row after 2024-01-31")
    assert "Swap" in str(refusal(TWO, start="2024-02-01", end="2024-01-01"))
    assert "No row falls" in str(refusal(TWO, start="2025-01-01"))


def test_a_bare_end_takes_in_the_whole_of_its_day_or_year():
    rows = "pump,date / A,2024-01-11 06:00 / A,2024-01-31 18:00"
    fleet = read(rows, **JANUARY)
    assert (fleet.failure_times.tolist(), fleet.end.tolist()) == ([10.25, 30.75], [31])
    assert read(rows, start=2024, end=2024).end.tolist() == [365]


def test_each_system_has_its_own_years():
    spans = {
        "A": ("2001-01-01", "2004-12-31"),
        "B": ("2003-01-01", "2008-12-31"),
        "C": ("2001-01-02", "2008-12-30"),
    }
    orders = pd.concat(
        pd.DataFrame({"asset": name, "date": pd.date_range(*span, freq="10D")})
        for name, span in spans.items()
    )
    for options in ({}, {"start": "first", "end": "last"}):
        table = rk.read(orders, **options).by_system()
        np.testing.assert_allclose(table["failures"] / (table["end"] - table["start"]), 0.1, rtol=0.01)


def test_a_date_after_failures_is_a_renewal_in_many_systems_and_a_slip_in_one():
    rows = [
        f"P{n},{year},{date}" for n in range(6) for year, date in ((2010, "2005-03-01"), (2010, "2015-03-01"))
    ]
    header, others = "asset,Year installed,date", ["Q,,2012-01-01", "R,1990,2012-01-01"]
    fleet = read(" / ".join([header, *rows, *others]), start="2000-01-01", end="2020-01-01")
    assert (len(fleet.failure_times), fleet.by_system()["age_known"].tolist()) == (14, [False] * 7 + [True])
    assert set(fleet.events.query("event == 'renewal'")["date"].dt.year) == {2010}
    assert "before the system went into service" in str(refusal(" / ".join([header, *rows[:2], *others])))


def test_a_renewal_before_the_records_makes_the_age_known():
    fleet = read("pump,date,type / A,2023-12-02,renewal / A,2024-01-11,cm", in_service="unknown", **JANUARY)
    assert (windows(fleet), fleet.failure_times.tolist()) == ([["A", 30, 60]], [40])


def test_a_row_of_installation_gives_the_age_and_not_the_start_of_the_records():
    fleet = read(
        "pump,date,type / A,2023-12-02,installed / A,2024-01-11,cm / A,2024-06-01,scrapped", **JANUARY
    )
    assert windows(fleet) == [["A", 30, 60]]


ORDERS = (
    "pump,hours,Type,Status,Site / A,1,PM01,Closed,N / A,2,Swap unit,Closed,N / A,3,PM01,Open,N / A,4,Look,Done,N / "
    "B,5,PM02,closed,S / B,6,Scrap,Closed,S / A,9,End,Closed,N"
)
LABELS = {"PM01": "failure", "PM*": "pm", "Swap*": "renewal", "Scrap": "retired", "*": "ignore"}


def test_wildcard_labels():
    fleet = read(ORDERS, labels=LABELS)
    assert fleet.events["event"].tolist() == ["failure", "renewal", "failure", "pm"]
    assert (fleet.end.tolist(), fleet.by_system()["retired"].tolist()) == ([9, 6], [False, True])


@pytest.mark.parametrize(
    ("where", "failures"),
    [({"status": "CLOSED"}, [1]), ({"Status": ["Open", "Cl*"]}, [1, 3]), ({"hours": 3.0, "Site": "N"}, [3])],
)
def test_filters(where, failures):
    assert read(ORDERS, labels=LABELS, where=where).failure_times.tolist() == failures


def test_a_filter_that_keeps_nothing_shows_the_values():
    assert "'Closed', 'Open'" in str(refusal(ORDERS, labels=LABELS, where={"Status": "Shut"}))


@given(st.text("ab*", max_size=6), st.text("abAB", max_size=6))
def test_wildcards_match_as_in_a_shell(pattern, label):

    assert matches(label, pattern) == fnmatchcase(label.lower(), pattern)


def test_ignored_rows_show_that_a_system_was_watched():
    rows = "bus,date,Incident / 1,2024-01-05,Mechanical / 2,2024-01-09,Diversion / ,2024-01-11,Diversion"
    assert read(rows, labels={"Mechanical": "failure", "*": "ignore"}).failure_counts.tolist() == [1, 0]
    assert read(rows, where={"Incident": "Mechanical"}).names == ("1",)


@pytest.mark.parametrize(
    ("log", "where"),
    [
        (TWO, {"site": "N"}),
        (TWO, {"pump": ["A", "C"]}),
        ("pump,date,site / A,2024-01-11,N / B,2024-01-16,S / A,2024-01-21,N", {"site": "N"}),
    ],
)
def test_a_system_that_is_filtered_out_does_not_return_from_the_register(log, where):
    fleet = read(log, register="tag,site / A,N / B,S / C,N / D,S", where=where, **JANUARY)
    assert (fleet.names, fleet.failure_counts.tolist()) == (("A", "C"), [2, 0])


def test_a_register_of_ages():
    log, register = "machineID,date / 1,2024-01-11 / 2,2024-01-12", "age,machineID / 2,1 / 1,2 / 4,3"
    [doubt] = read(log, register=register, end="2025-01-01").doubts
    fleet = read(log, register=register, end="2025-01-01", **doubt.options)
    assert fleet.start.tolist() == [730.5, 365.25, 1461]


def test_a_register_beside_a_log_of_ages_needs_the_current_ages():
    log, register = "pump,hours / A,5 / A,9", "pump,meter / A,20 / B,30"
    assert refusal(log, register=register).options == [{"end": ...}]
    assert windows(read(log, register=register, end="meter")) == [["A", 0, 20], ["B", 0, 30]]


@pytest.mark.parametrize(
    ("register", "message"),
    [("tag,make / X,1", "names any of the log's systems"), ("pump,make / A,1 / A,2", "lists 'A' twice")],
)
def test_a_register_that_does_not_fit(register, message):
    assert message in str(refusal(TWO, register=register))


def test_a_pm_log_without_the_repairs_that_it_repeats():
    failures = "when,machineID,failure / 2024-01-11,1,seal / 2024-01-21,1,rotor"
    pms = (
        "when,machineID,part,cost / 2024-01-11,1,seal,9 / 2024-01-21,1,seal,5 / 2024-01-25,1,seal,1 / "
        "2024-01-25,1,rotor,2 / 2023-06-01,1,seal,3 / 2024-01-05,7,seal,4"
    )
    fleet = read(failures, pm_log=pms, in_service="unknown", **JANUARY)
    assert (fleet.pm_times.tolist(), fleet.events["cost"].sum()) == ([20, 24], 8)
    assert fleet.of_mode("rotor").failure_times.tolist() == [20]
    assert read(failures, pm_log=pms, in_service="2023-05-31", **JANUARY).pm_times[0] == 1
    assert "Line 3 of the PM log" in str(refusal(failures, pm_log=pms.replace("2024-01-21", "soon")))


def test_sheets_of_one_workbook_and_a_clock_beside_the_date(tmp_path):
    columns = ["Report Date", "Time", "Vehicle", "Min Delay"]
    with pd.ExcelWriter(path := tmp_path / "delays.xlsx") as book:
        pd.DataFrame([["2024-01-11", "06:00", 41, 5]], columns=columns).to_excel(
            book, sheet_name="Jan", index=False
        )
        pd.DataFrame([["2024-02-01", "18:00", 41, 7]], columns=columns).to_excel(
            book, sheet_name="Feb", index=False
        )
        pd.DataFrame({"Vehicle": [41, 42]}).to_excel(book, sheet_name="Fleet", index=False)
    fleet = rk.read(path, sheet="all", register="Fleet", start="2024-01-01")
    assert (fleet.names, fleet.failure_times.tolist()) == (("41", "42"), [10.25, 31.75])
    assert fleet.events["downtime"].sum() == 12


OUTAGES = (
    "rig,date,up,cost,fault / R,2024-01-02 10:00,2024-01-02 12:00,$5, / R,2024-01-02 11:00,2024-01-02 13:00,-1,hose / "
    "R,2024-01-02 13:30,2024-01-02 14:00,n/a,pin / R,2024-01-09 10:00,2024-01-09 11:00,7,pin"
)


@pytest.mark.parametrize(
    ("merge", "downtime", "cost"),
    [
        (None, [2, 2, 0.5, 1], [5, -1, np.nan, 7]),
        (0, [3, 0.5, 1], [4, np.nan, 7]),
        ("30 min", [3.5, 1], [4, 7]),
    ],
)
def test_merging_adds_costs_and_counts_overlapping_downtime_once(merge, downtime, cost):
    events = read(OUTAGES, system="rig", restored="up", merge=merge).events
    np.testing.assert_array_equal(events[["downtime", "cost"]].T, [downtime, cost])
    assert merge is None or events["mode"][0] == "hose"


def test_merging_ages():
    assert read("hours / 1 / 1.5 / 1.9 / 5", merge="30min").failure_times.tolist() == [1, 5]
    assert "log's clock" in str(refusal("km / 1 / 2", merge="1h"))


def test_columns_of_a_system_keep_their_place_whatever_their_headings():
    fleet = read("system,time,event,cost,mode,qty,first seen / A,1,failure,5,x,2,3 / A,2,failure,5,x,2,3")
    assert (list(fleet.columns), list(fleet.events)) == (
        ["cost", "mode", "qty", "first seen"],
        ["system", "time", "event"],
    )


def test_dates_beside_ages():
    events = read("pump,hours,date / A,50,2024-01-11 / A,90,2024-03-01").events
    assert (events["time"].tolist(), events["date"].dt.month.tolist()) == ([50, 90], [1, 3])


def test_uneven_periods_are_known_by_their_running_total():
    fleet = read("T,total,new / 10,3,3 / 35,8,5 / 40,8,0 / 90,12,4 / 95,14,2")
    assert fleet.periods.to_numpy()[:, 1:].tolist() == [
        [0, 10, 3],
        [10, 35, 5],
        [35, 40, 0],
        [40, 90, 4],
        [90, 95, 2],
    ]


@pytest.mark.parametrize("days", [("01-31", "02-29", "03-31", "04-30"), ("01-01", "02-01", "03-01", "04-01")])
def test_monthly_counts(days):
    rows = [f"A,2024-{day},{count}" for day, count in zip(days, (2, 0, 3, 0), strict=True)]
    fleet = read(" / ".join(["pump,date,failures", *rows]))
    assert fleet.events["date"].dt.month.tolist() == [1, 1, 3, 3, 3]
    periods = fleet.periods
    assert ((periods["end"] - periods["start"]).tolist(), periods["failures"].tolist()) == (
        [31, 29, 31, 30],
        [2, 0, 3, 0],
    )


def test_periods_that_begin_late_or_have_their_own_starts():
    assert windows(read("pump,days,count / A,110,2 / A,120,0 / A,130,3 / A,140,1")) == [["A", 100, 140]]
    periods = read("pump,start,stop,count / A,0,10,2 / A,10,15,0 / A,30,50,3", time="stop").periods
    assert periods.to_numpy()[:, 1:].tolist() == [[0, 10, 2], [10, 15, 0], [30, 50, 3]]


def test_a_count_is_not_dropped_in_silence():
    assert refusal("pump,days,qty / A,3,2 / A,20,1 / A,21,4").options[0] == {"count": "qty"}


@pytest.mark.parametrize("rows", ["tbf / 5 / x / 7", "days,count / 10,2 / 20,x / 30,2 / 40,0 / 50,3 / 60,1"])
def test_a_row_on_which_others_depend_cannot_be_dropped(rows):
    options = {"times": "periods"} if "count" in rows else {}
    assert "ine 3" in str(refusal(rows, bad_rows="drop", **options))


def test_failures_between_windows_are_bad_rows():
    rows = "car,km,event / A,1,start / A,5,end / A,6,cm / A,8,start / A,8,cm / A,9,end / A,12,cm / B,2,cm"
    fleet = read(rows, bad_rows="drop")
    assert (fleet.failure_times.tolist(), fleet.dropped["place"].tolist()) == ([8, 2], ["line 4", "line 8"])


def test_filling_down_is_offered_only_for_merged_cells():
    assert {"fill_down": True} in refusal("pump,hours / A,1 / ,2 / B,1 / ,5").options
    assert {"fill_down": True} not in refusal("pump,hours / A,1 / ,2 / B,1 / A,5").options


def wide_export():
    random = np.random.default_rng(3)
    dates = pd.Timestamp("2010-01-01") + pd.to_timedelta(random.integers(0, 3650, 600), unit="D")
    pipes = random.integers(100, 300, 600)
    export = pd.DataFrame(
        {
            "X": random.uniform(10, 11, 600).round(2),
            "Y": 50.5,
            "LAID_YEAR_INSTALLED": 1800 + pipes // 2,
            "EDITED": "2021-05-05",
            "HAPPENED": dates.strftime("%Y/%m/%d 00:00:00+00"),
            "BREAK_TYPE": ["SERVICE"] * 20 + ["MAIN"] * 580,
            "STATUS": ["FIXED"] * 590 + ["VOID"] * 10,
            "ASSETID": pipes.astype(str),
        }
    )
    export.loc[30:32, "HAPPENED"] = ["1999-01-05", "2003-01-05", "2006-07-01"]
    export.loc[40:41, "ASSETID"] = ""
    return export


def test_the_first_run_on_a_wide_export_gives_the_columns_and_one_whole_reading():
    with pytest.raises(rk.DataError) as raised:
        rk.read(wide_export())
    error = pickle.loads(pickle.dumps(raised.value))
    assert "MAIN (580), SERVICE (20)" in str(error)
    assert "HAPPENED (as time)" in str(error)
    whole = error.options[-1]
    assert whole == {
        "where": {"BREAK_TYPE": "MAIN", "STATUS": "FIXED"},
        "bad_rows": "drop",
        "start": "2010-01-01",
    }
    assert len(rk.read(wide_export(), **whole).failure_times) == 600 - 20 - 10 - 3 - 2


def test_a_coordinate_or_a_date_of_commissioning_is_never_offered_as_the_time():
    error = refusal("asset,Commissioned,X,Y,Longitude / A,2020-01-01,3.5,4.5,7 / A,2020-01-01,3.6,4.5,7")
    assert error.options[0] == {"time": ...}


def test_a_placeholder_date_does_not_stretch_the_records():
    days = [f"A,2024-01-{day:02}" for day in range(1, 31)]
    rows = " / ".join(["pump,date", "A,1900-01-01", *days, "B,2099-12-31"])
    assert "2 rows cannot be used" in str(refusal(rows))
    assert windows(read(rows, bad_rows="drop", times="exact")) == [["A", 0, 30]]


def test_the_dates_and_hours_of_each_job_are_not_those_of_the_records():
    rows = "pump,date,start date,end date / A,2024-01-11,2024-01-12,2024-01-13 / A,2024-01-21,2024-01-22,2024-01-23"
    assert read(rows, in_service="2024-01-01").failure_times.tolist() == [10, 20]
    assert refusal("pump,date,hours / A,2024-01-11,3 / A,2024-01-21,1.5").options[0] == {"time": "date"}


def test_a_register_whose_names_lost_their_zeros():
    fleet = read(
        "pump,date / 007,2024-01-11 / 8,2024-01-12", register="pump,make / 7,x / 8,y / 08,z", **JANUARY
    )
    assert fleet.columns["make"].to_dict() == {"007": "x", "8": "y", "08": "z"}


def test_outages_whose_dates_became_serial_numbers():
    log = b"rig,down from,back up\nR1,45295.25,45295.5\nR1,45295.5,45295.75\nR1,45310,45310.125\n"
    events = rk.read(log).events
    assert events["date"].astype(str).tolist() == ["2024-01-04 06:00:00", "2024-01-19 00:00:00"]
    assert events["downtime"].tolist() == [12, 3]


def test_one_mode_typed_in_several_ways():
    rows = zip(range(1, 7), ["Seal leak", "seal  leak.", "Seal leak", "SEAL LEAK", "Seal", ""], strict=True)
    fleet = rk.read(("unit,age,failure mode\n" + "".join(f"A,{age},{mode}\n" for age, mode in rows)).encode())
    assert fleet.events["mode"].value_counts().to_dict() == {"Seal leak": 4, "Seal": 1}
    assert any("were read as one" in note for note in fleet.notes)


def test_notes_name_an_empty_column_and_the_date_of_a_tie():
    notes = " ".join(rk.read(b"unit,date,failures\nA,2024-03-01,\nA,2024-03-09,\nA,2024-03-09,\n").notes)
    assert "as they are empty: 'failures'" in notes
    assert "'A' on 2024-03-09" in notes
