"""The explorers in which the reader decides, against closed forms and the kit's own planners."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import chi2

import repairkit as rk
from repairkit.scenes import Handle
from repairkit.scenes.description import marks_of

DECISIONS = ["place_a_pm", "choose_interval", "choose_first_pm", "choose_split", "fit_by_eye", "fleet_game"]


def share(text):
    return float(text.rstrip("%")) / 100


@pytest.mark.parametrize("name", DECISIONS)
def test_the_answer_is_hidden_until_it_is_revealed(name):
    explorer = getattr(rk.explorers, name)()

    def answers(scene):
        labels = [layer.label for panel in scene.panels for layer in panel.layers]
        words = ("best", "truth", "regret", "maximum likelihood")
        return [each for each in [*labels, *scene.readouts] if any(word in each.lower() for word in words)]

    assert answers(explorer.scene()) == []
    assert answers(explorer.scene(reveal=True))


@pytest.mark.parametrize(
    "name", [*DECISIONS, "end_of_observation", "cooler_profile", "bathtub_age_reduction"]
)
def test_each_handle_stands_at_the_value_of_its_slider(name):
    explorer = getattr(rk.explorers, name)()
    handles = [each for panel in explorer.scene().panels for each in panel.layers if isinstance(each, Handle)]
    assert handles
    for handle in handles:
        assert handle.x == explorer.values[handle.across]
        assert not handle.up or handle.y == explorer.values[handle.up]


def test_one_perfect_pm_is_best_at_half_life():
    found = rk.explorers.place_a_pm().scene(day=150, rho=1, reveal=True).readouts
    assert found["Best day"] == pytest.approx(300, abs=0.01)
    assert found["Expected failures"] == pytest.approx(1 + 3**2.5)
    assert share(found["Your regret"]) == pytest.approx((1 + 3**2.5) / (2 * 2**2.5) - 1, abs=1e-3)


def test_the_cost_of_an_interval_is_that_of_integrating_the_intensity():
    def rate(interval):
        def intensity(age):
            return np.exp(-4 + 0.015 * age)

        failures = sum(quad(intensity, k * interval / 2, (k / 2 + 1) * interval)[0] for k in range(3))
        return (2 * failures + 2 * 4 + 25) / (3 * interval)

    found = rk.explorers.choose_interval().scene(interval=110, pm=2, reveal=True).readouts
    intervals = np.arange(50, 90, 0.05)
    rates = [rate(each) for each in intervals]
    assert found["Your cost rate"] == pytest.approx(rate(110))
    assert found["Best interval"] == pytest.approx(intervals[np.argmin(rates)], abs=0.05)
    assert share(found["Your regret"]) == pytest.approx(rate(110) / min(rates) - 1, abs=1e-3)


def test_the_best_first_pm_has_no_regret_and_is_that_of_the_guns_policy():
    explorer = rk.explorers.choose_first_pm()
    best = explorer.scene(reveal=True).readouts["Best first PM"]
    assert rk.explorers.artillery_policy().scene().readouts["PM at ages (hours)"].startswith(f"{best:,.2f}")
    assert explorer.scene(first=best, reveal=True).readouts["Your regret"] == "0.0%"


def test_the_efficiency_of_a_split_is_the_cube_root_of_its_determinant():
    explorer = rk.explorers.choose_split()
    found = explorer.scene(use=6, reveal=True).readouts
    assert found["Best at use stress"] == 12
    assert share(found["Your efficiency"]) == pytest.approx((4 * 0.25 * 0.75) ** (1 / 3), abs=1e-3)


def test_the_shape_follows_the_end_of_observation_as_its_closed_form_does():
    explorer = rk.explorers.end_of_observation()
    seen = next(layer for layer in explorer.scene(end=1510).panels[0].layers if layer.label == "Seen")
    times = np.asarray(seen.x)[1:-1]
    total, found = np.log(1510 / times).sum(), explorer.scene(end=1510).readouts
    assert found["Shape β"] == pytest.approx(len(times) / total)
    lower, upper = chi2.ppf([0.025, 0.975], 2 * len(times)) / (2 * total)
    assert found["95% interval"] == f"{lower:.2f} to {upper:.2f}"


def test_the_games_bills_add_up_and_its_best_is_the_power_laws():
    found = rk.explorers.fleet_game().scene(fleet="A", records=4, age=6, reveal=True).readouts
    assert found["Your bill"] == pytest.approx(4 * 15 + 200 * (5 * (6 / 2.6) ** 2.6 + 20) / 6, abs=0.5)
    parts = sum(found[name] for name in ("Spent on records", "Replacements", "Repairs"))
    assert found["Your bill"] == pytest.approx(parts, abs=1)
    best = rk.periodic_policy(rk.PowerLaw(2.6, 2.6), rk.Costs(5, 0, 20))
    assert found["The best bill"] == pytest.approx(200 * best.cost_rate, abs=1)


def test_in_the_game_a_fleet_without_wear_is_best_kept():
    found = rk.explorers.fleet_game().scene(fleet="B", records=0, age=10, reveal=True).readouts
    assert found["Your regret"] == "0.0%"


@pytest.mark.parametrize(
    ("name", "setting"),
    [
        ("minimal_or_perfect", {"perfect": True}),
        ("power_law", {"shape": 0.6}),
        ("log_linear", {"growth": -0.004}),
        ("homogeneous", {"rate": 0.1}),
        ("imperfect_repair", {"a": 0}),
    ],
)
def test_the_failures_fill_their_axis_and_stay_on_it(name, setting):
    explorer = getattr(rk.explorers, name)()
    drawing = explorer._state.drawing(explorer.values | setting)
    highest = max(np.nanmax(mark.y) for mark, _ in marks_of(drawing.scene.panels[1]))
    assert 0.3 <= highest / drawing.frames[1].y.limits[1] <= 1


def test_a_criterion_enables_only_its_own_slider_and_the_band_stays():
    explorer = rk.explorers.decision_criteria()
    for criterion, free in {"expectation": [], "robustness": ["weight"], "confidence": ["level"]}.items():
        explorer.set(criterion=criterion)
        assert [name for name in ("weight", "level") if not explorer._view.inputs[name].disabled] == free
        assert "Middle 90% of costs" in [layer.label for layer in explorer.scene().panels[0].layers]


def test_the_cliff_in_the_coolers_cost_curve_is_explained_and_a_gentle_curve_is_not():
    cooler = rk.periodic_policy(rk.select(rk.datasets.load("cooler"), seed=1), rk.Costs(2, 8, 25))
    assert "like a cliff" in rk.explore(cooler).scene().sentence
    gentle = rk.periodic_policy(rk.fit(rk.datasets.load("lhd")), rk.Costs(1, 1, 5))
    assert "cliff" not in rk.explore(gentle).scene().sentence
