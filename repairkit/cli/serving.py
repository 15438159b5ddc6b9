"""What ``app`` and ``lab`` share: the flags of a server on this computer, and the choice of its port."""

import argparse
import os
import socket

from repairkit.errors import DataError


def add_serving_flags(parser: argparse.ArgumentParser, usual_port: int) -> None:
    """Add ``--port`` and ``--no-browser``."""
    words = f"the port on this computer (default: {usual_port}, or the next free one)"
    parser.add_argument("--port", type=int, help=words)
    parser.add_argument("--no-browser", action="store_true", help="print the address without opening it")
    parser.set_defaults(usual_port=usual_port)


def free_port(arguments: argparse.Namespace) -> int:
    """The port that was asked for, or else the first free one from the usual. Port 0 is any free one."""
    wanted, usual = arguments.port, arguments.usual_port
    if wanted is not None and not 0 <= wanted < 2**16:
        raise DataError(f"There is no port {wanted}. Choose one from 1024 to 65535.")
    for port in range(usual, usual + 100) if wanted is None else [wanted]:
        with socket.socket() as probe:
            if os.name == "posix":
                # As the server does; without it a port stays taken for a minute after it stops.
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
            return int(probe.getsockname()[1])
    raise DataError(f"The port {wanted or usual} is in use or not allowed. Choose another with --port.")
