"""Which column holds the system, the time, the event and so on."""

import re
from collections import defaultdict

import numpy as np

from repairkit.data.reading.labels import flag_meaning, known_share
from repairkit.data.reading.options import NONE, Reading, hint, shown
from repairkit.data.reading.table.cells import Column, Table, is_value
from repairkit.data.reading.values.dates import holds_clock_times, holds_dates
from repairkit.data.reading.vocabulary import FLAG_HEADINGS, UNITS, heading, is_job_date, words
from repairkit.data.tidy import HEADINGS
from repairkit.display import listed
from repairkit.errors import DataError

Roles = dict[str, Column]
_NAMED = ("system", "time", "event", "count")
BOUNDS = ("in_service", "start", "end")
"""Options that take a column, or one value for all systems."""


def role_of(column: Column) -> str | None:
    """What a column's heading says it is."""
    return None if column.literal else heading(column.name).role


def is_tidy(roles: Roles) -> bool:
    """Whether the three main columns have the headings of the tidy layout."""
    return all(name in roles and roles[name].name.lower() == name for name in HEADINGS)


def given_roles(table: Table, reading: Reading) -> tuple[Roles, set[str]]:
    """The columns that the user named, and every role that the user has settled one way or another."""
    roles: Roles = {}
    settled = set()
    for role in (*_NAMED, *BOUNDS):
        if (wanted := getattr(reading, role)) is None:
            continue
        settled.add(role)
        if role in BOUNDS:
            # Here a number is an age, not the position of a column.
            column = table.find(wanted) if isinstance(wanted, str) and not is_value(wanted) else None
        else:
            column = table.find(wanted) if wanted == NONE else table.require(wanted, role)
        if column is not None:
            if clash := [other for other, taken in roles.items() if taken is column]:
                raise DataError(
                    f"The column {shown(column.name)} is given as both {clash[0]} and {role}. Choose one."
                )
            roles[role] = column
    return roles, settled


def find_roles(table: Table, columns: list[Column], reading: Reading) -> tuple[Roles, list[Column]]:
    """Each role's column, and the columns left over."""
    roles, settled = given_roles(table, reading)
    spare = [column for column in columns if column not in roles.values()]
    exact = {column.name.lower(): column for column in spare if not column.literal}
    if len(exact) == len(spare) or all(name in [column.name for column in spare] for name in HEADINGS):
        tidy = {name: exact[name] for name in HEADINGS if name in exact and name not in settled}
        repeated = any(name.startswith(f"{role} (column ") for name in exact for role in HEADINGS)
        if len(tidy) + len(settled & set(HEADINGS)) == len(HEADINGS) and not repeated:
            roles |= tidy
            spare = [column for column in spare if column not in tidy.values()]
    named: dict[str | None, list[Column]] = defaultdict(list)
    for column in spare:
        # An empty column is passed over, unless that would pool the systems or make every row a failure.
        role = role_of(column)
        if column.sample() or (role in ("system", "event") and [*map(role_of, columns)].count(role) == 1):
            named[role].append(column)
    settled |= roles.keys()

    def settle(role: str, column: Column | None) -> None:
        if column is not None:
            roles[role] = column
            reading.roles[role] = column.name
            spare.remove(column)
            for group in named.values():
                if column in group:
                    group.remove(column)

    reading.roles = {role: column.name for role, column in roles.items()}
    flags = [column for column in named["event"] if flag_meaning(column)]
    others = [column for column in named["event"] if column not in flags and known_share(column, reading)]
    if reading.event is None and len(flags) == 1 and (others or "event" in roles):
        # Such as "censored" beside "type".
        settle("flag", flags[0])
    if "event" not in settled:
        settle("event", _event(named, reading))
    if "system" not in settled:
        settle("system", _system(named, reading))
    if "time" not in roles:
        settle("time", _time(table, named, roles))
    if named["date"] and holds_clock_times(roles["time"]):
        roles["clock"] = roles["time"]
        settle("time", _only(named["date"], "time"))
    dated = is_dated(roles["time"], "in_service" in roles)
    if not dated and "in_service" not in settled and named["in_service"]:
        _question_serial_dates(roles["time"], named["in_service"][0])
    if dated and "clock" not in roles:
        settle("clock", next(filter(holds_clock_times, named["time"]), None))
    for role in ("count", *BOUNDS):
        fitting = [column for column in named[role] if role == "count" or is_dated(column, dated) == dated]
        if role not in settled and (dated or role != "in_service"):
            settle(role, _only(fitting, role))
    if "system" not in roles and "system" not in settled:
        settle("system", _unnamed_system(table, named[None] + named["event"]))
    return roles, spare


def is_dated(column: Column, expected: bool = False) -> bool:
    """Whether a column holds dates, if only as the serial numbers of a spreadsheet."""
    if role_of(column) in ("date", "in_service") or "date" in words(column.name).split():
        return True
    return (expected and _serial(column)) or holds_dates(column)


