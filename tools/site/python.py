"""Gathers Pyodide and every wheel into one folder, so that the site asks no other server for anything."""

import hashlib
import importlib.metadata
import json
import re
import shutil
import subprocess
import sys
import tomllib
import urllib.request
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hatchling.builders.wheel import WheelBuilder

from tools.running import ROOT
from tools.site import SiteError

STATIC = Path(__file__).with_name("static")
_PACKAGES = tomllib.loads(Path(__file__).with_name("packages.toml").read_text(encoding="utf-8"))
OFFICIAL = f"https://cdn.jsdelivr.net/pyodide/v{_PACKAGES['pyodide']}/full/"
_LOCK = "pyodide-lock.json"
_RUNTIME = ("pyodide.mjs", "pyodide.asm.mjs", "pyodide.asm.wasm", "python_stdlib.zip")
_KERNEL_WHEELS = ("ipykernel", "piplite", "pyodide_kernel")
_PURE = ("--only-binary", ":all:", "--platform", "any", "--implementation", "py", "--python-version", "3.14")
_TIMEOUT_SECONDS = 120


class Distribution:
    """Pyodide's files at an address or in a folder, which is read as the address ``file:``."""

    def __init__(self, where: str) -> None:
        self._address = (where if "://" in where else Path(where).expanduser().resolve().as_uri()).rstrip("/")
        self.lock = json.loads(self.read(_LOCK))

    def read(self, name: str) -> bytes:
        try:
            with urllib.request.urlopen(f"{self._address}/{name}", timeout=_TIMEOUT_SECONDS) as response:
                return response.read()
        except OSError as error:
            raise SiteError(
                f"{name} could not be read from {self._address}: {getattr(error, 'reason', error)}. Unpack "
                f"Pyodide {_PACKAGES['pyodide']} into a folder DIR, and run: make site PYODIDE=DIR"
            ) from None

    def wheels(self, names: Iterable[str], cache: Path) -> list[Path]:
        """Copies in ``cache`` of these packages and all that they depend on, checked against the lock file."""
        found = []
        for name in map(_canonical, names):
            if (entry := self.lock["packages"].get(name)) is None:
                raise SiteError(f"This Pyodide has no {name}. Use version {_PACKAGES['pyodide']}.")
            path = cache / entry["file_name"]
            if not path.exists() or _digest(path.read_bytes()) != entry["sha256"]:
                if _digest(wheel := self.read(path.name)) != entry["sha256"]:
                    raise SiteError(f"{path.name} is not the file that {_LOCK} describes. Download it again.")
                path.write_bytes(wheel)
            found += [path, *self.wheels(entry["depends"], cache)]
        return list(dict.fromkeys(found))


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _canonical(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()


def _pinned(requirement: str) -> tuple[str, str]:
    name, _, version = requirement.partition("==")
    return _canonical(name), version or importlib.metadata.version(name)


def _from_pypi(requirements: list[str], cache: Path) -> list[Path]:
    """The pure-Python wheels. Only those that ``cache`` lacks are downloaded."""

    def cached() -> dict[tuple[str, str], Path]:
        return {_pinned("==".join(path.name.split("-")[:2])): path for path in cache.glob("*.whl")}

    wanted = [_pinned(each) for each in requirements]
    if missing := ["==".join(each) for each in wanted if each not in cached()]:
        command = [
            sys.executable,
            "-m",
            "pip",
            "download",
            "--quiet",
            "--no-deps",
            *_PURE,
            "--dest",
            str(cache),
        ]
        if (done := subprocess.run([*command, *missing], capture_output=True, text=True)).returncode:
            raise SiteError(f"pip could not download the wheels that {cache} lacks:\n{done.stderr}")
    return [cached()[each] for each in wanted]


def _own_wheel(cache: Path) -> Path:
    """The kit without its chapters, which the site holds as files."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    project["tool"]["hatch"]["build"] = {"targets": {"wheel": {"only-include": ["repairkit"]}}}
    [path] = WheelBuilder(str(ROOT), config=project).build(directory=str(cache), versions=["standard"])
    return Path(path)


def gather(distribution: Distribution, folder: Path, cache: Path, kernel: Path) -> None:
    """Fill ``folder`` with Python, and with ``contents.json``, which tells the loader what to fetch and when.

    Args:
        cache: Keeps the wheels from one build to the next.
        kernel: The folder of JupyterLite's kernel extension, which holds wheels of its own.
    """

    def wheels_of(listed: dict[str, Any]) -> list[Path]:
        compiled = distribution.wheels(listed.get("pyodide", ()), cache / "pyodide")
        return [*compiled, *_from_pypi(listed.get("pypi", []), cache)]

    for each in (folder, cache / "pyodide"):
        each.mkdir(parents=True, exist_ok=True)
    for name in _RUNTIME:
        (folder / name).write_bytes(distribution.read(name))
    # The loader unpacks the wheels itself, so Pyodide is told of none.
    (folder / _LOCK).write_text(json.dumps({"info": distribution.lock["info"], "packages": {}}))
    shutil.copy(STATIC / "loader.mjs", folder)
    at_start = [*wheels_of(_PACKAGES["at_start"]), _own_wheel(cache / "own")]
    at_start += [next(kernel.rglob(f"{name}-*.whl")) for name in _KERNEL_WHEELS]
    on_import = {}
    for module, listed in _PACKAGES["on_import"].items():
        try:
            on_import[module] = [wheel for wheel in wheels_of(listed) if wheel not in at_start]
        except SiteError:
            if not listed.get("optional"):
                raise
            print(f"This Pyodide lacks {module}, so the site will do without it.")
    names = {}
    for wheel in {*at_start, *(wheel for own in on_import.values() for wheel in own)}:
        # A name that follows the content keeps a browser from using a stale copy.
        names[wheel] = f"{wheel.name.split('-')[0]}-{_digest(wheel.read_bytes())[:10]}.zip"
        shutil.copy(wheel, folder / names[wheel])
    contents = {
        "runtimeBytes": sum((folder / name).stat().st_size for name in _RUNTIME),
        "atStart": {names[wheel]: (folder / names[wheel]).stat().st_size for wheel in at_start},
        "onImport": {module: [names[wheel] for wheel in own] for module, own in on_import.items()},
    }
    (folder / "contents.json").write_text(json.dumps(contents))
