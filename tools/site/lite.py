"""Builds JupyterLite with the kit's notebooks, its Python, and the bar that shows progress."""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from jupyter_core.paths import jupyter_path

from repairkit.classroom.material import add_files, lab_files
from tools.running import ROOT
from tools.site import SiteError
from tools.site.python import STATIC, Distribution, gather

CACHE = ROOT / "book" / "_build" / "wheels"
_KERNEL = "@jupyterlite/pyodide-kernel-extension"
_EXTENSIONS = (_KERNEL, "@jupyter-widgets/jupyterlab-manager", "anywidget")
_APPS = ("notebooks", "tree", "edit", "repl")
_SETTINGS = {
    # By default, up to two minutes of work would be lost with the tab.
    "@jupyterlab/docmanager-extension:plugin": {"autosaveInterval": 2},
    "@jupyterlab/notebook-extension:tracker": {"autoStartDefaultKernel": True},
}
_ADDED = '<link rel="stylesheet" href="../static/page.css"><script src="../static/page.js"></script>'
_WORKBENCH = (
    '<!DOCTYPE html><html lang="en"><title>repairkit workbench</title>'
    '<meta http-equiv="refresh" content="0;url=repl/index.html"><a href="repl/index.html">Open the workbench</a>'
)


def _extension(name: str) -> Path:
    for folder in map(Path, jupyter_path("labextensions", *name.split("/"))):
        if folder.is_dir():
            return folder
    raise SiteError(f'The Jupyter extension {name} is not installed. Run: pip install -e ".[site]"')


def _configuration() -> dict[str, Any]:
    kernel = {
        "pyodideUrl": "./static/python/loader.mjs",
        "disablePyPIFallback": True,
        # The kernel installs those of these that are not named here. The loader has seen to them.
        "loadPyodideOptions": {
            "packages": ["micropip", "piplite", "ipykernel", "comm", "pyodide-kernel", "jedi", "ipython"]
        },
    }
    data = {"appName": "repairkit", "appUrl": "./tree", "exposeAppInBrowser": True}
    data |= {"faviconUrl": "./tree/favicon.ico"}
    data |= {"litePluginSettings": {f"{_KERNEL}:kernel": kernel}, "settingsOverrides": _SETTINGS}
    return {"jupyter-lite-schema-version": 0, "jupyter-config-data": data}


def build(out: Path, pyodide: str, cache: Path) -> None:
    """Write the live site to ``out``, which is replaced only once the new one is whole.

    Args:
        pyodide: The address of Pyodide's distribution, or a folder that holds it.
        cache: Keeps the wheels from one build to the next.
    """
    extensions = [_extension(name) for name in _EXTENSIONS]
    with tempfile.TemporaryDirectory() as scratch:
        source, python, built = (Path(scratch, name) for name in ("source", "python", "built"))
        gather(Distribution(pyodide), python, cache, extensions[0])
        add_files(source / "files", lab_files())
        (source / "jupyter-lite.json").write_text(json.dumps(_configuration()))
        options = {
            "apps": _APPS,
            "federated_extensions": list(map(str, extensions)),
            "ignore_sys_prefix": True,
        }
        options |= {"no_sourcemaps": True, "no_unused_shared_packages": True, "output_dir": str(built)}
        (source / "jupyter_lite_config.json").write_text(json.dumps({"LiteBuildConfig": options}))
        command = [sys.executable, "-m", "jupyterlite_core", "build"]
        if (done := subprocess.run(command, cwd=source, capture_output=True, text=True)).returncode:
            raise SiteError(f"JupyterLite could not be built:\n{done.stdout[-3000:]}{done.stderr[-3000:]}")
        shutil.move(python, built / "static" / "python")
        for name in ("page.js", "page.css"):
            shutil.copy(STATIC / name, built / "static")
        for page in (built / "notebooks" / "index.html", built / "repl" / "index.html"):
            # First in the page, since the script must set the address before JupyterLite reads it.
            page.write_text(
                page.read_text(encoding="utf-8").replace("<script", f"{_ADDED}<script", 1), "utf-8"
            )
        (built / "workbench.html").write_text(_WORKBENCH)
        shutil.rmtree(out, ignore_errors=True)
        shutil.move(built, out)
