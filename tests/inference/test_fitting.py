import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import repairkit as rk
from repairkit.numerics.differences import derivatives
from repairkit.numerics.newton import maximise

LHD = rk.datasets.load("lhd")
MONOTONE = [rk.Homogeneous, rk.PowerLaw, rk.LogLinear, rk.Bounded, rk.EngelhardtBain]

# Table 1 of Mun, Kvam and Bae (2021), each estimate followed by its standard error. LHD20's growth is
# printed as 9.941, a slipped decimal point.
TABLE_1 = {
    "LHD1": "363.81 153.34 1.6281 0.3395 0.34 0.18 6.967 3.110 0.0223 0.0251 1485.05 3183.56",
    "LHD3": "408.00 184.28 1.4925 0.2985 0.48 0.21 2.133 1.990 0.0125 0.0060 1011.85 1225.74",
    "LHD9": "646.56 259.12 1.6539 0.3183 0.22 0.11 3.543 1.500 0.0171 0.0200 4140.93 7978.64",
    "LHD11": "231.71 115.74 1.3163 0.2488 0.79 0.31 1.272 2.260 0.0135 0.0046 391.04 471.48",
    "LHD17": "383.20 167.58 1.5284 0.2997 0.39 0.19 4.009 2.190 0.0147 0.0091 1024.49 1565.88",
    "LHD20": "253.14 142.41 1.2198 0.2544 0.59 0.26 0.994 2.190 0.0084 0.0027 198.25 346.62",
}
# The one-machine columns of its Table 3 (three mean squared errors) and Table 4 (two log-normal intervals).
TABLES_3_AND_4 = {
    "LHD1": (4.1244, 2.6763, 4.8004, 159.2611, 831.0900, 1.0819, 2.4501),
    "LHD3": (5.9701, 3.9958, 4.5271, 168.3466, 988.8264, 1.0085, 2.2088),
    "LHD9": (1.824, 1.8075, 2.0153, 294.7609, 1418.2232, 1.1342, 2.4117),
    "LHD11": (6.8924, 4.2242, 5.9497, 87.0558, 616.7441, 0.9089, 1.9065),
    "LHD17": (1.6045, 1.7261, 1.7504, 162.6264, 902.9434, 1.0407, 2.2448),
    "LHD20": (2.5777, 1.8546, 2.0163, 84.044, 762.4849, 0.8106, 1.8356),
}


@pytest.mark.parametrize("machine", TABLE_1)
def test_table_1_of_the_2021_paper(machine):
    columns = [
        (rk.PowerLaw, "scale", 1), (rk.PowerLaw, "shape", 1), (rk.LogLinear, "rate", 1e2),
        (rk.LogLinear, "growth", 1e4), (rk.EngelhardtBain, "limit", 1), (rk.EngelhardtBain, "half_time", 1),
    ]  # fmt: skip
    printed = iter(TABLE_1[machine].split())
    for baseline, name, factor in columns:
        row = rk.fit_each(LHD[machine], baseline).loc[machine]
        for column in (name, f"{name}_se"):
            text = next(printed)
            # The growth's standard errors are rounded to two decimals and padded with a zero.
            decimals = 2 if column == "growth_se" else len(text.partition(".")[2])
            assert row[column] * factor == pytest.approx(float(text), abs=0.5 * 10**-decimals, rel=1e-4), (
                column
            )


@pytest.mark.parametrize("machine", TABLES_3_AND_4)
def test_one_machine_columns_of_tables_3_and_4(machine):
    system = LHD[machine]
    fits = [rk.fit(system, baseline) for baseline in (rk.PowerLaw, rk.LogLinear, rk.EngelhardtBain)]
    counts = np.arange(len(system.failure_times)) + 1
    errors = [np.mean((fit.model.expected_failures(system.failure_times) - counts) ** 2) for fit in fits]
    intervals = fits[0].conf_int(method="lognormal").loc[["scale", "shape"]].to_numpy().ravel()
    assert [*errors, *intervals] == pytest.approx(TABLES_3_AND_4[machine], rel=1e-4)


def test_pooled_fits_of_the_real_data():
    assert rk.fit(rk.datasets.load("valve_seats")).params.tolist() == pytest.approx(
        [1.39958, 553.643], rel=4e-6
    )
    pooled = rk.fit(LHD)
    assert [*pooled.params, pooled.loglik] == pytest.approx([1.35864, 314.495, -888.4622], rel=4e-6)
    assert pooled.aic == pytest.approx(2 * 888.4622 + 4, abs=1e-3)
    assert pooled.bic == pytest.approx(2 * 888.4622 + 2 * math.log(152), abs=1e-3)
    assert rk.fit_each(LHD)["loglik"].sum() == pytest.approx(-882.3480, abs=1e-4)


@given(st.floats(0.3, 6), st.integers(0, 10_000))
def test_one_power_law_system_has_its_closed_form(shape, seed):
    fleet = rk.Model(rk.PowerLaw(shape, 7)).simulate(failures=20, seed=seed)
    estimate = 20 / np.log(fleet.end[0] / fleet.failure_times).sum()
    fit = rk.fit(fleet)
    assert fit.params.tolist() == pytest.approx([estimate, fleet.end[0] / 20 ** (1 / estimate)], rel=1e-5)
    assert fit.se["shape"] == pytest.approx(estimate / math.sqrt(20), rel=1e-3)


