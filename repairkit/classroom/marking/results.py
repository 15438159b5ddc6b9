"""What marking writes: grades.csv, the course website's files, feedback, and a page about the class."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

import nbformat
from nbformat import NotebookNode

from repairkit.classroom.draws import tidy_id
from repairkit.classroom.marking import sites
from repairkit.classroom.marking.folder import Course, Record, digest
from repairkit.classroom.marking.pages import Given, feedback_page, figure, summary_page
from repairkit.data.writing import write_atomically
from repairkit.display import counted

_MOST_LINES = 10


@dataclass
class Result:
    """One student's marks for one sheet, as nbgrader's database has them."""

    key: str
    record: Record
    notebook: NotebookNode | None
    penalty: float
    cells: dict[str, Given] = field(default_factory=dict)

    def part(self, *, written: bool) -> float:
        """The marks for the written answers, or for the checked ones."""
        return sum(each.marks or 0 for each in self.cells.values() if each.most and each.written == written)

    @property
    def waiting(self) -> int:
        """How many written answers have no mark yet."""
        return sum(each.marks is None for each in self.cells.values() if each.most)

    @property
    def total(self) -> float:
        """The marks so far, less any penalty for lateness."""
        return max(self.part(written=True) + self.part(written=False) - self.penalty, 0)


def _results(course: Course, sheet: str) -> tuple[list[Result], float]:
    """The marked submissions of a sheet, also those that nbgrader's own commands marked, and its full marks."""
    found, stem = [], Path(course.files[sheet]).stem
    with course.gradebook() as book:
        for work in book.notebook_submissions(stem, sheet):
            key = work.student.id
            if all(grade.auto_score is None and grade.manual_score is None for grade in work.grades):
                continue
            path = course.folder("autograded", key, sheet) / course.files[sheet]
            record = course.records.get(sheet, {}).get(key) or Record(tidy_id(key))
            notebook = nbformat.read(path, 4) if path.is_file() else None
            result = Result(key, record, notebook, work.late_submission_penalty or 0)
            comments = {each.name: each.manual_comment or "" for each in work.comments}
            result.cells = {name: Given(comment=text) for name, text in comments.items()}
            for grade in work.grades:
                base = grade.auto_score if grade.manual_score is None else grade.manual_score
                marks = None if base is None else base + (grade.extra_credit or 0)
                result.cells[grade.name] = Given(
                    marks, grade.max_score, grade.name in comments, comments.get(grade.name, "")
                )
            found.append(result)
        return sorted(found, key=lambda each: each.record.student), book.find_notebook(stem, sheet).max_score


def _write(path: Path, content: str | bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, content)


def _attention(course: Course, sheets: list[str]) -> list[tuple[str, str, str, str]]:
    """The id, the name, the sheet and the words of each thing that needs a person."""
    unread = [(each.student, each.name, "", f"Not marked: {each.reason}") for each in course.unmarked]
    return unread + sorted(
        (record.student, record.name, sheet, note)
        for sheet in sheets
        for record in course.records.get(sheet, {}).values()
        for note in record.attention
    )


def _grades(course: Course, results: dict[str, list[Result]], most: dict[str, float]) -> str:
    """A row for each student. A sheet that was not marked is blank, and never 0."""
    names = {each.id: each.name for each in course.roster.students}
    marks: dict[str, dict[str, Result]] = defaultdict(dict)
    notes = defaultdict(list)
    for sheet, own in results.items():
        for result in own:
            marks[result.record.student][sheet] = result
            names[result.record.student] = names.get(result.record.student) or result.record.name
    for student, name, sheet, note in _attention(course, list(course.files)):
        if student or name:
            # Without a roster, a sender whose file cannot be read has a name and no id.
            row = student or f"({name})"
            names[row] = names.get(row) or name
            notes[row].append(f"{sheet}: {note}" if sheet else note)
    parts = [f"{sheet}{part}" for sheet in results for part in (" checked", " written", "")]
    rows: list[list[str | float | None]] = [
        ["id", "name", *parts, "total", "out of", "still to mark", "needs a person"]
    ]
    for student, name in sorted(names.items()):
        own_marks, cells = marks[student], list[str | float | None]()
        for found in map(own_marks.get, results):
            written = found.part(written=True) if found and not found.waiting else None
            cells += [found.part(written=False), written, found.total] if found else [None] * 3
        total = sum(each.total for each in own_marks.values()) if own_marks else None
        waiting = sum(each.waiting for each in own_marks.values())
        rows.append(
            [
                student,
                name,
                *cells,
                total,
                sum(most[each] for each in results),
                waiting,
                " ".join(notes[student]),
            ]
        )
    return sites.as_csv(rows)


def _write_grades(course: Course, text: str) -> list[str]:
    path, said = course.root / "grades.csv", []
    if path.is_file() and (old := digest(path.read_bytes())) != course.grades_digest:
        kept = course.root / "replaced" / f"grades-{old[:8]}.csv"
        _write(kept, path.read_bytes())
        said.append(f"grades.csv had been edited, so that copy is kept as replaced/{kept.name}.")
    # Excel needs the byte-order mark to read accents.
    _write(path, text if text.isascii() else f"\ufeff{text}")
    course.grades_digest = digest(path.read_bytes())
    course.save()
    return said


