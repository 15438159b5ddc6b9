"""The bundled data sets, each with its citation, its unit and whether it is real or simulated."""

from dataclasses import replace
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import pandas as pd

from repairkit.data.fleet import Fleet
from repairkit.data.reading import read
from repairkit.errors import require_choice

__all__ = ["catalogue", "load"]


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
}


@cache
def load(name: str) -> Fleet:
    """The bundled data set of this name; :func:`catalogue` lists them."""
    entry = _ENTRIES[require_choice(name, "The data set", _ENTRIES)]
    with files("repairkit.data").joinpath("bundled", f"{name}.csv").open("rb") as file:
        fleet = read(file)
    # The truncation and the ties of these sets are documented, so they are not assumptions.
    return replace(fleet, unit=entry.unit, source=entry.source, simulated=entry.simulated, notes=())


def catalogue() -> pd.DataFrame:
    """Every bundled data set: its content, its unit, whether it is simulated, and its source."""
    return pd.DataFrame(list(_ENTRIES.values()), index=pd.Index(list(_ENTRIES), name="name"))
