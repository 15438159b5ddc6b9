import math
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.stats import poisson

import repairkit as rk
from benchmarks import bathtub as benchmark
from repairkit.inference.bathtub.responsibilities import responsibilities
from repairkit.inference.core.result import optimum_of
from repairkit.papers.bathtub_guns import gun

SLL, SPL = rk.SuperposedLogLinear, rk.SuperposedPowerLaw
BATHTUBS = [SLL, SPL, rk.BathtubBounded, rk.MusaOkumoto]
MACHINE = rk.datasets.load("lhd_a")
GUNS = rk.datasets.load("artillery_simulated")
DROP = 1.92073


def history(times, end=None):
    rows = [("A", time, "failure") for time in times] + [("A", end, "end")] * (end is not None)
    return rk.read(pd.DataFrame(rows, columns=["system", "time", "event"]))


STEADY = history(np.arange(1.0, 31))


@cache
def machine_fit(baseline):
    return rk.fit(MACHINE, baseline)


def equation_2(alpha1, beta1, alpha2, beta2, fleet=MACHINE):
    ages, ends = fleet.failure_times, fleet.end
    expected = alpha1 / beta1 * -np.expm1(-beta1 * ends) + alpha2 / beta2 * np.expm1(beta2 * ends)
    return np.log(alpha1 * np.exp(-beta1 * ages) + alpha2 * np.exp(beta2 * ages)).sum() - expected.sum()


def highest(function, start):
    options = {"xatol": 1e-6, "fatol": 1e-9}
    return -minimize(
        lambda x: -function(*np.exp(x)), np.log(start), method="Nelder-Mead", options=options
    ).fun


def test_known_answers_for_the_load_haul_dump_machine():
    assert rk.fit(MACHINE).loglik == pytest.approx(-180.3929, abs=5e-5)
    assert machine_fit(SPL).loglik == pytest.approx(-177.5637, abs=5e-5)
    assert machine_fit(SLL).loglik == pytest.approx(-176.0832, abs=5e-5)
    assert machine_fit(SLL).params.tolist() == pytest.approx(
        [0.059683, 0.0073818, 0.0041146, 0.0010455], rel=1e-4
    )
    bounded = machine_fit(rk.BathtubBounded)
    assert bounded.loglik == pytest.approx(-176.101, abs=5e-4)
    assert not bounded.converged
    assert "scale runs to infinity" in bounded.notes[0]
    assert bounded.se.isna().tolist() == [False, False, True, True]
    assert bounded.conf_int().loc[["limit", "scale"], "upper"].tolist() == [math.inf, math.inf]


def test_compare_ranks_the_bathtubs():
    table = rk.compare(MACHINE)
    assert {each.__name__ for each in BATHTUBS} <= set(table.index)
    assert table.index[0] == "SuperposedLogLinear"


def test_covariance_is_the_inverse_of_a_numerical_information():
    fit = machine_fit(SLL)
    centre = fit.params.to_numpy()
    steps = np.diag(1e-4 * centre)
    second = [
        [sum(i * j * equation_2(*(centre + i * a + j * b)) for i in (-1, 1) for j in (-1, 1)) for a in steps]
        for b in steps
    ]
    information = -np.array(second) / (4e-8 * np.outer(centre, centre))
    assert fit.cov.to_numpy() == pytest.approx(np.linalg.inv(information), rel=1e-3)
    factors = np.exp(1.959964 * fit.se / fit.params)
    assert fit.conf_int(method="lognormal")["upper"].tolist() == pytest.approx(
        (fit.params * factors).tolist()
    )


def test_future_failures_are_poisson_in_the_fitted_mean():
    fit = machine_fit(SLL)
    table, mean = fit.forecast(200).table, np.diff(fit.model.baseline.cumulative_intensity([2000, 2200]))
    assert table["plug_in"].to_numpy() == pytest.approx(poisson.pmf(table["failures"], mean), abs=1e-12)


def test_a_fleet_fit_is_a_maximum_of_the_summed_likelihood():
    fit = rk.fit(GUNS, SLL)
    assert highest(lambda *values: equation_2(*values, GUNS), 1.3 * fit.params) == pytest.approx(
        fit.loglik, abs=1e-5
    )


def test_simulated_guns_fit_as_well_as_by_a_slow_search_and_never_by_a_spike():
    outcomes = [benchmark.check(index, np.random.default_rng(index), starts=12) for index in range(16)]
    assert max(each.shortfall for each in outcomes) < 1e-4
    assert np.median([abs(each.shortfall) for each in outcomes]) < 1e-6
    assert min(each.rising for each in outcomes) > 2


@pytest.mark.parametrize("baseline", BATHTUBS)
@pytest.mark.parametrize("end", [None, 30.3])
def test_evenly_spaced_failures_give_no_spike(baseline, end):
    fit = rk.fit(history(np.arange(1.0, 31), end), baseline)
    assert fit.model.intensity(30) < 1.5
    assert fit.loglik >= rk.fit(fit.fleet, rk.Homogeneous).loglik - 1e-5


