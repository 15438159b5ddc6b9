"""Format 2 of the tidy table: all of a fleet is written, and reads back."""

import csv
import io
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import repairkit as rk
from repairkit.data.building import END, FAILURE, PERIOD, PM, RENEWAL, RETIRED, START, build_history
from repairkit.data.fleet import fleet_of, history_of
from repairkit.data.history import Calendar
from repairkit.data.writing import tidy_csv

# Files in this form must read for ever: add to the fixtures, and never change one.
FIXTURE = Path(__file__).parent / "fixtures" / "tidy_format_2.csv"
AWKWARD = [
    "=1+1",
    "-1",
    "@A1",
    " a ",
    "'",
    "''x",
    "007",
    "12",
    "1e5",
    "TRUE",
    "Mar-1",
    "1/2",
    "a\n1,2,3",
    'a,"b"',
]
AWKWARD += ["a;=1", "Total", "펌프 3", "e\u0301", "2024-01-02T00:00:00", "nan", "plain"]
HEADINGS = [
    "cost",
    "mode",
    "date",
    "origin",
    "times",
    "time_unit",
    "repairkit_format",
    "load",
    "load (window)",
]
HEADINGS += ["load (system)", "=x", " x ", "'x'", "count", "retired", "Cost", "7"]

texts = st.sampled_from(AWKWARD)
# Quarters keep their value at the precision of a spreadsheet.
numbers = st.integers(-4000, 4000).map(lambda whole: whole / 4)


def arrays(draw, size):
    cells, dtype = draw(
        st.sampled_from(
            [
                (texts | st.just(np.nan), object),
                (numbers | st.just(np.nan), float),
                (st.integers(-9, 9), int),
                (st.booleans(), bool),
            ]
        )
    )
    return np.array(draw(st.lists(cells, min_size=size, max_size=size)), dtype=dtype)


@st.composite
def fleets(draw):
    names = draw(st.lists(texts, min_size=1, max_size=3, unique=True))
    logged_at, rows = draw(st.sampled_from([None, None, "start", "end"])), []
    for system in range(len(names)):
        end, windows = 0, draw(st.integers(1, 3))
        for window in range(windows):
            start = end + draw(st.sampled_from([0, 0, 5]))
            end = start + draw(st.integers(1, 4))
            closing = RETIRED if window == windows - 1 and draw(st.booleans()) else END
            rows += [(system, start, START), (system, end, closing)]
            rows += [(system, time, PERIOD) for time in range(start + 1, end + 1) if logged_at]
            for kind in draw(st.lists(st.sampled_from([FAILURE, FAILURE, PM, RENEWAL]), max_size=4)):
                rows.append((system, draw(st.integers(start + 1, end)) - (logged_at == "start"), kind))
    system, time, event = np.array(rows).T
    size = len(rows)
    details = {
        "date": np.datetime64("1965-03-04T05:06:07") + 40_001 * time,
        "mode": np.array(draw(st.lists(texts | st.just(np.nan), min_size=size, max_size=size)), dtype=object),
        "cost": np.array(draw(st.lists(numbers | st.just(np.nan), min_size=size, max_size=size))),
        "downtime": time / 4,
    }
    headings = draw(st.lists(st.sampled_from(HEADINGS), max_size=4, unique=True))
    origin = np.datetime64("1999-01-02T03:04:05") + 86_399 * np.arange(len(names))
    history, _ = build_history(
        names,
        system,
        time / draw(st.sampled_from([1, 3])),
        event,
        columns={name: arrays(draw, len(names)) for name in headings[1:]},
        changing={name: arrays(draw, size) for name in headings[:1] if draw(st.booleans())},
        details={name: values for name, values in details.items() if draw(st.booleans())},
        age_known=draw(st.lists(st.booleans(), min_size=len(names), max_size=len(names))),
        calendar=draw(st.sampled_from([None, Calendar(origin, 86400)])),
        logged_at=logged_at,
        exact=True,
    )
    return fleet_of(history, unit=draw(st.sampled_from(["", "days", "=x"])), simulated=draw(st.booleans()))


def cells_of(fleet):
    return list(csv.reader(io.StringIO(tidy_csv(fleet), newline="")))


def in_format_2(fleet):
    return "repairkit_format" in fleet.to_frame()


# Shrinking a whole fleet takes minutes, so a failure is shown as it was found.
@settings(max_examples=80, phases=[Phase.generate])
@given(fleets().filter(in_format_2))
def test_any_fleet_reads_back_from_its_text_and_its_frame(fleet):
    again = rk.read(tidy_csv(fleet).encode())
    assert (again, again.names, again.unit, again.simulated) == (
        fleet,
        fleet.names,
        fleet.unit,
        fleet.simulated,
    )
    assert tidy_csv(again) == tidy_csv(fleet)
    assert rk.read(fleet.to_frame()) == fleet
    for cell in (cell for row in cells_of(fleet) for cell in row):
        assert not cell.lstrip().startswith(tuple("=+-@")) or re.fullmatch(r"-[\d.]+", cell)


def as_a_spreadsheet_takes(cell):
    if re.fullmatch(r"[-+]?\d+(\.\d+)?(e[-+]?\d+)?", cell):
        return float(f"{float(cell):.10g}")
    return {"true": True, "false": False}.get(cell.lower(), cell)


