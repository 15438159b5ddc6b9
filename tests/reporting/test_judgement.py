"""What the opening summary claims, on logs whose truth is known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import repairkit as rk
from repairkit.inference.mixed.population import MixedModel
from repairkit.reporting.analysis import with_costs
from repairkit.reporting.choice import choose
from repairkit.reporting.clusters import batching, dispersion
from repairkit.reporting.result import report_on

# Replacement and PM are cheap, so that any wear that is believed leads to a recommendation.
COSTS = rk.Costs(repair=1, pm=0.1, replacement=1)
CONSTANT = rk.Model(rk.Homogeneous(1))
WEARING = rk.PowerLaw(shape=2.5, scale=2)


def poisson_fleet(rates, ends, rng):
    pairs = enumerate(zip(rates, ends, strict=True))
    times = {str(i): rng.uniform(0, end, rng.poisson(rate * end)) for i, (rate, end) in pairs}
    return rk.Fleet.from_times(times, end=dict(zip(times, ends, strict=True)))


def differing(rng):
    """The worse systems are watched for longer, so the pooled rate rises with age."""
    return poisson_fleet(np.sort(np.exp(0.7 * rng.standard_normal(15))), np.linspace(2, 10, 15), rng)


def said(report, failed=()):
    assert list(report.problems) == list(failed), report.problems
    return {each.topic: f"{each.headline} {each.detail}" for each in report.findings}


def test_no_trend_is_said_and_no_pm_is_recommended():
    report = rk.report(CONSTANT.simulate(4, end=15, seed=1), costs=COSTS)
    assert said(report)["Trend"].startswith("The log shows no trend")
    assert said(report)["Action"].startswith("No PM and no planned replacement")
    assert (report.fit.name, report.policy) == ("Homogeneous", None)
    assert "no cost sliders" in report.section("policy").body


def test_constant_rate_logs_are_seldom_given_a_trend():
    # At a true 5%, more than 5 of 40 has a chance of 1 in 70.
    logs = [CONSTANT.simulate(failures=10, seed=seed) for seed in range(40)]
    assert sum(not choose(each).best.candidate.constant for each in logs) <= 5


def test_systems_that_differ_in_level_do_not_pass_for_a_trend():
    fleet = poisson_fleet(np.geomspace(0.3, 4, 12), np.linspace(2, 12, 12), np.random.default_rng(1))
    assert rk.likelihood_ratio(rk.fit(fleet, rk.Homogeneous), rk.fit(fleet, rk.LogLinear)).p_value < 0.01
    report = rk.report(fleet, costs=COSTS)
    assert report.fit.name == "Homogeneous + random level"
    assert "Look first at “11”" in said(report)["Systems"]


def test_a_trend_must_show_within_systems_too():
    fleet = differing(np.random.default_rng(0))
    assert (
        rk.likelihood_ratio(rk.fit_mixed(fleet, rk.Homogeneous), rk.fit_mixed(fleet, rk.LogLinear)).p_value
        < 0.05
    )
    choice = choose(fleet)
    assert choice.between_only
    assert choice.best.candidate.constant


def test_a_trend_in_short_windows_stands_with_a_caution():
    windows = rk.Model(rk.PowerLaw(2.5, 200)).simulate(
        30, start=np.linspace(100, 900, 30), end=np.linspace(150, 950, 30), seed=1
    )
    words = said(rk.report(windows))
    assert words["Trend"].startswith("Failures come more often")
    assert "comparing older systems with younger" in words["Caution"]


def test_failures_logged_several_times_do_not_pass_for_a_trend():
    incidents = [1, 4, 6, 9, 11, 12, 14, 15.5, 17, 18, 19.01]
    fleet = rk.Fleet.from_times(np.repeat(incidents, 12), end=20)
    assert rk.likelihood_ratio(rk.fit(fleet, rk.Homogeneous), rk.fit(fleet, rk.LogLinear)).p_value < 0.01
    report = rk.report(fleet)
    assert report.fit.name == "Homogeneous"
    assert "clusters" in said(report)["Caution"]


def test_measures_of_clustering():
    fleet = CONSTANT.simulate(end=2000, seed=1)
    assert dispersion(rk.fit(fleet, rk.Homogeneous)) == batching(fleet) == 1
    gaps = np.random.default_rng(1).gamma(1 / 3, size=20_000)
    assert dispersion(rk.fit(rk.Fleet.from_times(np.cumsum(gaps)), rk.Homogeneous)) == pytest.approx(
        3, rel=0.1
    )
    assert batching(rk.Fleet.from_times(np.repeat(fleet.failure_times, 2))) == pytest.approx(2, abs=0.01)
    assert batching(rk.Fleet.from_times(np.ceil(fleet.failure_times))) < 1.1


def test_replacement_is_near_the_closed_form_optimum():
    # For Λ = (t/θ)², the best age is θ·√(replacement/repair).
    fleet = rk.Model(rk.PowerLaw(2, 100)).simulate(20, end=600, unit="hours", seed=1)
    report = rk.report(fleet, costs=rk.Costs(10, 1, 40))
    assert report.policy.interval == pytest.approx(200, rel=0.1)
    assert said(report)["Action"].startswith(
        f"Replace at about age {round(report.policy.interval, -1):.0f} hours"
    )
    assert "Every system had passed age" in said(report)["Action"]
    dear = report_on(with_costs(report._analysis, rk.Costs(10, 1, 4000)))
    assert dear.fit is report.fit
    assert said(dear)["Action"].startswith("Plan no replacement before age 600 hours")
    assert "extrapolation" in said(dear)["Action"]
    assert "none were given" in said(report_on(with_costs(report._analysis, None)))["Action"]


def test_advice_to_replace_counts_the_systems_that_are_past_the_age():
    model = rk.Model(rk.PowerLaw(2, 100))
    ends = {"A": 900, "B": 900, "C": 50}
    ages = {
        name: model.simulate(end=end, seed=seed).failure_times
        for seed, (name, end) in enumerate(ends.items())
    }
    report = rk.report(rk.Fleet.from_times(ages, end=ends), costs=rk.Costs(10, 1, 40))
    assert "2 of the 3 systems had passed age" in said(report)["Action"]


def test_wear_that_pm_hides_is_found():
    fleet = rk.Model(WEARING, pm=rk.KijimaI(0)).simulate(2, end=30, pm_times=np.arange(3, 30, 3), seed=1)
    assert rk.trend_tests(fleet).loc["laplace", "p_value"] > 0.05
    words = said(rk.report(fleet, costs=rk.Costs(1, 4, 200)))
    assert words["Trend"].startswith("The systems wear, and each PM")
    assert words["PM"].startswith("PM helps")
    assert words["Action"].startswith("Do PM about every")
    assert "assumes PM every 3 " in words["Forecast"]


def test_pm_is_not_dropped_because_no_trend_shows():
    words = said(rk.report(rk.datasets.load("five_systems"), costs=COSTS))
    assert "under the present PM" in words["Trend"]
    assert "do not drop it" in words["Action"]


@pytest.mark.parametrize(
    ("model", "phrase"),
    [
        (rk.Model(rk.PowerLaw(0.5, 0.2), pm=rk.KijimaI(0)), "bring early failures back"),
        (rk.Model(rk.PowerLaw(1.4, 2), pm=rk.Nakagawa(3)), "more harm than good"),
    ],
)
def test_harmful_pm_is_not_praised(model, phrase):
    words = said(rk.report(model.simulate(30, end=9, pm_times=[3, 6], seed=1), costs=COSTS))
    assert phrase in words["PM"]
    assert not words["Action"].startswith(("Do PM", "Move PM"))


def test_wear_that_repairs_hide_is_found():
    report = rk.report(rk.Model(WEARING, repair=rk.KijimaII(0.3)).simulate(3, end=30, seed=1))
    assert "each repair undoes" in said(report)["Trend"]


def test_a_bathtub_is_claimed_only_when_it_is_clear():
    assert "signs of a bathtub" in said(rk.report(rk.datasets.load("lhd_a")))["Trend"]
    assert "follows a bathtub" in said(rk.report(rk.datasets.load("artillery_simulated")))["Trend"]


def test_an_accelerated_test():
    report = rk.report(rk.datasets.load("palt"), costs=COSTS)
    assert report.fit.params["acceleration"] == pytest.approx(2.446345, abs=1e-5)
    assert "2.4 times as fast" in said(report)["Stress"]
    assert said(report)["Trend"].startswith("Failures come less often")
    assert said(report)["Action"].startswith("No PM")


def test_a_column_that_explains_the_differences_is_named():
    population = MixedModel(CONSTANT, {"level": 0.7})
    fleet = population.simulate(30, end=8, seed=1)
    fleet = fleet.with_columns(load=np.ravel(population.draw(30, seed=1)), colour=["red", "blue"] * 15)
    assert "goes with “load”," in said(rk.report(fleet))["Systems"]


def test_a_narrow_verdict_is_flagged():
    words = said(rk.report(rk.datasets.load("cooler")))
    assert "only just" in words["Caution"]
    assert "short of proof" in words["PM"]


def test_a_far_horizon_is_flagged():
    fleet = CONSTANT.simulate(end=10, seed=1)
    assert "extrapolation" in said(rk.report(fleet, horizon=30))["Forecast"]
    assert "extrapolation" not in said(rk.report(fleet))["Forecast"]


@settings(max_examples=4)
@given(st.integers(0, 50), st.sampled_from([1e-6, 1e6]))
def test_the_choice_does_not_depend_on_the_time_unit(seed, factor):
    fleet = rk.Model(rk.PowerLaw(1.7, 1)).simulate(failures=15, seed=seed)
    plain, scaled = choose(fleet), choose(rk.Fleet.from_times(fleet.failure_times * factor))
    assert scaled.best.candidate == plain.best.candidate
    assert scaled.best.gain == pytest.approx(plain.best.gain, abs=1e-3)
