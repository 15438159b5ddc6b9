"""Serves a built site on loopback and notes each request, for tests and benchmarks."""

import gzip
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any, NamedTuple

_COMPRESSED = (".html", ".js", ".mjs", ".css", ".json", ".svg", ".wasm")


class Request(NamedTuple):
    """A request, and the size of its file as stored and as it would be sent with gzip."""

    method: str
    path: str
    status: int
    file: Path

    @property
    def stored_bytes(self) -> int:
        return self.file.stat().st_size if self.status == 200 and self.file.is_file() else 0

    @property
    def gzipped_bytes(self) -> int:
        shrinks = self.stored_bytes and self.file.suffix in _COMPRESSED
        return len(gzip.compress(self.file.read_bytes(), 6)) if shrinks else self.stored_bytes


@contextmanager
def serving(folder: Path) -> Iterator[tuple[str, list[Request]]]:
    """The folder's address, and a list to which each request is added."""
    requests: list[Request] = []

    class Handler(SimpleHTTPRequestHandler):
        def __init__(self, *arguments: Any) -> None:
            # From the folder above, since a project's pages are not at the root of their server.
            super().__init__(*arguments, directory=str(folder.parent))

        def log_request(self, code: Any = 0, size: Any = 0) -> None:
            requests.append(Request(self.command, self.path, int(code), Path(self.translate_path(self.path))))

        def handle(self) -> None:
            # A page that closes drops its downloads.
            with suppress(ConnectionError):
                super().handle()

        def log_message(self, *_: Any) -> None:
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/{folder.name}/", requests
        finally:
            server.shutdown()
