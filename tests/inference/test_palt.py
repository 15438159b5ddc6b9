import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.special import digamma, polygamma

import repairkit as rk
from repairkit.inference.palt.information import moments_of_systems

TRUTH = {"shape": 0.6, "scale": 0.2, "acceleration": 3.0}


@pytest.fixture(scope="module")
def fit():
    return rk.fit_palt(rk.datasets.load("palt"))


def two_groups(use, accelerated, labels=("use", "accelerated"), **options):
    return rk.Fleet.from_times({"U": use, "A": accelerated}, **options).with_columns(condition=labels)


def loglik(fleet, shape, scale, acceleration):
    """Eq. 16 of the paper, with any window of observation."""
    speed = np.where(fleet.columns["condition"] == "use", 1, acceleration) / scale
    logs = (
        np.log(shape)
        + shape * np.log(speed[fleet.failure_system])
        + (shape - 1) * np.log(fleet.failure_times)
    )
    return logs.sum() - ((speed * fleet.end) ** shape - (speed * fleet.start) ** shape).sum()


def curvature(fleet, values):
    steps = np.diag(1e-4 * values)
    signs = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    sums = [
        [sum(s * t * loglik(fleet, *values + s * a + t * b) for s, t in signs) for b in steps] for a in steps
    ]
    return -np.array(sums) / (4e-8 * np.outer(values, values))


def test_the_estimates_from_table_1(fit):
    assert isinstance(fit, rk.Fit)
    assert fit.params.to_dict() == pytest.approx(
        {"shape": 0.619613, "scale": 0.231080, "acceleration": 2.446345}, abs=2e-6
    )
    assert fit.loglik == pytest.approx(-239.8546, abs=1e-4)
    assert loglik(fit.fleet, 0.621818, 0.235868, 2.44609) == pytest.approx(-239.8560, abs=1e-4)


def test_unequal_counts_mixed_truncation_and_a_late_start():
    failures = {"a": [3, 9, 14, 30], "b": [12, 21], "c": [], "d": [1, 2, 4.5, 6, 8], "e": [2.5, 7, 7.5]}
    ends, starts = {"a": 30, "b": 40, "c": 5, "d": 8, "e": 11}, {"a": 0, "b": 10, "c": 0, "d": 0, "e": 0}
    fleet = rk.Fleet.from_times(failures, end=ends, start=starts)
    fleet = fleet.with_columns(condition=["use"] * 3 + ["accelerated"] * 2)
    best = minimize(lambda x: -loglik(fleet, *np.exp(x)), np.zeros(3), method="Nelder-Mead", tol=1e-10)
    fit = rk.fit_palt(fleet)
    assert fit.params.to_numpy() == pytest.approx(np.exp(best.x), rel=1e-5)
    assert fit.information("observed").to_numpy() == pytest.approx(curvature(fleet, np.exp(best.x)), rel=1e-3)


def test_expected_information_is_that_of_section_5(fit):
    (b, s, a), total, psi = fit.params, 210, digamma(36)
    printed = total * np.array(
        [
            [(1 + psi**2 + polygamma(1, 36)) / b**2, -psi / s, psi / a / 2],
            [-psi / s, b**2 / s**2, -(b**2) / (a * s) / 2],
            [psi / a / 2, -(b**2) / (a * s) / 2, b**2 / a**2 / 2],
        ]
    )
    assert fit.information().to_numpy() == pytest.approx(printed, rel=1e-10)
    assert fit.expected_cov.to_numpy() == pytest.approx(np.linalg.inv(printed), abs=1e-10)


@pytest.mark.parametrize("stop", [{"failures": 2}, {"failures": 35}, {"duration": 4.0}])
def test_expected_information_is_the_average_observed_information(stop):
    plan = rk.palt_plan(**TRUTH, systems=6, use_systems=2, **stop)
    # The log-likelihood adds over systems, so a fleet of many tests gives their summed information.
    batches = [
        rk.palt_plan(**TRUTH, systems=600, use_systems=200, **stop).simulate(seed=seed) for seed in range(30)
    ]
    observed = np.array([curvature(fleet, np.array([0.6, 0.2, 3.0])) / 100 for fleet in batches])
    error = observed.std(axis=0, ddof=1) / np.sqrt(len(batches))
    expected = plan.information.to_numpy()
    # One entry does not vary at all under time truncation, which leaves the error of the differences.
    assert (np.abs(observed.mean(axis=0) - expected) < 4 * error + 1e-7 * np.abs(expected)).all()
    assert (error < 0.02 * np.abs(expected)).all()


def test_moments_after_a_late_start():
    stops = 2.5 + np.random.default_rng(1).gamma(4, size=400_000)
    simulated = [stops - 2.5, stops * np.log(stops) - 2.5 * np.log(2.5)]
    simulated.append(stops * (1 + np.log(stops) ** 2) - 2.5 * (1 + np.log(2.5) ** 2))
    moments = moments_of_systems(np.array([2.5]), np.array([9.0]), np.array([4]), np.array([True]))
    assert moments[:, 0] == pytest.approx(np.mean(simulated, axis=1), rel=3e-3)


