"""What the report says of logs as plants keep them. Every log is simulated from a known truth."""

from dataclasses import replace

import nbformat
import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup

import repairkit as rk
from repairkit.data.doubts import Doubt
from repairkit.data.fleet import fleet_of, history_of
from repairkit.messages import option
from repairkit.reporting.clusters import dispersion
from repairkit.reporting.seasons import season_of
from tests import plant_logs as logs
from tests.reporting.test_judgement import said

COSTS = rk.Costs(10, 1, 40)


def text_of(report, section):
    return BeautifulSoup(report.section(section).body, "html.parser").text


def steady(rng, end, rate):
    return np.sort(end * rng.random(rng.poisson(rate * end)))


@pytest.mark.parametrize("kind", logs.KINDS)
def test_the_whole_report_is_written_and_its_notebook_holds_the_fleet(kind, tmp_path):
    fleet = logs.KINDS[kind]()
    report = rk.report(fleet, costs=COSTS)
    cells, scope = nbformat.read(report.save(tmp_path / "report.ipynb"), 4).cells, {}
    for cell in cells[1:4]:
        exec(cell.source, scope)
    assert report.problems == {}
    assert scope["fleet"] == fleet
    assert scope["report"].findings == report.findings


def test_only_the_time_watched_counts():
    report = rk.report(logs.in_windows(), costs=COSTS)
    assert "over 1,800 time units of running" in text_of(report, "log")
    assert report.policy.interval == pytest.approx(200, rel=0.2)


def test_planned_renewals_give_ages_not_times():
    report = rk.report(logs.renewed_on_plan(20), costs=COSTS, horizon=100)
    assert "at ages 0 to 300." in text_of(report, "log")
    assert report.policy.interval == pytest.approx(200, rel=0.15)
    assert "had passed age" not in said(report)["Action"]
    assert report.forecast.expected == pytest.approx(20 * (2.5**2 - 1.5**2), rel=0.15)
    assert "still replaced at about age 300" in said(report)["Forecast"]
    # Each system is now of age 150, so the next 300 hold one whole life.
    assert rk.report(logs.renewed_on_plan(20), horizon=300).forecast.expected == pytest.approx(
        20 * 9, rel=0.15
    )


def test_renewal_at_each_failure_gets_age_replacement():
    assert rk.report(logs.renewed_at_failure(), costs=COSTS).replace_at is None
    report = rk.report(logs.renewed_at_failure(), costs=rk.Costs(5, 0, 1), horizon=500)
    # Barlow and Proschan's optimum for a Weibull life of shape 2.5 and scale 100.
    assert report.replace_at == pytest.approx(49.3, rel=0.15)
    assert "Age of least cost" in text_of(report, "policy")
    assert "Every failure in the log brought a new system" in said(report)["Action"]
    median = float(said(report)["Trend"].split("half by ")[1].split(".")[0])
    assert median == pytest.approx(100 * np.log(2) ** 0.4, rel=0.15)
    assert report.forecast.expected == pytest.approx(6 * 500 / 88.7, rel=0.15)


def test_retired_systems_leave_the_forecast_and_the_advice():
    report = rk.report(logs.partly_retired(), costs=rk.Costs(10, 1, 10), horizon=200)
    assert report.forecast.expected == pytest.approx(2 * (4**2 - 2**2), rel=0.2)
    assert "from the 2 systems still in service" in said(report)["Forecast"]
    assert "Every system still in service had passed" in said(report)["Action"]
    gone = rk.report(logs.changed(logs.plain(), retired=np.ones(6, dtype=bool)))
    assert gone.forecast is None and "no forecast" in said(gone)["Forecast"]


def test_unknown_ages_give_a_change_over_the_records_and_no_wear():
    ages = {one.names[0]: np.r_[0, one.failure_times] for one in logs.plain()}
    fleet = logs.changed(rk.Fleet.from_times(ages, end=400), age_known=np.zeros(6, dtype=bool))
    report = rk.report(logs.dated(fleet), costs=COSTS, horizon=30)
    words = said(report)
    assert words["Trend"].startswith("The failure rate rose over the records.")
    assert words["Action"].startswith("The log cannot say") and report.policy is None
    assert "(4 Feb 2021 to 6 Mar 2021)" in words["Forecast"]


def test_partly_known_ages_say_whom_the_forecast_covers():
    report = rk.report(logs.of_unknown_age(2), costs=COSTS, horizon=50)
    assert report.fit.fleet.names == ("s2", "s3", "s4", "s5")
    assert "from the 4 systems of known age" in said(report)["Forecast"]
    assert "leaves out 2 systems of unknown age" in said(report)["Forecast"]
    assert said(report)["Action"].startswith("Replace at about")
    mostly_unknown = said(rk.report(logs.of_unknown_age(5), costs=COSTS))
    assert (
        "if all 6 systems" in mostly_unknown["Forecast"] and "no ages are used" in mostly_unknown["Caution"]
    )


def test_a_renewal_makes_an_unknown_age_known():
    fleet = logs.changed(logs.renewed_at_failure(), age_known=np.zeros(6, dtype=bool))
    report = rk.report(fleet, horizon=500)
    assert len(report.fit.fleet.failure_times) == len(fleet.failure_times) - 6
    assert report.forecast.expected == pytest.approx(6 * 500 / 88.7, rel=0.15)


