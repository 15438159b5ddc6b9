"""Kernels that can start side by side.

Jupyter picks free TCP ports, lets them go, and has the kernel bind them a moment later. Two kernels starting
at once now and then pick the same port, and one hangs. Socket files with names of their own cannot clash.
"""

import os
import tempfile
import uuid
from pathlib import Path
from typing import Any


def own_sockets() -> dict[str, Any]:
    """Options for one ``KernelManager``. Windows has no socket files, and keeps TCP."""
    if os.name == "nt":
        return {}
    return {"transport": "ipc", "ip": str(Path(tempfile.gettempdir()) / f"kernel-{uuid.uuid4().hex[:12]}")}
