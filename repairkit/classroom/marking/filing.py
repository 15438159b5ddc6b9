"""Work out whose each file is and which sheet, and file it where nbgrader looks for it."""

import contextlib
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from nbformat import NotebookNode
from nbgrader.api import Gradebook
from nbgrader.utils import rmtree

from repairkit.classroom.draws import EXAMPLE, tidy_id
from repairkit.classroom.marking.folder import Course, Record, Unmarked, digest, folder_name
from repairkit.classroom.marking.inbox import File, files_in
from repairkit.classroom.marking.notebooks import (
    is_solution_edition,
    own_work,
    read_cells,
    recognise,
    restore,
    typed_id,
)
from repairkit.classroom.marking.roster import Student, same_name, share_a_name
from repairkit.classroom.marking.sites import BLACKBOARD, CANVAS, FOLDER, LOOSE, MOODLE, Sender, senders
from repairkit.data.writing import write_atomically
from repairkit.errors import DataError


@dataclass
class Work:
    """A file that is one of the course's sheets. ``origin`` is the zip or folder that it came in."""

    origin: str
    file: File
    sender: Sender
    sheet: str
    cells: list[NotebookNode]

    @property
    def typed(self) -> str:
        """The id typed in it."""
        return typed_id(self.cells)


def _address(sender: Sender) -> str:
    return f"{sender.site} {sender.key}"


def _sort(course: Course, origin: Path, files: list[File], who: dict[tuple[str, ...], Sender]) -> list[Work]:
    """The files that are sheets. The rest go on the course's list, unless they only came along with a sheet."""
    works, others = [], []
    for file in files:
        try:
            if file.fault:
                raise DataError(file.fault)
            cells = read_cells(file.content)
            works.append(Work(str(origin), file, who[file.parts], recognise(cells, course.released), cells))
        except DataError as error:
            others.append((file, who[file.parts], f"{file.name!r} {error}."))
    answered = {_address(work.sender) for work in works}
    course.unmarked = [
        each for each in course.unmarked if each.origin != str(origin) and each.sender not in answered
    ]
    for file, sender, reason in others:
        # Blackboard adds a text file about each attempt.
        receipt = sender.site == BLACKBOARD and file.name.endswith(f"{sender.time}.txt")
        if receipt and sum(each == sender for each in who.values()) > 1:
            continue
        if _address(sender) not in answered or file.name.lower().endswith((".ipynb", ".zip")):
            student = course.roster.find(sender, "") or _named_by_path(sender) or Student("", sender.name)
            course.unmarked.append(Unmarked(str(origin), _address(sender), student.id, student.name, reason))
    return works


def _named_by_path(sender: Sender) -> Student | None:
    # A folder's name with a space in it is the student's name, and not their id.
    is_id = sender.site == BLACKBOARD or (sender.site == FOLDER and len(sender.key.split()) == 1)
    return Student(tidy_id(sender.key)) if is_id else None


def _met_before(course: Course, work: Work, batch: list[Work]) -> Student | None:
    """The student who handed in another sheet through the same website, under this user id or name."""
    sender = work.sender
    alone = len({each.sender.key for each in batch if same_name(each.sender.name, sender.name)}) == 1
    found = {
        record.student
        for sheet, records in course.records.items()
        for record in records.values()
        if sheet != work.sheet and record.sender and record.sender.site == sender.site
        if (sender.site == CANVAS and record.sender.key == sender.key)
        or (sender.site == MOODLE and alone and same_name(record.sender.name, sender.name))
    }
    return Student(found.pop(), sender.name) if len(found) == 1 else None


def _by_typed_id(course: Course, work: Work, batch: list[Work], taken: set[str]) -> Student:
    """With nothing else to go on, a student is the id that they typed, unless someone else has a claim to it."""
    sender, typed = work.sender, work.typed
    name = sender.name or (sender.key if sender.site == FOLDER else "")
    rivals = [each.sender for each in batch if each.sheet == work.sheet and each.typed == typed]
    rivals += [
        record.sender
        for record in course.records.get(work.sheet, {}).values()
        if record.student == typed and record.sender and LOOSE not in (record.sender.site, sender.site)
    ]
    own = sender.site == LOOSE and typed in tidy_id(sender.key)
    if typed != EXAMPLE and (
        own or (typed not in taken and {_address(each) for each in rivals} == {_address(sender)})
    ):
        listed = course.roster.with_id(typed)
        if listed is None or not (name and listed.name) or share_a_name(listed.name, name):
            return listed or Student(typed, name)
    return Student(tidy_id(f"{sender.name} {sender.key}").replace(" ", "-"), name)