@settings(max_examples=30, phases=[Phase.generate])
@given(fleets().filter(in_format_2), st.randoms())
def test_it_survives_being_sorted_and_saved_by_a_spreadsheet(fleet, random):
    headings, *rows = cells_of(fleet)
    # Tied failures may change places, and they differ only in their details.
    keys = {(row[0], row[1]): random.random() for row in rows}
    rows = [
        list(map(as_a_spreadsheet_takes, row)) for row in sorted(rows, key=lambda row: keys[row[0], row[1]])
    ]
    shown = {
        float: lambda cell: f"{cell:.10G}".replace(".", ","),
        bool: lambda cell: str(cell).upper(),
        str: str,
    }
    csv.writer(text := io.StringIO(), delimiter=";").writerows(
        [headings, *([shown[type(cell)](cell) for cell in row] for row in rows)]
    )
    book = openpyxl.Workbook()
    for row in (headings, *rows):
        book.active.append(row)
    book.save(workbook := io.BytesIO())
    for saved in (text.getvalue().encode("utf-8-sig"), workbook.getvalue()):
        pd.testing.assert_frame_equal(
            rk.read(saved)[fleet.names].to_frame(), fleet.to_frame(), rtol=1e-9, check_dtype=False
        )


def test_the_stored_format():
    fleet = rk.read(FIXTURE)
    assert fleet.windows.to_numpy().tolist() == [
        ["007", 10, 40, 0.5],
        ["007", 40, 90, 0.75],
        ["P2", 0, 60, 1],
    ]
    assert fleet.events.astype(str).fillna("").replace("nan", "").to_numpy().tolist() == [
        ["007", "12.5", "failure", "12.5", "2020-01-13 12:00:00", "seal", "1200.5", "3.0"],
        ["007", "70.0", "pm", "70.0", "2020-03-11 00:00:00", "", "80.0", ""],
        ["P2", "30.0", "renewal", "", "2020-02-10 00:00:00", "", "", ""],
        ["P2", "45.0", "failure", "15.0", "2020-02-25 00:00:00", "=bearing", "", "0.5"],
    ]
    table = fleet.by_system()
    assert table[["retired", "age_known", "cost"]].to_numpy().tolist() == [
        [True, True, 9000],
        [False, False, 7500],
    ]
    assert history_of(fleet).calendar.dates(np.array([1]), np.array([60.0])) == np.datetime64("2020-03-11")
    assert (fleet.unit, fleet.simulated, fleet.notes) == ("days", True, ())
    assert tidy_csv(fleet) == FIXTURE.read_text(encoding="utf-8")


def test_times_declared_exact_stay_exact_and_rounded_ones_stay_counted():
    failures = {name: [1, 1, 2, 3, 3, 3, 5, 6, 6, 8] for name in "ABC"}
    for times in ("exact", None):
        fleet = rk.Fleet.from_times(failures, end=10, times=times)
        again = rk.read(tidy_csv(fleet).encode())
        assert again == fleet and (again.periods is None) == (times == "exact")


def test_a_column_named_as_the_mark_is_kept():
    fleet = rk.Fleet.from_times([1, 2]).with_columns(repairkit_format=[3], cost=[5])
    assert rk.read(tidy_csv(fleet).encode()) == rk.read(fleet.to_frame()) == fleet


def test_options_apply_to_a_table_that_has_only_gained_dates_and_are_never_dropped_in_silence():
    plain = rk.Fleet.from_times({"007": [10, 25]}).with_columns(cost=[5], size=["6 in"])
    calendar = Calendar(np.array(["2020-01-01"], dtype="datetime64[s]"), 86400)
    dated = fleet_of(replace(history_of(plain), calendar=calendar))
    longer = rk.Fleet.from_times({"007": [10, 25]}, end=40).with_columns(cost=[5], size=["6 in"])
    assert rk.read(dated.to_frame(), end=40) == rk.read(tidy_csv(dated).encode(), end=40) == longer
    assert rk.read(dated.to_frame(), times="ages") == dated
    with pytest.raises(rk.DataError, match=r"already says.*end="):
        rk.read(FIXTURE, end=100)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("yes,2\n", "yes,3\n", "format '3'.*later version"),
        (",pm,", ",service,", "Line 6, column 'event': 'service' is not one of"),
        ("P2,45,", ",45,", "Line 10.*names no system"),
        ("P2,45,", "P2,soon,", "Line 10.*not a number"),
        ("P2,45,", "P2,61,", "line 10.*after the end"),
        ("0.5,,7500,False", "0.5,,7500,True", "Line 10, column 'age_known'.*differs"),
        ("0.5,,7500", "0.5,2,7500", "Line 10.*not on a start row"),
        (",86400,", ",0,", "above 0"),
        (",renewal,", ",period,", "period_end"),
        ("system,", "pump,", "lost its column 'system'"),
    ],
)
def test_a_slip_in_editing_is_named(old, new, message):
    with pytest.raises(rk.DataError, match=message):
        rk.read(FIXTURE.read_bytes().replace(old.encode(), new.encode()))
