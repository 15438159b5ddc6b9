"""What a fleet's time measures, and so what its axes and sentences may call it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from repairkit.data.fleet import Fleet, history_of
from repairkit.data.history import History
from repairkit.data.lives import ages_known
from repairkit.display import date_text
from repairkit.errors import DataError
from repairkit.scenes.dates import DateAxis
from repairkit.scenes.description import Axis
from repairkit.scenes.labels import age_label, duration, with_unit

_LABELS = {
    "service": "Time in service",
    "records": "Time since the records begin",
    "own records": "Time since each system's records begin",
}


@dataclass(frozen=True)
class Clock:
    """Time as a system's ``age``, its time in ``service`` across renewals, or the time of the ``records``.

    Systems whose records begin on different dates count the time of their ``own records``.
    ``origin`` is the date at which the records begin, if that is known, and a unit of time lasts ``seconds``.
    """

    kind: Literal["age", "service", "records", "own records"]
    unit: str
    origin: np.datetime64 | None = None
    seconds: float = 1.0

    @property
    def noun(self) -> str:
        """``age`` or ``time``."""
        return "age" if self.kind == "age" else "time"

    def axis(self, limits: tuple[float | None, float | None] = (0, None)) -> Axis:
        """The axis of this time."""
        if self.origin is not None:
            return DateAxis("Date", limits, origin=self.origin, seconds=self.seconds)
        if self.kind == "age":
            return Axis(age_label(self.unit), limits)
        return Axis(with_unit(_LABELS[self.kind], self.unit), limits)

    def moment(self, time: float) -> str:
        """Such as ``age 30 days``, ``30 days into the records`` or ``31 Jan 2024``."""
        if self.origin is not None:
            return date_text(self.origin + np.timedelta64(round(time * self.seconds), "s"))
        if self.kind == "age":
            return f"age {duration(time, self.unit)}"
        where = "in service" if self.kind == "service" else "into the records"
        return f"{duration(time, self.unit or 'time units')} {where}"


def _records_clock(history: History, unit: str) -> Clock:
    calendar = history.calendar
    if calendar is None:
        return Clock("records", unit)
    if np.ptp(calendar.origin):
        return Clock("own records", unit)
    return Clock("records", unit, calendar.origin[0], calendar.seconds)


def own_clock(fleet: Fleet) -> Clock:
    """The clock of the systems' own time, which runs on across their renewals."""
    history = history_of(fleet)
    if not history.age_known.any():
        return _records_clock(history, fleet.unit)
    plain = history.age_known.all() and not len(history.renewals.time)
    return Clock("age" if plain else "service", fleet.unit)


def clock_of(fleet: Fleet, system: str | None = None) -> Clock:
    """The clock of one system's curve, or of the fleet's, which sets the lives side by side."""
    if system is not None:
        return own_clock(fleet[system])
    history = history_of(fleet)
    return _records_clock(history, fleet.unit) if ages_known(history) == "none" else Clock("age", fleet.unit)


def require_ages(fleet: Fleet, subject: str) -> None:
    """Refuse a picture that means nothing unless its time is age."""
    if ages_known(history_of(fleet)) == "none":
        raise DataError(
            f"{subject} needs the systems' ages, and this log gives none. Give each system's in-service date "
            "when reading it, or plot the fleet with kind='mcf'."
        )
