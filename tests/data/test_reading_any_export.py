"""What holds for any export, however it is garbled."""

import contextlib

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

import repairkit as rk
from tests.data.test_reading_exports import read

DAYS = st.sampled_from(
    ["2024-01-05", "2024-01-05 06:00", "2024-02-01", "2024-03-01", "2023-01-01", "", "soon"]
)
ROW = st.tuples(
    st.sampled_from(["A", "A", "B", ""]),
    DAYS,
    st.sampled_from(["cm", "cm", "cm", "pm", "start", "end", "retired", "renewal", "installed", "other", ""]),
    DAYS | st.sampled_from(["0", "1", "3"]),
)
OPTIONS = st.fixed_dictionaries(
    {"bad_rows": st.just("drop"), "labels": st.just({"other": "ignore"})},
    optional={
        "start": st.sampled_from(["2024-01-05", "first", "none"]),
        "end": st.sampled_from(["2024-02-01", "last", "none"]),
        "in_service": st.sampled_from(["2023-06-01", "unknown", "first"]),
        "merge": st.just("2d"),
        "times": st.sampled_from(["periods", "exact"]),
        "register": st.sampled_from(
            ["pump,installed,retired / A,2023-01-01, / C,,2024-01-20", "pump,make / B,x"]
        ),
        "pm_log": st.just("pump,date / A,2024-01-20 / B,2022-01-01 / B,x"),
    },
)


@settings(max_examples=400)
@given(
    st.lists(ROW, min_size=1, max_size=6),
    st.sampled_from(["installed", "retired", "start", "end", "restored", "count", "cost"]),
    OPTIONS,
)
def test_any_export_gives_a_sound_fleet_or_a_data_error(rows, fourth, options):
    with contextlib.suppress(rk.DataError):
        fleet = read(" / ".join([f"pump,date,type,{fourth}", *map(",".join, rows)]), **options)
        assert "" not in fleet.names
        assert np.isfinite(fleet.end).all()
        assert (fleet.start[fleet.failure_system] <= fleet.failure_times).all()
        assert (fleet.failure_times <= fleet.end[fleet.failure_system]).all()


@given(
    st.lists(
        st.tuples(st.sampled_from(["A", "B", ""]), st.integers(0, 60) | st.none()), min_size=1, max_size=20
    )
)
def test_every_row_is_a_failure_or_is_dropped(rows):
    rows = [("A", 0), *rows]
    dates = [None if day is None else pd.Timestamp("2024-01-01") + pd.Timedelta(days=day) for _, day in rows]
    frame = pd.DataFrame({"pump": [name for name, _ in rows], "date": dates, "note": range(len(rows))})
    fleet = rk.read(frame, bad_rows="drop", times="exact")
    good = frame[(frame["pump"] != "") & frame["date"].notna()]
    assert sorted(fleet.events["date"]) == sorted(good["date"])
    assert len(fleet.dropped) == len(frame) - len(good)
