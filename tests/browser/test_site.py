"""The live site in a real browser. REPAIRKIT_PYODIDE must name a folder that holds Pyodide's distribution."""

import copy
import os
import re
from types import SimpleNamespace
from urllib.parse import urljoin

import nbformat
import pandas as pd
import pytest

import repairkit as rk
from repairkit.classroom.editions import label_of, marking_edition, read_source, tagged
from repairkit.classroom.material import sheet_paths
from tests.browser.workbench_steps import download, from_export_to_report, numbers_in, upload
from tests.classroom.helpers import command, table
from tools.running import ROOT, execute

pytestmark = [
    pytest.mark.browser,
    pytest.mark.skipif(
        not os.environ.get("REPAIRKIT_PYODIDE"),
        reason="Set REPAIRKIT_PYODIDE to a folder that holds Pyodide.",
    ),
]

NOTEBOOKS = [
    *sorted(ROOT.glob("book/*.ipynb")),
    ROOT / "notebooks/quick_start.ipynb",
    *sheet_paths().values(),
]
PANEL = "window.jupyterapp.shell.currentWidget"
RUN = f"""async code => {{
  const future = {PANEL}.sessionContext.session.kernel.requestExecute({{code}});
  const outputs = [];
  future.onIOPub = message => outputs.push({{output_type: message.header.msg_type, ...message.content}});
  await future.done;
  return outputs;
}}"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    from tools.site import links, lite
    from tools.site.serving import serving

    book = tmp_path_factory.mktemp("site")
    sheet = '<a href="_downloads/0/sheet_1_foundations.ipynb">Sheet 1</a>'
    (book / "index.html").write_text(f"<article><h1>The book</h1>{sheet}</article>")
    lite.build(book / "lite", os.environ["REPAIRKIT_PYODIDE"], lite.CACHE)
    links.add_links(book)
    with serving(book) as (address, requests):
        yield SimpleNamespace(address=address, requests=requests)


@pytest.fixture(scope="module")
def visitor(browser, site):
    """A browser profile. The tests fail if it asks any other server, or sends this one anything but a GET."""
    asked = []
    with browser.new_context(viewport={"width": 1100, "height": 900}) as context:
        context.set_default_timeout(400_000)
        context.on("request", lambda request: asked.append(request.url))
        yield context
    assert any(url.endswith(".zip") for url in asked), "The worker's requests must be seen too"
    server = urljoin(site.address, "/")
    assert [url for url in asked if not url.startswith((server, "blob:", "data:"))] == []
    assert {request.method for request in site.requests} == {"GET"}


def ready(page):
    page.locator("#rk-bar:not([data-state=loading])").wait_for()
    assert page.locator("#rk-bar").get_attribute("data-state") == "ready", page.locator(
        "#rk-bar"
    ).inner_text()
    return page


def words_of(outputs):
    """What some outputs say, and a cell's error among it."""
    return "".join(
        "".join(each.get("text") or each.get("data", {}).get("text/plain") or each.get("traceback") or "")
        for each in outputs
    )


def test_the_workbench_from_the_front_page_to_a_report(visitor, site, tmp_path):
    with visitor.new_page() as page:
        page.goto(site.address)
        assert not [request for request in site.requests if "/lite/" in request.path]
        page.get_by_role("link", name="Open the workbench").click()
        page.get_by_role("status").filter(has_text=re.compile(r"\d+ of \d+ MB|Starting")).wait_for()
        ready(page).get_by_text("your file never leaves your computer").wait_for()
        assert not page.locator(".cm-editor:visible").count()
        before = len(site.requests)
        assert not [request for request in site.requests if "/matplotlib-" in request.path]

        report, native = from_export_to_report(page, tmp_path)
        assert len(numbers_in(report)) > 100
        assert numbers_in(report) == numbers_in(native)
        assert nbformat.reads(download(page, "Make it as a notebook", ".ipynb").decode(), 4).cells

        dates = pd.to_datetime(["2024-01-11", "2024-02-10", "2024-03-01"])
        pd.DataFrame({"pump": ["A", "B", "A"], "date": dates}).to_excel(
            log := tmp_path / "log.xlsx", index=False
        )
        upload(page, log)
        page.get_by_role("heading", name="2 systems, 3 failures").wait_for()
        assert rk.read(download(page, "Make the tidy log", ".csv")) == rk.read(log)
    # After the upload the page asked only for the site's own files, with nothing in their addresses.
    for request in site.requests[before:]:
        assert request.file.is_file()
        assert re.fullmatch(r"[^?]*(\?(v|_)=\w+)?", request.path)


