"""Plain and mixed fits answer the same calls with the same meaning."""

import inspect

import numpy as np
import pytest
from scipy import integrate, optimize, stats
from scipy.special import gammaln

import repairkit as rk
from repairkit.numerics.profile import profile_limit

LOADS = np.linspace(40, 100, 12)


@pytest.fixture(scope="module")
def loaded():
    rng = np.random.default_rng(0)
    levels = np.exp(0.03 * (LOADS - 70) + 0.3 * rng.standard_normal(12))
    ages = {f"s{i}": 800 * np.sqrt(rng.random(rng.poisson(16 * each))) for i, each in enumerate(levels)}
    return rk.Fleet.from_times(ages, end=800).with_columns(load=LOADS)


@pytest.fixture(scope="module", params=[rk.fit, rk.fit_mixed])
def fit(request, loaded):
    return request.param(loaded, covariates="load")


def test_both_kinds_have_the_same_methods():
    for name in ("band", "forecast", "profile", "turning_point", "conf_int", "model_for", "simulate"):
        assert inspect.signature(getattr(rk.Fit, name)) == inspect.signature(getattr(rk.MixedFit, name))


def test_a_list_of_systems_is_the_sum_or_the_mean_of_its_members(fit):
    names = ["s2", "s9"]
    assert fit.forecast(50, system=names).expected == pytest.approx(
        sum(fit.forecast(50, system=name).expected for name in names)
    )
    each = [fit.band(times=[500], system=name)["estimate"][0] for name in names]
    assert fit.band(times=[500], system=names)["estimate"][0] == pytest.approx(np.mean(each), rel=0.03)


def test_covariate_values_stand_for_a_new_system(fit):
    curve = fit.model_for({"load": 55}).cumulative_intensity(300)
    assert fit.band(times=[300], system={"load": 55})["estimate"][0] == pytest.approx(curve)
    assert fit.forecast(300, new={"load": 55}).expected == pytest.approx(curve, rel=0.05)
    for bad, message in (({}, "depends on 'load'"), ({"load": "heavy"}, "must be a number")):
        with pytest.raises(rk.DataError, match=message):
            fit.forecast(300, new=bad or True)


def test_covariates_never_default_to_zero(fit, loaded):
    seen = np.count_nonzero(loaded.failure_times <= 500) / 12
    assert fit.band(times=[500], pm_times=[])["estimate"][0] == pytest.approx(seen, rel=0.12)
    policy = rk.threshold_policy(fit, rho=0.9, cost_ratio=2)
    assert policy.model.cumulative_intensity(800) == pytest.approx(len(loaded.failure_times) / 12, rel=0.03)
    light, heavy = (
        rk.threshold_policy(fit, rho=0.9, cost_ratio=2, system={"load": each}) for each in (40, 100)
    )
    assert heavy.first_pm < policy.first_pm < light.first_pm


def test_a_policy_for_some_systems_lies_between_theirs(fit):
    best, both, worst = (
        rk.periodic_policy(fit, rk.Costs(1, 1, 8), system=each).interval
        for each in ("s0", ["s0", "s11"], "s11")
    )
    assert worst < both < best


@pytest.mark.parametrize("fitting", [rk.fit, rk.fit_mixed])
def test_the_profile_drops_by_the_critical_amount_at_each_limit(fitting):
    # From 40 systems on there is no small-sample correction.
    fleet = rk.MixedModel(rk.Model(rk.PowerLaw(2, 200)), {"level": 0.4}).simulate(40, end=600, seed=0)
    fit = fitting(fleet.with_columns(load=np.linspace(40, 100, 40)), covariates="load")
    for name, limits in fit.conf_int().iterrows():
        inside = limits[limits != 0]
        assert fit.profile(name, inside)["drop"].tolist() == pytest.approx([1.9207] * len(inside), abs=0.01)


