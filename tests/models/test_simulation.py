import math

import pytest
from scipy import stats

import repairkit as rk

PM = [0.8, 1.5, 2.4]
RISING = rk.PowerLaw(2.5, 1)
MODELS = [
    rk.Model(rk.PowerLaw(0.6, 0.3)),
    rk.Model(rk.LogLinear(4, -0.5), pm=rk.KijimaII(0.4)),
    rk.Model(rk.EngelhardtBain(6, 2), pm=rk.Nonlinear(1.5)),
    rk.Model(RISING, pm=rk.Canfield([0.9, 0.2, 0.6])),
    rk.Model(rk.Bounded(5, 1), pm=rk.Hybrid(0.3, 1.2), level=2, speed=2),
]
WITH_REPAIR = [
    rk.Model(RISING, repair=rk.KijimaI(0.3)),
    rk.Model(RISING, pm=rk.Canfield(0.7), repair=rk.KijimaII(0.8)),
    rk.Model(RISING, pm=rk.Nakagawa(1.4), repair=rk.Canfield(0.5)),
]


@pytest.mark.parametrize("method", ["inversion", "thinning"])
@pytest.mark.parametrize("model", MODELS)
def test_failures_are_a_poisson_process_with_the_models_intensity(model, method):
    fleet = model.simulate(
        2000, end=3, start=0.0 if model.pm is None else 1.0, pm_times=PM, method=method, seed=1
    )
    before, total = model.expected_failures([fleet.start[0], 3], PM)
    mean = total - before
    assert fleet.failure_counts.mean() == pytest.approx(mean, abs=4 * math.sqrt(mean / 2000))
    assert fleet.failure_counts.var() == pytest.approx(mean, rel=0.15)
    positions = (model.expected_failures(fleet.failure_times, PM) - before) / mean
    assert stats.kstest(positions, "uniform").pvalue > 0.001


@pytest.mark.parametrize("model", WITH_REPAIR)
def test_the_two_simulators_agree_under_imperfect_repair(model):
    first, second = (
        model.simulate(3000, end=3, pm_times=PM, method=m, seed=2) for m in ("inversion", "thinning")
    )
    assert stats.ttest_ind(first.failure_counts, second.failure_counts).pvalue > 0.001
    assert stats.ks_2samp(first.failure_times, second.failure_times).pvalue > 0.001


@pytest.mark.parametrize("model", WITH_REPAIR)
def test_simulated_gaps_are_exponential_on_the_likelihoods_own_scale(model):
    fleet = model.simulate(500, failures=8, pm_times=PM, seed=3)
    residuals = rk.fit(fleet, model.baseline, pm=model.pm, repair=model.repair).residuals()
    assert len(residuals) == 4000
    assert stats.kstest(residuals["residual"], "expon").pvalue > 0.001


def test_perfect_repair_follows_the_renewal_theorem():
    mean, second = math.gamma(1 + 1 / 2.5), math.gamma(1 + 2 / 2.5)
    expected = rk.Model(RISING, repair=rk.KijimaII(0)).expected_failures(10)
    assert expected == pytest.approx(10 / mean + second / (2 * mean**2) - 1, abs=0.04)


@pytest.mark.parametrize("model", [MODELS[0], MODELS[2]])
def test_failure_truncation_stops_at_a_gamma_distributed_count(model):
    fleet = model.simulate(1500, failures=6, pm_times=PM, seed=4)
    assert fleet.failure_truncated.all() and (fleet.failure_counts == 6).all()
    assert stats.kstest(model.expected_failures(fleet.end, PM), stats.gamma(6).cdf).pvalue > 0.001


def test_schedules_and_ends_may_differ_by_system():
    model = rk.Model(RISING, pm=rk.KijimaII(0))
    fleet = model.simulate(1000, end=[2, 3] * 500, pm_times=[[1], []] * 500, seed=5)
    assert fleet.failure_counts[::2].mean() == pytest.approx(2, abs=0.25)
    assert fleet.failure_counts[1::2].mean() == pytest.approx(3**2.5, abs=0.7)
    assert fleet.pm_counts.tolist() == [1, 0] * 500


def test_a_seed_fixes_the_fleet_and_it_says_it_is_simulated():
    first, again, other = (MODELS[0].simulate(3, end=9, seed=seed) for seed in (1, 1, 2))
    assert first == again != other
    assert "simulated" in repr(first)
    assert rk.read(first.to_frame()) == first


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (MODELS[0], {}, "Say when observation stops"),
        (MODELS[0], {"failures": 3, "method": "thinning"}, "Thinning needs a last age"),
        (MODELS[0], {"end": 1, "start": 2}, "must end after it starts"),
        (MODELS[0], {"systems": 3, "end": [1, 2]}, "2 ages for 3 systems"),
        (rk.Model(rk.LogLinear(1, -1)), {"failures": 50}, "dies away"),
        (rk.Model(rk.LogLinear(1, 1)), {"end": 1000}, "more failures than can be simulated"),
        (rk.Model(RISING, repair=rk.Nakagawa(3)), {"end": 100}, "ever faster"),
    ],
)
def test_impossible_simulations_are_refused(model, options, message):
    with pytest.raises(rk.DataError, match=message):
        model.simulate(**options, seed=1)
