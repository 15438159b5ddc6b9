"""The parts of the site's build that need neither Pyodide nor a browser."""

import hashlib
import json
import re

import pytest

from tools.site import SiteError
from tools.site.links import add_links
from tools.site.python import Distribution
from tools.site.serving import serving

DEPENDS = {"pandas": ["numpy", "python_dateutil"], "numpy": [], "python-dateutil": ["numpy"], "sympy": []}


@pytest.fixture(params=["folder", "address"])
def pyodide(request, tmp_path):
    """An invented distribution's folder, and the place to read it from."""
    (folder := tmp_path / ("full" if request.param == "address" else "my pyodide")).mkdir()
    packages = {}
    for name, depends in DEPENDS.items():
        (folder / f"{name}.whl").write_text(name)
        digest = hashlib.sha256(name.encode()).hexdigest()
        packages[name] = {"file_name": f"{name}.whl", "sha256": digest, "depends": depends}
    (folder / "pyodide-lock.json").write_text(json.dumps({"packages": packages}))
    with serving(folder) as (address, _):
        yield folder, address if request.param == "address" else str(folder)


def test_a_package_comes_with_what_it_needs_and_nothing_else(pyodide, tmp_path):
    (tmp_path / "numpy.whl").write_text("cut sh")
    wheels = Distribution(pyodide[1]).wheels(["pandas"], tmp_path)
    assert [wheel.read_text() for wheel in wheels] == ["pandas", "numpy", "python-dateutil"]


def test_a_missing_or_damaged_file_is_named(pyodide, tmp_path):
    folder, where = pyodide
    (folder / "numpy.whl").write_text("another version")
    (folder / "sympy.whl").unlink()
    for name, said in (
        ("numpy", "numpy.whl is not the file"),
        ("sympy", "sympy.whl could not"),
        ("scipy", "no scipy"),
    ):
        with pytest.raises(SiteError, match=said):
            Distribution(where).wheels([name], tmp_path)
    with pytest.raises(SiteError, match="make site PYODIDE=DIR"):
        Distribution(f"{where}/absent")


def test_links_lead_only_to_what_the_live_site_has_and_are_added_once(tmp_path):
    for name in ("book/bathtub.ipynb", "notebooks/sheet_1.ipynb"):
        (tmp_path / "lite/files" / name).parent.mkdir(parents=True)
        (tmp_path / "lite/files" / name).touch()
    offers = "".join(
        f'<a class="reference download" href="_downloads/0a/{name}.ipynb"><span>Get</span></a>'
        for name in ("sheet_1", "other")
    )
    for name in ("index", "bathtub", "glossary", "exercises"):
        body = offers * (name == "exercises")
        (tmp_path / f"{name}.html").write_text(f"<h1>For print</h1><article><h1>Title</h1>{body}</article>")
    add_links(tmp_path)
    add_links(tmp_path)
    found = {
        path.stem: re.findall(r'href="(lite/[^"]*)"', path.read_text().partition("Title")[2])
        for path in tmp_path.glob("*.html")
    }
    assert found == {
        "index": ["lite/workbench.html"],
        "bathtub": ["lite/notebooks/index.html?path=book/bathtub.ipynb"],
        "exercises": ["lite/notebooks/index.html?path=notebooks/sheet_1.ipynb"],
        "glossary": [],
    }
