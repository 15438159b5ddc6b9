"""Mun, Kvam and Bae (2021): Tables 1 to 4, and what the paper's own Eq. 6 gives."""

import numpy as np
import pytest
from scipy import optimize, stats

import repairkit as rk
from repairkit.papers.mixed_effects import TABLE_2_AIC, false_alarms

# Each estimate is followed by its standard error. LHD20's growth is printed as 9.941.
TABLE_1 = """
363.81 153.34 1.6281 0.3395 0.34 0.18 6.967 3.110 0.0223 0.0251 1485.05 3183.56
408.00 184.28 1.4925 0.2985 0.48 0.21 2.133 1.990 0.0125 0.0060 1011.85 1225.74
646.56 259.12 1.6539 0.3183 0.22 0.11 3.543 1.500 0.0171 0.0200 4140.93 7978.64
231.71 115.74 1.3163 0.2488 0.79 0.31 1.272 2.260 0.0135 0.0046 391.04 471.48
383.20 167.58 1.5284 0.2997 0.39 0.19 4.009 2.190 0.0147 0.0091 1024.49 1565.88
253.14 142.41 1.2198 0.2544 0.59 0.26 0.994 2.190 0.0084 0.0027 198.25 346.62
"""
TABLE_3 = """
4.1244 3.5629 3.968 2.6763 2.8155 4.8004 3.9412
5.9701 1.9741 5.3466 3.9958 2.6602 4.5271 1.6121
1.824 1.5157 3.1913 1.8075 1.3938 2.0153 1.6806
6.8924 2.7614 6.7788 4.2242 3.2632 5.9497 2.3928
1.6045 1.5893 2.2047 1.7261 1.2264 1.7504 1.9241
2.5777 1.1966 1.1755 1.8546 1.3164 2.0163 1.103
3.8641 2.0946 3.8504 2.7373 2.1212 3.5295 2.0969
"""
# Scale and then shape, each with its limits.
TABLE_4_ALONE = """
363.8135 159.2611 831.0900 1.6281 1.0819 2.4501
408.0019 168.3466 988.8264 1.4925 1.0085 2.2088
646.5576 294.7609 1418.2232 1.6539 1.1342 2.4117
231.7135 87.0558 616.7441 1.3163 0.9089 1.9065
383.2002 162.6264 902.9434 1.5284 1.0407 2.2448
253.1447 84.044 762.4849 1.2198 0.8106 1.8356
"""
TABLE_4_MIXED = """
264.2611 113.4034 615.8012 1.3491 1.1244 1.6186
285.8752 130.7819 624.8925 1.3138 1.0896 1.5840
508.9101 327.988 789.631 1.4540 1.2279 1.7218
160.4545 39.8336 646.3305 1.1749 0.9531 1.4483
330.2566 167.8277 649.8894 1.4281 1.2023 1.6963
219.7807 79.4739 607.7916 1.1844 0.9624 1.4575
"""


def printed(table):
    return np.loadtxt(table.strip().splitlines())


@pytest.fixture(scope="module")
def lhd():
    return rk.datasets.load("lhd")


@pytest.fixture(scope="module")
def counts(lhd):
    return rk.compare_mixed(lhd, method="counts")


def test_table_1(lhd):
    wanted = {
        rk.PowerLaw: ("scale", "shape"),
        rk.LogLinear: ("rate", "growth"),
        rk.EngelhardtBain: ("limit", "half_time"),
    }
    ours = np.hstack(
        [rk.fit_each(lhd, kind)[[a, f"{a}_se", b, f"{b}_se"]] for kind, (a, b) in wanted.items()]
    ) * np.repeat([1, 1, 100, 1e4, 1, 1], 2)
    rounding = [5e-3, 5e-3, 5e-5, 5e-5, 5e-3, 5e-3, 5e-4, 5e-3, 5e-5, 5e-5, 5e-3, 5e-3]
    # The Engelhardt-Bain likelihood is so flat that the printed digits hold to 0.1% only.
    np.testing.assert_array_less(
        np.abs(ours - printed(TABLE_1)), rounding + 1e-3 * ours * (np.arange(12) >= 8)
    )


