"""Finding the column that names the systems, which is not the one that names their parts."""

import numpy as np

from repairkit.data.reading.options import NONE, Question, shown
from repairkit.data.reading.roles.content import (
    hint_of,
    holds_calendar,
    holds_codes,
    holds_counts,
    holds_numbers,
    is_running_total,
    repeats_values,
    role_of,
    varying_share,
)
from repairkit.data.reading.roles.pool import Pool, only
from repairkit.data.reading.table.cells import Column, is_value
from repairkit.data.reading.values.dates import holds_dates
from repairkit.data.reading.vocabulary import UNITS, words
from repairkit.display import listed
from repairkit.errors import DataError
from repairkit.messages import option


def find_system(pool: Pool) -> Column | None:
    """The column whose heading says that it names the systems."""
    candidates: list[Column] = []
    for column in pool.headed("system"):
        # An id and a name that go together are one candidate.
        twin = any(np.array_equal(column.texts()[0], other.texts()[0]) for other in candidates)
        if not _take_unit(column, pool) and not twin:
            candidates.append(column)
    hinted = pool.hinted("system") if len(pool.table.columns) > 2 else []
    wholes = [column for column in candidates if not _is_item(column)]
    if candidates and (wholes or not hinted):
        likeliest = sorted(wholes or candidates, key=lambda column: not holds_codes(column))
        return only(likeliest, "system")
    identifiers = pool.headed("identifier")
    if hinted and not any(map(repeats_values, identifiers)):
        return only(hinted, "system")
    for column in identifiers:
        if not repeats_values(column) and len(column.values) > 2:
            others = [other.name for other in _could_name_systems(pool)]
            raise Question(
                f"The column {shown(column.name)} is different on every row, so it may number the rows and "
                "not the systems. Name the column of systems, as in "
                + option(system=[*others, column.name][0])
                + ", or pass "
                + option(system=NONE)
                + " if there is only one.",
                system=[*others, NONE][0],
            )
    return only(identifiers, "system")


def _is_item(column: Column) -> bool:
    """An item that is named in plain words is a part, as a rule."""
    return words(column.name) == "item" and not holds_codes(column)


def _take_unit(column: Column, pool: Pool) -> bool:
    """Whether a column headed "unit" holds the unit of the times, which is then kept."""
    texts = column.texts()[1] if words(column.name) == "unit" else []
    if not texts or not all(len(text) > 1 and text.lower() in UNITS for text in texts):
        return False
    if len({UNITS[text.lower()] for text in texts}) > 1:
        raise DataError(
            f"The column {shown(column.name)} names several units: {listed(texts)}. Use one unit."
        )
    pool.reading.unit = pool.reading.unit or UNITS[texts[0].lower()]
    return True


def _could_name_systems(pool: Pool) -> list[Column]:
    """The columns of codes that recur, as the names of systems do."""
    return [
        column
        for column in pool.headed(None)
        if hint_of(column) in (None, "site", "system")
        and repeats_values(column)
        and holds_codes(column)
        and not holds_dates(column)
        and (holds_counts(column) or not holds_numbers(column))
    ]


def question_system(pool: Pool) -> None:
    """Refuse a column of systems whose values are kinds of part, each found in several wholes."""
    system = pool.roles["system"]
    if not pool.spare or holds_codes(system):
        return
    wholes = [site for site in pool.hinted("site") if varying_share(site, system) > 0.5]
    installed = [column for column in pool.hinted("in_service") if holds_calendar(column)]
    for dates in filter(None, [pool.roles.get("in_service"), *installed]):
        if varying_share(dates, system) > 0.5:
            others = [column for column in pool.headed(None, "identifier", "system") if column is not dates]
            wholes += [
                column for column in others if repeats_values(column) and not varying_share(dates, column)
            ]
    if _is_item(system):
        wholes += [column for column in _could_name_systems(pool) if not holds_numbers(column)]
    if wholes:
        raise Question(
            f"The column {shown(system.name)} holds {listed(system.texts()[1], 3)}, which look like parts of "
            f"what {shown(wholes[0].name)} names. Pass "
            + option(system=wholes[0].name)
            + ", or "
            + option(system=system.name)
            + " if each of them is one system.",
            system=wholes[0].name,
        )


def unnamed_system(pool: Pool) -> Column | None:
    """Pooling several systems as one would pass unseen, so ask about any column that could name them."""
    count = pool.roles.get("count")
    columns = [
        column
        for column in pool.headed(None, "event")
        if hint_of(column) in (None, "site", "system", "event") and not holds_dates(column)
    ]
    columns = [column for column in columns if count is None or not is_running_total(column, count, None)]
    likeliest = _could_name_systems(pool)
    for column in sorted(columns, key=lambda column: (hint_of(column) != "site", column not in likeliest)):
        texts = column.texts()[1]
        numeric = all(map(is_value, filter(None, texts[:50])))
        if not pool.table.headed and not numeric and len(columns) == 1:
            return column
        if len(texts) < 2 or (numeric and not (holds_counts(column) and repeats_values(column))):
            continue
        counting = ""
        if numeric and count is None and role_of(column) is None:
            counting = " If it counts the failures, pass " + option(system=NONE, count=column.name) + "."
        raise Question(
            f"No column is recognised as the system, but {shown(column.name)} could be: it holds "
            f"{listed(texts, 3)}. Pass "
            + option(system=column.name)
            + ", or "
            + option(system=NONE)
            + " if the log is of one system."
            + counting,
            system=column.name,
        )
    return None
