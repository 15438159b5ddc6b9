import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

import repairkit as rk
from repairkit.papers import model_selection_problems as problems
from repairkit.papers.model_selection_problems import BASELINE, COSTS, FIRST_TRUTH, SECOND_TRUTH


def rate(model, costs, intervals):
    """Eq. 14 through the model's own cumulative intensity."""
    ages = np.cumsum(intervals)
    failures = model.cumulative_intensity(ages[-1], ages[:-1])
    return (costs.repair * failures + costs.pm * (len(ages) - 1) + costs.replacement) / ages[-1]


@pytest.fixture(scope="module")
def selection():
    return rk.select(problems.first_problem(), evidence="bootstrap", test="paper", samples=2000, seed=1)


@pytest.mark.parametrize(
    ("model", "interval", "cost"), [(FIRST_TRUTH, 96.044, 0.296999), (SECOND_TRUTH, 103.992, 0.287521)]
)
def test_known_optima(model, interval, cost):
    policy = rk.periodic_policy(model, COSTS)
    assert policy.cycles == 2
    assert policy.interval == pytest.approx(interval, abs=5e-4)
    assert policy.cost_rate == pytest.approx(cost, abs=5e-7)


@given(st.floats(1.02, 12), st.floats(-6, 9), st.floats(-2, 4))
def test_plain_replacement_has_barlow_and_hunters_closed_form(shape, log_scale, log_ratio):
    scale, ratio = 10**log_scale, 10**log_ratio
    policy = rk.periodic_policy(rk.PowerLaw(shape, scale), rk.Costs(1, 1, ratio))
    age = scale * (ratio / (shape - 1)) ** (1 / shape)
    assert (policy.interval, policy.cycles) == (pytest.approx(age, rel=1e-5), 1)
    assert policy.cost_rate == pytest.approx(ratio * shape / (shape - 1) / age)
    assert "plain replacement with minimal repair" in policy.notes[0]


@pytest.mark.parametrize(
    "effect",
    [
        rk.KijimaI(0.1),
        rk.Nakagawa(1.2),
        rk.Nonlinear(1.2),
        rk.Canfield(0.9),
        rk.Malik(0.7),
        rk.BathtubAgeReduction(0.8),
    ],
    ids=repr,
)
def test_every_effect_agrees_with_a_plain_search(effect):
    model, costs = rk.Model(rk.PowerLaw(2.6, 50), pm=effect, level=1.5), rk.Costs(2, 1, 40)
    searches = [
        optimize.minimize_scalar(lambda t, n=n: rate(model, costs, [t] * n), bounds=(1, 300))
        for n in range(1, 25)
    ]
    best = int(np.argmin([each.fun for each in searches]))
    policy = rk.periodic_policy(model, costs)
    assert (policy.cycles, policy.interval) == (best + 1, pytest.approx(searches[best].x, rel=1e-5))
    assert list(policy.by_cycles(5)["cost_rate"]) == pytest.approx([each.fun for each in searches[:5]])


@pytest.mark.parametrize(
    "model",
    [
        FIRST_TRUTH,
        rk.Model(BASELINE, repair=rk.KijimaI(0.5)),
        rk.Model(BASELINE, rk.Nakagawa(1.3), rk.KijimaI(0.8)),
    ],
    ids=["PM", "imperfect repair", "both"],
)
def test_the_cost_rate_agrees_with_simulating_the_policy(model):
    policy = rk.periodic_policy(model, COSTS)

    def simulated(interval):
        pm_times, life = interval * np.arange(1, policy.cycles), interval * policy.cycles
        failures = model.simulate(20_000, life, pm_times=pm_times, seed=5).failure_counts.mean()
        return (2 * failures + 8 * len(pm_times) + 25) / life

    assert simulated(policy.interval) == pytest.approx(policy.cost_rate, rel=0.01)
    assert simulated(0.8 * policy.interval) > policy.cost_rate < simulated(1.25 * policy.interval)


@pytest.mark.parametrize(
    ("subject", "limit"),
    [
        (rk.Homogeneous(0.1), 0.2),
        (rk.PowerLaw(0.7, 10), 0),
        (rk.LogLinear(0.01, -0.1), 0),
        (rk.Bounded(limit=1, scale=12), 2),
        (rk.Model(rk.Homogeneous(0.1), pm=rk.KijimaII(0.5)), 0.2),
        (rk.Model(rk.PowerLaw(2, 10), repair=rk.KijimaI(0)), 2 / (10 * math.gamma(1.5))),
    ],
)
def test_no_finite_optimum_is_said_in_words(subject, limit):
    policy = rk.periodic_policy(subject, COSTS)
    assert (policy.finite, policy.interval) == (False, math.inf)
    assert policy.cost_rate == pytest.approx(limit, rel=0.005)
    assert "no finite optimum" in policy.advice
    assert np.isinf(policy.by_cycles()["interval"]).all()


