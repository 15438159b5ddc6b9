import re

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from repairkit.classroom.slides import decks
from repairkit.classroom.slides.outline import outline
from repairkit.classroom.slides.plan import Week, weeks
from tests.classroom.helpers import command

CHAPTER = [
    new_markdown_cell(
        "# Wear\n\nDoes it wear?\n\n## The law\n\nAn aside, with [a link](other.ipynb).\n\n"
        "The **shape** sets the trend:\n\n$$\n\\Lambda(t) = (t/\\theta)^\\beta ,\n$$\n\nwhere $\\theta > 0$."
    ),
    new_code_cell("import repairkit as rk\n\nrk.explorers.power_law()"),
    new_code_cell('rk.datasets.load("lhd")', metadata={"tags": ["remove-cell"]}),
    new_markdown_cell(
        "\n\n".join(
            f"**Predict, then move the slider.** {question}\n\n"
            f"<details><summary>Answer</summary>\n\n{answer}\n\n</details>"
            for question, answer in [("Which shape is flat?", "Exactly one."), ("And above it?", "It rises.")]
        )
    ),
]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    book, out = tmp_path_factory.mktemp("book"), tmp_path_factory.mktemp("slides")
    nbformat.write(new_notebook(cells=CHAPTER), book / "wear.ipynb")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(decks, "weeks", lambda: [Week(3, [book / "wear.ipynb"], "1", "Why?")])
        assert command("slides", out)[0] == 0
    return out / "week_03.html"


@pytest.mark.parametrize("week", weeks(), ids=lambda week: str(week.number))
def test_every_question_and_formula_of_a_week_reaches_its_slides(week):
    for path in week.chapters:
        chapter = nbformat.read(path, 4)
        prose = "\n".join(cell.source for cell in chapter.cells if cell.cell_type == "markdown")
        slides = outline(chapter)
        shown = "\n".join(text for slide in slides for text in (*slide.text, *sum(slide.votes, ())))
        assert sum(len(slide.votes) for slide in slides) >= prose.count("<summary>Answer</summary>") > 0
        open_prose = re.sub(r"<details>.*?</details>", "", prose, flags=re.DOTALL)
        assert [each for each in re.findall(r"\$\$.*?\$\$", open_prose, re.DOTALL) if each not in shown] == []
        assert "<details" not in shown and ".ipynb" not in shown


@pytest.mark.parametrize(("rows", "shown"), [(12, True), (30, False)])
def test_a_table_too_long_to_read_stays_off_the_slides(rows, shown):
    table = f"<table>{'<tr><td>1</td></tr>' * rows}</table>"
    cell = new_code_cell("table", outputs=[new_output("display_data", {"text/html": table})])
    slides = outline(new_notebook(cells=[CHAPTER[0], cell]))
    assert (table in [slide.figure for slide in slides]) == shown


def test_a_deck_is_kept_and_an_unknown_week_is_refused(written):
    before = written.read_bytes()
    assert "Kept 'week_03.html'" in command("slides", written.parent, 3)[1]
    assert written.read_bytes() == before
    assert "no week 99" in command("slides", written.parent, 99)[1]
    assert "is a file" in command("slides", written, 3)[1]


@pytest.mark.browser
def test_a_deck_works_with_no_network_and_shows_an_answer_only_after_its_vote(written):
    from playwright.sync_api import expect, sync_playwright

    from tools.screenshot import launch

    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright, launch(playwright) as browser:
        page, faults = browser.new_page(offline=True), []
        page.on("pageerror", faults.append)
        page.on("request", lambda request: request.url.startswith("http") and faults.append(request.url))
        page.goto(f"{written.as_uri()}#/2")
        slide = page.locator("section.present")
        expect(slide.locator("mjx-container[display] svg")).to_be_visible()
        expect(slide.get_by_text("An aside")).to_be_hidden()
        page.keyboard.press("ArrowRight")
        expect(slide.locator(".rk-scene[data-ready]")).to_be_visible()
        before = slide.locator(".rk-readouts").inner_text()
        slide.locator("input[type=range]").first.click(position={"x": 3, "y": 10})
        expect(slide.locator(".rk-readouts")).not_to_have_text(before, use_inner_text=True)
        expect(slide.locator("input:focus")).to_have_count(0)
        texts = ["Which shape is flat?", "Exactly one.", "And above it?", "It rises."]
        for showing in ([0], [0, 1], [2], [2, 3]):
            for index, text in enumerate(texts):
                expect(slide.get_by_text(text)).to_be_visible(visible=index in showing)
            page.keyboard.press("PageDown")
        expect(slide).to_contain_text("For the seminar")
        assert faults == []
