import numpy as np
import pytest
from joblib import parallel_config
from scipy import stats

import repairkit as rk
from repairkit.data.fleet import systems_at
from repairkit.inference.core.result import optimum_of
from repairkit.inference.core.surrogate import Surrogate
from repairkit.papers import model_selection_problems as problems


def large_fleet():
    model = rk.Model(rk.PowerLaw(2, 40), pm=rk.KijimaI(0.4))
    fleet = model.simulate(400, np.linspace(100, 200, 400), pm_times=[50, 100, 150], seed=1)
    return fleet.with_columns(load=np.arange(400.0))


CASES = {
    "grid": lambda: (rk.datasets.load("five_systems"), {"baseline": problems.BASELINE, "pm": rk.Nonlinear}),
    "profiled grid": lambda: (rk.datasets.load("lhd"), {}),
    "newton": lambda: (rk.datasets.load("lhd"), {"repair": rk.KijimaI}),
    "surrogate": lambda: (large_fleet(), {"pm": rk.KijimaI, "covariates": "load"}),
}


@pytest.mark.parametrize("case", CASES)
def test_weights_give_what_refitting_the_resample_gives(case):
    fleet, options = CASES[case]()
    fit = rk.fit(fleet, **options)
    picks = np.random.default_rng(1).integers(len(fleet), size=(4, len(fleet)))
    weights = np.array([np.bincount(row, minlength=len(fleet)) for row in picks], float)
    surrogate = Surrogate.of(optimum_of(fit).objective, optimum_of(fit).curvature)
    assert (surrogate is not None) == (case == "surrogate")
    values = optimum_of(fit).refit_resamples(weights).values
    for index, row in enumerate(picks):
        alone = rk.fit(systems_at(fleet, row), **options)
        ours = optimum_of(alone).likelihood.loglik({name: float(v[index, 0]) for name, v in values.items()})
        assert ours == pytest.approx(alone.loglik, abs=1e-4)


def test_one_system_gets_the_exact_distribution_of_the_shape():
    fit = rk.fit(rk.datasets.load("lhd")["LHD1"])
    resampled, count = rk.bootstrap(fit, samples=3000, seed=1), len(fit.fleet.failure_times)
    pivots = 2 * count * fit.params["shape"] / resampled.estimates["shape"]
    assert resampled.method == "parametric"
    assert stats.kstest(pivots, stats.chi2(2 * (count - 1)).cdf).pvalue > 0.01
    pivot = stats.chi2(2 * (count - 1))
    shares = stats.norm.cdf(2 * stats.norm.ppf(pivot.sf(2 * count)) + np.array([-1.96, 1.96]))
    corrected = 2 * count * fit.params["shape"] / pivot.isf(shares)
    assert list(resampled.conf_int().loc["shape"]) == pytest.approx(corrected, rel=0.03)


def test_a_rate_over_systems_has_the_standard_error_of_a_mean():
    counts = np.array([1, 2, 2, 3, 5, 8, 13, 21, 4, 1, 9, 6])
    fleet = rk.Fleet.from_times({str(i): np.linspace(1, 9, n) for i, n in enumerate(counts)}, end=10)
    resampled = rk.bootstrap(rk.fit(fleet, rk.Homogeneous), samples=20_000, seed=1)
    assert resampled.se["rate"] == pytest.approx(counts.std() / np.sqrt(12) / 10, rel=0.02)
    wide, plain = (np.ptp(resampled.conf_int(method=name).to_numpy()) for name in ("corrected", "percentile"))
    assert wide / plain == pytest.approx(np.sqrt(12 / 11) * stats.t.ppf(0.975, 11) / 1.96, rel=0.03)


def test_boundaries_ridges_and_empty_resamples_are_explained():
    cooler = rk.bootstrap(rk.fit(rk.datasets.load("cooler"), pm=rk.Canfield), samples=200, seed=1)
    assert list(cooler.conf_int().loc["pm_rho"]) == [0, 1]
    assert any("edge of its range, 1" in note for note in cooler.notes)
    ridge = rk.bootstrap(rk.fit(rk.datasets.load("five_systems"), problems.BASELINE, pm=rk.Hybrid), seed=1)
    assert ridge.se.isna().all()
    sparse = rk.bootstrap(rk.fit(rk.Fleet.from_times({"a": [2, 5, 7], "b": []}, end=9)), seed=1)
    assert len(sparse.estimates) == pytest.approx(750, abs=50)
    assert any("left out" in note for note in sparse.notes)


def test_workers_do_not_change_the_result():
    fit = rk.fit(rk.datasets.load("lhd"))
    with parallel_config("threading"):
        one, two = (rk.bootstrap(fit, method="parametric", seed=1, workers=n).estimates for n in (1, 2))
    assert one.equals(two)


def test_bad_input_is_refused():
    cooler = rk.datasets.load("cooler")
    with pytest.raises(rk.DataError, match="parametric"):
        rk.bootstrap(rk.fit(cooler), method="systems")
    with pytest.raises(rk.DataError, match="nothing to bootstrap"):
        rk.bootstrap(rk.fit(cooler, rk.PowerLaw(2, 170)))
    with pytest.raises(rk.DataError, match="samples"):
        rk.bootstrap(rk.fit(cooler), samples=0)
