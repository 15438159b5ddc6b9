"""The span of a dated log's records, and the part of it in which each system was watched."""

import numpy as np

from repairkit.arrays import Array
from repairkit.data.building import END, FAILURE, PM, RENEWAL, RETIRED, START
from repairkit.data.doubts import Doubt
from repairkit.data.reading.clean.ages import in_service_dates, settle_early_rows
from repairkit.data.reading.clean.faults import settle_faults
from repairkit.data.reading.clean.log import BAD, IGNORE, Log, written
from repairkit.data.reading.clean.silence import begins_late, fall_silent, far_off
from repairkit.data.reading.clean.times import DAY
from repairkit.data.reading.clean.windows import lacking_bounds
from repairkit.data.reading.options import FIRST, LAST, NONE, UNKNOWN, Reading
from repairkit.display import counted, listed
from repairkit.errors import DataError
from repairkit.messages import option

_QUIET_GAPS = 3
"""Records could run on for this many mean gaps after their last row and, one time in 20, leave no trace."""

_NEGLIGIBLE = 0.01
"""Moving the end by less than this share of the span changes no result."""


def set_span(log: Log, for_all: dict[str, float], reading: Reading) -> None:
    """Work out each system's bounds, and its ``origin``: the date at which its time is 0.

    ``for_all`` holds the bounds that an option gives for all systems. Rows outside those are left out.
    """
    reading.unit = reading.unit or "days"
    _reject_far_off(log, reading)
    _require_rows(log, reading)
    opening = float(_midnight_before(log.time[_recorded(log)].min()))
    opening = float(np.fmin.reduce(log.bound("first period"), initial=opening))
    log.bounds["in_service"] = in_service_dates(log, for_all.get("start", opening), reading)
    if "age" in log.bounds and reading.start is None:
        log.bounds["start"] = np.where(np.isnan(log.bound("start")), opening, log.bound("start"))
    if log.periods:
        log.bounds["start"] = np.fmax(log.bound("start"), log.bounds.pop("first period", np.nan))
    _leave_out_by_span(log, for_all, reading)
    born = settle_early_rows(log, log.bounds["in_service"], "in_service" in for_all, reading)
    _require_rows(log, reading)
    start = np.fmax(_starts(log, born, reading), born)
    _set_ends(log, start, reading)
    log.bounds["start"] = np.where(lacking_bounds(log)[0], start, np.nan)
    opens = np.fmin(log.bounds["start"], log.earliest(log.event == START))

    # A renewal before the records begin makes the age known.
    born = np.where(
        np.isnan(born), log.latest((log.event == RENEWAL) & (log.time <= opens[log.system])), born
    )
    log.bounds |= {"in_service": born, "origin": np.where(np.isnan(born), opens, born)}
    _leave_out_upkeep(log, reading)
    _leave_out_unwatched(log, opens, reading)


def _recorded(log: Log) -> Array:
    """The rows that show that failures were being recorded."""
    return log.from_main_table() & (log.event != BAD) & ~np.isnan(log.time)


def _reject_far_off(log: Log, reading: Reading) -> None:
    """One placeholder date would stretch the records of every system, where the rows alone give their span."""
    events = _recorded(log) & (log.event != START) & (log.event != END) & (log.event != RETIRED)
    times = log.time[events]
    for role, side, beyond in (("start", "before", np.less), ("end", "after", np.greater)):
        if getattr(reading, role) is None and role not in log.bounds:
            remedy = f"If it is right, give the {role} of the records with " + option(**{role: ...}) + "."
            far = events & beyond(log.time, far_off(times, side))
            log.reject(far, f"the date is long {side} all the others", remedy=remedy)


def _require_rows(log: Log, reading: Reading) -> None:
    if not _recorded(log).any():
        settle_faults(log, reading, needed=", as no other row is left")
        raise DataError("No row of the log has an event with a date. Give at least one failure or end.")


def _midnight_before(moment: Array) -> Array:
    """A watch that began at the first row would put a failure at time 0, which no power law can fit."""
    return (np.ceil(moment / DAY) - 1) * DAY


