"""The quick parser for long files finds the same table as the one that goes row by row."""

from unittest.mock import patch

from hypothesis import given, settings
from hypothesis import strategies as st

import repairkit as rk
from repairkit.data.reading.load import bulk
from repairkit.data.reading.load.files import load_tables
from repairkit.data.reading.options import Reading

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
