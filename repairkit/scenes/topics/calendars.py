"""Pictures of a dated log on the calendar."""

import numpy as np

from repairkit.data.fleet import Fleet, history_of
from repairkit.data.tallies import Months, by_month
from repairkit.display import MONTHS, number
from repairkit.scenes import Axis, Bars, Line, Panel, Scene
from repairkit.scenes.dates import DateAxis
from repairkit.scenes.labels import titled
from repairkit.scenes.pictures import picture

_DAY = 86_400
_STEADY = "At one steady rate"


def _dated(fleet: Fleet) -> bool:
    return history_of(fleet).calendar is not None


def _at_steady_rate(months: Months) -> np.ndarray:
    return months.watched * months.failures.sum() / (months.watched.sum() or 1.0)


@picture(Fleet, "calendar", when=_dated)
def failures_by_month(fleet: Fleet) -> Scene:
    """The failures of each month, beside those that one steady rate would give."""
    months = by_month(history_of(fleet))
    edges = np.append(months.month, months.month[-1] + 1).astype("datetime64[D]").astype(float)
    widths, steady = np.diff(edges), _at_steady_rate(months)
    layers = [
        Bars(edges[:-1] + widths / 2, months.failures, 0.9 * widths, label="Failures", colour="blue"),
        Line(edges, np.append(steady, steady[-1]), step=True, label=_STEADY, colour="ink", width=1.3),
    ]
    dates = DateAxis("Date", (edges[0], edges[-1]), origin=np.datetime64(0, "s"), seconds=_DAY)
    return Scene(
        [Panel(layers, dates, Axis("Failures in the month", (0, None), whole=True))],
        title=titled("Failures by month", fleet),
        readouts={"Most in a month": number(round(months.failures.max()))},
        sentence="The line follows how many systems were watched. A run of months far from it points to a "
        "season, or to a change in the systems, their use or the recording.",
    )


@picture(Fleet, "seasons", when=_dated)
def failures_by_season(fleet: Fleet) -> Scene:
    """The failures of each month of the year, over all years."""
    months, places = by_month(history_of(fleet)), np.arange(12)
    of_year = months.month.astype(int) % 12
    seen, steady = (np.bincount(of_year, each, 12) for each in (months.failures, _at_steady_rate(months)))
    layers = [
        Bars(places, seen, label="Failures", colour="blue"),
        Line(
            np.arange(13) - 0.5,
            np.append(steady, steady[-1]),
            step=True,
            label=_STEADY,
            colour="ink",
            width=1.3,
        ),
    ]
    initials = Axis("Month of the year", names=[name[0] for name in MONTHS])
    return Scene(
        [Panel(layers, initials, Axis("Failures in all years", (0, None), whole=True))],
        title=titled("Failures by month of the year", fleet),
        sentence="With no season the bars keep near the line, which allows for the time watched in each month.",
    )
