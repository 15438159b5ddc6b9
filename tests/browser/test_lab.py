"""The live view in a real JupyterLab. The tests share one notebook, and the last of them closes it."""

import pytest

pytestmark = pytest.mark.browser
lab = pytest.importorskip("tools.lab")
expect = pytest.importorskip("playwright.sync_api").expect

SOURCES = [
    "import repairkit as rk\nrk.explorers.power_law()",
    "decision = rk.explorers.place_a_pm()\ndecision",
]
PATIENCE = 120_000


@pytest.fixture(scope="module")
def page(browser, tmp_path_factory):
    pytest.importorskip("jupyterlab")
    with lab.serving(tmp_path_factory.mktemp("lab"), SOURCES) as address:
        page = browser.new_page(viewport={"width": 1280, "height": 1700})
        page.set_default_timeout(PATIENCE)
        page.goto(address)
        lab.wait_until_idle(page)
        lab.command(page, "notebook:run-all-cells")
        expect(page.locator(".rk-sentence")).to_have_count(2, timeout=PATIENCE)
        yield page
        page.close()


def test_the_picture_follows_a_slider_during_the_drag(page):
    curve, handle = page.locator(".rk-plot svg svg path").first, page.locator(".noUi-handle").first
    before = curve.get_attribute("d")
    handle.press("ArrowRight")
    expect(curve).not_to_have_attribute("d", before, timeout=PATIENCE)

    box = handle.bounding_box()
    handle.hover()
    page.mouse.down()
    page.mouse.move(box["x"] - 200, box["y"], steps=5)
    expect(page.locator(".rk-sentence").first).to_contain_text("falls", timeout=PATIENCE)
    page.mouse.up()


def test_a_knob_moves_its_slider_by_key_and_by_mouse_and_the_answer_is_revealed(page):
    cell = page.locator(".jp-CodeCell").nth(1)
    knob, readout = cell.locator(".rk-handle").first, cell.locator(".widget-readout").first
    knob.press("ArrowRight")
    expect(readout).to_have_text("105", timeout=PATIENCE)
    area = cell.locator(".rk-plot svg svg").first.evaluate(
        "area => [area.ownerSVGElement.getBoundingClientRect().x + area.x.baseVal.value, area.width.baseVal.value]"
    )
    knob.hover()
    page.mouse.down()
    page.mouse.move(area[0] + area[1] / 2, knob.bounding_box()["y"], steps=4)
    expect(readout).to_have_text("300", timeout=PATIENCE)
    page.mouse.up()
    cell.get_by_role("button", name="Show the best day").click()
    expect(cell.locator(".rk-readouts")).to_contain_text("Your regret", timeout=PATIENCE)


def test_the_picture_follows_the_dark_theme(page):
    lab.command(page, "apputils:change-theme", theme="JupyterLab Dark")
    expect(page.locator(".rk-plot svg text").first).to_have_css(
        "fill", "rgb(255, 255, 255)", timeout=PATIENCE
    )


def test_a_saved_notebook_shows_its_pictures_with_no_kernel(page):
    lab.command(page, "docmanager:save")
    page.evaluate("window.jupyterapp.shell.currentWidget.sessionContext.shutdown()")
    page.reload()
    expect(page.locator(".jp-RenderedImage img")).to_have_count(2, timeout=PATIENCE)
    assert "model not found" not in page.locator(".jp-Notebook").inner_text()
    lab.wait_until_idle(page)