def test_a_constant_rate_counts_only_the_time_watched():
    fleet = rk.Fleet.from_times({"a": [12, 12, 19], "b": []}, start={"a": 10}, end={"a": 20, "b": 30})
    fit = rk.fit(fleet, rk.Homogeneous)
    assert [fit.params["rate"], fit.se["rate"]] == pytest.approx([3 / 40, math.sqrt(3) / 40])


@given(
    st.sampled_from(MONOTONE),
    st.sampled_from([None, rk.KijimaII]),
    st.sampled_from([1e-6, 1e6]),
    st.integers(0, 99),
)
def test_the_fit_is_the_same_in_any_time_unit_and_row_order(baseline, pm, factor, seed):
    pm = None if baseline is rk.Homogeneous else pm
    model = rk.Model(rk.Bounded(3, 8), pm=pm and pm(0.3))
    fleet = model.simulate(30, end=np.linspace(10, 30, 30), pm_times=[12], seed=seed)
    table = fleet.to_frame().sample(frac=1, random_state=seed)
    fit, other = (
        rk.fit(each, baseline, pm=pm) for each in (fleet, rk.read(table.assign(time=table["time"] * factor)))
    )
    powers = {"rate": -1, "growth": -1, "limit": -1, "scale": 1, "half_time": 1}
    units = [factor ** powers.get(name, 0) for name in fit.params.index]
    assert (other.params / units).tolist() == pytest.approx(fit.params.tolist(), rel=1e-5)
    assert (other.se / units).tolist() == pytest.approx(fit.se.tolist(), rel=1e-3, nan_ok=True)
    assert other.loglik == pytest.approx(fit.loglik - len(fleet.failure_times) * math.log(factor))


@pytest.mark.parametrize(
    ("name", "baseline", "pm", "fixed"),
    [
        *(("lhd", baseline, None, {}) for baseline in MONOTONE),
        ("cooler", rk.PowerLaw, rk.Malik, {}),
        ("cooler", rk.PowerLaw, rk.Nakagawa, {"scale": 120}),
        ("cooler", rk.LogLinear, rk.KijimaII, {}),
    ],
)
def test_the_covariance_inverts_the_numerical_hessian_of_a_plain_likelihood(name, baseline, pm, fixed):
    fleet = rk.datasets.load(name)
    fit = rk.fit(fleet, baseline, pm=pm, fixed=fixed)
    names = fit.cov.index
    steps = np.diag(fit.se[names] * 2e-3)

    def loglik(shift):
        values = {**fixed, **(fit.params[names] + shift)}
        effect = pm and pm(*(values.pop(key) for key in list(values) if key.startswith("pm_")))
        model = rk.Model(baseline(**values), pm=effect)
        logs = np.log(model.intensity(fleet.failure_times, fleet.pm_times))
        return logs.sum() - model.cumulative_intensity(fleet.end, fleet.pm_times).sum()

    hessian = np.array(
        [[loglik(a + b) - loglik(a - b) - loglik(b - a) + loglik(-a - b) for a in steps] for b in steps]
    ) / (4 * np.outer(steps.diagonal(), steps.diagonal()))
    assert loglik(0) == pytest.approx(fit.loglik)
    assert [loglik(step) - loglik(-step) for step in steps] == pytest.approx([0] * len(steps), abs=1e-6)
    assert fit.cov.to_numpy() == pytest.approx(np.linalg.inv(-hessian), rel=5e-3, abs=0)


@given(st.lists(st.floats(-1, 1), min_size=3, max_size=3))
def test_the_searchs_derivatives_match_exact_ones(point):
    slopes = np.array([0.5, -1.0, 0.8])
    value, gradient, hessian = derivatives(lambda z, _: np.exp(z @ slopes), np.array([point]), np.arange(1))
    assert gradient[0] == pytest.approx(value * slopes, rel=1e-6)
    assert hessian[0] == pytest.approx(value * np.outer(slopes, slopes), rel=1e-5)


def test_the_search_follows_a_curved_valley_and_leaves_a_saddle():
    box = np.full(2, -9.0), np.full(2, 9.0)
    valley = maximise(
        lambda z, _: -100 * (z[..., 1] - z[..., 0] ** 2) ** 2 - (1 - z[..., 0]) ** 2, [[-1.2, 1]], *box
    )
    saddle = maximise(lambda z, _: -((z[..., 0] ** 2 - 1) ** 2) - z[..., 1] ** 2, [[0, 0]], *box)
    assert valley.point[0] == pytest.approx([1, 1], abs=1e-3)
    assert abs(saddle.point[0]) == pytest.approx([1, 0], abs=1e-5)


