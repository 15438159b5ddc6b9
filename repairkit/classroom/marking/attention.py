"""Decide whose data each submission is marked on, and note what needs a person."""

import re
from collections import defaultdict
from dataclasses import dataclass
from difflib import ndiff

from nbformat import NotebookNode

from repairkit.classroom.draws import EXAMPLE
from repairkit.classroom.editions import label_of
from repairkit.classroom.marking.folder import Course, Record, digest
from repairkit.classroom.marking.notebooks import has_other_data, is_solution_edition, own_work, typed_id
from repairkit.display import listed

# Shorter answers than these, in characters without spaces, are often the same by chance.
_LEAST_SHARED_CODE = 100
_LEAST_SHARED_WORDS = 60
_LOOKS_UP = re.compile(r"\._?tasks\b|classroom\.(sheets|marking)|classroom answers|secret\.txt")


@dataclass
class Submission:
    """A filed sheet: the name of its student's folder, its cells as handed in, and the notebook restored."""

    key: str
    record: Record
    fingerprint: str
    cells: list[NotebookNode]
    notebook: NotebookNode

    @property
    def accepted(self) -> bool:
        """Whether the lecturer has accepted this very file as it stands."""
        return self.record.accepted == self.fingerprint


def is_slip(typed: str, own: str) -> bool:
    """Whether an id is another with one character wrong, missing, extra or out of place."""
    typed, own = ("".join(filter(str.isalnum, each)) for each in (typed, own))
    changes = [line[0] for line in ndiff(typed[:100], own[:100])]
    return len(own) >= 3 and changes.count("+") <= 1 and changes.count("-") <= 1


def _data_id(course: Course, sheet: str, work: Submission, sharers: list[str]) -> tuple[str, str]:
    """The id to mark on, and what a person should know of that. ``sharers`` typed the same id."""
    own, typed = work.record.student, typed_id(work.cells)
    listed_as, practice = course.roster.with_id(own), not course.is_assessed(sheet)
    owners = course.roster.ids | {
        each.student for records in course.records.values() for each in records.values()
    }
    if typed == own or work.accepted or (practice and listed_as and typed in listed_as.ids):
        return typed, ""
    if typed == EXAMPLE:
        return own, f"No id was typed, so it was marked on the data of {own!r}."
    if typed in owners:
        return (
            own,
            f"The id typed, {typed!r}, is another student's. It was marked on this student's own data.",
        )
    if not work.record.certain:
        also = f", as did {listed(sharers)}" if sharers else ""
        return (
            typed,
            f"This student typed the id {typed!r}{also}, and was marked on it. A roster would say whose it is.",
        )
    if (
        practice
        and not sharers
        and any(is_slip(typed, each) for each in (listed_as.ids if listed_as else [own]))
    ):
        return (
            typed,
            f"The id typed, {typed!r}, looks like a slip. It was marked on the data that the student saw.",
        )
    return own, f"The id typed, {typed!r}, is not this student's. It was marked on their own data."


def _identical(works: list[Submission], released: NotebookNode) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for work in works:
        answers = own_work(work.notebook, released)
        code = "\n".join(text for label, text in answers.items() if not label.startswith("written_"))
        if len(code) >= _LEAST_SHARED_CODE:
            groups["The code answers are", code].append(work)
        for label, text in answers.items():
            if label.startswith("written_") and len(text) >= _LEAST_SHARED_WORDS:
                groups["A written answer is", label + text.casefold()].append(work)
    notes = defaultdict(list)
    for (what, _), group in groups.items():
        for work in group if len(group) > 1 else ():
            others = [each.record.student for each in group if each is not work]
            notes[work.key].append(f"{what} identical with the work of {listed(others, 3)}.")
    return notes


def _rewritten(work: Submission, released: NotebookNode, marks: dict[str, float | None]) -> list[str]:
    """A note if a written answer is no longer the one that was given its mark."""
    texts, seen, notes = own_work(work.notebook, released), work.record.written, []
    for label in (each for each in map(label_of, released.cells) if each.startswith("written_")):
        mark, now = marks.get(label), digest(texts.get(label, ""))
        text, earlier = seen.get(label, (now, None))
        if mark is None or earlier not in (None, mark) or work.accepted:
            text = now
        seen[label] = [text, mark]
        if text != now:
            notes.append(
                "A written answer has changed since you marked it. It keeps that mark until you give another."
            )
    return notes


def review(
    course: Course, sheet: str, works: list[Submission], written: dict[str, dict[str, float | None]]
) -> None:
    """Set each record's ``data_id``, ``held`` and ``notes``. ``written`` holds the marks given by hand."""
    released, typists = course.released[sheet], defaultdict(list)
    for work in works:
        typists[typed_id(work.cells)].append(work.record.student)
    identical = _identical(works, released)
    for work in works:
        record = work.record
        sharers = [each for each in typists[typed_id(work.cells)] if each != record.student]
        record.data_id, about_id = _data_id(course, sheet, work, sharers)
        record.held = is_solution_edition(work.cells) and not work.accepted
        on_roster = course.roster.with_id(record.student)
        doubts = {
            about_id: bool(about_id),
            "This was made from the worked solutions. Its mark is left out of the upload.": record.held,
            "This is another edition of the sheet than the course's, so the student may have seen other data.": (
                has_other_data(work.cells, released, assessed=course.is_assessed(sheet))
            ),
            "This student is not on the roster.": course.roster.students and not on_roster,
            "This was matched to the roster only by the id typed in it.": (
                on_roster and not record.certain and record.sender and record.sender.name
            ),
            "The code seems to look up the right answers. Read it.": any(
                cell.cell_type == "code" and _LOOKS_UP.search(cell.source)
                for cell in work.notebook.cells
                if not cell.metadata.get("nbgrader", {}).get("locked")
            ),
        }
        record.notes = (
            [] if work.accepted else [note for note, found in doubts.items() if found] + identical[work.key]
        )
        record.notes += _rewritten(work, released, written.get(work.key, {}))
