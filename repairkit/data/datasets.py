"""The bundled data sets, each with its citation, its unit and whether it is real or simulated."""

import os
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from repairkit.data.fleet import Fleet
from repairkit.data.reading import read
from repairkit.data.writing import tidy_csv, write_atomically
from repairkit.errors import DataError, require_choice

__all__ = ["catalogue", "export", "load"]


class _Entry(NamedTuple):
    content: str
    unit: str
    simulated: bool
    source: str


_ENTRIES = {
    "lhd": _Entry(
        "Hydraulic systems of six load-haul-dump machines, each watched to its last failure",
        "hours",
        False,
        "Kumar & Klefsjö (1992), Reliability Engineering & System Safety 35, 217-224; "
        "values from public copies, not transcribed from the paper.",
    ),
    "lhd_a": _Entry(
        "One whole load-haul-dump machine, with a bathtub-shaped intensity",
        "hours",
        False,
        "Kumar, Klefsjö & Granholm (1989), Reliability Engineering & System Safety 26, 341-361; "
        "values not transcribed from the paper.",
    ),
    "cooler": _Entry(
        "A central cooler with three overhauls",
        "days",
        False,
        "Table 4.2 of Kim, Yum & Park, after Shin, Lim & Lie (1996), "
        "Reliability Engineering & System Safety 54, 1-10.",
    ),
    "valve_seats": _Entry(
        "Valve-seat replacements in 41 diesel engines",
        "days",
        False,
        "Nelson (1995), Technometrics 37, 147-157, as distributed with R's survival package.",
    ),
    "palt": _Entry(
        "Three systems at use stress and three at accelerated stress, 35 failures each",
        "time units",
        True,
        "Simulated by Srivastava & Jain, their Table 1.",
    ),
    "five_systems": _Entry(
        "Five systems with PM every 70 hours, second and third cycles only",
        "hours",
        True,
        "Simulated by Liu, Huang & Zhang (2012), IEEE Transactions on Reliability, their Table I.",
    ),
    "artillery_simulated": _Entry(
        "Eight simulated guns with bathtub-shaped intensities, each watched to its last failure",
        "hours",
        True,
        "Simulated by repairkit from parameters reconstructed from Mun, Bae & Kvam (2013), "
        "Journal of Quality Technology 45, 100-115. The real failure times are not public.",
    ),
    "pumps_simulated": _Entry(
        "A simulated raw export: nine years of work orders for 30 pumps on two sites, with an asset register",
        "days",
        True,
        "Simulated by repairkit. The truth is a power law of age with shape 2 and scale 1,500 days at both "
        "sites, minimal repair, and PM that has no effect.",
    ),
}
# A raw export is a folder of these files: the log, its register, and the recipe that reads them.
_RAW_FILES = {"pumps_simulated": ("work_orders.csv", "assets.csv", "recipe.toml")}
_BUNDLED = Path(__file__).with_name("bundled")


@cache
def load(name: str) -> Fleet:
    """The bundled data set of this name.

    Args:
        name: One of the names in :func:`catalogue`.

    Returns:
        The fleet, with its unit, and its citation in ``source``.

    Example:
        >>> len(rk.datasets.load("lhd"))
        6
    """
    entry = _ENTRIES[require_choice(name, "The data set", _ENTRIES)]
    if name in _RAW_FILES:
        log, _, recipe = (_BUNDLED / name / file for file in _RAW_FILES[name])
        fleet = read(log, recipe=recipe)
    else:
        fleet = read(_BUNDLED / f"{name}.csv")
    # The truncation and the ties of these sets are documented, so they are not assumptions.
    return replace(
        fleet, unit=entry.unit, source=entry.source, simulated=entry.simulated, notes=(), doubts=()
    )


def export(name: str, folder: str | os.PathLike[str] = ".") -> list[Path]:
    """Copy out the files of a bundled data set, to practise reading them. No file is ever replaced.

    Args:
        name: One of the names in :func:`catalogue`.
        folder: Where to put the files. It is made if need be, and copies already there are left as they are.

    Returns:
        The paths, with the log first. A raw export also has its register, and a recipe that reads the two.

    Example:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     log, register, recipe = rk.datasets.export("pumps_simulated", folder)
        ...     len(rk.read(log, recipe=recipe))
        30
    """
    if require_choice(name, "The data set", _ENTRIES) in _RAW_FILES:
        contents = {file: (_BUNDLED / name / file).read_bytes() for file in _RAW_FILES[name]}
    else:
        contents = {f"{name}.csv": tidy_csv(load(name)).encode()}
    targets = {Path(folder).expanduser() / file: content for file, content in contents.items()}
    try:
        for path, content in targets.items():
            if os.path.lexists(path) and not (path.is_file() and path.read_bytes() == content):
                raise DataError(f"{str(path)!r} is there already, and is different. Choose another folder.")
        Path(folder).expanduser().mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise DataError(
            f"{os.fspath(folder)!r} cannot be used: {error.strerror}. Choose another folder."
        ) from None
    return [path if path.exists() else write_atomically(path, content) for path, content in targets.items()]


def catalogue() -> pd.DataFrame:
    """Every bundled data set: its content, its unit, whether it is simulated, and its source.

    Returns:
        A table indexed by the names that :func:`load` takes. ``source`` is the citation of each set.

    Example:
        >>> rk.datasets.catalogue().loc["lhd", ["unit", "simulated"]].to_dict()
        {'unit': 'hours', 'simulated': False}
    """
    return pd.DataFrame(list(_ENTRIES.values()), index=pd.Index(list(_ENTRIES), name="name"))
