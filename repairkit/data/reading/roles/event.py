"""Finding the column that tells failures from other events."""

from typing import Any

from repairkit.data.reading.options import NONE, Question, Reading, shown
from repairkit.data.reading.roles.content import MOST_KINDS, commonest, hint_of, holds_kinds, role_of
from repairkit.data.reading.roles.labels import flag_meaning, holds_given_label, known_share, usual_meaning
from repairkit.data.reading.roles.pool import Pool, only
from repairkit.data.reading.table.cells import Column, Table, is_value
from repairkit.data.reading.vocabulary import FLAG_HEADINGS, words
from repairkit.display import listed
from repairkit.messages import option


def find_flag(pool: Pool) -> Column | None:
    """A column of flags beside the labels, such as "censored" beside "type"."""
    named = pool.headed("event")
    flags = [column for column in named if flag_meaning(column)]
    if pool.reading.event is not None or len(flags) != 1:
        return None
    others = any(column not in flags and known_share(column, pool.reading) for column in named)
    return flags[0] if others or "event" in pool.roles else None


def find_event(pool: Pool) -> Column | None:
    """The column of labels. "Status" may hold open and closed, and "Type" the make, so the cells decide."""
    reading = pool.reading
    named, unnamed = pool.headed("event"), pool.headed(None, "remark")
    if len(given := [column for column in named + unnamed if holds_given_label(column, reading)]) == 1:
        return given[0]
    filters = filtered_columns(pool.table, reading)
    if likely := [
        column
        for column in named
        if known_share(column, reading) and (column not in filters or _all_known(column))
    ]:
        return only(likely, "event")
    if likely := [column for column in unnamed if known_share(column, reading, flags=False) > 0.5]:
        return only(likely, "event")
    # What is left of a filtered column is what the user wants, and words under "failure" are its modes.
    named = [column for column in named if column not in filters]
    if not reading.labels:
        named = [column for column in named if words(column.name) != "failure" or not holds_kinds(column)]
    plain = [column for column in named if words(column.name) not in FLAG_HEADINGS]
    return only(plain or named, "event")


def _all_known(column: Column) -> bool:
    return all(map(usual_meaning, column.texts()[1]))


def filtered_columns(table: Table, reading: Reading) -> list[Column | None]:
    """The columns by which the rows were chosen."""
    return [table.find(name) for name in reading.where or ()]


def question_unsorted(table: Table, ignored: list[Column], reading: Reading) -> None:
    """Refuse to count every row as a failure while an ignored column may say that some are not."""
    unknown = [column for column in ignored if role_of(column) is None and column.sample()]
    labelled = [column for column in unknown if known_share(column, reading)]
    if reading.where:
        # The user has chosen the rows, so only labels of something other than failure give pause.
        doubtful = [column for column in labelled if known_share(column, reading, flags=False)]
        doubtful = [c for c in doubtful if {*map(usual_meaning, c.texts()[1])} - {None, "failure"}]
    else:
        doubtful = [column for column in unknown if column in labelled or _could_be_labels(column)]
    if not doubtful:
        return
    column = min(doubtful, key=lambda column: hint_of(column) != "event")
    guess = likeliest_rows(table.columns, reading) or {"event": column.name if column in labelled else NONE}
    chosen = "; " + option(**guess) + " to keep only those rows" if "where" in guess else ""
    raise Question(
        f"No column is recognised as the event, but {shown(column.name)} could be: it holds "
        f"{listed([text for text, _ in commonest(column)], 3)}. Pass "
        + option(event=column.name)
        + " to tell events apart by it"
        + chosen
        + "; or "
        + option(event=NONE)
        + " if every row is a failure.",
        **guess,
    )


def _could_be_labels(column: Column) -> bool:
    texts = column.texts()[1]
    worded = len(texts) <= MOST_KINDS and not any(map(is_value, texts))
    coded = len(texts) <= 4 and all(len(text.removesuffix(".0").lstrip("-")) < 2 for text in texts)
    return worded or coded


def likeliest_rows(columns: list[Column], reading: Reading) -> dict[str, Any]:
    """A filter to try on an export: the commonest value of each column of kinds or statuses."""
    if reading.where:
        return {}
    sorting = [column for column in columns if "event" in (role_of(column), hint_of(column))]
    where = {column.name: commonest(column)[0][0] for column in sorting if holds_kinds(column)}
    return {"where": where} if where else {}
