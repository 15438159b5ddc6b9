"""Populations, per-system intervals, bands, forecasts and policies of mixed fits."""

import numpy as np
import pytest
from scipy import stats

import repairkit as rk
from repairkit.inference.fits.result import plausible_models

TYPICAL = rk.PowerLaw(shape=1.5, scale=20)
POPULATION = rk.MixedModel(TYPICAL, {"level": 0.5})


@pytest.fixture(scope="module")
def fit():
    return rk.fit_mixed(POPULATION.simulate(400, end=100, seed=1))


def test_a_population_has_its_spreads_and_the_counts_they_imply():
    population = rk.MixedModel(TYPICAL, {"scale": 0.3, "shape": 0.1}, correlation=-0.6)
    logs = np.log(population.draw(20_000, seed=1))
    assert list(logs.std()) == pytest.approx([0.3, 0.1], rel=0.02)
    assert logs.corr().iloc[0, 1] == pytest.approx(-0.6, abs=0.02)
    fleet, mean = POPULATION.simulate(20_000, end=100, seed=1), 5**1.5 * np.exp(0.125)
    assert fleet.simulated
    assert fleet.failure_counts.mean() == pytest.approx(mean, rel=0.015)
    assert fleet.failure_counts.var() == pytest.approx(mean + mean**2 * np.expm1(0.25), rel=0.06)


@pytest.mark.parametrize(
    ("sd", "options"),
    [
        ({}, {}),
        ({"level": -1}, {}),
        ({"rate": 1}, {}),
        ({"scale": 1, "shape": 1}, {"correlation": 2}),
        ({"scale": 1, "shape": 1}, {"correlation": "high"}),
    ],
)
def test_a_senseless_population_is_refused(sd, options):
    with pytest.raises(rk.DataError):
        rk.MixedModel(TYPICAL, sd, **options)


def test_system_intervals_cover_the_truth_and_shrinkage_helps(fit):
    truth, table = POPULATION.draw(400, seed=1)["level"], fit.by_system()
    assert 0.92 < truth.between(table["level_lower"], table["level_upper"]).mean() < 0.98
    alone = table["failures"] / TYPICAL.cumulative_intensity(100)
    assert ((table["level"] - truth) ** 2).mean() < ((alone - truth) ** 2).mean()


def test_intervals_agree_with_a_posterior_on_a_grid():
    fleet = rk.MixedModel(rk.Homogeneous(1), {"level": 0.5}).simulate(8, end=10, seed=2)
    fit = rk.fit_mixed(fleet, rk.Homogeneous)
    centre, sd, own = np.ix_(np.linspace(-2, 2, 61), np.linspace(0.02, 3, 75), np.linspace(-4, 3, 351))
    prior = stats.norm.pdf(own, centre, sd)
    chances = np.array([stats.poisson.pmf(count, 10 * np.exp(own.ravel())) for count in fleet.failure_counts])
    others = (prior @ chances[1:].T).prod(axis=-1, keepdims=True) * stats.norm.pdf(sd, 0, 2)
    posterior = np.cumsum((others * prior).sum(axis=(0, 1)) * chances[0])
    expected = np.exp(np.interp([0.05, 0.95], posterior / posterior[-1], own.ravel()))
    band = fit.band("intensity", [5], level=0.9, system="1")
    assert [band["lower"][0], band["upper"][0]] == pytest.approx(expected, rel=0.06)


def test_bands_of_the_fleet_a_system_and_a_newcomer(fit):
    whole, own, new = (fit.band(times=[100], **each).iloc[0] for each in ({}, {"system": "1"}, {"new": True}))
    total = len(fit.fleet.failure_times)
    assert whole["estimate"] == pytest.approx(total / 400, rel=1e-3)
    assert whole["se"] == pytest.approx(np.sqrt(total) / 400, rel=0.2)
    assert own["estimate"] == pytest.approx(fit.model_for("1").cumulative_intensity(100))
    spread = np.exp(1.96 * fit.params["sd_level"])
    assert [new["lower"], new["upper"]] == pytest.approx(
        new["estimate"] * np.array([1 / spread, spread]), rel=0.1
    )
    rate, mtbf = (fit.band(each, [50], system="1").iloc[0] for each in ("intensity", "mtbf"))
    assert mtbf["lower"] == pytest.approx(1 / rate["upper"], rel=0.01)