def test_a_held_correlation_gives_the_diagonal_fit():
    lhd, options = rk.datasets.load("lhd"), {"random": ["scale", "shape"]}
    held = rk.fit_mixed(lhd, **options).profile("corr_scale_shape", [0])
    assert held["loglik"][0] == pytest.approx(
        rk.fit_mixed(lhd, covariance="diagonal", **options).loglik, abs=1e-3
    )


def test_bounds_hold_a_mixed_fit(loaded):
    bounded = rk.fit_mixed(loaded, bounds={"shape": (2.5, 4)})
    assert bounded.boundary == ("shape",)
    assert bounded.loglik == pytest.approx(rk.fit_mixed(loaded, fixed={"shape": 2.5}).loglik, abs=1e-4)


def test_a_frailty_leaves_the_turning_point_of_equally_watched_systems_alone():
    # Given each system's count, its failure times do not depend on its level.
    truth = rk.SuperposedLogLinear(0.3, 0.05, 0.01, 0.02)
    fleet = rk.MixedModel(truth, {"level": 0.5}).simulate(15, 150, seed=1)
    plain, mixed = (each(fleet, rk.SuperposedLogLinear).turning_point() for each in (rk.fit, rk.fit_mixed))
    assert [mixed.tau, mixed.lower, mixed.upper] == pytest.approx(
        [plain.tau, plain.lower, plain.upper], rel=1e-3
    )


@pytest.mark.parametrize("method", ["systems", "parametric"])
def test_the_bootstrap_of_a_mixed_fit_spreads_as_its_standard_errors(method):
    fit = rk.fit_mixed(rk.MixedModel(rk.PowerLaw(2, 100), {"level": 0.6}).simulate(60, 300, seed=2))
    resampled = rk.bootstrap(fit, method=method, samples=150, seed=1)
    assert resampled.se.to_numpy() == pytest.approx(fit.se.to_numpy(), rel=0.25)
    assert rk.periodic_policy(resampled, rk.Costs(1, 1, 8)).finite


def test_the_evidence_of_a_mixed_fit_is_its_integral():
    counts = np.array([2, 9, 4, 15, 1, 6])
    fleet = rk.Fleet.from_times({str(i): np.linspace(1, 9, n) for i, n in enumerate(counts)}, end=10)
    nodes, weights = np.polynomial.hermite_e.hermegauss(80)
    excess, sd = np.linspace(-np.log(100), np.log(100), 401), np.linspace(0, 5, 251)
    means = counts.mean() * np.exp(excess[:, None, None] + sd[:, None] * nodes)
    each = [
        stats.poisson.pmf(n, means) @ weights / weights.sum() * np.exp(gammaln(n + 1)) / 10.0**n
        for n in counts
    ]
    density = np.prod(each, axis=0) * stats.expon.pdf(sd, scale=0.5) / np.ptp(excess)
    expected = np.log(integrate.simpson(integrate.simpson(density, x=sd), x=excess))
    fits = [rk.fit(fleet, rk.Homogeneous), rk.fit_mixed(fleet, rk.Homogeneous)]
    selection = rk.select(fits, test=None, seed=1)
    assert selection.table["log_evidence"].iloc[1] == pytest.approx(expected, abs=0.05)
    assert (
        selection.best is fits[1]
        and rk.select(fits, evidence="bootstrap", samples=60, seed=1).best is fits[1]
    )


def test_the_profile_search_agrees_with_scipy():
    def drop(distance):
        return 7 * (np.exp(distance) - 1 - distance)

    assert profile_limit(drop, 1.96, 7**-0.5, 10) == pytest.approx(
        optimize.brentq(lambda x: drop(x) - 1.9208, 0, 5)
    )
    assert profile_limit(lambda distance: 1 - np.exp(-distance), 1.96, 1, 50) == np.inf
    assert profile_limit(lambda distance: np.inf if distance > 0.7 else 0.1, 1.96, 1, 50) == pytest.approx(
        0.7, 1e-3
    )