def test_whole_months_at_a_constant_rate_show_no_trend():
    rng = np.random.default_rng(0)
    fleet = rk.Fleet.from_times({i: np.ceil(steady(rng, 30, 0.75)) for i in range(10)}, end=30, unit="months")
    report = rk.report(fleet, costs=COSTS, horizon=6)
    assert report.fit.name == "Homogeneous"
    assert report.forecast.expected == pytest.approx(len(fleet.failure_times) / 5)
    assert not report.ranking.index.str.contains("repair").any()
    assert "Lewis-Robinson" not in text_of(report, "trend") and "Counts" in text_of(report, "checks")


def test_the_dispersion_of_counts_is_the_size_of_a_batch():
    ages = {one.names[0]: 20 * np.ceil(one.failure_times / 20) for one in logs.plain(60, 1000)}
    for batch in (1, 3):
        fleet = rk.Fleet.from_times({name: np.repeat(each, batch) for name, each in ages.items()}, end=1000)
        assert dispersion(rk.fit(fleet)) == pytest.approx(batch, rel=0.1)


def test_a_load_that_grows_does_not_pass_for_wear():
    rng = np.random.default_rng(1)
    fleet = logs.with_load(np.arange(6) // 2 + rng.integers(2, size=(6, 6)))
    assert rk.trend_tests(fleet).loc["laplace", "p_value"] < 0.001
    report = rk.report(fleet, costs=COSTS)
    assert report.ranking.index[0] == "Homogeneous"
    assert report.fit.params["load"] == pytest.approx(0.7, abs=0.15)
    assert "goes with “load”" in said(report)["Duty"]


def test_no_age_to_replace_is_given_among_ages_that_nobody_watched():
    fleet = rk.Model(rk.PowerLaw(2, 100)).simulate(20, start=600, end=1200, seed=1)
    assert said(rk.report(fleet, costs=COSTS))["Action"].startswith("The log cannot say at what age")


def test_a_season_is_not_blamed_on_repairs_or_forecast_away():
    report = rk.report(logs.summer_only(), costs=COSTS, horizon=62)
    # With no failure at all in ten months of the year, the fit with a random level has no maximum.
    words = said(report, failed=["comparison of systems"])
    assert "July and August" in words["Season"] and "All 45 failures" in words["Season"]
    assert report.fit.name == "Homogeneous + season" and "quality of repairs" not in words["Action"]
    # The horizon is July and August, which brought 15 failures in each year.
    assert report.forecast.lower <= 15 <= report.forecast.upper and report.forecast.expected > 10
    yearly = rk.report(logs.summer_only()).forecast
    assert yearly.horizon == 365 and yearly.lower <= 15 <= yearly.upper


def has_season(days, end):
    return (
        season_of(
            history_of(logs.dated(rk.Fleet.from_times(np.sort(days[days < end]), end=end, times="exact")))
        )
        is not None
    )


@pytest.mark.parametrize("end", [750, 1500])
def test_wear_clusters_and_one_bad_spell_seldom_pass_for_a_season(end):
    rng = np.random.default_rng(3)
    makers = (
        lambda: logs.wearing(rng, end, scale=end / 20),
        lambda: (steady(rng, end, 0.03)[:, None] + 5 * rng.random(6)).ravel(),
        lambda: np.r_[steady(rng, end, 0.05), 400 + 30 * rng.random(60)],
    )
    for make in makers:
        assert sum(has_season(make(), end) for _ in range(100)) <= 5


def test_a_winter_peak_is_found():
    days = steady(rng := np.random.default_rng(4), 1500, 0.5)
    assert has_season(days[rng.random(len(days)) < 0.6 + 0.4 * np.cos(2 * np.pi * days / 365.25)], 1500)


@pytest.fixture(scope="module")
def doubted():
    fleet = logs.dated(logs.plain())
    count = len(fleet.failure_times)
    details = {
        "mode": np.array(["<seal>", "<seal>", "belt"] * count, dtype=object)[:count],
        "cost": np.full(count, 100.0),
        "downtime": np.full(count, 2.0),
    }
    return fleet_of(
        replace(history_of(fleet), details={"failure": details}, downtime_unit="hours"),
        unit="days",
        notes=["If not, pass " + option(in_service="unknown") + "."],
        doubts=[
            Doubt(
                "start", "Do the <b>records</b> go back?", "They do.", "They do not.", {"start": "2020-03-01"}
            )
        ],
        dropped=pd.DataFrame({"cause": ["no date", "no system", "no date"], "cell": ["'''", None, 3]}),
    )


def test_doubts_bad_rows_totals_and_dates_are_shown(doubted):
    report, count = rk.report(doubted, costs=COSTS), len(doubted.failure_times)
    summary, log, words = text_of(report, "summary"), text_of(report, "log"), said(report)
    assert "Do the <b>records</b> go back?" in summary and "“start” set to “2020-03-01”" in summary
    assert "could not be tried" in words["Question"] and not report.wear and report.replace_at is None
    assert "1 Jan 2020 to 4 Feb 2021" in summary
    assert words["Action"].startswith("Settle that question")
    assert f"cost {100 * count:,} and caused {2 * count} hours of downtime" in words["Totals"]
    assert f"“<seal>” ({count - count // 3}," in words["Totals"]
    assert "no date2no system1" in log and "pass the option “in service” set to “unknown”." in log


def test_the_notebook_keeps_doubts_and_bad_rows(doubted, tmp_path):
    report = rk.report(doubted)
    notebook, scope = nbformat.read(report.save(tmp_path / "report.ipynb"), 4), {}
    assert notebook.metadata["repairkit"] == {"format": 2}
    for cell in notebook.cells[1:4]:
        exec(cell.source, scope)
    assert scope["fleet"] == doubted and scope["fleet"].doubts == doubted.doubts
    for name in ("summary", "log"):
        assert scope["report"].section(name) == report.section(name)
