import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import repairkit as rk
from repairkit.papers.bathtub_guns import gun
from repairkit.planning.threshold import is_crowded

GUN = gun(1)
OBJECTIVES = ["tau_to_last_pm", "zero_to_next_pm"]


@given(
    st.integers(1, 8), st.floats(0.75, 1), st.floats(1, 30), st.integers(1, 8), st.sampled_from(OBJECTIVES)
)
def test_the_policy_does_what_it_says(number, rho, ratio, count, objective):
    policy = rk.threshold_policy(gun(number), rho=rho, cost_ratio=ratio, pm_count=count, objective=objective)
    assert policy.cost_rate <= np.nanmin(policy.cost_rates(np.linspace(600, 3000, 2000))) * (1 + 1e-12)
    if is_crowded(policy):
        return
    due = np.append(policy.times, policy.next_due)
    assert policy.model.intensity(due, policy.times) == pytest.approx(policy.threshold)
    first, last = (0, policy.next_due) if objective == "zero_to_next_pm" else (policy.tau, policy.times[-1])
    failures = np.diff(policy.model.cumulative_intensity([first, last], policy.times))[0]
    assert policy.cost_rate == pytest.approx((failures + count * ratio) / (last - first))


def test_times_are_those_of_appendix_c():
    policy = rk.threshold_policy(GUN, rho=0.8, cost_ratio=1, tau=733.22, first_pm=1300)
    index = np.arange(1, 6)
    assert policy.times == pytest.approx(
        (1 - 0.8**index) / 0.2 * 1300 - (1 - 0.8 ** (index - 1)) / 0.2 * 733.22
    )
    assert policy.limit == pytest.approx((1300 - 733.22) / 0.2)
    assert policy.table["intensity_after"].tolist() == pytest.approx(
        policy.model.intensity(policy.times + 1e-7, policy.times)
    )


def test_equation_8_gives_other_times_than_the_tables():
    policies = [
        rk.threshold_policy(GUN, rho=1, cost_ratio=ratio, tau=733.22, objective="zero_to_next_pm")
        for ratio in (0.1, 0.5, 1, 5, 10, 20)
    ]
    expected = [999.68, 1011.68, 1025.29, 1103.41, 1165.75, 1247.04]
    assert [each.first_pm for each in policies] == pytest.approx(expected, abs=0.0051)


@pytest.mark.parametrize("scale", [1e-6, 100, 1e9])
def test_perfect_pm_on_a_power_law_is_periodic_replacement(scale):
    policy = rk.threshold_policy(rk.PowerLaw(2.5, scale), rho=1, cost_ratio=4)
    assert policy.times == pytest.approx(scale * (4 / 1.5) ** 0.4 * np.arange(1, 6), rel=1e-6, abs=0)


def test_simulation_and_integration_agree_with_the_cost():
    policy = rk.threshold_policy(rk.Model(GUN, level=2), rho=0.9, cost_ratio=5, objective="zero_to_next_pm")
    expected = policy.cost_rate * policy.next_due - 25
    integral = quad(policy.model.intensity, 0, policy.next_due, (policy.times,), points=policy.times)[0]
    assert integral == pytest.approx(expected)
    fleet = policy.model.simulate(400, end=policy.next_due, pm_times=policy.times, seed=1)
    assert fleet.failure_counts.mean() == pytest.approx(expected, abs=4 * math.sqrt(expected / 400))


def test_crowded_times_are_pointed_out():
    crowded = rk.threshold_policy(GUN, rho=0.8, cost_ratio=0.1, tau=733.22)
    assert np.diff(crowded.times).min() < 2
    assert "crowd together" in crowded.notes[0]
    collapsed = rk.threshold_policy(GUN, rho=0.5, cost_ratio=0.1)
    assert collapsed.times.tolist() == [GUN.tau / 0.5] * 5
    assert "no schedule to follow" in repr(collapsed).replace("\n", " ")
    assert rk.threshold_policy(GUN, rho=0.9, cost_ratio=5).notes == ()


def test_a_fit_brings_its_unit_and_a_model_its_rho():
    fit = rk.fit(rk.datasets.load("artillery_simulated")["Gun 1"], rk.SuperposedLogLinear)
    policy = rk.threshold_policy(fit, rho=0.9, cost_ratio=5)
    assert policy.unit == "hours"
    assert "simulated" in repr(policy)
    assert rk.threshold_policy(policy.model, cost_ratio=5).times.tolist() == policy.times.tolist()


@pytest.mark.parametrize(
    ("subject", "options", "message"),
    [
        (GUN, {"rho": 0}, "removes no age"),
        (GUN, {"rho": 90}, "above 0 and up to 1"),
        (GUN, {"rho": None}, "share of age"),
        (GUN, {"cost_ratio": -1}, "cost_ratio must be"),
        (GUN, {"pm_count": 0}, "pm_count must be"),
        (GUN, {"pm_count": 10**9}, "at most"),
        (GUN, {"tau": math.nan}, "tau must be"),
        (GUN, {"objective": "tables"}, "tau_to_last_pm, zero_to_next_pm"),
        (GUN, {"first_pm": 800}, "would not lower the intensity"),
        (rk.Homogeneous(1), {}, "never rises"),
        (rk.PowerLaw(0.7, 1), {"tau": 3}, "never rises"),
        (rk.SuperposedPowerLaw(0.5, 1, 1, 1), {}, "never rises"),
        (rk.SuperposedLogLinear, {}, "not the class SuperposedLogLinear"),
        (rk.Model(GUN, repair=rk.KijimaI(0.5)), {}, "repair to be minimal"),
    ],
)
def test_refusals(subject, options, message):
    with pytest.raises(rk.DataError, match=message):
        rk.threshold_policy(subject, **{"rho": 0.9, "cost_ratio": 5, **options})


def test_pm_may_never_pay_when_the_intensity_levels_off():
    # A perfect PM saves fewer than limit · scale = 49 failures.
    baseline = rk.BathtubBounded(0.1, 100, 0.07, 700)
    assert rk.threshold_policy(baseline, rho=1, cost_ratio=5).cost_rate < 0.07
    with pytest.raises(rk.FitError, match="never pays"):
        rk.threshold_policy(baseline, rho=1, cost_ratio=50)