def test_a_sheet_from_blank_to_marked(visitor, site, tmp_path):
    worked = marking_edition(read_source(sheet_paths()["foundations"]))
    answers = {
        position: cell.source.partition("### BEGIN SOLUTION\n")[2]
        for position, cell in enumerate(worked.cells)
        if label_of(cell).startswith("answer_")
    }
    answers[max(answers)] += "\nspares += 5"
    with visitor.new_page() as page:
        page.goto(site.address)
        page.get_by_role("link", name="open live").click()
        ready(page).locator(".jp-CodeCell .cm-content", has_text="student_id").first.fill(
            'student_id = "s1234"'
        )
        page.evaluate(
            f"""answers => Object.entries(answers).forEach(
                ([position, code]) => {PANEL}.content.model.cells.get(+position).sharedModel.setSource(code))""",
            {str(position): code for position, code in answers.items()},
        )
        page.evaluate("window.jupyterapp.commands.execute('notebook:run-all-cells').then(() => 0)")
        explorer = page.locator(".jp-CodeCell", has_text="rk.explorers").first
        explorer.scroll_into_view_if_needed()
        drawn = explorer.locator(".rk-scene svg").first.inner_html()
        explorer.locator(".noUi-handle, input[type=range]").first.press("ArrowRight")
        while explorer.locator(".rk-scene svg").first.inner_html() == drawn:
            page.wait_for_timeout(200)
        page.wait_for_function(f"!{PANEL}.content.model.dirty")
        address = page.url
    with visitor.new_page() as page:
        page.goto(address)
        with page.expect_download() as saved:
            page.get_by_role("button", name="Download this notebook").click()
        saved.value.save_as(handed_in := tmp_path / "handed_in" / "s1234" / saved.value.suggested_filename)

    live = nbformat.read(handed_in, 4)
    native = execute(copy.deepcopy(live), tmp_path, "static")
    verdicts = [
        (words_of(ours.outputs), words_of(theirs.outputs))
        for ours, theirs in zip(live.cells, native.cells, strict=True)
        if label_of(ours).startswith(("setup", "check_", "answer_"))
    ]
    assert "s1234" in verdicts[0][0]
    assert [ours for ours, _ in verdicts] == [theirs for _, theirs in verdicts]

    assert command("course", tmp_path / "course", "foundations")[0] == 0
    status, said = command("mark", tmp_path / "course", tmp_path / "handed_in")
    assert status == 0, said
    most = sum(cell.metadata.nbgrader.points for cell in worked.cells if label_of(cell).startswith("check_"))
    assert float(table(tmp_path / "course" / "grades.csv")["s1234"]["foundations"]) == most - 1


@pytest.fixture(scope="module")
def kernel(visitor, site):
    """Runs code in the kernel of a live chapter. One kernel serves all, since starting one takes so long."""
    with visitor.new_page() as page:
        page.goto(f"{site.address}lite/notebooks/index.html?path=book/repairable_systems.ipynb")
        ready(page)
        yield lambda code: page.evaluate(RUN, code)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_every_chapter_and_worked_sheet_runs(kernel, path):
    kernel("%reset -f")
    for cell in nbformat.read(path, 4).cells:
        if cell.cell_type != "code":
            continue
        outputs = kernel(cell.source)
        errors = [each for each in outputs if each["output_type"] == "error"]
        assert not errors or tagged(cell, "raises-exception"), f"{cell.source}\n{words_of(errors)}"
        if tagged(cell, "setup") or cell.source.startswith("sheet.check"):
            assert words_of(outputs) == words_of(cell.outputs)
