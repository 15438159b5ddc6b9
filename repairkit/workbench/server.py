"""Serving the workbench through Voilà, on this computer only and to whoever has its token."""

import json
import logging
import os
import secrets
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
_ORPHAN_SECONDS = 600


def serve(options: Mapping[str, Any], *, port: int, browser: bool) -> None:
    """Serve ``Workbench(**options)`` until interrupted."""
    if find_spec("voila") is None:
        raise DataError(
            'The workbench needs Voilà, which is not installed. Run: pip install "repairkit[app]"'
        )
    from traitlets.config import Config

    from repairkit.workbench.guards import GuardedVoila, set_xsrf_cookie

    token = secrets.token_hex(24)
    address = f"http://{_LOOPBACK}:{port}/?token={token}"

    # Voilà hands out files that lie beside the notebook, so the notebook gets a folder to itself.
    with tempfile.TemporaryDirectory(prefix="repairkit-") as folder:
        config = Config()
        config.Voila.update(
            ip=_LOOPBACK,
            port=port,
            port_retries=0,
            token=token,
            open_browser=browser,
            log_level="ERROR",
            # A larger upload than this is dropped without a word, and the default is 10 MB.
            tornado_settings={"websocket_max_message_size": 2 * MOST_BYTES},
        )
        # A closed page shuts its own kernel down. This frees that of a browser that crashed.
        config.MappingKernelManager.update(cull_idle_timeout=_ORPHAN_SECONDS, cull_interval=60)
        config.VoilaConfiguration.prelaunch_hook = set_xsrf_cookie
        config.VoilaConfiguration.template = _write_template(Path(folder))
        _write_kernel(Path(folder))
        os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, [folder, os.environ.get("JUPYTER_PATH")]))
        # They warn of Voilà's default settings at each visit, and of each request that is refused.
        for noisy in ("tornado.general", "tornado.access"):
            logging.getLogger(noisy).setLevel(logging.ERROR)
        app = GuardedVoila(config=config, first_page=_write_redirect(Path(folder), address))
        app.initialize([str(_write_notebook(Path(folder), options))])
        print(f"The workbench is at {address} on this computer only. Press Ctrl+C to stop it.", flush=True)
        app.start()


def _write_redirect(folder: Path, address: str) -> str:
    """A private page that leads to the address. On a browser's command line, anyone could read the token."""
    path = folder / "open.html"
    path.write_text(
        f'<meta http-equiv="refresh" content="0;url={address}"><a href="{address}">Open the workbench</a>'
    )
    return path.as_uri()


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
