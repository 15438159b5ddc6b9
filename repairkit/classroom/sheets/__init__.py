"""The data and the answers of the kit's sheets, one module for each version of each.

A saved notebook names its version, so a module's ``draw`` and the names and meanings of its tasks never
change. ``draw`` uses only :class:`Draws` and plain arithmetic, and draws again until the tasks are well posed.
To change a sheet, add a module with the next number.
"""

from functools import lru_cache
from importlib import import_module

from repairkit.classroom.checking import Sheet
from repairkit.classroom.draws import Draws, tidy_id
from repairkit.errors import DataError, require_choice, require_count

NEWEST = {
    "foundations": 1,
    "aperiodic_pm": 1,
    "model_selection": 1,
    "bathtub": 1,
    "mixed_effects": 1,
    "accelerated_tests": 1,
    "plant_records": 1,
}


def newest(name: str) -> int:
    """The latest version of a sheet."""
    return NEWEST[require_choice(name, "The sheet", NEWEST)]


def sheet(name: str, student: str | int, *, version: int) -> Sheet:
    """One of the kit's sheets, with the data that belong to a student's id.

    The same name, id and ``version`` give the same data in every release. Capitals and outer spaces in the
    id do not matter, and an empty id gives the data of the worked example.
    """
    if require_count(version, "version") > newest(name):
        raise DataError(
            f"This copy of repairkit has no version {version} of the sheet {name!r}. "
            "Run: pip install --upgrade repairkit"
        )
    return _made(name, tidy_id(student), int(version))


@lru_cache(maxsize=8)
def _made(name: str, student: str, version: int) -> Sheet:
    module = import_module(f"{__name__}.{name}_{version}")
    data = module.draw(Draws(f"{name} {version}", student))
    return Sheet(module.TITLE, student, data=data, tasks=module.tasks(data))
