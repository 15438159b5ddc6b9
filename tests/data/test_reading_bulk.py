"""The quick parser for long files finds the same table as the one that goes row by row."""

from unittest.mock import patch

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

import repairkit as rk
from repairkit.data.reading.load import bulk
from repairkit.data.reading.load.files import load_tables
from repairkit.data.reading.options import Reading
from repairkit.data.reading.values import numbers

CELLS = [
    "A",
    "7",
    "1.5",
    "",
    " ",
    " B ",
    "é",
    "C\xa0",
    "NA",
    '"x,y"',
    '" q "',
    '"a""b"',
    '""',
    "' g ",
    "a b",
    "\tz",
]
ODD = ['"two\nlines"', '5"', '"open', '"a"b', ' "s"', '"t" ', "\r"]
ROWS = st.lists(st.lists(st.sampled_from(CELLS * 4 + ODD), max_size=5), min_size=2, max_size=6)


def table(data, least_bytes):
    with patch.object(bulk, "LEAST_BYTES", least_bytes):
        try:
            [found] = load_tables(data, Reading())
        except rk.DataError as error:
            return str(error)
    return [column.values.tolist() for column in found.columns], found.lines.tolist(), found.overflow


@settings(max_examples=300)
@given(ROWS, st.sampled_from(["\n", "\r\n"]), st.booleans(), st.sampled_from(",;"))
def test_both_parsers_agree(rows, ending, closed, mark):
    lines = [["system", "time", "event"], *[["A", "1", "failure"]] * 199, *rows]
    data = (ending.join(map(mark.join, lines)) + ending * closed).encode()
    assert table(data, 0) == table(data, len(data) + 1)


def test_a_long_file_takes_the_quick_parser_and_keeps_its_line_numbers():
    data = b"system,time,event\n" + b"A,1,failure\n" * 30_000 + b"\nA,x,failure\n"
    with patch.object(bulk.pd, "read_csv", wraps=bulk.pd.read_csv) as quick:
        assert rk.read(data, bad_rows="drop").dropped["place"].tolist() == ["line 30003"]
    assert quick.call_count == 1


def ages(data):
    try:
        return rk.read(data, times="ages").failure_times.tolist()
    except rk.DataError as error:
        return str(error)


@settings(max_examples=150)
@given(
    st.lists(
        st.sampled_from(
            ["7", "1250", "1.250", "1,250", "2.5", "2,5", "1e3", "1.250,5", "3,", "-", "4\n5", ""]
        ),
        min_size=1,
        max_size=4,
    ),
    st.sampled_from(",;"),
)
def test_plain_numbers_are_read_as_any_others_are(cells, mark):
    data = "".join(f'{name}{mark}"{cell}"\n' for name, cell in [("unit", "age"), *(("A", c) for c in cells)])
    with patch.object(numbers, "_plain_numbers", return_value=None):
        slow = ages(data.encode())
    assert ages(data.encode()) == slow


def test_a_long_frame_of_strings_keeps_its_blanks():
    names = pd.array(["A", "B"] * 10_000 + [None], dtype="string")
    fleet = rk.read(pd.DataFrame({"system": names, "age": np.arange(1.0, 20_002)}), bad_rows="drop")
    assert (fleet.failure_counts.tolist(), len(fleet.dropped)) == ([10_000, 10_000], 1)
