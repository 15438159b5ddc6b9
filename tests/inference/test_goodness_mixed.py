import pytest

import repairkit as rk

FLEET = rk.MixedModel(rk.PowerLaw(2, 30), {"level": 0.9}).simulate(20, end=100, seed=1)


def test_p_values_of_a_true_mixed_model_are_spread_evenly():
    population = rk.MixedModel(rk.PowerLaw(2, 30), {"level": 0.9})
    fits = [rk.fit_mixed(population.simulate(10, end=100, seed=seed)) for seed in range(25)]
    tails = [rk.goodness_of_fit(fit, samples=19, seed=seed).p_value for seed, fit in enumerate(fits, 100)]
    # Three standard errors of the mean of 25 uniform ranks.
    assert sum(tails) / 25 == pytest.approx(0.525, abs=0.17)


def test_a_true_mixed_model_passes_and_can_be_drawn():
    test = rk.goodness_of_fit(rk.fit_mixed(FLEET), samples=39, seed=1)
    assert test.p_value > 0.05 and len(test.u) == len(FLEET.failure_times)
    assert "random level" in rk.scenes.scene_of(test).title
    with pytest.raises(rk.DataError, match="draws this test"):
        rk.explore(test)


def test_a_mixed_fit_with_the_wrong_baseline_is_rejected():
    test = rk.goodness_of_fit(rk.fit_mixed(FLEET, rk.Homogeneous), samples=39, seed=1)
    assert test.p_value < 0.05


def test_the_printed_test_is_refused_for_a_mixed_fit():
    with pytest.raises(rk.DataError, match="identical systems"):
        rk.goodness_of_fit(rk.fit_mixed(FLEET), method="paper")