def _hand_back(course: Course, sheet: str, results: list[Result], most: float) -> list[tuple[str, str]]:
    """Write the feedback pages and each website's files. Returns the path and purpose of each of those."""
    by_site: dict[str, dict[sites.Sender, tuple[Result, str]]] = defaultdict(dict)
    used = {each.record.sender.site for each in results if each.record.sender} - {sites.FOLDER, sites.LOOSE}
    for result in results:
        if result.notebook is None:
            continue
        record = result.record
        page = feedback_page(result.notebook, record, result.cells, result.total, most, result.penalty)
        _write(course.folder("feedback", result.key, sheet) / f"{Path(course.files[sheet]).stem}.html", page)
        # Work that came by email joins the upload if the roster has the student's number on that website.
        student = course.roster.with_id(record.student)
        senders = [record.sender, *(student.on(site) for site in sorted(used) if student)]
        if (who := next((each for each in senders if each and each.site in used), None)) and not record.held:
            by_site[who.site][who] = result, page
    written = []
    for site, own in by_site.items():
        marks = {who: result.total for who, (result, _) in own.items()}
        pages = {
            who: (f"{sheet}_feedback.html", page.encode("utf-8", "replace")) for who, (_, page) in own.items()
        }
        stem = f"upload/{sheet}-{site}"
        _write(course.root / f"{stem}.csv", sites.gradebook(site, sheet, marks, most, course.roster.headings))
        _write(course.root / f"{stem}-feedback.zip", sites.parcel(pages))
        written += [
            (f"{stem}.csv", f"import into {site.title()}, to an assignment marked out of {figure(most)}"),
            (f"{stem}-feedback.zip", "the feedback, named for sending back"),
        ]
    return written


def _missing(course: Course, sheet: str, results: list[Result]) -> list[str]:
    seen = {each.record.student for each in results} | {
        each.student for each in course.records.get(sheet, {}).values()
    }
    return [each.id for each in course.roster.students if each.id not in seen]


def _printable(text: str) -> str:
    return "".join(each if each.isprintable() else "?" for each in text)


def write_results(course: Course, fresh: list[str], shown_as: Path) -> str:
    """Write everything that follows from the marks, and return a summary of the sheets in ``fresh``."""
    found = {sheet: _results(course, sheet) for sheet in course.files}
    results = {sheet: own for sheet, (own, _) in found.items() if own}
    most = {sheet: marks for sheet, (_, marks) in found.items()}
    remarks = _write_grades(course, _grades(course, results, most))
    files = [
        ("grades.csv", "a row for each student"),
        ("summary.html", "what needs a person, and the commonest mistakes"),
    ]
    files.append((f"{course.directory.feedback_directory}/", "a page for each submission"))
    lines, overviews = [], []
    for sheet, own in results.items():
        missing, waiting = _missing(course, sheet, own), sum(each.waiting for each in own)
        line = (
            f"{counted(len(own), 'submission')} marked, with a median of "
            f"{figure(median(each.total for each in own))} out of {figure(most[sheet])}."
            + f" Totals leave out {counted(waiting, 'written answer')} still to mark." * bool(waiting)
            + f" Nothing to mark from {len(missing)} on the roster." * bool(missing)
        )
        overviews.append((sheet, line, missing, [each.notebook for each in own if each.notebook]))
        if sheet in fresh:
            lines.append(f"{sheet}: {line}")
            files += _hand_back(course, sheet, own, most[sheet])
    _write(course.root / "summary.html", summary_page(overviews, _attention(course, list(course.files))))
    lines = lines or ["Nothing has been marked. Give the course website's zip, or a folder of notebooks."]
    if attention := _attention(course, fresh):
        # Rare notes first, so that one that half the class shares does not crowd them out.
        alike = Counter(note[:20] for *_, note in attention)
        attention.sort(key=lambda each: alike[each[3][:20]] > _MOST_LINES)
        lines += ["", f"Needs a person ({len(attention)}):"]
        for student, name, sheet, note in attention[:_MOST_LINES]:
            who = ", ".join(filter(None, (student or name, sheet * (len(fresh) > 1))))
            lines.append(_printable(f"  {who}: {note}" if who else f"  {note}"))
        lines += [f"  and {len(attention) - _MOST_LINES} more in summary.html"] * (
            len(attention) > _MOST_LINES
        )
    width = max(len(path) for path, _ in files)
    lines += ["", f"In {shown_as}:", *(f"  {path:<{width}}  {purpose}" for path, purpose in files), *remarks]
    if any(each.waiting for sheet in fresh for each in results.get(sheet, ())):
        lines += [
            "",
            "Mark the written answers in Formgrader (see README.md there), then run this command again.",
        ]
    return "\n".join(lines)