def test_profile_limits_are_where_the_likelihood_has_dropped(fit):
    for limit in fit.conf_int().loc["acceleration"]:
        held = minimize(
            lambda x, a=limit: -loglik(fit.fleet, *np.exp(x), a), [-0.5, -1.5], method="Nelder-Mead"
        )
        assert 2 * (fit.loglik + held.fun) == pytest.approx(3.8415, abs=2e-3)


def test_lower_limits_are_clipped_but_not_those_of_the_profile():
    fit = rk.fit_palt(two_groups([1, 9, 30], [2, 6, 20]))
    assert fit.conf_int(method="normal", information="expected")["lower"].tolist()[1:] == [0, 1]
    assert fit.conf_int(method="lognormal").loc["acceleration", "lower"] == 1
    assert fit.conf_int().loc["acceleration", "lower"] < 1
    assert "does not show" in fit.notes[0]
    with pytest.raises(rk.DataError, match="no information matrix"):
        fit.conf_int(information="expected")


@pytest.mark.parametrize("accelerated", [[4, 20, 50], [1, 9, 30]])
def test_an_acceleration_that_is_not_above_one_is_said_and_not_clipped(accelerated):
    fit = rk.fit_palt(two_groups([1, 9, 30], accelerated))
    assert "not above 1" in " ".join(repr(fit).split())
    lower, upper = fit.conf_int(method="lognormal").loc["acceleration"]
    assert lower < fit.params["acceleration"] < upper


def test_bands_at_both_stresses(fit):
    shape, scale, acceleration = fit.params
    for condition, speed in (("use", 1), ("accelerated", acceleration)):
        mean = (speed * 10 / scale) ** shape
        slopes = mean * np.array([np.log(speed * 10 / scale), -shape / scale, (speed > 1) * shape / speed])
        band = fit.band(times=[10], condition=condition).iloc[0]
        assert [band["estimate"], band["se"]] == pytest.approx(
            [mean, np.sqrt(slopes @ fit.cov @ slopes)], 1e-5
        )
    assert fit.accelerated_model.expected_failures(10) == pytest.approx(
        fit.model.expected_failures(10 * speed)
    )


def test_the_shape_test():
    use, accelerated = np.array([1, 2, 3, 5, 40.0]), np.array([6, 8, 9, 9.5, 10.0])
    sums = [np.log(times[-1] / times).sum() for times in (use, accelerated)]
    statistic = 2 * (sum(5 * np.log(5 / each) for each in sums) - 10 * np.log(10 / sum(sums)))
    result = rk.fit_palt(two_groups(use, accelerated)).shape_test()
    assert result.statistic == pytest.approx(statistic, rel=1e-6)
    assert result.p_value < 0.01
    with pytest.raises(rk.FitError, match="shape of its own"):
        rk.fit_palt(two_groups([1, 4, 9], [2])).shape_test()


@given(st.sampled_from([1e-6, 0.3, 1e6]), st.integers(0, 100))
def test_the_time_unit_changes_only_the_scale(factor, seed):
    fleet = rk.palt_plan(**TRUTH, systems=4, failures=6).simulate(seed=seed)
    table = fleet.to_frame()
    scaled, plain = rk.fit_palt(rk.read(table.assign(time=table["time"] * factor))), rk.fit_palt(fleet)
    factors = np.array([1, factor, 1])
    assert (scaled.params / factors).to_numpy() == pytest.approx(plain.params.to_numpy(), rel=1e-4)
    assert np.diag(scaled.expected_cov) / factors**2 == pytest.approx(np.diag(plain.expected_cov), rel=1e-3)


def test_labels(fit):
    spellings = ["Normal", "normal ", "NORMAL", "hot", "Hot", "hot"]
    assert rk.fit_palt(fit.fleet.with_columns(condition=spellings)).loglik == pytest.approx(fit.loglik)
    heat = fit.fleet.with_columns(heat=[40.0] * 3 + [90.0] * 3)
    pd.testing.assert_series_equal(rk.fit_palt(heat, condition="heat", use=40).params, fit.params)
    for use in (None, 55):
        with pytest.raises(rk.DataError, match="as use="):
            rk.fit_palt(heat, condition="heat", use=use)


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["use"] * 6, "one group is missing"),
        (["use"] * 3 + ["warm", "hot", "hot"], "only two stresses"),
        (["use"] * 3 + [None, "accelerated", "accelerated"], "missing for 'A1'"),
    ],
)
def test_bad_conditions(fit, labels, message):
    with pytest.raises(rk.DataError, match=message):
        rk.fit_palt(fit.fleet.with_columns(condition=labels))


def test_no_column_or_no_failures_in_a_group():
    with pytest.raises(rk.DataError, match="no per-system column 'condition'"):
        rk.fit_palt(rk.datasets.load("lhd"))
    with pytest.raises(rk.FitError, match="No system failed at use stress"):
        rk.fit_palt(two_groups([], [1, 2, 3, 4], end=5))


def test_pictures_and_explorer(fit):
    for kind in rk.scenes.kinds(fit):
        assert rk.scenes.scene_of(fit, kind).sentence
    assert rk.scenes.scene_of(fit).readouts["Acceleration A"] == fit.params["acceleration"]
    explorer = rk.explore(fit)
    assert "outside" in explorer.scene().sentence
    assert "inside" in explorer.scene(acceleration=2.45).sentence
