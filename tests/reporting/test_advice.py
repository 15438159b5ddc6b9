"""Logs that break the models' assumptions and once gave wrong advice, each with its right answer."""

import re

import numpy as np
import pandas as pd
import pytest

import repairkit as rk
from tests.reporting.test_judgement import said

COSTS = rk.Costs(1, 0.5, 8)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def power(rng, end, scale=200, shape=2, level=1):
    return np.sort(end * rng.random(rng.poisson(level * (end / scale) ** shape)) ** (1 / shape))


def labelled(rows):
    return rk.read(pd.DataFrame(rows, columns=["unit", "age", "event"]))


def test_a_few_systems_that_differ_get_one_age_whatever_the_seed(rng):
    fleet = rk.Fleet.from_times({f"s{z}": power(rng, 900, level=z) for z in (0.4, 1, 2.5)}, end=900)
    ages = [rk.report(fleet, costs=COSTS, seed=seed).replace_at for seed in range(3)]
    # The best age is scale·√(replacement/(repair · mean level)). Within 25% of it costs under 3% more.
    assert ages == pytest.approx([200 * (8 / 1.3) ** 0.5] * 3, rel=0.25)
    assert max(ages) < 1.05 * min(ages)


def test_one_late_start_leaves_imperfect_repair_in_play(rng):
    ages = {f"s{i}": np.cumsum(100 * rng.weibull(2.5, 30)) for i in range(10)}
    ages = {name: each[each < 900] for name, each in ages.items()}
    for start in (0, 5):
        fleet = rk.Fleet.from_times(ages, end=900, start={name: start * (name == "s0") for name in ages})
        assert rk.report(fleet, costs=rk.Costs(10, 1, 1)).replace_at == pytest.approx(36, rel=0.2)
    assert "repair" in rk.compare(rk.Fleet.from_times(ages, end=900)).index[0]


def test_a_constant_rate_in_whole_months_is_not_wear(rng):
    ages = {f"s{i}": np.ceil(power(rng, 30, 4 / 3, 1)) for i in range(10)}
    report = rk.report(rk.Fleet.from_times(ages, end=30, unit="months"), horizon=6)
    assert not report.wear and report.forecast.expected == pytest.approx(45, rel=0.15)


def test_scrapped_systems_leave_the_forecast(rng):
    rows = []
    for i in range(20):
        end, label = (1000, "scrapped") if i < 15 else (200, "end")
        rows += [(i, age, "failure") for age in power(rng, end)] + [(i, end, label)]
    report = rk.report(labelled(rows), horizon=200)
    expected = [rk.fit(labelled(rows)).forecast(200).expected, report.forecast.expected]
    assert expected == pytest.approx([15, 15], rel=0.2)
    assert "from the 5 systems still in service" in said(report)["Forecast"]


def test_covariates_are_not_taken_as_zero(rng):
    loads = np.linspace(40, 100, 12)
    ages = {f"s{i}": power(rng, 800, level=np.exp(0.03 * (load - 70))) for i, load in enumerate(loads)}
    fit = rk.fit(rk.Fleet.from_times(ages, end=800).with_columns(load=loads), covariates="load")
    assert rk.threshold_policy(fit, rho=0.9, cost_ratio=2).first_pm == pytest.approx(287, rel=0.15)
    assert fit.band(times=[500], pm_times=[]).estimate[0] == pytest.approx(7.3, rel=0.2)


def test_a_fit_says_when_repair_changes_what_pm_acts_on(rng):
    lives = {f"s{i}": [200 * k + power(rng, 200, 100, 2.5) for k in range(5)] for i in range(10)}
    ages = {name: np.concatenate(each) for name, each in lives.items()}
    fleet = rk.Fleet.from_times(ages, end=1000, pm_times=[200, 400, 600, 800])
    assert any("nested" in note for note in rk.fit(fleet, pm=rk.Malik, repair=rk.KijimaII).notes)
    nested = rk.fit(fleet, pm=rk.Malik, repair=rk.KijimaII, nested=True)
    assert nested.loglik >= rk.fit(fleet, pm=rk.Malik).loglik - 1e-6


def maintained(rng, end):
    """Shape 2.5 and scale 150, with a PM every 200 that removes 80% of the latest wear."""
    ages = []
    for k in range(8):
        low, high = (40 * k / 150) ** 2.5, ((40 * k + 200) / 150) ** 2.5
        ages += list(160 * k + 150 * rng.uniform(low, high, rng.poisson(high - low)) ** 0.4)
    return np.array(sorted(age for age in ages if age < end))


def test_pms_before_the_records_are_asked_about(rng):
    ends = {f"s{i}": end for i, end in enumerate(rng.uniform(900, 1500, 10))}
    starts = {name: end - 700 for name, end in ends.items()}
    ages = {name: [age for age in maintained(rng, end) if age > starts[name]] for name, end in ends.items()}
    pms = {name: [age for age in range(200, 1500, 200) if starts[name] < age < ends[name]] for name in ends}
    report = rk.report(
        rk.Fleet.from_times(ages, end=ends, start=starts, pm_times=pms), costs=rk.Costs(1, 1, 15)
    )
    assert [each.topic for each in report.questions] == ["pm"]
    assert report.pm_every is report.replace_at is None


