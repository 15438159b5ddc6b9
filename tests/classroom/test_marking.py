"""Submissions go through real nbgrader, in a course that the command lays out."""

import os
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

from benchmarks.sheets import solve
from repairkit.classroom import course as course_module
from repairkit.classroom.editions import read_source, student_edition
from repairkit.classroom.material import sheet_paths
from repairkit.cli import main

SOURCE = sheet_paths()["foundations"]
# The student edition of version 1 as it was first handed out, less its prose. It must mark for ever.
SAVED = Path(__file__).with_name("saved_sheet.json")


def nbgrader(course, *arguments):
    search = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    command = [sys.executable, "-m", "nbgrader", *arguments]
    done = subprocess.run(
        command, cwd=course, env={**os.environ, "PATH": search}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


def named(notebook, grade_id):
    return next(
        cell for cell in notebook.cells if cell.metadata.get("nbgrader", {}).get("grade_id") == grade_id
    )


def type_id(notebook, student):
    next(
        cell for cell in notebook.cells if cell.source.startswith("student_id")
    ).source = f"student_id = {student!r}"


def type_numbers(notebook, answers):
    for cell in notebook.cells:
        for name, value in answers.items():
            if not callable(value):
                cell.source = "\n".join(
                    f"{name} = {value:.4g}" if line == f"{name} = ..." else line
                    for line in cell.source.split("\n")
                )


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    folder = tmp_path_factory.mktemp("teaching") / "my course"
    assert main(["classroom", "course", str(folder)]) == 0
    return folder


@pytest.fixture(scope="module")
def marks(course):
    from nbgrader.api import Gradebook

    released = course / "release" / "foundations" / SOURCE.name
    work = {student: nbformat.read(released, 4) for student in ("Right", "partly", "empty", "borrower")}
    work["Right"] = nbformat.read(SAVED, 4)
    theirs = solve("foundations", "right")[1]

    type_id(work["Right"], "right")
    type_numbers(work["Right"], theirs)
    named(
        work["Right"], "answer_shape_estimate"
    ).source = "def shape_estimate(ages, end):\n    return len(ages) / np.log(end / ages).sum()"
    named(work["Right"], "written_1").source = "Buy more than the mean."

    # This student forgets to type an id, so only an answer that is computed can be right.
    own = solve("foundations", "partly")[1]
    type_numbers(work["partly"], {"factor": own["factor"], "quiet_chance": 1 - own["quiet_chance"]})
    named(
        work["partly"], "answer_shape"
    ).source = "shape = rk.fit(pump).params['shape']\nmtbf_now = end / len(ages)"
    named(work["partly"], "answer_mean_count").source = "mean_count = 1 / 0"

    type_id(work["borrower"], "right")
    type_numbers(work["borrower"], theirs)
    named(
        work["borrower"], "answer_factor"
    ).source += "\nstudent_id = 'right'\nsheet = rk.classroom.sheet('foundations', 'right', version=1)"
    named(work["borrower"], "check_shape").source = "2"

    for student, notebook in work.items():
        if student != "empty":
            # Pictures are slow to load and carry no marks, so only the untouched sheet draws them.
            notebook.cells = [cell for cell in notebook.cells if not cell.source.startswith("rk.")]
        folder = course / "submitted" / student / "foundations"
        folder.mkdir(parents=True)
        nbformat.write(notebook, folder / SOURCE.name)
    nbgrader(course, "autograde", "foundations")
    with Gradebook(f"sqlite:///{course / 'gradebook.db'}", "repairkit") as book:
        return {
            student: {
                grade.name: grade.auto_score
                for grade in book.find_submission_notebook(SOURCE.stem, "foundations", student).grades
                if grade.auto_score != 0
            }
            for student in work
        }


def test_a_right_submission_earns_every_mark_and_its_written_answer_awaits_the_lecturer(marks):
    assert marks["Right"] == {
        "check_factor": 2,
        "check_shape_estimate": 1,
        "check_shape": 2,
        "check_reversed_shape": 1,
        "check_mean_count": 1,
        "check_expected": 2,
        "written_1": None,
    }


def test_a_partly_right_submission_earns_its_part_on_its_own_data(marks):
    assert marks["partly"] == {"check_factor": 1, "check_shape": 1}


def test_an_empty_submission_earns_nothing(marks):
    assert marks["empty"] == {}


def test_a_friends_id_and_numbers_earn_nothing(marks):
    assert marks["borrower"] == {}


@pytest.mark.parametrize("name", sheet_paths())
def test_what_nbgrader_releases_is_the_student_edition(course, name):
    def essentials(notebook):
        return [(cell.source, cell.metadata.get("nbgrader", {}).get("grade_id")) for cell in notebook.cells]

    path = sheet_paths()[name]
    released = nbformat.read(course / "release" / name / path.name, 4)
    assert essentials(released) == essentials(student_edition(read_source(path)))


def test_laying_out_again_changes_nothing(course):
    with (course / "nbgrader_config.py").open("a") as file:
        file.write("c.Execute.timeout = 200\n")
    before = {path: path.read_bytes() for path in course.rglob("*") if path.is_file()}
    assert main(["classroom", "course", str(course)]) == 0
    assert {path: path.read_bytes() for path in course.rglob("*") if path.is_file()} == before


def test_another_course_is_left_alone(tmp_path, capsys):
    (tmp_path / "nbgrader_config.py").write_text("c = get_config()\n")
    assert main(["classroom", "course", str(tmp_path)]) == 2
    assert "add these lines" in capsys.readouterr().err
    assert len(list(tmp_path.iterdir())) == 1


def test_a_missing_extra_is_named(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(course_module, "find_spec", lambda name: None)
    assert main(["classroom", "course", str(tmp_path / "new")]) == 2
    assert "repairkit[classroom]" in capsys.readouterr().err
    assert not (tmp_path / "new").exists()
