import pytest

import repairkit as rk
from repairkit.scenes import scene_of

COOLER = rk.datasets.load("cooler")


@pytest.mark.parametrize(
    ("fit", "parameter", "words"),
    [
        (rk.fit(COOLER, pm=rk.Malik), None, "from 0.231 to 1 "),
        (rk.fit(COOLER, pm=rk.Canfield), None, "from 0 to 1 "),
        (rk.fit(rk.datasets.load("lhd")["LHD1"], rk.Bounded), "scale", "to ∞ "),
    ],
)
def test_a_profile_peaks_at_the_estimate_and_names_its_interval(fit, parameter, words):
    scene = scene_of(fit, "profile", parameter=parameter)
    assert max(scene.panels[0].layers[-1].y) == pytest.approx(0, abs=1e-6)
    assert words in scene.sentence


def test_a_study_has_a_histogram_of_every_run_for_each_parameter():
    scene = scene_of(rk.simulation_study(rk.PowerLaw(2, 1), runs=20, end=5, seed=1))
    assert [sum(panel.layers[0].height) for panel in scene.panels] == [20, 20]
