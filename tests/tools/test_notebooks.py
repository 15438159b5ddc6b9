import subprocess
import sys

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from tools import book, reference
from tools.notebooks import faults, stored_notebooks
from tools.running import ROOT, refresh, tidy


@pytest.mark.parametrize("path", stored_notebooks(), ids=lambda path: path.name)
def test_every_cell_was_run_and_every_number_is_supported(path):
    assert faults(nbformat.read(path, 4)) == []


def test_the_table_of_contents_lists_every_page():
    written = {path.name for path in (ROOT / "book").iterdir() if path.suffix in (".md", ".ipynb")}
    assert set(book.pages().values()) == written | {"gallery.ipynb"}


def test_the_reference_has_every_public_name_with_a_docstring():
    objects, page = reference.public_objects(), reference.markdown()
    assert {"repairkit.fit", "repairkit.scenes.Line", "repairkit.datasets.load"} <= set(objects)
    for name, value in objects.items():
        assert f":: {name.rpartition('.')[2]}\n" in page.replace("()\n", "\n")
        assert value.__doc__, name


def shown(text):
    return new_output("execute_result", {"text/plain": text}, execution_count=1)


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({"execution_count": None, "outputs": [shown("1")]}, "was not run"),
        ({"outputs": []}, "stores no output"),
        ({"outputs": [new_output("stream", name="stderr", text="careful")]}, "a warning"),
        (
            {"outputs": [new_output("display_data", {"application/vnd.jupyter.widget-view+json": {}})]},
            "widget",
        ),
        ({"outputs": [new_output("display_data", {"text/html": "<div data-packed>"})]}, "published scene"),
        ({"outputs": [shown("1")], "metadata": {"tags": ["nbval-skip"]}}, "exempt"),
    ],
)
def test_the_check_finds_what_nbval_lets_through(options, fault):
    (found,) = faults(new_notebook(cells=[new_code_cell("fit", **{"execution_count": 1, **options})]))
    assert fault in found


@pytest.mark.parametrize(
    ("prose", "supported"),
    [
        (r"The shape is $\beta = 1.36$, or about 1.4.", True),
        ("The shape is 1.35.", False),
        ("It has 4,743 hours and a chance of 12%.", True),
        ("A chance of 13%.", False),
        ("It has 152 failures.", False),
        (
            "See Tables 4.3 and 4.4, Eq. 2.1-2.7 and [Crow (1974)](bibliography.md#crow-1974): 6 systems.",
            True,
        ),
        ("At the 95% level. <!-- given: 95% -->", True),
    ],
)
def test_numbers_in_prose_are_held_to_the_outputs(prose, supported):
    cell = new_code_cell("fit", execution_count=1, outputs=[shown("shape 1.359, end 4743.0, chance 0.1234")])
    assert (faults(new_notebook(cells=[new_markdown_cell(prose), cell])) == []) == supported


def test_a_refreshed_notebook_passes_nbval_until_its_formula_changes(tmp_path):
    (tmp_path / "formula.py").write_text("def expected(t):\n    return t**2\n")
    source = """
from formula import expected
from repairkit.explorers import Explorer, Slider
from repairkit.scenes import Panel, Points, Scene
def scene(t):
    return Scene([Panel([Points(t, expected(t))])], readouts={"Expected": expected(t)})
Explorer(scene, [Slider("t", "Age", 1, 5, 3)])"""
    path = tmp_path / "chapter.ipynb"
    nbformat.write(new_notebook(cells=[new_code_cell(source)]), path)
    refresh(path)
    notebook = nbformat.read(path, 4)
    assert faults(notebook) == []
    assert set(notebook.cells[0].outputs[0].data) == {"text/plain", "image/png"}

    def nbval():
        command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", path.name]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    assert nbval().returncode == 0
    (tmp_path / "formula.py").write_text("def expected(t):\n    return t**2.5\n")
    changed = nbval()
    assert changed.returncode == 1
    assert "Expected: 15.6" in changed.stdout


@pytest.mark.parametrize(
    ("check", "fault"),
    [
        ('assert a < b, "the second curve is flatter"', None),
        ('assert a < b, "the second curve is steeper"', "the prose does not say"),
        ("assert a < b", "quotes no words"),
        ("a = 1", "asserts nothing"),
    ],
)
def test_a_check_of_a_claim_must_quote_the_prose(check, fault):
    code = new_code_cell(check, execution_count=1, metadata={"tags": ["claims"]})
    found = faults(new_notebook(cells=[new_markdown_cell("The second curve\nis *flatter*."), code]))
    assert [fault in line for line in found] == ([True] if fault else [])


def test_a_diagram_hides_its_code_and_its_coordinates_support_no_number():
    code = new_code_cell("x = 57", execution_count=1, metadata={"tags": ["diagram"]})
    notebook = tidy(tidy(new_notebook(cells=[new_markdown_cell("It lasts 57 hours."), code])))
    assert notebook.cells[1].metadata == {
        "tags": ["diagram", "remove-input"],
        "jupyter": {"source_hidden": True},
    }
    assert "No output supports 57" in faults(notebook)[0]
