import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, special

import repairkit as rk
from tests.plant_logs import of_unknown_age, renewed_at_failure

COSTS = rk.Costs(repair=3, pm=0, replacement=1)


def cost_rate(baseline, age, costs=COSTS):
    def survival(t):
        return np.exp(-baseline.cumulative_intensity(t))

    lost = costs.replacement * survival(age) + costs.repair * (1 - survival(age))
    return lost / integrate.quad(survival, 0, age)[0]


@given(st.floats(1.6, 8), st.floats(-6, 9), st.floats(3, 200))
def test_the_best_age_meets_barlow_and_proschans_condition(shape, log_scale, ratio):
    life, costs = rk.PowerLaw(shape, 10**log_scale), rk.Costs(ratio, 0, 1)
    policy = rk.age_replacement(life, costs)
    assert policy.cost_rate == pytest.approx((ratio - 1) * life.intensity(policy.age), rel=1e-4)
    assert policy.run_to_failure == pytest.approx(ratio / life.scale / special.gamma(1 + 1 / shape), rel=1e-5)


def test_a_bathtub_has_the_age_that_numerical_integration_finds():
    life = rk.SuperposedPowerLaw(0.5, 900, 4, 100)
    best = optimize.minimize_scalar(lambda age: cost_rate(life, age), bounds=(10, 200))
    policy = rk.age_replacement(life, COSTS)
    assert (policy.age, policy.cost_rate) == pytest.approx((best.x, best.fun), rel=1e-4)
    assert policy.curve([30])["cost_rate"][0] == pytest.approx(cost_rate(life, 30), rel=1e-5)
    assert [cost_rate(life, age) for age in policy.age_range] == pytest.approx(
        [1.02 * best.fun] * 2, rel=3e-3
    )


@pytest.mark.parametrize(
    ("life", "costs", "words"),
    [
        (rk.Homogeneous(0.1), COSTS, "does not rise"),
        (rk.PowerLaw(0.6, 10), COSTS, "does not rise"),
        (rk.PowerLaw(3, 10), rk.Costs(1, 0, 2), "whole cost of a failure"),
    ],
)
def test_running_to_failure_is_advised_with_its_reason(life, costs, words):
    policy = rk.age_replacement(life, costs)
    assert policy.age == np.inf and words in policy.notes[0] and "until it fails" in repr(policy)
    assert policy.cost_rate == pytest.approx(cost_rate(life, 5000, costs), rel=1e-4)


def test_a_fit_gives_nearly_the_true_best_cost_whatever_the_seed():
    truth, fit = rk.PowerLaw(2.5, 100), rk.fit(renewed_at_failure())
    policies = [rk.age_replacement(fit, COSTS, seed=seed) for seed in range(3)]
    ages = [policy.age for policy in policies]
    assert max(ages) / min(ages) < 1.02 and policies[0].notes == ()
    assert cost_rate(truth, ages[0]) < 1.02 * rk.age_replacement(truth, COSTS).cost_rate
    band = policies[0].curve([ages[0]], level=0.95).iloc[0]
    assert band["lower"] < cost_rate(truth, ages[0]) < band["upper"]
    assert policies[0].reoptimise(rk.Costs(9, 0, 1)).age < ages[0]


def test_a_log_of_minimal_repairs_is_pointed_to_the_periodic_policy():
    assert "periodic_policy" in " ".join(rk.age_replacement(rk.fit(rk.datasets.load("lhd")), COSTS).notes)


def test_unknown_ages_and_a_life_that_may_never_end_are_refused():
    with pytest.raises(rk.FitError, match="no ages"):
        rk.age_replacement(rk.fit(of_unknown_age()), COSTS)
    with pytest.raises(rk.FitError, match="may never fail"):
        rk.age_replacement(rk.LogLinear(rate=0.01, growth=-0.01), COSTS)
