import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from joblib import parallel_config
from scipy import integrate, stats

import repairkit as rk
from repairkit.data.fleet import fleet_of
from repairkit.inference.checks.edf import distances
from repairkit.inference.core.result import optimum_of
from repairkit.papers import model_selection_problems as problems

WEAR = rk.PowerLaw(shape=2.5, scale=40)


@pytest.mark.parametrize(
    ("name", "a", "loglik", "distance", "asymptotic", "exact"),
    [
        ("Kijima I", 0.4871, -185.4693, 0.09510, 0.735, 0.699),
        ("Kijima II", 0.5907, -185.2143, 0.09592, 0.725, 0.689),
        ("Nakagawa", 1.6677, -185.4693, 0.09510, 0.735, 0.699),
        ("Nonlinear", 1.5271, -188.3362, 0.19865, 0.033, 0.028),
    ],
)
def test_the_printed_form_gives_the_known_values(name, a, loglik, distance, asymptotic, exact):
    fit = problems.first_problem()[name]
    test = rk.goodness_of_fit(fit, method="paper")
    assert (fit.params["pm_a"], fit.loglik) == pytest.approx((a, loglik), abs=5e-5)
    assert test.statistic == pytest.approx(distance, abs=5e-6)
    assert stats.kstest(test.u, "uniform", method="asymp").pvalue == pytest.approx(asymptotic, abs=5e-4)
    assert stats.kstest(test.u, "uniform", method="exact").pvalue == pytest.approx(exact, abs=5e-4)
    assert exact - 5e-4 <= test.p_value <= asymptotic
    assert "cannot be trusted" in test.notes[0]
    squares = rk.goodness_of_fit(fit, method="paper", statistic="cramer_von_mises")
    assert squares.p_value == pytest.approx(stats.cramervonmises(test.u, "uniform").pvalue, abs=0.003)


@given(st.lists(st.lists(st.floats(0.001, 0.999), max_size=12), min_size=1, max_size=4))
def test_distances_agree_with_their_definitions(logs):
    pool = np.array([u for log in logs for u in log]), np.repeat(np.arange(len(logs)), [len(x) for x in logs])
    found, counts = distances(pool, len(logs))
    assert list(counts) == [len(log) for log in logs]
    for log, (largest, tails, squares) in zip(logs, found.T, strict=True):
        if len(log) < 2:
            continue
        assert largest == pytest.approx(stats.kstest(log, "uniform", method="asymp").statistic)
        assert squares == pytest.approx(stats.cramervonmises(log, "uniform").statistic)
        edges = np.r_[0, np.sort(log), 1]
        pieces = [
            integrate.quad(
                lambda u, share: (share - u) ** 2 / (u * (1 - u)), *edges[i : i + 2], (i / len(log),)
            )[0]
            for i in range(len(log) + 1)
        ]
        assert tails == pytest.approx(len(log) * sum(pieces), rel=1e-6)


def test_unfinished_gaps_run_on_through_pms_and_into_the_next_system():
    fleet = rk.Fleet.from_times(
        {"a": [1, 6], "b": [], "c": [3]}, end=8, start={"a": 0, "b": 0, "c": 2}, pm_times=[4]
    )
    fit = rk.fit(fleet, rk.Homogeneous(0.1))
    test = rk.goodness_of_fit(fit, seed=1)
    assert test.u == pytest.approx(np.exp(-0.1 * np.array([2 + 8 + 1, 5, 1])))
    assert test.positions == pytest.approx([1 / 8, 1 / 6, 6 / 8])
    assert rk.goodness_of_fit(fit, method="paper").u == pytest.approx(np.exp(-0.1 * np.array([2, 1, 1])))


@pytest.mark.parametrize("systems", [5, 20, 60])
def test_the_default_holds_its_size(systems):
    # The full check is benchmarks/selection.py. These limits are three standard errors of 1,000 fleets.
    rates = (problems.null_p_values(systems, fleets=1000) <= 0.05).mean()
    assert 0.02 < rates["corrected"] < 0.08
    assert rates["carried"] < 0.025
    assert rates["printed"] == pytest.approx({5: 0.12, 20: 0.6, 60: 1}[systems], abs=0.07)


def test_p_values_are_uniform_under_the_true_model():
    rng = np.random.default_rng(1)
    fleets = (rk.Model(WEAR).simulate(3, failures=8, seed=rng) for _ in range(200))
    tails = [rk.goodness_of_fit(rk.fit(fleet), samples=39, seed=rng).p_value for fleet in fleets]
    assert stats.chisquare(np.histogram(tails, np.linspace(0, 1, 5) + 1e-9)[0]).pvalue > 0.01


