"""Serving the workbench through Voilà, to this computer only."""

import json
import logging
import os
import sys
import tempfile
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from repairkit.data.reading.load.sources import MOST_BYTES
from repairkit.errors import DataError

_LOOPBACK = "127.0.0.1"
# Voilà's page, without its links to icons on the internet. The ones in use are served locally too.
_TEMPLATE = """{%- extends 'voila/templates/lab/index.html.j2' -%}
{%- block notebook_css -%}
{%- set styles %}{{ super() }}{% endset -%}
{%- for line in styles.split('\\n') if '<link rel="stylesheet" href="https:' not in line %}{{ line | safe }}
{% endfor -%}
<style>@media (max-width: 600px) { body.jp-Notebook, .jp-Cell { padding: 2px !important; } }</style>
{%- endblock notebook_css -%}
"""
_KERNEL = "repairkit-workbench"


def serve(options: Mapping[str, Any], *, port: int, browser: bool) -> None:
    """Serve ``Workbench(**options)`` until interrupted."""
    if find_spec("voila") is None:
        raise DataError(
            'The workbench needs Voilà, which is not installed. Run: pip install "repairkit[app]"'
        )
    from traitlets.config import Config
    from voila.app import Voila

    # Voilà hands out files that lie beside the notebook, so the notebook gets a folder to itself.
    with tempfile.TemporaryDirectory(prefix="repairkit-") as folder:
        config = Config()
        config.Voila.update(
            ip=_LOOPBACK,
            port=port,
            port_retries=0,
            open_browser=browser,
            log_level="ERROR",
            # A larger upload than this is dropped without a word, and the default is 10 MB.
            tornado_settings={"websocket_max_message_size": 2 * MOST_BYTES},
        )
        # Each visit has a kernel, which would otherwise outlive a browser that crashed.
        config.MappingKernelManager.update(cull_idle_timeout=3600, cull_interval=300)
        config.VoilaConfiguration.template = _write_template(Path(folder))
        _write_kernel(Path(folder))
        os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, [folder, os.environ.get("JUPYTER_PATH")]))
        # It warns of its own default settings at each visit.
        logging.getLogger("tornado.general").setLevel(logging.ERROR)
        app = Voila(config=config)
        app.initialize([str(_write_notebook(Path(folder), options))])
        print(
            f"The workbench is at http://{_LOOPBACK}:{port}/ on this computer only. Press Ctrl+C to stop it.",
            flush=True,
        )
        app.start()


def _write_kernel(folder: Path) -> None:
    """A kernel that runs this Python, since the user's ``python3`` kernel may be one without the kit."""
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}", "--log-level=ERROR"]
    home = folder / "kernels" / _KERNEL
    home.mkdir(parents=True)
    (home / "kernel.json").write_text(
        json.dumps({"argv": command, "display_name": _KERNEL, "language": "python"})
    )


def _write_template(folder: Path) -> str:
    home = folder / "voila" / "templates" / "repairkit"
    home.mkdir(parents=True)
    (home / "conf.json").write_text(json.dumps({"base_template": "lab"}))
    (home / "index.html.j2").write_text(_TEMPLATE)
    return home.name


def _write_notebook(folder: Path, options: Mapping[str, Any]) -> Path:
    import nbformat

    cell = nbformat.v4.new_code_cell(
        f"from repairkit.workbench import Workbench\n\nWorkbench(**{dict(options)!a})"
    )
    kernel = {"name": _KERNEL, "display_name": _KERNEL, "language": "python"}
    notebook = nbformat.v4.new_notebook(
        cells=[cell], metadata={"title": "repairkit workbench", "kernelspec": kernel}
    )
    path = folder / "served" / "workbench.ipynb"
    path.parent.mkdir()
    nbformat.write(notebook, path)
    return path
