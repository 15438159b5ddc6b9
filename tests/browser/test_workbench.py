"""``repairkit app`` in a real browser."""

import re
import subprocess
import sys
import time
import urllib.request

import numpy as np
import pandas as pd
import pytest

import repairkit as rk

pytestmark = pytest.mark.browser

HOSTILE = "<img src=x onerror=alert(1)> $x^$ 펌프 3"


@pytest.fixture(scope="module")
def page(browser):
    """One visit to the workbench, which fails if the page raises an error or asks for anything outside."""
    pytest.importorskip("voila")
    command = [sys.executable, "-m", "repairkit", "app", "--no-browser", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http://127\.0\.0\.1:\d+/", server.stdout.readline())[0]
            wait_until_served(address)
            troubles = []
            visit = browser.new_page(viewport={"width": 1100, "height": 900})
            visit.set_default_timeout(120_000)
            visit.route(
                lambda url: not url.startswith(address),
                lambda route: (troubles.append(f"Request to {route.request.url}"), route.abort()),
            )
            visit.on("pageerror", lambda error: troubles.append(f"Script error: {error}"))
            visit.on("dialog", lambda dialog: (troubles.append("A dialog opened"), dialog.dismiss()))
            visit.goto(address)
            yield visit
            visit.close()
        finally:
            server.terminate()
    assert troubles == []


def wait_until_served(address):
    direct, deadline = urllib.request.build_opener(urllib.request.ProxyHandler({})), time.monotonic() + 120
    while True:
        try:
            direct.open(f"{address}api/kernels/none").close()
        except urllib.error.HTTPError:
            return
        except OSError:
            assert time.monotonic() < deadline
            time.sleep(0.2)


def upload(page, path):
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Upload a log").click()
    chooser.value.set_files(path)


def download(page, button):
    page.get_by_role("button", name=button).click()
    with page.expect_download() as saved:
        page.locator("a[download]").click()
    return saved.value.path().read_bytes()


def test_from_a_bad_file_to_a_report(page, tmp_path):
    (bad := tmp_path / "scan.pdf").write_bytes(b"%PDF-1.7")
    upload(page, bad)
    page.get_by_role("alert").filter(has_text="The file is a PDF").wait_for()

    frame = rk.datasets.load("cooler").to_frame().assign(system=HOSTILE).replace("failure", "Call-out")
    frame.to_csv(log := tmp_path / "cooler.csv", index=False, sep=";", encoding="utf-16")
    upload(page, log)
    page.get_by_role("alert").filter(has_text="'Call-out' is not known").wait_for()
    page.locator(".widget-vbox", has_text="“Call-out” means").last.locator("select").select_option("failure")
    page.get_by_role("cell", name=HOSTILE).first.wait_for()

    page.locator(".noUi-handle").first.press("ArrowRight")
    page.locator("input[type=checkbox]:checked").wait_for()
    report = download(page, "Make the report").decode()
    assert "1 system, 15 failures, 3 PMs" in report
    assert "none were given" not in report


def test_a_file_of_15_megabytes(page, tmp_path):
    ages = np.sort(np.random.default_rng(1).random((1000, 300)) * 1000, axis=1)
    names = np.repeat([f"Simulated pumping station {n}" for n in range(1000)], 300)
    frame = pd.DataFrame({"system": names, "time": ages.ravel(), "event": "failure"})
    frame.to_csv(log := tmp_path / "large.csv", index=False)
    assert log.stat().st_size > 15e6
    upload(page, log)
    page.get_by_text("1,000 systems, 300,000 failures").wait_for()
    page.get_by_role("button", name="Compare models").wait_for()
    assert rk.read(download(page, "Make the tidy log")) == rk.read(frame)
