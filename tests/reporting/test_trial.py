"""The trial's simulator and scoring, against closed forms."""

import numpy as np
import pytest

from benchmarks.trial.plant import simulate
from benchmarks.trial.scoring import Verdict, cost_rates, coverage, is_wrong, regret
from benchmarks.trial.truths import TRUTHS

SILENT = Verdict(False, frozenset(), None, None, False, None, 0)


def plant_of(name):
    return simulate(TRUTHS[name], np.random.default_rng(0))


def test_the_simulator_gives_the_expected_failures():
    plant = plant_of("Wear, 1,000 systems")
    assert len(plant.events) == pytest.approx(((plant.ages / 1000) ** 2).sum(), rel=0.06)
    ahead = (((plant.ages + 180) / 1000) ** 2 - (plant.ages / 1000) ** 2).sum()
    assert plant.futures.mean() == pytest.approx(ahead, rel=0.01)
    interval = (round(ahead - 1.96 * ahead**0.5), round(ahead + 1.96 * ahead**0.5))
    assert coverage(plant, SILENT._replace(interval=interval), None) == pytest.approx(0.95, abs=0.025)


def test_regret_follows_the_closed_form_of_a_power_law():
    # With shape 2, replacing at k times the best age costs (k + 1/k)/2 times the least.
    plant = plant_of("Wear, 10 systems")
    regrets = [regret(plant, SILENT._replace(replace_at=age)) for age in (400, 800, 1600)]
    assert regrets == pytest.approx([0.25, 0, 0.25], abs=1e-4)
    assert regret(plant_of("Constant, 10 systems"), SILENT) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("name", ["Renewal at failure, wear", "Repairs as good as new"])
def test_never_replacing_costs_one_failure_for_each_mean_life(name):
    assert cost_rates(plant_of(name), np.array([3000.0]), None)[0] == pytest.approx(5000 / 177.45, rel=0.02)


def test_the_cost_of_pm_that_removes_wear():
    failures = (200 / 150) ** 2.5 + (240 / 150) ** 2.5 - (40 / 150) ** 2.5
    found = cost_rates(plant_of("PM that works"), np.array([400.0]), 200)[0]
    assert found == pytest.approx((1000 * failures + 1000 + 15000) / 400)


def test_what_counts_as_a_wrong_headline():
    constant, wear = TRUTHS["Constant, 10 systems"], TRUTHS["Wear, 10 systems"]
    assert is_wrong(constant, SILENT._replace(wear=True, asks=True))
    assert is_wrong(constant, SILENT._replace(causes=frozenset({"season"})))
    assert is_wrong(wear, SILENT) and is_wrong(wear, SILENT._replace(wear=True, pm_every=100))
    assert not is_wrong(constant, SILENT) and not is_wrong(wear, SILENT._replace(asks=True))
