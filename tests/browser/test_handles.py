"""Dragging, revealing and reading values on a published page, and its accessibility."""

import pytest

import repairkit as rk
from repairkit.explorers import Choice, Explorer, Reveal, Slider
from repairkit.explorers.published import page as whole_page
from repairkit.scenes import Axis, Handle, Line, Panel, Scene
from tests.browser.accessibility import violations

pytestmark = pytest.mark.browser

PHONE = {"viewport": {"width": 390, "height": 800}, "has_touch": True, "is_mobile": True}


def point(x, y, mode="free", answer=False):
    across, up = Axis("Age", (0, 20)), Axis("Rate", (1, 100), log=True)
    first = Panel([Line([4, 10], [2, 12.5], label="Curve"), Handle(x, y, across="x", up="y")], across, up)
    second = Panel([Line([0, 20], [5, 5], label="Level", colour="green")], across, up)
    return Scene([first, second], sentence=f"{x:g} {y:g} {mode} {answer}")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    x, y = Slider("x", "X", 0, 20, 15, step=1), Slider("y", "Y", 1, 100, 50, log=True, published=[1, 10, 100])
    locked = Slider(
        "y", "Y", 1, 100, 50, log=True, published=[1, 100], enabled=lambda now: now["mode"] == "free"
    )
    mode = Choice("mode", "Mode", ["free", "locked"])
    explorers = [
        Explorer(point, [x, y], title="Drag"),
        Explorer(point, [x, locked, mode, Reveal("answer", "Show", reset_by="mode")], title="Reveal"),
        Explorer(point, [x, y, mode], title="Groups", together=[("x", "y"), ("x", "mode")]),
    ]
    far = '<div style="height:5000px"></div>' + Explorer(point, [x, y], title="Far").to_html()
    path = tmp_path_factory.mktemp("handles") / "page.html"
    path.write_text(whole_page("".join(each.to_html() for each in explorers) + far, "Handles"), "utf-8")
    return path


def place(scene, across, up):
    """Where on the screen these shares of the first panel's axes lie."""
    left, top, width, height = scene.locator(".rk-plot svg svg").first.evaluate(
        """area => { const outer = area.ownerSVGElement.getBoundingClientRect();
        return [outer.x + area.x.baseVal.value, outer.y + area.y.baseVal.value,
                area.width.baseVal.value, area.height.baseVal.value]; }"""
    )
    return left + across * width, top + (1 - up) * height


def said(scene):
    return scene.locator(".rk-sentence").inner_text()


def test_a_knob_follows_the_mouse_and_the_keys_on_even_and_log_axes(visit, path):
    page = visit(path)
    scene = page.get_by_role("group", name="Drag")
    scene.locator(".rk-handle").hover()
    page.mouse.down()
    page.mouse.move(*place(scene, 0.25, 0.5), steps=3)
    assert said(scene).startswith("5 10 ")
    page.mouse.up()
    for key in ("ArrowRight", "ArrowDown"):
        page.keyboard.press(key)
    assert said(scene).startswith("6 1 ")
    assert scene.locator("output").all_inner_texts() == ["6", "1"]


def test_a_finger_drags_a_knob_and_each_panel_has_its_own_legend(visit, path):
    page = visit(path, **PHONE)
    scene, screen = page.get_by_role("group", name="Drag"), page.context.new_cdp_session(page)
    box, (x, y) = scene.locator(".rk-handle").bounding_box(), place(scene, 0.5, 0.5)
    start = {"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2}
    for kind, points in (("touchStart", [start]), ("touchMove", [{"x": x, "y": y}]), ("touchEnd", [])):
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    scene.locator(".rk-sentence", has_text="10 10 ").wait_for()
    assert scene.locator(".rk-panel .rk-legend").all_inner_texts() == ["Curve", "Level"]


def test_pointing_at_a_curve_gives_its_exact_values(visit, path):
    page = visit(path)
    scene = page.get_by_role("group", name="Drag")
    page.mouse.move(*place(scene, 0.5, 0.55))
    assert scene.locator(".rk-tip").first.text_content() == "CurveAge: 10Rate: 12.5"


def test_a_new_problem_hides_the_answer_and_disables_what_has_no_effect(visit, path):
    scene = visit(path).get_by_role("group", name="Reveal")
    scene.get_by_role("button", name="Show").click()
    scene.get_by_role("slider", name="X", exact=True).press("Home")
    assert said(scene) == "0 50 free True"
    scene.get_by_role("combobox").select_option(label="locked")
    assert said(scene) == "0 50 locked False"
    assert scene.get_by_role("slider", name="Y", exact=True).is_disabled()


def test_only_a_control_outside_the_group_goes_back(visit, path):
    scene = visit(path).get_by_role("group", name="Groups")
    for name in "XY":
        scene.get_by_role("slider", name=name, exact=True).press("Home")
    assert said(scene) == "0 1 free False"
    scene.get_by_role("combobox").select_option(label="locked")
    assert said(scene) == "0 50 locked False"
    assert scene.locator("output").all_inner_texts() == ["0", "50"]


def test_an_explorer_loads_only_as_it_comes_into_view(browser, path):
    page = browser.new_page()
    page.goto(path.as_uri())
    page.locator("[aria-label=Drag][data-ready]").wait_for()
    far = page.get_by_role("group", name="Far")
    assert far.locator("input").count() == 0
    far.scroll_into_view_if_needed()
    far.locator("input").first.wait_for()
    page.close()


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_an_explorer_is_accessible(visit, tmp_path, theme):
    rk.explorers.choose_split().set(reveal=True).save(tmp_path / "split.html")
    assert violations(visit(tmp_path / "split.html", color_scheme=theme)) == []
