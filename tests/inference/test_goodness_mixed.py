import pytest

import repairkit as rk

FLEET = rk.MixedModel(rk.PowerLaw(2, 30), {"level": 0.9}).simulate(20, end=100, seed=1)


def test_differing_systems_fail_the_pooled_model_and_pass_the_mixed_one():
    assert rk.goodness_of_fit(rk.fit(FLEET), seed=1).p_value < 0.05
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