def test_fixed_parameters_are_held_and_not_counted():
    fit = rk.fit(LHD, fixed={"shape": 2})
    assert fit.params.tolist() == pytest.approx([2, math.sqrt((LHD.end**2).sum() / 152)])
    assert fit.parameter_count == 1 and math.isnan(fit.se["shape"]) and list(fit.cov) == ["scale"]
    assert rk.fit(LHD, fit.model.baseline).loglik == pytest.approx(fit.loglik)


def test_bounds_hold_a_parameter_in():
    fit = rk.fit(LHD, bounds={"shape": (1.5, 3)})
    assert fit.params["shape"] == 1.5 and fit.boundary == ("shape",)


def test_a_categorical_covariate_gives_the_ratio_of_the_groups_rates():
    fleet = rk.Fleet.from_times({"a": [1, 2, 3], "b": [4], "c": [1, 2, 5, 7, 8, 9]}, end=10)
    fit = rk.fit(fleet.with_columns(site=["east", "east", "west"]), rk.Homogeneous, covariates=["site"])
    assert fit.params.tolist() == pytest.approx([0.2, math.log(3)])
    assert fit.se["site[west]"] == pytest.approx(math.sqrt(1 / 4 + 1 / 6), rel=1e-3)
    assert (
        fit.model_for("c").intensity(1) == fit.model_for({"site": "west"}).intensity(1) == pytest.approx(0.6)
    )


def test_a_covariate_far_from_zero_does_not_overflow():
    fleet = rk.Fleet.from_times({"a": [1, 2], "b": [1, 2, 3, 4, 5, 6]}, end=10).with_columns(
        year=[2020, 2021]
    )
    assert rk.fit(fleet, rk.Homogeneous, covariates="year").params.tolist() == pytest.approx(
        [0.2, math.log(3)]
    )


IMPROVING = rk.Model(rk.PowerLaw(0.5, 1)).simulate(end=900, seed=1)


@pytest.mark.parametrize(
    ("fleet", "options", "message"),
    [
        (rk.Fleet.from_times({"pump": []}, end=5), {}, "no failures in the log of 'pump'"),
        (rk.Fleet.from_times({"pump": [3]}, end=5), {}, "1 failure in 'pump': too few"),
        (rk.Fleet.from_times({"fan": [1, 2], "pump": [0, 4]}), {}, "'pump' has a failure at age 0"),
        (rk.Fleet.from_times([5, 5, 5]), {}, "shape runs to infinity"),
        (IMPROVING, {"baseline": rk.Bounded}, "no meaningful maximum.*Homogeneous"),
        (IMPROVING, {"baseline": rk.EngelhardtBain}, "no meaningful maximum"),
        (rk.datasets.load("cooler"), {"baseline": rk.Bounded}, "scale runs to infinity.*shape 2"),
        (LHD.with_columns(make=["x"] * 6), {"covariates": ["make"]}, "same for every system"),
    ],
)
def test_a_fit_that_does_not_exist_is_refused_in_words(fleet, options, message):
    with pytest.raises(rk.FitError, match=message):
        rk.fit(fleet, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixed": {"beta": 2}}, "no parameter 'beta'. It has shape, scale"),
        ({"fixed": {"shape": -1}}, "shape must be"),
        ({"baseline": "weibull"}, "Pass a baseline"),
        ({"pm": rk.PowerLaw}, "takes an effect"),
        ({"covariates": ["load"]}, "no per-system column 'load'. It has 'age_group'"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(rk.DataError, match=message):
        rk.fit(LHD, **options)


def test_a_failure_at_age_zero_is_fine_where_the_intensity_is_finite():
    assert rk.fit(rk.Fleet.from_times([0, 5, 10], end=10), rk.LogLinear).params.tolist() == pytest.approx(
        [0.3, 0], abs=1e-6
    )


def test_a_fit_shows_names_as_text_and_survives_pickling():
    fleet = LHD.with_columns(**{"<b>$x$": ["<script>", "b"] * 3})
    fit = pickle.loads(pickle.dumps(rk.fit(fleet, covariates=["<b>$x$"])))
    assert "&lt;script&gt;" in fit._repr_html_() and "<b>" not in fit._repr_html_()


def test_fitting_loads_neither_matplotlib_nor_ipywidgets():
    program = "import sys, repairkit as rk; rk.compare(rk.datasets.load('lhd')); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "pandas" in loaded and not {"matplotlib", "ipywidgets"} & set(loaded)


@pytest.mark.parametrize("effect", [rk.KijimaI(0.0), rk.KijimaI(0.03), rk.KijimaII(0.7), rk.KijimaII(1.0)])
def test_a_large_fleet_searched_from_a_sample_reaches_the_maximum_of_the_full_search(effect, monkeypatch):
    fleet = rk.Model(rk.PowerLaw(1.6, 10), repair=effect).simulate(150, failures=30, seed=2)
    quick = rk.fit(fleet, repair=type(effect))
    assert quick._optimum.objective._starts_from_a_sample() is not None
    monkeypatch.setattr("repairkit.inference.core.problem._LEAST_STRIDE", np.inf)
    full = rk.fit(fleet, repair=type(effect))
    assert quick.loglik == pytest.approx(full.loglik, abs=1e-5) and quick.boundary == full.boundary
