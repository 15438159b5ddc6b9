"""Every procedure on windows, renewals, counts, changing covariates, retirement and unknown ages."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import repairkit as rk
from repairkit.data.building import END, FAILURE, START, build_history
from repairkit.data.fleet import fleet_of, history_of, with_history

WEAR = rk.PowerLaw(shape=2, scale=100)


def ages_of(fleet):
    return {one.names[0]: one.failure_times for one in fleet}


def through_windows(fleet, starts, ends, **options):
    def watched(ages):
        return [age for age in ages if any(a < age <= b for a, b in zip(starts, ends, strict=True))]

    ages = {name: watched(each) for name, each in ages_of(fleet).items()}
    return rk.Fleet.from_times(ages, start=starts, end=ends, **options)


def in_steps(fleet, step, **options):
    ages = {name: step * np.ceil(each / step) for name, each in ages_of(fleet).items()}
    return rk.Fleet.from_times(ages, end=fleet.end.max(), **options)


def replaced_every(life, systems, seed):
    lives = list(ages_of(rk.Model(WEAR).simulate(3 * systems, life, seed=seed)).values())
    ages = {str(i): np.concatenate([k * life + lives[3 * i + k] for k in range(3)]) for i in range(systems)}
    return rk.Fleet.from_times(ages, end=3 * life, renewals=[life, 2 * life]), lives


def renewed_at_failure(systems, end, seed):
    ages = np.cumsum(100 * np.random.default_rng(seed).weibull(2.5, (systems, 40)), axis=1)
    ages = {str(i): each[each < end] for i, each in enumerate(ages)}
    return rk.Fleet.from_times(ages, end=end, renewals=ages)


def with_changing_load(systems, seed, coefficient=0.7):
    """A constant rate of 0.05, multiplied by exp(coefficient · load), and a new load every 50."""
    rng, rows = np.random.default_rng(seed), []
    for system in range(systems):
        for start in range(0, 200, 50):
            load = rng.integers(3)
            ages = start + 50 * rng.random(rng.poisson(2.5 * np.exp(coefficient * load)))
            rows += [(system, start, START, load), (system, start + 50, END, load)]
            rows += [(system, age, FAILURE, load) for age in ages]
    system, time, event, load = np.array(rows).T
    names = list(map(str, range(systems)))
    return fleet_of(build_history(names, system.astype(int), time, event, changing={"load": load})[0])


def of_unknown_age(fleet, unknown):
    return with_history(fleet, replace(history_of(fleet), age_known=np.arange(len(fleet)) >= unknown))


def maximum(loglik, start):
    found = optimize.minimize(lambda x: -loglik(*np.exp(x)), np.log(start), method="Nelder-Mead", tol=1e-10)
    return np.exp(found.x), -found.fun


def test_windows_clip_the_integral():
    starts, ends = np.array([20, 150, 320]), np.array([100, 260, 400])
    fleet = through_windows(rk.Model(WEAR).simulate(8, 400, seed=1), starts, ends)

    def loglik(shape, scale):
        logs = np.log(shape / scale * (fleet.failure_times / scale) ** (shape - 1)).sum()
        return logs - 8 * ((ends / scale) ** shape - (starts / scale) ** shape).sum()

    fit, (estimates, highest) = rk.fit(fleet), maximum(loglik, [2, 100])
    assert fit.params.to_numpy() == pytest.approx(estimates, rel=1e-5)
    assert fit.loglik == pytest.approx(highest, abs=1e-7)
    assert fit.residuals()["residual"].sum() == pytest.approx(len(fleet.failure_times))


def test_counts_have_the_poisson_likelihood_also_across_a_pm():
    model, pms = rk.Model(WEAR, pm=rk.KijimaI(a=0.4)), [130, 270]
    fleet = in_steps(model.simulate(12, 400, pm_times=pms, seed=2), 40, pm_times=pms)
    fit, periods = rk.fit(fleet, pm=rk.KijimaI), fleet.periods
    means = [
        integrate.quad(lambda t: fit.model.intensity(t, pms), a, b, points=pms)[0]
        for a, b in periods[["start", "end"]].to_numpy()
    ]
    counts = periods["failures"]
    assert fit.loglik == pytest.approx((counts * np.log(means) - means).sum(), abs=1e-6)
    assert all(fit.conf_int()["lower"] < [2, 100, 0.4]) and all(fit.conf_int()["upper"] > [2, 100, 0.4])


def test_whole_months_at_a_constant_rate_show_no_wear():
    steady, shapes, p_values = rk.Model(rk.Homogeneous(rate=0.75)), [], []
    for seed in range(600):
        fleet = in_steps(steady.simulate(10, 30, seed=seed), 1)
        shapes.append(rk.fit(fleet).params["shape"])
        p_values.append(rk.trend_tests(fleet).loc[["laplace", "mil_hdbk", "vaurio"], "p_value"])
    assert np.mean(shapes) == pytest.approx(1, abs=0.015)
    assert np.mean(np.array(p_values, dtype=float) < 0.05, axis=0) == pytest.approx(0.05, abs=0.025)
    assert rk.fit(fleet, rk.Homogeneous).forecast(6).expected == pytest.approx(len(fleet.failure_times) / 5)


def test_counts_show_a_real_trend_and_refuse_what_needs_times():
    fleet = in_steps(rk.Model(WEAR).simulate(10, 400, seed=3), 50)
    tests, fit = rk.trend_tests(fleet), rk.fit(fleet)
    assert tests.loc["laplace", "statistic"] > 5 and "exact" in tests.loc["lewis_robinson", "note"]
    refused = [
        lambda: rk.fit(fleet, repair=rk.KijimaII),
        lambda: rk.goodness_of_fit(fit, method="paper"),
        lambda: rk.fit_mixed_counts(fleet),
        fit.residuals,
        fit.exact_shape,
    ]
    for call in refused:
        with pytest.raises(rk.FitError, match="by period"):
            call()
    assert fit.simulate(seed=1).periods[["start", "end"]].equals(fleet.periods[["start", "end"]])
    assert rk.goodness_of_fit(fit, samples=99, seed=1).p_value > 0.05
    assert rk.goodness_of_fit(rk.fit(fleet, rk.Homogeneous), samples=99, seed=1).p_value < 0.05


def test_a_renewed_system_is_as_good_as_a_new_one():
    fleet, lives = replaced_every(250, 5, seed=4)
    apart = rk.Fleet.from_times(dict(enumerate(lives)), end=250)
    for options in ({}, {"baseline": rk.LogLinear}, {"repair": rk.KijimaI}, {"repair": rk.KijimaII}):
        assert rk.fit(fleet, **options).loglik == pytest.approx(rk.fit(apart, **options).loglik)
    pd.testing.assert_frame_equal(rk.mcf(fleet).table, rk.mcf(apart).table, atol=1e-7)
    pd.testing.assert_frame_equal(rk.trend_tests(fleet), rk.trend_tests(apart))
    pd.testing.assert_frame_equal(rk.fit(fleet).band(), rk.fit(apart).band(), rtol=1e-4)
    assert rk.fit(fleet).forecast(50).expected == pytest.approx(rk.fit(apart).forecast(50).expected / 3)


def test_renewal_at_every_failure_is_a_weibull_sample():
    fleet = renewed_at_failure(12, 900, seed=5)
    gaps = [np.diff(np.r_[0, each, 900]) for each in ages_of(fleet).values()]
    sample = stats.CensoredData(
        np.concatenate([each[:-1] for each in gaps]), right=[each[-1] for each in gaps]
    )
    shape, _, scale = stats.weibull_min.fit(sample, floc=0)
    fit = rk.fit(fleet)
    assert fit.params.to_numpy() == pytest.approx([shape, scale], rel=1e-4)
    mean_life = stats.weibull_min.mean(shape, scale=scale)
    assert fit.forecast(2000).expected == pytest.approx(12 * 2000 / mean_life, rel=0.01)
    again = fit.simulate(seed=1)
    assert set(again.events.query("event == 'renewal'")["time"]) <= set(again.failure_times)
    assert rk.read(again.to_frame()).end == pytest.approx(again.end)


def test_a_changing_covariate_gives_each_load_its_own_rate():
    fleet = with_changing_load(30, seed=6)
    windows = fleet.windows.assign(failures=np.bincount(history_of(fleet).failure_window, minlength=120))

    def loglik(rate, factor):
        rates = rate * factor ** windows["load"]
        return (windows["failures"] * np.log(rates) - 50 * rates).sum()

    fit, ((rate, factor), highest) = rk.fit(fleet, rk.Homogeneous, covariates="load"), maximum(loglik, [1, 1])
    assert [*fit.params, fit.loglik] == pytest.approx([rate, np.log(factor), highest], rel=1e-5)
    latest = windows.groupby("system")["load"].last()
    assert fit.forecast(10).expected == pytest.approx((10 * rate * factor**latest).sum(), rel=1e-5)
    assert fit.band(times=[200])["estimate"][0] == pytest.approx(len(fleet.failure_times) / 30)
    assert rk.bootstrap(fit, method="parametric", seed=1).se["load"] == pytest.approx(fit.se["load"], rel=0.1)


def test_a_fleet_is_simulated_through_its_windows_with_imperfect_repair_too():
    fleet = with_changing_load(200, seed=7)
    known = {"fixed": {"load": 0.7}, "covariates": "load"}
    walked = rk.fit(fleet, rk.Homogeneous(rate=0.05), repair=rk.KijimaI(a=0.5), **known).simulate(seed=1)
    assert rk.fit(walked, rk.Homogeneous, covariates="load").params.tolist() == pytest.approx(
        [0.05, 0.7], 0.06
    )


def test_retired_systems_leave_the_forecast():
    ages = ages_of(rk.MixedModel(WEAR, {"level": 0.3}).simulate(8, 300, seed=8))
    fleet = rk.Fleet.from_times(ages, end=300, retired=dict.fromkeys("123456", 300))
    for fit in (rk.fit(fleet), rk.fit_mixed(fleet)):
        running = sum(fit.forecast(50, system=name).expected for name in "78")
        assert fit.forecast(50).expected == pytest.approx(running)
        assert "2 systems still in service" in repr(fit.forecast(50))
        with pytest.raises(rk.DataError, match="'1' has been retired"):
            fit.forecast(50, system="1")


def test_a_few_late_starts_leave_imperfect_repair_on():
    truth = rk.Model(rk.PowerLaw(shape=2.5, scale=100), repair=rk.KijimaII(a=0.3))
    fit = rk.fit(truth.simulate(600, 800, start=[400] * 100 + [0] * 500, seed=9), repair=rk.KijimaII)
    assert fit.params.to_numpy() == pytest.approx([2.5, 100, 0.3], rel=0.1)
    assert any("not watched" in note for note in fit.notes)
    with pytest.raises(rk.FitError, match="too few systems have a whole history"):
        rk.fit(truth.simulate(50, 550, start=400, seed=9), repair=rk.KijimaII)


def test_the_mcf_over_windows_has_the_variance_of_its_definition():
    rng, whole = np.random.default_rng(10), rk.MixedModel(WEAR, {"level": 0.5}).simulate(7, 400, seed=10)
    edges = {name: np.sort(rng.uniform(0, 400, 6)) for name in whole.names}

    def watched(name, ages):
        return np.searchsorted(edges[name], ages) % 2 == 1

    ages = {name: each[watched(name, each)] for name, each in ages_of(whole).items()}
    starts, ends = ({name: each[side::2] for name, each in edges.items()} for side in (0, 1))
    table = rk.mcf(rk.Fleet.from_times(ages, start=starts, end=ends)).table
    at_risk = np.array([watched(name, table["time"]) for name in ages])
    failed = np.array([np.isin(table["time"], each) for each in ages.values()])
    steps = 1 / at_risk.sum(axis=0)
    assert table["mcf"].to_numpy() == pytest.approx(np.cumsum(steps))
    variance = (np.cumsum(at_risk * (failed - steps) * steps, axis=1) ** 2).sum(axis=0)
    assert table["se"].to_numpy() ** 2 == pytest.approx(variance, abs=1e-10)


def test_the_mcf_is_broken_where_nobody_watched():
    curve = rk.mcf(through_windows(rk.Model(WEAR).simulate(20, 400, seed=11), [0, 300], [100, 400]))
    assert curve.unwatched == ((100, 300),) and "100 to 300" in curve.notes[-1]
    assert curve.at([100, 200, 400])["mcf"].isna().tolist() == [False, True, False]


def test_breaks_between_windows_do_not_pass_for_a_trend():
    steady = rk.Model(rk.Homogeneous(rate=0.05))
    fleets = (through_windows(steady.simulate(4, 900, seed=each), [0, 600], [50, 900]) for each in range(150))
    p_values = np.array([rk.trend_tests(fleet)["p_value"] for fleet in fleets])
    assert all(stats.kstest(each, "uniform").pvalue > 0.005 for each in p_values.T)


def test_no_age_is_advised_where_ages_are_unknown():
    fleet, costs = rk.Model(WEAR).simulate(6, 300, seed=12), rk.Costs(1, 1, 5)
    fit = rk.fit(of_unknown_age(fleet, 6))
    assert "Ages are not known" in fit.notes[0]
    with pytest.raises(rk.FitError, match="gives no ages"):
        rk.periodic_policy(fit, costs)
    with pytest.raises(rk.FitError, match="gives no ages"):
        rk.threshold_policy(fit, rho=0.5, cost_ratio=1)
    partly = of_unknown_age(fleet, 2)
    with pytest.raises(rk.FitError, match=r"of_known_age\(\)"):
        rk.fit(partly)
    assert rk.mcf(partly).table.equals(rk.mcf(fleet[list("3456")]).table)


FLEETS = {
    "windows": lambda: through_windows(rk.Model(WEAR).simulate(6, 400, seed=1), [20, 250], [200, 400]),
    "counts": lambda: in_steps(rk.Model(WEAR).simulate(6, 400, seed=2), 40),
    "renewals": lambda: replaced_every(200, 5, seed=3)[0],
    "renewal at failure": lambda: renewed_at_failure(5, 700, seed=4),
    "counts with renewals": lambda: in_steps(replaced_every(200, 6, seed=5)[0], 40, renewals=[200, 400]),
    "changing load": lambda: with_changing_load(5, seed=6),
}


@pytest.mark.parametrize("kind", FLEETS)
def test_the_procedures_agree_with_each_other(kind):
    fleet = FLEETS[kind]()
    options = {"covariates": "load"} if kind == "changing load" else {}
    plain, mixed = rk.fit(fleet, **options), rk.fit_mixed(fleet, **options)
    assert mixed.loglik >= plain.loglik - 1e-6
    assert mixed.forecast(40).expected == pytest.approx(plain.forecast(40).expected, rel=0.1)
    assert mixed.band(times=[150])["estimate"][0] == pytest.approx(
        plain.band(times=[150])["estimate"][0], 0.1
    )
    assert rk.compare(fleet)["loglik"].max() >= rk.fit(fleet).loglik
    assert rk.goodness_of_fit(plain, samples=99, seed=0).p_value > 0.02
    spread = rk.bootstrap(plain, method="parametric", samples=300, seed=0).se["shape"]
    assert spread == pytest.approx(plain.se["shape"], rel=0.25)
    assert len(mixed.simulate(seed=0).failure_times) == pytest.approx(len(fleet.failure_times), rel=0.5)
    assert rk.select([plain, rk.fit(fleet, rk.LogLinear, **options)], test=None).best.converged