def _leave_out_by_span(log: Log, for_all: dict[str, float], reading: Reading) -> None:
    """Leave out the rows before the start or after the end, except of a system with such a row of its own."""
    start, end = for_all.get("start", -np.inf), for_all.get("end", np.inf)
    if start > end:
        raise DataError(
            option(start=written(start)) + " comes after " + option(end=written(end)) + ". Swap them."
        )
    if (
        "end" in for_all
        and not end % DAY
        and ((log.time > end) & (log.time < end + DAY) & (log.event >= 0)).any()
    ):
        # A bare date takes in the whole of its day.
        log.bounds["end"] = np.where(log.bounds["end"] == end, end + DAY, log.bounds["end"])
        end = np.nextafter(end + DAY, 0)
    before = (log.time <= start if log.periods else log.time < start) & ~log.having(log.event == START)[
        log.system
    ]
    before &= (log.event == FAILURE) | (log.event == IGNORE)
    after = (
        (log.time > end)
        & ~log.having(log.event == END)[log.system]
        & (log.event != BAD)
        & log.from_main_table()
    )
    if "end" in reading.from_recipe and (after & (log.event == FAILURE)).any():
        raise DataError(
            f"The recipe ends the records on {written(for_all['end'])}, but this log runs to "
            f"{written(log.time[after].max())}. Give its own end with " + option(end=...) + "."
        )
    for outside, side, role in ((before, "before", "start"), (after, "after", "end")):
        if events := int((outside & (log.event >= 0)).sum()):
            reading.notes.append(
                f"Left out as asked: {counted(events, 'row')} {side} {written(for_all[role])}."
            )
    if log.periods:
        # A count cannot be split, so the span is one of whole periods.
        log.bounds["start"] = np.fmin(log.bound("start"), log.latest(before))
        log.bounds["end"] = np.where(log.having(after), np.nan, log.bound("end"))
    if before.any() or after.any():
        # As with a filter, a system that is known from such rows alone is not known to have been there.
        log.keep(~before & ~after)
        log.keep_systems(log.having(np.ones(len(log.time), dtype=bool)) | ~np.isnan(log.bound("listed")))
        if not _recorded(log).any() and not log.faults:
            raise DataError(
                "No row falls between " + option(start=...) + " and " + option(end=...) + ". Check the dates."
            )


def _starts(log: Log, born: Array, reading: Reading) -> Array:
    """When the watch on each system would begin, had it been in service by then."""
    recorded, given = _recorded(log), log.bound("start")
    own = _midnight_before(log.earliest(recorded))
    opening = float(np.fmin.reduce(own))
    if reading.says("start", FIRST):
        reading.notes.append("Each system is watched from the day of its own first row, as asked.")
        return np.where(np.isnan(own), opening, own)
    unstated = np.isnan(given) & lacking_bounds(log)[0]
    start = np.where(unstated & np.isnan(born), opening, given)
    if reading.says("start", NONE) or not unstated.any():
        return start
    if (aged := unstated & ~np.isnan(born)).any():
        start[aged] = _start_of_aged(born[aged], log.time[recorded & aged[log.system]], opening, reading)
    if (unstated & np.isnan(born)).any() and not (start[aged] == opening).any():
        reading.notes.append(
            f"The records were taken to begin on {written(opening)}, just before the first row."
        )
    if (late := unstated & np.isnan(born) & fall_silent(log, recorded, "before")).any():
        start[late] = own[late]
        names = listed(log.named(late))
        reading.notes.append(
            f"Watched only from their first rows, as they have none for long before: {names}."
        )
        reading.doubts.append(
            Doubt(
                "start",
                f"Were {names} in service before their first rows?",
                "They joined the fleet then.",
                f"They ran without failing from {written(opening)}.",
                with_ages({"start": written(opening)}, not np.isnan(born).all()),
            )
        )
    return start


def with_ages(options: dict[str, str], known: bool) -> dict[str, str]:
    """Options for a doubt. A start alone would be read as the day on which the systems were new."""
    return options if known or "start" not in options else {**options, "in_service": UNKNOWN}


def _start_of_aged(born: Array, times: Array, opening: float, reading: Reading) -> float:
    """Where the records of systems of known age begin; NaN if they go back to when the systems were new."""
    surely, perhaps = begins_late(born, times)
    if not (surely or perhaps):
        return np.nan
    question = (
        f"Do the records go back to when the systems were new? There is no row until {written(times.min())}."
    )
    from_new, from_opening = (
        "The systems ran without failing until then.",
        f"The records begin on {written(opening)}.",
    )
    if surely:
        reading.notes.append(
            f"The records were taken to begin on {written(opening)}, just before the first row, and not when the "
            "systems were new. If you know the day, give it with " + option(start=...) + "."
        )
        reading.doubts.append(Doubt("start", question, from_opening, from_new, {"start": NONE}))
    else:
        reading.doubts.append(Doubt("start", question, from_new, from_opening, {"start": written(opening)}))
    return opening if surely else np.nan


