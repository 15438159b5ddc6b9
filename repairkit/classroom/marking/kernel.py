"""A kernel for one submission, which cannot hang the marker or fill its memory."""

import re
import subprocess
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from queue import Empty
from threading import Event
from typing import Any

from nbformat import NotebookNode
from nbformat.v4 import new_output

from repairkit.classroom.checking import MARKING
from repairkit.classroom.kernels import environment, own_kernel
from repairkit.classroom.marking.answers import MIME_TYPE, Answer

_START_SECONDS = 120
_INTERRUPT_SECONDS = 10
_MOST_TEXT = 5_000
_MOST_OUTPUTS = 20
_LARGEST_IMAGE = 1_000_000
_MOST_MEMORY = 4 << 30
_LIMIT_MEMORY = f"import resource; resource.setrlimit(resource.RLIMIT_DATA, ({_MOST_MEMORY}, {_MOST_MEMORY}))"
_ENVIRONMENT = {MARKING: "1", "NBGRADER_EXECUTION": "autograde"}


class KernelLostError(Exception):
    """The kernel died, or would not be interrupted."""


@dataclass
class Outcome:
    """What some code did. Its outputs are only text and PNG images, so that no student's HTML is shown."""

    outputs: list[NotebookNode] = field(default_factory=list)
    answer: Answer | None = None
    timed_out: bool = False
    error: str = ""

    def add(self, kind: str, content: dict[str, Any]) -> None:
        """Take one message from the kernel."""
        data = content.get("data", {})
        if isinstance(data.get(MIME_TYPE), dict):
            self.answer = data[MIME_TYPE]
        elif kind == "error" and not self.timed_out:
            self.error = str(content["ename"])
            self.outputs.append(error_output(self.error, str(content["evalue"])[:_MOST_TEXT]))
        elif len(self.outputs) >= _MOST_OUTPUTS and kind != "execute_result":
            return
        elif kind == "stream":
            self.outputs.append(new_output(kind, name=content["name"], text=content["text"][:_MOST_TEXT]))
        elif kind in ("display_data", "execute_result"):
            kept, image = {"text/plain": str(data.get("text/plain", ""))[:_MOST_TEXT]}, data.get("image/png")
            if isinstance(image, str) and len(image) < _LARGEST_IMAGE and re.fullmatch(r"[\w+/=\s]+", image):
                kept["image/png"] = image
            self.outputs.append(new_output(kind, kept))


def error_output(name: str, text: str) -> NotebookNode:
    """An error as a cell's output. It has no traceback, which could show a hidden test."""
    return new_output("error", ename=name, evalue=text, traceback=[f"{name}: {text}"])


class Kernel:
    """A fresh kernel that works in ``folder``, for a ``with`` block. Setting ``stop`` ends it."""

    def __init__(self, name: str, folder: Path, stop: Event) -> None:
        self._name, self._folder, self._stop = name, folder, stop

    def __enter__(self) -> "Kernel":
        self._private = tempfile.TemporaryDirectory(prefix="rk-", ignore_cleanup_errors=True)
        self._manager = own_kernel(self._name, self._private.name)
        self._manager.start_kernel(
            cwd=str(self._folder),
            env=environment(self._private.name, "static") | _ENVIRONMENT,
            extra_arguments=["--HistoryManager.enabled=False", "--InteractiveShell.xmode=Minimal"],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        self._client = self._manager.client()
        try:
            self._client.start_channels(stdin=False, hb=False)
            self._client.wait_for_ready(_START_SECONDS)
            self.run("import repairkit.classroom.marking.answers", _START_SECONDS)
            # Where the system has no such limit, this fails and does no harm.
            self.run(_LIMIT_MEMORY, _START_SECONDS)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._client.stop_channels()
        self._manager.shutdown_kernel(now=True)
        self._private.cleanup()

    def run(self, code: str, seconds: float) -> Outcome:
        """Run code, and interrupt it after ``seconds``."""
        request = self._client.execute(code, store_history=False, allow_stdin=False, stop_on_error=False)
        outcome, deadline = Outcome(), time.monotonic() + seconds
        while not self._stop.is_set():
            if time.monotonic() > deadline:
                if outcome.timed_out:
                    raise KernelLostError("ran out of time, and could not be interrupted")
                self._manager.interrupt_kernel()
                outcome.timed_out, deadline = True, time.monotonic() + min(_INTERRUPT_SECONDS, seconds)
                outcome.outputs.append(error_output("TimeoutError", f"Stopped after {seconds:g} seconds."))
            try:
                message = self._client.get_iopub_msg(timeout=0.2)
            except Empty:
                if not self._manager.is_alive():
                    raise KernelLostError("stopped Python") from None
                continue
            if message["parent_header"].get("msg_id") != request:
                continue
            if message["content"].get("execution_state") == "idle":
                self._refuse_exit(request)
                return outcome
            outcome.add(message["msg_type"], message["content"])
        raise KeyboardInterrupt

    def _refuse_exit(self, request: str) -> None:
        """``exit()`` stops the kernel a moment later, when some other code would get the blame."""
        while True:
            try:
                reply = self._client.get_shell_msg(timeout=1)
            except Empty:
                return
            if reply["parent_header"].get("msg_id") == request:
                if any(each.get("source") == "ask_exit" for each in reply["content"].get("payload", ())):
                    raise KernelLostError("stopped Python")
                return
