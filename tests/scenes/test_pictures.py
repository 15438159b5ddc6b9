import numpy as np
import pandas as pd
import pytest

import repairkit as rk
from repairkit.scenes import scene_of
from repairkit.scenes.drawing import lay_out
from repairkit.scenes.topics.fits import exponential_quantiles
from repairkit.scenes.topics.fleets import total_time_on_test

FLEET_KINDS = ["events", "cumulative", "mcf", "ttt", "duane"]
FIT_KINDS = ["fit", "intensity", "mtbf", "residuals", "forecast"]
load = rk.datasets.load


def layer(scene, label, panel=0):
    return next(each for each in scene.panels[panel].layers if each.label == label)


def assert_drawable(scene):
    drawing = lay_out(scene)
    assert scene.sentence
    assert "nan" not in scene.sentence.split()
    for frame, marks in zip(drawing.frames, drawing.marks, strict=True):
        assert frame.x.ticks
        assert frame.y.ticks
        seen = [
            (abs(frame.x.share(m.x) - 0.5) <= 0.5) & (abs(frame.y.share(m.y) - 0.5) <= 0.5) for m in marks
        ]
        assert np.concatenate(seen).any()


@pytest.mark.parametrize("name", rk.datasets.catalogue().index)
def test_every_bundled_set_has_every_picture_and_says_if_it_is_simulated(name):
    fleet = load(name)
    fit = rk.fit(fleet, pm=rk.KijimaI if len(fleet.pm_times) else None)
    kinds = FLEET_KINDS[:-1] if fleet.start.min() else FLEET_KINDS
    for scene in [*(scene_of(fleet, kind) for kind in kinds), *(scene_of(fit, kind) for kind in FIT_KINDS)]:
        assert_drawable(scene)
        assert ("simulated" in scene.title) == fleet.simulated


@pytest.mark.parametrize(
    "make",
    [
        lambda: rk.fit(load("lhd_a"), rk.SuperposedLogLinear),
        lambda: rk.fit(load("lhd_a"), rk.BathtubBounded),
        lambda: rk.fit(load("cooler"), pm=rk.Canfield),
        lambda: rk.fit(load("cooler"), repair=rk.KijimaII),
        lambda: rk.fit(load("palt"), covariates="condition"),
        lambda: rk.fit(load("lhd"), rk.Bounded),
        lambda: rk.fit(rk.Fleet.from_times([3e-7], end=1e-6), rk.Homogeneous),
    ],
)
def test_hard_fits_have_every_picture(make):
    fit = make()
    for kind in FIT_KINDS:
        assert_drawable(scene_of(fit, kind))


def test_total_time_on_test_by_hand():
    fleet = rk.Fleet.from_times({"a": [1, 6], "b": [3]}, start={"a": 0, "b": 2}, end={"a": 10, "b": 4})
    assert total_time_on_test(fleet)[1] == pytest.approx([1 / 12, 4 / 12, 8 / 12])


def test_the_ttt_and_duane_plots_recover_a_power_law():
    fleet = rk.Model(rk.PowerLaw(2, 10)).simulate(200, 100, seed=1)
    points = layer(scene_of(fleet, "ttt"), "Failures")
    assert points.y == pytest.approx(np.sqrt(points.x), abs=0.02)
    assert scene_of(fleet, "duane").readouts["Rough shape β"] == pytest.approx(2, abs=0.05)
    assert "60 of 200 systems" in scene_of(fleet, "events").sentence


def test_the_counts_and_the_mcf_end_where_they_should():
    steps = layer(scene_of(load("lhd"), "cumulative"), "LHD9")
    assert (steps.x[-1], steps.y[-1]) == (4743, 27)
    mean = layer(scene_of(load("valve_seats"), "mcf"), "Mean cumulative function")
    assert mean.y[-1] == pytest.approx(1.543, abs=5e-4)


def test_the_fitted_curve_of_one_system_ends_at_its_count():
    fit = rk.fit(load("lhd")["LHD1"])
    assert layer(scene_of(fit), "Fitted").y.iloc[-1] == pytest.approx(23)
    assert layer(scene_of(fit), "Observed").y[-1] == pytest.approx(23)


def test_residual_quantiles_allow_for_unfinished_gaps():
    gaps, cuts = np.random.default_rng(1).exponential(size=(2, 20_000))
    sizes, scores = exponential_quantiles(
        pd.DataFrame({"residual": np.minimum(gaps, cuts), "finished": gaps < cuts})
    )
    assert scores[sizes < 1.5] == pytest.approx(sizes[sizes < 1.5], abs=0.06)


def test_local_means_of_residuals_expose_only_the_wrong_model():
    fleet = rk.Model(rk.PowerLaw(2, 10)).simulate(30, 100, seed=1)
    right, wrong = (
        layer(scene_of(rk.fit(fleet, kind), "residuals"), "Local mean", 1).y
        for kind in (rk.PowerLaw, rk.Homogeneous)
    )
    assert right == pytest.approx(1, abs=0.2)
    assert wrong[0] > 2 > 0.7 > wrong[-1]


def test_the_forecasts_shaded_bars_hold_its_level():
    bars = layer(scene_of(rk.fit(load("lhd")).forecast(500, level=0.8)), "Prediction interval")
    assert 0.8 <= np.sum(bars.height) < 0.87


def test_a_model_is_drawn_with_the_given_pm_times():
    model = rk.Model(rk.PowerLaw(2, 10), pm=rk.KijimaI(0))
    assert scene_of(model, end=40, pm_times=[20]).readouts["Expected failures by 40"] == pytest.approx(8)


@pytest.mark.parametrize("kind", FLEET_KINDS[2:])
def test_a_fleet_that_never_failed_gets_a_message_or_a_picture_of_what_was_watched(kind):
    fleet = rk.Model(rk.Homogeneous(1e-9)).simulate(2, 10, seed=1)
    assert_drawable(scene_of(fleet))
    with pytest.raises((rk.DataError, rk.FitError), match="failure"):
        scene_of(fleet, kind)


def test_components_say_whose_curves_they_are():
    model = rk.Model(rk.SuperposedLogLinear(0.08, 0.003, 0.0005, 0.004))
    fleet = model.simulate(4, 1400, seed=1).with_columns(load=[1, 2, 3, 4], site=list("abab"))
    fit = rk.fit(fleet, rk.SuperposedLogLinear, covariates=["load", "site"])
    assert "a system with load = 0, site = a." in scene_of(fit, "components").sentence
    mixed = rk.fit_mixed(fleet, rk.SuperposedLogLinear)
    assert "a system with no random effect." in scene_of(mixed, "components").sentence
