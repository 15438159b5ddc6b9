"""Words that many pictures share."""

from typing import Any

from repairkit.data.fleet import Fleet
from repairkit.display import number


def with_unit(label: str, unit: str) -> str:
    """``Age (hours)``, or just ``Age`` when the unit is not known."""
    return f"{label} ({unit})" if unit else label


def age_label(unit: str) -> str:
    """``Age t (hours)``."""
    return with_unit("Age t", unit)


def intensity_label(unit: str) -> str:
    """``Intensity λ(t) (per hour)``."""
    singular = unit[:-1] if unit.endswith("s") and len(unit) > 3 else unit
    return with_unit("Intensity λ(t)", f"per {singular or 'unit of age'}")


def duration(value: float, unit: str) -> str:
    """``500 hours``."""
    return f"{number(value)} {unit}".rstrip()


def titled(title: str, fleet: Fleet) -> str:
    """A title that says so when the data are simulated."""
    return f"{title} (simulated data)" if fleet.simulated else title


def fit_title(what: str, fit: Any, system: str | None = None) -> str:
    """``Residuals: PowerLaw, system LHD1``."""
    return titled(f"{what}: {fit.name}" + ("" if system is None else f", system {system}"), fit.fleet)
