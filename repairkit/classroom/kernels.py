"""Kernels that can start side by side, for marking and for slides."""

import os
from typing import Any

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager, KernelManager


def own_kernel(name: str, private: str, *, blocking: bool = True) -> Any:
    """The manager of a kernel, not yet started, that keeps its files in the folder ``private``."""
    options: dict[str, Any] = {"connection_file": os.path.join(private, "kernel.json")}
    if os.name == "posix":
        # Kernels that start at once can pick the same TCP port.
        options |= {"transport": "ipc", "ip": os.path.join(private, "k")}
    if name == "python3":
        # This very Python, whatever kernel of that name the user has registered.
        options["kernel_spec_manager"] = KernelSpecManager(kernel_dirs=[])
    return (KernelManager if blocking else AsyncKernelManager)(kernel_name=name, **options)


def environment(private: str, display: str) -> dict[str, str]:
    """A kernel's variables: how to show pictures, none of the user's IPython settings, and one thread."""
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    return {**os.environ, **threads, "IPYTHONDIR": private, "REPAIRKIT_DISPLAY": display}
