"""Mark a class: notebooks run side by side, and nbgrader's own steps store their marks one at a time."""

import shutil
import warnings
from collections.abc import Collection
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path
from threading import Event
from typing import Any

import nbformat
from joblib import cpu_count
from nbgrader.preprocessors import AssignLatePenalties, OverwriteCells, SaveAutoGrades
from nbgrader.utils import rmtree
from tqdm import tqdm

from repairkit.classroom.checking import Sheet
from repairkit.classroom.draws import tidy_id
from repairkit.classroom.marking.attention import Submission, review
from repairkit.classroom.marking.filing import file_submissions
from repairkit.classroom.marking.folder import QUIET, Course, digest
from repairkit.classroom.marking.judging import judge
from repairkit.classroom.marking.notebooks import read_cells, restore
from repairkit.classroom.marking.results import write_results
from repairkit.classroom.marking.roster import read_roster
from repairkit.classroom.marking.running import Run, Runner
from repairkit.classroom.marking.steps import prepare
from repairkit.data.writing import check_output, write_atomically
from repairkit.display import listed
from repairkit.errors import DataError, require_count, require_positive

_SECONDS = 60


def _submissions(course: Course, sheet: str) -> list[Submission]:
    found = []
    for key, record in course.records[sheet].items():
        try:
            content = (course.folder("submitted", key, sheet) / course.files[sheet]).read_bytes()
            cells = read_cells(content)
        except (OSError, DataError):
            record.troubles = ["Its file in 'submitted' is gone or damaged. It keeps the marks that it had."]
            record.marked = ""
        else:
            found.append(
                Submission(key, record, digest(content), cells, restore(cells, course.released[sheet]))
            )
    return found


def _written_marks(course: Course, sheet: str) -> dict[str, dict[str, float | None]]:
    with course.gradebook() as book:
        return {
            work.student.id: {
                grade.name: grade.manual_score
                for notebook in work.notebooks
                for grade in notebook.grades
                if grade.name.startswith("written_")
            }
            for work in book.assignment_submissions(sheet)
        }


@dataclass
class _Job:
    """One submission on its way through nbgrader."""

    course: Course
    name: str
    work: Submission
    seconds: float
    sheets: tuple[Sheet, Sheet | None] | None = None

    @property
    def folder(self) -> Path:
        return self.course.folder("autograded", self.work.key, self.name)

    @property
    def fingerprint(self) -> str:
        course, name = self.course, self.name
        sources = [
            path.read_bytes()
            for path in sorted(course.folder("source", ".", name).glob("*.*"))
            if path.is_file()
        ]
        released = (course.folder("release", ".", name) / course.files[name]).read_bytes()
        inputs = (self.work.fingerprint, self.work.record.data_id, course.setup(name), sources, released)
        # A longer limit can only change the marks of a notebook that had trouble.
        return digest(repr((inputs, self.seconds if self.work.record.troubles else None)))

    @property
    def is_done(self) -> bool:
        return (
            self.work.record.marked == self.fingerprint
            and (self.folder / self.course.files[self.name]).exists()
        )

    def _step(self, step: Any) -> None:
        names = {
            "student": self.work.key,
            "assignment": self.name,
            "notebook": Path(self.course.files[self.name]).stem,
        }
        resources = {"nbgrader": {**names, "db_url": self.course.directory.db_url}}
        step(config=self.course.config, log=QUIET).preprocess(self.work.notebook, resources)

    def start(self) -> Runner:
        course, student = self.course, self.work.record.data_id
        self._step(OverwriteCells)
        self.sheets = prepare(course, self.name, self.work.notebook, student)
        if self.folder.exists():
            rmtree(str(self.folder))
        # As in nbgrader, the lecturer's files take the place of the student's.
        for source in (
            course.folder("submitted", self.work.key, self.name),
            course.folder("source", ".", self.name),
        ):
            shutil.copytree(
                source, self.folder, ignore=shutil.ignore_patterns("*.ipynb", ".*"), dirs_exist_ok=True
            )
        return Runner(self.work.notebook, self.sheets[0], student, self.seconds)

    def finish(self, run: Run) -> None:
        assert self.sheets is not None
        course, work = self.course, self.work
        judge(work.notebook, run, *self.sheets)
        self.folder.mkdir(parents=True, exist_ok=True)
        write_atomically(self.folder / course.files[self.name], nbformat.writes(work.notebook))
        time = course.directory.get_existing_timestamp(str(course.folder("submitted", work.key, self.name)))
        with course.gradebook() as book:
            book.update_or_create_student(work.key)
            book.update_or_create_submission(self.name, work.key, **({"timestamp": time} if time else {}))
        self._step(SaveAutoGrades)
        self._step(AssignLatePenalties)
        work.record.troubles = run.troubles
        work.record.marked = self.fingerprint

    def fail(self, error: Exception) -> None:
        reason = str(error) if isinstance(error, DataError) else f"{type(error).__name__}: {error}"
        self.work.record.marked, self.work.record.troubles = "", [f"This could not be marked. {reason}"]