def test_a_spike_that_beats_the_interior_maximum_is_passed_over():
    times = np.append(30 * np.linspace(0.02, 0.9, 12) ** 1.3, 30)
    fit = rk.fit(history(times), SLL)
    assert equation_2(0.5, 0.015, 6 * math.exp(-180), 6, fit.fleet) > fit.loglik
    assert fit.params["beta2"] * 30 < 10 or "vanishes" in fit.notes[0]
    assert any("piling the intensity" in note for note in fit.notes)
    # Steepness that the user asks for is kept.
    assert rk.fit(fit.fleet, SLL, fixed={"beta2": 6}).loglik > fit.loglik


def test_a_cluster_of_late_failures_is_kept_with_a_caution():
    fit = rk.fit(history([*np.arange(1.0, 30), 29.4, 29.6, 29.7, 29.8, 29.9, 30]), SLL)
    assert any("Do not forecast" in note for note in fit.notes)
    assert not any("Do not forecast" in note for note in machine_fit(SLL).notes)


def test_failures_tied_at_either_end_do_not_attract_a_spike():
    fit = rk.fit(history([0, 0, *MACHINE.failure_times, 1970, 1970]), SLL)
    assert fit.converged
    assert fit.model.intensity([0, 1970]).max() < 0.3


@pytest.mark.parametrize(
    ("baseline", "simpler"),
    [(SLL, rk.LogLinear), (SPL, rk.PowerLaw), (rk.BathtubBounded, rk.Bounded), (rk.MusaOkumoto, rk.PowerLaw)],
)
def test_a_vanished_component_names_the_simpler_model_and_behaves_as_it(baseline, simpler):
    fleet = rk.datasets.load("lhd")
    fit, plain = rk.fit(fleet, baseline), rk.fit(fleet, simpler)
    assert not fit.converged
    assert f"vanishes. The data point to the simpler {simpler.__name__}" in fit.notes[0]
    assert fit.loglik == pytest.approx(plain.loglik, abs=1e-5)
    assert fit.se.count() == 2
    assert fit.band(times=[500, 4000]).to_numpy() == pytest.approx(
        plain.band(times=[500, 4000]).to_numpy(), rel=1e-3
    )
    assert fit.forecast(500).upper == plain.forecast(500).upper
    turning = fit.turning_point()
    assert (turning.is_bathtub, turning.tau, turning.lower) == (False, 0, 0)


def test_a_vanished_component_has_intervals_that_say_nothing_is_known():
    intervals = rk.fit(rk.datasets.load("lhd"), SLL).conf_int()
    assert intervals.loc[["alpha1", "beta1"]].to_numpy().tolist() == [[0, math.inf]] * 2
    assert 0 < intervals.loc["beta2", "lower"] < intervals.loc["beta2", "upper"] < 1e-3


def test_a_vanished_component_does_not_come_back_in_a_forecast():
    model = rk.Model(rk.LogLinear(1, -0.02))
    fits = [rk.fit(model.simulate(failures=25, seed=seed), SLL) for seed in range(12)]
    falling = [fit for fit in fits if optimum_of(fit).vanished == 1]
    assert len(falling) >= 3
    for fit in falling:
        plain, horizon = rk.fit(fit.fleet, rk.LogLinear), 3 * fit.fleet.end[0]
        assert fit.forecast(horizon).expected == pytest.approx(plain.forecast(horizon).expected, rel=1e-3)


def test_wear_that_flattens_to_a_constant_is_no_bathtub():
    fit = rk.fit(rk.Model(rk.PowerLaw(0.5, 1)).simulate(failures=40, seed=0), SLL)
    assert "beta2 runs to 0, toward a falling LogLinear plus a constant" in fit.notes[0]
    assert fit.turning_point().tau == math.inf
    with pytest.raises(rk.DataError, match="never rises"):
        rk.threshold_policy(fit, rho=1, cost_ratio=1)


def test_profile_limits_are_where_an_independent_refit_has_dropped_by_1_92():
    fit = rk.fit(GUNS["Gun 1"], SLL)
    for index, (name, limits) in enumerate(fit.conf_int().iterrows()):
        for limit in limits:
            start = fit.profile(name, [limit]).iloc[0, :4].drop(name).to_numpy()
            top = highest(
                lambda *rest, i=index, v=limit: equation_2(*np.insert(rest, i, v), fit.fleet), 1.05 * start
            )
            assert fit.loglik - top == pytest.approx(DROP, abs=1e-3)


