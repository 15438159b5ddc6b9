import io
import subprocess
import sys
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from IPython.core.formatters import DisplayFormatter
from matplotlib.figure import Figure
from PIL import Image

import repairkit as rk
from repairkit.scenes import (
    Axis,
    Band,
    Bars,
    Contours,
    Heatmap,
    Line,
    Panel,
    Points,
    Rule,
    Scene,
    Text,
    curves,
    grouped_bars,
    histogram,
)
from repairkit.scenes.drawing import lay_out
from repairkit.scenes.figure import small_png
from repairkit.scenes.registry import Registry
from repairkit.scenes.scales import Scale

AWKWARD = ["<script>alert(1)</script>", "$x^$", "펌프 3", "_hidden", "\U00013000"]


def area(mark):
    """The shoelace formula over each outline of a fill. A hole winds the other way."""
    total = 0.0
    for ring in np.split(np.column_stack([mark.x, mark.y]), np.flatnonzero(np.isnan(mark.x))):
        x, y = ring[~np.isnan(ring[:, 0])].T
        total += (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
    return abs(total)


def test_a_step_line_holds_each_height_until_the_next_age():
    (mark,) = Line([0, 2, 5], [0, 1, 3], step=True)._marks("blue")
    assert np.interp([1, 4], mark.x, mark.y).tolist() == [0, 1]


def test_fills_have_the_right_areas():
    assert area(Band([0, 1, 2, 3, 4], 0, [1, 1, np.nan, 2, 2])._marks("blue")[0]) == 3
    assert area(Bars([0, 1], [2, 3], 0.5, base=1, horizontal=True)._marks("blue")[0]) == 2.5
    bars = histogram([1, 2, 2, 3, np.nan], [0, 2, 6], density=True)
    assert np.dot(bars.height, [2, 4]) == pytest.approx(1)


def test_contours_of_a_paraboloid_are_a_ring_and_a_disc():
    x = np.linspace(-3, 3, 121)
    ring, disc = Contours(x, x, -(x**2 + x[:, None] ** 2), [-4, -1])._marks("blue")
    assert [area(ring), area(disc)] == pytest.approx([3 * np.pi, np.pi], rel=2e-3)


def test_a_heat_map_shades_each_cell_by_its_level():
    low, high = Heatmap([0, 1, 2], [0, 2], [[0, 1, 5], [np.nan, 1, 1]], [1, 5])._marks("blue")
    assert (area(low), area(high)) == (6, 2)
    assert (np.nanmin(high.x), np.nanmax(high.y)) == (1.5, 1)


def test_grouped_bars_stay_apart_and_take_their_own_colours():
    (first, _), (second, _) = Panel(grouped_bars({"a": [1], "b": [2]}))._marks
    assert -0.5 < np.nanmin(first.x) < np.nanmax(first.x) < np.nanmin(second.x) < np.nanmax(second.x) < 0.5
    assert first.style.colour != second.style.colour


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.floats(-12, 12), st.floats(-6, 6), st.booleans(), st.sampled_from([-1, 1]))
def test_any_range_is_covered_and_gets_distinct_ticks(size, width, log, sign):
    low = size if log else sign * 10.0**size
    high = low + (10.0 ** min(width, 1.5) if log else abs(low) * 10.0**width)
    scale = Scale.covering(Axis(log=log), (low, high), upright=True)
    places, labels = zip(*scale.ticks, strict=True)
    assert scale.start <= low < high <= scale.stop
    assert 2 <= len(places) == len(set(labels)) <= 9
    assert np.all(np.abs(scale.share(np.array(places)) - 0.5) <= 0.5 + 1e-6)


def test_given_limits_are_kept_and_bound_what_the_other_axis_covers():
    layers = [Line([0, 1, 2], [5, 6, 1000]), Rule(y=900, sets_limits=False), Points(0.5, np.inf)]
    (frame,) = lay_out(Scene([Panel(layers, Axis("x", (0, 1)), Axis("y", (0, None)))])).frames
    assert frame.x.limits == (0, 1)
    assert frame.y.limits == pytest.approx((0, 6.3))


def test_panels_share_a_legend_unless_a_colour_means_two_things():
    def drawing(*labels):
        return lay_out(Scene([Panel([Line([0, 1], [0, 1], label=label)]) for label in labels]))

    assert [label for label, _ in drawing("Fit", "Fit").legend] == ["Fit"]
    assert [frame.legend[0][0] for frame in drawing("Fit", "Data").frames] == ["Fit", "Data"]