def _run_all(jobs: list[_Job], workers: int, progress: bool) -> None:
    """Threads are enough, since each only waits for its own kernel."""
    stop, pool = Event(), ThreadPoolExecutor(workers)
    running: dict[Future[Run], _Job] = {}
    bar = tqdm(total=len(jobs), desc="Marking", unit="sheet", leave=False, disable=None if progress else True)

    def finish_one() -> None:
        job = running.pop(done := next(as_completed(running)))
        try:
            job.finish(done.result())
        except Exception as error:
            job.fail(error)
        job.course.save()
        bar.update()

    try:
        for job in jobs:
            try:
                running[pool.submit(job.start().run, job.folder, stop)] = job
            except Exception as error:
                job.fail(error)
                bar.update()
            if len(running) > workers:
                finish_one()
        while running:
            finish_one()
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
        bar.close()


def _accept(works: list[Submission], ids: Collection[str]) -> None:
    wanted = set(map(tidy_id, ids))
    if unknown := sorted(wanted - {work.record.student for work in works}):
        raise DataError(
            f"There is no submission by {listed(unknown)} to accept. Give an id as grades.csv has it."
        )
    for work in works:
        if work.record.student in wanted:
            work.record.accepted = work.fingerprint


def mark(
    folder: Path,
    submissions: Path | None = None,
    *,
    roster: Path | None = None,
    accept: Collection[str] = (),
    timeout: float | None = None,
    workers: int | None = None,
    force: bool = False,
    progress: bool = False,
) -> str:
    """Do ``repairkit classroom mark``, whose flags these arguments are, and return its summary."""
    course = Course(folder)
    if not course.files:
        raise DataError(
            f"{str(folder)!r} has no released sheet. Add one with: repairkit classroom course DIR SHEET"
        )
    configured = course.config.Execute.get("timeout") or 0
    seconds = require_positive(
        (configured if configured > 0 else _SECONDS) if timeout is None else timeout, "--timeout"
    )
    workers = cpu_count() if workers is None else require_count(workers, "--workers")
    check_output(course.root / "grades.csv")
    if roster is not None:
        course.roster = read_roster(roster).following(course.roster)
    if submissions is None or submissions.resolve() == course.root:
        submissions = course.root / course.directory.submitted_directory
        submissions.mkdir(exist_ok=True)
    # Reading a student's code can raise warnings about it, which are not the lecturer's concern.
    with warnings.catch_warnings(action="ignore"):
        names = file_submissions(course, submissions)
        works = {name: _submissions(course, name) for name in names}
        _accept([work for own in works.values() for work in own], accept)
        for name, own in works.items():
            # A fault in the lecturer's own setup cell is said once, and not for each student.
            course.sheet(name, "")
            review(course, name, own, _written_marks(course, name))
        jobs = [_Job(course, name, work, seconds) for name, own in works.items() for work in own]
        _run_all([job for job in jobs if force or not job.is_done], workers, progress)
    course.save()
    return write_results(course, names, folder)
