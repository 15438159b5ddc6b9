import math

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq

import repairkit as rk

LHD = rk.datasets.load("lhd")
COOLER = rk.datasets.load("cooler")
STEADY = rk.Fleet.from_times(np.arange(1, 41) * 2.0, end=100)


def test_the_profile_interval_of_a_rate_solves_the_poisson_deviance():
    def excess(mean):
        return 2 * (40 * math.log(40 / mean) - 40 + mean) - stats.chi2.ppf(0.9, 1)

    interval = rk.fit(STEADY, rk.Homogeneous).conf_int(0.9).loc["rate"] * 100
    assert interval.tolist() == pytest.approx([brentq(excess, 1, 40), brentq(excess, 40, 99)], rel=1e-5)


@pytest.mark.parametrize(
    ("fleet", "baseline", "pm"), [(LHD, rk.LogLinear, None), (COOLER, rk.PowerLaw, rk.Nakagawa)]
)
def test_profile_limits_are_where_the_likelihood_ratio_test_turns(fleet, baseline, pm):
    fit = rk.fit(fleet, baseline, pm=pm)
    for name, limits in fit.conf_int(0.8).iterrows():
        for limit in limits:
            assert fit.loglik - rk.fit(fleet, baseline, pm=pm, fixed={name: limit}).loglik == pytest.approx(
                0.8212, abs=1e-3
            )
        assert fit.profile(name, limits)["drop"].tolist() == pytest.approx([0.8212] * 2, abs=1e-3)


def test_a_profile_that_never_drops_enough_gives_an_open_interval():
    assert rk.fit(LHD["LHD1"], rk.Bounded).conf_int().loc["scale", "upper"] == math.inf


def test_normal_intervals_and_bad_options():
    fit = rk.fit(STEADY, rk.Homogeneous)
    assert fit.conf_int(method="normal").loc["rate"].tolist() == pytest.approx(
        stats.norm.interval(0.95, 0.4, 40**0.5 / 100)
    )
    with pytest.raises(rk.DataError, match=r"pass level=0\.95"):
        fit.conf_int(95)
    with pytest.raises(rk.DataError, match="Choose from: profile"):
        fit.conf_int(method="wald")


@pytest.mark.parametrize("design", [{"failures": 4}, {"end": [2.0, 3.0]}])
def test_the_exact_shape_is_unbiased_and_covers(design):
    model = rk.Model(rk.PowerLaw(2, 1))
    results = [rk.fit(model.simulate(2, **design, seed=seed)).exact_shape(0.8) for seed in range(600)]
    assert np.mean([each.unbiased for each in results]) == pytest.approx(2, abs=0.13)
    assert np.mean([each.lower < 2 < each.upper for each in results]) == pytest.approx(0.8, abs=0.05)


def test_the_exact_shape_is_only_for_the_plain_power_law():
    with pytest.raises(rk.FitError, match="holds only for a power law"):
        rk.fit(COOLER, pm=rk.Malik).exact_shape()


def test_bands_match_the_delta_method_worked_by_hand():
    fit, age = rk.fit(LHD), 2500
    shape, scale = fit.params
    count, logarithm = (age / scale) ** shape, math.log(age / scale)
    rate = shape * count / age
    slopes = {
        "expected_failures": (count, [logarithm, -shape / scale]),
        "intensity": (rate, [1 / shape + logarithm, -shape / scale]),
        "mtbf": (1 / rate, [1 / shape + logarithm, -shape / scale]),
    }
    for quantity, (value, slope) in slopes.items():
        spread = math.sqrt(slope @ fit.cov.to_numpy() @ slope)
        wanted = [age, value, value * spread, *np.exp(stats.norm.interval(0.95, math.log(value), spread))]
        assert fit.band(quantity, [age]).iloc[0].tolist() == pytest.approx(wanted, rel=1e-6)
    assert fit.band(times=[0]).iloc[0].tolist() == [0] * 5


def test_bands_follow_a_systems_history_or_a_given_schedule():
    fit = rk.fit(COOLER, pm=rk.Malik)
    assert fit.band(times=[612]).iloc[0, 1:3].tolist() == pytest.approx([15, 15**0.5], rel=1e-5)
    assert fit.band("intensity", [400], pm_times=[390])["estimate"].item() == fit.model.intensity(400, [390])
    repaired = rk.fit(LHD, repair=rk.KijimaI)
    total = sum(repaired.band(times=each.end, system=each.names[0])["estimate"].item() for each in LHD)
    assert total == pytest.approx(152)


def test_the_fleet_band_averages_the_systems_still_watched():
    fleet = rk.Fleet.from_times({"a": [1, 2, 3, 4], "b": [5, 15]}, end={"a": 10, "b": 20}).with_columns(
        x=[0, 1]
    )
    band = rk.fit(fleet, rk.Homogeneous, covariates="x").band(times=[10, 20, 30])
    assert band["estimate"].tolist() == pytest.approx([2.5, 3.5, 4.5], rel=1e-5)


