"""Finding the column of times, which is neither a coordinate nor a date of commissioning."""

import numpy as np

from repairkit.data.reading.options import NONE, Question, Reading, shown
from repairkit.data.reading.roles.content import (
    filled_share,
    hint_of,
    holds_moments,
    holds_serial_dates,
    is_coordinate,
    repeats_values,
    varying_share,
)
from repairkit.data.reading.roles.pool import Pool, only
from repairkit.data.reading.table.cells import Column, is_value
from repairkit.data.reading.values.dates import holds_clock_times, holds_dates, parse_dates
from repairkit.display import listed
from repairkit.errors import DataError
from repairkit.messages import option

_OTHER_DATES = ("in_service", "retired", "restored")


def find_time(pool: Pool) -> Column:
    """The column of ages, gaps or dates: by its heading, or else by what it holds."""
    ages = [column for column in pool.headed("time") if not is_coordinate(column, pool.table.columns)]
    if dates := pool.headed("date") or event_dates(pool):
        ages = [column for column in ages if not holds_clock_times(column)]
    stops = pool.headed("end") if pool.headed("start") or "start" in pool.roles else []
    jobs = [column for column in dates if hint_of(column) == "date"]
    if column := only(ages or pool.headed("gap") or pool.headed("date") or stops or jobs, "time"):
        return column
    if not dates:
        # An export may head the day on which each job began "start date".
        dates = [column for column in pool.headed("start") if holds_dates(column) and _varies(column, pool)]
    if len(dates) > 1:
        raise _which_date(dates, pool.reading)
    return dates[0] if dates else _lone_number(pool)


def event_dates(pool: Pool) -> list[Column]:
    """The columns of dates under unknown headings that could say when things happened, likeliest first."""
    dates = [
        column
        for column in pool.headed(None, "remark")
        if holds_moments(column) and hint_of(column) not in _OTHER_DATES
    ]
    dates = [column for column in dates if hint_of(column) == "date" or _varies(column, pool)]
    most = max((len(column.texts()[1]) for column in dates), default=0)
    return sorted(dates, key=lambda column: (filled_share(column) < 0.9, 2 * len(column.texts()[1]) < most))


def _varies(column: Column, pool: Pool) -> bool:
    """Whether a column changes within systems, or no system has two rows to show it."""
    system = pool.roles.get("system")
    single = len(column.values) == 1 if system is None else not repeats_values(system)
    return single or varying_share(column, system) > 0


def _which_date(dates: list[Column], reading: Reading) -> Question:
    guess, then = {"time": dates[0].name}, ""
    if reading.restored is None and _ends_outages(dates[0], dates[1], reading):
        guess["restored"] = dates[1].name
        then = " If the rows are outages, add " + option(restored=dates[1].name) + " for when each one ended."
    return Question(
        f"Several columns hold dates: {listed([column.name for column in dates])}. Name the one that says "
        "when each event happened, as in " + option(time=dates[0].name) + "." + then,
        **guess,
    )


def _ends_outages(first: Column, second: Column, reading: Reading) -> bool:
    try:
        began, ended = parse_dates([first, second], Reading(dates=reading.dates))
    except DataError:
        return False
    return bool((ended >= began).mean() > 0.95 and np.nanmedian(ended - began) < 7 * 86400)


def _lone_number(pool: Pool) -> Column:
    table = pool.table
    numeric = [
        column
        for column in pool.headed(None, "count")
        if all(map(is_value, column.sample()[:3]))
        and not holds_dates(column)
        and hint_of(column) in (None, "count", "clock")
    ]
    # Beside a system column an unknown heading could be anything, a cost for one.
    if len(numeric) == 1 and (len(table.columns) == 1 or not table.headed):
        return numeric[0]
    # Of two numbers the first is often an id.
    guess = {"time": numeric[-1].name} if numeric else {}
    raise Question(
        f"No column is recognised as the time. The columns are {listed([c.name for c in table.columns], 12)}, "
        f"and {table.place(0)} is the first under them. Name the column of ages or dates with "
        + option(time=guess.get("time", ...))
        + ", or pass "
        + option(layout="columns")
        + " if each column is a system.",
        **guess,
    )


def find_clock(pool: Pool) -> Column | None:
    """The times of day that go with a column of bare dates."""
    dates = pool.roles["time"].sample()[:20]
    if any(":" in str(cell).removesuffix("00:00:00").removesuffix("00:00:00.000000") for cell in dates):
        return None
    clocks = [*pool.headed("time"), *(column for column in pool.headed(None) if hint_of(column) == "clock")]
    return next(filter(holds_clock_times, clocks), None)


def question_serial_dates(time: Column, in_service: Column) -> None:
    """Refuse numbers that could as well be dates as ages."""
    if holds_serial_dates(time) and holds_serial_dates(in_service):
        raise DataError(
            f"The numbers in {shown(time.name)} could be ages, or dates like those in "
            f"{shown(in_service.name)}. Pass "
            + option(in_service=in_service.name)
            + " if they are dates, or "
            + option(in_service=NONE)
            + " if ages."
        )
