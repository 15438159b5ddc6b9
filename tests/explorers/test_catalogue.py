import inspect

import nbformat
import numpy as np
import pytest

import repairkit as rk
from repairkit.explorers import Choice
from repairkit.explorers.listing import coverage
from tools import gallery


def extremes(control):
    return control._stops if isinstance(control, Choice) else (control.low, control.high)


def appearance(drawing):
    if isinstance(drawing, str):
        return drawing
    marks = [(mark.style, mark.x.tobytes(), mark.y.tobytes()) for panel in drawing.marks for mark in panel]
    return drawing.frames, marks, drawing.scene.readings(), drawing.scene.sentence


def assert_readable(drawing):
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
    explorer = getattr(rk.explorers, name)()
    assert explorer.title
    assert explorer._name == name
    opening = explorer._drawing(explorer._defaults)
    assert_readable(opening)
    for values in explorer._presets.values():
        assert_readable(explorer._drawing(values))
    for control in explorer.controls:
        ends = extremes(control)
        drawings = [explorer._drawing(explorer.set(**{control.name: end}).values) for end in ends]
        explorer.reset()
        for drawing in drawings:
            if not isinstance(drawing, str):
                assert_readable(drawing)
        # A control may matter only once another has moved.
        others = [{}] + [
            {other.name: end}
            for other in explorer.controls
            if other is not control
            for end in extremes(other)
        ]
        assert any(
            appearance(explorer._drawing(explorer._defaults | other | {control.name: end}))
            != appearance(explorer._drawing(explorer._defaults | other))
            for other in others
            for end in ends
        ), f"{control.name} changes nothing"


def test_explorers_cover_only_public_names():
    assert set(coverage()) <= set(rk.__all__)


def test_every_model_and_procedure_has_an_explorer():
    supporting = {"Baseline", "Effect", "Model", "Fit", "Costs", "parameter"}
    layers = ("repairkit.models", "repairkit.inference", "repairkit.planning")
    public = {name: getattr(rk, name) for name in rk.__all__}
    wanted = {
        name
        for name, value in public.items()
        if not inspect.ismodule(value) and value.__module__.startswith(layers)
    }
    assert wanted - supporting - set(coverage()) == set()


def test_the_gallery_notebook_follows_the_catalogue():
    stored = [cell.source for cell in nbformat.read(gallery.PATH, 4).cells]
    assert stored == [cell.source for cell in gallery.notebook().cells], "Run: python -m tools.gallery"
