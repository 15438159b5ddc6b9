"""A course folder: nbgrader's settings, the sheets, and what the kit remembers from one marking to the next."""

import contextlib
import hashlib
import io
import json
import logging
import re
import sys
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from nbgrader.api import Gradebook
from nbgrader.coursedir import CourseDirectory
from traitlets.config import Config, PyFileConfigLoader

from repairkit.classroom.checking import Sheet
from repairkit.classroom.editions import label_of
from repairkit.classroom.handouts import secret_id
from repairkit.classroom.marking.roster import Roster, Student
from repairkit.classroom.marking.sites import Sender
from repairkit.data.writing import write_atomically
from repairkit.errors import DataError

CONFIG, RECORDS, ASSESSED, SECRET = "nbgrader_config.py", "marking.json", "assessed", "assessed/secret.txt"

QUIET = logging.getLogger("repairkit.marking")
QUIET.addHandler(logging.NullHandler())
QUIET.propagate = False


def digest(content: bytes | str) -> str:
    """A short fingerprint."""
    return hashlib.sha256(
        content.encode("utf-8", "surrogatepass") if isinstance(content, str) else content
    ).hexdigest()[:16]


def folder_name(student: str) -> str:
    """An id as nbgrader can hold it: as the name of a folder, and in a pattern or an address."""
    safe = re.sub(r"[^\w.@-]|^[.@-]|\.$", "_", student)[:60]
    return student if safe == student else f"{safe}-{digest(student)[:6]}"


@dataclass
class Record:
    """What is known of one student's submission of one sheet.

    Attributes:
        student: Their id.
        certain: Whether the id comes from the roster or the file's path, and not only from the notebook.
        filing: What needs a person, from the files handed in.
        notes: What needs a person, from the notebook's id and contents.
        troubles: What needs a person, from running it.
        data_id: The id whose data it is marked on.
        accepted: The fingerprint of the file that the lecturer accepted as it stands.
        held: Whether its mark is kept out of the course website's gradebook.
        marked: The fingerprint of all that its automatic marks depend on.
        written: For each written answer, the fingerprint of the text that was marked, and its mark.
    """

    student: str
    name: str = ""
    sender: Sender | None = None
    certain: bool = True
    filing: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    troubles: list[str] = field(default_factory=list)
    data_id: str = ""
    accepted: str = ""
    held: bool = False
    marked: str = ""
    written: dict[str, list[Any]] = field(default_factory=dict)

    @property
    def attention(self) -> list[str]:
        """All that needs a person."""
        return [*self.filing, *self.notes, *self.troubles]


@dataclass
class Unmarked:
    """A file that could not be marked, the zip or folder it came in, and who sent it if that is known."""

    origin: str
    sender: str
    student: str
    name: str
    reason: str