def _identify(course: Course, batch: list[Work]) -> list[tuple[Student, bool]]:
    """Each work's student, and whether that is known from more than the id typed in it."""
    known = [course.roster.find(work.sender, work.typed) or _named_by_path(work.sender) for work in batch]
    taken: dict[str, set[str]] = defaultdict(set)
    for work, student in zip(batch, known, strict=True):
        taken[work.sheet] |= student.ids if student else set()
    return [
        (student, True)
        if student
        else (_met_before(course, work, batch) or _by_typed_id(course, work, batch, taken[work.sheet]), False)
        for work, student in zip(batch, known, strict=True)
    ]


def _choose(course: Course, works: list[Work]) -> tuple[Work, list[str]]:
    """One student's latest attempt at a sheet, or else the fullest, and what a person should know of it."""
    released, file = course.released[works[0].sheet], course.files[works[0].sheet]
    chosen = max(
        works,
        key=lambda work: (
            work.sender.time,
            not is_solution_edition(work.cells),
            len(own_work(restore(work.cells, released), released)),
            work.file.name.endswith(file),
        ),
    )
    notes = ["Canvas calls this submission late. No penalty was taken."] * chosen.sender.late
    if len({work.file.content for work in works}) > 1:
        which = "latest" if chosen.sender.time else "fullest"
        notes.append(f"{len(works)} copies were handed in. The {which} was marked: {chosen.file.name!r}.")
    return chosen, notes


def _set_aside(course: Course, path: Path, key: str, sheet: str) -> None:
    kept = course.root / "replaced" / key / sheet / f"{path.stem}-{digest(path.read_bytes())[:8]}.ipynb"
    kept.parent.mkdir(parents=True, exist_ok=True)
    path.replace(kept)


def _carry_marks(book: Gradebook, sheet: str, moves: dict[str, str]) -> None:
    """Move the marks and comments given by hand from each old folder name to the new one."""
    fields = {"grades": ("manual_score", "extra_credit"), "comments": ("manual_comment",)}

    def entries(key: str) -> dict[tuple[str, str, str], object]:
        notebooks = book.find_submission(sheet, key).notebooks
        return {
            (kind, entry.name, name): entry
            for notebook in notebooks
            for kind, names in fields.items()
            for entry in getattr(notebook, kind)
            for name in names
        }

    for key in {*moves, *moves.values()}:
        book.update_or_create_student(key)
        book.update_or_create_submission(sheet, key)
    given = {old: {place: getattr(entry, place[2]) for place, entry in entries(old).items()} for old in moves}
    for old in moves:
        for place, entry in entries(old).items():
            setattr(entry, place[2], None)
    for old, new in moves.items():
        for place, entry in entries(new).items():
            if given[old][place] is not None:
                setattr(entry, place[2], given[old][place])
    book.db.commit()


def _follow_moves(course: Course, book: Gradebook, sheet: str, filed: dict[str, Work]) -> None:
    """Where a roster or a corrected id gives a sender another id, their marks go with them."""
    records = course.records[sheet]

    def same_sender(old: str, work: Work) -> bool:
        sender, path = records[old].sender, course.folder("submitted", old, sheet) / course.files[sheet]
        if sender is None or _address(sender) != _address(work.sender):
            return False
        return sender.site != LOOSE or (path.is_file() and path.read_bytes() == work.file.content)

    moves = {
        old: new for new, work in filed.items() for old in records if old != new and same_sender(old, work)
    }
    _carry_marks(book, sheet, moves)
    records |= {new: Record("", written=records[old].written) for old, new in moves.items()}
    for old in moves.keys() - filed.keys():
        del records[old]
        book.remove_submission(sheet, old)
        if not book.find_student(old).submissions:
            book.remove_student(old)
        for path in course.folder("submitted", old, sheet).glob("*.ipynb"):
            _set_aside(course, path, old, sheet)
        for step in ("autograded", "feedback"):
            if course.folder(step, old, sheet).exists():
                rmtree(str(course.folder(step, old, sheet)))
        for step in ("submitted", "autograded", "feedback"):
            for empty in (course.folder(step, old, sheet), course.folder(step, old, sheet).parent):
                with contextlib.suppress(OSError):
                    empty.rmdir()


