"""The class list: a course website's own export, or a list of ids."""

import csv
import io
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path

from repairkit.classroom.draws import EXAMPLE, tidy_id
from repairkit.classroom.marking.sites import BLACKBOARD, CANVAS, FOLDER, LOOSE, MOODLE, Sender
from repairkit.data.reading.load.decoding import to_utf8
from repairkit.data.reading.options import Reading
from repairkit.display import listed
from repairkit.errors import DataError

# In order of preference as the id that a student types. Any of the others is theirs too.
_ID_COLUMNS = ("id", "username", "sis login id", "id number", "student id", "student number", "sis user id")
_EMAIL_COLUMNS = ("email", "email address", "e-mail")
_NAME_COLUMNS = ("name", "full name", "student", "student name")
_NAME_PARTS = ("first name", "firstname", "last name", "lastname", "surname")


@dataclass(frozen=True)
class Student:
    """A student's id and name, the other ids that are theirs, and their key on each course website."""

    id: str
    name: str = ""
    aliases: list[str] = field(default_factory=list)
    keys: dict[str, str] = field(default_factory=dict)

    def on(self, site: str) -> Sender | None:
        """This student as a course website knows them, if the roster came from it."""
        if site not in self.keys:
            return None
        label = " ".join(_words(self.name or self.id))
        return Sender(site, self.keys[site], self.name, f"{label}_{self.keys[site]}")

    @property
    def ids(self) -> set[str]:
        """Every id that this student may have typed."""
        return {self.id, *self.aliases}


def _words(name: str) -> list[str]:
    plain = "".join(each for each in unicodedata.normalize("NFKD", name) if not unicodedata.combining(each))
    return re.findall(r"[^\W_]+", re.sub("['’]", "", plain.casefold()))


def same_name(one: str, other: str) -> bool:
    """Whether two spellings are one name, as are "Lee, Zoë", "Zoe Lee" and Canvas's "leezoe"."""
    words, others = _words(one), _words(other)
    turns = {"".join(words[turn:] + words[:turn]) for turn in range(len(words))}
    return bool(words) and (sorted(words) == sorted(others) or "".join(others) in turns)


def share_a_name(listed_as: str, other: str) -> bool:
    """Whether a first or last name on the roster is in another spelling, which may have no spaces."""
    return any(len(word) > 2 and word in "".join(_words(other)) for word in _words(listed_as))


@dataclass(frozen=True)
class Roster:
    """The students, and the headings of the file that listed them."""

    students: list[Student] = field(default_factory=list)
    headings: list[str] = field(default_factory=list)

    @property
    def ids(self) -> set[str]:
        """Every id of every student."""
        return {each for student in self.students for each in student.ids}

    def with_id(self, text: str) -> Student | None:
        """The one student who has an id."""
        wanted = tidy_id(text)
        found = [each for each in self.students if each.id == wanted]
        found = found or [each for each in self.students if wanted in each.ids]
        return found[0] if len(found) == 1 else None

    def find(self, sender: Sender, typed: str) -> Student | None:
        """The student who sent a file. The typed id only settles which of two namesakes it is."""
        if keyed := [each for each in self.students if each.keys.get(sender.site) == sender.key]:
            return keyed[0]
        if sender.site in (BLACKBOARD, FOLDER, LOOSE) and (student := self.with_id(sender.key)):
            return student
        found = [each for each in self.students if same_name(each.name, sender.name or sender.key)]
        if not found and sender.site in (FOLDER, LOOSE):
            # A short number in a file's name is more likely the sheet's than a student's.
            words = {word for word in re.split(r"[\s_()-]+", tidy_id(sender.key)) if len(word) > 2}
            found = [each for each in self.students if each.ids & words]
        found = found if len(found) == 1 else [each for each in found if typed in each.ids]
        return found[0] if len(found) == 1 else None

    def following(self, earlier: "Roster") -> "Roster":
        """This roster, in which students keep the ids that they had in an earlier one."""
        students = []
        for student in self.students:
            same = [each for each in earlier.students if each.ids & student.ids]
            if (
                not same
                and student.keys
                and sum(same_name(student.name, each.name) for each in self.students) == 1
            ):
                same = [each for each in earlier.students if same_name(each.name, student.name)]
            if len(same) == 1 and student.keys:
                student = replace(student, id=same[0].id, aliases=sorted(same[0].ids | student.ids))
            students.append(student)
        return Roster(students, self.headings)


def _student(row: dict[str, str]) -> Student | None:
    keys = {}
    if "section" in row and "id" in row and row.keys() & {"student", "lastname"} and "sis login id" in row:
        keys[CANVAS] = row.pop("id")
    if participant := re.fullmatch(r"Participant (\d+)", row.get("identifier", "")):
        keys[MOODLE] = participant[1]
    if row.get("username"):
        keys[BLACKBOARD] = row["username"]
    emails = [row[column] for column in _EMAIL_COLUMNS if row.get(column)]
    ids = [row[column] for column in _ID_COLUMNS if row.get(column)]
    ids += [*(each.partition("@")[0] for each in emails + ids), *emails, keys.get(CANVAS, "")]
    ids = [each for each in dict.fromkeys(map(tidy_id, ids)) if each != EXAMPLE]
    name = next((row[column] for column in _NAME_COLUMNS if row.get(column)), "")
    name = name or " ".join(row[column] for column in _NAME_PARTS if row.get(column))
    return Student(ids[0], name, ids[1:], keys) if ids else None


def read_roster(path: Path) -> Roster:
    """Read a Moodle grading worksheet, a Canvas or Blackboard gradebook, or a CSV file with a column ``id``."""
    if not path.is_file():
        raise DataError(f"There is no roster {str(path)!r}. Give a CSV file with a column 'id'.")
    try:
        text = to_utf8(path.read_bytes(), Reading()).decode()
        separator = max(",;\t", key=text.lstrip().partition("\n")[0].count)
        lines = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
        rows = [[cell.strip() for cell in row] for row in lines if any(map(str.strip, row))]
    except (DataError, csv.Error):
        raise DataError(f"The roster {str(path)!r} is not CSV. Save it as CSV in UTF-8.") from None
    headings = rows[0] if rows else []
    columns = [each.casefold().replace("_", " ") for each in headings]
    if set(columns) & {*_ID_COLUMNS, *_EMAIL_COLUMNS}:
        rows = rows[1:]
    elif all(len(row) == 1 for row in rows) and not set(columns) & set(_NAME_COLUMNS):
        columns, headings = ["id"], []
    else:
        raise DataError(
            f"The roster {str(path)!r} has no column of ids among {listed(headings)}. Name one 'id'."
        )
    students = list(filter(None, (_student(dict(zip(columns, row, strict=False))) for row in rows)))
    if not students:
        raise DataError(f"The roster {str(path)!r} lists no id. Give it a row for each student.")
    if twice := [each for each, count in Counter(student.id for student in students).items() if count > 1]:
        raise DataError(
            f"The roster {str(path)!r} lists {listed(twice)} twice. Give each student one row and id."
        )
    return Roster(students, headings)
