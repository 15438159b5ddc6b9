import nbformat
import numpy as np
import pandas as pd
import pytest

import repairkit as rk
from repairkit.classroom import Number, Sheet
from repairkit.classroom.editions import read_source, student_edition
from repairkit.classroom.handouts import assessed_source, data_cell, handout, secret_id
from repairkit.classroom.material import sheet_paths
from repairkit.classroom.sheets import NEWEST
from repairkit.display import number
from tests.classroom.helpers import RIGHT, answered, command, days_of, lay_out, source, table, zipped


def run(notebook):
    names = {}
    for cell in notebook.cells:
        if cell.cell_type == "code" and not cell.source.startswith("rk."):
            exec(cell.source, names)
    return names


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    folder = tmp_path_factory.mktemp("assessed")
    (folder / "ids.txt").write_text("AB1\ncd2\n")
    return lay_out(folder, "--assessed", "--roster", folder / "ids.txt")


def copy_of(course, student):
    return nbformat.read(course / "handouts/pump" / student / "pump.ipynb", 4)


def test_nothing_that_is_handed_out_holds_an_answer_a_hint_or_the_secret(course):
    secret = (course / "assessed/secret.txt").read_text().strip()
    paths = [*course.glob("handouts/**/*.ipynb"), *course.glob("release/**/*.*")]
    assert len(paths) == 3
    kept_back = (
        secret,
        secret_id(secret, "pump", "ab1"),
        "/ 24",
        "in weeks",
        "sqrt",
        "Draws(",
        "model answer",
    )
    assert [word for word in kept_back for path in paths if word in path.read_text()] == []


def test_a_check_says_the_same_of_a_right_and_a_wrong_answer(course, capsys):
    run(answered(copy_of(course, "ab1"), **RIGHT))
    right = capsys.readouterr().out
    wrong = {
        "answer_days": "days = 1\nletters = 2",
        "answer_root": "root = abs",
        "answer_plan": 'plan = "replace"',
    }
    sheet = run(answered(copy_of(course, "ab1"), **wrong))["sheet"]
    assert capsys.readouterr().out == right and right.count("answered") == 4
    assert sheet.feedback("days", "ten").status == sheet.feedback("plan", "sell").status == "cannot be marked"
    run(copy_of(course, "ab1"))
    assert capsys.readouterr().out.count("not attempted") == 4


def test_marks_follow_the_secret_data_whatever_the_notebook_holds(course, tmp_path):
    own = run(copy_of(course, "ab1"))["sheet"]["hours"] / 24
    assert own != days_of("ab1")
    typed = {**RIGHT, "answer_days": f"days = {own}\nletters = 10"}
    files = {
        "submissions/ab1/pump.ipynb": answered(copy_of(course, "ab1"), **typed),
        "submissions/cd2/pump.ipynb": answered(copy_of(course, "ab1"), **typed),
    }
    assert command("mark", course, zipped(tmp_path / "all.zip", files))[0] == 0
    grades = table(course / "grades.csv")
    assert (grades["ab1"]["total"], grades["cd2"]["total"]) == ("4", "3")
    assert "another student's" in grades["cd2"]["needs a person"]
    assert number(own) in command("answers", "pump", "ab1", "--course", course)[1]


def test_a_late_joiner_gets_a_copy_and_the_others_keep_theirs(course, tmp_path):
    before = {
        path: path.read_bytes() for top in ("assessed", "handouts") for path in (course / top).rglob("*.*")
    }
    (tmp_path / "ids.txt").write_text("ab1\ncd2\nef3\n")
    status, said = command("course", course, course.parent / "pump.ipynb", "--roster", tmp_path / "ids.txt")
    assert status == 0 and "Kept" not in said
    assert len(before) == 4 and {path: path.read_bytes() for path in before} == before
    assert run(copy_of(course, "ef3"))["sheet"].student == "ef3"


@pytest.mark.parametrize("name", NEWEST)
def test_the_worked_solution_earns_every_mark_on_the_data_of_an_assessed_copy(name):
    worked = read_source(sheet_paths()[name])
    sheet = rk.classroom.sheet(name, secret_id("trial", name, "ab1"), version=NEWEST[name])
    copy = handout(student_edition(assessed_source(worked)[0]), sheet, "ab1")
    text = nbformat.writes(copy)
    assert "Type your id" not in text and "whether your answers are right" not in text
    solutions = (
        cell
        for cell in worked.cells
        if cell.cell_type == "code" and cell.metadata.get("tags") == ["solution"]
    )
    for cell in copy.cells:
        if cell.metadata.get("nbgrader", {}).get("grade_id", "").startswith("answer_"):
            cell.source = next(solutions).source
    names = run(copy)
    assert names["sheet"].data.keys() == sheet.data.keys()
    for key, held in names["sheet"].data.items():
        assert held.equals(sheet.data[key]) if isinstance(held, pd.DataFrame) else held == sheet.data[key]
    assert sheet.marks(**{task: names[task] for task in sheet.tasks}) == len(sheet.tasks)


def test_arrays_tables_and_awkward_text_reach_the_copy_whole():
    frame = pd.DataFrame({"a": [1.5, np.nan], "b": ["x'", '"""']}, index=["p", "q"])
    data = {"frame": frame, "column": frame["a"], "ages": np.array([0.1, 1 / 3]), "one": (np.int64(1),)}
    names = {}
    exec(data_cell(Sheet("T", "seed", data=data, tasks={"x": Number(1)}), "a'b", ""), names)
    pd.testing.assert_frame_equal(names["sheet"]["frame"], frame)
    pd.testing.assert_series_equal(names["sheet"]["column"], frame["a"])
    assert names["sheet"]["ages"].tolist() == [0.1, 1 / 3] and names["sheet"]["one"] == (1,)


@pytest.mark.parametrize(("value", "words"), [(len, "cannot hold"), ("made from seed", "hold student_id")])
def test_data_that_cannot_be_handed_out_are_refused(value, words):
    with pytest.raises(rk.DataError, match=words):
        data_cell(Sheet("T", "seed", data={"x": value}, tasks={}), "ab1", "")


def test_a_sheet_that_needs_its_setup_cells_names_is_refused():
    notebook = source()
    notebook.cells[4].source = "days = hours / 24\nletters = 10"
    with pytest.raises(rk.DataError, match=r'sheet\["hours"\]'):
        assessed_source(notebook)
