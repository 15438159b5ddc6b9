"""How long does a class take to mark, and is every mark right?

A simulated Moodle zip of one sheet. Every student runs the worked solution on their own id, and a third of
them leave the first task blank.

python -m benchmarks.marking [STUDENTS [SHEET [FOLDER]]]
"""

import csv
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import nbformat

from repairkit.classroom.editions import checked_names, label_of, read_source, tagged
from repairkit.classroom.material import sheet_paths

STUDENTS = 60
TARGET_SECONDS = 300


def _command(*arguments: object) -> None:
    subprocess.run([sys.executable, "-m", "repairkit", "classroom", *map(str, arguments)], check=True)


def _write_class(course: Path, name: str, count: int, path: Path) -> dict[str, int]:
    """Write the zip, and return the marks that each student should get."""
    source = read_source(sheet_paths()[name])
    solutions = [
        cell.source for cell in source.cells if cell.cell_type == "code" and tagged(cell, "solution")
    ]
    marks = [len(checked_names(cell)) for cell in source.cells if checked_names(cell)]
    expected = {}
    with zipfile.ZipFile(path, "w") as archive:
        for number in range(count):
            student, skips = f"s{number:04}", number % 3 == 2
            notebook = nbformat.read(course / "release" / name / sheet_paths()[name].name, 4)
            next(
                cell for cell in notebook.cells if cell.source.startswith("student_id")
            ).source = f"student_id = {student!r}"
            answers = [cell for cell in notebook.cells if label_of(cell).startswith("answer_")]
            for position, (cell, solution) in enumerate(zip(answers, solutions, strict=True)):
                # The working stays, since later tasks may use it.
                cell.source = f"{solution}\n{cell.source}" if skips and position == 0 else solution
            next(
                cell for cell in notebook.cells if label_of(cell) == "written_1"
            ).source = f"Answer {number}."
            expected[student] = sum(marks[skips:])
            archive.writestr(
                f"Student {number}_{500 + number}_assignsubmission_file/work.ipynb", nbformat.writes(notebook)
            )
    return expected


def _timed(*arguments: object) -> str:
    before, began = os.times(), time.perf_counter()
    _command(*arguments)
    after = os.times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return f"{time.perf_counter() - began:.0f} s, and {cpu:.0f} s of CPU"


def main(count: int, name: str, folder: Path) -> int:
    course, submissions = folder / "course", folder / "submissions.zip"
    _command("course", course, name)
    expected = _write_class(course, name, count, submissions)
    first, second = _timed("mark", course, submissions), _timed("mark", course)
    with (course / "grades.csv").open(encoding="utf-8-sig") as file:
        given = {row["id"]: float(row[f"{name} checked"]) for row in csv.DictReader(file)}
    wrong = sum(given.get(student) != marks for student, marks in expected.items())
    print(f"\n{count} submissions of {name} on {os.cpu_count()} cores: {first}.")
    print(f"The target for {STUDENTS} on two cores is {TARGET_SECONDS} s. Marking again: {second}.")
    print(f"Wrong marks: {wrong} (target 0).")
    return int(wrong > 0)


if __name__ == "__main__":
    size, sheet, kept = [*sys.argv[1:], *(STUDENTS, "foundations", "")[len(sys.argv) - 1 :]]
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(int(size), str(sheet), Path(str(kept or scratch))))
