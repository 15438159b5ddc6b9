"""Lay out a course folder for nbgrader."""

import os
import subprocess
import sys
import sysconfig
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path

from repairkit.classroom.editions import CODE_STUB, as_bytes, marking_edition, read_source
from repairkit.classroom.material import add_files
from repairkit.errors import DataError

_CONFIGURE = "configure(c)"
_CONFIG = f'''"""nbgrader's settings for this course. Add your own at the end."""

from pathlib import Path

from repairkit.classroom.marking import configure

c = get_config()
c.CourseDirectory.root = str(Path(__file__).resolve().parent)
c.CourseDirectory.course_id = "repairkit"
c.ClearSolutions.code_stub = {{"python": "{CODE_STUB}"}}
c.Execute.timeout = 120

# Marks each submission on the data of the id that it is filed under, whatever id was typed in it.
{_CONFIGURE}
'''
_README = """# Marking this course

Run these commands in this folder. SHEET is the name of a folder in `source/`.

1. Hand out the notebook in `release/SHEET/`, and tell each student which id to type in it.
2. Save what comes back, with its file name unchanged, in `submitted/ID/SHEET/`.
   A file of any other name scores 0, and nbgrader says "No notebooks found". Rename it, and mark again.
3. `nbgrader autograde SHEET` marks each submission on the data of that ID.
4. `jupyter lab`, then Nbgrader > Formgrader, lets you mark the written answers.
5. `nbgrader generate_feedback SHEET` writes a page for each student, and `nbgrader export` writes `grades.csv`.

**Marking runs students' code**, with your permissions. Use a container or an account that holds nothing else.
**The self-checks are not secret.** They and the worked solutions come with repairkit, so a student can read them.

After editing a notebook in `source/`, run `nbgrader generate_assignment SHEET --force`.
"""


def lay_out(folder: Path, sheets: Mapping[str, Path]) -> str:
    """Add the sheets to a course, which may be new, and have nbgrader release those that it has not yet."""
    if find_spec("nbgrader") is None:
        raise DataError(
            'Marking needs nbgrader, which is not installed. Run: pip install "repairkit[classroom]"'
        )
    config = folder / "nbgrader_config.py"
    if config.is_file() and "repairkit.classroom.marking" not in config.read_text("utf-8", "replace"):
        raise DataError(
            f"{str(config)!r} belongs to another course. Choose a new folder, or add these lines to it:\n"
            f"from repairkit.classroom.marking import configure\n{_CONFIGURE}\n"
            f'c.ClearSolutions.code_stub = {{"python": "{CODE_STUB}"}}'
        )
    if odd := [name for name in sheets if set(name) & set("+*?[]") or name.startswith("-")]:
        raise DataError(f"nbgrader cannot use the name {odd[0]!r}. Rename it with letters, digits and _.")
    files = {config.name: _CONFIG.encode(), "README.md": _README.encode()}
    for name, path in sheets.items():
        files[f"source/{name}/{path.name}"] = as_bytes(marking_edition(read_source(path)))
    said = add_files(folder, files)
    (folder / "submitted").mkdir(exist_ok=True)
    if waiting := [name for name in sheets if not (folder / "release" / name).exists()]:
        command = [sys.executable, "-m", "repairkit.classroom.marking", *waiting]
        # nbgrader calls alembic by name, and this environment may not have been activated.
        search = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])
        done = subprocess.run(
            command,
            cwd=folder,
            env={**os.environ, "PATH": search},
            capture_output=True,
            text=True,
            errors="replace",
        )
        if done.returncode:
            reason = "\n".join(done.stderr.strip().splitlines()[-20:])
            raise DataError(f"nbgrader could not release the sheets. It said:\n{reason}")
    return f"{said}\nHand out the notebooks in {folder / 'release'}. {folder / 'README.md'} says how to mark them."
