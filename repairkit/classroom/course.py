"""Lay out a course folder for nbgrader."""

import os
import secrets
import subprocess
import sys
import sysconfig
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from repairkit.classroom.editions import CODE_STUB, as_bytes, marking_edition, read_source
from repairkit.classroom.handouts import assessed_source, handout
from repairkit.classroom.material import add_files
from repairkit.errors import DataError

if TYPE_CHECKING:
    from repairkit.classroom.marking.folder import Course

_CONFIGURE = "configure(c)"
_CONFIG = f'''"""nbgrader's settings for this course. Add your own at the end."""

from pathlib import Path

from repairkit.classroom.marking import configure

c = get_config()
c.CourseDirectory.root = str(Path(__file__).resolve().parent)
c.CourseDirectory.course_id = "repairkit"
c.ClearSolutions.code_stub = {{"python": "{CODE_STUB}"}}
c.Execute.timeout = 60

# Has nbgrader's own commands judge answers as 'repairkit classroom mark' does.
{_CONFIGURE}
'''
_README = """# Marking this course

Run these commands in this folder.

1. Hand out the notebook in `release/SHEET/`, and tell each student which id to type in it. For an assessed
   sheet, give each student their own copy from `handouts/SHEET/` instead.
2. `repairkit classroom mark . SUBMISSIONS --roster ROSTER` marks the zip from Moodle, Canvas or Blackboard, or a
   folder of notebooks. The roster is optional, and is remembered. Then read `summary.html`.
3. `jupyter lab`, then Nbgrader > Formgrader > Manual Grading, lets you mark the written answers.
4. `repairkit classroom mark .` adds those marks to `grades.csv`, `feedback/` and `upload/`.

**Marking runs students' code**, with your permissions. Use a container or an account that holds nothing else.
**Only an assessed sheet keeps its answers back.** Back up `assessed/`, if there is one, and never share it.

After editing a notebook in `source/`, run `nbgrader generate_assignment SHEET --force`.
"""


def require_nbgrader() -> None:
    """Refuse to go on without the extra that marking needs."""
    if find_spec("nbgrader") is None or find_spec("cloudpickle") is None:
        raise DataError('Marking needs nbgrader and cloudpickle. Run: pip install "repairkit[classroom]"')


def _release(folder: Path, names: list[str]) -> None:
    command = [sys.executable, "-m", "repairkit.classroom.marking", *names]
    # nbgrader calls alembic by name, and this environment may not have been activated.
    search = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])
    environment = {**os.environ, "PATH": search}
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, errors="replace"
    )
    if done.returncode:
        reason = "\n".join(done.stderr.strip().splitlines()[-20:])
        raise DataError(f"nbgrader could not release the sheets. It said:\n{reason}")


def _handouts(course: "Course", name: str) -> dict[str, bytes]:
    """Each student's own copy of an assessed sheet, and a zip that Moodle can share out."""
    from repairkit.classroom.marking.folder import folder_name
    from repairkit.classroom.marking.sites import MOODLE, parcel

    def copy_for(student: str) -> bytes:
        return as_bytes(handout(course.released[name], course.sheet(name, student), student))

    if copy_for("") != copy_for(""):
        raise DataError(
            f"The data of {name!r} change from one run to the next. Draw them from student_id alone."
        )
    file, students = course.files[name], course.roster.students
    copies = {student.id: copy_for(student.id) for student in students}
    files = {f"handouts/{name}/{folder_name(student)}/{file}": content for student, content in copies.items()}
    for_moodle = {who: (file, copies[each.id]) for each in students if (who := each.on(MOODLE))}
    return files | ({f"handouts/{name}-moodle.zip": parcel(for_moodle)} if for_moodle else {})


def _sources(folder: Path, sheets: Mapping[str, Path], assessed: Mapping[str, bool]) -> dict[str, bytes]:
    from repairkit.classroom.marking.folder import ASSESSED, SECRET

    files = {}
    for name, path in sheets.items():
        source = read_source(path)
        if assessed[name]:
            if (folder / "source" / name).exists() and not (folder / ASSESSED / f"{name}.py").exists():
                raise DataError(f"This course already has {name!r} as a practice sheet. Choose a new folder.")
            source, setup = assessed_source(source)
            files[f"{ASSESSED}/{name}.py"] = f"{setup}\n".encode()
        files[f"source/{name}/{path.name}"] = as_bytes(marking_edition(source))
    if any(assessed.values()) and not (folder / SECRET).exists():
        if any((folder / "handouts").glob("*")):
            raise DataError(
                f"{str(folder / SECRET)!r} is missing. Restore it: the students' data depend on it."
            )
        files[SECRET] = f"{secrets.token_hex(32)}\n".encode()
    return files


def lay_out(
    folder: Path, sheets: Mapping[str, Path], *, assessed: bool = False, roster: Path | None = None
) -> str:
    """Add the sheets to a course, which may be new, and have nbgrader release those that it has not yet.

    An ``assessed`` sheet is written once for each student on the ``roster``, which the course remembers.
    """
    require_nbgrader()
    from repairkit.classroom.marking.folder import ASSESSED, CONFIG, SECRET, Course
    from repairkit.classroom.marking.roster import read_roster

    config = folder / CONFIG
    if config.is_file() and "repairkit.classroom.marking" not in config.read_text("utf-8", "replace"):
        raise DataError(
            f"{str(config)!r} belongs to another course. Choose a new folder, or add these lines to it:\n"
            f"from repairkit.classroom.marking import configure\n{_CONFIGURE}\n"
            f'c.ClearSolutions.code_stub = {{"python": "{CODE_STUB}"}}'
        )
    if odd := [name for name in sheets if set(name) & set("+*?[]") or name.startswith("-")]:
        raise DataError(f"nbgrader cannot use the name {odd[0]!r}. Rename it with letters, digits and _.")
    students = read_roster(roster) if roster else None
    secret = {name: assessed or (folder / ASSESSED / f"{name}.py").exists() for name in sheets}
    files = {CONFIG: _CONFIG.encode(), "README.md": _README.encode(), **_sources(folder, sheets, secret)}
    said = [add_files(folder, files)]
    if SECRET in files:
        (folder / SECRET).chmod(0o600)
    (folder / "submitted").mkdir(exist_ok=True)
    if waiting := [name for name in sheets if not (folder / "release" / name).exists()]:
        _release(folder, waiting)
    course = Course(folder)
    if students:
        course.roster = students.following(course.roster)
        course.save()
    if not all(secret.values()):
        said.append(f"Hand out the notebooks in {folder / 'release'}.")
    if any(secret.values()):
        copies = {
            path: copy for name in sheets if secret[name] for path, copy in _handouts(course, name).items()
        }
        if copies:
            said += [
                add_files(folder, copies),
                f"Give each student their own copy, from {folder / 'handouts'}.",
            ]
        else:
            said.append(
                "Each student needs their own copy. Run this again with --roster FILE, a list of their ids."
            )
        said.append(f"Back up {folder / ASSESSED}, and never share it: the data come from the secret in it.")
    return "\n".join([*said, f"{folder / 'README.md'} says how to mark."])
