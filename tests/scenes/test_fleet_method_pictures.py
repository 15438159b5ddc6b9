import numpy as np
import pytest

import repairkit as rk
from tests.plant_logs import summer_only

PUMPS = rk.datasets.load("pumps_simulated")
RESULTS = {
    "cost": lambda: rk.mcf(PUMPS, of="cost"),
    "by mode": lambda: rk.mcf(PUMPS, of="downtime", by="mode"),
    "by system": lambda: rk.mcf(PUMPS, by="system"),
    "comparison": lambda: rk.compare_mcf(PUMPS, by="Site"),
    "pareto": lambda: rk.pareto(PUMPS, by="system", of="cost"),
    "availability": lambda: rk.availability(PUMPS),
    "date": lambda: rk.change_point(PUMPS),
    "age": lambda: rk.change_point(PUMPS, clock="age"),
    "mission": lambda: rk.fit(PUMPS).mission(30),
    "next failure": lambda: rk.fit(PUMPS).next_failure(),
    "growth": lambda: rk.fit(rk.Model(rk.PowerLaw(0.5, 5)).simulate(end=2000, seed=1)).growth_mtbf(),
    "replacement": lambda: rk.age_replacement(rk.fit(PUMPS), rk.Costs(5, 0, 1), draws=100),
}


@pytest.mark.parametrize("name", RESULTS)
def test_each_result_has_a_picture_and_an_explorer_that_say_the_data_are_simulated(name):
    result = RESULTS[name]()
    scene = rk.scenes.scene_of(result)
    assert "simulated" in scene.title and "nan" not in scene.sentence.split()
    assert scene.figure().axes
    assert rk.explore(result).scene().panels


def test_a_cost_curve_is_labelled_and_drawn_as_a_cost():
    result = rk.mcf(PUMPS, of="cost")
    (panel,) = rk.scenes.scene_of(result).panels
    assert panel.y.label == "Cost per system"
    assert np.nanmax(panel.layers[1].y) == result.table["mcf"].iloc[-1]


def test_only_a_seasonal_fit_has_a_picture_of_its_season():
    assert "season" not in rk.scenes.kinds(rk.fit(summer_only()))
    (panel,) = rk.scenes.scene_of(rk.fit(summer_only(), season=True), "season").panels
    # No month can hold more than the whole year's failures, however little the log says of it.
    assert panel.layers[0].upper.max() < 12 and panel.layers[2].y.idxmax() in ("July", "August")
