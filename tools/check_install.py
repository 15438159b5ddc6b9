"""Install the kit as a user would, outside the checkout, and run it: ``python -m tools.check_install``.

A wheel and a ``git+file://`` URL each go into a clean environment.
"""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
UV = [sys.executable, "-m", "uv"]


def require(condition: bool, problem: str) -> None:
    if not condition:
        sys.exit(f"The installed kit is broken: {problem}")


class Installation:
    """A clean environment in a folder of its own, from which the checkout cannot be imported."""

    def __init__(self, folder: Path, source: str) -> None:
        self.folder, self.source = folder, source
        self.scripts = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
        hidden = ("PYTHONPATH", "VIRTUAL_ENV")
        self.variables = {name: value for name, value in os.environ.items() if name not in hidden}
        self.variables.update(
            PATH=os.pathsep.join([str(self.scripts), os.defpath]), JUPYTER_CONFIG_DIR=str(folder)
        )
        subprocess.run([*UV, "venv", "--quiet", "--python", sys.executable, folder / "env"], check=True)

    def install(self, extras: str = "") -> None:
        command = [*UV, "pip", "install", "--quiet", "--python", self.scripts / "python"]
        subprocess.run([*command, f"repairkit{extras} @ {self.source}"], check=True, cwd=self.folder)

    def start(self, *arguments: str) -> subprocess.Popen[str]:
        return subprocess.Popen(
            [self.scripts / "repairkit", *arguments],
            cwd=self.folder,
            env=self.variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def run(self, *arguments: str) -> tuple[int, str]:
        process = self.start(*arguments)
        output = process.communicate(timeout=300)[0]
        return process.returncode, output


def check_report(kit: Installation) -> None:
    code, output = kit.run("report", "--dataset", "lhd", "-o", "lhd.html")
    require(code == 0, f"the report failed:\n{output}")
    require("LHD11" in (kit.folder / "lhd.html").read_text(encoding="utf-8"), "the report lacks its data")


def check_missing_extras(kit: Installation) -> None:
    for extra, arguments in (("lab", ["lab", "course"]), ("app", ["app"])):
        code, output = kit.run(*arguments)
        require(code == 2 and f"[{extra}]" in output, f"without its extra, '{extra}' says:\n{output}")


def check_lab(kit: Installation) -> None:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    process = kit.start("lab", "course", "--no-browser", "--port", str(port))
    opener, answered = urllib.request.build_opener(urllib.request.ProxyHandler({})), False
    deadline = time.monotonic() + 120
    try:
        while not answered and process.poll() is None and time.monotonic() < deadline:
            try:
                answered = opener.open(f"http://127.0.0.1:{port}/api", timeout=5).status == 200
            except OSError:
                time.sleep(0.3)
    finally:
        process.terminate()
        output = process.communicate(timeout=60)[0]
    require(answered, f"JupyterLab did not start:\n{output}")
    copied = {path.name for path in (kit.folder / "course").rglob("*.ipynb")}
    wanted = {path.name for part in ("book", "notebooks") for path in (CHECKOUT / part).glob("*.ipynb")}
    require(wanted <= copied, f"these notebooks were not copied: {sorted(wanted - copied)}")


def snapshot(folder: Path) -> Path:
    """A repository of the tracked files. CI often has a shallow clone, which uv cannot install from."""
    tracked = subprocess.run(["git", "ls-files", "-z"], cwd=CHECKOUT, capture_output=True, check=True).stdout
    for name in filter(None, os.fsdecode(tracked).split("\0")):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(CHECKOUT / name, folder / name)
    git = ["git", "-c", "user.name=repairkit", "-c", "user.email=", "-c", "commit.gpgsign=false"]
    for step in (["init", "--quiet"], ["add", "--all"], ["commit", "--quiet", "--message", "Snapshot"]):
        subprocess.run([*git, *step], cwd=folder, check=True)
    return folder


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        top = Path(scratch)
        subprocess.run([*UV, "build", "--quiet", "--wheel", "--out-dir", top, CHECKOUT], check=True)
        sources = {"wheel": next(top.glob("*.whl")).as_uri()}
        if (CHECKOUT / ".git").exists():
            sources["git"] = f"git+{snapshot(top / 'repository').as_uri()}"
        for name, source in sources.items():
            (top / name).mkdir()
            kit = Installation(top / name, source)
            kit.install()
            check_report(kit)
            check_missing_extras(kit)
            kit.install("[lab]")
            check_lab(kit)
            print(f"Installed from {name}: the report is written and JupyterLab starts.")


if __name__ == "__main__":
    main()
