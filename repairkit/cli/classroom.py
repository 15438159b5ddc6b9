"""``repairkit lab`` and ``repairkit classroom``. Every command loads this module, so it imports late."""

import argparse
from pathlib import Path
from typing import Any

from repairkit.cli.serving import add_serving_flags, free_port
from repairkit.errors import require_choice

_ROSTER = "the class list: the course website's gradebook export, or a CSV file with a column 'id'"


def _folder(text: str) -> Path:
    return Path(text).expanduser()


def _course_folder(text: str) -> Path:
    from repairkit.classroom.sheets import NEWEST

    if text in NEWEST and not Path(text).is_dir():
        raise argparse.ArgumentTypeError(
            f"{text!r} is a sheet. Name the folder first, or write ./{text} for a folder of that name"
        )
    return _folder(text)


def add_commands(subparsers: Any) -> None:
    """Add the two commands to the ``repairkit`` parser."""
    about = "copy the chapters, notebooks and student sheets to a folder, and open JupyterLab there"
    lab = subparsers.add_parser("lab", help=about, description=f"C{about[1:]}. No file is ever replaced.")
    lab.add_argument(
        "folder", nargs="?", type=_folder, default="repairkit-lab", metavar="DIR", help="default: %(default)s"
    )
    lab.add_argument("--copy-only", action="store_true", help="do not start JupyterLab")
    add_serving_flags(lab, 8888)
    lab.set_defaults(run=_lab)

    about = "hand out and mark the exercise sheets, and make slides"
    classroom = subparsers.add_parser("classroom", help=about, description=f"{about.capitalize()}.")
    classroom.set_defaults(run=lambda arguments: classroom.print_help())
    actions = classroom.add_subparsers(title="commands", metavar="COMMAND")
    actions.add_parser("list", help="list the sheets and their marks").set_defaults(run=_list)
    for name, about, run in (
        ("editions", "write the student and solution editions", _editions),
        ("course", "lay out a course folder, ready for marking with nbgrader", _course),
    ):
        action = actions.add_parser(
            name, help=about, description=f"{about.capitalize()}. No file is replaced."
        )
        action.add_argument("folder", type=_course_folder, metavar="DIR", help="the folder to write to")
        action.add_argument(
            "sheets", nargs="*", metavar="SHEET", help="a sheet's name, or a source of your own; default: all"
        )
        action.set_defaults(run=run)
    course = actions.choices["course"]
    course.add_argument(
        "--assessed", action="store_true", help="give each student their data, and no answers or verdicts"
    )
    course.add_argument("--roster", type=_folder, metavar="FILE", help=_ROSTER)
    _add_mark(actions)
    about = "write a deck of slides for each week of the course plan"
    slides = actions.add_parser(
        "slides", help=about, description=f"{about.capitalize()}. No file is replaced."
    )
    slides.add_argument("folder", type=_folder, metavar="DIR", help="the folder to write to")
    slides.add_argument("weeks", nargs="*", type=int, metavar="WEEK", help="a week's number; default: all")
    slides.set_defaults(run=_slides)
    answers = actions.add_parser("answers", help="print one student's data and answers")
    answers.add_argument("sheet", metavar="SHEET", help="a name from the list")
    answers.add_argument("student", metavar="ID", help="the student's id")
    answers.add_argument(
        "--course", type=_folder, metavar="DIR", help="for an assessed sheet, or one of your own"
    )
    answers.set_defaults(run=_answers)


def _add_mark(actions: Any) -> None:
    about = "mark submissions, and write grades.csv, feedback and the course website's files"
    mark = actions.add_parser("mark", help=about, description=f"M{about[1:]}. Marks given by hand are kept.")
    mark.add_argument("folder", type=_folder, metavar="DIR", help="the course folder")
    mark.add_argument(
        "submissions",
        nargs="?",
        type=_folder,
        metavar="SUBMISSIONS",
        help="a zip from Moodle, Canvas or Blackboard, or a folder; default: those already in the course",
    )
    mark.add_argument("--roster", type=_folder, metavar="FILE", help=_ROSTER)
    mark.add_argument(
        "--accept",
        action="append",
        metavar="ID",
        help="take this student's work as it stands, with the id typed in it",
    )
    mark.add_argument(
        "--timeout", type=float, metavar="SECONDS", help="for one statement; default: the course's"
    )
    mark.add_argument(
        "--workers", type=int, metavar="N", help="notebooks to run at once; default: one for each core"
    )
    mark.add_argument("--force", action="store_true", help="also run the submissions that have not changed")
    mark.set_defaults(run=_mark)


def _lab(arguments: argparse.Namespace) -> int:
    from repairkit.classroom import lab, material

    port = None if arguments.copy_only else free_port(arguments)
    print(material.add_files(arguments.folder, material.lab_files()))
    return 0 if port is None else lab.start(arguments.folder, port=port, browser=not arguments.no_browser)


def _list(arguments: argparse.Namespace) -> None:
    from repairkit.classroom import editions, material

    for name, path in material.sheet_paths().items():
        cells = editions.read_source(path).cells
        checked = sum(len(editions.checked_names(cell)) for cell in cells)
        written = editions.WRITTEN_MARKS * sum("written" in cell.metadata.get("tags", ()) for cell in cells)
        title = cells[0].source.splitlines()[0].lstrip("# ")
        print(f"{name:<18} {title} ({checked} marks checked, {written} written)")


def _editions(arguments: argparse.Namespace) -> None:
    from repairkit.classroom import editions, material

    files = {}
    for path in material.chosen_sheets(arguments.sheets).values():
        files[f"student/{path.name}"] = editions.as_bytes(
            editions.student_edition(editions.read_source(path))
        )
        files[f"solutions/{path.name}"] = path.read_bytes()
    print(material.add_files(arguments.folder, files))


def _course(arguments: argparse.Namespace) -> None:
    from repairkit.classroom import course, material

    sheets = material.chosen_sheets(arguments.sheets)
    print(course.lay_out(arguments.folder, sheets, assessed=arguments.assessed, roster=arguments.roster))


def _mark(arguments: argparse.Namespace) -> None:
    from repairkit.classroom.course import require_nbgrader

    require_nbgrader()
    from repairkit.classroom.marking.marker import mark

    options = {name: getattr(arguments, name) for name in ("roster", "timeout", "workers", "force")}
    print(
        mark(arguments.folder, arguments.submissions, accept=arguments.accept or (), progress=True, **options)
    )


def _slides(arguments: argparse.Namespace) -> None:
    from repairkit.classroom.slides.decks import write_decks

    print(write_decks(arguments.folder, arguments.weeks, progress=True))


def _answers(arguments: argparse.Namespace) -> None:
    from repairkit.classroom import course, sheets

    if arguments.course is None:
        sheet = sheets.sheet(arguments.sheet, arguments.student, version=sheets.newest(arguments.sheet))
    else:
        course.require_nbgrader()
        from repairkit.classroom.marking.folder import Course

        own = Course(arguments.course)
        made = own.sheet(require_choice(arguments.sheet, "The sheet", own.files), arguments.student)
        sheet = type(made)(made.title, arguments.student, data=made.data, tasks=made.tasks)
    print(f"{sheet}\n\nAnswers")
    for name, task in sheet.tasks.items():
        print(f"{name:<22} {task.answer_text()}")
