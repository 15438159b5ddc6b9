import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import repairkit as rk
from repairkit.explorers import Choice, Explorer, Slider
from repairkit.explorers.grid import grid
from repairkit.scenes import Line, Panel, Scene


def line(slope, length):
    if slope == 0.5:
        raise rk.DataError("A slope of <0.5> is refused.")
    if slope == 0.6:
        raise KeyError("slip")
    ages = np.linspace(0, length, 20)
    return Scene([Panel([Line(ages, slope * ages)], "x", "y")], readouts={"Top": slope * length})


@pytest.fixture
def explorer():
    controls = [
        Slider("slope", "Slope", 0, 4, 2),
        Choice("length", "Length", {"Short": 1, "Long": 50}, rescale=True),
    ]
    return Explorer(line, controls, title="A line", presets={"Steep": {"slope": 3.3}}, budget=12)


def limits(explorer, **values):
    return explorer._state.drawing(explorer._state.defaults | values).frames[0].y.limits


def test_values_are_set_read_and_reset(explorer):
    assert explorer.set(slope=1.234, length="Long").values == {"slope": 1.234, "length": 50}
    assert explorer.scene(slope=3).readouts == {"Top": 150}
    assert explorer.values["slope"] == 1.234
    assert explorer.reset().values == {"slope": 2, "length": 1}


def test_axes_hold_still_until_a_rescaling_control_moves(explorer):
    assert limits(explorer, slope=0.1) == limits(explorer, slope=4) == pytest.approx((0, 4.2))
    assert limits(explorer, slope=0.1, length=50) == pytest.approx((0, 210))


def test_a_wild_extreme_neither_flattens_the_opening_picture_nor_vanishes():
    explorer = Explorer(line, [Slider("slope", "Slope", 1, 1000, 1), Choice("length", "Length", [1])])
    assert limits(explorer)[1] < 4
    assert limits(explorer, slope=1000)[1] > 500


def test_widgets_and_python_follow_each_other(explorer):
    view = explorer._view
    opening = view.picture.packed
    view.inputs["slope"].value = 3.0
    assert explorer.values["slope"] == 3
    assert view.picture.packed != opening
    explorer.set(slope=1.234, length=50)
    assert (view.inputs["slope"].value, view.inputs["length"].value) == (1.234, "Long")
    assert "Top: 61.7" in repr(view.picture)
    view.buttons[0].click()
    assert explorer.values == {"slope": 3.3, "length": 1}
    view.buttons[-1].click()
    assert view.picture.shown.scene.readouts == {"Top": 2}


def test_a_refused_or_failing_setting_shows_a_message_and_recovers(explorer):
    view = explorer._view
    view.inputs["slope"].value = 0.5
    assert view.picture.shown == "A slope of <0.5> is refused."
    assert "is refused" in repr(explorer)
    view.inputs["slope"].value = 0.6
    assert "KeyError" in view.picture.shown
    view.inputs["slope"].value = 1.0
    assert view.picture.shown.scene.readouts == {"Top": 1}


def test_a_slow_explorer_waits_for_run_and_reports_progress():
    calls, shares = [], []

    def study(slope, progress):
        calls.append(slope)
        progress(0.5)
        return line(slope, 1)

    explorer = Explorer(study, [Slider("slope", "Slope", 1, 4, 2)], slow=True)
    repr(explorer)
    view = explorer._view
    view.progress.observe(lambda change: shares.append(change["new"]), "value")
    view.inputs["slope"].value = 3.0
    assert calls == [2]
    assert "Press Run" in view.picture.shown
    view.buttons[0].click()
    assert (calls, shares) == ([2, 3], [0.5])
    assert view.picture.shown.scene.readouts == {"Top": 3}


