"""A JupyterLab of its own, started as ``repairkit lab`` starts it, for tests and benchmarks to drive."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import nbformat
from nbformat.v4 import new_code_cell, new_notebook
from playwright.sync_api import Page

from tools.running import tidy

NOTEBOOK = "try.ipynb"
_START = "from pathlib import Path; from repairkit.classroom.lab import start; start(Path(), port=0, browser=False)"
_OFFLINE = {
    "expose_app_in_browser": True,
    "news_url": None,
    "extension_manager": "readonly",
    "check_for_updates_class": "jupyterlab.NeverCheckForUpdate",
}


@contextmanager
def serving(folder: Path, sources: Sequence[str]) -> Iterator[str]:
    """The address of a notebook with these cells, while its server runs."""
    nbformat.write(tidy(new_notebook(cells=list(map(new_code_cell, sources)))), folder / NOTEBOOK)
    names = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    environment = os.environ | {name: str(folder / name) for name in names}
    environment |= {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    (folder / "JUPYTER_CONFIG_DIR").mkdir()
    (folder / "JUPYTER_CONFIG_DIR" / "jupyter_lab_config.json").write_text(json.dumps({"LabApp": _OFFLINE}))
    log = folder / "lab.log"
    with log.open("w") as output:
        command = [sys.executable, "-c", _START]
        server = subprocess.Popen(command, cwd=folder, env=environment, stdout=output, stderr=output)
    try:
        deadline = time.monotonic() + 120
        while "is running at" not in log.read_text():
            if server.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"JupyterLab did not start:\n{log.read_text()}")
            time.sleep(0.2)
        details = json.loads(next((folder / "JUPYTER_RUNTIME_DIR").glob("jpserver-*.json")).read_text())
        yield f"{details['url']}lab/tree/{NOTEBOOK}?token={details['token']}"
    finally:
        server.terminate()
        try:
            server.wait(30)
        # A server can miss the signal while one of its kernels is starting.
        except subprocess.TimeoutExpired:
            server.kill()


def wait_until_idle(page: Page) -> None:
    """Wait for the open notebook's kernel."""
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status === 'idle'"
    )


def command(page: Page, name: str, **arguments: object) -> None:
    """Run one of JupyterLab's commands, and wait for it."""
    page.evaluate(
        "async ([name, args]) => { await window.jupyterapp.commands.execute(name, args); }", [name, arguments]
    )