def _set_ends(log: Log, start: Array, reading: Reading) -> None:
    """Fill in the bounds ``end`` and ``retired``, of which each system keeps at most one."""
    recorded, unclosed = _recorded(log), lacking_bounds(log)[1]
    last = log.latest(recorded)
    # A bare date takes in the events of its day.
    end, retired = (
        np.where((last > bound) & (last < bound + DAY) & (bound % DAY == 0), last, bound)
        for bound in (log.bound("end"), log.bound("retired"))
    )
    unstated = np.isnan(end) & unclosed
    if reading.says("end", LAST):
        reading.notes.append("Each system is watched until its own last row, as asked.")
        end = np.where(np.isnan(last), np.fmax.reduce(last), last)
    elif unstated.any() and not (reading.says("end", NONE) or log.periods or (log.event == END).any()):
        stated = [last, end, retired] if "retired" in reading.roles else [last, end]
        closing = float(np.fmax.reduce(np.concatenate(stated)))
        end = np.where(unstated, closing, end)
        if (unstated & ~(retired <= closing)).any():
            _question_end(log, recorded, float(np.fmin.reduce(start)), closing, reading)
        if (gone := unstated & np.isnan(retired) & fall_silent(log, recorded, "after")).any():
            retired = np.where(gone, last, retired)
            _question_leavers(listed(log.named(gone)), closing, reading)
    leaves = (retired <= end) | np.isnan(end)
    log.bounds |= {"retired": np.where(leaves, retired, np.nan), "end": np.where(retired <= end, np.nan, end)}


def _question_end(log: Log, recorded: Array, opening: float, closing: float, reading: Reading) -> None:
    reading.notes.append(
        f"The records were taken to end on {written(closing)}, the last date in the log. If they run on, give "
        "their end with " + option(end=...) + "."
    )
    times = np.unique(log.time[recorded])
    opening = float(np.fmax(opening, np.fmin.reduce(times, initial=np.inf))) if len(times) > 1 else opening
    quiet = _QUIET_GAPS * (closing - opening) / max(len(times) - 1, 1)
    if quiet > _NEGLIGIBLE * (closing - opening):
        later = written(np.ceil((closing + quiet) / DAY) * DAY)
        reading.doubts.append(
            Doubt(
                "end",
                "When do the records end?",
                f"On {written(closing)}, the last date in the log.",
                f"They run on without a failure, which could well last until {later}.",
                {"end": later},
            )
        )


def _question_leavers(names: str, closing: float, reading: Reading) -> None:
    reading.notes.append(f"Taken as retired at their last rows, as they have none for long after: {names}.")
    reading.doubts.append(
        Doubt(
            "end",
            f"Were {names} still in service after their last rows?",
            "They left the fleet then.",
            f"They ran on without failing until {written(closing)}.",
            {"end": written(closing)},
        )
    )


def _leave_out_upkeep(log: Log, reading: Reading) -> None:
    """Leave out the PMs and renewals that come before time 0, or from another table and after the end."""
    upkeep = (log.event == PM) | (log.event == RENEWAL)
    if not upkeep.any():
        return
    closes = np.fmin(log.bounds["end"], log.bounds["retired"])
    closes = np.where(np.isnan(closes), log.latest(_recorded(log)), closes)
    origin = log.bounds["origin"][log.system]
    outside = upkeep & ((log.time < origin) | ((log.time > closes[log.system]) & ~log.from_main_table()))
    if pms := int((outside & (log.event == PM)).sum()):
        reading.notes.append(f"Left out for falling outside the records of failures: {counted(pms, 'PM')}.")
    log.keep(~outside & ~((log.event == RENEWAL) & (log.time == origin)))


def _leave_out_unwatched(log: Log, opens: Array, reading: Reading) -> None:
    """Leave out the systems that were retired before the records begin, or installed after they end."""
    closes = np.fmax(
        np.fmin(log.bounds["end"], log.bounds["retired"]), log.latest(np.isin(log.event, (END, RETIRED)))
    )
    # A failure of such a system is a bad row, to be named.
    quiet = ~log.having((log.event == FAILURE) | (log.event == BAD))
    outside = quiet & (closes <= opens) & ~log.having(log.event == START) & np.array([*map(bool, log.names)])
    if outside.any() and not outside.all():
        reading.notes.append(
            f"Left out for not being in service during the records: {listed(log.named(outside))}."
        )
        log.keep_systems(~outside)
