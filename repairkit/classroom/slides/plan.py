"""The weeks of the course, read from the table in the lecturer's guide."""

import re
from dataclasses import dataclass
from pathlib import Path

from repairkit.classroom.material import root
from repairkit.errors import DataError


@dataclass(frozen=True)
class Week:
    """One row of the course plan."""

    number: int
    chapters: list[Path]
    sheet: str
    question: str


def weeks() -> list[Week]:
    """Each week that has a chapter to read."""
    book = root() / "book"
    rows = re.findall(
        r"(?m)^\| *(\d+) *\|(.*?)\|(.*?)\|(.*?)\|$", (book / "lecturers_guide.md").read_text("utf-8")
    )
    found = [
        Week(int(number), chapters, sheet.strip(), question.strip())
        for number, read, sheet, question in rows
        if (chapters := [book / name for name in re.findall(r"\]\((\w+\.ipynb)", read)])
    ]
    if not found:
        raise DataError(
            "The lecturer's guide of this copy of repairkit has no course plan. Install it again."
        )
    return found