def test_forecasts_cover_what_the_systems_go_on_to_do(fit):
    rng, levels = np.random.default_rng(1), POPULATION.draw(400, seed=1)["level"]
    future = rng.poisson(levels * (7.5**1.5 - 5**1.5))
    whole = fit.forecast(50)
    assert whole.lower <= future.sum() <= whole.upper
    assert whole.upper - whole.lower < 0.15 * whole.expected
    each = [fit.forecast(50, system=name) for name in fit.fleet.names[:100]]
    assert np.mean([one.lower <= count <= one.upper for one, count in zip(each, future, strict=False)]) > 0.9
    new, counts = fit.forecast(100, new=True), fit.population.simulate(5000, end=100, seed=2).failure_counts
    assert new.expected == pytest.approx(counts.mean(), rel=0.025)
    assert 0.93 < ((new.lower <= counts) & (counts <= new.upper)).mean() < 0.985
    assert new.table["probability"].sum() == pytest.approx(1, abs=1e-5)


def test_residuals_are_exponential_and_a_simulated_fleet_is_like_the_fit(fit):
    table = fit.residuals()
    assert table["residual"].sum() / table["finished"].sum() == pytest.approx(1, abs=0.04)
    again = rk.fit_mixed(fit.simulate(seed=1))
    assert (np.abs(again.params - fit.params) < 3 * fit.se).all()
    assert fit.population.sd["level"] == pytest.approx(fit.params["sd_level"])
    assert list(fit.sample_params(2000, seed=1).std()) == pytest.approx(list(fit.se), rel=0.2)


def test_the_same_seed_gives_the_same_bounds():
    first, second = (rk.fit_mixed(rk.datasets.load("lhd")) for _ in range(2))
    second.forecast(100, new=True)
    assert first.by_system().equals(second.by_system())
    assert not first.by_system(seed=1).equals(second.by_system())


def test_a_newcomer_needs_its_covariates():
    fit = rk.fit_mixed(rk.datasets.load("lhd"), covariates="age_group")
    with pytest.raises(rk.DataError, match="age_group"):
        fit.forecast(1000, new=True)
    with pytest.raises(rk.DataError, match="not both"):
        fit.band(system="LHD1", new=True)
    old, medium = (fit.forecast(1000, new={"age_group": each}).expected for each in ("old", "medium"))
    assert old / medium == pytest.approx(np.exp(fit.params["age_group[old]"]))


def test_a_forecast_under_imperfect_repair_matches_the_steady_rate():
    population = rk.MixedModel(
        rk.Model(rk.PowerLaw(shape=2.5, scale=10), repair=rk.KijimaII(0.3)), {"level": 0.5}
    )
    fit = rk.fit_mixed(population.simulate(6, end=300, seed=1), repair=rk.KijimaII)
    assert fit.forecast(100).expected == pytest.approx(len(fit.fleet.failure_times) / 3, rel=0.06)


@pytest.fixture(scope="module")
def maintained():
    model = rk.Model(rk.PowerLaw(shape=2.5, scale=30), pm=rk.KijimaI(0.4))
    fleet = rk.MixedModel(model, {"level": 0.6}).simulate(25, end=150, pm_times=[50, 100], seed=1)
    return rk.fit_mixed(fleet, pm=rk.KijimaI)


def test_policy_draws_follow_the_bands(maintained):
    for system in (None, {}, "3"):
        model = plausible_models(maintained, 3000, np.random.default_rng(1), system)
        assert model.baseline.scale.shape == model.pm.a.shape == (3000, 1)
        band = maintained.band(times=[120], system=system, pm_times=[60])
        drawn = np.quantile(model.cumulative_intensity([120], [60]), [0.025, 0.975])
        assert drawn == pytest.approx([band["lower"][0], band["upper"][0]], rel=0.12)
    assert maintained.forecast(100, pm_every=20).expected < maintained.forecast(100).expected


def test_a_worse_system_is_maintained_sooner(maintained):
    costs, levels = rk.Costs(repair=2, pm=8, replacement=25), maintained.by_system()["level"]
    worst, whole, best = (
        rk.periodic_policy(maintained, costs, system=name)
        for name in (levels.idxmax(), None, levels.idxmin())
    )
    assert worst.interval * worst.cycles < whole.interval * whole.cycles < best.interval * best.cycles
    assert worst.cost_rate > whole.cost_rate > best.cost_rate
    known = rk.periodic_policy(maintained.model_for(levels.idxmax()), costs)
    assert worst.cost_rate == pytest.approx(known.cost_rate, rel=0.05)