def _typed_ids(files: list[File]) -> set[str]:
    found = set()
    for file in files:
        with contextlib.suppress(DataError):
            found.add(typed_id(read_cells(file.content)))
    return found


def file_submissions(course: Course, source: Path) -> list[str]:
    """Copy each sheet in a zip or a folder to ``submitted``, as it is. Returns the names of the sheets found.

    A file that this replaces is kept in ``replaced``. ``source`` may be the ``submitted`` folder itself.
    """
    source, files = source.resolve(), files_in(source)
    in_place = source == (course.root / course.directory.submitted_directory).resolve()
    if in_place:
        files = [file for file in files if len(file.parts) > 1]
        who = {file.parts: Sender(FOLDER, file.parts[0]) for file in files}
    else:
        who = senders((file.parts for file in files), course.files, course.roster.ids | _typed_ids(files))
    batch = _sort(course, source, files, who)
    if not batch and not in_place:
        reasons = [each.reason for each in course.unmarked if each.origin == str(source)]
        raise DataError(
            f"No file in {source.name!r} is a sheet of this course, which has: {', '.join(course.files)}. "
            + " ".join(reasons[:3])
        )
    with course.gradebook() as book:
        keys = {tidy_id(each.id): each.id for each in book.students}
        found = (
            [(Student(tidy_id(each.sender.key)), True) for each in batch]
            if in_place
            else _identify(course, batch)
        )
        groups = defaultdict(list)
        for work, (student, certain) in zip(batch, found, strict=True):
            key = work.sender.key if in_place else keys.get(student.id) or folder_name(student.id)
            groups[work.sheet, key].append((work, student, certain))
        for sheet in {sheet for sheet, _ in groups}:
            course.records.setdefault(sheet, {})
            own = {key: group for (name, key), group in groups.items() if name == sheet}
            if not in_place:
                _follow_moves(course, book, sheet, {key: group[0][0] for key, group in own.items()})
            for key, group in own.items():
                _file(course, book, key, [work for work, _, _ in group], *group[0][1:], in_place=in_place)
    course.save()
    return [name for name in course.files if any(work.sheet == name for work in batch)]


def _file(
    course: Course,
    book: Gradebook,
    key: str,
    works: list[Work],
    student: Student,
    certain: bool,
    *,
    in_place: bool,
) -> None:
    sheet = works[0].sheet
    path, records = course.folder("submitted", key, sheet) / course.files[sheet], course.records[sheet]
    if in_place and key in records and path.is_file():
        return
    work, notes = _choose(course, works)
    if path.is_file() and path.read_bytes() != work.file.content:
        _set_aside(course, path, key, sheet)
        earlier = records[key].sender if key in records else None
        if earlier and _address(earlier) != _address(work.sender):
            notes.append(
                f"{work.file.name!r} took the place of a file from another sender, now in 'replaced'."
            )
    if not path.is_file():
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, work.file.content)
    record = records.setdefault(key, Record(student.id))
    record.student, record.name, record.certain = student.id, student.name or work.sender.name, certain
    record.filing = notes
    # Work that came by email still belongs in the upload for the website that the first copy came through.
    if (
        record.sender is None
        or work.sender.site not in (FOLDER, LOOSE)
        or record.sender.site in (FOLDER, LOOSE)
    ):
        record.sender = work.sender
    course.unmarked = [
        each for each in course.unmarked if each.student != student.id or each.origin == work.origin
    ]
    if not book.update_or_create_student(key).last_name and record.name:
        book.update_or_create_student(key, last_name=record.name)