def _serial(column: Column) -> bool:
    return all(
        re.fullmatch(r"[1-7]\d{4}([.,]\d+)?|(19|20)\d{6}(\.0)?", str(cell)) for cell in column.sample()
    )


def _question_serial_dates(time: Column, in_service: Column) -> None:
    if _serial(time) and _serial(in_service):
        raise DataError(
            f"The numbers in {shown(time.name)} could be ages, or dates like those in "
            f"{shown(in_service.name)}. Pass {hint(in_service=in_service.name)} if they are dates, or "
            f"{hint(in_service=NONE)} if ages."
        )


def _only(columns: list[Column], role: str) -> Column | None:
    if len(columns) > 1:
        names = listed([column.name for column in columns])
        raise DataError(
            f"Several columns could be the {role.replace('_', '-')} column: {names}. "
            f"Choose one, as in {hint(**{role: columns[0].name})}."
        )
    return columns[0] if columns else None


def _event(named: dict[str | None, list[Column]], reading: Reading) -> Column | None:
    # "Status" may hold open and closed, and "Type" the make, so the cells decide.
    shares = {column: known_share(column, reading) for column in named["event"]}
    likely = [column for column, share in shares.items() if share]
    unnamed = [
        column for column in named[None] + named["remark"] if known_share(column, reading, flags=False) > 0.5
    ]
    if likely:
        return _only(likely, "event")
    plain = [column for column in shares if words(column.name) not in FLAG_HEADINGS]
    return _only(unnamed or plain or list(shares), "event")


def _system(named: dict[str | None, list[Column]], reading: Reading) -> Column | None:
    candidates: list[Column] = []
    for column in named["system"]:
        texts = column.texts()[1]
        if words(column.name) == "unit" and all(len(text) > 1 and text.lower() in UNITS for text in texts):
            if len({UNITS[text.lower()] for text in texts}) > 1:
                raise DataError(
                    f"The column {shown(column.name)} names several units: {listed(texts)}. Use one unit."
                )
            reading.unit = reading.unit or UNITS[texts[0].lower()]
        elif not any(np.array_equal(column.texts()[0], other.texts()[0]) for other in candidates):
            candidates.append(column)
    if candidates:
        return _only(candidates, "system")
    for column in named["identifier"]:
        if len(column.texts()[1]) == len(column.values) > 2:
            raise DataError(
                f"The column {shown(column.name)} is different on every row, so it may number the rows and "
                f"not the systems. Pass {hint(system=column.name)} if each row is a system, or "
                f"{hint(system=NONE)} if there is only one."
            )
    return _only(named["identifier"], "system")


def _time(table: Table, named: dict[str | None, list[Column]], roles: Roles) -> Column:
    if named["time"] or named["gap"] or named["date"]:
        ages = [column for column in named["time"] if not (named["date"] and holds_clock_times(column))]
        column = _only(ages or named["gap"] or named["date"], "time")
    elif named["end"] and (named["start"] or "start" in roles):
        column = _only(named["end"], "time")
    elif job_dates := [column for column in named[None] if is_job_date(column.name) and holds_dates(column)]:
        column = _only(job_dates, "time")
    else:
        numeric = [
            column for column in named[None] + named["count"] if all(map(is_value, column.sample()[:3]))
        ]
        # Beside a system column an unknown heading could be anything, a cost for one.
        alone = len(table.columns) == 1 or not table.headed
        column = numeric[0] if len(numeric) == 1 and alone else None
        if column is None:
            # Of two dates the first is usually the failure, and of two numbers the first is often an id.
            example = next(filter(holds_dates, numeric), (numeric or table.columns)[-1]).name
            raise DataError(
                "No column is recognised as the time. The columns are "
                f"{listed([c.name for c in table.columns], 12)}, and {table.place(0)} is the first under "
                f"them. Name the column of ages or dates, as in {hint(time=example)}, or pass "
                f"{hint(layout='columns')} if each column is a system."
            )
    assert column is not None
    return column


def _unnamed_system(table: Table, columns: list[Column]) -> Column | None:
    """Pooling several systems as one would pass unseen, so ask about any column that could name them."""
    for column in columns:
        texts = column.texts()[1]
        numeric = all(map(is_value, filter(None, texts[:50])))
        whole = all(text.removesuffix(".0").isdecimal() for text in texts[:50])
        if not table.headed and not numeric and len(columns) == 1:
            return column
        if len(texts) > 1 and (not numeric or (whole and len(texts) < len(table))):
            raise DataError(
                f"No column is recognised as the system, but {shown(column.name)} could be: it holds "
                f"{listed(texts, 3)}. Pass {hint(system=column.name)}, or {hint(system=NONE)} if the log is "
                "of one system."
            )
    return None
