"""The regression on counts, against dense Gaussian likelihoods and plain least squares."""

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.linalg import block_diag

import repairkit as rk


@pytest.fixture(scope="module")
def lhd():
    return rk.datasets.load("lhd")


def numbers(fleet):
    return np.concatenate([np.arange(1, count + 1) for count in fleet.failure_counts])


def test_without_effects_it_is_least_squares(lhd):
    fit = rk.fit_mixed_counts(lhd, random=[])
    best, _ = optimize.curve_fit(
        lambda t, shape, scale: (t / scale) ** shape, lhd.failure_times, numbers(lhd), [1, 200]
    )
    assert list(fit.params[:2]) == pytest.approx(best, rel=1e-4)


def test_a_linear_curve_has_the_exact_gaussian_likelihood(lhd):
    def loglik(rate, sd, noise):
        blocks = [sd**2 * np.outer(each.failure_times, each.failure_times) for each in lhd]
        covariance = block_diag(*blocks) + noise**2 * np.eye(152)
        return stats.multivariate_normal.logpdf(numbers(lhd), rate * lhd.failure_times, covariance)

    fit = rk.fit_mixed_counts(lhd, rk.Homogeneous)
    assert fit.loglik == pytest.approx(loglik(*fit.params), abs=1e-5)
    for step in np.vstack([np.eye(3), -np.eye(3)]):
        assert loglik(*fit.params * (1 + 0.01 * step)) < fit.loglik


def test_the_log_log_line_has_the_generalised_least_squares_errors(lhd):
    fit = rk.fit_mixed_counts(lhd, form="linear")
    designs = [np.vander(np.log(each.failure_times), 2, increasing=True) for each in lhd]
    covariance = block_diag(*(x @ fit.random_cov.to_numpy() @ x.T for x in designs))
    covariance += fit.params["sd_residual"] ** 2 * np.eye(152)
    design = np.vstack(designs)
    assert fit.cov.to_numpy() == pytest.approx(np.linalg.inv(design.T @ np.linalg.solve(covariance, design)))
    width = np.diff(fit.conf_int().loc["shape"]).item()
    assert width == pytest.approx(2 * stats.t.ppf(0.975, 5) * fit.se["shape"])


def test_it_warns_and_is_never_ranked_with_a_point_process(lhd):
    fit = rk.fit_mixed_counts(lhd)
    assert "p-values are far too small" in fit.notes[0]
    assert fit.notes[0] in rk.compare_mixed(lhd, [rk.PowerLaw], method="counts").notes
    with pytest.raises(rk.DataError, match="no likelihood of the failure times"):
        rk.compare([rk.fit(lhd), fit])
    with pytest.raises(rk.DataError, match="no likelihood of the failure times"):
        rk.likelihood_ratio(rk.fit_mixed(lhd), fit)


def test_bands_and_residuals_follow_each_systems_curve(lhd):
    fit = rk.fit_mixed_counts(lhd)
    model, times = fit.model_for("LHD9"), lhd["LHD9"].failure_times
    own, new = fit.band(times=times, system="LHD9"), fit.band(times=times, new=True)
    assert own["estimate"].to_numpy() == pytest.approx(model.cumulative_intensity(times))
    assert (new["se"] > own["se"]).all()
    gaps = fit.residuals().query("system == 'LHD9'")["residual"]
    assert gaps.cumsum().to_numpy() == pytest.approx(own["estimate"].to_numpy())


def test_systems_with_no_failures_are_named():
    fleet = rk.datasets.load("valve_seats")
    fit = rk.fit_mixed_counts(fleet, random="scale")
    assert any("no failures" in note for note in fit.notes)
    errors = rk.mean_squared_errors(fleet, [fit]).iloc[:, 0]
    assert list(errors.isna()[:-1]) == list(fleet.failure_counts == 0)


def test_the_table_finds_the_effect_that_is_there():
    population = rk.MixedModel(rk.PowerLaw(shape=1.5, scale=20), {"scale": 0.5})
    result = rk.compare_mixed(population.simulate(30, end=100, seed=1), [rk.PowerLaw])
    assert result.chosen["PowerLaw"].random == ("scale",)
    assert result.table.loc[3, "p_identical"] < 1e-6


def test_bad_input_is_refused(lhd):
    for call in (
        lambda: rk.fit_mixed_counts(lhd, random="level"),
        lambda: rk.fit_mixed_counts(lhd, rk.LogLinear, form="linear"),
        lambda: rk.fit_mixed_counts(lhd, rk.PowerLaw(1, 1)),
        lambda: rk.compare_mixed(lhd, [rk.Homogeneous]),
        lambda: rk.mean_squared_errors(lhd, [rk.fit(lhd["LHD1"])]),
    ):
        with pytest.raises(rk.DataError):
            call()
    with pytest.raises(rk.FitError, match="several failures"):
        rk.fit_mixed_counts(rk.Fleet.from_times({"a": [1, 2], "b": [3]}, end=5))
