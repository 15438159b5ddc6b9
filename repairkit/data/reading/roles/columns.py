"""Which column holds the system, the time, the event and so on."""

from repairkit.data.reading.options import NONE, Question, Reading, shown
from repairkit.data.reading.roles.content import (
    Roles,
    hint_of,
    holds_calendar,
    holds_counts,
    holds_moments,
    holds_numbers,
    is_dated,
    is_running_total,
    role_of,
    varying_share,
)
from repairkit.data.reading.roles.event import find_event, find_flag
from repairkit.data.reading.roles.pool import Pool, only
from repairkit.data.reading.roles.system import find_system, question_system, unnamed_system
from repairkit.data.reading.roles.time import find_clock, find_time, question_serial_dates
from repairkit.data.reading.table.cells import Column, Table, is_value
from repairkit.data.reading.values.quantities import carries_units, holds_durations
from repairkit.data.reading.vocabulary import words
from repairkit.data.tidy import HEADINGS
from repairkit.errors import DataError
from repairkit.messages import option

DETAILS = ("mode", "cost", "downtime", "restored")
"""Options that name a column with something more about each event."""

BOUNDS = ("in_service", "start", "end")
"""Options that take a column, or one value for all systems."""

_FEW_SYSTEMS = 0.2
"""A column of dates that varies within more of the systems than this share does not describe them."""


def is_tidy(roles: Roles) -> bool:
    """Whether the three main columns have the headings of the tidy layout."""
    return all(name in roles and roles[name].name.lower() == name for name in HEADINGS)


def given_roles(table: Table, reading: Reading) -> tuple[Roles, set[str]]:
    """The columns that the user named, and every role that the user has settled one way or another."""
    roles: Roles = {}
    settled = set()
    for role in ("system", "time", "event", "count", *BOUNDS, *DETAILS):
        if (wanted := getattr(reading, role)) is None:
            continue
        settled.add(role)
        if role in BOUNDS:
            # Here a number is an age, not the position of a column.
            column = table.find(wanted) if isinstance(wanted, str) and not is_value(wanted) else None
        else:
            column = table.find(wanted) if wanted == NONE else table.require(wanted, role)
        if column is None:
            continue
        # The labels of the failures may well be their modes too.
        clash = [other for other, taken in roles.items() if taken is column]
        if clash and (clash, role) != (["event"], "mode"):
            raise DataError(
                f"The column {shown(column.name)} is given as both {clash[0]} and {role}. Choose one."
            )
        roles[role] = column
    return roles, settled


def find_roles(table: Table, columns: list[Column], reading: Reading) -> tuple[Roles, list[Column]]:
    """Each role's column, and the columns left over."""
    roles, settled = given_roles(table, reading)
    roles |= _tidy_columns([column for column in columns if column not in roles.values()], settled)
    pool = Pool(table, columns, roles, settled, reading)
    pool.settle("flag", find_flag(pool))
    for role, find in (("event", find_event), ("system", find_system)):
        if pool.is_open(role):
            pool.settle(role, find(pool))
    if "time" not in roles:
        pool.settle("time", find_time(pool))
    dated = is_dated(roles["time"], "in_service" in roles)
    if dated:
        pool.settle("clock", find_clock(pool))
    elif pool.is_open("in_service") and pool.headed("in_service"):
        question_serial_dates(roles["time"], pool.headed("in_service")[0])
    _find_bounds(pool, dated)
    if pool.is_open("count"):
        pool.settle("count", only(pool.headed("count"), "count") or _find_count(pool))
    if pool.spare and not is_tidy(roles):
        _find_by_hints(pool, dated)
    if pool.is_open("system"):
        pool.settle("system", unnamed_system(pool))
    elif reading.system is None and not is_tidy(roles):
        question_system(pool)
    if pool.spare:
        _find_details(pool, dated)
    return roles, pool.spare