def test_an_unclear_label_leads_the_report_with_what_each_answer_means(rng):
    rows = []
    for i in range(10):
        for k in range(3):
            rows += [(i, 500 * k + age, "failure") for age in power(rng, 500)]
            rows += [(i, 500 * k + 500, "replacement" if k < 2 else "end")]
    report = rk.report(labelled(rows), costs=COSTS)
    assert [each.topic for each in report.questions] == ["replacement"] and report.replace_at is None
    assert [each.topic for each in report.findings[:2]] == ["Question", "Action"]
    age = re.search(r"Or else:.*Replace at about age (\d+)", report.findings[0].detail)[1]
    # The trial's target: the age costs under 3% more than the best, which is 566.
    assert (float(age) / 566 + 566 / float(age)) / 2 < 1.03


def test_ages_that_nobody_watched_are_noted(rng):
    starts = {f"s{i}": 700 * (i >= 10) for i in range(20)}
    ages = {name: start + power(rng, 300, 20, 1) for name, start in starts.items()}
    ends = {name: start + 300 for name, start in starts.items()}
    notes = rk.mcf(rk.Fleet.from_times(ages, start=starts, end=ends)).notes
    assert any("300" in note and "700" in note for note in notes)


def test_a_change_on_one_date_is_not_wear(rng):
    today, rows = pd.Timestamp("2025-01-01"), []
    for i, age in enumerate(rng.uniform(400, 1000, 10)):
        ago = np.r_[rng.uniform(0, age, rng.poisson(age / 30)), rng.uniform(0, 300, rng.poisson(10))]
        rows += [(i, today - pd.Timedelta(days=age), today - pd.Timedelta(days=each)) for each in ago]
    fleet = rk.read(pd.DataFrame(rows, columns=["asset", "installed", "date"]), end="2025-01-01")
    report = rk.report(fleet, costs=COSTS, horizon=90)
    assert not report.wear and report.replace_at is None
    assert re.search("(February|March|April) 2024", said(report)["Action"])
    assert report.forecast.expected == pytest.approx(10 * 90 / 15, rel=0.15)


@pytest.mark.parametrize("days_apart", [0, 60])
def test_wear_in_systems_of_one_age_may_be_a_change_on_a_date(rng, days_apart):
    today, rows = pd.Timestamp("2025-01-01"), []
    for i in range(10):
        age = 900 - i * days_apart
        installed = today - pd.Timedelta(days=age)
        rows += [(i, installed, installed + pd.Timedelta(days=each)) for each in power(rng, age, scale=120)]
    fleet = rk.read(pd.DataFrame(rows, columns=["asset", "installed", "date"]), end="2025-01-01")
    report = rk.report(fleet)
    assert report.wear
    assert ("no old and young systems running side by side" in said(report)["Trend"]) == (days_apart == 0)


def test_failures_logged_twice_fail_the_kits_own_test_of_fit():
    rng = np.random.default_rng(2)
    ages = [power(rng, 900, level=level) for level in rng.lognormal(0, 0.7, 12)]
    twice = {i: np.sort(np.r_[each, each[rng.random(len(each)) < 0.5] + 0.01]) for i, each in enumerate(ages)}
    report = rk.report(rk.Fleet.from_times(twice, end=901))
    tail = rk.goodness_of_fit(report.fit, samples=99, seed=0).p_value
    assert report.fit.random == ("level",) and tail < 0.05
    assert f"p = {tail:.2g}" in report.section("checks").body
    alone = report.fit.forecast(report.forecast.horizon, seed=0)
    assert report.wear and "clusters" in said(report)["Caution"]
    # Half the incidents have two rows, which multiplies the variance by 5/3.
    widening = (report.forecast.upper - report.forecast.lower) / (alone.upper - alone.lower)
    assert widening == pytest.approx((5 / 3) ** 0.5, rel=0.15)


def test_a_replacement_that_saves_little_says_so_in_its_headline():
    def action(fleet, costs):
        return next(
            each for each in rk.report(fleet, costs=costs).findings if each.topic == "Action"
        ).headline

    assert "saves little" in action(rk.datasets.load("lhd"), rk.Costs(2, 1, 10))
    worn = rk.Model(rk.PowerLaw(2, 100)).simulate(20, end=600, seed=1)
    headline = action(worn, rk.Costs(10, 1, 40))
    assert headline.startswith("Replace") and "little" not in headline


def test_a_failed_comparison_of_the_systems_leaves_a_note(monkeypatch):
    monkeypatch.setattr("repairkit.reporting.choice.fit_mixed", lambda *arguments, **options: 1 / 0)
    assert "comparison of systems" in rk.report(rk.datasets.load("lhd")).problems


def test_a_file_name_in_place_of_a_fleet_is_refused_in_words():
    with pytest.raises(rk.DataError, match=r"rk\.read"):
        rk.report("failures.csv")
