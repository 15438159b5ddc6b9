"""The stored format, and writing files."""

import csv
import io
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import repairkit as rk
from repairkit.data.writing import tidy_csv, write_atomically

# Files in this form must read for ever: add to the fixtures, and never change one.
FIXTURE = Path(__file__).parent / "fixtures" / "tidy.csv"
HOSTILE = [
    "<script>alert(1)</script>",
    "$x^$",
    "=1+1",
    "펌프 3",
    "+1",
    "-1",
    "@SUM(A1)",
    "\t=1",
    "'=1",
    "''",
    "a;=1",
    'a,"b"',
    " a ",
    "a\n1,2,3",
    "a\rb",
    "NA",
    "007",
    "Total",
    "system",
    "---",
    "e\u0301",
    "12",
    "'12",
]


def back(fleet):
    return rk.read(tidy_csv(fleet).encode())


def test_the_stored_format():
    expected = rk.Fleet.from_times(
        {"007": [35.25, 35.25], "=1+1": [0.1 + 0.2], "펌프 3": []},
        start={"007": 20},
        pm_times={"007": [70]},
        end={"007": 100, "펌프 3": 1e16},
    ).with_columns(site=["North", "Quay, east", np.nan], load=[0.5, -1, 2], count=[2, 3, 4])
    fleet = rk.read(FIXTURE)
    assert (fleet, fleet.unit, fleet.simulated) == (expected, "hours", True)
    assert tidy_csv(fleet) == FIXTURE.read_text(encoding="utf-8")


@pytest.mark.parametrize("name", rk.datasets.catalogue().index)
def test_bundled_sets_read_back(name):
    fleet = rk.datasets.load(name)
    again = back(fleet)
    assert (again, again.names, again.unit, again.simulated) == (
        fleet,
        fleet.names,
        fleet.unit,
        fleet.simulated,
    )


def test_hostile_text_is_safe_in_a_spreadsheet_and_reads_back():
    fleet = rk.Fleet.from_times({name: [1, 2] for name in HOSTILE}, unit="=cmd")
    fleet = fleet.with_columns(**{"=heading": HOSTILE, "digits": [str(n) for n in range(len(HOSTILE))]})
    cells = [cell for row in csv.reader(io.StringIO(tidy_csv(fleet), newline="")) for cell in row]
    assert not [cell for cell in cells if cell.startswith(tuple("=+-@\t\r"))]
    assert (back(fleet), back(fleet).unit) == (fleet, "=cmd")


@pytest.mark.parametrize("name", HOSTILE)
def test_a_hostile_name_alone_reads_back(name):
    fleet = rk.Fleet.from_times({name: [1.125]})
    assert back(fleet) == fleet


@pytest.mark.parametrize(
    "name",
    [
        "count",
        "censored",
        "pm",
        "end",
        "Start date",
        "hours",
        "type",
        "unit",
        "Time",
        "simulated",
        "time_unit",
        "date",
    ],
)
def test_a_column_with_a_heading_that_reading_knows_reads_back(name):
    fleet = replace(rk.Fleet.from_times({"A": [1, 2], "B": [3]}), unit="km").with_columns(**{name: [5, 6]})
    assert (back(fleet), back(fleet).unit, back(fleet).simulated) == (fleet, "km", False)


TEXT = st.text(st.characters(codec="utf-8", exclude_characters="\0\ufeff"), min_size=1, max_size=6)
AGES = st.lists(st.floats(0, 1e12), min_size=1, max_size=4)
VALUES = st.sampled_from([TEXT, st.integers(-99, 10**6), st.floats(-1e9, 1e9), st.booleans()])


@settings(max_examples=80)
@given(st.dictionaries(TEXT, AGES, min_size=1, max_size=3), st.booleans(), VALUES, st.data())
def test_any_fleet_reads_back(failures, ended, values, data):
    fleet = rk.Fleet.from_times(failures, end=2e12 if ended else None)
    fleet = fleet.with_columns(extra=[data.draw(values) for _ in failures])
    assert back(fleet) == fleet


def test_the_input_is_never_written_over(tmp_path, monkeypatch):
    log = tmp_path / "log.csv"
    log.write_bytes(FIXTURE.read_bytes())
    (tmp_path / "soft.csv").symlink_to(log)
    os.link(log, tmp_path / "hard.csv")
    monkeypatch.chdir(tmp_path)
    fleet = rk.read("log.csv")["007"].with_columns(extra=[1])
    monkeypatch.chdir(tmp_path.parent)
    for name in ("log.csv", "soft.csv", "hard.csv"):
        with pytest.raises(rk.DataError, match="the log that was read"):
            write_atomically(tmp_path / name, "report", fleet=fleet)
    assert log.read_bytes() == FIXTURE.read_bytes()
    assert write_atomically(tmp_path / "other.csv", "é", fleet=fleet).read_bytes() == "é".encode()


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    target = write_atomically(tmp_path / "report.html", "old")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(rk.DataError, match="No space left"):
        write_atomically(target, "new")
    assert (target.read_text(), list(tmp_path.iterdir())) == ("old", [target])


@pytest.mark.parametrize(
    ("name", "message"), [(".", "is a folder"), ("absent/report.html", "does not exist")]
)
def test_paths_that_cannot_be_written(tmp_path, name, message):
    with pytest.raises(rk.DataError, match=message):
        write_atomically(tmp_path / name, "text")
