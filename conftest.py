"""Give each of nbval's kernels sockets of its own, as they start two at a time."""

import nbval.kernel
from jupyter_client import KernelManager

from tools.kernels import own_sockets


def kernel_manager(**options: object) -> KernelManager:
    return KernelManager(**options, **own_sockets())


nbval.kernel.KernelManager = kernel_manager
