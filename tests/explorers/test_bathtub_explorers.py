import numpy as np
import pytest

import repairkit as rk
from repairkit.explorers.topics.bathtub_fits import _power
from repairkit.papers.bathtub import vaurio
from repairkit.papers.bathtub_guns import gun

MACHINE = rk.datasets.load("lhd_a")


def test_the_policy_explorer_shows_table_4():
    scene = rk.explorers.artillery_policy().scene(rho=1, cost_ratio=1)
    ages = [float(age.replace(",", "")) for age in scene.readouts["PM at ages (hours)"].split(";")]
    assert ages == pytest.approx([968.42, 1203.63, 1438.83, 1674.04, 1909.24], abs=0.05)


def test_the_drawn_schedule_is_the_models_intensity():
    policy = rk.threshold_policy(gun(2), rho=0.85, cost_ratio=5)
    (line,) = (layer for layer in rk.scenes.scene_of(policy).panels[0].layers if layer.label == "With PM")
    inside = np.abs(line.x[:, None] - policy.times).min(axis=1) > 1e-6
    assert line.y[inside] == pytest.approx(policy.model.intensity(line.x[inside], policy.times))
    assert rk.explore(policy).scene().readouts["Cost rate"] == pytest.approx(policy.cost_rate)


def test_the_spike_overtakes_the_real_fit():
    explorer = rk.explorers.likelihood_spike()
    assert "lower" in explorer.scene(width=10).sentence
    assert "higher" in explorer.scene(width=0.001).sentence


def test_the_stated_power_of_vaurios_test_matches_simulation():
    baseline = rk.SuperposedLogLinear(15 * np.e / np.sinh(1), 2, 15 / np.e / np.sinh(1), 2)
    fleet = rk.Model(baseline).simulate(4000, end=1, seed=1)
    # The explorer puts one more failure at the very end.
    table = vaurio(fleet)
    count = table["failures"]
    statistic = (table["statistic"] * np.sqrt(count / 48) + 0.25) / np.sqrt((count + 1) / 48)
    assert (statistic > 1.6449).mean() == pytest.approx(_power(1.0, 31), abs=0.03)


@pytest.mark.parametrize(
    "baseline", [rk.SuperposedLogLinear, rk.SuperposedPowerLaw, rk.BathtubBounded, rk.MusaOkumoto]
)
def test_components_are_drawn_with_and_without_a_bathtub(baseline):
    fit = rk.fit(MACHINE, baseline)
    assert "A bathtub" in rk.scenes.scene_of(fit, "components").sentence
    assert rk.scenes.scene_of(fit.model.baseline).readouts["τ"] != "none"
    assert (
        "no bathtub" in rk.scenes.scene_of(rk.fit(rk.datasets.load("lhd"), baseline), "components").sentence
    )


def test_the_three_bathtubs_can_be_fitted_to_any_fleet():
    assert rk.explore(MACHINE, kind="bathtubs").scene().readouts["Power law log-likelihood"] == "-177.56"