def test_it_rejects_a_wrong_effect_a_wrong_trend_and_unlike_systems():
    wrong = rk.fit(problems.simulate(rk.KijimaI(0.8), 20, seed=1), problems.BASELINE, pm=rk.Nonlinear)
    assert rk.goodness_of_fit(wrong, samples=99, seed=1).p_value <= 0.02
    trend = rk.goodness_of_fit(rk.fit(rk.datasets.load("lhd"), rk.Homogeneous), seed=1)
    assert trend.p_value < 0.05 < trend.table["gaps_p"].iloc[0]
    assert "ages where it expects" in repr(trend).replace("\n", " ")
    rng = np.random.default_rng(1)
    unlike = rk.Fleet.from_times({str(i): rng.uniform(0, 9, 3 + 40 * (i % 2)) for i in range(8)}, end=9)
    assert rk.goodness_of_fit(rk.fit(unlike), samples=99, seed=1).p_value <= 0.02


def covariate_fit():
    fleet = rk.Model(WEAR).simulate(6, 120, seed=1).with_columns(site=list("aabbab"), load=[1, 2, 3, 4, 5, 7])
    return rk.fit(fleet, covariates=["site", "load"]), {"covariates": ["site", "load"]}


def plain_fit(fleet, **options):
    return rk.fit(fleet, **options), options


CASES = {
    "covariates": covariate_fit,
    "failure truncation": lambda: plain_fit(rk.datasets.load("lhd"), baseline=rk.LogLinear),
    "late start": lambda: plain_fit(
        rk.datasets.load("five_systems"), baseline=problems.BASELINE, pm=rk.KijimaII
    ),
    "repair": lambda: plain_fit(
        rk.Model(WEAR, repair=rk.KijimaI(0.3)).simulate(9, 300, seed=1), repair=rk.KijimaI
    ),
    "boundary": lambda: plain_fit(rk.datasets.load("cooler"), pm=rk.Canfield),
    "held level": lambda: plain_fit(rk.datasets.load("lhd"), fixed={"scale": 300}),
    "no coordinates": lambda: plain_fit(rk.datasets.load("valve_seats"), baseline=rk.Homogeneous),
}


@pytest.mark.parametrize("case", CASES)
def test_batched_refits_reach_the_same_peaks_as_fit(case):
    fit, options = CASES[case]()
    systems = len(fit.fleet)
    (copies,) = optimum_of(fit).refit_replicates(
        np.tile(np.arange(systems), (6, 1)), np.random.default_rng(1)
    )
    values = copies.refits.values
    for log in range(6):
        alone = rk.fit(
            fleet_of(copies.likelihood.history.take(log * systems + np.arange(systems))), **options
        )
        ours = optimum_of(alone).likelihood.loglik({name: float(v[log, 0]) for name, v in values.items()})
        assert ours == pytest.approx(alone.loglik, abs=1e-4)


def test_the_result_ignores_workers_row_order_and_time_unit():
    fleet = rk.datasets.load("lhd")
    first = rk.goodness_of_fit(rk.fit(fleet), samples=799, seed=3)
    turned = rk.read(
        io.StringIO(fleet[fleet.names[::-1]].to_frame().eval("time = time * 3600").to_csv(index=False))
    )
    with parallel_config("threading"):
        second = rk.goodness_of_fit(rk.fit(turned), samples=799, seed=3, workers=2)
    assert second.table.to_numpy() == pytest.approx(first.table.to_numpy(), abs=1e-5)


def test_ties_and_small_logs_are_mentioned():
    notes = rk.goodness_of_fit(rk.fit(rk.Fleet.from_times([2, 5, 5, 9], end=10)), seed=1).notes
    assert "1 of the gaps is zero" in notes[0]
    assert "little power" in notes[1]


@pytest.mark.parametrize("options", [{"statistic": "ks"}, {"method": "exact"}, {"samples": 3}])
def test_bad_options_are_refused(options):
    with pytest.raises(rk.DataError, match=next(iter(options))):
        rk.goodness_of_fit(rk.fit(rk.datasets.load("cooler")), **options)


def test_what_cannot_be_tested_is_refused():
    with pytest.raises(rk.DataError, match="Fit a model first"):
        rk.goodness_of_fit(rk.datasets.load("cooler"))
    with pytest.raises(rk.FitError, match="time unit"):
        rk.goodness_of_fit(rk.fit(rk.datasets.load("cooler"), rk.Homogeneous(1e-9)), seed=1)
