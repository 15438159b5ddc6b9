import numpy as np
import pytest

import repairkit as rk
from repairkit.explorers import Choice, Explorer, Slider
from repairkit.explorers.published import page as whole_page
from repairkit.scenes import Axis, Line, Panel, Scene

pytestmark = pytest.mark.browser

AWKWARD = ["</script><script>alert(1)</script>", "$x^$", "펌프 3"]
PHONE = {"viewport": {"width": 390, "height": 800}, "has_touch": True, "is_mobile": True}


def line(slope, system):
    if slope == 0:
        raise rk.DataError("A flat line is refused.")
    curve = Line([0, 1, np.nan, 2, 3], [0, slope, np.nan, 0, 0], label=system, colour="red")
    panel = Panel([curve], Axis("Age (hours)", (0, 4)), Axis("Height", (0, 4)), title=system)
    return Scene([panel, panel], readouts={"Slope": slope}, sentence=f"{system} rises by {slope:g}.")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    controls = [Slider("slope", "Slope β", 0, 4, 2, published=5), Choice("system", "System", AWKWARD)]
    html = Explorer(line, controls, title=AWKWARD[0], presets={"Odd": {"slope": 3.3}}).to_html()
    many = Explorer(
        lambda **values: line(sum(values.values()), "Sum"),
        [Slider(name, name, 0, 1, 0.5) for name in "abcdef"],
        budget=30,
    )
    path = tmp_path_factory.mktemp("published") / "page.html"
    path.write_text(whole_page(html + html + many.to_html() + line(1, "Still").to_html(), ""), "utf-8")
    return path


def drawn_slope(scene):
    """The height of the red line in the units of the axis, read from the picture."""
    return scene.locator(".rk-panel svg svg").first.evaluate(
        "area => 4 * area.querySelector('path').getBBox().height / area.height.baseVal.value"
    )


def test_keyboard_mouse_presets_and_reset_move_only_their_own_explorer(visit, path):
    page = visit(path)
    first, second = page.locator(".rk-scene").all()[:2]
    slider = first.get_by_role("slider", name="Slope β")
    slider.press("ArrowRight")
    assert (drawn_slope(first), drawn_slope(second)) == pytest.approx((3, 2), abs=0.01)
    assert slider.get_attribute("aria-valuetext") == "3"
    box = slider.bounding_box()
    page.mouse.move(box["x"] + 0.74 * box["width"], box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.26 * box["width"], box["y"] + box["height"] / 2)
    assert drawn_slope(first) == pytest.approx(1, abs=0.01)
    page.mouse.up()
    first.get_by_role("button", name="Odd").click()
    assert drawn_slope(first) == pytest.approx(3.3, abs=0.01)
    assert first.locator("output").inner_text() == "3.3"
    slider.press("Home")
    assert first.locator(".rk-message").inner_text() == "A flat line is refused."
    first.get_by_role("button", name="Reset").click()
    assert first.locator(".rk-readouts").inner_text() == "Slope 2"


def test_awkward_names_stay_text(visit, path):
    scene = visit(path).locator(".rk-scene").first
    for index, name in enumerate(AWKWARD):
        scene.get_by_role("combobox").select_option(index=index)
        assert scene.locator(".rk-sentence").inner_text() == f"{name} rises by 2."
        assert scene.locator(".rk-legend span").inner_text() == name


def test_with_many_controls_each_slider_still_works(visit, path):
    scene = visit(path).locator(".rk-scene").nth(2)
    assert "one at a time" in scene.inner_text()
    for slider in scene.get_by_role("slider").all():
        slider.press("End")
        assert drawn_slope(scene) == pytest.approx(3.5, abs=0.01)
        assert sorted(scene.locator("output").all_inner_texts()) == ["0.5"] * 5 + ["1"]


def test_on_a_dark_phone_panels_stack_text_is_light_and_touch_works(visit, path):
    page = visit(path, color_scheme="dark", **PHONE)
    scene = page.locator(".rk-scene").first
    upper, lower = (panel.bounding_box() for panel in scene.locator(".rk-panel").all())
    assert upper["y"] + upper["height"] <= lower["y"] + 1
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert (
        scene.locator("svg text").first.evaluate("text => getComputedStyle(text).fill")
        == "rgb(255, 255, 255)"
    )
    slider = scene.get_by_role("slider")
    slider.tap(position={"x": slider.bounding_box()["width"] - 4, "y": 14})
    assert drawn_slope(scene) == pytest.approx(4, abs=0.01)


def test_in_print_the_picture_and_the_setting_stay(visit, path):
    page = visit(path)
    page.emulate_media(media="print")
    scene = page.locator(".rk-scene").first
    assert scene.locator(".rk-plot > svg").first.is_visible()
    assert scene.locator("output").is_visible()
    assert not scene.locator("button").first.is_visible()


def test_with_scripts_off_the_picture_and_its_words_show(visit, path):
    scenes = visit(path, java_script_enabled=False).locator(".rk-scene")
    for scene in scenes.all():
        assert scene.locator("img").bounding_box()["height"] > 200
        assert "rises by" in scene.inner_text()
    assert "Slope β = 2" in scenes.first.inner_text()
