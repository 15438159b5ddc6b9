import json
import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
import zipfile

import pytest
from hatchling.builders import wheel

from repairkit.classroom import lab
from repairkit.classroom.editions import as_bytes, read_source, student_edition
from repairkit.classroom.material import lab_files, root, sheet_paths
from repairkit.cli import main


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def test_lab_copies_chapters_notebooks_and_student_sheets(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["lab", "--copy-only"]) == 0
    copied = contents(tmp_path / "repairkit-lab")
    assert {"book/fitting_a_model.ipynb", "book/glossary.md", "notebooks/workbench.ipynb"} <= set(copied)
    assert not any("/_" in name or "/." in name for name in copied)
    for path in sheet_paths().values():
        assert copied[f"notebooks/{path.name}"] == as_bytes(student_edition(read_source(path)))


def test_lab_adds_what_is_missing_and_replaces_nothing(tmp_path, capsys):
    folder = tmp_path / "work"
    main(["lab", str(folder), "--copy-only"])
    (folder / "notebooks/sheet_1_foundations.ipynb").write_text("an hour's work")
    (folder / "book/index.ipynb").unlink()
    (folder / "book/index.ipynb").symlink_to(tmp_path / "elsewhere")
    before = contents(folder)
    (folder / "book/glossary.md").unlink()
    assert main(["lab", str(folder), "--copy-only"]) == 0
    assert contents(folder) == before
    assert not (tmp_path / "elsewhere").exists()
    assert "sheet_1_foundations.ipynb" in capsys.readouterr().out


def test_lab_explains_what_stops_it(tmp_path, monkeypatch, capsys):
    (tmp_path / "file").write_text("mine")
    monkeypatch.setattr(lab, "find_spec", lambda name: None)
    for arguments, words in [
        (["file"], "is a file"),
        (["file/below"], "Choose another folder"),
        (["new"], "repairkit[lab]"),
        (["--port=70000"], "no port"),
    ]:
        monkeypatch.chdir(tmp_path)
        assert main(["lab", *arguments]) == 2
        assert words in capsys.readouterr().err


def test_a_port_in_use_gets_one_message(tmp_path, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert main(["lab", str(tmp_path / "work"), f"--port={port}"]) == 2
    assert capsys.readouterr().err.count("\n") == 1
    assert list(tmp_path.iterdir()) == []


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The wheel, built from a checkout with litter in it, and unpacked far from either."""
    checkout, site = tmp_path_factory.mktemp("checkout"), tmp_path_factory.mktemp("site")
    for name in ("repairkit", "book", "notebooks"):
        shutil.copytree(
            root() / name, checkout / name, ignore=shutil.ignore_patterns("_build", "__pycache__")
        )
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(root() / name, checkout)
    for name in ("book/_build/html/litter.html", "notebooks/.ipynb_checkpoints/litter.ipynb"):
        (checkout / name).parent.mkdir(parents=True, exist_ok=True)
        (checkout / name).touch()
    (built,) = wheel.WheelBuilder(str(checkout)).build(
        directory=str(checkout / "dist"), versions=["standard"]
    )
    with zipfile.ZipFile(built) as archive:
        archive.extractall(site)
    return site


def test_the_wheel_holds_the_material_and_no_litter(installed):
    assert set(contents(installed / "repairkit/classroom/bundled")) == set(lab_files())
    assert [path.name for path in installed.iterdir() if path.suffix != ".dist-info"] == ["repairkit"]


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def test_lab_serves_the_sheets_from_an_installed_package(installed, tmp_path):
    (installed / "repairkit/classroom/bundled/notebooks/installed.txt").write_text("not from the checkout")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    private = {f"JUPYTER_{kind}_DIR": str(tmp_path / kind) for kind in ("CONFIG", "DATA", "RUNTIME")}
    environment = {**os.environ, **private, "PYTHONPATH": str(installed), "JUPYTER_TOKEN": "trial"}
    command = [sys.executable, "-m", "repairkit", "lab", "my work", "--no-browser", f"--port={port}"]
    direct, log = urllib.request.build_opener(urllib.request.ProxyHandler({})), tmp_path / "log"
    with log.open("w") as file:
        server = subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=file, stderr=file)
    try:
        for _ in range(600):
            if server.poll() is not None or ("is running at" in log.read_text() and listening(port)):
                break
            time.sleep(0.2)
        assert f"http://127.0.0.1:{port}/lab/tree/notebooks/quick_start.ipynb" in log.read_text()
        with direct.open(f"http://127.0.0.1:{port}/api/contents/notebooks?token=trial", timeout=60) as reply:
            served = {entry["name"] for entry in json.load(reply)["content"]}
    finally:
        server.terminate()
        server.wait(60)
        (installed / "repairkit/classroom/bundled/notebooks/installed.txt").unlink()
    assert {"installed.txt", "quick_start.ipynb", *(path.name for path in sheet_paths().values())} <= served
