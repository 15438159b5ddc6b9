"""``repairkit app`` in a real browser."""

import contextlib
import http.client
import json
import re
import subprocess
import sys
import time
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import pytest

import repairkit as rk
from tests.browser.workbench_steps import download, from_export_to_report, numbers_in, upload

pytestmark = pytest.mark.browser

HOSTILE = "<img src=x onerror=alert(1)> $x^$ 펌프 3"


@pytest.fixture(scope="module")
def address():
    """The address that a running ``repairkit app`` prints."""
    pytest.importorskip("voila")
    command = [sys.executable, "-m", "repairkit", "app", "--no-browser", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            printed = urlsplit(re.search(r"http://127\.0\.0\.1:\d+/\S*", server.stdout.readline())[0])
            eventually(lambda: status(printed, "/login"))
            yield printed
        finally:
            server.terminate()


def status(address, path, host=None):
    with contextlib.closing(http.client.HTTPConnection(address.hostname, address.port)) as connection:
        try:
            connection.request("GET", path, headers={"Host": host or address.netloc})
        except ConnectionError:
            return None
        return connection.getresponse().status


def eventually(condition, pause=time.sleep):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        pause(0.2)


@pytest.fixture(scope="module")
def page(browser, address):
    """One visit to the workbench, which fails if the page raises an error or asks for anything outside."""
    troubles = []
    with browser.new_context(viewport={"width": 1100, "height": 900}) as context:
        context.set_default_timeout(120_000)
        visit = context.new_page()
        visit.route(
            lambda url: urlsplit(url).netloc != address.netloc,
            lambda route: (troubles.append(f"Request to {route.request.url}"), route.abort()),
        )
        visit.on("pageerror", lambda error: troubles.append(f"Script error: {error}"))
        visit.on("dialog", lambda dialog: (troubles.append("A dialog opened"), dialog.dismiss()))
        visit.goto(address.geturl())
        yield visit
    assert troubles == []


def test_the_server_wants_its_token_and_its_own_host_name(address):
    kernel = "/api/kernels/0-0-0-0-0"
    assert status(address, f"{kernel}?{address.query}") == 404
    assert status(address, f"{kernel}?{address.query}", f"localhost:{address.port}") == 404
    assert status(address, kernel) == status(address, f"{kernel}?token=wrong") == 403
    assert (status(address, "/"), status(address, "/login")) == (302, 403)
    for host in ("plant.example", "localhost.plant.example", f"plant.example:{address.port}"):
        for path in ("/", kernel, "/voila/static/voila.js"):
            assert status(address, f"{path}?{address.query}", host) == 403


def test_from_a_raw_export_to_a_report(page, tmp_path):
    report, native = from_export_to_report(page, tmp_path)
    assert len(numbers_in(report)) > 100
    assert numbers_in(report) == numbers_in(native)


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
    report = download(page, "Make the report", ".html").decode()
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
    assert rk.read(download(page, "Make the tidy log", ".csv")) == rk.read(frame)


def test_a_closed_page_frees_its_kernel(page, address):
    """The last test, since it closes the page."""
    kernel = json.loads(page.locator("#jupyter-config-data").text_content())["kernelId"]
    path = f"/api/kernels/{kernel}?{address.query}"
    assert status(address, path) == 200
    other = page.context.new_page()
    page.close(run_before_unload=True)
    eventually(lambda: status(address, path) == 404, lambda seconds: other.wait_for_timeout(1000 * seconds))
