import itertools
import math

import numpy as np
import pandas as pd
import pytest

import repairkit as rk
from repairkit.papers import bathtub
from repairkit.papers.bathtub_guns import GUNS, gun, printed_tau, simulated_log

TABLE_2 = {
    1: (0.0850, 0.0028, 0.0005, 0.0037),
    2: (0.0599, 0.0021, 0.0055, 0.0017),
    3: (0.0568, 0.0018, 0.0004, 0.0042),
    4: (0.0630, 0.0020, 0.0006, 0.0041),
    5: (0.1136, 0.0027, 0.0008, 0.0037),
    6: (0.0793, 0.0026, 0.0006, 0.0040),
    7: (0.1216, 0.0030, 0.0005, 0.0032),
    8: (0.1334, 0.0034, 0.0004, 0.0039),
}


@pytest.mark.parametrize("number", GUNS)
def test_reconstructed_parameters_round_to_table_2_but_three_printed_taus_cannot(number):
    assert list(gun(number).params.values()) == pytest.approx(TABLE_2[number], abs=5.0001e-5)
    corners = TABLE_2[number] + 5e-5 * np.array(list(itertools.product((-1, 1), repeat=4)))
    taus = [rk.SuperposedLogLinear(*corner).tau for corner in corners]
    assert (min(taus) < printed_tau(number) < max(taus)) == (number not in (2, 4, 6))


def test_all_of_table_3():
    table = bathtub.table3()
    assert len(table) == 144
    assert (table["ours"] - table["printed"]).abs().max() < 0.05


def test_all_of_table_4_but_one_cell_that_misses_by_a_hair():
    table = bathtub.table4()
    gaps = (table["ours"] - table["printed"]).abs()
    assert len(table) == 90
    assert gaps[gaps >= 0.05].to_dict() == {(0.9, 5, 5): pytest.approx(0.0527, abs=1e-4)}


def test_every_verdict():
    ledger = rk.papers.ledger("bathtub")
    verdicts = "".join(entry.verdict[0] for entry in ledger._entries)
    assert verdicts == "crrr" + "crr" + "ddd" + "ddddddrd" + "rrdd" + "dd"
    assert all(bool(entry.reason) == (entry.verdict != "reproduces") for entry in ledger._entries)
    ours = ledger.table["ours"]
    assert ours["Λ(τ), gun 1: level of the printed limits"] == pytest.approx(0.9, abs=0.001)
    for number in (1, 3, 8):
        assert ours[f"Table 3: τ, gun {number}"] == pytest.approx(printed_tau(number), rel=0.002)


def test_vaurio_as_the_paper_computes_it():
    fleet = rk.read(pd.DataFrame({"system": "A", "time": [1, 2, 9, 10], "event": "failure"}))
    statistic = (4 + 3 + 4 + 5 - 4 * 10 / 4) / (10 * math.sqrt(4 / 48))
    assert bathtub.vaurio(fleet).loc["A"].tolist() == pytest.approx(
        [4, statistic, math.erfc(statistic / 2**0.5) / 2]
    )
    assert bathtub.vaurio(rk.datasets.load("lhd_a"))["statistic"].item() == pytest.approx(2.2459, abs=5e-5)
    with pytest.raises(rk.DataError, match="starts later"):
        bathtub.vaurio(rk.datasets.load("five_systems"))


def test_the_bundled_guns_are_what_their_seed_gives_and_say_so():
    fleet, log = rk.datasets.load("artillery_simulated"), simulated_log()
    assert fleet.failure_times == pytest.approx(log["time"].to_numpy(), abs=1e-9)
    assert [fleet.names[index] for index in fleet.failure_system] == log["system"].tolist()
    assert len(fleet) == 8
    assert fleet.failure_truncated.all()
    for shown in (fleet, fleet["Gun 3"], rk.fit(fleet), rk.scenes.scene_of(fleet).title):
        assert "simulated" in str(shown)