def test_the_shapes_never_swap():
    fit = rk.fit(GUNS["Gun 2"], SPL)
    tables = [
        fit.profile("shape1", [0.5, 3, 6]),
        fit.profile("shape2", [0.6, 1.1]),
        fit.profile("scale1", [700]),
    ]
    for table in [*tables, fit.sample_params(300, seed=0)]:
        assert (table["shape1"] <= table["shape2"]).all()
    assert tables[0]["drop"].iloc[2] > 20


@pytest.mark.parametrize("baseline", BATHTUBS)
def test_draws_are_neither_spikes_nor_ruled_out(baseline):
    for fleet in (GUNS["Gun 2"], STEADY, rk.Model(rk.Homogeneous(0.03)).simulate(failures=30, seed=1)):
        fit = rk.fit(fleet, baseline)
        draws = {name: column.to_numpy()[:, None] for name, column in fit.sample_params(500, seed=0).items()}
        likelihood = optimum_of(fit).likelihood
        assert (fit.loglik - likelihood.loglik(draws)).max() < 12
        assert not responsibilities(likelihood, draws).spike.any()


@pytest.mark.parametrize("baseline", BATHTUBS)
@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_the_time_unit_changes_nothing(baseline, factor):
    fit = machine_fit(baseline)
    scaled = rk.fit(
        replace(MACHINE, end=MACHINE.end * factor, failure_times=MACHINE.failure_times * factor), baseline
    )
    assert scaled.loglik + 36 * math.log(factor) == pytest.approx(fit.loglik, abs=1e-5)
    assert scaled.converged == fit.converged
    assert scaled.forecast(200 * factor).upper == fit.forecast(200).upper
    assert scaled.band(times=[900 * factor])["upper"][0] == pytest.approx(
        fit.band(times=[900])["upper"][0], rel=1e-3
    )
    assert scaled.turning_point().upper / factor == pytest.approx(fit.turning_point().upper, rel=1e-3)


@pytest.mark.parametrize("baseline", [SLL, SPL, rk.MusaOkumoto])
def test_holding_any_parameter_at_its_estimate_gives_the_same_fit(baseline):
    fit = machine_fit(baseline)
    for name, value in fit.params.items():
        held = rk.fit(MACHINE, baseline, fixed={name: value})
        assert held.params.tolist() == pytest.approx(fit.params.tolist(), rel=1e-3, abs=0)


@pytest.mark.parametrize("held", [[], ["alpha1"], ["beta2"]])
def test_limits_of_tau_are_where_an_independent_refit_has_dropped_by_1_92(held):
    estimates = machine_fit(SLL).params
    fixed = estimates[held].to_dict()
    fit, free = rk.fit(MACHINE, SLL, fixed=fixed), estimates.drop(["alpha2", *held])
    turning = fit.turning_point()
    assert turning.lower < turning.tau == pytest.approx(fit.model.baseline.tau)
    for tau in (turning.lower, turning.upper):

        def loglik(*values, tau=tau):
            given = fixed | dict(zip(free.index, values, strict=True))
            rates = given["beta1"] + given["beta2"]
            return equation_2(
                alpha2=given["alpha1"] * given["beta1"] / given["beta2"] * math.exp(-rates * tau), **given
            )

        assert fit.loglik - highest(loglik, free) == pytest.approx(DROP, abs=2e-3)


def test_the_standard_error_of_tau_is_the_delta_methods():
    fit = machine_fit(SLL)
    (alpha1, beta1, alpha2, beta2), turning = fit.params, fit.turning_point(method="normal")
    slopes = np.array([1 / alpha1, 1 / beta1 - turning.tau, -1 / alpha2, -1 / beta2 - turning.tau]) / (
        beta1 + beta2
    )
    assert turning.se == pytest.approx(math.sqrt(slopes @ fit.cov.to_numpy() @ slopes), rel=1e-5)
    assert turning.upper == pytest.approx(turning.tau + 1.959964 * turning.se)


def test_tau_says_what_the_data_leave_open():
    assert "do not establish an early fall" in rk.fit(GUNS["Gun 2"], SLL).turning_point().notes[0]
    known = rk.fit(MACHINE, machine_fit(SLL).model.baseline).turning_point()
    assert known.lower == known.tau == known.upper
    with pytest.raises(rk.DataError, match="no turning point"):
        rk.fit(MACHINE).turning_point()


@pytest.mark.parametrize(
    ("rho", "pm_times"), [(0.9, [1150, 1450, 1700, 1950]), (1, np.arange(1200, 9000, 450))]
)
def test_age_reduction_is_recovered(rho, pm_times):
    truth = rk.Model(gun(1), pm=rk.BathtubAgeReduction(rho))
    fleet = truth.simulate(12, end=pm_times[-1] + 200, pm_times=pm_times, seed=2)
    fit = rk.fit(fleet, SLL, pm=rk.BathtubAgeReduction)
    assert 0 < fit.loglik - rk.fit(fleet, truth.baseline, pm=truth.pm).loglik < 8
    assert fit.params["pm_rho"] == pytest.approx(rho, abs=0.06)