def test_the_figure_puts_a_point_where_it_belongs():
    panel = Panel([Points(100, 2, colour="red", size=14)], Axis("x", (1, 1000), log=True), Axis("y", (0, 8)))
    figure = rk.plot(Scene([panel]))
    pixels = np.asarray(Image.open(io.BytesIO(small_png(figure))).convert("RGB")).astype(int)
    rows, columns = np.nonzero(pixels[..., 0] - pixels[..., 2] > 150)
    place = figure.axes[0].transAxes.inverted().transform([columns.mean(), len(pixels) - rows.mean()])
    assert isinstance(figure, Figure)
    assert place == pytest.approx([2 / 3, 1 / 4], abs=0.01)


def test_awkward_text_stays_text_and_raises_no_warning():
    layers = [Line([0, 1], [row, row], label=name) for row, name in enumerate(AWKWARD)]
    words = " ".join(AWKWARD)
    panel = Panel([*layers, Text(0, 0, words)], words, Axis(words, names=AWKWARD), title=words)
    scene = Scene([panel], readouts={words: words}, sentence=words, title=words)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        figure = scene.figure()
        figure.savefig(io.BytesIO(), bbox_inches="tight")
        html = scene.to_html()
    assert [text.get_text() for text in figure.legends[0].get_texts()] == AWKWARD
    assert [text.get_text() for text in figure.axes[0].get_yticklabels()] == AWKWARD
    assert html.count("<script>") == 1


def test_empty_constant_and_infinite_layers_still_draw():
    panels = [
        Panel([curves([]), Band([], [], []), Bars([], [])], y=Axis(log=True)),
        Panel([Line([3, 3], [0, 0]), Band([0, 1], [0, 0], [1, np.inf])], Axis(log=True), Axis(log=True)),
    ]
    for frame in lay_out(Scene(panels)).frames:
        assert np.isfinite([*frame.x.limits, *frame.y.limits]).all()
    assert "<img" in Scene(panels).to_html()


@pytest.mark.parametrize(("mode", "kind"), [("live", "image/png"), ("html", "text/html")])
def test_a_figure_shows_itself_without_pyplot(mode, kind, monkeypatch):
    monkeypatch.setenv("REPAIRKIT_DISPLAY", mode)
    figure = Scene([Panel([Line([0, 1], [0, 1])])], readouts={"Slope": 1.23456}).figure()
    shown, _ = DisplayFormatter().format(figure)
    assert set(shown) == {"text/plain", kind}
    assert "Slope: 1.23" in shown["text/plain"]
    assert figure.canvas.manager is None


def test_making_scenes_and_explorers_loads_no_drawing_library():
    code = (
        "import sys, repairkit as rk; rk.explorers.power_law().scene();"
        "print({'matplotlib', 'ipywidgets'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_most_specific_entry_of_a_registry_wins():
    registry = Registry("repairkit.scenes.topics", "plot")
    registry.register(int, "plain", True, None, False)(lambda value: "int")
    registry.register(bool, "truth", True, None, False)(lambda value: "bool")
    registry.register(int, "plain", False, lambda value: value > 9, False)(lambda value: "large")
    assert [registry.call(value, None, {}) for value in (3, True, 10)] == ["int", "bool", "large"]
    assert list(registry.options(True)) == ["truth", "plain"]


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: rk.plot("failures.csv"), "cannot show this str"),
        (lambda: rk.plot(rk.datasets.load("lhd"), kind="pie"), "Choose from: .*events"),
        (lambda: rk.plot(rk.datasets.load("lhd"), kind="mcf", colour="red"), "options are: level"),
        (lambda: Line([0], [0], colour="pink"), "Choose from: blue"),
        (lambda: Panel([Line([0, 1], [0, 1, 2])])._marks, "2, 3 values"),
        (lambda: Panel([[Line([0], [0])]]), "not a list"),
        (lambda: Scene([]), "one or more panels"),
        (lambda: Contours([0, 1], [0, 1, 2], np.zeros((2, 3)), [0])._marks("blue"), "3 by 2"),
    ],
)
def test_mistakes_get_a_clear_message(mistake, message):
    with pytest.raises(rk.DataError, match=message):
        mistake()
