import re

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

import repairkit as rk
from repairkit.classroom.editions import (
    as_bytes,
    checked_names,
    marking_edition,
    read_source,
    student_edition,
)
from repairkit.classroom.material import root, sheet_paths
from repairkit.cli import main

GUIDE = (root() / "book" / "lecturers_guide.md").read_text(encoding="utf-8")
EXPLORER, *OWN_SHEET = re.findall(r"```python\n(.*?)\n```", GUIDE, re.DOTALL)


def run(notebook):
    space = {}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            exec(cell.source, space)
    return space


def own_source():
    tags = (["student-id"], ["setup"], ["solution"], [])
    cells = [new_code_cell(code, metadata={"tags": each}) for code, each in zip(OWN_SHEET, tags, strict=True)]
    return new_notebook(cells=cells)


@pytest.mark.parametrize("name", sheet_paths())
def test_the_student_edition_holds_no_solution_and_runs_untouched(name, capsys):
    source = read_source(sheet_paths()[name])
    edition = nbformat.reads(as_bytes(student_edition(source)).decode(), 4)
    nbformat.validate(edition)
    assert not any(cell.get("outputs") for cell in edition.cells)
    secret = {
        line
        for cell in source.cells
        if {"solution", "written"} & set(cell.metadata.get("tags", ()))
        for line in cell.source.splitlines()
        if line.strip() and not line.lstrip().startswith(("def ", '"""'))
    }
    assert len(secret) > 20
    assert secret.isdisjoint(line for cell in edition.cells for line in cell.source.splitlines())
    assert "BEGIN" not in as_bytes(edition).decode()
    run(edition)
    verdicts = re.findall(r"^. (\w+): ([\w ]+)\.", capsys.readouterr().out, re.MULTILINE)
    assert verdicts == [(each, "not attempted") for cell in source.cells for each in checked_names(cell)]


def test_the_guides_own_sheet_works_in_each_edition(capsys):
    run(own_source())
    run(student_edition(own_source()))
    space = run(marking_edition(own_source()))
    assert capsys.readouterr().out == "✓ rate: right.\n○ rate: not attempted.\n✓ rate: right.\n"
    assert space["sheet"].marks(rate=space["rate"]) == 1


def test_the_guides_explorer_works_and_those_it_names_exist(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    space = {}
    exec(EXPLORER, space)
    assert space["explorer"].scene(mean=1, stock=0).sentence == "The risk of running out is 63%."
    assert (tmp_path / "spares.html").exists()
    named = set(re.findall(r"`(\w+)`", GUIDE[GUIDE.index("| Idea") : GUIDE.index("## From install")]))
    assert named
    assert named <= set(rk.explorers.catalogue())


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda cells: cells.pop(0), "one code cell tagged 'student-id'"),
        (lambda cells: cells[1].update(source="%time x = 1"), "outside Jupyter"),
        (lambda cells: cells.pop(), "must be followed by"),
        (lambda cells: cells.insert(3, new_markdown_cell("Now check.")), "must be followed by"),
        (lambda cells: cells.append(new_code_cell("sheet.check(rate=rate)")), "checked twice"),
        (lambda cells: cells.append(new_code_cell("1", metadata={"tags": ["written"]})), "Only a Markdown"),
    ],
)
def test_a_faulty_source_is_refused_before_anything_is_written(spoil, words, tmp_path, capsys):
    source = own_source()
    spoil(source.cells)
    nbformat.write(source, tmp_path / "own.ipynb")
    assert main(["classroom", "editions", str(tmp_path / "out"), "bathtub", str(tmp_path / "own.ipynb")]) == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("content", [b"", b"[]", b"{}", b"\xff\xfe", b'{"nbformat": 4}'])
def test_a_file_that_is_no_notebook_is_refused(content, tmp_path):
    (tmp_path / "own.ipynb").write_bytes(content)
    with pytest.raises(rk.DataError, match="not a notebook"):
        read_source(tmp_path / "own.ipynb")


def test_a_student_edition_is_not_taken_for_a_source(tmp_path):
    (tmp_path / "own.ipynb").write_bytes(as_bytes(student_edition(own_source())))
    with pytest.raises(rk.DataError, match="Give the source"):
        read_source(tmp_path / "own.ipynb")


def test_a_sheet_in_place_of_the_folder_is_refused(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["classroom", "editions", "bathtub"]) == 2
    assert "Name the folder first" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []
    assert main(["classroom", "editions", "./bathtub", "bathtub"]) == 0


def test_the_solution_editions_are_the_notebooks_that_nbval_runs(tmp_path):
    from tools.notebooks import stored_notebooks

    assert main(["classroom", "editions", str(tmp_path)]) == 0
    for path in sheet_paths().values():
        assert path in stored_notebooks()
        assert (tmp_path / "solutions" / path.name).read_bytes() == path.read_bytes()
        assert (tmp_path / "student" / path.name).read_bytes() == as_bytes(student_edition(read_source(path)))
        checks = [cell for cell in read_source(path).cells if checked_names(cell)]
        assert all(each.data["text/plain"].endswith(": right.") for cell in checks for each in cell.outputs)


def test_list_and_answers(capsys):
    assert main(["classroom", "list"]) == main(["classroom", "answers", "foundations", "AB1"]) == 0
    out = capsys.readouterr().out
    assert "(9 marks checked, 3 written)" in out
    shape = float(re.search(r"^shape +(\S+)$", out, re.MULTILINE)[1])
    pump = rk.classroom.sheet("foundations", "ab1", version=1)["pump"]
    assert shape == pytest.approx(rk.fit(pump, rk.PowerLaw).params["shape"], rel=1e-3)
