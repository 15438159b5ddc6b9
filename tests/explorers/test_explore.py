import numpy as np
import pytest

import repairkit as rk
from repairkit.explorers import Slider
from repairkit.models import bathtub, effects, monotone
from repairkit.models.parameters import parameters_of

load = rk.datasets.load
WEAR = rk.PowerLaw(2, 100)


def public(module, base):
    found = (value for name, value in vars(module).items() if name in rk.__all__ and isinstance(value, type))
    return [
        kind
        for kind in found
        if issubclass(kind, base) and kind.__module__ == module.__name__ and kind is not base
    ]


def assert_responds(explorer):
    """Each control, at its ends, gives a picture or a message, and the opening setting a picture."""
    assert explorer.scene().sentence
    for control in explorer.controls:
        ends = (control.low, control.high) if isinstance(control, Slider) else control._thinned(2)[:3]
        shown = [explorer._state.drawing(explorer._state.defaults | {control.name: end}) for end in ends]
        drawn = [each for each in shown if not isinstance(each, str)]
        assert drawn, shown
        assert all(np.isfinite(frame.y.limits).all() for each in drawn for frame in each.frames)


@pytest.mark.parametrize("kind", public(monotone, rk.Baseline) + public(bathtub, rk.Baseline))
def test_any_baseline_class_can_be_explored(kind):
    explorer = rk.explore(kind, kind="parameters")
    assert list(explorer.values) == [each.name for each in parameters_of(kind)]
    assert explorer.scene().readouts["Expected failures by 1000"] == pytest.approx(20, rel=0.3)
    assert_responds(explorer)


@pytest.mark.parametrize("kind", public(effects, rk.Effect))
@pytest.mark.parametrize("role", ["pm", "repair"])
def test_any_effect_can_be_explored(kind, role):
    effect = kind(*(1.05 if each.lower == 1 else 0.5 for each in parameters_of(kind)))
    explorer = rk.explore(rk.Model(WEAR, **{role: effect}), kind="parameters")
    assert any(name.startswith(role) for name in explorer.values)
    assert_responds(explorer)


@pytest.mark.parametrize("kind", public(effects, rk.Effect))
def test_an_effect_on_its_own_is_shown_as_a_pm(kind):
    explorer = rk.explore(kind)
    assert {f"pm_{each.name}" for each in parameters_of(kind)} < set(explorer.values)
    assert_responds(explorer)


def test_an_effect_opens_at_its_own_value():
    assert rk.explore(rk.Malik(0.3)).values["pm_rho"] == 0.3
    with pytest.raises(rk.DataError, match="not an effect of its own"):
        rk.explore(rk.Effect)


@pytest.mark.parametrize(
    "subject",
    [
        rk.PowerLaw(0.5, 1e-6),
        rk.PowerLaw(3, 1e8),
        rk.LogLinear(0.01, 0),
        rk.LogLinear(0.01, -0.01),
        rk.Model(WEAR, pm=rk.KijimaI([0.2, 0.9]), repair=rk.KijimaII([0.5] * 6)),
    ],
    ids=repr,
)
def test_unusual_models_can_be_explored(subject):
    assert_responds(rk.explore(subject))


def test_the_sliders_drive_the_model_that_was_given():
    explorer = rk.explore(rk.Model(WEAR, pm=rk.KijimaI(0.5)), kind="parameters", end=400)
    assert explorer.scene(pm_a=1).readouts["Expected failures by 400"] == pytest.approx(16)
    assert explorer.scene(pm_a=0, interval=200).readouts["Expected failures by 400"] == pytest.approx(8)


@pytest.mark.parametrize("name", rk.datasets.catalogue().index)
def test_any_bundled_fleet_and_its_fit_can_be_explored(name):
    fleet = load(name)
    fit = rk.fit(fleet, pm=rk.Canfield if len(fleet.pm_times) else None)
    for subject, kind in ((fleet, "trend"), (fleet, "mcf"), (fit, "forecast"), (fit, "likelihood")):
        assert_responds(rk.explore(subject, kind))


def test_a_fleet_cut_short_is_tested_as_that_shorter_log_would_be():
    times = load("lhd")["LHD9"].failure_times
    expected = rk.trend_tests(rk.Fleet.from_times(times[times <= 3000], end=3000)).loc["laplace", "statistic"]
    assert (
        rk.explore(load("lhd"))
        .scene(system="LHD9", age=3000)
        .readouts["Laplace"]
        .startswith(f"{expected:.2f},")
    )


def test_fitting_by_eye_reports_the_power_laws_likelihood():
    times, explorer = load("lhd")["LHD1"].failure_times, rk.explorers.fit_by_eye()
    by_hand = np.sum(np.log(2 / 500 * times / 500)) - (times[-1] / 500) ** 2
    assert explorer.scene(shape=2, scale=500).readouts["Log-likelihood"] == f"{by_hand:.2f}"
    shape = len(times) / np.log(times[-1] / times).sum()
    best = explorer.scene(shape=shape, scale=times[-1] / len(times) ** (1 / shape))
    assert best.readouts["Below the maximum by"] == "0.00"


def test_the_spread_of_the_shape_follows_its_large_sample_formula():
    spread = rk.explorers.sampling_variation().scene(systems=16).readouts["Standard deviation"]
    assert spread == pytest.approx(1.5 / np.sqrt(160), rel=0.2)


def test_a_forecast_is_explored_as_a_stock_of_spares():
    forecast = rk.fit(load("lhd")).forecast(500, level=0.9)
    explorer = rk.explore(forecast)
    chances = [
        float(explorer.scene(stock=stock).readouts["Chance of enough"].rstrip("%"))
        for stock in (forecast.upper - 1, forecast.upper)
    ]
    assert chances[0] < 95 <= chances[1]


@pytest.mark.parametrize("horizon", [1e-6, 3e5])
def test_a_forecast_of_almost_none_or_of_thousands_can_be_explored(horizon):
    assert_responds(rk.explore(rk.fit(load("lhd")).forecast(horizon)))


def test_a_result_with_no_explorer_of_its_own_shows_its_pictures():
    study = rk.simulation_study(rk.Model(WEAR), runs=10, seed=0, end=500)
    assert rk.explore(study).scene().sentence == rk.scenes.scene_of(study).sentence


def test_before_its_first_failure_a_log_is_drawn_and_not_refused():
    late = rk.Fleet.from_times([700, 800, 950], end=1000)
    assert rk.explore(late).scene(age=100).readouts == {"Failures": 0}


def test_a_result_that_is_only_numbers_points_to_its_fit():
    with pytest.raises(rk.DataError, match=r"no picture.*the fit or the fleet"):
        rk.explore(rk.fit(load("lhd")["LHD1"]).exact_shape())