def test_table_2(counts):
    table = counts.table
    assert list(table["aic"]) == pytest.approx(TABLE_2_AIC, abs=0.05)
    bic = [
        624.184,
        625.389,
        624.783,
        655.312,
        629.190,
        627.002,
        629.384,
        698.706,
        620.426,
        615.436,
        624.590,
        615.375,
    ]
    assert list(table["bic"]) == pytest.approx(bic, abs=0.05)
    assert list(table["parameters"]) == [6, 5, 4, 4] * 3
    tested = table.dropna()
    assert list(tested["against"]) == [1, 1, 1, 5, 6, 6, 9, 10, 10]
    ratios = [6.229, 10.647, 41.176, 2.836, 7.406, 76.728, 0.034, 14.178, 4.963]
    assert list(tested["statistic"]) == pytest.approx(ratios, abs=0.05)
    assert list(tested["p_value"][[2, 3, 6, 7, 11, 12]]) == pytest.approx(
        [0.0126, 0.0049, 0.0922, 0.0065, 0.0002, 0.0259], abs=2e-4
    )
    assert list(counts.chosen.values()) == [counts.fits[number] for number in (1, 6, 10)]


def test_the_estimates_in_the_text(lhd, counts):
    line = rk.fit_mixed_counts(lhd, form="linear")
    for fit, fixed, covariance in [
        (counts.fits[1], [1.3174, 294.9230], [1.3010e4, 12.2149, 0.0157]),
        (counts.fits[6], [5.1536e-3, 2.6750e-4], [2.9467e-6, 0, 1.6788e-8]),
        (counts.fits[10], [0.0108, 489.6058], [3.2113e-6, 0, 1.1977e5]),
        (line, [-7.6470, 1.3454], [2.5945, -0.3435, 0.0471]),
    ]:
        assert list(fit.params[:2]) == pytest.approx(fixed, rel=2e-3)
        assert fit.random_cov.to_numpy()[np.triu_indices(2)] == pytest.approx(covariance, rel=2e-3)


def test_table_3(lhd):
    assert rk.mean_squared_errors(lhd).to_numpy() == pytest.approx(printed(TABLE_3), abs=1e-3)


def test_table_4(lhd, counts):
    alone, mixed, first = [], [], counts.fits[1]
    for system in lhd:
        fit, own = rk.fit(system), first.model_for(system.names[0]).baseline.params
        limits = fit.conf_int(method="lognormal")
        for name in ("scale", "shape"):
            alone += [fit.params[name], *limits.loc[name]]
            # The printed limits take the spread between machines as the standard error.
            mixed += list(
                own[name] * np.exp(np.array([0, -1.96, 1.96]) * first.params[f"sd_{name}"] / own[name])
            )
    assert alone == pytest.approx(printed(TABLE_4_ALONE).ravel(), rel=2e-4)
    assert mixed == pytest.approx(printed(TABLE_4_MIXED).ravel(), rel=1e-3)


def test_equation_6_finds_no_difference(lhd):
    level = rk.fit_mixed(lhd)
    assert level.pooled.loglik == pytest.approx(-888.4622, abs=5e-5)
    assert level.loglik == pytest.approx(-887.8942, abs=5e-5)
    assert list(level.params[["shape", "sd_level"]]) == pytest.approx([1.39917, 0.16901], abs=2e-5)
    test = rk.likelihood_ratio(level.pooled, level)
    assert test.statistic == pytest.approx(1.136, abs=5e-4)
    # For six systems the statistic is X − 6 − 6·ln(X/6), with X chi-squared on 5 degrees of freedom.
    scatter = optimize.brentq(lambda x: x - 6 - 6 * np.log(x / 6) - 1.136, 6, 60)
    assert test.p_value == pytest.approx(stats.chi2.sf(scatter, 5), abs=5e-4) and test.p_value > 0.05
    assert "Without that, p = 0.14" in test.notes[-1]
    both = rk.fit_mixed(lhd, random=["level", "shape"], form="linear")
    assert both.loglik == pytest.approx(-887.8896, abs=5e-5)
    assert both.boundary == ("corr_level_shape",)
    assert "singular" in both.notes[0]
    assert np.isnan(both.se["corr_level_shape"])
    assert rk.fit_each(lhd)["loglik"].sum() == pytest.approx(-882.3480, abs=5e-5)
    table = rk.compare_mixed(lhd)
    assert table.table["p_identical"].min() > 0.1 and "large-sample p-values" in table.notes[-1]
    assert list(table.chosen) == [fit.name for fit in table.chosen.values()]


def test_only_the_regression_raises_false_alarms():
    shares = false_alarms(30, seed=1)["share"]
    assert shares["regression on counts"] > 0.85
    assert shares["likelihood"] < 0.15


def test_every_verdict():
    verdicts = rk.papers.ledger("mixed_effects").table["verdict"]
    assert set(verdicts) == {"reproduces", "differs"}
    assert list(verdicts[verdicts == "differs"].index) == [
        "Table 1, LHD20, growth × 10⁴",
        "Table 4, LHD11, its upper limit",
        "Model 1 by Eq. 6, scale",
        "Model 1 against 4 by Eq. 6, statistic",
    ]
