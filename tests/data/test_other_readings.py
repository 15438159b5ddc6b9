"""Reading a log again under a doubt's other answer."""

import pickle

import numpy as np
import pandas as pd

import repairkit as rk
from repairkit.data.fleet import other_reading

SPAN = {"in_service": "2020-01-01", "end": "2024-01-01"}


def orders(hours_later):
    rng = np.random.default_rng(0)
    days = np.sort(1400 * rng.random(40))
    days = np.append(days, days[::2] + hours_later / 24)
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D").round("min")
    return pd.DataFrame({"pump": "A", "date": dates})


def test_rows_hours_apart_raise_a_doubt_whose_other_reading_merges_them():
    fleet = rk.read(orders(5), **SPAN)
    (doubt,) = fleet.doubts
    assert doubt.options == {"merge": "12h"}
    assert other_reading(fleet, doubt) == rk.read(orders(5), **SPAN, merge="12h") != fleet
    assert not rk.read(orders(500), **SPAN).doubts and not rk.read(orders(5), **SPAN, merge="none").doubts


def test_a_fleet_that_was_changed_or_pickled_is_not_read_again():
    fleet = rk.read(orders(5), **SPAN)
    for changed in (fleet["A"], pickle.loads(pickle.dumps(fleet))):
        assert other_reading(changed, fleet.doubts[0]) is None
