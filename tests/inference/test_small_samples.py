"""The corrections for few failures and few systems, against the exact distributions that they come from."""

import numpy as np
import pytest
from scipy import stats

import repairkit as rk
from repairkit.inference.core.small_samples import covariate_factor, variance_tail


def test_the_test_of_a_trend_after_ten_failures_has_its_exact_size():
    fleet = rk.Fleet.from_times(100 * (np.arange(1, 11) / 10) ** 0.6)
    test, shape = (
        rk.likelihood_ratio(rk.fit(fleet, rk.Homogeneous), rk.fit(fleet)),
        np.linspace(0.05, 20, 200_000),
    )
    # With no trend, 10/(estimated shape) is gamma with shape 9.
    as_extreme = 20 * (np.log(shape) - 1 + 1 / shape) >= test.statistic
    exact = np.trapezoid(as_extreme * stats.invgamma(9, scale=10).pdf(shape), shape)
    assert test.p_value == pytest.approx(exact, abs=0.002)
    assert exact - stats.chi2.sf(test.statistic, 1) > 0.02 and "small sample" in test.notes[-1]


def test_an_interval_holds_what_the_test_does_not_reject():
    fleet = rk.Fleet.from_times([20, 45, 61, 70, 82, 88, 97, 100])
    fit = rk.fit(fleet)
    for limit in fit.conf_int().loc["shape"]:
        assert rk.likelihood_ratio(rk.fit(fleet, fixed={"shape": limit}), fit).p_value == pytest.approx(
            0.05, abs=1e-5
        )


@pytest.mark.parametrize("systems", [4, 6, 20])
def test_the_test_of_a_variance_has_the_size_of_the_normal_one_way_layout(systems):
    means = np.random.default_rng(1).standard_normal((200_000, systems))
    variance = np.maximum(means.var(axis=1), 1)
    statistic = systems * (means.var(axis=1) * (1 - 1 / variance) - np.log(variance))
    assert variance_tail(np.quantile(statistic, 0.95), systems, 1) == pytest.approx(0.05, abs=0.002)


@pytest.mark.parametrize(("systems", "tested"), [(6, 1), (8, 2), (20, 1)])
def test_a_covariate_of_systems_that_differ_widely_gets_the_f_test(systems, tested):
    residual = systems - 1 - tested
    statistic = systems * np.log1p(stats.f.ppf(0.95, tested, residual) * tested / residual)
    corrected = statistic / covariate_factor(systems, 1 + tested, tested, 1.0, statistic)
    assert stats.chi2.sf(corrected, tested) == pytest.approx(0.05, abs=0.003)


def test_the_interval_of_such_a_covariate_is_close_to_that_of_a_regression_on_the_systems():
    counts, load = np.array([310, 520, 280, 700, 450, 900]), np.arange(6.0)
    fleet = rk.Fleet.from_times({str(n): np.linspace(0.01, 99, n) for n in counts}, end=100).with_columns(
        load=load
    )
    line = stats.linregress(load, np.log(counts))
    margin = stats.t.ppf(0.975, 4) * line.stderr
    bounds = rk.fit_mixed(fleet, rk.Homogeneous, covariates="load").conf_int().loc["load"]
    assert bounds.tolist() == pytest.approx([line.slope - margin, line.slope + margin], abs=0.01)


def test_the_interval_of_a_wide_spread_is_the_chi_squared_interval_of_the_systems_log_counts():
    counts = np.array([310, 1520, 280, 2700, 450, 900])
    fleet = rk.Fleet.from_times({str(n): np.linspace(0.01, 99, n) for n in counts}, end=100)
    expected = np.sqrt(6 * np.log(counts).var() / stats.chi2.ppf([0.975, 0.025], 5))
    assert rk.fit_mixed(fleet, rk.Homogeneous).conf_int().loc["sd_level"].tolist() == pytest.approx(
        expected, rel=0.01
    )
