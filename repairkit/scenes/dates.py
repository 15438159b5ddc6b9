"""An axis of time whose ticks are calendar dates."""

from dataclasses import dataclass

import numpy as np

from repairkit.display import date_text
from repairkit.scenes.description import Axis

_MOST_TICKS = 6
# Steps between ticks, finest first: NumPy's unit of dates, and how many of that unit.
_STEPS = (
    *(("D", days) for days in (1, 2, 7, 14)),
    *(("M", months) for months in (1, 2, 3, 6)),
    *(("Y", years) for years in (1, 2, 5, 10, 20, 50, 100, 1000)),
)


@dataclass(frozen=True, kw_only=True)
class DateAxis(Axis):
    """Time since ``origin``, in units that last ``seconds``."""

    origin: np.datetime64
    seconds: float

    def ticks(self, low: float, high: float) -> list[tuple[float, str]]:
        """Round dates between two times, each as its time and its label."""
        ends = self.origin + np.round(np.array([low, high]) * self.seconds).astype("timedelta64[s]")
        for unit, step in _STEPS:
            first, last = ends.astype(f"datetime64[{unit}]").astype(np.int64)
            if last - first <= _MOST_TICKS * step:
                break
        numbers = np.arange(first, last + 1)
        # NumPy counts years from 1970.
        dates = numbers[(numbers + 1970 * (unit == "Y")) % step == 0].astype(f"datetime64[{unit}]")
        times = (dates - self.origin) / np.timedelta64(1, "s") / self.seconds
        words = {"D": slice(0, 2), "M": slice(1, 3), "Y": slice(2, 3)}[unit]
        return [
            (float(time), " ".join(date_text(date).split()[words]))
            for time, date in zip(times, dates, strict=True)
            if low <= time <= high
        ]