@pytest.mark.parametrize(
    ("mode", "kinds"),
    [
        ("live", {"image/png", "application/vnd.jupyter.widget-view+json"}),
        ("static", {"image/png"}),
        ("html", {"text/html"}),
    ],
)
def test_each_display_mode_gives_its_own_forms_and_the_same_text(explorer, mode, kinds, monkeypatch):
    monkeypatch.setenv("REPAIRKIT_DISPLAY", mode)
    bundle = explorer._repr_mimebundle_()
    assert set(bundle) == {"text/plain", *kinds}
    assert bundle["text/plain"].splitlines() == [
        "Explorer: A line",
        "Slope = 2; Length = Short",
        "Panels: y by x",
        "Top: 2",
    ]


def test_saving_writes_the_current_setting(explorer, tmp_path):
    explorer.set(slope=3.5).save(tmp_path / "line.svg")
    explorer.save(tmp_path / "line.html")
    assert "Top:\xa03.5" in (tmp_path / "line.svg").read_text(encoding="utf-8")
    assert "Top <b>3.5</b>" in (tmp_path / "line.html").read_text(encoding="utf-8")


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.floats(-7, 7), st.floats(0.1, 4), st.floats(0, 1), st.booleans(), st.integers(3, 15))
def test_a_sliders_stops_rise_and_keep_its_ends_and_its_value(size, decades, share, log, count):
    low, high = 10.0**size, 10.0 ** (size + decades)
    slider = Slider("x", "x", low, high, min(low + share * (high - low), high), log=log)
    for stops in (slider._stops, slider._thinned(count)):
        assert {low, high, slider.value} <= set(stops)
        assert np.all(np.diff(stops) > 0)
    assert len(slider._thinned(count)) <= count < len(slider._stops)


@pytest.mark.parametrize("sliders", [1, 2, 4, 9])
def test_the_grid_keeps_to_its_budget_and_reaches_every_stop(sliders):
    controls = [Slider(f"x{index}", "x", 0, 1, 0.4) for index in range(sliders)] + [
        Choice("c", "c", "abc", "b")
    ]
    found = grid(controls, 300)
    stops, chosen = found.stops, found.settings
    assert len(chosen) <= 300
    assert [0.4] * sliders + ["b"] in [list(found.values(setting).values()) for setting in chosen]
    for index, own in enumerate(stops):
        assert len(own) >= 3
        assert {setting[index] for setting in chosen} == set(range(len(own)))


def test_the_published_stops_can_be_chosen():
    controls = [
        Slider("a", "a", 1, 100, 10, whole=True, published=[1, 50]),
        Slider("b", "b", 0, 1, 0.5, published=5),
        Choice("c", "c", "xyz", published=["z"]),
    ]
    assert grid(controls, 300).stops == [[1, 10, 50], [0, 0.25, 0.5, 0.75, 1], ["x", "z"]]


def test_the_example_in_the_manual_runs():
    manual = (Path(__file__).parents[2] / "docs" / "explorers.md").read_text(encoding="utf-8")
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], names := {})
    assert names["explorer"].scene(shape=1, scale=100).readouts == {"Failures by 1,000 hours": 10}


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda explorer: explorer.set(slop=1), "The controls are 'slope', 'length'"),
        (lambda explorer: explorer.set(slope=9), "from 0 to 4, not 9"),
        (lambda explorer: explorer.set(slope=float("nan")), "from 0 to 4"),
        (lambda explorer: explorer.set(slope=1, length=2), "Choose from 'Short', 'Long'"),
        (lambda explorer: explorer.scene(slope=0.5), "is refused"),
        (lambda explorer: explorer.save("line.docx"), "End it in .png"),
        (lambda explorer: explorer.save("nowhere/line.png"), "no folder"),
        (lambda explorer: Explorer(line, explorer.controls[:1]), "must take the controls"),
        (lambda explorer: Slider("x", "x", 0, 1, 0.5, log=True), "above 0"),
        (lambda explorer: Slider("x", "x", 1, 1, 1), "low below high"),
        (lambda explorer: rk.explore(3), "cannot show"),
    ],
)
def test_mistakes_get_a_clear_message_and_change_nothing(explorer, mistake, message):
    with pytest.raises(rk.DataError, match=message):
        mistake(explorer)
    assert explorer.values == explorer._state.defaults
