import re

import pytest

import repairkit as rk
from tests.browser.accessibility import violations
from tools.book import pages
from tools.running import ROOT

pytestmark = pytest.mark.browser

BUILT = ROOT / "book" / "_build" / "html"

# Names each control that leaves its explorer unchanged at every stop, wherever any one other control stands.
DEAD_CONTROLS = """scene => {
  const look = () => [...scene.querySelectorAll('.rk-picture, .rk-readouts, .rk-sentence')]
    .map(part => part.innerHTML).join();
  const move = (input, value) => { input.value = value; input.dispatchEvent(new Event('input')); };
  const stops = input => [...Array(input.options?.length ?? Number(input.max) + 1).keys()].reverse();
  const reset = () => [...scene.querySelectorAll('button')].at(-1).click();
  const inputs = [...scene.querySelectorAll('input, select')];
  const options = inputs.flatMap(input => stops(input).map(at => [input, at]));
  return inputs.filter(input => ![null, ...options].some(option => {
    reset();
    if (option) move(...option);
    const before = look();
    return stops(input).some(stop => { move(input, stop); return look() !== before; });
  })).map(input => `${scene.ariaLabel}: ${input.ariaLabel}`);
}"""


@pytest.fixture(scope="module")
def built(unavailable):
    if not (BUILT / "index.html").exists():
        unavailable("The book is not built. Run: make book")
    return BUILT


@pytest.mark.parametrize("name", pages())
def test_on_a_phone_every_explorer_responds_and_the_maths_renders(visit, built, name):
    page = visit(built / f"{name}.html", viewport={"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert page.locator(".math:not(:has(mjx-container)), mjx-merror, .rk-scene mjx-container").count() == 0
    assert page.locator(".rk-scene:not(:has(svg))").count() == 0
    for scene in page.locator(".rk-scene[data-explorer]").all():
        assert scene.locator("input, select").count() > 0
        assert scene.evaluate(DEAD_CONTROLS) == []


def test_the_book_shows_every_catalogued_explorer_and_keeps_each_small(built):
    text = "".join(path.read_text(encoding="utf-8") for path in built.glob("*.html"))
    found = re.findall(r'data-explorer="(\w*)"(.*?)</script>', text, re.DOTALL)
    assert set(rk.explorers.catalogue()) <= {name for name, _ in found}
    assert {name: len(html) for name, html in found if len(html) > 500_000} == {}


def test_an_arrow_key_on_a_slider_does_not_turn_the_page(visit, built):
    page = visit(built / "repairable_systems.html")
    assert page.locator("mjx-container").count() > 10
    scene = page.locator('[data-explorer="power_law"]')
    before = scene.locator(".rk-readouts").inner_text()
    scene.get_by_role("slider").first.press("ArrowRight")
    assert scene.locator(".rk-readouts").inner_text() != before
    assert page.url.endswith("repairable_systems.html")


def test_the_menu_opens_on_a_phone(visit, built):
    from playwright.sync_api import expect

    page = visit(built / "index.html", viewport={"width": 390, "height": 800})
    link = page.locator(".bd-sidebar-primary a[href='looking_at_data.html']")
    expect(link).not_to_be_in_viewport()
    page.locator(".bd-header-article .primary-toggle").click()
    expect(link).to_be_in_viewport()


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_a_chapter_is_accessible(visit, built, theme):
    assert violations(visit(built / "repairable_systems.html", color_scheme=theme)) == []


def test_no_page_is_over_four_megabytes(built):
    assert {path.name: size for path in built.glob("*.html") if (size := path.stat().st_size) > 4e6} == {}
