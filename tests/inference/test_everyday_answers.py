"""Missions, the next failure, forecasts by usage, and the MTBF at the end of a growth test."""

import numpy as np
import pytest
from scipy import integrate, stats

import repairkit as rk
from repairkit.inference.checks.growth import crow_factors

NIST = [5, 40, 43, 175, 389, 712, 747, 795, 1299, 1478]


@pytest.fixture(scope="module")
def fit():
    return rk.fit(rk.Model(rk.PowerLaw(1.8, 30)).simulate(4, end=[100, 150, 200, 250], seed=1))


def test_a_mission_is_survived_with_the_exponential_of_the_expected_failures(fit):
    ends, expected = fit.fleet.end, fit.model.cumulative_intensity
    each, result = np.exp(expected(ends) - expected(ends + 5)), fit.mission(5)
    assert result.table["probability"].to_numpy() == pytest.approx(each)
    assert result.probability == pytest.approx(each.prod()) and result.lower < each.prod() < result.upper
    assert fit.mission(5, new=True).probability == pytest.approx(np.exp(-expected(5)))


def test_a_mission_under_imperfect_repair_starts_from_the_virtual_age():
    fleet = rk.Fleet.from_times([30, 80], end=100)
    known = rk.fit(fleet, rk.PowerLaw(2, 50), repair=rk.KijimaI(0.25))
    assert known.mission(10).probability == pytest.approx(np.exp((40 / 50) ** 2 - (50 / 50) ** 2))


def test_the_wait_for_the_next_failure_has_the_quantiles_of_a_known_power_law(fit):
    known, chances = rk.fit(fit.fleet, rk.PowerLaw(2, 30)), np.array([0.5, 0.975, 0.025])
    result = known.next_failure(system=fit.fleet.names[0])
    waits = 30 * np.sqrt((100 / 30) ** 2 - np.log(chances)) - 100
    assert [result.median, result.lower, result.upper] == pytest.approx(waits, rel=2e-3)
    assert known.next_failure().median < result.median


def test_each_system_is_forecast_over_its_own_usage(fit):
    usage, ends, expected = np.array([10.0, 0.0, 40.0, 5.0]), fit.fleet.end, fit.model.cumulative_intensity
    total = (expected(ends + usage) - expected(ends)).sum()
    assert fit.forecast(dict(zip(fit.fleet.names, usage, strict=True))).expected == pytest.approx(total)
    assert rk.fit(fit.fleet.with_columns(hours=usage)).forecast("hours").expected == pytest.approx(total)
    with pytest.raises(rk.DataError, match=fit.fleet.names[1]):
        fit.forecast({fit.fleet.names[0]: 10})


def test_crows_factors_for_ten_failures_are_those_of_the_military_handbook():
    assert crow_factors(10, 0.9, False) == pytest.approx((0.476, 2.575), abs=5e-4)


@pytest.mark.parametrize("count", [2, 10, 400])
def test_crows_factors_at_a_failure_match_numerical_integration(count):
    def below(product):
        return integrate.quad(
            lambda u: stats.gamma.cdf(product / stats.gamma.ppf(u, count), count - 1), 0, 1
        )[0]

    factors = crow_factors(count, 0.9, True)
    assert [below(count**2 / factor) for factor in factors] == pytest.approx([0.95, 0.05], abs=2e-4)


def test_the_growth_test_of_the_nist_handbook():
    """Section 8.4.5.2 of the NIST/SEMATECH e-Handbook prints 310 hours, from the unbiased shape."""
    fit = rk.fit(rk.Fleet.from_times(NIST, end=1500))
    result = fit.growth_mtbf()
    assert result.mtbf == pytest.approx(1 / fit.model.intensity(1500), rel=1e-5)
    assert result.mtbf * 10 / 9 == pytest.approx(310.234, abs=5e-4)
    with pytest.raises(rk.FitError, match="same time"):
        rk.fit(rk.datasets.load("lhd")).growth_mtbf()
    with pytest.raises(rk.FitError, match="only for a power law"):
        rk.fit(fit.fleet, rk.LogLinear).growth_mtbf()


def test_bounds_at_a_failure_cover_the_true_mtbf():
    rng, (lower, upper) = np.random.default_rng(1), crow_factors(6, 0.9, True)
    times = np.cumsum(rng.exponential(size=(20_000, 6)), axis=1) ** 2
    estimate = times[:, -1] * np.log(times[:, -1:] / times).sum(axis=1) / 36
    truth = 2 * np.sqrt(times[:, -1])
    assert [(truth < lower * estimate).mean(), (truth > upper * estimate).mean()] == pytest.approx(
        [0.05] * 2, abs=0.005
    )