def test_a_bounded_intensity_pays_to_replace_only_below_its_threshold():
    # The optimum exists if replacement / repair is under limit · scale.
    assert rk.periodic_policy(rk.Bounded(limit=1, scale=12.6), COSTS).finite
    assert not rk.periodic_policy(rk.Bounded(limit=1, scale=12.4), COSTS).finite


def test_a_fit_that_shows_no_wear_has_no_optimum():
    fit = rk.fit(rk.Model(rk.PowerLaw(0.85, 10)).simulate(failures=40, seed=2))
    policy = rk.periodic_policy(fit, COSTS)
    assert fit.params["shape"] < 1
    assert not policy.finite
    assert math.isfinite(policy.cost_rate)


def test_pm_that_never_pays_and_replacement_that_never_pays():
    useless = rk.periodic_policy(rk.Model(BASELINE, pm=rk.KijimaI(0.9)), COSTS)
    assert useless.cycles == 1
    assert "PM never pays" in useless.notes[0]
    # Perfect PM is a replacement at the price of a PM.
    perfect = rk.periodic_policy(rk.Model(rk.PowerLaw(2, 10), pm=rk.KijimaII(0)), COSTS)
    assert (perfect.cycles, perfect.interval, perfect.cost_rate) == pytest.approx((math.inf, 20, 0.8))
    assert "Replacement never pays" in perfect.notes[0]


def test_the_edge_of_the_search_is_not_passed_off_as_an_optimum():
    model = rk.Model(rk.PowerLaw(2, 10), pm=rk.KijimaI(1e-5))
    # For this model the best N is √((replacement − pm)(1 − a)/(pm · a)).
    assert rk.periodic_policy(model, COSTS).cycles == round(math.sqrt(17 / 8e-5))
    for policy in (rk.periodic_policy(model, rk.Costs(2, pm, 25)) for pm in (0.001, 0)):
        assert policy.cycles == math.inf
        assert "still falling" in " ".join(policy.notes)
    listed = rk.periodic_policy(rk.Model(BASELINE, pm=rk.KijimaI([0.0, 0.1])), rk.Costs(2, 1, 25))
    assert listed.cycles == 3
    assert "lists no more values" in listed.notes[0]


def test_the_mixture_and_the_weighted_average(selection):
    mixture, average = (
        rk.periodic_policy(selection, COSTS, combine=way, draws=2000) for way in ("mixture", "average")
    )
    for policy in (mixture, average):
        assert (policy.cycles, policy.cost_rate) == (2, pytest.approx(0.295, abs=0.0015))
    assert average.interval == pytest.approx(mixture.interval, rel=0.002)
    bounds = [policy.curve([97], level=0.8)["upper"].iloc[0] for policy in (mixture, average)]
    assert bounds == pytest.approx([0.312, 0.299], abs=0.0015)
    cautious = mixture.reoptimise(criterion="confidence")
    assert (cautious.cycles, round(cautious.interval), round(cautious.score, 5)) == (1, 141, 0.30356)
    assert average.reoptimise(criterion="confidence").cycles == 2


def test_each_criterion_agrees_with_brute_force_over_the_bootstrap():
    resampled = rk.bootstrap(problems.first_problem()["Kijima I"], samples=200, seed=1)
    intervals, a = np.arange(40, 130, 0.02)[:, None], resampled.estimates["pm_a"].to_numpy()
    failures = BASELINE.cumulative_intensity(intervals) * (1 + np.exp(0.015 * a * intervals))
    rates = (2 * failures + 33) / (2 * intervals)
    mean, sd = rates.mean(axis=1), rates.std(axis=1)
    scores = {
        "expectation": mean,
        "robustness": 0.8 * mean / mean.min() + 0.2 * sd / sd[mean.argmin()],
        "confidence": np.quantile(rates, 0.95, axis=1),
    }
    for name, score in scores.items():
        policy = rk.periodic_policy(
            resampled, COSTS, criterion=name, weight=0.8, level=0.95, cycles=2, draws=200
        )
        assert policy.interval == pytest.approx(intervals[score.argmin(), 0], rel=1e-3)
        assert policy.score == pytest.approx(score.min(), rel=1e-3)
        assert policy.cost_rate == pytest.approx(mean[score.argmin()], rel=1e-3)


def test_reoptimising_gives_what_starting_afresh_gives(selection):
    costs = rk.Costs(3, 1, 90)
    again, fresh = (
        rk.periodic_policy(selection, COSTS).reoptimise(costs),
        rk.periodic_policy(selection, costs),
    )
    assert (again.interval, again.cycles, again.cost_rate) == (fresh.interval, fresh.cycles, fresh.cost_rate)
    assert any("beyond the data" in note for note in again.notes) == (again.replacement_age > 231)


