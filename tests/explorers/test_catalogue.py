import inspect
from functools import cache

import nbformat
import numpy as np
import pytest

import repairkit as rk
from repairkit.display import Result
from repairkit.explorers import Choice, Slider
from repairkit.explorers.listing import coverage
from repairkit.explorers.published import grid_of
from tools import gallery


@cache
def built(name):
    return getattr(rk.explorers, name)()


def extremes(control):
    return control._stops if isinstance(control, Choice) else (control.low, control.high)


def appearance(drawing):
    if isinstance(drawing, str):
        return drawing
    marks = [(mark.style, mark.x.tobytes(), mark.y.tobytes()) for panel in drawing.marks for mark in panel]
    return drawing.frames, marks, drawing.scene.readings(), drawing.scene.sentence


def assert_readable(drawing):
    assert not isinstance(drawing, str), f"A control reaches a refused setting: {drawing}"
    scene = drawing.scene
    assert scene.sentence
    words = " ".join([scene.sentence, *(value for _, value in scene.readings())]).lower()
    assert not {"nan", "inf", "-inf"} & {word.strip("%.,;()") for word in words.split()}
    for frame, marks in zip(drawing.frames, drawing.marks, strict=True):
        for scale in (frame.x, frame.y):
            assert scale.axis.label or scale.axis.names
            assert np.isfinite(scale.limits).all()
            assert scale.ticks
        assert any(np.isfinite(mark.x + mark.y).any() for mark in marks)


@pytest.mark.parametrize("name", rk.explorers.catalogue())
def test_every_control_works_at_its_extremes(name):
    explorer = built(name)
    assert explorer.title
    assert explorer._state.name == name
    opening = explorer._state.drawing(explorer._state.defaults)
    assert_readable(opening)
    for values in explorer._state.presets.values():
        assert_readable(explorer._state.drawing(values))
    for control in explorer.controls:
        ends = extremes(control)
        drawings = [explorer._state.drawing(explorer.set(**{control.name: end}).values) for end in ends]
        explorer.reset()
        for drawing in drawings:
            assert_readable(drawing)
        # A control may matter only once another has moved.
        others = [{}] + [
            {other.name: end}
            for other in explorer.controls
            if other is not control
            for end in extremes(other)
        ]
        assert any(
            appearance(explorer._state.drawing(explorer._state.defaults | other | {control.name: end}))
            != appearance(explorer._state.drawing(explorer._state.defaults | other))
            for other in others
            for end in ends
        ), f"{control.name} changes nothing"


def test_published_sliders_feel_continuous():
    counts, coarse = [], []
    for name in rk.explorers.catalogue():
        chosen = grid_of((explorer := built(name))._state)
        for control, stops in zip(chosen.controls, chosen.stops, strict=True):
            if isinstance(control, Slider):
                counts.append(len(stops))
                coarse += [(name, control.name)] * (
                    len(stops) < 9 and not control.whole and not explorer._state.slow
                )
    assert coarse == []
    assert np.median(counts) >= 20


@pytest.mark.parametrize(
    ("name", "control", "most"),
    [("misreading", "failures", 3), ("selection_study", "quantity", 1), ("palt_split", "systems", 5)],
)
def test_a_control_seldom_changes_the_axes(name, control, most):
    explorer = getattr(rk.explorers, name)()
    stops = next(each._stops for each in explorer.controls if each.name == control)
    assert len({explorer._state.drawing(explorer.values | {control: stop}).frames for stop in stops}) <= most


def test_explorers_cover_only_public_names():
    assert set(coverage()) <= set(rk.__all__)


def test_every_model_and_procedure_has_an_explorer():
    supporting = {"Baseline", "Effect", "Costs", "parameter"}
    layers = ("repairkit.models", "repairkit.inference", "repairkit.planning")
    public = {name: getattr(rk, name) for name in rk.__all__}
    wanted = {
        name
        for name, value in public.items()
        if not inspect.ismodule(value) and value.__module__.startswith(layers)
    }
    # A result's class is explored through the procedure that returns it.
    results = {name for name in wanted if inspect.isclass(public[name]) and issubclass(public[name], Result)}
    assert wanted - supporting - results - set(coverage()) == set()


def test_the_gallery_notebook_follows_the_catalogue():
    stored = [cell.source for cell in nbformat.read(gallery.PATH, 4).cells]
    assert stored == [cell.source for cell in gallery.notebook().cells], "Run: python -m tools.gallery"


def test_shrinking_the_gallery_halves_a_picture_and_keeps_its_text(tmp_path, monkeypatch):
    monkeypatch.setenv("REPAIRKIT_DISPLAY", "static")
    shown, path = rk.explorers.power_law()._repr_mimebundle_(), tmp_path / "gallery.ipynb"
    output = nbformat.v4.new_output("execute_result", shown)
    cell = nbformat.v4.new_code_cell("rk.explorers.power_law()", outputs=[output])
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), path)
    gallery.shrink(path)
    stored = nbformat.read(path, 4).cells[0].outputs[0].data
    assert stored["text/plain"] == shown["text/plain"]
    assert len(stored["image/png"]) < 0.6 * len(shown["image/png"])
