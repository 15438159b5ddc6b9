"""How Moodle, Canvas and Blackboard name what they export, and what they will import.

docs/classroom.md gives the source of each format.
"""

import csv
import io
import re
import zipfile
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

from repairkit.data.tidy import spreadsheet_safe

MOODLE, CANVAS, BLACKBOARD, FOLDER, LOOSE = "moodle", "canvas", "blackboard", "folder", "file"

_MOODLE = re.compile(r"(?P<prefix>(?P<name>.*?)_(?P<key>\d+))_assignsubmission_[a-z]+(_.*)?")
_BLACKBOARD = re.compile(r"(?P<prefix>.+?)_attempt_(?P<time>\d{4}(-\d\d){5})([_.].*)?")
_CANVAS = re.compile(
    r"(?P<prefix>(?P<name>[^\W\d][\w-]*?)(?P<late>_(?i:late))?_(?P<key>\d+)_(\d+(?=_)|text|link))[_.].+"
)


@dataclass(frozen=True)
class Sender:
    """Who handed a file in, as far as its path tells.

    Attributes:
        site: The course website, or ``folder`` for a folder named by id, or ``file`` for neither.
        key: Moodle's participant number, Canvas's user id, Blackboard's username, or the folder or file.
        prefix: What the site needs in the name of a feedback file.
    """

    site: str
    key: str
    name: str = ""
    prefix: str = ""
    time: str = ""
    late: bool = False


def _usernames(prefixes: Collection[str], known: Collection[str]) -> dict[str, str]:
    """Blackboard writes ASSIGNMENT_USERNAME, and either may hold underscores of its own."""
    words = {prefix: prefix.split("_") for prefix in prefixes}
    shortest = min(map(len, words.values()), default=0)
    found = {}
    for prefix, own in words.items():
        endings = ["_".join(own[start:]) for start in range(1, len(own))]
        shared = all(other[: shortest - 1] == own[: shortest - 1] for other in words.values())
        guess = "_".join(own[shortest - 1 :]) if shared else own[-1]
        found[prefix] = next((each for each in endings if each.casefold() in known), guess)
    return found


def _plain(
    paths: list[tuple[str, ...]], sheets: Collection[str], ids: Collection[str]
) -> dict[tuple[str, ...], Sender]:
    """A student's folder is the first below any that wrap the whole class."""
    folders = {path: [part for part in path[:-1] if part not in sheets] for path in paths}
    while folders and all(folders.values()) and len({each[0] for each in folders.values()}) == 1:
        deeper = any(len(each) > 1 for each in folders.values())
        notebooks = [path for path in paths if path[-1].lower().endswith(".ipynb") and path[-2] not in sheets]
        if folders[paths[0]][0].casefold() in ids or (not deeper and len(notebooks) < 2):
            break
        folders = {path: each[1:] for path, each in folders.items()}
    return {
        path: Sender(FOLDER, each[0]) if each else Sender(LOOSE, PurePosixPath(path[-1]).stem)
        for path, each in folders.items()
    }


def senders(
    paths: Iterable[tuple[str, ...]], sheets: Collection[str], ids: Collection[str] = ()
) -> dict[tuple[str, ...], Sender]:
    """The sender of each path. Known ``ids`` settle which folder is a student's, and where a username starts."""
    paths, found = list(dict.fromkeys(paths)), {}
    attempts = {path: match for path in paths for part in path if (match := _BLACKBOARD.fullmatch(part))}
    usernames = _usernames({match["prefix"] for match in attempts.values()}, ids)
    canvas = {path: match for path in paths if (match := _CANVAS.fullmatch(path[-1]))}
    for path in paths:
        if match := next(filter(None, map(_MOODLE.fullmatch, path)), None):
            found[path] = Sender(MOODLE, match["key"], match["name"], match["prefix"])
        elif match := attempts.get(path):
            found[path] = Sender(BLACKBOARD, usernames[match["prefix"]], time=match["time"])
        # One file with two numbers in its name proves nothing, since students name files freely.
        elif (
            (match := canvas.get(path))
            and 2 * len(canvas) > len(paths)
            and match["name"] not in ("anon", "sheet")
        ):
            found[path] = Sender(
                CANVAS, match["key"], match["name"], match["prefix"], late=bool(match["late"])
            )
    return found | _plain([path for path in paths if path not in found], sheets, ids)


def as_csv(rows: Iterable[Sequence[Any]], *, quote_all: bool = False) -> str:
    """Rows as CSV in which no text can run as a formula."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_ALL if quote_all else csv.QUOTE_MINIMAL)
    for row in rows:
        writer.writerow(
            spreadsheet_safe(cell) if isinstance(cell, str) else "" if cell is None else f"{round(cell, 2):g}"
            for cell in row
        )
    return text.getvalue()


def gradebook(
    site: str, sheet: str, marks: Mapping[Sender, float], most: float, headings: Sequence[str]
) -> str:
    """The CSV that a site imports. A column of the site's own export is used if it has the sheet's name."""
    wanted = re.compile(rf"(?<![^\W_]){re.escape(sheet).replace('_', '[ _-]')}(?![^\W_])", re.IGNORECASE)
    column_id = r".*\(\d+\)" if site == CANVAS else r".*\|\d+"
    named = [each for each in headings if wanted.search(each) and re.fullmatch(column_id, each)]
    column = named[0] if len(named) == 1 else sheet
    if site == MOODLE:
        header = ["Identifier", "Full name", "Grade", "Maximum Grade", "Last modified (grade)"]
        return as_csv(
            [header, *([f"Participant {who.key}", who.name, mark, most, ""] for who, mark in marks.items())]
        )
    if site == CANVAS:
        header = ["Student", "ID", "SIS User ID", "SIS Login ID", "Section", column]
        rows = [[who.name, who.key, "", "", "", mark] for who, mark in marks.items()]
        return as_csv([header, ["Points Possible", "", "", "", "", most], *rows])
    return as_csv([["Username", column], *([who.key, mark] for who, mark in marks.items())], quote_all=True)


def parcel(files: Mapping[Sender, tuple[str, bytes]]) -> bytes:
    """A zip of one named file for each student, laid out so that their site can hand it to them."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for who, (name, file) in files.items():
            start = {MOODLE: f"{who.prefix}_assignsubmission_file_/", CANVAS: f"{who.prefix}_"}
            entry = zipfile.ZipInfo(start.get(who.site, f"{who.key}_") + name)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, file, zipfile.ZIP_DEFLATED)
    return content.getvalue()