def test_a_constant_rate_forecast_is_close_to_the_negative_binomial():
    forecast = rk.fit(STEADY, rk.Homogeneous).forecast(200)
    table, reference = forecast.table, stats.nbinom(40.5, 1 / 3)
    assert forecast.expected == pytest.approx(80)
    assert table["plug_in"].to_numpy() == pytest.approx(stats.poisson.pmf(table["failures"], 80), abs=1e-9)
    assert table["probability"].to_numpy() == pytest.approx(reference.pmf(table["failures"]), abs=0.001)
    assert table["probability"].sum() == pytest.approx(1, abs=1e-6)
    assert [forecast.lower, forecast.upper] == pytest.approx(reference.interval(0.95), abs=1)
    assert "far beyond the ages seen" in forecast.notes[0]


@pytest.mark.parametrize("level", [0.5, 0.9, 0.95])
@pytest.mark.parametrize("horizon", [1, 9, 24, 200])
def test_a_prediction_interval_holds_its_level_with_no_count_to_spare_below(horizon, level):
    forecast = rk.fit(STEADY, rk.Homogeneous(rate=0.4)).forecast(horizon, level=level)
    count = stats.poisson(0.4 * horizon)
    assert forecast.upper == count.ppf((1 + level) / 2)
    held, without_lowest = count.cdf(forecast.upper) - count.cdf([forecast.lower - 1, forecast.lower])
    assert without_lowest < level <= held


def test_each_system_is_forecast_from_its_own_age():
    fit = rk.fit(LHD)
    each = fit.model.expected_failures(LHD.end + 500) - fit.model.expected_failures(LHD.end)
    assert fit.forecast(500).expected == pytest.approx(each.sum())
    assert fit.forecast(500, system="LHD3").expected == pytest.approx(each[1])


def test_forecasts_follow_the_planned_pm():
    fit = rk.fit(COOLER, pm=rk.Malik)
    wanted = np.diff(fit.model.expected_failures([612, 912], [154, 263, 512, 662, 812])).item()
    for plan in ({"pm_every": 150}, {"pm_times": [662, 812]}, {"pm_times": {"cooler": [662, 812]}}):
        assert fit.forecast(300, **plan).expected == pytest.approx(wanted)
    assert fit.forecast(300).expected > wanted and "No further PM" in fit.forecast(300).notes[0]
    with pytest.raises(rk.DataError, match="lies in the past"):
        fit.forecast(300, pm_times=[100])
    with pytest.raises(rk.DataError, match="no PM effect"):
        rk.fit(COOLER).forecast(300, pm_every=100)


def test_a_simulated_forecast_matches_the_formula_when_repair_is_in_fact_minimal():
    formula = rk.fit(COOLER, pm=rk.KijimaII).forecast(150, pm_every=140)
    simulated = rk.fit(COOLER, pm=rk.KijimaII, repair=rk.KijimaII(1)).forecast(150, pm_every=140)
    assert simulated.expected == pytest.approx(formula.expected, rel=0.03)
    assert [simulated.lower, simulated.upper] == pytest.approx([formula.lower, formula.upper], abs=2)


def test_a_huge_forecast_keeps_a_small_table():
    forecast = rk.fit(LHD, rk.Homogeneous).forecast(1e9)
    assert len(forecast.table) <= 2000 and forecast.table["probability"].sum() == pytest.approx(1, abs=1e-5)


def test_residuals_are_the_steps_of_the_fitted_cumulative_intensity():
    fit = rk.fit(COOLER, pm=rk.Canfield)
    residuals = fit.residuals()
    steps = np.diff(fit.model.expected_failures([0, *COOLER.failure_times, 612], COOLER.pm_times))
    assert residuals["residual"].to_numpy() == pytest.approx(steps)
    assert residuals["finished"].tolist() == [True] * 15 + [False]
    for name, failures in (("five_systems", 52), ("valve_seats", 48)):
        assert rk.fit(rk.datasets.load(name)).residuals()["residual"].sum() == pytest.approx(failures)


def test_sampled_parameters_spread_as_the_standard_errors_say():
    fit = rk.fit(LHD)
    assert fit.sample_params(4000, seed=1).std().tolist() == pytest.approx(fit.se.tolist(), rel=0.06)
    rho = rk.fit(COOLER, pm=rk.Canfield).sample_params(500, seed=1)["pm_rho"]
    assert rho.between(0, 1).all() and rho.std() > 0.2


def test_a_fleet_simulated_from_a_fit_has_the_same_design():
    again = rk.fit(LHD).simulate(seed=1)
    assert again.simulated and again.columns.equals(LHD.columns)
    assert (again.failure_counts == LHD.failure_counts).all() and again.failure_truncated.all()
    cooler = rk.fit(COOLER, pm=rk.Malik).simulate(seed=1)
    assert cooler.end == COOLER.end and (cooler.pm_times == COOLER.pm_times).all()


def test_crows_statistic_and_mtbf_use_the_unbiased_shape():
    result = rk.fit(STEADY).exact_shape()
    positions = (STEADY.failure_times / 100) ** result.unbiased
    assert result.cramer_von_mises == pytest.approx(stats.cramervonmises(positions, "uniform").statistic)
    assert result.mtbf == pytest.approx(100 / (40 * result.unbiased))
