"""Small invented logs with the faults of real exports, each read to its right value."""

from pathlib import Path

import numpy as np
import pytest

import repairkit as rk

CASES = Path(__file__).parent / "cases"


def read(name, **options):
    return rk.read(CASES / f"{name}.csv", **options)


def size(fleet):
    return len(fleet), len(fleet.failure_times)


def doubt(fleet, topic):
    [found] = [each for each in fleet.doubts if each.topic == topic]
    return found


def remedies(name, **options):
    with pytest.raises(rk.DataError) as refusal:
        read(name, **options)
    return refusal.value.options


def failures_in(fleet, days):
    """What a constant rate gives for the whole fleet in so many days."""
    return len(fleet.failure_times) / (fleet.end - fleet.start).sum() * len(fleet) * days


def test_counts_for_even_periods_are_noticed():
    fleet = read("period_counts")
    assert size(fleet) == (5, 833)
    assert set(fleet.periods["end"] - fleet.periods["start"]) == {36}
    assert failures_in(fleet, 100) == pytest.approx(231, abs=1)
    assert fleet == read("period_counts", times="periods")
    assert read("period_counts", times="exact").periods is None


def test_a_year_of_records_runs_to_its_last_row_for_every_system():
    fleet = read("one_year_export", in_service="2023-01-01")
    assert (size(fleet), set(fleet.end)) == ((21, 48), {354})
    assert failures_in(fleet, 90) == pytest.approx(12, abs=0.5)


def test_first_rows_are_not_lost_unasked_or_in_silence():
    assert size(fleet := read("one_year_export")) == (21, 48)
    assert "first" not in str([each.options for each in fleet.doubts])
    lossy = read("one_year_export", in_service="first")
    assert "21 more" in doubt(lossy, "ages").other
    assert size(read("one_year_export", **doubt(lossy, "ages").options)) == (21, 48)


def test_the_years_before_the_records_are_not_taken_as_free_of_failures():
    fleet = read("old_assets_recent_records", end="2025-01-01")
    assert failures_in(fleet, 5000) == pytest.approx(59, abs=1)
    assert not read(
        "old_assets_recent_records", end="2025-01-01", **doubt(fleet, "start").options
    ).start.any()
    assert not read("old_assets_recent_records", start="2015-01-01", end="2025-01-01").doubts


def test_a_part_is_not_the_system():
    fleet = read("part_taken_for_system", time="Data", in_service="2024-03-01")
    assert (fleet.names, len(fleet.failure_times)) == (("PRENSA-2",), 24)


def test_the_first_remedy_finds_the_sites_and_the_tickets():
    fleet = read("wrong_date_suggested", **remedies("wrong_date_suggested")[0])
    assert size(fleet) == (3, 15)
    assert str(fleet.events["date"].min().date()) == "2020-06-03"
    assert str(fleet.by_system()["in_service"].min().date()) == "2019-03-01"


def test_rows_with_no_vehicle_are_set_aside_and_not_charged_to_another():
    assert remedies("blank_vehicle", in_service="2024-01-01") == [{"bad_rows": "drop"}]
    fleet = read("blank_vehicle", in_service="2024-01-01", bad_rows="drop")
    assert (size(fleet), len(fleet.dropped)) == ((3, 7), 5)
    filled = read("blank_vehicle", in_service="2024-01-01", fill_down=True)
    assert read("blank_vehicle", in_service="2024-01-01", **doubt(filled, "blanks").options) == fleet


def test_sorted_gaps_are_a_doubt():
    fleet = read("sorted_gaps", **doubt(read("sorted_gaps"), "gaps").options)
    assert np.diff(fleet.failure_times, prepend=0).mean() == pytest.approx(64.9, abs=0.05)
    assert not read("sorted_gaps", times="ages").doubts


def test_an_outage_split_by_shift_is_one_failure():
    events = read("outage_split_by_shift").events
    assert (len(events), events["downtime"].sum(), events["cost"].sum()) == (8, 108, 10_350)
    assert events["mode"].value_counts().to_dict() == {"hydraulic": 3, "electrical": 3, "boom": 2}
    assert size(read("outage_split_by_shift", merge="none")) == (1, 18)


def test_dates_are_kept_beside_ages():
    dates = read("summer_only", in_service="2021-01-01", end="2024-06-30").events["date"]
    assert (set(dates.dt.month), dates.dt.year.value_counts().tolist()) == ({7, 8}, [15, 15, 15])


@pytest.mark.parametrize("name", ["install_year", "offset_timestamp"])
def test_bare_years_and_offsets(name):
    assert size(fleet := read(name)) == (3, 12)
    assert fleet.by_system()["in_service"].dt.year.iloc[0] == 1968


def test_every_bad_row_is_named_at_once():
    with pytest.raises(rk.DataError, match=r"(?s)5 rows.*line 5 .*line 17 .*line 9; line 19.*line 13"):
        read("several_bad_cells")
    fleet = read("several_bad_cells", bad_rows="drop")
    assert size(fleet) == (3, 15)
    assert fleet.dropped["place"].tolist() == [f"line {line}" for line in (5, 9, 13, 17, 19)]
    assert (fleet.dropped["date"][0], fleet.dropped["cause"].nunique()) == ("04/03/", 3)


def test_a_register_adds_the_systems_that_never_failed():
    fleet = read("failures_with_register", register=CASES / "register.csv")
    assert (size(fleet), (fleet.failure_counts == 0).sum()) == ((10, 10), 7)
    assert (set(fleet.end), fleet.columns["model"]["K10"]) == ({284}, "Y")


def test_several_windows():
    fleet = read("windows")
    assert (size(fleet), (fleet.windows["end"] - fleet.windows["start"]).sum()) == ((2, 4), 1400)


def test_a_column_that_changes_with_time():
    fleet = read("changing_load")
    assert size(fleet) == (3, 7)
    assert fleet.windows.query("system == '3'").to_numpy()[:, 1:].tolist() == [
        [0, 4, 0],
        [4, 14, 1],
        [14, 18, 0],
    ]
