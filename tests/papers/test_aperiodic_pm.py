import pytest

import repairkit as rk
from repairkit.papers import aperiodic_pm as paper


def test_only_the_spread_along_the_ridge_differs():
    table = rk.papers.ledger("aperiodic_pm").table
    differing = ["Table 4.1, shape: mean", "Table 4.1, shape: sd", "Table 4.1, ρ: sd"]
    assert list(table.index[table["verdict"] != "reproduces"]) == differing


def test_the_design_cannot_give_the_printed_precision():
    assert paper.model().expected_failures(paper.END, paper.PM_TIMES) == pytest.approx(74.3, abs=0.05)
    assert [float(f"{sd:.2g}") for sd in paper.asymptotic_sd()] == [3.3, 0.20, 0.99]
    table = paper.study().table
    assert table.loc["shape", "sd"] > 4 * 0.68 and table.loc["pm_rho", "sd"] > 2 * 0.167


def test_the_expected_information_predicts_a_large_fleets_standard_errors():
    fleet = paper.model().simulate(4000, end=paper.END, pm_times=paper.PM_TIMES, seed=1)
    se = rk.fit(fleet, pm=rk.Canfield).se
    assert (se * 4000**0.5).tolist() == pytest.approx(paper.asymptotic_sd().tolist(), rel=0.2)
