from functools import cache

import numpy as np
import pytest

import repairkit as rk
from repairkit.explorers import Choice
from repairkit.papers import model_selection_problems as problems

COSTS = problems.COSTS


@cache
def selection():
    return rk.select(problems.first_problem(), seed=1)


def cooler(**options):
    return rk.fit(rk.datasets.load("cooler"), **options)


RESULTS = {
    "test": lambda: rk.goodness_of_fit(cooler(pm=rk.Canfield), samples=59, seed=1),
    "printed test": lambda: rk.goodness_of_fit(cooler(), method="paper"),
    "test of one failure": lambda: rk.goodness_of_fit(
        rk.fit(rk.Fleet.from_times([3]), rk.Homogeneous), seed=1
    ),
    "bootstrap": lambda: rk.bootstrap(cooler(pm=rk.Canfield), samples=100, seed=1),
    "selection": selection,
    "selection of one": lambda: rk.select([cooler()], test=None, seed=1),
    "mixture": lambda: rk.periodic_policy(selection(), COSTS, draws=50),
    "average": lambda: rk.periodic_policy(selection(), COSTS, draws=50, combine="average"),
    "replacement": lambda: rk.periodic_policy(cooler(), COSTS, draws=50),
    "no optimum": lambda: rk.periodic_policy(cooler(baseline=rk.Homogeneous), COSTS, draws=50),
    "no optimum with PM": lambda: rk.periodic_policy(rk.Model(rk.PowerLaw(0.5, 9), rk.KijimaI(0.5)), COSTS),
    "no replacement": lambda: rk.periodic_policy(rk.Model(problems.BASELINE, rk.KijimaII(0.3)), COSTS),
    "free PM": lambda: rk.periodic_policy(problems.FIRST_TRUTH, rk.Costs(2, 0, 25)),
    "unequal": lambda: rk.periodic_policy(selection(), COSTS, draws=50).unequal(),
    "study": problems.stored_study,
}


def assert_drawn(scene):
    assert scene.sentence
    assert "nan" not in repr(scene).lower().split()
    for panel in scene.panels:
        assert any((np.isfinite(mark.x) & np.isfinite(mark.y)).any() for mark, _ in panel._marks)


@pytest.mark.parametrize("name", RESULTS)
def test_every_result_can_be_shown_drawn_and_explored(name):
    result = RESULTS[name]()
    assert "nan" not in repr(result).lower().split()
    for kind in rk.scenes.kinds(result):
        assert_drawn(rk.scenes.scene_of(result, kind))
    for kind in rk.explorers.kinds(result):
        explorer = rk.explore(result, kind)
        for control in explorer.controls:
            for end in control._stops if isinstance(control, Choice) else (control.low, control.high):
                assert_drawn(explorer.scene(**{control.name: end}))


def test_the_cost_sliders_give_the_policy_for_those_costs():
    explorer = rk.explore(rk.periodic_policy(problems.FIRST_TRUTH, COSTS))
    direct = rk.periodic_policy(problems.FIRST_TRUTH, rk.Costs(2, 2, 60))
    expected = {"Interval T": direct.interval, "Cycles N": direct.cycles, "Cost rate": direct.cost_rate}
    assert explorer.scene(pm=1, replacement=30).readouts == pytest.approx(expected)


def test_the_prior_slider_gives_the_selection_with_that_prior():
    direct = rk.select(problems.first_problem(), priors=[1, 1, 10, 1], seed=1).probabilities["Nakagawa"]
    shown = rk.explore(selection()).scene(model="Nakagawa", factor=10).readouts["Its probability"]
    assert float(shown.rstrip("%")) == pytest.approx(100 * direct, abs=0.05)
