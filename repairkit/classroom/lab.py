"""Open JupyterLab on a folder of chapters and notebooks."""

import json
import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from repairkit.data.reading.load.sources import MOST_BYTES
from repairkit.errors import DataError

_FIRST = "notebooks/quick_start.ipynb"


def start(folder: Path, *, port: int, browser: bool) -> int:
    """Serve ``folder`` to this computer only, until JupyterLab is stopped."""
    if find_spec("jupyterlab") is None:
        raise DataError('JupyterLab is not installed. Run: pip install "repairkit[lab]"')
    # A larger upload to the workbench is dropped without a word, and the default is 10 MB.
    settings = json.dumps({"websocket_max_message_size": 2 * MOST_BYTES})
    command = [
        sys.executable,
        "-m",
        "jupyterlab",
        "--ip=127.0.0.1",
        f"--port={port}",
        "--ServerApp.port_retries=0",
        f"--ServerApp.root_dir={folder.resolve()}",
        f"--LabApp.default_url=/lab/tree/{_FIRST}",
        f"--ServerApp.tornado_settings={settings}",
        "--ContentsManager.pre_save_hook=repairkit.explorers.saving.keep_pictures",
    ]
    if not browser:
        command.append("--no-browser")
    sys.stdout.flush()
    if os.name == "posix":
        # Root is the usual user in a container, and Jupyter would turn it away.
        command += ["--allow-root"] if os.geteuid() == 0 else []
        # JupyterLab takes this process's place, so that Ctrl+C and its question reach it alone.
        os.execv(sys.executable, command)
    return subprocess.call(command)
