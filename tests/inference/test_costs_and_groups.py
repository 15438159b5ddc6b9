"""The MCF of cost and by group, its comparison, Pareto tables and availability."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import repairkit as rk


def orders(seed, systems=12, groups=2, rate=30, ends=None, **reading):
    """A simulated log with a mode, a cost and a downtime for each failure, and a site for each system."""
    rng, rows = np.random.default_rng(seed), []
    for system in range(systems):
        end, site = 1000 if ends is None else ends[system], "ABCD"[system % groups]
        for time in end * rng.random(rng.poisson(rate * rng.gamma(8) / 8) + 1):
            mode = rng.choice(["seal", "bearing", "motor"], p=[0.5, 0.3, 0.2])
            rows.append((system, time, "failure", mode, rng.gamma(2, 50), rng.gamma(2, 2), site))
        rows.append((system, end, "end", None, None, None, site))
    table = pd.DataFrame(rows, columns=["system", "time", "event", "fault", "paid", "down", "site"])
    options = {"mode": "fault", "cost": "paid", "downtime": "down", "unit": "hours", **reading}
    return rk.read(table, **options), table[table["event"] == "failure"]


@given(st.integers(0, 10_000))
def test_the_mean_cumulative_cost_and_its_variance_are_the_double_sums(seed):
    ends = np.random.default_rng(seed).uniform(300, 1000, 5)
    fleet, rows = orders(seed, 5, rate=3, ends=ends)
    table = rk.mcf(fleet, of="cost").table
    watched = table["time"].to_numpy() <= ends[:, None]
    paid = rows.pivot_table("paid", "system", "time", fill_value=0).to_numpy()
    mean = paid.sum(axis=0) / watched.sum(axis=0)
    variance = (np.cumsum(watched * (paid - mean) / watched.sum(axis=0), axis=1) ** 2).sum(axis=0)
    assert table["mcf"].to_numpy() == pytest.approx(mean.cumsum())
    assert table["se"].to_numpy() ** 2 == pytest.approx(variance, abs=1e-6)


def test_the_curves_of_the_modes_add_up_and_a_group_has_the_curve_of_its_systems():
    fleet, _ = orders(1, ends=np.linspace(400, 1000, 12))
    modes = rk.mcf(fleet, of="downtime", by="mode")
    assert modes.at([700])["mcf"].sum() == pytest.approx(rk.mcf(fleet, of="downtime").at([700])["mcf"][0])
    assert modes["seal"].table.equals(rk.mcf(fleet.of_mode("seal"), of="downtime").table)
    assert rk.mcf(fleet, by="site")["B"].table.equals(rk.mcf(fleet[fleet.names[1::2]]).table)
    assert set(modes.table["group"]) == {"seal", "bearing", "motor"}


def test_a_group_that_never_failed_has_a_curve_at_zero_and_is_no_proof_of_a_difference():
    failures = {f"s{i}": [5.0 + i / 7] * (i < 4) for i in range(12)}
    fleet = rk.Fleet.from_times(failures, end=10).with_columns(site=["big"] * 9 + ["small"] * 3)
    assert rk.mcf(fleet, by="site")["small"].at([9])["mcf"][0] == 0
    assert "small" in repr(rk.mcf(fleet, by="site"))
    # The spread alone would give p = 0.035, though the small site was expected to have only one failure.
    assert rk.compare_mcf(fleet, by="site").p_value > 0.2


@pytest.mark.parametrize("of", ["failures", "cost"])
def test_with_one_span_for_all_the_comparison_is_welchs_test_on_the_totals(of):
    fleet, rows = orders(2, 11)
    totals = rows.groupby("system")["paid"].agg("sum" if of == "cost" else "size").to_numpy()
    welch, result = (
        stats.ttest_ind(totals[::2], totals[1::2], equal_var=False),
        rk.compare_mcf(fleet, by="site", of=of),
    )
    assert (result.statistic, result.p_value) == pytest.approx((welch.statistic**2, welch.pvalue))
    last = result.difference().iloc[-1]
    assert [last["lower"], last["upper"]] == pytest.approx(list(welch.confidence_interval()))
    assert result.difference("B", "A")["difference"].iloc[-1] == pytest.approx(-last["difference"])


def test_three_groups_get_welchs_analysis_of_variance():
    fleet, rows = orders(3, 14, groups=3)
    totals = [rows.groupby("system").size().to_numpy()[first::3] for first in range(3)]
    sizes, means = np.array([len(each) for each in totals]), np.array([each.mean() for each in totals])
    weights = sizes / [each.var(ddof=1) for each in totals]
    doubt = ((1 - weights / weights.sum()) ** 2 / (sizes - 1)).sum()
    statistic = weights @ (means - np.average(means, weights=weights)) ** 2 / 2 / (1 + doubt / 4)
    assert rk.compare_mcf(fleet, by="site").p_value == pytest.approx(
        stats.f.sf(statistic, 2, 8 / (3 * doubt))
    )


def test_two_modes_get_the_paired_test():
    fleet, rows = orders(4, 9)
    counts = pd.crosstab(rows["system"], rows["fault"])
    paired, result = (
        stats.ttest_rel(counts["bearing"], counts["motor"]),
        rk.compare_mcf(fleet.of_mode("bearing", "motor"), by="mode"),
    )
    assert result.p_value == pytest.approx(paired.pvalue)
    assert result.difference().iloc[-1][["lower", "upper"]].tolist() == pytest.approx(
        list(paired.confidence_interval())
    )


def test_an_older_group_of_wearing_systems_is_not_called_worse():
    model, ends = rk.Model(rk.PowerLaw(2.5, 3)), np.repeat([6.0, 12.0], 15)
    fleets = (model.simulate(30, end=ends, seed=seed).with_columns(site=ends) for seed in range(300))
    assert 0.02 < np.mean([rk.compare_mcf(fleet, by="site").p_value < 0.05 for fleet in fleets]) < 0.085


def test_the_pareto_table_is_the_grouped_sum_with_the_interval_of_a_ratio():
    fleet, rows = orders(5)
    table, paid = rk.pareto(fleet, of="cost").table, rows.groupby("fault")["paid"].sum().sort_values()[::-1]
    assert list(table.index) == list(paid.index) and table["cost"].tolist() == pytest.approx(paid.tolist())
    assert table["cumulative"].iloc[-1] == pytest.approx(1)
    each = rows.pivot_table("paid", "system", "fault", "sum", 0)
    share, whole = table["share"]["seal"], each.sum(axis=1)
    margin = (
        stats.t.ppf(0.975, 11)
        * stats.sem(each["seal"] - share * whole)
        / whole.mean()
        / (share * (1 - share))
    )
    assert table["upper"]["seal"] == pytest.approx(1 / (1 + (1 - share) / share * np.exp(-margin)))


def test_downtime_is_inside_calendar_time_and_beside_running_time():
    fleet, rows = orders(6)
    result = rk.availability(fleet)
    assert result.mttr == pytest.approx(rows["down"].mean())
    assert result.availability == pytest.approx(12_000 / (12_000 + rows["down"].sum()))
    assert rk.availability(fleet, downtime_unit="minutes").availability == pytest.approx(
        12_000 / (12_000 + rows["down"].sum() / 60)
    )
    log = pd.DataFrame({"asset": "P", "date": ["2021-02-01", "2021-03-01"], "hours down": [24, 96]})
    dated = rk.read(log, downtime="hours down", in_service="2021-01-01", end="2021-04-11 00:00")
    assert rk.availability(dated).availability == pytest.approx(1 - 5 / dated.end[0])


def test_a_log_in_miles_gives_a_repair_time_and_no_availability():
    result = rk.availability(orders(7, unit="miles")[0])
    assert np.isnan(result.availability) and result.mttr > 0 and "Availability is left out" in repr(result)


def test_what_the_log_cannot_support_is_refused_with_a_remedy():
    plain, (fleet, _) = rk.datasets.load("lhd"), orders(8, 3, rate=8)
    for call, words in [
        (lambda: rk.mcf(plain, of="cost"), "cost="),
        (lambda: rk.pareto(plain), "mode="),
        (lambda: rk.availability(plain), "downtime="),
        (lambda: rk.mcf(fleet, by="plant"), "'site'"),
        (lambda: rk.compare_mcf(fleet, by="site"), "only one system"),
        (lambda: rk.compare_mcf(fleet, by="mode"), "more than 3 systems"),
        (lambda: rk.compare_mcf(fleet.of_mode("seal"), by="mode"), "nothing to compare"),
        (lambda: rk.availability(fleet, downtime_unit="furlongs"), "minutes"),
    ]:
        with pytest.raises((rk.DataError, rk.FitError), match=words):
            call()


def test_groups_watched_at_different_ages_are_not_compared():
    ages = {"a": [1, 2], "b": [3], "c": [12, 15, 16], "d": [17]}
    fleet = rk.Fleet.from_times(
        ages, start={"a": 0, "b": 0, "c": 10, "d": 10}, end={"a": 5, "b": 5, "c": 20, "d": 20}, times="exact"
    )
    with pytest.raises(rk.FitError, match="different ages"):
        rk.compare_mcf(fleet.with_columns(site=list("NNSS")), by="site")
