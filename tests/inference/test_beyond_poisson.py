"""Gamma frailty, sandwich intervals, seasons, intensity reduction and nested effects."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import repairkit as rk
from tests.plant_logs import dated, summer_only


def test_gamma_frailty_of_the_valve_seats_matches_a_separate_calculation():
    fit = rk.fit_mixed(rk.datasets.load("valve_seats"), distribution="gamma")
    shape, scale, sd = fit.params
    assert [shape, scale, sd**2] == pytest.approx([1.41247, 549.88, 0.43551], rel=1e-4)
    assert fit.loglik == pytest.approx(-345.1942, abs=1e-4)


def test_the_closed_form_is_the_integral_over_the_frailty():
    fleet = rk.MixedModel(rk.PowerLaw(1.5, 20), {"level": 0.8}, distribution="gamma").simulate(
        6, end=80, seed=2
    )
    fit = rk.fit_mixed(fleet, distribution="gamma")
    frailty, total = stats.gamma(fit.params["sd_level"] ** -2, scale=fit.params["sd_level"] ** 2), 0
    for one in fleet:
        n, expected = len(one.failure_times), fit.model.cumulative_intensity(80)
        mixed = integrate.quad(
            lambda z, n=n, e=expected: frailty.pdf(z) * z**n * np.exp(-z * e), 0, 30, epsabs=0
        )[0]
        total += np.log(mixed) + np.log(fit.model.intensity(one.failure_times)).sum()
    assert fit.loglik == pytest.approx(total, abs=1e-6)


def test_the_robust_interval_of_a_constant_rate_is_students_interval_for_the_mean_count():
    counts = np.array([3, 19, 4, 6, 12, 30, 1, 8])
    fleet = rk.Fleet.from_times({str(n): np.linspace(1, 9, n) + n / 100 for n in counts}, end=10)
    upper = rk.fit(fleet, rk.Homogeneous).conf_int(method="robust")["upper"]["rate"]
    margin = stats.t.ppf(0.975, 7) * stats.sem(counts) / counts.mean()
    assert upper == pytest.approx(counts.mean() / 10 * np.exp(margin), rel=1e-4)
    with pytest.raises(rk.DataError, match="too few"):
        rk.fit(fleet[["3", "19"]]).conf_int(method="robust")


def test_a_season_is_recovered_and_has_the_likelihood_of_its_monthly_rates():
    rng, ages = np.random.default_rng(1), {}
    for system in range(20):
        days = rng.uniform(0, 1461, rng.poisson(200))
        ages[str(system)] = np.sort(
            days[rng.random(len(days)) < np.exp(0.8 * np.cos(2 * np.pi * (days - 196) / 365.25) - 0.8)]
        )
    fleet = dated(rk.Fleet.from_times(ages, end=1461))
    fit = rk.fit(fleet, rk.Homogeneous, season=True)
    factor = fit.by_month()["factor"]
    assert factor.idxmax() == "July" and np.log(factor.max() / factor.min()) / 2 == pytest.approx(
        0.8, abs=0.07
    )
    months = np.arange("2020-01", "2024-02", dtype="datetime64[M]").astype("datetime64[D]")
    edges, rates = (months - months[0]).astype(float), fit.params["rate"] * np.tile(factor, 4)
    by_months = np.histogram(fleet.failure_times, edges)[0] @ np.log(rates) - 20 * np.diff(edges) @ rates
    # The months of a leap year lie up to a day from those of the average year in the table.
    assert fit.loglik == pytest.approx(by_months, abs=0.5)


def test_a_forecast_follows_the_season_and_a_log_without_dates_is_refused():
    fit = rk.fit(summer_only(), rk.Homogeneous, season=True)
    assert fit.forecast(75).expected == pytest.approx(15, rel=0.1)
    with pytest.raises(rk.FitError, match="calendar dates"):
        rk.fit(rk.datasets.load("lhd"), season=True)


@given(
    st.integers(0, 10_000), st.floats(0, 0.95), st.floats(1.1, 3), st.sampled_from([rk.ARI1, rk.ARIInfinity])
)
def test_intensity_reduction_has_doyen_and_gaudoins_likelihood(seed, rho, shape, kind):
    times, baseline = np.sort(np.random.default_rng(seed).uniform(1, 99, 7)), rk.PowerLaw(shape, 20)

    def removed(count):
        past = baseline.intensity(times[:count][::-1])[: 1 if kind is rk.ARI1 else None]
        return rho * (1 - rho) ** np.arange(len(past)) @ past

    cuts = np.array([removed(count) for count in range(8)])
    expected = baseline.cumulative_intensity(100) - cuts @ np.diff([0, *times, 100])
    loglik = np.log(baseline.intensity(times) - cuts[:-1]).sum() - expected
    assert rk.fit(rk.Fleet.from_times(times, end=100), baseline, repair=kind(rho)).loglik == pytest.approx(
        loglik
    )


@pytest.mark.parametrize("effect", [rk.ARI1(0.7), rk.ARIInfinity(0.3)])
def test_intensity_reduction_is_recovered_from_simulation_and_found_by_compare(effect):
    fleet = rk.Model(rk.PowerLaw(2.5, 10), repair=effect).simulate(60, failures=20, seed=3)
    fit = rk.fit(fleet, repair=type(effect))
    assert (np.abs(fit.params - [2.5, 10, effect.rho]) < 3 * fit.se).all()
    assert rk.compare(fleet)["aic"].min() <= fit.aic + 1e-6


def test_nested_effects_let_a_pm_act_on_all_the_wear_since_the_last_pm():
    parts = {"baseline": rk.PowerLaw(2, 10), "pm": rk.KijimaI(0.2), "repair": rk.KijimaI(1.0)}
    history = {"pm_times": [10], "failures": [8]}
    # λ(v) = v/50. The virtual age at 12 is 8 + 0.2 · 2 + 2 as released, and 0.2 · 10 + 2 when nested.
    assert 50 * rk.Model(**parts).intensity([12], **history) == pytest.approx([10.4])
    assert 50 * rk.Model(**parts, nested=True).intensity([12], **history) == pytest.approx([4.0])


def test_the_nested_model_holds_the_one_with_minimal_repair_and_is_recovered():
    truth = rk.Model(rk.PowerLaw(2.5, 10), pm=rk.KijimaI(0.2), repair=rk.KijimaI(0.6), nested=True)
    fleet = truth.simulate(80, end=60, pm_times=[15, 30, 45], seed=1)
    options = {"pm": rk.KijimaI, "repair": rk.KijimaI}
    fit = rk.fit(fleet, **options, nested=True)
    assert (np.abs(fit.params - [2.5, 10, 0.2, 0.6]) < 3 * fit.se).all()
    minimal = rk.fit(fleet, **options, nested=True, fixed={"repair_a": 1})
    assert minimal.loglik == pytest.approx(rk.fit(fleet, pm=rk.KijimaI).loglik)
    assert "nested=True" in " ".join(rk.fit(fleet, **options).notes)
