import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats

import repairkit as rk
from repairkit.inference.checks.edf import anderson_darling_tail


def test_the_valve_seats_mean_cumulative_function():
    result = rk.mcf(rk.datasets.load("valve_seats"))
    assert list(result.table) == ["time", "mcf", "se", "lower", "upper"]
    assert result.at(653)[["mcf", "se"]].iloc[0].tolist() == pytest.approx([1.543, 0.312], abs=5e-4)
    assert result.at([1, 9999])["mcf"].tolist() == pytest.approx([0, np.nan], nan_ok=True)


@given(st.integers(0, 10_000))
def test_the_variance_is_lawless_and_nadeaus_double_sum(seed):
    rng = np.random.default_rng(seed)
    start = dict(zip("abcdef", [0, 0, *rng.integers(0, 8, 4)], strict=True))
    end = {name: first + rng.integers(1, 12) for name, first in start.items()}
    failures = {name: rng.integers(start[name], end[name], rng.poisson(2)) + 1 for name in start}
    table = rk.mcf(rk.Fleet.from_times(failures, start=start, end=end)).table
    ages = table["time"].to_numpy()
    watched = np.array([(start[name] < ages) & (ages <= end[name]) for name in start])
    assume(watched.sum(axis=0).max() > 1)
    counts = np.array([(failures[name][:, None] == ages).sum(axis=0) for name in start])
    mean = counts.sum(axis=0) / watched.sum(axis=0)
    variance = (np.cumsum(watched * (counts - mean) / watched.sum(axis=0), axis=1) ** 2).sum(axis=0)
    assert table["mcf"].to_numpy() == pytest.approx(mean.cumsum())
    assert table["se"].to_numpy() ** 2 == pytest.approx(variance, abs=1e-10)


def test_one_system_gets_poisson_bounds_and_says_so():
    result = rk.mcf(rk.Fleet.from_times([1, 2, 5, 7]))
    assert result.table["se"].tolist() == pytest.approx(np.sqrt([1, 2, 3, 4]))
    assert "Poisson" in result.notes[0]


def test_trend_statistics_of_the_whole_lhd_machine():
    fleet = rk.datasets.load("lhd_a")
    table = rk.trend_tests(fleet)
    assert list(table.index[:5]) == ["laplace", "mil_hdbk", "lewis_robinson", "anderson_darling", "vaurio"]
    assert table["statistic"][["laplace", "lewis_robinson"]].tolist() == pytest.approx(
        [0.605, 0.681], abs=5e-4
    )
    assert table["statistic"]["vaurio"] == pytest.approx(2.2459, abs=5e-5)
    assert table["statistic"]["mil_hdbk"] == pytest.approx(2 * 36 / rk.fit(fleet).params["shape"])
    reference = stats.goodness_of_fit(
        stats.uniform,
        fleet.failure_times,
        known_params={"loc": 0, "scale": 2000},
        statistic="ad",
        random_state=1,
    )
    assert table["statistic"]["anderson_darling"] == pytest.approx(reference.statistic)
    assert table["p_value"]["anderson_darling"] == pytest.approx(reference.pvalue, abs=0.012)


def test_anderson_darling_critical_values():
    assert [anderson_darling_tail(x) for x in (1.933, 2.492, 3.878)] == pytest.approx(
        [0.1, 0.05, 0.01], rel=2e-3
    )
    assert anderson_darling_tail(8.001) == pytest.approx(anderson_darling_tail(7.999), rel=0.15)


def test_the_failure_that_ends_observation_is_left_out():
    stopped, timed = (
        rk.trend_tests(rk.Fleet.from_times(times, end=9)) for times in ([1, 5, 8, 9], [1, 5, 8])
    )
    assert stopped.drop("lewis_robinson").equals(timed.drop("lewis_robinson"))


@pytest.mark.parametrize(
    "design",
    [
        {"failures": 30},
        {"systems": 25, "failures": 3},
        {"systems": 25, "start": 4, "end": np.linspace(5, 10, 25)},
    ],
)
def test_every_test_holds_its_size(design):
    model = rk.Model(rk.Homogeneous(1))
    rejected = sum(
        rk.trend_tests(model.simulate(**design, seed=seed))["p_value"] < 0.05 for seed in range(800)
    )
    if "systems" not in design:
        assert rejected.pop("generalised_laplace") == 0
    assert (rejected / 800).between(0.025, 0.08).all()


def test_a_trend_is_found_and_a_regular_renewal_process_is_judged_on_its_own_spread():
    wearing = rk.trend_tests(rk.Model(rk.PowerLaw(2, 1)).simulate(5, end=4, seed=1))
    assert wearing["statistic"]["laplace"] > 0 and (wearing["p_value"][:4] < 0.001).all()
    renewal = rk.Model(rk.PowerLaw(0.6, 1), repair=rk.KijimaII(0)).simulate(300, failures=60, seed=1)
    rejected = sum(rk.trend_tests(system)["p_value"] < 0.05 for system in renewal) / 300
    assert rejected["laplace"] > 0.15 and rejected["lewis_robinson"] < 0.08


def test_failures_on_the_edge_of_the_window_give_finite_statistics():
    table = rk.trend_tests(rk.Fleet.from_times([0, 3, 9, 9]))
    assert np.isfinite(table.drop("generalised_laplace")).all(axis=None)
    with pytest.raises(rk.FitError, match="needs a failure before the end"):
        rk.trend_tests(rk.Fleet.from_times([4]))


def test_the_generalised_laplace_test_gives_kvaloy_and_lindqvists_p_value_for_the_lhd_machines():
    table = rk.trend_tests(rk.datasets.load("lhd"))
    assert table["p_value"]["generalised_laplace"] == pytest.approx(0.0623, abs=5e-5)


def test_two_systems_that_agree_do_not_give_an_interval_of_no_width():
    result = rk.mcf(rk.Fleet.from_times({"A": [3, 7], "B": [4, 8]}, end=10))
    last = result.table.iloc[-1]
    assert (last["mcf"], last["se"]) == (2, 0)
    assert last["upper"] == pytest.approx(2 * np.exp(stats.norm.ppf(0.975) / 2))
    assert "too narrow" in result.notes[0]


def test_a_small_fleet_gets_students_interval_for_its_mean_count():
    counts = np.array([3, 9, 4, 6, 12])
    fleet = rk.Fleet.from_times({str(n): np.linspace(1, 9, n) + n / 100 for n in counts}, end=10)
    margin = stats.t.ppf(0.975, 4) * stats.sem(counts)
    assert np.log(rk.mcf(fleet).table["upper"].iloc[-1] / counts.mean()) == pytest.approx(
        margin / counts.mean()
    )