def _tidy_columns(spare: list[Column], settled: set[str]) -> Roles:
    """The columns headed system, time and event, if all three are there or are settled otherwise."""
    exact = {column.name.lower(): column for column in spare if not column.literal}
    if len(exact) < len(spare) and not set(HEADINGS) <= {column.name for column in spare}:
        return {}
    tidy = {name: exact[name] for name in HEADINGS if name in exact and name not in settled}
    repeated = any(name.startswith(f"{role} (column ") for name in exact for role in HEADINGS)
    return tidy if len(tidy) + len(settled & set(HEADINGS)) == len(HEADINGS) and not repeated else {}


def _find_bounds(pool: Pool, dated: bool) -> None:
    ends = [column for column in pool.headed("end") if dated and pool.is_open("end") and is_dated(column)]
    if ends and all(varying_share(column, pool.roles.get("system")) > _FEW_SYSTEMS for column in ends):
        # These are the dates of each job, and not of the records.
        pool.settled |= {"start", "end"}
    for role in BOUNDS if dated else ("start", "end"):
        fitting = [column for column in pool.headed(role) if is_dated(column, dated) == dated]
        retirements = [column for column in fitting if hint_of(column) == "retired"]
        if retirements and pool.reading.end != NONE:
            pool.settle("retired", only(retirements, "end"))
        if pool.is_open(role):
            pool.settle(role, only([column for column in fitting if column not in retirements], role))
        if pool.is_open(role) and (others := pool.headed(role)):
            forms = ("numbers", "dates") if dated else ("dates", "numbers")
            pool.reading.notes.append(
                f"The column {shown(others[0].name)} was not read as the {role.replace('_', '-')} of the "
                f"records, as it holds {forms[0]} and the times are {forms[1]}."
            )


def _find_count(pool: Pool) -> Column | None:
    """A column of counts that is known by a hint in its heading, or by its running total beside it."""
    if is_tidy(pool.roles) or "event" in pool.roles:
        return None
    counts = [column for column in pool.headed(None) if holds_counts(column)]
    for column in counts:
        if any(is_running_total(other, column, pool.roles.get("system")) for other in counts):
            return column
    named = [column for column in counts if hint_of(column) == "count"]
    if not (named := [column for column in named if varying_share(column, pool.roles.get("system"))]):
        return None
    raise Question(
        f"The column {shown(named[0].name)} may count the failures of each row. Pass "
        + option(count=named[0].name)
        + " if it does, or "
        + option(count=NONE)
        + " if each row is one failure.",
        count=named[0].name,
    )


def _find_by_hints(pool: Pool, dated: bool) -> None:
    """The dates of installation and retirement, under headings that only hint at them."""
    for role in ("in_service", "retired") if dated else ():
        if pool.is_open(role) and (role != "retired" or pool.reading.end != NONE):
            found = [column for column in pool.hinted(role) if holds_calendar(column)]
            # A date that changes from row to row is that of a part.
            steady = [
                column for column in found if varying_share(column, pool.roles.get("system")) < _FEW_SYSTEMS
            ]
            pool.settle(role, steady[0] if steady else None)


def _find_details(pool: Pool, dated: bool) -> None:
    """A column with one value for each system describes the system, whatever its heading."""
    fits = {
        "mode": lambda column: True,
        "cost": lambda column: any(any(map(str.isdigit, str(cell))) for cell in column.sample()[:20]),
        "downtime": lambda column: holds_numbers(column) or holds_durations(column) or carries_units(column),
        "restored": lambda column: dated and holds_moments(column),
    }
    for role in filter(pool.is_open, DETAILS):
        found = pool.hinted(role)
        if role == "mode":
            found.sort(key=lambda column: "cause" in words(column.name))
            found += [column for column in pool.spare if words(column.name) in ("failure", "fault")]
        found = [column for column in found if fits[role](column) and role_of(column) != "count"]
        varied = [column for column in found if varying_share(column, pool.roles.get("system"))]
        # Outages that were cut at each change of shift may all be as long, and a system may have only one.
        varied = found if role in ("downtime", "restored") and dated and not is_tidy(pool.roles) else varied
        pool.settle(role, varied[0] if varied else None)