class Course:
    """A folder that ``repairkit classroom course`` laid out, in this release or an earlier one.

    Attributes:
        records: By sheet, and then by the name of the student's folder in ``submitted``.
    """

    def __init__(self, root: Path, config: Config | None = None) -> None:
        self.root = root.resolve()
        if config is None:
            if not (root / CONFIG).is_file():
                raise DataError(
                    f"{str(root)!r} is not a course. Make one with: repairkit classroom course DIR"
                )
            try:
                config = PyFileConfigLoader(CONFIG, str(self.root), log=QUIET).load_config()
            except Exception as error:
                raise DataError(f"{str(root / CONFIG)!r} fails with {error!r}. Correct it.") from None
            config.CourseDirectory.root = str(self.root)
        self.config, self.directory = config, CourseDirectory(config=config)
        try:
            saved = json.loads((root / RECORDS).read_bytes()) if (root / RECORDS).exists() else {}
            roster = saved.get("roster", {"students": [], "headings": []})
            self.roster = Roster([Student(**each) for each in roster["students"]], roster["headings"])
            self.records: dict[str, dict[str, Record]] = {
                sheet: {
                    key: Record(**{**each, "sender": each["sender"] and Sender(**each["sender"])})
                    for key, each in records.items()
                }
                for sheet, records in saved.get("records", {}).items()
            }
            self.unmarked = [Unmarked(**each) for each in saved.get("unmarked", ())]
            self.grades_digest: str = saved.get("grades", "")
        except (ValueError, TypeError, KeyError, AttributeError):
            raise DataError(
                f"{str(root / RECORDS)!r} is damaged. Delete it, and mark each zip again with its roster. "
                "The marks are not in it."
            ) from None

    def save(self) -> None:
        """Write the roster and the records."""
        saved = {
            "roster": asdict(self.roster),
            "records": {
                sheet: {key: asdict(each) for key, each in records.items()}
                for sheet, records in self.records.items()
            },
            "unmarked": [asdict(each) for each in self.unmarked],
            "grades": self.grades_digest,
        }
        write_atomically(self.root / RECORDS, json.dumps(saved, indent=1))

    def gradebook(self) -> Gradebook:
        """nbgrader's database, for a ``with`` block."""
        return Gradebook(self.directory.db_url, self.directory.course_id)

    def folder(self, step: str, student: str, sheet: str) -> Path:
        """The folder of one of nbgrader's steps, such as ``submitted``. The student of a ``source`` is ``"."``."""
        return Path(self.directory.format_path(getattr(self.directory, f"{step}_directory"), student, sheet))

    @cached_property
    def files(self) -> dict[str, str]:
        """The file name of each released sheet, in teaching order. Other nbgrader assignments are left out."""
        top = self.root / self.directory.release_directory
        found = sorted(top.glob("*/*.ipynb"), key=lambda path: path.name)
        return {path.parent.name: path.name for path in found if b'"grade_id": "setup"' in path.read_bytes()}

    @cached_property
    def released(self) -> dict[str, NotebookNode]:
        """Each sheet as nbgrader released it."""
        return {
            name: nbformat.read(self.folder("release", ".", name) / file, 4)
            for name, file in self.files.items()
        }

    def is_assessed(self, name: str) -> bool:
        """Whether a sheet's data come from the course's secret."""
        return (self.root / ASSESSED / f"{name}.py").is_file()

    def setup(self, name: str) -> str:
        """The code that makes ``sheet`` from ``student_id``."""
        if self.is_assessed(name):
            return (self.root / ASSESSED / f"{name}.py").read_text("utf-8")
        return next(cell.source for cell in self.released[name].cells if label_of(cell) == "setup")

    def sheet(self, name: str, student: str) -> Sheet:
        """A student's data and right answers, made by the lecturer's own code and none of the student's."""
        seed = student
        if self.is_assessed(name):
            if not (self.root / SECRET).is_file():
                raise DataError(
                    f"{str(self.root / SECRET)!r} is missing. Restore it: the students' data depend on it."
                )
            seed = secret_id((self.root / SECRET).read_text("utf-8").strip(), name, student)
        cells, source = self.released[name].cells, self.folder("source", ".", name)
        above = cells[: list(map(label_of, cells)).index("setup")]
        names: dict[str, Any] = {"__name__": "__main__"}
        # The setup cell may read files or import modules that lie beside the sheet.
        sys.path.append(str(source))
        try:
            with contextlib.chdir(source), contextlib.redirect_stdout(io.StringIO()):
                for cell in (cell for cell in above if cell.cell_type == "code"):
                    with contextlib.suppress(Exception):
                        exec(re.sub(r"(?m)^[%!].*", "", cell.source), names)
                names["student_id"] = seed
                exec(self.setup(name), names)
        except Exception as error:
            raise DataError(
                f"The setup cell of {name!r} fails for the id {student!r} with {error!r}."
            ) from None
        finally:
            sys.path.remove(str(source))
        if not isinstance(names.get("sheet"), Sheet):
            raise DataError(f"The setup cell of {name!r} must make a Sheet, and call it sheet.")
        return names["sheet"]
