"""The report in a real browser. ``visit`` fails a test on any outside request, script error or dialog."""

import re
from dataclasses import replace

import pytest

import repairkit as rk
from repairkit.reporting.sliders import cost_explorer, forecast_explorer
from tests.browser.accessibility import violations

pytestmark = pytest.mark.browser

NAMES = ("<script>alert(1)</script>", "<img src=x onerror=alert(2)>", "$x^$", "=1+1", "펌프 3")
TITLE = "</title><script>alert(3)</script>"


@pytest.fixture(scope="module")
def report():
    model = rk.Model(rk.PowerLaw(2.5, 200), pm=rk.KijimaI(0.1))
    fleet = model.simulate(5, end=1200, pm_times=[300, 600, 900], unit="<b>h</b>", seed=1)
    return rk.report(replace(fleet, names=NAMES), costs=rk.Costs(1, 2, 20), title=TITLE)


@pytest.fixture(scope="module")
def path(report, tmp_path_factory):
    return report.save(tmp_path_factory.mktemp("report") / "report.html")


def unfolded(page):
    for fold in page.locator("details > summary").all():
        fold.click()
    return page


def test_sliders_show_what_the_kit_computes(report, path, visit):
    # Without its own policy of allowing no requests, any that the page made would be seen.
    page = unfolded(visit(path, bypass_csp=True))
    costs = cost_explorer(report._analysis, report.policy, "Costs")
    for label, explorer, name in (
        ("Horizon", forecast_explorer(report._analysis, report._analysis.projection), "horizon"),
        ("Replacement cost", costs, "replacement"),
        ("PM cost", costs, "pm"),
    ):
        scene = page.locator(".rk-scene", has=page.locator("label", has_text=label))
        scene.get_by_role("button", name="Reset").click()
        before = scene.locator(".rk-sentence").inner_text()
        scene.locator("label", has_text=label).locator("input").press("Home")
        lowest = next(each.low for each in explorer.controls if each.name == name)
        expected = explorer.scene(**{name: lowest}).sentence
        scene.locator(".rk-sentence", has_text=expected).wait_for()
        assert expected != before


def test_names_stay_text_and_the_page_fits_a_phone(path, visit):
    page = unfolded(visit(path, viewport={"width": 390, "height": 800}))
    assert page.title() == page.locator("h1").inner_text() == TITLE
    assert set(NAMES) <= set(page.locator("td").all_inner_texts())
    assert set(NAMES[2:]) <= set(page.locator("svg text").all_text_contents())
    assert page.locator("img[src=x]").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_it_prints(path, visit):
    page = visit(path)
    assert 5 <= len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) <= 14
    page.emulate_media(media="print")
    assert page.locator("nav").is_hidden()
    assert page.locator("input[type=range]").first.is_hidden()
    assert page.locator(".rk-panel svg").first.is_visible()


def test_pictures_show_without_scripts(path, visit):
    page = visit(path, java_script_enabled=False)
    assert page.locator(".rk-scene img").count() == page.locator(".rk-scene").count() >= 7


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_it_is_accessible(path, visit, theme):
    assert violations(unfolded(visit(path, bypass_csp=True, color_scheme=theme))) == []