def test_a_large_fit_recovers_the_true_policy_for_each_system():
    plain, loaded = (rk.Model(rk.PowerLaw(2.5, 60), pm=rk.KijimaI(0.3), level=level) for level in (1, 3))
    fleets = [
        model.simulate(150, 210, pm_times=[70, 140], seed=seed) for seed, model in enumerate((plain, loaded))
    ]
    times = {
        f"{i}-{system.names[0]}": system.failure_times for i, fleet in enumerate(fleets) for system in fleet
    }
    fleet = rk.Fleet.from_times(times, end=210, pm_times=[70, 140]).with_columns(load=[0] * 150 + [1] * 150)
    fit = rk.fit(fleet, pm=rk.KijimaI, covariates="load")
    average = rk.Model(plain.baseline, plain.pm, level=2)
    for system, truth in (("0-1", plain), ({"load": 1}, loaded), (None, average)):
        found, best = rk.periodic_policy(fit, COSTS, system=system), rk.periodic_policy(truth, COSTS)
        assert (found.cycles, found.interval) == (best.cycles, pytest.approx(best.interval, rel=0.04))


def test_a_mixed_fit_is_planned_for_the_fleet_or_one_system():
    # With shape 2, the best age is scale · √(replacement/(repair · mean level)).
    population, costs = rk.MixedModel(rk.PowerLaw(2, 100), {"level": 0.6}), rk.Costs(1, 1, 9)
    fit = rk.fit_mixed(population.simulate(200, 2000, seed=1), fixed={"shape": 2})
    levels = population.draw(200, seed=1)["level"]
    assert rk.periodic_policy(fit, costs).interval == pytest.approx(300 / levels.mean() ** 0.5, rel=0.03)
    own = rk.periodic_policy(fit, costs, system=levels.idxmax())
    assert own.interval == pytest.approx(300 / levels.max() ** 0.5, rel=0.03)


def test_unequal_intervals_have_nakagawas_closed_form():
    # With a power law and factors cₖ, the best intervals are proportional to cₖ^(−1/(shape − 1)).
    model, costs = rk.Model(rk.PowerLaw(3, 50), pm=rk.Nakagawa(1.5)), rk.Costs(2, 3, 60)
    policy = rk.periodic_policy(model, costs)
    unequal = policy.unequal()

    def best(cycles):
        shares, fixed = 1.5 ** (-np.arange(cycles) / 2), 3 * (cycles - 1) + 60
        return shares * 50 * (fixed / (4 * shares.sum())) ** (1 / 3)

    expected = min(map(best, range(1, 40)), key=lambda intervals: rate(model, costs, intervals))
    assert unequal.intervals == pytest.approx(expected, rel=1e-4)
    assert unequal.saving == pytest.approx(1 - rate(model, costs, expected) / policy.cost_rate, abs=1e-7)
    assert unequal.cycles > policy.cycles


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: rk.periodic_policy(rk.datasets.load("lhd"), COSTS), "rk.fit"),
        (lambda: rk.periodic_policy(rk.PowerLaw, COSTS), "with its values"),
        (lambda: rk.periodic_policy(BASELINE, (2, 8, 25)), "rk.Costs"),
        (lambda: rk.periodic_policy(BASELINE, COSTS, criterion="mean"), "expectation"),
        (lambda: rk.periodic_policy(BASELINE, COSTS, weight=0), "above 0"),
        (lambda: rk.periodic_policy(BASELINE, COSTS, cycles=3), "PM does nothing"),
        (lambda: rk.periodic_policy(FIRST_TRUTH, COSTS, cycles=2.5), "whole number"),
        (lambda: rk.periodic_policy(BASELINE, COSTS, system="a"), "no named systems"),
        (lambda: rk.periodic_policy(rk.fit(rk.datasets.load("lhd")), COSTS, system="a"), "no system 'a'"),
        (lambda: rk.periodic_policy(BASELINE, COSTS).reoptimise(draws=3), "cannot be changed"),
        (lambda: rk.periodic_policy(BASELINE, COSTS).curve([0]), "must lie between"),
        (lambda: rk.periodic_policy(rk.Homogeneous(1), COSTS).unequal(), "no best life"),
    ],
)
def test_bad_input_is_refused(call, words):
    with pytest.raises(rk.DataError, match=words):
        call()


def test_dearer_replacement_follows_simulated_histories_further():
    # Repair that keeps all the wear is minimal, so the closed form holds.
    policy = rk.periodic_policy(rk.Model(rk.PowerLaw(2, 10), repair=rk.KijimaI(1)), rk.Costs(1, 1, 4))
    assert policy.interval == pytest.approx(20, rel=0.01)
    assert policy.reoptimise(rk.Costs(1, 1, 144)).interval == pytest.approx(120, rel=0.02)


def test_any_number_of_cycles_can_be_held():
    fit = rk.fit(rk.datasets.load("five_systems"), BASELINE, pm=rk.KijimaII)
    policy = rk.periodic_policy(fit, COSTS, cycles=41, draws=20)
    assert policy.cycles == 41
    assert policy.cost_rate == pytest.approx(rate(fit.model, COSTS, [policy.interval] * 41), rel=0.1)
    with pytest.raises(rk.DataError, match="at most 256 cycles"):
        policy.reoptimise(cycles=999)
