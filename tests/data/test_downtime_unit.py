"""The unit of downtime, which is not the unit of the log."""

import pickle

import pytest

import repairkit as rk
from repairkit.data.writing import tidy_csv


@pytest.mark.parametrize(
    ("heading", "cell", "unit", "downtime"),
    [
        ("Min Delay", "90", "minutes", 90),
        ("downtime", "1:30", "hours", 1.5),
        ("downtime", "90 min", "hours", 1.5),
        ("downtime", "90", "", 90),
        ("back up", "2024-03-01 09:30", "hours", 1.5),
    ],
)
def test_it_stays_with_the_fleet(heading, cell, unit, downtime):
    fleet = rk.read(f"unit,date,{heading}\nA,2024-03-01 08:00,{cell}\nB,2024-03-05 08:00,\n".encode())
    copies = [fleet["A"], rk.read(tidy_csv(fleet).encode()), rk.read(fleet.to_frame())]
    for each in (fleet, pickle.loads(pickle.dumps(fleet)), *copies):
        assert (each.downtime_unit, each.events["downtime"][0]) == (unit, downtime)


@pytest.mark.parametrize(("heading", "cell"), [("downtime (hours)", "2"), ("back up", "2024-03-01 10:00")])
def test_a_pm_log_in_another_unit(heading, cell):
    log = f"unit,date,{heading}\nA,2024-03-01 08:00,{cell}\n".encode()
    fleet = rk.read(log, pm_log=b"unit,date,downtime (min)\nA,2024-03-04,30\n", end="2024-04-01")
    per_hour = {"hours": 1, "minutes": 60}[fleet.downtime_unit]
    assert (fleet.events["downtime"] / per_hour).tolist() == [2, 0.5]
