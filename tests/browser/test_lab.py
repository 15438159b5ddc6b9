import json
import os
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from tools.running import tidy

pytestmark = pytest.mark.browser


@pytest.fixture
def lab(browser, tmp_path):
    """The address of a notebook with one explorer and one plot, in a JupyterLab of its own."""
    pytest.importorskip("jupyterlab")
    sources = ["import repairkit as rk\nrk.explorers.power_law()", "rk.plot(rk.datasets.load('lhd'))"]
    nbformat.write(tidy(new_notebook(cells=list(map(new_code_cell, sources)))), tmp_path / "try.ipynb")
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    environment = os.environ | {name: str(tmp_path / name) for name in folders}
    environment |= {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    options = [
        *(
            "--no-browser",
            "--allow-root",
            "--ip=127.0.0.1",
            "--port=0",
            "--LabApp.expose_app_in_browser=True",
        ),
        *("--LabApp.news_url=None", "--LabApp.extension_manager=readonly"),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    log = tmp_path / "lab.log"
    with log.open("w") as output:
        command = [sys.executable, "-m", "jupyterlab", *options]
        server = subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=output, stderr=output)
    try:
        deadline = time.monotonic() + 120
        while "is running at" not in log.read_text():
            assert server.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
        details = json.loads(next((tmp_path / "JUPYTER_RUNTIME_DIR").glob("jpserver-*.json")).read_text())
        yield f"{details['url']}lab/tree/try.ipynb?token={details['token']}"
    finally:
        server.terminate()
        server.wait(60)


def test_in_lab_the_picture_follows_a_slider_during_the_drag(browser, lab, tmp_path):
    from playwright.sync_api import expect

    page = browser.new_page(viewport={"width": 1280, "height": 1300})
    page.set_default_timeout(120_000)
    page.goto(lab)
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status === 'idle'"
    )
    page.evaluate("window.jupyterapp.commands.execute('notebook:run-all-cells')")
    image, handle = page.locator(".rk-plot svg svg path").first, page.locator(".noUi-handle").first
    expect(page.locator(".jp-RenderedImage img")).to_have_count(1, timeout=120_000)

    before = image.get_attribute("d")
    handle.press("ArrowRight")
    expect(image).not_to_have_attribute("d", before, timeout=60_000)

    box = handle.bounding_box()
    handle.hover()
    page.mouse.down()
    page.mouse.move(box["x"] - 200, box["y"], steps=5)
    expect(page.locator(".rk-sentence")).to_contain_text("falls", timeout=60_000)
    page.mouse.up()
    page.screenshot(path=tmp_path / "lab.png")
    page.close()
